//! Two ways to the solution that form no Schur complement.

use crate::case::{Case, Matrix, Staged};
use nalgebra::DVector;

fn or_zero(operand: &Option<Staged>, stage: usize, rows: usize, columns: usize) -> Matrix {
    operand.as_ref().map_or_else(|| Matrix::zeros(rows, columns), |given| given.at(stage).clone())
}

impl Case {
    fn regularized(&self, cost: &Matrix) -> Matrix {
        cost.symmetric_part() + Matrix::identity(cost.nrows(), cost.nrows()) * self.regularization
    }

    fn state_cost(&self, stage: usize) -> Matrix {
        match &self.terminal {
            Some(terminal) if stage == self.sizes.horizon() => self.regularized(terminal.at(0)),
            _ => self.regularized(self.q.at(stage)),
        }
    }

    /// The KKT matrix and its right-hand side, for states, inputs and multipliers in that order.
    pub fn kkt(&self) -> (Matrix, DVector<f64>) {
        let (n, m, horizon) = (self.sizes.states(), self.sizes.inputs(), self.sizes.horizon());
        let states = n * (horizon + 1);
        let (x, u, lambda) = (|k| n * k, |k| states + m * k, |k| states + m * horizon + n * k);
        let size = lambda(horizon + 1);
        let (mut kkt, mut rhs) = (Matrix::zeros(size, size), DVector::zeros(size));
        let mut put = |i, j, block: &Matrix| {
            kkt.view_mut((i, j), block.shape()).copy_from(block);
            kkt.view_mut((j, i), (block.ncols(), block.nrows())).tr_copy_from(block);
        };
        let mut subtract = |i, part: &Matrix| rhs.rows_mut(i, part.len()).copy_from(&-part);
        subtract(lambda(0), self.initial_state.at(0));
        for k in 0..=horizon {
            put(x(k), x(k), &self.state_cost(k));
            put(lambda(k), x(k), &-Matrix::identity(n, n));
            subtract(x(k), &or_zero(&self.state_gradients, k, n, 1));
        }
        for k in 0..horizon {
            put(lambda(k + 1), x(k), self.a.at(k));
            subtract(lambda(k + 1), &or_zero(&self.defects, k, n, 1));
            if m > 0 {
                put(u(k), u(k), &self.regularized(self.r.at(k)));
                put(x(k), u(k), &or_zero(&self.cross, k, n, m));
                put(lambda(k + 1), u(k), self.b.at(k));
                subtract(u(k), &or_zero(&self.input_gradients, k, m, 1));
            }
        }
        (kkt, rhs)
    }

    /// The solution by a dense LU factorisation of the whole KKT system.
    pub fn dense(&self) -> DVector<f64> {
        let (kkt, rhs) = self.kkt();
        kkt.lu().solve(&rhs).unwrap()
    }

    /// The norms of the Lagrangian's gradient and of the constraints' violation at `point`.
    pub fn residuals(&self, point: &DVector<f64>) -> (f64, f64) {
        let (kkt, rhs) = self.kkt();
        let residual = kkt * point - rhs;
        let constraints = self.sizes.states() * (self.sizes.horizon() + 1);
        let primal = residual.len() - constraints;
        (residual.rows(0, primal).norm(), residual.rows(primal, constraints).norm())
    }

    /// The solution by the Riccati recursion for the cost to go `½ xᵀP x + pᵀx`.
    pub fn riccati(&self) -> DVector<f64> {
        let (n, m, horizon) = (self.sizes.states(), self.sizes.inputs(), self.sizes.horizon());
        let mut to_go =
            vec![(self.state_cost(horizon), or_zero(&self.state_gradients, horizon, n, 1))];
        let mut policies = Vec::new();
        for k in (0..horizon).rev() {
            let (a, b, (hessian, gradient)) = (self.a.at(k), self.b.at(k), to_go.last().unwrap());
            let slope = hessian * or_zero(&self.defects, k, n, 1) + gradient;
            let uu =
                (self.regularized(self.r.at(k)) + b.tr_mul(hessian) * b).try_inverse().unwrap();
            let xu = or_zero(&self.cross, k, n, m) + a.tr_mul(hessian) * b;
            let gain = -&uu * xu.transpose();
            let offset = -uu * (or_zero(&self.input_gradients, k, m, 1) + b.tr_mul(&slope));
            to_go.push((
                self.state_cost(k) + a.tr_mul(hessian) * a + &xu * &gain,
                or_zero(&self.state_gradients, k, n, 1) + a.tr_mul(&slope) + xu * &offset,
            ));
            policies.push((gain, offset));
        }
        let mut parts = [Vec::new(), Vec::new(), Vec::new()];
        let mut x = self.initial_state.at(0).clone();
        for (k, (hessian, gradient)) in to_go.iter().rev().enumerate() {
            parts[0].extend_from_slice(x.as_slice());
            parts[2].extend_from_slice((hessian * &x + gradient).as_slice());
            if let Some((gain, offset)) = policies.pop() {
                let u = gain * &x + offset;
                parts[1].extend_from_slice(u.as_slice());
                x = self.a.at(k) * x + self.b.at(k) * u + or_zero(&self.defects, k, n, 1);
            }
        }
        parts.concat().into()
    }
}
