//! The ranges of integers that are computed from loop indexes and constants alone.
//!
//! Memory safety rests on these, so they trust no check and no promise of the program's producer.

use gcl_mir::{Loop, Op, Program, Value};
use rustc_hash::FxHashMap;

/// The least and the greatest value.
type Span = (i64, i64);

#[derive(Default)]
pub struct Spans(FxHashMap<Value, Span>);

impl Spans {
    pub fn note_loop(&mut self, program: &Program, it: &Loop) {
        if let Some((_, end)) = self.get(program, it.end)
            && it.start < end
        {
            self.0.insert(it.index, (it.start, end - 1));
        }
    }

    pub fn note_op(&mut self, program: &Program, dst: Value, op: Op, args: &[Value]) {
        let apply = match op {
            Op::IAdd => i64::checked_add,
            Op::ISub => i64::checked_sub,
            Op::IMul => i64::checked_mul,
            _ => return,
        };
        let span = || {
            let ((a, b), (c, d)) = (self.get(program, args[0])?, self.get(program, args[1])?);
            let corners = [apply(a, c)?, apply(a, d)?, apply(b, c)?, apply(b, d)?];
            Some((corners.into_iter().min()?, corners.into_iter().max()?))
        };
        if let Some(span) = span() {
            self.0.insert(dst, span);
        }
    }

    /// Whether a computed value always lies in `0..len`.
    pub fn is_below(&self, value: Value, len: u32) -> bool {
        self.0.get(&value).is_some_and(|&(low, high)| low >= 0 && high < i64::from(len))
    }

    fn get(&self, program: &Program, value: Value) -> Option<Span> {
        let constant = program.word(value).map(|word| (word as i64, word as i64));
        constant.or_else(|| self.0.get(&value).copied())
    }
}
