//! Chooses, for each operation, between uniform code, lane code and a call on whole columns.

use gcl_mir::{Cmp, Op, Ty};
use gcl_runtime::math::{Binary, Unary};
use smallvec::SmallVec;

use super::whole;
use super::{ALL, NONE, Planner};
use crate::kernel::nesting;
use crate::kernel::plan::{Call, LaneOp, Operand, Place, Routine, Scalar, Uniform};
use crate::kernel::schedule::Key;

const SIGN: u64 = 1 << 63;

/// Whether a varying operation is left to a function of the runtime, wherever it stands.
pub fn needs_call(op: Op) -> bool {
    match op {
        Op::Unary(function) => !matches!(
            function,
            Unary::Sqrt | Unary::Floor | Unary::Ceil | Unary::Trunc | Unary::Round
        ),
        Op::Binary(function) => function != Binary::Div,
        Op::Time(routine) => !whole::covers(routine),
        _ => op == Op::IPow,
    }
}

impl Planner<'_> {
    /// Flags failures if the operation is `checked`, apart from those that leave a varying float
    /// non-finite: the tests for these are placed separately.
    pub(super) fn op(&mut self, op: Op, args: &[(Operand, Ty)], checked: bool) -> Operand {
        let uniform = args.iter().map(|&(arg, ty)| match arg {
            Operand::Uniform(uniform) => Some((uniform, ty)),
            Operand::Varying(_) => None,
        });
        let uniform = uniform.collect::<Option<SmallVec<[_; 4]>>>();
        if let Some(word) = uniform.as_ref().and_then(|args| fold(op, args)) {
            return Operand::constant(word);
        }
        if let Some(args) =
            uniform.filter(|_| self.nest.is_none() || nesting::is_scalar(op, checked))
        {
            let (dst, failed) = (self.storage.slot(), checked.then(|| self.storage.slot()));
            self.scalar(Scalar::Op { dst, op, args, failed });
            if let Some(failed) = failed {
                self.flag(Operand::slot(failed));
            }
            return Operand::slot(dst);
        }
        let args: SmallVec<[Operand; 4]> =
            args.iter().map(|&(arg, ty)| self.in_lanes(arg, ty)).collect();
        self.varying_op(op, &args, checked)
    }

    fn varying_op(&mut self, op: Op, args: &[Operand], checked: bool) -> Operand {
        if let Some(result) = self.with_floats(op, args) {
            return result;
        }
        let inline = !self.facts.is_runtime_wider || self.nest.is_some();
        let a = args[0];
        match op {
            Op::FAdd => self.lane(LaneOp::FAdd, args),
            Op::FSub => self.lane(LaneOp::FSub, args),
            Op::FMul => self.lane(LaneOp::FMul, args),
            Op::Fma => self.lane(LaneOp::Fma, args),
            Op::FMin => self.lane(LaneOp::FMin, args),
            Op::FMax => self.lane(LaneOp::FMax, args),
            Op::FCmp(cmp) => self.lane(LaneOp::FCmp(cmp), args),
            Op::ICmp(cmp) => self.lane(LaneOp::ICmp(cmp), args),
            Op::ToFloat => self.lane(LaneOp::ToFloat, args),
            Op::And => self.lane(LaneOp::And, args),
            Op::Or => self.lane(LaneOp::Or, args),
            Op::Xor => self.lane(LaneOp::Xor, args),
            Op::Select => self.lane(LaneOp::Select, args),
            Op::Opaque => a,
            Op::Not => self.lane(LaneOp::Xor, &[a, ALL]),
            Op::FNeg => self.lane(LaneOp::Xor, &[a, Operand::constant(SIGN)]),
            Op::FAbs => self.lane(LaneOp::And, &[a, Operand::constant(!SIGN)]),
            Op::FSign => {
                let sign = self.lane(LaneOp::And, &[a, Operand::constant(SIGN)]);
                self.lane(LaneOp::Or, &[sign, Operand::constant(1f64.to_bits())])
            }
            Op::IMin | Op::IMax => {
                let first =
                    self.lane(LaneOp::ICmp(if op == Op::IMin { Cmp::Lt } else { Cmp::Gt }), args);
                self.lane(LaneOp::Select, &[first, a, args[1]])
            }
            Op::IAdd => self.add(LaneOp::IAdd, a, args[1], checked),
            Op::ISub => self.add(LaneOp::ISub, a, args[1], checked),
            Op::INeg => self.add(LaneOp::ISub, NONE, a, checked),
            Op::Binary(Binary::Div) if inline => self.lane(LaneOp::FDiv, args),
            Op::Unary(Unary::Sqrt) if inline => self.lane(LaneOp::FSqrt, args),
            Op::Unary(Unary::Floor) => self.lane(LaneOp::Floor, args),
            Op::Unary(Unary::Ceil) => self.lane(LaneOp::Ceil, args),
            Op::Unary(Unary::Trunc) => self.lane(LaneOp::Trunc, args),
            Op::Unary(Unary::Round) => {
                let sign = self.lane(LaneOp::And, &[a, Operand::constant(SIGN)]);
                let half = Operand::constant(0.5f64.next_down().to_bits());
                let half = self.lane(LaneOp::Or, &[sign, half]);
                let sum = self.lane(LaneOp::FAdd, &[a, half]);
                self.lane(LaneOp::Trunc, &[sum])
            }
            Op::Unary(function) => self.call::<1>(Routine::Unary(function), args, None)[0],
            Op::Binary(function) => self.call::<1>(Routine::Binary(function), args, None)[0],
            Op::IMul | Op::IDiv | Op::IRem | Op::IPow | Op::ToInt | Op::Time(_) => {
                let [value, failed] = self.call(Routine::Evaluate(op), args, None);
                if checked {
                    self.flag(failed);
                }
                value
            }
        }
    }

    /// Adds or subtracts. The result overflowed if it moved from `a` against the sign of `b`.
    fn add(&mut self, op: LaneOp, a: Operand, b: Operand, checked: bool) -> Operand {
        let result = self.lane(op, &[a, b]);
        if checked {
            let wrong_way = if op == LaneOp::IAdd { [a, result] } else { [result, a] };
            let mut failed = self.lane(LaneOp::ICmp(Cmp::Gt), &wrong_way);
            if !matches!(b, Operand::Uniform(Uniform::Const(word)) if word as i64 >= 0) {
                let negative = self.lane(LaneOp::ICmp(Cmp::Lt), &[b, NONE]);
                failed = self.lane(LaneOp::Xor, &[failed, negative]);
            }
            self.flag(failed);
        }
        result
    }

    /// Calls a routine with `N` results. It may access an `array`.
    pub(super) fn call<const N: usize>(
        &mut self,
        routine: Routine,
        args: &[Operand],
        array: Option<Key>,
    ) -> [Operand; N] {
        let args = args.iter().map(|&arg| Place::Home(self.in_reg(arg))).collect();
        let results = [(); N].map(|()| self.reg());
        self.schedule.call(
            Call { routine, args, results: results.into_iter().map(Place::Home).collect() },
            array,
        );
        results.map(Operand::Varying)
    }
}

/// The result of an operation on constants, unless it fails. A product or a quotient that vanishes
/// must raise the processor's flag, so it is left to run.
fn fold(op: Op, args: &[(Uniform, Ty)]) -> Option<u64> {
    let mut words = [0; 4];
    for (word, (arg, _)) in words.iter_mut().zip(args) {
        let Uniform::Const(constant) = *arg else { return None };
        *word = constant;
    }
    let is_float = op.signature().is_some_and(|(_, result)| result == Ty::F64);
    op.eval(words).ok().filter(|&word| !is_float || f64::from_bits(word).is_normal())
}
