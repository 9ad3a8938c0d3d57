//! The last accesses to each location, for finding races.

use super::order::{Horizon, Order, Stamp, Who};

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

/// The earlier of two accesses that race.
pub struct Conflict {
    pub who: Who,
    pub site: u16,
    pub wrote: bool,
}

/// What the accesses of one warp instruction have in common.
#[derive(Clone, Copy)]
pub struct Accessor<'a> {
    pub order: &'a Order,
    pub horizon: Horizon<'a>,
    pub site: u16,
}

impl Cell {
    #[inline(always)]
    fn check(&self, slot: usize, who: Who, by: &Accessor) -> Result<(), Conflict> {
        let stamp = self.stamps[slot];
        if by.horizon.covers(stamp) || stamp.who == who || !by.order.races(stamp, who) {
            return Ok(());
        }
        Err(Conflict { who: stamp.who, site: self.sites[slot], wrote: slot == WRITE })
    }

    #[inline(always)]
    fn record(&mut self, slot: usize, who: Who, by: &Accessor) {
        (self.stamps[slot], self.sites[slot]) = (Stamp { time: by.order.now, who }, by.site);
    }

    #[inline(always)]
    fn read(&mut self, who: Who, by: &Accessor) -> Result<(), Conflict> {
        self.check(WRITE, who, by)?;
        let [_, last, far] = self.stamps;
        if !by.horizon.covers(last)
            && (last.who.0 ^ who.0 > far.who.0 ^ who.0 || by.horizon.covers(far))
        {
            (self.stamps[FAR_READ], self.sites[FAR_READ]) = (last, self.sites[READ]);
        }
        self.record(READ, who, by);
        Ok(())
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

    /// Checks and records an aligned access to `1 << shift` bytes.
    #[inline(always)]
    pub fn access<const WRITES: bool>(
        &mut self,
        offset: usize,
        shift: u32,
        who: Who,
        by: &Accessor,
    ) -> Result<(), Conflict> {
        let visit = |cell: &mut Cell| if WRITES { cell.write(who, by) } else { cell.read(who, by) };
        let page = &mut self.0[offset / PAGE];
        if page.shift == shift {
            let cell = &mut page.cells[(offset % PAGE) >> shift];
            return if WRITES { cell.write(who, by) } else { cell.read(who, by) };
        }
        if page.shift > shift {
            page.refine(shift);
        }
        let cells = &mut page.cells[(offset % PAGE) >> page.shift..][..1 << (shift - page.shift)];
        cells.iter_mut().try_for_each(visit)
    }
}
