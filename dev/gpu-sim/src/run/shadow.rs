//! The last accesses to each location, for finding races.

use super::order::{Horizon, Order, Stamp, Who};
use crate::ptx::program::{LANES, Row, lanes};
use std::hint::black_box;

/// Bytes of memory that share a cell size.
const PAGE: usize = 1024;

/// The last write, the last read, and of the earlier reads that are not known to precede that one
/// the furthest from it. Barriers nest (warp, block, grid), so a write that has waited for these
/// two reads by barriers has waited for all.
///
/// An atomic write, unlike a plain one, does not stand for the write before it. That one then takes
/// the third place.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Cell {
    stamps: [Stamp; 3],
    sites: [u16; 3],
    far_wrote: bool,
}

const WRITE: usize = 0;
const READ: usize = 1;
const FAR: usize = 2;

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
        let wrote = slot == WRITE || slot == FAR && self.far_wrote;
        Err(Conflict { lane: who.thread() % LANES, who: stamp.who, site: self.sites[slot], wrote })
    }

    #[inline(always)]
    fn record(&mut self, slot: usize, who: Who, by: &Accessor) {
        (self.stamps[slot], self.sites[slot]) = (Stamp { time: by.order.now, who }, by.site);
    }

    /// Records an access, and keeps the one that it replaces if that tells more than the third.
    #[inline(always)]
    fn displace(&mut self, slot: usize, who: Who, by: &Accessor) {
        let (last, far) = (self.stamps[slot], self.stamps[FAR]);
        // Writes count for more than reads, plain accesses than atomic ones, and far than near.
        let worth = |stamp: Stamp, wrote| (wrote, !stamp.who.is_atomic(), stamp.who.0 ^ who.0);
        if !by.horizon.covers(last)
            && (worth(last, slot == WRITE) > worth(far, self.far_wrote) || by.horizon.covers(far))
        {
            (self.stamps[FAR], self.sites[FAR]) = (last, self.sites[slot]);
            self.far_wrote = slot == WRITE;
        }
        self.record(slot, who, by);
    }

    /// Returns whether the read would be in order for every lane of the warp.
    #[inline(always)]
    fn read(&mut self, who: Who, by: &Accessor) -> Result<bool, Conflict> {
        let settled = by.horizon.covers(self.stamps[WRITE]) && !self.far_wrote;
        if !settled {
            self.check(WRITE, who, by)?;
            if self.far_wrote {
                self.check(FAR, who, by)?;
            }
        }
        self.displace(READ, who, by);
        Ok(settled)
    }

    #[inline(always)]
    fn write(&mut self, who: Who, by: &Accessor) -> Result<(), Conflict> {
        self.check(WRITE, who, by)?;
        self.check(READ, who, by)?;
        self.check(FAR, who, by)?;
        if who.is_atomic() {
            self.displace(WRITE, who, by);
        } else {
            (self.stamps[FAR], self.far_wrote) = (Stamp::default(), false);
            self.record(WRITE, who, by);
        }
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
                    settled &= cell.read(by.who.plus(lane), by)?;
                }
            }
            if settled {
                break;
            }
        }
        Ok(())
    }
}
