//! From the laws in a checked model to the sampler's: arguments get their values, in SI.
//!
//! Arguments are lowered and interpreted like any other code, with every param at its nominal
//! value. So a unit is applied once, by the checker, and nothing here converts a number.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use gcl_check::graph::DeclId;
use gcl_check::laws::{Argument, Family, Step, Variation};
use gcl_check::types::{Type, TypeId};
use gcl_lower::{Lowered, Request};
use gcl_sample::Law;
use gcl_syntax::Diagnostic;
use rustc_hash::FxHashMap;

use super::{Vary, measured};
use crate::compare::Trace;
use crate::{Error, Model};

/// The most listed or measured values in one law, times the elements that it draws.
const MAX_LISTED: usize = 50_000_000;

/// Some of a model's laws, by their positions among the graph's variations.
pub(super) struct Laws<'a> {
    model: &'a Model,
    /// The words of each argument.
    values: FxHashMap<DeclId, Vec<u64>>,
    /// The words that each `empirical` law read.
    measured: BTreeMap<usize, Vec<u64>>,
    texts: FxHashMap<usize, Arc<str>>,
}

impl<'a> Laws<'a> {
    pub fn evaluate(
        model: &'a Model,
        vary: &[Vary],
        numbers: BTreeSet<usize>,
    ) -> Result<Self, Error> {
        let (values, measured, texts) = Default::default();
        let mut laws = Laws { model, values, measured, texts };
        let arguments = numbers.iter().flat_map(|&law| {
            let arguments = model.graph().variations[law].arguments.iter();
            arguments.filter_map(move |(name, argument)| match argument {
                Argument::Value(id) => Some((law, *name, *id)),
                Argument::Text(_) => None,
            })
        });
        laws.evaluate_arguments(&arguments.collect::<Vec<_>>())?;
        for number in numbers {
            let variation = &model.graph().variations[number];
            laws.texts.insert(number, one_line(model.sources().slice(variation.span)).into());
            if let Some(source) = data_source(model, vary, variation) {
                let words = measured::read(model, number, &source)
                    .map_err(|reason| laws.param_error(number, &reason))?;
                laws.measured.insert(number, words);
            }
        }
        Ok(laws)
    }

    /// Each argument comes with its law and its name.
    fn evaluate_arguments(&mut self, arguments: &[(usize, &str, DeclId)]) -> Result<(), Error> {
        if arguments.is_empty() {
            return Ok(());
        }
        let outputs = arguments.iter().map(|argument| argument.2).collect();
        let lowered = self.model.lower(&Request { outputs, ..Request::default() })?;
        let trace = Trace::interpret(&lowered.program, &[]);
        for (&(law, name, id), output) in arguments.iter().zip(&lowered.outputs) {
            if trace.failure(output.decl).is_some() {
                let cause = cause(&lowered, &trace, output.decl);
                return Err(self.param_error(law, &format!("`{name}` has no value: {cause}")));
            }
            self.values.insert(id, output.words(&trace.outputs).to_vec());
        }
        Ok(())
    }

    /// Law `number` for the element at `position` among those it draws. The error is a reason.
    pub fn law(&self, number: usize, position: usize) -> Result<Law, String> {
        let graph = self.model.graph();
        let variation = &graph.variations[number];
        let words = |name: &str| match argument(variation, name)? {
            Argument::Value(id) => Some((&self.values[id][..], graph.types.element(graph[*id].ty))),
            Argument::Text(_) => None,
        };
        let float = |word: u64, ty| {
            if ty == TypeId::INT { word as i64 as f64 } else { f64::from_bits(word) }
        };
        // The checker lets only the location of a Weibull law be left out, and that is zero.
        let word = |name| {
            words(name).map_or((0, TypeId::FLOAT), |(all, ty)| (all[position % all.len()], ty))
        };
        let get = |name| float(word(name).0, word(name).1);
        let (min, max) = (get("min"), get("max"));
        let (mean, location, scale) = (get("mean"), get("location"), get("scale"));
        Ok(match variation.family {
            Family::Uniform if variation.element == TypeId::INT => {
                Law::UniformInt { min: word("min").0 as i64, max: word("max").0 as i64 }
            }
            Family::Uniform => Law::Uniform { min, max },
            Family::LogUniform => Law::LogUniform { min, max },
            Family::Arcsine => Law::Arcsine { min, max },
            Family::Normal => Law::Normal { mean, sd: get("sd") },
            Family::LogNormal => Law::LogNormal { mean, sd: get("sd") },
            Family::LogNormalMedian => {
                Law::LogNormalMedian { median: get("median"), sigma: get("sigma") }
            }
            Family::Triangular => Law::Triangular { min, mode: get("mode"), max },
            Family::Pert => Law::Pert { min, mode: get("mode"), max },
            Family::Trapezoid => Law::Trapezoid { min, low: get("low"), high: get("high"), max },
            Family::StudentT => Law::StudentT { location, scale, dof: get("dof") },
            Family::Gumbel => Law::Gumbel { location, scale },
            Family::Weibull => Law::Weibull { shape: get("shape"), scale, location },
            Family::Exponential => Law::Exponential { mean },
            Family::Gamma => Law::Gamma { shape: get("shape"), scale },
            Family::Beta => Law::Beta { alpha: get("alpha"), beta: get("beta"), min, max },
            Family::Bernoulli => Law::Bernoulli { p: get("p") },
            Family::Poisson => Law::Poisson { mean },
            Family::Choice => {
                let values = self.listed(variation, words("values").map_or(&[], |it| it.0))?;
                let weights = match words("weights") {
                    Some((weights, ty)) => weights.iter().map(|&word| float(word, ty)).collect(),
                    None => vec![1.0; values.len()],
                };
                Law::Discrete { words: values, weights }
            }
            Family::Empirical => {
                let words = self.listed(variation, &self.measured[&number])?;
                match graph.types[variation.element] {
                    Type::Scalar(_) => {
                        Law::Empirical { values: words.into_iter().map(f64::from_bits).collect() }
                    }
                    _ => Law::Discrete { weights: vec![1.0; words.len()], words },
                }
            }
        })
    }

    /// How many positions of law `number` can differ: one, unless an argument has axes.
    pub fn variants(&self, number: usize) -> usize {
        let variation = &self.model.graph().variations[number];
        let lengths = variation.arguments.iter().filter_map(|(_, argument)| match argument {
            Argument::Value(id) if variation.family != Family::Choice => {
                Some(self.values[id].len())
            }
            Argument::Value(_) | Argument::Text(_) => None,
        });
        lengths.max().unwrap_or(1)
    }

    /// A copy of `values` for one element, unless the copies for all would be too large.
    fn listed(&self, variation: &Variation, values: &[u64]) -> Result<Vec<u64>, String> {
        let size = |step: &Step| match *step {
            Step::Every(index) => self.model.graph().types[index].size as usize,
            Step::Key(_) | Step::Field { .. } => 1,
        };
        if variation.path.iter().map(size).fold(values.len(), usize::saturating_mul) > MAX_LISTED {
            return Err(format!("its values times the elements it draws exceed {MAX_LISTED}"));
        }
        Ok(values.to_vec())
    }

    /// Law `number` as it was written, on one line.
    pub fn text(&self, number: usize) -> Arc<str> {
        self.texts[&number].clone()
    }

    /// All measured values.
    pub fn data(&self) -> Vec<u64> {
        self.measured.values().flatten().copied().collect()
    }

    /// The error for law `number`, which cannot draw `name`.
    pub fn error(&self, number: usize, name: &str, reason: &str) -> Error {
        let span = self.model.graph().variations[number].span;
        let diagnostic = Diagnostic::error("A015", format!("cannot draw `{name}`: {reason}"));
        Error::compile(self.model.sources(), vec![diagnostic.with_label(span, "by this law")])
    }

    pub fn param_error(&self, number: usize, reason: &str) -> Error {
        let graph = self.model.graph();
        self.error(number, &graph[graph.variations[number].param].qualified, reason)
    }
}

/// Source text on one line, without its comments.
pub(super) fn one_line(text: &str) -> String {
    let code = |line: &str| {
        let is_outside =
            |&(at, _): &(usize, &str)| line[..at].matches('"').count().is_multiple_of(2);
        let end = line.match_indices("//").find(is_outside).map_or(line.len(), |found| found.0);
        line[..end].trim().to_owned()
    };
    Vec::from_iter(text.lines().map(code).filter(|line| !line.is_empty())).join(" ")
}

/// The data that an `empirical` law reads; `None` for any other law.
pub(crate) fn data_source<'v>(
    model: &Model,
    vary: &[Vary],
    variation: &'v Variation,
) -> Option<measured::Source<'v>> {
    let (file, column) = (text_of(variation, "file")?, text_of(variation, "column")?);
    let folder = match variation.option {
        Some(at) => vary[at].folder.as_deref().unwrap_or(Path::new("")),
        None => model.folder(variation.span.file),
    };
    let is_own = variation.option.is_none();
    Some(measured::Source { path: folder.join(file), file, column, is_own })
}

fn argument<'v>(variation: &'v Variation, name: &str) -> Option<&'v Argument> {
    variation.arguments.iter().find(|argument| argument.0 == name).map(|argument| &argument.1)
}

fn text_of<'v>(variation: &'v Variation, name: &str) -> Option<&'v str> {
    match argument(variation, name)? {
        Argument::Text(text) => Some(text),
        Argument::Value(_) => None,
    }
}

/// Why `failed` has no value, traced back through its dependencies.
fn cause(lowered: &Lowered, trace: &Trace, failed: gcl_mir::DeclId) -> String {
    let (program, mut decl) = (&lowered.program, failed);
    while let Some(&dep) = program.decls[decl].deps.iter().find(|&&it| trace.failure(it).is_some())
    {
        decl = dep;
    }
    let message = trace.failure(decl).and_then(|it| it.cause.message(program)).unwrap_or_default();
    if decl == failed {
        message
    } else {
        format!("`{}` fails: {message}", program.decls[decl].name)
    }
}
