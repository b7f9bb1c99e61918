//! What operations cost in vector code, in cycles for eight lanes.
//!
//! The figures were measured on one processor. Only their rough ratios matter: they steer choices
//! between forms of code that give the same results.

use gcl_runtime::math::{Binary, Unary};

use super::Subscripts;
use crate::{Inst, Op, Program, Ty};

/// The passes assumed of a loop whose length only evaluation shows.
pub const OPEN_PASSES: f64 = 16.0;

pub const CHEAP: f64 = 0.7;
pub const DIVISION: f64 = 10.0;
pub const ROOT: f64 = 17.0;

pub fn of_op(op: Op) -> f64 {
    match op {
        Op::Binary(Binary::Div) => DIVISION,
        Op::Unary(Unary::Sqrt) => ROOT,
        Op::Unary(Unary::Floor | Unary::Ceil | Unary::Trunc | Unary::Round) => 2.0,
        Op::Unary(Unary::Exp) | Op::Binary(Binary::ExpSum) => 20.0,
        Op::Binary(Binary::Pow | Binary::Log) => 70.0,
        Op::Unary(_) | Op::Binary(_) | Op::Time(_) => 30.0,
        Op::IDiv | Op::IRem => 14.0,
        Op::IPow => 100.0,
        _ => CHEAP,
    }
}

/// The cost of one run of a block in which every branch runs both of its sides.
pub fn of_block(program: &Program, subscripts: &Subscripts, block: &[Inst]) -> f64 {
    let cost = |inst: &Inst| {
        let nested = inst.blocks().map(|nested| of_block(program, subscripts, nested)).sum::<f64>();
        match inst {
            Inst::Op { dst, .. } if program.ty(*dst) == Ty::I64 && subscripts.is_derived(*dst) => {
                0.2
            }
            Inst::Op { op, .. } => of_op(*op),
            Inst::Require { .. } | Inst::Load { .. } => CHEAP,
            Inst::Store { .. } => 1.5,
            Inst::If(it) => nested + CHEAP * it.results.len() as f64,
            Inst::Loop(it) => {
                (nested + 1.0)
                    * subscripts.most_passes(program, it).map_or(OPEN_PASSES, |n| n as f64)
            }
        }
    };
    block.iter().map(cost).sum()
}
