//! Missing devices, sizes past their limits, and launches that fail.

use crate::{System, orin, solve, solver};
use polystair::{Coefficients, Error, Method, Options, Parameter};
use polystair_gpu::{Config, GpuError, GpuSolver, Launch};
use polystair_gpu_probe::{Device, Simulator};

fn refusal(config: Config) -> GpuError {
    GpuSolver::<f64>::new(&config).err().expect("a solver was made")
}

#[test]
fn a_missing_device_is_named() {
    {
        let _machine = Simulator::new(Device::None, 0);
        assert_eq!(refusal(Config::new(2, 3)).to_string(), "there is no CUDA device 0");
    }
    let _device = orin(0);
    assert_eq!(refusal(Config::new(2, 3).with_device(1)), GpuError::NoDevice { device: 1 });
}

#[test]
fn bad_sizes_and_methods_are_refused() {
    let device = orin(1);
    let indefinite = Method::pcg().with_weight(0.0).with_coefficients(Coefficients::Given(&[7.0]));
    for (config, error) in [
        (Config::new(0, 3), Error::InvalidParameter(Parameter::BlockSize)),
        (Config::new(3, 0), Error::InvalidParameter(Parameter::Blocks)),
        (Config::new(2, 3).with_method(indefinite), Error::IndefinitePreconditioner),
        (Config::new(usize::MAX, usize::MAX), Error::TooLarge),
        (Config::new(1, i32::MAX as usize), Error::TooLarge),
        (Config::new(20_000, 1), Error::TooLarge),
        (Config::new(2, 3).with_batch(usize::MAX), Error::TooLarge),
    ] {
        assert_eq!(refusal(config), error.into());
    }
    assert_eq!(refusal(Config::new(2, 3).with_batch(0)), GpuError::EmptyBatch);
    let too_many = refusal(Config::new(64, 1000).with_batch(100_000));
    assert!(matches!(too_many, GpuError::OutOfMemory { bytes } if bytes > 1 << 40), "{too_many}");
    assert_eq!(device.allocations(), []);
}

#[test]
fn a_failed_launch_is_an_error_that_leaves_x() {
    let device = orin(2);
    let system = System::<f32>::random(2, 5, 2);
    let mut solver = solver(&system, Method::reduced(), Launch::Block);
    let _ = solve(&mut solver, &system, &Options::new()).unwrap();
    device.fail_next_launch();
    let error = solve(&mut solver, &system, &Options::new()).unwrap_err();
    assert_eq!(error.to_string(), "the launch failed with CUDA_ERROR_LAUNCH_FAILED (719)");
}

#[test]
fn a_solve_takes_no_memory_and_a_drop_returns_all() {
    let device = orin(3);
    let system = System::<f64>::random(3, 9, 3);
    for mut solver in crate::solvers(&system) {
        let before = device.allocation_calls();
        let _ = solve(&mut solver, &system, &Options::new()).unwrap();
        assert_eq!(device.allocation_calls(), before);
    }
    assert_eq!(device.allocations(), []);
}
