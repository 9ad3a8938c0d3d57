//! Tiles of a twin, read from the blocks in the caller's memory.

use super::tile::{Rows, Tile};
use super::{QUAD, mirror};
use crate::kernel::memory::prefetch;
use crate::kernel::{Source, Sources};
use crate::scalar::Real;
use crate::simd::{Isa, Lanes, Lines, Pairs};
use core::ops::Range;

/// Blocks whose entry `(i, j)` is `scale · start[k · block + i · row + j · column]`.
#[derive(Clone, Copy)]
struct Strided<T> {
    start: *const T,
    block: usize,
    row: usize,
    column: usize,
    scale: T,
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
    /// From this step to the one before the middle, whole tiles can be read where they lie.
    pub(super) first_plain: usize,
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
            Strided { start: data.as_ptr(), block, row, column, scale }
        };
        let by_tiles = by_tiles && diagonal.is_contiguous() && upper.is_contiguous();
        let unscaled = by_tiles && diagonal.scale == T::ONE && upper.scale == T::ONE;
        let is_dense =
            |of: Source<T>| of.row.max(of.column) == n && n.checked_mul(n) == Some(block);
        // A spare bottom must be made up. A whole tile over the edge of a dense block of four rows or
        // more ends within the next one, which the first real bottom does not have.
        let first_plain = match 1 - blocks % 2 {
            spare if unscaled && n.is_multiple_of(4) => spare,
            spare if unscaled && n > 4 && is_dense(diagonal) && is_dense(upper) => spare + 1,
            _ => usize::MAX,
        };
        let (diagonal, upper) = (strided(diagonal, blocks), strided(upper, blocks - 1));
        Self { n, blocks, diagonal, upper, by_tiles, first_plain }
    }

    /// The `D` and the `B` of a step, which can be read only if it is plain.
    #[inline(always)]
    pub(super) fn plain(&self, step: usize) -> (Plain<T>, Plain<T>) {
        let lined = |of: &Strided<T>, blocks: [usize; 2], transposed: bool| {
            let [top, bottom] = blocks.map(|k| of.start.wrapping_add(k.wrapping_mul(of.block)));
            let starts = if transposed { [bottom, top] } else { [top, bottom] };
            Plain { starts, step: of.row.max(of.column), transposed }
        };
        let bottom = self.blocks / 2 * 2 - step;
        let b = lined(&self.upper, [step, bottom.wrapping_sub(1)], self.upper.row != 1);
        (lined(&self.diagonal, [step, bottom], false), b)
    }

    /// A step's `D`. A spare bottom repeats the top, and that of the middle is zero.
    #[inline(always)]
    fn diagonal(&self, step: usize) -> Twins<T, false> {
        let bottom = mirror(self.blocks, step).unwrap_or(step);
        Twins::new(self.n, &self.diagonal, [step, bottom], step < self.blocks / 2)
    }

    /// A step's `B`, which the middle does not have. That of a spare bottom is zero.
    #[inline(always)]
    fn coupling(&self, step: usize) -> Twins<T, true> {
        let bottom = mirror(self.blocks, step);
        Twins::new(self.n, &self.upper, [step, bottom.map_or(step, |k| k - 1)], bottom.is_some())
    }
}

/// Copies the `D` of some steps and, before the middle, their `B` to consecutive twins. Returns
/// whether each `D` was finite.
pub(super) type Copier<T> = unsafe fn(&Matrix<T>, Range<usize>, [*mut T; 2]) -> bool;

pub(super) const fn copier<I: Isa>() -> Copier<I::Scalar> {
    // SAFETY: the caller vouches for the steps and the twins, and the table for the instruction set.
    |from, steps, [d, b]| unsafe {
        let (q, start) = (from.n.div_ceil(4), steps.start);
        let place = move |of: *mut I::Scalar, step| of.add((step - start) * 4 * q * q * QUAD);
        let coupled = start..steps.end.min(from.blocks / 2);
        // Without vectors, reading by tiles would gain little for its code.
        if I::Lanes::WIDTH == 1 || !from.by_tiles {
            coupled.for_each(|step| _ = from.coupling(step).copy_by_entries(place(b, step)));
            let copy = |step| from.diagonal(step).copy_by_entries(place(d, step));
            return steps.map(copy).fold(true, |all, finite| all & finite);
        }
        I::enter(
            #[inline(always)]
            move || {
                let mut sum = I::Quad::zero();
                for step in steps {
                    sum = sum.add(from.diagonal(step).copy_by_tiles(place(d, step)));
                }
                for step in coupled {
                    from.coupling(step).copy_by_tiles::<I::Quad>(place(b, step));
                }
                sum.sum().finite()
            },
        )
    }
}

/// Two blocks with contiguous lines, `step` apart. In a `B` the first runs across and the second down.
#[derive(Clone, Copy)]
pub(super) struct Plain<T> {
    starts: [*const T; 2],
    step: usize,
    /// Whether the first is the bottom.
    transposed: bool,
}

impl<T> Plain<T> {
    /// Asks for some entries of the lines of panel `p`. The blocks need not exist.
    #[inline(always)]
    pub(super) fn prefetch(&self, p: usize, entries: Range<usize>) {
        for line in 4 * p..4 * p + 4 {
            let at = line.wrapping_mul(self.step).wrapping_add(entries.start);
            self.starts.iter().for_each(|start| prefetch(start.wrapping_add(at), entries.len()));
        }
    }
}

/// A step's `D` or `B`: where it lies if it is `plain`, or else its `copy`.
pub(super) struct Operand<T, const COUPLING: bool> {
    pub(super) plain: Option<Plain<T>>,
    pub(super) copy: *mut T,
    pub(super) q: usize,
}

impl<T: Real, const COUPLING: bool> Operand<T, COUPLING> {
    /// The quads from `i` of panel `p`. A `D` is taken to be symmetric.
    #[inline(always)]
    pub(super) unsafe fn load<V: Pairs<Scalar = T>, const H: usize>(
        &self,
        i: usize,
        p: usize,
    ) -> Tile<V, H> {
        // SAFETY: the caller vouches for the tile.
        unsafe {
            let mut tile = [[V::zero(); 4]; H];
            let Some(Plain { starts: [first, second], step, transposed }) = self.plain else {
                let copy = Rows::<T, H>::of_matrix(self.copy, self.q, i);
                for c in 0..4 {
                    for h in 0..H {
                        tile[h][c] = V::load(copy.at(h, 4 * p + c));
                    }
                }
                return Tile(tile);
            };
            const { assert!(H <= 8) };
            unrolled!(h in [0, 1, 2, 3, 4, 5, 6, 7] {
                if let Some(row) = tile.get_mut(h) {
                    let place = if COUPLING { [i + h, p] } else { [p, i + h] };
                    let second = lines(second, step, [p, i + h], [4, 4]);
                    *row = V::tile::<COUPLING, false>(lines(first, step, place, [4, 4]), second);
                }
            });
            if COUPLING && transposed {
                for column in tile.as_flattened_mut() {
                    *column = column.swap();
                }
            }
            Tile(tile)
        }
    }
}

/// A top and a bottom block. In a `COUPLING` the top is transposed.
#[derive(Clone, Copy)]
struct Twins<T, const COUPLING: bool> {
    n: usize,
    starts: [*const T; 2],
    /// The row and column strides of the bottom.
    strides: [usize; 2],
    scales: [T; 2],
}

impl<T: Real, const COUPLING: bool> Twins<T, COUPLING> {
    #[inline(always)]
    fn new(n: usize, from: &Strided<T>, blocks: [usize; 2], has_bottom: bool) -> Self {
        Self {
            n,
            starts: blocks.map(|k| from.start.wrapping_add(k.wrapping_mul(from.block))),
            strides: [from.row, from.column],
            scales: [from.scale, if has_bottom { from.scale } else { T::ZERO }],
        }
    }

    /// Copies it for a stride of 1, with zeros past `n`. Returns the sum of its quads.
    #[inline(always)]
    unsafe fn copy_by_tiles<V: Pairs<Scalar = T>>(&self, to: *mut T) -> V {
        // SAFETY: the caller's promise is passed on.
        unsafe {
            match (COUPLING, self.strides[0] == 1) {
                (false, true) => self.copy_lines::<V, false, false>(to),
                (false, false) => self.copy_lines::<V, true, true>(to),
                (true, true) => self.copy_lines::<V, true, false>(to),
                (true, false) => self.copy_lines::<V, false, true>(to),
            }
        }
    }

    /// The same, where the lines are the rows of the `TOP` or the `BOTTOM`, and else its columns.
    #[inline(always)]
    unsafe fn copy_lines<V: Pairs<Scalar = T>, const TOP: bool, const BOTTOM: bool>(
        &self,
        to: *mut T,
    ) -> V {
        let (n, q, step) = (self.n, self.n.div_ceil(4), self.strides[0].max(self.strides[1]));
        let oriented = |across: bool, [down, along]: [usize; 2]| {
            if across { [down, along] } else { [along, down] }
        };
        // SAFETY: the caller vouches for the twin, and each tile is cut to the blocks.
        unsafe {
            let (mut sum, scales) = (V::zero(), V::splat_pair(self.scales.as_ptr()));
            let mut copy = {
                #[inline(always)]
                |[i, p]: [usize; 2], shape: [usize; 2]| {
                    let of = |start, across| {
                        lines(start, step, oriented(across, [i, p]), oriented(across, shape))
                    };
                    let tile =
                        V::tile::<TOP, BOTTOM>(of(self.starts[0], TOP), of(self.starts[1], BOTTOM));
                    sum = sum.add(tile[0].add(tile[1]).add(tile[2].add(tile[3])));
                    for c in 0..4 {
                        tile[c].mul(scales).store(to.add(((4 * p + c) * q + i) * QUAD));
                    }
                }
            };
            // One loop for both indices: nested ones would be given more pointers than registers.
            let (whole, mut i, mut p) = (n / 4, 0, 0);
            while p < whole {
                copy([i, p], [4, 4]);
                (i, p) = if i + 1 < whole { (i + 1, p) } else { (0, p + 1) };
            }
            for edge in 0..(q - whole) * (2 * whole + 1) {
                let [i, p] = if edge < whole { [whole, edge] } else { [edge - whole, whole] };
                copy([i, p], [4.min(n - 4 * i), 4.min(n - 4 * p)]);
            }
            sum
        }
    }

    /// Copies the whole, for any strides. Returns whether every entry is finite.
    unsafe fn copy_by_entries(&self, to: *mut T) -> bool {
        let (n, padded, [row, column], mut finite) =
            (self.n, self.n.next_multiple_of(4), self.strides, true);
        for chain in 0..2 {
            let (row, column) = if COUPLING && chain == 0 { (column, row) } else { (row, column) };
            for (j, i) in (0..padded).flat_map(|j| (0..padded).map(move |i| (j, i))) {
                // SAFETY: the block is read below `n`, and the twin has `padded` rows and columns.
                unsafe {
                    let inside =
                        (i < n && j < n).then(|| *self.starts[chain].add(i * row + j * column));
                    finite &= inside.is_none_or(T::finite);
                    *to.add(2 * (j * padded + i) + chain) =
                        inside.map_or(T::ZERO, |x| self.scales[chain] * x);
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
