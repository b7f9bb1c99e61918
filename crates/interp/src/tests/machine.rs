use gcl_mir::{Cause, Machine, Program};
use gcl_runtime::Fault;

use super::run;
use crate::Code;

#[test]
fn a_failure_reaches_its_dependents_and_no_others() {
    let program: Program = r#"inputs 1, outputs 2
        in0: i64
        decl d0 "fails" {
          v0 = idiv 12, in0 !s0
          v1 = irem 12, in0 !s1
        }
        decl d1 "depends" after d0 {
          out0 = v0
        }
        decl d2 "requires" {
          v2 = icmp.gt in0, 12
          require v2 else "not above {12}" !s2
        }
        decl d3 "succeeds" {
          v3 = iadd in0, 12 !s3
          out1 = v3
        }"#
    .parse()
    .unwrap();
    let (mut machine, mut outputs) = (Code::compile(&program).machine(), [9; 2]);
    let failures = machine.run(&[0], &mut outputs).to_vec();
    assert_eq!(failures.iter().map(|failure| failure.decl.as_u32()).collect::<Vec<_>>(), [0, 1, 2]);
    assert!(matches!(failures[0].cause, Cause::Fault { fault: Fault::IntDivisionByZero, .. }));
    assert_eq!(failures[1].cause, Cause::Dependency);
    assert!(matches!(failures[2].cause, Cause::Unmet { details: [12, 0, 0, 0], .. }));
    assert_eq!(outputs[1], 12);
    assert_eq!(machine.run(&[13], &mut outputs), []);
    assert_eq!(outputs, [0, 25]);
}

#[test]
fn carries_move_together_and_the_exit_sees_the_old_ones() {
    let program: Program = r#"inputs 2, outputs 2
        in0: i64
        in1: bool
        decl d0 "fibonacci" {
          v0, v1, v2 = loop v3 in 0..in0 with v4 = 0, v5 = 1, v6 = false {
            v7 = iadd v4, v5 !s0
            next v7, v4, in1
            exit if v6
          }
          out0 = v0
          out1 = v1
        }"#
    .parse()
    .unwrap();
    for (inputs, outputs) in
        [([10, 0], [55, 34]), ([10, 1], [1, 1]), ([0, 0], [0, 1]), ([u64::MAX, 0], [0, 1])]
    {
        assert_eq!(run(&program, &inputs), (outputs.to_vec(), vec![]));
    }
}

#[test]
fn a_stray_subscript_stays_in_its_array() {
    let program: Program = r#"inputs 3, outputs 1
        in2: i64
        a0: [i64; 2] = in0..
        decl d0 "element" {
          v0 = a0[in2]
          out0 = v0
        }"#
    .parse()
    .unwrap();
    assert_eq!(run(&program, &[5, 6, 0]).0, [5]);
    assert_eq!(run(&program, &[5, 6, u64::MAX]).0, [6]);
}
