//! A model as a reviewer reads it: each declaration with its comment, its formula and its value.

mod checks;
mod formula;

use gcl_graph::{DeclId, DeclKind, ExprId};
use gcl_syntax::{Sources, Span};
use rustc_hash::FxHashMap;

pub use self::checks::{Check, Side};
pub use self::formula::Term;
use crate::laws::one_line;
use crate::{Engine, Error, Failure, Location, Model, Value, decode, stack};

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Calculation {
    pub hash: String,
    /// One for each of [`Model::dependencies`].
    pub statements: Vec<Statement>,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Statement {
    pub qualified: String,
    pub at: Location,
    /// Its `///` lines.
    pub comment: Option<String>,
    pub formula: Option<Term>,
    /// Such as `min: 0.0 kg`.
    pub bounds: Vec<String>,
    /// Whether an option replaced its formula.
    pub is_overridden: bool,
    /// An assertion has none, and nor has anything while a param lacks one.
    pub value: Option<Result<Value, Failure>>,
    /// Whether it is an assertion that is expected to fail, wholly or in part.
    pub is_known_miss: bool,
    /// The parts of an assertion.
    pub checks: Vec<Check>,
}

/// What is known of the model at its own point.
#[derive(Default)]
struct Known {
    /// Among the statements.
    positions: FxHashMap<DeclId, usize>,
    values: FxHashMap<DeclId, Result<Value, Failure>>,
    sides: FxHashMap<ExprId, Value>,
}

impl Model {
    /// What cannot be evaluated is left without values.
    pub fn calculation(&self, engine: Engine) -> Calculation {
        stack::deep(|| {
            let graph = self.graph();
            let decls = Vec::from_iter(graph.statements());
            let parts = checks::parts(self, engine).unwrap_or_default();
            let mut known =
                self.known(&decls, checks::sides(graph, &parts), engine).unwrap_or_default();
            known.positions = decls.iter().copied().zip(0..).collect();
            let mut checks = checks::describe(self, &parts, &known);
            let places = places(self.sources(), decls.iter().map(|&id| graph[id].span));
            let statement = |(&id, at): (&DeclId, Location)| {
                let decl = &graph[id];
                Statement {
                    qualified: decl.qualified.clone(),
                    at,
                    comment: comment(self.sources(), decl.span),
                    formula: decl.body.map(|body| formula::of(self, &known, body)),
                    bounds: self.bound_texts(id),
                    is_overridden: decl.overridden,
                    value: None,
                    is_known_miss: graph.expected_failures.contains_key(&id),
                    checks: checks.remove(&id).unwrap_or_default(),
                }
            };
            let mut statements = Vec::from_iter(decls.iter().zip(places).map(statement));
            statements
                .iter_mut()
                .zip(&decls)
                .for_each(|(it, id)| it.value = known.values.remove(id));
            Calculation { hash: self.hash(&[]), statements }
        })
    }

    /// The bounds of a declaration as they are written, such as `min: 0.0 kg`.
    pub fn bound_texts(&self, decl: DeclId) -> Vec<String> {
        let (graph, bounds) = (self.graph(), &self.graph()[decl].bounds);
        let texts =
            [("min", &bounds.min), ("max", &bounds.max)].into_iter().filter_map(|(key, bound)| {
                let source = self.sources().slice(graph[bound.as_ref()?.expr].span);
                Some(format!("{key}: {}", one_line(source)))
            });
        texts.collect()
    }

    fn known(&self, decls: &[DeclId], sides: Vec<ExprId>, engine: Engine) -> Result<Known, Error> {
        let graph = self.graph();
        let outputs =
            Vec::from_iter(decls.iter().copied().filter(|&id| graph[id].kind != DeclKind::Assert));
        let (lowered, trace) = self.run_for(&outputs, &sides, engine)?;
        let mut names = decode::Names::new(&graph.types);
        let sides = sides
            .into_iter()
            .zip(&lowered.extras)
            .filter(|(_, extra)| trace.failure(extra.decl).is_none());
        let sides = sides.map(|(expr, extra)| {
            let words = extra.words(&trace.outputs);
            (expr, decode::value(&mut names, &extra.layout, &Default::default(), words))
        });
        let values = decode::values(graph, &outputs, &lowered, &trace);
        Ok(Known { sides: sides.collect(), values, ..Known::default() })
    }
}

/// Each file is read once, however many spans lie in it. Columns are left out.
fn places(sources: &Sources, spans: impl Iterator<Item = Span>) -> Vec<Location> {
    let mut ends = FxHashMap::default();
    let place = |span: Span| {
        let ends = ends.entry(span.file).or_insert_with(|| {
            Vec::from_iter(sources.text(span.file).match_indices('\n').map(|end| end.0))
        });
        let line = 1 + ends.partition_point(|&end| end < span.range().start);
        Location { file: sources.name(span.file).to_owned(), line, column: 1 }
    };
    spans.map(place).collect()
}

/// The `///` lines above the declaration with this name, or among its attributes.
fn comment(sources: &Sources, name: Span) -> Option<String> {
    let before = sources.text(name.file).get(..name.range().start)?.trim_start_matches('\u{feff}');
    let own = before.rfind(['\n', ';']).filter(|&end| before[end..].starts_with('\n'))?;
    let (mut lines, mut is_inside) = (Vec::new(), false);
    for line in before[..own].rsplit('\n').map(str::trim) {
        match line.strip_prefix("///") {
            Some(text) => lines.push(text.strip_prefix(' ').unwrap_or(text)),
            None if line.ends_with(';') => break,
            None if line.starts_with("#[") => is_inside = false,
            None if is_inside || line.ends_with(")]") => is_inside = true,
            None => break,
        }
    }
    lines.reverse();
    (!lines.is_empty()).then(|| lines.join("\n"))
}
