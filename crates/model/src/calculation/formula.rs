//! Formulas for typesetting. Arithmetic gets its layout from the typed graph, so that it shows what
//! is computed; any other form keeps its source text around its typeset parts.

use std::fmt;

use gcl_graph::types::Type;
use gcl_graph::{BinaryOp, CompareOp, ExprId, ExprKind, Function};

use super::Known;
use crate::{Model, Quantity, Unit, Value};

/// A longer formula is cut, and a deeper part stays text.
const MAX_BYTES: usize = 4000;
const MAX_DEPTH: usize = 32;

#[derive(Clone, Debug, PartialEq)]
pub enum Term {
    /// Source text, or an operator.
    Text(String),
    /// A declaration or a part of one, with its position among the statements and its value if that is short.
    Name {
        text: String,
        statement: usize,
        value: Option<String>,
    },
    Row(Vec<Term>),
    Fraction(Box<[Term; 2]>),
    Power(Box<[Term; 2]>),
    Root(Box<Term>),
}

/// How tightly a term holds together.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Bond {
    Loose,
    Or,
    And,
    Compare,
    Sum,
    Product,
    Fraction,
    Atom,
}

pub(super) fn of(model: &Model, known: &Known, expr: ExprId) -> Term {
    let source = model.sources().slice(model.graph()[expr].span);
    if source.len() <= MAX_BYTES {
        return Setter { model, known }.term(expr, 0).0;
    }
    Term::Text(format!("{} …", tidy(&source[..source.floor_char_boundary(MAX_BYTES / 10)])))
}

struct Setter<'a> {
    model: &'a Model,
    known: &'a Known,
}

fn text(text: &str) -> Term {
    Term::Text(text.to_owned())
}

/// In brackets unless it holds together at least as tightly as `least`.
fn within((term, bond): (Term, Bond), least: Bond) -> Term {
    if bond >= least { term } else { Term::Row(vec![text("("), term, text(")")]) }
}

impl Setter<'_> {
    fn term(&self, expr: ExprId, depth: usize) -> (Term, Bond) {
        let (graph, own) = (self.model.graph(), self.model.graph()[expr].span);
        let source = self.model.sources().slice(own);
        let part = |child| self.term(child, depth + 1);
        if let Some((decl, value)) = self.named(expr)
            && let Some(&statement) = self.known.positions.get(&decl)
            && source.starts_with('@')
        {
            return (
                Term::Name {
                    text: tidy(source).replace('@', ""),
                    statement,
                    value: value.and_then(short),
                },
                Bond::Atom,
            );
        }
        // What the checker wrote has no text of its own.
        let (mut children, mut is_written) = (Vec::new(), depth < MAX_DEPTH);
        graph[expr].kind.for_each_child(|child| {
            let span = graph[child].span;
            match span != own && span.file == own.file && own.to(span) == own {
                true => children.push(child),
                false => is_written = false,
            }
        });
        match &graph[expr].kind {
            ExprKind::Chain { first, rest } if is_written && rest.len() < 4 * MAX_DEPTH => {
                let is_whole = matches!(graph.types[graph[expr].ty], Type::Int);
                let divides = |a: &(BinaryOp, ExprId), b: &(BinaryOp, ExprId)| {
                    !is_whole && (a.0, b.0) == (BinaryOp::Div, BinaryOp::Div)
                };
                // Successive divisors share one bar.
                rest.chunk_by(divides).fold(part(*first), |left, run| {
                    let right = run[1..].iter().fold(part(run[0].1), |all, it| {
                        link(all, BinaryOp::Mul, part(it.1), false)
                    });
                    link(left, run[0].0, right, is_whole)
                })
            }
            &ExprKind::Compare { op, left, right } if is_written => {
                let [left, right] = [left, right].map(|side| within(part(side), Bond::Sum));
                (Term::Row(vec![left, text(&format!(" {} ", sign(op))), right]), Bond::Compare)
            }
            &ExprKind::Pow { base, exponent } if is_written => (
                Term::Power(Box::new([within(part(base), Bond::Atom), part(exponent).0])),
                Bond::Fraction,
            ),
            &ExprKind::Neg(operand) if is_written => {
                (Term::Row(vec![text("−"), within(part(operand), Bond::Product)]), Bond::Sum)
            }
            ExprKind::Call { function: Function::Sqrt, args } if is_written => {
                (Term::Root(Box::new(part(args[0]).0)), Bond::Fraction)
            }
            &ExprKind::Call { function: Function::Guarded, ref args } if source.contains("->") => {
                part(args[0])
            }
            kind => {
                children.sort_by_key(|&child| graph[child].span.range().start);
                let (mut row, mut done) = (Vec::new(), 0);
                for child in children.into_iter().filter(|_| depth < MAX_DEPTH) {
                    let (range, start) = (graph[child].span.range(), own.range().start);
                    let inner = self.model.sources().slice(graph[child].span);
                    if range.start - start >= done && is_balanced(inner) {
                        let needs_brackets = is_bracketed(inner);
                        row.push(Term::Text(tidy(&source[done..range.start - start])));
                        row.push(within(
                            part(child),
                            if needs_brackets { Bond::Atom } else { Bond::Loose },
                        ));
                        done = range.end - start;
                    }
                }
                row.push(Term::Text(tidy(&source[done..])));
                let is_word =
                    !source.contains([' ', '*', '/', '^', '\n']) && !source.starts_with(['-', '!']);
                let bond = match kind {
                    _ if is_word || is_bracketed(source) => Bond::Atom,
                    ExprKind::Float(_) if source.starts_with('-') => Bond::Sum,
                    ExprKind::Float(_) => Bond::Fraction,
                    ExprKind::Not(_) => Bond::Product,
                    ExprKind::Call { function: Function::RatioPower, .. } => Bond::Fraction,
                    ExprKind::Call { .. }
                    | ExprKind::Reduce { .. }
                    | ExprKind::Matrix { .. }
                    | ExprKind::Interp { .. }
                        if source.ends_with(')') =>
                    {
                        Bond::Atom
                    }
                    ExprKind::Subscript { .. }
                    | ExprKind::Field { .. }
                    | ExprKind::Inline { .. } => Bond::Atom,
                    _ => Bond::Loose,
                };
                (Term::Row(row), bond)
            }
        }
    }

    /// The declaration that `expr` is, or is a fixed part of, and that value.
    fn named(&self, expr: ExprId) -> Option<(gcl_graph::DeclId, Option<&Value>)> {
        let graph = self.model.graph();
        match &graph[expr].kind {
            ExprKind::Decl(decl) => {
                Some((*decl, self.known.values.get(decl).and_then(|value| value.as_ref().ok())))
            }
            &ExprKind::Field { base, field } => self.named(base).map(|(decl, value)| match value {
                Some(Value::Union { fields, .. }) => {
                    (decl, fields.get(field as usize).map(|field| &field.1))
                }
                _ => (decl, None),
            }),
            ExprKind::Subscript { base, subscripts } => {
                subscripts.iter().try_fold(self.named(*base)?, |(decl, value), subscript| {
                    let position = match graph[subscript.expr()?].kind {
                        ExprKind::Key(position) => position as usize,
                        ExprKind::Int(position) => position as usize,
                        _ => return None,
                    };
                    match value {
                        Some(Value::Indexed { entries, .. }) => Some((decl, entries.get(position))),
                        _ => Some((decl, None)),
                    }
                })
            }
            _ => None,
        }
    }
}

fn link(left: (Term, Bond), op: BinaryOp, right: (Term, Bond), is_whole: bool) -> (Term, Bond) {
    let (sign, bond, least) = match op {
        BinaryOp::Div if !is_whole => {
            return (Term::Fraction(Box::new([left.0, right.0])), Bond::Fraction);
        }
        BinaryOp::Add => (" + ", Bond::Sum, Bond::Product),
        BinaryOp::Sub => (" − ", Bond::Sum, Bond::Product),
        BinaryOp::Mul => (" · ", Bond::Product, Bond::Fraction),
        BinaryOp::Div => (" / ", Bond::Product, Bond::Fraction),
        BinaryOp::Rem => (" % ", Bond::Product, Bond::Fraction),
        BinaryOp::And => (" and ", Bond::And, Bond::Compare),
        BinaryOp::Or => (" or ", Bond::Or, Bond::Compare),
    };
    let mut row = match left {
        (Term::Row(row), own) if own == bond => row,
        left => vec![within(left, if bond == Bond::Or { Bond::Compare } else { bond })],
    };
    row.extend([text(sign), within(right, least)]);
    (Term::Row(row), bond)
}

fn sign(op: CompareOp) -> &'static str {
    match op {
        CompareOp::Eq => "=",
        CompareOp::Ne => "≠",
        CompareOp::Lt => "<",
        CompareOp::Le => "≤",
        CompareOp::Gt => ">",
        CompareOp::Ge => "≥",
    }
}

fn is_balanced(source: &str) -> bool {
    let depths = source.chars().scan(0, |depth, letter| {
        *depth += i32::from(letter == '(') - i32::from(letter == ')');
        Some(*depth)
    });
    depths.clone().all(|depth| depth >= 0) && depths.last() == Some(0)
}

fn is_bracketed(source: &str) -> bool {
    source.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).is_some_and(is_balanced)
}

/// Without comments and empty lines.
fn tidy(source: &str) -> String {
    let code = |line: &'_ str| {
        let end = line.find("//").filter(|&at| !line[..at].contains('"')).unwrap_or(line.len());
        line[..end].trim_end_matches('\r').to_owned()
    };
    let (lines, last) = (source.split('\n').map(code).enumerate(), source.matches('\n').count());
    let kept = lines.filter(|(at, line)| *at == 0 || *at == last || !line.trim().is_empty());
    Vec::from_iter(kept.map(|line| line.1)).join("\n")
}

/// A value that can stand in a formula. One with an offset, or in decibels, stands there in SI.
fn short(value: &Value) -> Option<String> {
    match value {
        Value::Indexed { .. } => None,
        Value::Union { fields, .. } if !fields.is_empty() => None,
        Value::Quantity(Quantity { si, unit }) => Some(
            Quantity::new(*si, Unit { significant_digits: true, ..unit.of_differences() })
                .to_string(),
        ),
        _ => Some(value.leaf_text()),
    }
}

impl fmt::Display for Term {
    /// On one line.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let closed = |term: &Term| match term.to_string() {
            text if !text.contains([' ', '−']) || is_bracketed(&text) => text,
            text => format!("({text})"),
        };
        match self {
            Term::Text(text) | Term::Name { text, .. } => {
                let mut lines = text.split('\n');
                f.write_str(lines.next().unwrap_or_default())?;
                lines.try_for_each(|line| write!(f, " {}", line.trim_start()))
            }
            Term::Row(terms) => terms.iter().try_for_each(|term| term.fmt(f)),
            Term::Fraction(parts) => write!(f, "{} / {}", closed(&parts[0]), closed(&parts[1])),
            Term::Power(parts) => write!(f, "{}^{}", parts[0], closed(&parts[1])),
            Term::Root(operand) => write!(f, "√({operand})"),
        }
    }
}
