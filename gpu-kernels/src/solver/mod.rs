//! A whole solve on the device, for either precision and either launch shape.
//!
//! The work is a sequence of phases with a barrier between two, each a loop over rows or entries
//! that a [`Team`] deals out. Everything is inlined, so that a kernel needs no stack.

mod iteration;
mod level;
mod operator;
mod real;
mod rounds;
mod setup;
mod sweeps;
mod system;
mod tall;
mod team;
mod workspace;

use crate::primitives::block_index;
use crate::{code, Job, Outcome, Setup};
use real::Real;
use team::Team;
use workspace::Workspace;

/// Why a system has no solution. Every thread of a team finds the same one.
#[derive(Clone, Copy)]
pub struct Fault {
    code: u32,
    block: u32,
}

impl Fault {
    /// A fault that names no block.
    #[inline(always)]
    fn of(code: u32) -> Self {
        Self { code, block: 0 }
    }
}

/// Solves one system with the whole grid, or without `GRID` one system in each thread block.
#[inline(always)]
pub unsafe fn run<T: Real, const GRID: bool>(job: &Job<T>) {
    let system = u64::from(if GRID { job.system } else { block_index() });
    let mut team = Team::<GRID>::new(job.barrier, job.partials);
    let start = job.workspace.add((system * job.shape.workspace()) as usize);
    let work = Workspace::new(job.shape, start);

    let result = match prepare(&mut team, &work, job, system) {
        Ok(setup) => rounds::solve(&mut team, &work, job, setup, system),
        Err(fault) => Err(fault),
    };
    if team.leads() {
        *job.outcomes.add(system as usize) = match result {
            Ok(outcome) => outcome,
            Err(Fault { code, block }) => Outcome { code, block, ..Outcome::default() },
        };
    }
}

/// Sets up for the job's matrix, or recalls the last set-up if it has none.
#[inline(always)]
unsafe fn prepare<T: Real, const GRID: bool>(
    team: &mut Team<GRID>,
    work: &Workspace<T>,
    job: &Job<T>,
    system: u64,
) -> Result<Setup, Fault> {
    let stored = job.setups.add(system as usize);
    if job.matrix.diagonal.is_null() {
        let setup = *stored;
        return if setup.ready != 0 { Ok(setup) } else { Err(Fault::of(code::NOT_SET_UP)) };
    }
    let mut setup = Setup { ready: 0, negated: job.matrix.negated, exponent: 0 };
    if team.leads() {
        *stored = setup;
    }
    setup.exponent = system::load_matrix(team, work, &job.matrix, system)?;
    setup::set_up(team, work, setup.exponent)?;
    setup.ready = 1;
    if team.leads() {
        *stored = setup;
    }
    Ok(setup)
}
