//! The syntax tree of a PTX module.

#[derive(Default)]
pub struct Module<'a> {
    /// Major and minor.
    pub version: (u32, u32),
    /// The `72` of `sm_72`.
    pub target: u32,
    pub variables: Vec<Variable<'a>>,
    /// Those that have a body.
    pub functions: Vec<Function<'a>>,
}

pub struct Function<'a> {
    pub name: &'a str,
    pub entry: bool,
    pub results: Vec<Variable<'a>>,
    pub parameters: Vec<Variable<'a>>,
    pub bounds: Bounds,
    pub body: Vec<Statement<'a>>,
}

/// `.maxntid`, `.minnctapersm` and `.maxnreg`.
#[derive(Clone, Copy, Default)]
pub struct Bounds {
    pub threads: Option<u32>,
    pub blocks: Option<u32>,
    pub registers: Option<u32>,
}

pub struct Variable<'a> {
    /// With its dot, as in `.shared`.
    pub space: &'a str,
    pub name: &'a str,
    pub align: u64,
    pub element: u64,
    /// 0 for an array of unknown length.
    pub bytes: u64,
    pub initial: Vec<Operand<'a>>,
}

pub enum Statement<'a> {
    Scope(Vec<Statement<'a>>),
    Label(&'a str),
    /// One register, or as many as the count with numbers after the name.
    Registers(&'a str, Option<u32>),
    Variable(Variable<'a>),
    Instruction(Instruction<'a>),
}

pub struct Instruction<'a> {
    pub line: u32,
    /// A predicate, and the value at which the instruction runs.
    pub guard: Option<(&'a str, bool)>,
    pub opcode: &'a str,
    pub operands: Vec<Operand<'a>>,
}

#[derive(Debug)]
pub enum Operand<'a> {
    /// A register, variable or label, plus an offset.
    Name(&'a str, i64),
    Not(&'a str),
    Integer(i64),
    Single(u32),
    Double(u64),
    Address(Box<Operand<'a>>),
    /// `{a, b}`, `(a, b)` or `a|b`.
    List(Vec<Operand<'a>>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Bits,
    Unsigned,
    Signed,
    Float,
    Predicate,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Type {
    pub class: Class,
    pub bits: u32,
}

impl Type {
    pub const U32: Self = Self { class: Class::Unsigned, bits: 32 };
    pub const U64: Self = Self { class: Class::Unsigned, bits: 64 };
    pub const PREDICATE: Self = Self { class: Class::Predicate, bits: 1 };

    /// The type of a name without its dot.
    pub fn named(name: &str) -> Option<Self> {
        let (class, bits) = match name.split_at_checked(1)? {
            ("p", "red") => return Some(Self::PREDICATE),
            ("b", bits) => (Class::Bits, bits),
            ("u", bits) => (Class::Unsigned, bits),
            ("s", bits) => (Class::Signed, bits),
            ("f", bits @ ("32" | "64")) => (Class::Float, bits),
            _ => return None,
        };
        let bits = bits.parse().ok().filter(|bits| [8, 16, 32, 64].contains(bits))?;
        Some(Self { class, bits })
    }

    /// A value of this type in 64 bits, from a register whose other bits mean nothing.
    #[inline(always)]
    pub fn extend(self, value: u64) -> u64 {
        let spare = 64 - self.bits;
        if self.class == Class::Signed {
            ((value << spare) as i64 >> spare) as u64
        } else {
            value << spare >> spare
        }
    }
}
