//! The inputs that a proof covers.
//!
//! A part of a param takes its whole range if sampling would draw it by its bounds, or if it is
//! named as free. One with a bounded law takes all that the law can draw. Every other part is listed with the reason that it is held.

use std::sync::Arc;

use cranelift_entity::SecondaryMap;
use gcl_graph::{DeclId, Graph};
use gcl_mir::Ty;
use gcl_mir::interval::Interval;
use rustc_hash::FxHashSet;

use super::LeafRange;
use crate::{Error, Leaf, LeafKind};
use gcl_model::Model;
use gcl_model::binding::{Binding, Directory};
use gcl_model::laws::drawn_ranges;
use gcl_model::leaf::Path;

const MAX_NAMED: usize = 12;

/// A part of a param that a proof does not range over.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Held {
    /// The part. Its default is its value.
    pub leaf: Leaf,
    /// Why it has no range.
    pub reason: Hold,
}

/// Why a part of a param is [`Held`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Hold {
    /// An override gives its value.
    Overridden,
    /// It has a minimum or a maximum, but not both.
    OneBound,
    /// It has no bounds, or its type takes none.
    NoBounds,
    /// It is a datetime, which keeps its value whatever its bounds.
    Datetime,
    /// Its default reads other params or nodes, and is computed from them at each point.
    Derived,
}

impl Hold {
    /// The reason in a few words.
    pub fn describe(self) -> &'static str {
        match self {
            Hold::Overridden => "given a value",
            Hold::OneBound => "only one bound",
            Hold::NoBounds => "no bounds",
            Hold::Datetime => "a datetime",
            Hold::Derived => "follows its default",
        }
    }
}

#[derive(Default)]
pub(super) struct Domain {
    /// In the order of the program's input words.
    pub params: Vec<Ranged>,
    pub binding: Binding,
    /// The range of each input word.
    pub intervals: Vec<Interval>,
    pub inputs: Vec<LeafRange>,
    pub held: Vec<Held>,
    pub warnings: Vec<crate::Diagnostic>,
    /// The params with a part that is held, although sampling draws it.
    unbounded: Vec<DeclId>,
}

/// A param of which at least one part has a range.
pub(super) struct Ranged {
    pub param: DeclId,
    /// Each word that is an input, with its slot.
    pub slots: Vec<(usize, usize)>,
    /// Every word of its default. Without one, every word is an input.
    pub default: Option<Vec<u64>>,
}

impl Domain {
    pub fn new(model: &Model, free: &[String]) -> Result<Domain, Error> {
        let graph = model.graph();
        let independent: FxHashSet<_> = model.independent_params().collect();
        let params = model.declared_params();
        let directory = Directory::of_params(graph, model.free_params());
        // A name that is no part of one param may be that of an instance, which holds several.
        let path = |name| directory.find(name).map_or_else(|| Path::parse(name), |found| found.1);
        let mut free: Vec<_> = free.iter().map(|name| (path(name), false)).collect();
        let mut domain = Domain::default();
        let drawn = drawn_ranges(model, &mut domain.warnings)?;
        for (&param, list) in params.iter().zip(model.param_leaves(&params)?) {
            let decl = &graph[param];
            let default = list.default_words();
            let whole_hold = match independent.contains(&param) {
                _ if decl.overridden => Some(Hold::Overridden),
                false => Some(Hold::Derived),
                true => None,
            };
            let guards: FxHashSet<_> =
                list.leaves.iter().flat_map(|leaf| &leaf.place.tags).map(|tag| tag.0).collect();
            let mut ranged = Vec::new();
            // A union keeps its constructor, so the fields of the others do not exist.
            let exists = |leaf: &Leaf| leaf.default.is_some() || leaf.place.tags.is_empty();
            for leaf in list.leaves.into_iter().filter(exists) {
                let law = drawn.get(&(param, leaf.place.word)).copied();
                let whole_hold = whole_hold.filter(|_| law.is_none());
                let can_range = whole_hold.is_none()
                    && !guards.contains(&leaf.place.word)
                    && !matches!(leaf.kind, LeafKind::Datetime(_));
                let is_free = can_range && mark(&mut free, &leaf);
                let hold = whole_hold.or(match (leaf.min, leaf.max) {
                    _ if is_free => None,
                    _ if matches!(leaf.kind, LeafKind::Datetime(_)) => Some(Hold::Datetime),
                    (Some(_), Some(_)) => None,
                    (None, None) => Some(Hold::NoBounds),
                    _ => Some(Hold::OneBound),
                });
                let by_law = law.flatten().filter(|_| hold.is_some() && can_range);
                if let Some(reason) = hold.filter(|_| by_law.is_none()) {
                    domain.unbounded.extend(law.map(|_| param));
                    let reason = if independent.contains(&param) || law.is_none() {
                        reason
                    } else {
                        Hold::Derived
                    };
                    domain.held.push(Held { leaf, reason });
                } else {
                    let interval = by_law
                        .map_or_else(|| leaf.interval(), |range| Ok(with_default(range, &leaf)))?;
                    ranged.push((leaf, interval));
                }
            }
            if default.is_none() && ranged.len() < list.words as usize {
                // The parts that are held have no value, so the param fails whatever the others are.
                let hold = |(leaf, _)| Held { leaf, reason: Hold::Derived };
                domain.held.extend(ranged.into_iter().map(hold));
            } else if !ranged.is_empty() {
                domain.binding.bind(param, list.words, ranged.iter().map(|(leaf, _)| leaf));
                domain.intervals.resize(domain.intervals.len() + ranged.len(), ranged[0].1);
                let mut slots = Vec::new();
                for (leaf, interval) in ranged {
                    let slot = domain.binding.slot(&leaf);
                    domain.intervals[slot] = interval;
                    slots.push((leaf.place.word as usize, slot));
                    domain.inputs.push(LeafRange::of_input(leaf, interval));
                }
                domain.params.push(Ranged { param, slots, default });
            }
        }
        if let Some((name, _)) = free.iter().find(|(_, is_used)| !is_used) {
            return Err(domain.cannot_free(name));
        }
        model.require_inputs(domain.params.iter().map(|ranged| ranged.param))?;
        Ok(domain)
    }

    /// For each declaration, the first few params with an unbounded law that it reads.
    pub fn narrowed(&self, graph: &Graph) -> SecondaryMap<DeclId, Vec<String>> {
        let mut names = SecondaryMap::<_, Vec<String>>::new();
        self.unbounded
            .iter()
            .for_each(|&param| names[param] = vec![graph[param].qualified.clone()]);
        for &id in graph.order.iter().filter(|_| !self.unbounded.is_empty()) {
            let mut all: Vec<_> =
                graph[id].deps.iter().chain([&id]).flat_map(|&dep| names[dep].clone()).collect();
            all.sort_unstable();
            all.dedup();
            all.truncate(MAX_NAMED);
            names[id] = all;
        }
        names
    }

    fn cannot_free(&self, name: &Path) -> Error {
        let held = self.held.iter().find(|held| name.holds(&held.leaf.name));
        let cause = match held.map(|held| held.reason) {
            Some(Hold::Overridden) => "it is also given a value".to_owned(),
            Some(Hold::Derived) => "its default reads other values".to_owned(),
            Some(Hold::OneBound | Hold::NoBounds | Hold::Datetime) => {
                "a datetime, and the constructor of a union with fields, keep their values".into()
            }
            None => {
                let mut names: Vec<Arc<str>> =
                    self.held.iter().map(|held| held.leaf.declaration.clone()).collect();
                names.dedup();
                names.truncate(20);
                match names.join(", ") {
                    names if names.is_empty() => "there is no such param".to_owned(),
                    names => format!("there is no such param; those that are held are {names}"),
                }
            }
        };
        Error::Option(format!("cannot free `{name}`: {cause}"))
    }
}

impl Ranged {
    /// The words of the param's value at a point of the program.
    pub fn value(&self, point: &[u64]) -> Vec<u64> {
        let mut value = self.default.clone().unwrap_or_else(|| vec![0; self.slots.len()]);
        self.slots.iter().for_each(|&(word, slot)| value[word] = point[slot]);
        value
    }
}

/// Whether one of the `free` names selects `leaf`. Those that do are marked as used.
fn mark(free: &mut [(Path, bool)], leaf: &Leaf) -> bool {
    let holding = free.iter_mut().filter(|(path, _)| path.holds(&leaf.name));
    holding.map(|(_, is_used)| *is_used = true).count() > 0
}

/// A law's range, widened so that it also covers a plain run.
fn with_default(range: Interval, leaf: &Leaf) -> Interval {
    let ty = if leaf.kind == LeafKind::Quantity { Ty::F64 } else { Ty::I64 };
    leaf.default.map_or(range, |default| range.hull(Interval::point(ty, default.words().0)))
}
