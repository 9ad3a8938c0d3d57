//! The factorisations and Schur complements of the reduction, and the scaling of what remains.

use super::level::Blocks;
use super::operator::band;
use super::real::Real;
use super::tall::{dots, split};
use super::team::{Lowest, Team};
use super::workspace::Workspace;
use super::Fault;
use crate::code;

/// Sets up for the workspace's matrix divided by `2^exponent`.
#[inline(always)]
pub unsafe fn set_up<T: Real, const GRID: bool>(
    team: &mut Team<GRID>,
    work: &Workspace<T>,
    exponent: i32,
) -> Result<(), Fault> {
    copy_scaled(team, work, T::power_of_two(-exponent));
    for level in 0..work.shape.levels + 1 {
        team.sync();
        let failed = factor(team, work, level);
        Lowest(team.max([failed.0])[0]).refuse(code::FAILED_PIVOT)?;
        if level < work.shape.levels {
            update_kept(team, work, level);
        }
    }
    write_bands(team, work);
    team.sync();
    Ok(())
}

#[inline(always)]
unsafe fn copy_scaled<T: Real, const GRID: bool>(team: &Team<GRID>, work: &Workspace<T>, scale: T) {
    let (n, blocks) = (work.shape.block_size, work.shape.blocks);
    for item in team.items(blocks, n * n) {
        let (k, within) = split(item, n * n);
        let (j, i) = split(within, n);
        let row = k * n + i;
        let above = if k > 0 { work.upper().get(row - n, j) } else { T::ZERO };
        let below = if k + 1 < blocks { work.upper().get(k * n + j, i) } else { T::ZERO };
        work.pivot().set(row, j, scale * work.diagonal().get(row, j));
        work.above().set(row, j, scale * above);
        work.below().set(row, j, scale * below);
    }
}

/// `L Lᵀ = pivot` for the level's blocks, then `[pivot; above; below] ← [I; above; below] L⁻ᵀ`.
/// A failed pivot only spreads NaNs within its block.
#[inline(always)]
unsafe fn factor<T: Real, const GRID: bool>(
    team: &Team<GRID>,
    work: &Workspace<T>,
    level: u32,
) -> Lowest {
    let work = &work.for_phase();
    let (n, blocks) = (work.shape.block_size, Blocks::factored(&work.shape, level));
    let (d, l) = (work.pivot(), work.factor());
    let mut failed = Lowest::NONE;
    if blocks.count == 0 {
        return failed;
    }
    let rows = team.items(blocks.count, n);
    for j in 0..n {
        for item in rows {
            let (k, i) = blocks.locate(item, n);
            if i >= j {
                // Each thread finds the pivot for itself, which saves a barrier for each column.
                let (own, top) = (k * n + i, k * n + j);
                let start = (d.get(own, j), d.get(top, j));
                let (entry, pivot) =
                    l.row(own).fold(l.row(top), j, start, |(entry, pivot), a, b| {
                        ((-a).fma(b, entry), (-b).fma(b, pivot))
                    });
                failed.note_if(!(pivot > T::ZERO && pivot.finite()), k);
                l.set(own, j, entry / pivot.root());
            }
        }
        team.sync_blockwise();
    }
    let needs_below = level < work.shape.levels || work.shape.has_middle_band();
    let width = (2 + u32::from(needs_below)) * n;
    for item in team.items(blocks.count, width) {
        let (k, within) = blocks.locate(item, width);
        let (array, i) = split(within, n);
        let row = d.skip_columns(array * n).row(k * n + i);
        if array == 0 {
            for j in 0..n {
                row.set(j, if i == j { T::ONE } else { T::ZERO });
            }
        }
        l.substitute(k * n, row, row, n);
    }
    failed
}

/// The Schur complement on the blocks that a level keeps. With `P = above` and `Q = below` of the
/// eliminated neighbours `−` and `+`: `pivot −= Q₋Q₋ᵀ + P₊P₊ᵀ`, `above = −P₋Q₋ᵀ`, `below = −Q₊P₊ᵀ`.
#[inline(always)]
unsafe fn update_kept<T: Real, const GRID: bool>(
    team: &Team<GRID>,
    work: &Workspace<T>,
    level: u32,
) {
    let work = &work.for_phase();
    let shape = &work.shape;
    let (n, kept) = (shape.block_size, Blocks::of_level(shape, level + 1));
    let (p, q, distance) = (work.above(), work.below(), 1 << level);
    for item in team.items(kept.count, n * n) {
        let (k, within) = kept.locate(item, n * n);
        let (j, i) = split(within, n);
        let top = (k - distance) * n;
        let [mut update, above] = dots([q.row(top + i), p.row(top + i)], [q.row(top + j); 2], n);
        let mut below = T::ZERO;
        if k + distance < shape.blocks {
            let top = (k + distance) * n;
            let [square, cross] = dots([p.row(top + i), q.row(top + i)], [p.row(top + j); 2], n);
            update = update + square;
            below = -cross;
        }
        let row = k * n + i;
        if level + 1 == shape.levels && shape.has_middle_band() {
            // The scaling is by the block before its update, so the update is part of `E`. It
            // takes the place of `below`, which the iteration's level does not read.
            below = -update;
        } else {
            work.pivot().set(row, j, work.pivot().get(row, j) - update);
        }
        p.set(row, j, -above);
        q.set(row, j, below);
    }
}

/// `E_{k,l} = L_k⁻¹ S_{k,l} L_l⁻ᵀ`. Each entry is computed once and stored twice, so that `E` is
/// symmetric to the bit.
#[inline(always)]
unsafe fn write_bands<T: Real, const GRID: bool>(team: &Team<GRID>, work: &Workspace<T>) {
    let work = &work.for_phase();
    let shape = &work.shape;
    let (n, blocks) = (shape.block_size, Blocks::of_level(shape, shape.levels));
    let band = |index: u32| work.iteration().skip_columns(index * n);
    let (lower, upper, factors) = (band(band::LOWER), band(band::UPPER), band(band::FACTOR));
    let l = work.factor();
    for row in team.items(blocks.count, n) {
        let (k, i) = blocks.locate(row, n);
        let top = row - i;
        for j in 0..n {
            factors.set(row, j, if j <= i { l.get(k * n + i, j) } else { T::ZERO });
            if top == 0 {
                lower.set(row, j, T::ZERO);
                upper.set((blocks.count - 1) * n + i, j, T::ZERO);
            }
        }
        if top > 0 {
            let before = (k - (1 << shape.levels)) * n;
            l.substitute(before, work.above().column(i).skip(k * n), lower.row(row), n);
            for j in 0..n {
                upper.set(top - n + j, i, lower.get(row, j));
            }
        }
        if shape.has_middle_band() {
            let middle = band(band::MIDDLE);
            l.substitute(k * n, work.below().column(i).skip(k * n), middle.row(row), i + 1);
            for j in 0..i {
                middle.set(top + j, i, middle.get(row, j));
            }
        }
    }
}
