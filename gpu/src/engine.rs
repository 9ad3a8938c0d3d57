//! The loaded kernel, its memory and its launches. The solver's context is current throughout.

use crate::driver::{Pinned, allocate, attribute, check, failed, upload};
use crate::plan::Planner;
use crate::{Config, DeviceMatrices, DeviceVectors, GpuError, Launch, Plan, outcome, polynomial};
use cust::context::CurrentContext;
use cust::device::Device;
use cust::function::FunctionAttribute;
use cust::memory::DeviceBuffer;
use cust::module::Module;
use cust::sys::{self, CUdevice_attribute as Attribute, CUfunction, CUresult, CUstream};
use polystair::{Error, Options, Report, Scalar, Start};
use polystair_kernels::{Job, Matrix, Outcome, SLOT_BYTES, Setup, Shape};
use std::ptr;

const PTX: &str = include_str!("../kernels.ptx");

/// The compute capability that the PTX is written for: Xavier's.
const CAPABILITY: (u32, u32) = (7, 2);

pub struct Engine<T> {
    pub shape: Shape,
    pub plan: Plan,
    pub device_name: String,
    weight: T,
    /// It lives as long as `_module`.
    kernel: CUfunction,
    _module: Module,
    workspace: DeviceBuffer<u8>,
    setups: DeviceBuffer<u8>,
    steps: DeviceBuffer<u8>,
    barrier: DeviceBuffer<u8>,
    partials: DeviceBuffer<u8>,
    outcomes: Pinned<Outcome>,
    /// The stream of the launches that have not been waited for, and how many results are due.
    pending: Option<(CUstream, usize)>,
    /// Why the driver refused the last launch, until a wait has reported it.
    refusal: Option<GpuError>,
    /// The systems of the last set-up.
    pub set_up: usize,
    /// Of the last launch that was waited for. It has room for a whole batch.
    pub results: Vec<Result<Report, Error>>,
}

impl<T: Scalar> Engine<T> {
    pub fn new(config: &Config, shape: Shape) -> Result<Self, GpuError> {
        let device = CurrentContext::get_device().map_err(failed("cuCtxGetDevice"))?;
        let (module, kernel, plan) = load::<T>(device, config, shape)?;
        let workspace = allocate::<T>(config.batch * shape.workspace() as usize)?;
        let mut steps = Vec::new();
        steps.try_reserve_exact(shape.order as usize - 1).map_err(|_| Error::TooLarge)?;
        steps.extend(polynomial::steps::<T>(&config.method, shape.order as usize - 1));
        let engine = Self {
            shape,
            plan,
            device_name: device.name().map_err(failed("cuDeviceGetName"))?,
            weight: T::from_f64(config.method.weight()),
            kernel,
            _module: module,
            workspace,
            setups: allocate::<Setup>(config.batch)?,
            steps: upload(&steps)?,
            barrier: upload(&[0u32])?,
            partials: allocate::<u8>((2 * plan.thread_blocks * SLOT_BYTES) as usize)?,
            outcomes: Pinned::new(config.batch)?,
            pending: None,
            refusal: None,
            set_up: 0,
            results: Vec::with_capacity(config.batch),
        };
        // The uploads are on the default stream, for which other streams need not wait.
        CurrentContext::synchronize().map_err(failed("cuCtxSynchronize"))?;
        Ok(engine)
    }

    /// The bytes of device memory that the solves work in.
    pub fn workspace_bytes(&self) -> usize {
        self.workspace.len()
    }

    /// Queues a solve, with a set-up if there are `matrices`.
    ///
    /// # Safety
    /// As for [`GpuSolver::enqueue`](crate::GpuSolver::enqueue).
    pub unsafe fn enqueue(
        &mut self,
        matrices: Option<&DeviceMatrices<T>>,
        vectors: &DeviceVectors<T>,
        options: &Options,
        stream: CUstream,
    ) -> Result<(), GpuError> {
        if matrices.is_some() {
            self.set_up = 0;
        }
        // Launches on one stream are in order. Two streams would share the workspace.
        if self.pending.is_some_and(|(earlier, _)| earlier != stream) {
            self.finish()?;
        }
        let count = vectors.count;
        let mut job = self.job(matrices, vectors, options)?;
        if self.pending.is_none() {
            self.outcomes.on_host()[..count].fill(Outcome::default());
        }
        // No result is due until every launch is accepted, but those that were must be waited for.
        self.pending = Some((stream, 0));
        let Plan { launch, thread_blocks, threads, shared_bytes: bytes, .. } = self.plan;
        for system in 0..if launch == Launch::Grid { count } else { 1 } {
            job.system = system as u32;
            let mut arguments = [ptr::from_mut(&mut job).cast()];
            let (kernel, arguments) = (self.kernel, arguments.as_mut_ptr());
            // SAFETY: the kernel takes one `Job`, whose own memory was sized by its shape and plan
            // and stays until `pending` has been waited for. The caller answers for the rest.
            let queued = launched(unsafe {
                if launch == Launch::Grid {
                    let grid = thread_blocks;
                    sys::cuLaunchCooperativeKernel(
                        kernel, grid, 1, 1, threads, 1, 1, bytes, stream, arguments,
                    )
                } else {
                    let (grid, extra) = (count as u32, ptr::null_mut());
                    sys::cuLaunchKernel(
                        kernel, grid, 1, 1, threads, 1, 1, bytes, stream, arguments, extra,
                    )
                }
            });
            self.refusal = queued.err();
            queued?;
        }
        self.pending = Some((stream, count));
        if matrices.is_some() {
            self.set_up = count;
        }
        Ok(())
    }

    fn job(
        &self,
        matrices: Option<&DeviceMatrices<T>>,
        vectors: &DeviceVectors<T>,
        options: &Options,
    ) -> Result<Job<T>, GpuError> {
        self.check_batch(vectors.count)?;
        options.validate()?;
        let matrix = match matrices {
            Some(matrices) => matrices.for_kernel(&self.shape)?,
            None if vectors.count <= self.set_up => Matrix::NONE,
            None => return Err(Error::NotSetUp.into()),
        };
        let limit = options.max_iterations(self.shape.rows() as usize);
        Ok(Job {
            matrix,
            rhs: vectors.b,
            solution: vectors.x,
            vector_stride: vectors.checked_stride(&self.shape)?,
            workspace: address(&self.workspace),
            setups: address(&self.setups),
            outcomes: self.outcomes.on_device(),
            steps: address(&self.steps),
            barrier: address(&self.barrier),
            partials: address(&self.partials),
            rtol: options.rtol::<T>(),
            atol: options.atol(),
            weight: self.weight,
            shape: self.shape,
            max_iterations: u32::try_from(limit).unwrap_or(u32::MAX),
            warm: u32::from(options.start() == Start::Warm),
            system: 0,
            shared_vectors: self.plan.shared_vectors.into(),
            shared_bands: self.plan.shared_bands,
        })
    }

    fn check_batch(&self, count: usize) -> Result<(), GpuError> {
        match self.outcomes.len() {
            _ if count == 0 => Err(GpuError::EmptyBatch),
            capacity if count > capacity => Err(GpuError::BatchTooLarge { capacity }),
            _ => Ok(()),
        }
    }

    /// Waits for the last launch and reads its results, or gives its error.
    pub fn wait(&mut self) -> Result<(), GpuError> {
        let finished = self.finish();
        self.refusal.take().map_or(finished, Err)
    }

    /// Waits for the pending launches, if there are any, and reads the results that are due.
    fn finish(&mut self) -> Result<(), GpuError> {
        let Some((stream, count)) = self.pending.take() else { return Ok(()) };
        self.results.clear();
        // SAFETY: whoever queued the launch keeps its stream alive until now.
        let finished = launched(unsafe { sys::cuStreamSynchronize(stream) }).and_then(|()| {
            let outcomes = &self.outcomes.on_host()[..count];
            self.results.extend(outcomes.iter().map_while(outcome::interpret));
            match self.results.len() == count {
                true => Ok(()),
                false => launched(CUresult::CUDA_ERROR_LAUNCH_FAILED),
            }
        });
        if finished.is_err() {
            self.results.clear();
            self.set_up = 0;
        }
        finished
    }
}

impl<T> Drop for Engine<T> {
    fn drop(&mut self) {
        // The stream may be gone by now, but its kernel must not outlive the memory.
        if self.pending.is_some() {
            let _ = CurrentContext::synchronize();
        }
    }
}

fn address<T>(buffer: &DeviceBuffer<u8>) -> *mut T {
    buffer.as_device_ptr().as_raw() as *mut T
}

fn launched(result: CUresult) -> Result<(), GpuError> {
    check("", result).map_err(|_| GpuError::LaunchFailed { code: result as u32 })
}

/// Loads the PTX, picks a kernel and plans its launch.
fn load<T>(
    device: Device,
    config: &Config,
    shape: Shape,
) -> Result<(Module, CUfunction, Plan), GpuError> {
    let get = |name| attribute(device.as_raw(), name);
    let major = get(Attribute::CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR)?;
    if (major, get(Attribute::CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR)?) < CAPABILITY {
        return Err(GpuError::Unsupported { needs: "compute capability 7.2" });
    }
    let planner = Planner {
        shape,
        scalar_bytes: size_of::<T>() as u32,
        multiprocessors: get(Attribute::CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT)?,
        shared_limit: get(Attribute::CU_DEVICE_ATTRIBUTE_MAX_SHARED_MEMORY_PER_BLOCK_OPTIN)?,
    };
    let cooperative = get(Attribute::CU_DEVICE_ATTRIBUTE_COOPERATIVE_LAUNCH)? != 0;
    let grid = match config.launch {
        Launch::Auto => cooperative && planner.prefers_grid(config.batch),
        Launch::Block => false,
        Launch::Grid if cooperative => true,
        Launch::Grid => return Err(GpuError::Unsupported { needs: "cooperative launches" }),
    };

    let module = Module::from_ptx(PTX, &[]).map_err(failed("cuModuleLoadDataEx"))?;
    let name = format!("{}_f{}", if grid { "grid" } else { "block" }, 8 * size_of::<T>());
    let function = module.get_function(name).map_err(failed("cuModuleGetFunction"))?;
    let kernel = function.to_raw();
    let shared = sys::CUfunction_attribute::CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES;
    // SAFETY: the function belongs to the live module.
    let raised = unsafe { sys::cuFuncSetAttribute(kernel, shared, planner.shared_limit as i32) };
    check("cuFuncSetAttribute", raised)?;
    let most_threads = function.get_attribute(FunctionAttribute::MaxThreadsPerBlock);
    let most_threads = most_threads.map_err(failed("cuFuncGetAttribute"))? as u32;
    let occupancy = |threads: u32, bytes: u32| {
        let resident =
            function.max_active_blocks_per_multiprocessor(threads.into(), bytes as usize);
        resident.map_err(failed("cuOccupancyMaxActiveBlocksPerMultiprocessor"))
    };
    let plan =
        if grid { planner.grid(most_threads, occupancy)? } else { planner.block(most_threads) };
    Ok((module, kernel, plan))
}
