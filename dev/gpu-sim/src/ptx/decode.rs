//! The instructions other than branches and calls. What is not listed here is refused.

use super::Result;
use super::arithmetic::{self, lanewise};
use super::lower::Lowering;
use super::program::{
    Access, Barrier, Collective, Op, Register, Scope, Shuffle, Space, Vote, ZERO,
};
use super::syntax::{Class, Operand, Type};

const UNKNOWN: &str = "unknown instruction";
const OPERANDS: &str = "wrong operands";

fn elements<'a, 'b>(operand: &'b Operand<'a>) -> &'b [Operand<'a>] {
    match operand {
        Operand::List(elements) => elements,
        one => std::slice::from_ref(one),
    }
}

/// There is one device, so `sys` is no wider than `gpu`.
fn scope(word: &str) -> Option<Scope> {
    match word {
        "cta" => Some(Scope::Block),
        "gl" | "gpu" | "sys" => Some(Scope::Grid),
        _ => None,
    }
}

impl Lowering<'_> {
    /// `words` is the opcode, split at its dots.
    pub fn operation(&mut self, words: &[&str], operands: &[Operand]) -> Result<()> {
        match (words, operands) {
            (["ld" | "st" | "atom" | "red", ..], _) => return self.memory(words, operands),
            (["membar" | "fence", level] | ["fence", "sc" | "acq_rel", level], []) => {
                self.emit(Op::Fence(scope(level).ok_or(UNKNOWN)?), &[], &[]);
            }
            (["bar", "warp", "sync"], [mask]) => {
                let mask = self.input(mask, Type::U32)?;
                self.emit(Op::Collective(Collective::Sync), &[], &[mask]);
            }
            (["bar" | "barrier", ..], _) => return self.barrier(words, operands),
            (["shfl", "sync", mode, "b32"], [results, value, lane, clamp, mask]) => {
                let mode = match *mode {
                    "up" => Shuffle::Up,
                    "down" => Shuffle::Down,
                    "bfly" => Shuffle::Butterfly,
                    "idx" => Shuffle::Index,
                    _ => return Err(UNKNOWN.into()),
                };
                let outputs = self.outputs(results, 1..=2)?;
                let inputs = self.inputs([mask, value, lane, clamp], Type::U32)?;
                self.emit(Op::Collective(Collective::Shuffle(mode)), &outputs, &inputs);
            }
            (["vote", "sync", mode @ ..], [result, predicate, mask]) => {
                let vote = match mode {
                    ["all", "pred"] => Vote::All,
                    ["any", "pred"] => Vote::Any,
                    ["ballot", "b32"] => Vote::Ballot,
                    _ => return Err(UNKNOWN.into()),
                };
                let inputs =
                    [self.input(mask, Type::U32)?, self.input(predicate, Type::PREDICATE)?];
                let outputs = self.outputs(result, 1..=1)?;
                self.emit(Op::Collective(Collective::Vote(vote)), &outputs, &inputs);
            }
            (["activemask", "b32"], [result]) => {
                self.emit(Op::ActiveMask, &self.outputs(result, 1..=1)?, &[]);
            }
            (["nanosleep", "u32"], [_]) => self.emit(Op::Nothing, &[], &[]),
            (["mov", t], [result, Operand::List(parts)]) => {
                let part = Self::part(t, parts)?;
                let inputs = self.inputs(parts, part)?;
                let shifted = move |value, k| part.extend(value).unbounded_shl(k * part.bits);
                let pack = lanewise(move |[a, b, c, d]| {
                    shifted(a, 0) | shifted(b, 1) | shifted(c, 2) | shifted(d, 3)
                });
                self.emit(Op::Compute(pack), &self.outputs(result, 1..=1)?, &inputs);
            }
            (["mov", t], [Operand::List(parts), whole]) => {
                let bits = Self::part(t, parts)?.bits;
                let whole = self.input(whole, Type::named(t).ok_or(UNKNOWN)?)?;
                for (k, part) in (0..).zip(parts) {
                    let unpack = lanewise(move |[a, ..]| a >> (k * bits));
                    self.emit(Op::Compute(unpack), &self.outputs(part, 1..=1)?, &[whole]);
                }
            }
            _ => {
                let (types, compute) = arithmetic::decode(words).ok_or(UNKNOWN)?;
                let split = operands.split_first().filter(|(_, rest)| rest.len() == types.len());
                let (result, sources) = split.ok_or(OPERANDS)?;
                let inputs = sources.iter().zip(types).map(|(source, t)| self.input(source, t));
                let inputs = inputs.collect::<Result<Vec<_>>>()?;
                self.emit(Op::Compute(compute), &self.outputs(result, 1..=1)?, &inputs);
            }
        }
        Ok(())
    }

    /// The type of each of the parts that a `mov` packs or unpacks.
    fn part(whole: &str, parts: &[Operand]) -> Result<Type> {
        match (Type::named(whole), parts.len() as u32) {
            (Some(Type { class: Class::Bits, bits }), count @ (2 | 4)) => {
                Ok(Type { class: Class::Bits, bits: bits / count })
            }
            _ => Err(OPERANDS.into()),
        }
    }

    fn input(&mut self, operand: &Operand, t: Type) -> Result<Register> {
        let Operand::Not(name) = operand else { return self.names.input(operand, t) };
        let (predicate, negated) = (self.names.register(name)?, self.names.reserve(1));
        self.emit(Op::Compute(lanewise(|[a, ..]| !a)), &[negated], &[predicate]);
        Ok(negated)
    }

    fn inputs<'b>(
        &mut self,
        operands: impl IntoIterator<Item = &'b Operand<'b>>,
        t: Type,
    ) -> Result<Vec<Register>> {
        operands.into_iter().map(|operand| self.input(operand, t)).collect()
    }

    fn outputs(
        &self,
        operand: &Operand,
        count: std::ops::RangeInclusive<usize>,
    ) -> Result<Vec<Register>> {
        if !count.contains(&elements(operand).len()) {
            return Err(OPERANDS.into());
        }
        elements(operand).iter().map(|element| self.names.output(element)).collect()
    }

    fn barrier(&mut self, words: &[&str], operands: &[Operand]) -> Result<()> {
        let aligned = words[0] == "bar" || words.contains(&"aligned");
        let words: Vec<&str> = words[1..].iter().copied().filter(|&w| w != "aligned").collect();
        let vote = match words[..] {
            ["sync"] => None,
            ["red", "and", "pred"] => Some(Vote::All),
            ["red", "or", "pred"] => Some(Vote::Any),
            ["red", "popc", "u32"] => Some(Vote::Count),
            _ => return Err(UNKNOWN.into()),
        };
        let (name, outputs, input) = match (vote, operands) {
            (None, &[Operand::Integer(name)]) => (name, Vec::new(), ZERO),
            (Some(_), [result, Operand::Integer(name), predicate]) => {
                (*name, self.outputs(result, 1..=1)?, self.input(predicate, Type::PREDICATE)?)
            }
            _ => return Err("only barriers of the whole block, by number, are simulated".into()),
        };
        self.emit(Op::Barrier(Barrier { name, aligned, vote }), &outputs, &[input]);
        Ok(())
    }

    fn memory(&mut self, words: &[&str], operands: &[Operand]) -> Result<()> {
        let [name, qualifiers @ .., last] = words else { return Err(UNKNOWN.into()) };
        let element = Type::named(last).filter(|&t| t != Type::PREDICATE).ok_or(UNKNOWN)?;
        let atomic = matches!(*name, "atom" | "red");
        // Sites past the last number share it, and a finding then gives no line for them.
        let site = u16::try_from(self.sites.len()).unwrap_or(u16::MAX);
        if site < u16::MAX {
            self.sites.push(self.line);
        }
        let mut access = Access {
            space: Space::Generic,
            offset: 0,
            element,
            count: 1,
            scope: atomic.then_some(Scope::Grid),
            acquire: false,
            release: false,
            site,
        };
        let mut update = None;
        for &word in qualifiers {
            match word {
                "global" | "const" => access.space = Space::Global,
                "shared" => access.space = Space::Shared,
                "local" => access.space = Space::Local,
                // The name of a parameter stands for a generic address.
                "param" | "weak" | "relaxed" => {}
                "nc" | "ca" | "cg" | "cs" | "cv" | "lu" | "wb" | "wt" => {}
                "v2" if !atomic => access.count = 2,
                "v4" if !atomic && element.bits < 64 => access.count = 4,
                "volatile" => access.scope = Some(Scope::Grid),
                "cta" | "gpu" | "sys" => access.scope = scope(word),
                "acquire" => access.acquire = true,
                "release" => access.release = true,
                "acq_rel" => (access.acquire, access.release) = (true, true),
                _ if atomic => update = Some(arithmetic::update(word, element).ok_or(UNKNOWN)?),
                _ => return Err(UNKNOWN.into()),
            }
        }
        let count = access.count;
        let (result, address, values, needed) = match (*name, operands) {
            ("ld", [result, address]) => (Some(result), address, &[][..], 0),
            ("st", [address, values]) => (None, address, elements(values), count),
            ("red", [address, values @ ..]) => (None, address, values, 1),
            ("atom", [result, address, values @ ..]) => {
                (Some(result), address, values, 1 + usize::from(qualifiers.contains(&"cas")))
            }
            _ => return Err(OPERANDS.into()),
        };
        if values.len() != needed {
            return Err(OPERANDS.into());
        }
        let outputs = result.map(|result| self.outputs(result, count..=count)).transpose()?;
        let base;
        (base, access.offset) = self.names.address(address)?;
        let inputs = [vec![base], self.inputs(values, element)?].concat();
        let op = match *name {
            "ld" => Op::Load(access),
            "st" => Op::Store(access),
            _ => Op::Atomic(access, update.ok_or(UNKNOWN)?),
        };
        self.emit(op, &outputs.unwrap_or_default(), &inputs);
        Ok(())
    }
}
