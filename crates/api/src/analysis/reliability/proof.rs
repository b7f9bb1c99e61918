//! Rules events out by interval arithmetic, over all but the farthest tails of the laws.

use gcl_mir::interval::{Interval, Ints};
use gcl_mir::{DeclId, Ty};
use gcl_model::surface::Surface;
use gcl_prove::{Goal, Problem, Verdict};
use gcl_sample::rare::{Event, Space};
use gcl_sample::{Bounds, Law};

use crate::Control;
use crate::sample::Setup;

/// An open tail is cut at this normal score, which leaves out this much probability.
const REACH: f64 = 9.0;
const BEYOND: f64 = 1.2e-19;
/// Some milliseconds.
const BUDGET: u64 = 100_000;

/// For each event that cannot occur within the box, the probability outside it.
pub(super) fn bounds(
    surface: &Surface,
    (setup, space): (&Setup, &Space),
    events: &[Event],
    control: Control<'_>,
) -> Vec<Option<f64>> {
    let program = &surface.optimized();
    let (mut inputs, mut outside) = (vec![Interval::ints(0, 1); program.inputs.len()], 0.0);
    for (at, input) in setup.plan.inputs.iter().enumerate() {
        let mut ends = [-REACH, REACH].map(f64::to_bits);
        space.draw_input(at, &mut ends);
        inputs[input.slot] = match (program.inputs[input.slot], &input.law) {
            (Ty::Bool, _) => continue,
            (Ty::I64, law) => {
                let ((mut low, mut high), is_open) =
                    (law.int_support(), matches!(law, Law::Poisson { .. } | Law::Empirical { .. }));
                if let Bounds::Int { min, max } = input.bounds {
                    (low, high) = (low.max(min), high.min(max));
                }
                outside += if is_open && high == i64::MAX { f64::EPSILON } else { 0.0 };
                Interval::ints(low, if is_open && high == i64::MAX { ends[1] as i64 } else { high })
            }
            (Ty::F64, law) => {
                let (mut low, mut high) = law.float_support(f64::INFINITY);
                if let Bounds::Float { min, max } = input.bounds {
                    (low, high) = (low.max(min), high.min(max));
                }
                let [low, high] = [(low, ends[0]), (high, ends[1])].map(|(end, far)| {
                    outside += if end.is_finite() { 0.0 } else { BEYOND };
                    if end.is_finite() { end } else { f64::from_bits(far) }
                });
                Interval::floats(low, high)
            }
        };
    }
    let assertions = events.iter().filter_map(|event| event.assertion);
    let goals = assertions.map(|it| Goal {
        decl: DeclId::from_u32(it.node),
        expect: vec![(it.slot as u32, Ints::point(1))],
    });
    let goals = Vec::from_iter(
        goals.chain(program.decls.keys().map(|decl| Goal { decl, expect: Vec::new() })),
    );
    let verdicts = gcl_model::stack::deep(|| {
        let problem = Problem {
            program,
            inputs: &inputs,
            goals: &goals,
            budget: BUDGET,
            interrupted: &|| control.is_cancelled(),
        };
        gcl_prove::prove(&problem, &mut |_, _| true).verdicts
    });
    let (own, nodes) = verdicts.split_at(events.len() - 1);
    let proved = own
        .chunks(1)
        .chain([nodes])
        .map(|verdicts| verdicts.iter().all(|verdict| *verdict == Verdict::Proved));
    proved.map(|is_proved| is_proved.then_some(outside)).collect()
}
