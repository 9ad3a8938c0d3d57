//! Turns the text of a PTX module into kernels that are ready to run.

mod arithmetic;
mod decode;
mod layout;
mod lower;
mod names;
mod parse;
pub mod program;
pub mod syntax;

use crate::device::DEFAULT_SHARED;
use names::{Meaning, Table};
use program::Kernel;
use syntax::Operand;

type Result<T> = std::result::Result<T, String>;

/// A module that has been parsed, and needs a place in device memory for its variables.
pub struct Source<'a>(syntax::Module<'a>);

impl<'a> Source<'a> {
    pub fn parse(text: &'a str) -> Result<Self> {
        parse::module(text).map(Self)
    }

    pub fn version(&self) -> (u32, u32) {
        self.0.version
    }

    pub fn target(&self) -> u32 {
        self.0.target
    }

    /// The kernels, and the first contents of the variables if they are put at `base`.
    pub fn compile(&self, base: u64) -> Result<(Vec<Kernel>, Vec<u8>)> {
        let module = &self.0;
        let (mut globals, mut used, mut placed) = (Table::new(), 0, Vec::new());
        for variable in &module.variables {
            if variable.space == ".shared" {
                globals.insert(variable.name, Meaning::Shared(variable));
            } else {
                let offset = names::place(&mut used, variable);
                globals.insert(variable.name, Meaning::Address(base + offset));
                placed.push((offset as usize, variable));
            }
        }
        let mut image = vec![0; used as usize];
        for (offset, variable) in placed {
            let slots = image[offset..].chunks_mut(variable.element as usize);
            for (slot, value) in slots.zip(&variable.initial) {
                let bits = initial(value, &globals)
                    .ok_or_else(|| format!("cannot initialise `{}`", variable.name))?;
                slot.copy_from_slice(&bits.to_le_bytes()[..slot.len()]);
            }
        }
        let mut kernels = Vec::new();
        for entry in module.functions.iter().filter(|function| function.entry) {
            let kernel = lower::kernel(module, &globals, entry)?;
            if kernel.shared_bytes > DEFAULT_SHARED || kernel.local_bytes > 512 << 10 {
                return Err(format!("`{}` declares too much shared or local memory", entry.name));
            }
            kernels.push(kernel);
        }
        Ok((kernels, image))
    }
}

fn initial(value: &Operand, globals: &Table) -> Option<u64> {
    match *value {
        Operand::Integer(value) => Some(value as u64),
        Operand::Single(bits) => Some(bits.into()),
        Operand::Double(bits) => Some(bits),
        Operand::Name(name, offset) => match globals.get(name)? {
            Meaning::Address(address) => Some(address.wrapping_add_signed(offset)),
            _ => None,
        },
        _ => None,
    }
}
