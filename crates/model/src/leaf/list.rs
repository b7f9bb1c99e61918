//! Lists the leaves of declarations.

use std::ops::Range;
use std::sync::Arc;

use gcl_graph::types::{IndexId, UnionId};
use gcl_graph::{Bound, DeclId};
use gcl_lower::{Layout, Layouts, Origin};
use rustc_hash::FxHashMap;

use super::walk::{self, Part};
use super::{AxisPoint, Leaf, LeafKind, Path, Place, Scalar};
use crate::value::decode::Names;
use crate::value::scales::Scales;
use crate::{Clock, Error, Model, Unit};

/// The leaves of one declaration, in the order of text output.
pub struct LeafList {
    pub leaves: Vec<Leaf>,
    /// The number of words in the declaration's value.
    pub words: u32,
    name: Arc<str>,
    /// The leaves under each name. It is built when a part is first asked for.
    parts: FxHashMap<String, Range<usize>>,
}

impl LeafList {
    /// The leaves that `path` holds.
    pub fn find(&mut self, path: &Path) -> Result<Range<usize>, Error> {
        if path.as_str() == &*self.name {
            return Ok(0..self.leaves.len());
        }
        if self.parts.is_empty() {
            for (at, leaf) in self.leaves.iter().enumerate() {
                for prefix in Path::prefixes(&leaf.name) {
                    self.parts.entry(prefix.to_owned()).or_insert(at..at).end = at + 1;
                }
            }
        }
        let first = self.leaves.first().map(|leaf| &*leaf.name);
        self.parts.get(path.as_str()).cloned().ok_or_else(|| no_part(&self.name, path, first))
    }

    /// The words of a param's default, if it has one.
    pub fn default_words(&self) -> Option<Vec<u64>> {
        let mut words = None;
        for leaf in &self.leaves {
            let Some(default) = leaf.default else { continue };
            leaf.write(words.get_or_insert_with(|| vec![0; self.words as usize]), default);
        }
        words
    }
}

pub(super) fn no_part(name: &str, path: &Path, first: Option<&str>) -> Error {
    let first = first.unwrap_or(name);
    Error::Option(format!("`{name}` has no part `{path}`; its first is `{first}`"))
}

/// Makes leaves, which share their labels and units.
pub struct Lister<'a> {
    model: &'a Model,
    /// The sizes of the display units that are computed.
    pub scales: Scales,
    layouts: Layouts<'a>,
    names: Names<'a>,
    labels: FxHashMap<IndexId, Arc<[String]>>,
    constructors: FxHashMap<UnionId, Arc<[String]>>,
}

impl<'a> Lister<'a> {
    pub fn new(model: &'a Model) -> Self {
        let types = &model.graph().types;
        let (scales, labels, constructors) = Default::default();
        let (layouts, names) = (Layouts::new(types), Names::new(types));
        Lister { model, scales, layouts, names, labels, constructors }
    }

    pub fn layout(&mut self, decl: DeclId) -> Result<Arc<Layout>, Error> {
        self.layouts.of(self.model.graph()[decl].ty).map_err(|problem| {
            self.model.lowering_error(gcl_lower::Error { origin: Origin::Decl(decl), problem })
        })
    }

    /// The leaves of `decl`, whose names start with `name`. They have no defaults yet.
    pub fn leaves(&mut self, decl: DeclId, name: &str) -> Result<LeafList, Error> {
        let (graph, layout) = (self.model.graph(), self.layout(decl)?);
        let (name, mut leaves) = (Arc::<str>::from(name), Vec::new());
        walk::for_each(&graph.types, &graph[decl], &name, &layout, &mut |part| {
            leaves.push(self.leaf(decl, &name, &part));
        });
        Ok(LeafList { leaves, words: layout.words, name, parts: FxHashMap::default() })
    }

    /// The leaf for one `part` of `decl`, which is called `name`.
    pub(crate) fn leaf(&mut self, decl: DeclId, name: &Arc<str>, part: &Part<'_>) -> Leaf {
        let (kind, unit) = self.kind(part);
        let limit = |bound: &Option<Bound>, round: fn(f64) -> f64| {
            let limit = self.model.limits().of(bound.as_ref()?)?;
            let whole = limit.to_whole(round).clamp(i64::MIN.into(), i64::MAX.into());
            let is_int = kind == LeafKind::Int;
            Some(if is_int { Scalar::Int(whole as i64) } else { Scalar::Float(limit.to_float()) })
        };
        let along = part.along.map(|along| {
            Box::new(AxisPoint {
                series: [&part.name[..along.key.0], &part.name[along.key.1..]].concat(),
                axis: along.index.to_owned(),
                axis_unit: along
                    .range
                    .map_or_else(Unit::default, |range| self.names.range_unit(range)),
                at: along
                    .range
                    .map_or(along.position.into(), |range| range.coordinate(along.position)),
            })
        });
        let (tags, senses) = (part.tags.to_vec(), &self.model.graph().senses);
        let temperature = (part.sense(senses.of(decl)).temperature())
            .or_else(|| senses.within(part.bounds).temperature())
            .filter(|_| unit.si_label() == "K");
        Leaf {
            name: part.name.to_owned(),
            declaration: name.clone(),
            min: limit(&part.bounds.min, f64::ceil),
            max: limit(&part.bounds.max, f64::floor),
            kind,
            unit,
            default: None,
            is_assertion: false,
            place: Place {
                decl,
                word: part.word,
                nanos: part.nanos,
                tags,
                along,
                has_level_bounds: senses.within(part.bounds).is_in_decibels(),
                temperature,
            },
        }
    }

    fn kind(&mut self, part: &Part<'_>) -> (LeafKind, Unit) {
        use gcl_lower::LeafKind as Word;
        let names = &mut self.names;
        let kind = match part.kind {
            Word::Scalar(dim) => {
                return (LeafKind::Quantity, names.unit(dim, self.scales.unit(part.display)));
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
