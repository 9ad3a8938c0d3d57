//! The paper's multi-splitting, in closed form. With `D` the block diagonal and `J = D⁻¹(A − D)`,
//!
//! ```text
//! G = (I − a J) D⁻¹        H = I − G A = (a − 1) J + a J²
//! ```
//!
//! `J` has the diagonals ±1, and `J²` the diagonals 0 and ±2. Only those that count are applied.

use crate::band::BandOperator;
use crate::cg::{Inverse, Operator};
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
    pub(crate) const fn scratch(shape: Shape) -> [usize; 3] {
        [shape.matrix(), shape.matrix(), shape.factor()]
    }

    pub(crate) fn new(a: &Batched<T>, weight: f64, order: usize, memory: &'a mut [T]) -> Self {
        let [inverse, g_upper, j0, j1, s0, s1, s2] =
            carve(memory, Self::lengths(a.shape, weight, order));
        let (kernels, shape) = (a.kernels, a.shape);
        Self { kernels, shape, weight, inverse, g_upper, j: [j0, j1], j_squared: [s0, s1, s2] }
    }

    /// Computes the blocks. With `D = L Lᵀ` and `Y = L⁻ᵀ`, every `D⁻¹ = Y Yᵀ` is applied one factor
    /// at a time: the explicit inverse would square the condition number in the error, and soon make
    /// `G` indefinite.
    pub(crate) fn form(&mut self, a: &Batched<T>, scratch: &mut [T]) -> Result<(), Error> {
        let (k, Shape { n, width, chain, .. }, size) =
            (self.kernels, self.shape, self.shape.matrix());
        let [first, second, wrapped] = carve(scratch, Self::scratch(self.shape));
        let (has_stairs, has_h) = (!self.g_upper.is_empty(), !self.j[0].is_empty());
        let product = |scale, left: Batch<T>, right: Batch<T>, to: &mut [T]| {
            k.multiply(Update::Assign, scale, left, right, BatchMut::new(to, n, n));
        };

        // For now, `Y` stands in the place of `D⁻¹`, and `L` in that of `G`'s upper block.
        for g in 0..chain {
            let l = if has_stairs { chunk_mut(self.g_upper, size, g) } else { &mut *first };
            a.factor(g, a.diagonal(g), l)?;
            let y = chunk_mut(self.inverse, size, g);
            y.fill(T::ZERO);
            (0..n).for_each(|i| chunk_mut(y, width, i * (n + 1)).fill(T::ONE));
            k.divide(l, BatchMut::new(y, n, n));
        }
        if has_stairs {
            k.rotated(Rotation::Down, &self.g_upper[..wrapped.len()], wrapped);
        }
        for g in 0..chain {
            let y = a.square(chunk(self.inverse, size, g));
            if has_h {
                let before = a.square(neighbour(k, a.band().upper, chain, g, -1, second));
                for (coupling, j) in [before.t(), a.square(a.upper(g))].into_iter().zip(&mut self.j)
                {
                    product(T::ONE, y.t(), coupling, first);
                    product(T::ONE, y, a.square(first), chunk_mut(j, size, g));
                }
            }
            if has_stairs {
                // −a Y (L⁻¹ O L_next⁻ᵀ) Y_nextᵀ
                let l_next =
                    if g + 1 < chain { chunk(self.g_upper, size, g + 1) } else { &*wrapped };
                k.divide_from(
                    chunk(self.g_upper, size, g),
                    a.square(a.upper(g)).t(),
                    BatchMut::new(&mut *first, n, n).t(),
                );
                k.divide(l_next, BatchMut::new(&mut *first, n, n));
                product(T::ONE, y, a.square(first), second);
                let y_next = a.square(neighbour(k, self.inverse, chain, g, 1, first));
                product(
                    T::narrow(-self.weight),
                    a.square(second),
                    y_next.t(),
                    chunk_mut(self.g_upper, size, g),
                );
            }
        }
        for inverse in self.inverse.chunks_mut(size) {
            first.copy_from_slice(inverse);
            inverse.fill(T::ZERO);
            let y = a.square(first);
            k.multiply(Update::AddLower, T::ONE, y, y.t(), BatchMut::new(&mut *inverse, n, n));
            k.mirror(BatchMut::new(inverse, n, n));
        }
        if has_stairs && has_h {
            self.square_j(a, first);
        }
        Ok(())
    }

    /// `J²`: a step of `J` to either side, and then another.
    fn square_j(&mut self, a: &Batched<T>, scratch: &mut [T]) {
        let (k, Shape { n, chain, .. }, size) = (self.kernels, self.shape, self.shape.matrix());
        for g in 0..chain {
            for (side, onward) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                let update = if side > onward { Update::Add } else { Update::Assign };
                let left = a.square(chunk(self.j[side], size, g));
                let right =
                    a.square(neighbour(k, self.j[onward], chain, g, [-1, 1][side], scratch));
                let to = BatchMut::new(chunk_mut(self.j_squared[side + onward], size, g), n, n);
                k.multiply(update, T::ONE, left, right, to);
            }
        }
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

impl<T: Scalar> Inverse<T> for Products<'_, '_, T> {
    #[inline]
    fn apply(&mut self, r: &[T], z: &mut [T]) -> T {
        if self.stair.g_upper.is_empty() { self.apply_diagonal(r, z) } else { self.g.apply(r, z) }
    }

    fn apply_diagonal(&mut self, r: &[T], z: &mut [T]) -> T {
        self.diagonals(&[(0, 1.0, self.stair.inverse)], r, z);
        self.stair.kernels.dot(r, z)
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
