//! Tells temperatures from their differences, and follows values that are written in decibels.
//!
//! All of them are plain SI floats, so only their origin shows a mistake such as adding 5 °C to a
//! temperature. This pass follows that origin, as a [`Sense`], from literals and `->` to every use.
//! It also settles what depends on it: a difference is shown without an offset, and a tolerance or
//! a law's spread is a difference in degrees, or is even in decibels.

mod arithmetic;
mod spreads;
mod walk;

use gcl_graph::dim::DimId;
use gcl_graph::display::{Display, DisplayUnit, Notation};
use gcl_graph::sense::{Sense, Temperature};
use gcl_graph::{Bounds, CalleeId, DeclId, ExprId, Graph, LocalId};
use gcl_syntax::{Code::*, Diagnostic, MAX_ERRORS, Span};
use rustc_hash::{FxHashMap, FxHashSet};

pub use self::arithmetic::MULTIPLY;
use crate::errors::Errors;

const WRITE_A_DIFFERENCE: &str = "`degC` and `degF` write a temperature; write a difference in \
    `delta_degC`, `delta_degF` or `K`";

/// What typing notes of the units on expressions.
#[derive(Default)]
pub struct Origins {
    /// The dimension of temperature, once the program has used degrees or decibels.
    pub kelvin: Option<DimId>,
    /// The sense of each expression that is written in a unit which gives it one.
    pub literals: FxHashMap<ExprId, Sense>,
    /// Each literal in degrees with an offset, in SI if it is read as a difference.
    pub as_differences: FxHashMap<ExprId, f64>,
    /// The sense that the unit after a `->` gives, and the place of that unit.
    pub targets: FxHashMap<ExprId, (Sense, Span)>,
    /// The default of each param that an override replaced.
    pub defaults: FxHashMap<DeclId, ExprId>,
}

struct Senses<'a> {
    graph: &'a mut Graph,
    origins: &'a Origins,
    written: &'a FxHashMap<ExprId, Display>,
    errors: &'a mut Errors,
    locals: FxHashMap<LocalId, Sense>,
    /// Whether each `-> degC` has shown a difference, and whether it has shown anything else. One
    /// in a dag is met at every call.
    shown: FxHashMap<ExprId, [bool; 2]>,
    /// The literals in degrees that were found to be spreads.
    spreads: FxHashSet<ExprId>,
    /// The tolerances that are in decibels.
    in_decibels: FxHashSet<ExprId>,
    /// The senses of the arguments that each output of a dag has been called with, and its own.
    calls: FxHashMap<(CalleeId, DeclId), Vec<Call>>,
    /// The formulas of the members of recurrence groups.
    grouped: FxHashSet<ExprId>,
    /// Each `root` and grouped `unfold` whose residual or step waits for the rest of its cycle.
    waiting: Vec<(ExprId, Sense)>,
}

type Call = (Vec<(DeclId, Sense)>, Sense);

/// Checks a sound, ordered graph and fills its [`senses`](Graph::senses). Takes the offset off each
/// unit `written` on a difference.
pub fn check(
    graph: &mut Graph,
    origins: &Origins,
    written: &mut FxHashMap<ExprId, Display>,
    errors: &mut Errors,
) {
    let (locals, shown, spreads, in_decibels, calls, waiting) = Default::default();
    let grouped = graph.cycles.iter().flat_map(|cycle| match cycle {
        gcl_graph::Cycle::Group(group) => &group.members[..],
        gcl_graph::Cycle::System(_) => &[],
    });
    let grouped = grouped.map(|member| member.1).collect();
    let mut pass = Senses {
        graph,
        origins,
        written,
        errors,
        locals,
        shown,
        spreads,
        in_decibels,
        calls,
        grouped,
        waiting,
    };
    pass.read_spreads_as_differences();
    for id in pass.graph.order.clone() {
        pass.declaration(id, None);
    }
    pass.close_cycles(0);
    let fields = pass.graph.types.unions.values().flat_map(|union| union.fields());
    for bounds in Vec::from_iter(fields.map(|field| field.bounds.clone())) {
        pass.bounds(&bounds);
    }
    (0..pass.graph.variations.len()).for_each(|law| pass.law(law));
    pass.compare_levels();

    for (expr, [is_difference, is_other]) in pass.shown {
        let Some(Display::Unit(unit)) = written.get_mut(&expr).filter(|_| is_difference) else {
            continue;
        };
        let (label, scale) = match unit.notation {
            _ if is_other => ("K", 1.0),
            Notation::Fahrenheit => ("delta_degF", unit.scale),
            _ => ("delta_degC", unit.scale),
        };
        *unit = DisplayUnit::linear(label.into(), scale);
    }
}

impl Senses<'_> {
    /// Finds the sense of `id`, whose value is the argument `given` if a call supplies one.
    fn declaration(&mut self, id: DeclId, given: Option<(Sense, Span)>) {
        let (bounds, body) = (self.graph[id].bounds.clone(), self.graph[id].body);
        let (mut declared, mut place) =
            (self.bounds(&bounds), bounds.iter().next().map(|b| b.span));
        let default = self.origins.defaults.get(&id).copied().or(body.filter(|_| given.is_some()));
        if let Some(default) = default {
            declared = either(self.sense(default), declared);
            place = Some(self.graph[default].span);
        }
        let is_overridden = given.is_none() && default.is_some();
        let value = given.or_else(|| body.map(|body| (self.sense(body), self.graph[body].span)));
        if let Some((value, place)) = value.as_ref().zip(place) {
            self.agree((&declared, place), (&value.0, value.1));
        }
        let sense = match value {
            // What a model means does not change with the unit of a value that is put into it.
            Some((value, _)) if !is_overridden => either(value, declared),
            _ => declared,
        };
        if let Some(body) = body.filter(|_| sense == Sense::POINT)
            && self.graph.signed_float(body).is_some_and(|kelvin| kelvin < 0.0)
        {
            let message = "this temperature is below absolute zero";
            self.errors.error(D011, self.graph[body].span, message, "0 K is -273.15 degC");
        }
        self.graph.senses.decls.insert(id, sense);
    }

    fn bounds(&mut self, bounds: &Bounds) -> Sense {
        let senses: Vec<_> = bounds.iter().map(|bound| (self.sense(bound.expr), bound)).collect();
        if let [(low, min), (high, max)] = &senses[..] {
            self.agree((low, min.span), (high, max.span));
        }
        self.graph
            .senses
            .bounds
            .extend(senses.into_iter().map(|(sense, bound)| (bound.expr, sense)));
        self.graph.senses.within(bounds)
    }

    /// Reports two values that stand for one another, if one is a point and the other a difference.
    fn agree(&mut self, a: (&Sense, Span), b: (&Sense, Span)) {
        if let (Sense::Fields(fields), Sense::Fields(_)) = (a.0, b.0) {
            for (&(constructor, field), sense) in fields.iter() {
                self.agree((sense, a.1), (b.0.field(constructor, field), b.1));
            }
        }
        let Some((first, second)) = a.0.temperature().zip(b.0.temperature()) else { return };
        let noun = |kind| match kind {
            Temperature::Point => "a temperature",
            Temperature::Difference => "a difference",
        };
        if first != second {
            let error = Diagnostic::error(D012, "a temperature meets a difference of temperatures")
                .with_label(b.1, noun(second))
                .with_label(a.1, noun(first));
            self.errors.report(error.with_help(WRITE_A_DIFFERENCE));
        }
    }

    /// The sense of `expr` after its `->`, if it has one.
    fn converted(&mut self, expr: ExprId, sense: Sense) -> Sense {
        let Some((target, place)) = self.origins.targets.get(&expr) else { return sense };
        let is_difference = sense == Sense::DIFFERENCE;
        match target.temperature() {
            Some(Temperature::Point) => {
                self.shown.entry(expr).or_default()[usize::from(!is_difference)] = true;
                if sense == Sense::Remainder {
                    self.doubt(*place);
                }
                if is_difference { sense } else { Sense::POINT }
            }
            Some(Temperature::Difference) if sense == Sense::POINT => {
                let message = "a temperature cannot be shown as a difference";
                self.errors.error(D012, *place, message, "write `-> degC`, `-> degF` or `-> K`");
                sense
            }
            // A linear unit is the way to say that a power is meant as one, and may be added.
            None if *target == Sense::Unknown && !sense.is_in_decibels() => sense,
            _ => target.clone(),
        }
    }

    fn doubt(&mut self, place: Span) {
        let warnings = &mut self.graph.warnings;
        if warnings.len() < MAX_ERRORS && warnings.iter().all(|other| other.span() != Some(place)) {
            let message = "this is shown as a temperature, but it may be a difference";
            let help = "a value in `K` may be either; show a difference with `-> delta_degC`, or \
                write what is subtracted in `delta_degC`";
            warnings.push(Diagnostic::warning(D012, message).with_label(place, "").with_help(help));
        }
    }
}

/// The sense of `first`, or else of `second`.
fn either(first: Sense, second: Sense) -> Sense {
    match first {
        Sense::Unknown => second,
        Sense::Mixed | Sense::Large | Sense::Remainder | Sense::Degrees(_)
            if first.temperature().is_none() && second.temperature().is_some() =>
        {
            second
        }
        _ => first,
    }
}
