//! Tiles of a twin, read from the blocks in the caller's memory.

use super::{QUAD, mask, mirror};
use crate::kernel::{Source, Sources};
use crate::scalar::Real;
use crate::simd::{Lines, Pairs};

/// Blocks whose entry `(i, j)` is `scale · start[k · block + i · row + j · column]`.
#[derive(Clone, Copy)]
struct Strided<T> {
    start: *const T,
    block: usize,
    row: usize,
    column: usize,
    scale: T,
    /// Whether the blocks have at least four rows, and follow one another without a gap.
    dense: bool,
}

/// The caller's matrix, with every block checked to lie within its slice.
#[derive(Clone, Copy)]
pub(super) struct Matrix<T> {
    pub(super) n: usize,
    pub(super) blocks: usize,
    diagonal: Strided<T>,
    upper: Strided<T>,
    /// Whether it is read by tiles, which takes a stride of 1.
    pub(super) by_tiles: bool,
}

impl<T: Real> Matrix<T> {
    pub(super) fn checked(
        n: usize,
        blocks: usize,
        ([diagonal, upper], block): Sources<T>,
        by_tiles: bool,
    ) -> Self {
        assert!(blocks > 0);
        let strided = |source: Source<T>, count| {
            source.check_blocks(n, block, count);
            let Source { data, row, column, scale } = source;
            let dense = n >= 4
                && row.min(column) == 1
                && row.max(column) == n
                && n.checked_mul(n) == Some(block);
            Strided { start: data.as_ptr(), block, row, column, scale, dense }
        };
        let by_tiles = by_tiles && diagonal.is_contiguous() && upper.is_contiguous();
        Self {
            n,
            blocks,
            diagonal: strided(diagonal, blocks),
            upper: strided(upper, blocks - 1),
            by_tiles,
        }
    }

    /// Copies it to the twins of a chain, for any strides. Returns whether every entry is finite.
    pub(super) unsafe fn copy_by_entries(&self, diagonal: *mut T, coupling: *mut T) -> bool {
        let (length, middle) = (2 * self.n.next_multiple_of(4).pow(2), self.blocks / 2);
        // SAFETY: the caller vouches for the twins.
        (0..=middle).all(|step| unsafe {
            self.diagonal(step).copy_by_entries(diagonal.add(step * length))
                && (step == middle
                    || self.coupling(step).copy_by_entries(coupling.add(step * length)))
        })
    }

    /// A step's `D`. A spare bottom repeats the top, and that of the middle is zero.
    #[inline(always)]
    pub(super) fn diagonal(&self, step: usize) -> Twins<T, false> {
        let bottom = mirror(self.blocks, step).unwrap_or(step);
        Twins::new(self.n, &self.diagonal, [step, bottom, self.blocks], step < self.blocks / 2)
    }

    /// A step's `B`, which the middle does not have. That of a spare bottom is zero.
    #[inline(always)]
    pub(super) fn coupling(&self, step: usize) -> Twins<T, true> {
        let bottom = mirror(self.blocks, step);
        Twins::new(
            self.n,
            &self.upper,
            [step, bottom.map_or(step, |k| k - 1), self.blocks - 1],
            bottom.is_some(),
        )
    }
}

/// A top and a bottom block. In a `COUPLING` the top is transposed.
#[derive(Clone, Copy)]
pub(super) struct Twins<T, const COUPLING: bool> {
    n: usize,
    starts: [*const T; 2],
    /// The row and column strides of the bottom.
    strides: [usize; 2],
    scales: [T; 2],
    /// The tiles within this many quads of the corner are unscaled, and can be read whole.
    pub(super) plain: usize,
}

impl<T: Real, const COUPLING: bool> Twins<T, COUPLING> {
    #[inline(always)]
    fn new(
        n: usize,
        from: &Strided<T>,
        [top, bottom, count]: [usize; 3],
        has_bottom: bool,
    ) -> Self {
        let start = |k: usize| from.start.wrapping_add(k.wrapping_mul(from.block));
        let plain = has_bottom && from.scale == T::ONE;
        // A whole tile over the edge of a dense block ends within the next one.
        let runs_on = from.dense && top.max(bottom) + 1 < count;
        Self {
            n,
            starts: [start(top), start(bottom)],
            strides: [from.row, from.column],
            scales: [from.scale, if has_bottom { from.scale } else { T::ZERO }],
            plain: if !plain {
                0
            } else if runs_on {
                n.div_ceil(4)
            } else {
                n / 4
            },
        }
    }

    /// Copies the columns of panel `p` from quad `first` down, for a stride of 1. Past `n` they are
    /// zero, but for ones on the diagonal of a `D`. Returns the sum of their quads.
    #[inline(always)]
    pub(super) unsafe fn copy_panel<V: Pairs<Scalar = T>>(
        &self,
        to: *mut T,
        q: usize,
        first: usize,
        p: usize,
    ) -> V {
        let (columns, at) = (4.min(self.n - 4 * p), |i: usize, c: usize| {
            to.wrapping_add(((4 * p + c) * q + i) * QUAD)
        });
        // SAFETY: the caller vouches for the panel, and each tile is cut to the blocks.
        unsafe {
            let mut sum = V::zero();
            for i in first..q {
                let mut tile: [V; 4] = match (self.n - 4 * i, columns) {
                    (4.., 4) => self.contiguous(i, p, 4, 4),
                    (rows, _) => self.contiguous(i, p, rows.min(4), columns),
                };
                sum = sum.add(tile[0].add(tile[1]).add(tile[2].add(tile[3])));
                if self.scales != [T::ONE; 2] {
                    for column in &mut tile {
                        *column = column.mul(V::splat_pair(self.scales.as_ptr()));
                    }
                }
                for c in 0..4 {
                    tile[c].store(at(i, c));
                }
            }
            for c in 1..4 {
                if !COUPLING && c >= columns {
                    mask::<V>(c, c + 1).store(at(p, c));
                }
            }
            sum
        }
    }

    /// A plain tile, for a stride of 1. A `D` is taken to be symmetric.
    #[inline(always)]
    pub(super) unsafe fn plain_tile<V: Pairs<Scalar = T>>(&self, i: usize, p: usize) -> [V; 4] {
        let ([top, bottom], [row, column]) = (self.starts, self.strides);
        let (step, [first, second]) =
            if row == 1 { (column, [top, bottom]) } else { (row, [bottom, top]) };
        // SAFETY: the caller vouches for the tile.
        unsafe {
            if !COUPLING {
                return V::tile::<false, false>(
                    lines(top, step, [p, i], [4, 4]),
                    lines(bottom, step, [p, i], [4, 4]),
                );
            }
            let mut tile = V::tile::<true, false>(
                lines(first, step, [i, p], [4, 4]),
                lines(second, step, [p, i], [4, 4]),
            );
            if row != 1 {
                for column in &mut tile {
                    *column = column.swap();
                }
            }
            tile
        }
    }

    /// Turns what plain tiles have read past `n` into padding. They are the `quads` from `i` of panel `p`.
    #[inline(always)]
    pub(super) unsafe fn trim<V: Pairs<Scalar = T>, const H: usize>(
        &self,
        quads: &mut [[V; 4]; H],
        i: usize,
        p: usize,
    ) {
        let (last, left) = (self.n / 4, self.n % 4);
        if self.plain <= last {
            return;
        }
        // SAFETY: the masks are long enough, and the caller vouches for the instruction set.
        unsafe {
            if i + H > last {
                let rows = V::load(T::ONES_THEN_ZEROS.as_flattened().as_ptr().add(QUAD - 2 * left));
                for column in &mut quads[H - 1] {
                    *column = column.mul(rows);
                }
            }
            unrolled!(c in [1, 2, 3] {
                if p == last && c >= left {
                    for row in quads.iter_mut() {
                        row[c] = if COUPLING { V::zero() } else { mask(c, c + 1) };
                    }
                }
            });
        }
    }

    /// For a stride of 1.
    #[inline(always)]
    unsafe fn contiguous<V: Pairs<Scalar = T>>(
        &self,
        i: usize,
        p: usize,
        rows: usize,
        columns: usize,
    ) -> [V; 4] {
        let ([top, bottom], [row, column]) = (self.starts, self.strides);
        let down = |start, step| lines(start, step, [p, i], [columns, rows]);
        let across = |start, step| lines(start, step, [i, p], [rows, columns]);
        // SAFETY: the caller vouches for the tile.
        unsafe {
            match (COUPLING, row == 1) {
                (false, true) => V::tile::<false, false>(down(top, column), down(bottom, column)),
                (false, false) => V::tile::<true, true>(across(top, row), across(bottom, row)),
                (true, true) => V::tile::<true, false>(across(top, column), down(bottom, column)),
                (true, false) => V::tile::<false, true>(down(top, row), across(bottom, row)),
            }
        }
    }

    /// Copies all the panels, for any strides. Returns whether every entry is finite.
    unsafe fn copy_by_entries(&self, to: *mut T) -> bool {
        let (n, padded, [row, column], mut finite) =
            (self.n, self.n.next_multiple_of(4), self.strides, true);
        for chain in 0..2 {
            let (row, column) = if COUPLING && chain == 0 { (column, row) } else { (row, column) };
            for (j, i) in (0..padded).flat_map(|j| (0..padded).map(move |i| (j, i))) {
                let padding = if !COUPLING && i == j { T::ONE } else { T::ZERO };
                // SAFETY: the block is read below `n`, and the twin has `padded` rows and columns.
                unsafe {
                    let inside =
                        (i < n && j < n).then(|| *self.starts[chain].add(i * row + j * column));
                    finite &= inside.is_none_or(T::finite);
                    *to.add(2 * (j * padded + i) + chain) =
                        inside.map_or(padding, |x| self.scales[chain] * x);
                }
            }
        }
        finite
    }
}

/// The lines of a block from line `4 · outer` and entry `4 · inner`.
#[inline(always)]
fn lines<T>(
    block: *const T,
    step: usize,
    [outer, inner]: [usize; 2],
    [count, length]: [usize; 2],
) -> Lines<T> {
    Lines { start: block.wrapping_add(4 * outer * step + 4 * inner), step, count, length }
}
