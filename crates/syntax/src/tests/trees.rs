//! What valid text becomes.

use super::parse;
use crate::ast::*;
use crate::{FileId, parse_expr, parse_law, parse_unit};

/// The expression with every group bracketed, taking `m`, `s` and `kg` as the units.
/// Leaves are quoted through their spans, so those are checked too.
fn show(text: &str, expr: &Expr) -> String {
    let is_unit = |path: &Path| ["m", "s", "kg"].iter().any(|unit| path.is(unit));
    if let Some(regrouped) = expr.regroup_units(&is_unit) {
        assert_eq!(regrouped.regroup_units(&is_unit), None);
        return show(text, &regrouped);
    }
    let inner = |expr: &Expr| show(text, expr);
    match &expr.kind {
        ExprKind::Chain(first, links) => {
            let rest = links.iter().map(|l| format!(" {} {}", l.op.symbol(), inner(&l.operand)));
            format!("[{}{}]", inner(first), rest.collect::<String>())
        }
        ExprKind::Unary(UnaryOp::Neg, operand) => format!("[-{}]", inner(operand)),
        ExprKind::Unary(UnaryOp::Not, operand) => format!("[!{}]", inner(operand)),
        ExprKind::Power(base, exponent) => format!("[{} ^ {}]", inner(base), inner(exponent)),
        ExprKind::Paren(operand) => format!("({})", inner(operand)),
        ExprKind::Convert(value, _) => format!("convert {}", inner(value)),
        ExprKind::Quantity(_) => format!("<{}>", &text[expr.span.range()]),
        ExprKind::Int(value) => value.to_string(),
        _ => text[expr.span.range()].to_owned(),
    }
}

fn check_shapes(cases: &[(&str, &str)]) {
    for (text, shape) in cases {
        let expr = parse_expr(FileId::default(), text).unwrap_or_else(|e| panic!("{text}: {e}"));
        assert_eq!(&show(text, &expr), shape);
    }
}

#[test]
fn operators_group_by_precedence() {
    check_shapes(&[
        ("1 - 2 + 3 * 4 % 5", "[1 - 2 + [3 * 4 % 5]]"),
        ("a || b && !c == @d // note", "[a || [b && [[!c] == @d]]]"),
        ("-2 ^ -3 ^ 1_0 * 2", "[[-[2 ^ [-[3 ^ 10]]]] * 2]"),
        ("@a + @b[i].x -> km/hour", "convert [@a + @b[i].x]"),
        ("a < b && c > (d)", "[[a < b] && [c > (d)]]"),
        ("P<Mass, 2 * N + 1>(x: 1).x + Q<T> { y } ", "[P<Mass, 2 * N + 1>(x: 1).x + Q<T> { y }]"),
        ("if x { y } else { z } -> m", "convert if x { y } else { z }"),
    ]);
}

#[test]
fn a_unit_stops_where_units_stop() {
    check_shapes(&[
        ("1.0 kg/(m*s)", "<1.0 kg/(m*s)>"),
        ("5.0 m ^ 2", "<5.0 m ^ 2>"),
        ("50.0 1/s * t", "[<50.0 1/s> * t]"),
        ("2.0 (kg/s)^(-1/2) ", "<2.0 (kg/s)^(-1/2)>"),
        ("3.0 m * (2.0)", "[<3.0 m> * (2.0)]"),
        ("3.0 m * s(x)", "[<3.0 m> * s(x)]"),
        ("3.0 m * v.w[0]", "[<3.0 m> * v.w[0]]"),
        ("a / 2.0 s * t / m", "[a / <2.0 s> * t / m]"),
        ("-2.0 m/s * (t * s)^-2", "[[-<2.0 m/s>] * [([t * s]) ^ [-2]]]"),
        ("2.0 s * t ^ 0.5", "[<2.0 s> * [t ^ 0.5]]"),
        ("2.0 s * t ^ 2 ^ 3", "[<2.0 s> * [t ^ [2 ^ 3]]]"),
        ("2.0 s * t ^ (-2) ^ 2", "[<2.0 s> * [t ^ [([-2]) ^ 2]]]"),
        ("2.0 m/s ^ 0.5", "[<2.0 m/s> ^ 0.5]"),
        ("1 + x ^ 2.0 s * PI", "[1 + [[x ^ <2.0 s>] * PI]]"),
    ]);
}

fn cells(text: &str, decl: &Decl) -> Vec<String> {
    let DeclKind::Value(ValueDecl {
        value: Some(Expr { kind: ExprKind::Table(table), .. }), ..
    }) = &decl.kind
    else {
        panic!("not a table")
    };
    let key = |key: &Key| match key {
        Key::Label(path) => format!("{path} "),
        Key::Position(position, _) => format!("#{position} "),
        Key::Blank(_) => panic!("a blank key"),
    };
    let entries = table.entries();
    entries
        .map(|e| e.keys.iter().map(key).collect::<String>() + &text[e.value.span.range()])
        .collect()
}

#[test]
fn tables_give_keyed_entries() {
    let text = "node t: Int[2, 2, C] = table[2, 2, C] { [#1] : A, B; 1, 2; 3, 4; };";
    assert_eq!(
        cells(text, &parse(text).decls[0]),
        ["#1 #0 A 1", "#1 #0 B 2", "#1 #1 A 3", "#1 #1 B 4"]
    );
}

#[test]
fn multi_declarations_split_by_column() {
    let text = "param a: Int[P, R], node b: Int[P, R, M], const node c: Int[P, R]
        = table[P, R, (_, M, _)] { [P.X] : _, On, Off, _; U: 1, 2, 3, 4; V: 5, 6, 7, 8; };";
    let DeclKind::Multi(multi) = &parse(text).decls[0].kind else { panic!("not multi") };
    let decls = multi.split();
    assert_eq!(cells(text, &decls[0]), ["P.X U 1", "P.X V 5"]);
    assert_eq!(cells(text, &decls[1]), ["P.X U On 2", "P.X U Off 3", "P.X V On 6", "P.X V Off 7"]);
    assert_eq!(cells(text, &decls[2]), ["P.X U 4", "P.X V 8"]);
}

#[test]
fn spellings_are_marked() {
    use MarkKind::*;
    for (text, kinds) in [
        ("node a: Mass[4] = for i: range(4) { 1.0 kg }", &[BaseOnly, BaseOnly][..]),
        ("node a: Key<Fin(2)> = key(Fin(2), 0);", &[Later, Later, Later]),
        ("type Key<D: Dim> { Key(x: D) } param a: Key<Mass>;", &[]),
        ("node a: Int = @p(index I: J)::v[T#A];", &[Punctuation, Punctuation, Punctuation]),
        ("import a.b::{ dim D, type T as U };", &[Punctuation, Later]),
        ("node a: Int = match @v { A(x: _) => 1.0 B { y } => 2.0 m C => 3 };", &[Later, BaseOnly]),
        ("assert a = @x ~= 1.0 m +/- 2 %;", &[BaseOnly]),
        ("index T = range(0.0, 1.0, step: 0.5);", &[Later]),
        ("pub node a: T, node b: T = table[I, (_, _)] { : _, _; A: 1, 2; };", &[PubInMulti]),
        ("node step: Int = iterate(0, max: 9, |x, i| x + i) until |a, b| a == b;", &[]),
        ("node a: Int = todo { @b, @c };", &[]),
    ] {
        assert_eq!(parse(text).marks.iter().map(|m| m.kind).collect::<Vec<_>>(), kinds, "{text}");
    }
}

#[test]
fn comments_survive_a_bom_and_crlf() {
    let text = "\u{feff}// dialect: later\r\n/// é\r\nnode a: T = \"//\"; // dialect: base\r\n";
    let file = parse(text);
    let comments: Vec<_> = file.comments.iter().map(|c| (&text[c.span.range()], c.doc)).collect();
    assert_eq!(
        comments,
        [("// dialect: later", false), ("/// é", true), ("// dialect: base", false)]
    );
    assert_eq!(file.dialect.map(|(dialect, _)| dialect), Some(Dialect::Later));
    assert_eq!(&text[file.decls[0].span.range()], "node a: T = \"//\";");
}

#[test]
fn laws_and_units_parse_alone_and_in_attributes() {
    let law = parse_law(FileId::default(), "choice(values: [A, 2.0 m], weights: [1, 3])").unwrap();
    assert!(matches!(&law.args[1].value.kind, ExprKind::List(items) if items.len() == 2));
    assert!(parse_law(FileId::default(), "normal").is_err());
    let unit = parse_unit(FileId::default(), "kg / s^(-3/2)").unwrap();
    let power = unit.factors[1].power.unwrap();
    assert_eq!((unit.factors[1].divides, power.numerator, power.denominator), (true, -3, 2));
    let file = parse("#[vary(normal(mean: 1.0 m, sd: 0.1 m), (I.A, #2))] param x: Length;");
    let args = &file.decls[0].attributes[0].args[..];
    assert!(
        matches!(args, [AttributeArg::Call(_), AttributeArg::Group(keys, _)] if keys.len() == 2)
    );
}
