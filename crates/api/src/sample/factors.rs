//! How the inputs hang together: their correlations, and the factors of a sensitivity analysis.
//!
//! A factor is a whole param, with all its elements and fields. Sobol indices have a meaning only
//! for independent factors, so params that a correlation or a joint row joins become one.

use std::collections::BTreeMap;

use gcl_graph::{DeclId, Graph};
use gcl_sample::Correlation;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Correlate;
use crate::Error;
use gcl_model::binding::{Directory, listing};
use gcl_model::laws::Varied;
use gcl_model::leaf::Path;

/// A correlation, with each input as a param and the position among its draws.
pub(super) struct Link {
    pub ends: [(DeclId, usize); 2],
    rho: f64,
}

/// The correlations of the options, then those of the model for the other pairs. One of the model's
/// that cannot apply is left to `notes`.
pub(super) fn links(
    graph: &Graph,
    varied: &[Varied],
    correlate: &[Correlate],
    notes: &mut Vec<String>,
) -> Result<Vec<Link>, Error> {
    let mut links = named(graph, varied, correlate)?;
    let given: FxHashSet<_> =
        links.iter().flat_map(|&Link { ends: [a, b], .. }| [[a, b], [b, a]]).collect();
    let running: FxHashSet<_> = graph.order.iter().collect();
    let draws: FxHashMap<_, _> = varied.iter().map(|it| (it.param, &it.draws[..])).collect();
    for (&pair @ [a, b], &rho) in &graph.correlations {
        if !running.contains(&a) {
            continue;
        }
        // With the same axes and no fields, equal words are the same element.
        let [firsts, seconds] = pair.map(|param| {
            let words = draws.get(&param).copied().unwrap_or_default().iter();
            words.map(|draw| draw.leaf.place.word).zip(0..).collect::<BTreeMap<_, usize>>()
        });
        let both =
            firsts.iter().filter_map(|(word, &first)| Some([(a, first), (b, *seconds.get(word)?)]));
        links.extend(both.filter(|ends| !given.contains(ends)).map(|ends| Link { ends, rho }));
        if firsts.is_empty() || !firsts.keys().eq(seconds.keys()) {
            let [a, b] = pair.map(|param| &graph[param].qualified);
            let missing = if firsts.len() <= seconds.len() { a } else { b };
            notes.push(format!(
                "the correlation of `{a}` and `{b}` does not apply where `{missing}` is not drawn"
            ));
        }
    }
    Ok(links)
}

/// Finds the inputs that `correlate` names.
fn named(graph: &Graph, varied: &[Varied], correlate: &[Correlate]) -> Result<Vec<Link>, Error> {
    if correlate.is_empty() {
        return Ok(Vec::new());
    }
    let directory = Directory::of_params(graph, varied.iter().map(|varied| varied.param));
    let mut inputs = FxHashMap::default();
    for Varied { param, draws, .. } in varied {
        let names = draws.iter().map(|draw| Path::loose(&draw.leaf.name));
        inputs.extend(names.zip((0..).map(|position| (*param, position))));
    }
    let find = |name: &str| {
        let input =
            directory.find(name).and_then(|(_, path)| inputs.get(&Path::loose(path.as_str())));
        input.copied().ok_or_else(|| unknown(varied, name))
    };
    correlate
        .iter()
        .map(|pair| Ok(Link { ends: [find(&pair.a)?, find(&pair.b)?], rho: pair.rho }))
        .collect()
}

fn unknown(varied: &[Varied], name: &str) -> Error {
    let names = || varied.iter().flat_map(|varied| &varied.draws).map(|draw| &*draw.leaf.name);
    let reason = match names().find(|known| Path::parse(name).holds(known)) {
        Some(part) => format!("it holds several numbers; name one, such as `{part}`"),
        None => format!("it is not drawn; the inputs are {}", listing(names()).unwrap_or_default()),
    };
    Error::Option(format!("cannot correlate `{name}`: {reason}"))
}

/// The links and factors of a plan whose inputs are the draws of `varied`, in order.
pub(super) struct Factors {
    pub correlations: Vec<Correlation>,
    pub names: Vec<String>,
    pub groups: Vec<Vec<usize>>,
}

impl Factors {
    pub fn new(graph: &Graph, varied: &[Varied], links: &[Link]) -> Factors {
        let numbers: FxHashMap<_, _> = varied.iter().map(|varied| varied.param).zip(0..).collect();
        let mut starts = vec![0];
        varied.iter().for_each(|varied| starts.push(starts[starts.len() - 1] + varied.draws.len()));

        let (mut leaders, mut correlations) = ((0..varied.len()).collect::<Vec<_>>(), Vec::new());
        for &Link { ends, rho } in links {
            let [a, b] = ends.map(|(param, draw)| starts[numbers[&param]] + draw);
            correlations.push(Correlation { a, b, rho });
            let varies =
                |&(param, draw): &(_, usize)| !varied[numbers[&param]].draws[draw].constant;
            if rho != 0.0 && ends.iter().all(varies) {
                let [a, b] = ends.map(|end| leader(&mut leaders, numbers[&end.0]));
                leaders[a.max(b)] = a.min(b);
            }
        }
        let mut rows = FxHashMap::default();
        for (number, it) in varied.iter().enumerate() {
            for name in it.draws.iter().filter(|it| !it.constant).filter_map(|it| it.law.rows()) {
                let first = *rows.entry(name).or_insert(number);
                let [a, b] = [first, number].map(|member| leader(&mut leaders, member));
                leaders[a.max(b)] = a.min(b);
            }
        }
        let mut factors = BTreeMap::<usize, (Vec<&str>, Vec<usize>)>::new();
        for (number, it) in varied.iter().enumerate() {
            let (names, inputs) = factors.entry(leader(&mut leaders, number)).or_default();
            names.push(&graph[it.param].qualified);
            inputs.extend(starts[number]..starts[number + 1]);
        }
        let (names, groups) =
            factors.into_values().map(|factor| (factor.0.join("+"), factor.1)).unzip();
        Factors { correlations, names, groups }
    }
}

/// The first member of the set that `member` is in.
fn leader(leaders: &mut [usize], mut member: usize) -> usize {
    while leaders[member] != member {
        leaders[member] = leaders[leaders[member]];
        member = leaders[member];
    }
    member
}
