//! Single operations over many lanes, against their definitions.

use gcl_mir::{Builder, Entity, Op, Program, Ty};
use gcl_runtime::math::Unary;
use gcl_runtime::time::{Field, Part, Routine};
use gcl_runtime::{Width, random};

use crate::{BatchCode, Emitter, VectorOptions};

/// A program that applies `op` to its inputs.
pub fn single(op: Op) -> Program {
    let mut code = Builder::default();
    let args = Vec::from_iter(op.signature().unwrap().0.iter().map(|&ty| code.program.input(ty)));
    let result = code.op(op, &args);
    code.output(Entity::Value(result));
    code.decl("result", &[]);
    code.program
}

/// A word of any size, often beside a round number.
fn word(ty: Ty, number: u64) -> u64 {
    let [a, b, c] = [1, 2, 3].map(|key| random::bits(key, number));
    let n = a as i64 >> (b % 64);
    let step = [1, 1, 60, 86_400, 1_000_000_000][c as usize % 5];
    let n = (n / step * step).wrapping_sub((c >> 8) as i64 % 2);
    if ty == Ty::F64 {
        (n as f64 / [1.0, 1e3, 1e9, 7.0][(c >> 16) as usize % 4]).to_bits()
    } else {
        n as u64
    }
}

#[test]
fn operations_done_with_floats_are_exact() {
    use Field::*;
    let fields = [Year, Month, Day, Hour, Minute, Second, Weekday, DayOfYear].map(Routine::Field);
    let times = fields.into_iter().chain([
        Routine::Add(Part::Seconds),
        Routine::Add(Part::Nanos),
        Routine::Difference,
    ]);
    let others = [Op::IMul, Op::IDiv, Op::IRem, Op::ToInt, Op::ToFloat, Op::Unary(Unary::Ceil)];
    for op in times.map(Op::Time).chain(others) {
        let (program, types) = (single(op), op.signature().unwrap().0);
        let operand = |position: usize, number: u64| {
            let word = word(types[position], number * 4 + position as u64);
            match (op, types[position], position % 2) {
                (Op::Time(_), Ty::I64, 0) => (word as i64 % 103_000_000_000_000) as u64,
                (Op::Time(_), Ty::I64, _) => word % 1_000_000_000,
                _ => word,
            }
        };

        for width in Width::available() {
            let options = VectorOptions::new(width, Emitter::Wide);
            let mut machine = BatchCode::compile(&program, &options).unwrap().machine();
            let lanes = machine.lanes();
            for first in (0..8192).step_by(lanes) {
                for (at, word) in machine.inputs().iter_mut().enumerate() {
                    *word = operand(at / lanes, first + (at % lanes) as u64);
                }
                machine.run(lanes);
                for lane in 0..lanes {
                    let args = [0, 1, 2, 3]
                        .map(|at: usize| operand(at.min(types.len() - 1), first + lane as u64));
                    let failed = machine.failures().iter().any(|failure| failure.0 == lane);
                    let found = (!failed).then(|| machine.outputs()[lane]);
                    assert_eq!(found, op.eval(args).ok(), "{op:?} of {args:?} at {width:?}");
                }
            }
        }
    }
}
