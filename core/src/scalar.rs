//! The two precisions.

use crate::kernel::{self, Kernels};
use core::fmt::{Debug, Display};
use core::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

/// `f32` or `f64`.
pub trait Scalar: Real {
    /// The relative tolerance of [`Options::new`](crate::Options::new): 1e-6 in `f64`, 1e-3 in `f32`.
    const DEFAULT_RTOL: f64;

    /// The nearest value of this precision.
    fn from_f64(value: f64) -> Self;

    /// The same value as an `f64`.
    fn to_f64(self) -> f64;
}

/// The arithmetic behind [`Scalar`]. It is not exported, so no other type can be a scalar.
#[doc(hidden)]
pub trait Real:
    Copy
    + Debug
    + Default
    + Display
    + PartialOrd
    + Send
    + Sync
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
{
    const ZERO: Self;
    const ONE: Self;
    const EPSILON: Self;
    const MIN_POSITIVE: Self;
    const MAX: Self;

    /// The kernels of the best instruction set that this CPU has.
    fn kernels() -> &'static Kernels<Self>;
    fn narrow(value: f64) -> Self;
    fn wide(self) -> f64;
    fn magnitude(self) -> Self;
    fn root(self) -> Self;
    fn finite(self) -> bool;
}

macro_rules! scalar {
    ($t:ident, $sqrt:path, $kernels:path, $rtol:literal) => {
        impl Scalar for $t {
            const DEFAULT_RTOL: f64 = $rtol;

            #[inline(always)]
            fn from_f64(value: f64) -> Self {
                Self::narrow(value)
            }

            #[inline(always)]
            fn to_f64(self) -> f64 {
                self.wide()
            }
        }

        impl Real for $t {
            const ZERO: Self = 0.0;
            const ONE: Self = 1.0;
            const EPSILON: Self = $t::EPSILON;
            const MIN_POSITIVE: Self = $t::MIN_POSITIVE;
            const MAX: Self = $t::MAX;

            fn kernels() -> &'static Kernels<Self> {
                #[cfg(test)]
                let choice = kernel::CHOICE.get();
                #[cfg(not(test))]
                let choice = 0;
                $kernels().nth(choice).expect("the portable kernels run anywhere")
            }

            #[inline(always)]
            fn narrow(value: f64) -> Self {
                value as $t
            }

            #[inline(always)]
            fn wide(self) -> f64 {
                self.into()
            }

            #[inline(always)]
            fn magnitude(self) -> Self {
                self.abs()
            }

            #[inline(always)]
            fn root(self) -> Self {
                $sqrt(self)
            }

            #[inline(always)]
            fn finite(self) -> bool {
                self.is_finite()
            }
        }
    };
}

scalar!(f32, libm::sqrtf, kernel::available_f32, 1e-3);
scalar!(f64, libm::sqrt, kernel::available_f64, 1e-6);
