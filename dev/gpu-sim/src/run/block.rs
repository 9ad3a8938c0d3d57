//! One thread block: its shared memory, the order of its warps, and its barriers.

use super::order::Order;
use super::region::Region;
use super::warp::{Path, State, Step, Warp};
use super::{Grid, Outcome};
use crate::memory::{Bytes, SHARED};
use crate::ptx::program::{LANES, Op, Row, Vote, lanes};
use polystair_gpu_probe::Kind;

pub struct Block<'a> {
    index: u32,
    shared: Region<'a>,
    _shared: Bytes,
    order: Order,
    warps: Vec<Warp<'a>>,
    /// The warps that can run.
    ready: Vec<usize>,
    barriers: u64,
    grid_barriers: u64,
}

impl<'a> Block<'a> {
    pub fn new(grid: &mut Grid<'a>, index: u32) -> Self {
        let length = (grid.kernel.shared_bytes + grid.shape.dynamic_shared) as usize;
        let bytes = Bytes::new(length);
        let warps = (grid.shape.threads() as usize).div_ceil(LANES);
        Self {
            index,
            // SAFETY: the block keeps the bytes for as long as the region.
            shared: unsafe { Region::new(SHARED, bytes.start(), length) },
            _shared: bytes,
            order: Order::new(index, warps),
            warps: (0..warps).map(|warp| Warp::new(grid, index, warp * LANES)).collect(),
            ready: (0..warps).collect(),
            barriers: 0,
            grid_barriers: 0,
        }
    }

    /// Gives some of its warps a turn. Returns whether the block has ended.
    pub fn run(&mut self, grid: &mut Grid<'a>) -> Outcome<bool> {
        for _ in 0..grid.random.u32(1..=64) {
            let choice = grid.random.usize(..self.ready.len());
            let warp = &mut self.warps[self.ready[choice]];
            let (shared, order) = (&mut self.shared, &mut self.order);
            let yields = Step { grid, block: self.index, shared, order, warp }.run()?;
            if !warp.can_run() {
                self.ready.swap_remove(choice);
            }
            if self.warps.iter().all(|warp| warp.live == 0) {
                grid.spare_registers.extend(self.warps.drain(..).map(|warp| warp.registers));
                return Ok(true);
            } else if self.ready.is_empty() {
                self.check_barrier(grid)?;
                self.pass_barrier(grid);
            } else if yields {
                break;
            }
        }
        Ok(false)
    }

    /// With no warp able to run, every thread must be at the same barrier.
    fn check_barrier(&self, grid: &Grid) -> Outcome {
        let code = &grid.kernel.code;
        let lowest = |warp: &Warp, mask: u32| warp.first_thread + mask.trailing_zeros() as usize;
        let waiting = || {
            let warps = self.warps.iter();
            warps
                .flat_map(|warp| warp.paths.iter().map(move |path| (lowest(warp, path.mask), path)))
        };
        let fault = |(thread, path): (usize, &Path), what: &str| {
            Err(grid.fault(Kind::DivergentBarrier, &code[path.at], self.index, thread, what))
        };
        if let Some(stuck) = waiting().find(|(_, path)| path.state == State::Gathering) {
            return fault(stuck, "waits for lanes of its warp that are waiting elsewhere");
        }
        let first = waiting().next().expect("some thread has not exited");
        let meets = |path: &Path| match (&code[first.1.at].op, &code[path.at].op) {
            (Op::Barrier(ours), Op::Barrier(theirs)) if !ours.aligned => ours == theirs,
            _ => path.at == first.1.at,
        };
        if let Some((thread, path)) = waiting().find(|(_, path)| !meets(path)) {
            let line = code[path.at].line;
            return fault(first, &format!("waits here, and thread {thread} at line {line}"));
        }
        if let Some(warp) = self.warps.iter().find(|warp| warp.live != warp.present) {
            let thread = lowest(warp, warp.present & !warp.live);
            return fault(first, &format!("waits at a barrier, but thread {thread} has exited"));
        }
        Ok(())
    }

    fn pass_barrier(&mut self, grid: &mut Grid) {
        let code = &grid.kernel.code;
        if let Op::Barrier(barrier) = code[self.warps[0].paths[0].at].op
            && let Some(vote) = barrier.vote
        {
            let mut ayes = 0;
            for Warp { paths, registers, .. } in &self.warps {
                let of =
                    |path: &Path| registers[code[path.at].inputs[0] as usize].holds() & path.mask;
                ayes += paths.iter().map(|path| lanes(of(path)).count() as u64).sum::<u64>();
            }
            let result = match vote {
                Vote::All => (ayes == grid.shape.threads().into()).into(),
                Vote::Any => (ayes > 0).into(),
                Vote::Count | Vote::Ballot => ayes,
            };
            for Warp { paths, registers, .. } in &mut self.warps {
                for path in paths {
                    registers[code[path.at].outputs[0] as usize]
                        .assign(&Row([result; LANES]), path.mask);
                }
            }
        }
        for path in self.warps.iter_mut().flat_map(|warp| &mut warp.paths) {
            (path.at, path.state) = (path.at + 1, State::Ready);
        }
        self.ready.extend(0..self.warps.len());
        self.barriers += 1;
        self.grid_barriers += u64::from(self.order.barrier());
        let counters = &mut grid.counters;
        counters.block_barriers = counters.block_barriers.max(self.barriers);
        counters.grid_barriers = counters.grid_barriers.max(self.grid_barriers);
    }
}
