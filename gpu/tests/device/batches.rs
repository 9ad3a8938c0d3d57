//! Many systems in one call.

use crate::{LAUNCHES, System, orin, solve, solver};
use polystair::{Error, Layout, MatrixView, Method, Operand, Options};
use polystair_gpu::{Config, GpuError, GpuSolver, Launch};

#[test]
fn a_bad_system_leaves_the_rest_solved_as_they_would_be_alone() {
    let device = orin(1);
    // More systems than the device holds at once.
    for (launch, count) in LAUNCHES.into_iter().zip([300, 4]) {
        let mut systems: Vec<_> =
            (0..count).map(|seed| System::<f32>::random(2, 5, seed)).collect();
        systems[1].diagonal[2 * 4] = -1.0;
        systems[2].b[9] = f32::NAN;
        let b: Vec<f32> = systems.iter().flat_map(|system| system.b.clone()).collect();
        let mut x = vec![7.0; b.len()];
        let config = Config::new(2, 5).with_batch(systems.len() + 1).with_launch(launch);
        let mut batch = GpuSolver::new(&config).unwrap();

        device.take_launches();
        let views = systems.iter().map(System::view);
        let mut results = batch.solve_batch(views, &b, &mut x, &Options::new()).unwrap().to_vec();
        assert_eq!(device.take_launches().len(), if launch == Launch::Block { 1 } else { 4 });
        assert_eq!(results[1], Err(Error::NotPositiveDefinite { block: Some(2) }));
        assert_eq!(results[2], Err(Error::NotFinite { operand: Operand::RightHandSide, block: 4 }));
        assert_eq!(x[10..30], [7.0; 20]);
        let mut alone = solver(&systems[0], Method::reduced(), launch);
        for index in (0..systems.len()).filter(|index| ![1, 2].contains(index)) {
            let (report, solution) = solve(&mut alone, &systems[index], &Options::new()).unwrap();
            assert_eq!((results[index], &x[10 * index..][..10]), (Ok(report), &solution[..]));
        }

        results[1] = Err(Error::NotSetUp);
        assert_eq!(batch.solve_batch_again(&b, &mut x, &Options::new()).unwrap(), results);
    }
}

#[test]
fn a_batch_that_does_not_fit_is_refused() {
    let _device = orin(2);
    let (system, longer) = (System::<f64>::random(2, 3, 2), System::<f64>::random(2, 4, 2));
    let (a, layout) = (system.view(), Layout::column_major(2).negated());
    let negated = MatrixView::new(2, 3, &system.diagonal, &system.upper, layout).unwrap();
    let mut solver = GpuSolver::new(&Config::new(2, 3).with_batch(2)).unwrap();
    let short = Error::SizeMismatch { operand: Operand::RightHandSide, expected: 6, found: 12 };
    for (matrices, error) in [
        (vec![], GpuError::EmptyBatch),
        (vec![a; 3], GpuError::BatchTooLarge { capacity: 2 }),
        (vec![a, longer.view()], GpuError::WrongSizes { expected: (2, 3), found: (2, 4) }),
        (vec![a, negated], GpuError::MixedSigns),
        (vec![a], short.into()),
    ] {
        assert_eq!(
            solver.solve_batch(matrices, &[1.0; 12], &mut [0.0; 12], &Options::new()),
            Err(error)
        );
    }
}
