//! What one iteration costs.

use crate::{LAUNCHES, System, orin, solve, solver};
use polystair::{Algorithm, Coefficients, Method, Options};
use polystair_gpu::Launch;
use polystair_gpu_probe::{Counters, Simulator};

/// The difference that a third iteration makes.
struct Cost {
    /// Of the whole team: the thread block's, or the grid's.
    barriers: u64,
    global_transactions: u64,
    global_matrix_bytes: u64,
    bank_conflicts: u64,
}

fn cost(device: &Simulator, system: &System<f32>, method: Method, launch: Launch) -> Cost {
    let mut solver = solver(system, method, launch);
    // The workspace is the first allocation. Only the iteration's vectors follow its last matrix.
    let (n, order) = (system.n, method.order());
    let (remaining, bands, vectors) = match method.algorithm() {
        Algorithm::Pcg => (system.blocks, 3, 5 + order.min(3) - 1),
        _ => (system.blocks / 2, 2 + order.min(2), 4 + order.min(3) - 1),
    };
    let matrices = system.blocks * n * (6 * n + 5) + remaining * n * bands * n;
    assert_eq!(solver.workspace_bytes(), 4 * (matrices + remaining * n * vectors));
    let start = device.allocations()[0].start;
    device.watch(start..start + 4 * matrices as u64);

    let [two, three] = [2, 3].map(|limit| {
        let options = Options::new().with_max_iterations(limit);
        assert_eq!(solve(&mut solver, system, &options).unwrap().0.iterations, limit);
        device.take_launches().pop().unwrap().counters
    });
    // The grid's polling counts as transactions, and varies.
    let more = |counter: fn(&Counters) -> u64| counter(&three).saturating_sub(counter(&two));
    Cost {
        barriers: more(if launch == Launch::Grid {
            |c| c.grid_barriers
        } else {
            |c| c.block_barriers
        }),
        global_transactions: more(|c| c.global_transactions),
        global_matrix_bytes: more(|c| c.watched_read_bytes),
        bank_conflicts: more(|c| c.bank_conflicts),
    }
}

#[test]
fn reduced_takes_three_barriers_and_one_for_each_further_order() {
    let device = orin(1);
    let system = System::random(4, 64, 1);
    for launch in LAUNCHES {
        for coefficients in [Coefficients::Neumann, Coefficients::Chebyshev] {
            for order in 1..=4 {
                let method = Method::reduced().with_order(order).with_coefficients(coefficients);
                let barriers = cost(&device, &system, method, launch).barriers;
                assert_eq!(barriers, 2 + order as u64, "{launch:?}, {method:?}");
            }
        }
    }
}

/// The sizes are those of a KUKA iiwa over 64 knots, and the counts depend on nothing else.
#[test]
fn the_arm_iterates_from_shared_memory_with_the_counts_of_the_manual() {
    let device = orin(2);
    let system = System::random(14, 64, 2);
    let (reduced, pcg) = (Method::reduced(), Method::pcg());
    assert_eq!(cost(&device, &system, reduced, Launch::Auto).global_transactions, 0);

    let mut table = String::new();
    for (name, method) in [("reduced", reduced), ("reduced", reduced.with_order(2)), ("pcg", pcg)] {
        for (launch, shape) in LAUNCHES.into_iter().zip(["block", "grid"]) {
            let Cost { barriers, global_matrix_bytes: bytes, bank_conflicts, .. } =
                cost(&device, &system, method, launch);
            assert!(bytes == 0 || name == "pcg", "{bytes} bytes for {method:?}, {launch:?}");
            let order = method.order();
            table += &format!(
                "| `{name}` | {order} | {shape} | {barriers} | {bytes} | {bank_conflicts} |\n"
            );
        }
    }
    let manual = include_str!("../../../docs/gpu.md");
    assert!(manual.contains(&table), "docs/gpu.md should have:\n{table}");
}
