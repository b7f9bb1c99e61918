//! The prover against the interpreter: no point contradicts a proof or a range.

use gcl_mir::interval::{Interval, Ints};
use gcl_mir::{Builder, Cmp, Entity, Op, Program, Ty, Value, optimize};
use gcl_prove::{Goal, Problem, Proof, Verdict, prove};
use gcl_runtime::math::{Binary, Unary};

use super::random::Generator;
use super::shapes::{choose, map, repeat};
use super::{random, ranges};
use crate::{Code, Machine};

const DIV: Op = Op::Binary(Binary::Div);
const SQRT: Op = Op::Unary(Unary::Sqrt);

/// Proves every declaration, and holds the answer against the interpreter.
fn checked(program: &Program, inputs: &[Interval], budget: u64) -> Proof {
    let goals: Vec<_> = program.decls.keys().map(|decl| Goal { decl, expect: vec![] }).collect();
    let problem = Problem { program, inputs, goals: &goals, budget, interrupted: &|| false };
    // With no failure confirmed, no witness can hide a wrong proof.
    let unaided = prove(&problem, &mut |_, _| false);
    let proof = prove(&problem, &mut |_, _| true);
    let (mut machine, mut outputs) = (Code::compile(program).machine(), vec![0; program.outputs]);
    let mut g = Generator { state: budget };
    let mut points: Vec<Vec<u64>> =
        (0..40).map(|_| inputs.iter().map(|range| member(&mut g, *range)).collect()).collect();
    for (goal, verdict) in goals.iter().zip(&proof.verdicts) {
        if let Verdict::Fails(point) = verdict {
            assert!(inputs.iter().zip(point).all(|(range, word)| range.contains(*word)));
            assert!(
                machine.run(point, &mut outputs).iter().any(|failure| failure.decl == goal.decl)
            );
            points.push(point.clone());
        }
    }
    for (point, proof) in points.iter().flat_map(|point| [(point, &proof), (point, &unaided)]) {
        let failures = machine.run(point, &mut outputs);
        for ((id, decl), verdict) in program.decls.iter().zip(&proof.verdicts) {
            if failures.iter().any(|failure| failure.decl == id) {
                assert_ne!(*verdict, Verdict::Proved, "{id} at {point:x?}\n{program}");
                continue;
            }
            for output in &decl.outputs {
                let len = output.source.words(program);
                for slot in (output.slot..output.slot + len).map(|slot| slot as usize) {
                    let (range, word) = (proof.ranges[slot], outputs[slot]);
                    let holds = range.is_some_and(|range| range.contains(word));
                    assert!(holds, "{slot}: {word:x} outside {range:?} at {point:x?}\n{program}");
                }
            }
        }
    }
    proof
}

fn member(g: &mut Generator, range: Interval) -> u64 {
    let share = [0.0, 1.0, 0.5, g.below(1 << 30) as f64 / f64::from(1 << 30)][g.below(6).min(3)];
    match range {
        Interval::Float(x) => {
            (x.low * (1.0 - share) + x.high * share).clamp(x.low, x.high).to_bits()
        }
        Interval::Int(n) => (n.low + ((n.high - n.low) as f64 * share) as i64) as u64,
    }
}

/// Checks generated programs, of which some declarations must be proved and some must fail.
fn survey(seeds: u64, generate: impl Fn(u64) -> (Program, Vec<Interval>)) {
    let rounds = std::env::var("GRAPHCAL_PROOF_ROUNDS").map_or(1, |count| count.parse().unwrap());
    let (mut proved, mut failed, mut all) = (0, 0, 0);
    for seed in 0..seeds * rounds {
        let (mut program, inputs) = generate(seed);
        if seed % 3 == 0 {
            optimize(&mut program);
        }
        for verdict in checked(&program, &inputs, 4000 + seed % 1000).verdicts {
            proved += usize::from(verdict == Verdict::Proved);
            failed += usize::from(matches!(verdict, Verdict::Fails(_)));
            all += 1;
        }
    }
    assert!(proved > all / 8 && failed > all / 20, "{proved} proved, {failed} failed of {all}");
}

#[test]
fn random_programs_keep_to_their_proofs() {
    let floats = [(0.25, 2.0), (-7.5, -0.0), (-1.0, 1.0), (1e150, 1e160), (0.5, 0.5)];
    let ints = [(0, 1), (1, 3), (-4, 4), (i64::MAX - 2, i64::MAX)];
    survey(150, |seed| {
        let ((low, high), (least, most)) = (floats[seed as usize % 5], ints[seed as usize % 4]);
        (random::generate(seed), vec![Interval::floats(low, high), Interval::ints(least, most)])
    });
}

#[test]
fn recurrences_keep_to_their_proofs() {
    let inputs = [Interval::floats(-1.0, 2.0), Interval::ints(-2, 3)];
    survey(100, |seed| (ranges::generate(seed), inputs.into()));
}

/// Formulas that share their operands, on boxes from wide to a few floats across.
#[test]
fn formulas_keep_to_their_proofs() {
    survey(300, |seed| {
        let (mut b, mut g) = (Builder::default(), Generator { state: seed });
        let width = g.pick(&[3.0, 1e-15, 1e-9, 1e-3, 0.3]);
        let lows = [(); 2].map(|()| g.pick(&[-1.5, 0.0, -1e-320, 1e8, 1.0, 0.7]));
        let mut values = vec![b.float(g.pick(&[0.0, 1.0, 0.1])), b.float(3.0)];
        values.extend([b.program.input(Ty::F64), b.program.input(Ty::F64)]);
        for _ in 0..7 {
            let value = formula(&mut b, &mut g, &values, 2);
            values.push(value);
            b.output(Entity::Value(value));
        }
        b.decl("node", &[]);
        (b.program, lows.map(|low| Interval::floats(low, low + width)).into())
    });
}

fn formula(b: &mut Builder, g: &mut Generator, values: &[Value], depth: u32) -> Value {
    use Op::{FAbs, FAdd, FMax, FMin, FMul, FNeg, FSign, FSub};
    let [x, y, z] = [(); 3].map(|()| g.pick(values));
    let functions = [Unary::Sqrt, Unary::Exp, Unary::Ln, Unary::Sin, Unary::Cos].map(Op::Unary);
    match g.below(if depth == 0 { 9 } else { 12 }) {
        0 => b.op(g.pick(&functions), &[x]),
        1 => b.op(g.pick(&[FSign, FNeg, FAbs]), &[x]),
        2 => b.op(g.pick(&[FMin, FMax, Op::Binary(Binary::Pow), DIV]), &[x, y]),
        3 => b.op(Op::Fma, &[x, y, z]),
        4..=8 => b.op(g.pick(&[FAdd, FMul, FSub]), &[x, y]),
        _ => {
            let cmps = [Cmp::Eq, Cmp::Ne, Cmp::Lt, Cmp::Le, Cmp::Gt, Cmp::Ge].map(Op::FCmp);
            let mut cond = b.op(g.pick(&cmps), &[x, y]);
            if g.below(2) == 0 {
                let other = b.op(g.pick(&cmps), &[y, z]);
                cond = b.op(g.pick(&[Op::And, Op::Or, Op::Xor]), &[cond, other]);
            }
            if g.below(3) == 0 {
                return b.op(Op::Select, &[cond, x, z]);
            }
            choose(b, cond, |b, _| formula(b, g, &[z, y, x], depth - 1))
        }
    }
}

/// The proof for one declaration over some floats.
fn about<const N: usize>(
    ranges: [(f64, f64); N],
    body: impl FnOnce(&mut Builder, [Value; N]) -> Value,
) -> Proof {
    let mut b = Builder::default();
    let inputs = ranges.map(|_| b.program.input(Ty::F64));
    let result = body(&mut b, inputs);
    b.output(Entity::Value(result));
    b.decl("node", &[]);
    checked(&b.program, &ranges.map(|(low, high)| Interval::floats(low, high)), 200_000)
}

fn with(b: &mut Builder, op: Op, x: Value, constant: f64) -> Value {
    let constant = b.float(constant);
    b.op(op, &[x, constant])
}

#[test]
fn needles_are_found() {
    const SPOTS: [f64; 3] = [0.3, 0.718_281_828_459_045, 0.000_123_456_789_012];
    let fails = |proof: Proof| assert!(matches!(proof.verdicts[0], Verdict::Fails(_)), "{proof:?}");
    for spot in SPOTS {
        fails(about([(0.0, 1.0)], |b, [x]| {
            let gap = with(b, Op::FSub, x, spot);
            b.op(DIV, &[x, gap])
        }));
    }
    fails(about([(0.0, 1.0); 3], |b, xs| {
        let mut distance = b.float(-1e-12);
        for (x, spot) in xs.into_iter().zip(SPOTS) {
            let gap = with(b, Op::FSub, x, spot);
            let gap = b.op(Op::FAbs, &[gap]);
            distance = b.op(Op::FAdd, &[distance, gap]);
        }
        b.op(SQRT, &[distance])
    }));
    // The guard lets through numbers whose reciprocal overflows.
    fails(about([(-1.0, 1.0)], |b, [x]| {
        let (cond, one) = (with(b, Op::FCmp(Cmp::Ne), x, 0.0), b.float(1.0));
        choose(b, cond, |b, holds| if holds { b.op(DIV, &[one, x]) } else { one })
    }));
}

#[test]
fn guards_and_shared_operands_are_understood() {
    let proved = |proof: Proof| assert_eq!(proof.verdicts, [Verdict::Proved]);
    proved(about([(-1.0, 1.0); 2], |b, [x, y]| {
        let (gap, cond) = (b.op(Op::FSub, &[x, y]), b.op(Op::FCmp(Cmp::Gt), &[x, y]));
        choose(b, cond, |b, holds| if holds { b.op(Op::Unary(Unary::Ln), &[gap]) } else { x })
    }));
    proved(about([(-1.0, 1.0)], |b, [x]| {
        let (cond, sine) = (with(b, Op::FCmp(Cmp::Ne), x, 0.0), b.op(Op::Unary(Unary::Sin), &[x]));
        choose(b, cond, |b, holds| if holds { b.op(DIV, &[sine, x]) } else { x })
    }));
    proved(about([(1.0, 100.0); 8], |b, xs| {
        let forwards = xs.into_iter().reduce(|x, y| b.op(Op::FAdd, &[x, y])).unwrap();
        let rest = xs.into_iter().fold(forwards, |x, y| b.op(Op::FSub, &[x, y]));
        let slack = with(b, Op::FAdd, rest, 1e-9);
        b.op(SQRT, &[slack])
    }));
    let parabola = about([(0.0, 1.0)], |b, [x]| {
        let square = b.op(Op::FMul, &[x, x]);
        b.op(Op::FSub, &[x, square])
    });
    let range = parabola.ranges[0].unwrap().as_floats();
    assert!(range.low > -0.001 && range.high < 0.251, "{range:?}");
}

#[test]
fn a_loop_of_doubtful_length_is_summarised() {
    let mut b = Builder::default();
    let (x, n) = (b.program.input(Ty::F64), b.program.input(Ty::I64));
    let (history, len) = (map(&mut b, 4, |_, _| x), b.int(4));
    let [level] = repeat(&mut b, (0, n), [x], |b, index, [level]| {
        let (half, slot) = (with(b, Op::FMul, level, 0.5), b.op(Op::IRem, &[index, len]));
        let count = b.op(Op::ToFloat, &[index]);
        b.store(history, slot, count);
        ([b.op(Op::FAdd, &[half, x])], None)
    });
    b.output(Entity::Value(level));
    b.output(Entity::Array(history));
    let decl = b.decl("node", &[]);
    let inputs = [Interval::floats(0.0, 1.0), Interval::ints(0, 400)];
    assert_eq!(checked(&b.program, &inputs, 0).verdicts, [Verdict::Proved]);

    let inputs = &[inputs[0], Interval::Int(Ints::ALL)];
    let goals = &[Goal { decl, expect: vec![] }];
    let problem = Problem { program: &b.program, inputs, goals, budget: 0, interrupted: &|| false };
    let proof = prove(&problem, &mut |_, _| true);
    assert_eq!(proof.verdicts, [Verdict::Proved]);
    assert!(proof.ranges[0].unwrap().as_floats().high < 10.0, "{proof:?}");
}
