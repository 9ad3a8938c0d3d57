//! Seeded control problems, and the way from one to the solver's arguments.

use nalgebra::{DMatrix, DVector};
use polystair::lqr::{self, LqrIn, Matrices, Problem, Sizes, Solution, Vectors};
use polystair::{Error, Method, Options, Report, Scalar};

pub type Matrix = DMatrix<f64>;

pub const METHODS: [Method; 5] = [
    Method::reduced(),
    Method::reduced().with_levels(2).with_order(2),
    Method::cyclic_reduction(),
    Method::pcg(),
    Method::cholesky(),
];
pub const TIGHT: Options = Options::new().with_rtol(1e-11);

/// How an operand lies in memory.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    RowMajor,
    ColumnMajor,
    Diagonal,
    /// Column-major, with NaN between the entries.
    Padded,
}

/// One matrix for all stages, or one for each. Vectors are matrices of one column.
#[derive(Clone, Debug)]
pub struct Staged {
    pub stages: Vec<Matrix>,
    pub format: Format,
}

impl Staged {
    pub fn at(&self, stage: usize) -> &Matrix {
        &self.stages[if self.stages.len() == 1 { 0 } else { stage }]
    }

    fn flatten<T: Scalar>(&self) -> Flat<T> {
        let values = self.stages.iter().flat_map(|matrix| match self.format {
            Format::RowMajor => matrix.transpose().as_slice().to_vec(),
            Format::ColumnMajor => matrix.as_slice().to_vec(),
            Format::Diagonal => {
                (0..matrix.nrows().min(matrix.ncols())).map(|i| matrix[(i, i)]).collect()
            }
            Format::Padded => matrix.iter().flat_map(|&value| [value, f64::NAN]).collect(),
        });
        let (rows, columns) = self.stages.first().map_or((0, 0), Matrix::shape);
        let stage = if self.stages.len() == 1 { 0 } else { 2 * rows * columns };
        Flat { values: values.map(T::from_f64).collect(), format: self.format, stage, rows }
    }
}

/// An operand's scalars.
pub struct Flat<T> {
    pub values: Vec<T>,
    format: Format,
    stage: usize,
    rows: usize,
}

impl<T> Flat<T> {
    fn matrices(&self) -> Matrices<'_, T> {
        match self.format {
            Format::RowMajor => Matrices::row_major(&self.values),
            Format::ColumnMajor => Matrices::column_major(&self.values),
            Format::Diagonal => Matrices::diagonal(&self.values),
            Format::Padded => Matrices::strided(&self.values, self.stage, 2, 2 * self.rows),
        }
    }
}

/// A control problem whose operands are `O`.
#[derive(Clone, Debug)]
pub struct Case<O = Staged> {
    pub sizes: Sizes,
    pub a: O,
    pub b: O,
    pub q: O,
    pub r: O,
    pub cross: Option<O>,
    pub terminal: Option<O>,
    pub regularization: f64,
    pub initial_state: O,
    pub state_gradients: Option<O>,
    pub input_gradients: Option<O>,
    pub defects: Option<O>,
}

/// Draws operands. Without `variety` each is given, column-major, and differs from stage to stage.
struct Generator {
    rng: fastrand::Rng,
    variety: bool,
    shared: bool,
}

impl Generator {
    fn sometimes(&mut self) -> bool {
        self.variety && self.rng.u8(..3) == 0
    }

    fn vectors(&mut self, count: usize, rows: usize, columns: usize, scale: f64) -> Staged {
        let count = if self.shared || self.sometimes() { 1 } else { count };
        let mut draw = |_, _| scale * (2.0 * self.rng.f64() - 1.0);
        let stages = (0..count).map(|_| Matrix::from_fn(rows, columns, &mut draw)).collect();
        Staged { stages, format: Format::ColumnMajor }
    }

    /// Matrices `shift · I + E`, with `‖E‖₂ ≤ norm`.
    fn matrices(&mut self, count: usize, shape: (usize, usize), shift: f64, norm: f64) -> Staged {
        let scale = norm / shape.0.max(shape.1).max(1) as f64;
        let mut staged = self.vectors(count, shape.0, shape.1, scale);
        if self.variety {
            let formats = [Format::RowMajor, Format::ColumnMajor, Format::Diagonal, Format::Padded];
            staged.format = formats[self.rng.usize(..4)];
        }
        for matrix in &mut staged.stages {
            let kept = |i, j| staged.format != Format::Diagonal || i == j;
            *matrix = matrix.map_with_location(|i, j, value| if kept(i, j) { value } else { 0.0 })
                + Matrix::identity(shape.0, shape.1) * shift;
        }
        staged
    }

    fn case(&mut self, sizes: Sizes) -> Case {
        let (n, m, k) = (sizes.states(), sizes.inputs(), sizes.horizon());
        let terminal = self.sometimes().then(|| self.matrices(1, (n, n), 5.0, 3.0));
        // The costs are not symmetric. Their symmetric parts exceed I, and so the cross cost.
        Case {
            sizes,
            a: self.matrices(k, (n, n), 0.5, 0.5),
            b: self.matrices(k, (n, m), 0.0, 2.0),
            q: self.matrices(k + usize::from(terminal.is_none()), (n, n), 3.0, 2.0),
            r: self.matrices(k, (m, m), 2.0, 1.0),
            cross: (!self.variety || self.rng.bool()).then(|| self.matrices(k, (n, m), 0.0, 0.9)),
            terminal,
            regularization: if self.sometimes() { 0.25 } else { 0.0 },
            initial_state: self.vectors(1, n, 1, 1.0),
            state_gradients: (!self.sometimes()).then(|| self.vectors(k + 1, n, 1, 1.0)),
            input_gradients: (!self.sometimes()).then(|| self.vectors(k, m, 1, 1.0)),
            defects: (!self.sometimes()).then(|| self.vectors(k, n, 1, 1.0)),
        }
    }
}

impl Case {
    /// Every operand given, dense and different at each stage.
    pub fn full(sizes: Sizes, seed: u64) -> Self {
        Generator { rng: fastrand::Rng::with_seed(seed), variety: false, shared: false }.case(sizes)
    }

    /// Each operand in any format, shared or not, and perhaps absent. One seed in four shares all.
    pub fn varied(sizes: Sizes, seed: u64) -> Self {
        let shared = seed.is_multiple_of(4);
        Generator { rng: fastrand::Rng::with_seed(seed), variety: true, shared }.case(sizes)
    }

    pub fn flatten<T: Scalar>(&self) -> Case<Flat<T>> {
        let optional = |operand: &Option<Staged>| operand.as_ref().map(Staged::flatten);
        Case {
            sizes: self.sizes,
            a: self.a.flatten(),
            b: self.b.flatten(),
            q: self.q.flatten(),
            r: self.r.flatten(),
            cross: optional(&self.cross),
            terminal: optional(&self.terminal),
            regularization: self.regularization,
            initial_state: self.initial_state.flatten(),
            state_gradients: optional(&self.state_gradients),
            input_gradients: optional(&self.input_gradients),
            defects: optional(&self.defects),
        }
    }
}

impl<T: Scalar> Case<Flat<T>> {
    pub fn problem(&self) -> Problem<'_, T> {
        let [a, b, q, r] = [&self.a, &self.b, &self.q, &self.r].map(Flat::matrices);
        let mut problem = Problem::new(self.sizes, a, b, q, r);
        if let Some(cross) = &self.cross {
            problem = problem.with_cross_cost(cross.matrices());
        }
        if let Some(terminal) = &self.terminal {
            problem = problem.with_terminal_cost(terminal.matrices());
        }
        problem.with_regularization(self.regularization)
    }

    pub fn vectors(&self) -> Vectors<'_, T> {
        let mut vectors = Vectors::new(&self.initial_state.values);
        if let Some(q) = &self.state_gradients {
            vectors = vectors.with_state_gradients(&q.values);
        }
        if let Some(r) = &self.input_gradients {
            vectors = vectors.with_input_gradients(&r.values);
        }
        if let Some(d) = &self.defects {
            vectors = vectors.with_defects(&d.values);
        }
        vectors
    }

    /// A solver that is set up, in exactly the bytes it asks for, all of which read as NaN.
    pub fn solver(&self, method: &Method) -> Result<LqrIn<T, Vec<u8>>, Error> {
        let mut lqr = LqrIn::new_in(vec![0xff; lqr::workspace_bytes::<T>(self.sizes, method)]);
        lqr.setup(&self.problem(), method)?;
        Ok(lqr)
    }

    pub fn solve(&self, method: &Method, options: &Options) -> Result<(Report, Answer<T>), Error> {
        let mut answer = Answer::filled(self.sizes, f64::NAN);
        let report =
            self.solver(method)?.solve(&self.vectors(), &mut answer.solution(), options)?;
        Ok((report, answer))
    }
}

/// States, inputs and multipliers.
#[derive(Clone, Debug, PartialEq)]
pub struct Answer<T = f64>(pub [Vec<T>; 3]);

impl<T: Scalar> Answer<T> {
    pub fn filled(sizes: Sizes, value: f64) -> Self {
        let (states, inputs) =
            (sizes.states() * (sizes.horizon() + 1), sizes.inputs() * sizes.horizon());
        Self([states, inputs, states].map(|length| vec![T::from_f64(value); length]))
    }

    pub fn solution(&mut self) -> Solution<'_, T> {
        let [states, inputs, multipliers] = &mut self.0;
        Solution::new(states, inputs, multipliers)
    }

    /// All three, one after the other.
    pub fn stacked(&self) -> DVector<f64> {
        self.0.concat().into_iter().map(T::to_f64).collect::<Vec<_>>().into()
    }

    /// The distance from `exact`, relative to its size.
    pub fn error(&self, exact: &DVector<f64>) -> f64 {
        (self.stacked() - exact).norm() / exact.norm()
    }
}
