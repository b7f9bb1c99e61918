//! The single numbers of params and outputs, and how names select them.

use std::collections::hash_map::Entry;
use std::ops::Range;
use std::sync::Arc;

use gcl_check::graph::{Bound, DeclId, DeclKind};
use gcl_check::types::{IndexId, UnionId};
use gcl_lower::{Layouts, Origin};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::decode::Names;
use crate::sample::parts::{self, Part};
use crate::sample::{prefixes, spelled};
use crate::{Clock, Error, Model, Outputs, Unit, stack};

/// One number of a declaration: a plain value, an element, a field, or the constructor of a union.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Leaf {
    /// Such as `isp`, `flow[Day]` or `tank.level`. A union's constructor has the name of the union.
    pub name: String,
    /// The name of the param, node or assertion that it belongs to.
    pub declaration: Arc<str>,
    /// Its type.
    pub kind: LeafKind,
    /// Its SI unit, and its display unit unless that changes with the params.
    pub unit: Unit,
    /// Its inclusive lower bound. Those of a datetime are enforced, but not listed.
    pub min: Option<Scalar>,
    /// Its inclusive upper bound.
    pub max: Option<Scalar>,
    /// Its value in the model as loaded. Only the leaves of [`Model::params`] and of
    /// [`Function::inputs`](crate::Function::inputs) have one.
    pub default: Option<Scalar>,
    /// Whether it is the Bool that says if an assertion passes.
    pub is_assertion: bool,
    pub(crate) place: Place,
}

/// The type of a [`Leaf`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum LeafKind {
    /// A float, with or without a dimension.
    Quantity,
    /// An `Int`.
    Int,
    /// A `Bool`.
    Bool,
    /// One of these labels or constructors.
    Label(Arc<[String]>),
    /// A point in time on this clock.
    Datetime(Clock),
}

/// The value of a [`Leaf`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Scalar {
    /// A quantity in SI.
    Float(f64),
    /// An `Int`.
    Int(i64),
    /// A `Bool`.
    Bool(bool),
    /// A position in the list of [`LeafKind::Label`].
    Label(u32),
    /// The seconds since 1970 on the calendar of the leaf's scale, and the nanoseconds past them.
    Datetime(i64, u32),
}

/// Where a leaf lies among the words of its declaration.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Place {
    pub decl: DeclId,
    pub word: u32,
    /// The word of a datetime's nanoseconds.
    pub nanos: Option<u32>,
    /// The leaf exists only where each of these words has this tag.
    pub tags: Vec<(u32, u64)>,
}

impl Model {
    /// The leaves of the outputs that `outputs` selects, each once and in the order asked for, and
    /// then one for each assertion.
    pub fn outputs(&self, outputs: &Outputs) -> Result<Vec<Leaf>, Error> {
        self.require_indexes()?;
        stack::deep(|| {
            let graph = self.graph();
            let (mut lister, mut lists) = (Lister::new(self), FxHashMap::default());
            let (mut leaves, mut seen) = (Vec::new(), FxHashSet::default());
            for (decl, name) in outputs.names(graph)? {
                let list = match lists.entry(decl) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(room) => room.insert(lister.leaves(decl, &graph[decl].name)?),
                };
                let fresh = list.find(&name)?.filter(|&at| seen.insert((decl, at)));
                leaves.extend(fresh.map(|at| list.leaves[at].clone()));
            }
            let asserts = graph.outputs.iter().filter(|&&id| graph[id].kind == DeclKind::Assert);
            leaves.extend(asserts.map(|&decl| Leaf::assertion(decl, &graph[decl].name)));
            Ok(leaves)
        })
    }
}

impl Leaf {
    fn assertion(decl: DeclId, name: &str) -> Leaf {
        Leaf {
            name: name.to_owned(),
            declaration: name.into(),
            kind: LeafKind::Bool,
            unit: Unit::default(),
            min: None,
            max: None,
            default: None,
            is_assertion: true,
            place: Place { decl, word: 0, nanos: None, tags: Vec::new() },
        }
    }

    /// The value of the label or constructor with this name.
    pub fn label(&self, name: &str) -> Option<Scalar> {
        let LeafKind::Label(labels) = &self.kind else { return None };
        Some(Scalar::Label(labels.iter().position(|label| label == name)? as u32))
    }

    /// Its value among the `words` of its declaration; `None` if its union has another constructor.
    #[inline]
    pub(crate) fn read(&self, words: &[u64]) -> Option<Scalar> {
        let Place { word, nanos, tags, .. } = &self.place;
        if tags.iter().any(|&(word, tag)| words[word as usize] != tag) {
            return None;
        }
        let word = words[*word as usize];
        Some(match self.kind {
            LeafKind::Quantity => Scalar::Float(f64::from_bits(word)),
            LeafKind::Int => Scalar::Int(word as i64),
            LeafKind::Bool => Scalar::Bool(word != 0),
            LeafKind::Label(_) => Scalar::Label(word as u32),
            LeafKind::Datetime(_) => {
                Scalar::Datetime(word as i64, words[(*nanos)? as usize] as u32)
            }
        })
    }
}

impl LeafKind {
    #[inline]
    pub(crate) fn takes(&self, value: Scalar) -> bool {
        match value {
            Scalar::Float(_) => matches!(self, LeafKind::Quantity),
            Scalar::Int(_) => matches!(self, LeafKind::Int),
            Scalar::Bool(_) => matches!(self, LeafKind::Bool),
            Scalar::Label(_) => matches!(self, LeafKind::Label(_)),
            Scalar::Datetime(..) => matches!(self, LeafKind::Datetime(_)),
        }
    }

    pub(crate) fn noun(&self) -> &'static str {
        match self {
            LeafKind::Quantity => "a float",
            LeafKind::Int => "an Int",
            LeafKind::Bool => "a Bool",
            LeafKind::Label(_) => "a label",
            LeafKind::Datetime(_) => "a datetime",
        }
    }
}

impl Scalar {
    /// The SI number of a quantity.
    pub fn si(self) -> Option<f64> {
        if let Scalar::Float(si) = self { Some(si) } else { None }
    }

    /// Its word, and that of a datetime's nanoseconds.
    #[inline]
    pub(crate) fn words(self) -> (u64, u64) {
        match self {
            Scalar::Float(si) => (si.to_bits(), 0),
            Scalar::Int(number) => (number as u64, 0),
            Scalar::Bool(truth) => (truth.into(), 0),
            Scalar::Label(position) => (position.into(), 0),
            Scalar::Datetime(seconds, nanos) => (seconds as u64, nanos.into()),
        }
    }
}

/// The leaves of one declaration, in the order of text output.
pub(crate) struct LeafList {
    pub leaves: Vec<Leaf>,
    /// The number of words in the declaration's value.
    pub words: u32,
    name: Arc<str>,
    /// The leaves under each name. It is built when a part is first asked for.
    parts: FxHashMap<String, Range<usize>>,
}

impl LeafList {
    /// The leaves that `name` is a prefix of.
    pub fn find(&mut self, name: &str) -> Result<Range<usize>, Error> {
        if name == &*self.name {
            return Ok(0..self.leaves.len());
        }
        if self.parts.is_empty() {
            for (at, leaf) in self.leaves.iter().enumerate() {
                for prefix in prefixes(&leaf.name) {
                    self.parts.entry(prefix.to_owned()).or_insert(at..at).end = at + 1;
                }
            }
        }
        self.parts.get(&spelled(name)).cloned().ok_or_else(|| {
            let first = self.leaves.first().map_or(&*self.name, |leaf| &leaf.name);
            Error::Option(format!("`{}` has no part `{name}`; its first is `{first}`", self.name))
        })
    }
}

/// Lists leaves, which share their labels and units.
pub(crate) struct Lister<'a> {
    model: &'a Model,
    layouts: Layouts<'a>,
    names: Names<'a>,
    labels: FxHashMap<IndexId, Arc<[String]>>,
    constructors: FxHashMap<UnionId, Arc<[String]>>,
}

impl<'a> Lister<'a> {
    pub fn new(model: &'a Model) -> Self {
        let types = &model.graph().types;
        let (labels, constructors) = Default::default();
        Lister {
            model,
            layouts: Layouts::new(types),
            names: Names::new(types),
            labels,
            constructors,
        }
    }

    /// The leaves of `decl`, whose names start with `name`. They have no defaults yet.
    pub fn leaves(&mut self, decl: DeclId, name: &str) -> Result<LeafList, Error> {
        let (model, graph) = (self.model, self.model.graph());
        let layout = self.layouts.of(graph[decl].ty).map_err(|problem| {
            model.lowering_error(gcl_lower::Error { origin: Origin::Decl(decl), problem })
        })?;
        let (declaration, mut leaves) = (Arc::<str>::from(name), Vec::new());
        parts::for_each(&graph.types, &graph[decl], name, &layout, &mut |part| {
            let (kind, unit) = self.kind(&part);
            // The nanoseconds are an array of the same length, right after the seconds.
            let nanos = matches!(kind, LeafKind::Datetime(_)).then(|| {
                let after = layout.leaves.partition_point(|leaf| leaf.start <= part.word);
                part.word + layout.leaves[after - 1].len
            });
            let limit = |bound: &Option<Bound>, round: fn(f64) -> f64| {
                let limit = model.limits().of(bound.as_ref()?)?;
                let whole = limit.to_whole(round).clamp(i64::MIN.into(), i64::MAX.into());
                let is_int = kind == LeafKind::Int;
                Some(if is_int {
                    Scalar::Int(whole as i64)
                } else {
                    Scalar::Float(limit.to_float())
                })
            };
            leaves.push(Leaf {
                name: part.name.to_owned(),
                declaration: declaration.clone(),
                min: limit(&part.bounds.min, f64::ceil),
                max: limit(&part.bounds.max, f64::floor),
                kind,
                unit,
                default: None,
                is_assertion: false,
                place: Place { decl, word: part.word, nanos, tags: part.tags.to_vec() },
            });
        });
        Ok(LeafList { leaves, words: layout.words, name: declaration, parts: FxHashMap::default() })
    }

    fn kind(&mut self, part: &Part<'_>) -> (LeafKind, Unit) {
        use gcl_lower::LeafKind as Word;
        let names = &mut self.names;
        let kind = match part.kind {
            Word::Scalar(dim) => {
                return (LeafKind::Quantity, names.unit(dim, part.display.unit().cloned()));
            }
            Word::Int => LeafKind::Int,
            Word::Bool => LeafKind::Bool,
            Word::Key(index) => {
                let labels = || names.axis(index).keys.as_slice().into();
                LeafKind::Label(self.labels.entry(index).or_insert_with(labels).clone())
            }
            Word::Tag(union) => {
                let labels = || names.constructors(union).into();
                LeafKind::Label(self.constructors.entry(union).or_insert_with(labels).clone())
            }
            Word::Seconds(scale) => {
                LeafKind::Datetime(Clock { scale, zone: part.display.zone().cloned() })
            }
            Word::Nanos => unreachable!("nanoseconds are no part of their own"),
        };
        (kind, Unit::default())
    }
}
