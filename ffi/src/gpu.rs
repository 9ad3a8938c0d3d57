//! The solver on a CUDA device. cbindgen turns this module into `include/polystair/gpu.h`.

/// cbindgen:ignore
mod calls;
/// cbindgen:ignore
mod device_data;

use crate::error::ErrorDetails;
use crate::options::{Options, Report};
use crate::{method::Method, status::Status};
use calls::{MatrixF32, MatrixF64};
use core::ffi::c_void;
use std::boxed::Box;

/// A solver for systems of one size, by one method, on one device.
pub struct Gpu(calls::State);

/// The values of polystair_gpu_config.launch.
#[repr(C)]
#[allow(non_camel_case_types, reason = "these are the names in C")]
pub enum GpuLaunch {
    /// GRID for a few systems that overflow one thread block's shared memory, and otherwise BLOCK.
    POLYSTAIR_GPU_LAUNCH_AUTO = 0,
    /// One thread block for each system, and one launch for a batch.
    POLYSTAIR_GPU_LAUNCH_BLOCK = 1,
    /// Many thread blocks, and one cooperative launch, for each system.
    POLYSTAIR_GPU_LAUNCH_GRID = 2,
}

/// What a solver is made for. Start from POLYSTAIR_GPU_CONFIG_INIT.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct GpuConfig {
    /// Set by the macro, so that the struct can grow.
    pub struct_size: usize,
    /// n.
    pub block_size: usize,
    /// N.
    pub blocks: usize,
    /// The most systems in one call. Default: 1.
    pub batch: usize,
    /// A polystair_gpu_launch. Default: POLYSTAIR_GPU_LAUNCH_AUTO.
    pub launch: i32,
    /// The device, as CUDA numbers it. Default: 0.
    pub device: u32,
    /// A CUcontext that outlives the solver and decides the device. Default: NULL, for the device's
    /// primary context, which the CUDA runtime uses too.
    pub context: *mut c_void,
}

/// Where the systems of a batch lie in device memory. Start from POLYSTAIR_GPU_BATCH_INIT. A stride
/// is the scalars from one system to the next, or POLYSTAIR_AUTO, the default, where each system
/// starts at the end of the one before.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct GpuBatch {
    /// Set by the macro, so that the struct can grow.
    pub struct_size: usize,
    /// The number of systems.
    pub count: usize,
    /// In the diagonal blocks or the strips. 0 repeats one matrix.
    pub diagonal_stride: usize,
    /// In the off-diagonal blocks. Not read for strips.
    pub off_diagonal_stride: usize,
    /// In b and in x. At least n N.
    pub vector_stride: usize,
}

/// How one system of a batch ended.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct GpuResult {
    /// If it is negative, the system's x is as it was.
    pub status: Status,
    /// The block at fault, from 0, or POLYSTAIR_NO_BLOCK.
    pub block: usize,
    /// Zero after an error.
    pub report: Report,
}

/// Makes a solver and takes all its memory. `method` may be NULL, for POLYSTAIR_REDUCED, and
/// POLYSTAIR_CHOLESKY runs as cyclic reduction. After an error *gpu is NULL, and `error`, which may
/// be NULL, has the cause.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polystair_gpu_create_f64(
    gpu: *mut *mut Gpu,
    config: *const GpuConfig,
    method: *const Method,
    error: *mut ErrorDetails,
) -> Status {
    // SAFETY: the crate's terms hold.
    unsafe { calls::create::<f64>(gpu, config, method, error) }
}

/// As polystair_gpu_create_f64, in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polystair_gpu_create_f32(
    gpu: *mut *mut Gpu,
    config: *const GpuConfig,
    method: *const Method,
    error: *mut ErrorDetails,
) -> Status {
    // SAFETY: the crate's terms hold.
    unsafe { calls::create::<f32>(gpu, config, method, error) }
}

/// Waits for any queued solve, and frees the solver. NULL is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polystair_gpu_destroy(gpu: *mut Gpu) {
    if !gpu.is_null() {
        // SAFETY: `create` boxed it, and the caller gives it up.
        drop(unsafe { Box::from_raw(gpu) });
    }
}

/// Sets up and solves `count` systems in host memory, and waits for them. `matrices` has `count`
/// entries, all negated or none, or is NULL to keep all those of the last set-up. b and x have
/// count n N scalars. `options` may be NULL, and takes no observer. `results` has `count` entries,
/// or is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polystair_gpu_solve_f64(
    gpu: *mut Gpu,
    matrices: *const MatrixF64,
    count: usize,
    b: *const f64,
    b_len: usize,
    x: *mut f64,
    x_len: usize,
    options: *const Options,
    results: *mut GpuResult,
) -> Status {
    // SAFETY: the crate's terms hold.
    unsafe { calls::solve(gpu, (matrices, count), (b, b_len), (x, x_len), options, results) }
}

/// As polystair_gpu_solve_f64, in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polystair_gpu_solve_f32(
    gpu: *mut Gpu,
    matrices: *const MatrixF32,
    count: usize,
    b: *const f32,
    b_len: usize,
    x: *mut f32,
    x_len: usize,
    options: *const Options,
    results: *mut GpuResult,
) -> Status {
    // SAFETY: the crate's terms hold.
    unsafe { calls::solve(gpu, (matrices, count), (b, b_len), (x, x_len), options, results) }
}

/// Queues a solve of systems in device memory on `stream`, a CUstream or cudaStream_t that lives
/// until the wait, and returns at once. Later work on that stream sees x, which may be b. `matrix`
/// describes the first system, or is NULL to keep the last set-up. `batch` may be NULL, for one
/// system. The lengths are those of the whole batch's arrays, which may be longer than needed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polystair_gpu_enqueue_f64(
    gpu: *mut Gpu,
    matrix: *const MatrixF64,
    batch: *const GpuBatch,
    b: *const f64,
    b_len: usize,
    x: *mut f64,
    x_len: usize,
    options: *const Options,
    stream: *mut c_void,
) -> Status {
    // SAFETY: the crate's terms hold, with the arrays in device memory.
    unsafe { calls::enqueue(gpu, (matrix, batch), (b, b_len), (x, x_len), options, stream) }
}

/// As polystair_gpu_enqueue_f64, in single precision.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polystair_gpu_enqueue_f32(
    gpu: *mut Gpu,
    matrix: *const MatrixF32,
    batch: *const GpuBatch,
    b: *const f32,
    b_len: usize,
    x: *mut f32,
    x_len: usize,
    options: *const Options,
    stream: *mut c_void,
) -> Status {
    // SAFETY: the crate's terms hold, with the arrays in device memory.
    unsafe { calls::enqueue(gpu, (matrix, batch), (b, b_len), (x, x_len), options, stream) }
}

/// Waits for the last solve, which had `count` systems. `results` has as many entries, or is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polystair_gpu_wait(
    gpu: *mut Gpu,
    results: *mut GpuResult,
    count: usize,
) -> Status {
    // SAFETY: the crate's terms hold.
    unsafe { calls::wait(gpu, results, count) }
}

/// Describes the last call's error, or that of its first bad system, and returns its status.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn polystair_gpu_last_error(
    gpu: *const Gpu,
    error: *mut ErrorDetails,
) -> Status {
    // SAFETY: the crate's terms hold.
    unsafe { calls::last_error(gpu, error) }
}
