//! Which blocks a level of the reduction works on.

use super::tall::split;
use crate::Shape;

/// Equally spaced blocks. Level `ℓ` has every `2^ℓ`th block, eliminates its blocks 0, 2, 4, … and
/// keeps the others.
#[derive(Clone, Copy)]
pub struct Blocks {
    first: u32,
    step: u32,
    pub count: u32,
}

impl Blocks {
    /// All blocks of a level: those that the level before kept.
    #[inline(always)]
    pub fn of_level(shape: &Shape, level: u32) -> Self {
        Self { first: (1 << level) - 1, step: 1 << level, count: shape.blocks >> level }
    }

    /// The blocks that a level factors: those it eliminates, or all on the iteration's level.
    #[inline(always)]
    pub fn factored(shape: &Shape, level: u32) -> Self {
        let all = Self::of_level(shape, level);
        if level == shape.levels {
            all
        } else {
            Self { step: 2 * all.step, count: all.count - all.count / 2, ..all }
        }
    }

    /// The block of an item, where each block has `width`, and the item's place in that block.
    #[inline(always)]
    pub unsafe fn locate(self, item: u32, width: u32) -> (u32, u32) {
        let (position, within) = split(item, width);
        (self.first + position * self.step, within)
    }
}
