use gcl_mir::{Array, Op, Ty, Value};

use super::builder::Builder;
use super::{loops_and_stores, transform};

/// The loops and stores left in a model of one float.
fn flattened(build: impl FnOnce(&mut Builder, Value) -> Value) -> (usize, usize) {
    let mut b = Builder::default();
    let x = b.program.input(Ty::F64);
    let result = build(&mut b, x);
    b.output(result);
    b.decl(&[]);
    loops_and_stores(&transform(&b.program, &[&[0.75f64.to_bits()], &[1e307f64.to_bits()]]).1)
}

fn ramp(b: &mut Builder, x: Value) -> Array {
    b.map(48, |b, index| {
        let position = b.op(Op::ToFloat, &[index]);
        b.op(Op::FMul, &[position, x])
    })
}

fn scaled(b: &mut Builder, array: Array, factor: Value) -> Array {
    b.map(48, |b, index| {
        let element = b.load(array, index);
        b.op(Op::FMul, &[element, factor])
    })
}

#[test]
fn maps_and_sums_become_one_loop() {
    let left = flattened(|b, x| {
        let first = ramp(b, x);
        let total = b.reduce(Op::FAdd, first);
        let doubled = b.op(Op::FAdd, &[total, total]);
        let factor = b.op(Op::FNeg, &[x]);
        let second = scaled(b, first, factor);
        let moment = b.reduce(Op::FAdd, second);
        b.op(Op::FSub, &[moment, doubled])
    });
    assert_eq!(left, (1, 0));
}

#[test]
fn a_recurrence_and_its_extremes_become_one_loop() {
    let left = flattened(|b, x| {
        let state = b.unfold(48, x, |b, _, previous| b.op(Op::FAdd, &[previous, x]));
        let [low, high] = [Op::FMin, Op::FMax].map(|op| {
            let copy = scaled(b, state, x);
            b.reduce(op, copy)
        });
        b.op(Op::FSub, &[high, low])
    });
    assert_eq!(left, (1, 0));
}

#[test]
fn a_loop_that_needs_a_total_waits_for_it() {
    let left = flattened(|b, x| {
        let first = ramp(b, x);
        let total = b.reduce(Op::FAdd, first);
        let second = scaled(b, first, total);
        b.reduce(Op::FAdd, second)
    });
    assert_eq!(left, (2, 1));
}

#[test]
fn a_loop_that_reads_ahead_waits_for_the_array() {
    let left = flattened(|b, x| {
        let (first, last) = (ramp(b, x), b.int(47));
        let reversed = b.map(48, |b, index| {
            let mirrored = b.op(Op::ISub, &[last, index]);
            b.load(first, mirrored)
        });
        b.reduce(Op::FAdd, reversed)
    });
    assert_eq!(left, (2, 1));
}

#[test]
fn thousands_of_loops_fuse_into_bodies_of_bounded_size() {
    let (loops, stores) = flattened(|b, x| {
        let first = ramp(b, x);
        let last = (0..3000).fold(first, |array, _| scaled(b, array, x));
        b.reduce(Op::FAdd, last)
    });
    assert!((2..10).contains(&loops) && stores < loops, "{loops} loops, {stores} stores");
}
