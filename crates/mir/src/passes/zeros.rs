//! Drops additions of zero and products with it, where the sign of a zero cannot show.
//!
//! `x + 0.0` differs from `x`, and `x * 0.0` from `0.0`, only in the sign of a zero. That sign is
//! lost in a magnitude, a comparison, a divisor or a sum that starts from zero, and spreads only to
//! other zeros on its way there. Complex numbers and sparse matrices are the usual sources.

use cranelift_entity::EntitySet;
use gcl_runtime::math::{Binary, Unary};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::program::walk_mut;
use crate::{Block, Entity, Inst, Op, Output, Program, Ty, Value, walk};

/// Returns whether any operation was changed.
pub fn drop_zeros(program: &mut Program, block: &mut Block, outputs: &[Output]) -> bool {
    let is_zero = |program: &Program, value| {
        program.ty(value) == Ty::F64 && program.word(value).is_some_and(|word| word << 1 == 0)
    };
    let has_zero = |inst: &Inst| {
        matches!(inst, Inst::Op { op: Op::FAdd | Op::FSub | Op::FMul | Op::Fma, args, .. }
            if args.iter().any(|&arg| is_zero(program, arg)))
    };
    if !crate::contains(block, has_zero) {
        return false;
    }
    let signs = Signs::of(program, block, outputs);
    let (mut vanished, mut changed) = (EntitySet::new(), false);
    walk_mut(block, &mut |inst| {
        let Inst::Op { dst, op, args, site } = inst else { return };
        let is_zero = |arg: &Value| is_zero(program, *arg) || vanished.contains(*arg);
        let zeros = [0, 1, 2].map(|at| args.get(at).is_some_and(is_zero));
        let same = match (*op, zeros) {
            (Op::FAdd | Op::FSub, [_, true, _]) if signs.stays_plus(program, args[0]) => args[0],
            (Op::FAdd, [true, ..]) if signs.stays_plus(program, args[1]) => args[1],
            _ if signs.matters(*dst) => return,
            (Op::FAdd | Op::FSub, [_, true, _]) | (Op::FMul, [true, ..]) => args[0],
            (Op::FAdd, [true, ..]) | (Op::FMul, [_, true, _]) => args[1],
            (Op::Fma, [true, ..] | [_, true, _]) => args[2],
            (Op::FSub, [true, ..]) => {
                (*op, *args, *site, changed) = (Op::FNeg, args[1..].into(), None, true);
                return;
            }
            (Op::Fma, [_, _, true]) => {
                (*op, *args, changed) = (Op::FMul, args[..2].into(), true);
                return;
            }
            _ => return,
        };
        if is_zero(&same) {
            vanished.insert(*dst);
        }
        (*op, *args, *site) = (Op::Select, [program.boolean(true), same, same][..].into(), None);
        changed = true;
    });
    changed
}

/// What is known of the signs that values have when they are zero.
#[derive(Default)]
pub struct Signs {
    /// The results that are never −0.
    plus: EntitySet<Value>,
    mattering: EntitySet<Value>,
}

impl Signs {
    pub fn of(program: &Program, block: &[Inst], outputs: &[Output]) -> Signs {
        let (mut signs, mut pending) = (Signs::default(), Vec::new());
        // The values from which each takes the sign of its zero.
        let mut sources = FxHashMap::<Value, SmallVec<[Value; 3]>>::default();
        pending.extend(outputs.iter().filter_map(|output| match output.source {
            Entity::Value(value) => Some(value),
            Entity::Array(_) => None,
        }));
        walk(block, &mut |inst| match inst {
            Inst::Op { dst, op, args, .. } => match signs.sources(program, *dst, *op, args) {
                Some(from) => _ = sources.insert(*dst, from.into()),
                None => pending.extend(args),
            },
            Inst::Store { value, .. } => pending.push(*value),
            Inst::If(it) => {
                let sides = it.then.yields.iter().zip(&it.otherwise.yields);
                let sides = sides.map(|(a, b)| [*a, *b][..].into());
                sources.extend(it.results.iter().copied().zip(sides));
            }
            Inst::Loop(it) => {
                for carry in &it.carried {
                    let from = SmallVec::from_slice(&[carry.init, carry.next]);
                    sources.extend([carry.param, carry.result].map(|value| (value, from.clone())));
                }
            }
            Inst::Require { .. } | Inst::Load { .. } => {}
        });
        while let Some(value) = pending.pop() {
            signs.mattering.insert(value);
            pending.extend(sources.remove(&value).unwrap_or_default());
        }
        signs
    }

    /// Whether the sign of a value can show even when it is zero.
    pub fn matters(&self, value: Value) -> bool {
        self.mattering.contains(value)
    }

    fn is_plus(&self, program: &Program, value: Value) -> bool {
        self.plus.contains(value) || program.word(value).is_some_and(|word| word != 1 << 63)
    }

    /// A value whose sign does not matter may be rewritten, and be −0 after all.
    fn stays_plus(&self, program: &Program, value: Value) -> bool {
        self.is_plus(program, value) && (self.matters(value) || !self.plus.contains(value))
    }

    /// `None` if the sign of a zero operand can show in more than that of a zero result.
    fn sources<'a>(
        &mut self,
        program: &Program,
        dst: Value,
        op: Op,
        args: &'a [Value],
    ) -> Option<&'a [Value]> {
        // A sum is −0 only if both terms are.
        let deciding = match op {
            Op::FAdd => args.iter().position(|&arg| self.is_plus(program, arg)),
            Op::FSub => self.is_plus(program, args[0]).then_some(0),
            _ => None,
        };
        if let Some(at) = deciding {
            self.plus.insert(dst);
            return Some(&args[at..=at]);
        }
        Some(match op {
            Op::FAbs | Op::FCmp(_) | Op::ToInt | Op::Binary(Binary::Hypot) => &[],
            Op::Unary(
                Unary::Exp | Unary::Cos | Unary::Cosh | Unary::Ln | Unary::Log2 | Unary::Log10,
            ) => &[],
            Op::FMul if args[0] == args[1] => &[],
            Op::Binary(Binary::Div) => &args[..1],
            Op::FAdd | Op::FSub | Op::FMul | Op::Fma | Op::FNeg | Op::FMin | Op::FMax => args,
            Op::Select | Op::Unary(_) => args,
            _ => return None,
        })
    }
}
