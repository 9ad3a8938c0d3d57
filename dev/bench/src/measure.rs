//! Every solver on one system, set-up included, from a cold start.

use crate::catalogue::{Catalogue, Entry, Kind};
use crate::flags::Flags;
use crate::solver::{Request, Solver, Work, check};
use crate::system::{Precision, Real, System, aligned};
use crate::timing::{Summary, Turn};
use anyhow::Result;
use std::time::Duration;

pub struct Case {
    pub file: Option<String>,
    pub n: usize,
    pub blocks: usize,
    pub precision: Precision,
    pub results: Vec<(Entry, Result<Measurement>)>,
}

pub struct Measurement {
    pub time: Summary,
    pub work: Work,
    pub residual: f64,
}

struct Contender<T> {
    solver: Box<dyn Solver<T>>,
    turns: Vec<Turn>,
    work: Work,
    residual: f64,
}

impl<T: Real> Contender<T> {
    fn take_turn(mut self, system: &System<T>, request: Request, length: Duration) -> Result<Self> {
        let mut x = aligned::<T>(system.b.iter().map(|_| f64::NAN));
        let solve = || self.solver.run(system, &mut x, request).map(|work| self.work = work);
        self.turns.push(Turn::take(length, solve)?);
        self.residual = self.residual.max(check(system, &x, request.rtol)?);
        Ok(self)
    }
}

impl Case {
    /// The solvers take turns, so that a drift in the machine's speed reaches them all.
    pub fn measure<T: Real>(system: &System<f64>, catalogue: &Catalogue, flags: &Flags) -> Self {
        let system = &system.rounded::<T>();
        let request = Request { set_up: true, warm: false, rtol: T::PRECISION.rtol() };
        let length = Duration::from_millis(flags.milliseconds as u64);
        let enter = |entry| {
            let solver = catalogue.best_form(entry, system, request)?;
            Ok(Contender { solver, turns: Vec::new(), work: Work::default(), residual: 0.0 })
        };
        let mut field: Vec<Result<Contender<T>>> = catalogue.entries.iter().map(enter).collect();
        for round in 0..flags.rounds {
            let turn = |contender: Contender<T>| {
                // A solve as long as ten turns is steady enough after two.
                let slow = |turn: &Turn| turn.0[0] > 10.0 * length.as_micros() as f64;
                match round >= 2 && contender.turns.iter().all(slow) {
                    true => Ok(contender),
                    false => contender.take_turn(system, request, length),
                }
            };
            field = field.into_iter().map(|contender| contender.and_then(turn)).collect();
        }
        let summary = |Contender { turns, work, residual, .. }| Measurement {
            time: Summary::of(&turns),
            work,
            residual,
        };
        let results = field.into_iter().map(|contender| contender.map(summary));
        Self {
            file: system.file.clone(),
            n: system.n,
            blocks: system.blocks(),
            precision: T::PRECISION,
            results: catalogue.entries.iter().cloned().zip(results).collect(),
        }
    }

    /// The name and the median of the fastest of the solvers that are `wanted` and were right.
    pub fn fastest(&self, wanted: impl Fn(&Entry) -> bool) -> Option<(&str, f64)> {
        let results = self.results.iter().filter(|(entry, _)| wanted(entry));
        results
            .filter_map(|(entry, result)| Some((&*entry.name, result.as_ref().ok()?.time.median)))
            .min_by(|a, b| a.1.total_cmp(&b.1))
    }

    pub fn median(&self, name: &str) -> Option<f64> {
        self.fastest(|entry| entry.name == name).map(|(_, median)| median)
    }

    /// The textbook count of operations. Every direct solver is credited with block Cholesky's, so
    /// that padding, fill and checks count as overhead.
    pub fn operations(&self, kind: Kind, work: Work) -> f64 {
        let (n, products) = (self.n as f64, 2.0 * work.block_products as f64);
        // The first and the last row have one neighbour each.
        let rows = self.blocks as f64 - 2.0 / 3.0;
        let (cubes, squares) = match kind {
            // A factor (1/3), a triangular solve (1) and an update (1); two sweeps of 3.
            Kind::Direct => (7.0 / 3.0, 6.0 * rows),
            // An inverse (1) and two products (2 each).
            Kind::Stair => (5.0, products),
            // For every other row: two factors (2/3), four solves (4), two updates (2) and a product (2).
            Kind::Reduced(levels) => (13.0 / 3.0 * (2.0 - 0.5f64.powi(levels - 1)), products),
        };
        (cubes * n * rows + squares) * n * n
    }
}
