use gcl_mir::{Cmp, Inst, Op, Ty};
use gcl_runtime::math::Binary;

use super::builder::Builder;
use super::{count, transform};

const DIV: Op = Op::Binary(Binary::Div);

#[test]
fn identities_keep_every_bit_and_fault() {
    let numbers = [
        0.0,
        -0.0,
        1.0,
        -1.0,
        0.5,
        2.0,
        -4.0,
        3.0,
        f64::MAX,
        f64::MIN_POSITIVE,
        5e-324,
        2f64.powi(1023),
    ];
    let points = numbers.map(|x| [x.to_bits()]);
    let mut b = Builder::default();
    let x = b.program.input(Ty::F64);
    for op in [Op::FAdd, Op::FSub, Op::FMul, DIV, Op::FMin, Op::FMax, Op::FCmp(Cmp::Le)] {
        for constant in numbers.map(|number| b.float(number)) {
            for args in [[x, constant], [constant, x], [constant, constant], [x, x]] {
                let result = b.op(op, &args);
                b.output(result);
                b.decl(&[]);
            }
        }
    }
    transform(&b.program, &points.each_ref().map(|point| &point[..]));
}

#[test]
fn a_loop_is_left_with_what_varies() {
    let mut b = Builder::default();
    let (x, four, seven, eleven) = (b.program.input(Ty::F64), b.float(4.0), b.int(7), b.int(11));
    let array = b.map(48, |b, index| {
        let product = b.op(Op::IMul, &[index, seven]);
        let rest = b.op(Op::IRem, &[product, eleven]);
        let is_inside = b.op(Op::ICmp(Cmp::Lt), &[rest, eleven]);
        b.require(is_inside, &[rest]);
        let (factor, quarter) = (b.op(Op::ToFloat, &[rest]), b.op(DIV, &[x, four]));
        b.op(Op::FNeg, &[factor]);
        b.op(Op::FMul, &[factor, quarter]);
        b.op(Op::FMul, &[quarter, factor])
    });
    b.output_array(array);
    b.decl(&[]);
    let (optimized, _) = transform(&b.program, &[&[1f64.to_bits()], &[f64::MAX.to_bits()]]);
    let expected = r#"inputs 1, outputs 48
a0: [f64; 48] = scratch

decl d0 "node" {
  v10 = fmul in0, 0.25
  loop v5 in 0..48 {
    v6 = imul v5, 7
    v7 = irem v6, 11
    v9 = tofloat v7
    v12 = fmul v9, v10 !s4
    a0[v5] = v12
  }
  out0 = a0
}
"#;
    assert_eq!(optimized.to_string(), expected);
}

#[test]
fn only_dependents_share_a_result() {
    let mut b = Builder::default();
    let x = b.program.input(Ty::F64);
    let mut square = |deps: &[_]| {
        let product = b.op(Op::FMul, &[x, x]);
        b.output(product);
        b.decl(deps)
    };
    let first = square(&[]);
    let second = square(&[first]);
    square(&[second]);
    square(&[]);
    let (optimized, flat) = transform(&b.program, &[&[3f64.to_bits()], &[f64::MAX.to_bits()]]);
    assert_eq!((count(&optimized, Inst::is_checked), count(&flat, Inst::is_checked)), (2, 1));
}

#[test]
fn opaque_constants_and_failing_ones_stay() {
    let mut b = Builder::default();
    let (zero, one) = (b.int(0), b.int(1));
    let hidden = b.op(Op::Opaque, &[one]);
    b.op(Op::IAdd, &[hidden, one]);
    b.op(Op::IAdd, &[one, one]);
    b.op(Op::IDiv, &[one, zero]);
    b.decl(&[]);
    assert_eq!(count(&transform(&b.program, &[&[]]).0, Inst::is_checked), 2);
}
