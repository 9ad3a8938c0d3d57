//! `polystair study`: the experiment of Yang, Ohtsuka, Plancher and Jones.

use crate::blocks::Blocks;
use crate::engine::{Cpu, Engine, median, microseconds_since};
use crate::flags::{WEIGHTS, positive};
use crate::output::{self, OutputFile};
use crate::plot::{self, BarPanel};
use crate::spectrum::{self, DEFAULT_GAP, Factored, Spectrum};
use crate::{Failure, progress, random};
use clap::Args;
use fastrand::Rng;
use polystair::{Algorithm, Coefficients, Method, Options, Status};
use serde::Serialize;
use std::fmt;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

const EXAMPLES: &str = "\
Examples:
  polystair study
  polystair study --matrices 100 --rhs 100 --plot full.svg    (as in the paper)";

/// The paper's exit condition, `‖b − Ax‖₂ < 1e-6`.
const OPTIONS: Options = Options::new().with_rtol(0.0).with_atol(1e-6);

/// The paper's "PolyCoeff" for each order: `α_{m−1} = 7`, and 1 elsewhere.
const POLY_COEFF: [&[f64]; 4] = [&[], &[7.0], &[1.0, 7.0], &[1.0, 1.0, 7.0]];

const ORDERS: usize = POLY_COEFF.len();

const DIRECT: [(&str, Method); 2] =
    [("cholesky", Method::cholesky()), ("cyclic-reduction", Method::cyclic_reduction())];

/// Repeat the paper's experiment on random LQR systems, and draw its six panels
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Flags {
    /// The number of random matrices; the paper has 100
    #[arg(long, value_name = "k", default_value_t = 4, value_parser = positive)]
    matrices: usize,

    /// The number of right-hand sides for each matrix; the paper has 100
    #[arg(long, value_name = "k", default_value_t = 10, value_parser = positive)]
    rhs: usize,

    /// The seed of the random numbers
    #[arg(long, value_name = "s", default_value_t = 1)]
    seed: u64,

    /// The rows of a block
    #[arg(long, value_name = "n", default_value_t = 20, value_parser = positive)]
    block_size: usize,

    /// The number of diagonal blocks
    #[arg(long, value_name = "N", default_value_t = 30, value_parser = positive)]
    blocks: usize,

    /// Where to draw the figure
    #[arg(long, value_name = "FILE.svg", default_value = "study.svg")]
    plot: PathBuf,
}

#[derive(Serialize)]
struct Study {
    status: &'static str,
    block_size: usize,
    blocks: usize,
    matrices: usize,
    rhs: usize,
    seed: u64,
    simd: &'static str,
    /// Each preconditioner at each order.
    results: Vec<Iterative>,
    direct: Vec<Direct>,
}

/// The figures of the spectrum are means over the matrices.
#[derive(Default, Serialize)]
struct Iterative {
    preconditioner: &'static str,
    order: usize,
    smallest: f64,
    largest: f64,
    distinct: f64,
    /// Each matrix's over that of block Jacobi at order 1.
    relative_condition_number: f64,
    /// The paper's measure of cost: the iterations times their block products for each row, before
    /// any scaling.
    nominal_products_per_row: f64,
    #[serde(flatten)]
    cost: Cost,
}

#[derive(Serialize)]
struct Direct {
    method: &'static str,
    #[serde(flatten)]
    cost: Cost,
}

/// Counts are means over all solves. Times are the means over the matrices of each one's median.
#[derive(Default, Serialize)]
struct Cost {
    iterations: f64,
    block_products: f64,
    setup_us: f64,
    solve_us: f64,
    total_us: f64,
    /// How many solves fell short of the tolerance.
    unconverged: usize,
}

/// The paper's five preconditioners and three more, each at every order. Block Jacobi comes first.
fn preconditioners() -> Vec<(&'static str, Method<'static>)> {
    let chebyshev = |method: Method<'static>| method.with_coefficients(Coefficients::Chebyshev);
    let orders =
        |name, method: Method<'static>| (1..=ORDERS).map(move |m| (name, method.with_order(m)));
    let weights = WEIGHTS.iter().flat_map(|&(name, a)| orders(name, Method::pcg().with_weight(a)));
    let given =
        |alphas| ("poly-coeff", Method::pcg().with_coefficients(Coefficients::Given(alphas)));
    weights
        .chain(POLY_COEFF.map(given))
        .chain(orders("chebyshev", chebyshev(Method::pcg())))
        .chain(orders("reduced", Method::reduced()))
        .chain(orders("reduced-chebyshev", chebyshev(Method::reduced())))
        .collect()
}

/// The block products of an iteration for each block row: the paper's `g_a(m)`, or the like for `reduced`.
fn nominal_products(method: &Method) -> f64 {
    let m = method.order() as f64;
    match (method.algorithm(), method.weight()) {
        (Algorithm::Reduced, _) => 1.5 * m,
        (_, 0.0) => 2.0 * m + 2.0,
        (_, 1.0) => 3.0 * m + 3.0,
        _ => 5.0 * m + 1.0,
    }
}

pub fn run(flags: &Flags, json: bool) -> Result<ExitCode, Failure> {
    spectrum::check_size(flags.block_size.saturating_mul(flags.blocks))?;
    let file = OutputFile::new(&flags.plot, &[])?;
    let study = Study::run(flags)?;
    file.write(study.figure()?.as_bytes())?;
    output::print_result(&study, json)?;
    output::message(format_args!("the figure is in {}", flags.plot.display()));
    Ok(ExitCode::SUCCESS)
}

impl Study {
    fn run(flags: &Flags) -> Result<Self, Failure> {
        let &Flags { matrices, rhs, seed, block_size, blocks, .. } = flags;
        let methods = preconditioners();
        let mut results: Vec<_> = methods.iter().map(Iterative::new).collect();
        let mut direct =
            Vec::from(DIRECT.map(|(method, _)| Direct { method, cost: Cost::default() }));
        let share = 1.0 / matrices as f64;
        let bar = progress::bar(matrices.saturating_mul(methods.len()));
        let mut seeds = Rng::with_seed(seed);
        for index in 1..=matrices {
            bar.set_message(format!("matrix {index} of {matrices}"));
            // A stream for each matrix, so that a larger study extends a smaller one.
            let mut rng = seeds.fork();
            let matrix = random::lqr_system(block_size, blocks, &mut rng)?;
            let factored = Factored::new(&matrix)?;
            let mut baseline = None;
            for (result, (_, method)) in results.iter_mut().zip(&methods) {
                let spectrum = factored.spectrum(method)?;
                result.add(&spectrum, *baseline.get_or_insert(spectrum.condition_number()), share);
                result.cost.add(&matrix, method, rhs, rng.clone(), share)?;
                result.nominal_products_per_row = result.cost.iterations * nominal_products(method);
                bar.inc(1);
            }
            for (result, (_, method)) in direct.iter_mut().zip(&DIRECT) {
                result.cost.add(&matrix, method, rhs, rng.clone(), share)?;
            }
        }
        let simd = polystair::simd();
        Ok(Self { status: "ok", block_size, blocks, matrices, rhs, seed, simd, results, direct })
    }

    fn title(&self) -> String {
        let Self { block_size, blocks, matrices, rhs, seed, .. } = self;
        format!(
            "Random LQR systems: N = {blocks}, n = {block_size}, \
             {matrices} matrices with {rhs} right-hand sides each, seed {seed}"
        )
    }

    fn figure(&self) -> Result<String, Failure> {
        let series = || self.results.chunks(ORDERS);
        let panel = |title, value: &dyn Fn(&Iterative) -> f64| BarPanel {
            title,
            series: series().map(|orders| orders.iter().map(value).collect()).collect(),
        };
        let panels = [
            panel("Smallest eigenvalue", &|result| result.smallest),
            panel("Largest eigenvalue", &|result| result.largest),
            panel("Distinct eigenvalues", &|result| result.distinct),
            panel("Condition number, relative to block Jacobi at m = 1", &|result| {
                result.relative_condition_number
            }),
            panel("Iterations", &|result| result.cost.iterations),
            panel("Block products per block row, by the paper's count", &|result| {
                result.nominal_products_per_row
            }),
        ];
        let names: Vec<_> = series().map(|orders| orders[0].preconditioner).collect();
        plot::bars(&self.title(), &names, &panels)
    }

    fn write_cost(&self, f: &mut fmt::Formatter<'_>, cost: &Cost) -> fmt::Result {
        let Cost { iterations, solve_us, total_us, unconverged, .. } = cost;
        let per_row = cost.block_products / self.blocks as f64;
        write!(f, "{iterations:12.1}{per_row:14.0}{solve_us:10.1}{total_us:10.1}")?;
        match unconverged {
            0 => writeln!(f),
            count => writeln!(f, "  {count} fell short"),
        }
    }
}

impl Iterative {
    fn new(&(preconditioner, method): &(&'static str, Method)) -> Self {
        Self { preconditioner, order: method.order(), ..Self::default() }
    }

    fn add(&mut self, spectrum: &Spectrum, baseline: f64, share: f64) {
        self.smallest += share * spectrum.smallest();
        self.largest += share * spectrum.largest();
        self.distinct += share * spectrum.distinct(DEFAULT_GAP) as f64;
        self.relative_condition_number += share * spectrum.condition_number() / baseline;
    }
}

impl Cost {
    /// Adds `share` of the cost of one matrix, over `rhs` right-hand sides from `rng`.
    fn add(
        &mut self,
        matrix: &Blocks<f64>,
        method: &Method,
        rhs: usize,
        mut rng: Rng,
        share: f64,
    ) -> Result<(), Failure> {
        let view = matrix.view()?;
        let mut cpu = Cpu::new(&view, method)?;
        let mut x = vec![0.0; matrix.unknowns()];
        let (mut setups, mut solves) = (Vec::new(), Vec::new());
        for _ in 0..rhs {
            let b = random::vector(x.len(), &mut rng);
            let start = Instant::now();
            cpu.setup(&view, method)?;
            setups.push(microseconds_since(start));
            let start = Instant::now();
            let report = cpu.solve(&b, &mut x, &OPTIONS)?;
            solves.push(microseconds_since(start));
            self.iterations += share * report.iterations as f64 / rhs as f64;
            self.block_products += share * report.block_products as f64 / rhs as f64;
            self.unconverged += usize::from(report.status != Status::Converged);
        }
        self.setup_us += share * median(setups);
        self.solve_us += share * median(solves);
        self.total_us = self.setup_us + self.solve_us;
        Ok(())
    }
}

impl fmt::Display for Study {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n", self.title())?;
        writeln!(
            f,
            "preconditioner     m  smallest  largest  distinct  condition  paper's count  \
             iterations  products/row  solve us  total us"
        )?;
        for result in &self.results {
            let Iterative { preconditioner, order, smallest, largest, distinct, .. } = result;
            let condition = result.relative_condition_number;
            write!(f, "{preconditioner:18}{order:2}{smallest:10.2e}{largest:9.3}")?;
            write!(f, "{distinct:10.1}{condition:11.4}{:15.0}", result.nominal_products_per_row)?;
            self.write_cost(f, &result.cost)?;
        }
        for Direct { method, cost } in &self.direct {
            write!(f, "{method:75}")?;
            self.write_cost(f, cost)?;
        }

        writeln!(f, "\nTime as a multiple of cholesky's, on one core with {}:", self.simd)?;
        write!(f, "at the fastest m   m  with set-up  solve alone")?;
        let cholesky = &self.direct[0].cost;
        let mut ratios = |name: &str, order: &dyn fmt::Display, cost: &Cost| {
            let (total, solve) =
                (cost.total_us / cholesky.total_us, cost.solve_us / cholesky.solve_us);
            write!(f, "\n{name:18}{order:>2}{total:13.1}{solve:13.1}")
        };
        for orders in self.results.chunks(ORDERS) {
            let best = orders.iter().min_by(|a, b| a.cost.total_us.total_cmp(&b.cost.total_us));
            best.map_or(Ok(()), |best| ratios(best.preconditioner, &best.order, &best.cost))?;
        }
        for Direct { method, cost } in &self.direct[1..] {
            ratios(method, &"", cost)?;
        }
        Ok(())
    }
}
