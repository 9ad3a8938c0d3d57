//! A kernel as it is executed: calls inlined, names resolved, every operand a register.

use super::syntax::{Bounds, Type};

pub const LANES: usize = 32;

/// One register of a warp. Bits above the width of the value mean nothing; a predicate is bit 0.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Row(pub [u64; LANES]);

pub type Register = u32;
/// Stands for an input that an instruction does not have.
pub const ZERO: Register = 0;
/// Stands for an output that nothing reads.
pub const SINK: Register = 1;

pub struct Kernel {
    pub name: String,
    pub code: Vec<Instruction>,
    pub registers: usize,
    /// The registers that hold a value from the start.
    pub presets: Vec<(Register, Preset)>,
    /// The offset and size of each parameter.
    pub parameters: Vec<(usize, usize)>,
    /// Static shared memory, up to where the dynamic part begins.
    pub shared_bytes: u32,
    pub local_bytes: u32,
    pub bounds: Bounds,
    /// The line of each [`Access::site`].
    pub sites: Vec<u32>,
}

/// The numbers are axes: 0 for x.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Preset {
    Constant(u64),
    /// An address at this offset in dynamic shared memory.
    DynamicShared(i64),
    DynamicSharedBytes,
    Thread(usize),
    Threads(usize),
    Block(usize),
    Blocks(usize),
    Lane,
}

pub struct Instruction {
    pub op: Op,
    /// A predicate, and the value at which a lane takes part.
    pub guard: Option<(Register, bool)>,
    pub outputs: [Register; 4],
    pub inputs: [Register; 5],
    pub line: u32,
}

/// Sets the first output from the inputs, in the lanes of a mask.
pub type Compute = Box<dyn Fn(&mut [Row], &Instruction, u32) + Send + Sync>;
/// The new value of a word, from its old one and an atomic's two operands.
pub type Update = Box<dyn Fn(u64, u64, u64) -> u64 + Send + Sync>;

/// A memory operation's first input is its address; a warp collective's is its mask of lanes.
pub enum Op {
    Compute(Compute),
    Load(Access),
    Store(Access),
    Atomic(Access, Update),
    Fence(Scope),
    Collective(Collective),
    ActiveMask,
    Barrier(Barrier),
    /// A hint that changes nothing here.
    Nothing,
    /// Lanes that pass the guard go to `taken`, the rest to `otherwise`. Every basic block ends in
    /// a branch or a stop; an `implied` branch is not in the source.
    Branch {
        taken: u32,
        otherwise: u32,
        implied: bool,
    },
    Exit,
    Trap,
}

#[derive(Clone, Copy)]
pub struct Access {
    pub space: Space,
    pub offset: i64,
    pub element: Type,
    /// Elements in the vector.
    pub count: usize,
    /// The threads with which the access is atomic; `None` for a plain one.
    pub scope: Option<Scope>,
    pub acquire: bool,
    pub release: bool,
    /// A short name for the instruction, for the race detector's records.
    pub site: u16,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Space {
    Generic,
    Global,
    Shared,
    Local,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Scope {
    Block,
    Grid,
}

#[derive(Clone, Copy)]
pub enum Collective {
    Sync,
    Shuffle(Shuffle),
    Vote(Vote),
}

#[derive(Clone, Copy)]
pub enum Shuffle {
    Up,
    Down,
    Butterfly,
    Index,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Vote {
    All,
    Any,
    Ballot,
    Count,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Barrier {
    pub name: i64,
    /// Whether all threads must arrive at one instruction.
    pub aligned: bool,
    pub vote: Option<Vote>,
}

/// The lanes of a mask, lowest first.
#[inline(always)]
pub fn lanes(mut mask: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then_some(mask.trailing_zeros() as usize % LANES);
        mask &= mask.wrapping_sub(1);
        lane
    })
}

impl Row {
    #[inline(always)]
    pub fn from_fn(value: impl Fn(usize) -> u64) -> Self {
        let mut row = Self([0; LANES]);
        for (lane, slot) in row.0.iter_mut().enumerate() {
            *slot = value(lane);
        }
        row
    }

    /// The mask of the lanes whose value passes a test.
    #[inline(always)]
    pub fn mask(&self, test: impl Fn(u64) -> bool) -> u32 {
        let bits = self.0.iter().enumerate().map(|(lane, &value)| u64::from(test(value)) << lane);
        bits.fold(0, |mask, bit| mask | bit) as u32
    }

    /// The mask of the lanes in which a predicate holds.
    #[inline(always)]
    pub fn holds(&self) -> u32 {
        self.mask(|value| value & 1 != 0)
    }

    /// The lanes of a mask whose value, less its lowest bits, is that of the lane before in the mask.
    #[inline(always)]
    pub fn repeats(&self, mask: u32, bits: u32) -> u32 {
        let mut before = *self;
        before.0[1..].copy_from_slice(&self.0[..LANES - 1]);
        let changes = Self::from_fn(|lane| (self.0[lane] ^ before.0[lane]) >> bits);
        changes.mask(|change| change == 0) & mask & mask << 1
    }

    /// Takes the lanes of a mask from another row.
    #[inline(always)]
    pub fn assign(&mut self, from: &Self, mask: u32) {
        for (lane, (old, &new)) in self.0.iter_mut().zip(&from.0).enumerate() {
            let take = (u64::from(mask) >> lane & 1).wrapping_neg();
            *old = new & take | *old & !take;
        }
    }
}
