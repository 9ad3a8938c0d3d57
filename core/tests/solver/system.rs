//! Seeded systems, and the independent arithmetic that judges their solutions.

use nalgebra::{DMatrix, DVector};
use polystair::{
    Error, Layout, MatrixView, Method, Options, Report, Scalar, SolverIn, Status, workspace_bytes,
};

/// What the tests need to know of a precision.
pub trait Precision: Scalar {
    /// The gap between 1 and the next number.
    const ULP: f64;
    /// A tolerance that a well-conditioned system can reach.
    const TIGHT: f64;
    /// The contract calls a system scaled by this, or by its inverse, ordinary.
    const SCALE: f64;
    /// A number whose square is out of range.
    const VAST: f64;
}

impl Precision for f32 {
    const ULP: f64 = f32::EPSILON as f64;
    const TIGHT: f64 = 2e-5;
    const SCALE: f64 = 1e15;
    const VAST: f64 = 1e30;
}

impl Precision for f64 {
    const ULP: f64 = f64::EPSILON;
    const TIGHT: f64 = 1e-12;
    const SCALE: f64 = 1e100;
    const VAST: f64 = 1e250;
}

pub type HeapSolver<T> = SolverIn<T, Vec<u8>>;

/// `A x = b`, with row-major blocks.
#[derive(Clone)]
pub struct System<T> {
    pub n: usize,
    pub blocks: usize,
    pub diagonal: Vec<T>,
    pub upper: Vec<T>,
    pub b: Vec<T>,
}

impl<T: Precision> System<T> {
    /// A system whose condition number is below 50 at any size.
    pub fn easy(n: usize, blocks: usize) -> Self {
        Self::random(n, blocks, 0.2)
    }

    /// A system on which, given a long horizon, every iterative method needs many iterations.
    pub fn slow(n: usize, blocks: usize) -> Self {
        Self::random(n, blocks, 2e-3)
    }

    /// `A = B Bᵀ + shift · I`, where block row `k` of `B` is `[… −Lₖ Rₖ …]` with factors near `I`.
    fn random(n: usize, blocks: usize, shift: f64) -> Self {
        let mut rng = fastrand::Rng::with_seed((n * 100_003 + blocks) as u64);
        let spread = 0.6 / (n as f64).sqrt();
        let factors: Vec<_> = (0..2 * blocks)
            .map(|_| DMatrix::from_fn(n, n, |i, j| f64::from(i == j) + spread * (rng.f64() - 0.5)))
            .collect();
        // Column i of a factor serves as row i of `L` or `R`.
        let dot = |p: usize, i, q: usize, j| factors[p].column(i).dot(&factors[q].column(j));
        let diagonal = entries(n, blocks).map(|(k, i, j)| {
            let (left, right) = (2 * k, 2 * k + 1);
            dot(left, i, left, j) + dot(right, i, right, j) + shift * f64::from(i == j)
        });
        let upper = entries(n, blocks - 1).map(|(k, i, j)| -dot(2 * k + 1, i, 2 * k + 2, j));
        Self {
            n,
            blocks,
            diagonal: diagonal.map(T::from_f64).collect(),
            upper: upper.map(T::from_f64).collect(),
            b: (0..n * blocks).map(|_| T::from_f64(2.0 * rng.f64() - 1.0)).collect(),
        }
    }

    /// `(matrix · A) x = rhs · b`.
    pub fn scaled(&self, matrix: f64, rhs: f64) -> Self {
        let (diagonal, upper) = (times(&self.diagonal, matrix), times(&self.upper, matrix));
        Self { diagonal, upper, b: times(&self.b, rhs), ..*self }
    }

    pub fn unknowns(&self) -> usize {
        self.n * self.blocks
    }

    /// A vector of the system's length.
    pub fn filled(&self, value: f64) -> Vec<T> {
        vec![T::from_f64(value); self.unknowns()]
    }

    pub fn view(&self) -> MatrixView<'_, T> {
        let layout = Layout::row_major(self.n);
        MatrixView::new(self.n, self.blocks, &self.diagonal, &self.upper, layout).unwrap()
    }

    /// Visits each `(row, column, value)` of `A`.
    fn for_each_entry(&self, mut visit: impl FnMut(usize, usize, f64)) {
        let n = self.n;
        for ((k, i, j), value) in entries(n, self.blocks).zip(&self.diagonal) {
            visit(k * n + i, k * n + j, value.to_f64());
        }
        for ((k, i, j), value) in entries(n, self.blocks).zip(&self.upper) {
            visit(k * n + i, (k + 1) * n + j, value.to_f64());
            visit((k + 1) * n + j, k * n + i, value.to_f64());
        }
    }

    pub fn dense(&self) -> DMatrix<f64> {
        let mut a = DMatrix::zeros(self.unknowns(), self.unknowns());
        self.for_each_entry(|i, j, value| a[(i, j)] = value);
        a
    }

    pub fn dense_solution(&self) -> DVector<f64> {
        self.dense().cholesky().unwrap().solve(&widen(&self.b))
    }

    /// Replaces `b` with `A x`.
    pub fn with_solution(self, x: &[T]) -> Self {
        let mut b = vec![0.0; self.unknowns()];
        self.for_each_entry(|i, j, value| b[i] += value * x[j].to_f64());
        Self { b: b.into_iter().map(T::from_f64).collect(), ..self }
    }

    /// `‖b − Ax‖₂` in `f64`, and `ULP · ‖|b| + |A||x|‖₂`, the scale of its rounding in `T`.
    pub fn residual(&self, x: &[T]) -> (f64, f64) {
        let mut r = widen(&self.b);
        let mut magnitude = r.abs();
        self.for_each_entry(|i, j, value| {
            r[i] -= value * x[j].to_f64();
            magnitude[i] += (value * x[j].to_f64()).abs();
        });
        (norm(&r), T::ULP * norm(&magnitude))
    }

    pub fn rhs_norm(&self) -> f64 {
        norm(&widen(&self.b))
    }

    /// A solver with just enough memory, not yet set up.
    pub fn fresh_solver(&self, method: &Method) -> HeapSolver<T> {
        SolverIn::new_in(vec![0; workspace_bytes::<T>(self.n, self.blocks, method)])
    }

    pub fn solver(&self, method: &Method) -> HeapSolver<T> {
        let mut solver = self.fresh_solver(method);
        let outcome = solver.setup(&self.view(), method);
        outcome.unwrap_or_else(|error| panic!("{}: {error}", self.case(method)));
        solver
    }

    /// Sets up and solves, in two calls and in one, which must end alike. A report is audited, and
    /// an error must leave `x` alone.
    pub fn try_solve(
        &self,
        method: &Method,
        x: &mut [T],
        options: &Options,
    ) -> Result<Report, Error> {
        let (before, mut x_once) = (bits(x), x.to_vec());
        let mut solver = self.fresh_solver(method);
        let outcome =
            solver.setup(&self.view(), method).and_then(|()| solver.solve(&self.b, x, options));
        let once = solver.solve_once(&self.view(), method, &self.b, &mut x_once, options);
        for (outcome, x) in [(&outcome, &*x), (&once, &x_once)] {
            match outcome {
                Ok(report) => self.audit(method, x, options, report),
                Err(error) => {
                    assert!(bits(x) == before, "{}: {error}; x changed", self.case(method))
                }
            }
        }
        let status = |report: Report| report.status;
        assert_eq!(once.map(status), outcome.map(status), "{}", self.case(method));
        assert_eq!(solver.solve(&self.b, &mut x_once, options), Err(Error::NotSetUp));
        outcome
    }

    /// An audited solve that must end in `status`.
    pub fn solve_to(
        &self,
        status: Status,
        method: &Method,
        x: &mut [T],
        options: &Options,
    ) -> Report {
        match self.try_solve(method, x, options) {
            Ok(report) if report.status == status => report,
            other => panic!("{}, {options:?}: {other:?}, not {status}", self.case(method)),
        }
    }

    /// An audited solve from zeros that must converge.
    pub fn solve(&self, method: &Method, options: &Options) -> (Vec<T>, Report) {
        let mut x = self.filled(0.0);
        let report = self.solve_to(Status::Converged, method, &mut x, options);
        (x, report)
    }

    /// Checks all that a report claims against a residual computed here.
    pub fn audit(&self, method: &Method, x: &[T], options: &Options, report: &Report) {
        let case = || format!("{}, {options:?}: {report:?}", self.case(method));
        assert!(x.iter().all(|x| x.to_f64().is_finite()), "{}: x is not finite", case());
        let (residual, rounding) = self.residual(x);
        let gap = (report.residual_norm - residual).abs();
        assert!(gap <= 2.0 * rounding + 1e-4 * residual, "{}: truly {residual:e}", case());

        let rhs_norm = self.rhs_norm();
        let relative = if rhs_norm > 0.0 { report.residual_norm / rhs_norm } else { 0.0 };
        assert!((report.relative_residual - relative).abs() <= 1e-4 * relative, "{}", case());

        let tolerance = options.atol().max(options.rtol::<T>() * rhs_norm);
        if report.status == Status::Converged {
            assert!(report.residual_norm <= tolerance * 1.0001, "{}", case());
        } else {
            assert!(report.residual_norm > tolerance * 0.9999, "{}", case());
        }
        assert!(report.iterations <= options.max_iterations(self.unknowns()), "{}", case());
    }

    /// Names the case in a failure's message.
    pub fn case(&self, method: &Method) -> String {
        format!("n = {}, N = {}, {method:?}", self.n, self.blocks)
    }
}

/// `(block, row, column)` in row-major order.
pub fn entries(n: usize, blocks: usize) -> impl Iterator<Item = (usize, usize, usize)> {
    (0..blocks * n * n).map(move |index| (index / (n * n), index / n % n, index % n))
}

pub fn tight<T: Precision>() -> Options {
    Options::new().with_rtol(T::TIGHT)
}

pub fn times<T: Precision>(values: &[T], factor: f64) -> Vec<T> {
    values.iter().map(|value| T::from_f64(value.to_f64() * factor)).collect()
}

pub fn widen<T: Precision>(values: &[T]) -> DVector<f64> {
    DVector::from_iterator(values.len(), values.iter().map(|value| value.to_f64()))
}

pub fn bits<T: Precision>(values: &[T]) -> Vec<u64> {
    values.iter().map(|value| value.to_f64().to_bits()).collect()
}

/// `‖x − exact‖₂ / ‖exact‖₂`.
pub fn relative_error<T: Precision>(x: &[T], exact: &DVector<f64>) -> f64 {
    norm(&(widen(x) - exact)) / norm(exact)
}

/// The 2-norm, scaled so that no square leaves the range.
fn norm(v: &DVector<f64>) -> f64 {
    let largest = v.amax().max(f64::MIN_POSITIVE);
    largest * (v / largest).norm()
}
