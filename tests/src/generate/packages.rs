//! Programs of several files.
//!
//! One file holds the dimensions, units, indexes and types, and all others import it. Each
//! *library* may use those before it, so that a shared instance is often reached along two ways.

use std::mem;

use super::dags::{self, Dag};
use super::{Binding, Generator, assertions, declarations};

pub const ENTRY: &str = "src/model.gcl";

#[derive(Clone)]
struct Library {
    /// The file as the target of an include. Its name is its module path.
    whole: Dag,
    consts: Vec<Binding>,
    dags: Vec<Dag>,
}

/// Moves what has been declared to a file of its own, writes some libraries, and starts the entry
/// file with uses of them.
pub fn declare(g: &mut Generator) {
    g.files.push(("graphcal.toml".to_owned(), "[package]\nname = \"model\"\n".to_owned()));
    end_file(g, "basis");
    let mut libraries = Vec::new();
    for _ in 0..g.rng.u32(1..4) {
        let library = library(g, &libraries);
        libraries.push(library);
    }
    start_file(g, &libraries, 100);
    if g.later(50) {
        import_marked_items(g);
    }
}

/// Imports a dimension, a unit and an index under new names, and uses them.
fn import_marked_items(g: &mut Generator) {
    let axis = g.any_named_axis();
    let [dim, unit, index, name] = ["Goods", "pack", "Way", "packed"].map(|stem| g.fresh(stem));
    let items =
        format!("dim Stock as {dim}, unit dozen as {unit}, index {} as {index}", g.axes[axis].name);
    g.lines.push(g.member("import model.basis", &format!("{{ {items} }};")));
    g.lines.push(format!("node {name}: {dim}[{index}] = for at: {index} {{ 2.0 {unit} }};"));
}

fn start_file(g: &mut Generator, libraries: &[Library], percent: u32) {
    g.lines.push("import model.basis;".to_owned());
    for library in libraries {
        if g.chance(percent) {
            use_library(g, library);
        }
    }
}

fn end_file(g: &mut Generator, stem: &str) {
    let text = g.take_text();
    g.files.push((format!("src/model/{stem}.gcl"), text));
    g.scope.clear();
    g.dags.clear();
}

fn library(g: &mut Generator, earlier: &[Library]) -> Library {
    start_file(g, earlier, 60);
    let mut consts = Vec::new();
    for _ in 0..g.rng.u32(1..3) {
        let (name, ty) = (g.fresh("fixed"), g.any_type());
        let value = g.literal(&ty);
        g.lines.push(format!("pub const node {name}: {} = {value};", g.annotation(&ty, "")));
        consts.push(Binding::new(format!("@{name}"), ty));
    }
    g.scope.extend(consts.clone());
    let imported = g.dags.len();
    if g.chance(50) {
        dags::declare(g);
    }
    let dags = g.dags[imported..].to_vec();
    let required_percent = g.pick(&[0, 0, 50]);
    let params = dags::params(g, required_percent);
    let outputs = declarations::public_nodes(g);
    if g.chance(50) {
        assertions::declare(g);
    }
    let stem = g.fresh("library");
    end_file(g, &stem);
    let checks = mem::take(&mut g.checks);
    Library { whole: Dag { name: format!("model.{stem}"), params, outputs, checks }, consts, dags }
}

fn use_library(g: &mut Generator, library: &Library) {
    let whole = &library.whole;
    if whole.params.iter().all(|param| !param.required) && g.chance(70) {
        dags::include_with(g, whole, &[]);
    }
    for _ in 0..g.rng.u32(..3) {
        g.depth = g.rng.u32(..3);
        let bindings = dags::arguments(g, whole, dags::argument);
        dags::include_with(g, whole, &bindings);
    }
    if g.chance(70) {
        import(g, library);
    }
}

/// Brings the consts and dags into scope, by a qualifier or one by one.
fn import(g: &mut Generator, library: &Library) {
    let path = &library.whole.name;
    // An include with braces has taken the last segment as its name.
    let is_free = !dags::is_included(g, path);
    let (qualifier, mut tail) = match g.rng.u32(..3) {
        0 => (None, String::new()),
        1 if is_free => (path.rsplit('.').next().map(String::from), String::new()),
        _ => {
            let alias = g.fresh("from");
            if g.is_later() {
                g.dags.push(Dag { name: alias.clone(), ..library.whole.clone() });
            }
            (Some(alias.clone()), format!(" as {alias}"))
        }
    };
    let mut items = Vec::new();
    let mut local_name = |g: &mut Generator, name: &str| match &qualifier {
        Some(qualifier) => g.member(qualifier, name),
        None => dags::select(g, name, &mut items),
    };
    for constant in &library.consts {
        let text = format!("@{}", local_name(g, &constant.text[1..]));
        g.scope.push(Binding { text, ..constant.clone() });
    }
    for dag in &library.dags {
        let name = local_name(g, &dag.name);
        g.dags.push(Dag { name, ..dag.clone() });
    }
    if qualifier.is_none() {
        tail = g.member("", &format!("{{ {} }}", items.join(", ")));
    }
    g.lines.push(format!("import {path}{tail};"));
}
