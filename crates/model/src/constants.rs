//! Evaluates consts and bounds when a model is loaded, so that their failures are compile errors.
//!
//! They are lowered and interpreted like any other code: there is no second evaluator to keep in step.

use std::cmp::Ordering;
use std::fmt;

use gcl_graph::types::{Type, TypeId};
use gcl_graph::{Bound, Bounds, ExprId, Graph};
use gcl_lower::{Lowered, Origin, Request};
use gcl_mir::Failure;
use gcl_runtime::time::{self, Instant, Scale};
use gcl_syntax::{Code, Diagnostic};
use rustc_hash::FxHashMap;

use crate::engine::trace::Trace;
use crate::model::lowering_diagnostic;

/// The value of every bound of a model, except those of datetimes.
#[derive(Default)]
pub struct Limits(FxHashMap<ExprId, Limit>);

/// The value of a bound. Either kind can limit an Int.
#[derive(Clone, Copy, Debug)]
pub enum Limit {
    Float(f64),
    Int(i64),
}

impl Limits {
    pub fn of(&self, bound: &Bound) -> Option<Limit> {
        self.0.get(&bound.expr).copied()
    }

    /// The minimum and the maximum, if there are both.
    pub fn range(&self, bounds: &Bounds) -> Option<(Limit, Limit)> {
        Some((self.of(bounds.min.as_ref()?)?, self.of(bounds.max.as_ref()?)?))
    }
}

impl Limit {
    pub fn to_float(self) -> f64 {
        match self {
            Limit::Float(number) => number,
            Limit::Int(number) => number as f64,
        }
    }

    /// The limit as a whole number, with a fraction removed by `round`.
    pub fn to_whole(self, round: fn(f64) -> f64) -> i128 {
        match self {
            Limit::Float(number) => round(number) as i128,
            Limit::Int(number) => number.into(),
        }
    }

    fn exceeds(self, other: Limit) -> bool {
        // Large Ints can round to one float, and are then told apart as whole numbers.
        match self.to_float().partial_cmp(&other.to_float()) {
            Some(Ordering::Equal) => self.to_whole(f64::trunc) > other.to_whole(f64::trunc),
            order => order == Some(Ordering::Greater),
        }
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Limit::Float(number) => write!(f, "{number:?}"),
            Limit::Int(number) => write!(f, "{number}"),
        }
    }
}

pub fn evaluate(graph: &Graph) -> Result<Limits, Vec<Diagnostic>> {
    let roots: Vec<_> = graph.consts().collect();
    let mut extras: Vec<_> =
        graph.all_bounds().flat_map(|(_, bounds)| bounds.iter()).map(|bound| bound.expr).collect();
    extras.sort_unstable();
    extras.dedup();
    if roots.is_empty() && extras.is_empty() {
        return Ok(Limits::default());
    }
    let request = Request { roots, extras, ..Request::default() };
    let lowered = gcl_lower::lower(graph, &request)
        .map_err(|error| vec![lowering_diagnostic(graph, error)])?;
    let trace = Trace::interpret(&lowered.program, &[]);

    let (mut limits, mut instants) = (Limits::default(), FxHashMap::default());
    for (&expr, output) in request.extras.iter().zip(&lowered.extras) {
        if trace.failure(output.decl).is_none() {
            let word = trace.outputs[output.slot as usize];
            if let Type::Datetime(scale) = graph.types[graph[expr].ty] {
                let nanos = trace.outputs[output.slot as usize + 1] as i64;
                instants.insert(expr, (Instant { seconds: word as i64, nanos }, scale));
                continue;
            }
            let is_int = graph[expr].ty == TypeId::INT;
            limits.0.insert(
                expr,
                if is_int { Limit::Int(word as i64) } else { Limit::Float(f64::from_bits(word)) },
            );
        }
    }
    let mut errors: Vec<_> = graph
        .all_bounds()
        .filter_map(|(name, bounds)| crossed(&limits, &instants, name, bounds))
        .collect();
    errors.extend(trace.failures.iter().filter_map(|failure| failed(graph, &lowered, failure)));
    // The instances of a generic type share the source of their bounds.
    let mut seen = rustc_hash::FxHashSet::default();
    errors.retain(|error| seen.insert((error.code, error.span())));
    if errors.is_empty() { Ok(limits) } else { Err(errors) }
}

/// The error for a minimum above its maximum.
fn crossed(
    limits: &Limits,
    instants: &FxHashMap<ExprId, (Instant, Scale)>,
    name: &str,
    bounds: &Bounds,
) -> Option<Diagnostic> {
    let (min, max) = (bounds.min.as_ref()?, bounds.max.as_ref()?);
    let [low, high] = match instants.get(&min.expr).zip(instants.get(&max.expr)) {
        Some((&(low, scale), &(high, _))) => ((low.seconds, low.nanos)
            > (high.seconds, high.nanos))
            .then(|| [low, high].map(|instant| time::format(instant, scale)))?,
        None => {
            let (low, high) = limits.range(bounds).filter(|(low, high)| low.exceeds(*high))?;
            [low, high].map(|limit| limit.to_string())
        }
    };
    let (low, high) = (min.text.clone().unwrap_or(low), max.text.clone().unwrap_or(high));
    let diagnostic =
        Diagnostic::error(Code::C003, format!("the minimum of `{name}` exceeds its maximum"))
            .with_label(min.span, format!("this is {low}"))
            .with_label(max.span, format!("this is {high}"))
            .with_help("no value can satisfy both bounds; swap them or correct one");
    Some(diagnostic)
}

/// The error for a const or bound that failed by itself. A failed dependency has its own.
fn failed(graph: &Graph, lowered: &Lowered, failure: &Failure) -> Option<Diagnostic> {
    let message = failure.cause.message(&lowered.program)?;
    Some(match lowered.origins[failure.decl] {
        Origin::Decl(id) if failure.cause.violates_bound(&lowered.program) => Diagnostic::error(
            Code::C001,
            format!("const `{}` violates a bound: {message}", graph[id].name),
        )
        .with_label(graph[id].span, "its value is out of bounds")
        .with_help("change the value or widen the bound"),
        Origin::Decl(id) => Diagnostic::error(
            Code::E001,
            format!("const `{}` has no value: {message}", graph[id].name),
        )
        .with_label(graph[id].span, "this const fails")
        .with_help("consts are evaluated when the model is compiled"),
        Origin::Extra(expr) => {
            Diagnostic::error(Code::E001, format!("a bound has no value: {message}"))
                .with_label(graph[expr].span, "this bound fails")
                .with_help("bounds are evaluated when the model is compiled")
        }
    })
}
