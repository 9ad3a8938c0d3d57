//! The factorisation of a chain. Each step is `D − W Wᵀ = C Cᵀ`, then the next `W = B C⁻ᵀ`.
//!
//! A tile stays in registers from its source to its result, because on some CPUs a store takes as
//! long as two multiplications and does not overlap them.

use super::source::{Matrix, Twins};
use super::substitute::lower;
use super::tile::{Pivots, Rows, Tile};
use super::{Failure, QUAD, mirror, panel, quads};
use crate::kernel::{tile_height, tile_heights};
use crate::scalar::Real;
use crate::simd::{Isa, Lanes, Pairs};

pub(super) struct Elimination<T> {
    /// Unless it is read by tiles, it must have been copied.
    pub(super) from: Matrix<T>,
    pub(super) diagonal: *mut T,
    pub(super) coupling: *mut T,
    pub(super) factors: *mut T,
    pub(super) scratch: *mut T,
    /// The right-hand side of a single solve, which becomes `C⁻¹ g`. Then the matrix is not copied,
    /// and each `W` is kept in the place of its `B`.
    pub(super) once: Option<*mut T>,
}

/// A step's `D` or `B`. The tiles within `direct` quads of the corner are read where they lie, and
/// the others by way of the `copy`.
struct Operand<T, const COUPLING: bool> {
    from: Twins<T, COUPLING>,
    direct: usize,
    copy: *mut T,
    q: usize,
}

impl<T: Real, const COUPLING: bool> Operand<T, COUPLING> {
    /// Copies what is not direct in panel `p`, from quad `first`. Returns the sum of it.
    #[inline(always)]
    unsafe fn stage<V: Pairs<Scalar = T>>(&self, first: usize, p: usize) -> V {
        let first = if p < self.direct { self.direct } else { first };
        // SAFETY: the caller vouches for the panel.
        unsafe {
            if first < self.q {
                self.from.copy_panel(self.copy, self.q, first, p)
            } else {
                V::zero()
            }
        }
    }

    /// The quads from `i` of a panel that has been staged.
    #[inline(always)]
    unsafe fn load<V: Pairs<Scalar = T>, const H: usize>(&self, i: usize, p: usize) -> Tile<V, H> {
        // SAFETY: the caller vouches for the tile, and only plain ones are direct.
        unsafe {
            let (mut tile, copy) =
                ([[V::zero(); 4]; H], Rows::<T, H>::of_matrix(self.copy, self.q, i));
            unrolled!(h in [0, 1, 2, 3, 4, 5] {
                if let Some(row) = tile.get_mut(h) {
                    if i + h < self.direct && p < self.direct {
                        *row = self.from.plain_tile(i + h, p);
                    } else {
                        for c in 0..4 {
                            row[c] = V::load(copy.at(h, 4 * p + c));
                        }
                    }
                }
            });
            if self.direct > 0 {
                self.from.trim(&mut tile, i, p);
            }
            Tile(tile)
        }
    }
}

/// Returns a bound on the entries of the diagonal.
pub(super) unsafe fn eliminate<I: Isa, const Q: usize>(
    task: &Elimination<I::Scalar>,
) -> Result<I::Scalar, Failure> {
    const { assert!(I::QUAD_ROWS <= 6) };
    // SAFETY: quads stay below `q`, steps within the middle, and only those before it have a coupling.
    unsafe {
        I::enter(
            #[inline(always)]
            move || {
                // Without vectors, reading by tiles would gain little for its code.
                let (from, by_tiles) = (task.from, I::Lanes::WIDTH > 1 && task.from.by_tiles);
                let once = task.once.filter(|_| by_tiles);
                let (q, middle) = (quads::<Q>(from.n), from.blocks / 2);
                let matrix = |of: *mut I::Scalar, step: usize| of.add(step * 4 * q * q * QUAD);
                let (mut entries, mut before) = (I::Quad::zero(), (task.scratch, 0));
                let mut largest = I::Quad::zero();
                for step in 0..middle + 1 {
                    let (factor, d) = (task.factors.add(step * panel(q)), from.diagonal(step));
                    let d = match once {
                        Some(_) => Operand { from: d, direct: d.plain, copy: task.diagonal, q },
                        None => {
                            Operand { from: d, direct: 0, copy: matrix(task.diagonal, step), q }
                        }
                    };

                    let mut ahead = Tile([[I::Quad::zero(); 4]]);
                    for p in 0..q {
                        let lead = usize::from(const { looks_ahead::<I>(Q) });
                        let staged = if p == 0 { 0 } else { p + lead }..q.min(p + lead + 1);
                        for p in staged.filter(|_| by_tiles) {
                            entries = entries.add(d.stage(if once.is_some() { p } else { 0 }, p));
                        }
                        factor_panel::<I, Q>(
                            &d,
                            before,
                            step == middle,
                            factor,
                            p,
                            &mut ahead,
                            &mut largest,
                        );
                    }

                    let (v, mut near) =
                        (once.map(|v| v.add(step * q * QUAD)), [I::Quad::zero(); 4]);
                    let b = from.coupling(step);
                    let (b, w) = match once {
                        Some(_) => (
                            Operand { from: b, direct: b.plain, copy: task.scratch, q },
                            matrix(task.coupling, step),
                        ),
                        None => (
                            Operand { from: b, direct: 0, copy: matrix(task.coupling, step), q },
                            task.scratch,
                        ),
                    };
                    for p in 0..q {
                        if let Some(v) = v {
                            let g = I::Quad::load(v.add(p * QUAD));
                            let g = if step == middle { g.add(g.swap()) } else { g };
                            near = lower(factor, g, near, v, p);
                        }
                        if step < middle {
                            if by_tiles {
                                b.stage::<I::Quad>(0, p);
                            }
                            divide_panel::<I, Q>(&b, factor, w, v, p);
                        }
                    }
                    before = (w, from.n);
                }
                // A coupling that is not finite fails the next step's pivots.
                for step in 0..middle + 1 {
                    let mut failed = [false; QUAD];
                    for p in 0..q {
                        let roots = task.factors.add(step * panel(q) + panel(p + 1) - QUAD);
                        for lane in 0..QUAD {
                            let root = *roots.add(lane);
                            failed[lane] |= !((root > I::Scalar::ZERO) & (root <= I::Scalar::MAX));
                        }
                    }
                    if let Some(lane) = failed.iter().position(|&failed| failed) {
                        let bottom = mirror(from.blocks, step).filter(|_| lane % 2 == 1);
                        return Err(Failure::Pivot(bottom.unwrap_or(step)));
                    }
                }
                let larger = |most, x| if x > most { x } else { most };
                let largest =
                    largest.to_array()[..QUAD].iter().copied().fold(I::Scalar::ZERO, larger);
                if entries.sum().finite() { Ok(largest) } else { Err(Failure::NotFinite) }
            },
        )
    }
}

/// The most rows of a tile of `C`: one fewer where there is room to keep a diagonal one beside it.
const fn beside_pivots<I: Isa>() -> usize {
    if I::QUAD_ROWS > 3 { I::QUAD_ROWS - 1 } else { I::QUAD_ROWS }
}

/// Whether the registers also hold the next diagonal tile, which is then updated along the way.
/// Up to three quads it only delays the pivots.
const fn looks_ahead<I: Isa>(q: usize) -> bool {
    q > 3 && q < I::QUAD_ROWS && I::QUAD_ROWS > 3
}

/// The columns of panel `p` of `C`, with the `W` from `before` and its number of columns. `ahead` is
/// the diagonal tile, and `largest` is raised to its entries.
#[inline(always)]
unsafe fn factor_panel<I: Isa, const Q: usize>(
    d: &Operand<I::Scalar, false>,
    (w, depth): (*mut I::Scalar, usize),
    meet: bool,
    factor: *mut I::Scalar,
    p: usize,
    ahead: &mut Tile<I::Quad, 1>,
    largest: &mut I::Quad,
) {
    // SAFETY: the caller vouches for the panel, and each tile ends within `q`.
    unsafe {
        let (q, diagonal) = (d.q, factor.add(panel(p) + 4 * p * QUAD));
        let (w_own, c_own) = (Rows::of_matrix(w, q, p), Rows::of_factor(factor, p));
        let looks_ahead = const { looks_ahead::<I>(Q) };
        if p == 0 || !looks_ahead {
            *ahead = d.load(p, p);
            ahead.raise(largest);
            ahead.reduce_square(w_own, depth);
            if meet {
                ahead.meet();
            }
            ahead.reduce_square(c_own, 4 * p);
        }
        let mut pivots = Pivots::new(Tile(ahead.0), diagonal);
        // The CPU does not look far enough ahead to hide the pivots unless they come in two parts,
        // each before a half of the next tile's update. That takes registers.
        let (mut i, in_parts) = (p + 1, p + 1 < q && const { beside_pivots::<I>() < I::QUAD_ROWS });
        if !in_parts {
            unrolled!(c in [0, 1, 2, 3] { pivots.eliminate(c); });
        }
        while i < q {
            let height = tile_height(q - i, beside_pivots::<I>());
            with_constant!(H = height, up to tile_heights(Q, beside_pivots::<I>() + 1).1 - 1, {
                let (mut tile, c_rows) = (d.load::<I::Quad, H>(i, p), Rows::of_factor(factor, i));
                let mut done = 0;
                if looks_ahead {
                    *ahead = d.load(i, i);
                    ahead.raise(largest);
                }
                if in_parts && i == p + 1 {
                    unrolled!(c in [0, 1] { pivots.eliminate(c); });
                    done = depth / 2;
                    tile.reduce(Rows::of_matrix(w, q, i), w_own, 0..done, looks_ahead.then_some(ahead));
                    unrolled!(c in [2, 3] { pivots.eliminate(c); });
                }
                tile.reduce(Rows::of_matrix(w, q, i), w_own, done..depth, looks_ahead.then_some(ahead));
                if meet {
                    tile.meet();
                    ahead.meet();
                }
                tile.reduce(c_rows, c_own, 0..4 * p, looks_ahead.then_some(ahead));
                tile.solve(diagonal);
                if looks_ahead {
                    // With the reciprocals, the next pivots need not wait for the roots.
                    for c in 0..4 {
                        ahead.sub_outer(tile.0[0][c].mul(pivots.reciprocals.row(c)), tile.0[0][c]);
                    }
                }
                tile.scale_to(diagonal, c_rows, p);
            });
            i += height;
        }
    }
}

/// The columns of panel `p` of `W = B C⁻ᵀ`. Their product with a step's vector `v` is taken off the
/// next step's.
#[inline(always)]
unsafe fn divide_panel<I: Isa, const Q: usize>(
    b: &Operand<I::Scalar, true>,
    factor: *mut I::Scalar,
    w: *mut I::Scalar,
    v: Option<*mut I::Scalar>,
    p: usize,
) {
    let (q, mut i) = (b.q, 0);
    while i < q {
        let height = tile_height(q - i, I::QUAD_ROWS);
        // SAFETY: the caller vouches for the panel and the next step, and the tile ends within `q`.
        unsafe {
            with_constant!(H = height, from tile_heights(Q, I::QUAD_ROWS).0, up to tile_heights(Q, I::QUAD_ROWS).1, {
                let (mut tile, rows) = (b.load::<I::Quad, H>(i, p), Rows::of_matrix(w, q, i));
                tile.reduce(rows, Rows::of_factor(factor, p), 0..4 * p, None);
                let diagonal = factor.add(panel(p) + 4 * p * QUAD);
                tile.solve(diagonal);
                tile.scale_to(diagonal, rows, p);
                if let Some(v) = v {
                    let mut entries = [I::Quad::zero(); 4];
                    for c in 0..4 {
                        entries[c] = Pairs::splat_pair(v.add(p * QUAD + 2 * c));
                    }
                    for h in 0..H {
                        let mut next = I::Quad::load(v.add((q + i + h) * QUAD));
                        for c in 0..4 {
                            next = next.sub_product(tile.0[h][c], entries[c]);
                        }
                        next.store(v.add((q + i + h) * QUAD));
                    }
                }
            });
        }
        i += height;
    }
}
