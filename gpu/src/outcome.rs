//! A kernel's outcome in the terms of the CPU solver.

use polystair::{Error, Operand, Report, Status};
use polystair_kernels::{Outcome, code};

/// The report or the error, or `None` if no kernel wrote the outcome.
pub fn interpret(outcome: &Outcome) -> Option<Result<Report, Error>> {
    let &Outcome { iterations, residual_norm, rhs_norm, block_products, .. } = outcome;
    let block = outcome.block as usize;
    let report = |status| {
        Ok(Report::new(status, iterations as usize, residual_norm, rhs_norm, block_products))
    };
    let not_finite = |operand| Err(Error::NotFinite { operand, block });
    Some(match outcome.code {
        code::CONVERGED => report(Status::Converged),
        code::ITERATION_LIMIT => report(Status::IterationLimit),
        code::STALLED => report(Status::Stalled),
        code::FAILED_PIVOT => Err(Error::NotPositiveDefinite { block: Some(block) }),
        code::NEGATIVE_CURVATURE => Err(Error::NotPositiveDefinite { block: None }),
        code::NOT_SYMMETRIC => Err(Error::NotSymmetric { block }),
        code::DIAGONAL_NOT_FINITE => not_finite(Operand::Diagonal),
        code::OFF_DIAGONAL_NOT_FINITE => not_finite(Operand::OffDiagonal),
        code::RHS_NOT_FINITE => not_finite(Operand::RightHandSide),
        code::GUESS_NOT_FINITE => not_finite(Operand::Solution),
        code::OVERFLOW => Err(Error::Overflow),
        code::NOT_SET_UP => Err(Error::NotSetUp),
        _ => return None,
    })
}
