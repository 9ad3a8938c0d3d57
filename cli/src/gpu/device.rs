//! The GPU as an [`Engine`].

use crate::Failure;
use crate::engine::Engine;
use polystair::{Layout, MatrixView, Method, Options, Report, Scalar};
use polystair_gpu::{Config, GpuError, GpuSolver};

/// The device sets up in the launch that solves, so this keeps the matrix until then.
struct Gpu<T> {
    solver: GpuSolver<T>,
    block_size: usize,
    blocks: usize,
    layout: Layout,
    diagonal: Vec<T>,
    off_diagonal: Vec<T>,
}

/// A solver on the GPU, with its memory, for matrices of `matrix`'s sizes.
pub fn engine<T: Scalar>(
    matrix: &MatrixView<T>,
    method: &Method,
) -> Result<Box<dyn Engine<T>>, Failure> {
    let (block_size, blocks, layout) = (matrix.block_size(), matrix.blocks(), matrix.layout());
    let solver = GpuSolver::new(&Config::new(block_size, blocks).with_method(*method))?;
    let (diagonal, off_diagonal) = (matrix.diagonal().into(), matrix.off_diagonal().into());
    Ok(Box::new(Gpu { solver, block_size, blocks, layout, diagonal, off_diagonal }))
}

impl<T: Scalar> Engine<T> for Gpu<T> {
    fn setup(&mut self, matrix: &MatrixView<T>, _: &Method) -> Result<(), Failure> {
        (self.block_size, self.blocks) = (matrix.block_size(), matrix.blocks());
        self.layout = matrix.layout();
        matrix.diagonal().clone_into(&mut self.diagonal);
        matrix.off_diagonal().clone_into(&mut self.off_diagonal);
        Ok(())
    }

    fn solve(&mut self, b: &[T], x: &mut [T], options: &Options) -> Result<Report, Failure> {
        let Self { block_size, blocks, layout, .. } = *self;
        let matrix =
            MatrixView::new(block_size, blocks, &self.diagonal, &self.off_diagonal, layout)?;
        Ok(self.solver.solve(&matrix, b, x, options)?)
    }

    fn workspace_bytes(&self) -> usize {
        self.solver.workspace_bytes()
    }

    fn simd(&self) -> String {
        self.solver.device_name().into()
    }
}

impl From<GpuError> for Failure {
    fn from(error: GpuError) -> Self {
        Self::new(error.name(), error)
    }
}
