//! `dag` blocks, their includes and their inline calls.

use std::mem;

use super::types::{Dim, Type};
use super::{Binding, Generator, Rule, control, declarations, references};

pub const RULES: &[Rule] = &[(30, call)];

/// A call runs the whole body, so none stands in a longer loop than this.
const MAX_CALL_TRIPS: usize = 20;

#[derive(Clone)]
pub struct Dag {
    name: String,
    params: Vec<Param>,
    /// The public nodes, each named with its `@`.
    outputs: Vec<Binding>,
}

#[derive(Clone)]
struct Param {
    name: String,
    ty: Type,
    required: bool,
}

/// A dag of ordinary nodes, which may call and include the dags before it.
pub fn declare(g: &mut Generator) {
    block(g, |g| {
        if g.chance(25) {
            include(g);
        }
        let inner = g.scope.len();
        for _ in 0..g.rng.u32(1..4) {
            let ty = if g.chance(50) { g.any_numeric_type() } else { g.any_type() };
            g.depth = g.rng.u32(1..3);
            let daring = g.chance(6);
            g.with_daring(daring, |g| declarations::computed(g, "pub node", ty));
        }
        if g.chance(10) {
            declarations::assertion(g);
        }
        g.scope[inner..].to_vec()
    });
}

/// A const that calls a dag. The dag only chooses among values, since a const may not fail.
pub fn declare_const(g: &mut Generator) {
    block(g, |g| {
        let (name, ty) = (g.fresh("chosen"), g.pick(&g.scope.clone()).ty);
        let body = control::if_else(&g.leaf(&Type::Bool), &g.leaf(&ty), &g.leaf(&ty));
        g.lines.push(format!("pub node {name}: {} = {body};", g.annotation(&ty, "")));
        vec![Binding::new(format!("@{name}"), ty)]
    });
    let dag = g.dags.last().expect("a dag was just declared").clone();
    let (name, Binding { text, ty, .. }) = (g.fresh("fixed"), dag.outputs[0].clone());
    let call = format!("@{}.{}", instance(g, &dag, Generator::literal), &text[1..]);
    g.lines.push(format!("const node {name}: {} = {call};", g.annotation(&ty, "")));
    g.scope.push(Binding::new(format!("@{name}"), ty));
}

/// Declares a dag with some params. `body` writes the rest and gives the outputs.
fn block(g: &mut Generator, body: fn(&mut Generator) -> Vec<Binding>) {
    // A body sees no outer values, and so no units that rest on them.
    let outer = (mem::take(&mut g.lines), mem::take(&mut g.scope), mem::take(&mut g.units));
    (g.trips, g.depth) = (MAX_CALL_TRIPS / 2, 0);
    let first = g.pick(&[Type::NUMBER, Type::Int, Type::Scalar(Dim::LENGTH)]);
    let others: Vec<_> = (0..g.rng.u32(..3)).map(|_| g.any_type()).collect();
    let params = [first].into_iter().chain(others).map(|ty| param(g, ty)).collect();
    let (outputs, name) = (body(g), g.fresh("part"));
    let text = format!("dag {name} {{\n    {}\n}}", g.lines.join("\n    "));
    (g.lines, g.scope, g.units) = outer;
    g.trips = 1;
    g.lines.push(text);
    g.dags.push(Dag { name, params, outputs });
}

fn param(g: &mut Generator, ty: Type) -> Param {
    let (name, required) = (g.fresh("given"), g.chance(60));
    let default = if required { String::new() } else { format!(" = {}", g.literal(&ty)) };
    g.lines.push(format!("param {name}: {}{default};", g.annotation(&ty, "")));
    g.scope.push(Binding::new(format!("@{name}"), ty.clone()));
    Param { name, ty, required }
}

/// `name(param: value, …)`, in any order and without some of the params that have defaults.
fn instance(g: &mut Generator, dag: &Dag, value: fn(&mut Generator, &Type) -> String) -> String {
    let mut arguments = Vec::new();
    for Param { name, ty, required } in &dag.params {
        if *required || g.chance(60) {
            arguments.push(format!("{name}: {}", value(g, ty)));
        }
    }
    g.rng.shuffle(&mut arguments);
    format!("{}({})", dag.name, arguments.join(", "))
}

/// Includes a dag, if there is one, and brings its outputs into scope.
pub fn include(g: &mut Generator) {
    let Some(dag) = g.try_pick(&g.dags.clone()) else { return };
    g.depth = g.rng.u32(..3);
    let head = format!("include {}", instance(g, &dag, Generator::expr));
    // The brace form names the instance after the dag, so it can be used only once.
    let start = format!("include {}(", dag.name);
    let braces = g.chance(50) && !g.lines.iter().any(|line| line.starts_with(&start));
    let (alias, mut selections) = (g.fresh("copy"), Vec::new());
    for output in dag.outputs {
        let member = &output.text[1..];
        let text = if !braces {
            format!("@{alias}.{member}")
        } else if g.chance(50) {
            selections.push(member.to_owned());
            output.text.clone()
        } else {
            let name = g.fresh("picked");
            selections.push(format!("{member} as {name}"));
            format!("@{name}")
        };
        g.scope.push(Binding { text, ..output });
    }
    g.lines.push(if selections.is_empty() {
        format!("{head} as {alias};")
    } else {
        format!("{head}.{{ {} }};", selections.join(", "))
    });
}

/// An output of a call, or an element or field of one.
fn call(g: &mut Generator, want: &Type) -> Option<String> {
    let outputs = g.dags.iter().flat_map(|dag| dag.outputs.iter().map(move |output| (dag, output)));
    let found: Vec<_> = outputs
        .filter(|(_, output)| g.trips <= MAX_CALL_TRIPS && references::gives(g, output, want))
        .map(|(dag, output)| (dag.clone(), output.clone()))
        .collect();
    let (dag, output) = g.try_pick(&found)?;
    let text = format!("@{}.{}", instance(g, &dag, Generator::expr), &output.text[1..]);
    Some(references::reach(g, Binding { text, ..output }, want))
}
