//! Seeded random recurrences, whose sums come close to overflow and to the limits that they check.

use gcl_mir::interval::Interval;
use gcl_mir::{Builder, Cmp, Entity, Inst, Op, Program, Ty, Value};

use super::random::Generator;
use super::shapes::{choose, repeat};
use super::{count, run, transform};

#[test]
fn recurrences_keep_results_and_failures() {
    let (seeds, mut sound, mut unchecked) = (3000, 0, 0);
    let points = [(-1.0, -2), (2.0, 3), (0.25, 0), (-0.0, 1), (2.0, -2)];
    let points = points.map(|(x, n): (f64, i64)| [x.to_bits(), n as u64]);
    for seed in 0..seeds {
        let program = generate(seed);
        let (_, flat) = transform(&program, &points.each_ref().map(|point| &point[..]));
        sound += u64::from(run(&program, &points[0]).1.is_empty());
        unchecked += u64::from(count(&flat, Inst::is_checked) == 0);
    }
    assert!((seeds / 4..seeds * 9 / 10).contains(&sound), "{sound} programs succeed");
    assert!(unchecked > seeds / 20, "{unchecked} programs lose every check");
}

pub fn generate(seed: u64) -> Program {
    let (mut b, mut g) = (Builder::default(), Generator { state: seed });
    let (x, n) = (b.program.input(Ty::F64), b.program.input(Ty::I64));
    b.program.promise(0, Interval::floats(-1.0, 2.0));
    b.program.promise(1, Interval::ints(-2, 3));
    let [zero, one, end, last] = [0, 1, 9, 8].map(|n| b.int(n));
    let history = b.scratch(Ty::I64, 9);
    b.store(history, zero, n);
    let inits = [x, zero, g.pick(&[zero, one]), b.float(0.0), g.pick(&[zero, n])];
    let results = repeat(&mut b, (1, end), inits, |b, index, [level, count, tag, peak, other]| {
        let (limit, huge) = (b.float(0.5), b.int(i64::MAX / 6));
        let cmp = g.pick(&[Cmp::Eq, Cmp::Ne, Cmp::Lt, Cmp::Ge]);
        let back = b.op(Op::ISub, &[index, one]);
        let terms = [one, one, n, tag, index, other, huge, b.load(history, back)];
        let conds = [b.op(Op::ICmp(cmp), &[tag, one]), b.op(Op::FCmp(Cmp::Lt), &[level, limit])];
        let next_tag = choose(b, conds[0], |b, _| {
            let args = [g.pick(&conds), g.pick(&[zero, one, tag]), g.pick(&[zero, one])];
            b.op(Op::Select, &args)
        });
        let [count, other] =
            [count, other].map(|counter| step(b, &mut g, counter, (&terms, &conds), 2));
        let factor = b.float(g.pick(&[-0.9, -0.9, 1.5, 1e39, -1e45]));
        let scaled = b.op(Op::FMul, &[level, factor]);
        let (level, counted) = (b.op(Op::FAdd, &[scaled, x]), b.op(Op::ToFloat, &[count]));
        b.store(history, index, other);
        let peak = b.op(g.pick(&[Op::FMax, Op::FMin]), &[peak, counted]);
        ([level, count, next_tag, peak, other], None)
    });
    let limit = b.int(g.below(40) as i64 - 10);
    let below = b.op(Op::ICmp(Cmp::Lt), &[results[1], limit]);
    let element = b.load(history, g.pick(&[last, last, one]));
    results.into_iter().chain([below, element]).for_each(|value| b.output(Entity::Value(value)));
    b.decl("node", &[]);
    b.program
}

/// The next value of a counter.
fn step(
    b: &mut Builder,
    g: &mut Generator,
    from: Value,
    parts @ (terms, conds): (&[Value], &[Value]),
    depth: u32,
) -> Value {
    match g.below(if depth == 0 { 5 } else { 9 }) {
        0 | 1 => b.op(Op::IAdd, &[from, g.pick(terms)]),
        2 => b.op(g.pick(&[Op::ISub, Op::IMin, Op::IMax, Op::IMul]), &[from, g.pick(terms)]),
        3 => from,
        4 => g.pick(terms),
        5 => {
            let end = b.int(3);
            repeat(b, (0, end), [from], |b, _, [counter]| {
                ([step(b, g, counter, parts, depth - 1)], None)
            })[0]
        }
        _ => choose(b, g.pick(conds), |b, _| step(b, g, from, parts, depth - 1)),
    }
}
