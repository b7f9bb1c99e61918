//! Divides by multiplying, in code that would otherwise wait for the divider.
//!
//! With the rounded reciprocal of the divisor, one product and two fused steps give the correctly
//! rounded quotient (Brisebarre, Muller and Raina, 2004). Where a step overflows or underflows they
//! may not, so this is only for code whose caller watches the processor's flags.

use gcl_runtime::math::{Binary, Unary};
use rustc_hash::{FxHashMap, FxHashSet};

use super::zeros::Signs;
use crate::analysis::{Ranges, cost};
use crate::{Block, Builder, Inst, Op, Output, Program, Value};

const DIVIDE: Op = Op::Binary(Binary::Div);

/// What any other operation costs where the units are kept full, and the steps that replace one
/// division.
const OTHER: f64 = 0.55;
const STEPS: f64 = 4.0 * OTHER;

pub fn share_reciprocals(
    program: &mut Program,
    ranges: &Ranges,
    block: &mut Block,
    outputs: &[Output],
) {
    let signs = Signs::of(program, block, outputs);
    Pass { program, ranges, signs }.block(block, None);
}

struct Pass<'a> {
    program: &'a mut Program,
    ranges: &'a Ranges,
    signs: Signs,
}

/// The loop whose body is being changed.
struct Around<'a> {
    /// The values that change from pass to pass.
    varying: FxHashSet<Value>,
    before: &'a mut Block,
}

#[derive(Clone, Copy)]
struct Reciprocal {
    inverse: Value,
    /// The divisor and its inverse, without their sign if that is given apart.
    sizes: [Value; 2],
    /// The divisor's sign, where a zero quotient needs it.
    sign: Option<Value>,
}

impl Pass<'_> {
    fn block(&mut self, block: &mut Block, mut around: Option<Around<'_>>) {
        // The cycles of the divider, and those of the other units.
        let (mut divider, mut others) = (0.0, 0.0);
        let mut divisions = FxHashMap::<Value, usize>::default();
        for inst in block.iter() {
            match inst {
                Inst::Op { op: DIVIDE, args, .. } => {
                    *divisions.entry(args[1]).or_default() += 1;
                    divider += cost::DIVISION;
                }
                Inst::Op { op: Op::Unary(Unary::Sqrt), .. } => divider += cost::ROOT,
                Inst::Op { .. } => others += OTHER,
                _ => {}
            }
            around
                .iter_mut()
                .for_each(|outer| inst.defines(|value| _ = outer.varying.insert(value)));
        }

        let mut known = FxHashMap::default();
        for mut inst in std::mem::take(block) {
            let mut varying = FxHashSet::default();
            inst.binds(|value| _ = varying.insert(value));
            match &mut inst {
                Inst::Loop(it) => self.block(&mut it.body, Some(Around { varying, before: block })),
                Inst::Op { dst, op: op @ DIVIDE, args, .. } => {
                    let divisor = args[1];
                    let around = around.as_mut().filter(|outer| !outer.varying.contains(&divisor));
                    let is_free = around.is_some() || self.program.word(divisor).is_some();
                    let count = divisions[&divisor] as f64;
                    let saved = count - if is_free { 0.0 } else { 1.0 };
                    if !known.contains_key(&divisor)
                        && saved > 0.0
                        && divider > others + count * STEPS
                    {
                        let place = around.map_or(&mut *block, |outer| &mut *outer.before);
                        known.extend(
                            self.reciprocal(divisor, place).map(|reciprocal| (divisor, reciprocal)),
                        );
                        (divider, others) =
                            (divider - saved * cost::DIVISION, others + count * STEPS);
                    }
                    if let Some(&reciprocal) = known.get(&divisor) {
                        let Reciprocal { inverse, .. } = reciprocal;
                        let by = match self.signs.matters(*dst) {
                            true => reciprocal,
                            false => Reciprocal { inverse, sizes: [divisor, inverse], sign: None },
                        };
                        (*op, *args) = (Op::Fma, self.steps(args[0], by, block)[..].into());
                    }
                }
                _ => inst.blocks_mut().for_each(|side| self.block(side, None)),
            }
            block.push(inst);
        }
    }

    fn reciprocal(&mut self, divisor: Value, block: &mut Block) -> Option<Reciprocal> {
        let is_positive =
            self.ranges.get(self.program, divisor).as_floats().low >= f64::MIN_POSITIVE;
        if let Some(word) = self.program.word(divisor) {
            let inverse = Some(1.0 / f64::from_bits(word))
                .filter(|inverse| is_positive && inverse.is_normal())?;
            let inverse = self.program.float(inverse);
            return Some(Reciprocal { inverse, sizes: [divisor, inverse], sign: None });
        }
        let one = self.program.float(1.0);
        let mut code = Builder::new(self.program, block);
        let inverse = code.unchecked(DIVIDE, &[one, divisor]);
        if is_positive {
            return Some(Reciprocal { inverse, sizes: [divisor, inverse], sign: None });
        }
        let sizes = [divisor, inverse].map(|value| code.unchecked(Op::FAbs, &[value]));
        Some(Reciprocal { inverse, sizes, sign: Some(code.unchecked(Op::FSign, &[divisor])) })
    }

    /// The operands of the last fused step. Written this way, a zero keeps its sign, and a zero
    /// divisor gives NaN.
    fn steps(&mut self, dividend: Value, by: Reciprocal, block: &mut Block) -> [Value; 3] {
        let mut code = Builder::new(self.program, block);
        let near = code.unchecked(Op::FMul, &[dividend, by.inverse]);
        let signed = by.sign.map_or(dividend, |sign| code.unchecked(Op::FMul, &[dividend, sign]));
        let opposite = code.unchecked(Op::FNeg, &[signed]);
        let excess = code.unchecked(Op::Fma, &[near, by.sizes[0], opposite]);
        [code.unchecked(Op::FNeg, &[excess]), by.sizes[1], near]
    }
}
