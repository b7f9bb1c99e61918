//! The inputs that a proof covers.
//!
//! A part of a param takes its whole range if sampling would draw it by its bounds, or if it is
//! named as free. One with a bounded law takes all that the law can draw. Every other part is listed with the reason that it is held.

use std::sync::Arc;

use cranelift_entity::SecondaryMap;
use gcl_check::graph::{DeclId, Graph};
use gcl_lower::{Input, Words};
use gcl_mir::Ty;
use gcl_mir::interval::Interval;
use rustc_hash::FxHashSet;

use super::LeafRange;
use crate::leaf::LeafList;
use crate::sample::{prefixes, spelled};
use crate::{Error, Leaf, LeafKind, Model, Scalar};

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
    pub inputs: Vec<LeafRange>,
    pub held: Vec<Held>,
    /// The params with a part that is held, although sampling draws it.
    unbounded: Vec<DeclId>,
}

/// A param of which at least one part has a range.
pub(super) struct Ranged {
    pub param: DeclId,
    /// The number of its first input word in the program.
    pub first: usize,
    /// The words that are inputs, ascending, with their ranges.
    pub words: Vec<(u32, Interval)>,
    /// Every word of its default. Without one, every word is an input.
    pub default: Option<Vec<u64>>,
}

impl Domain {
    pub fn new(model: &Model, free: &[String]) -> Result<Domain, Error> {
        let graph = model.graph();
        let independent: FxHashSet<_> = model.independent_params().collect();
        let mut params: Vec<_> = model.free_params().collect();
        params.sort_unstable();
        let mut free: Vec<_> = free.iter().map(|name| (spelled(name.trim()), false)).collect();
        let drawn = crate::sample::drawn_ranges(model)?;
        let (mut domain, mut first) = (Domain::default(), 0);
        for (&param, list) in params.iter().zip(model.param_leaves(&params)?) {
            let decl = &graph[param];
            let default = default_words(&list);
            let whole_hold = match independent.contains(&param) {
                _ if decl.overridden => Some(Hold::Overridden),
                false => Some(Hold::Derived),
                true => None,
            };
            let guards: FxHashSet<_> =
                list.leaves.iter().flat_map(|leaf| &leaf.place.tags).map(|tag| tag.0).collect();
            let mut words = Vec::new();
            // A union keeps its constructor, so the fields of the others do not exist.
            let exists = |leaf: &Leaf| leaf.default.is_some() || leaf.place.tags.is_empty();
            for leaf in list.leaves.into_iter().filter(exists) {
                let law = drawn.get(&(param, leaf.place.word)).copied();
                let whole_hold = whole_hold.filter(|_| law.is_none());
                let can_range = whole_hold.is_none()
                    && !guards.contains(&leaf.place.word)
                    && !matches!(leaf.kind, LeafKind::Datetime(_));
                let is_free = can_range && mark(&mut free, &leaf, &decl.qualified, &decl.name);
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
                        .map_or_else(|| interval(&leaf), |range| Ok(with_default(range, &leaf)))?;
                    words.push((leaf.place.word, interval));
                    domain.inputs.push(LeafRange::of_input(leaf, interval));
                }
            }
            if default.is_none() && words.len() < list.words as usize {
                // The parts that are held have no value, so the param fails whatever the others are.
                let ranged = domain.inputs.split_off(domain.inputs.len() - words.len());
                let hold = |it: LeafRange| Held { leaf: it.leaf, reason: Hold::Derived };
                domain.held.extend(ranged.into_iter().map(hold));
            } else if !words.is_empty() {
                words.sort_unstable_by_key(|word| word.0);
                let count = words.len();
                domain.params.push(Ranged { param, first, words, default });
                first += count;
            }
        }
        if let Some((name, _)) = free.iter().find(|(_, is_used)| !is_used) {
            return Err(domain.cannot_free(name));
        }
        model.require_inputs(domain.params.iter().map(|it| it.param))?;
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
                graph[id].deps.iter().chain([&id]).flat_map(|&it| names[it].clone()).collect();
            all.sort_unstable();
            all.dedup();
            all.truncate(MAX_NAMED);
            names[id] = all;
        }
        names
    }

    pub fn request(&self) -> Vec<Input> {
        let input = |it: &Ranged| Input {
            param: it.param,
            words: Words::Only(it.words.iter().map(|word| word.0).collect()),
        };
        self.params.iter().map(input).collect()
    }

    /// The range of each input word.
    pub fn intervals(&self) -> Vec<Interval> {
        self.params.iter().flat_map(|it| &it.words).map(|word| word.1).collect()
    }

    fn cannot_free(&self, name: &str) -> Error {
        let held = self.held.iter().find(|it| prefixes(&it.leaf.name).any(|part| part == name));
        let cause = match held.map(|it| it.reason) {
            Some(Hold::Overridden) => "it is also given a value".to_owned(),
            Some(Hold::Derived) => "its default reads other values".to_owned(),
            Some(Hold::OneBound | Hold::NoBounds | Hold::Datetime) => {
                "a datetime, and the constructor of a union with fields, keep their values".into()
            }
            None => {
                let mut names: Vec<Arc<str>> =
                    self.held.iter().map(|it| it.leaf.declaration.clone()).collect();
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
        let mut value = self.default.clone().unwrap_or_else(|| vec![0; self.words.len()]);
        for (&(word, _), &input) in self.words.iter().zip(&point[self.first..]) {
            value[word as usize] = input;
        }
        value
    }
}

/// Whether one of the `free` names selects `leaf`, whose param is `qualified` and listed as `name`.
fn mark(free: &mut [(String, bool)], leaf: &Leaf, qualified: &str, name: &str) -> bool {
    let mut is_free = false;
    for (wanted, is_used) in free {
        let listed = format!("{name}{}", &leaf.name[qualified.len()..]);
        if prefixes(&leaf.name).chain(prefixes(&listed)).any(|prefix| prefix == wanted) {
            (is_free, *is_used) = (true, true);
        }
    }
    is_free
}

/// The words of a param's default, if it has one.
pub(super) fn default_words(list: &LeafList) -> Option<Vec<u64>> {
    let mut words = None;
    for leaf in &list.leaves {
        let Some((word, nanos)) = leaf.default.map(Scalar::words) else { continue };
        let words = words.get_or_insert_with(|| vec![0; list.words as usize]);
        words[leaf.place.word as usize] = word;
        if let Some(at) = leaf.place.nanos {
            words[at as usize] = nanos;
        }
    }
    words
}

/// A law's range, widened so that it also covers a plain run.
fn with_default(range: Interval, leaf: &Leaf) -> Interval {
    let ty = if leaf.kind == LeafKind::Quantity { Ty::F64 } else { Ty::I64 };
    leaf.default.map_or(range, |default| range.hull(Interval::point(ty, default.words().0)))
}

/// Every value that the type and the bounds of `leaf` allow.
fn interval(leaf: &Leaf) -> Result<Interval, Error> {
    Ok(match &leaf.kind {
        LeafKind::Quantity => {
            let end = |bound: Option<Scalar>, open| bound.and_then(Scalar::si).unwrap_or(open);
            Interval::floats(end(leaf.min, f64::MIN), end(leaf.max, f64::MAX))
        }
        LeafKind::Int => {
            let end = |bound: Option<Scalar>, open| bound.map_or(open, |it| it.words().0 as i64);
            let (low, high) = (end(leaf.min, i64::MIN), end(leaf.max, i64::MAX));
            if low > high {
                return Err(Error::Option(format!("no Int lies in the bounds of `{}`", leaf.name)));
            }
            Interval::ints(low, high)
        }
        LeafKind::Bool => Interval::ints(0, 1),
        LeafKind::Label(labels) => Interval::ints(0, labels.len() as i64 - 1),
        LeafKind::Datetime(_) => unreachable!("a datetime is always held"),
    })
}
