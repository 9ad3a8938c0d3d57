//! A system with a known solution.

use polystair::{BlockTridiagonal, BlockVector, Error};

/// The rows of a block.
pub const N: usize = 12;
/// The number of diagonal blocks.
pub const BLOCKS: usize = 32;
/// The eigenvalues of `A` lie in `[0.17, 7.2]`, so `‖x − x*‖/‖x*‖ ≤ CONDITION · ‖b − Ax‖/‖b‖`.
pub const CONDITION: f32 = 43.0;

pub type Matrix = BlockTridiagonal<f32, N, BLOCKS>;
pub type Vector = BlockVector<f32, N, BLOCKS>;

/// Entry `i` of block `k` of the solution `x*`.
fn solution(k: usize, i: usize) -> f32 {
    ((3 * k + 5 * i) % 11) as f32 - 4.0
}

/// `D = 2I + [2^−|i−j|]`, `O = −I + S` with `S` skew, and `b = A x*`.
pub fn fill(a: &mut Matrix, b: &mut Vector) -> Result<(), Error> {
    a.resize(BLOCKS)?;
    b.resize(BLOCKS)?;
    b.fill(0.0);
    let b = b.blocks_mut();
    for k in 0..BLOCKS {
        for i in 0..N {
            for j in 0..N {
                let (diagonal, upper) = match j as i32 - i as i32 {
                    0 => (3.0, -1.0),
                    1 => (0.5, 0.2),
                    -1 => (0.5, -0.2),
                    offset => (1.0 / (1 << offset.abs()) as f32, 0.0),
                };
                a.diagonal_mut()[k][i][j] = diagonal;
                b[k][i] += diagonal * solution(k, j);
                if k + 1 < BLOCKS {
                    a.upper_mut()[k][i][j] = upper;
                    b[k][i] += upper * solution(k + 1, j);
                    b[k + 1][j] += upper * solution(k, i);
                }
            }
        }
    }
    Ok(())
}

/// Whether `‖x − x*‖₂ ≤ tolerance · ‖x*‖₂`.
pub fn is_solved_by(x: &Vector, tolerance: f32) -> bool {
    let (mut error, mut size) = (0.0, 0.0);
    for (index, value) in x.iter().enumerate() {
        let exact = solution(index / N, index % N);
        error += (value - exact) * (value - exact);
        size += exact * exact;
    }
    error <= tolerance * tolerance * size
}
