//! The system that the last level of a reduction leaves, scaled as `Ŝ = L⁻¹ S L⁻ᵀ`.
//!
//! Above order 1, `L` factors the odd diagonal blocks as they were before the elimination. Then
//! `Ŝ = I − FᵀF`, and the polynomial in `I − Ŝ` is the optimal stair's. At order 1, `L` factors the
//! diagonal of `S` itself, so that `Ŝ` has the identity there: a third less work, half the memory
//! traffic, and no more iterations.

use super::{Context, Monitor, Spec};
use crate::band::{self, BandOperator};
use crate::cg::{self, Inverse, Operator};
use crate::kernel::{Band, BatchMut, Rotation};
use crate::polynomial::{Preconditioner, Splitting};
use crate::reduction::Level;
use crate::storage::Shape;
use crate::workspace::{carve, chunk, chunk_mut, times};
use crate::{Error, Scalar};

/// Within this factor of the target, the residual is scaled back on every iteration.
const NEAR: f64 = 3.0;

pub(super) struct Scaled<'a, T> {
    /// A plain shape.
    pub(super) shape: Shape,
    /// `S`, with room for the Schur complement of any level, and then `Ŝ`.
    pub(super) blocks: [&'a mut [T]; 2],
    pub(super) factors: &'a mut [T],
}

/// The solution and the residual, then the scratch of the iteration, of `Ŝ` twice and of the polynomial.
pub(super) const fn scratch(spec: &Spec, shape: Shape) -> [usize; 6] {
    let (vector, band) = (shape.vectors(), band::scratch(shape));
    [vector, vector, times(2, vector), band, band, spec.polynomial.scratch(vector)]
}

impl<T: Scalar> Scaled<'_, T> {
    /// Whether `Ŝ = I`.
    pub(super) fn is_solved(&self) -> bool {
        self.shape.blocks <= 1
    }

    fn has_unit_diagonal(&self, spec: &Spec) -> bool {
        spec.polynomial.order == 1 || self.is_solved()
    }

    /// Scales the Schur complement of `level`, of which the lower triangles are in place.
    pub(super) fn form(
        &mut self,
        spec: &Spec,
        level: &Level<T>,
        scratch: &mut [T],
    ) -> Result<(), Error> {
        let (k, shape, unit) = (level.matrix.kernels, self.shape, self.has_unit_diagonal(spec));
        let (n, size, [diagonal, upper]) = (shape.n, shape.matrix(), &mut self.blocks);
        for g in 0..shape.chain {
            let (l, s) = (chunk_mut(self.factors, shape.factor(), g), chunk_mut(diagonal, size, g));
            level.matrix.factor(
                2 * g + 1,
                if unit { s } else { level.matrix.diagonal(2 * g + 1) },
                l,
            )?;
            if !unit {
                k.mirror(BatchMut::new(&mut *s, n, n));
                k.divide(l, BatchMut::new(&mut *s, n, n));
                k.divide(l, BatchMut::new(&mut *s, n, n).t());
                k.mirror(BatchMut::new(s, n, n));
            }
        }
        for g in (0..shape.chain).filter(|_| shape.blocks > 1) {
            let (l, s) = (|g| chunk(self.factors, shape.factor(), g), chunk_mut(upper, size, g));
            k.divide(l(g), BatchMut::new(&mut *s, n, n).t());
            if g + 1 < shape.chain {
                k.divide(l(g + 1), BatchMut::new(s, n, n));
            } else {
                k.rotated(Rotation::Down, l(0), &mut scratch[..shape.factor()]);
                k.divide(scratch, BatchMut::new(s, n, n));
            }
        }
        Ok(())
    }

    /// Replaces the odd batches of `v` by `S⁻¹` times them: as nearly as the monitor asks, or
    /// without one as nearly as the polynomial gives.
    pub(super) fn solve(
        &self,
        context: &Context<T>,
        v: &mut [T],
        memory: &mut [T],
        monitor: Option<&mut dyn Monitor>,
    ) -> Result<(), Error> {
        let (&Context { kernels: k, spec, given, tally }, shape) = (context, self.shape);
        let [x, r, iteration, of_s, of_h, scratch] = carve(memory, scratch(spec, shape));
        let (length, l) = (shape.vector(), |g| chunk(self.factors, shape.factor(), g));
        for g in 0..shape.chain {
            chunk_mut(r, length, g).copy_from_slice(chunk(v, length, 2 * g + 1));
            k.forward(l(g), chunk_mut(r, length, g));
        }

        let unit = self.has_unit_diagonal(spec);
        let diagonal = (!unit).then(|| &self.blocks[0][..shape.matrices()]);
        let band = Band { n: shape.n, diagonal, upper: &self.blocks[1][..shape.matrices()] };
        let operator = |scratch| BandOperator { kernels: k, shape, band, scratch, tally };
        let (splitting, polynomial) = (Identity(operator(of_h)), spec.polynomial);
        let mut m =
            (!unit).then_some(Preconditioner { kernels: k, splitting, polynomial, given, scratch });
        match (monitor, &mut m) {
            (Some(monitor), m) if !self.is_solved() => {
                // The caller's residual is `L r`. Its ratio to `r` drifts slowly, so far from the
                // target it is taken only at iterations 1, 2, 4, …
                let (near, mut ratio, mut iteration_count) = (NEAR * monitor.target(), 0.0, 0usize);
                cg::solve(k, &mut operator(of_s), m.as_mut(), [x, r, iteration], |r, rr| {
                    let norm = rr.root().wide();
                    iteration_count += 1;
                    if norm > 0.0 && (iteration_count.is_power_of_two() || ratio * norm <= near) {
                        let square = |g| k.lifted_square(l(g), chunk(r, length, g)).wide();
                        ratio = libm::sqrt((0..shape.chain).map(square).sum()) / norm;
                        tally.triangular(shape.blocks);
                    }
                    monitor.step(ratio * norm)
                })?;
            }
            (_, Some(m)) => _ = m.apply(r, x),
            (_, None) => x.copy_from_slice(r),
        }

        for g in 0..shape.chain {
            k.backward(l(g), chunk_mut(x, length, g));
            chunk_mut(v, length, 2 * g + 1).copy_from_slice(chunk(x, length, g));
        }
        tally.triangular(2 * shape.blocks);
        Ok(())
    }
}

/// The splitting of `Ŝ` with `G = I`.
struct Identity<'a, T>(BandOperator<'a, T>);

impl<T: Scalar> Inverse<T> for Identity<'_, T> {
    fn apply(&mut self, x: &[T], y: &mut [T]) -> T {
        y.copy_from_slice(x);
        self.0.kernels.dot(x, x)
    }

    fn apply_diagonal(&mut self, x: &[T], y: &mut [T]) -> T {
        self.apply(x, y)
    }
}

impl<T: Scalar> Splitting<T> for Identity<'_, T> {
    fn apply_h(&mut self, x: &[T], y: &mut [T]) {
        self.0.apply(x, y);
        self.0.kernels.combine(T::ONE, x, -T::ONE, y);
    }
}
