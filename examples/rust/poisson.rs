//! Poisson's equation `−Δu = f` on the unit square, with `u = 0` on the boundary.
//!
//! The five-point stencil is block tridiagonal, with a block for each row of the grid.

use polystair::{Error, Layout, MatrixView, Method, Options, Report, SolverIn, workspace_bytes};

/// The solution that `source` is made from.
fn exact(x: f64, y: f64) -> f64 {
    x * (1.0 - x) * x.exp() * y * (1.0 - y)
}

fn source(x: f64, y: f64) -> f64 {
    x * x.exp() * ((x + 3.0) * y * (1.0 - y) + 2.0 * (1.0 - x))
}

/// Solves on `n × n` inner points. Returns the report, and the largest error against `exact`.
fn solve(n: usize, method: &Method) -> Result<(Report, f64), Error> {
    let (mut diagonal, mut upper) = (vec![0.0; n * n], vec![0.0; n * n]);
    for i in 0..n {
        diagonal[i * n + i] = 4.0;
        upper[i * n + i] = -1.0;
        if i > 0 {
            diagonal[i * n + i - 1] = -1.0;
            diagonal[(i - 1) * n + i] = -1.0;
        }
    }
    // A block stride of 0 gives every row of the grid the same blocks.
    let matrix = MatrixView::new(n, n, &diagonal, &upper, Layout::strided(0, n, 1))?;
    let mut solver = SolverIn::new_in(vec![0; workspace_bytes::<f64>(n, n, method)]);
    solver.setup(&matrix, method)?;

    let h = 1.0 / (n + 1) as f64;
    let points = (0..n * n).map(|i| (h * (i % n + 1) as f64, h * (i / n + 1) as f64));
    let b: Vec<f64> = points.clone().map(|(x, y)| h * h * source(x, y)).collect();
    let mut u = vec![0.0; n * n];
    let report = solver.solve(&b, &mut u, &Options::new().with_rtol(1e-8))?;
    let errors = points.zip(u).map(|((x, y), u)| (u - exact(x, y)).abs());
    Ok((report, errors.fold(0.0, f64::max)))
}

const METHODS: [(&str, Method); 4] = [
    ("block Jacobi", Method::pcg().with_weight(polystair::weight::BLOCK_JACOBI)),
    ("optimal stair", Method::pcg()),
    ("reduced, 2 levels", Method::reduced().with_levels(2)),
    ("Cholesky", Method::cholesky()),
];

fn main() -> Result<(), Error> {
    println!("grid      method              error     solve");
    for n in [15, 31] {
        for (name, method) in METHODS {
            let (report, error) = solve(n, &method)?;
            println!("{n} x {n}   {name:20}{error:<10.1e}{report}");
        }
    }
    Ok(())
}

#[test]
fn half_the_spacing_leaves_a_quarter_of_the_error() -> Result<(), Error> {
    for (name, method) in METHODS {
        let [(coarse, coarse_error), (fine, fine_error)] =
            [solve(7, &method)?, solve(15, &method)?];
        assert_eq!([coarse.status, fine.status], [polystair::Status::Converged; 2], "{name}");
        assert!(
            (coarse_error / fine_error - 4.0).abs() < 0.2,
            "{name}: {coarse_error} {fine_error}"
        );
    }
    Ok(())
}
