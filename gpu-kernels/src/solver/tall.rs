//! Blocks stacked into one tall column-major matrix. With a thread for each row, a warp reads
//! consecutive addresses: whole sectors of global memory, and distinct banks of shared memory.

use super::real::Real;

/// Scalars at equal distances: a vector, or a row or column of a block.
#[derive(Clone, Copy)]
pub struct Line<T> {
    start: *mut T,
    stride: u32,
}

impl<T: Real> Line<T> {
    #[inline(always)]
    pub unsafe fn get(self, index: u32) -> T {
        *self.skip(index).start
    }

    #[inline(always)]
    pub unsafe fn set(self, index: u32, value: T) {
        *self.skip(index).start = value;
    }

    /// The line without its first `count` scalars.
    #[inline(always)]
    pub fn skip(self, count: u32) -> Self {
        Self { start: self.start.wrapping_add((count * self.stride) as usize), ..self }
    }

    /// Folds the first `length` pairs of this line's and the other's scalars.
    #[inline(always)]
    pub unsafe fn fold<S>(self, other: Self, length: u32, start: S, f: impl Fn(S, T, T) -> S) -> S {
        let (mut a, mut b, mut state) = (self, other, start);
        let mut next = || {
            let pair = (*a.start, *b.start);
            a = a.skip(1);
            b = b.skip(1);
            pair
        };
        // Eight loads are in flight at once, which hides their latency.
        for _ in 0..length / 4 {
            let [p, q, r, s] = [next(), next(), next(), next()];
            state = f(f(f(f(state, p.0, p.1), q.0, q.1), r.0, r.1), s.0, s.1);
        }
        for _ in 0..length % 4 {
            let (a, b) = next();
            state = f(state, a, b);
        }
        state
    }

    /// Sets the first `length` scalars to those of `source`.
    #[inline(always)]
    pub unsafe fn copy(self, source: Self, length: u32) {
        source.fold(source, length, self, |target, value, _| {
            target.set(0, value);
            target.skip(1)
        });
    }

    #[inline(always)]
    pub unsafe fn dot(self, other: Self, length: u32) -> T {
        self.fold(other, length, T::ZERO, |sum, a, b| a.fma(b, sum))
    }
}

/// `K` dot products in one loop, where the loads of each hide the latency of the others.
#[inline(always)]
pub unsafe fn dots<T: Real, const K: usize>(
    mut a: [Line<T>; K],
    mut b: [Line<T>; K],
    length: u32,
) -> [T; K] {
    let mut sums = [T::ZERO; K];
    let mut step = || {
        for k in 0..K {
            sums[k] = a[k].get(0).fma(b[k].get(0), sums[k]);
            a[k] = a[k].skip(1);
            b[k] = b[k].skip(1);
        }
    };
    for _ in 0..length / 2 {
        step();
        step();
    }
    if length % 2 == 1 {
        step();
    }
    sums
}

/// A column-major matrix. Entry `(i, j)` of its block `k` is in row `k n + i` and column `j`.
#[derive(Clone, Copy)]
pub struct Tall<T> {
    start: *mut T,
    rows: u32,
}

impl<T: Real> Tall<T> {
    #[inline(always)]
    pub fn new(start: *mut T, rows: u32) -> Self {
        Self { start, rows }
    }

    /// The matrix without its first `count` columns.
    #[inline(always)]
    pub fn skip_columns(self, count: u32) -> Self {
        Self { start: self.column(count).start, ..self }
    }

    /// The same scalars, with the rows numbered from `first`.
    #[inline(always)]
    pub fn numbered_from(self, first: u32) -> Self {
        Self { start: self.start.wrapping_sub(first as usize), ..self }
    }

    #[inline(always)]
    pub fn row(self, row: u32) -> Line<T> {
        Line { start: self.start.wrapping_add(row as usize), stride: self.rows }
    }

    #[inline(always)]
    pub fn column(self, column: u32) -> Line<T> {
        Line { start: self.start.wrapping_add((column * self.rows) as usize), stride: 1 }
    }

    #[inline(always)]
    pub unsafe fn get(self, row: u32, column: u32) -> T {
        self.column(0).get(row + column * self.rows)
    }

    #[inline(always)]
    pub unsafe fn set(self, row: u32, column: u32, value: T) {
        self.column(0).set(row + column * self.rows, value);
    }

    /// `target = source · L⁻ᵀ` over `length` entries, where `L` is the lower triangular block that
    /// starts in row `top`. The two lines may be the same.
    #[inline(always)]
    pub unsafe fn substitute(self, top: u32, source: Line<T>, target: Line<T>, length: u32) {
        for j in 0..length {
            let row = self.row(top + j);
            target.set(j, (source.get(j) - target.dot(row, j)) / row.get(j));
        }
    }
}

/// The quotient and the remainder, for a `divisor` of at least 1.
#[inline(always)]
pub unsafe fn split(item: u32, divisor: u32) -> (u32, u32) {
    let quotient = item / core::num::NonZeroU32::new_unchecked(divisor);
    (quotient, item - quotient * divisor)
}
