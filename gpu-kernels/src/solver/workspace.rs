//! The arrays of one system, in the order that [`Shape`] counts them.

use super::real::Real;
use super::tall::{Line, Tall};
use crate::primitives::opaque;
use crate::Shape;

/// One system's memory. The reduction works in place: a block keeps its index on every level, and
/// what belongs to it is final once it is eliminated.
#[derive(Clone, Copy)]
pub struct Workspace<T> {
    pub shape: Shape,
    start: *mut T,
}

impl<T: Real> Workspace<T> {
    #[inline(always)]
    pub fn new(shape: Shape, start: *mut T) -> Self {
        Self { shape, start }
    }

    /// The same workspace, for a phase whose addresses should hold no registers outside it.
    #[inline(always)]
    pub unsafe fn for_phase(&self) -> Self {
        let (block_size, blocks) = (opaque(self.shape.block_size), opaque(self.shape.blocks));
        Self { shape: Shape { block_size, blocks, ..self.shape }, ..*self }
    }

    #[inline(always)]
    fn matrix(&self, index: u32) -> Tall<T> {
        Tall::new(self.start, self.shape.rows()).skip_columns(index * self.shape.block_size)
    }

    #[inline(always)]
    fn vector(&self, index: u32) -> Line<T> {
        self.matrix(Shape::MATRICES).column(index)
    }

    /// The caller's `A_{k,k}`.
    #[inline(always)]
    pub fn diagonal(&self) -> Tall<T> {
        self.matrix(0)
    }

    /// The caller's `A_{k,k+1}`.
    #[inline(always)]
    pub fn upper(&self) -> Tall<T> {
        self.matrix(1)
    }

    /// The lower triangle of the Cholesky factor `L_k`.
    #[inline(always)]
    pub fn factor(&self) -> Tall<T> {
        self.matrix(2)
    }

    /// The level's diagonal block until block `k` is factored, and then `L_k⁻ᵀ`.
    #[inline(always)]
    pub fn pivot(&self) -> Tall<T> {
        self.matrix(3)
    }

    /// The level's block above the diagonal in column `k`, or 0. Factoring multiplies it by `L_k⁻ᵀ`.
    /// It follows [`pivot`](Self::pivot).
    #[inline(always)]
    pub fn above(&self) -> Tall<T> {
        self.matrix(4)
    }

    /// As [`above`](Self::above), which it follows, for the block below the diagonal.
    #[inline(always)]
    pub fn below(&self) -> Tall<T> {
        self.matrix(5)
    }

    #[inline(always)]
    pub fn rhs(&self) -> Line<T> {
        self.vector(0)
    }

    /// `b − Ax`, which the sweeps then use as scratch.
    #[inline(always)]
    pub fn residual(&self) -> Line<T> {
        self.vector(1)
    }

    /// The result of the forward sweep.
    #[inline(always)]
    pub fn swept(&self) -> Line<T> {
        self.vector(2)
    }

    /// Room for the best `x` so far and for the next one to try: `which` is 0 or 1.
    #[inline(always)]
    pub fn solution(&self, which: u32) -> Line<T> {
        self.vector(3 + which)
    }

    /// The iteration's bands, followed by its vectors.
    #[inline(always)]
    pub fn iteration(&self) -> Tall<T> {
        let start = self.start.wrapping_add(self.shape.iteration_offset() as usize);
        Tall::new(start, self.shape.remaining() * self.shape.block_size)
    }
}
