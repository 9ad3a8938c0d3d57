//! The caller's system: its copy on the device, its checks, and its true residual.

use super::real::Real;
use super::tall::{split, Line};
use super::team::{Lowest, Team};
use super::workspace::Workspace;
use super::Fault;
use crate::{code, Matrix};

/// The size of a vector.
#[derive(Clone, Copy)]
pub struct Norm {
    /// The Euclidean norm, which is not finite if an entry is not.
    pub value: f64,
    /// The exponent of the largest entry.
    pub exponent: i32,
}

/// Copies matrix `system` of a batch, and returns an exponent in the middle of its diagonal's.
#[inline(always)]
pub unsafe fn load_matrix<T: Real, const GRID: bool>(
    team: &mut Team<GRID>,
    work: &Workspace<T>,
    matrix: &Matrix<T>,
    system: u64,
) -> Result<i32, Fault> {
    let (n, blocks) = (work.shape.block_size, work.shape.blocks);
    let entry = |start: *const T, stride: u64, k: u32, i: u32, j: u32| {
        let within = u64::from(i) * matrix.row_stride + u64::from(j) * matrix.column_stride;
        let index = system * stride + u64::from(k) * matrix.block_stride + within;
        (*start.add(index as usize)).negated_if(matrix.negated != 0)
    };
    let (mut bad_diagonal, mut bad_upper) = (Lowest::NONE, Lowest::NONE);
    // The largest exponent field, and the complement of the smallest.
    let (mut high, mut low) = (0, 0);
    for item in team.items(blocks, n * n) {
        let (k, within) = split(item, n * n);
        let (j, i) = split(within, n);
        let d = entry(matrix.diagonal, matrix.diagonal_stride, k, i, j);
        work.diagonal().set(k * n + i, j, d);
        bad_diagonal.note_if(!d.finite(), k);
        if i == j && d > T::ZERO {
            high = d.exponent_field().max(high);
            low = (T::NOT_FINITE - d.exponent_field()).max(low);
        }
        if k + 1 < blocks {
            let o = entry(matrix.off_diagonal, matrix.off_diagonal_stride, k, i, j);
            let (i, j) = if matrix.lower != 0 { (j, i) } else { (i, j) };
            work.upper().set(k * n + i, j, o);
            bad_upper.note_if(!o.finite(), k);
        }
    }
    let [bad_diagonal, bad_upper, high, low] = team.max([bad_diagonal.0, bad_upper.0, high, low]);
    Lowest(bad_diagonal).refuse(code::DIAGONAL_NOT_FINITE)?;
    Lowest(bad_upper).refuse(code::OFF_DIAGONAL_NOT_FINITE)?;
    // Even, so that the scaling passes through the square roots without rounding.
    Ok(T::exponent_of((high + T::NOT_FINITE - low) / 2) & !1)
}

/// Copies a vector, and faults with `code` at the first block that is not finite.
#[inline(always)]
pub unsafe fn load_vector<T: Real, const GRID: bool>(
    team: &mut Team<GRID>,
    work: &Workspace<T>,
    source: impl Fn(u32) -> T,
    target: Line<T>,
    code: u32,
) -> Result<(), Fault> {
    let mut bad = Lowest::NONE;
    for row in team.items(work.shape.blocks, work.shape.block_size) {
        let value = source(row);
        target.set(row, value);
        bad.note_if(!value.finite(), split(row, work.shape.block_size).0);
    }
    Lowest(team.max([bad.0])[0]).refuse(code)
}

/// The norm of a vector whose rows each thread wrote itself, safe from overflow and underflow.
#[inline(always)]
pub unsafe fn norm<T: Real, const GRID: bool>(
    team: &mut Team<GRID>,
    work: &Workspace<T>,
    vector: Line<T>,
) -> Norm {
    let work = &work.for_phase();
    let rows = team.items(work.shape.blocks, work.shape.block_size);
    let field = rows.fold(0, |field, row| vector.get(row).exponent_field().max(field));
    let exponent = T::exponent_of(team.max([field])[0]);
    let squares = rows.fold(T::ZERO, |sum, row| {
        let scaled = vector.get(row) * T::power_of_two(-exponent);
        scaled.fma(scaled, sum)
    });
    let value = team.sum([squares])[0].root().to_f64() * f64::power_of_two(exponent);
    Norm { value, exponent }
}

/// Writes `b − Ax` as if computed in twice the precision (Ogita, Rump and Oishi's `Dot2`). Near
/// the floor of `f32` a plain sum is mostly rounding error, and could not decide a status.
/// Each entry is then moved away from zero by a bound on its error. That is negligible unless `x`
/// is so large that both halves of the digits cancel, and keeps such an `x` from passing.
/// Returns the block products, in halves.
#[inline(always)]
pub unsafe fn residual<T: Real, const GRID: bool>(
    team: &Team<GRID>,
    work: &Workspace<T>,
    x: Line<T>,
) -> u32 {
    let work = &work.for_phase();
    let subtract = |(sum, error, doubt): (T, T, T), a: T, x: T| {
        let product = -a * x;
        let next = sum + product;
        let part = next - sum;
        let lost = (sum - (next - part)) + (product - part);
        let error = error + (lost + (-a).fma(x, -product));
        (next, error, if error < T::ZERO { doubt - error } else { doubt + error })
    };
    let (n, blocks) = (work.shape.block_size, work.shape.blocks);
    for row in team.items(blocks, n) {
        let (k, i) = split(row, n);
        let mut state = (work.rhs().get(row), T::ZERO, T::ZERO);
        for neighbour in k.saturating_sub(1)..blocks.min(k + 2) {
            let entries = match neighbour {
                _ if neighbour < k => work.upper().column(i).skip(neighbour * n),
                _ if neighbour > k => work.upper().row(row),
                _ => work.diagonal().row(row),
            };
            state = entries.fold(x.skip(neighbour * n), n, state, subtract);
        }
        let (value, bound) = (state.0 + state.1, (T::EPSILON + T::EPSILON) * state.2);
        work.residual().set(row, if value < T::ZERO { value - bound } else { value + bound });
    }
    2 * (3 * blocks - 2)
}

/// Faults at the first diagonal block whose triangles differ by more than rounding explains.
#[inline(always)]
pub unsafe fn check_symmetry<T: Real, const GRID: bool>(
    team: &mut Team<GRID>,
    work: &Workspace<T>,
) -> Result<(), Fault> {
    let work = &work.for_phase();
    let (n, d) = (work.shape.block_size, work.diagonal());
    let mut bad = Lowest::NONE;
    for row in team.items(work.shape.blocks, n) {
        let (k, i) = split(row, n);
        let allowed = T::EPSILON.root() * d.get(row, i).root();
        for j in 0..i {
            let allowed = allowed * d.get(k * n + j, j).root();
            let difference = d.get(row, j) - d.get(k * n + j, i);
            bad.note_if(difference > allowed || -difference > allowed, k);
        }
    }
    Lowest(team.max([bad.0])[0]).refuse(code::NOT_SYMMETRIC)
}
