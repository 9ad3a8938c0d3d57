//! The three methods, each laid out over its workspace, behind what they have in common.

mod cholesky;
mod pcg;
mod reduced;
mod scaled;

pub(crate) use cholesky::Cholesky;
pub(crate) use pcg::Pcg;
pub(crate) use reduced::Reduced;

use crate::audit::Stored;
use crate::kernel::Kernels;
use crate::polynomial::Polynomial;
use crate::storage::Blocks;
use crate::tally::Tally;
use crate::{Algorithm, Error, Method};
use core::ops::ControlFlow;

/// All that decides how a workspace is laid out.
#[derive(Clone, Copy)]
pub(crate) struct Spec {
    pub(crate) n: usize,
    pub(crate) blocks: usize,
    /// The lanes of a register.
    pub(crate) width: usize,
    pub(crate) algorithm: Algorithm,
    pub(crate) weight: f64,
    pub(crate) levels: usize,
    pub(crate) polynomial: Polynomial,
}

impl Spec {
    pub(crate) const fn new(n: usize, blocks: usize, width: usize, method: &Method) -> Self {
        let (algorithm, weight, levels) = (method.algorithm(), method.weight(), method.levels());
        Self { n, blocks, width, algorithm, weight, levels, polynomial: Polynomial::of(method) }
    }
}

/// What an engine is built from.
pub(crate) struct Context<'a, T: 'static> {
    pub(crate) kernels: &'static Kernels<T>,
    pub(crate) spec: &'a Spec,
    /// The polynomial's given coefficients.
    pub(crate) given: &'a [T],
    pub(crate) tally: &'a Tally,
}

/// Follows an iteration, in the units of the vector that it runs on.
pub(crate) trait Monitor {
    /// The residual norm at which the iteration will be ended.
    fn target(&self) -> f64;

    /// Takes the estimated residual norm after an iteration.
    fn step(&mut self, estimate: f64) -> ControlFlow<()>;
}

/// A method with its copy of the matrix. Vectors are in the engine's own layout, in which padding
/// is zero, so that their sums and norms need no more than their length.
pub(crate) trait Engine<T: Copy> {
    /// Copies and prepares the matrix. An entry that is not finite may show as any error.
    fn setup(&mut self, blocks: &Blocks<T>) -> Result<(), Error>;

    /// Whether [`Self::precondition`] is `A⁻¹` itself.
    fn is_direct(&self) -> bool;

    /// `packed ← scale · natural`.
    fn pack(&self, natural: &[T], scale: T, packed: &mut [T]);

    fn unpack(&self, packed: &[T], natural: &mut [T]);

    /// `r ← b − A x`, summed in `f64`. Returns `rᵀr`.
    fn residual(&mut self, b: &[T], x: &[T], r: &mut [T]) -> f64;

    /// `v ← M⁻¹ v`.
    fn precondition(&mut self, v: &mut [T]);

    /// `x ← M⁻¹ b`, and then its [`Self::residual`].
    fn solve_directly(&mut self, b: &[T], x: &mut [T], r: &mut [T]) -> f64 {
        x.copy_from_slice(b);
        self.precondition(x);
        self.residual(b, x, r)
    }

    /// `v ← A⁻¹ v`, as nearly as the monitor asks.
    fn solve(&mut self, v: &mut [T], monitor: &mut dyn Monitor) -> Result<(), Error>;

    /// Shows the copy of the matrix to `inspect`.
    fn show(&mut self, inspect: &mut dyn FnMut(&dyn Stored<T>));
}
