//! The registers of the factorisation: a few quads of four columns.

use super::{QUAD, mask};
use crate::scalar::Real;
use crate::simd::Pairs;
use core::ops::Range;

pub(super) struct Tile<V, const H: usize>(pub(super) [[V; 4]; H]);

/// Quads of rows, in which the columns are `stride` scalars apart.
#[derive(Clone, Copy)]
pub(super) struct Rows<T, const H: usize> {
    starts: [*mut T; H],
    stride: usize,
}

impl<T, const H: usize> Rows<T, H> {
    /// From quad `i` of a matrix of `q` quads.
    #[inline(always)]
    pub(super) fn of_matrix(matrix: *mut T, q: usize, i: usize) -> Self {
        Self {
            starts: core::array::from_fn(|h| matrix.wrapping_add((i + h) * QUAD)),
            stride: q * QUAD,
        }
    }

    /// From panel `i` of a factor.
    #[inline(always)]
    pub(super) fn of_factor(factor: *mut T, i: usize) -> Self {
        Self {
            starts: core::array::from_fn(|h| factor.wrapping_add(super::panel(i + h))),
            stride: QUAD,
        }
    }

    #[inline(always)]
    pub(super) fn at(&self, h: usize, column: usize) -> *mut T {
        self.starts[h].wrapping_add(column * self.stride)
    }
}

impl<V: Pairs, const H: usize> Tile<V, H> {
    /// Takes off `left · rightᵀ`, over some of their columns. A `square` loses the product of the
    /// first quad of `left` with itself, which needs no further loads.
    #[inline(always)]
    pub(super) unsafe fn reduce(
        &mut self,
        left: Rows<V::Scalar, H>,
        right: Rows<V::Scalar, 1>,
        columns: Range<usize>,
        mut square: Option<&mut Tile<V, 1>>,
    ) {
        for k in columns {
            // SAFETY: the caller vouches for the columns.
            unsafe {
                let mut column = [V::zero(); H];
                for h in 0..H {
                    column[h] = V::load(left.at(h, k));
                }
                for c in 0..4 {
                    let entry = V::splat_pair(right.at(0, k).add(2 * c));
                    for h in 0..H {
                        self.0[h][c] = self.0[h][c].sub_product(column[h], entry);
                    }
                }
                if let Some(square) = &mut square {
                    square.sub_outer(column[0], column[0]);
                }
            }
        }
    }

    /// Puts the sum of top and bottom in both.
    #[inline(always)]
    pub(super) fn meet(&mut self) {
        for quad in self.0.as_flattened_mut() {
            *quad = quad.add(quad.swap());
        }
    }

    /// Divides by the transpose of the unit triangle in a factor's `diagonal` tile.
    #[inline(always)]
    pub(super) unsafe fn solve(&mut self, diagonal: *const V::Scalar) {
        unrolled!(c in [0, 1, 2] {
            for j in 1..4 {
                if j > c {
                    // SAFETY: the caller vouches for the diagonal tile.
                    let multiplier = unsafe { V::splat_pair(diagonal.add(c * QUAD + 2 * j)) };
                    for row in &mut self.0 {
                        row[j] = row[j].sub_product(row[c], multiplier);
                    }
                }
            }
        });
    }

    /// Completes that division with the tile's roots, and stores the columns of panel `p`.
    #[inline(always)]
    pub(super) unsafe fn scale_to(
        &mut self,
        diagonal: *const V::Scalar,
        to: Rows<V::Scalar, H>,
        p: usize,
    ) {
        for c in 0..4 {
            // SAFETY: the caller vouches for the diagonal tile and the panel.
            unsafe {
                let root = V::splat_pair(diagonal.add(3 * QUAD + 2 * c));
                for h in 0..H {
                    self.0[h][c] = self.0[h][c].mul(root);
                    self.0[h][c].store(to.at(h, 4 * p + c));
                }
            }
        }
    }
}

impl<V: Pairs> Tile<V, 1> {
    /// Raises `largest` to the tile's entries, lane by lane.
    #[inline(always)]
    pub(super) fn raise(&self, largest: &mut V) {
        let [[a, b, c, d]] = self.0;
        *largest = largest.max(a.max(b).max(c.max(d)));
    }

    /// Takes `left · rightᵀ` off a diagonal tile.
    #[inline(always)]
    pub(super) fn sub_outer(&mut self, left: V, right: V) {
        for c in 0..4 {
            self.0[0][c] = self.0[0][c].sub_product(left, right.row(c));
        }
    }

    /// Takes off `rows · rowsᵀ`, over their first `depth` columns.
    #[inline(always)]
    pub(super) unsafe fn reduce_square(&mut self, rows: Rows<V::Scalar, 1>, depth: usize) {
        for k in 0..depth {
            // SAFETY: the caller vouches for the columns.
            let column = unsafe { V::load(rows.at(0, k)) };
            self.sub_outer(column, column);
        }
    }
}

/// A diagonal tile on its way to a factor. Its pivots are eliminated without a square root, which
/// would double their latency; the roots come four at a time afterwards.
pub(super) struct Pivots<V: Pairs> {
    tile: [V; 4],
    pub(super) reciprocals: V,
    to: *mut V::Scalar,
}

impl<V: Pairs> Pivots<V> {
    /// `to` must have room for four quads.
    #[inline(always)]
    pub(super) unsafe fn new(Tile([tile]): Tile<V, 1>, to: *mut V::Scalar) -> Self {
        // SAFETY: the tile proves the instruction set.
        Self { tile, reciprocals: unsafe { V::zero() }, to }
    }

    /// Eliminates pivot `c`, a constant. They must come in order.
    #[inline(always)]
    pub(super) fn eliminate(&mut self, c: usize) {
        let tile = &mut self.tile;
        // SAFETY: `new` has the room.
        unsafe {
            let reciprocal = V::splat(V::Scalar::ONE).div(tile[c].row(c));
            for j in 1..4 {
                if j > c {
                    tile[j] = tile[j].sub_product(tile[c], tile[c].row(j).mul(reciprocal));
                }
            }
            self.reciprocals = self.reciprocals.add_product(reciprocal, mask(c, c + 1));
            if c < 3 {
                tile[c].mul(mask(c + 1, 4)).mul(reciprocal).store(self.to.add(c * QUAD));
            } else {
                self.reciprocals.sqrt().store(self.to.add(3 * QUAD));
            }
        }
    }
}
