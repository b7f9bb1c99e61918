//! Holds margins against the verdicts that they belong to.

use gcl_graph::DeclKind;
use gcl_lower::{Conditions, Constants, Request};

use super::{Plan, Runs, compare, points};
use crate::engine::trace::Trace;
use crate::{Model, stack};

/// Checks on every engine that an assertion passes if all its margins are positive, and fails if
/// one is negative. Gives the number of verdicts that a margin decided.
pub fn margins_agree(model: &Model) -> Result<usize, String> {
    stack::deep(|| {
        let graph = model.graph();
        let (inputs, nominal) = model.nominal_inputs().map_err(|error| error.to_string())?;
        let request = Request {
            inputs,
            outputs: model.assertions().collect(),
            verdicts: true,
            conditions: Some(Conditions { most_elements: 40, eases_bounds: false }),
            ..model.full_request(Constants::OpaqueParams)
        };
        let lowered = model.lower(&request).map_err(|error| error.to_string())?;
        let program = &lowered.program;
        gcl_mir::verify(program).map_err(|fault| format!("the margins are invalid: {fault}"))?;
        let (points, mut count) = (points(program, &nominal), 0);
        for trace in points.iter().map(|point| Trace::interpret(program, point)) {
            let verdicts = request.outputs.iter().zip(&lowered.outputs);
            for (&id, verdict) in verdicts.filter(|it| trace.failure(it.1.decl).is_none()) {
                debug_assert_eq!(graph[id].kind, DeclKind::Assert);
                let margins = lowered.conditions.iter().filter(|it| it.decl == id).flat_map(|it| {
                    let words = &trace.outputs[it.slot as usize..][..it.len as usize];
                    words.iter().map(|&word| {
                        if it.has_margin { f64::from_bits(word) } else { word as f64 - 0.5 }
                    })
                });
                let (least, passes) =
                    (margins.fold(f64::MAX, f64::min), verdict.words(&trace.outputs) == [1]);
                if least != 0.0 && (least > 0.0) != passes {
                    return Err(format!(
                        "`{}` is {passes} with a margin of {least:e}",
                        graph[id].name
                    ));
                }
                count += usize::from(least != 0.0);
            }
        }
        let optimized = Runs::point_and(vec![Default::default()]);
        compare(program, &points, &Plan { optimized, ..Plan::default() }).map(|()| count)
    })
}
