//! Ints as linear forms in loop indexes, and the spans that they cannot leave.
//!
//! Memory safety rests on the spans, so they trust no check and no promise: an input, a carried
//! value and an element of a scratch array may hold any number. Forms wrap, as native code does.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::loops::LONGEST_COUNTED;
use crate::interval::{self, Interval, Ints};
use crate::{Array, Inst, Loop, Op, Program, Ty, Value};

/// A sum of more terms than this is a term of its own.
const MAX_TERMS: usize = 6;

/// Batches multiply and divide Ints as floats, which is exact within this range.
const WIDEST: Ints = Ints { low: -(1 << 50), high: 1 << 50 };

/// `offset` plus each value times its factor. The values ascend, and no factor is zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Linear {
    pub terms: SmallVec<[(Value, i64); 2]>,
    pub offset: i64,
}

/// How a subscript moves from one pass of a loop to the next.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stride {
    /// The terms that no pass changes.
    pub fixed: SmallVec<[(Value, i64); 2]>,
    /// The factor of the loop's index.
    pub step: i64,
    /// The span of all the rest.
    pub within: Ints,
}

#[derive(Default)]
pub struct Subscripts {
    forms: FxHashMap<Value, Linear>,
    spans: FxHashMap<Value, Ints>,
    /// The order in which the computed Ints are defined.
    order: FxHashMap<Value, u32>,
    tables: FxHashMap<Array, Ints>,
}

impl Subscripts {
    pub fn of(program: &Program) -> Subscripts {
        let mut subscripts = Subscripts::default();
        program.decls.values().for_each(|decl| subscripts.block(program, &decl.body));
        subscripts
    }

    /// The facts of one block, in which values from outside are unknown.
    pub fn within(program: &Program, block: &[Inst]) -> Subscripts {
        let mut subscripts = Subscripts::default();
        subscripts.block(program, block);
        subscripts
    }

    /// Whether `value` is a sum or a multiple of other values.
    pub fn is_derived(&self, value: Value) -> bool {
        self.forms.contains_key(&value)
    }

    pub fn form(&self, program: &Program, value: Value) -> Linear {
        match (program.word(value), self.forms.get(&value)) {
            (Some(word), _) => Linear { terms: SmallVec::new(), offset: word as i64 },
            (None, Some(form)) => form.clone(),
            (None, None) => Linear { terms: smallvec![(value, 1)], offset: 0 },
        }
    }

    pub fn span(&self, program: &Program, value: Value) -> Ints {
        let constant = program.word(value).map(|word| Ints::point(word as i64));
        constant.or_else(|| self.spans.get(&value).copied()).unwrap_or(Ints::ALL)
    }

    /// Whether `index` lies in `0..len`, whatever has failed.
    pub fn is_below(&self, program: &Program, index: Value, len: u32) -> bool {
        let span = self.span(program, index);
        span.low >= 0 && span.high < len.into()
    }

    /// The most passes of a loop that has no exit and a bounded end. It may go on after a failure.
    pub fn most_passes(&self, program: &Program, it: &Loop) -> Option<i64> {
        let passes = self.span(program, it.end).high.saturating_sub(it.start);
        (it.exit.is_none() && passes <= LONGEST_COUNTED).then_some(passes.max(0))
    }

    /// The stride of a subscript that stands inside the loop with this `index`.
    pub fn stride(&self, program: &Program, subscript: Value, index: Value) -> Option<Stride> {
        let Linear { terms, offset } = self.form(program, subscript);
        let mut stride = Stride { fixed: SmallVec::new(), step: 0, within: Ints::point(offset) };
        let entry = self.order.get(&index)?;
        for (value, factor) in terms {
            if value == index {
                stride.step = factor;
            } else if self.order.get(&value).is_some_and(|defined| defined > entry) {
                stride.within = sum(stride.within, self.span(program, value), factor)?;
            } else {
                stride.fixed.push((value, factor));
            }
        }
        Some(stride)
    }

    fn block(&mut self, program: &Program, block: &[Inst]) {
        for inst in block {
            match inst {
                Inst::Op { dst, op, args, .. } if program.ty(*dst) == Ty::I64 => {
                    self.operation(program, *dst, *op, args)
                }
                Inst::Load { dst, array, .. } if program.ty(*dst) == Ty::I64 => {
                    if let Some(words) = program.table(*array) {
                        let spans = words.iter().map(|word| Ints::point(*word as i64));
                        let hull = || spans.reduce(Ints::hull).unwrap_or(Ints::ALL);
                        let span = *self.tables.entry(*array).or_insert_with(hull);
                        self.set_span(*dst, span);
                    }
                }
                Inst::Loop(it) => {
                    let last = self.span(program, it.end).high.saturating_sub(1).max(it.start);
                    self.spans.insert(it.index, Ints { low: it.start, high: last });
                    self.define(program, it.index);
                    it.carried.iter().for_each(|carry| self.define(program, carry.param));
                }
                Inst::Op { .. }
                | Inst::Load { .. }
                | Inst::Require { .. }
                | Inst::Store { .. }
                | Inst::If(_) => {}
            }
            inst.blocks().for_each(|nested| self.block(program, nested));
            inst.defines(|value| self.define(program, value));
        }
    }

    fn define(&mut self, program: &Program, value: Value) {
        if program.ty(value) == Ty::I64 {
            self.order.insert(value, self.order.len() as u32);
        }
    }

    fn set_span(&mut self, value: Value, span: Ints) {
        if WIDEST.hull(span) == WIDEST {
            self.spans.insert(value, span);
        }
    }

    fn operation(&mut self, program: &Program, dst: Value, op: Op, args: &[Value]) {
        let form = |at: usize| self.form(program, args[at]);
        let factor = |at: usize| program.word(args[at]).map(|word| word as i64);
        let linear = match op {
            Op::IAdd => Some(form(0).plus(&form(1), 1)),
            Op::ISub => Some(form(0).plus(&form(1), -1)),
            Op::INeg => Some(Linear::default().plus(&form(0), -1)),
            Op::IMul => [(0, 1), (1, 0)]
                .into_iter()
                .find_map(|(a, b)| Some(Linear::default().plus(&form(a), factor(b)?))),
            _ => None,
        };
        self.forms
            .extend(linear.filter(|form| form.terms.len() <= MAX_TERMS).map(|form| (dst, form)));

        let spans: SmallVec<[Ints; 3]> = args.iter().map(|arg| self.span(program, *arg)).collect();
        let span = match op {
            Op::Select => spans[1].hull(spans[2]),
            Op::IMul | Op::IDiv | Op::IRem
                if spans.iter().any(|span| WIDEST.hull(*span) != WIDEST) =>
            {
                return;
            }
            Op::IAdd
            | Op::ISub
            | Op::INeg
            | Op::IMul
            | Op::IDiv
            | Op::IRem
            | Op::IMin
            | Op::IMax => {
                let args: SmallVec<[Interval; 3]> = spans.into_iter().map(Interval::Int).collect();
                let inference = interval::infer(op, &args);
                if !inference.never_fails {
                    return;
                }
                inference.range.as_ints()
            }
            _ => return,
        };
        // One end is enough for a minimum or a maximum, which cannot overflow.
        if matches!(op, Op::IMin | Op::IMax) {
            self.spans.insert(dst, span);
        } else {
            self.set_span(dst, span);
        }
    }
}

impl Linear {
    /// `self + other * factor`.
    fn plus(mut self, other: &Linear, factor: i64) -> Linear {
        self.offset = self.offset.wrapping_add(other.offset.wrapping_mul(factor));
        for &(value, own) in &other.terms {
            let added = own.wrapping_mul(factor);
            match self.terms.binary_search_by_key(&value, |term| term.0) {
                Ok(at) => self.terms[at].1 = self.terms[at].1.wrapping_add(added),
                Err(at) => self.terms.insert(at, (value, added)),
            }
        }
        self.terms.retain(|term| term.1 != 0);
        self
    }
}

impl Stride {
    /// The stride that covers both, if they differ only within a pass.
    pub fn join(&self, other: &Stride) -> Option<Stride> {
        (self.fixed == other.fixed && self.step == other.step)
            .then(|| Stride { within: self.within.hull(other.within), ..self.clone() })
    }

    /// Whether no two passes reach the same element.
    pub fn parts_passes(&self) -> bool {
        self.within.high.abs_diff(self.within.low) < self.step.unsigned_abs()
    }

    /// Whether the two never reach the same element while the loop's index runs over `indexes`.
    pub fn avoids(&self, other: &Stride, indexes: Ints) -> bool {
        let [ours, theirs] = [self, other].map(|stride| sum(stride.within, indexes, stride.step));
        self.fixed == other.fixed && ours.zip(theirs).is_some_and(|(a, b)| !a.overlaps(b))
    }
}

/// `base + span * factor`, unless that can overflow.
fn sum(base: Ints, span: Ints, factor: i64) -> Option<Ints> {
    let (a, b) = (span.low.checked_mul(factor)?, span.high.checked_mul(factor)?);
    Some(Ints { low: base.low.checked_add(a.min(b))?, high: base.high.checked_add(a.max(b))? })
}
