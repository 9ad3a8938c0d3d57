//! The steps of a solve with the factors, and of its residual.

use super::{Link, QUAD, panel, quads, transpose};
use crate::scalar::Real;
use crate::simd::{Isa, Lanes, Pairs};

pub(super) struct Row<T> {
    pub(super) b: *const T,
    pub(super) before: Option<Link<T>>,
    pub(super) own: Link<T>,
    pub(super) after: Option<Link<T>>,
    pub(super) r: *mut T,
}

#[inline(always)]
fn total<V: Lanes>([a, b, c, d]: [V; 4]) -> V {
    a.add(b).add(c.add(d))
}

/// Takes from four partial `sums` the product of a quad of rows with `count` quads of `x`. The rows'
/// columns are `stride` apart.
#[inline(always)]
unsafe fn sub_rows<V: Pairs, T: Real>(
    sums: &mut [V; 4],
    (rows, x): Link<T>,
    stride: usize,
    count: usize,
) {
    // SAFETY: the caller vouches for `4 · count` columns. Equal sizes mean equal types.
    unsafe {
        for k in 0..count {
            for c in 0..4 {
                let entry = match size_of::<T>() == size_of::<V::Scalar>() {
                    true => V::splat_pair(x.add(k * QUAD + 2 * c).cast()),
                    false => V::load_from(x.add(k * QUAD)).row(c),
                };
                sums[c] = sums[c].sub_product(V::load_from(rows.add((4 * k + c) * stride)), entry);
            }
        }
    }
}

/// Quad `p` of `−Bᵀ x`.
#[inline(always)]
unsafe fn minus_transposed<V: Pairs, T: Real>((matrix, x): Link<T>, p: usize, q: usize) -> V {
    // SAFETY: the caller vouches for a matrix and a vector of `q` quads.
    unsafe {
        let mut sums = [V::zero(); 4];
        for i in (0..q).rev() {
            let x = V::load_from(x.add(i * QUAD));
            for c in 0..4 {
                let entries = V::load_from(matrix.add(((4 * p + c) * q + i) * QUAD));
                sums[c] = sums[c].sub_product(entries, x);
            }
        }
        total(transpose(sums))
    }
}

/// Stores quad `p` of `L⁻¹ y` in `y`, from that quad of the right-hand side as partial `sums`.
#[inline(always)]
unsafe fn lower<V: Pairs>(factor: *const V::Scalar, mut sums: [V; 4], y: *mut V::Scalar, p: usize) {
    // SAFETY: the caller vouches for the panel and for `p + 1` quads of `y`.
    unsafe {
        let rows = factor.add(panel(p));
        sub_rows(&mut sums, (rows, y), QUAD, p);
        let mut value = total(sums);
        for c in 0..3 {
            value = value.sub_product(V::load(rows.add((4 * p + c) * QUAD)), value.row(c));
        }
        value.store(y.add(p * QUAD));
    }
}

/// Stores and returns quad `p` of `L⁻ᵀ D⁻¹ y`, where `y` already holds the later ones.
#[inline(always)]
unsafe fn upper<V: Pairs>(factor: *const V::Scalar, y: *mut V::Scalar, p: usize, q: usize) -> V {
    // SAFETY: the caller vouches for a factor and a vector of `q` quads.
    unsafe {
        let (tile, zero) = (factor.add(panel(p) + 4 * p * QUAD), V::zero());
        let mut value = V::load(y.add(p * QUAD)).mul(V::load(tile.add(3 * QUAD)));
        if p + 1 < q {
            let mut sums = [zero; 4];
            for i in (p + 1..q).rev() {
                let later = V::load(y.add(i * QUAD));
                for c in 0..4 {
                    let entries = V::load(factor.add(panel(i) + (4 * p + c) * QUAD));
                    sums[c] = sums[c].sub_product(entries, later);
                }
            }
            value = value.add(total(transpose(sums)));
        }
        let columns = [V::load(tile), V::load(tile.add(QUAD)), V::load(tile.add(2 * QUAD)), zero];
        let rows = transpose(columns);
        for c in [3, 2, 1] {
            value = value.sub_product(rows[c], value.row(c));
        }
        value.store(y.add(p * QUAD));
        value
    }
}

pub(super) unsafe fn forward<I: Isa, const Q: usize>(
    n: usize,
    factor: *const I::Scalar,
    before: Option<Link<I::Scalar>>,
    y: *mut I::Scalar,
    meet: bool,
) {
    // SAFETY: quads stay below `q`.
    unsafe {
        I::enter(
            #[inline(always)]
            move || {
                let (q, zero) = (quads::<Q>(n), I::Quad::zero());
                for p in 0..q {
                    let mut sums = [Lanes::load(y.add(p * QUAD)), zero, zero, zero];
                    if let Some((coupling, x)) = before {
                        sub_rows(&mut sums, (coupling.add(p * QUAD), x), q * QUAD, q);
                    }
                    if meet {
                        sums = [total(sums), total(sums).swap(), zero, zero];
                    }
                    lower(factor, sums, y, p);
                }
                for p in (0..q).rev() {
                    upper::<I::Quad>(factor, y, p, q);
                }
            },
        )
    }
}

pub(super) unsafe fn backward<I: Isa, const Q: usize>(
    n: usize,
    factor: *const I::Scalar,
    after: Link<I::Scalar>,
    y: *mut I::Scalar,
    scratch: *mut I::Scalar,
) {
    // SAFETY: quads stay below `q`.
    unsafe {
        I::enter(
            #[inline(always)]
            move || {
                let (q, zero) = (quads::<Q>(n), I::Quad::zero());
                for p in 0..q {
                    lower(factor, [minus_transposed(after, p, q), zero, zero, zero], scratch, p);
                }
                for p in (0..q).rev() {
                    let y = y.add(p * QUAD);
                    upper::<I::Quad>(factor, scratch, p, q).add(Lanes::load(y)).store(y);
                }
            },
        )
    }
}

pub(super) unsafe fn residual<I: Isa, const Q: usize>(n: usize, row: &Row<I::Scalar>) -> f64 {
    // SAFETY: quads stay below `q`.
    unsafe {
        I::enter(
            #[inline(always)]
            move || {
                let (q, zero) = (quads::<Q>(n), I::WideQuad::zero());
                let mut squares = zero;
                for p in 0..q {
                    let mut sums = [Lanes::load_from(row.b.add(p * QUAD)), zero, zero, zero];
                    if let Some((matrix, x)) = row.before {
                        sub_rows(&mut sums, (matrix.add(p * QUAD), x), q * QUAD, q);
                    }
                    sub_rows(&mut sums, (row.own.0.add(p * QUAD), row.own.1), q * QUAD, q);
                    let value = total(sums);
                    let value = match row.after {
                        Some(after) => value.add(minus_transposed(after, p, q)),
                        None => value.add(value.swap()).with_bottoms(zero),
                    };
                    value.store_to(row.r.add(p * QUAD));
                    squares = squares.add_product(value, value);
                }
                squares.sum()
            },
        )
    }
}
