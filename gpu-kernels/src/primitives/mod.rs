//! Thread indices, barriers, shared memory and the entry points, from either of two backings.

#[cfg(feature = "cuda-std")]
#[path = "cuda_std.rs"]
mod backing;
#[cfg(not(feature = "cuda-std"))]
#[path = "nvptx.rs"]
mod backing;
mod instructions;

pub use backing::{
    block_index, fma_f32, fma_f64, grid_blocks, shared_memory, sqrt_f32, sqrt_f64, sync_block,
    thread_index, threads,
};
pub use instructions::{add_release, load_acquire, opaque, shuffle_xor};
