//! From two blocks in strided memory to a twin.

use super::{QUAD, quads, transpose};
use crate::scalar::Real;
use crate::simd::{Isa, Pairs};

/// A block whose entry `(i, j)` is `scale · start[i · row + j · column]`.
#[derive(Clone, Copy)]
pub(super) struct Block<T> {
    pub(super) start: *const T,
    pub(super) row: usize,
    pub(super) column: usize,
    pub(super) scale: T,
}

pub(super) unsafe fn pack<I: Isa, const Q: usize>(
    n: usize,
    blocks: &[Block<I::Scalar>; 2],
    padding: I::Scalar,
    to: *mut I::Scalar,
) -> bool {
    let q = quads::<Q>(n);
    // SAFETY: the blocks are read below `n`, and the twin written below `4q`.
    unsafe {
        I::enter(
            #[inline(always)]
            move || {
                let contiguous = blocks.iter().all(|block| block.row == 1 || block.column == 1);
                let finite = match (contiguous, blocks[0].row != 1, blocks[1].row != 1) {
                    (false, ..) => by_entries(n, blocks, to),
                    (_, false, false) => by_tiles::<I::Quad, false, false>(n, q, blocks, to),
                    (_, false, true) => by_tiles::<I::Quad, false, true>(n, q, blocks, to),
                    (_, true, false) => by_tiles::<I::Quad, true, false>(n, q, blocks, to),
                    (_, true, true) => by_tiles::<I::Quad, true, true>(n, q, blocks, to),
                };
                if padding != I::Scalar::ZERO {
                    for i in n..4 * q {
                        to.add(i * q * QUAD + 2 * i).cast::<[I::Scalar; 2]>().write([padding; 2]);
                    }
                }
                finite
            },
        )
    }
}

/// For any strides.
#[inline(never)]
unsafe fn by_entries<T: Real>(n: usize, blocks: &[Block<T>; 2], to: *mut T) -> bool {
    let (padded, mut finite) = (n.next_multiple_of(4), true);
    for j in 0..padded {
        for i in 0..padded {
            for (chain, block) in blocks.iter().enumerate() {
                // SAFETY: the block is read below `n`, and the twin has `padded` rows and columns.
                unsafe {
                    let value = match i < n && j < n {
                        true => block.scale * *block.start.add(i * block.row + j * block.column),
                        false => T::ZERO,
                    };
                    finite &= value.finite();
                    *to.add(2 * (j * padded + i) + chain) = value;
                }
            }
        }
    }
    finite
}

/// For blocks with contiguous columns, or contiguous rows where `TOP` or `BOTTOM` says so.
#[inline(always)]
unsafe fn by_tiles<V: Pairs, const TOP: bool, const BOTTOM: bool>(
    n: usize,
    q: usize,
    blocks: &[Block<V::Scalar>; 2],
    to: *mut V::Scalar,
) -> bool {
    let [top, bottom] = *blocks;
    let top_step = if TOP { top.row } else { top.column };
    let bottom_step = if BOTTOM { bottom.row } else { bottom.column };
    // SAFETY: a tile reads its `rows × columns` entries and no others.
    unsafe {
        let scales = V::splat_pair([top.scale, bottom.scale].as_ptr());
        let (zero, mut poison) = (V::zero(), V::zero());
        for j in (0..q).map(|j| 4 * j) {
            for i in (0..q).map(|i| 4 * i) {
                let from = [
                    (top.start.add(i * top.row + j * top.column), top_step),
                    (bottom.start.add(i * bottom.row + j * bottom.column), bottom_step),
                ];
                let (rows, columns) = (4.min(n - i), 4.min(n - j));
                let tile = if rows == 4 && columns == 4 {
                    let lines = lines::<V>(from, 4, 4);
                    merge::<V, TOP, BOTTOM>(lines, lines)
                } else {
                    // Each chain is read on its own, since their tiles differ in shape.
                    let [down, across] = match (TOP, BOTTOM) {
                        (false, true) => [[from[0]; 2], [from[1]; 2]],
                        (true, false) => [[from[1]; 2], [from[0]; 2]],
                        _ => [from; 2],
                    };
                    let down = if TOP && BOTTOM { [zero; 4] } else { lines(down, columns, rows) };
                    let across = if TOP || BOTTOM { lines(across, rows, columns) } else { down };
                    merge::<V, TOP, BOTTOM>(down, across)
                };
                // Zero times a value is NaN unless the value is finite.
                let mut nan = zero;
                for c in 0..4 {
                    tile[c].mul(scales).store(to.add((j + c) * q * QUAD + 2 * i));
                    nan = nan.add_product(tile[c], zero);
                }
                poison = poison.add(nan);
            }
        }
        poison.sum().finite()
    }
}

/// `count` contiguous lines of `length` entries from each chain, padded with zeros.
#[inline(always)]
unsafe fn lines<V: Pairs>(
    [(top, top_step), (bottom, bottom_step)]: [(*const V::Scalar, usize); 2],
    count: usize,
    length: usize,
) -> [V; 4] {
    // SAFETY: the caller vouches for the lines.
    unsafe {
        let mut lines = [V::zero(); 4];
        for l in 0..4 {
            if l < count {
                lines[l] = V::zip(top.add(l * top_step), bottom.add(l * bottom_step), length);
            }
        }
        lines
    }
}

/// The columns of a tile, from its columns `down` and, for the chains that say so, its rows `across`.
#[inline(always)]
fn merge<V: Pairs, const TOP: bool, const BOTTOM: bool>(down: [V; 4], across: [V; 4]) -> [V; 4] {
    let mut tile = transpose(across);
    for c in 0..4 {
        tile[c] = match (TOP, BOTTOM) {
            (false, false) => down[c],
            (false, true) => down[c].with_bottoms(tile[c]),
            (true, false) => tile[c].with_bottoms(down[c]),
            (true, true) => tile[c],
        };
    }
    tile
}
