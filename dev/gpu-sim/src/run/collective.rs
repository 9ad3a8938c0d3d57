//! Shuffles, votes and barriers among the lanes of a warp.

use super::Outcome;
use super::warp::Step;
use crate::memory::POISON;
use crate::ptx::program::{Collective, Instruction, LANES, Row, Shuffle, Vote, lanes};
use polystair_gpu_probe::Kind;

/// The lane that `lane` reads, if it is in range. `control` holds a clamp and a segment mask.
#[inline(always)]
fn source(mode: Shuffle, lane: i32, operand: u64, control: u64) -> Option<usize> {
    let [operand, clamp, segment] = [operand, control, control >> 8].map(|field| field as i32 & 31);
    let bound = lane & segment | clamp & !segment;
    let from = match mode {
        Shuffle::Up => lane - operand,
        Shuffle::Down => lane + operand,
        Shuffle::Butterfly => lane ^ operand,
        Shuffle::Index => lane & segment | operand & !segment,
    };
    let inside = if matches!(mode, Shuffle::Up) { from >= bound } else { from <= bound };
    inside.then_some(from as usize % LANES)
}

impl Step<'_, '_> {
    /// Returns `false`, having done nothing, if lanes that it names have yet to arrive.
    pub fn collective(
        &mut self,
        instruction: &Instruction,
        collective: Collective,
        mask: u32,
    ) -> Outcome<bool> {
        let input = |k: usize| &self.warp.registers[instruction.inputs[k] as usize];
        let members = input(0);
        let stranger = mask & !Row::from_fn(|lane| members.0[lane] >> lane).holds();
        if let Some(lane) = lanes(stranger).next() {
            let what = "is not in the mask of the warp instruction that it runs";
            return Err(self.fault(Kind::DivergentBarrier, instruction, lane, what));
        }
        let missing = self.warp.live & !mask;
        if mask & members.mask(|members| members as u32 & missing != 0) != 0 {
            return Ok(false);
        }
        let group = |lane: usize| members.0[lane] as u32 & mask;
        let results = match collective {
            Collective::Sync => {
                let (warp, mut rest) = (self.warp.first_thread / LANES, mask);
                while let Some(group) = lanes(rest).next().map(group) {
                    self.order.warp_barrier(warp, group, group == self.warp.present);
                    rest &= !group;
                }
                return Ok(true);
            }
            Collective::Shuffle(mode) => {
                let (values, operand, control) = (&input(1).0, &input(2).0, &input(3).0);
                let from = |lane: usize| source(mode, lane as i32, operand[lane], control[lane]);
                // What comes from a lane that takes no part is undefined.
                let value = |lane: usize| {
                    let from = from(lane).unwrap_or(lane);
                    if group(lane) >> from & 1 != 0 { values[from] } else { POISON.into() }
                };
                [Row::from_fn(value), Row::from_fn(|lane| from(lane).is_some().into())]
            }
            Collective::Vote(vote) => {
                let ayes = input(1).holds();
                let result = |lane| match vote {
                    Vote::All => (group(lane) & !ayes == 0).into(),
                    Vote::Any => (group(lane) & ayes != 0).into(),
                    Vote::Ballot => (group(lane) & ayes).into(),
                    Vote::Count => (group(lane) & ayes).count_ones().into(),
                };
                [Row::from_fn(result); 2]
            }
        };
        for (result, output) in results.iter().zip(instruction.outputs) {
            self.warp.registers[output as usize].assign(result, mask);
        }
        Ok(true)
    }
}
