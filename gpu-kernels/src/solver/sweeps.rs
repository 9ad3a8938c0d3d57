//! From the caller's unknowns to the iteration's, and back.

use super::level::Blocks;
use super::real::Real;
use super::tall::Line;
use super::team::Team;
use super::workspace::Workspace;

/// Eliminates on the residual `v`, level by level: `y = L⁻¹ v` on the factored blocks, and
/// `v −= Q₋ y₋ + P₊ y₊` on the kept ones. Returns the block products, in halves.
#[inline(always)]
pub unsafe fn forward<T: Real, const GRID: bool>(team: &Team<GRID>, work: &Workspace<T>) -> u32 {
    let work = &work.for_phase();
    let (shape, v, y) = (&work.shape, work.residual(), work.swept());
    let n = shape.block_size;
    let mut halves = 0;
    for level in 0..shape.levels + 1 {
        let factored = Blocks::factored(shape, level);
        team.sync();
        for item in team.items(factored.count, n) {
            let (k, i) = factored.locate(item, n);
            y.set(k * n + i, work.pivot().column(i).skip(k * n).dot(v.skip(k * n), i + 1));
        }
        halves += factored.count;
        if level == shape.levels {
            break;
        }
        let (kept, distance) = (Blocks::of_level(shape, level + 1), 1 << level);
        team.sync();
        for item in team.items(kept.count, n) {
            let (k, i) = kept.locate(item, n);
            let top = (k - distance) * n;
            let mut sum = work.below().row(top + i).dot(y.skip(top), n);
            if k + distance < shape.blocks {
                let top = (k + distance) * n;
                sum = sum + work.above().row(top + i).dot(y.skip(top), n);
            }
            v.set(k * n + i, v.get(k * n + i) - sum);
        }
        halves += 2 * (factored.count + kept.count - 1);
    }
    halves
}

/// Recovers all of `d` from the iteration's solution: `d = L⁻ᵀ (y − Pᵀ d₋ − Qᵀ d₊)` on each level's
/// eliminated blocks. Returns the block products, in halves.
#[inline(always)]
pub unsafe fn backward<T: Real, const GRID: bool>(
    team: &Team<GRID>,
    work: &Workspace<T>,
    reduced: Line<T>,
    d: Line<T>,
) -> u32 {
    let work = &work.for_phase();
    let (shape, t) = (&work.shape, work.residual());
    let n = shape.block_size;
    let mut halves = 0;
    for level in (0..shape.levels + 1).rev() {
        let (factored, distance) = (Blocks::factored(shape, level), 1 << level);
        let rows = team.items(factored.count, n);
        for item in rows {
            let (k, i) = factored.locate(item, n);
            let top = k * n;
            if level == shape.levels {
                t.set(top + i, reduced.get(item));
                continue;
            }
            let mut sum = work.swept().get(top + i);
            if k >= distance {
                sum = sum - work.above().column(i).skip(top).dot(d.skip(top - distance * n), n);
            }
            if k + distance < shape.blocks {
                sum = sum - work.below().column(i).skip(top).dot(d.skip(top + distance * n), n);
            }
            t.set(top + i, sum);
        }
        team.sync_blockwise();
        for item in rows {
            let (k, i) = factored.locate(item, n);
            let row = k * n + i;
            d.set(row, work.pivot().row(row).skip(i).dot(t.skip(row), n - i));
        }
        team.sync();
        halves += factored.count;
        if level < shape.levels {
            halves += 2 * ((shape.blocks >> level) - 1);
        }
    }
    halves
}
