//! From the syntax of an entry point to basic blocks, with its calls inlined.

use super::names::{Meaning, Names, Table, place};
use super::program::{Instruction, Kernel, Op, Register, SINK, ZERO};
use super::syntax::{self, Function, Module, Operand, Statement};
use super::{Result, layout};
use crate::memory::PARAMETERS;
use std::mem::replace;

pub struct Lowering<'a> {
    module: &'a Module<'a>,
    pub names: Names<'a>,
    /// Until they are laid out, branches name blocks by their index here.
    blocks: Vec<Vec<Instruction>>,
    current: u32,
    /// The functions being inlined, and the block to which each returns.
    calls: Vec<(&'a str, u32)>,
    pub sites: Vec<u32>,
    pub line: u32,
    /// The guard of the instruction in hand.
    pub guard: Option<(Register, bool)>,
}

pub fn kernel<'a>(
    module: &'a Module<'a>,
    globals: &'a Table<'a>,
    entry: &'a Function<'a>,
) -> Result<Kernel> {
    let mut this = Lowering {
        module,
        names: Names::new(globals),
        blocks: vec![Vec::new()],
        current: 0,
        calls: Vec::new(),
        sites: Vec::new(),
        line: 0,
        guard: None,
    };
    let (mut arguments, mut parameters, mut used) = (Table::new(), Vec::new(), 0);
    for parameter in &entry.parameters {
        let offset = place(&mut used, parameter);
        arguments.insert(parameter.name, Meaning::Address(PARAMETERS + offset));
        parameters.push((offset as usize, parameter.bytes as usize));
    }
    if used > 4096 {
        return Err(format!("`{}` has more than 4096 bytes of parameters", entry.name));
    }
    this.names.scopes.push(arguments);
    this.scope(&entry.body).map_err(|error| format!("line {}: {error}", this.line))?;
    this.emit(Op::Exit, &[], &[]);

    let Lowering { names, mut blocks, sites, .. } = this;
    let mut presets: Vec<_> = names.presets.iter().map(|(&value, &at)| (at, value)).collect();
    let registers = layout::pack_registers(&mut blocks, &mut presets, names.registers);
    let dynamic = module.variables.iter().filter(|v| v.space == ".shared" && v.bytes == 0);
    let align = dynamic.map(|variable| variable.align).max().unwrap_or(1);
    let size = |bytes: u64| u32::try_from(bytes).unwrap_or(u32::MAX);
    Ok(Kernel {
        name: entry.name.to_owned(),
        code: layout::arrange(blocks),
        registers,
        presets,
        parameters,
        shared_bytes: size(names.shared_bytes.next_multiple_of(align)),
        local_bytes: size(names.local_bytes),
        bounds: entry.bounds,
        sites,
    })
}

impl<'a> Lowering<'a> {
    pub fn emit(&mut self, op: Op, outputs: &[Register], inputs: &[Register]) {
        let (guard, line) = (self.guard, self.line);
        let mut new = Instruction { op, guard, outputs: [SINK; 4], inputs: [ZERO; 5], line };
        new.outputs[..outputs.len()].copy_from_slice(outputs);
        new.inputs[..inputs.len()].copy_from_slice(inputs);
        self.blocks[self.current as usize].push(new);
    }

    fn new_block(&mut self) -> u32 {
        self.blocks.push(Vec::new());
        self.blocks.len() as u32 - 1
    }

    /// Ends the current block with a branch under the guard in hand, and goes on in `next`.
    fn branch(&mut self, taken: u32, next: u32, implied: bool) {
        let otherwise = if self.guard.is_some() { next } else { taken };
        self.emit(Op::Branch { taken, otherwise, implied }, &[], &[]);
        (self.current, self.guard) = (next, None);
    }

    fn scope(&mut self, body: &'a [Statement<'a>]) -> Result<()> {
        self.names.scopes.push(Table::new());
        for statement in body {
            if let Statement::Label(name) = statement {
                let block = self.new_block();
                self.names.declare(name, Meaning::Label(block));
            }
        }
        for statement in body {
            match statement {
                Statement::Scope(inner) => self.scope(inner)?,
                Statement::Label(name) => {
                    let block = self.label(name)?;
                    if !self.blocks[block as usize].is_empty() || block == self.current {
                        return Err(format!("`{name}` is defined twice"));
                    }
                    self.branch(block, block, true);
                }
                Statement::Registers(name, count) => {
                    let first = self.names.reserve(count.unwrap_or(1));
                    let many = count.map(|count| Meaning::Registers(first, count));
                    self.names.declare(name, many.unwrap_or(Meaning::Register(first)));
                }
                Statement::Variable(variable) => self.names.declare_variable(variable),
                Statement::Instruction(instruction) => self.instruction(instruction)?,
            }
        }
        self.names.scopes.pop();
        Ok(())
    }

    fn label(&self, name: &str) -> Result<u32> {
        match self.names.find(name)? {
            Meaning::Label(block) => Ok(block),
            _ => Err(format!("`{name}` is not a label")),
        }
    }

    fn instruction(&mut self, instruction: &'a syntax::Instruction<'a>) -> Result<()> {
        self.line = instruction.line;
        if let Some((name, when)) = instruction.guard {
            self.guard = Some((self.names.register(name)?, when));
        }
        let words: Vec<&str> = instruction.opcode.split('.').collect();
        let words = words.strip_suffix(&["uni"]).unwrap_or(&words);

        // What stops or waits does so for a whole path, so its guard becomes a branch around it.
        let whole = ["exit", "trap", "ret", "call", "bar", "barrier", "shfl", "vote"];
        let mut after = None;
        if let Some((_, when)) = self.guard.as_mut().filter(|_| whole.contains(&words[0])) {
            *when = !*when;
            let (inside, past) = (self.new_block(), self.new_block());
            self.branch(past, inside, true);
            after = Some(past);
        }
        match (words, &instruction.operands[..], self.calls.last()) {
            (["bra"], [Operand::Name(name, 0)], _) => {
                let next = self.new_block();
                self.branch(self.label(name)?, next, false);
            }
            (["ret"], [], Some(&(_, caller))) => {
                let next = self.new_block();
                self.branch(caller, next, false);
            }
            ([stop @ ("ret" | "exit" | "trap")], [], _) => {
                self.emit(if *stop == "trap" { Op::Trap } else { Op::Exit }, &[], &[]);
                self.current = self.new_block();
            }
            (["call"], operands, _) => self.call(operands)?,
            (_, operands, _) => self
                .operation(words, operands)
                .map_err(|error| format!("`{}`: {error}", instruction.opcode))?,
        }
        self.guard = None;
        if let Some(past) = after {
            self.branch(past, past, true);
        }
        Ok(())
    }

    fn call(&mut self, operands: &'a [Operand<'a>]) -> Result<()> {
        let (results, operands) = match operands {
            [Operand::List(results), rest @ ..] => (&results[..], rest),
            _ => (&[][..], operands),
        };
        let (name, arguments) = match operands {
            [Operand::Name(name, 0)] => (*name, &[][..]),
            [Operand::Name(name, 0), Operand::List(arguments)] => (*name, &arguments[..]),
            _ => return Err("indirect calls are not simulated".into()),
        };
        let callee = self.module.functions.iter().find(|f| f.name == name && !f.entry);
        let callee = callee.ok_or_else(|| format!("`{name}` is not defined in the module"))?;
        if self.calls.iter().any(|&(caller, _)| caller == name) {
            return Err(format!("`{name}` is recursive"));
        }
        if (results.len(), arguments.len()) != (callee.results.len(), callee.parameters.len()) {
            return Err(format!("the call does not fit `{name}`"));
        }
        let mut bound = Table::new();
        let formals = callee.results.iter().chain(&callee.parameters);
        for (formal, actual) in formals.zip(results.iter().chain(arguments)) {
            let Operand::Name(actual, 0) = actual else {
                return Err("arguments must be `.param` variables".into());
            };
            bound.insert(formal.name, self.names.find(actual)?);
        }
        let back = self.new_block();
        self.calls.push((name, back));
        let outer = replace(&mut self.names.scopes, vec![bound]);
        self.scope(&callee.body)?;
        self.names.scopes = outer;
        self.calls.pop();
        self.branch(back, back, true);
        Ok(())
    }
}
