//! Systems at the edge of what the precision can tell.

use crate::methods;
use crate::system::{Precision, System, entries};
use polystair::{Error, Method, Options, Start, Status};

in_both_precisions!(stiff_blocks_do_not_stall_the_stair, stiffer_blocks_are_not_called_indefinite);

/// The sum, rounded only at the end: it is kept as a list of parts whose digits do not overlap.
fn exact_sum(terms: impl Iterator<Item = f64>) -> f64 {
    let mut parts: Vec<f64> = Vec::new();
    for mut carry in terms {
        for part in &mut parts {
            let (large, small) =
                if carry.abs() < part.abs() { (*part, carry) } else { (carry, *part) };
            carry = large + small;
            *part = small - (carry - large);
        }
        parts.push(carry);
    }
    parts.iter().sum()
}

fn exact_residual(system: &System<f64>, x: &[f64]) -> f64 {
    let a = system.dense();
    let product = |a: f64, x: f64| [a * x, a.mul_add(x, -(a * x))];
    let row = |i: usize| {
        exact_sum((0..x.len()).flat_map(|j| product(a[(i, j)], x[j])).chain([-system.b[i]]))
    };
    (0..x.len()).map(row).fold(0.0, f64::hypot)
}

/// Their `x` is so large that `b − Ax` rounds to nothing in `f64`.
#[test]
fn a_residual_that_rounds_to_zero_is_not_convergence() {
    let scalar = |diagonal: &[f64], upper: &[f64], b: &[f64]| System {
        n: 1,
        blocks: b.len(),
        diagonal: diagonal.into(),
        upper: upper.into(),
        b: b.into(),
    };
    let mut reports = 0;
    for system in [
        scalar(&[3.0, 6.0, 3.0], &[-3.0, -3.0], &[1.0; 3]),
        scalar(&[3.0, 3.0], &[-3.0], &[1.0; 2]),
        scalar(&[1.0, 1.0 + f64::EPSILON], &[-1.0], &[1.0, 0.3]),
        scalar(&[1.0, 1.0 + 2f64.powi(-40)], &[-1.0], &[0.1, 0.3]),
    ] {
        for method in methods::typical() {
            let (mut solver, mut x) = (system.fresh_solver(&method), system.filled(0.0));
            for start in [Start::Cold, Start::Warm] {
                let options = Options::new().with_start(start);
                let Ok(report) =
                    solver.solve_once(&system.view(), &method, &system.b, &mut x, &options)
                else {
                    continue;
                };

                let exact = exact_residual(&system, &x);
                let case = format!("{}: {report}, truly {exact:e}", system.case(&method));
                assert_eq!(
                    report.status == Status::Converged,
                    exact <= 1e-6 * system.rhs_norm(),
                    "{case}"
                );
                assert!((report.residual_norm - exact).abs() <= 1e-9 * exact + 1e-15, "{case}");
                reports += 1;
            }
        }
    }
    assert!(reports >= 36);
}

/// Each guess lies in the null space, so its residual is `b`, however many digits cancel.
#[test]
fn a_vast_guess_for_a_singular_matrix_is_not_convergence() {
    let (diagonal, upper) = (vec![3.0, 6.0, 3.0], vec![-3.0; 2]);
    let system = System { n: 1, blocks: 3, diagonal, upper, b: vec![1.0; 3] };
    let options = Options::new().with_start(Start::Warm).with_max_iterations(0);
    for power in (15..120).step_by(4) {
        let mut x = system.filled(1.1 * 10f64.powi(power));
        let report = system.solver(&Method::pcg()).solve(&system.b, &mut x, &options).unwrap();
        assert_eq!(report.status, Status::IterationLimit, "1e{power}");
        assert!((report.relative_residual - 1.0).abs() < 1e-9, "1e{power}: {report}");
    }
}

/// Three penalties on each pair of neighbours, plus `shift · I`, and a moderate solution.
fn stiff<T: Precision>(seed: u64, blocks: usize, shift: f64) -> System<T> {
    let (n, mut rng) = (12, fastrand::Rng::with_seed(seed));
    let penalties: Vec<Vec<f64>> =
        (0..3 * (blocks - 1)).map(|_| (0..2 * n).map(|_| rng.f64() - 0.5).collect()).collect();
    let share = |pair: usize, i: usize, j: usize| {
        penalties.iter().skip(3 * pair).take(3).map(|v| v[i] * v[j]).sum::<f64>()
    };
    let diagonal = entries(n, blocks).map(|(k, i, j)| {
        let before = if k > 0 { share(k - 1, n + i, n + j) } else { 0.0 };
        T::from_f64(before + share(k, i, j) + shift * f64::from(i == j))
    });
    let upper = entries(n, blocks - 1).map(|(k, i, j)| T::from_f64(share(k, i, n + j)));
    let x: Vec<T> = (0..n * blocks).map(|_| T::from_f64(rng.f64() - 0.5)).collect();
    System { n, blocks, diagonal: diagonal.collect(), upper: upper.collect(), b: Vec::new() }
        .with_solution(&x)
}

fn stiff_blocks_do_not_stall_the_stair<T: Precision>() {
    for (seed, blocks) in [(0, 16), (1, 16), (2, 16), (3, 16), (4, 64), (5, 64)] {
        let system = stiff::<T>(seed, blocks, 0.3 * T::ULP.sqrt());
        methods::typical().for_each(|method| drop(system.solve(&method, &Options::new())));
        // Convergence alone could be the fall back on block Jacobi. The stair itself must be definite.
        let mut z = system.filled(0.0);
        system.solver(&Method::pcg()).precondition(&system.b, &mut z).unwrap();
        assert!(system.b.iter().zip(z).map(|(b, z)| b.to_f64() * z.to_f64()).sum::<f64>() > 0.0);
    }
}

fn stiffer_blocks_are_not_called_indefinite<T: Precision>() {
    for seed in 0..10 {
        let system = stiff::<T>(seed, 16, 40.0 * T::ULP);
        for method in [Method::pcg().with_order(2), Method::pcg().with_weight(0.5).with_order(3)] {
            let outcome = system.try_solve(&method, &mut system.filled(0.0), &Options::new());
            assert!(!matches!(outcome, Err(Error::NotPositiveDefinite { .. })), "seed {seed}");
        }
        let (long, method) = (stiff::<T>(seed, 64, 400.0 * T::ULP), Method::reduced());
        let outcome = long.try_solve(&method, &mut long.filled(0.0), &Options::new());
        assert!(!matches!(outcome, Err(Error::NotPositiveDefinite { .. })), "seed {seed}");
    }
}
