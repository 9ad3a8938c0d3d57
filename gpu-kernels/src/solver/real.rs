//! The two precisions.

use super::team::Word;
use crate::primitives::{fma_f32, fma_f64, sqrt_f32, sqrt_f64};
use core::ops::{Add, Div, Mul, Neg, Sub};

/// `f32` or `f64`.
pub trait Real:
    Word
    + PartialOrd
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    const ONE: Self;
    const EPSILON: Self;
    /// The exponent field of 1.
    const BIAS: u32;
    /// The exponent field of infinities and NaNs.
    const NOT_FINITE: u32 = 2 * Self::BIAS + 1;

    /// `self · b + c`, rounded once.
    fn fma(self, b: Self, c: Self) -> Self;
    fn root(self) -> Self;
    fn exponent_field(self) -> u32;
    /// `2^exponent`, for an exponent that [`Self::exponent_of`] gives, or its negative.
    fn power_of_two(exponent: i32) -> Self;
    fn from_f64(value: f64) -> Self;
    fn to_f64(self) -> f64;

    /// The exponent of this field, held to where both its power and the inverse are normal.
    #[inline(always)]
    fn exponent_of(field: u32) -> i32 {
        field.clamp(1, 2 * Self::BIAS - 1) as i32 - Self::BIAS as i32
    }

    #[inline(always)]
    fn finite(self) -> bool {
        self.exponent_field() != Self::NOT_FINITE
    }

    #[inline(always)]
    fn negated_if(self, negate: bool) -> Self {
        if negate {
            -self
        } else {
            self
        }
    }
}

macro_rules! real {
    ($t:ident, $bits:ty, $fma:path, $sqrt:path) => {
        impl Real for $t {
            const ONE: Self = 1.0;
            const EPSILON: Self = $t::EPSILON;
            const BIAS: u32 = $t::MAX_EXP as u32 - 1;

            #[inline(always)]
            fn fma(self, b: Self, c: Self) -> Self {
                $fma(self, b, c)
            }

            #[inline(always)]
            fn root(self) -> Self {
                $sqrt(self)
            }

            #[inline(always)]
            fn exponent_field(self) -> u32 {
                (self.to_bits() >> ($t::MANTISSA_DIGITS - 1)) as u32 & Self::NOT_FINITE
            }

            #[inline(always)]
            fn power_of_two(exponent: i32) -> Self {
                let field = (exponent + Self::BIAS as i32) as $bits;
                $t::from_bits(field << ($t::MANTISSA_DIGITS - 1))
            }

            #[inline(always)]
            fn from_f64(value: f64) -> Self {
                value as $t
            }

            #[inline(always)]
            fn to_f64(self) -> f64 {
                self.into()
            }
        }
    };
}

real!(f32, u32, fma_f32, sqrt_f32);
real!(f64, u64, fma_f64, sqrt_f64);
