//! The contract of a solve, by the rules of the CPU: correct `x` in rounds, and judge each by the
//! true residual. One round is the rule. More follow where rounding has misled the first.

use super::iteration::Iteration;
use super::operator::Operator;
use super::real::Real;
use super::sweeps::{backward, forward};
use super::system::{check_symmetry, load_vector, norm, residual};
use super::team::Team;
use super::workspace::Workspace;
use super::Fault;
use crate::{code, Job, Outcome, Setup};

/// A later round aims at this share of the residual or less, and has stalled unless it reaches
/// [`PROGRESS`].
const AIM: f64 = 0.5;
const PROGRESS: f64 = 0.8;

/// Solves for the right-hand side of `system`, and writes its `x` unless there is a fault.
#[inline(always)]
pub unsafe fn solve<T: Real, const GRID: bool>(
    team: &mut Team<GRID>,
    work: &Workspace<T>,
    job: &Job<T>,
    setup: Setup,
    system: u64,
) -> Result<Outcome, Fault> {
    let (shape, limit) = (&job.shape, job.max_iterations);
    let offset = (system * job.vector_stride) as usize;
    let (rhs, solution) = (job.rhs.add(offset), job.solution.add(offset));
    let direct = shape.remaining() == 0;

    let b = |row: u32| (*rhs.add(row as usize)).negated_if(setup.negated != 0);
    load_vector(team, work, b, work.rhs(), code::RHS_NOT_FINITE)?;
    let mut current = norm(team, work, work.rhs());
    let rhs_norm = current.value;
    let tolerance = job.atol.max(job.rtol * rhs_norm);
    let warm = job.warm != 0 && !direct && rhs_norm > 0.0;
    let guess = |row: u32| if warm { *solution.add(row as usize) } else { T::ZERO };
    load_vector(team, work, guess, work.solution(0), code::GUESS_NOT_FINITE)?;

    // The block products outside the iteration, in halves.
    let mut halves = 0;
    if warm {
        halves += u64::from(residual(team, work, work.solution(0)));
        current = norm(team, work, work.residual());
    }
    if !current.value.finite() {
        return Err(Fault::of(code::OVERFLOW));
    }

    Operator::locate(team, work, job).cache();
    let mut iteration = Iteration::NEW;
    let (mut best, mut first) = (0, true);
    let status = loop {
        if current.value <= tolerance {
            break code::CONVERGED;
        }
        // A direct solve is no iteration, but each refinement of it is.
        if iteration.count >= limit && !(direct && first) {
            break code::ITERATION_LIMIT;
        }
        iteration.count += u32::from(direct && !first);

        // The correction is found for a residual and a matrix that are both of size 1.
        let r = if first && !warm { work.rhs() } else { work.residual() };
        for row in team.items(shape.blocks, shape.block_size) {
            work.residual().set(row, r.get(row) * T::power_of_two(-current.exponent));
        }
        halves += u64::from(forward(team, work));
        let operator = Operator::locate(team, work, job);
        if !direct {
            let aim = if first { tolerance } else { tolerance.min(AIM * current.value) };
            let aim = aim.max(T::EPSILON.to_f64() * current.value);
            let target = T::from_f64(aim * f64::power_of_two(-current.exponent));
            iteration.run(team, &operator, work, target * target, limit)?;
        }
        let (x, trial) = (work.solution(best), work.solution(1 - best));
        halves += u64::from(backward(team, work, operator.vectors()[0], trial));

        // In two factors, since the whole power may be out of range where the product is not.
        let exponent = current.exponent - setup.exponent;
        let scale = (T::power_of_two(exponent / 2), T::power_of_two(exponent - exponent / 2));
        for row in team.items(shape.blocks, shape.block_size) {
            trial.set(row, (trial.get(row) * scale.0).fma(scale.1, x.get(row)));
        }
        team.sync();
        halves += u64::from(residual(team, work, trial));
        let reached = norm(team, work, work.residual());
        if first && !reached.value.finite() {
            return Err(Fault::of(code::OVERFLOW));
        }

        let cut_short = !direct && iteration.count >= limit;
        let progressed = reached.value < if first { 1.0 } else { PROGRESS } * current.value;
        // An iterate is nearer the solution than its start, even where its residual is larger.
        if reached.value < current.value || (first && cut_short) {
            best = 1 - best;
            current = reached;
        }
        if current.value > tolerance && !progressed {
            break if cut_short { code::ITERATION_LIMIT } else { code::STALLED };
        }
        first = false;
    };
    if status != code::CONVERGED {
        check_symmetry(team, work)?;
    }

    for row in team.items(shape.blocks, shape.block_size) {
        *solution.add(row as usize) = work.solution(best).get(row);
    }
    Ok(Outcome {
        code: status,
        block: 0,
        iterations: iteration.count,
        residual_norm: current.value,
        rhs_norm,
        block_products: (halves + iteration.half_products(shape) + 1) / 2,
    })
}
