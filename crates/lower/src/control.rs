//! Branches and loops, and the `if` and `match` built from them.
//!
//! Nesting in MIR follows nesting in the source, plus the logarithm of the number of arms.

use std::mem;
use std::ops::Range;

use gcl_graph::{Arm, ExprId};
use gcl_mir::{Cmp, Inst, Op, OpenLoop, Value};

use crate::Form;
use crate::error::{MAX_PASSES, Problem, Result};
use crate::lowerer::Lowerer;
use crate::memory::{Place, scalars};

/// The most arms of an `if` that become nested branches.
const MAX_NESTED_ARMS: usize = 4;

/// The scalars that a branch or a loop's pass hands on.
pub(crate) type Yields = Result<Vec<Value>>;

impl Lowerer<'_> {
    /// `if`. With a place the value is written there; without one its scalars are returned.
    pub fn conditional(
        &mut self,
        arms: &[(ExprId, ExprId)],
        otherwise: ExprId,
        place: Option<&Place>,
    ) -> Yields {
        if arms.len() > MAX_NESTED_ARMS {
            let chosen = self.first_true(arms)?;
            return self.switch(chosen, 0..arms.len() as u32 + 1, &|this, arm| {
                this.arm(arms.get(arm).map_or(otherwise, |arm| arm.1), place)
            });
        }
        let Some((&(cond, value), rest)) = arms.split_first() else {
            return self.arm(otherwise, place);
        };
        let cond = self.scalar(cond)?;
        self.branch(cond, |this, holds| {
            if holds { this.arm(value, place) } else { this.conditional(rest, otherwise, place) }
        })
    }

    /// `match`, with the same choice of results as [`Self::conditional`].
    pub fn matching(&mut self, scrutinee: ExprId, arms: &[Arm], place: Option<&Place>) -> Yields {
        let (layout, value) = (self.layout(scrutinee)?, self.value(scrutinee)?);
        let tag = if arms.len() > 1 { value[0].scalar() } else { self.code.int(0) };
        self.switch(tag, 0..arms.len() as u32, &|this, arm| {
            if let Form::Union { constructors, .. } = &layout.form {
                for &(field, local) in &arms[arm].bindings {
                    this.locals[local] = value[constructors[arm][field as usize].leaves()].to_vec();
                }
            }
            this.arm(arms[arm].body, place)
        })
    }

    fn arm(&mut self, body: ExprId, place: Option<&Place>) -> Yields {
        match place {
            Some(place) => self.fill(body, place).map(|()| Vec::new()),
            None => Ok(scalars(&self.value(body)?)),
        }
    }

    /// The number of the first arm whose condition holds, or the number of arms.
    fn first_true(&mut self, arms: &[(ExprId, ExprId)]) -> Result<Value> {
        let mut chosen = self.code.int(0);
        for (number, &(cond, _)) in (0..).zip(arms) {
            let reached = self.code.compare(chosen, Cmp::Eq, number);
            chosen = self.branch(reached, |this, reached| {
                if !reached {
                    return Ok(vec![chosen]);
                }
                let args = [this.scalar(cond)?, this.code.int(number), this.code.int(number + 1)];
                Ok(vec![this.code.op(Op::Select, &args)])
            })?[0];
        }
        Ok(chosen)
    }

    /// Runs the case numbered `tag`, found by halving.
    fn switch(
        &mut self,
        tag: Value,
        cases: Range<u32>,
        case: &dyn Fn(&mut Self, usize) -> Yields,
    ) -> Yields {
        if cases.len() == 1 {
            return case(self, cases.start as usize);
        }
        let middle = cases.start.midpoint(cases.end);
        let below = self.code.compare(tag, Cmp::Lt, middle);
        self.branch(below, |this, below| {
            this.switch(tag, if below { cases.start..middle } else { middle..cases.end }, case)
        })
    }

    /// Runs `side` for the value that `cond` has.
    pub fn branch(&mut self, cond: Value, side: impl Fn(&mut Self, bool) -> Yields) -> Yields {
        if let Some(word) = self.code.program.word(cond) {
            return side(self, word != 0);
        }
        let mut build = |holds| {
            let open = self.code.open_branch();
            let (yields, passes) = self.counting_passes(|this| side(this, holds))?;
            Ok((self.code.close_branch(open, yields), passes))
        };
        let ((then, then_passes), (otherwise, other_passes)) = (build(true)?, build(false)?);
        self.count_passes(then_passes.max(other_passes))?;
        Ok(self.code.branch(cond, then, otherwise))
    }

    /// As [`Self::branch`], for a condition that only unusual numbers meet.
    pub fn rare_branch(&mut self, cond: Value, side: impl Fn(&mut Self, bool) -> Yields) -> Yields {
        let results = self.branch(cond, side)?;
        if let Some(Inst::If(it)) = self.code.block.last_mut() {
            it.is_rare |= it.cond == cond;
        }
        Ok(results)
    }

    /// Runs `act` if `cond` holds.
    pub fn when(&mut self, cond: Value, act: impl Fn(&mut Self) -> Result<()>) -> Result<()> {
        self.branch(cond, |this, holds| this.one_side(holds, &act)).map(drop)
    }

    pub fn unless(&mut self, cond: Value, act: impl Fn(&mut Self) -> Result<()>) -> Result<()> {
        self.branch(cond, |this, holds| this.one_side(!holds, &act)).map(drop)
    }

    /// As [`Self::when`], in a [`Self::rare_branch`].
    pub fn when_rare(&mut self, cond: Value, act: impl Fn(&mut Self) -> Result<()>) -> Result<()> {
        self.rare_branch(cond, |this, holds| this.one_side(holds, &act)).map(drop)
    }

    fn one_side(&mut self, is_taken: bool, act: impl Fn(&mut Self) -> Result<()>) -> Yields {
        if is_taken { act(self).map(|()| Vec::new()) } else { Ok(Vec::new()) }
    }

    /// Runs `trial` so that it does not fail, and skips the bounds and asserts within it. Gives
    /// what it yields, and whether that has a meaning. See [`gcl_mir::attempt`].
    pub fn attempt(
        &mut self,
        trial: impl FnOnce(&mut Self) -> Yields,
    ) -> Result<(Vec<Value>, Value)> {
        let (open, was_trial) = (self.code.open_branch(), mem::replace(&mut self.in_trial, true));
        let yields = trial(self)?;
        self.in_trial = was_trial;
        let mut body = self.code.close_branch(open, Vec::new()).body;
        let ok = gcl_mir::attempt(&mut self.code.program, &mut body);
        self.code.block.append(&mut body);
        Ok((yields, ok))
    }

    /// An attempt that yields nothing. Gives whether it went well.
    pub fn succeeds(&mut self, trial: impl FnOnce(&mut Self) -> Result<()>) -> Result<Value> {
        Ok(self.attempt(|this| trial(this).map(|()| Vec::new()))?.1)
    }

    /// A loop over `0..end`, where `end` is at most `most`.
    pub fn repeat_at_most(
        &mut self,
        (end, most): (Value, u32),
        inits: &[Value],
        pass: impl FnOnce(&mut Self, Value, &[Value]) -> Yields,
    ) -> Yields {
        let (open, nexts) = self.loop_body((0, end), most.into(), inits, pass)?;
        Ok(self.code.close_loop(open, &nexts, None))
    }

    /// A loop over `start..end`. `pass` takes the index and the carried values, and gives the next.
    pub fn repeat(
        &mut self,
        (start, end): (i64, Value),
        inits: &[Value],
        pass: impl FnOnce(&mut Self, Value, &[Value]) -> Yields,
    ) -> Yields {
        let count = self.code.program.word(end).map_or(1, |end| (end as i64 - start).max(0) as u64);
        let (open, nexts) = self.loop_body((start, end), count, inits, pass)?;
        Ok(self.code.close_loop(open, &nexts, None))
    }

    /// A loop over `0..end` whose `pass` gives one more value, which ends it. Returns the last
    /// carried values, and whether the loop ended that way.
    pub fn repeat_until(
        &mut self,
        end: Value,
        inits: &[Value],
        pass: impl FnOnce(&mut Self, Value, &[Value]) -> Yields,
    ) -> Result<(Vec<Value>, Value)> {
        let count = inits.len();
        let inits = [inits, &[self.code.program.boolean(false)]].concat();
        let (open, nexts) =
            self.loop_body((0, end), 1, &inits, |this, i, params| pass(this, i, &params[..count]))?;
        let results = self.code.close_loop(open, &nexts, Some(nexts[count]));
        Ok((results[..count].to_vec(), results[count]))
    }

    /// Opens a loop that counts as `count` passes towards the limit, and builds its body.
    fn loop_body(
        &mut self,
        bounds: (i64, Value),
        count: u64,
        inits: &[Value],
        pass: impl FnOnce(&mut Self, Value, &[Value]) -> Yields,
    ) -> Result<(OpenLoop, Vec<Value>)> {
        let open = self.code.open_loop(bounds, inits);
        let (nexts, inner) = self.noting_loop((open.index, bounds.1), |this| {
            this.counting_passes(|this| pass(this, open.index, &open.params))
        })?;
        self.count_passes(count.saturating_mul(inner.max(1)))?;
        Ok((open, nexts))
    }

    /// A loop over `0..len` that carries nothing.
    pub fn for_each(
        &mut self,
        len: u32,
        pass: impl FnOnce(&mut Self, Value) -> Result<()>,
    ) -> Result<()> {
        let end = self.code.int(len);
        self.repeat((0, end), &[], |this, i, _| pass(this, i).map(|()| Vec::new())).map(drop)
    }

    /// A loop over `0..len` that carries one value.
    pub fn accumulate(
        &mut self,
        len: u32,
        init: Value,
        pass: impl FnOnce(&mut Self, Value, Value) -> Result<Value>,
    ) -> Result<Value> {
        let end = self.code.int(len);
        Ok(self.repeat((0, end), &[init], |this, i, old| Ok(vec![pass(this, i, old[0])?]))?[0])
    }

    /// Gives what `build` yields, and the most passes that the loops which it builds make.
    fn counting_passes(
        &mut self,
        build: impl FnOnce(&mut Self) -> Yields,
    ) -> Result<(Vec<Value>, u64)> {
        let outer = mem::take(&mut self.passes);
        Ok((build(self)?, mem::replace(&mut self.passes, outer)))
    }

    fn count_passes(&mut self, passes: u64) -> Result<()> {
        self.passes = self.passes.saturating_add(passes);
        if self.passes > MAX_PASSES { Err(Problem::TooManyPasses) } else { Ok(()) }
    }
}
