//! The direct method: block `L D Lᵀ` from both ends at once, meeting in the middle.
//!
//! Step `s` holds block `s` as its top, and its mirror image about the middle block as its bottom.
//! With `B` the coupling of a step to the next, and `D̃ = D − B D̃⁻¹ Bᵀ` from the step before:
//!
//! ```text
//! inwards:  y = D̃⁻¹ (b − B y_before)        outwards:  x = y − D̃⁻¹ Bᵀ x_after
//! ```
//!
//! The last step is the middle block, of which the top holds `D` and `b`, and both hold `x`. Where
//! the blocks are even in number, the first bottom is a spare: coupled to nothing, with `b = 0`.

use super::{Context, Engine, Monitor, Spec};
use crate::kernel::Source;
use crate::kernel::twin::{Sizes, Twin};
use crate::storage::{Blocks, is_symmetric};
use crate::tally::Tally;
use crate::workspace::{carve, chunk, chunk_mut, times, total};
use crate::{Error, Scalar};

pub(crate) struct Cholesky<'a, T: 'static> {
    twin: Twin<T>,
    n: usize,
    blocks: usize,
    diagonal: &'a mut [T],
    coupling: &'a mut [T],
    factors: &'a mut [T],
    front: &'a mut [T],
    tally: &'a Tally,
}

impl<'a, T: Scalar> Cholesky<'a, T> {
    const fn lengths(spec: &Spec) -> [usize; 4] {
        let (sizes, middle) = (Sizes::of(spec.n), spec.blocks / 2);
        let (matrix, factor) = (sizes.matrix, sizes.factor);
        [times(middle + 1, matrix), times(middle, matrix), times(middle + 1, factor), sizes.front]
    }

    /// The scalars of the engine, and of one of its vectors.
    pub(crate) const fn size(spec: &Spec) -> [usize; 2] {
        let vector = times(spec.blocks / 2 + 1, Sizes::of(spec.n).vector);
        [total(&Self::lengths(spec)), times(vector.div_ceil(spec.width), spec.width)]
    }

    pub(crate) fn new(context: Context<'a, T>, memory: &'a mut [T]) -> Self {
        let Context { kernels, spec, tally, .. } = context;
        let [diagonal, coupling, factors, front] = carve(memory, Self::lengths(spec));
        let (twin, n, blocks) = (kernels.twin(spec.n), spec.n, spec.blocks);
        Self { twin, n, blocks, diagonal, coupling, factors, front, tally }
    }

    /// The step of the middle block, which is also its index.
    fn middle(&self) -> usize {
        self.blocks / 2
    }

    /// The bottom block of a step, unless it is the spare or the middle.
    fn bottom(&self, step: usize) -> Option<usize> {
        Some(2 * self.middle() - step).filter(|&block| block > step && block < self.blocks)
    }

    /// The step and the chain of a block.
    fn place(&self, block: usize) -> (usize, usize) {
        if block <= self.middle() { (block, 0) } else { (2 * self.middle() - block, 1) }
    }
}

impl<T: Scalar> Engine<T> for Cholesky<'_, T> {
    fn setup(&mut self, from: &Blocks<T>) -> Result<(), Error> {
        let (twin, sizes, middle) = (self.twin, self.twin.sizes, self.middle());
        let nothing = |(source, start)| (Source { scale: T::ZERO, ..source }, start);
        for step in 0..=middle {
            let bottom = self.bottom(step);
            let diagonal = chunk_mut(self.diagonal, sizes.matrix, step);
            let top = (from.diagonal, from.start(step));
            let mirror = match bottom {
                Some(block) => (from.diagonal, from.start(block)),
                None if step == middle => nothing(top),
                None => top,
            };
            let mut finite = twin.pack([top, mirror], T::ONE, diagonal);
            let coupling = (step < middle).then(|| {
                let coupling = chunk_mut(self.coupling, sizes.matrix, step);
                let top = (from.upper.t(), from.start(step));
                let mirror =
                    bottom.map_or(nothing(top), |block| (from.upper, from.start(block - 1)));
                finite &= twin.pack([top, mirror], T::ZERO, coupling);
                &*coupling
            });
            if !finite {
                return Err(Error::Overflow);
            }
            let factor = chunk_mut(self.factors, sizes.factor, step);
            twin.eliminate(step == 0, diagonal, coupling, factor, self.front).map_err(|chain| {
                Error::NotPositiveDefinite { block: bottom.filter(|_| chain == 1).or(Some(step)) }
            })?;
        }
        Ok(())
    }

    fn is_direct(&self) -> bool {
        true
    }

    fn pack(&self, natural: &[T], scale: T, packed: &mut [T]) {
        packed.fill(T::ZERO);
        for (block, values) in natural.chunks(self.n).enumerate() {
            let (step, chain) = self.place(block);
            let pairs = chunk_mut(packed, self.twin.sizes.vector, step).as_chunks_mut::<2>().0;
            pairs.iter_mut().zip(values).for_each(|(pair, &value)| pair[chain] = scale * value);
        }
    }

    fn unpack(&self, packed: &[T], natural: &mut [T]) {
        for (block, values) in natural.chunks_mut(self.n).enumerate() {
            let (step, chain) = self.place(block);
            let pairs = chunk(packed, self.twin.sizes.vector, step).as_chunks::<2>().0;
            values.iter_mut().zip(pairs).for_each(|(value, pair)| *value = pair[chain]);
        }
    }

    fn residual(&mut self, b: &[T], x: &[T], r: &mut [T]) -> f64 {
        let (Sizes { vector, matrix, .. }, middle) = (self.twin.sizes, self.middle());
        let link = |step, to| (chunk(self.coupling, matrix, step), chunk(x, vector, to));
        r[(middle + 1) * vector..].fill(T::ZERO);
        self.tally.tridiagonal(self.blocks);
        let row = |step| {
            let own = (chunk(self.diagonal, matrix, step), chunk(x, vector, step));
            let before = (step > 0).then(|| link(step - 1, step - 1));
            let after = (step < middle).then(|| link(step, step + 1));
            self.twin.residual(
                chunk(b, vector, step),
                before,
                own,
                after,
                chunk_mut(r, vector, step),
            )
        };
        (0..=middle).map(row).sum()
    }

    fn precondition(&mut self, v: &mut [T]) {
        let (Sizes { vector, matrix, factor, .. }, middle) = (self.twin.sizes, self.middle());
        let coupling = |step| chunk(self.coupling, matrix, step);
        for step in 0..=middle {
            let (done, y) = v.split_at_mut(step * vector);
            let before = (step > 0).then(|| (coupling(step - 1), chunk(done, vector, step - 1)));
            self.twin.forward(chunk(self.factors, factor, step), before, y, step == middle);
        }
        for step in (0..middle).rev() {
            let (y, done) = v[step * vector..].split_at_mut(vector);
            self.twin.backward(
                chunk(self.factors, factor, step),
                (coupling(step), done),
                y,
                self.front,
            );
        }
        self.tally.dense(2 * (self.blocks - 1));
        self.tally.triangular(4 * self.blocks - 2);
    }

    fn solve(&mut self, v: &mut [T], _: &mut dyn Monitor) -> Result<(), Error> {
        self.precondition(v);
        Ok(())
    }

    fn unsymmetric_block(&mut self) -> Option<usize> {
        let Sizes { vector, matrix, .. } = self.twin.sizes;
        (0..self.blocks).find(|&block| {
            let (step, chain) = self.place(block);
            !is_symmetric(self.n, |i, j| self.diagonal[step * matrix + j * vector + 2 * i + chain])
        })
    }
}
