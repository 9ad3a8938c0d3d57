//! Operations on long vectors, whose lengths are multiples of the register's width.

use super::Kernels;
use crate::scalar::Real;
use crate::simd::{Isa, Lanes};

/// Which way the blocks of a batch change lanes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Rotation {
    /// Each to the next higher lane, and the last to the first.
    Up,
    /// Each to the next lower lane, and the first to the last.
    Down,
}

#[allow(clippy::type_complexity)]
pub(super) struct Table<T> {
    dot: unsafe fn(&[T], &[T]) -> T,
    sum_of_squares: unsafe fn(&[T]) -> f64,
    combine: unsafe fn(T, &[T], T, &mut [T]),
    descend: unsafe fn(T, &[T], &[T], &mut [T], &mut [T]) -> T,
    advance: unsafe fn([T; 4], &[T], [&mut [T]; 3]) -> T,
    rotate: unsafe fn(Rotation, &mut [T]),
}

impl<T> Table<T> {
    pub(super) const fn of<I: Isa<Scalar = T>>() -> Self {
        Self {
            dot: dot::<I>,
            sum_of_squares: sum_of_squares::<I>,
            combine: combine::<I>,
            descend: descend::<I>,
            advance: advance::<I>,
            rotate: rotate::<I>,
        }
    }
}

impl<T: Real> Kernels<T> {
    #[inline]
    fn check_lengths<const K: usize>(&self, lengths: [usize; K]) {
        assert!(lengths[0] & (self.width - 1) == 0 && lengths.iter().all(|&l| l == lengths[0]));
    }

    /// `xᵀy`.
    #[inline]
    pub(crate) fn dot(&self, x: &[T], y: &[T]) -> T {
        self.check_lengths([x.len(), y.len()]);
        // SAFETY: the lengths are checked, and the table proves the instruction set.
        unsafe { (self.vector.dot)(x, y) }
    }

    /// `xᵀx`, in `f64`.
    #[inline]
    pub(crate) fn sum_of_squares(&self, x: &[T]) -> f64 {
        self.check_lengths([x.len()]);
        // SAFETY: as for `dot`.
        unsafe { (self.vector.sum_of_squares)(x) }
    }

    /// `y ← a x + b y`.
    #[inline]
    pub(crate) fn combine(&self, a: T, x: &[T], b: T, y: &mut [T]) {
        self.check_lengths([x.len(), y.len()]);
        // SAFETY: as for `dot`.
        unsafe { (self.vector.combine)(a, x, b, y) }
    }

    /// `x ← x + step · p` and `r ← r − step · q`. Returns the new `rᵀr`.
    #[inline]
    pub(crate) fn descend(&self, step: T, p: &[T], q: &[T], x: &mut [T], r: &mut [T]) -> T {
        self.check_lengths([p.len(), q.len(), x.len(), r.len()]);
        // SAFETY: as for `dot`.
        unsafe { (self.vector.descend)(step, p, q, x, r) }
    }

    /// `p ← r + keep · p`, `x ← x + step · p` and `r ← a w + b r`, from `[keep, step, a, b]` and
    /// `[p, x, r]`. Returns the new `rᵀr`.
    #[inline]
    pub(crate) fn advance(&self, scalars: [T; 4], w: &[T], [p, x, r]: [&mut [T]; 3]) -> T {
        self.check_lengths([w.len(), p.len(), x.len(), r.len()]);
        // SAFETY: as for `dot`.
        unsafe { (self.vector.advance)(scalars, w, [p, x, r]) }
    }

    /// Moves every entry of a batch by one lane.
    #[inline]
    pub(crate) fn rotate(&self, rotation: Rotation, batch: &mut [T]) {
        self.check_lengths([batch.len()]);
        // SAFETY: as for `dot`.
        unsafe { (self.vector.rotate)(rotation, batch) }
    }

    /// Copies a batch, with every entry moved by one lane.
    pub(crate) fn rotated(&self, rotation: Rotation, from: &[T], to: &mut [T]) {
        to.copy_from_slice(from);
        self.rotate(rotation, to);
    }
}

/// Sums over the registers of `length` scalars: `term(sum, at)` adds the one at offset `at`. Four
/// sums side by side hide the latency of the addition.
#[inline(always)]
unsafe fn accumulate<V: Lanes>(length: usize, mut term: impl FnMut(V, usize) -> V) -> V::Scalar {
    // SAFETY: the caller vouches for the instruction set.
    let mut sums = [unsafe { V::zero() }; 4];
    let mut at = 0;
    while at + 4 * V::WIDTH <= length {
        for sum in &mut sums {
            *sum = term(*sum, at);
            at += V::WIDTH;
        }
    }
    for sum in &mut sums[..3] {
        if at < length {
            *sum = term(*sum, at);
            at += V::WIDTH;
        }
    }
    sums[0].add(sums[1]).add(sums[2].add(sums[3])).sum()
}

unsafe fn dot<I: Isa>(x: &[I::Scalar], y: &[I::Scalar]) -> I::Scalar {
    let (length, x, y) = (x.len(), x.as_ptr(), y.as_ptr());
    // SAFETY: every offset is a register short of the common length.
    unsafe {
        I::enter(
            #[inline(always)]
            move || {
                accumulate::<I::Lanes>(
                    length,
                    #[inline(always)]
                    |sum, at| sum.add_product(Lanes::load(x.add(at)), Lanes::load(y.add(at))),
                )
            },
        )
    }
}

unsafe fn sum_of_squares<I: Isa>(x: &[I::Scalar]) -> f64 {
    // SAFETY: every offset is a register short of the length.
    unsafe {
        I::enter(
            #[inline(always)]
            move || {
                accumulate::<I::WideLanes>(
                    x.len(),
                    #[inline(always)]
                    |sum, at| {
                        let value = Lanes::load_from(x.as_ptr().add(at));
                        sum.add_product(value, value)
                    },
                )
            },
        )
    }
}

unsafe fn combine<I: Isa>(a: I::Scalar, x: &[I::Scalar], b: I::Scalar, y: &mut [I::Scalar]) {
    let (length, x, y) = (x.len(), x.as_ptr(), y.as_mut_ptr());
    // SAFETY: every offset is a register short of the common length.
    unsafe {
        I::enter(
            #[inline(always)]
            move || {
                let (a, b) = (I::Lanes::splat(a), I::Lanes::splat(b));
                for index in 0..length / I::Lanes::WIDTH {
                    let (x, y) = (x.add(index * I::Lanes::WIDTH), y.add(index * I::Lanes::WIDTH));
                    a.mul(Lanes::load(x)).add_product(b, Lanes::load(y)).store(y);
                }
            },
        )
    }
}

unsafe fn descend<I: Isa>(
    step: I::Scalar,
    p: &[I::Scalar],
    q: &[I::Scalar],
    x: &mut [I::Scalar],
    r: &mut [I::Scalar],
) -> I::Scalar {
    let (length, p, q, x, r) = (p.len(), p.as_ptr(), q.as_ptr(), x.as_mut_ptr(), r.as_mut_ptr());
    // SAFETY: every offset is a register short of the common length.
    unsafe {
        I::enter(
            #[inline(always)]
            move || {
                let step = I::Lanes::splat(step);
                accumulate::<I::Lanes>(
                    length,
                    #[inline(always)]
                    |sum, at| {
                        let (x, r) = (x.add(at), r.add(at));
                        let residual = I::Lanes::load(r).sub_product(step, Lanes::load(q.add(at)));
                        residual.store(r);
                        I::Lanes::load(x).add_product(step, Lanes::load(p.add(at))).store(x);
                        sum.add_product(residual, residual)
                    },
                )
            },
        )
    }
}

unsafe fn advance<I: Isa>(
    [keep, step, a, b]: [I::Scalar; 4],
    w: &[I::Scalar],
    vectors: [&mut [I::Scalar]; 3],
) -> I::Scalar {
    let (length, w, [p, x, r]) = (w.len(), w.as_ptr(), vectors.map(<[_]>::as_mut_ptr));
    // SAFETY: every offset is a register short of the common length.
    unsafe {
        I::enter(
            #[inline(always)]
            move || {
                let (keep, step) = (I::Lanes::splat(keep), I::Lanes::splat(step));
                let (a, b) = (I::Lanes::splat(a), I::Lanes::splat(b));
                accumulate::<I::Lanes>(
                    length,
                    #[inline(always)]
                    |sum, at| {
                        let (p, x, r) = (p.add(at), x.add(at), r.add(at));
                        let direction = I::Lanes::load(r).add_product(keep, Lanes::load(p));
                        let residual = b.mul(Lanes::load(r)).add_product(a, Lanes::load(w.add(at)));
                        residual.store(r);
                        direction.store(p);
                        I::Lanes::load(x).add_product(step, direction).store(x);
                        sum.add_product(residual, residual)
                    },
                )
            },
        )
    }
}

unsafe fn rotate<I: Isa>(rotation: Rotation, batch: &mut [I::Scalar]) {
    // SAFETY: each chunk is one register.
    unsafe {
        I::enter(
            #[inline(always)]
            move || {
                for entry in batch.chunks_exact_mut(I::Lanes::WIDTH) {
                    let value = I::Lanes::load(entry.as_ptr());
                    let moved = match rotation {
                        Rotation::Up => value.rotate_up(),
                        Rotation::Down => value.rotate_down(),
                    };
                    moved.store(entry.as_mut_ptr());
                }
            },
        )
    }
}
