//! From a scene and the words of its values to names, units and places.

use gcl_graph::display::{Display, Notation, format_significant};
use gcl_graph::types::{IndexId, IndexKind};
use gcl_graph::{Decl, ExprId, ExprKind, Graph, Subscript};
use gcl_lower::{Layouts, Scene};
use gcl_syntax::{Sources, Span};

use super::{Enclosure, Evidence, Location, Operand};
use crate::value::decode::{self, Names};
use crate::{Quantity, Value};

/// The most characters of source text that are quoted.
const MAX_QUOTED: usize = 80;
/// A number that rounds to fewer digits than these may hide what went wrong, as in `acos(1)`.
const TELLING_DIGITS: usize = 5;

pub(super) struct Reading<'a> {
    pub graph: &'a Graph,
    sources: &'a Sources,
    names: Names<'a>,
    layouts: Layouts<'a>,
}

impl<'a> Reading<'a> {
    pub fn new(graph: &'a Graph, sources: &'a Sources) -> Self {
        let types = &graph.types;
        Reading { graph, sources, names: Names::new(types), layouts: Layouts::new(types) }
    }

    /// Evidence that only points at some text.
    pub fn place(&self, span: Span) -> Evidence {
        Evidence { at: self.location(span), source: self.quote(span), ..Evidence::default() }
    }

    /// `words` are those of [`Scene::values`]. A comparison also has its result.
    pub fn scene(&mut self, scene: &Scene, words: &[Option<u64>], holds: Option<bool>) -> Evidence {
        let (graph, mut words) = (self.graph, words.iter().copied());
        let (expr, bounded) = (&graph[scene.expr], self.bounded(scene));
        let shared = scene.operands.iter().take(2).map(|operand| self.display(operand.expr));
        let shared = shared.reduce(|left, right| if *left == Display::Si { right } else { left });
        let mut values = Vec::new();
        for (number, operand) in scene.operands.iter().enumerate() {
            let own = Vec::from_iter(words.by_ref().take(operand.values.len()));
            let own = own.into_iter().collect::<Option<Vec<_>>>();
            let (Some(own), Ok(layout)) = (own, self.layouts.of(operand.ty)) else { continue };
            let shared = shared.unwrap_or(&Display::Si);
            let (name, display) = match (&expr.kind, operand.expr) {
                (_, None) => {
                    let of_elements = |decl: &'a Decl| {
                        let axes = graph.types.axes(decl.ty).0;
                        axes.iter().fold(&decl.display, |display, _| entry(display, None))
                    };
                    ("value".to_owned(), bounded.map_or(&Display::Si, of_elements))
                }
                (ExprKind::Compare { left, .. }, Some(side)) if holds.is_some() => {
                    (if side == *left { "left" } else { "right" }.to_owned(), shared)
                }
                (ExprKind::Within(tolerance), _) if holds.is_some() => {
                    let is_linear = shared.unit().is_some_and(|it| it.notation == Notation::Linear);
                    match number {
                        0 => ("actual".to_owned(), shared),
                        1 => ("expected".to_owned(), shared),
                        _ if tolerance.relative => ("tolerance in %".to_owned(), &Display::Si),
                        _ => {
                            ("tolerance".to_owned(), if is_linear { shared } else { &Display::Si })
                        }
                    }
                }
                (_, Some(source)) if is_literal(graph, source) => continue,
                (_, Some(source)) => (self.quote(graph[source].span), self.display(Some(source))),
            };
            values.push((name, decode::value(&mut self.names, &layout, display, &own)));
        }
        let within = scene.within.iter().filter_map(|it| self.enclosure(*it, &mut words)).collect();
        let span = bounded.map_or(expr.span, |decl| decl.span);
        Evidence { holds, operands: operands(values, holds.is_some()), within, ..self.place(span) }
    }

    fn enclosure(
        &mut self,
        enclosure: gcl_lower::Enclosure,
        words: &mut impl Iterator<Item = Option<u64>>,
    ) -> Option<Enclosure> {
        let graph = self.graph;
        Some(match enclosure {
            gcl_lower::Enclosure::Axis { index, stride, .. } => {
                let axis = &graph.types[index];
                let position = (words.next()?? / u64::from(stride) % u64::from(axis.size)) as u32;
                let key = self.key(index, position);
                Enclosure::Element { index: axis.declared_name().map(str::to_owned), key, position }
            }
            gcl_lower::Enclosure::Time { index, .. } => {
                let (axis, si) = (&graph.types[index], f64::from_bits(words.next()??));
                let IndexKind::Range(range) = &axis.kind else { return None };
                let time = text(&self.names.coordinate(range, si), false);
                Enclosure::Time { index: axis.name.clone(), time }
            }
            gcl_lower::Enclosure::Pass { expr, .. } => {
                Enclosure::Pass { at: self.location(graph[expr].span), pass: words.next()?? }
            }
            gcl_lower::Enclosure::Call(expr) => {
                let ExprKind::Inline { callee, .. } = graph[expr].kind else { return None };
                Enclosure::Call {
                    at: self.location(graph[expr].span),
                    dag: graph[callee].name.clone(),
                }
            }
        })
    }

    fn key(&mut self, index: IndexId, position: u32) -> String {
        let axis = &self.graph.types[index];
        let IndexKind::Range(range) = &axis.kind else { return axis.position_name(position) };
        text(&self.names.coordinate(range, range.coordinate(position)), false)
    }

    /// The display of the declaration that `expr` reads, if it reads one.
    fn display(&self, expr: Option<ExprId>) -> &'a Display {
        match expr.map(|expr| &self.graph[expr].kind) {
            Some(ExprKind::Decl(decl) | ExprKind::SoFar(decl)) => &self.graph[*decl].display,
            Some(ExprKind::Field { base, field }) => {
                self.display(Some(*base)).field(*field as usize)
            }
            Some(ExprKind::Subscript { base, subscripts }) => {
                let position = |subscript: &Subscript| match self.graph[subscript.expr()?].kind {
                    ExprKind::Key(position) => Some(position as usize),
                    _ => None,
                };
                subscripts.iter().map(position).fold(self.display(Some(*base)), entry)
            }
            _ => &Display::Si,
        }
    }

    /// The declaration whose bound is checked in `scene`.
    fn bounded(&self, scene: &Scene) -> Option<&'a Decl> {
        scene.operands.first().filter(|operand| operand.expr.is_none())?;
        let mut decls = self.graph.decls.values();
        decls.find(|decl| decl.bounds.iter().any(|bound| bound.expr == scene.expr))
    }

    fn location(&self, span: Span) -> Location {
        let (line, column) = self.sources.line_column(span);
        Location { column, file: self.sources.name(span.file).to_owned(), line }
    }

    fn quote(&self, span: Span) -> String {
        let code = self.sources.slice(span).lines().filter_map(|line| line.split("//").next());
        let words = code.flat_map(str::split_whitespace);
        let mut letters = words.flat_map(|word| [" ", word]).flat_map(str::chars).skip(1);
        let mut quote: String = letters.by_ref().take(MAX_QUOTED).collect();
        quote.extend(letters.next().map(|_| '…'));
        quote
    }
}

/// The display at `position`. Without one, it is that of all entries if they agree.
fn entry(display: &Display, position: Option<usize>) -> &Display {
    match (display, position) {
        (Display::Entries(all), None) if all.iter().any(|entry| *entry != all[0]) => &Display::Si,
        _ => display.entry(position.unwrap_or(0)),
    }
}

/// Whether the source already shows the value of `expr`.
fn is_literal(graph: &Graph, expr: ExprId) -> bool {
    match graph[expr].kind {
        ExprKind::Float(_) | ExprKind::Int(_) | ExprKind::Bool(_) | ExprKind::Key(_) => true,
        ExprKind::Datetime(_) => true,
        ExprKind::Neg(operand) => is_literal(graph, operand),
        _ => false,
    }
}

/// Values get all their digits where rounding would hide why they fail.
fn operands(values: Vec<(String, Value)>, are_compared: bool) -> Vec<Operand> {
    let look_alike = matches!(&values[..], [(_, left), (_, right), ..]
        if left != right && text(left, false) == text(right, false));
    let mut operands = Vec::new();
    for (name, value) in &values {
        let is_exact = look_alike || !are_compared && looks_round(value);
        let operand =
            Operand { name: name.clone(), si_value: value.si(), text: text(value, is_exact) };
        if !operands.contains(&operand) {
            operands.push(operand);
        }
    }
    operands
}

fn looks_round(value: &Value) -> bool {
    let Value::Quantity(Quantity { si, unit }) = value else { return false };
    let rounded = format!("{:.6e}", unit.convert(*si).abs());
    rounded.split('e').next().is_some_and(|it| it.trim_end_matches('0').len() <= TELLING_DIGITS)
}

fn text(value: &Value, is_exact: bool) -> String {
    match value {
        Value::Quantity(Quantity { si, unit }) => {
            let number = unit.convert(*si);
            let shown = unit.display.as_ref().map_or(number, |it| it.notation.tidy(number));
            let rounded = format_significant(shown);
            // A number that was written in this unit has no further digits.
            let back =
                rounded.parse().map(|it| unit.display.as_ref().map_or(it, |unit| unit.to_si(it)));
            let digits = if is_exact && back != Ok(*si) { format!("{number:?}") } else { rounded };
            format!("{digits} {}", unit.label()).trim_end().to_owned()
        }
        Value::Union { constructor, fields } if !fields.is_empty() => {
            let fields = fields.iter().map(|(name, it)| format!("{name}: {}", text(it, is_exact)));
            format!("{constructor}({})", Vec::from_iter(fields).join(", "))
        }
        _ => value.leaf_text(),
    }
}
