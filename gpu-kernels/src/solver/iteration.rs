//! Preconditioned conjugate gradients on `(I + E) d = r`.

use super::level::Blocks;
use super::operator::Operator;
use super::real::Real;
use super::team::Team;
use super::workspace::Workspace;
use super::Fault;
use crate::{code, Shape};

/// The work of all rounds so far.
pub struct Iteration {
    pub count: u32,
    products_with_e: u32,
    products_with_l: u32,
}

impl Iteration {
    pub const NEW: Self = Self { count: 0, products_with_e: 0, products_with_l: 0 };

    /// The products of a block with a vector, in halves: a triangular block counts as one.
    #[inline(always)]
    pub fn half_products(&self, shape: &Shape) -> u64 {
        let blocks = u64::from(shape.remaining());
        let of_e = (u64::from(shape.bands() - 1) * blocks).saturating_sub(2);
        2 * u64::from(self.products_with_e) * of_e + u64::from(self.products_with_l) * blocks
    }

    /// Iterates from `d = 0` on the result of the forward sweep, until `‖L r‖²`, the square of the
    /// caller's residual, is at most `target`, the count is at `limit`, or rounding has left no
    /// direction of descent.
    ///
    /// Without a preconditioner an iteration has three barriers: the two sums, and one that
    /// publishes `p`. `L r` needs whole blocks of `r`, so it travels with the next `pᵀq`.
    #[inline(always)]
    pub unsafe fn run<T: Real, const GRID: bool>(
        &mut self,
        team: &mut Team<GRID>,
        operator: &Operator<T>,
        work: &Workspace<T>,
        target: T,
        limit: u32,
    ) -> Result<(), Fault> {
        start(operator, &work.for_phase());
        let [d, r, p, q] = operator.vectors();
        let (mut rz_before, mut trusted) = (T::ONE, true);
        while self.count < limit {
            let z =
                if trusted { operator.precondition(team, &mut self.products_with_e) } else { r };
            let [rz] = team.sum([operator.dot(r, z)]);
            let beta = rz / rz_before;
            for row in operator.rows {
                p.set(row, beta.fma(p.get(row), z.get(row)));
            }
            team.sync();

            let (mut pq, mut estimate) = (T::ZERO, T::ZERO);
            for row in operator.rows {
                let (coupling, unscaled) = operator.times_e_and_l(p, r, row);
                let product = p.get(row) + coupling;
                pq = p.get(row).fma(product, pq);
                estimate = unscaled.fma(unscaled, estimate);
                q.set(row, product);
            }
            let [pq, estimate] = team.sum([pq, estimate]);
            self.products_with_e += 1;
            self.products_with_l += 1;
            if estimate <= target {
                break;
            }

            let (alpha, usable) = (rz / pq, rz > T::ZERO && rz.finite());
            if trusted && !usable {
                // Either `A` is indefinite, or rounding has made `M⁻¹` so. Only `pᵀq` can tell, so
                // the direction restarts with block Jacobi, which in this scaling is `I`.
                for row in operator.rows {
                    p.set(row, T::ZERO);
                }
                rz_before = T::ONE;
                trusted = false;
                continue;
            }
            if !(usable && pq > T::ZERO && pq.finite() && alpha.finite()) {
                return judge_breakdown(pq, team.sum([operator.dot(p, p)])[0]);
            }
            for row in operator.rows {
                d.set(row, alpha.fma(p.get(row), d.get(row)));
                r.set(row, (-alpha).fma(q.get(row), r.get(row)));
            }
            rz_before = rz;
            self.count += 1;
        }
        Ok(())
    }
}

#[inline(always)]
unsafe fn start<T: Real>(operator: &Operator<T>, work: &Workspace<T>) {
    let (n, [d, r, p, _]) = (work.shape.block_size, operator.vectors());
    let blocks = Blocks::of_level(&work.shape, work.shape.levels);
    for row in operator.rows {
        let (k, i) = blocks.locate(row, n);
        r.set(row, work.swept().get(k * n + i));
        d.set(row, T::ZERO);
        p.set(row, T::ZERO);
    }
}

/// Judges the quadratic `form` of a vector with this `square`. Only one far below its rounding
/// error proves the matrix indefinite.
#[inline(always)]
fn judge_breakdown<T: Real>(form: T, square: T) -> Result<(), Fault> {
    if !form.finite() {
        Err(Fault::of(code::OVERFLOW))
    } else if form < -T::EPSILON.root() * square {
        Err(Fault::of(code::NEGATIVE_CURVATURE))
    } else {
        Ok(())
    }
}
