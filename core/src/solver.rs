//! The one interface to every method.

use crate::{Error, MatrixView, Method, Options, Progress, Report, Scalar};
use core::marker::PhantomData;
use core::ops::ControlFlow;

/// The bytes that a solver needs for `method` on up to `blocks` blocks of `block_size` rows, at any
/// alignment, or `usize::MAX` where that is too large to address.
pub const fn workspace_bytes<T: Scalar>(block_size: usize, blocks: usize, _: &Method) -> usize {
    8 * block_size * block_size * blocks * size_of::<T>()
}

/// The instruction set that the kernels use on this CPU: `avx512`, `avx2`, `neon` or `portable`.
pub fn simd() -> &'static str {
    "portable"
}

/// A solver that owns `BYTES` of memory, and can be a `static`. [`workspace_bytes`] gives `BYTES`.
pub type Solver<T, const BYTES: usize> = SolverIn<T, [u8; BYTES]>;

/// A solver over the caller's memory, of any alignment and content.
pub type SolverView<'a, T> = SolverIn<T, &'a mut [u8]>;

/// A solver in the memory `M`: see [`Solver`] and [`SolverView`]. A `Vec<u8>` serves as well.
pub struct SolverIn<T, M> {
    memory: M,
    scalar: PhantomData<T>,
}

impl<T: Scalar, const BYTES: usize> Solver<T, BYTES> {
    /// A solver that is not set up yet.
    #[allow(clippy::new_without_default)]
    pub const fn new() -> Self {
        Self::new_in([0; BYTES])
    }
}

impl<T: Scalar, M: AsMut<[u8]>> SolverIn<T, M> {
    /// A solver in `memory` that is not set up yet.
    pub const fn new_in(memory: M) -> Self {
        Self { memory, scalar: PhantomData }
    }

    /// Copies `matrix` and prepares `method` for it. Sizes and method may differ from call to call.
    pub fn setup(&mut self, matrix: &MatrixView<T>, method: &Method) -> Result<(), Error> {
        let _ = (self.memory.as_mut(), matrix, method);
        Err(Error::NotSetUp)
    }

    /// Solves `A x = b` for the matrix of the last set-up.
    pub fn solve(&mut self, b: &[T], x: &mut [T], options: &Options) -> Result<Report, Error> {
        let _ = (b, x, options);
        Err(Error::NotSetUp)
    }

    /// As [`solve`](Self::solve), and shows each iteration to `observer`, which may stop the solve.
    pub fn solve_observed(
        &mut self,
        b: &[T],
        x: &mut [T],
        options: &Options,
        observer: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Report, Error> {
        let _ = (b, x, options, observer);
        Err(Error::NotSetUp)
    }

    /// `z = M⁻¹ r`: the method's symmetric approximation of the inverse of the caller's matrix.
    pub fn precondition(&mut self, r: &[T], z: &mut [T]) -> Result<(), Error> {
        let _ = (r, z);
        Err(Error::NotSetUp)
    }
}
