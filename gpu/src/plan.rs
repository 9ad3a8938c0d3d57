//! The size of a launch, and what it keeps in shared memory.

use crate::{GpuError, Launch};
use polystair_kernels::{MAX_THREADS, SLOTS_BYTES, Shape, WARP};

/// How a solver launches its kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Plan {
    /// [`Launch::Block`] or [`Launch::Grid`].
    pub launch: Launch,
    /// The thread blocks that work on one system.
    pub thread_blocks: u32,
    /// The threads of each.
    pub threads: u32,
    /// The shared memory of each.
    pub shared_bytes: u32,
    /// Whether iterations read all their matrix data from shared memory.
    pub matrix_in_shared_memory: bool,
    pub(crate) shared_vectors: bool,
    pub(crate) shared_bands: u32,
}

/// What a plan needs to know of a system and its device.
pub(crate) struct Planner {
    pub shape: Shape,
    pub scalar_bytes: u32,
    pub multiprocessors: u32,
    /// The most shared memory of a thread block.
    pub shared_limit: u32,
}

impl Planner {
    /// Whether one system is worth the grid's slower barriers, and the batch leaves it the room.
    pub fn prefers_grid(&self, batch: usize) -> bool {
        let Self { shape, .. } = self;
        let columns = shape.iteration_vectors() + shape.bands() * shape.block_size;
        let bytes = u64::from(self.busy_rows() * columns) * u64::from(self.scalar_bytes);
        bytes > u64::from(self.shared_limit - SLOTS_BYTES)
            && batch <= self.multiprocessors as usize / 4
    }

    /// The rows of the phases that take the time: the iteration's, or the first level's.
    fn busy_rows(&self) -> u32 {
        self.shape.blocks.div_ceil(if self.shape.levels == 0 { 1 } else { 2 })
            * self.shape.block_size
    }

    /// Whole warps that cover a thread block's `rows` in as few equal passes as they can. A few
    /// large blocks get more, since the set-up has work for a thread at every entry.
    fn threads(&self, rows: u32, most: u32) -> u32 {
        let wanted = rows.max((rows * self.shape.block_size / 4).min(MAX_THREADS / 2));
        let passes = wanted.div_ceil(most.min(MAX_THREADS) / WARP * WARP);
        wanted.div_ceil(passes).next_multiple_of(WARP)
    }

    /// One thread block, for a kernel that allows `most_threads`.
    pub fn block(&self, most_threads: u32) -> Plan {
        self.fill_shared_memory(Launch::Block, 1, self.threads(self.busy_rows(), most_threads))
    }

    /// A cooperative launch. `occupancy` gives the thread blocks that one multiprocessor holds, for
    /// a number of threads and of shared bytes.
    pub fn grid(
        &self,
        most_threads: u32,
        occupancy: impl Fn(u32, u32) -> Result<u32, GpuError>,
    ) -> Result<Plan, GpuError> {
        let (n, blocks) = (self.shape.block_size, self.busy_rows() / self.shape.block_size);
        let threads = self.threads(blocks.div_ceil(self.multiprocessors) * n, most_threads);
        let useful = (blocks * n).div_ceil(threads).max(self.multiprocessors).min(blocks);
        // All thread blocks must be resident at once, or the barrier never opens. Fewer of them
        // have more shared memory each, and loop over more of the horizon.
        for resident in (1..=occupancy(threads, SLOTS_BYTES)?).rev() {
            let count = useful.min(resident * self.multiprocessors);
            let plan = self.fill_shared_memory(Launch::Grid, count, threads);
            if occupancy(threads, plan.shared_bytes)? * self.multiprocessors >= count {
                return Ok(plan);
            }
        }
        Err(GpuError::Unsupported { needs: "the room for one thread block on a multiprocessor" })
    }

    /// The vectors come first, where one thread block owns them, and then as many bands as fit.
    fn fill_shared_memory(&self, launch: Launch, thread_blocks: u32, threads: u32) -> Plan {
        let Self { shape, .. } = self;
        let rows = Shape::share(shape.remaining(), thread_blocks) * shape.block_size;
        let column = rows * self.scalar_bytes;
        let room = (self.shared_limit - SLOTS_BYTES).checked_div(column).unwrap_or(u32::MAX);
        let shared_vectors = launch == Launch::Block && shape.iteration_vectors() <= room;
        let vectors = if shared_vectors { shape.iteration_vectors() } else { 0 };
        let shared_bands = shape.bands().min((room - vectors) / shape.block_size);
        Plan {
            launch,
            thread_blocks,
            threads,
            shared_bytes: SLOTS_BYTES + (vectors + shared_bands * shape.block_size) * column,
            matrix_in_shared_memory: shared_bands == shape.bands(),
            shared_vectors,
            shared_bands,
        }
    }
}
