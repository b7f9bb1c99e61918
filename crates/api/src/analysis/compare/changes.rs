//! What differs between two models without any sampling.

use gcl_graph::DeclKind;
use gcl_model::laws::one_line;
use rustc_hash::{FxHashMap, FxHashSet};

use super::paired::Side;
use super::{Change, Comparison};
use crate::sample::Setup;
use crate::{Engine, Error, Model, Status, Value, View};

/// One thing about a model. Its `essence` is what is compared, and its `text` what is shown.
struct Fact {
    kind: &'static str,
    name: String,
    essence: String,
    text: String,
}

pub(super) fn find(
    models: [&Model; 2],
    sides: &[Side; 2],
    engine: Engine,
    found: &mut Comparison,
) -> Result<(), Error> {
    found.hashes = sides.each_ref().map(|side| {
        side.setup.as_ref().map_or_else(|| side.model.hash(&[]), |it| it.labels.model_hash.clone())
    });
    let has_values = models.iter().all(|model| model.0.require_inputs(std::iter::empty()).is_ok());
    if !has_values {
        found
            .notes
            .push("A param has no default, so values at the defaults are not compared.".to_owned());
    }
    let facts = |at: usize| facts(models[at], &sides[at], has_values.then_some(engine));
    let (old, new) = (facts(0)?, facts(1)?);
    let mut before = FxHashMap::from_iter(old.iter().map(|fact| ((fact.kind, &fact.name), fact)));
    for fact in &new {
        let was = before.remove(&(fact.kind, &fact.name));
        if was.is_some_and(|was| was.essence == fact.essence) {
            continue;
        }
        if fact.kind == "verdict" && was.is_some_and(|was| was.text == "PASS") {
            found.worse.push(fact.name.clone());
        }
        let (old, new) = (was.map(|was| was.text.clone()), Some(fact.text.clone()));
        found.changes.push(Change { kind: fact.kind, name: fact.name.clone(), old, new });
    }
    let removed = old.iter().filter(|fact| before.contains_key(&(fact.kind, &fact.name)));
    found.changes.extend(removed.map(|fact| Change {
        kind: fact.kind,
        name: fact.name.clone(),
        old: Some(fact.text.clone()),
        new: None,
    }));
    // A param that is a plain number has said its value already.
    let params = found.changes.iter().filter(|it| {
        it.kind == "param" && !it.old.iter().chain(&it.new).any(|text| text.contains('@'))
    });
    let params = FxHashSet::from_iter(params.map(|it| it.name.clone()));
    found.changes.retain(|it| it.kind != "value" || !params.contains(&it.name));
    Ok(())
}

/// Without an engine, those of the source alone.
fn facts(model: &Model, side: &Side, engine: Option<Engine>) -> Result<Vec<Fact>, Error> {
    let (graph, mut facts) = (model.0.graph(), Vec::new());
    let mut add = |kind, name: &str, essence: Option<String>, text: String| {
        facts.push(Fact {
            kind,
            name: name.to_owned(),
            essence: essence.unwrap_or_else(|| text.clone()),
            text,
        });
    };
    let source = |expr| one_line(model.0.sources().slice(graph[expr as gcl_graph::ExprId].span));
    let called = graph
        .callees
        .values()
        .flat_map(|callee| callee.order.iter().map(move |&id| (Some(&callee.name), id)));
    let mut seen = FxHashSet::default();
    for (dag, id) in graph.order.iter().map(|&id| (None, id)).chain(called) {
        let decl = &graph[id];
        let name = dag.map_or(decl.name.clone(), |dag| format!("{} (in {dag})", decl.name));
        if matches!(decl.kind, DeclKind::Plot | DeclKind::LawArgument) || !seen.insert(name.clone())
        {
            continue;
        }
        let mut text = decl.body.map_or("no default".to_owned(), source);
        text.extend(graph.expected_failures.contains_key(&id).then_some(" (expected to fail)"));
        add(
            if decl.kind == DeclKind::Param { "param" } else { "formula" },
            &name,
            Some(text.replace([' ', ','], "")),
            text,
        );
        let bounds = model.0.bound_texts(id);
        if !bounds.is_empty() {
            add("bounds", &name, None, bounds.join(", "));
        }
    }
    if let Some(Setup { labels, .. }) = &side.setup {
        labels.inputs.iter().for_each(|input| add("law", &input.name, None, input.law.clone()));
        for pair in &labels.correlations {
            let mut names = [&*pair.a, &*pair.b];
            names.sort_unstable();
            add("correlation", &names.join(", "), None, pair.rho.to_string());
        }
    }
    if let Some(engine) = engine {
        let mut evaluation = model.evaluate(engine)?;
        evaluation.set_view(View::All);
        for entry in &evaluation.entries {
            match &entry.value {
                Ok(value) => value.for_each_leaf(&entry.name, |name, leaf| {
                    let exact = if let Value::Quantity(it) = leaf {
                        Some(format!("{:?} {}", it.si + 0.0, it.unit.si_label()))
                    } else {
                        None
                    };
                    add("value", name, exact, leaf.leaf_text());
                }),
                Err(failure) => add("value", &entry.name, None, failure.to_text()),
            }
        }
        for assertion in &evaluation.assertions {
            let verdict = match assertion.status {
                Status::Pass => "PASS",
                Status::Fail { .. } => "FAIL",
                _ => "UNCHECKED",
            };
            add("verdict", &assertion.name, None, verdict.to_owned());
        }
    }
    Ok(facts)
}
