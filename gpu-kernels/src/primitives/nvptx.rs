//! The backing of rustc's own `nvptx64` target, which builds the PTX that ships.

use crate::solver::run;
use crate::Job;
use core::arch::{asm, global_asm};

pub use core::arch::nvptx::{
    _block_dim_x as threads, _block_idx_x as block_index, _grid_dim_x as grid_blocks,
    _syncthreads as sync_block, _thread_idx_x as thread_index,
};
pub use core::f32::math::{mul_add as fma_f32, sqrt as sqrt_f32};
pub use core::f64::math::{mul_add as fma_f64, sqrt as sqrt_f64};

// The products are unrolled by hand. More unrolling by the driver would spill registers.
global_asm!(".pragma \"nounroll\";");
global_asm!(".extern .shared .align 16 .b8 dynamic_shared[];");

/// The start of the thread block's dynamic shared memory.
#[inline(always)]
pub unsafe fn shared_memory() -> *mut u8 {
    let address: *mut u8;
    asm!("cvta.shared.u64 {}, dynamic_shared;", out(reg64) address, options(pure, nomem, nostack));
    address
}

macro_rules! kernels {
    ($($name:ident: $scalar:ty, $grid:literal;)*) => {$(
        #[no_mangle]
        unsafe extern "ptx-kernel" fn $name(job: Job<$scalar>) {
            run::<$scalar, $grid>(&job);
        }
    )*};
}

kernels! {
    block_f32: f32, false;
    block_f64: f64, false;
    grid_f32: f32, true;
    grid_f64: f64, true;
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    // SAFETY: a trap ends the launch with an error, and touches no memory.
    unsafe { core::arch::nvptx::trap() }
}
