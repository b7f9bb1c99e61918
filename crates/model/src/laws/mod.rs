//! From the laws in a checked model to the sampler's: arguments get their values, in SI.
//!
//! Arguments are lowered and interpreted like any other code, with every param at its nominal
//! value. So a unit is applied once, by the checker, and nothing here converts a number.

mod constant;
mod draws;
mod joint;
mod measured;
mod support;
mod vary;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use gcl_graph::DeclId;
use gcl_graph::laws::{Argument, Step, Variation};
use gcl_graph::types::{Type, TypeId};
use gcl_lower::{Lowered, Request};
use gcl_runtime::notation::Notation;
use gcl_sample::Law;
use gcl_sample::law::family::{DOF, FAMILIES, Family, Given, Role};
use gcl_syntax::{Code, Diagnostic};
use rustc_hash::FxHashMap;

pub use self::draws::{Draw, Draws, Varied};
pub(crate) use self::measured::read_data;
pub use self::support::{drawn_ranges, support};
pub use self::vary::Vary;
use crate::engine::trace::Trace;
use crate::{Error, Model};

/// The most listed or measured values in one law, times the elements that it draws.
const MAX_LISTED: usize = 50_000_000;

/// Some of a model's laws, by their positions among the graph's variations.
pub(crate) struct Laws<'a> {
    model: &'a Model,
    /// The words of each argument.
    values: FxHashMap<DeclId, Vec<u64>>,
    /// For each law whose `mean` was left out, the nominal word of each number that it draws.
    nominal: FxHashMap<usize, Vec<u64>>,
    /// What each `empirical` law read.
    measured: BTreeMap<usize, measured::Measured>,
    texts: FxHashMap<usize, Arc<str>>,
    /// What was passed over in measured data, or is in doubt.
    pub warnings: Vec<crate::Diagnostic>,
}

impl<'a> Laws<'a> {
    pub fn evaluate(
        model: &'a Model,
        vary: &[Vary],
        numbers: BTreeSet<usize>,
    ) -> Result<Self, Error> {
        let (values, nominal, measured, texts, warnings) = Default::default();
        let mut laws = Laws { model, values, nominal, measured, texts, warnings };
        let arguments = numbers.iter().flat_map(|&law| {
            let arguments = model.graph().variations[law].arguments.iter();
            arguments.filter_map(move |(name, argument)| match argument {
                Argument::Value(id) => Some((law, *name, *id)),
                Argument::Nominal => Some((law, *name, model.graph().variations[law].param)),
                Argument::Text(_) => None,
            })
        });
        laws.evaluate_arguments(&arguments.collect::<Vec<_>>())?;
        for number in numbers {
            let variation = &model.graph().variations[number];
            laws.texts.insert(number, one_line(model.sources().slice(variation.span)).into());
            if let Some(source) = data_source(model, vary, variation) {
                let (words, notes) = measured::read(model, number, &source)
                    .map_err(|reason| laws.param_error(number, &reason))?;
                laws.measured.insert(number, words);
                for note in notes {
                    if laws.warnings.iter().all(|known| known.message != note) {
                        let warning = Diagnostic::warning(Code::T002, note);
                        let warning = warning.with_label(variation.span, "");
                        laws.warnings.push(crate::Diagnostic::new(model.sources(), warning));
                    }
                }
            }
        }
        Ok(laws)
    }

    /// Each argument comes with its law and its name.
    fn evaluate_arguments(&mut self, arguments: &[(usize, &str, DeclId)]) -> Result<(), Error> {
        if arguments.is_empty() {
            return Ok(());
        }
        let graph = self.model.graph();
        if let Some(&(law, ..)) = arguments.iter().find(|argument| graph[argument.2].body.is_none())
        {
            return Err(self.param_error(law, "it has no nominal value, so its law needs `mean`"));
        }
        // Several laws may be centred on parts of one param.
        let ids = Vec::from_iter(BTreeSet::from_iter(arguments.iter().map(|argument| argument.2)));
        let lowered = self.model.lower(&Request { outputs: ids.clone(), ..Request::default() })?;
        let trace = Trace::interpret(&lowered.program, &[]);
        for &(law, name, id) in arguments {
            let output = &lowered.outputs[ids.partition_point(|&other| other < id)];
            if trace.failure(output.decl).is_some() {
                let cause = cause(&lowered, &trace, output.decl);
                return Err(self.param_error(law, &format!("`{name}` has no value: {cause}")));
            }
            let (words, variation) = (output.words(&trace.outputs), &graph.variations[law]);
            if id == variation.param {
                let drawn = draws::words_at(&output.layout, &variation.path);
                self.nominal.insert(law, drawn.iter().map(|&at| words[at as usize]).collect());
            } else {
                self.values.insert(id, words.to_vec());
            }
        }
        Ok(())
    }

    /// Law `number` for the element at `position` among those it draws. The error is a reason.
    pub fn law(&self, number: usize, position: usize) -> Result<Law, String> {
        let graph = self.model.graph();
        let variation = &graph.variations[number];
        let family = &FAMILIES[variation.family];
        let given = |&(name, role): &(&str, Role)| -> Result<Given<'_>, String> {
            let (words, ty) = match argument(variation, name) {
                None => return Ok(Given::default()),
                Some(Argument::Nominal) => (&self.nominal[&number], variation.element),
                Some(Argument::Text(_)) => (&self.measured[&number].words, variation.element),
                Some(Argument::Value(id)) => (&self.values[id], graph.types.element(graph[*id].ty)),
            };
            let words = match role {
                Role::Value | Role::Number => &words[position % words.len()..][..1],
                Role::Values | Role::Numbers | Role::Text => self.listed(variation, words)?,
            };
            Ok(Given { words, is_int: ty == TypeId::INT })
        };
        let is_float = matches!(graph.types[variation.element], Type::Scalar(_));
        let dof = given(&DOF)?;
        let given = family.arguments.iter().map(given).collect::<Result<Vec<_>, _>>()?;
        family.check(&given, dof)?;
        if variation.in_decibels {
            return in_decibels(family, &given);
        }
        Ok((family.make)(&given, is_float))
    }

    /// The `dof` of law `number` for the element at `position`, if it has one.
    pub fn dof(&self, number: usize, position: usize) -> Option<f64> {
        let graph = self.model.graph();
        let Argument::Value(id) = argument(&graph.variations[number], DOF.0)? else { return None };
        let (words, is_int) = (&self.values[id], graph.types.element(graph[*id].ty) == TypeId::INT);
        Some(Given { words: &words[position % words.len()..][..1], is_int }.number())
    }

    /// How many positions of law `number` can differ: one, unless an argument has axes.
    pub fn variants(&self, number: usize) -> usize {
        let variation = &self.model.graph().variations[number];
        let single = FAMILIES[variation.family].arguments.iter().chain([&DOF]);
        let single = single.filter(|(_, role)| matches!(role, Role::Value | Role::Number));
        let lengths = single.filter_map(|(name, _)| match argument(variation, name)? {
            Argument::Value(id) => Some(self.values[id].len()),
            Argument::Nominal => Some(self.nominal[&number].len()),
            Argument::Text(_) => None,
        });
        lengths.max().unwrap_or(1)
    }

    /// `values`, unless a copy for each element that is drawn would be too large.
    fn listed<'v>(&self, variation: &Variation, values: &'v [u64]) -> Result<&'v [u64], String> {
        let size = |step: &Step| match *step {
            Step::Every(index) => self.model.graph().types[index].size as usize,
            Step::Key(_) | Step::Field { .. } => 1,
        };
        if variation.path.iter().map(size).fold(values.len(), usize::saturating_mul) > MAX_LISTED {
            return Err(format!("its values times the elements it draws exceed {MAX_LISTED}"));
        }
        Ok(values)
    }

    /// Law `number` as it was written, on one line.
    pub fn text(&self, number: usize) -> Arc<str> {
        self.texts[&number].clone()
    }

    /// All measured values.
    pub fn data(&self) -> Vec<u64> {
        self.measured.values().flat_map(|column| &column.words).copied().collect()
    }

    /// The error for law `number`, which cannot draw `name`.
    pub fn error(&self, number: usize, name: &str, reason: &str) -> Error {
        let span = self.model.graph().variations[number].span;
        let diagnostic = Diagnostic::error(Code::A015, format!("cannot draw `{name}`: {reason}"));
        Error::compile(self.model.sources(), vec![diagnostic.with_label(span, "by this law")])
    }

    pub fn param_error(&self, number: usize, reason: &str) -> Error {
        let graph = self.model.graph();
        self.error(number, &graph[graph.variations[number].param].qualified, reason)
    }
}

/// The law of `family` on the levels of the values that are `given`.
fn in_decibels(family: &Family, given: &[Given<'_>]) -> Result<Law, String> {
    let level = |(&(name, role), given): (&(&str, Role), &Given<'_>)| match given.words {
        &[word] if role == Role::Value => {
            match Notation::Level.to_number(f64::from_bits(word), 1.0) {
                level if level.is_finite() => Ok(vec![level.to_bits()]),
                _ => Err(format!("`{name}` must be above zero, since the law is in decibels")),
            }
        }
        words => Ok(words.to_vec()),
    };
    let levels = family.arguments.iter().zip(given).map(level).collect::<Result<Vec<_>, _>>()?;
    let levels =
        levels.iter().zip(given).map(|(words, given)| Given { words, is_int: given.is_int });
    Ok(match (family.make)(given, true) {
        Law::Uniform { min, max } => Law::LogUniform { min, max },
        _ => Law::Decibels { level: Box::new((family.make)(&Vec::from_iter(levels), true)) },
    })
}

/// Source text on one line, without its comments.
pub fn one_line(text: &str) -> String {
    let code = |line: &str| {
        let is_outside =
            |&(at, _): &(usize, &str)| line[..at].matches('"').count().is_multiple_of(2);
        let end = line.match_indices("//").find(is_outside).map_or(line.len(), |found| found.0);
        line[..end].trim().to_owned()
    };
    Vec::from_iter(text.lines().map(code).filter(|line| !line.is_empty())).join(" ")
}

/// The data that an `empirical` law reads; `None` for any other law.
pub fn data_source<'v>(
    model: &Model,
    vary: &[Vary],
    variation: &'v Variation,
) -> Option<measured::DataColumn<'v>> {
    let (file, column) = (text_of(variation, "file")?, text_of(variation, "column")?);
    let folder = match variation.option {
        Some(at) => vary[at].folder.as_deref().unwrap_or(Path::new("")),
        None => model.folder(variation.span.file),
    };
    let is_own = variation.option.is_none();
    let sheet = text_of(variation, "sheet");
    Some(measured::DataColumn { path: folder.join(file), file, sheet, column, is_own })
}

fn argument<'v>(variation: &'v Variation, name: &str) -> Option<&'v Argument> {
    variation.arguments.iter().find(|argument| argument.0 == name).map(|argument| &argument.1)
}

fn text_of<'v>(variation: &'v Variation, name: &str) -> Option<&'v str> {
    match argument(variation, name)? {
        Argument::Text(text) => Some(text),
        Argument::Value(_) | Argument::Nominal => None,
    }
}

/// Why `failed` has no value, traced back through its dependencies.
fn cause(lowered: &Lowered, trace: &Trace, failed: gcl_mir::DeclId) -> String {
    let (program, mut decl) = (&lowered.program, failed);
    while let Some(&dep) = trace.failed_deps(program, decl).first() {
        decl = dep;
    }
    let message = trace
        .own_failure(program, decl)
        .and_then(|failure| failure.cause.message(program))
        .unwrap_or_default();
    if decl == failed {
        message
    } else {
        format!("`{}` fails: {message}", program.decls[decl].name)
    }
}
