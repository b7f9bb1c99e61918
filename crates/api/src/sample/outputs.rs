//! Which leaves are summarised, and how their figures are labelled.

use gcl_check::graph::{DeclId, DeclKind, Graph};
use gcl_lower::LeafKind;
use gcl_sample::{Guard, Kind, OutputSummary, record};
use rustc_hash::{FxHashMap, FxHashSet};

use super::details::Station;
use super::parts::{self, Part};
use super::{Figures, OutputReport};
use crate::decode::Names;
use crate::scales::Scales;
use crate::{Clock, Error, Unit};

/// The most leaves that one run summarises. Each takes some hundred kilobytes for its quantiles.
const MAX_LEAVES: usize = 10_000;

/// What a function computes, or a run of samples summarises.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outputs {
    /// The nodes that no other node uses.
    #[default]
    Default,
    /// Every node.
    All,
    /// Declarations, or parts of them such as `flow[Day]` and `tank.level`. A value of an
    /// included dag also answers to its qualified name.
    Named(Vec<String>),
}

/// A declaration to summarise.
pub(super) struct Selection {
    pub decl: DeclId,
    /// The names that ask for it. Each selects the leaves that it is a prefix of.
    names: Vec<String>,
}

/// The labels for one leaf's figures.
#[derive(Clone)]
pub(crate) struct Leaf {
    pub name: String,
    pub unit: Unit,
    pub kind: Kind,
    pub categories: Vec<String>,
    /// Of a datetime.
    pub clock: Option<Clock>,
    pub(super) station: Option<Station>,
    guarded: bool,
}

/// The nodes that no other node uses, directly or through the default of a param.
pub(crate) fn default_outputs(graph: &Graph) -> Vec<DeclId> {
    let mut used = FxHashSet::default();
    for id in graph.order.iter().rev() {
        if graph[*id].kind == DeclKind::Node || used.contains(id) {
            used.extend(graph[*id].deps.iter().copied());
        }
    }
    nodes(graph).filter(|id| !used.contains(id)).collect()
}

fn nodes(graph: &Graph) -> impl Iterator<Item = DeclId> {
    let is_shown = |id: &DeclId| !graph.dialects.presents_later() || !graph.internals.contains(id);
    graph.outputs.iter().copied().filter(|&id| graph[id].kind == DeclKind::Node).filter(is_shown)
}

impl Outputs {
    /// [`Outputs::Named`], from any list of names.
    pub fn named(names: impl IntoIterator<Item = impl Into<String>>) -> Outputs {
        Outputs::Named(names.into_iter().map(Into::into).collect())
    }

    /// Each name asked for, as output spells it, with its declaration.
    pub(crate) fn names(&self, graph: &Graph) -> Result<Vec<(DeclId, String)>, Error> {
        let whole = |decl: DeclId| (decl, graph[decl].name.clone());
        let names = match self {
            Outputs::Default => return Ok(default_outputs(graph).into_iter().map(whole).collect()),
            Outputs::All => return Ok(nodes(graph).map(whole).collect()),
            Outputs::Named(names) => names,
        };
        let decls: FxHashMap<_, _> = graph
            .order
            .iter()
            .map(|&id| (&*graph[id].qualified, id))
            .chain(graph.outputs.iter().map(|&id| (&*graph[id].name, id)))
            .filter(|&(_, id)| !matches!(graph[id].kind, DeclKind::Plot | DeclKind::LawArgument))
            .collect();
        let resolve = |name: &str| {
            let (decl, part) = prefixes(name)
                .find_map(|prefix| Some((*decls.get(prefix)?, &name[prefix.len()..])))
                .ok_or_else(|| unknown(graph, name))?;
            if graph[decl].kind == DeclKind::Assert {
                return Err(Error::Option(format!(
                    "`{name}` is an assertion, not an output; it is always checked"
                )));
            }
            Ok((decl, format!("{}{part}", graph[decl].name)))
        };
        names.iter().map(|name| resolve(name.trim())).collect()
    }

    /// The declarations asked for, each once.
    pub(super) fn select(&self, graph: &Graph) -> Result<Vec<Selection>, Error> {
        let mut selections = Vec::new();
        let mut positions = FxHashMap::default();
        for (decl, name) in self.names(graph)? {
            let position = *positions.entry(decl).or_insert_with(|| {
                selections.push(Selection { decl, names: Vec::new() });
                selections.len() - 1
            });
            selections[position].names.push(name);
        }
        Ok(selections)
    }
}

/// `name` as leaves spell it: `m[A, B]` is another way to write `m[A][B]`.
pub(crate) fn spelled(name: &str) -> String {
    name.replace(", ", "][").replace(',', "][")
}

/// `name`, then the names of the values that it is a part of.
pub(crate) fn prefixes(name: &str) -> impl Iterator<Item = &str> {
    // A point between brackets belongs to a number.
    let mut in_key = false;
    let ends = name.char_indices().rev().filter(move |&(_, letter)| {
        in_key = letter == ']' || in_key && letter != '[';
        letter == '[' || letter == '.' && !in_key
    });
    std::iter::once(name).chain(ends.map(|(end, _)| &name[..end]))
}

fn unknown(graph: &Graph, name: &str) -> Error {
    const SHOWN: usize = 20;
    let mut known: Vec<_> = nodes(graph).take(SHOWN + 1).map(|id| &*graph[id].name).collect();
    if let Some(last) = known.get_mut(SHOWN) {
        *last = "…";
    }
    let known = if known.is_empty() {
        "it has no nodes".to_owned()
    } else {
        format!("its nodes are {}", known.join(", "))
    };
    Error::Option(format!("the model has no output `{name}`; {known}"))
}

impl Selection {
    /// Appends the selected leaves of `output`, as the sampler and as the report need them.
    pub fn add_leaves(
        &self,
        graph: &Graph,
        scales: &Scales,
        output: &gcl_lower::Output,
        planned: &mut Vec<gcl_sample::Output>,
        leaves: &mut Vec<Leaf>,
    ) -> Result<(), Error> {
        let decl = &graph[self.decl];
        let mut matched: FxHashMap<_, _> =
            self.names.iter().map(|name| (spelled(name), *name == decl.name)).collect();
        let (mut names, mut example, mut too_many) = (Names::new(&graph.types), None, false);
        parts::for_each(&graph.types, decl, &decl.name, &output.layout, &mut |part| {
            example.get_or_insert_with(|| part.name.to_owned());
            let asked = prefixes(part.name)
                .filter_map(|prefix| matched.get_mut(prefix).map(|hit| *hit = true));
            if asked.count() == 0 {
                return;
            }
            too_many |= leaves.len() == MAX_LEAVES;
            if !too_many {
                let slot = |word: u32| (output.slot + word) as usize;
                let guards = part
                    .tags
                    .iter()
                    .map(|&(word, value)| Guard { slot: slot(word), value })
                    .collect();
                let leaf = Leaf::new(&part, &mut names, scales);
                planned.push(gcl_sample::Output {
                    node: output.decl.as_u32(),
                    slot: slot(part.word),
                    kind: leaf.kind,
                    guards,
                    dependence: Default::default(),
                });
                leaves.push(leaf);
            }
        });
        if too_many {
            let advice = "choose fewer with --output, which takes single elements too";
            return Err(Error::Option(format!(
                "with `{}` there are over {MAX_LEAVES} outputs; {advice}",
                decl.name
            )));
        }
        match self.names.iter().find(|name| !matched[&spelled(name)]) {
            Some(name) => Err(Error::Option(format!(
                "`{}` has no part `{name}`; its first is `{}`",
                decl.name,
                example.as_ref().unwrap_or(&decl.name)
            ))),
            None => Ok(()),
        }
    }
}

record!(Leaf: name, unit, kind, categories, clock, station, guarded);

impl Leaf {
    pub(super) fn new(part: &Part<'_>, names: &mut Names<'_>, scales: &Scales) -> Leaf {
        let category = |categories: Vec<String>| {
            (Kind::Category { count: categories.len() }, Unit::default(), categories)
        };
        let mut clock = None;
        let (kind, unit, categories) = match part.kind {
            LeafKind::Scalar(dim) => {
                (Kind::Float, names.unit(dim, scales.unit(part.display)), Vec::new())
            }
            LeafKind::Int => (Kind::Int, Unit::default(), Vec::new()),
            LeafKind::Bool => (Kind::Bool, Unit::default(), Vec::new()),
            LeafKind::Key(index) => category(names.axis(index).keys.clone()),
            LeafKind::Tag(union) => category(names.constructors(union)),
            LeafKind::Seconds(scale) => {
                clock = Some(Clock { scale, zone: part.display.zone().cloned() });
                (Kind::Float, Unit::default(), Vec::new())
            }
            LeafKind::Nanos => unreachable!("nanoseconds are no part of their own"),
        };
        Leaf {
            name: part.name.to_owned(),
            unit,
            kind,
            categories,
            clock,
            station: part.along.map(|it| Station {
                series: [&part.name[..it.key.0], &part.name[it.key.1..]].concat(),
                axis: it.index.to_owned(),
                axis_unit: names.unit(it.range.dim, it.range.unit.clone()),
                at: it.range.coordinate(it.position),
            }),
            guarded: !part.tags.is_empty(),
        }
    }

    /// Whether it names each of its categories, and its unit has a size.
    pub(super) fn is_sound(&self) -> bool {
        let categories = if let Kind::Category { count } = self.kind { count } else { 0 };
        self.categories.len() == categories
            && self.unit.display.iter().all(|unit| unit.scale.is_finite() && unit.scale != 0.0)
    }

    /// Whether the leaf has figures. A field of a constructor that no sample had has none.
    pub(super) fn occurred(&self, summary: &OutputSummary) -> bool {
        !self.guarded || *summary != OutputSummary::Empty
    }

    /// The labelled figures; `None` for a field of a constructor that never occurred.
    pub(super) fn report(
        &self,
        summary: OutputSummary,
        presentation: gcl_sample::Presentation,
    ) -> Option<OutputReport> {
        let mut unit = self.unit.clone();
        let figures = match summary {
            _ if !self.occurred(&summary) => return None,
            OutputSummary::Empty => Figures::Empty,
            OutputSummary::Number(summary) => match &self.clock {
                Some(clock) => Figures::Dates(summary, clock.clone()),
                None if self.kind == Kind::Float => {
                    unit = unit.fit([summary.min.value, summary.max.value]);
                    Figures::Real(summary)
                }
                None => Figures::Whole(summary),
            },
            OutputSummary::Frequencies(counts) => {
                Figures::Frequencies(self.categories.iter().cloned().zip(counts).collect())
            }
        };
        Some(OutputReport { name: self.name.clone(), unit, figures, presentation })
    }
}
