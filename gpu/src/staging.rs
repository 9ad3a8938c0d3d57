//! Host data on its way to and from the kernels.

use crate::driver::Pinned;
use crate::{DeviceMatrices, DeviceVectors, GpuError};
use polystair::{Layout, MatrixView, Scalar};
use polystair_kernels::Shape;

/// Pinned memory for a whole batch. Blocks are column-major, so a warp reads them in order.
pub struct Staging<T> {
    n: usize,
    blocks: usize,
    capacity: usize,
    matrices: Pinned<T>,
    pub b: Pinned<T>,
    pub x: Pinned<T>,
}

impl<T: Scalar> Staging<T> {
    pub fn new(shape: &Shape, capacity: usize) -> Result<Self, GpuError> {
        let (n, blocks) = (shape.block_size as usize, shape.blocks as usize);
        let matrices = Pinned::new(capacity * (2 * blocks - 1) * n * n)?;
        let (b, x) = (Pinned::new(capacity * blocks * n)?, Pinned::new(capacity * blocks * n)?);
        Ok(Self { n, blocks, capacity, matrices, b, x })
    }

    /// Copies a batch, and returns where it is and how many matrices it has.
    pub fn pack<'a>(
        &mut self,
        matrices: impl IntoIterator<Item = MatrixView<'a, T>>,
    ) -> Result<(DeviceMatrices<T>, usize), GpuError> {
        let Self { n, blocks, capacity, .. } = *self;
        let (diagonal, stride) = (blocks * n * n, (2 * blocks - 1) * n * n);
        let mut slots = self.matrices.on_host().chunks_exact_mut(stride);
        let (mut count, mut negated) = (0, None);
        for matrix in matrices {
            let found = (matrix.block_size(), matrix.blocks());
            if found != (n, blocks) {
                return Err(GpuError::WrongSizes { expected: (n, blocks), found });
            }
            let layout = matrix.layout();
            if *negated.get_or_insert(layout.is_negated()) != layout.is_negated() {
                return Err(GpuError::MixedSigns);
            }
            let slot = slots.next().ok_or(GpuError::BatchTooLarge { capacity })?;
            let [block, row, column] = layout.strides();
            copy_blocks(n, matrix.diagonal(), [block, row, column], &mut slot[..diagonal]);
            let upper = if layout.is_lower() { [block, column, row] } else { [block, row, column] };
            copy_blocks(n, matrix.off_diagonal(), upper, &mut slot[diagonal..]);
            count += 1;
        }
        let layout = match negated.ok_or(GpuError::EmptyBatch)? {
            true => Layout::column_major(n).negated(),
            false => Layout::column_major(n),
        };
        let start = self.matrices.on_device();
        let packed = DeviceMatrices::new(start, start.wrapping_add(diagonal), layout);
        Ok((packed.with_batch_strides(stride, stride), count))
    }

    pub fn vectors(&self, count: usize) -> DeviceVectors<T> {
        DeviceVectors::new(self.b.on_device(), self.x.on_device(), count)
    }
}

fn copy_blocks<T: Copy>(
    n: usize,
    source: &[T],
    [block, row, column]: [usize; 3],
    target: &mut [T],
) {
    for (k, target) in target.chunks_exact_mut(n * n).enumerate() {
        for (j, target) in target.chunks_exact_mut(n).enumerate() {
            let source = &source[k * block + j * column..];
            if row == 1 {
                target.copy_from_slice(&source[..n]);
            } else {
                target.iter_mut().enumerate().for_each(|(i, entry)| *entry = source[i * row]);
            }
        }
    }
}
