//! The solver of a linear-quadratic control problem.

use crate::error::{self, ErrorDetails};
use crate::fault::status_of;
use crate::handle::{self, SetUp, State};
use crate::method::Method;
use crate::options::{Options, Report};
use crate::pointer::Array;
use crate::problem::{Outputs, Problem, Solution, Vectors};
use crate::status::Status;
use core::ffi::c_void;
use solvers::lqr::{self, LqrView, Sizes};
use solvers::{Error, Parameter, Scalar};

/// A solver of control problems. It lives in its memory, as a polystair_solver does.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct Lqr {
    /// Private.
    pub opaque: [u64; 2],
}

const SEAL: u64 = u64::from_be_bytes(*b"psLinear");

struct Controller<T> {
    /// Those of the last set-up.
    sizes: Sizes,
    solver: LqrView<'static, T>,
}

impl<T: Scalar> State for Controller<T> {
    type Scalar = T;
    const SEAL: u64 = SEAL;

    fn new(workspace: &'static mut [u8]) -> Self {
        Self { sizes: Sizes::new(0, 0, 0), solver: LqrView::new_in(workspace) }
    }
}

unsafe fn workspace_bytes<T: Scalar>(
    sizes: Sizes,
    method: *const Method,
    bytes: *mut usize,
) -> Status {
    let size = |method: &solvers::Method| match sizes.states() {
        0 => Err(Error::InvalidParameter(Parameter::States)),
        _ => Ok(lqr::workspace_bytes::<T>(sizes, method)),
    };
    // SAFETY: the crate's terms hold.
    status_of(unsafe { handle::memory_bytes::<Controller<T>>(method, size, bytes) })
}

unsafe fn setup<T: Scalar>(
    lqr: *mut Lqr,
    problem: *const Problem<T>,
    method: *const Method,
) -> Status {
    let call = |controller: &mut Controller<T>, memory| {
        // SAFETY: the crate's terms hold, and a set-up writes only the memory.
        let ((problem, sizes), method) =
            unsafe { (Problem::read(problem, &[memory])?, Method::read(method, &[memory])?) };
        controller.solver.setup(&problem, &method)?;
        controller.sizes = sizes;
        Ok(Status::POLYSTAIR_OK)
    };
    // SAFETY: the crate's terms hold.
    unsafe { handle::enter(lqr.cast(), SetUp::Replaces, call) }
}

unsafe fn solve<T: Scalar>(
    lqr: *mut Lqr,
    vectors: *const Vectors<T>,
    solution: *const Solution<T>,
    options: *const Options,
    report: *mut Report,
) -> Status {
    let call = |controller: &mut Controller<T>, memory| {
        let report = Array::optional(report, c"report")?;
        // SAFETY: the crate's terms hold, and whatever is written is apart from all the rest.
        unsafe {
            let outputs = Outputs::read(solution, memory)?;
            let [states, inputs, multipliers] = outputs.regions();
            report.region().apart_from(&[memory, states, inputs, multipliers])?;
            let written = [memory, states, inputs, multipliers, report.region()];
            let (vectors, given) =
                (Vectors::read(vectors, &written)?, Options::read::<T>(options)?);
            let (solver, options) = (&mut controller.solver, given.to_core()?);
            let solution = &mut outputs.borrow();
            let outcome = match given.observer() {
                Some(observer) => solver.solve_observed(&vectors, solution, &options, observer)?,
                None => solver.solve(&vectors, solution, &options)?,
            };
            report.put(outcome.into());
            Ok(outcome.status.into())
        }
    };
    // SAFETY: the crate's terms hold.
    unsafe { handle::enter(lqr.cast(), SetUp::Needs, call) }
}

unsafe fn shift<T: Scalar>(lqr: *mut Lqr, solution: *const Solution<T>) -> Status {
    let call = |controller: &mut Controller<T>, memory| {
        // SAFETY: the crate's terms hold, and nothing else is borrowed.
        unsafe { Outputs::read(solution, memory)?.borrow() }.shift(controller.sizes)?;
        Ok(Status::POLYSTAIR_OK)
    };
    // SAFETY: the crate's terms hold.
    unsafe { handle::enter(lqr.cast(), SetUp::Needs, call) }
}

/// Stores in *bytes the memory that `method` needs for control problems of up to these sizes.
/// POLYSTAIR_LQR_WORKSPACE_BYTES_F64 is a constant that is no smaller.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polystair_lqr_workspace_bytes_f64(
    states: usize,
    inputs: usize,
    horizon: usize,
    method: *const Method,
    bytes: *mut usize,
) -> Status {
    // SAFETY: the crate's terms hold.
    unsafe { workspace_bytes::<f64>(Sizes::new(states, inputs, horizon), method, bytes) }
}

/// As polystair_lqr_workspace_bytes_f64, in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polystair_lqr_workspace_bytes_f32(
    states: usize,
    inputs: usize,
    horizon: usize,
    method: *const Method,
    bytes: *mut usize,
) -> Status {
    // SAFETY: the crate's terms hold.
    unsafe { workspace_bytes::<f32>(Sizes::new(states, inputs, horizon), method, bytes) }
}

/// Makes a solver of control problems in memory[bytes], as polystair_solver_init_f64 does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polystair_lqr_init_f64(
    lqr: *mut Lqr,
    memory: *mut c_void,
    bytes: usize,
) -> Status {
    // SAFETY: the crate's terms hold.
    unsafe { handle::init::<Controller<f64>>(lqr.cast(), memory.cast(), bytes) }
}

/// As polystair_lqr_init_f64, in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polystair_lqr_init_f32(
    lqr: *mut Lqr,
    memory: *mut c_void,
    bytes: usize,
) -> Status {
    // SAFETY: the crate's terms hold.
    unsafe { handle::init::<Controller<f32>>(lqr.cast(), memory.cast(), bytes) }
}

/// Copies `problem`, forms the block tridiagonal Schur complement of its KKT system, and prepares
/// `method` for that. `method` may be NULL. After an error the solver is not set up.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polystair_lqr_setup_f64(
    lqr: *mut Lqr,
    problem: *const Problem<f64>,
    method: *const Method,
) -> Status {
    // SAFETY: the crate's terms hold.
    unsafe { setup(lqr, problem, method) }
}

/// As polystair_lqr_setup_f64, in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polystair_lqr_setup_f32(
    lqr: *mut Lqr,
    problem: *const Problem<f32>,
    method: *const Method,
) -> Status {
    // SAFETY: the crate's terms hold.
    unsafe { setup(lqr, problem, method) }
}

/// Solves the problem of the last set-up with these vectors, into the arrays of `solution`. The
/// residual is by how much the returned states and inputs violate the initial state and the dynamics.
/// `options` and `report` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polystair_lqr_solve_f64(
    lqr: *mut Lqr,
    vectors: *const Vectors<f64>,
    solution: *const Solution<f64>,
    options: *const Options,
    report: *mut Report,
) -> Status {
    // SAFETY: the crate's terms hold.
    unsafe { solve(lqr, vectors, solution, options, report) }
}

/// As polystair_lqr_solve_f64, in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polystair_lqr_solve_f32(
    lqr: *mut Lqr,
    vectors: *const Vectors<f32>,
    solution: *const Solution<f32>,
    options: *const Options,
    report: *mut Report,
) -> Status {
    // SAFETY: the crate's terms hold.
    unsafe { solve(lqr, vectors, solution, options, report) }
}

/// Moves every stage of `solution` one step earlier and repeats the last: the warm start for the next
/// period of a receding horizon. The sizes are those of the last set-up.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polystair_lqr_shift_f64(
    lqr: *mut Lqr,
    solution: *const Solution<f64>,
) -> Status {
    // SAFETY: the crate's terms hold.
    unsafe { shift(lqr, solution) }
}

/// As polystair_lqr_shift_f64, in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polystair_lqr_shift_f32(
    lqr: *mut Lqr,
    solution: *const Solution<f32>,
) -> Status {
    // SAFETY: the crate's terms hold.
    unsafe { shift(lqr, solution) }
}

/// As polystair_solver_last_error, for the last set-up, solve or shift.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polystair_lqr_last_error(
    lqr: *const Lqr,
    error: *mut ErrorDetails,
) -> Status {
    // SAFETY: the crate's terms hold.
    unsafe { error::describe(lqr.cast(), SEAL, error) }
}
