//! Random systems of the paper's kind.

use crate::Failure;
use crate::blocks::Blocks;
use fastrand::Rng;
use nalgebra::{DMatrix, DVector};

/// The Schur complement of the KKT system of a random LQR problem with `n` states, `⌈n/4⌉` inputs
/// and `blocks` stages. At each stage, the entries of `A` and `B` and the eigenvalues of `Q` and `R`
/// are uniform on (0, 1):
///
/// `D₀ = Q₀⁻¹`, `Oₖ = −Qₖ⁻¹Aₖᵀ`, `Dₖ₊₁ = AₖQₖ⁻¹Aₖᵀ + BₖRₖ⁻¹Bₖᵀ + Qₖ₊₁⁻¹`.
pub fn lqr_system(n: usize, blocks: usize, rng: &mut Rng) -> Result<Blocks<f64>, Failure> {
    let mut matrix = Blocks::zeros(n, blocks)?;
    let inputs = n.div_ceil(4);
    let mut upper = matrix.upper.chunks_mut(n * n);
    let mut from_before = DMatrix::zeros(n, n);
    for diagonal in matrix.diagonal.chunks_mut(n * n) {
        let q_inverse = inverse_cost(n, rng);
        let d = &from_before + &q_inverse;
        diagonal.copy_from_slice(((&d + d.transpose()) / 2.0).as_slice());
        if let Some(upper) = upper.next() {
            let (a, b) = (uniform(n, n, rng), uniform(n, inputs, rng));
            let coupling = q_inverse * a.transpose();
            from_before = a * &coupling + &b * inverse_cost(inputs, rng) * b.transpose();
            upper.copy_from_slice((-coupling).as_slice());
        }
    }
    Ok(matrix)
}

/// Values uniform on (0, 1].
pub fn vector(length: usize, rng: &mut Rng) -> Vec<f64> {
    (0..length).map(|_| 1.0 - rng.f64()).collect()
}

fn uniform(rows: usize, columns: usize, rng: &mut Rng) -> DMatrix<f64> {
    DMatrix::from_vec(rows, columns, vector(rows * columns, rng))
}

/// `U Λ⁻¹ Uᵀ` for a random orthogonal `U`.
fn inverse_cost(n: usize, rng: &mut Rng) -> DMatrix<f64> {
    let u = uniform(n, n, rng).add_scalar(-0.5).qr().q();
    let inverse_eigenvalues = DVector::from_vec(vector(n, rng)).map(f64::recip);
    &u * DMatrix::from_diagonal(&inverse_eigenvalues) * u.transpose()
}
