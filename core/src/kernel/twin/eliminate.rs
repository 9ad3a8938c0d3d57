//! One step of the factorisation: `S = D_k − W D⁻¹ Wᵀ = L D Lᵀ`, then the next `W = B L⁻ᵀ`.
//! It takes no square root, which would double the latency of a pivot.

use super::{QUAD, panel, quads};
use crate::kernel::tile_height;
use crate::scalar::Real;
use crate::simd::{Isa, Lanes, Pairs};

pub(super) struct Step<T> {
    pub(super) first: bool,
    pub(super) diagonal: *const T,
    pub(super) coupling: Option<*const T>,
    pub(super) factor: *mut T,
    pub(super) front: *mut T,
}

/// Columns of quads, `stride` scalars apart.
#[derive(Clone, Copy)]
struct Columns<T> {
    start: *mut T,
    stride: usize,
}

impl<T> Columns<T> {
    #[inline(always)]
    fn at(&self, quad: usize, column: usize) -> *mut T {
        self.start.wrapping_add(quad * QUAD + column * self.stride)
    }
}

/// The parts of the front.
#[derive(Clone, Copy)]
struct Front<T> {
    /// `S`, which becomes `L D`. Only its tiles on and below the diagonal are used.
    s: Columns<T>,
    w: Columns<T>,
    /// Four rows of `W D⁻¹`.
    scaled: *mut T,
    /// `D⁻¹`.
    reciprocals: *mut T,
}

impl<T> Front<T> {
    #[inline(always)]
    fn new(start: *mut T, q: usize) -> Self {
        // An odd number of quads between columns spreads a row over all the cache's sets.
        let stride = (2 * q + 1) * QUAD;
        let scaled = start.wrapping_add(4 * q * stride);
        Self {
            s: Columns { start, stride },
            w: Columns { start: start.wrapping_add(q * QUAD), stride },
            scaled,
            reciprocals: scaled.wrapping_add(4 * q * QUAD),
        }
    }
}

/// The factor of a diagonal tile, with each entry in every row of a register.
#[derive(Clone, Copy)]
struct Pivots<V> {
    /// `L[j][c]`, for `c < j`.
    multipliers: [[V; 4]; 4],
    reciprocals: [V; 4],
}

pub(super) unsafe fn eliminate<I: Isa, const Q: usize>(
    n: usize,
    step: &Step<I::Scalar>,
) -> Option<usize> {
    // SAFETY: quads stay below `q` and columns below `4q`, in matrices, factor and front alike.
    unsafe {
        I::enter(
            #[inline(always)]
            move || {
                let q = quads::<Q>(n);
                let (front, factor) = (Front::new(step.front, q), step.factor);
                let columns =
                    |start: *const _| Columns { start: start as *mut _, stride: q * QUAD };
                let depth = if step.first { 0 } else { n };
                for p in 0..q {
                    update::<I>(
                        columns(step.diagonal),
                        front,
                        [p, q, depth],
                        step.coupling.is_none(),
                    );
                }
                let mut valid = [true; 2];
                for p in 0..q {
                    let rows = factor.add(panel(p));
                    let [tile] = reduced::<I::Quad, 1>(front.s, front.s, rows, [p, p, 4 * p]);
                    let pivots = factor_tile(tile, rows.add(4 * p * QUAD), front, p);
                    divide::<I>(front.s, front.s, (rows, &pivots, p), p + 1..q, Some(factor));
                    if let Some(coupling) = step.coupling {
                        divide::<I>(columns(coupling), front.w, (rows, &pivots, p), 0..q, None);
                    }
                }
                for row in 0..4 * q {
                    for chain in 0..2 {
                        let reciprocal = *front.reciprocals.add(2 * row + chain);
                        valid[chain] &=
                            (reciprocal > I::Scalar::ZERO) & (reciprocal <= I::Scalar::MAX);
                    }
                }
                valid.iter().position(|valid| !valid)
            },
        )
    }
}

/// The tile of `H` quads from `i` and the four columns of panel `p` of `from`, less the product of
/// the same quads of `left` with four `rows`, over `depth` columns.
#[inline(always)]
unsafe fn reduced<V: Pairs, const H: usize>(
    from: Columns<V::Scalar>,
    left: Columns<V::Scalar>,
    rows: *const V::Scalar,
    [i, p, depth]: [usize; 3],
) -> [[V; 4]; H] {
    // SAFETY: the caller vouches for the tile and the depth.
    unsafe {
        let mut tile = [[V::zero(); 4]; H];
        for h in 0..H {
            for c in 0..4 {
                tile[h][c] = V::load(from.at(i + h, 4 * p + c));
            }
        }
        for k in 0..depth {
            let mut column = [V::zero(); H];
            for h in 0..H {
                column[h] = V::load(left.at(i + h, k));
            }
            for c in 0..4 {
                let entry = V::splat_pair(rows.add(k * QUAD + 2 * c));
                for h in 0..H {
                    tile[h][c] = tile[h][c].sub_product(column[h], entry);
                }
            }
        }
        tile
    }
}

/// The columns of panel `p` of `S`, from `depth` columns of `W`.
#[inline(always)]
unsafe fn update<I: Isa>(
    diagonal: Columns<I::Scalar>,
    front: Front<I::Scalar>,
    [p, q, depth]: [usize; 3],
    meet: bool,
) {
    // SAFETY: each tile ends within `q`.
    unsafe {
        for k in 0..depth {
            let reciprocal = Pairs::splat_pair(front.reciprocals.add(2 * k));
            I::Quad::load(front.w.at(p, k)).mul(reciprocal).store(front.scaled.add(k * QUAD));
        }
        let mut i = p;
        while i < q {
            let height = tile_height(q - i, I::QUAD_ROWS);
            with_constant!(H = height, up to I::QUAD_ROWS, {
                let tile = reduced::<I::Quad, H>(diagonal, front.w, front.scaled, [i, p, depth]);
                for h in 0..H {
                    for c in 0..4 {
                        tile[h][c].store(front.s.at(i + h, 4 * p + c));
                    }
                }
            });
            i += height;
        }
        if meet {
            for column in 4 * p..4 * p + 4 {
                for i in p..q {
                    let halves = I::Quad::load(front.s.at(i, column));
                    halves.add(halves.swap()).store(front.s.at(i, column));
                }
            }
        }
    }
}

/// A quad of ones in the rows for which `keep` holds, and zeros in the others.
#[inline(always)]
unsafe fn mask<V: Pairs>(keep: impl Fn(usize) -> bool) -> V {
    let one = |lane| if keep(lane / 2) { V::Scalar::ONE } else { V::Scalar::ZERO };
    // SAFETY: the array is a quad, and the caller vouches for the instruction set.
    unsafe { V::load(core::array::from_fn::<_, QUAD, _>(one).as_ptr()) }
}

/// Factors the diagonal tile of panel `p`, and stores it at `to`.
#[inline(always)]
unsafe fn factor_tile<V: Pairs>(
    mut tile: [V; 4],
    to: *mut V::Scalar,
    front: Front<V::Scalar>,
    p: usize,
) -> Pivots<V> {
    // SAFETY: the caller vouches for four quads at `to`, and for the panel.
    unsafe {
        let (zero, one) = (V::zero(), V::splat(V::Scalar::ONE));
        let mut pivots = Pivots { multipliers: [[zero; 4]; 4], reciprocals: [zero; 4] };
        let mut reciprocals = zero;
        for c in 0..4 {
            let reciprocal = one.div(tile[c].row(c));
            for j in c + 1..4 {
                pivots.multipliers[j][c] = tile[c].row(j).mul(reciprocal);
                tile[j] = tile[j].sub_product(tile[c], pivots.multipliers[j][c]);
            }
            if c < 3 {
                tile[c].mul(mask(|row| row > c)).mul(reciprocal).store(to.add(c * QUAD));
            }
            pivots.reciprocals[c] = reciprocal;
            reciprocals = reciprocals.add_product(reciprocal, mask(|row| row == c));
        }
        reciprocals.store(to.add(3 * QUAD));
        reciprocals.store(front.reciprocals.add(p * QUAD));
        pivots
    }
}

/// Panel `p`'s columns of `to = from · L⁻ᵀ`, for the given quads, where `rows` is that panel of
/// `L`. With a `factor`, they also go there, times `D⁻¹`.
#[inline(always)]
unsafe fn divide<I: Isa>(
    from: Columns<I::Scalar>,
    to: Columns<I::Scalar>,
    (rows, pivots, p): (*const I::Scalar, &Pivots<I::Quad>, usize),
    quads: core::ops::Range<usize>,
    factor: Option<*mut I::Scalar>,
) {
    let mut i = quads.start;
    while i < quads.end {
        let height = tile_height(quads.end - i, I::QUAD_ROWS);
        // SAFETY: the tile ends within the quads, which with a factor are past `p`.
        unsafe {
            with_constant!(H = height, up to I::QUAD_ROWS, {
                let mut tile = reduced::<I::Quad, H>(from, to, rows, [i, p, 4 * p]);
                for j in 0..4 {
                    for h in 0..H {
                        for c in 0..j {
                            tile[h][j] = tile[h][j].sub_product(tile[h][c], pivots.multipliers[j][c]);
                        }
                        tile[h][j].store(to.at(i + h, 4 * p + j));
                        if let Some(factor) = factor {
                            let entry = factor.add(panel(i + h) + (4 * p + j) * QUAD);
                            tile[h][j].mul(pivots.reciprocals[j]).store(entry);
                        }
                    }
                }
            });
        }
        i += height;
    }
}
