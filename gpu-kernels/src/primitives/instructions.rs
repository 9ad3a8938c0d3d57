//! The instructions that neither backing wraps. `gpu_only` lets a host type-check callers.

/// The `value` of the lane whose index differs by `lanes`. The whole warp must call it.
#[cfg_attr(feature = "cuda-std", cuda_std::gpu_only)]
#[inline(always)]
pub unsafe fn shuffle_xor(value: u32, lanes: u32) -> u32 {
    let other;
    core::arch::asm!(
        "shfl.sync.bfly.b32 {}, {}, {}, 31, -1;",
        out(reg32) other, in(reg32) value, in(reg32) lanes,
    );
    other
}

/// Adds to `counter` and returns its old value. Publishes earlier writes to the whole device.
#[cfg_attr(feature = "cuda-std", cuda_std::gpu_only)]
#[inline(always)]
pub unsafe fn add_release(counter: *mut u32, value: u32) -> u32 {
    let old;
    core::arch::asm!(
        "atom.add.release.gpu.u32 {}, [{}], {};",
        out(reg32) old, in(reg64) counter, in(reg32) value,
    );
    old
}

/// Reads `counter`, and sees the writes that were published with its value.
#[cfg_attr(feature = "cuda-std", cuda_std::gpu_only)]
#[inline(always)]
pub unsafe fn load_acquire(counter: *const u32) -> u32 {
    let value;
    core::arch::asm!("ld.acquire.gpu.u32 {}, [{}];", out(reg32) value, in(reg64) counter);
    value
}

/// `value`, hidden from the optimiser. LLVM takes registers to be endless, and would otherwise hoist
/// the addresses of every phase out of the loops around it.
#[cfg_attr(feature = "cuda-std", cuda_std::gpu_only)]
#[inline(always)]
pub unsafe fn opaque(value: u32) -> u32 {
    let copy;
    core::arch::asm!("mov.u32 {}, {};", out(reg32) copy, in(reg32) value, options(nomem, nostack));
    copy
}
