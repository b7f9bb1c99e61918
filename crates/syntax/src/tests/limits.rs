//! Deep and long input.

use super::{errors, parse, render_first};
use crate::MAX_DEPTH;
use crate::ast::{DeclKind, ExprKind};

const NESTINGS: [(&str, &str); 12] = [
    ("(", ")"),
    ("-", ""),
    ("2 ^ ", ""),
    ("", "[0]"),
    ("f(x: ", ")"),
    ("a < f(x: ", ")"),
    ("1.0 m * (", ")"),
    ("if c { 1 } else { ", " }"),
    ("match ", " { A => 1 }"),
    ("match x { A => P { y: ", " } }"),
    ("for i: I { ", " }"),
    ("iterate(0, max: 1, |a, b| a) until |a, b| ", ""),
];

fn nest((open, close): (&str, &str), depth: usize, core: &str) -> String {
    format!("node a: T = {}{core}{};", open.repeat(depth), close.repeat(depth))
}

#[test]
fn deep_nesting_parses_or_fails_without_backtracking() {
    for nesting in NESTINGS {
        assert_eq!(parse(&nest(nesting, MAX_DEPTH / 2 - 2, "@x")).decls.len(), 1);
        assert_eq!(errors(&nest(nesting, MAX_DEPTH / 2 - 2, "$"))[0].code.as_str(), "P006");
    }
    assert_eq!(parse(&nest(("f(x: ", ")"), MAX_DEPTH, "1")).decls.len(), 1);
}

#[test]
fn nesting_past_the_limit_is_refused() {
    for nesting in NESTINGS {
        let errors = errors(&nest(nesting, MAX_DEPTH + 1, "@x"));
        assert!(matches!(&errors[..], [e] if e.message.contains("limit of 256")), "{nesting:?}");
    }
}

#[test]
fn a_long_sum_is_flat() {
    let file = parse(&nest(("-@v[0].x ^ 2 + ", ""), 10_000, "1"));
    let DeclKind::Value(decl) = &file.decls[0].kind else { panic!("not a value") };
    let kind = &decl.value.as_ref().unwrap().kind;
    assert!(matches!(kind, ExprKind::Chain(_, links) if links.len() == 10_000));
}

#[test]
fn a_huge_line_renders_briefly() {
    let rendered = render_first(&nest(("1 + ", " + 1"), 5_000, "$"));
    assert!(rendered.len() < 500 && rendered.contains("model.gcl:1:20013"), "{rendered}");
}
