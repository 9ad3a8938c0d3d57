//! From the text of a module to its syntax tree.

use super::Result;
use super::syntax::{Bounds, Function, Instruction, Module, Operand, Statement, Type, Variable};

pub fn module(text: &str) -> Result<Module<'_>> {
    let mut parser = Parser { rest: text, token: "", line: 1 };
    parser.next();
    parser.module().map_err(|error| format!("line {}: {error}", parser.line))
}

struct Parser<'a> {
    rest: &'a str,
    /// The next word, string or punctuation mark; empty at the end.
    token: &'a str,
    line: u32,
}

fn in_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '_' | '.' | '$' | '%')
}

impl<'a> Parser<'a> {
    fn next(&mut self) -> &'a str {
        let taken = self.token;
        loop {
            let rest = self.rest;
            let past = |from: usize, end: &str| {
                rest[from..].find(end).map_or(rest.len(), |at| from + at + end.len())
            };
            let (length, blank) = match rest.chars().next() {
                None => (0, false),
                Some(c) if c.is_ascii_whitespace() => (1, true),
                Some('/') if rest.starts_with("//") => (past(2, "\n"), true),
                Some('/') if rest.starts_with("/*") => (past(2, "*/"), true),
                Some('"') => (past(1, "\""), false),
                Some(c) if in_word(c) => (rest.find(|c| !in_word(c)).unwrap_or(rest.len()), false),
                Some(c) => (c.len_utf8(), false),
            };
            (self.token, self.rest) = rest.split_at(length);
            if !blank {
                return taken;
            }
            self.line += self.token.bytes().filter(|&byte| byte == b'\n').count() as u32;
        }
    }

    fn eat(&mut self, token: &str) -> bool {
        let found = self.token == token;
        if found {
            self.next();
        }
        found
    }

    fn expected<T>(&self, what: &str) -> Result<T> {
        Err(format!("expected {what}, found `{}`", self.token))
    }

    fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { self.expected(&format!("`{token}`")) }
    }

    fn word(&mut self) -> Result<&'a str> {
        if self.token.starts_with(in_word) { Ok(self.next()) } else { self.expected("a name") }
    }

    /// The next token, as `read` understands it.
    fn take<T>(&mut self, what: &str, read: impl Fn(&str) -> Option<T>) -> Result<T> {
        let Some(value) = read(self.token) else { return self.expected(what) };
        self.next();
        Ok(value)
    }

    fn integer(&mut self) -> Result<i64> {
        let negative = self.eat("-");
        let value = self.take("a number", |token| {
            let digits = token.trim_end_matches('U');
            match digits.split_at_checked(2) {
                Some(("0x" | "0X", hex)) => u64::from_str_radix(hex, 16).ok(),
                _ => u64::from_str_radix(digits, if digits.starts_with('0') { 8 } else { 10 }).ok(),
            }
        })? as i64;
        Ok(if negative { value.wrapping_neg() } else { value })
    }

    fn count(&mut self) -> Result<u32> {
        self.take("a positive number", |token| token.parse().ok().filter(|&count| count > 0))
    }

    fn scalar_type(&mut self) -> Result<Type> {
        self.take("a type", |token| Type::named(token.strip_prefix('.')?))
    }

    /// Items between commas, and the token that ends them.
    fn list<T>(&mut self, end: &str, item: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(end) {
            if !items.is_empty() {
                self.expect(",")?;
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn module(&mut self) -> Result<Module<'a>> {
        let mut module = Module::default();
        self.expect(".version")?;
        module.version = self.take("a version", |token| {
            let (major, minor) = token.split_once('.')?;
            major.parse().ok().zip(minor.parse().ok())
        })?;
        self.expect(".target")?;
        module.target = self.take("a target", |token| token.strip_prefix("sm_")?.parse().ok())?;
        self.expect(".address_size")?;
        self.expect("64")?;
        loop {
            match self.token {
                "" => return Ok(module),
                ".visible" | ".weak" | ".extern" => drop(self.next()),
                ".pragma" => self.pragma()?,
                ".entry" | ".func" => module.functions.extend(self.function()?),
                ".global" | ".const" | ".shared" => {
                    module.variables.push(self.variable()?);
                    self.expect(";")?;
                }
                _ => return self.expected("a function or variable"),
            }
        }
    }

    /// A hint to the assembler, which changes no result.
    fn pragma(&mut self) -> Result<()> {
        self.next();
        self.list(";", |parser| Ok(parser.next())).map(drop)
    }

    /// `None` for a declaration.
    fn function(&mut self) -> Result<Option<Function<'a>>> {
        let entry = self.next() == ".entry";
        let results = self.parameters()?;
        let name = self.word()?;
        let parameters = self.parameters()?;
        let mut bounds = Bounds::default();
        while !self.eat("{") {
            if self.eat(";") {
                return Ok(None);
            } else if self.eat(".maxntid") {
                let mut threads = self.count()?;
                while self.eat(",") {
                    threads = threads.saturating_mul(self.count()?);
                }
                bounds.threads = Some(threads);
            } else if self.eat(".minnctapersm") {
                bounds.blocks = Some(self.count()?);
            } else if self.eat(".maxnreg") {
                bounds.registers = Some(self.count()?);
            } else {
                self.expect(".noreturn")?;
            }
        }
        Ok(Some(Function { name, entry, results, parameters, bounds, body: self.scope()? }))
    }

    fn parameters(&mut self) -> Result<Vec<Variable<'a>>> {
        if self.eat("(") { self.list(")", Self::variable) } else { Ok(Vec::new()) }
    }

    fn variable(&mut self) -> Result<Variable<'a>> {
        let space = self.word()?;
        let align = if self.eat(".align") { self.count()? } else { 1 };
        let element = u64::from(self.scalar_type()?.bits.div_ceil(8));
        // What a pointer promises about its target.
        if self.eat(".ptr") {
            self.eat(".global");
            if self.eat(".align") {
                self.count()?;
            }
        }
        let name = self.word()?;
        let mut bytes = element;
        while self.eat("[") {
            let length = if self.token == "]" { 0 } else { self.integer()? as u32 };
            bytes = bytes.saturating_mul(length.into());
            self.expect("]")?;
        }
        let initial = match self.eat("=").then(|| self.operand()).transpose()? {
            Some(Operand::List(values)) => values,
            value => value.into_iter().collect(),
        };
        Ok(Variable { space, name, align: element.max(align.into()), element, bytes, initial })
    }

    /// The statements up to the closing brace.
    fn scope(&mut self) -> Result<Vec<Statement<'a>>> {
        let mut body = Vec::new();
        while !self.eat("}") {
            if self.eat("{") {
                body.push(Statement::Scope(self.scope()?));
            } else if self.eat(".reg") {
                self.scalar_type()?;
                body.extend(self.list(";", Self::registers)?);
            } else if self.token == ".pragma" {
                self.pragma()?;
            } else if matches!(self.token, ".local" | ".shared" | ".param") {
                body.push(Statement::Variable(self.variable()?));
                self.expect(";")?;
            } else {
                body.push(self.label_or_instruction()?);
            }
        }
        Ok(body)
    }

    fn registers(&mut self) -> Result<Statement<'a>> {
        let name = self.word()?;
        let count = self.eat("<").then(|| self.count()).transpose()?;
        if count.is_some() {
            self.expect(">")?;
        }
        Ok(Statement::Registers(name, count))
    }

    fn label_or_instruction(&mut self) -> Result<Statement<'a>> {
        let line = self.line;
        let mut guard = None;
        if self.eat("@") {
            let when = !self.eat("!");
            guard = Some((self.word()?, when));
        }
        let opcode = self.word()?;
        if guard.is_none() && self.eat(":") {
            return Ok(Statement::Label(opcode));
        }
        let operands = self.list(";", Self::operand)?;
        Ok(Statement::Instruction(Instruction { line, guard, opcode, operands }))
    }

    fn operand(&mut self) -> Result<Operand<'a>> {
        if self.eat("{") {
            self.list("}", Self::operand).map(Operand::List)
        } else if self.eat("(") {
            self.list(")", Self::operand).map(Operand::List)
        } else if self.eat("!") {
            self.word().map(Operand::Not)
        } else if self.eat("[") {
            let address = self.operand()?;
            self.expect("]").map(|()| Operand::Address(Box::new(address)))
        } else if self.token.starts_with("0f") || self.token.starts_with("0F") {
            self.take("a float", |token| u32::from_str_radix(&token[2..], 16).ok())
                .map(Operand::Single)
        } else if self.token.starts_with("0d") || self.token.starts_with("0D") {
            self.take("a double", |token| u64::from_str_radix(&token[2..], 16).ok())
                .map(Operand::Double)
        } else if self.token.starts_with(|c: char| c == '-' || c.is_ascii_digit()) {
            self.integer().map(Operand::Integer)
        } else {
            self.name()
        }
    }

    fn name(&mut self) -> Result<Operand<'a>> {
        let mut name = self.word()?;
        // Global addresses are generic ones already.
        if name == "generic" && self.eat("(") {
            name = self.word()?;
            self.expect(")")?;
        }
        let offset = if self.eat("+") || self.token == "-" { self.integer()? } else { 0 };
        let first = Operand::Name(name, offset);
        Ok(if self.eat("|") { Operand::List(vec![first, self.name()?]) } else { first })
    }
}
