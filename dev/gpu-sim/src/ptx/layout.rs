//! The order of a kernel's basic blocks, and the size of its register file.

use super::program::{Instruction, Op, Preset, Register, SINK, ZERO};
use std::collections::HashSet;

type Block = Vec<Instruction>;

fn successors(block: &Block) -> Vec<usize> {
    match block.last().map(|last| &last.op) {
        Some(&Op::Branch { taken, otherwise, .. }) => vec![taken as usize, otherwise as usize],
        _ => Vec::new(),
    }
}

/// Joins the reachable blocks so that each comes after those that lead to it, and each loop is in
/// one piece. A warp that always runs its lowest address then reconverges as early as it can.
pub fn arrange(mut blocks: Vec<Block>) -> Vec<Instruction> {
    let mut predecessors = vec![Vec::new(); blocks.len()];
    let (mut postorder, mut stack) = (Vec::new(), vec![(0, successors(&blocks[0]))]);
    while let Some((block, rest)) = stack.last_mut() {
        let block = *block;
        if let Some(next) = rest.pop() {
            if predecessors[next].is_empty() {
                stack.push((next, successors(&blocks[next])));
            }
            predecessors[next].push(block);
        } else {
            postorder.push(block);
            stack.pop();
        }
    }
    postorder.reverse();
    let mut order = Vec::new();
    nest(&postorder, &predecessors, &mut order);

    let (mut code, mut start) = (Vec::new(), vec![0; blocks.len()]);
    for block in order {
        start[block] = code.len() as u32;
        code.append(&mut blocks[block]);
    }
    for instruction in &mut code {
        if let Op::Branch { taken, otherwise, .. } = &mut instruction.op {
            (*taken, *otherwise) = (start[*taken as usize], start[*otherwise as usize]);
        }
    }
    code
}

/// Kosaraju's algorithm on blocks in reverse postorder, applied again inside each loop.
fn nest(blocks: &[usize], predecessors: &[Vec<usize>], order: &mut Vec<usize>) {
    let mut free: HashSet<usize> = blocks.iter().copied().collect();
    for &head in blocks {
        if !free.remove(&head) {
            continue;
        }
        order.push(head);
        let (mut inside, mut stack) = (HashSet::new(), vec![head]);
        while let Some(block) = stack.pop() {
            for &earlier in predecessors[block].iter().filter(|earlier| free.remove(earlier)) {
                inside.insert(earlier);
                stack.push(earlier);
            }
        }
        if !inside.is_empty() {
            let body: Vec<usize> = blocks.iter().copied().filter(|b| inside.contains(b)).collect();
            nest(&body, predecessors, order);
        }
    }
}

/// The registers of an instruction, those that it reads first, and whether each is overwritten.
fn registers(instruction: &mut Instruction) -> impl Iterator<Item = (&mut Register, bool)> {
    let certain = instruction.guard.is_none();
    let guard = instruction.guard.as_mut().map(|(predicate, _)| predicate);
    let read = instruction.inputs.iter_mut().chain(guard).map(|register| (register, false));
    let written = instruction.outputs.iter_mut().map(move |register| (register, certain));
    read.chain(written).filter(|(register, _)| ![ZERO, SINK].contains(register))
}

/// Renumbers the registers so that those that live within one block share their storage, and gives
/// their new number. PTX names thousands, which would not stay in the host's cache.
pub fn pack_registers(
    blocks: &mut [Block],
    presets: &mut [(Register, Preset)],
    declared: u32,
) -> usize {
    #[derive(Clone, Copy, Default)]
    struct Life {
        block: Option<usize>,
        escapes: bool,
        uses: u32,
        slot: Option<Register>,
    }
    let mut lives = vec![Life::default(); declared as usize];
    for (index, block) in blocks.iter_mut().enumerate() {
        for (register, overwritten) in block.iter_mut().flat_map(registers) {
            let life = &mut lives[*register as usize];
            life.escapes |= life.block.replace(index) != Some(index) && !overwritten;
            life.uses += 1;
        }
    }
    // A register escapes if some block reads a value that it did not write. The others give their
    // slot back after their last use.
    let (mut count, mut free, mut done) = (SINK + 1, Vec::new(), Vec::new());
    for instruction in blocks.iter_mut().flatten() {
        for (register, _) in registers(instruction) {
            let life = &mut lives[*register as usize];
            *register = *life.slot.get_or_insert_with(|| {
                (!life.escapes).then(|| free.pop()).flatten().unwrap_or_else(|| {
                    count += 1;
                    count - 1
                })
            });
            life.uses -= 1;
            if life.uses == 0 && !life.escapes {
                done.push(*register);
            }
        }
        free.append(&mut done);
    }
    for (register, _) in presets.iter_mut().filter(|(register, _)| *register != ZERO) {
        *register = lives[*register as usize].slot.unwrap_or(SINK);
    }
    count as usize
}
