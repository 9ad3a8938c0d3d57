//! The backing of `cuda_std`, for Rust-CUDA's compiler.

use crate::solver::run;
use crate::Job;
use cuda_std::{kernel, GpuFloat};

pub use cuda_std::thread::{
    block_dim_x as threads, block_idx_x as block_index, grid_dim_x as grid_blocks,
    sync_threads as sync_block, thread_idx_x as thread_index,
};

/// The start of the thread block's dynamic shared memory.
#[inline(always)]
pub unsafe fn shared_memory() -> *mut u8 {
    cuda_std::shared::dynamic_shared_mem()
}

macro_rules! arithmetic {
    ($scalar:ty, $fma:ident, $sqrt:ident) => {
        #[inline(always)]
        pub fn $fma(a: $scalar, b: $scalar, c: $scalar) -> $scalar {
            GpuFloat::mul_add(a, b, c)
        }

        #[inline(always)]
        pub fn $sqrt(a: $scalar) -> $scalar {
            GpuFloat::sqrt(a)
        }
    };
}

arithmetic!(f32, fma_f32, sqrt_f32);
arithmetic!(f64, fma_f64, sqrt_f64);

#[kernel]
unsafe fn block_f32(job: Job<f32>) {
    run::<f32, false>(&job);
}

#[kernel]
unsafe fn block_f64(job: Job<f64>) {
    run::<f64, false>(&job);
}

#[kernel]
unsafe fn grid_f32(job: Job<f32>) {
    run::<f32, true>(&job);
}

#[kernel]
unsafe fn grid_f64(job: Job<f64>) {
    run::<f64, true>(&job);
}
