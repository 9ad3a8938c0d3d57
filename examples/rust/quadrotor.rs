//! A quadrotor flies a figure of eight under linear model predictive control, from static memory.
//!
//! The controller knows the dynamics only as linearised about hover, so it is set up once. Each
//! period changes the vectors alone, and starts from the last solution, shifted by a stage.

use polystair::lqr::{self, Lqr, Matrices, Problem, Sizes, Solution, Vectors};
use polystair::{Error, Method, Options, Report, Start, Status};
use std::{array::from_fn, f64::consts::TAU, sync::Mutex};

/// Position (m); roll, pitch and yaw (rad); velocity (m/s); body rates (rad/s).
type State = [f64; 12];
/// Each rotor's thrust above hover (N): front, left, rear, right.
type Input = [f64; 4];

const PERIOD: f64 = 0.04; // s
const LAP: usize = 200; // periods
const HORIZON: usize = 31;
const SIZES: Sizes = Sizes::new(12, 4, HORIZON);
const Q: State = [100.0, 100.0, 100.0, 4.0, 4.0, 20.0, 4.0, 4.0, 4.0, 1.0, 1.0, 1.0];
const R: Input = [4.0; 4];

/// Conjugate gradients with the convergence of the optimal stair preconditioner.
const METHOD: Method = Method::reduced();
/// The plan must meet the dynamics to 1e-4, in the states' own units.
const OPTIONS: Options = Options::new().with_start(Start::Warm).with_rtol(0.0).with_atol(1e-4);
const BYTES: usize = lqr::workspace_bytes::<f64>(SIZES, &METHOD);
static LQR: Mutex<Lqr<f64, BYTES>> = Mutex::new(Lqr::new());

/// The Newton–Euler equations of a 1 kg quadrotor.
fn derivative(x: &State, u: &Input) -> State {
    const GRAVITY: f64 = 9.81; // m/s²
    const MASS: f64 = 1.0; // kg
    const ARM: f64 = 0.17; // m
    const DRAG: f64 = 0.016; // a rotor's torque over its thrust, m
    let [jx, jy, jz] = [0.007, 0.007, 0.012]; // kg m²
    let [_, _, _, roll, pitch, yaw, vx, vy, vz, p, q, r] = *x;
    let [(sr, cr), (sp, cp), (sy, cy)] = [roll, pitch, yaw].map(f64::sin_cos);
    let lift = GRAVITY + u.iter().sum::<f64>() / MASS;
    let turn = (q * sr + r * cr) / cp;
    [
        vx,
        vy,
        vz,
        p + turn * sp,
        q * cr - r * sr,
        turn,
        lift * (cr * sp * cy + sr * sy),
        lift * (cr * sp * sy - sr * cy),
        lift * cr * cp - GRAVITY,
        (ARM * (u[1] - u[3]) + (jy - jz) * q * r) / jx,
        (ARM * (u[2] - u[0]) + (jz - jx) * r * p) / jy,
        (DRAG * (u[0] - u[1] + u[2] - u[3]) + (jx - jy) * p * q) / jz,
    ]
}

/// The state one period later, by the midpoint rule.
fn step(x: &State, u: &Input) -> State {
    let along = |slope: State, time: f64| from_fn(|i| x[i] + time * slope[i]);
    along(derivative(&along(derivative(x, u), PERIOD / 2.0), u), PERIOD)
}

/// The position and velocity wanted in period `k`.
fn reference(k: usize) -> State {
    let rate = TAU / (LAP as f64 * PERIOD);
    let angle = rate * k as f64 * PERIOD;
    let ((s, c), (s2, c2)) = (angle.sin_cos(), (2.0 * angle).sin_cos());
    let mut x = [0.0; 12];
    x[..3].copy_from_slice(&[2.0 * s, 0.75 * s2, 1.0 + 0.25 * s]);
    x[6..9].copy_from_slice(&[2.0 * c, 1.5 * c2, 0.25 * c].map(|v| rate * v));
    x
}

/// Flies a lap, and shows each period's state, distance from the path and report to `log`.
fn fly(mut log: impl FnMut(usize, &State, f64, &Report)) -> Result<(), Error> {
    // Hover is a fixed point at zero, so a column of A or B is the step from a small nudge.
    const NUDGE: f64 = 1e-7;
    let nudge = |j: usize| move |i: usize| if i == j { NUDGE } else { 0.0 };
    let a: [State; 12] = from_fn(|j| step(&from_fn(nudge(j)), &[0.0; 4]).map(|x| x / NUDGE));
    let b: [State; 4] = from_fn(|j| step(&[0.0; 12], &from_fn(nudge(j))).map(|x| x / NUDGE));
    let (a, b) =
        (Matrices::column_major(a.as_flattened()), Matrices::column_major(b.as_flattened()));
    let mut lqr = LQR.lock().expect("no other user has panicked");
    lqr.setup(&Problem::new(SIZES, a, b, Matrices::diagonal(&Q), Matrices::diagonal(&R)), &METHOD)?;

    let (mut states, mut inputs) = ([0.0; 12 * (HORIZON + 1)], [0.0; 4 * HORIZON]);
    let mut multipliers = states;
    let mut plan = Solution::new(&mut states, &mut inputs, &mut multipliers);
    let mut x: State = from_fn(|i| [-0.4, 0.5, 0.8].get(i).copied().unwrap_or(0.0));
    for k in 0..=LAP {
        // ½ (x − x*)ᵀ Q (x − x*) has the gradient −Q x* at zero.
        let path: [State; HORIZON + 1] = from_fn(|ahead| reference(k + ahead));
        let q: [State; HORIZON + 1] = path.map(|wanted| from_fn(|i| -Q[i] * wanted[i]));
        let vectors = Vectors::new(&x).with_state_gradients(q.as_flattened());
        let report = lqr.solve(&vectors, &mut plan, &OPTIONS)?;
        log(k, &x, (0..3).map(|i| (x[i] - path[0][i]).powi(2)).sum::<f64>().sqrt(), &report);
        x = step(&x, &from_fn(|i| plan.inputs[i]));
        plan.shift(SIZES)?;
    }
    Ok(())
}

fn main() -> Result<(), Error> {
    println!("A quadrotor: 12 states, 4 inputs, {HORIZON} steps ahead, in {BYTES} static bytes.\n");
    println!("time (s)   off the path (cm)   iterations   residual   status");
    let (mut map, mut converged) = ([[' '; 61]; 11], 0);
    fly(|k, x, distance, report| {
        let Report { status, iterations, residual_norm: residual, .. } = *report;
        converged += usize::from(status == Status::Converged);
        let (row, column) = ((5.5 - 6.0 * x[1]) as usize, (30.5 + 14.0 * x[0]) as usize);
        let cell = &mut map[row.min(10)][column.min(60)];
        if *cell == ' ' {
            *cell = if k == 0 { 'S' } else { '*' };
        }
        if k % 25 == 0 {
            let (time, distance) = (k as f64 * PERIOD, 100.0 * distance);
            println!("{time:8.1}{distance:20.1}{iterations:13}{residual:11.1e}   {status}");
        }
    })?;
    println!("\nThe flight from above, from its start S:\n");
    map.iter().for_each(|row| println!("{}", String::from_iter(row).trim_end()));
    println!("\n{converged} of {} solves converged.", LAP + 1);
    Ok(())
}

#[test]
fn reaches_the_path_and_stays_on_it() -> Result<(), Error> {
    let mut periods = 0;
    fly(|k, _, distance, report| {
        assert_eq!(report.status, Status::Converged, "period {k}");
        assert!(k > 0 || distance > 0.5, "the flight starts off the path");
        assert!(k < 50 || distance < 0.05, "{distance} m off the path in period {k}");
        periods += 1;
    })?;
    assert_eq!(periods, LAP + 1);
    Ok(())
}
