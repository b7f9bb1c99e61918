//! Writes the text form.

use std::fmt::{self, Display, Formatter};

use cranelift_entity::SecondaryMap;

use crate::interval::Interval;
use crate::{
    Branch, Def, Entity, Inst, Op, Piece, Program, SiteId, SiteKind, Storage, Ty, Value, walk,
};

/// A longer table is cut short, except by `{:#}`.
const TABLE_WORDS: usize = 8;

impl Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "inputs {}, outputs {}", self.inputs.len(), self.outputs)?;
        let mut printer = Printer { program: self, f };
        printer.inputs()?;
        printer.arrays()?;
        for (id, decl) in &self.decls {
            write!(printer.f, "\ndecl {id} {:?}", decl.name)?;
            if !decl.deps.is_empty() {
                write!(printer.f, " after {}", list(&decl.deps))?;
            }
            writeln!(printer.f, " {{")?;
            printer.block(&decl.body, 1)?;
            for output in &decl.outputs {
                let source = match output.source {
                    Entity::Value(value) => printer.value(value),
                    Entity::Array(array) => array.to_string(),
                };
                printer.line(1, format_args!("out{} = {source}", output.slot))?;
            }
            writeln!(printer.f, "}}")?;
        }
        Ok(())
    }
}

impl Display for Ty {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Ty::F64 => "f64",
            Ty::I64 => "i64",
            Ty::Bool => "bool",
        })
    }
}

impl Display for Op {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let name = match self {
            Op::Unary(function) => format!("{function:?}"),
            Op::Binary(function) => format!("{function:?}"),
            Op::FCmp(cmp) => format!("fcmp.{cmp:?}"),
            Op::ICmp(cmp) => format!("icmp.{cmp:?}"),
            _ => format!("{self:?}"),
        };
        f.write_str(&name.to_lowercase())
    }
}

struct Printer<'a, 'f> {
    program: &'a Program,
    f: &'a mut Formatter<'f>,
}

impl Printer<'_, '_> {
    /// Lists the input words that have a promise, and the scalar ones that are not floats.
    fn inputs(&mut self) -> fmt::Result {
        let mut in_array = vec![false; self.program.inputs.len()];
        for data in self.program.arrays.values() {
            if let Storage::Input(first) = data.storage {
                let words = in_array.iter_mut().skip(first as usize).take(data.len as usize);
                words.for_each(|word| *word = true);
            }
        }
        for (number, &ty) in self.program.inputs.iter().enumerate() {
            let range = self.program.promised(number);
            if range != Interval::all(ty) {
                let [low, high] = range.words().map(|word| literal(ty, word));
                writeln!(self.f, "in{number}: {ty} in {low}..={high}")?;
            } else if ty != Ty::F64 && !in_array[number] {
                writeln!(self.f, "in{number}: {ty}")?;
            }
        }
        Ok(())
    }

    /// Lists the arrays that something mentions.
    fn arrays(&mut self) -> fmt::Result {
        let mut mentioned = SecondaryMap::new();
        for decl in self.program.decls.values() {
            walk(&decl.body, &mut |inst| {
                if let Inst::Load { array, .. } | Inst::Store { array, .. } = inst {
                    mentioned[*array] = true;
                }
            });
            for output in &decl.outputs {
                if let Entity::Array(array) = output.source {
                    mentioned[array] = true;
                }
            }
        }
        for (array, data) in self.program.arrays.iter().filter(|(array, _)| mentioned[*array]) {
            write!(self.f, "{array}: [{}; {}] = ", data.ty, data.len)?;
            match &data.storage {
                Storage::Scratch => writeln!(self.f, "scratch")?,
                Storage::Input(first) => writeln!(self.f, "in{first}..")?,
                Storage::Table(words) => {
                    let most = if self.f.alternate() { words.len() } else { TABLE_WORDS };
                    let shown = list(words.iter().take(most).map(|word| literal(data.ty, *word)));
                    let rest = if words.len() > most { ", ..." } else { "" };
                    writeln!(self.f, "table [{shown}{rest}]")?;
                }
            }
        }
        Ok(())
    }

    fn block(&mut self, block: &[Inst], depth: usize) -> fmt::Result {
        block.iter().try_for_each(|inst| self.inst(inst, depth))
    }

    fn inst(&mut self, inst: &Inst, depth: usize) -> fmt::Result {
        match inst {
            Inst::Op { dst, op, args, site } => {
                let site = site.map(|site| self.site(site)).unwrap_or_default();
                self.line(depth, format_args!("{dst} = {op} {}{site}", self.values(args)))
            }
            Inst::Require { cond, site, details } => {
                let pieces =
                    self.program.sites.get(*site).into_iter().flat_map(|site| &site.message);
                let mut quoted = Vec::new();
                let message: String =
                    pieces.map(|piece| self.piece(piece, details, &mut quoted)).collect();
                let with = match quoted[..] == details[..] {
                    true => String::new(),
                    false => format!(" with {}", self.values(details)),
                };
                let (cond, site) = (self.value(*cond), self.site(*site));
                self.line(depth, format_args!("require {cond} else {message:?}{with}{site}"))
            }
            Inst::Load { dst, array, index } => {
                self.line(depth, format_args!("{dst} = {array}[{}]", self.value(*index)))
            }
            Inst::Store { array, index, value } => self.line(
                depth,
                format_args!("{array}[{}] = {}", self.value(*index), self.value(*value)),
            ),
            Inst::If(it) => {
                self.line(
                    depth,
                    format_args!(
                        "{}if {}{} {{",
                        assignment(&it.results),
                        if it.is_rare { "rarely " } else { "" },
                        self.value(it.cond)
                    ),
                )?;
                self.branch(&it.then, depth + 1)?;
                self.line(depth, format_args!("}} else {{"))?;
                self.branch(&it.otherwise, depth + 1)?;
                self.line(depth, format_args!("}}"))
            }
            Inst::Loop(it) => {
                let results = assignment(it.carried.iter().map(|carry| carry.result));
                let inits = list(
                    it.carried
                        .iter()
                        .map(|carry| format!("{} = {}", carry.param, self.value(carry.init))),
                );
                let inits = if inits.is_empty() { inits } else { format!(" with {inits}") };
                let end = self.value(it.end);
                self.line(
                    depth,
                    format_args!("{results}loop {} in {}..{end}{inits} {{", it.index, it.start),
                )?;
                self.block(&it.body, depth + 1)?;
                if !it.carried.is_empty() {
                    let next = list(it.carried.iter().map(|carry| self.value(carry.next)));
                    self.line(depth + 1, format_args!("next {next}"))?;
                }
                if let Some(exit) = it.exit {
                    self.line(depth + 1, format_args!("exit if {}", self.value(exit)))?;
                }
                self.line(depth, format_args!("}}"))
            }
        }
    }

    fn branch(&mut self, branch: &Branch, depth: usize) -> fmt::Result {
        self.block(&branch.body, depth)?;
        if branch.yields.is_empty() {
            return Ok(());
        }
        self.line(depth, format_args!("yield {}", self.values(&branch.yields)))
    }

    fn site(&self, site: SiteId) -> String {
        match self.program.sites.get(site).map(|site| site.kind) {
            Some(SiteKind::Bound) => format!(" !{site} bound"),
            Some(SiteKind::Underflow) => format!(" !{site} underflow"),
            Some(SiteKind::Evaluation) | None => format!(" !{site}"),
        }
    }

    /// Adds the detail that the piece shows to `quoted`, if it is new there.
    fn piece(&self, piece: &Piece, details: &[Value], quoted: &mut Vec<Value>) -> String {
        match piece {
            Piece::Text(words) => words.replace('{', "{{"),
            Piece::Int { detail } | Piece::Float { detail } | Piece::Position { detail, .. } => {
                let value = details.get(*detail).copied();
                quoted.extend(value.filter(|value| !quoted.contains(value)));
                format!("{{{}}}", value.map(|value| self.value(value)).unwrap_or_default())
            }
        }
    }

    fn value(&self, value: Value) -> String {
        match self.program.values.get(value).map(|data| (data.ty, data.def)) {
            Some((ty, Def::Const(word))) => literal(ty, word),
            Some((_, Def::Input(number))) => format!("in{number}"),
            Some((_, Def::Computed)) | None => value.to_string(),
        }
    }

    fn values(&self, values: &[Value]) -> String {
        list(values.iter().map(|value| self.value(*value)))
    }

    fn line(&mut self, depth: usize, text: fmt::Arguments<'_>) -> fmt::Result {
        writeln!(self.f, "{}{text}", "  ".repeat(depth))
    }
}

fn literal(ty: Ty, word: u64) -> String {
    match ty {
        Ty::F64 => format!("{:?}", f64::from_bits(word)),
        Ty::I64 => (word as i64).to_string(),
        Ty::Bool => (word != 0).to_string(),
    }
}

fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

fn assignment(results: impl IntoIterator<Item = impl Display>) -> String {
    let results = list(results);
    if results.is_empty() { results } else { results + " = " }
}
