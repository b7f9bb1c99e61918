//! Codes, hints and recovery.

use super::{errors, render_first};
use crate::{FileId, parse_file};

#[test]
fn slips_get_their_code_and_a_hint() {
    for (text, code, words) in [
        ("node a: T = if x { 1 };", "P001", "needs an `else`"),
        ("node a: T = 1 + if x { 1 } else { 2 };", "P001", "parentheses around"),
        ("node a: T = a < b < c;", "P001", "a < b && b < c"),
        ("node a: T = @x -> m -> km;", "P001", "does not chain"),
        ("node a: T = 1.0 m\nnode b: T = 2;", "P001", "add `;`"),
        ("dim A = B\nnode b: T = 2;", "P001", "add `;`"),
        ("node a: T = 1 + ;", "P001", "expected an expression, found `;`"),
        ("node a: T = f(1;", "P001", "still open"),
        ("node a = 1;", "P001", "expected `:`, found `=`"),
        ("node a: T = 1.;", "P001", "digit after"),
        ("node unit: T = 1;", "P001", "reserved"),
        ("let a = 1;", "P001", "expected a declaration"),
        ("type T { A };", "P001", "take no `;`"),
        ("index I = {};", "P001", "at least one label"),
        ("dim F = 1 / Time;", "P001", "Time^-1"),
        ("pub param a: T;", "P001", "always visible"),
        ("pub import a.{ pub b };", "P001", "not on both"),
        ("import plugin \"x.wasm\" as p { fn f(); }", "P001", "plugins"),
        ("node a: T = scan(@v, |a| a);", "P001", "scan(source"),
        ("plot p = { mark: bar, encode: { z: 1 } };", "P001", "unknown channel"),
        ("node a: T = (1 +", "P002", "end of input"),
        ("node a: T = 1", "P002", "`;`"),
        ("node a: T = 3 kg;", "P003", "`3.0 kg`"),
        ("node a: T = 9223372036854775808;", "P003", "too large"),
        ("node a: T = 1e999;", "P003", "too large"),
        ("node a: T = table[I, J] { : A, B; X: 1; };", "P004", "length 2"),
        ("node a: T = table[I, 1, 1] { [X] 1; };", "P001", "name its index"),
        ("param a: Mass(step: 1);", "P005", "`step`"),
        ("node a: T = 1 × 2;", "P006", "×"),
        ("node a: T = \"x;", "P006", "closing"),
        ("node a: T, node b: T = table[I, (_)] { : _; X: 1; };", "P007", "2 slots"),
        ("node a: T, node b: T = table[I, (_, _)] { : _; X: 1; };", "P008", "header"),
        ("node a: T, node b: T = table[I, (_, _)] { : _, _; X: 1; };", "P009", "length 2"),
        ("node a: T = table[I, (_)] { : _; X: 1; };", "P010", "two or more"),
        ("node a: T, node b: T = table[(_, _)] { : _, _; 1, 2; };", "P011", "shared"),
        ("node a: T, node b: T = table[I, (J, K)] { : A, B; X: 1, 2; };", "P012", "only one"),
        ("node a: T = match x { I.A { y } => 1 }; index I = { A };", "P013", "label"),
        ("node a: T = @d(x: 1);", "P014", "output"),
    ] {
        let rendered = render_first(text);
        assert!(rendered.contains(&format!("graphcal::{code}")), "{rendered}");
        assert!(rendered.contains(words), "{rendered}");
    }
}

#[test]
fn parsing_resumes_at_the_next_declaration() {
    let text = "node a: T = (1;\nnode b: T = 2;\ndag d {\n  node c: T = ;\n  node e: T = 1;\n}\n\
                node f: T = $; node g: T = 3;";
    let (file, errors) = parse_file(FileId::default(), text);
    let kept: Vec<_> = file.decls.iter().map(|decl| &text[decl.span.range()]).collect();
    assert_eq!(kept, ["node b: T = 2;", "node g: T = 3;"]);
    assert_eq!(
        errors.iter().map(|e| e.code.as_str()).collect::<Vec<_>>(),
        ["P001", "P001", "P006"]
    );
}

#[test]
fn a_diagnostic_shows_place_excerpt_and_hint() {
    let expected = "\
error[graphcal::P003]: an integer cannot have a unit
 --> model.gcl:2:16
  |
2 | node a: Mass = 3 kg;
  |                ^^^^
  |
  = help: write `3.0 kg`";
    assert_eq!(render_first("\u{feff}// é\r\nnode a: Mass = 3 kg;\r\n"), expected);
}

#[test]
fn damaged_text_is_reported_within_its_bounds() {
    let text = "#[a(b, #1)] pub node e: P<N + 1>(min: 1.0 m^(1/2))[2] = match (a, b) { (1, 2) => \
                for i { @d(x: \"é\").y[i] }, _ => table[I, 1] { A: scan(v, 0, |a, b| -a); } };";
    assert_eq!(errors(text), []);
    for (at, character) in text.trim_end_matches(';').char_indices().skip(1) {
        assert!(render_first(&text[..at]).contains("graphcal::P"));
        let damaged = format!("{}{}", &text[..at], &text[at + character.len_utf8()..]);
        for (span, _) in errors(&damaged).iter().flat_map(|error| &error.labels) {
            assert!(damaged.get(span.range()).is_some(), "{damaged}");
        }
    }
}
