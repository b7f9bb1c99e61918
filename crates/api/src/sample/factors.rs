//! How the inputs hang together: their correlations, and the factors of a sensitivity analysis.
//!
//! A factor is a whole param, with all its elements and fields. Sobol indices have a meaning only
//! for independent factors, so params that a correlation joins become one.

use std::collections::BTreeMap;

use gcl_graph::{DeclId, Graph};
use gcl_sample::Correlation;
use rustc_hash::FxHashMap;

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

/// Finds the inputs that `correlate` names.
pub(super) fn links(
    graph: &Graph,
    varied: &[Varied],
    correlate: &[Correlate],
) -> Result<Vec<Link>, Error> {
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
