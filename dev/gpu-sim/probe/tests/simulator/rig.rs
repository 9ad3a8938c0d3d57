//! Compiles and runs a small kernel.

use crate::nvrtc;
use cust::error::{CudaError, CudaResult};
use cust::memory::DeviceCopy;
use cust::prelude::*;
use polystair_gpu_probe::{Counters, Device, Finding, Kind, Simulator};

/// Words of dynamic shared memory that every kernel here is given, as `s`.
pub const SHARED: u32 = 1024;

const PRELUDE: &str = r#"
typedef unsigned u32; typedef int i32; typedef unsigned long long u64; typedef long long i64;
typedef unsigned short u16; typedef short i16; typedef unsigned char u8; typedef signed char i8;
typedef float f32; typedef double f64;
extern __shared__ __align__(16) u32 s[];
#define T threadIdx.x
#define B blockIdx.x
#define ID (B * blockDim.x + T)
#define ALL 0xffffffffu
__device__ u32 acquire(u32 *p) {
    u32 v;
    asm volatile("ld.acquire.gpu.u32 %0, [%1];" : "=r"(v) : "l"(p) : "memory");
    return v;
}
__device__ void release(u32 *p) {
    asm volatile("{ .reg .b32 v; atom.add.release.gpu.u32 v, [%0], 1; }" :: "l"(p) : "memory");
}
// The grid's barrier of this number, from 1.
__device__ void grid_barrier(u32 *arrivals, u32 number) {
    __syncthreads();
    if (T == 0) { release(arrivals); while (acquire(arrivals) < number * gridDim.x); }
    __syncthreads();
}
"#;

/// The fields are dropped in this order.
pub struct Rig {
    pub stream: Stream,
    pub context: Context,
    pub sim: Simulator,
}

impl Rig {
    pub fn new(device: Device, seed: u64) -> Self {
        let sim = Simulator::new(device, seed);
        let context = cust::quick_init().unwrap();
        Self { stream: Stream::new(StreamFlags::DEFAULT, None).unwrap(), context, sim }
    }

    /// Queues the module's kernel `k`.
    pub fn launch(&self, module: &Module, (blocks, threads): (u32, u32), g: u64) -> CudaResult<()> {
        let (k, stream) = (module.get_function("k")?, &self.stream);
        // SAFETY: the kernel takes one pointer, and the simulator checks all that it does.
        unsafe { launch!(k<<<blocks, threads, 4 * SHARED, stream>>>(g)) }
    }
}

/// The PTX of a kernel `k(u32 *g)`.
pub struct Kernel(pub String);

impl Kernel {
    pub fn new(body: &str) -> Self {
        Self::with("", body)
    }

    pub fn with(declarations: &str, body: &str) -> Self {
        let head = r#"extern "C" __global__ void k(u32 *g)"#;
        Self(nvrtc::compile(&format!("{PRELUDE}{declarations}\n{head} {{ {body} }}")))
    }

    /// From PTX, with `g` in `%g`.
    pub fn assembly(directives: &str, body: &str) -> Self {
        Self(format!(
            ".version 7.0\n.target sm_72\n.address_size 64\n.entry k(.param .u64 p) {directives} {{
            .reg .b64 %g; .reg .b32 %r<4>; .reg .pred %p; ld.param.u64 %g, [p];\n{body}\nret; }}"
        ))
    }

    pub fn load(&self) -> CudaResult<Module> {
        Module::from_ptx(&self.0, &[])
    }

    /// Runs on a copy of `data` at `g`.
    pub fn try_run<T: DeviceCopy + Default>(
        &self,
        shape: (u32, u32),
        data: &[T],
        seed: u64,
    ) -> Result<(Vec<T>, Counters), (CudaError, Finding)> {
        let rig = Rig::new(Device::Orin, seed);
        let buffer = DeviceBuffer::from_slice(data).unwrap();
        let result = self.load().and_then(|module| {
            rig.launch(&module, shape, buffer.as_device_ptr().as_raw()).unwrap();
            rig.stream.synchronize()
        });
        match (result, rig.sim.take_findings().pop()) {
            (Ok(()), None) => {
                Ok((buffer.as_host_vec().unwrap(), rig.sim.take_launches()[0].counters))
            }
            (Err(error), Some(finding)) => Err((error, finding)),
            mismatch => panic!("{mismatch:?}"),
        }
    }

    #[track_caller]
    pub fn run<T: DeviceCopy + Default>(
        &self,
        shape: (u32, u32),
        data: &[T],
    ) -> (Vec<T>, Counters) {
        self.try_run(shape, data, 0).unwrap()
    }
}

const SEEDS: std::ops::Range<u64> = 0..6;
pub const ZEROS: &[u32] = &[0; 2048];

/// Asserts that a kernel has no finding under any seed, and gives its last result.
#[track_caller]
pub fn clean(shape: (u32, u32), body: &str) -> Vec<u32> {
    let kernel = Kernel::new(body);
    let run = |seed| kernel.try_run(shape, ZEROS, seed).unwrap_or_else(|f| panic!("{body}\n{f:?}"));
    SEEDS.map(run).fold(Vec::new(), |_, (result, _)| result)
}

/// Asserts that a kernel has this finding under every seed.
#[track_caller]
pub fn faulty(kind: Kind, shape: (u32, u32), body: &str) {
    let kernel = Kernel::new(body);
    for seed in SEEDS {
        let found = kernel.try_run(shape, ZEROS, seed).err();
        assert_eq!(
            found.as_ref().map(|(_, finding)| finding.kind),
            Some(kind),
            "{body}\n{found:?}"
        );
    }
}

/// Asserts that `template` is clean with `right` in the place of its `@`, and not with any of `wrong`.
#[track_caller]
pub fn contrast(kind: Kind, shape: (u32, u32), template: &str, right: &str, wrong: &[&str]) {
    clean(shape, &template.replace('@', right));
    for wrong in wrong {
        faulty(kind, shape, &template.replace('@', wrong));
    }
}
