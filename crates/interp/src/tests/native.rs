//! Native code on random MIR, which reaches shapes that no lowering gives: writes at any
//! subscript, swapped carries, and loops that each lane leaves on its own.

use gcl_jit::{BatchCode, Emitter, PointCode, VectorOptions};
use gcl_mir::Machine;
use gcl_runtime::Width;

use super::random::generate;
use super::{masked, run};

#[test]
fn native_code_keeps_results_and_failures() {
    let floats = [0.3, -0.0, -7.5, 1e200, 2.0, 5e-324];
    let points: Vec<[u64; 2]> = floats
        .iter()
        .flat_map(|x: &f64| [2, 0, 3, -1, i64::MAX].map(|n| [x.to_bits(), n as u64]))
        .collect();
    let seeds = std::env::var("GCL_PROGRAMS").map_or(60, |count| count.parse().unwrap());
    for seed in 0..seeds {
        let program = generate(seed);
        let expected: Vec<_> = points.iter().map(|point| run(&program, point)).collect();

        let mut machine = PointCode::compile(&program).unwrap().machine();
        for (point, expected) in points.iter().zip(&expected) {
            let mut outputs = vec![0; program.outputs];
            let failures = machine.run(point, &mut outputs).to_vec();
            assert_eq!(
                &masked(&program, outputs, failures),
                expected,
                "seed {seed} at {point:?}\n{program}"
            );
        }

        let wide = Width::available().into_iter().map(|width| (width, Emitter::Wide));
        for (width, emitter) in wide.chain([(Width::best(), Emitter::Cranelift)]) {
            let mut machine = BatchCode::compile(&program, &VectorOptions::new(width, emitter))
                .unwrap()
                .machine();
            let lanes = machine.lanes();
            for (lane, point) in points.iter().enumerate() {
                (machine.inputs()[lane], machine.inputs()[lanes + lane]) = (point[0], point[1]);
            }
            machine.run(points.len());
            for (lane, expected) in expected.iter().enumerate() {
                let outputs = machine.outputs().chunks(lanes).map(|column| column[lane]).collect();
                let failures = machine.failures().iter().filter(|failure| failure.0 == lane);
                let found = masked(&program, outputs, failures.map(|failure| failure.1).collect());
                assert_eq!(
                    &found, expected,
                    "seed {seed}, lane {lane}, {width:?}, {emitter:?}\n{program}"
                );
            }
        }
    }
}
