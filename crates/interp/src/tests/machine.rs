use gcl_mir::{Cause, Cmp, Machine, Op, Ty};
use gcl_runtime::Fault;

use super::builder::Builder;
use super::run;
use crate::Code;

#[test]
fn a_failure_reaches_its_dependents_and_no_others() {
    let mut b = Builder::default();
    let (n, twelve) = (b.program.input(Ty::I64), b.int(12));
    let quotient = b.op(Op::IDiv, &[twelve, n]);
    b.op(Op::IRem, &[twelve, n]);
    let first = b.decl(&[]);
    b.output(quotient);
    let second = b.decl(&[first]);
    let is_large = b.op(Op::ICmp(Cmp::Gt), &[n, twelve]);
    b.require(is_large, &[twelve]);
    let third = b.decl(&[]);
    let sum = b.op(Op::IAdd, &[n, twelve]);
    b.output(sum);
    b.decl(&[]);

    let (mut machine, mut outputs) = (Code::compile(&b.program).machine(), [9; 2]);
    let failures = machine.run(&[0], &mut outputs).to_vec();
    assert_eq!(
        failures.iter().map(|failure| failure.decl).collect::<Vec<_>>(),
        [first, second, third]
    );
    assert!(matches!(failures[0].cause, Cause::Fault { fault: Fault::IntDivisionByZero, .. }));
    assert_eq!(failures[1].cause, Cause::Dependency);
    assert!(matches!(failures[2].cause, Cause::Unmet { details: [12, 0, 0, 0], .. }));
    assert_eq!(outputs[1], 12);
    assert_eq!(machine.run(&[13], &mut outputs), []);
    assert_eq!(outputs, [0, 25]);
}

#[test]
fn carries_move_together_and_the_exit_sees_the_old_ones() {
    let mut b = Builder::default();
    let (end, stop) = (b.program.input(Ty::I64), b.program.input(Ty::Bool));
    let inits = [b.int(0), b.int(1), b.program.boolean(false)];
    let [x, y, _] = b.repeat((0, end), inits, |b, _, [x, y, done]| {
        ([b.op(Op::IAdd, &[x, y]), x, stop], Some(done))
    });
    b.output(x);
    b.output(y);
    b.decl(&[]);
    for (inputs, outputs) in
        [([10, 0], [55, 34]), ([10, 1], [1, 1]), ([0, 0], [0, 1]), ([u64::MAX, 0], [0, 1])]
    {
        assert_eq!(run(&b.program, &inputs), (outputs.to_vec(), vec![]));
    }
}

#[test]
fn a_stray_subscript_stays_in_its_array() {
    let mut b = Builder::default();
    let (array, index) = (b.program.input_array(Ty::I64, 2), b.program.input(Ty::I64));
    let element = b.load(array, index);
    b.output(element);
    b.decl(&[]);
    assert_eq!(run(&b.program, &[5, 6, 0]).0, [5]);
    assert_eq!(run(&b.program, &[5, 6, u64::MAX]).0, [6]);
}
