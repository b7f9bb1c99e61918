//! `dag` blocks, their includes and their inline calls.

use std::mem;

use super::assertions::{self, Check};
use super::types::{Dim, Type};
use super::{Binding, Generator, Rule, control, declarations, indexed, references};

pub const RULES: &[Rule] = &[(30, call)];

/// A call runs the whole body, so none stands in a longer loop than this.
const MAX_CALL_TRIPS: usize = 20;

/// A dag, or a file that can be included like one.
#[derive(Clone)]
pub struct Dag {
    pub name: String,
    pub params: Vec<Param>,
    /// The public nodes, each named with its `@`.
    pub outputs: Vec<Binding>,
    pub checks: Vec<Check>,
}

#[derive(Clone)]
pub struct Param {
    name: String,
    ty: Type,
    pub required: bool,
}

type Value = fn(&mut Generator, &Type) -> String;

/// A dag of ordinary nodes, which may call and include the dags before it and inside it.
pub fn declare(g: &mut Generator) {
    let dag = block(g, |g| {
        if g.chance(15) {
            let (name, limit) = (g.fresh("given"), g.pick(&[3, 500]));
            let bounds = declarations::bounds(g, &Type::NUMBER, limit);
            let default = g.leaf(&Type::NUMBER);
            g.lines.push(format!("param {name}: Dimensionless{bounds} = {default};"));
        }
        if g.chance(20) {
            declare(g);
        }
        if g.chance(25) {
            include(g);
        }
        let outputs = declarations::public_nodes(g);
        if g.chance(20) {
            assertions::declare(g);
        }
        outputs
    });
    g.dags.push(dag);
}

/// A const that calls a dag. The dag only chooses among values, since a const may not fail.
pub fn declare_const(g: &mut Generator) {
    let dag = block(g, |g| {
        let (name, ty) = (g.fresh("chosen"), g.pick(&g.scope.clone()).ty);
        let body = control::if_else(&g.leaf(&Type::Bool), &g.leaf(&ty), &g.leaf(&ty));
        g.lines.push(format!("pub node {name}: {} = {body};", g.annotation(&ty, "")));
        vec![Binding::new(format!("@{name}"), ty)]
    });
    let (name, Binding { text, ty, .. }) = (g.fresh("fixed"), dag.outputs[0].clone());
    let arguments = arguments(g, &dag, Generator::literal).join(", ");
    let call = g.member(&format!("@{}({arguments})", dag.name), &text[1..]);
    g.lines.push(format!("const node {name}: {} = {call};", g.annotation(&ty, "")));
    g.scope.push(Binding::new(format!("@{name}"), ty));
    g.dags.push(dag);
}

/// Declares a dag with some params. `body` writes the rest and gives the outputs.
pub fn block(g: &mut Generator, body: impl FnOnce(&mut Generator) -> Vec<Binding>) -> Dag {
    // A body sees no outer values, and so no units that rest on them.
    let outer = (mem::take(&mut g.lines), mem::take(&mut g.scope), mem::take(&mut g.units));
    let (outer_checks, outer_dags) = (mem::take(&mut g.checks), g.dags.len());
    let outer_trips = mem::replace(&mut g.trips, MAX_CALL_TRIPS / 2);
    let params = params(g, 60);
    let (outputs, name) = (body(g), g.fresh("part"));
    let text = g.lines.join("\n").replace('\n', "\n    ");
    (g.lines, g.scope, g.units) = outer;
    g.trips = outer_trips;
    g.dags.truncate(outer_dags);
    g.lines.push(format!("pub dag {name} {{\n    {text}\n}}"));
    Dag { name, params, outputs, checks: mem::replace(&mut g.checks, outer_checks) }
}

/// Declares one to three params. Any bounds are wide enough for every careful literal.
pub fn params(g: &mut Generator, required_percent: u32) -> Vec<Param> {
    g.depth = 0;
    let first = g.pick(&[Type::NUMBER, Type::Int, Type::Scalar(Dim::LENGTH)]);
    let others: Vec<_> = (0..g.rng.u32(..3)).map(|_| g.any_type()).collect();
    let declare = |ty: Type| {
        let (name, required) = (g.fresh("given"), g.chance(required_percent));
        let default = if required { String::new() } else { format!(" = {}", g.literal(&ty)) };
        let bounded = ty.split().1.is_numeric() && g.chance(35);
        let bounds = if bounded { declarations::bounds(g, &ty, 1_000_000) } else { String::new() };
        g.lines.push(format!("param {name}: {}{default};", g.annotation(&ty, &bounds)));
        g.scope.push(Binding::new(format!("@{name}"), ty.clone()));
        Param { name, ty, required }
    };
    [first].into_iter().chain(others).map(declare).collect()
}

/// Each `param: value`, in any order and without some of the params that have defaults.
pub fn arguments(g: &mut Generator, dag: &Dag, value: Value) -> Vec<String> {
    let mut arguments = Vec::new();
    for Param { name, ty, required } in &dag.params {
        if *required || g.chance(60) {
            arguments.push(format!("{name}: {}", value(g, ty)));
        }
    }
    g.rng.shuffle(&mut arguments);
    arguments
}

/// Any expression for a param, whose type can give a `for` its axes.
pub fn argument(g: &mut Generator, ty: &Type) -> String {
    let inferred = if g.chance(20) { indexed::inferred(g, ty) } else { None };
    inferred.unwrap_or_else(|| g.expr(ty))
}

/// Includes a dag, if there is one, and brings its outputs into scope.
pub fn include(g: &mut Generator) {
    // The name of an imported module serves calls only.
    let is_own = |dag: &&Dag| !dag.name.contains(['.', ':']) && !dag.name.starts_with("from");
    let dags: Vec<_> = g.dags.iter().filter(is_own).cloned().collect();
    let Some(dag) = g.try_pick(&dags) else { return };
    g.depth = g.rng.u32(..3);
    let bindings = arguments(g, &dag, argument);
    include_with(g, &dag, &bindings);
}

pub fn include_with(g: &mut Generator, dag: &Dag, bindings: &[String]) {
    let head = format!("include {}({})", dag.name, bindings.join(", "));
    // The brace form names the instance after the dag, so it can be used only once.
    let braces = g.chance(50) && !is_included(g, &dag.name);
    let (alias, mut selections) = (g.fresh("copy"), Vec::new());
    for output in &dag.outputs {
        let member = &output.text[1..];
        let name =
            if braces { select(g, member, &mut selections) } else { g.member(&alias, member) };
        g.scope.push(Binding { text: format!("@{name}"), ..output.clone() });
    }
    if selections.is_empty() {
        return g.lines.push(format!("{head} as {alias};"));
    }
    for check in &dag.checks {
        selections.push(assertions::expected_fail(g, check) + &check.name);
    }
    g.lines.push(g.member(&head, &format!("{{ {} }};", selections.join(", "))));
}

pub fn is_included(g: &Generator, target: &str) -> bool {
    let start = format!("include {target}(");
    g.lines.iter().any(|line| line.starts_with(&start))
}

/// Adds `member` to the items of a pair of braces, and gives the name it goes by.
pub fn select(g: &mut Generator, member: &str, items: &mut Vec<String>) -> String {
    if g.chance(50) {
        items.push(member.to_owned());
        return member.to_owned();
    }
    let name = g.fresh("picked");
    items.push(format!("{member} as {name}"));
    name
}

/// An output of a call, in a later program also a param, or an element or field of one.
pub fn call(g: &mut Generator, want: &Type) -> Option<String> {
    let with_params = g.later(15);
    let outputs = g.dags.iter().flat_map(|dag| {
        let params = dag.params.iter().filter(|_| with_params);
        let params = params.map(|it| Binding::new(format!("@{}", it.name), it.ty.clone()));
        params.chain(dag.outputs.iter().cloned()).map(move |output| (dag, output))
    });
    let found: Vec<_> = outputs
        .filter(|(_, output)| g.trips <= MAX_CALL_TRIPS && references::gives(g, output, want))
        .map(|(dag, output)| (dag.clone(), output))
        .collect();
    let (dag, output) = g.try_pick(&found)?;
    let arguments = arguments(g, &dag, argument).join(", ");
    let text = g.member(&format!("@{}({arguments})", dag.name), &output.text[1..]);
    Some(references::reach(g, Binding { text, ..output }, want))
}
