//! Kernels on two blocks at once, for a factorisation that runs from both ends of the matrix.
//!
//! Each entry is a pair `(top, bottom)`, and four rows make a *quad* of eight scalars. The two
//! chains of pivots then share every instruction, which halves their latency, and a block is
//! padded only to a multiple of four rows, however wide the registers are.
//!
//! With `q` quads to a column:
//! - A vector is `q` quads, and a matrix `4q` columns of them.
//! - A factor `L D Lᵀ` is `q` panels of four rows, and panel `p` has `4(p + 1)` quads. The last
//!   four are the first three columns of the unit triangle, zero from the diagonal up, and `D⁻¹`.
//! - The *front* is scratch that carries `W = B L⁻ᵀ` and `D⁻¹` from one elimination to the next.

mod eliminate;
mod pack;
mod substitute;

use super::{Kernels, Source};
use crate::scalar::Real;
use crate::simd::{Isa, Lanes, Pairs};

/// The scalars of a quad.
pub(crate) const QUAD: usize = 8;

/// The scalars of the parts, for blocks of `n` rows. They saturate.
#[derive(Clone, Copy)]
pub(crate) struct Sizes {
    pub(crate) vector: usize,
    pub(crate) matrix: usize,
    pub(crate) factor: usize,
    pub(crate) front: usize,
}

impl Sizes {
    pub(crate) const fn of(n: usize) -> Self {
        let q = n.div_ceil(4);
        let vector = q.saturating_mul(QUAD);
        let matrix = vector.saturating_mul(q).saturating_mul(4);
        let factor = vector.saturating_mul(q + 1).saturating_mul(2);
        let front = matrix.saturating_mul(2).saturating_add(vector.saturating_mul(9));
        Self { vector, matrix, factor, front }
    }
}

type Pack<T> = unsafe fn(usize, &[pack::Block<T>; 2], T, *mut T) -> bool;
type Eliminate<T> = unsafe fn(usize, &eliminate::Step<T>) -> Option<usize>;
type Substitute<T> = unsafe fn(usize, *const T, Option<Link<T>>, *mut T, bool);
type Residual<T> = unsafe fn(usize, &substitute::Row<T>) -> f64;
/// A coupling matrix, and the vector that it multiplies.
type Link<T> = (*const T, *const T);

/// The kernels for one number of quads, or for any.
struct Set<T> {
    pack: Pack<T>,
    eliminate: Eliminate<T>,
    forward: Substitute<T>,
    backward: unsafe fn(usize, *const T, Link<T>, *mut T, *mut T),
    residual: Residual<T>,
}

impl<T> Set<T> {
    const fn of<I: Isa<Scalar = T>, const Q: usize>() -> Self {
        Self {
            pack: pack::pack::<I, Q>,
            eliminate: eliminate::eliminate::<I, Q>,
            forward: substitute::forward::<I, Q>,
            backward: substitute::backward::<I, Q>,
            residual: substitute::residual::<I, Q>,
        }
    }
}

pub(super) struct Table<T> {
    any: Set<T>,
    /// For 1, 2, … quads, where loops cost as much as arithmetic.
    sized: Option<[Set<T>; 3]>,
}

impl<T> Table<T> {
    pub(super) const fn of<I: Isa<Scalar = T>>() -> Self {
        let sized = if const { cfg!(feature = "sized-kernels") && I::Lanes::WIDTH > 1 } {
            Some([Set::of::<I, 1>(), Set::of::<I, 2>(), Set::of::<I, 3>()])
        } else {
            None
        };
        Self { any: Set::of::<I, 0>(), sized }
    }
}

/// The quads to a column: `Q` in a sized kernel, and 0 stands for any.
#[inline(always)]
const fn quads<const Q: usize>(n: usize) -> usize {
    if Q == 0 { n.div_ceil(4) } else { Q }
}

/// The offset of panel `p` in a factor.
#[inline(always)]
const fn panel(p: usize) -> usize {
    2 * p * (p + 1) * QUAD
}

/// Exchanges the rows and the columns of a tile of 4 × 4 pairs.
#[inline(always)]
fn transpose<V: Pairs>([a, b, c, d]: [V; 4]) -> [V; 4] {
    let ([ac_low, ac_high], [bd_low, bd_high]) = (a.interleave(c), b.interleave(d));
    let ([first, second], [third, fourth]) =
        (ac_low.interleave(bd_low), ac_high.interleave(bd_high));
    [first, second, third, fourth]
}

/// The kernels for blocks of one size.
#[derive(Clone, Copy)]
pub(crate) struct Twin<T: 'static> {
    set: &'static Set<T>,
    n: usize,
    pub(crate) sizes: Sizes,
}

impl<T: Real> Kernels<T> {
    pub(crate) fn twin(&'static self, n: usize) -> Twin<T> {
        assert!(n > 0);
        let sized = self.twin.sized.as_ref().and_then(|sets| sets.get((n - 1) / 4));
        Twin { set: sized.unwrap_or(&self.twin.any), n, sizes: Sizes::of(n) }
    }
}

impl<T: Real> Twin<T> {
    /// Interleaves the two blocks at their starts, with `padding` on the diagonal past `n`. Returns
    /// whether every entry is finite.
    #[inline]
    pub(crate) fn pack(&self, from: [(Source<T>, usize); 2], padding: T, to: &mut [T]) -> bool {
        let blocks = from.map(|(source, start)| pack::Block {
            start: source.checked(start, self.n, self.n),
            row: source.row,
            column: source.column,
            scale: source.scale,
        });
        // SAFETY: the lengths are checked, and the table proves the instruction set.
        unsafe { (self.set.pack)(self.n, &blocks, padding, write(to, self.sizes.matrix)) }
    }

    /// Factors `diagonal − W D⁻¹ Wᵀ`, where `W` and `D` are what the call before left in `front`, or
    /// `diagonal` alone if this is the `first`. Then leaves its own `W = coupling · L⁻ᵀ` there.
    ///
    /// Without a coupling the chains meet: the sum of top and bottom is factored, in both.
    /// Fails with 0 or 1 for the chain in which a pivot is not positive and finite.
    #[inline]
    pub(crate) fn eliminate(
        &self,
        first: bool,
        diagonal: &[T],
        coupling: Option<&[T]>,
        factor: &mut [T],
        front: &mut [T],
    ) -> Result<(), usize> {
        let step = eliminate::Step {
            first,
            diagonal: read(diagonal, self.sizes.matrix),
            coupling: coupling.map(|coupling| read(coupling, self.sizes.matrix)),
            factor: write(factor, self.sizes.factor),
            front: write(front, self.sizes.front),
        };
        // SAFETY: as for `pack`.
        unsafe { (self.set.eliminate)(self.n, &step) }.map_or(Ok(()), Err)
    }

    /// `y ← (L D Lᵀ)⁻¹ (y − B x)`, for `before = (B, x)`. Where the chains `meet`, top and bottom
    /// are summed before the solve.
    #[inline]
    pub(crate) fn forward(
        &self,
        factor: &[T],
        before: Option<(&[T], &[T])>,
        y: &mut [T],
        meet: bool,
    ) {
        let (factor, y) = (read(factor, self.sizes.factor), write(y, self.sizes.vector));
        // SAFETY: as for `pack`.
        unsafe { (self.set.forward)(self.n, factor, before.map(|link| self.link(link)), y, meet) }
    }

    /// `y ← y − (L D Lᵀ)⁻¹ Bᵀ x`, for `after = (B, x)`. `scratch` holds a vector.
    #[inline]
    pub(crate) fn backward(
        &self,
        factor: &[T],
        after: (&[T], &[T]),
        y: &mut [T],
        scratch: &mut [T],
    ) {
        let (factor, after) = (read(factor, self.sizes.factor), self.link(after));
        let (y, scratch) = (write(y, self.sizes.vector), write(scratch, self.sizes.vector));
        // SAFETY: as for `pack`.
        unsafe { (self.set.backward)(self.n, factor, after, y, scratch) }
    }

    /// `r ← b − B x − D y − Cᵀ z`, summed in `f64`, for `before = (B, x)`, `own = (D, y)` and
    /// `after = (C, z)`. With nothing after, the chains meet: the top takes the sum of the two,
    /// and the bottom is zero. Returns `rᵀr`.
    #[inline]
    pub(crate) fn residual(
        &self,
        b: &[T],
        before: Option<(&[T], &[T])>,
        own: (&[T], &[T]),
        after: Option<(&[T], &[T])>,
        r: &mut [T],
    ) -> f64 {
        let row = substitute::Row {
            b: read(b, self.sizes.vector),
            before: before.map(|link| self.link(link)),
            own: self.link(own),
            after: after.map(|link| self.link(link)),
            r: write(r, self.sizes.vector),
        };
        // SAFETY: as for `pack`.
        unsafe { (self.set.residual)(self.n, &row) }
    }

    #[inline]
    fn link(&self, (matrix, vector): (&[T], &[T])) -> Link<T> {
        (read(matrix, self.sizes.matrix), read(vector, self.sizes.vector))
    }
}

/// The start of a slice that must hold `length` scalars.
#[inline]
fn read<T>(slice: &[T], length: usize) -> *const T {
    slice[..length].as_ptr()
}

#[inline]
fn write<T>(slice: &mut [T], length: usize) -> *mut T {
    slice[..length].as_mut_ptr()
}
