//! The residual of a matrix where it lies in the caller's memory, with vectors in natural order.

use super::{Kernels, Source, Sources, tile_height, tile_heights};
use crate::scalar::Real;
use crate::simd::{Isa, Lanes, Pairs};

/// Blocks of `n` contiguous lines, `line` apart, which are their columns or their `rows`.
#[derive(Clone, Copy)]
struct Lined<T> {
    start: *const T,
    line: usize,
    rows: bool,
}

pub(super) struct Task<T> {
    n: usize,
    blocks: usize,
    stride: usize,
    diagonal: Lined<T>,
    upper: Lined<T>,
    b: *const T,
    x: *const T,
}

type Entry<T> = unsafe fn(&Task<T>) -> f64;

/// The kernels for any size, and then for 1, 2, … fours of rows.
pub(super) struct Table<T>([Entry<T>; 6]);

impl<T> Table<T> {
    pub(super) const fn of<I: Isa<Scalar = T>>() -> Self {
        let any = residual::<I, 0>;
        if const { cfg!(feature = "sized-kernels") && I::Lanes::WIDTH > 1 } {
            Self([
                any,
                residual::<I, 1>,
                residual::<I, 2>,
                residual::<I, 3>,
                residual::<I, 4>,
                residual::<I, 5>,
            ])
        } else {
            Self([any; 6])
        }
    }
}

impl<T: Real> Kernels<T> {
    /// `‖b − A x‖²`, summed in `f64`, for contiguous sources. Their scales are not applied.
    pub(crate) fn strided_residual(
        &self,
        n: usize,
        ([diagonal, upper], stride): Sources<T>,
        b: &[T],
        x: &[T],
    ) -> f64 {
        let blocks = b.len() / n;
        assert!(blocks > 0 && x.len() == b.len());
        let lined = |source: Source<T>, count: usize| {
            assert!(source.is_contiguous());
            source.check_blocks(n, stride, count);
            let rows = source.row != 1;
            Lined {
                start: source.data.as_ptr(),
                line: if rows { source.row } else { source.column },
                rows,
            }
        };
        let (diagonal, upper) = (lined(diagonal, blocks), lined(upper, blocks - 1));
        let task = Task { n, blocks, stride, diagonal, upper, b: b.as_ptr(), x: x.as_ptr() };
        // SAFETY: the lengths are checked, and the table proves the instruction set.
        unsafe {
            if n < 4 {
                short_rows(&task)
            } else {
                self.strided.0.get(n.div_ceil(4)).unwrap_or(&self.strided.0[0])(&task)
            }
        }
    }
}

/// A block, and the vector that it multiplies. Its lines run `across` the product or down it.
#[derive(Clone, Copy)]
struct Term<T> {
    block: *const T,
    line: usize,
    across: bool,
    x: *const T,
}

impl<T: Copy> Task<T> {
    /// The terms of block row `k`: the two beside the diagonal, of which the first runs down and the
    /// second across, and the diagonal one.
    #[inline(always)]
    fn terms(&self, k: usize) -> ([Option<Term<T>>; 2], Term<T>) {
        let term = |of: Lined<T>, block: usize, across: bool, to: usize| Term {
            block: of.start.wrapping_add(block * self.stride),
            line: of.line,
            across,
            x: self.x.wrapping_add(to * self.n),
        };
        let before = (k > 0).then(|| term(self.upper, k - 1, !self.upper.rows, k - 1));
        let after = (k + 1 < self.blocks).then(|| term(self.upper, k, self.upper.rows, k + 1));
        let beside = if self.upper.rows { [before, after] } else { [after, before] };
        (beside, term(self.diagonal, k, self.diagonal.rows, k))
    }
}

/// For `n ≥ 4` rows, taken in `Q` fours, or any number if that is 0. The last four ends with the
/// block, and may overlap the one before.
unsafe fn residual<I: Isa, const Q: usize>(task: &Task<I::Scalar>) -> f64 {
    // SAFETY: only blocks that exist are terms, and each four lies within `n` rows.
    unsafe {
        I::enter(
            #[inline(always)]
            move || {
                let (n, mut squares) = (task.n, I::Four::zero());
                let q = if Q == 0 { n.div_ceil(4) } else { Q };
                // Keeps only the new rows of the last four.
                let tail =
                    I::Four::load([0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0].as_ptr().add((n + 3) % 4));
                for k in 0..task.blocks {
                    let (([down, across], own), mut i) = (task.terms(k), 0);
                    while i < q {
                        let height = if Q == 0 { tile_height(q - i, most_fours::<I>()) } else { Q };
                        with_constant!(H = height, from tile_heights(Q, most_fours::<I>()).0, up to tile_heights(Q, most_fours::<I>()).1, {
                            let mut fours = Fours { n, q, starts: [0; H], r: [tail; H], tail };
                            for h in 0..H {
                                fours.starts[h] = if h + 1 < H { 4 * (i + h) } else { (4 * (i + h)).min(n - 4) };
                                fours.r[h] = Lanes::load_from(task.b.add(k * n + fours.starts[h]));
                            }
                            if own.across {
                                fours.across(own);
                            } else {
                                fours.down(own);
                            }
                            if let Some(term) = down {
                                fours.down(term);
                            }
                            if let Some(term) = across {
                                fours.across(term);
                            }
                            for h in 0..H {
                                let new = if i + h + 1 == q { fours.r[h].mul(tail) } else { fours.r[h] };
                                squares = squares.add_product(new, new);
                            }
                        });
                        i += height;
                    }
                }
                squares.sum()
            },
        )
    }
}

/// The most fours of rows in a tile.
const fn most_fours<I: Isa>() -> usize {
    if I::Lanes::WIDTH > 1 { 5 } else { 1 }
}

/// Some fours of a block's residual, and the rows at which they start.
struct Fours<V, const H: usize> {
    n: usize,
    q: usize,
    starts: [usize; H],
    r: [V; H],
    tail: V,
}

impl<V: Pairs<Scalar = f64>, const H: usize> Fours<V, H> {
    #[inline(always)]
    unsafe fn down<T: Real>(&mut self, Term { block, line, x, .. }: Term<T>) {
        // SAFETY: the caller vouches for the term and the fours.
        unsafe {
            let mut sums = [V::zero(); H];
            for j in 0..self.n {
                let x = V::splat((*x.add(j)).wide());
                for h in 0..H {
                    sums[h] =
                        sums[h].sub_product(V::load_from(block.add(j * line + self.starts[h])), x);
                }
            }
            for h in 0..H {
                self.r[h] = self.r[h].add(sums[h]);
            }
        }
    }

    #[inline(always)]
    unsafe fn across<T: Real>(&mut self, Term { block, line, x, .. }: Term<T>) {
        // SAFETY: the caller vouches for the term and the fours.
        unsafe {
            let last = V::load_from(x.add(self.n - 4)).mul(self.tail);
            unrolled!(h in [0, 1, 2, 3, 4] {
                if let (Some(start), Some(r)) = (self.starts.get(h), self.r.get_mut(h)) {
                    let (row, mut sums) = (block.add(start * line), [V::zero(); 4]);
                    for j in 0..self.q - 1 {
                        let x = V::load_from(x.add(4 * j));
                        for c in 0..4 {
                            sums[c] = sums[c].sub_product(V::load_from(row.add(c * line + 4 * j)), x);
                        }
                    }
                    for c in 0..4 {
                        sums[c] = sums[c].sub_product(V::load_from(row.add(c * line + self.n - 4)), last);
                    }
                    let ([a, c], [b, d]) = (sums[0].interleave(sums[2]), sums[1].interleave(sums[3]));
                    let (even, odd) = (a.add(c), b.add(d));
                    *r = r.add(even.add(even.swap()).with_bottoms(odd.add(odd.swap())));
                }
            });
        }
    }
}

/// For fewer than four rows.
unsafe fn short_rows<T: Real>(task: &Task<T>) -> f64 {
    let (n, mut squares) = (task.n, 0.0);
    for k in 0..task.blocks {
        let ([first, second], own) = task.terms(k);
        for i in 0..n {
            // SAFETY: only blocks that exist are terms, and the indices are below `n`.
            unsafe {
                let mut r = (*task.b.add(k * n + i)).wide();
                for Term { block, line, across, x } in
                    [first, second, Some(own)].into_iter().flatten()
                {
                    let (row, column) = if across { (line, 1) } else { (1, line) };
                    for j in 0..n {
                        r -= (*block.add(i * row + j * column)).wide() * (*x.add(j)).wide();
                    }
                }
                squares += r * r;
            }
        }
    }
    squares
}
