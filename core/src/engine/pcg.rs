//! The paper's method: conjugate gradients with the polynomial stair preconditioner, on `A` scaled
//! to a unit diagonal. That leaves the iterates as they are.

use super::{Context, Engine, Monitor, Spec};
use crate::audit::Stored;
use crate::band;
use crate::cg::{self, Inverse};
use crate::polynomial::Preconditioner;
use crate::scaling::{Gauge, Scaling};
use crate::stair::Stair;
use crate::storage::{Batched, Blocks, Shape};
use crate::workspace::{carve, larger, times, total};
use crate::{Error, Scalar};

pub(crate) struct Pcg<'a, T: 'static> {
    context: Context<'a, T>,
    matrix: Batched<'a, T>,
    scaling: Scaling<'a, T>,
    stair: Stair<'a, T>,
    scratch: &'a mut [T],
}

const fn shape(spec: &Spec) -> Shape {
    Shape::plain(spec.n, spec.blocks, spec.width)
}

/// The scratch of the iteration, of `A`, of `G` and of the polynomial.
const fn iteration_scratch(spec: &Spec) -> [usize; 4] {
    let (vector, band) = (shape(spec).vectors(), band::scratch(shape(spec)));
    [times(3, vector), band, band, spec.polynomial.scratch(vector)]
}

impl<'a, T: Scalar> Pcg<'a, T> {
    const fn lengths(spec: &Spec) -> [usize; 4] {
        let shape = shape(spec);
        let blockwise = larger(&Stair::<T>::scratch(shape), &Batched::<T>::residual_scratch(shape));
        [
            Batched::<T>::length(shape),
            Scaling::<T>::length(shape),
            Stair::<T>::length(shape, spec.weight, spec.polynomial.order),
            larger(&[blockwise], &iteration_scratch(spec)),
        ]
    }

    /// The scalars of the engine, and of one of its vectors.
    pub(crate) const fn size(spec: &Spec) -> [usize; 2] {
        [total(&Self::lengths(spec)), shape(spec).vectors()]
    }

    pub(crate) fn new(context: Context<'a, T>, memory: &'a mut [T]) -> Self {
        let spec = context.spec;
        let [matrix, factors, stair, scratch] = carve(memory, Self::lengths(spec));
        let matrix = Batched::new(context.kernels, shape(spec), matrix);
        let stair = Stair::new(&matrix, spec.weight, spec.polynomial.order, stair);
        let scaling = Scaling { kernels: context.kernels, shape: shape(spec), factors };
        Self { context, matrix, scaling, stair, scratch }
    }

    /// `v ← A⁻¹ v`: as nearly as the monitor asks, or without one as nearly as `M⁻¹` gives.
    fn run(&mut self, v: &mut [T], monitor: Option<&mut dyn Monitor>) -> Result<(), Error> {
        let (&Context { kernels, spec, given, tally }, scaling) = (&self.context, &self.scaling);
        let [iteration, of_a, of_g, scratch] = carve(self.scratch, iteration_scratch(spec));
        let (splitting, polynomial) = (self.stair.splitting(of_g, tally), spec.polynomial);
        let mut m = Preconditioner { kernels, splitting, polynomial, given, scratch };
        scaling.enter(v, tally);
        if let Some(monitor) = monitor {
            let (mut a, mut gauge) = (self.stair.matrix(of_a, tally), Gauge::new(monitor.target()));
            cg::solve(kernels, &mut a, Some(&mut m), [v, iteration], |r, rr| {
                monitor.step(gauge.estimate(rr, || scaling.lifted_norm(r, [0, 1], tally)))
            })?;
        } else {
            let r = &mut iteration[..v.len()];
            r.copy_from_slice(v);
            m.apply(r, v);
        }
        scaling.leave(v, tally);
        Ok(())
    }
}

impl<T: Scalar> Engine<T> for Pcg<'_, T> {
    fn setup(&mut self, blocks: &Blocks<T>) -> Result<(), Error> {
        self.matrix.fill(blocks)?;
        for g in 0..self.matrix.shape.chain {
            self.matrix.factor(g, self.matrix.diagonal(g), self.scaling.factor_mut(g))?;
        }
        self.stair.form(&self.matrix, &self.scaling, self.scratch);
        Ok(())
    }

    fn is_direct(&self) -> bool {
        false
    }

    fn pack(&self, natural: &[T], scale: T, packed: &mut [T]) {
        self.matrix.shape.pack(natural, scale, packed);
    }

    fn unpack(&self, packed: &[T], natural: &mut [T]) {
        self.matrix.shape.unpack(packed, natural);
    }

    fn residual(&mut self, b: &[T], x: &[T], r: &mut [T]) -> f64 {
        self.context.tally.tridiagonal(self.matrix.shape.blocks);
        self.matrix.residual(b, x, r, self.scratch)
    }

    fn precondition(&mut self, v: &mut [T]) {
        // Only an iteration can fail.
        _ = self.run(v, None);
    }

    fn solve(&mut self, v: &mut [T], monitor: &mut dyn Monitor) -> Result<(), Error> {
        self.run(v, Some(monitor))
    }

    fn show(&mut self, inspect: &mut dyn FnMut(&dyn Stored<T>)) {
        inspect(&self.matrix);
    }
}
