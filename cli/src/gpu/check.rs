//! `polystair gpu-check`.

use super::CheckFlags;
use crate::blocks::Blocks;
use crate::engine::{Cpu, Engine, median, microseconds_since};
use crate::problem::{norm, precision_name, widen};
use crate::{Failure, output, progress, random};
use polystair::{Coefficients, Method, Options, Report, Scalar, Status};
use polystair_gpu::{Config, GpuSolver, Launch};
use serde::Serialize;
use std::fmt;
use std::process::ExitCode;
use std::time::Instant;

type NamedMethod = (&'static str, Method<'static>);

/// Between them they take every path through a kernel.
const METHODS: [NamedMethod; 5] = [
    ("pcg", Method::pcg()),
    ("pcg, a = 1/2, m = 2", Method::pcg().with_weight(0.5).with_order(2)),
    ("reduced", Method::reduced()),
    (
        "reduced, 2 levels, m = 4",
        Method::reduced().with_levels(2).with_order(4).with_coefficients(Coefficients::Chebyshev),
    ),
    ("cyclic reduction", Method::cyclic_reduction()),
];

/// A factor on the diagonal entries. It bounds the condition number, so that `f32` converges.
const DAMPING: f64 = 1.01;

#[derive(Default, Serialize)]
struct Summary {
    status: &'static str,
    device: String,
    block_size: usize,
    blocks: usize,
    checks: Vec<Check>,
}

/// The iterations and the residual are the largest in the batch, and the times are of all of it.
#[derive(Serialize)]
struct Check {
    precision: &'static str,
    launch: &'static str,
    batch: usize,
    method: &'static str,
    iterations: usize,
    cpu_iterations: usize,
    residual: f64,
    total_us: f64,
    cpu_total_us: f64,
    /// Why the check failed.
    fault: Option<String>,
}

pub fn check(flags: &CheckFlags, json: bool) -> Result<ExitCode, Failure> {
    let CheckFlags { block_size, blocks, .. } = *flags;
    let mut summary = Summary { block_size, blocks, ..Summary::default() };
    let bar = progress::bar(2 * cases(flags).count());
    check_precision::<f32>(flags, &mut summary, || bar.inc(1))?;
    check_precision::<f64>(flags, &mut summary, || bar.inc(1))?;
    drop(bar);
    let passed = summary.checks.iter().all(|check| check.fault.is_none());
    summary.status = if passed { "passed" } else { "failed" };
    output::print_result(&summary, json)?;
    Ok(if passed { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// The method, the launch shape and the batch of each check.
fn cases(flags: &CheckFlags) -> impl Iterator<Item = (NamedMethod, Launch, usize)> {
    let single =
        [Launch::Block, Launch::Grid].map(|launch| METHODS.map(|method| (method, launch, 1)));
    let batches = [METHODS[2], METHODS[4]].map(|method| (method, Launch::Block, flags.batch));
    single.into_iter().flatten().chain(batches)
}

fn check_precision<T: Scalar>(
    flags: &CheckFlags,
    summary: &mut Summary,
    advance: impl Fn(),
) -> Result<(), Failure> {
    let (options, config) = (Options::new(), Config::new(flags.block_size, flags.blocks));
    // It refuses sizes past the device's limits at once, and keeps the context alive between checks.
    let largest = GpuSolver::<T>::new(&config.with_batch(flags.batch))?;
    summary.device = largest.device_name().into();
    let (matrices, b) = random_batch::<T>(flags)?;
    let views = matrices.iter().map(Blocks::view).collect::<Result<Vec<_>, _>>()?;
    let rows = matrices[0].unknowns();
    for ((name, method), launch, batch) in cases(flags) {
        let (views, b) = (&views[..batch], &b[..batch * rows]);
        let mut x = b.to_vec();
        let mut cpu = Cpu::new(&views[0], &method)?;
        let (expected, cpu_total_us) = timed(flags.repeat, || {
            let systems = views.iter().zip(b.chunks(rows).zip(x.chunks_mut(rows)));
            let solve = |(view, (b, x))| {
                cpu.setup(view, &method)?;
                cpu.solve(b, x, &options)
            };
            systems.map(solve).collect::<Result<Vec<_>, _>>()
        })?;

        x.fill(T::from_f64(f64::NAN));
        let config = config.with_method(method).with_launch(launch).with_batch(batch);
        let mut gpu = GpuSolver::new(&config)?;
        let (results, total_us) = timed(flags.repeat, || {
            Ok(gpu.solve_batch(views.iter().copied(), b, &mut x, &options)?.to_vec())
        })?;

        let systems = matrices.iter().zip(b.chunks(rows).zip(x.chunks(rows)));
        let residuals: Vec<_> = systems.map(|(a, (b, x))| residual(a, b, x)).collect();
        let fault = (0..batch).find_map(|k| match &results[k] {
            Ok(report) => disagreement(report, &expected[k], residuals[k], T::DEFAULT_RTOL),
            Err(error) => Some(error.to_string()),
        });
        summary.checks.push(Check {
            precision: precision_name::<T>(),
            launch: if launch == Launch::Grid { "grid" } else { "block" },
            batch,
            method: name,
            iterations: results.iter().flatten().map(|report| report.iterations).max().unwrap_or(0),
            cpu_iterations: expected.iter().map(|report| report.iterations).max().unwrap_or(0),
            residual: residuals.into_iter().fold(0.0, f64::max),
            total_us,
            cpu_total_us,
            fault,
        });
        advance();
    }
    Ok(())
}

/// The matrices, and their right-hand sides one after another.
fn random_batch<T: Scalar>(flags: &CheckFlags) -> Result<(Vec<Blocks<T>>, Vec<T>), Failure> {
    let CheckFlags { block_size, blocks, batch, .. } = *flags;
    let mut rng = fastrand::Rng::with_seed(0);
    let round = |values: Vec<f64>| values.into_iter().map(T::from_f64).collect::<Vec<_>>();
    let mut matrices = Vec::new();
    for _ in 0..batch {
        let Blocks { mut diagonal, upper, .. } = random::lqr_system(block_size, blocks, &mut rng)?;
        for block in diagonal.chunks_mut(block_size * block_size) {
            block.iter_mut().step_by(block_size + 1).for_each(|entry| *entry *= DAMPING);
        }
        matrices.push(Blocks {
            block_size,
            blocks,
            diagonal: round(diagonal),
            upper: round(upper),
        });
    }
    Ok((matrices, round(random::vector(batch * blocks * block_size, &mut rng))))
}

/// The last result of `repeat` runs, and their median time.
fn timed<R>(
    repeat: usize,
    mut run: impl FnMut() -> Result<R, Failure>,
) -> Result<(R, f64), Failure> {
    let mut times = Vec::new();
    loop {
        let start = Instant::now();
        let result = run()?;
        times.push(microseconds_since(start));
        if times.len() >= repeat {
            return Ok((result, median(times)));
        }
    }
}

/// `‖b − Ax‖ / ‖b‖` in `f64`, on the host.
fn residual<T: Scalar>(a: &Blocks<T>, b: &[T], x: &[T]) -> f64 {
    let (diagonal, upper, b) = (widen(&a.diagonal), widen(&a.upper), widen(b));
    let a = Blocks { block_size: a.block_size, blocks: a.blocks, diagonal, upper };
    norm(&a.residual(&b, &widen(x))) / norm(&b)
}

fn disagreement(gpu: &Report, cpu: &Report, residual: f64, rtol: f64) -> Option<String> {
    if gpu.status != Status::Converged {
        Some(gpu.to_string())
    } else if residual.is_nan() || residual > 1.001 * rtol {
        Some(format!("reported {gpu}, but the host finds {residual:.1e}"))
    } else if gpu.iterations.abs_diff(cpu.iterations) > 1 + cpu.iterations / 10 {
        Some(format!("{} iterations against the CPU's {}", gpu.iterations, cpu.iterations))
    } else {
        None
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}: {} blocks of size {}", self.device, self.blocks, self.block_size)?;
        writeln!(f, "Times are from host memory to x, set-up included.\n")?;
        write!(f, "     launch batch  method                    iterations (CPU)")?;
        writeln!(f, "  residual      GPU us      CPU us")?;
        for check in &self.checks {
            let Check { precision, launch, batch, method, iterations, residual, .. } = check;
            let cpu = format!("({})", check.cpu_iterations);
            write!(
                f,
                "{precision}  {launch:<6} {batch:>5}  {method:<24}  {iterations:>10} {cpu:>5}"
            )?;
            write!(
                f,
                "  {residual:>8.1e}  {:>10.1}  {:>10.1}",
                check.total_us, check.cpu_total_us
            )?;
            match &check.fault {
                Some(fault) => writeln!(f, "  FAILED: {fault}")?,
                None => writeln!(f, "  ok")?,
            }
        }
        write!(f, "\n{}", self.status)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_disagreement_fails_a_check() {
        let report = |status, iterations| Report::new(status, iterations, 1e-7, 1.0, 0);
        let cpu = report(Status::Converged, 50);
        let fails = |gpu, residual| disagreement(&gpu, &cpu, residual, 1e-6).is_some();
        assert!(!fails(report(Status::Converged, 54), 1e-7));
        assert!(fails(report(Status::Converged, 60), 1e-7));
        assert!(fails(report(Status::Stalled, 50), 1e-7));
        assert!(fails(cpu, 2e-6) && fails(cpu, f64::NAN));
    }
}
