//! Measures the stack that a call takes, by painting the free stack and looking for what changed.

use cortex_m::register::msp;

/// Four times what the solver may take, so that an excess is measured as well.
const PAINTED_WORDS: usize = 4096;
const PAINT: u32 = 0xA5C3_5A3C;

/// The result of `work`, and the bytes of stack that it wrote to.
#[inline(never)]
pub fn measure<R>(work: impl FnOnce() -> R) -> (R, usize) {
    let top = msp::read() as *mut u32;
    for depth in 1..=PAINTED_WORDS {
        // SAFETY: the RAM below the stack pointer is free, and no interrupt is enabled.
        unsafe { top.sub(depth).write_volatile(PAINT) };
    }
    let result = in_its_own_frame(work);
    // SAFETY: these are the words that were painted, and they are free again.
    let changed = |&depth: &usize| unsafe { top.sub(depth).read_volatile() } != PAINT;
    let words = (1..=PAINTED_WORDS).rev().find(changed).unwrap_or(0);
    (result, words * size_of::<u32>())
}

/// Inlined, the locals of `work` would lie above the paint and escape the count.
#[inline(never)]
fn in_its_own_frame<R>(work: impl FnOnce() -> R) -> R {
    work()
}
