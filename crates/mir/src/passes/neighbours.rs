//! Carries an element from pass to pass where a loop reads it again as its neighbour.
//!
//! A stencil then loads each element once. The passes come to depend on one another, so this is
//! only for loops that will not run as lanes.

use rustc_hash::FxHashMap;

use super::copy;
use super::fuse::bounds;
use crate::analysis::Subscripts;
use crate::{Block, Builder, Carry, Inst, Loop, Op, Program, Value};

/// The most values that are added to those which a loop carries. Each takes registers.
const MAX_CARRIED: usize = 4;

const FEWEST_PASSES: i64 = 8;

/// Changes the loops of a flattened program, which stays tidy enough to compile as it is.
pub fn carry_neighbours(program: &mut Program) {
    let mut decls = std::mem::take(&mut program.decls);
    for decl in decls
        .values_mut()
        .filter(|decl| decl.body.iter().any(|inst| inst.blocks().next().is_some()))
    {
        let subscripts = Subscripts::within(program, &decl.body);
        block(program, &subscripts, &mut decl.body);
    }
    program.decls = decls;
    super::debug_verify(program);
}

fn block(program: &mut Program, subscripts: &Subscripts, insts: &mut Block) {
    for mut inst in std::mem::take(insts) {
        inst.blocks_mut().for_each(|nested| block(program, subscripts, nested));
        if let (Some((start, end)), Inst::Loop(it)) = (bounds(program, &inst), &mut inst)
            && end.saturating_sub(start) >= FEWEST_PASSES
        {
            carry(program, subscripts, it, insts);
        }
        insts.push(inst);
    }
}

fn carry(program: &mut Program, subscripts: &Subscripts, it: &mut Loop, before: &mut Block) {
    let (counts, mut loads) = (copy::counts(&it.body), FxHashMap::default());
    for inst in &it.body {
        if let &Inst::Load { dst, array, index } = inst
            && counts[&array].stores == 0
            && program.table(array).is_none()
            && subscripts.is_below(program, index, program.arrays[array].len)
            && let Some(stride) = subscripts.stride(program, index, it.index)
            && let form = subscripts.form(program, index)
            && stride.step != 0
            && form.terms.len() == stride.fixed.len() + 1
        {
            loads.insert((array, stride.fixed, stride.step, form.offset), dst);
        }
    }
    let mut pairs: Vec<_> = (loads.iter())
        .filter_map(|((array, fixed, step, offset), &dst)| {
            let next = *loads.get(&(*array, fixed.clone(), *step, offset.checked_add(*step)?))?;
            Some((dst, next, *array, fixed, step.wrapping_mul(it.start).wrapping_add(*offset)))
        })
        .collect();
    pairs.sort_unstable_by_key(|pair| pair.0);
    if pairs.is_empty() || it.carried.len() + pairs.len() > MAX_CARRIED {
        return;
    }
    for &(param, next, array, fixed, first) in &pairs {
        let mut index = program.int(first);
        let mut code = Builder::new(program, before);
        for &(value, factor) in fixed {
            let factor = code.program.int(factor);
            let term = code.unchecked(Op::IMul, &[value, factor]);
            index = code.unchecked(Op::IAdd, &[index, term]);
        }
        let init = code.load(array, index);
        it.carried.push(Carry { param, init, next, result: program.fresh_like(param) });
    }
    let is_carried = |dst: &Value| pairs.iter().any(|pair| pair.0 == *dst);
    it.body.retain(|inst| !matches!(inst, Inst::Load { dst, .. } if is_carried(dst)));
}
