//! The direct method: block `L D Lᵀ` from both ends at once, meeting in the middle.
//!
//! With `B` the coupling of a step to the next, and `D̃ = D − B D̃⁻¹ Bᵀ` from the step before:
//!
//! ```text
//! inwards:  g = b − B D̃⁻¹ g_before        outwards:  x = D̃⁻¹ (g − Bᵀ x_after)
//! ```
//!
//! After a set-up, the solves use `B` from the copy of the matrix that the residual needs anyway, so
//! that only the factors `D̃ = C Cᵀ` are stored beside it. A single solve needs no copy: it keeps
//! `W = B C⁻ᵀ` in its place, which halves the substitutions, and goes inwards while it factors.

use super::{Context, Engine, Monitor, Spec};

use crate::audit::{Entries, Place, Stored};
use crate::kernel::twin::{Chain, Failure, Sizes, Twin};
use crate::storage::Blocks;
use crate::tally::Tally;
use crate::workspace::{carve, times, total};
use crate::{Error, Scalar};

pub(crate) struct Cholesky<'a, T: 'static> {
    twin: Twin<T>,
    n: usize,
    chain: Chain<'a, T>,
    tally: &'a Tally,
}

impl<'a, T: Scalar> Cholesky<'a, T> {
    const fn lengths(spec: &Spec) -> [usize; 4] {
        let (sizes, middle) = (Sizes::of(spec.n), spec.blocks / 2);
        let (matrix, factor) = (sizes.matrix, sizes.factor);
        [times(middle + 1, matrix), times(middle, matrix), times(middle + 1, factor), matrix]
    }

    /// The scalars of the engine, and of one of its vectors.
    pub(crate) const fn size(spec: &Spec) -> [usize; 2] {
        let vector = times(spec.blocks / 2 + 1, Sizes::of(spec.n).vector);
        [total(&Self::lengths(spec)), times(vector.div_ceil(spec.width), spec.width)]
    }

    pub(crate) fn new(context: Context<'a, T>, memory: &'a mut [T]) -> Self {
        let Context { kernels, spec, tally, .. } = context;
        let [diagonal, coupling, factors, scratch] = carve(memory, Self::lengths(spec));
        let (twin, n, blocks) = (kernels.twin(spec.n, spec.blocks), spec.n, spec.blocks);
        let chain = Chain { blocks, diagonal, coupling, factors, scratch };
        Self { twin, n, chain, tally }
    }

    /// `v ← A⁻¹ v` for contiguous blocks, without a set-up. Returns a bound on their entries.
    pub(crate) fn solve_once(&mut self, from: &Blocks<T>, v: &mut [T]) -> Result<T, Failure> {
        self.tally.dense(2 * (self.chain.blocks - 1));
        self.tally.triangular(2 * self.chain.blocks);
        self.twin.solve_once(&mut self.chain, from.sources(), v)
    }

    /// `‖b − A x‖²` for those blocks, with the caller's own sign and vectors.
    pub(crate) fn residual_in_place(&mut self, from: &Blocks<T>, b: &[T], x: &[T]) -> f64 {
        self.tally.tridiagonal(self.chain.blocks);
        T::kernels().strided_residual(self.n, from.sources(), [b, x], self.chain.scratch)
    }

    fn count_solve(&self) {
        self.tally.dense(2 * (self.chain.blocks - 1));
        self.tally.triangular(4 * self.chain.blocks - 2);
    }

    /// Counts a residual, and clears what fills up the last register of `r`.
    fn begin_residual(&self, r: &mut [T]) {
        self.tally.tridiagonal(self.chain.blocks);
        r[(self.chain.middle() + 1) * self.twin.sizes.vector..].fill(T::ZERO);
    }
}

impl<T: Scalar> Engine<T> for Cholesky<'_, T> {
    fn setup(&mut self, from: &Blocks<T>) -> Result<(), Error> {
        self.twin.factor(&mut self.chain, from.sources()).map_err(|failure| match failure {
            Failure::NotFinite => Error::Overflow,
            Failure::Pivot(block) => Error::NotPositiveDefinite { block: Some(block) },
        })
    }

    fn is_direct(&self) -> bool {
        true
    }

    fn pack(&self, natural: &[T], scale: T, packed: &mut [T]) {
        self.twin.pack(self.chain.blocks, natural, scale, packed);
    }

    fn unpack(&self, packed: &[T], natural: &mut [T]) {
        self.twin.unpack(self.chain.blocks, packed, natural);
    }

    fn residual(&mut self, b: &[T], x: &[T], r: &mut [T]) -> f64 {
        self.begin_residual(r);
        self.twin.residual(&mut self.chain, b, x, r)
    }

    fn precondition(&mut self, v: &mut [T]) {
        self.count_solve();
        self.twin.solve(&mut self.chain, v, None);
    }

    fn solve_directly(&mut self, b: &[T], x: &mut [T], r: &mut [T]) -> f64 {
        self.count_solve();
        self.begin_residual(r);
        x.copy_from_slice(b);
        self.twin.solve(&mut self.chain, x, Some((b, r)))
    }

    fn solve(&mut self, v: &mut [T], _: &mut dyn Monitor) -> Result<(), Error> {
        self.precondition(v);
        Ok(())
    }

    fn show(&mut self, inspect: &mut dyn FnMut(&dyn Stored<T>)) {
        inspect(self);
    }
}

impl<T: Scalar> Stored<T> for Cholesky<'_, T> {
    fn sizes(&self) -> (usize, usize) {
        (self.n, self.chain.blocks)
    }

    fn place(&self, block: usize) -> Place<'_, T> {
        let (Sizes { vector, matrix, .. }, middle) = (self.twin.sizes, self.chain.middle());
        let (step, side) = if block <= middle { (block, 0) } else { (2 * middle - block, 1) };
        let entries = |data| Entries { data, row: 2, column: vector };
        // A top's `B` is its upper block transposed, and a bottom's is that of the block before it.
        let upper = (block + 1 < self.chain.blocks).then(|| match block < middle {
            true => entries(&self.chain.coupling[step * matrix..]).t(),
            false => entries(&self.chain.coupling[(step - 1) * matrix + 1..]),
        });
        let diagonal = entries(&self.chain.diagonal[step * matrix + side..]);
        Place { diagonal, upper, start: step * vector + side, step: 2 }
    }
}
