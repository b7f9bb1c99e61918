//! The calculation itself: each declaration with its comment, its formula, that formula with its
//! values put in, and its result.

use gcl_api::{Dependency, Failure, Role, Statement, Term, Value, with_named_units};

use crate::digits::grouped;
use crate::graph;
use crate::page::{Page, escape};

pub fn write(
    page: &mut Page,
    graph: &[Dependency],
    statements: &[Statement],
    shown: &[usize],
    place: &str,
) {
    if shown.is_empty() {
        return;
    }
    page.section("Calculation");
    page.note(&format!("{place} Choose a name to trace all that it rests on."));
    for &at in shown {
        page.markup(&statement(at, &graph[at], &statements[at], shown));
    }
    graph::write_cut(page, shown.len(), graph.len());
}

fn statement(at: usize, declared: &Dependency, own: &Statement, shown: &[usize]) -> String {
    let keyword = graph::keyword(declared.role);
    let (mut steps, is_assertion) = (Vec::new(), declared.role == Role::Assert);
    if let Some(formula) = &own.formula {
        steps.push(typeset(formula, shown, false));
        // A name alone has the result as its value.
        if has_values(formula) && (is_assertion || !matches!(formula, Term::Name { .. })) {
            steps.push(typeset(formula, shown, true));
        }
    }
    let mut failure = String::new();
    match &own.value {
        Some(Ok(value)) => {
            let result = with_named_units(&brief(value));
            if own.formula.as_ref().is_none_or(|formula| !is_literal(&formula.to_string(), &result))
            {
                steps.push(format!("<b>{}</b>", escape(&result)));
            }
        }
        Some(Err(cause)) => {
            let class = if matches!(cause, Failure::Failed(_)) { "bad" } else { "warn" };
            failure =
                format!("<p class=\"{class}\">{}</p>", escape(&with_named_units(&cause.to_text())));
        }
        None => {}
    }
    let remarks = [
        (own.is_overridden, "set for this run"),
        (own.is_known_miss, "expected to fail"),
        (own.formula.is_none(), "no default"),
    ];
    let remarks = remarks.iter().filter(|remark| remark.0).map(|remark| remark.1);
    let facts = [keyword].into_iter().chain(own.bounds.iter().map(String::as_str)).chain(remarks);
    let sign = |number| {
        if !is_assertion {
            "="
        } else if number == 0 {
            ":"
        } else {
            "that is,"
        }
    };
    let steps = steps.iter().enumerate().map(|(number, step)| {
        let class = if step.contains('\n') { "step lines" } else { "step" };
        format!("<span class=\"{class}\"><i>{}</i> {step}</span> ", sign(number))
    });
    format!(
        "<div class=\"statement\" id=\"d{at}\" data-reads=\"{reads}\">\
        <p class=\"where\">{facts} · {file}:{line}</p>{comment}\
        <p class=\"formula\"><a class=\"own\" href=\"#d{at}\">{name}</a> {steps}</p>{failure}</div>\n",
        reads = Vec::from_iter(declared.reads.iter().map(usize::to_string)).join(" "),
        facts = escape(&Vec::from_iter(facts).join(", ")),
        file = escape(own.at.file.rsplit(['/', '\\']).next().unwrap_or_default()),
        line = own.at.line,
        comment = own
            .comment
            .as_ref()
            .map_or(String::new(), |text| format!("<p class=\"comment\">{}</p>", escape(text))),
        name = escape(&declared.name),
        steps = String::from_iter(steps),
    )
}

/// Whether `formula` says no more than `result`, as `2.0 m` and `2 m` do.
fn is_literal(formula: &str, result: &str) -> bool {
    let parts = |text: &str| {
        let (number, unit) = text.split_once(' ').unwrap_or((text, ""));
        (number.replace('−', "-").parse::<f64>().ok(), unit.replace(' ', ""))
    };
    formula == result || parts(formula).0.is_some() && parts(formula) == parts(result)
}

fn has_values(term: &Term) -> bool {
    match term {
        Term::Text(_) => false,
        Term::Name { value, .. } => value.is_some(),
        Term::Row(terms) => terms.iter().any(has_values),
        Term::Fraction(terms) | Term::Power(terms) => terms.iter().any(has_values),
        Term::Root(term) => has_values(term),
    }
}

/// With `values`, a name gives way to its value.
fn typeset(term: &Term, shown: &[usize], values: bool) -> String {
    let part = |term| typeset(term, shown, values);
    match term {
        Term::Text(text) => escape(text),
        Term::Name { value: Some(value), .. }
            if values
                && (value.starts_with('-') || value.contains(" + ") || value.contains(" - ")) =>
        {
            format!("<span class=\"put\">({})</span>", escape(&with_named_units(value)))
        }
        Term::Name { value: Some(value), .. } if values => {
            format!("<span class=\"put\">{}</span>", escape(&with_named_units(value)))
        }
        Term::Name { text, statement, .. } if shown.binary_search(statement).is_ok() => {
            format!("<a href=\"#d{statement}\">{}</a>", escape(text))
        }
        Term::Name { text, .. } => escape(text),
        Term::Row(terms) => terms.iter().map(part).collect(),
        // The signs that the layout stands for are kept as text, for copying and for screen readers.
        Term::Fraction(terms) => format!(
            "<span class=\"fraction\"><span><s>(</s>{}<s>)/</s></span><span><s>(</s>{}<s>)</s></span></span>",
            part(&terms[0]),
            part(&terms[1])
        ),
        Term::Power(terms) => match &terms[0] {
            Term::Name { value: Some(value), .. }
                if values && value.contains([' ', 'e']) && !value.starts_with('-') =>
            {
                format!("({})<sup><s>^</s>{}</sup>", part(&terms[0]), part(&terms[1]))
            }
            base => format!("{}<sup><s>^</s>{}</sup>", part(base), part(&terms[1])),
        },
        Term::Root(term) => format!("<span class=\"root\"><s>√(</s>{}<s>)</s></span>", part(term)),
    }
}

/// A value on one line.
pub fn brief(value: &Value) -> String {
    let mut leaves = Vec::new();
    let (mut count, mut ends) = (0u64, None::<[Value; 2]>);
    value.for_each_leaf("", |name, leaf| {
        count += 1;
        if count <= 4 {
            let name = name.trim_start_matches('.');
            leaves.push(format!(
                "{name}{}{}",
                if name.is_empty() { "" } else { ": " },
                leaf.leaf_text()
            ));
        }
        let [least, most] = ends.get_or_insert_with(|| [leaf.clone(), leaf.clone()]);
        if leaf.si() < least.si() {
            *least = leaf.clone();
        } else if leaf.si() > most.si() {
            *most = leaf.clone();
        }
    });
    let mut element = value;
    while let Value::Indexed { entries, .. } = element {
        element = &entries[0];
    }
    match ends {
        Some([least, most]) if count > 4 && element.si().is_some() => {
            format!("{} values, from {} to {}", grouped(count), least.leaf_text(), most.leaf_text())
        }
        _ if count > 4 => format!("{} values", grouped(count)),
        _ => leaves.join(", "),
    }
}
