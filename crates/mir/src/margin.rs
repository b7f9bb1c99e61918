//! Margins: for a Bool, a float that is not negative where it holds, and not positive elsewhere.
//!
//! `a <= b` has `b - a`, `&&` the lesser of its parts, `||` the greater and `!` the opposite. A margin
//! follows its Bool through branches, loops and arrays. What is stored is half of it, which cannot
//! overflow, so no margin can fail. A Bool that no comparison reaches has the extreme floats.

use rustc_hash::FxHashSet;

use crate::derivative::activity;
use crate::{
    Array, Block, Builder, Carry, Cmp, Entity, If, Inst, Op, Program, Tangents, Ty, Value, walk,
};

/// Adds what computes half the margin of each of `conditions`, which are Bools or arrays of them.
/// Gives `None` for one that no comparison reaches.
pub fn with_margins(program: &mut Program, conditions: &[Entity]) -> Vec<Option<Entity>> {
    let mut decls = std::mem::take(&mut program.decls);
    let (mut edges, mut comparisons) = (Vec::new(), Vec::new());
    for decl in decls.values() {
        walk(&decl.body, &mut |inst| match inst {
            Inst::Op { dst, op, .. } if has_margin(*op) => comparisons.push(Entity::Value(*dst)),
            _ => flows(program, inst, &mut |from, to| edges.push((from, to))),
        });
    }
    let is_bool = |entity| match entity {
        Entity::Value(value) => program.ty(value) == Ty::Bool,
        Entity::Array(array) => program.arrays[array].ty == Ty::Bool,
    };
    edges.retain(|&(from, to)| is_bool(from) && is_bool(to));
    let active = activity::connected(edges, comparisons, conditions);
    let mut pass = Pass { program, active, margins: Tangents::default() };
    decls.values_mut().for_each(|decl| pass.block(&mut decl.body));
    let margins =
        conditions.iter().map(|condition| pass.margins.0.get(condition).copied()).collect();
    program.decls = decls;
    margins
}

/// Equality of integers is mostly that of labels, which are no nearer for being neighbours.
fn has_margin(op: Op) -> bool {
    matches!(op, Op::FCmp(_) | Op::ICmp(Cmp::Lt | Cmp::Le | Cmp::Gt | Cmp::Ge))
}

/// A margin flows as a tangent does, and also from every operand and from a condition that chooses
/// a constant.
fn flows(program: &Program, inst: &Inst, flow: &mut impl FnMut(Entity, Entity)) {
    activity::flows(inst, flow);
    let mut link = |from: Value, to: Value| flow(Entity::Value(from), Entity::Value(to));
    match inst {
        Inst::Op { dst, args, .. } => args.iter().for_each(|&arg| link(arg, *dst)),
        Inst::If(choice) => {
            for (at, &result) in choice.results.iter().enumerate() {
                let sides = [choice.then.yields[at], choice.otherwise.yields[at]];
                if sides.iter().any(|&side| program.word(side).is_some()) {
                    link(choice.cond, result);
                }
            }
        }
        Inst::Require { .. } | Inst::Load { .. } | Inst::Store { .. } | Inst::Loop(_) => {}
    }
}

struct Pass<'a> {
    program: &'a mut Program,
    active: FxHashSet<Entity>,
    /// A margin goes with its Bool as a tangent does with its number.
    margins: Tangents,
}

impl Pass<'_> {
    fn block(&mut self, block: &mut Block) {
        for mut inst in std::mem::take(block) {
            let mut after = Block::new();
            match &mut inst {
                Inst::Op { dst, op, args, .. } if self.is_active(*dst) => {
                    let margin = self.of_op(&mut after, *op, args, *dst);
                    self.margins.seed(Entity::Value(*dst), Entity::Value(margin));
                }
                &mut Inst::Load { dst, array, index } if self.is_active(dst) => {
                    let array = self.shadow(array).expect("a load has the margin of its array");
                    after.push(Inst::Load { dst: self.fresh(dst), array, index });
                }
                &mut Inst::Store { array, index, value } => {
                    if let Some(array) = self.shadow(array) {
                        let value = self.of(&mut after, value);
                        after.push(Inst::Store { array, index, value });
                    }
                }
                Inst::If(choice) => self.branch(choice),
                Inst::Loop(repeat) => {
                    let mut carried = repeat.carried.clone();
                    carried.retain(|carry| {
                        self.is_active(carry.param) || self.is_active(carry.result)
                    });
                    let params =
                        Vec::from_iter(carried.iter().map(|carry| self.fresh(carry.param)));
                    self.block(&mut repeat.body);
                    for (carry, param) in carried.into_iter().zip(params) {
                        let (init, next) =
                            (self.of(block, carry.init), self.of(&mut repeat.body, carry.next));
                        repeat.carried.push(Carry {
                            param,
                            init,
                            next,
                            result: self.fresh(carry.result),
                        });
                    }
                }
                Inst::Op { .. } | Inst::Require { .. } | Inst::Load { .. } => {}
            }
            block.push(inst);
            block.append(&mut after);
        }
    }

    /// A result has the margin of the side taken. If one side is a constant, the branch is an `&&`
    /// or an `||` with its condition.
    fn branch(&mut self, choice: &mut If) {
        self.block(&mut choice.then.body);
        self.block(&mut choice.otherwise.body);
        for at in (0..choice.results.len())
            .filter(|&at| self.is_active(choice.results[at]))
            .collect::<Vec<_>>()
        {
            let sides = [choice.then.yields[at], choice.otherwise.yields[at]];
            for (side, is_then) in [(&mut choice.then, true), (&mut choice.otherwise, false)] {
                let margin = self.of_side(&mut side.body, choice.cond, sides, is_then);
                side.yields.push(margin);
            }
            choice.results.push(self.fresh(choice.results[at]));
        }
    }

    fn of_side(
        &mut self,
        block: &mut Block,
        cond: Value,
        sides: [Value; 2],
        is_then: bool,
    ) -> Value {
        let own = self.of(block, sides[usize::from(!is_then)]);
        let constants = sides.map(|side| self.program.word(side));
        let Some(fixed) =
            constants.iter().position(Option::is_some).filter(|_| constants[0] != constants[1])
        else {
            return own;
        };
        // How far the condition is from choosing the constant, with the sign of the constant.
        let (is_true, mut choice) = (constants[fixed] == Some(1), self.of(block, cond));
        if is_true != (fixed == 0) {
            choice = self.op(block, Op::FNeg, &[choice]);
        }
        match is_then == (fixed == 0) {
            true => choice,
            false => self.op(block, if is_true { Op::FMax } else { Op::FMin }, &[choice, own]),
        }
    }

    fn of_op(&mut self, block: &mut Block, op: Op, args: &[Value], result: Value) -> Value {
        if let Op::FCmp(cmp) | Op::ICmp(cmp) = op {
            let half = self.program.float(0.5);
            let [left, right] = [args[0], args[1]].map(|side| {
                let side =
                    if op == Op::FCmp(cmp) { side } else { self.op(block, Op::ToFloat, &[side]) };
                self.op(block, Op::FMul, &[side, half])
            });
            return match cmp {
                Cmp::Lt | Cmp::Le => self.op(block, Op::FSub, &[right, left]),
                Cmp::Gt | Cmp::Ge => self.op(block, Op::FSub, &[left, right]),
                Cmp::Eq | Cmp::Ne => {
                    let gap = self.op(block, Op::FSub, &[left, right]);
                    let gap = self.op(block, Op::FAbs, &[gap]);
                    if cmp == Cmp::Ne { gap } else { self.op(block, Op::FNeg, &[gap]) }
                }
            };
        }
        if op == Op::Select {
            let [then, otherwise] =
                [true, false].map(|side| self.of_side(block, args[0], [args[1], args[2]], side));
            return self.op(block, Op::Select, &[args[0], then, otherwise]);
        }
        let margins = Vec::from_iter(args.iter().map(|&arg| self.of(block, arg)));
        match op {
            Op::And => self.op(block, Op::FMin, &margins),
            Op::Or => self.op(block, Op::FMax, &margins),
            Op::Not => self.op(block, Op::FNeg, &margins),
            Op::Xor => {
                let sizes = [0, 1].map(|at| self.op(block, Op::FAbs, &[margins[at]]));
                let least = self.op(block, Op::FMin, &sizes);
                let opposite = self.op(block, Op::FNeg, &[least]);
                self.op(block, Op::Select, &[result, least, opposite])
            }
            _ => margins[0],
        }
    }

    fn op(&mut self, block: &mut Block, op: Op, args: &[Value]) -> Value {
        Builder::new(self.program, block).unchecked(op, args)
    }

    fn of(&mut self, block: &mut Block, value: Value) -> Value {
        if let Some(margin) = self.margins.value(value) {
            return margin;
        }
        let extremes = [f64::MAX, f64::MIN].map(|x| self.program.float(x));
        match self.program.word(value) {
            Some(word) => extremes[usize::from(word == 0)],
            None => self.op(block, Op::Select, &[value, extremes[0], extremes[1]]),
        }
    }

    fn is_active(&self, value: Value) -> bool {
        self.active.contains(&Entity::Value(value))
    }

    fn fresh(&mut self, value: Value) -> Value {
        let margin = self.program.fresh(Ty::F64);
        self.margins.seed(Entity::Value(value), Entity::Value(margin));
        margin
    }

    fn shadow(&mut self, array: Array) -> Option<Array> {
        self.margins.shadow(self.program, &self.active, array)
    }
}
