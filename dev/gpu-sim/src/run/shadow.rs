//! The last accesses to each location, for finding races.

use super::order::{Horizon, Order, Stamp, Who};
use crate::ptx::program::{LANES, Row, lanes};
use std::hint::black_box;

/// Bytes of memory that share a cell size.
const PAGE: usize = 1024;

/// The last write, the last read, and of the earlier reads that are not known to precede that one
/// the furthest from it. Barriers nest (warp, block, grid), so a write that has waited for these
/// two reads by barriers has waited for all.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Cell {
    stamps: [Stamp; 3],
    sites: [u16; 3],
}

const WRITE: usize = 0;
const READ: usize = 1;
const FAR_READ: usize = 2;

/// Each cell covers `1 << shift` bytes: the size of the smallest access so far.
#[derive(Clone)]
struct Page {
    shift: u32,
    cells: Box<[Cell]>,
}

impl Page {
    #[cold]
    fn refine(&mut self, shift: u32) {
        let old = |index: usize| self.cells.get(index << shift >> self.shift).copied();
        self.cells = (0..PAGE >> shift).map(|index| old(index).unwrap_or_default()).collect();
        self.shift = shift;
    }
}

#[derive(Default)]
pub struct Shadow(Vec<Page>);

/// A lane, and the earlier access that it races with.
pub struct Conflict {
    pub lane: usize,
    pub who: Who,
    pub site: u16,
    pub wrote: bool,
}

/// What the accesses of one warp instruction have in common.
#[derive(Clone, Copy)]
pub struct Accessor<'a> {
    order: &'a Order,
    horizon: Horizon<'a>,
    /// The access as lane 0 would make it.
    who: Who,
    site: u16,
}

impl<'a> Accessor<'a> {
    #[inline(always)]
    pub fn new(order: &'a Order, who: Who, site: u16) -> Self {
        Self { order, horizon: order.horizon(who), who, site }
    }
}

impl Cell {
    #[inline(always)]
    fn check(&self, slot: usize, who: Who, by: &Accessor) -> Result<(), Conflict> {
        let stamp = self.stamps[slot];
        if by.horizon.covers(stamp) || stamp.who == who || !by.order.races(stamp, who) {
            return Ok(());
        }
        Err(Conflict {
            lane: who.thread() % LANES,
            who: stamp.who,
            site: self.sites[slot],
            wrote: slot == WRITE,
        })
    }

    #[inline(always)]
    fn record(&mut self, slot: usize, who: Who, by: &Accessor) {
        (self.stamps[slot], self.sites[slot]) = (Stamp { time: by.order.now, who }, by.site);
    }

    #[inline(always)]
    fn note_read(&mut self, who: Who, by: &Accessor) {
        let [_, last, far] = self.stamps;
        if !by.horizon.covers(last)
            && (last.who.0 ^ who.0 > far.who.0 ^ who.0 || by.horizon.covers(far))
        {
            (self.stamps[FAR_READ], self.sites[FAR_READ]) = (last, self.sites[READ]);
        }
        self.record(READ, who, by);
    }

    #[inline(always)]
    fn write(&mut self, who: Who, by: &Accessor) -> Result<(), Conflict> {
        self.check(WRITE, who, by)?;
        self.check(READ, who, by)?;
        self.check(FAR_READ, who, by)?;
        self.record(WRITE, who, by);
        Ok(())
    }
}

impl Shadow {
    /// Makes room for the pages of `length` bytes.
    #[inline(always)]
    pub fn cover(&mut self, length: usize) {
        if self.0.is_empty() {
            self.0 =
                vec![Page { shift: PAGE.ilog2(), cells: Box::default() }; length.div_ceil(PAGE)];
        }
    }

    /// The cells of an aligned access to `1 << shift` bytes.
    #[inline(always)]
    fn cells(&mut self, offset: u64, shift: u32) -> &mut [Cell] {
        let (page, offset) = (&mut self.0[offset as usize / PAGE], offset as usize % PAGE);
        if page.shift > shift {
            page.refine(shift);
        }
        &mut page.cells[offset >> page.shift..][..1 << (shift - page.shift)]
    }

    /// Checks and records the writes of some lanes, each of `1 << shift` bytes.
    pub fn write(
        &mut self,
        offsets: &Row,
        mask: u32,
        shift: u32,
        by: &Accessor,
    ) -> Result<(), Conflict> {
        for lane in lanes(mask) {
            for cell in self.cells(offsets.0[lane], shift) {
                cell.write(by.who.plus(lane), by)?;
            }
        }
        Ok(())
    }

    /// Checks and records the reads of some lanes.
    pub fn read(
        &mut self,
        offsets: &Row,
        mask: u32,
        shift: u32,
        by: &Accessor,
    ) -> Result<(), Conflict> {
        // Of a run of lanes that read one place the first and last are enough, provided that the
        // whole warp has waited for its write.
        let repeats = offsets.repeats(mask, 0);
        let inner = repeats & repeats >> 1;
        let mut settled = true;
        for mask in [mask & !inner, inner] {
            // A loop this short has all its cache misses under way at once.
            for lane in lanes(mask) {
                black_box(self.cells(offsets.0[lane], shift)[0].sites[WRITE]);
            }
            for lane in lanes(mask) {
                for cell in self.cells(offsets.0[lane], shift) {
                    if !by.horizon.covers(cell.stamps[WRITE]) {
                        settled = false;
                        cell.check(WRITE, by.who.plus(lane), by)?;
                    }
                    cell.note_read(by.who.plus(lane), by);
                }
            }
            if settled {
                break;
            }
        }
        Ok(())
    }
}
