//! Tests of the interpreter, and of what it is the oracle for: the MIR passes and native code.

mod machine;
mod native;
mod optimize;
mod proofs;
mod random;
mod ranges;
mod shapes;

use gcl_mir::{Failure, Inst, Machine, Program, walk};

use crate::Code;

/// The outputs, with zero for those of failed declarations, and the failures.
fn run(program: &Program, inputs: &[u64]) -> (Vec<u64>, Vec<Failure>) {
    let mut outputs = vec![0; program.outputs];
    let failures = Code::compile(program).machine().run(inputs, &mut outputs).to_vec();
    masked(program, outputs, failures)
}

fn masked(
    program: &Program,
    mut outputs: Vec<u64>,
    failures: Vec<Failure>,
) -> (Vec<u64>, Vec<Failure>) {
    for output in failures.iter().flat_map(|failure| &program.decls[failure.decl].outputs) {
        let len = output.source.words(program) as usize;
        outputs[output.slot as usize..][..len].fill(0);
    }
    (outputs, failures)
}

/// The optimized and the flattened program, which must agree with the original at each point.
fn transform(program: &Program, points: &[&[u64]]) -> (Program, Program) {
    let mut optimized = program.clone();
    gcl_mir::verify(program).unwrap_or_else(|problem| panic!("{problem}\n{program}"));
    gcl_mir::optimize(&mut optimized);
    let flat = gcl_mir::flatten(program);
    for changed in [&optimized, &flat] {
        gcl_mir::verify(changed)
            .unwrap_or_else(|problem| panic!("{problem}\n{program}\n{changed}"));
    }
    for inputs in points {
        let expected = run(program, inputs);
        assert_eq!(run(&optimized, inputs), expected, "at {inputs:?}\n{program}\n{optimized}");
        let success =
            |(outputs, failures): (Vec<u64>, Vec<Failure>)| failures.is_empty().then_some(outputs);
        assert_eq!(
            success(run(&flat, inputs)),
            success(expected),
            "at {inputs:?}\n{program}\n{flat}"
        );
    }
    (optimized, flat)
}

fn count(program: &Program, is_counted: impl Fn(&Inst) -> bool) -> usize {
    let mut count = 0;
    for decl in program.decls.values() {
        walk(&decl.body, &mut |inst| count += usize::from(is_counted(inst)));
    }
    count
}
