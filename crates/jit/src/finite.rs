//! Chooses the floats to test for being finite, in code that only notes whether anything fails.
//!
//! NaN and infinity survive most arithmetic. A checked result needs no test of its own if it
//! flows, under the same mask and only through such operations, into a value that is tested.

use gcl_mir::{Carry, Inst, Loop, Op, Program, Ty, Value, has_open_loop};
use gcl_runtime::math::{Binary, Unary};
use rustc_hash::FxHashSet;

/// Following a carried value costs a walk over the loop's body, so only this many are followed.
const MOST_CARRIES: usize = 32;

/// The results of operations and of loops that need a test, among those that are `varying`.
pub fn tested(
    program: &Program,
    block: &[Inst],
    varying: impl Fn(Value) -> bool,
) -> FxHashSet<Value> {
    let mut choice = Choice { program, varying: &varying, tested: FxHashSet::default() };
    choice.block(block, FxHashSet::default());
    choice.tested
}

/// The operands that make the result non-finite whenever they are.
fn contagious<T>(op: Op, args: &[T]) -> &[T] {
    use Unary::*;
    match op {
        Op::FAdd | Op::FSub | Op::FMul | Op::FNeg | Op::FAbs | Op::Fma | Op::Opaque => args,
        Op::Unary(
            Sqrt | Cbrt | Ln | Log1p | Log2 | Log10 | Sin | Cos | Tan | Asin | Acos | Sinh | Cosh,
        ) => args,
        Op::Binary(Binary::Div) => &args[..1],
        _ => &[],
    }
}

struct Choice<'a> {
    program: &'a Program,
    varying: &'a dyn Fn(Value) -> bool,
    tested: FxHashSet<Value>,
}

impl Choice<'_> {
    /// `covered` holds the values whose failure a later test would show.
    fn block(&mut self, block: &[Inst], mut covered: FxHashSet<Value>) {
        for inst in block.iter().rev() {
            match inst {
                Inst::Op { dst, op, args, site } if self.is_varying_float(*dst) => {
                    if site.is_some() && covered.insert(*dst) {
                        self.tested.insert(*dst);
                    }
                    if covered.contains(dst) {
                        covered.extend(contagious(*op, args));
                    }
                }
                Inst::Op { .. } | Inst::Require { .. } | Inst::Load { .. } | Inst::Store { .. } => {
                }
                Inst::If(_) | Inst::Loop(_) => {
                    // An open loop ends early for flagged lanes, so no test may wait until after it.
                    let open = has_open_loop(self.program, std::slice::from_ref(inst));
                    let mut inner = FxHashSet::default();
                    if open {
                        covered.clear();
                    } else if let Inst::Loop(it) = inst {
                        for carry in it.carried.iter().take(MOST_CARRIES) {
                            if self.is_varying_float(carry.param) && stays_failed(it, carry) {
                                inner.insert(carry.next);
                                if !covered.contains(&carry.result) {
                                    self.tested.insert(carry.result);
                                }
                            }
                        }
                    }
                    inst.blocks().for_each(|nested| self.block(nested, inner.clone()));
                }
            }
        }
    }

    fn is_varying_float(&self, value: Value) -> bool {
        self.program.ty(value) == Ty::F64 && (self.varying)(value)
    }
}

/// Whether a carried value that is once non-finite remains so to the end of the loop.
fn stays_failed(it: &Loop, carry: &Carry) -> bool {
    let mut reached = FxHashSet::from_iter([carry.param]);
    for inst in &it.body {
        if let Inst::Op { dst, op, args, .. } = inst
            && contagious(*op, args).iter().any(|arg| reached.contains(arg))
        {
            reached.insert(*dst);
        }
    }
    reached.contains(&carry.next)
}

#[cfg(test)]
mod tests {
    use gcl_runtime::Width;

    use super::*;

    #[test]
    fn contagious_functions_keep_a_failure_at_every_width() {
        for function in
            Unary::ALL.iter().copied().filter(|&f| !contagious(Op::Unary(f), &[()]).is_empty())
        {
            for width in Width::available() {
                let mut column = [f64::NAN, -f64::NAN, f64::INFINITY, f64::NEG_INFINITY];
                function.apply_in_place(width, &mut column);
                assert!(
                    column.iter().all(|y| !y.is_finite()),
                    "{function:?} at {width:?} gives {column:?}"
                );
            }
        }
    }
}
