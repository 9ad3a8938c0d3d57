//! The product with a whole symmetric block tridiagonal matrix: the inner loop of every iteration.
//! Each off-diagonal entry is loaded once, and serves both its products.

use super::batch::Entries;
use super::product::product_rows;
use super::{Kernels, tile_height};
use crate::scalar::Real;
use crate::simd::{Isa, Lanes};

/// A symmetric matrix as batches of `n × n` blocks. Batch `g` of `upper` couples batch `g` of a
/// vector to batch `g + 1`, and the last couples to the first, one lane further up.
#[derive(Clone, Copy)]
pub(crate) struct Band<'a, T> {
    pub(crate) n: usize,
    /// `None` for the identity.
    pub(crate) diagonal: Option<&'a [T]>,
    pub(crate) upper: &'a [T],
}

/// The block sizes up to this have a sweep of their own, which keeps a batch of vectors in registers.
const SIZED: usize = if cfg!(feature = "sized-kernels") { 8 } else { 0 };

type Sweep<T> = unsafe fn(&Band<T>, &[T], *mut T, *mut T) -> T;

pub(super) struct Table<T> {
    any: Sweep<T>,
    sized: [Option<Sweep<T>>; 8],
}

impl<T> Table<T> {
    pub(super) const fn of<I: Isa<Scalar = T>>() -> Self {
        let sized: [Option<Sweep<T>>; 8] = if const { SIZED > 0 && I::Lanes::WIDTH > 1 } {
            [
                Some(sized::<I, 1>),
                Some(sized::<I, 2>),
                Some(sized::<I, 3>),
                Some(sized::<I, 4>),
                Some(sized::<I, 5>),
                Some(sized::<I, 6>),
                Some(sized::<I, 7>),
                Some(sized::<I, 8>),
            ]
        } else {
            [None; 8]
        };
        Self { any: any::<I>, sized }
    }
}

impl<T: Real> Kernels<T> {
    /// `y ← A x`. Returns `xᵀy`. `scratch` holds two batches of vectors.
    #[inline]
    pub(crate) fn sweep(&self, a: &Band<T>, x: &[T], y: &mut [T], scratch: &mut [T]) -> T {
        let batch = a.n.saturating_mul(self.width);
        assert!(batch > 0 && batch <= x.len() && x.len() == y.len() && batch <= scratch.len() / 2);
        assert!(a.upper.len() == x.len().saturating_mul(a.n));
        assert!(a.diagonal.is_none_or(|diagonal| diagonal.len() == a.upper.len()));
        let sweep = self.sweep.sized.get(a.n - 1).copied().flatten().unwrap_or(self.sweep.any);
        // SAFETY: the lengths are checked, the sweeps touch only whole batches, and the table
        // proves the instruction set.
        unsafe { sweep(a, x, y.as_mut_ptr(), scratch.as_mut_ptr()) }
    }
}

/// The most rows of a tile, each of which takes two registers.
pub(super) const fn most_rows<I: Isa>() -> usize {
    match I::REGISTERS {
        32.. => 8,
        16.. => 6,
        _ => 4,
    }
}

/// A batch of the product in the making: `y ← start + …`, beside the same batch of `x`.
#[derive(Clone, Copy)]
struct Side<T> {
    x: *const T,
    start: *const T,
    y: *mut T,
}

/// Rows `i..i + R` of an off-diagonal batch `O`: adds them to `own` as `O x_next`, and to `next` as
/// `Oᵀ x_own`. Those rows of `own` are then complete; returns `dot` plus their share of `xᵀy`.
#[inline(always)]
unsafe fn couple<V: Lanes, const R: usize>(
    (upper, n, i): (*const V::Scalar, usize, usize),
    own: Side<V::Scalar>,
    next: Side<V::Scalar>,
    mut dot: V,
) -> V {
    let w = V::WIDTH;
    // SAFETY: the caller vouches for the rows, and for `n` entries of each vector.
    unsafe {
        let (mut x, mut y) = ([V::zero(); R], [V::zero(); R]);
        for r in 0..R {
            x[r] = V::load(own.x.add((i + r) * w));
            y[r] = V::load(own.start.add((i + r) * w));
        }
        let rows = upper.add(i * n * w);
        for j in 0..n {
            let (x_next, mut y_next) = (V::load(next.x.add(j * w)), V::load(next.start.add(j * w)));
            for r in 0..R {
                let entry = V::load(rows.add((r * n + j) * w));
                y[r] = y[r].add_product(entry, x_next);
                y_next = y_next.add_product(entry, x[r]);
            }
            y_next.store(next.y.add(j * w));
        }
        for r in 0..R {
            y[r].store(own.y.add((i + r) * w));
            dot = dot.add_product(x[r], y[r]);
        }
        dot
    }
}

/// The diagonal's share of batch `g` of the product: `x` itself, or `D x` written to `y`.
#[inline(always)]
unsafe fn begin<I: Isa>(
    a: &Band<I::Scalar>,
    x: *const I::Scalar,
    y: *mut I::Scalar,
    at: usize,
) -> Side<I::Scalar> {
    let (n, w) = (a.n, I::Lanes::WIDTH);
    // SAFETY: the caller vouches for the batch at offset `at`.
    unsafe {
        let (x, y) = (x.add(at), y.add(at));
        let Some(diagonal) = a.diagonal else { return Side { x, start: x, y } };
        let (term, mut i) = ((Entries::square(diagonal.as_ptr().add(at * n), n, w), x), 0);
        while i < n {
            let height = tile_height(n - i, most_rows::<I>());
            with_constant!(R = height, up to most_rows::<I>(), {
                let sums = product_rows::<I::Lanes, R>(term, i, n);
                for r in 0..R {
                    sums[r].store(y.add((i + r) * w));
                }
            });
            i += height;
        }
        Side { x, start: y, y }
    }
}

unsafe fn any<I: Isa>(
    a: &Band<I::Scalar>,
    x: &[I::Scalar],
    y: *mut I::Scalar,
    scratch: *mut I::Scalar,
) -> I::Scalar {
    let (n, w, length, x) = (a.n, I::Lanes::WIDTH, x.len(), x.as_ptr());
    // SAFETY: each batch ends within the length, and each tile within `n`.
    unsafe {
        I::enter(
            #[inline(always)]
            move || {
                // The last batch's neighbour is the first, moved down a lane into the scratch.
                let wrapped = Side { x: scratch, start: scratch.add(n * w), y: scratch.add(n * w) };
                for j in 0..n {
                    I::Lanes::load(x.add(j * w)).rotate_down().store(scratch.add(j * w));
                    I::Lanes::zero().store(wrapped.y.add(j * w));
                }
                let (mut own, mut dot, mut at) = (wrapped, I::Lanes::zero(), 0);
                while at <= length {
                    let last = at + n * w > length;
                    let mut next = if last { wrapped } else { begin::<I>(a, x, y, at) };
                    let mut i = if at == 0 { n } else { 0 };
                    while i < n {
                        let height = tile_height(n - i, most_rows::<I>());
                        let rows = (a.upper.as_ptr().add((at - n * w) * n), n, i);
                        dot = with_constant!(R = height, up to most_rows::<I>(), {
                            couple::<I::Lanes, R>(rows, own, next, dot)
                        });
                        (next.start, i) = (next.y, i + height);
                    }
                    (own, at) = (next, at + n * w);
                }
                for j in 0..n {
                    let share = I::Lanes::load(wrapped.y.add(j * w)).rotate_up();
                    share.add(Lanes::load(y.add(j * w))).store(y.add(j * w));
                    dot = dot.add_product(share, Lanes::load(x.add(j * w)));
                }
                dot.sum()
            },
        )
    }
}

unsafe fn sized<I: Isa, const N: usize>(
    a: &Band<I::Scalar>,
    x: &[I::Scalar],
    y: *mut I::Scalar,
    _: *mut I::Scalar,
) -> I::Scalar {
    let (w, length, x) = (I::Lanes::WIDTH, x.len(), x.as_ptr());
    // SAFETY: each batch ends within the length.
    unsafe {
        I::enter(
            #[inline(always)]
            move || {
                let zeros = [I::Lanes::zero(); N];
                // `carry` is `Oᵀ x` of the batch before.
                let (mut carry, mut dots) = (zeros, [I::Lanes::zero(); 2]);
                let batches = length / (N * w);
                for g in 0..batches {
                    let (at, mut next) = (g * N * w, zeros);
                    for j in 0..N {
                        next[j] = match g + 1 < batches {
                            true => Lanes::load(x.add(at + (N + j) * w)),
                            false => I::Lanes::load(x.add(j * w)).rotate_down(),
                        };
                    }
                    let mut sums = carry;
                    if let Some(diagonal) = a.diagonal {
                        for j in 0..N {
                            let own = Lanes::load(x.add(at + j * w));
                            for i in 0..N {
                                let entry = diagonal.as_ptr().add(at * N + (i * N + j) * w);
                                sums[i] = sums[i].add_product(Lanes::load(entry), own);
                            }
                        }
                    } else {
                        for i in 0..N {
                            sums[i] = sums[i].add(Lanes::load(x.add(at + i * w)));
                        }
                    }
                    for i in 0..N {
                        let own = I::Lanes::load(x.add(at + i * w));
                        for j in 0..N {
                            let entry = Lanes::load(a.upper.as_ptr().add(at * N + (i * N + j) * w));
                            sums[i] = sums[i].add_product(entry, next[j]);
                            carry[j] = if i == 0 {
                                own.mul(entry)
                            } else {
                                carry[j].add_product(own, entry)
                            };
                        }
                        sums[i].store(y.add(at + i * w));
                        dots[i % 2] = dots[i % 2].add_product(own, sums[i]);
                    }
                }
                for j in 0..N {
                    let share = carry[j].rotate_up();
                    share.add(Lanes::load(y.add(j * w))).store(y.add(j * w));
                    dots[j % 2] = dots[j % 2].add_product(share, Lanes::load(x.add(j * w)));
                }
                dots[0].add(dots[1]).sum()
            },
        )
    }
}
