//! Sparse LDLᵀ: Clarabel's port of QDLDL.

use crate::solver::{Request, Solver, Work};
use crate::system::{Real, System};
use anyhow::Result;
use clarabel::algebra::CscMatrix;
use clarabel::qdldl::{QDLDLFactorisation, QDLDLSettings};

pub struct Qdldl<T> {
    factor: QDLDLFactorisation<T>,
    /// `0, 1, 2, …`: every stored entry.
    all: Vec<usize>,
    /// Where each stored entry lies in the diagonal blocks followed by the blocks below them.
    sources: Vec<usize>,
    values: Vec<T>,
}

impl<T: Real> Qdldl<T> {
    /// The symbolic analysis of the entries that are not zero. A controller does it once, so it is
    /// not timed. The natural order has no fill outside the blocks.
    pub fn new(system: &System<T>) -> Result<Self> {
        let (n, size) = (system.n, system.b.len());
        let (mut starts, mut rows, mut sources) = (vec![0], Vec::new(), Vec::new());
        for j in 0..size {
            let first = j / n * n;
            let above = (first.saturating_sub(n)..first)
                .map(|i| (i, system.diagonal.len() + i * n + j % n));
            for (i, source) in above.chain((first..=j).map(|i| (i, j * n + i % n))) {
                if i == j || entry(system, source) != T::zero() {
                    rows.push(i);
                    sources.push(source);
                }
            }
            starts.push(rows.len());
        }
        let values = vec![T::one(); rows.len()];
        let settings = QDLDLSettings {
            perm: Some((0..size).collect()),
            logical: true,
            regularize_enable: false,
            ..QDLDLSettings::default()
        };
        let upper = CscMatrix::new(size, size, starts, rows, values.clone());
        let factor = QDLDLFactorisation::new(&upper, Some(settings))?;
        Ok(Self { factor, all: (0..values.len()).collect(), sources, values })
    }
}

fn entry<T: Real>(system: &System<T>, source: usize) -> T {
    match source.checked_sub(system.diagonal.len()) {
        Some(index) => system.below[index],
        None => system.diagonal[source],
    }
}

impl<T: Real> Solver<T> for Qdldl<T> {
    fn run(&mut self, system: &System<T>, x: &mut [T], request: Request) -> Result<Work> {
        if request.set_up {
            for (value, &source) in self.values.iter_mut().zip(&self.sources) {
                *value = entry(system, source);
            }
            self.factor.update_values(&self.all, &self.values);
            self.factor.refactor()?;
        }
        x.copy_from_slice(&system.b);
        self.factor.solve(x);
        Ok(Work::default())
    }
}
