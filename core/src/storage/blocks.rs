//! The positive definite matrix behind a view, as the kernels read it.

use super::{MatrixView, Shape};
use crate::kernel::{Source, Sources};
use crate::{Error, Operand, Scalar};

/// Diagonal and upper blocks in strided memory, with the sign that makes them positive definite.
#[derive(Clone, Copy)]
pub(crate) struct Blocks<'a, T> {
    pub(crate) diagonal: Source<'a, T>,
    pub(crate) upper: Source<'a, T>,
    stride: usize,
    /// After this many blocks, the next lies one scalar past the first.
    period: usize,
}

impl<'a, T: Scalar> Blocks<'a, T> {
    pub(crate) fn of_view(view: &MatrixView<'a, T>) -> Self {
        let [stride, row, column] = view.layout().strides();
        let scale = if view.layout().is_negated() { -T::ONE } else { T::ONE };
        let source = |data| Source { data, row, column, scale };
        let off_diagonal = source(view.off_diagonal());
        let upper = if view.layout().is_lower() { off_diagonal.t() } else { off_diagonal };
        Self { diagonal: source(view.diagonal()), upper, stride, period: usize::MAX }
    }

    /// The blocks of batches in a shape without a head.
    pub(crate) fn of_batches(shape: Shape, diagonal: &'a [T], upper: &'a [T]) -> Self {
        let source =
            |data| Source { data, row: shape.vector(), column: shape.width, scale: T::ONE };
        let (stride, period) = (shape.matrix(), shape.chain);
        Self { diagonal: source(diagonal), upper: source(upper), stride, period }
    }

    /// The blocks of a view, for the direct method.
    pub(crate) fn sources(&self) -> Sources<'a, T> {
        assert!(self.period == usize::MAX);
        ([self.diagonal, self.upper], self.stride)
    }

    /// Where block `k` starts, in either source.
    #[inline]
    pub(crate) fn start(&self, k: usize) -> usize {
        if k < self.period {
            k * self.stride
        } else {
            k % self.period * self.stride + k / self.period
        }
    }

    /// The largest leading entry of `blocks` diagonal blocks: the order of the matrix's magnitude.
    pub(crate) fn magnitude(&self, blocks: usize) -> f64 {
        let leading = |k| self.diagonal.data[self.start(k)].magnitude();
        (0..blocks).map(leading).fold(T::ZERO, |most, x| if x > most { x } else { most }).wide()
    }

    /// Fails with the first block that holds a NaN or an infinity.
    #[cold]
    pub(crate) fn check_finite(&self, n: usize, blocks: usize) -> Result<(), Error> {
        for block in 0..blocks {
            let sources = [(self.diagonal, Operand::Diagonal), (self.upper, Operand::OffDiagonal)];
            for (source, operand) in sources.into_iter().take(blocks - block) {
                let entry =
                    |i, j| source.data[self.start(block) + i * source.row + j * source.column];
                if !(0..n).all(|i| (0..n).all(|j| T::finite(entry(i, j)))) {
                    return Err(Error::NotFinite { operand, block });
                }
            }
        }
        Ok(())
    }
}

/// Whether a block is symmetric to half the precision's digits, measured against its diagonal.
#[cold]
pub(crate) fn is_symmetric<T: Scalar>(n: usize, entry: impl Fn(usize, usize) -> T) -> bool {
    let scale = |i| entry(i, i).magnitude().root();
    let close =
        |i, j| (entry(i, j) - entry(j, i)).magnitude() <= T::EPSILON.root() * scale(i) * scale(j);
    (0..n).all(|i| (0..i).all(|j| close(i, j)))
}
