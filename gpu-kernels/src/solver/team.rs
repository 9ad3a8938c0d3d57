//! The threads that solve one system: a thread block, or with `GRID` a whole cooperative launch.

use crate::primitives::{
    add_release, block_index, grid_blocks, load_acquire, opaque, shared_memory, shuffle_xor,
    sync_block, thread_index, threads,
};
use crate::{Shape, MAX_THREADS, SLOT_BYTES, WARP};

const MAX_WARPS: u32 = MAX_THREADS / WARP;

/// The bit of the barrier's counter that flips when the last thread block arrives.
const PHASE: u32 = 1 << 31;

/// A value that lanes can exchange.
pub trait Word: Copy {
    const ZERO: Self;
    unsafe fn shuffle_xor(self, lanes: u32) -> Self;
}

impl Word for u32 {
    const ZERO: Self = 0;

    #[inline(always)]
    unsafe fn shuffle_xor(self, lanes: u32) -> Self {
        shuffle_xor(self, lanes)
    }
}

impl Word for f32 {
    const ZERO: Self = 0.0;

    #[inline(always)]
    unsafe fn shuffle_xor(self, lanes: u32) -> Self {
        Self::from_bits(shuffle_xor(self.to_bits(), lanes))
    }
}

impl Word for f64 {
    const ZERO: Self = 0.0;

    #[inline(always)]
    unsafe fn shuffle_xor(self, lanes: u32) -> Self {
        let low = shuffle_xor(self.to_bits() as u32, lanes);
        let high = shuffle_xor((self.to_bits() >> 32) as u32, lanes);
        Self::from_bits(u64::from(high) << 32 | u64::from(low))
    }
}

/// One thread's share of a range of work.
#[derive(Clone, Copy)]
pub struct Items {
    next: u32,
    end: u32,
    step: u32,
}

impl Iterator for Items {
    type Item = u32;

    #[inline(always)]
    fn next(&mut self) -> Option<u32> {
        let item = self.next;
        self.next += self.step;
        (item < self.end).then(|| item)
    }
}

/// One thread's handle on its team.
pub struct Team<const GRID: bool> {
    barrier: *mut u32,
    partials: *mut u8,
    /// Reductions alternate between two sets of slots. So a set is written again only after a
    /// later barrier, and a reduction needs none behind it.
    parity: u32,
}

impl<const GRID: bool> Team<GRID> {
    #[inline(always)]
    pub fn new(barrier: *mut u32, partials: *mut u8) -> Self {
        Self { barrier, partials, parity: 0 }
    }

    /// Whether this is the one thread that writes the team's results.
    #[inline(always)]
    pub unsafe fn leads(&self) -> bool {
        thread_index() == 0 && (!GRID || block_index() == 0)
    }

    /// The first of this thread block's consecutive blocks out of `count`, and the most it has.
    #[inline(always)]
    pub unsafe fn share(&self, count: u32) -> (u32, u32) {
        if GRID {
            let share = Shape::share(count, grid_blocks());
            (share * block_index(), share)
        } else {
            (0, count)
        }
    }

    /// This thread's items of `count` blocks with `width` items each. A block's items all go to
    /// one thread block, and equal arguments give equal items.
    #[inline(always)]
    pub unsafe fn items(&self, count: u32, width: u32) -> Items {
        let (first, share) = self.share(count);
        let (first, end) = (first.min(count), (first + share).min(count));
        Items { next: first * width + thread_index(), end: end * width, step: threads() }
    }

    /// Waits for the threads that work on the same blocks as this one.
    #[inline(always)]
    pub unsafe fn sync_blockwise(&self) {
        sync_block();
    }

    /// Waits for the whole team.
    #[inline(always)]
    pub unsafe fn sync(&self) {
        sync_block();
        if GRID {
            self.meet_other_blocks();
        }
    }

    /// The second half of a grid-wide barrier. The increments sum to [`PHASE`], so the counter
    /// needs no reset, within a launch or between two.
    #[inline(always)]
    unsafe fn meet_other_blocks(&self) {
        if thread_index() == 0 {
            let increment = if block_index() == 0 { PHASE - (grid_blocks() - 1) } else { 1 };
            let old = add_release(self.barrier, increment);
            while (load_acquire(self.barrier) ^ old) & PHASE == 0 {}
        }
        sync_block();
    }

    /// The sums of all threads' values. It is also a [`sync`](Self::sync), and costs no other.
    #[inline(always)]
    pub unsafe fn sum<W, const K: usize>(&mut self, values: [W; K]) -> [W; K]
    where
        W: Word + core::ops::Add<Output = W>,
    {
        self.reduce(values, |a, b| a + b)
    }

    /// As [`sum`](Self::sum), for the maxima.
    #[inline(always)]
    pub unsafe fn max<const K: usize>(&mut self, values: [u32; K]) -> [u32; K] {
        self.reduce(values, u32::max)
    }

    /// `join` commutes and has the identity 0, and `K` words fit a slot. Every thread gets the same
    /// bits, whatever the order in which warps run, so the team branches as one on the result.
    #[inline(always)]
    unsafe fn reduce<W: Word, const K: usize>(
        &mut self,
        values: [W; K],
        join: impl Fn(W, W) -> W + Copy,
    ) -> [W; K] {
        let slot = |slots: *mut u8, index: u32| slots.add((index * SLOT_BYTES) as usize).cast();
        self.parity ^= 1;
        let thread = opaque(thread_index());
        let (lane, warp) = (thread % WARP, thread / WARP);

        let of_warp = butterfly(values, WARP, join);
        let first = self.parity * MAX_WARPS;
        if lane == 0 {
            *slot(shared_memory(), first + warp) = of_warp;
        }
        sync_block();
        let mut total = [W::ZERO; K];
        if lane % MAX_WARPS < threads() / WARP {
            total = *slot(shared_memory(), first + lane % MAX_WARPS);
        }
        total = butterfly(total, MAX_WARPS, join);
        if !GRID {
            return total;
        }

        let first = self.parity * grid_blocks();
        if thread_index() == 0 {
            *slot(self.partials, first + block_index()) = total;
        }
        self.meet_other_blocks();
        total = [W::ZERO; K];
        for block in (Items { next: lane, end: grid_blocks(), step: WARP }) {
            let partial: [W; K] = *slot(self.partials, first + block);
            for k in 0..K {
                total[k] = join(total[k], partial[k]);
            }
        }
        butterfly(total, WARP, join)
    }
}

/// Joins the values of each `width` consecutive lanes, and gives all of them the result.
#[inline(always)]
unsafe fn butterfly<W: Word, const K: usize>(
    mut values: [W; K],
    width: u32,
    join: impl Fn(W, W) -> W,
) -> [W; K] {
    for stage in 0..width.trailing_zeros() {
        for value in &mut values {
            *value = join(*value, value.shuffle_xor(1 << stage));
        }
    }
    values
}

/// The lowest block that a thread has noted, kept so that [`Team::max`] finds the team's.
#[derive(Clone, Copy)]
pub struct Lowest(pub u32);

impl Lowest {
    pub const NONE: Self = Self(0);

    #[inline(always)]
    pub fn note_if(&mut self, condition: bool, block: u32) {
        if condition {
            self.0 = self.0.max(!block);
        }
    }

    /// A fault with this code, if a block was noted.
    #[inline(always)]
    pub fn refuse(self, code: u32) -> Result<(), super::Fault> {
        match self.0 {
            0 => Ok(()),
            noted => Err(super::Fault { code, block: !noted }),
        }
    }
}
