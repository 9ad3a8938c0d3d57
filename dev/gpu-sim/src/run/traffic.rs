//! What one warp's access would cost: sectors of global memory, and passes over shared memory.

use crate::ptx::program::{LANES, Row, lanes};

/// Counts distinct values by marking each with the number of the count in progress.
#[derive(Default)]
pub struct Marks {
    marks: Vec<u32>,
    round: u32,
}

impl Marks {
    #[inline(always)]
    fn start(&mut self, values: usize) {
        self.round = self.round.wrapping_add(1);
        if self.marks.len() < values {
            self.marks = vec![0; values];
        }
    }

    #[inline(always)]
    fn is_new(&mut self, value: usize) -> bool {
        std::mem::replace(&mut self.marks[value], self.round) != self.round
    }

    /// The 32-byte sectors that hold these offsets into `length` bytes.
    #[inline(always)]
    pub fn sectors(&mut self, offsets: &Row, mask: u32, length: usize) -> u64 {
        self.start(length.div_ceil(32));
        let firsts = lanes(mask & !offsets.repeats(mask, 5));
        firsts.map(|lane| u64::from(self.is_new(offsets.0[lane] as usize / 32))).sum()
    }

    /// The passes beyond the fewest. The 32 banks serve 128 bytes at a time, so wider accesses go
    /// by half or quarter warps, and in each the bank with the most distinct words sets the count.
    #[inline(always)]
    pub fn conflicts(&mut self, offsets: &Row, mask: u32, length: usize, size: usize) -> u64 {
        let shift = size.max(4).ilog2();
        let together = 128 >> shift;
        // Consecutive words, the common case, all have banks of their own.
        let steps = Row::from_fn(|lane| offsets.0[lane].wrapping_sub((lane as u64) << shift));
        if (mask & !steps.repeats(mask, 0)).is_power_of_two() {
            return 0;
        }
        let (repeats, mut conflicts) = (offsets.repeats(mask, shift), 0);
        for first in (0..LANES).step_by(together) {
            self.start(length.div_ceil(4));
            let (mut words, mut most) = ([0u8; 32], 1);
            let served = mask & u32::MAX >> (LANES - together) << first;
            for lane in lanes(served & (!repeats | 1 << first)) {
                let word = offsets.0[lane] as usize >> shift;
                let bank = &mut words[word & (together - 1) & 31];
                *bank += u8::from(self.is_new(word));
                most = most.max(*bank);
            }
            conflicts += u64::from(most - 1);
        }
        conflicts
    }
}
