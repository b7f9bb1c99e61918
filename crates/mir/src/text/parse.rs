//! Reads the text form. Blank lines, and those that start with `//`, are skipped.
//!
//! Values, arrays and sites keep the numbers that the text gives them. The parser refuses what it
//! cannot represent, and leaves the rules of the form to [`crate::verify`].

use std::str::FromStr;

use cranelift_entity::EntitySet;
use rustc_hash::FxHashMap;

use super::line::{Line, Outcome};
use crate::interval::Interval;
use crate::{
    Array, ArrayData, Block, Branch, Carry, Decl, DeclId, Def, Entity, If, Inst, Loop, Op, Output,
    Piece, Program, Site, SiteId, SiteKind, Storage, Ty, Value, ValueData,
};

/// The most blocks inside one another, which bounds the parser's stack.
const MAX_DEPTH: usize = 200;

/// Why a text is not a program.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {cause}")]
pub struct ParseError {
    /// Counted from 1.
    pub line: usize,
    pub cause: String,
}

impl FromStr for Program {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Program, ParseError> {
        let mut parser = Parser {
            lines: text.lines(),
            line: Line(""),
            number: 0,
            ops: Op::all().map(|op| (op.to_string(), op)).collect(),
            scope: Scope::default(),
        };
        // Constants and inputs take the numbers after those that the text uses.
        let words = text.split(|c: char| !c.is_ascii_alphanumeric());
        let names = words.filter(|word| word.starts_with('v'));
        let last = names.filter_map(|name| Line(name).numbered("v").ok()).max();
        (0..last.map_or(0, |last| last + 1)).for_each(|_| _ = parser.scope.program.fresh(Ty::F64));
        match parser.program() {
            Ok(()) => Ok(parser.scope.program),
            Err(cause) => Err(ParseError { line: parser.number.max(1), cause }),
        }
    }
}

struct Parser<'a> {
    lines: std::str::Lines<'a>,
    line: Line<'a>,
    number: usize,
    ops: FxHashMap<String, Op>,
    scope: Scope,
}

/// The program so far, and the names that it has defined.
#[derive(Default)]
struct Scope {
    program: Program,
    values: EntitySet<Value>,
    arrays: EntitySet<Array>,
    inputs: FxHashMap<usize, Value>,
}

impl Parser<'_> {
    /// Moves to the next line that says something. After the last, the line is empty.
    fn next_line(&mut self) -> Outcome {
        if !self.line.is_empty() {
            return Err(self.line.expected("the end of the line"));
        }
        for line in self.lines.by_ref().map(Line) {
            self.number += 1;
            if !line.is_empty() && !line.starts_with("//") {
                self.line = line;
                break;
            }
        }
        Ok(())
    }

    /// Takes `text`, which must end the line.
    fn end_line(&mut self, text: &str) -> Outcome {
        self.line.expect(text)?;
        self.next_line()
    }

    fn program(&mut self) -> Outcome {
        self.next_line()?;
        self.line.expect("inputs")?;
        self.scope.program.inputs = vec![Ty::F64; self.line.numbered("")? as usize];
        self.line.expect(", outputs")?;
        self.scope.program.outputs = self.line.numbered("")? as usize;
        self.next_line()?;
        while self.line.starts_with("in") || self.line.starts_with("a") {
            if self.line.starts_with("in") {
                self.input()?
            } else {
                self.array()?
            }
            self.next_line()?;
        }
        while !self.line.is_empty() {
            self.decl()?;
        }
        Ok(())
    }

    /// `in0: i64`, or with a promise `in0: i64 in 1..=9`.
    fn input(&mut self) -> Outcome {
        let number = self.scope.input(&mut self.line)?;
        self.line.expect(":")?;
        let ty = self.line.ty()?;
        self.scope.program.inputs[number] = ty;
        if self.line.eat("in") {
            let low = self.line.literal_of(ty)?;
            self.line.expect("..=")?;
            let high = self.line.literal_of(ty)?;
            let (x, y, m, n) = (f64::from_bits(low), f64::from_bits(high), low as i64, high as i64);
            let range = match ty {
                Ty::F64 if x <= y => Interval::floats(x, y),
                Ty::I64 | Ty::Bool if m <= n => Interval::ints(m, n),
                _ => return Err("the range is empty".into()),
            };
            self.scope.program.promise(number, range);
        }
        Ok(())
    }

    fn array(&mut self) -> Outcome {
        let (line, scope) = (&mut self.line, &mut self.scope);
        let array = Array::from_u32(line.numbered("a")?);
        line.expect(": [")?;
        let ty = line.ty()?;
        line.expect(";")?;
        let len: u32 = line.integer()?;
        line.expect("] =")?;
        let storage = if line.eat("scratch") {
            Storage::Scratch
        } else if line.eat("table [") {
            let words = line.list(|line| match line.eat("...") {
                true => Err("the table is cut short".into()),
                false => line.literal_of(ty),
            })?;
            line.expect("]")?;
            Storage::Table(words.into())
        } else {
            let first = scope.input(line)?;
            line.expect("..")?;
            let words = scope.program.inputs[first..].get_mut(..len as usize);
            words.ok_or("the array runs past the last input")?.fill(ty);
            Storage::Input(first as u32)
        };
        if !scope.arrays.insert(array) {
            return Err(format!("{array} is declared twice"));
        }
        while !scope.program.arrays.is_valid(array) {
            scope.program.arrays.push(ArrayData { ty, len: 1, storage: Storage::Scratch });
        }
        scope.program.arrays[array] = ArrayData { ty, len, storage };
        Ok(())
    }

    fn decl(&mut self) -> Outcome {
        self.line.expect("decl")?;
        self.line.expect(&self.scope.program.decls.next_key().to_string())?;
        let mut decl = Decl { name: self.line.string()?, ..Decl::default() };
        if self.line.eat("after") {
            decl.deps = self.line.list(|line| line.numbered("d").map(DeclId::from_u32))?;
        }
        decl.body = self.block(0)?;
        while self.line.starts_with("out") {
            let slot = self.line.numbered("out")?;
            self.line.expect("=")?;
            let source = match self.line.starts_with("a") {
                true => Entity::Array(self.scope.array(&mut self.line)?),
                false => Entity::Value(self.value()?),
            };
            decl.outputs.push(Output { slot, source });
            self.next_line()?;
        }
        self.scope.program.decls.push(decl);
        self.end_line("}")
    }

    /// An opening brace and the instructions after it.
    fn block(&mut self, depth: usize) -> Outcome<Block> {
        if depth > MAX_DEPTH {
            return Err(format!("blocks are nested more than {MAX_DEPTH} deep"));
        }
        self.end_line("{")?;
        let mut block = Block::new();
        let ends = ["}", "out", "yield", "next", "exit"];
        while !self.line.is_empty() && !ends.iter().any(|end| self.line.starts_with(end)) {
            block.push(self.inst(depth)?);
            self.next_line()?;
        }
        Ok(block)
    }

    fn inst(&mut self, depth: usize) -> Outcome<Inst> {
        if self.line.eat("require") {
            return self.require();
        }
        if self.line.starts_with("a") {
            let (array, index) = self.element()?;
            self.line.expect("=")?;
            return Ok(Inst::Store { array, index, value: self.value()? });
        }
        let mut results = Vec::new();
        if self.line.starts_with("v") {
            results = self.line.list(name)?;
            self.line.expect("=")?;
        }
        if self.line.eat("if ") {
            self.conditional(results, depth + 1)
        } else if self.line.eat("loop ") {
            self.repetition(&results, depth + 1)
        } else if let [dst] = results[..] {
            self.assignment(dst)
        } else {
            Err(self.line.expected(if results.is_empty() {
                "an instruction"
            } else {
                "`if` or `loop`"
            }))
        }
    }

    /// A load or an operation.
    fn assignment(&mut self, dst: Value) -> Outcome<Inst> {
        if self.line.0.contains('[') {
            let (array, index) = self.element()?;
            self.scope.define(dst, self.scope.program.arrays[array].ty)?;
            return Ok(Inst::Load { dst, array, index });
        }
        // The name of an operation on datetimes holds its settings, in parentheses.
        let rest = self.line.0.trim_start();
        let end = rest.rfind(')').map(|at| at + 1).or(rest.find(' ')).unwrap_or(rest.len());
        let op = *self.ops.get(&rest[..end]).ok_or_else(|| self.line.expected("an operation"))?;
        self.line = Line(&rest[end..]);
        let args = self.values()?;
        let site = if self.line.is_empty() { None } else { Some(self.site()?) };
        self.scope.define(dst, self.scope.program.result_type(op, &args))?;
        Ok(Inst::Op { dst, op, args: args.into(), site })
    }

    fn element(&mut self) -> Outcome<(Array, Value)> {
        let array = self.scope.array(&mut self.line)?;
        self.line.expect("[")?;
        let index = self.value()?;
        self.line.expect("]")?;
        Ok((array, index))
    }

    fn require(&mut self) -> Outcome<Inst> {
        let cond = self.value()?;
        self.line.expect("else")?;
        let text = self.line.string()?;
        let mut details = if self.line.eat("with") { self.values()? } else { Vec::new() };
        let message = self.scope.message(&text, &mut details)?;
        let site = self.site()?;
        self.scope.program.sites[site].message = message;
        Ok(Inst::Require { cond, site, details: details.into() })
    }

    fn site(&mut self) -> Outcome<SiteId> {
        self.line.expect("!")?;
        let site = SiteId::from_u32(self.line.numbered("s")?);
        let sites = &mut self.scope.program.sites;
        while !sites.is_valid(site) {
            sites.push(Site::default());
        }
        if self.line.eat("bound") {
            sites[site].kind = SiteKind::Bound;
        } else if self.line.eat("underflow") {
            sites[site].kind = SiteKind::Underflow;
        }
        Ok(site)
    }

    fn conditional(&mut self, results: Vec<Value>, depth: usize) -> Outcome<Inst> {
        let (is_rare, cond) = (self.line.eat("rarely"), self.value()?);
        let body = self.block(depth)?;
        let then = Branch { body, yields: self.handed_on("yield", results.len())? };
        self.line.expect("} else")?;
        let body = self.block(depth)?;
        let otherwise = Branch { body, yields: self.handed_on("yield", results.len())? };
        self.line.expect("}")?;
        for (&result, &value) in results.iter().zip(&then.yields) {
            self.scope.define_like(result, value)?;
        }
        Ok(Inst::If(Box::new(If { cond, then, otherwise, results, is_rare })))
    }

    fn repetition(&mut self, results: &[Value], depth: usize) -> Outcome<Inst> {
        let index = name(&mut self.line)?;
        self.line.expect("in")?;
        let start = self.line.integer()?;
        self.line.expect("..")?;
        let end = self.value()?;
        self.scope.define(index, Ty::I64)?;
        let mut params = Vec::new();
        if self.line.eat("with") {
            params = self.line.list(|line| {
                let param = name(line)?;
                line.expect("=")?;
                let init = self.scope.value(line)?;
                self.scope.define_like(param, init).map(|()| (param, init))
            })?;
        }
        if params.len() != results.len() {
            return Err(format!("{} carried values for {} results", params.len(), results.len()));
        }
        let body = self.block(depth)?;
        let nexts = self.handed_on("next", results.len())?;
        let mut exit = None;
        if self.line.eat("exit if") {
            exit = Some(self.value()?);
            self.next_line()?;
        }
        self.line.expect("}")?;
        let mut carried = Vec::new();
        for (((param, init), next), &result) in params.into_iter().zip(nexts).zip(results) {
            self.scope.define_like(result, init)?;
            carried.push(Carry { param, init, next, result });
        }
        Ok(Inst::Loop(Box::new(Loop { index, start, end, carried, body, exit })))
    }

    /// The line that ends a block which hands on `count` values.
    fn handed_on(&mut self, keyword: &str, count: usize) -> Outcome<Vec<Value>> {
        if count == 0 {
            return Ok(Vec::new());
        }
        self.line.expect(keyword)?;
        let values = self.values()?;
        if values.len() != count {
            return Err(format!("{} values for {count} results", values.len()));
        }
        self.next_line().map(|()| values)
    }

    fn value(&mut self) -> Outcome<Value> {
        self.scope.value(&mut self.line)
    }

    fn values(&mut self) -> Outcome<Vec<Value>> {
        self.line.list(|line| self.scope.value(line))
    }
}

fn name(line: &mut Line<'_>) -> Outcome<Value> {
    line.numbered("v").map(Value::from_u32)
}

impl Scope {
    fn define(&mut self, value: Value, ty: Ty) -> Outcome {
        if !self.values.insert(value) {
            return Err(format!("{value} is defined twice"));
        }
        self.program.values[value].ty = ty;
        Ok(())
    }

    fn define_like(&mut self, value: Value, model: Value) -> Outcome {
        self.define(value, self.program.ty(model))
    }

    fn value(&mut self, line: &mut Line<'_>) -> Outcome<Value> {
        if line.starts_with("v") {
            let value = name(line)?;
            let defined = self.values.contains(value).then_some(value);
            defined.ok_or_else(|| format!("{value} is used before it is defined"))
        } else if line.starts_with("in") {
            let number = self.input(line)?;
            let data =
                ValueData { ty: self.program.inputs[number], def: Def::Input(number as u32) };
            Ok(*self.inputs.entry(number).or_insert_with(|| self.program.values.push(data)))
        } else {
            line.literal().map(|(ty, word)| self.program.constant(ty, word))
        }
    }

    fn input(&self, line: &mut Line<'_>) -> Outcome<usize> {
        let (number, count) = (line.numbered("in")? as usize, self.program.inputs.len());
        if number < count {
            Ok(number)
        } else {
            Err(format!("in{number} is not among the {count} inputs"))
        }
    }

    fn array(&self, line: &mut Line<'_>) -> Outcome<Array> {
        let array = Array::from_u32(line.numbered("a")?);
        if self.arrays.contains(array) {
            Ok(array)
        } else {
            Err(format!("{array} is not declared"))
        }
    }

    /// Splits a message at the values that it quotes, and adds those that `details` lacks.
    fn message(&mut self, mut text: &str, details: &mut Vec<Value>) -> Outcome<Vec<Piece>> {
        let mut pieces = Vec::new();
        while let Some((before, rest)) = text.split_once('{') {
            pieces.push(Piece::Text(before.into()));
            let mut line = Line(rest);
            pieces.push(if let Some(rest) = rest.strip_prefix('{') {
                line = Line(rest);
                Piece::Text("{".into())
            } else if line.eat("}") {
                // A pass has dropped the details.
                Piece::Int { detail: 0 }
            } else {
                let value = self.value(&mut line)?;
                line.expect("}")?;
                let detail =
                    details.iter().position(|&known| known == value).unwrap_or_else(|| {
                        details.push(value);
                        details.len() - 1
                    });
                match self.program.ty(value) {
                    Ty::F64 => Piece::Float { detail },
                    Ty::I64 | Ty::Bool => Piece::Int { detail },
                }
            });
            text = line.0;
        }
        pieces.push(Piece::Text(text.into()));
        Ok(pieces)
    }
}
