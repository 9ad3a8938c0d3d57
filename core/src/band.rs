//! A symmetric block tridiagonal matrix as an operator.

use crate::Scalar;
use crate::cg::Operator;
use crate::kernel::{Band, Kernels};
use crate::storage::Shape;
use crate::tally::Tally;
use crate::workspace::times;

pub(crate) struct BandOperator<'a, T> {
    pub(crate) kernels: &'a Kernels<T>,
    /// A plain shape.
    pub(crate) shape: Shape,
    pub(crate) band: Band<'a, T>,
    pub(crate) scratch: &'a mut [T],
    pub(crate) tally: &'a Tally,
}

/// The scratch of a [`BandOperator`].
pub(crate) const fn scratch(shape: Shape) -> usize {
    times(3, shape.vector())
}

impl<T: Scalar> Operator<T> for BandOperator<'_, T> {
    #[inline]
    fn apply(&mut self, x: &[T], y: &mut [T]) -> T {
        match self.band.diagonal {
            Some(_) => self.tally.tridiagonal(self.shape.blocks),
            None => self.tally.dense(2 * (self.shape.blocks - 1)),
        }
        self.kernels.sweep(&self.band, x, y, self.scratch)
    }

    fn diagonal_form(&self, x: &[T]) -> f64 {
        match self.band.diagonal {
            Some(diagonal) => self.shape.diagonal_form(diagonal, x).abs(),
            None => self.kernels.sum_of_squares(x),
        }
    }
}
