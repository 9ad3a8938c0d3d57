//! Seeded linear-quadratic control problems that behave like a robot's, and their Schur complements.
//!
//! The problem is to minimise `½ Σ |xₖ − rₖ|²_Q + |uₖ|²_R` subject to `x₀ = x̂` and
//! `xₖ₊₁ = Aₖ xₖ + B uₖ`. Eliminating `x` and `u` leaves, for the multipliers `μ`:
//!
//! ```text
//! D₀ = Q⁻¹    Dₖ₊₁ = Aₖ Q⁻¹ Aₖᵀ + B R⁻¹ Bᵀ + Q⁻¹    Eₖ = −Aₖ Q⁻¹
//! b₀ = x̂ − r₀    bₖ₊₁ = Aₖ rₖ − rₖ₊₁    and then    u₀ = −R⁻¹ Bᵀ μ₁
//! ```

use crate::system::{System, aligned};
use fastrand::Rng;

/// The control period, in seconds.
const PERIOD: f64 = 0.02;

/// Coupled joints with a position and a velocity each, and a first-order lag if `n` is odd.
/// Matrices are column-major.
pub struct Robot {
    n: usize,
    /// `Aₜ = A + sin(t · PERIOD) · A′`, as the linearisation follows a motion.
    dynamics: [Vec<f64>; 2],
    inputs: Vec<f64>,
    /// The diagonals of `Q⁻¹` and `R⁻¹`.
    state_compliance: Vec<f64>,
    input_compliance: Vec<f64>,
    /// Each joint's reference is a sine of this frequency and phase.
    waves: Vec<[f64; 2]>,
    seed: u64,
}

/// What one step of the dynamics adds to a system.
pub struct Stage {
    dynamics: Vec<f64>,
    diagonal: Vec<f64>,
    below: Vec<f64>,
    b: Vec<f64>,
}

/// Uniform on `(−1, 1)`.
pub fn centred(rng: &mut Rng) -> f64 {
    2.0 * rng.f64() - 1.0
}

impl Robot {
    pub fn new(n: usize, seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed.wrapping_mul(1009).wrapping_add(n as u64));
        let joints = n / 2;
        let coupling = 1.0 / (n as f64).sqrt();
        // Accelerations act on a velocity for one period, and on its position through that.
        let integrated = |columns: usize, entry: &mut dyn FnMut(usize, usize) -> f64| {
            let mut matrix = vec![0.0; n * columns];
            for (j, column) in matrix.chunks_mut(n).enumerate() {
                for i in joints..n {
                    column[i] = PERIOD * entry(i, j);
                    if i < 2 * joints {
                        column[i - joints] = 0.5 * PERIOD * column[i];
                    }
                }
            }
            matrix
        };
        let stiffness = |j| if j < joints { 10.0 * coupling } else { coupling };
        let mut a = integrated(n, &mut |i, j| stiffness(j) * centred(rng) - f64::from(i == j));
        (0..n).for_each(|i| a[i * n + i] += 1.0);
        (0..joints).for_each(|i| a[(joints + i) * n + i] += PERIOD);
        let drift = integrated(n, &mut |_, j| 0.5 * stiffness(j) * centred(rng));
        let inputs = integrated(n - joints, &mut |i, j| {
            3.0 * (f64::from(i == joints + j) + coupling * centred(rng))
        });

        let mut around = |weight: f64| weight * 2f64.powf(centred(rng));
        let state_weight = |i| if i < joints { 40.0 } else { 1.0 };
        Self {
            n,
            dynamics: [a, drift],
            inputs,
            state_compliance: (0..n).map(|i| 1.0 / around(state_weight(i))).collect(),
            input_compliance: (joints..n).map(|_| 1.0 / around(0.2)).collect(),
            waves: (0..joints).map(|_| [around(1.5), around(3.0)]).collect(),
            seed,
        }
    }

    /// The state to follow at step `t`.
    pub fn reference(&self, t: usize) -> Vec<f64> {
        let mut r = vec![0.0; self.n];
        for (i, [frequency, phase]) in self.waves.iter().enumerate() {
            let (sin, cos) = (frequency * PERIOD * t as f64 + phase).sin_cos();
            (r[i], r[self.waves.len() + i]) = (sin, frequency * cos);
        }
        r
    }

    /// The stage from step `t` to `t + 1`. Unless `changing`, only its part of `b` depends on `t`.
    pub fn stage(&self, t: usize, changing: bool) -> Stage {
        let n = self.n;
        let motion = if changing { (PERIOD * t as f64).sin() } else { 0.0 };
        let [base, drift] = &self.dynamics;
        let dynamics: Vec<f64> = base.iter().zip(drift).map(|(a, d)| a + motion * d).collect();

        let mut diagonal = self.first_block();
        let columns = dynamics.chunks(n).zip(&self.state_compliance);
        let inputs = self.inputs.chunks(n).zip(&self.input_compliance);
        for (column, weight) in columns.clone().chain(inputs) {
            for (sums, right) in diagonal.chunks_mut(n).zip(column) {
                sums.iter_mut().zip(column).for_each(|(sum, left)| *sum += left * right * weight);
            }
        }
        let below = columns.flat_map(|(column, q)| column.iter().map(move |a| -a * q)).collect();
        let mut b: Vec<f64> = self.reference(t + 1).iter().map(|r| -r).collect();
        add_product(&mut b, &dynamics, &self.reference(t));
        Stage { dynamics, diagonal, below, b }
    }

    fn first_block(&self) -> Vec<f64> {
        let mut block = vec![0.0; self.n * self.n];
        block.iter_mut().step_by(self.n + 1).zip(&self.state_compliance).for_each(|(d, q)| *d = *q);
        block
    }

    /// The system over `stages`, from a state that is `error` away from its reference.
    pub fn assemble(&self, error: &[f64], stages: &[Stage]) -> System<f64> {
        let joined = |first: &[f64], part: fn(&Stage) -> &[f64]| {
            aligned(first.iter().chain(stages.iter().flat_map(part)).copied())
        };
        System {
            file: None,
            n: self.n,
            diagonal: joined(&self.first_block(), |stage| &stage.diagonal),
            below: joined(&[], |stage| &stage.below),
            b: joined(error, |stage| &stage.b),
        }
    }

    /// One step of a trajectory optimiser: the state and every stage's dynamics are a little off.
    pub fn system(&self, blocks: usize) -> System<f64> {
        let stages: Vec<_> = (0..blocks - 1).map(|t| self.stage(t, true)).collect();
        let rng = &mut Rng::with_seed(self.seed);
        let error: Vec<_> = (0..self.n).map(|_| centred(rng)).collect();
        let mut system = self.assemble(&error, &stages);
        system.b.iter_mut().for_each(|b| *b += 0.05 * centred(rng));
        system
    }

    /// Applies the first input of the plan with multipliers `mu`. Returns the next state, and the
    /// cost of that input and of the `error` it was planned from.
    pub fn advance(&self, stage: &Stage, x: &[f64], error: &[f64], mu: &[f64]) -> (Vec<f64>, f64) {
        let columns = self.inputs.chunks(self.n).zip(&self.input_compliance);
        let gradient = |b: &[f64]| b.iter().zip(&mu[self.n..]).map(|(b, m)| b * m).sum::<f64>();
        let u: Vec<f64> = columns.map(|(column, r)| -r * gradient(column)).collect();
        let mut next = vec![0.0; self.n];
        add_product(&mut next, &stage.dynamics, x);
        add_product(&mut next, &self.inputs, &u);
        let terms = error.iter().zip(&self.state_compliance);
        let terms = terms.chain(u.iter().zip(&self.input_compliance));
        (next, terms.map(|(value, compliance)| 0.5 * value * value / compliance).sum())
    }
}

/// `y += M v`.
fn add_product(y: &mut [f64], matrix: &[f64], v: &[f64]) {
    for (column, v) in matrix.chunks(y.len()).zip(v) {
        y.iter_mut().zip(column).for_each(|(y, m)| *y += m * v);
    }
}

#[cfg(test)]
mod tests {
    use super::Robot;
    use crate::qdldl::Qdldl;
    use crate::solver::{Request, Solver};

    /// The states that the inputs lead to are stationary: `Q (xₖ − rₖ) = μₖ − Aₖᵀ μₖ₊₁`.
    #[test]
    fn the_multipliers_give_the_optimal_trajectory() {
        for n in [1, 4, 7] {
            let robot = Robot::new(n, 2);
            let stages: Vec<_> = (0..12).map(|t| robot.stage(t, true)).collect();
            let error = vec![0.3; n];
            let system = robot.assemble(&error, &stages);
            let mut mu = vec![0.0; system.b.len()];
            let request = Request { set_up: true, warm: false, rtol: 0.0 };
            Qdldl::new(&system).unwrap().run(&system, &mut mu, request).unwrap();

            let mut x: Vec<_> = robot.reference(0).iter().map(|r| r + 0.3).collect();
            for (t, stage) in stages.iter().enumerate() {
                let (mu, reference) = (&mu[t * n..], robot.reference(t));
                for (i, column) in stage.dynamics.chunks(n).enumerate() {
                    let ahead: f64 = column.iter().zip(&mu[n..]).map(|(a, mu)| a * mu).sum();
                    let gradient = (x[i] - reference[i]) / robot.state_compliance[i];
                    assert!((gradient - mu[i] + ahead).abs() < 1e-9, "n = {n}, step {t}");
                }
                x = robot.advance(stage, &x, &error, mu).0;
            }
        }
    }
}
