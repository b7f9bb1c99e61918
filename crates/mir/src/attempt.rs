//! Makes a block go on where it would fail, and say so: a search can then step back from a trial.
//!
//! An operand outside its operation's domain is replaced, and a requirement becomes a Bool. Quotients,
//! powers and exponentials above 2^500 count as failed too, so that the product of two cannot
//! overflow. A sum or product that overflows all the same still fails its declaration.

use gcl_runtime::math::{Binary, Unary};

use crate::{Block, Carry, Formulas, Inst, Op, Program, SiteKind, Term, Ty, Value, contains};

const LIMIT_BITS: f64 = 500.0;
/// Its natural logarithm, rounded down.
const LIMIT_LN: f64 = 346.0;

/// Rewrites `block`, and gives the Bool that holds at its end if nothing failed. Without that, its
/// values mean nothing. Bounds and underflow are not checked at all.
pub fn attempt(program: &mut Program, block: &mut Block) -> Value {
    let ok = program.boolean(true);
    Attempt { program, may_stray: false, masked_loads: 0 }.block(block, ok)
}

struct Attempt<'a> {
    program: &'a mut Program,
    /// Whether a subscript may be out of range, or name an element that has not been written: a
    /// requirement has gone, or a loop may have been left early.
    may_stray: bool,
    masked_loads: usize,
}

impl Attempt<'_> {
    fn is_requirement(&self, inst: &Inst) -> bool {
        matches!(inst, Inst::Require { site, .. }
            if self.program.sites[*site].kind == SiteKind::Evaluation)
    }

    fn block(&mut self, block: &mut Block, mut ok: Value) -> Value {
        for mut inst in std::mem::take(block) {
            let is_requirement = self.is_requirement(&inst);
            match &mut inst {
                Inst::Op { op, args, .. } => {
                    let constant = args.get(1).and_then(|&arg| self.program.word(arg));
                    let formulas = Formulas::new(self.program, block);
                    if let Some(valid) = guard(&formulas, *op, args, constant) {
                        ok = (valid & ok).value;
                    }
                }
                Inst::Require { cond, .. } => {
                    if is_requirement {
                        self.may_stray = true;
                        ok = (Formulas::new(self.program, block).term(*cond) & ok).value;
                    }
                    continue;
                }
                Inst::Load { array, index, .. } | Inst::Store { array, index, .. } => {
                    let last = i64::from(self.program.arrays[*array].len) - 1;
                    if self.may_stray && self.program.word(*index).is_none() {
                        let formulas = Formulas::new(self.program, block);
                        *index = formulas.term(*index).max(0i64).min(last).value;
                    }
                }
                Inst::If(choice) => {
                    let then = self.block(&mut choice.then.body, ok);
                    let otherwise = self.block(&mut choice.otherwise.body, ok);
                    if (then, otherwise) != (ok, ok) {
                        ok = self.program.fresh(Ty::Bool);
                        choice.then.yields.push(then);
                        choice.otherwise.yields.push(otherwise);
                        choice.results.push(ok);
                    }
                }
                Inst::Loop(repeat) => {
                    // What one pass requires may keep a subscript of the next in range.
                    self.may_stray |= contains(&repeat.body, |inst| self.is_requirement(inst));
                    let (param, masked) = (self.program.fresh(Ty::Bool), self.masked_loads);
                    let next = self.block(&mut repeat.body, param);
                    if next != param || self.masked_loads > masked {
                        // An open loop might never meet its condition with meaningless values.
                        if let Some(exit) = &mut repeat.exit {
                            let formulas = Formulas::new(self.program, &mut repeat.body);
                            *exit = (!formulas.term(next) | *exit).value;
                            self.may_stray = true;
                        }
                        let result = self.program.fresh(Ty::Bool);
                        repeat.carried.push(Carry { param, init: ok, next, result });
                        ok = result;
                    }
                }
            }
            self.push(block, inst, ok);
        }
        ok
    }

    /// After a failure a load gives zero. Another element, or what an earlier run left, could overflow.
    fn push(&mut self, block: &mut Block, inst: Inst, ok: Value) {
        match inst {
            Inst::Load { dst, array, index } if self.may_stray => {
                let ty = self.program.ty(dst);
                let (loaded, zero) = (self.program.fresh(ty), self.program.constant(ty, 0));
                let args = [ok, loaded, zero][..].into();
                block.push(Inst::Load { dst: loaded, array, index });
                block.push(Inst::Op { dst, op: Op::Select, args, site: None });
                self.masked_loads += 1;
            }
            _ => block.push(inst),
        }
    }
}

/// Whether `args` are in the domain of `op`. If not, they are replaced by some that are.
/// `constant` is the word of the second, if that is known.
fn guard<'f, 'a>(
    formulas: &'f Formulas<'a>,
    op: Op,
    args: &mut [Value],
    constant: Option<u64>,
) -> Option<Term<'f, 'a>> {
    let (a, b) = (formulas.term(args[0]), formulas.term(args[args.len() - 1]));
    let known = constant.map(f64::from_bits);
    let (valid, replaced, stand_in) = match op {
        Op::Unary(function) => {
            let stand_in = if function == Unary::Acosh { 2.0 } else { 0.5 };
            (domain(function, a)?, 0..1, formulas.term(stand_in))
        }
        Op::Binary(Binary::Div | Binary::Rem) if known.is_some_and(|b| b != 0.0) => return None,
        Op::Binary(Binary::Div) => {
            (b.abs().above(a.abs() * 0.5f64.powi(LIMIT_BITS as i32)), 1..2, formulas.term(1.0))
        }
        Op::Binary(Binary::Rem) => (b.differs(0.0), 1..2, formulas.term(1.0)),
        Op::Binary(Binary::Pow) => (power(a, b, known), 0..1, formulas.term(1.0)),
        Op::Binary(Binary::Log) => {
            (a.above(0.0) & b.above(0.0) & b.differs(1.0), 0..2, formulas.term(2.0))
        }
        Op::IDiv | Op::IRem => (b.differs(0i64), 1..2, formulas.term(1i64)),
        Op::IPow => (b.at_least(0i64), 1..2, formulas.term(1i64)),
        Op::ToInt => (a.abs().below(-(i64::MIN as f64)), 0..1, formulas.term(0.0)),
        _ => return None,
    };
    args[replaced].iter_mut().for_each(|arg| *arg = valid.pick(*arg, stand_in).value);
    Some(valid)
}

fn domain<'f, 'a>(function: Unary, x: Term<'f, 'a>) -> Option<Term<'f, 'a>> {
    use Unary::*;
    Some(match function {
        Sqrt => x.at_least(0.0),
        Ln | Log2 | Log10 | LnHigh | LnLow => x.above(0.0),
        Log1p => x.above(-1.0),
        Exp | Expm1 => x.at_most(LIMIT_LN),
        Sinh | Cosh => x.abs().at_most(LIMIT_LN),
        Asin | Acos => x.abs().at_most(1.0),
        Acosh => x.at_least(1.0),
        Atanh => x.abs().below(1.0),
        NormalQuantile => x.above(0.0) & x.below(1.0),
        Erf | Erfc | NormalCdf => return None,
        Cbrt | Tanh | Asinh | Sin | Cos | Tan | Atan | Floor | Ceil | Round | Trunc => return None,
    })
}

/// Whether `base ^ exponent` is real and within the limit.
fn power<'f, 'a>(base: Term<'f, 'a>, exponent: Term<'f, 'a>, known: Option<f64>) -> Term<'f, 'a> {
    let Some(exponent) = known else {
        let is_real = base.at_least(0.0) | exponent.unary(Unary::Trunc).equals(exponent);
        let bits = base.abs().max(f64::MIN_POSITIVE).unary(Unary::Log2) * exponent;
        return is_real & bits.at_most(LIMIT_BITS) & (base.differs(0.0) | exponent.at_least(0.0));
    };
    let size = if exponent.fract() == 0.0 { base.abs() } else { base };
    let edge = Binary::Pow.eval(2.0, (LIMIT_BITS / exponent).clamp(-1000.0, 1000.0));
    if exponent < 0.0 { size.at_least(edge) } else { size.at_least(0.0) & size.at_most(edge) }
}
