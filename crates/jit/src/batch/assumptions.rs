//! What we rely on in Cranelift's instructions, pinned so that another version cannot change it unseen.

use gcl_mir::{Cmp, Machine, Op, Ty};
use gcl_runtime::Width;
use gcl_runtime::math::{Binary, Unary};

use super::tests::single;
use crate::{BatchCode, Emitter, PointCode, VectorOptions};

const FLOATS: [f64; 10] =
    [0.0, 5e-324, 0.1, 0.5, 1.0, 2.5, 10.0, 4503599627370497.0, 9223372036854775808.0, f64::MAX];

const INTS: [i64; 7] = [0, 1, 2, 3_037_000_500, (1 << 53) + 1, (1 << 53) + 3, i64::MAX];

/// Every combination of edge values, of both signs.
fn operands(types: &[Ty]) -> Vec<[u64; 4]> {
    let floats = FLOATS.into_iter().flat_map(|x| [x, -x]).map(f64::to_bits);
    let ints = INTS.into_iter().flat_map(|n| [n, -n]).chain([i64::MIN]).map(|n| n as u64);
    let (floats, ints) = (Vec::from_iter(floats), Vec::from_iter(ints));
    types.iter().enumerate().fold(vec![[0; 4]], |rows, (position, &ty)| {
        let words = if ty == Ty::F64 { &floats } else { &ints };
        let with = |mut row: [u64; 4], word| {
            row[position] = word;
            row
        };
        rows.iter().flat_map(|&row| words.iter().map(move |&word| with(row, word))).collect()
    })
}

/// Holds all native code against the definition of each operation.
fn check(ops: impl IntoIterator<Item = Op>) {
    for op in ops {
        let (program, types) = (single(op), op.signature().unwrap().0);
        let rows = operands(types);
        for code in
            [PointCode::compile(&program).unwrap(), PointCode::exact(&program, &Default::default())]
        {
            let mut machine = code.machine();
            for row in &rows {
                let mut output = [0];
                let succeeds = machine.run(&row[..types.len()], &mut output).is_empty();
                assert_eq!(succeeds.then_some(output[0]), op.eval(*row).ok(), "{op:?} {row:x?}");
            }
        }

        let native = VectorOptions::available().into_iter();
        let native = native.map(|options| BatchCode::compile(&program, &options));
        for (number, code) in native.chain([without_extensions(&program)]).enumerate() {
            let mut machine = code.unwrap().machine();
            let lanes = machine.lanes();
            for block in rows.chunks(lanes) {
                for (position, column) in machine.inputs().chunks_mut(lanes).enumerate() {
                    column.iter_mut().zip(block).for_each(|(word, row)| *word = row[position]);
                }
                machine.run(block.len());
                for (lane, row) in block.iter().enumerate() {
                    let succeeds = machine.failures().iter().all(|failure| failure.0 != lane);
                    let found = succeeds.then(|| machine.outputs()[lane]);
                    assert_eq!(found, op.eval(*row).ok(), "{op:?} {row:x?} in kernel {number}");
                }
            }
        }
    }
}

/// A kernel for the oldest processor of this architecture. On x86 that has no FMA and no rounding.
fn without_extensions(program: &gcl_mir::Program) -> Result<BatchCode, crate::Error> {
    let isa = cranelift_native::builder_with_options(false).unwrap();
    let options = VectorOptions::new(Width::Portable, Emitter::Cranelift);
    let module = crate::module::Module::for_target(isa, None)?;
    BatchCode::new(module, program, &options, Default::default())
}

#[test]
fn division_and_conversion_never_trap() {
    check([Op::IDiv, Op::IRem, Op::ToInt]);
}

#[test]
fn overflow_is_flagged_exactly() {
    check([Op::IAdd, Op::ISub, Op::IMul, Op::INeg]);
}

#[test]
fn a_comparison_and_a_select_keep_the_first_of_two_zeros() {
    check([Op::FMin, Op::FMax, Op::FSign, Op::FAbs, Op::FNeg]);
    check([Cmp::Eq, Cmp::Ne, Cmp::Lt, Cmp::Le, Cmp::Gt, Cmp::Ge].map(Op::FCmp));
}

#[test]
fn arithmetic_rounds_once_keeps_subnormals_and_shows_what_is_not_finite() {
    check([Op::FAdd, Op::FSub, Op::FMul, Op::Fma, Op::Binary(Binary::Div), Op::ToFloat]);
    check([Unary::Sqrt, Unary::Floor, Unary::Ceil, Unary::Trunc, Unary::Round].map(Op::Unary));
}

/// 0.1 × 10 rounds to 1, and a fused multiply-add would see what was lost.
#[test]
fn a_product_and_a_sum_are_not_fused() {
    let program: gcl_mir::Program = r#"inputs 3, outputs 1
        decl d0 "sum" {
          v0 = fmul in0, in1 !s0
          v1 = fadd v0, in2 !s1
          out0 = v1
        }"#
    .parse()
    .unwrap();
    let (inputs, mut output) = ([0.1, 10.0, -1.0].map(f64::to_bits), [1]);
    assert_eq!(PointCode::compile(&program).unwrap().machine().run(&inputs, &mut output), []);
    assert_eq!(output, [0]);
    for options in VectorOptions::available() {
        let mut machine = BatchCode::compile(&program, &options).unwrap().machine();
        let lanes = machine.lanes();
        machine.inputs().chunks_mut(lanes).zip(inputs).for_each(|(column, word)| column.fill(word));
        machine.run(1);
        assert_eq!((machine.outputs()[0], machine.failures()), (0, &[][..]), "{options:?}");
    }
}
