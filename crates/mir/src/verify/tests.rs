use super::verify;
use crate::{Builder, DeclId, Op, Program, Ty};

/// A program with `body`, whose lines end in semicolons, as its first declaration.
fn program(body: &str) -> Program {
    let heading = "inputs 2, outputs 2\na0: [f64; 2] = scratch\na1: [i64; 2] = in0..";
    format!("{heading}\ndecl d0 \"a\" {{\n{}\n}}", body.replace(';', "\n")).parse().unwrap()
}

fn assert_refused(program: &Program, problem: &str) {
    let found = verify(program).unwrap_err();
    assert!(found.contains(problem), "{found}");
}

#[test]
fn broken_rules_are_named() {
    for (body, problem) in [
        ("v0 = fneg 1", "is i64, not f64"),
        ("loop v0 in 0..3 {; }; out0 = v0", "outside its block"),
        ("a1[0] = 0", "read-only"),
        ("out0 = a0", "never written"),
        ("a0[0] = 1.0; }; decl d1 \"b\" {; out0 = a0", "not a dependency"),
        ("out0 = 0; out0 = 0", "overlaps"),
        ("}; decl d1 \"b\" after d1 {", "does not come earlier"),
    ] {
        assert_refused(&program(body), problem);
    }
}

#[test]
fn faults_that_text_cannot_hold_are_named() {
    let mut program = program("v0 = ineg 1; out0 = v0");
    let body = &mut program.decls[DeclId::FIRST].body;
    body.push(body[0].clone());
    assert_refused(&program, "defined twice");
    program.decls[DeclId::FIRST].body.clear();
    assert_refused(&program, "before it is defined");
    program.float(f64::NAN);
    assert_refused(&program, "not a valid f64");
}

#[test]
fn values_are_visible_through_a_long_chain_until_it_is_cut() {
    let mut b = Builder::default();
    let mut values = vec![b.program.input(Ty::F64)];
    let mut chain = vec![b.decl("node", &[])];
    for k in 0..100_000usize {
        values.push(b.op(Op::FMax, &[values[k], values[k.saturating_sub(200)]]));
        chain.push(b.decl("node", &[chain[k]]));
    }
    assert_eq!(verify(&b.program), Ok(()));
    b.program.decls[chain[70_000]].deps.clear();
    assert_refused(&b.program, "not a dependency");
}
