//! Preconditioned conjugate gradients.

use crate::kernel::Kernels;
use crate::workspace::carve;
use crate::{Error, Scalar};
use core::ops::ControlFlow;

/// A symmetric operator that is meant to be positive definite.
pub(crate) trait Operator<T> {
    /// `y ← A x`. Returns `xᵀy`.
    fn apply(&mut self, x: &[T], y: &mut [T]) -> T;

    /// `Σ |a_ii| x_i²`: the size against which the rounding of `xᵀA x` is judged.
    fn diagonal_form(&self, x: &[T]) -> f64;
}

/// An approximate inverse `M⁻¹`.
pub(crate) trait Inverse<T> {
    /// `z ← M⁻¹ r`. Returns `rᵀz`.
    fn apply(&mut self, r: &[T], z: &mut [T]) -> T;

    /// The same for the inverse of the block diagonal, which is positive definite whatever `A` is.
    fn apply_diagonal(&mut self, r: &[T], z: &mut [T]) -> T;
}

/// Runs on `A x = r` from `x = 0`, with `m` as `M⁻¹` and two vectors of `scratch`. After each
/// iteration `monitor` sees the residual and its square, and says whether to go on. The loop also
/// ends where rounding has left no direction of descent.
pub(crate) fn solve<T: Scalar>(
    k: &Kernels<T>,
    a: &mut impl Operator<T>,
    mut m: Option<&mut impl Inverse<T>>,
    [x, r, scratch]: [&mut [T]; 3],
    mut monitor: impl FnMut(&[T], T) -> ControlFlow<()>,
) -> Result<(), Error> {
    // `q` holds `z = M⁻¹ r` until `p` is formed, and then `A p`.
    let [p, q] = carve(scratch, [r.len(); 2]);
    x.fill(T::ZERO);
    p.fill(T::ZERO);
    let (mut rr, mut rz_before, mut trusted) = (k.dot(r, r), None, true);
    loop {
        let (rz, z) = match &mut m {
            Some(m) if trusted => (m.apply(r, q), &*q),
            Some(m) => (m.apply_diagonal(r, q), &*q),
            None => (rr, &*r),
        };
        if !is_usable(rz) {
            if trusted && m.is_some() {
                // Either `A` is indefinite, or rounding has made `M⁻¹` so. Only `pᵀA p` can tell.
                (trusted, rz_before) = (false, None);
                p.fill(T::ZERO);
                continue;
            }
            return if rz.finite() { Ok(()) } else { Err(Error::Overflow) };
        }
        k.combine(T::ONE, z, rz_before.map_or(T::ZERO, |before| rz / before), p);
        let curvature = a.apply(p, q);
        if !is_usable(curvature) {
            return breakdown(curvature, a.diagonal_form(p));
        }
        (rr, rz_before) = (k.descend(rz / curvature, p, q, x, r), Some(rz));
        if monitor(r, rr).is_break() {
            return Ok(());
        }
    }
}

fn is_usable<T: Scalar>(form: T) -> bool {
    form >= T::MIN_POSITIVE && form <= T::MAX
}

/// Judges a quadratic form that is not positive. Only one far below its rounding error proves the
/// matrix indefinite.
#[cold]
fn breakdown<T: Scalar>(form: T, diagonal_form: f64) -> Result<(), Error> {
    if !form.finite() {
        Err(Error::Overflow)
    } else if form < -T::MIN_POSITIVE && form.wide() < -T::EPSILON.root().wide() * diagonal_form {
        Err(Error::NotPositiveDefinite { block: None })
    } else {
        Ok(())
    }
}
