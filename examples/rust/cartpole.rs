//! A cart swings its pole up, planned by sequential quadratic programming.
//!
//! Each iteration linearises the dynamics along the plan, solves a linear-quadratic problem for a
//! step, and takes as much of the step as lowers the cost plus a penalty on the defects.

use polystair::lqr::{self, Lqr, Matrices, Problem, Sizes, Solution, Vectors};
use polystair::{Error, Method, Options, Start, Status};
use std::{array::from_fn, f64::consts::PI};

/// The cart's position (m), the pole's angle from upright (rad), and their rates.
type State = [f64; 4];

const PERIOD: f64 = 0.05; // s
const K: usize = 30;
const SIZES: Sizes = Sizes::new(4, 1, K);
const METHOD: Method = Method::reduced();
const OPTIONS: Options = Options::new().with_start(Start::Warm).with_rtol(0.0).with_atol(1e-9);
const HANGING: State = [0.0, PI, 0.0, 0.0];
const Q: State = [1.0, 0.1, 0.1, 0.1];
const TERMINAL_Q: State = [1e5; 4];
const R: f64 = 0.1;

/// The state one period later under `force`: a 1 kg cart, and 0.2 kg at the end of a 0.5 m pole.
fn step(x: State, force: f64) -> State {
    let (cart, bob, length, gravity) = (1.0, 0.2, 0.5, 9.81);
    let slope = |[_, angle, speed, rate]: State| {
        let (s, c) = angle.sin_cos();
        let push = (force + bob * s * (length * rate * rate - gravity * c)) / (cart + bob * s * s);
        [speed, rate, push, (gravity * s - push * c) / length]
    };
    add(x, PERIOD, slope(add(x, PERIOD / 2.0, slope(x))))
}

fn add(x: State, scale: f64, y: State) -> State {
    from_fn(|i| x[i] + scale * y[i])
}

struct Plan {
    x: [State; K + 1],
    u: [f64; K],
}

impl Plan {
    fn gradients(&self) -> [State; K + 1] {
        from_fn(|k| from_fn(|i| if k < K { Q[i] } else { TERMINAL_Q[i] } * self.x[k][i]))
    }

    fn defects(&self) -> [State; K] {
        from_fn(|k| add(step(self.x[k], self.u[k]), -1.0, self.x[k + 1]))
    }

    /// The cost, and the 1-norm of the defects.
    fn measure(&self) -> (f64, f64) {
        let states = self.x.as_flattened().iter().zip(self.gradients().into_iter().flatten());
        let terms = states.map(|(x, q)| x * q).chain(self.u.map(|u| R * u * u));
        (terms.sum::<f64>() / 2.0, self.defects().as_flattened().iter().map(|d| d.abs()).sum())
    }

    fn moved(&self, length: f64, by: &Plan) -> Plan {
        let x = from_fn(|k| add(self.x[k], length, by.x[k]));
        Plan { x, u: from_fn(|k| self.u[k] + length * by.u[k]) }
    }

    /// The derivative of step `k` along `(dx, du)`, by central differences.
    fn derivative(&self, k: usize, dx: State, du: f64) -> State {
        let at = |h: f64| step(add(self.x[k], h, dx), self.u[k] + h * du);
        add(at(1e-5), -1.0, at(-1e-5)).map(|difference| difference / 2e-5)
    }
}

/// The swing-up, or `None` if it was not found.
fn swing_up() -> Result<Option<Plan>, Error> {
    let mut lqr = Lqr::<f64, { lqr::workspace_bytes::<f64>(SIZES, &METHOD) }>::new();
    let mut plan = Plan { x: [HANGING; K + 1], u: [0.0; K] };
    let mut change = Plan { x: [[0.0; 4]; K + 1], u: [0.0; K] };
    let mut multipliers = [0.0; 4 * (K + 1)];
    println!("iteration        cost    defects   linear solve");
    for iteration in 1..=100 {
        let unit = |j| from_fn(|i| f64::from(i == j));
        let a: [[State; 4]; K] = from_fn(|k| from_fn(|j| plan.derivative(k, unit(j), 0.0)));
        let b: [State; K] = from_fn(|k| plan.derivative(k, [0.0; 4], 1.0));
        let problem = Problem::new(
            SIZES,
            Matrices::column_major(a.as_flattened().as_flattened()),
            Matrices::column_major(b.as_flattened()),
            Matrices::diagonal(&Q),
            Matrices::diagonal(&[R]),
        );
        lqr.setup(&problem.with_terminal_cost(Matrices::diagonal(&TERMINAL_Q)), &METHOD)?;

        let (q, r, d) = (plan.gradients(), plan.u.map(|u| R * u), plan.defects());
        let start = add(HANGING, -1.0, plan.x[0]);
        let vectors = Vectors::new(&start)
            .with_state_gradients(q.as_flattened())
            .with_input_gradients(&r)
            .with_defects(d.as_flattened());
        let mut solution =
            Solution::new(change.x.as_flattened_mut(), &mut change.u, &mut multipliers);
        let report = lqr.solve(&vectors, &mut solution, &OPTIONS)?;
        let (cost, defects) = plan.measure();
        println!("{iteration:9}{cost:12.3}{defects:11.1e}   {report}");
        if report.status != Status::Converged {
            break;
        }
        if defects < 1e-5 && change.u.iter().all(|u| u.abs() < 1e-2) {
            return Ok(Some(plan));
        }

        // With a penalty above every multiplier, the step is a direction of descent.
        let penalty = 2.0 * multipliers.iter().fold(0.0, |most, m| m.abs().max(most));
        let merit = |(cost, defects)| cost + penalty * defects;
        let mut trials = (0..20).map(|halvings| plan.moved(0.5_f64.powi(halvings), &change));
        match trials.find(|trial| merit(trial.measure()) < merit((cost, defects))) {
            Some(better) => plan = better,
            None => break,
        }
    }
    Ok(None)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let plan = swing_up()?.ok_or("no swing-up was found")?;
    println!("\ntime (s)   cart (m)   pole from upright (deg)");
    for (k, [cart, angle, ..]) in plan.x.iter().enumerate().step_by(3) {
        println!("{:8.2}{cart:11.2}{:26.1}", k as f64 * PERIOD, angle.to_degrees());
    }
    Ok(())
}

#[test]
fn the_forces_alone_bring_the_pole_to_rest_upright() -> Result<(), Error> {
    let plan = swing_up()?.expect("a swing-up");
    let end = plan.u.into_iter().fold(HANGING, step);
    assert!(end.iter().all(|x| x.abs() < 0.01), "{end:?}");
    Ok(())
}
