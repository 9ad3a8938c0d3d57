//! The limits of the Jetson modules, from NVIDIA's public tables.

use crate::ptx::program::Kernel;
use polystair_gpu_probe::Device;

/// The shared memory that a block may have until its kernel's limit is raised.
pub const DEFAULT_SHARED: u32 = 48 << 10;
pub const BLOCK_THREADS: u32 = 1024;
pub const BLOCK_SHAPE: [u32; 3] = [1024, 1024, 64];
pub const GRID_SHAPE: [u32; 3] = [i32::MAX as u32, 65535, 65535];
/// Registers of a multiprocessor, which are split evenly among its four schedulers.
const REGISTERS: u32 = 65536;
/// Far less than either module has, so that exhaustion can be tested.
pub const MEMORY: usize = 4 << 30;

pub struct Limits {
    pub name: &'static str,
    pub architecture: u32,
    /// The CUDA version of the newest JetPack's driver, and the PTX that it is sure to take.
    pub driver: i32,
    pub ptx: (u32, u32),
    pub multiprocessors: u32,
    pub block_shared: u32,
    /// Threads, blocks and shared memory of one multiprocessor.
    threads: u32,
    blocks: u32,
    shared: u32,
    /// What the driver adds to each block's shared memory, and the unit that it rounds up to.
    reserved_shared: u32,
    shared_unit: u32,
}

const XAVIER: Limits = Limits {
    name: "Simulated Xavier",
    architecture: 72,
    driver: 11040,
    ptx: (7, 4),
    multiprocessors: 8,
    block_shared: 96 << 10,
    threads: 2048,
    blocks: 32,
    shared: 96 << 10,
    reserved_shared: 0,
    shared_unit: 256,
};

const ORIN: Limits = Limits {
    name: "Simulated Orin",
    architecture: 87,
    driver: 12020,
    ptx: (8, 2),
    multiprocessors: 16,
    block_shared: 163 << 10,
    threads: 1536,
    blocks: 16,
    shared: 164 << 10,
    reserved_shared: 1 << 10,
    shared_unit: 128,
};

/// The warps that the registers of one multiprocessor hold. A thread takes them in eights.
fn warps_by_registers(registers: u32) -> u32 {
    REGISTERS / 4 / (32 * registers.next_multiple_of(8)) * 4
}

/// The registers of one thread: the assumed number, unless the kernel's directives force fewer.
pub fn registers(kernel: &Kernel, assumed: u32) -> u32 {
    let bounds = kernel.bounds;
    let warps = bounds.threads.map_or(1, |threads| threads.div_ceil(32));
    let warps = warps.saturating_mul(bounds.blocks.unwrap_or(1));
    let most = assumed.min(bounds.registers.unwrap_or(255));
    (1..=most).rev().find(|&registers| warps_by_registers(registers) >= warps).unwrap_or(most)
}

/// The largest block that a kernel can be launched with.
pub fn most_threads(kernel: &Kernel, registers: u32) -> u32 {
    let declared = kernel.bounds.threads.unwrap_or(BLOCK_THREADS);
    BLOCK_THREADS.min(declared).min(32 * warps_by_registers(registers))
}

impl Limits {
    pub fn of(device: Device) -> Option<&'static Self> {
        match device {
            Device::Orin => Some(&ORIN),
            Device::Xavier => Some(&XAVIER),
            Device::None => None,
        }
    }

    /// How many blocks one multiprocessor holds at a time.
    pub fn occupancy(&self, threads: u32, registers: u32, shared: u32) -> u32 {
        let warps = (self.threads / 32).min(warps_by_registers(registers));
        let shared = (shared + self.reserved_shared).next_multiple_of(self.shared_unit);
        let by_shared = self.shared.checked_div(shared).unwrap_or(self.blocks);
        self.blocks.min(warps / threads.div_ceil(32)).min(by_shared)
    }

    /// The value of a `CUdevice_attribute`.
    pub fn attribute(&self, number: u32) -> Option<u32> {
        Some(match number {
            1 => BLOCK_THREADS,
            2..=4 => BLOCK_SHAPE[number as usize - 2],
            5..=7 => GRID_SHAPE[number as usize - 5],
            8 => DEFAULT_SHARED,
            10 => 32, // warp size
            12 | 82 => REGISTERS,
            16 => self.multiprocessors,
            // Integrated, maps host memory, unified addressing, cooperative launch.
            18 | 19 | 41 | 95 => 1,
            39 => self.threads,
            75 => self.architecture / 10,
            76 => self.architecture % 10,
            81 => self.shared,
            89 => 0, // concurrent managed access
            97 => self.block_shared,
            106 => self.blocks,
            111 => self.reserved_shared,
            _ => return None,
        })
    }
}
