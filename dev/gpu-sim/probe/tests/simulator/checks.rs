//! Each check fires on a faulty kernel, and not on its repaired twin. Races are in `ordering`.

use crate::rig::{Kernel, Rig, ZEROS, clean, contrast, faulty};
use cust::error::CudaError;
use cust::prelude::*;
use polystair_gpu_probe::{Device, Kind};

#[test]
fn out_of_bounds() {
    let kind = Kind::OutOfBounds;
    contrast(kind, (1, 64), "g[(int)T + @] = 1;", "1984", &["1985", "-1", "(1ll << 30)"]);
    contrast(kind, (1, 64), "s[(int)T + @] = 1;", "960", &["961", "-1"]);
    contrast(kind, (1, 1), "g[0] = ((volatile u8 *)g)[@];", "8191", &["8192"]);
    let local = "volatile u32 a[8]; a[g[0] + @] = 1; g[1] = a[g[2] + 7];";
    contrast(kind, (1, 1), local, "7", &["8"]);
    faulty(kind, (1, 1), "*(u32 *)*(u64 *)g = 1;");
}

#[test]
fn freed_memory_and_the_hosts_are_out_of_bounds() {
    let (kernel, mut on_host) = (Kernel::new("*g = 1;"), 0u32);
    for freed in [true, false] {
        let rig = Rig::new(Device::Orin, 0);
        let stale = DeviceBuffer::from_slice(ZEROS).unwrap().as_device_ptr().as_raw();
        let (_successor, module) =
            (DeviceBuffer::from_slice(ZEROS).unwrap(), kernel.load().unwrap());
        rig.launch(&module, (1, 1), if freed { stale } else { &raw mut on_host as u64 }).unwrap();
        assert_eq!(rig.stream.synchronize(), Err(CudaError::IllegalAddress));
    }
    assert_eq!(on_host, 0);
}

#[test]
fn misaligned() {
    let kind = Kind::Misaligned;
    contrast(kind, (1, 1), "*(u32 *)((u8 *)g + g[9] + @) = 1;", "4", &["2"]);
    contrast(kind, (1, 1), "*(volatile f64 *)(s + g[9] + @) = 1;", "2", &["1"]);
    contrast(kind, (1, 1), "*(uint4 *)(g + 16) = *(uint4 *)(g + g[9] + @);", "4", &["2"]);
}

#[test]
fn unwritten_shared_memory() {
    for t in ["u8", "u32", "f64"] {
        let body =
            format!("{t} *p = ({t} *)s; if (T < @) p[T] = T; __syncthreads(); g[ID] = p[63 - T];");
        contrast(Kind::Unwritten, (2, 64), &body, "64", &["60"]);
    }
    // A block does not inherit from the one that ran before it.
    faulty(Kind::Unwritten, (2, 1), "if (B == 0) s[g[9]] = 1; g[B] = s[0];");
}

#[test]
fn unwritten_global_memory_stays_so_through_copies() {
    let kernel = Kernel::new("g[T] += 1;");
    for (written, expected) in [(8, vec![]), (7, vec![Kind::Unwritten])] {
        let rig = Rig::new(Device::Orin, 0);
        // SAFETY: the host reads neither before it is written.
        let mut pinned = unsafe { cust::memory::LockedBuffer::<u32>::uninitialized(8) }.unwrap();
        pinned[..written].fill(5);
        let (buffer, module) = (DeviceBuffer::from_slice(&pinned).unwrap(), kernel.load().unwrap());
        rig.launch(&module, (1, 8), buffer.as_device_ptr().as_raw()).unwrap();
        assert_eq!(rig.stream.synchronize().is_ok(), expected.is_empty());
        assert_eq!(rig.sim.take_findings().iter().map(|f| f.kind).collect::<Vec<_>>(), expected);
    }
}

#[test]
fn divergent_barrier() {
    let kind = Kind::DivergentBarrier;
    contrast(kind, (1, 64), "if (T < @) __syncthreads(); g[T] = 1;", "64 + g[99]", &["32", "63"]);
    let trips = "for (u32 i = T; i < @ + g[99]; i += 64) __syncthreads();";
    contrast(kind, (1, 64), trips, "128", &["96"]);
    let two = r#"if (T < 40) asm volatile("@ 0; // a"); else asm volatile("@ 0; // b");"#;
    contrast(kind, (1, 64), two, "barrier.sync", &["bar.sync"]);
    let shuffle = "if (T < 16) g[T] = __shfl_xor_sync(@, T, 1); __syncthreads();";
    contrast(kind, (1, 32), shuffle, "0xffff", &["ALL", "0xff"]);
}

#[test]
fn deadlock() {
    let flag = "if (B == 0) atomicExch(g, @); else while (atomicAdd(g, 0) != 1);";
    contrast(Kind::Deadlock, (2, 1), flag, "1", &["2"]);
}

#[test]
fn a_grid_barrier_deadlocks_on_more_blocks_than_are_resident() {
    // Orin holds 16 small blocks on each of 16 multiprocessors.
    let kernel = Kernel::new("grid_barrier(g, 1);");
    assert_eq!(kernel.run((256, 1), &[0u32]).0, [256]);
    let (error, finding) = kernel.try_run((257, 1), &[0u32], 0).unwrap_err();
    assert_eq!((error, finding.kind), (CudaError::LaunchTimeout, Kind::Deadlock));
}

#[test]
fn a_long_loop_that_ends_is_no_deadlock() {
    let body = "u32 n = 0; while (((volatile u32 *)g)[1] == 0 && n < 50000) n++; g[0] = n;";
    assert_eq!(clean((1, 1), body)[0], 50000);
}

#[test]
fn trap() {
    contrast(Kind::Trap, (1, 64), "if (T == @) __trap();", "64", &["63"]);
}

#[test]
fn what_is_not_understood_is_refused_at_load_even_if_never_run() {
    for (body, cause) in [
        ("frobnicate.u32 %r0, %r1;", "`frobnicate.u32`: unknown instruction"),
        ("add.rz.f32 %r0, %r1, %r2;", "`add.rz.f32`: unknown instruction"),
        ("sqrt.approx.f32 %r0, %r1;", "`sqrt.approx.f32`: unknown instruction"),
        ("ld.global.odd.u32 %r0, [%g];", "unknown instruction"),
        ("add.u32 %r0, %r1;", "wrong operands"),
        ("ld.v2.u32 %r0, [%g];", "wrong operands"),
        ("mov.u32 %r4, 0;", "`%r4` is not declared"),
        ("mov.u32 %r0, %clock;", "`%clock` is not declared"),
        ("bra nowhere;", "`nowhere` is not declared"),
        ("call vprintf;", "`vprintf` is not defined"),
        ("bar.sync 0, 32;", "barriers of the whole block"),
        ("add.u32 %r0 %r1, 1;", "expected `,`"),
    ] {
        let kernel = Kernel::assembly("", &format!("ret; {body}"));
        let (error, finding) = kernel.try_run((1, 1), ZEROS, 0).unwrap_err();
        assert_eq!((error, finding.kind), (CudaError::InvalidPtx, Kind::InvalidPtx));
        assert!(finding.message.starts_with("line 6: "), "{finding:?}");
        assert!(finding.message.contains(cause), "{finding:?}");
    }
}

#[test]
fn every_truncation_of_a_module_is_an_error_or_lacks_the_kernel() {
    let Kernel(text) =
        Kernel::assembly(".maxntid 64, 1", "L: @!%p bra L; st.u32 [%g+4], 0x1; /* é */");
    let _rig = Rig::new(Device::Orin, 0);
    for (end, _) in text.char_indices() {
        let found = Module::from_ptx(&text[..end], &[]).and_then(|m| m.get_function("k").map(drop));
        assert!(found.is_err(), "{}", &text[..end]);
    }
}

#[test]
fn a_finding_names_both_accesses() {
    let body = "mov.u32 %r0, %ctaid.x; setp.eq.u32 %p, %r0, 0;\n@%p st.u32 [%g+8], 1;\n@!%p ld.u32 %r1, [%g+8];";
    let (_, finding) = Kernel::assembly("", body).try_run((2, 1), ZEROS, 0).unwrap_err();
    for part in
        ["k, line", "line 7", "line 8", "thread 0 of block 0", "thread 0 of block 1", "byte 8 "]
    {
        assert!(finding.message.contains(part), "{finding:?}");
    }
}
