//! The paper's multi-splitting, in closed form. With `D` the block diagonal and `J = D⁻¹(A − D)`,
//!
//! ```text
//! G = (I − a J) D⁻¹        H = I − G A = (a − 1) J + a J²
//! ```
//!
//! `J` has the diagonals ±1, and `J²` the diagonals 0 and ±2. Only those that count are applied.

use crate::band::BandOperator;
use crate::cg::Operator;
use crate::kernel::{Band, Batch, BatchMut, Kernels, Rotation, Update};
use crate::polynomial::Splitting;
use crate::storage::{Batched, Shape};
use crate::tally::Tally;
use crate::workspace::{carve, chunk, chunk_mut, total};
use crate::{Error, Scalar};

/// The blocks of `G` and `H`, each in the place of its row in a plain shape. What the weight or the
/// order does not need is empty.
pub(crate) struct Stair<'a, T: 'static> {
    kernels: &'static Kernels<T>,
    shape: Shape,
    weight: f64,
    inverse: &'a mut [T],
    g_upper: &'a mut [T],
    /// The diagonals −1 and 1 of `J`.
    j: [&'a mut [T]; 2],
    /// The diagonals −2, 0 and 2 of `J²`.
    j_squared: [&'a mut [T]; 3],
}

impl<'a, T: Scalar> Stair<'a, T> {
    const fn lengths(shape: Shape, weight: f64, order: usize) -> [usize; 7] {
        let all = shape.matrices();
        let stairs = if weight > 0.0 { all } else { 0 };
        let (j, squared) = if order > 1 { (all, stairs) } else { (0, 0) };
        [all, stairs, j, j, squared, squared, squared]
    }

    pub(crate) const fn length(shape: Shape, weight: f64, order: usize) -> usize {
        total(&Self::lengths(shape, weight, order))
    }

    /// The scratch of [`Self::form`].
    pub(crate) const fn scratch(shape: Shape) -> [usize; 2] {
        [shape.matrix(); 2]
    }

    pub(crate) fn new(a: &Batched<T>, weight: f64, order: usize, memory: &'a mut [T]) -> Self {
        let [inverse, g_upper, j0, j1, s0, s1, s2] =
            carve(memory, Self::lengths(a.shape, weight, order));
        let (kernels, shape) = (a.kernels, a.shape);
        Self { kernels, shape, weight, inverse, g_upper, j: [j0, j1], j_squared: [s0, s1, s2] }
    }

    /// Computes the blocks.
    pub(crate) fn form(&mut self, a: &Batched<T>, scratch: &mut [T]) -> Result<(), Error> {
        let (k, Shape { n, width, chain, .. }, size) =
            (self.kernels, self.shape, self.shape.matrix());
        let [first, second] = carve(scratch, Self::scratch(self.shape));
        for g in 0..chain {
            // D⁻¹ = Y Yᵀ with Y = L⁻ᵀ.
            a.factor(g, a.diagonal(g), first)?;
            second.fill(T::ZERO);
            (0..n).for_each(|i| chunk_mut(second, width, i * (n + 1)).fill(T::ONE));
            k.divide(first, BatchMut::new(second, n, n));
            let inverse = chunk_mut(self.inverse, size, g);
            inverse.fill(T::ZERO);
            let y = a.square(second);
            k.multiply(Update::AddLower, T::ONE, y, y.t(), BatchMut::new(inverse, n, n));
            k.mirror(BatchMut::new(inverse, n, n));
        }
        let (has_stairs, has_h) = (!self.g_upper.is_empty(), !self.j[0].is_empty());
        let [j_lower, j_upper] = &mut self.j;
        for g in (0..chain).filter(|_| has_stairs || has_h) {
            let inverse = chunk(self.inverse, size, g);
            let j = if has_h { chunk_mut(j_upper, size, g) } else { &mut *first };
            k.multiply(
                Update::Assign,
                T::ONE,
                a.square(inverse),
                a.square(a.upper(g)),
                BatchMut::new(j, n, n),
            );
            if has_stairs {
                let next = a.square(neighbour(k, self.inverse, chain, g, 1, second));
                let to = BatchMut::new(chunk_mut(self.g_upper, size, g), n, n);
                k.multiply(Update::Assign, T::narrow(-self.weight), a.square(j), next, to);
            }
            if has_h {
                let before = a.square(neighbour(k, a.band().upper, chain, g, -1, second));
                let to = BatchMut::new(chunk_mut(j_lower, size, g), n, n);
                k.multiply(Update::Assign, T::ONE, a.square(inverse), before.t(), to);
            }
        }
        for g in (0..chain).filter(|_| has_stairs && has_h) {
            // A step of J to either side, and then another.
            for (side, onward, update) in [
                (0, 0, Update::Assign),
                (0, 1, Update::Assign),
                (1, 0, Update::Add),
                (1, 1, Update::Assign),
            ] {
                let right = neighbour(k, self.j[onward], chain, g, [-1, 1][side], first);
                let to = BatchMut::new(chunk_mut(self.j_squared[side + onward], size, g), n, n);
                k.multiply(
                    update,
                    T::ONE,
                    a.square(chunk(self.j[side], size, g)),
                    a.square(right),
                    to,
                );
            }
        }
        Ok(())
    }

    /// `G` and `H` as operators, with the scratch of a [`BandOperator`].
    pub(crate) fn splitting<'b>(
        &'b self,
        scratch: &'b mut [T],
        tally: &'b Tally,
    ) -> impl Splitting<T> + 'b {
        let band = Band { n: self.shape.n, diagonal: Some(&*self.inverse), upper: self.g_upper };
        let g = BandOperator { kernels: self.kernels, shape: self.shape, band, scratch, tally };
        Products { stair: self, g }
    }
}

/// The batch of the blocks `offset` after those of batch `g`, where `data` has `chain` batches. Past
/// either end of the chain it is rotated into `scratch`; lanes that have no such block get another,
/// which meets a zero coupling.
fn neighbour<'a, T: Scalar>(
    k: &Kernels<T>,
    data: &'a [T],
    chain: usize,
    g: usize,
    offset: isize,
    scratch: &'a mut [T],
) -> &'a [T] {
    let (position, length) = (g as isize + offset, scratch.len());
    if (0..chain as isize).contains(&position) {
        return chunk(data, length, position as usize);
    }
    let turns = position.div_euclid(chain as isize);
    scratch.copy_from_slice(chunk(data, length, position.rem_euclid(chain as isize) as usize));
    for _ in 0..turns.abs() {
        k.rotate(if turns > 0 { Rotation::Down } else { Rotation::Up }, scratch);
    }
    scratch
}

struct Products<'a, 'b, T: 'static> {
    stair: &'a Stair<'b, T>,
    g: BandOperator<'a, T>,
}

impl<T: Scalar> Products<'_, '_, T> {
    /// `y ← Σ scale · B x` over the diagonals `(offset, scale, B)`, less those whose scale is zero.
    fn diagonals(&mut self, diagonals: &[(isize, f64, &[T])], x: &[T], y: &mut [T]) {
        let (k, shape) = (self.stair.kernels, self.stair.shape);
        let diagonals = diagonals.iter().filter(|(_, scale, _)| *scale != 0.0);
        for (offset, ..) in diagonals.clone() {
            self.g.tally.dense(shape.blocks.saturating_sub(offset.unsigned_abs()));
        }
        let scratch = &mut self.g.scratch[..shape.vector()];
        for g in 0..shape.chain {
            let (y, mut update) = (chunk_mut(y, shape.vector(), g), Update::Assign);
            for &(offset, scale, blocks) in diagonals.clone() {
                let blocks = Batch::new(chunk(blocks, shape.matrix(), g), shape.n, shape.n);
                let x = neighbour(k, x, shape.chain, g, offset, scratch);
                k.apply(update, T::narrow(scale), blocks, x, y);
                update = Update::Add;
            }
        }
    }
}

impl<T: Scalar> Operator<T> for Products<'_, '_, T> {
    #[inline]
    fn apply(&mut self, r: &[T], z: &mut [T]) -> T {
        if !self.stair.g_upper.is_empty() {
            return self.g.apply(r, z);
        }
        self.diagonals(&[(0, 1.0, self.stair.inverse)], r, z);
        self.stair.kernels.dot(r, z)
    }

    fn diagonal_form(&self, r: &[T]) -> f64 {
        self.g.diagonal_form(r)
    }
}

impl<T: Scalar> Splitting<T> for Products<'_, '_, T> {
    fn apply_h(&mut self, x: &[T], y: &mut [T]) {
        let Stair { weight: a, j, j_squared: square, .. } = self.stair;
        let (near, far) = (a - 1.0, *a);
        let diagonals = [
            (-2, far, &*square[0]),
            (-1, near, &*j[0]),
            (0, far, &*square[1]),
            (1, near, &*j[1]),
            (2, far, &*square[2]),
        ];
        self.diagonals(&diagonals, x, y);
    }
}
