//! The paper's method: conjugate gradients on `A`, with the polynomial stair preconditioner.

use super::{Context, Engine, Monitor, Spec};
use crate::audit::Stored;
use crate::band::{self, BandOperator};
use crate::cg::{self, Inverse, Operator};
use crate::polynomial::Preconditioner;
use crate::stair::Stair;
use crate::storage::{Batched, Blocks, Shape};
use crate::workspace::{carve, larger, times, total};
use crate::{Error, Scalar};

pub(crate) struct Pcg<'a, T: 'static> {
    context: Context<'a, T>,
    matrix: Batched<'a, T>,
    stair: Stair<'a, T>,
    scratch: &'a mut [T],
}

const fn shape(spec: &Spec) -> Shape {
    Shape::plain(spec.n, spec.blocks, spec.width)
}

/// The residual, then the scratch of the iteration, of `A`, of `G` and of the polynomial.
const fn iteration_scratch(spec: &Spec) -> [usize; 5] {
    let (vector, band) = (shape(spec).vectors(), band::scratch(shape(spec)));
    [vector, times(2, vector), band, band, spec.polynomial.scratch(vector)]
}

impl<'a, T: Scalar> Pcg<'a, T> {
    const fn lengths(spec: &Spec) -> [usize; 3] {
        let shape = shape(spec);
        let blockwise = larger(&Stair::<T>::scratch(shape), &Batched::<T>::residual_scratch(shape));
        [
            Batched::<T>::length(shape),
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
        let [matrix, stair, scratch] = carve(memory, Self::lengths(spec));
        let matrix = Batched::new(context.kernels, shape(spec), matrix);
        let stair = Stair::new(&matrix, spec.weight, spec.polynomial.order, stair);
        Self { context, matrix, stair, scratch }
    }

    /// `A`, `M⁻¹`, a vector, and the scratch of an iteration.
    fn operators(&mut self) -> (impl Operator<T>, impl Inverse<T>, &mut [T], &mut [T]) {
        let Context { kernels, spec, given, tally } = self.context;
        let [r, iteration, of_a, of_g, scratch] = carve(self.scratch, iteration_scratch(spec));
        let (shape, band) = (self.matrix.shape, self.matrix.band());
        let a = BandOperator { kernels, shape, band, scratch: of_a, tally };
        let splitting = self.stair.splitting(of_g, tally);
        let m = Preconditioner { kernels, splitting, polynomial: spec.polynomial, given, scratch };
        (a, m, r, iteration)
    }
}

impl<T: Scalar> Engine<T> for Pcg<'_, T> {
    fn setup(&mut self, blocks: &Blocks<T>) -> Result<(), Error> {
        self.matrix.fill(blocks)?;
        self.stair.form(&self.matrix, self.scratch)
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
        let (_, mut m, r, _) = self.operators();
        r.copy_from_slice(v);
        m.apply(r, v);
    }

    fn solve(&mut self, v: &mut [T], monitor: &mut dyn Monitor) -> Result<(), Error> {
        let k = self.context.kernels;
        let (mut a, mut m, r, scratch) = self.operators();
        r.copy_from_slice(v);
        cg::solve(k, &mut a, Some(&mut m), [v, r, scratch], |_, rr| monitor.step(rr.root().wide()))
    }

    fn show(&mut self, inspect: &mut dyn FnMut(&dyn Stored<T>)) {
        inspect(&self.matrix);
    }
}
