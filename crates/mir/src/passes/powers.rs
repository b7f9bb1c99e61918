//! Takes the logarithm once for powers that share a base, which is two thirds of their work.
//!
//! The steps give the bits of the power, but fail where the base is not positive or the result is
//! not a normal number. So this is only for code that may fail at an unusual point.

use gcl_runtime::math::{Binary, Unary};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::Ranges;
use crate::{Block, Builder, Inst, Op, Program, Site, Value};

const POWER: Op = Op::Binary(Binary::Pow);

/// The powers of one base in straight code from which sharing pays.
const FEWEST: usize = 4;

/// Returns whether any power was replaced. Simplifying then shares and hoists the logarithms.
pub fn share_logarithms(program: &mut Program, ranges: &Ranges, block: &mut Block) -> bool {
    within(program, ranges, block, None)
}

/// `varying` holds the values that change from pass to pass, in the body of a loop.
fn within(
    program: &mut Program,
    ranges: &Ranges,
    block: &mut Block,
    mut varying: Option<FxHashSet<Value>>,
) -> bool {
    let mut counts = FxHashMap::<Value, usize>::default();
    for inst in block.iter() {
        if let Inst::Op { op: POWER, args, .. } = inst {
            *counts.entry(args[0]).or_default() += 1;
        }
        varying.iter_mut().for_each(|set| inst.defines(|value| _ = set.insert(value)));
    }
    let is_shared = |program: &Program, base: Value| {
        let range = ranges.get(program, base).as_floats();
        // A base of which nothing is known is taken to be positive.
        let is_positive = range.low > 0.0 || (range.low < -1e20 && range.high > 0.0);
        let is_still = varying.as_ref().is_some_and(|set| !set.contains(&base));
        is_positive && (is_still || program.word(base).is_some() || counts[&base] >= FEWEST)
    };
    let mut changed = false;
    for mut inst in std::mem::take(block) {
        let mut bound = FxHashSet::default();
        inst.binds(|value| _ = bound.insert(value));
        match &mut inst {
            Inst::Op { op: op @ POWER, args, site, .. } if is_shared(program, args[0]) => {
                let (base, exponent) = (args[0], args[1]);
                let site = Some(*site.get_or_insert_with(|| program.sites.push(Site::default())));
                let mut code = Builder::new(program, block);
                let mut apply = |op, args: &[Value]| code.op_at(op, args, site);
                let [high, low] =
                    [Unary::LnHigh, Unary::LnLow].map(|f| apply(Op::Unary(f), &[base]));
                let product = apply(Op::FMul, &[exponent, high]);
                let opposite = code.unchecked(Op::FNeg, &[product]);
                let error = code.op_at(Op::Fma, &[exponent, high, opposite], site);
                let error = code.op_at(Op::Fma, &[exponent, low, error], site);
                (*op, *args, changed) =
                    (Op::Binary(Binary::ExpSum), [product, error][..].into(), true);
            }
            Inst::Loop(it) => changed |= within(program, ranges, &mut it.body, Some(bound)),
            _ => inst.blocks_mut().for_each(|side| changed |= within(program, ranges, side, None)),
        }
        block.push(inst);
    }
    changed
}
