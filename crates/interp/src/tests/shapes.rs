//! Branches and loops in the shapes that lowering gives them, for the generators of programs.

use gcl_mir::{Array, Builder, Op, Ty, Value};

/// `arm` is called with `true` and then with `false`.
pub fn choose(
    b: &mut Builder,
    cond: Value,
    mut arm: impl FnMut(&mut Builder, bool) -> Value,
) -> Value {
    let [then, otherwise] = [true, false].map(|side| {
        let open = b.open_branch();
        let yields = vec![arm(b, side)];
        b.close_branch(open, yields)
    });
    b.branch(cond, then, otherwise)[0]
}

/// `body` gets the index and the parameters, and gives the next values and the exit.
pub fn repeat<const N: usize>(
    b: &mut Builder,
    bounds: (i64, Value),
    inits: [Value; N],
    body: impl FnOnce(&mut Builder, Value, [Value; N]) -> ([Value; N], Option<Value>),
) -> [Value; N] {
    let open = b.open_loop(bounds, &inits);
    let (nexts, exit) = body(b, open.index, open.params[..].try_into().unwrap());
    b.close_loop(open, &nexts, exit).try_into().unwrap()
}

pub fn map(b: &mut Builder, len: u32, element: impl FnOnce(&mut Builder, Value) -> Value) -> Array {
    let (array, end) = (b.scratch(Ty::F64, len), b.int(len));
    repeat(b, (0, end), [], |b, index, []| {
        let value = element(b, index);
        b.store(array, index, value);
        ([], None)
    });
    array
}

pub fn unfold(
    b: &mut Builder,
    len: u32,
    init: Value,
    step: impl FnOnce(&mut Builder, Value, Value) -> Value,
) -> Array {
    let (array, zero, end) = (b.scratch(Ty::F64, len), b.int(0), b.int(len));
    b.store(array, zero, init);
    repeat(b, (1, end), [init], |b, index, [previous]| {
        let value = step(b, index, previous);
        b.store(array, index, value);
        ([value], None)
    });
    array
}

/// A sum starts from zero, and any other reduction from the first element.
pub fn reduce(b: &mut Builder, op: Op, array: Array) -> Value {
    let (zero, end) = (b.int(0), b.int(b.program.arrays[array].len));
    let (start, init) = if op == Op::FAdd { (0, b.float(0.0)) } else { (1, b.load(array, zero)) };
    let [result] = repeat(b, (start, end), [init], |b, index, [total]| {
        let element = b.load(array, index);
        ([b.op(op, &[total, element])], None)
    });
    result
}
