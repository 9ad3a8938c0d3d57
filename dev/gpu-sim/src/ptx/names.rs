//! What the names in a kernel stand for: registers, labels, and addresses of variables.

use super::Result;
use super::arithmetic::rounded;
use super::program::{Preset, Register, SINK, ZERO};
use super::syntax::{Class, Operand, Type, Variable};
use crate::memory::LOCAL;
use std::collections::HashMap;

#[derive(Clone, Copy)]
pub enum Meaning<'a> {
    Register(Register),
    /// `%r<count>`: the first register and the count.
    Registers(Register, u32),
    Label(u32),
    Address(u64),
    /// Gets its place when the kernel first uses it.
    Shared(&'a Variable<'a>),
}

pub type Table<'a> = HashMap<&'a str, Meaning<'a>>;

pub struct Names<'a> {
    pub module: &'a Table<'a>,
    /// The scopes of the current function, innermost last.
    pub scopes: Vec<Table<'a>>,
    pub registers: u32,
    pub presets: HashMap<Preset, Register>,
    shared: HashMap<*const Variable<'a>, u64>,
    pub shared_bytes: u64,
    pub local_bytes: u64,
}

/// Places a variable after `used` bytes.
pub fn place(used: &mut u64, variable: &Variable) -> u64 {
    let start = used.next_multiple_of(variable.align);
    *used = start.saturating_add(variable.bytes).min(u32::MAX.into());
    start
}

impl<'a> Names<'a> {
    pub fn new(module: &'a Table<'a>) -> Self {
        Self {
            module,
            scopes: Vec::new(),
            registers: SINK + 1,
            presets: HashMap::from([(Preset::Constant(0), ZERO)]),
            shared: HashMap::new(),
            shared_bytes: 0,
            local_bytes: 0,
        }
    }

    /// The first of `count` new registers.
    pub fn reserve(&mut self, count: u32) -> Register {
        self.registers += count;
        self.registers - count
    }

    pub fn declare(&mut self, name: &'a str, meaning: Meaning<'a>) {
        self.scopes.last_mut().expect("declarations are in a scope").insert(name, meaning);
    }

    /// The arguments of calls live in local memory, like local variables.
    pub fn declare_variable(&mut self, variable: &'a Variable<'a>) {
        let meaning = match variable.space {
            ".shared" => Meaning::Shared(variable),
            ".param" => Meaning::Address(LOCAL + place(&mut self.local_bytes, variable)),
            _ => Meaning::Address(place(&mut self.local_bytes, variable)),
        };
        self.declare(variable.name, meaning);
    }

    pub fn find(&self, name: &str) -> Result<Meaning<'a>> {
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
        let number = name[stem.len()..].parse::<u32>();
        let look = |table: &Table<'a>| match (table.get(stem), &number) {
            (Some(&Meaning::Registers(first, count)), &Ok(number)) if number < count => {
                Some(Meaning::Register(first + number))
            }
            _ => table.get(name).copied(),
        };
        let found = self.scopes.iter().rev().chain([self.module]).find_map(look);
        found.ok_or_else(|| format!("`{name}` is not declared"))
    }

    pub fn register(&self, name: &str) -> Result<Register> {
        match self.find(name)? {
            Meaning::Register(register) => Ok(register),
            _ => Err(format!("`{name}` is not a register")),
        }
    }

    pub fn output(&self, operand: &Operand) -> Result<Register> {
        match *operand {
            Operand::Name("_", 0) => Ok(SINK),
            Operand::Name(name, 0) => self.register(name),
            _ => Err(format!("cannot write to {operand:?}")),
        }
    }

    pub fn preset(&mut self, preset: Preset) -> Register {
        *self.presets.entry(preset).or_insert_with(|| {
            self.registers += 1;
            self.registers - 1
        })
    }

    /// The register that holds an operand of type `t`.
    pub fn input(&mut self, operand: &Operand, t: Type) -> Result<Register> {
        let float = t.class == Class::Float;
        let preset = match *operand {
            Operand::Integer(value) if t == Type::PREDICATE => {
                Preset::Constant((value != 0).into())
            }
            Operand::Integer(value) if !float => Preset::Constant(value as u64),
            Operand::Single(bits) if t.bits == 32 => Preset::Constant(bits.into()),
            Operand::Double(bits) if t.bits == 64 => Preset::Constant(bits),
            Operand::Double(bits) if float => Preset::Constant(rounded(t, f64::from_bits(bits))),
            Operand::Name(name, offset) => match self.find(name) {
                Ok(Meaning::Register(register)) if offset == 0 => return Ok(register),
                Ok(Meaning::Address(at)) => Preset::Constant(at.wrapping_add_signed(offset)),
                Ok(Meaning::Shared(Variable { bytes: 0, .. })) => Preset::DynamicShared(offset),
                Ok(Meaning::Shared(variable)) => {
                    let at = self.shared.entry(variable);
                    let at = at.or_insert_with(|| place(&mut self.shared_bytes, variable));
                    Preset::Constant(at.wrapping_add_signed(offset))
                }
                Ok(_) => return Err(format!("`{name}` is not a value")),
                Err(error) => special(name).ok_or(error)?,
            },
            _ => return Err(format!("{operand:?} does not fit the instruction")),
        };
        Ok(self.preset(preset))
    }

    /// The base and offset of `[base+offset]`.
    pub fn address(&mut self, operand: &Operand) -> Result<(Register, i64)> {
        let Operand::Address(inner) = operand else {
            return Err(format!("{operand:?} is not an address"));
        };
        match **inner {
            Operand::Name(name, offset) => {
                Ok((self.input(&Operand::Name(name, 0), Type::U64)?, offset))
            }
            _ => Ok((self.input(inner, Type::U64)?, 0)),
        }
    }
}

fn special(name: &str) -> Option<Preset> {
    let (name, axis) = name.split_once('.').unwrap_or((name, ""));
    Some(match (name, ["x", "y", "z"].iter().position(|&known| known == axis)) {
        ("%tid", Some(axis)) => Preset::Thread(axis),
        ("%ntid", Some(axis)) => Preset::Threads(axis),
        ("%ctaid", Some(axis)) => Preset::Block(axis),
        ("%nctaid", Some(axis)) => Preset::Blocks(axis),
        ("%laneid", None) => Preset::Lane,
        ("%dynamic_smem_size", None) => Preset::DynamicSharedBytes,
        ("WARP_SZ", None) => Preset::Constant(32),
        _ => return None,
    })
}
