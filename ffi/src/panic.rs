//! The end of a panic without `std`. No input leads here: only a fault in the library does.

#[panic_handler]
fn halt(_: &core::panic::PanicInfo) -> ! {
    #[cfg(not(target_os = "none"))]
    {
        unsafe extern "C" {
            safe fn abort() -> !;
        }
        abort()
    }
    // A firmware's `abort` would bring in signals and the heap, so raise a fault instead.
    #[cfg(target_os = "none")]
    loop {
        #[cfg(any(target_arch = "arm", target_arch = "aarch64"))]
        // SAFETY: an undefined instruction touches no memory, and enters the fault handler.
        unsafe {
            core::arch::asm!("udf #0", options(nomem, nostack));
        }
        core::hint::spin_loop();
    }
}
