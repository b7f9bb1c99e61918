//! The text form of a plan, for people to read.
//!
//! `r` names a varying value, `s` a slot and `c` a column.

use std::fmt::{self, Display, Formatter};

use super::plan::{
    Control, Counter, Elements, LaneInst, Operand, Place, Plan, Region, Routine, Scalar, Slot,
    Step, Sum, Uniform, Words,
};

impl Display for Plan {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Printer { f, depth: 0 }.steps(&self.steps)
    }
}

struct Printer<'a, 'f> {
    f: &'a mut Formatter<'f>,
    depth: usize,
}

fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

fn lowercase(name: impl fmt::Debug) -> String {
    format!("{name:?}").to_lowercase()
}

impl Printer<'_, '_> {
    fn line(&mut self, text: impl Display) -> fmt::Result {
        writeln!(self.f, "{:1$}{text}", "", 2 * self.depth)
    }

    fn nested(
        &mut self,
        head: impl Display,
        body: impl FnOnce(&mut Self) -> fmt::Result,
    ) -> fmt::Result {
        self.line(format_args!("{head} {{"))?;
        self.depth += 1;
        body(self)?;
        self.depth -= 1;
        self.line("}")
    }

    fn steps(&mut self, steps: &[Step]) -> fmt::Result {
        steps.iter().try_for_each(|step| {
            let head = match step {
                Step::Scalar(scalar) => return self.line(scalar),
                Step::Lanes(insts) => return self.nested("lanes", |this| this.insts(insts)),
                Step::Call(call) => {
                    let name = match &call.routine {
                        Routine::Unary(function) => function.name().to_owned(),
                        Routine::Binary(function) => function.name().to_owned(),
                        Routine::Evaluate(op) => op.to_string(),
                        Routine::Scatter { array, .. } => format!("scatter {array}"),
                    };
                    return self.line(format_args!(
                        "{} = call {name} {}",
                        list(&call.results),
                        list(&call.args)
                    ));
                }
                Step::Repeat(counter, _) => counter.to_string(),
                Step::When(cond, _) => format!("if {cond}"),
                Step::Guard(region) => format!("if any {region}"),
                Step::While { index, start, region, .. } => {
                    format!("loop {index} from {start} while any {region}")
                }
            };
            self.nested(head, |this| this.steps(step.body().map_or(&[], |body| body)))
        })
    }

    fn insts(&mut self, insts: &[LaneInst]) -> fmt::Result {
        let under =
            |mask: &Option<Operand>| mask.map(|mask| format!(" where {mask}")).unwrap_or_default();
        insts.iter().try_for_each(|inst| match inst {
            LaneInst::Op { dst, op, args } => {
                self.line(format_args!("{dst} = {} {}", lowercase(op), list(args)))
            }
            LaneInst::Load { dst, from } => self.line(format_args!("{dst} = {from}")),
            LaneInst::Store { to, value, mask } => {
                self.line(format_args!("{to} = {value}{}", under(mask)))
            }
            LaneInst::LookUp { dst, array, index, shift, .. } => {
                self.line(format_args!("{dst} = look up {array}[{index}{shift:+}]"))
            }
            LaneInst::Flag { lanes } => self.line(format_args!("flag {lanes}")),
            LaneInst::Test { value, mask } => {
                self.line(format_args!("flag unless finite {value}{}", under(mask)))
            }
            LaneInst::Scalar(scalar) => self.line(scalar),
            LaneInst::Nest(nest) => {
                let mut head = match nest.control {
                    Control::Repeat(counter) => counter.to_string(),
                    Control::If(cond) => format!("if any {cond}"),
                };
                if !nest.carried.is_empty() {
                    let inits = list(
                        nest.carried
                            .iter()
                            .map(|carry| format!("{} = {}", carry.param, carry.init)),
                    );
                    head = format!(
                        "{} = {head} with {inits}",
                        list(nest.carried.iter().map(|carry| carry.result))
                    );
                }
                self.nested(head, |this| {
                    this.insts(&nest.body)?;
                    let nexts = list(nest.carried.iter().map(|carry| carry.next));
                    if nexts.is_empty() { Ok(()) } else { this.line(format_args!("next {nexts}")) }
                })
            }
        })
    }
}

macro_rules! display {
    ($($type:ty: |$this:ident| $text:expr;)*) => {$(
        impl Display for $type {
            fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
                let $this = self;
                f.write_str(&$text)
            }
        }
    )*};
}

display! {
    Slot: |slot| format!("s{}", slot.0);
    // A word has no type here, but no usual Int has the bits of a usual float.
    Uniform: |uniform| match *uniform {
        Uniform::Slot(slot) => slot.to_string(),
        Uniform::Const(word) if f64::from_bits(word).is_normal() => format!("{:?}", f64::from_bits(word)),
        Uniform::Const(word) if (word as i64).unsigned_abs() < 1 << 52 => (word as i64).to_string(),
        Uniform::Const(word) => format!("{word:#x}"),
    };
    Operand: |operand| match operand {
        Operand::Uniform(uniform) => uniform.to_string(),
        Operand::Varying(reg) => reg.to_string(),
    };
    Sum: |sum| {
        let terms = sum.terms.iter().map(|(slot, factor)| format!("{factor}*{slot} + "));
        terms.chain([sum.offset.to_string()]).collect::<String>()
    };
    Words: |words| match words {
        Words::Table(words) => format!("table({})", words.len()),
        Words::Slots(first) => format!("{first}.."),
        Words::Outside(words) => format!("array@{words}"),
    };
    Elements: |elements| match elements {
        Elements::Shared(words) => words.to_string(),
        Elements::Columns(first) => format!("c{first}.."),
    };
    Place: |place| match place {
        Place::Column(column) => format!("c{column}"),
        Place::Element { array, index } => format!("c{}[{index}]", array.start),
        Place::Run { array, index } => format!("{array}[{index} ..]"),
        Place::Home(reg) => format!("home({reg})"),
    };
    Counter: |counter| format!("loop {} in {}..{}", counter.index, counter.start, counter.end);
    Region: |region| match &region.packing {
        None => region.mask.to_string(),
        Some(packing) => {
            let columns: usize = packing.columns.iter().map(|columns| columns.len()).sum();
            format!("{}, packing {columns} columns", region.mask)
        }
    };
    Scalar: |scalar| match scalar {
        Scalar::Op { dst, op, args, failed } => {
            let failed = failed.map(|failed| format!(", {failed}")).unwrap_or_default();
            format!("{dst}{failed} = {op} {}", list(args.iter().map(|arg| arg.0)))
        }
        Scalar::Sum { dst, sum } => format!("{dst} = {sum}"),
        Scalar::Assign(pairs) => {
            format!("{} = {}", list(pairs.iter().map(|pair| pair.0)), list(pairs.iter().map(|pair| pair.1)))
        }
        Scalar::Clamp { dst, index, len } => format!("{dst} = clamp {index} below {len}"),
        Scalar::Load { dst, array, index } => format!("{dst} = {array}[{index}]"),
        Scalar::Store { array, index, value } => format!("{array}..[{index}] = {value}"),
    };
}
