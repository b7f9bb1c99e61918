//! From an engine's output words and failures to values with names and units.

use std::sync::Arc;

use gcl_graph::dim::DimId;
use gcl_graph::display::{Display, DisplayUnit};
use gcl_graph::types::{IndexId, IndexKind, Range, Types, UnionId};
use gcl_graph::{DeclId, DeclKind, Graph};
use gcl_lower::{Form, Layout, Leaf, LeafKind, Lowered};
use gcl_runtime::time::Instant;
use gcl_syntax::{Code, Diagnostic};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::engine::trace::Trace;
use crate::value::scales::Scales;
use crate::value::unfinished::Unfinished;
use crate::{
    Assertion, Axis, Clock, Datetime, Entry, EntryKind, Error, Evaluation, Failure, Model,
    Quantity, Status, Unit, Value, verdict,
};

/// The most numbers in one [`Evaluation`]. Each takes over a hundred bytes until it is printed.
const MAX_LISTED: u64 = 20_000_000;

/// Fails if the [`Value`]s of `decls` would be too large to hold.
pub fn check_size(model: &Model, decls: &[DeclId]) -> Result<(), Error> {
    let graph = model.graph();
    let (mut lister, mut words) = (crate::leaf::Lister::new(model), 0);
    for &id in decls {
        words += u64::from(lister.layout(id)?.words);
        if words > MAX_LISTED {
            let message = format!("the values to list hold more than {MAX_LISTED} numbers");
            let diagnostic = Diagnostic::error(Code::E001, message)
                .with_label(graph[id].span, "this one passes the limit")
                .with_help("reduce it where it is computed, as in `sum(for …)`, or move it into a dag that you call");
            return Err(Error::compile(model.sources(), vec![diagnostic]));
        }
    }
    Ok(())
}

/// The result of a program that computes `decls` and writes some of them, in that order. The others
/// are listed only if they failed.
pub fn evaluation(graph: &Graph, decls: &[DeclId], lowered: &Lowered, trace: &Trace) -> Evaluation {
    let mut names = Names::new(&graph.types);
    let scales = Scales::read(lowered, trace);
    let lost = |extra: &gcl_lower::Output| match lowered.origins[extra.decl] {
        gcl_lower::Origin::Extra(expr) => Some((expr, failure(lowered, trace, extra.decl)?)),
        _ => None,
    };
    let lost_scales: FxHashMap<_, _> = lowered.extras.iter().filter_map(lost).collect();
    let mut assumed_by = assumed_by(graph);
    let Unfinished { mut failures, calls } = Unfinished::read(graph, lowered, trace);
    let mut evaluation = Evaluation {
        is_incomplete: !failures.is_empty(),
        unfinished_calls: calls.into_iter().collect(),
        presentation: graph.types.presentation,
        ..Evaluation::default()
    };
    let mut outputs = lowered.outputs.iter().peekable();
    for &id in decls {
        let output = outputs.next_if(|output| Some(output.decl) == lowered.decls[id]);
        let (decl, words) =
            (&graph[id], output.map_or(&[][..], |output| output.words(&trace.outputs)));
        let name = decl.name.clone();
        let failure = failures.remove(&id).or_else(|| failure(lowered, trace, lowered.decls[id]?));
        let kind = match decl.listed_as {
            DeclKind::Const => EntryKind::Const,
            DeclKind::Param => EntryKind::Param,
            DeclKind::Node => EntryKind::Node,
            DeclKind::Plot | DeclKind::LawArgument => unreachable!("only values are listed"),
            DeclKind::Assert => {
                let status = match failure {
                    Some(Failure::Blocked(blockage)) => Status::Blocked(blockage),
                    Some(failure) => Status::Error { message: failure.to_string() },
                    None => match verdict::violation(graph, id, words, lowered, &trace.outputs) {
                        Some(message) => Status::Fail {
                            message,
                            affected: assumed_by.remove(&id).unwrap_or_default(),
                        },
                        None => Status::Pass,
                    },
                };
                evaluation.assertions.push(Assertion {
                    name,
                    status,
                    evidence: Vec::new(),
                    root_causes: Vec::new(),
                });
                continue;
            }
        };
        let mut display_error = None;
        let value = match (failure, output) {
            (Some(failure), _) => Err(failure),
            (None, None) => continue,
            (None, Some(gcl_lower::Output { layout, .. })) => {
                let mut reader =
                    Reader { names: &mut names, scales: &scales, leaves: &layout.leaves, words };
                let display = scales.display(graph, id);
                display.for_each_scale(&mut |scale| {
                    if let Some(cause) = lost_scales.get(&scale) {
                        display_error.get_or_insert_with(|| format!("shown in SI: {cause}"));
                    }
                });
                Ok(reader.value(layout, &display, 0, 0))
            }
        };
        evaluation.entries.push(Entry {
            name,
            kind,
            value,
            evidence: Vec::new(),
            root_causes: Vec::new(),
            display_error,
            is_internal: graph.internals.contains(&id),
        });
    }
    evaluation
}

/// The values that a program writes for `decls`, in that order.
pub fn values(
    graph: &Graph,
    decls: &[DeclId],
    lowered: &Lowered,
    trace: &Trace,
) -> FxHashMap<DeclId, Result<Value, Failure>> {
    let (mut names, scales) = (Names::new(&graph.types), Scales::read(lowered, trace));
    let value = |(&id, output): (&DeclId, &gcl_lower::Output)| {
        let (layout, words) = (&output.layout, output.words(&trace.outputs));
        let mut reader =
            Reader { names: &mut names, scales: &scales, leaves: &layout.leaves, words };
        let failure = failure(lowered, trace, output.decl);
        (id, failure.map_or_else(|| Ok(reader.value(layout, &graph[id].display, 0, 0)), Err))
    };
    decls.iter().zip(&lowered.outputs).map(value).collect()
}

/// The value that has these `words`. A dynamic unit shows as SI.
pub fn value(names: &mut Names<'_>, layout: &Layout, display: &Display, words: &[u64]) -> Value {
    let scales = &Scales::default();
    Reader { names, scales, leaves: &layout.leaves, words }.value(layout, display, 0, 0)
}

/// For each assert, the names of the declarations that assume it: those that output lists, then the
/// members of instances that it does not.
fn assumed_by(graph: &Graph) -> FxHashMap<DeclId, Vec<String>> {
    let mut names = FxHashMap::<_, Vec<_>>::default();
    let marked = |id: &DeclId| !graph[*id].assumes.is_empty() && graph[*id].owner.is_none();
    let (all, mut seen) =
        (graph.outputs.iter().copied().chain(graph.decls.keys()), FxHashSet::default());
    for decl in all.filter(marked).filter(|&id| seen.insert(id)).map(|id| &graph[id]) {
        decl.assumes
            .iter()
            .for_each(|&assert| names.entry(assert).or_default().push(decl.name.clone()));
    }
    names
}

fn failure(lowered: &Lowered, trace: &Trace, decl: gcl_mir::DeclId) -> Option<Failure> {
    let decls = &lowered.program.decls;
    trace.failure(decl)?;
    let own = trace.own_failure(&lowered.program, decl);
    Some(match own.and_then(|failure| failure.cause.message(&lowered.program)) {
        Some(message) => Failure::Failed(message),
        None => {
            let failed = trace.failed_deps(&lowered.program, decl).into_iter();
            let mut names: Vec<_> = failed.map(|dep| decls[dep].name.clone()).collect();
            names.sort_unstable();
            Failure::Dependencies(names)
        }
    })
}

/// The names that values carry, each made once and then shared.
pub struct Names<'a> {
    types: &'a Types,
    axes: FxHashMap<IndexId, Arc<Axis>>,
    units: FxHashMap<DimId, Arc<str>>,
    words: FxHashMap<&'a str, Arc<str>>,
}

impl<'a> Names<'a> {
    pub fn new(types: &'a Types) -> Self {
        Names {
            types,
            axes: FxHashMap::default(),
            units: FxHashMap::default(),
            words: FxHashMap::default(),
        }
    }

    pub fn axis(&mut self, id: IndexId) -> Arc<Axis> {
        let index = &self.types[id];
        self.axes
            .entry(id)
            .or_insert_with(|| Arc::new(Axis { name: index.name[..].into(), keys: index.keys() }))
            .clone()
    }

    pub fn unit(&mut self, dim: DimId, display: Option<DisplayUnit>) -> Unit {
        let si = self.units.entry(dim).or_insert_with(|| self.types.dims.si_label(dim).into());
        Unit {
            si: si.clone(),
            display,
            significant_digits: self.types.presentation.significant_digits,
        }
    }

    /// The unit of the keys of `range`.
    pub fn range_unit(&mut self, range: &Range) -> Unit {
        self.unit(range.dim, range.unit.clone())
    }

    /// `si` as a place along `range`.
    pub fn coordinate(&mut self, range: &Range, si: f64) -> Value {
        Value::Quantity(Quantity::fitted(si, self.range_unit(range)))
    }

    pub fn constructors(&self, union: UnionId) -> Vec<String> {
        self.types[union].constructors.iter().map(|constructor| constructor.name.clone()).collect()
    }

    fn word(&mut self, word: &'a str) -> Arc<str> {
        self.words.entry(word).or_insert_with(|| word.into()).clone()
    }
}

/// Reads one value, by the walk that [`Layout`] describes.
struct Reader<'a, 'n> {
    names: &'a mut Names<'n>,
    scales: &'a Scales,
    leaves: &'a [Leaf],
    words: &'a [u64],
}

impl Reader<'_, '_> {
    fn value(&mut self, layout: &Layout, display: &Display, leaf: usize, element: usize) -> Value {
        if let Some(dim) = self.names.types.complex_dim(layout.ty) {
            let [re, im] = [leaf, leaf + 1].map(|leaf| f64::from_bits(self.word(leaf, element)));
            let unit = self.names.unit(dim, self.scales.unit(display)).fit([re, im]);
            return Value::Complex(crate::Complex { re, im, unit });
        }
        match &layout.form {
            Form::Leaf => self.leaf(display, leaf, element),
            Form::Datetime(scale) => {
                let [seconds, nanos] = [leaf, leaf + 1].map(|leaf| self.word(leaf, element) as i64);
                let clock = Clock { scale: *scale, zone: display.zone().cloned() };
                Value::Datetime(Datetime { instant: Instant { seconds, nanos }, clock })
            }
            Form::Union { union, constructors } => {
                let tag =
                    if constructors.len() > 1 { self.word(leaf, element) as usize } else { 0 };
                let constructor = &self.names.types[*union].constructors[tag];
                let members = constructors[tag].iter().zip(&constructor.fields).enumerate();
                let fields = members.map(|(position, (member, field))| {
                    let value = self.value(
                        &member.layout,
                        display.field(position),
                        leaf + member.first,
                        element,
                    );
                    (self.names.word(&field.name), value)
                });
                Value::Union {
                    fields: fields.collect(),
                    constructor: self.names.word(&constructor.name),
                }
            }
            Form::Indexed { index, size, item } => {
                let size = *size as usize;
                let entries = (0..size)
                    .map(|at| self.value(item, display.entry(at), leaf, element * size + at));
                Value::Indexed { entries: entries.collect(), axis: self.names.axis(*index) }
            }
        }
    }

    fn leaf(&mut self, display: &Display, leaf: usize, element: usize) -> Value {
        let word = self.word(leaf, element);
        match self.leaves[leaf].kind {
            LeafKind::Scalar(dim) => {
                let unit = self.names.unit(dim, self.scales.unit(display));
                Value::Quantity(Quantity::fitted(f64::from_bits(word), unit))
            }
            LeafKind::Int => Value::Int(word as i64),
            LeafKind::Bool => Value::Bool(word != 0),
            LeafKind::Key(index) => match &self.names.types[index].kind {
                IndexKind::Named(labels) => Value::Label {
                    separator: if self.names.types.presentation.punctuates_names {
                        '#'
                    } else {
                        '.'
                    },
                    index: self.names.axis(index).name.clone(),
                    variant: labels[word as usize][..].into(),
                },
                IndexKind::Nat => Value::Int(word as i64),
                IndexKind::Range(range) => {
                    self.names.coordinate(range, range.coordinate(word as u32))
                }
            },
            LeafKind::Tag(_) | LeafKind::Seconds(_) | LeafKind::Nanos => {
                unreachable!("this leaf is read with its union or datetime")
            }
        }
    }

    fn word(&self, leaf: usize, element: usize) -> u64 {
        self.words[self.leaves[leaf].start as usize + element]
    }
}
