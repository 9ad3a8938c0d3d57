//! The sizes of a solve, and the memory that follows from them.

/// The threads of a warp.
pub const WARP: u32 = 32;
/// The most threads in a thread block.
pub const MAX_THREADS: u32 = 512;
/// The room for one warp's or one thread block's share of a sum.
pub const SLOT_BYTES: u32 = 16;
/// The shared memory for sums: two slots for each warp. The iteration's arrays follow it.
pub const SLOTS_BYTES: u32 = 2 * (MAX_THREADS / WARP) * SLOT_BYTES;

/// The sizes of a system and its method.
///
/// Every method is `levels` halvings, then conjugate gradients on the blocks that remain, scaled
/// to `I + E`. The paper's method has no halving, and cyclic reduction leaves no block.
///
/// A workspace is two tall column-major matrices. The first has a row for each unknown, and the
/// columns of [`Self::MATRICES`] arrays of blocks and [`Self::VECTORS`] vectors. The second has a
/// row for each unknown that remains, and the columns of the iteration's bands and vectors.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Shape {
    /// The rows `n` of a block, at least 1.
    pub block_size: u32,
    /// The number `N` of diagonal blocks, at least 1.
    pub blocks: u32,
    /// The halvings, at most as many as leave no block.
    pub levels: u32,
    /// The order `m` of the polynomial, at least 1.
    pub order: u32,
    /// Whether `G = I − aE` differs from `I`.
    pub weighted: u32,
}

impl Shape {
    /// The arrays of `N` blocks in a workspace.
    pub const MATRICES: u32 = 6;
    /// The vectors of `N n` scalars in a workspace.
    pub const VECTORS: u32 = 5;

    /// The unknowns.
    #[inline(always)]
    pub fn rows(&self) -> u32 {
        self.blocks * self.block_size
    }

    /// The blocks that the iteration works on.
    #[inline(always)]
    pub fn remaining(&self) -> u32 {
        self.blocks >> self.levels
    }

    /// Whether `E` has diagonal blocks: the polynomial of `reduced` is in `FᵀF = −E`.
    #[inline(always)]
    pub fn has_middle_band(&self) -> bool {
        self.levels > 0 && self.order > 1
    }

    /// The iteration's arrays of blocks: those of `E`, and the factors that scale it.
    #[inline(always)]
    pub fn bands(&self) -> u32 {
        3 + u32::from(self.has_middle_band())
    }

    /// The iteration's vectors: four, `G r`, and up to two for the polynomial.
    #[inline(always)]
    pub fn iteration_vectors(&self) -> u32 {
        4 + self.weighted + (self.order - 1).min(2)
    }

    /// The scalars of the first of a workspace's two matrices.
    #[inline(always)]
    pub fn iteration_offset(&self) -> u64 {
        let columns = Self::MATRICES * self.block_size + Self::VECTORS;
        u64::from(self.rows()) * u64::from(columns)
    }

    /// The scalars of one system's workspace: a whole number of cache lines. The kernels index a
    /// workspace with 32 bits, so this must stay below 2³¹.
    #[inline(always)]
    pub fn workspace(&self) -> u64 {
        let columns = self.bands() * self.block_size + self.iteration_vectors();
        let iteration = u64::from(self.remaining() * self.block_size) * u64::from(columns);
        (self.iteration_offset() + iteration + 31) & !31
    }

    /// The most blocks of `count` that fall to one of `thread_blocks`.
    #[inline(always)]
    pub fn share(count: u32, thread_blocks: u32) -> u32 {
        (count + thread_blocks - 1).checked_div(thread_blocks).unwrap_or(0)
    }
}
