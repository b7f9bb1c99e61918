use std::fs;

use gcl_mir::interval::Interval;
use gcl_mir::{Builder, Cmp, Entity, Inst, Op, Program, Ty};
use gcl_runtime::math::Binary;

use super::random::Generator;
use super::shapes::{map, reduce};
use super::{count, run, transform};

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
                b.output(Entity::Value(result));
                b.decl("node", &[]);
            }
        }
    }
    transform(&b.program, &points.each_ref().map(|point| &point[..]));
}

#[test]
fn thousands_of_loops_fuse_into_bodies_of_bounded_size() {
    let mut b = Builder::default();
    let x = b.program.input(Ty::F64);
    let first = map(&mut b, 48, |b, index| {
        let position = b.op(Op::ToFloat, &[index]);
        b.op(Op::FMul, &[position, x])
    });
    let last = (0..3000).fold(first, |array, _| {
        map(&mut b, 48, |b, index| {
            let element = b.load(array, index);
            b.op(Op::FMul, &[element, x])
        })
    });
    let total = reduce(&mut b, Op::FAdd, last);
    b.output(Entity::Value(total));
    b.decl("node", &[]);
    let (_, flat) = transform(&b.program, &[&[0.75f64.to_bits()], &[1e307f64.to_bits()]]);
    let loops = count(&flat, |inst| matches!(inst, Inst::Loop(_)));
    let stores = count(&flat, |inst| matches!(inst, Inst::Store { .. }));
    assert!((2..10).contains(&loops) && stores < loops, "{loops} loops, {stores} stores");
}

/// The text that a case of a pass expects must mean what its input means.
#[test]
fn the_cases_of_the_passes_keep_their_results() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../mir/src/passes/cases");
    let (mut g, mut compared) = (Generator { state: 0 }, 0);
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        // These may fail where the input does not, or leave a failure to the processor's flags.
        let is_speculative = ["drop_sites", "hopeful", "powers", "reciprocals"]
            .iter()
            .any(|&pass| path.file_stem().unwrap() == pass);
        for case in format!("\n{}", fs::read_to_string(&path).unwrap()).split("\n--- ") {
            let Some((input, expected)) = case.split_once("\n=>\n") else { continue };
            let input = input.split_once('\n').unwrap().1;
            let programs = [input, expected].map(|text| text.parse::<Program>().unwrap());
            for _ in 0..20 {
                let point = point(&mut g, &programs[0]);
                let [before, after] = programs.each_ref().map(|program| {
                    let (outputs, failures) = run(program, &point);
                    failures.is_empty().then_some(outputs)
                });
                if !is_speculative || (before.is_some() && after.is_some()) {
                    assert_eq!(before, after, "at {point:x?}: {case}");
                    compared += usize::from(before.is_some());
                }
            }
        }
    }
    assert!(compared > 400, "{compared} points succeed");
}

/// A point that keeps the promises.
fn point(g: &mut Generator, program: &Program) -> Vec<u64> {
    let word = |number| match program.promised(number) {
        Interval::Float(x) => {
            g.pick(&[-2.5, -0.0, 1e307, 0.75, 1.5, 3.25f64]).clamp(x.low, x.high).to_bits()
        }
        Interval::Int(n) => g.pick(&[-1, 0, 1, 30, 4]).clamp(n.low, n.high) as u64,
    };
    (0..program.inputs.len()).map(word).collect()
}
