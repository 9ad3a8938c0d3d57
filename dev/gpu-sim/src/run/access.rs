//! Loads, stores and atomics: their checks, their effect, and their counts.

use super::order::{Order, Who};
use super::region::Region;
use super::shadow::{Accessor, Conflict, Shadow};
use super::warp::Step;
use super::{Fault, Outcome};
use crate::memory::{LOCAL, PARAMETERS, SHARED};
use crate::ptx::program::{Access, Instruction, Op, Row, SINK, Space, lanes};
use polystair_gpu_probe::Kind;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Global(usize),
    Shared,
    Local,
    Parameters,
}

enum Bad {
    /// In this lane.
    Unwritten(usize),
    Race(Conflict),
}

impl<'a> Step<'_, 'a> {
    fn region(&mut self, place: Place) -> &mut Region<'a> {
        match place {
            Place::Global(index) => &mut self.grid.global[index],
            Place::Shared => self.shared,
            Place::Local => &mut self.warp.local,
            Place::Parameters => &mut self.grid.parameters,
        }
    }

    /// The memory that a generic address is meant for, its own address and its length.
    #[inline(always)]
    fn locate(&self, address: u64, space: Space) -> Option<(Place, u64, usize)> {
        let whole = |place, region: &Region| (place, region.address, region.length);
        match address >> 32 << 32 {
            SHARED | LOCAL | PARAMETERS if space == Space::Global => None,
            SHARED => Some(whole(Place::Shared, self.shared)),
            LOCAL => Some((Place::Local, LOCAL, self.grid.kernel.local_bytes as usize)),
            PARAMETERS => Some(whole(Place::Parameters, &self.grid.parameters)),
            _ => {
                let global = &self.grid.global;
                let index =
                    global.partition_point(|region| region.address <= address).checked_sub(1)?;
                Some(whole(Place::Global(index), &global[index]))
            }
        }
    }

    #[cold]
    fn fault_at(
        &self,
        kind: Kind,
        instruction: &Instruction,
        lane: usize,
        address: u64,
        why: &str,
    ) -> Fault {
        let verb = match instruction.op {
            Op::Load(_) => "reads",
            Op::Store(_) => "writes",
            _ => "updates",
        };
        let place = match self.locate(address, Space::Generic) {
            Some((place, start, length)) if address - start < 1 << 32 => {
                let name = match place {
                    Place::Global(_) => format!("the allocation at {start:#x}"),
                    Place::Shared => "shared memory".into(),
                    Place::Local => "local memory".into(),
                    Place::Parameters => "the parameters".into(),
                };
                format!("byte {} of {name} ({length} bytes)", address - start)
            }
            _ => format!("address {address:#x}"),
        };
        self.fault(kind, instruction, lane, &format!("{verb} {place}, {why}"))
    }

    pub fn access(&mut self, instruction: &Instruction, access: &Access, mut mask: u32) -> Outcome {
        let (window, bits) = match access.space {
            Space::Shared => (SHARED, u32::MAX.into()),
            Space::Local => (LOCAL, u32::MAX.into()),
            Space::Generic | Space::Global => (0, u64::MAX),
        };
        let base = &self.warp.registers[instruction.inputs[0] as usize].0;
        let addresses =
            Row::from_fn(|lane| window | base[lane].wrapping_add_signed(access.offset) & bits);
        let size = access.count * access.element.bits as usize / 8;
        let misaligned = mask & addresses.mask(|address| address & (size as u64 - 1) != 0);

        // Lanes may address different memories; each turn serves those of one.
        while let Some(lane) = lanes(mask).next() {
            let fault = |this: &Self, kind, lane: usize, why: &str| {
                Err(this.fault_at(kind, instruction, lane, addresses.0[lane], why))
            };
            let found = self.locate(addresses.0[lane], access.space).filter(|&(place, ..)| {
                place != Place::Parameters || matches!(instruction.op, Op::Load(_))
            });
            let (place, start, length) = found.unwrap_or((Place::Local, 0, 0));
            let mut offsets = Row::from_fn(|lane| addresses.0[lane].wrapping_sub(start));
            let end = (length + 1).saturating_sub(size) as u64;
            let served = mask & offsets.mask(|offset| offset < end);
            if served >> lane & 1 == 0 {
                return fault(
                    self,
                    Kind::OutOfBounds,
                    lane,
                    &format!("out of bounds for {size} bytes"),
                );
            }
            if let Some(lane) = lanes(misaligned).next() {
                return fault(self, Kind::Misaligned, lane, &format!("not a multiple of {size}"));
            }
            if place == Place::Local {
                offsets = Row::from_fn(|lane| offsets.0[lane].wrapping_add((lane * length) as u64));
            }
            self.count(instruction, place, &addresses, &offsets, served, size);
            let moved = match access.element.bits {
                8 => self.transfer::<1>(instruction, access, place, &offsets, served),
                16 => self.transfer::<2>(instruction, access, place, &offsets, served),
                32 => self.transfer::<4>(instruction, access, place, &offsets, served),
                _ => self.transfer::<8>(instruction, access, place, &offsets, served),
            };
            match moved {
                Ok(()) => mask &= !served,
                Err(Bad::Unwritten(lane)) => {
                    return fault(self, Kind::Unwritten, lane, "which nothing has written");
                }
                Err(Bad::Race(other)) => {
                    return fault(self, Kind::Race, other.lane, &self.describe(&other));
                }
            }
        }
        Ok(())
    }

    fn describe(&self, Conflict { who, site, wrote, .. }: &Conflict) -> String {
        let line = self.grid.kernel.sites.get(usize::from(*site));
        format!(
            "with no order against a {} by thread {} of block {}{}",
            if *wrote { "write" } else { "read" },
            who.thread(),
            who.block(),
            line.map_or(String::new(), |line| format!(" at line {line}")),
        )
    }

    #[inline(always)]
    fn count(
        &mut self,
        instruction: &Instruction,
        place: Place,
        addresses: &Row,
        offsets: &Row,
        mask: u32,
        size: usize,
    ) {
        let length = self.region(place).length;
        let grid = &mut *self.grid;
        let counters = &mut grid.counters;
        match place {
            Place::Global(_) => {
                counters.global_transactions += grid.marks.sectors(offsets, mask, length);
                let bytes = |mask: u32| u64::from(mask.count_ones()) * size as u64;
                let watched = mask & addresses.mask(|address| grid.watched.contains(&address));
                if !matches!(instruction.op, Op::Store(_)) {
                    counters.global_read_bytes += bytes(mask);
                    counters.watched_read_bytes += bytes(watched);
                }
                if !matches!(instruction.op, Op::Load(_)) {
                    counters.global_written_bytes += bytes(mask);
                    counters.watched_written_bytes += bytes(watched);
                }
            }
            Place::Shared => {
                counters.shared_accesses += 1;
                counters.bank_conflicts += grid.marks.conflicts(offsets, mask, length, size);
            }
            Place::Local => counters.local_accesses += 1,
            Place::Parameters => {}
        }
    }

    fn transfer<const SIZE: usize>(
        &mut self,
        instruction: &Instruction,
        access: &Access,
        place: Place,
        offsets: &Row,
        mask: u32,
    ) -> Result<(), Bad> {
        let Step { grid, shared, order, warp, block } = self;
        let (region, checked) = match place {
            Place::Global(index) => (&mut grid.global[index], true),
            Place::Shared => (&mut **shared, true),
            Place::Local => (&mut warp.local, false),
            Place::Parameters => (&mut grid.parameters, false),
        };
        region.shadow.cover(region.length);
        let (registers, first) = (&mut warp.registers, warp.first_thread);
        let who = Who::new(*block, first, access.scope);
        let shift = (SIZE * access.count).ilog2();

        let writes = !matches!(instruction.op, Op::Load(_));
        let trace = |region: &mut Region, order: &Order, mask| {
            let trace = if writes { Shadow::write } else { Shadow::read };
            let by = Accessor::new(order, who, access.site);
            trace(&mut region.shadow, offsets, mask, shift, &by).map_err(Bad::Race)
        };

        // Plain accesses leave the order as it is, so the whole warp is checked at once.
        let Some(scope) = access.scope.filter(|_| checked) else {
            if checked {
                if writes {
                    grid.idle = 0;
                }
                trace(region, order, mask)?;
            }
            return exchange::<SIZE>(
                instruction,
                access,
                region,
                registers,
                offsets,
                mask,
                checked,
            );
        };

        for lane in lanes(mask) {
            let (offset, thread) = (offsets.0[lane] as usize, first + lane);
            // Each block's shared memory has mailboxes of its own.
            let own = if place == Place::Shared { u64::from(*block) << 32 } else { 0 };
            let address = region.address + own + offset as u64;
            // Stores and `red` have no result, and acquire nothing.
            if instruction.outputs[0] != SINK {
                order.observe(thread, &grid.mail, address, scope, access.acquire);
            }
            trace(region, order, 1 << lane)?;
            let before = region.load::<SIZE>(offset);
            exchange::<SIZE>(instruction, access, region, registers, offsets, 1 << lane, true)?;
            if region.load::<SIZE>(offset) != before {
                grid.idle = 0;
            }
            if matches!(instruction.op, Op::Store(_)) {
                grid.mail.clear(address);
            }
            if writes {
                order.publish(thread, &mut grid.mail, address, scope, access.release);
            }
        }
        Ok(())
    }
}

/// Moves the data. Fails with the first lane that reads poison, if that is checked.
#[inline(always)]
fn exchange<const SIZE: usize>(
    instruction: &Instruction,
    access: &Access,
    region: &mut Region,
    registers: &mut [Row],
    offsets: &Row,
    mask: u32,
    checked: bool,
) -> Result<(), Bad> {
    let read = |region: &Region, lane: usize, offset: usize| {
        let value = region.load::<SIZE>(offset);
        if region.is_poison::<SIZE>(offset, value) && checked {
            return Err(Bad::Unwritten(lane));
        }
        Ok(if SIZE == 8 { value } else { access.element.extend(value) })
    };
    for element in 0..access.count {
        let at = |lane: usize| offsets.0[lane] as usize + element * SIZE;
        let (input, output) = (instruction.inputs[1 + element], instruction.outputs[element]);
        match &instruction.op {
            Op::Load(_) => {
                let output = &mut registers[output as usize].0;
                for lane in lanes(mask) {
                    output[lane] = read(region, lane, at(lane))?;
                }
            }
            Op::Atomic(_, update) => {
                for lane in lanes(mask) {
                    let [b, c] =
                        [input, instruction.inputs[2]].map(|r| registers[r as usize].0[lane]);
                    let old = read(region, lane, at(lane))?;
                    region.store::<SIZE>(at(lane), update(old, b, c));
                    registers[output as usize].0[lane] = old;
                }
            }
            _ => {
                let input = &registers[input as usize].0;
                lanes(mask).for_each(|lane| region.store::<SIZE>(at(lane), input[lane]));
            }
        }
    }
    Ok(())
}
