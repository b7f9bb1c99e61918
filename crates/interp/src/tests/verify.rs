use gcl_mir::{Op, Ty, verify};

use super::builder::Builder;

fn assert_refused(problem: &str, build: impl FnOnce(&mut Builder)) {
    let mut b = Builder::default();
    build(&mut b);
    b.decl(&[]);
    let found = verify(&b.program).unwrap_err();
    assert!(found.contains(problem), "{found}");
}

#[test]
fn broken_rules_are_named() {
    assert_refused("not a valid f64", |b| _ = b.float(f64::NAN));
    assert_refused("before it is defined", |b| {
        let value = b.program.fresh(Ty::F64);
        b.output(value);
    });
    assert_refused("is i64, not f64", |b| {
        let n = b.int(1);
        b.op(Op::FNeg, &[n]);
    });
    assert_refused("defined twice", |b| {
        let n = b.int(1);
        b.op(Op::INeg, &[n]);
        b.block.push(b.block[0].clone());
    });
    assert_refused("outside its block", |b| {
        let mut escaped = Vec::new();
        b.map(3, |b, index| {
            escaped.push(index);
            b.float(1.0)
        });
        b.output(escaped[0]);
    });
    assert_refused("read-only", |b| {
        let (array, zero) = (b.program.input_array(Ty::I64, 2), b.int(0));
        b.store(array, zero, zero);
    });
    assert_refused("never written", |b| {
        let array = b.scratch(Ty::F64, 2);
        b.output_array(array);
    });
    assert_refused("not a dependency", |b| {
        let array = b.map(3, |b, _| b.float(1.0));
        b.decl(&[]);
        b.output_array(array);
    });
    assert_refused("overlaps", |b| {
        let zero = b.int(0);
        b.output(zero);
        b.program.outputs = 0;
        b.output(zero);
    });
    assert_refused("does not come earlier", |b| _ = b.decl(&[b.program.decls.next_key()]));
}

#[test]
fn values_are_visible_through_a_long_chain_until_it_is_cut() {
    let mut b = Builder::default();
    let mut values = vec![b.program.input(Ty::F64)];
    let mut chain = vec![b.decl(&[])];
    for k in 0..100_000usize {
        values.push(b.op(Op::FMax, &[values[k], values[k.saturating_sub(200)]]));
        chain.push(b.decl(&[chain[k]]));
    }
    assert_eq!(verify(&b.program), Ok(()));
    b.program.decls[chain[70_000]].deps.clear();
    assert!(verify(&b.program).unwrap_err().contains("not a dependency"));
}
