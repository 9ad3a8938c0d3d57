//! Bytes as scalars.

use crate::scalar::Real;
use crate::simd::max_lanes;

/// Workspaces start at a multiple of this, so that no register straddles a cache line.
pub(crate) const ALIGNMENT: usize = max_lanes::<f64>() * size_of::<f64>();

/// The whole, aligned scalars within `bytes`.
pub(crate) fn as_scalars<T: Real>(bytes: &mut [u8]) -> &mut [T] {
    // SAFETY: `Real` is `f32` or `f64`, for which every bit pattern is a value.
    unsafe { bytes.align_to_mut().1 }
}
