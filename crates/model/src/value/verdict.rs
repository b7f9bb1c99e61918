//! From the Bools of an assert to its message.

use gcl_graph::types::{IndexId, Types};
use gcl_graph::{DeclId, ExprKind, Graph};
use gcl_lower::Lowered;

/// Why the assert `id`, whose body gave `bools`, does not pass; `None` if it does.
pub fn violation(
    graph: &Graph,
    id: DeclId,
    bools: &[u64],
    lowered: &Lowered,
    outputs: &[u64],
) -> Option<String> {
    let marked = graph.expected_failures.get(&id).map_or(&[][..], Vec::as_slice);
    let (axes, _) = graph.types.axes(graph[id].ty);
    let miss = |element| miss(graph, id, lowered, outputs, element);
    if !axes.is_empty() {
        return where_unexpected(&graph.types, &axes, bools, marked, miss);
    }
    let holds = bools[0] != 0;
    if holds == marked.is_empty() {
        return None;
    } else if holds {
        return Some("assertion passed but was marked #[expected_fail]".to_owned());
    }
    Some(miss(0).unwrap_or_else(|| "assertion evaluated to false".to_owned()))
}

/// The figures of one element of the assert `id`, if it has a tolerance.
fn miss(
    graph: &Graph,
    id: DeclId,
    lowered: &Lowered,
    outputs: &[u64],
    element: usize,
) -> Option<String> {
    let ExprKind::Within(tolerance) = &graph[graph[id].body?].kind else { return None };
    let [actual, expected, amount] = lowered.operands[&id].each_ref().map(|operand| {
        let words = operand.words(outputs);
        f64::from_bits(words[element.min(words.len() - 1)])
    });
    let (percent, distance) =
        (if tolerance.relative { "%" } else { "" }, (actual - expected).abs());
    Some(format!("actual {actual}, expected {expected} +/- {amount}{percent}, off by {distance}"))
}

fn where_unexpected(
    types: &Types,
    axes: &[IndexId],
    bools: &[u64],
    marked: &[usize],
    miss: impl Fn(usize) -> Option<String>,
) -> Option<String> {
    let (mut passed, mut failed) = (Vec::new(), Vec::new());
    for (element, &word) in bools.iter().enumerate() {
        match (word != 0, marked.binary_search(&element).is_ok()) {
            (true, true) => passed.push(place(types, axes, element)),
            (false, false) => {
                let figures = miss(element).map_or(String::new(), |miss| format!(" ({miss})"));
                failed.push(place(types, axes, element) + &figures);
            }
            (true, false) | (false, true) => {}
        }
    }
    let parts: Vec<_> = [("unexpected pass", passed), ("failed", failed)]
        .into_iter()
        .filter(|(_, places)| !places.is_empty())
        .map(|(what, places)| format!("{what} at {}", places.join(", ")))
        .collect();
    (!parts.is_empty()).then(|| parts.join("; "))
}

/// `Pump.B`, or `(Pump.B, Shift.Night)` on several axes.
fn place(types: &Types, axes: &[IndexId], mut element: usize) -> String {
    let mut keys = Vec::new();
    for index in axes.iter().rev().map(|&index| &types[index]) {
        let size = index.size as usize;
        let key = index.position_name((element % size) as u32);
        keys.push(crate::render::qualified_key(&index.name, &key, types.presentation));
        element /= size;
    }
    keys.reverse();
    if axes.len() == 1 { keys.concat() } else { format!("({})", keys.join(", ")) }
}

#[cfg(test)]
mod tests {
    use crate::{Engine, LoadOptions, Model, Status};

    #[test]
    fn a_failed_assert_lists_what_assumes_it() {
        let source = "
            dag part {
                #[assumes(small)] param n: Int = 5;
                pub assert small = @n < 3;
            }
            include part().{ n, small };
            #[assumes(small)] node z: Int = @a;
            #[assumes(small, small)] param a: Int = 1;
        ";
        let model = Model::from_source("m.gcl", source, &LoadOptions::default()).unwrap();
        let evaluation = model.evaluate(Engine::Interpreter).unwrap();
        let Status::Fail { affected, .. } = &evaluation.assertions[0].status else { panic!() };
        assert_eq!(affected, &["z", "a", "part.n"]);
    }
}
