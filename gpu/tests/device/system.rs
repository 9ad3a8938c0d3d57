//! Seeded systems, and what other solvers make of them.

use fastrand::Rng;
use nalgebra::{DMatrix, DVector};
use polystair::{Error, Layout, MatrixView, Method, Options, Report, Scalar, SolverIn, Status};

/// Column-major blocks and a right-hand side.
#[derive(Clone)]
pub struct System<T> {
    pub n: usize,
    pub blocks: usize,
    pub diagonal: Vec<T>,
    pub upper: Vec<T>,
    pub b: Vec<T>,
}

impl<T: Scalar> System<T> {
    /// `C W Cᵀ` for the constraints `x₊ = A x` of nearly lossless dynamics, so that the coupling
    /// is strong and the iterations grow with the horizon.
    pub fn random(n: usize, blocks: usize, seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let mut noise = |columns| DMatrix::<f64>::from_fn(n, columns, |_, _| 2.0 * rng.f64() - 1.0);
        let (identity, spread) = (DMatrix::<f64>::identity(n, n), (n as f64).sqrt());
        let (mut diagonal, mut upper, mut inflow) =
            (Vec::new(), Vec::new(), DMatrix::<f64>::zeros(n, n));
        for k in 0..blocks {
            let root = noise(n) / spread;
            let weight = &root * root.transpose() + identity.scale(0.3);
            let block = &inflow + &weight;
            diagonal.extend(((&block + block.transpose()) / 2.0).iter().map(|&v| T::from_f64(v)));
            if k + 1 < blocks {
                let dynamics = identity.scale(0.95) + noise(n).scale(0.2 / spread);
                let coupling = weight * dynamics.transpose();
                upper.extend(coupling.iter().map(|&v| T::from_f64(-v)));
                inflow = dynamics * coupling;
            }
        }
        let b = noise(blocks).iter().map(|&v| T::from_f64(v)).collect();
        Self { n, blocks, diagonal, upper, b }
    }

    pub fn scaled(mut self, matrix: f64, rhs: f64) -> Self {
        for (values, factor) in
            [(&mut self.diagonal, matrix), (&mut self.upper, matrix), (&mut self.b, rhs)]
        {
            values.iter_mut().for_each(|value| *value = T::from_f64(value.to_f64() * factor));
        }
        self
    }

    pub fn view(&self) -> MatrixView<'_, T> {
        let layout = Layout::column_major(self.n);
        MatrixView::new(self.n, self.blocks, &self.diagonal, &self.upper, layout).unwrap()
    }

    /// Entry `(row, column)` of the whole matrix.
    pub fn entry(&self, row: usize, column: usize) -> f64 {
        let n = self.n;
        let at =
            |values: &[T], i: usize, j: usize| values[(i / n * n + j % n) * n + i % n].to_f64();
        match (column / n) as isize - (row / n) as isize {
            0 => at(&self.diagonal, row, column),
            1 => at(&self.upper, row, column),
            -1 => at(&self.upper, column, row),
            _ => 0.0,
        }
    }

    /// `‖x − x*‖ / ‖x*‖` against a dense solve.
    pub fn error(&self, x: &[T]) -> f64 {
        let widen = |v: &[T]| DVector::from_iterator(v.len(), v.iter().map(|v| v.to_f64()));
        let dense = DMatrix::from_fn(x.len(), x.len(), |i, j| self.entry(i, j));
        let exact = dense.cholesky().unwrap().solve(&widen(&self.b));
        (widen(x) - &exact).norm() / exact.norm()
    }

    /// The report's residual is that of `x`, and the status follows from it.
    pub fn check_report(&self, report: &Report, x: &[T], options: &Options) {
        let (mut residual, mut rounding, mut rhs) = (0f64, 0f64, 0f64);
        for (row, b) in self.b.iter().map(|b| b.to_f64()).enumerate() {
            let near = row.saturating_sub(2 * self.n)..x.len().min(row + 2 * self.n);
            let terms = near.map(|column| self.entry(row, column) * x[column].to_f64());
            residual = residual.hypot(b - terms.clone().sum::<f64>());
            rounding = rounding.hypot(2.0 * f64::EPSILON * terms.map(f64::abs).sum::<f64>());
            rhs = rhs.hypot(b);
        }
        let difference = (report.residual_norm - residual).abs();
        assert!(difference <= 1e-4 * residual + rounding, "{report:?}, but {residual:e}");
        let tolerance = options.atol().max(options.rtol::<T>() * rhs);
        assert_eq!(report.status == Status::Converged, report.residual_norm <= tolerance);
    }

    pub fn on_cpu(&self, method: &Method, options: &Options) -> Result<Report, Error> {
        let memory = vec![0; polystair::workspace_bytes::<T>(self.n, self.blocks, method)];
        let mut solver = SolverIn::<T, _>::new_in(memory);
        solver.setup(&self.view(), method)?;
        solver.solve(&self.b, &mut self.b.clone(), options)
    }
}
