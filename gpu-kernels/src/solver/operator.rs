//! The iteration's matrix `E`, its vectors, and the preconditioner.
//!
//! With the system scaled to `I + E`, the paper's matrices are `G = I − aE` and
//! `H = E (aE − (1 − a) I)`. So `E` is the only matrix to keep in shared memory, and `reduced` is
//! the case `a = 0`.

use super::real::Real;
use super::tall::{dots, split, Line, Tall};
use super::team::{Items, Team};
use super::workspace::Workspace;
use crate::primitives::shared_memory;
use crate::{Job, Shape, SLOTS_BYTES};

/// The bands, in the order in which they claim shared memory.
pub mod band {
    /// `E_{k,k−1}`.
    pub const LOWER: u32 = 0;
    /// `E_{k,k+1}`.
    pub const UPPER: u32 = 1;
    /// `L_k`, which maps a residual back to the caller's scaling.
    pub const FACTOR: u32 = 2;
    /// `E_{k,k}`, where there is one.
    pub const MIDDLE: u32 = 3;
}

/// Where the iteration's arrays are: in shared memory, as far as the host gave room.
pub struct Operator<'a, T> {
    job: &'a Job<T>,
    shape: Shape,
    /// This thread's rows. It reads no other rows of a band, and writes no others of a vector.
    pub rows: Items,
    global: Tall<T>,
    shared: Tall<T>,
    vectors: Tall<T>,
}

impl<'a, T: Real> Operator<'a, T> {
    #[inline(always)]
    pub unsafe fn locate<const GRID: bool>(
        team: &Team<GRID>,
        work: &Workspace<T>,
        job: &'a Job<T>,
    ) -> Self {
        let work = work.for_phase();
        let (shape, global) = (work.shape, work.iteration());
        let n = shape.block_size;
        let (first, share) = team.share(shape.remaining());
        let mut shared = Tall::new(shared_memory().add(SLOTS_BYTES as usize).cast(), share * n);
        let mut vectors = global.skip_columns(shape.bands() * n);
        if !GRID && job.shared_vectors != 0 {
            vectors = shared;
            shared = shared.skip_columns(shape.iteration_vectors());
        }
        let (rows, shared) = (team.items(shape.remaining(), n), shared.numbered_from(first * n));
        Self { job, shape, rows, global, shared, vectors }
    }

    /// Copies this thread's rows of the bands to shared memory.
    #[inline(always)]
    pub unsafe fn cache(&self) {
        for row in self.rows {
            self.shared
                .row(row)
                .copy(self.global.row(row), self.job.shared_bands * self.shape.block_size);
        }
    }

    #[inline(always)]
    fn band(&self, band: u32, row: u32) -> Line<T> {
        let home = if band < self.job.shared_bands { self.shared } else { self.global };
        home.row(row).skip(band * self.shape.block_size)
    }

    /// The solution `d`, the residual `r`, the direction `p` and `q = (I + E) p`.
    #[inline(always)]
    pub fn vectors(&self) -> [Line<T>; 4] {
        let vectors = self.vectors;
        [vectors.column(0), vectors.column(1), vectors.column(2), vectors.column(3)]
    }

    /// This thread's part of `uᵀv`.
    #[inline(always)]
    pub unsafe fn dot(&self, u: Line<T>, v: Line<T>) -> T {
        self.rows.fold(T::ZERO, |sum, row| u.get(row).fma(v.get(row), sum))
    }

    /// The first rows of the block before a row's, of its own, and of the one after. At the two
    /// ends the bands hold zeros, so the row's own block stands in.
    #[inline(always)]
    unsafe fn neighbourhood(&self, row: u32) -> [u32; 3] {
        let n = self.shape.block_size;
        let (k, i) = split(row, n);
        let top = row - i;
        [
            if k > 0 { top - n } else { top },
            top,
            if k + 1 < self.shape.remaining() { top + n } else { top },
        ]
    }

    #[inline(always)]
    unsafe fn times_middle(&self, block: Line<T>, row: u32) -> T {
        let length = if self.shape.has_middle_band() { self.shape.block_size } else { 0 };
        self.band(band::MIDDLE, row).dot(block, length)
    }

    /// One entry of `E v`.
    #[inline(always)]
    unsafe fn times_e(&self, v: Line<T>, row: u32) -> T {
        let [before, own, after] = self.neighbourhood(row);
        let bands = [self.band(band::LOWER, row), self.band(band::UPPER, row)];
        let [lower, upper] = dots(bands, [v.skip(before), v.skip(after)], self.shape.block_size);
        lower + upper + self.times_middle(v.skip(own), row)
    }

    /// One entry each of `E p` and of `L r`, in one loop.
    #[inline(always)]
    pub unsafe fn times_e_and_l(&self, p: Line<T>, r: Line<T>, row: u32) -> (T, T) {
        let [before, own, after] = self.neighbourhood(row);
        let band = |band| self.band(band, row);
        let [lower, upper, unscaled] = dots(
            [band(band::LOWER), band(band::UPPER), band(band::FACTOR)],
            [p.skip(before), p.skip(after), r.skip(own)],
            self.shape.block_size,
        );
        (lower + upper + self.times_middle(p.skip(own), row), unscaled)
    }

    /// `z = M⁻¹ r`, with one barrier before each product with `E`, which it adds to `products`.
    /// Returns where `z` is.
    #[inline(always)]
    pub unsafe fn precondition<const GRID: bool>(
        &self,
        team: &Team<GRID>,
        products: &mut u32,
    ) -> Line<T> {
        let (shape, a, [_, r, _, q]) = (&self.shape, self.job.weight, self.vectors());
        let weighted = shape.weighted != 0;
        let mut y = r;
        if weighted {
            y = self.vectors.column(4);
            team.sync();
            for row in self.rows {
                y.set(row, (-a).fma(self.times_e(r, row), r.get(row)));
            }
            *products += 1;
        }
        let (mut z, mut previous) = (y, y);
        for index in 0..shape.order - 1 {
            team.sync();
            // `H z = sign · E w`. `q` is free between the update of `r` and the next product.
            let (w, sign) = if weighted { (q, T::ONE) } else { (z, -T::ONE) };
            if weighted {
                for row in self.rows {
                    w.set(row, a.fma(self.times_e(z, row), (a - T::ONE) * z.get(row)));
                }
                *products += 1;
                team.sync();
            }
            let next = self.vectors.column(4 + shape.weighted + index % 2);
            for row in self.rows {
                let product = sign * self.times_e(w, row);
                let step = *self.job.steps.add(index as usize);
                let mut sum = step.source.fma(y.get(row), step.current * z.get(row));
                if index > 0 {
                    sum = step.previous.fma(previous.get(row), sum);
                }
                next.set(row, step.product.fma(product, sum));
            }
            *products += 1;
            previous = z;
            z = next;
        }
        z
    }
}
