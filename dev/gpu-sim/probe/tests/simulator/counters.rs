//! The counters, on kernels whose counts can be worked out by hand.

use crate::rig::{Kernel, Rig, ZEROS};
use cust::prelude::*;
use polystair_gpu_probe::{Counters, Device};

fn count(shape: (u32, u32), body: &str) -> Counters {
    Kernel::new(body).run(shape, ZEROS).1
}

#[test]
fn a_warp_runs_each_side_of_a_branch_and_what_follows_once() {
    // The join comes first in the text, as compilers often have it.
    let body = |limit| {
        format!(
            "mov.u32 %r0, %tid.x; setp.lt.u32 %p, %r0, {limit}; @%p bra Low; bra High;
            Join: add.u32 %r1, %r1, 1; add.u32 %r1, %r1, 1; ret;
            Low: mov.u32 %r1, 1; bra Join;
            High: mov.u32 %r1, 2; bra Join;"
        )
    };
    let run = |limit, threads| {
        Kernel::assembly("", &body(limit)).run((1, threads), ZEROS).1.warp_instructions
    };
    // Four before the branch and three after the join; two on the low side and three on the high.
    assert_eq!([run(32, 32), run(0, 32), run(5, 32), run(32, 33)], [9, 10, 12, 19]);
}

#[test]
fn lanes_that_leave_a_loop_wait_for_the_rest() {
    let body = "mov.u32 %r0, %tid.x; bra Test; Done: mov.u32 %r1, 0; ret;
        Test: setp.eq.u32 %p, %r0, 0; @%p bra Done; sub.u32 %r0, %r0, 1; bra Test;";
    let (_, counters) = Kernel::assembly("", body).run((1, 32), ZEROS);
    assert_eq!(counters.warp_instructions, 3 + 31 * 4 + 2 + 2);
}

#[test]
fn barriers_are_counted_whatever_the_order_of_blocks() {
    let kernel =
        Kernel::new("for (u32 i = 1; i <= 20; i++) { grid_barrier(g, i); __syncthreads(); }");
    for (blocks, grid_barriers) in [(1, 0), (2, 20), (7, 20)] {
        for seed in 0..8 {
            let (_, counters) = kernel.try_run((blocks, 40), ZEROS, seed).unwrap();
            assert_eq!((counters.block_barriers, counters.grid_barriers), (60, grid_barriers));
        }
    }
}

#[test]
fn global_transactions_are_sectors() {
    for (index, sectors) in
        [("T", 4), ("31 - T", 4), ("T + 1", 5), ("2 * T", 8), ("8 * T", 32), ("T % 2 * 8", 2)]
    {
        let counters = count((1, 32), &format!("s[T] = g[{index}];"));
        assert_eq!(
            (counters.global_transactions, counters.global_read_bytes),
            (sectors, 128),
            "{index}"
        );
    }
    let counters = count((2, 20), "((f64 *)g)[ID] = 1;");
    assert_eq!((counters.global_transactions, counters.global_written_bytes), (10, 320));
    assert_eq!(counters.global_read_bytes, 0);
}

#[test]
fn bank_conflicts() {
    for (t, index, conflicts) in [
        ("u32", "T", 0),
        ("u32", "T * 3", 0),
        ("u32", "T * 2", 1),
        ("u32", "T * 32", 31),
        ("u8", "T", 0),
        ("f64", "T", 0),
        ("f64", "T * 2", 2),
        ("f64", "T * 16", 30),
    ] {
        let counters = count((1, 32), &format!("(({t} *)s)[{index}] = 1;"));
        assert_eq!(
            (counters.shared_accesses, counters.bank_conflicts),
            (1, conflicts),
            "{t} {index}"
        );
    }
    // Lanes that read one word share it.
    for (index, conflicts) in [("T / 8", 0), ("T % 2 * 32", 1)] {
        let counters = count((1, 64), &format!("s[T] = 1; __syncthreads(); g[T] = s[{index}];"));
        assert_eq!(counters.bank_conflicts, 2 * conflicts, "{index}");
    }
}

#[test]
fn local_accesses() {
    assert_eq!(
        count((1, 64), "volatile u32 a[8]; a[T % 8] = 1; g[T] = a[T % 8 + g[99]];").local_accesses,
        4
    );
}

#[test]
fn traffic_in_a_watched_range() {
    let rig = Rig::new(Device::Orin, 0);
    let buffer = DeviceBuffer::from_slice(ZEROS).unwrap();
    let (g, module) =
        (buffer.as_device_ptr().as_raw(), Kernel::new("g[32 + T] = g[T];").load().unwrap());
    assert_eq!(rig.sim.allocations(), vec![g..g + 8192; 1]);
    rig.sim.watch(g + 4 * 29..g + 4 * 37);
    rig.launch(&module, (1, 32), g).unwrap();
    rig.stream.synchronize().unwrap();
    let [launch] = &rig.sim.take_launches()[..] else { panic!("one launch") };
    assert_eq!(
        (launch.counters.watched_read_bytes, launch.counters.watched_written_bytes),
        (12, 20)
    );
    assert_eq!(
        (&*launch.kernel, launch.blocks, launch.threads, launch.shared_bytes),
        ("k", 1, 32, 4096)
    );
    // The stream, the buffer and the module.
    assert_eq!(rig.sim.allocation_calls(), 3);
}
