//! One warp: its registers, and the paths into which branches split its lanes.
//!
//! The path with the lowest address runs, and paths that meet are merged. Lanes are not promised
//! this on a device, so the race detector takes no order from it.

use super::order::Order;
use super::region::Region;
use super::{Fault, Grid, Outcome};
use crate::memory::{Bytes, LOCAL};
use crate::ptx::program::{Instruction, LANES, Op, Preset, Row, lanes};
use polystair_gpu_probe::Kind;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum State {
    Ready,
    /// It may be waiting for a flag, so the warp's other paths go first.
    Polling,
    /// At a warp collective, for more lanes.
    Gathering,
    AtBarrier,
}

#[derive(Clone, Copy)]
pub struct Path {
    pub at: usize,
    pub mask: u32,
    pub state: State,
}

pub struct Warp<'a> {
    pub first_thread: usize,
    /// The lanes that hold a thread, and those of them that have not exited.
    pub present: u32,
    pub live: u32,
    /// The lanes that have made an atomic access since their last turn of a loop.
    polled: u32,
    pub paths: Vec<Path>,
    pub registers: Vec<Row>,
    /// The local memory of each lane in turn.
    pub local: Region<'a>,
    _local: Bytes,
}

/// A running warp, with all that it can reach.
pub struct Step<'s, 'a> {
    pub grid: &'s mut Grid<'a>,
    pub block: u32,
    pub shared: &'s mut Region<'a>,
    pub order: &'s mut Order,
    pub warp: &'s mut Warp<'a>,
}

/// Turns of loops in the whole grid, with no change to memory and no exit, that make a deadlock.
const MOST_IDLE: u32 = 1 << 21;

/// The coordinate along an axis of the item with this index.
fn coordinate(index: u32, sizes: [u32; 3], axis: usize) -> u32 {
    index / sizes[..axis].iter().product::<u32>() % sizes[axis]
}

impl Warp<'_> {
    pub fn new(grid: &mut Grid, block: u32, first_thread: usize) -> Self {
        let (kernel, shape) = (grid.kernel, grid.shape);
        let spare = grid.spare_registers.pop();
        let mut registers = spare.unwrap_or_else(|| vec![Row([0; LANES]); kernel.registers]);
        for &(register, preset) in &kernel.presets {
            registers[register as usize] = Row::from_fn(|lane| match preset {
                Preset::Constant(value) => value,
                Preset::DynamicShared(at) => u64::from(kernel.shared_bytes).wrapping_add_signed(at),
                Preset::DynamicSharedBytes => shape.dynamic_shared.into(),
                Preset::Thread(axis) => {
                    coordinate((first_thread + lane) as u32, shape.block, axis).into()
                }
                Preset::Threads(axis) => shape.block[axis].into(),
                Preset::Block(axis) => coordinate(block, shape.grid, axis).into(),
                Preset::Blocks(axis) => shape.grid[axis].into(),
                Preset::Lane => lane as u64,
            });
        }
        let present = u32::MAX >> (first_thread + LANES).saturating_sub(shape.threads() as usize);
        let length = LANES * kernel.local_bytes as usize;
        let bytes = Bytes::new(length);
        // SAFETY: the warp keeps the bytes for as long as the region.
        let local = unsafe { Region::new(LOCAL, bytes.start(), length) };
        let paths = vec![Path { at: 0, mask: present, state: State::Ready }];
        Self {
            first_thread,
            present,
            live: present,
            polled: 0,
            paths,
            registers,
            local,
            _local: bytes,
        }
    }

    pub fn can_run(&self) -> bool {
        self.paths.iter().any(|path| matches!(path.state, State::Ready | State::Polling))
    }

    /// Adds a path, or merges it with one at the same place, which may then try again.
    pub fn park(&mut self, at: usize, mask: u32, state: State) {
        let waits = state == State::AtBarrier;
        let same = |path: &&mut Path| path.at == at && (path.state == State::AtBarrier) == waits;
        if mask == 0 {
        } else if let Some(path) = self.paths.iter_mut().find(same) {
            path.mask |= mask;
            path.state = if state == State::Gathering { State::Ready } else { state };
        } else {
            self.paths.push(Path { at, mask, state });
        }
    }

    fn wake(&mut self, state: State) {
        let paths = self.paths.iter_mut().filter(|path| path.state == state);
        paths.for_each(|path| path.state = State::Ready);
    }

    fn next_path(&mut self) -> Option<Path> {
        let ready = self.paths.iter().enumerate().filter(|(_, path)| path.state == State::Ready);
        let (index, _) = ready.min_by_key(|(_, path)| path.at)?;
        Some(self.paths.swap_remove(index))
    }
}

impl Step<'_, '_> {
    #[cold]
    pub fn fault(&self, kind: Kind, instruction: &Instruction, lane: usize, what: &str) -> Fault {
        self.grid.fault(kind, instruction, self.block, self.warp.first_thread + lane, what)
    }

    /// Runs the warp until it must wait or has had its turn. Returns whether other blocks should
    /// get in now, since it stopped at an atomic access.
    pub fn run(&mut self) -> Outcome<bool> {
        let mut turns = self.grid.random.i32(1..=256);
        while let Some(path) = self.warp.next_path() {
            let interrupted = self.run_path(path, &mut turns)?;
            if interrupted || turns <= 0 {
                return Ok(interrupted);
            }
        }
        let polling = self.warp.can_run();
        self.warp.wake(State::Polling);
        Ok(polling)
    }

    /// Runs one path until the warp has to choose again; each turn of a loop uses one of `turns`.
    /// Returns whether it was interrupted, as it may be after any atomic access.
    fn run_path(&mut self, Path { mut at, mask, .. }: Path, turns: &mut i32) -> Outcome<bool> {
        let code = &self.grid.kernel.code[..];
        loop {
            let instruction = &code[at];
            let active = instruction.guard.map_or(mask, |(predicate, when)| {
                let holds = self.warp.registers[predicate as usize].holds();
                mask & if when { holds } else { !holds }
            });
            self.grid.counters.warp_instructions += 1;
            match &instruction.op {
                Op::Compute(compute) => compute(&mut self.warp.registers, instruction, active),
                Op::Load(access) | Op::Store(access) | Op::Atomic(access, _) => {
                    self.access(instruction, access, active)?;
                    if access.scope.is_some() {
                        self.warp.polled |= active;
                        if self.grid.random.bool() {
                            self.warp.park(at + 1, mask, State::Ready);
                            return Ok(true);
                        }
                    }
                }
                &Op::Branch { taken, otherwise, implied } => {
                    self.grid.counters.warp_instructions -=
                        u64::from(implied && instruction.guard.is_none());
                    let sides = [(taken as usize, active), (otherwise as usize, mask & !active)];
                    let back = |&(to, _): &(usize, u32)| to <= at;
                    let looping =
                        sides.into_iter().filter(back).fold(0, |all, (_, lanes)| all | lanes);
                    let polling = self.warp.polled & looping;
                    if looping != 0 {
                        self.warp.polled &= !looping;
                        *turns -= 1;
                        self.grid.idle += 1;
                        if self.grid.idle > MOST_IDLE {
                            let what =
                                "is in a loop, and no resident thread changes memory any more";
                            let lane = looping.trailing_zeros() as usize;
                            return Err(self.fault(Kind::Deadlock, instruction, lane, what));
                        }
                    }
                    let (next, _) = sides[usize::from(active == 0)];
                    let ahead = |path: &Path| path.at > next || path.state == State::AtBarrier;
                    let together = active == 0 || active == mask;
                    if together && polling == 0 && *turns > 0 && self.warp.paths.iter().all(ahead) {
                        at = next;
                        continue;
                    }
                    for (to, lanes) in sides {
                        let state =
                            if lanes & polling != 0 { State::Polling } else { State::Ready };
                        self.warp.park(to, lanes, state);
                    }
                    return Ok(false);
                }
                &Op::Collective(collective) => {
                    if !self.collective(instruction, collective, mask)? {
                        self.grid.counters.warp_instructions -= 1;
                        self.warp.park(at, mask, State::Gathering);
                        return Ok(false);
                    }
                }
                Op::Barrier(_) => {
                    self.warp.park(at, mask, State::AtBarrier);
                    return Ok(false);
                }
                &Op::Fence(scope) => {
                    lanes(active)
                        .for_each(|lane| self.order.fence(self.warp.first_thread + lane, scope));
                }
                Op::ActiveMask => {
                    let output = &mut self.warp.registers[instruction.outputs[0] as usize];
                    output.assign(&Row([active.into(); LANES]), active);
                }
                Op::Nothing => {}
                Op::Exit => {
                    self.grid.idle = 0;
                    self.warp.live &= !mask;
                    self.warp.wake(State::Gathering);
                    return Ok(false);
                }
                Op::Trap => {
                    return Err(self.fault(
                        Kind::Trap,
                        instruction,
                        mask.trailing_zeros() as usize,
                        "traps",
                    ));
                }
            }
            at += 1;
        }
    }
}
