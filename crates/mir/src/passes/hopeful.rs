//! Takes out of a flattened program what the usual point does not need.
//!
//! A sum or a product fails only by overflowing or by vanishing, and the processor notes both in
//! flags that stay raised. Code whose caller watches those flags needs no tests for either, as
//! long as every such operation still runs. Rare branches become failures.

use cranelift_entity::EntitySet;
use gcl_runtime::math::{Binary, Unary};

use super::dead;
use crate::{Block, Builder, Inst, Op, Program, SiteId, SiteKind, Value};

/// Whether the processor's flags show every failure of an operation.
pub fn is_watched(op: Op) -> bool {
    matches!(op, Op::FAdd | Op::FSub | Op::FMul | Op::Fma)
}

/// Whether a requirement always holds, and only keeps its details from being dead code.
pub fn is_keeper(program: &Program, cond: Value, site: SiteId) -> bool {
    program.word(cond) == Some(1) && program.sites[site].kind == SiteKind::Underflow
}

/// Replaces each rare branch with its usual side, behind a requirement.
pub fn drop_rare_branches(program: &mut Program, block: &mut Block) {
    for mut inst in std::mem::take(block) {
        inst.blocks_mut().for_each(|nested| drop_rare_branches(program, nested));
        match inst {
            Inst::If(it) if it.is_rare => {
                let mut code = Builder::new(program, block);
                let cond = code.unchecked(Op::Not, &[it.cond]);
                code.require(cond, &[], Vec::new());
                block.extend(it.otherwise.body);
                for (result, value) in it.results.into_iter().zip(it.otherwise.yields) {
                    Builder::new(program, block).alias(result, value);
                }
            }
            _ => block.push(inst),
        }
    }
}

/// Turns the tests for underflow into keepers, and `hypot` into its steps for numbers of usual size.
pub fn assume_no_underflow(program: &mut Program, block: &mut Block) {
    for mut inst in std::mem::take(block) {
        inst.blocks_mut().for_each(|nested| assume_no_underflow(program, nested));
        match inst {
            Inst::Require { cond, site, details }
                if program.sites[site].kind == SiteKind::Underflow
                    && program.word(cond).is_none() =>
            {
                block.push(Inst::Require { cond: program.boolean(true), site, details });
            }
            Inst::Op { dst, op: Op::Binary(Binary::Hypot), args, site } => {
                let mut code = Builder::new(program, block);
                let sizes = [0, 1].map(|at| code.unchecked(Op::FAbs, &[args[at]]));
                let [small, large] = [Op::FMin, Op::FMax].map(|op| code.unchecked(op, &sizes));
                let square = code.op_at(Op::FMul, &[small, small], site);
                let sum = code.op_at(Op::Fma, &[large, large, square], site);
                let root = code.unchecked(Op::Unary(Unary::Sqrt), &[sum]);
                code.alias(dst, root);
            }
            _ => block.push(inst),
        }
    }
}

/// Removes the keepers, and the sites of watched operations. Where nothing else needs a value, a
/// site stays or is added, so that it is still computed.
pub fn drop_sites(program: &mut Program) {
    let mut needed = dead::needed_values(program, |inst| match inst {
        Inst::Op { op, .. } => is_watched(*op),
        Inst::Require { cond, site, .. } => is_keeper(program, *cond, *site),
        Inst::Load { .. } | Inst::Store { .. } | Inst::If(_) | Inst::Loop(_) => false,
    });
    let mut decls = std::mem::take(&mut program.decls);
    decls.values_mut().for_each(|decl| strip(program, &mut needed, &mut decl.body));
    program.decls = decls;
}

/// Goes backwards, so that a site which stays also serves the operands before it.
fn strip(program: &mut Program, needed: &mut EntitySet<Value>, block: &mut Block) {
    for mut inst in std::mem::take(block).into_iter().rev() {
        match &mut inst {
            Inst::Require { cond, site, details } if is_keeper(program, *cond, *site) => {
                for &value in details.iter().filter(|value| !needed.contains(**value)) {
                    let (dst, args) = (program.fresh_like(value), [value, program.float(1.0)]);
                    block.push(Inst::Op {
                        dst,
                        op: Op::FMul,
                        args: args[..].into(),
                        site: Some(*site),
                    });
                }
                continue;
            }
            Inst::Op { dst, op, args, site } if is_watched(*op) => {
                if needed.contains(*dst) {
                    *site = None;
                } else if site.is_none() {
                    block.push(inst);
                    continue;
                }
                args.iter().for_each(|arg| _ = needed.insert(*arg));
            }
            _ => inst.blocks_mut().for_each(|nested| strip(program, needed, nested)),
        }
        block.push(inst);
    }
    block.reverse();
}
