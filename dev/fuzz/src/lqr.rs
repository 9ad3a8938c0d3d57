//! A `polystair_lqr` through set-ups, solves and shifts, with any sizes, options and values.

#![no_main]

mod caller;

use caller::{Caller, Residual, check_details, check_output, is_error};
use polystair_ffi::lqr::*;
use polystair_ffi::method::Method;
use polystair_ffi::options::{Options, Report};
use polystair_ffi::problem::{Matrices, Problem, Solution, Vectors};
use polystair_ffi::status::Status::{self, *};
use solvers::Scalar;
use std::ffi::c_void;

struct Abi<T> {
    bytes: unsafe extern "C" fn(usize, usize, usize, *const Method, *mut usize) -> Status,
    init: unsafe extern "C" fn(*mut Lqr, *mut c_void, usize) -> Status,
    setup: unsafe extern "C" fn(*mut Lqr, *const Problem<T>, *const Method) -> Status,
    solve: unsafe extern "C" fn(
        *mut Lqr,
        *const Vectors<T>,
        *const Solution<T>,
        *const Options,
        *mut Report,
    ) -> Status,
    shift: unsafe extern "C" fn(*mut Lqr, *const Solution<T>) -> Status,
}

const DOUBLE: Abi<f64> = Abi {
    bytes: polystair_lqr_workspace_bytes_f64,
    init: polystair_lqr_init_f64,
    setup: polystair_lqr_setup_f64,
    solve: polystair_lqr_solve_f64,
    shift: polystair_lqr_shift_f64,
};
const SINGLE: Abi<f32> = Abi {
    bytes: polystair_lqr_workspace_bytes_f32,
    init: polystair_lqr_init_f32,
    setup: polystair_lqr_setup_f32,
    solve: polystair_lqr_solve_f32,
    shift: polystair_lqr_shift_f32,
};

const DIAGONAL: i32 = 5;

/// The matrices of all stages, or the one that they share.
struct Stages<T> {
    values: Vec<T>,
    layout: i32,
    strides: [usize; 3],
}

impl<T: Scalar> Stages<T> {
    /// Random entries of about `scale`, with `shift` times that on the diagonal.
    fn new(
        caller: &mut Caller,
        [stages, rows, columns]: [usize; 3],
        scale: f64,
        shift: f64,
    ) -> Self {
        let (layout, count) = (caller.pick(&[0, 1, 2, DIAGONAL]), caller.pick(&[stages, 1]));
        let [len, row, column] = match layout {
            0 => [rows * columns, columns, 1],
            1 => [rows * columns, 1, rows],
            2 => [2 * rows * columns, 2 * columns, 2],
            _ => [rows.min(columns), 1, 0],
        };
        let mut values: Vec<T> = caller.values(count * len, scale);
        for (k, i) in (0..count).flat_map(|k| (0..rows.min(columns)).map(move |i| (k, i))) {
            values[k * len + i * (row + column)] += T::from_f64(scale * shift);
        }
        Self { values, layout, strides: [if count == 1 { 0 } else { len }, row, column] }
    }

    fn offer(&mut self, caller: &mut Caller) -> Matrices<T> {
        let (values, len) = caller.offer(&mut self.values);
        // A short array may pass for one shared matrix.
        if self.layout != 2 && len < self.values.len() {
            self.strides[0] = 0;
        }
        if self.layout == 2 {
            self.strides = self.strides.map(|stride| caller.size(stride));
        }
        let [stage_stride, row_stride, column_stride] = self.strides;
        let layout = if caller.rarely() { caller.pick(&[-1, 3, 4, 6]) } else { self.layout };
        Matrices { values, len, layout, stage_stride, row_stride, column_stride }
    }

    /// The terms of row `i` of stage `k`, times `vector`.
    fn terms(&self, k: usize, i: usize, vector: &[T]) -> Vec<f64> {
        let [stage, row, column] = self.strides;
        let stored = vector.iter().enumerate().filter(|&(j, _)| self.layout != DIAGONAL || i == j);
        stored
            .map(|(j, x)| self.values[k * stage + i * row + j * column].to_f64() * x.to_f64())
            .collect()
    }
}

/// What the last set-up was given.
struct Plant<T> {
    sizes: [usize; 3],
    a: Stages<T>,
    b: Stages<T>,
    ready: bool,
}

fn check(lqr: &Lqr, status: Status) {
    // SAFETY: both pointers are to live values.
    check_details(status, |error| unsafe { polystair_lqr_last_error(lqr, error) });
}

fn setup<T: Scalar>(abi: &Abi<T>, lqr: &mut Lqr, caller: &mut Caller) -> Plant<T> {
    let (n, m, steps) = (1 + caller.below(10), caller.below(10), caller.below(7));
    let (dynamics, cost) = (caller.scale::<T>() / (n as f64).sqrt(), caller.scale::<T>());
    let shift = caller.pick(&[2.0, 0.5]) * (n + m) as f64;
    let [has_cross, has_terminal] = [(); 2].map(|()| caller.pick(&[false, true]));
    let mut a = Stages::new(caller, [steps, n, n], dynamics, 0.0);
    let mut b = Stages::new(caller, [steps, n, m], dynamics, 0.0);
    let mut q = Stages::new(caller, [steps + usize::from(!has_terminal), n, n], cost, shift);
    let mut r = Stages::new(caller, [steps, m, m], cost, shift);
    let mut cross = Stages::new(caller, [steps, n, m], cost, 0.0);
    let mut terminal = Stages::new(caller, [1, n, n], cost, shift);
    // SAFETY: zero is a null pointer and a number.
    let absent: Matrices<T> = unsafe { std::mem::zeroed() };

    let (method, mut needed) = (caller.method(), 4096);
    // SAFETY: the pointers are to live values, and `memory` replaces what the solver had.
    unsafe {
        (abi.bytes)(n, m, steps, &method, &mut needed);
        if caller.below(4) < 3 {
            let (memory, bytes) = caller.memory(needed);
            (abi.init)(lqr, memory, bytes);
        }
    }
    let problem = Problem {
        states: caller.size(n),
        inputs: caller.size(m),
        horizon: caller.size(steps),
        a: a.offer(caller),
        b: b.offer(caller),
        q: q.offer(caller),
        r: r.offer(caller),
        cross: if has_cross { cross.offer(caller) } else { absent },
        terminal: if has_terminal { terminal.offer(caller) } else { absent },
        regularization: caller.number(0.0),
    };
    // SAFETY: `offer` and `refer` keep the header's terms.
    let status = unsafe { (abi.setup)(lqr, caller.refer(&problem), caller.refer(&method)) };
    check(lqr, status);
    let ready = status == POLYSTAIR_OK;
    // A size of 0 in place of the usual one may be a problem too.
    let sizes =
        if ready { [n, problem.inputs.min(m), problem.horizon.min(steps)] } else { [n, m, steps] };
    let same = sizes == [n, m, steps];
    Plant { sizes, a, b, ready: ready && same }
}

fn solve<T: Scalar>(abi: &Abi<T>, lqr: &mut Lqr, plant: &Plant<T>, caller: &mut Caller) {
    let [n, m, steps] = plant.sizes;
    let scale = caller.scale::<T>();
    let lens = [n, (steps + 1) * n, steps * m, steps * n];
    let mut given = lens.map(|len| caller.values::<T>(len, scale));
    let mut outputs = [lens[1], lens[2], lens[1]].map(|len| caller.values::<T>(len, scale));
    let before = outputs.clone();

    let [initial, q, r, d] = given.each_mut().map(|values| match caller.below(8) {
        7 => (std::ptr::null_mut(), 0),
        _ => caller.offer(values),
    });
    let vectors = Vectors {
        initial_state: initial.0,
        initial_state_len: initial.1,
        state_gradients: q.0,
        state_gradients_len: q.1,
        input_gradients: r.0,
        input_gradients_len: r.1,
        defects: d.0,
        defects_len: d.1,
    };
    let [(states, states_len), (inputs, inputs_len), mut last] =
        outputs.each_mut().map(|values| caller.offer(values));
    if caller.rarely() {
        last = caller.pick(&[(states, states_len), q]);
    }
    let (multipliers, multipliers_len) = last;
    let solution =
        Solution { states, states_len, inputs, inputs_len, multipliers, multipliers_len };
    let (options, mut report) = (caller.options::<T>(), Report::default());
    // SAFETY: `offer` and `refer` keep the header's terms.
    let status = unsafe {
        (abi.solve)(lqr, caller.refer(&vectors), caller.refer(&solution), &options, &mut report)
    };
    check(lqr, status);
    before.iter().zip(&outputs).for_each(|(before, after)| check_output(status, before, after));

    if !is_error(status) && plant.ready {
        let [x, u, _] = &outputs;
        let mut residual = Residual::default();
        (0..n).for_each(|i| residual.add_row::<T>(&[given[0][i].to_f64(), -x[i].to_f64()]));
        for (k, i) in (0..steps * n).map(|at| (at / n, at % n)) {
            let defect = (k * n + i).checked_rem(d.1).map_or(0.0, |at| given[3][at].to_f64());
            let mut terms = vec![defect, -x[(k + 1) * n + i].to_f64()];
            terms.extend(plant.a.terms(k, i, &x[k * n..][..n]));
            terms.extend(plant.b.terms(k, i, &u[k * m..][..m]));
            residual.add_row::<T>(&terms);
        }
        residual.check(report.residual_norm);
    }
    // SAFETY: the arrays are as they were offered.
    let status = unsafe { (abi.shift)(lqr, &solution) };
    check(lqr, status);
}

fn run<T: Scalar>(abi: &Abi<T>, caller: &mut Caller) {
    let mut lqr = Lqr::default();
    while !caller.is_done() {
        let plant = setup(abi, &mut lqr, caller);
        for _ in 0..1 + caller.below(3) {
            solve(abi, &mut lqr, &plant, caller);
        }
    }
}

libfuzzer_sys::fuzz_target!(|choices: &[u8]| {
    let mut caller = Caller::new(choices);
    match caller.pick(&[false, true]) {
        true => run(&SINGLE, &mut caller),
        false => run(&DOUBLE, &mut caller),
    }
});
