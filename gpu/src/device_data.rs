//! Systems that are already in device memory.

use crate::GpuError;
use polystair::{Error, Layout, Operand, Scalar};
use polystair_kernels::{Matrix, Shape};

/// A batch of matrices in device memory, in the caller's layout.
#[derive(Clone, Copy, Debug)]
pub struct DeviceMatrices<T> {
    diagonal: *const T,
    off_diagonal: *const T,
    layout: Layout,
    batch_strides: Option<[usize; 2]>,
}

impl<T: Scalar> DeviceMatrices<T> {
    /// The first matrix's blocks. In both arrays, each further matrix continues where the last
    /// one ends: after `N` and `N − 1` blocks.
    pub const fn new(diagonal: *const T, off_diagonal: *const T, layout: Layout) -> Self {
        Self { diagonal, off_diagonal, layout, batch_strides: None }
    }

    /// Consecutive matrices in the strips of [`MatrixView::mpcgpu`](polystair::MatrixView::mpcgpu).
    pub fn mpcgpu(block_size: usize, blocks: usize, strips: *const T) -> Self {
        let n = block_size;
        Self::strips(n, blocks, strips, [n.saturating_mul(n), 1, n])
    }

    /// Consecutive matrices in the strips of [`MatrixView::gato`](polystair::MatrixView::gato).
    pub fn gato(block_size: usize, blocks: usize, strips: *const T) -> Self {
        let n = block_size;
        Self::strips(n, blocks, strips, [n, n.saturating_mul(3), 1])
    }

    fn strips(n: usize, blocks: usize, strips: *const T, [slot, row, column]: [usize; 3]) -> Self {
        let strip = n.saturating_mul(n).saturating_mul(3);
        // A null pointer stays null, so that the solve can refuse it.
        let diagonal = if strips.is_null() { strips } else { strips.wrapping_add(slot) };
        let (layout, stride) = (Layout::strided(strip, row, column), strip.saturating_mul(blocks));
        Self::new(diagonal, diagonal.wrapping_add(slot), layout.negated())
            .with_batch_strides(stride, stride)
    }

    /// Sets the scalars from one matrix to the next in the two arrays. 0 repeats one matrix.
    #[must_use]
    pub const fn with_batch_strides(self, diagonal: usize, off_diagonal: usize) -> Self {
        Self { batch_strides: Some([diagonal, off_diagonal]), ..self }
    }

    pub(crate) fn for_kernel(&self, shape: &Shape) -> Result<Matrix<T>, GpuError> {
        let blocks = shape.blocks as usize;
        check_pointer(self.diagonal, Operand::Diagonal)?;
        if blocks > 1 {
            check_pointer(self.off_diagonal, Operand::OffDiagonal)?;
        }
        self.layout.span(shape.block_size as usize, blocks).ok_or(Error::TooLarge)?;
        let [block, row, column] = self.layout.strides();
        let dense = [block.saturating_mul(blocks), block * (blocks - 1)];
        let [diagonal, off_diagonal] = self.batch_strides.unwrap_or(dense);
        Ok(Matrix {
            diagonal: self.diagonal,
            off_diagonal: self.off_diagonal,
            diagonal_stride: diagonal as u64,
            off_diagonal_stride: off_diagonal as u64,
            block_stride: block as u64,
            row_stride: row as u64,
            column_stride: column as u64,
            lower: self.layout.is_lower().into(),
            negated: self.layout.is_negated().into(),
        })
    }
}

/// The right-hand sides and solutions of a batch, in device memory.
#[derive(Clone, Copy, Debug)]
pub struct DeviceVectors<T> {
    pub(crate) b: *const T,
    pub(crate) x: *mut T,
    pub(crate) count: usize,
    stride: Option<usize>,
}

impl<T: Scalar> DeviceVectors<T> {
    /// The vectors of `count` systems, one after another. `x` may be `b`.
    pub const fn new(b: *const T, x: *mut T, count: usize) -> Self {
        Self { b, x, count, stride: None }
    }

    /// Sets the scalars from one system's vector to the next one's, for vectors with padding.
    #[must_use]
    pub const fn with_stride(self, stride: usize) -> Self {
        Self { stride: Some(stride), ..self }
    }

    /// Checks the pointers, and that no two solutions overlap.
    pub(crate) fn checked_stride(&self, shape: &Shape) -> Result<u64, GpuError> {
        check_pointer(self.b, Operand::RightHandSide)?;
        check_pointer(self.x, Operand::Solution)?;
        let expected = shape.rows() as usize;
        match self.stride.unwrap_or(expected) {
            found if found < expected => {
                Err(Error::SizeMismatch { operand: Operand::Solution, expected, found }.into())
            }
            stride => Ok(stride as u64),
        }
    }
}

fn check_pointer<T>(pointer: *const T, operand: Operand) -> Result<(), GpuError> {
    if pointer.is_null() || !pointer.is_aligned() {
        return Err(GpuError::BadPointer(operand));
    }
    Ok(())
}
