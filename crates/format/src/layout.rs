//! Says where spaces go and where lines may break.
//!
//! Most rules of the grammar are a sequence of parts with bracketed lists among them, and need no
//! code of their own. Every token is written once and in order, whatever the rule.
//!
//! Some line breaks of the author are kept. Where `print` chose such a break, it broke the groups
//! around it too, so that keeping it the next time changes nothing.

mod expr;
mod list;
mod table;

use std::ops::Range;

use gcl_syntax::concrete::Rule;

use crate::print::{Group, Kind, Op};
use crate::source::Document;

pub fn layout(source: &Document) -> Vec<Op> {
    let mut layout =
        Layout { source, ops: Vec::new(), next_token: 0, newlines: 0, flat: false, unit: false };
    for part in layout.parts_in(0..source.token_count(), 0..source.nodes().len()) {
        layout.newline();
        layout.part(part);
    }
    layout.ops
}

/// A child of a node: another node, or a token that belongs to no child.
#[derive(Clone, Copy)]
enum Part {
    Token(usize),
    Node(usize),
}

struct Layout<'a> {
    source: &'a Document<'a>,
    ops: Vec<Op>,
    next_token: usize,
    newlines: usize,
    /// Within something that is kept on one line whatever its place.
    flat: bool,
    /// Within a unit, as opposed to a dimension.
    unit: bool,
}

impl<'a> Layout<'a> {
    fn part(&mut self, part: Part) {
        match part {
            Part::Token(token) => {
                self.ops.push(Op::Token(token));
                self.next_token = token + 1;
            }
            Part::Node(node) => stacker::maybe_grow(128 << 10, 2 << 20, || self.node(node)),
        }
    }

    fn node(&mut self, node: usize) {
        let (rule, parts) = (self.source.nodes()[node].rule, self.parts(Part::Node(node)));
        match rule {
            Rule::decl if parts.iter().any(|part| self.is_multiple(*part)) => {
                let tokens = self.tokens(Part::Node(node));
                self.next_token = tokens.end;
                self.ops.push(Op::Verbatim(tokens));
            }
            Rule::expr | Rule::head => self.expr(&parts, 1),
            Rule::if_expr => self.if_expr(&parts),
            Rule::lets => self.lets(&parts),
            Rule::table => self.table(&parts),
            Rule::unit_tail | Rule::conversion => self.as_unit(|this| this.sequence(rule, &parts)),
            _ => self.sequence(rule, &parts),
        }
    }

    fn is_multiple(&self, part: Part) -> bool {
        self.is(part, Rule::values)
            && self.parts(part).iter().filter(|part| self.is(**part, Rule::slot)).count() > 1
    }

    fn as_unit(&mut self, write: impl FnOnce(&mut Self)) {
        let outer = std::mem::replace(&mut self.unit, true);
        write(self);
        self.unit = outer;
    }

    /// Writes some parts of a node of `rule`.
    fn sequence(&mut self, rule: Rule, parts: &[Part]) {
        let mut at = 0;
        while let Some(&part) = parts.get(at) {
            let previous = at.checked_sub(1).map(|at| parts[at]);
            let lead = previous.map_or("", |previous| self.punctuation(previous));
            let is_value = match lead {
                "=" => matches!(
                    rule,
                    Rule::values | Rule::assert_decl | Rule::dim_decl | Rule::let_binding
                ),
                "=>" | ":" | "|" => self.is(part, Rule::expr),
                _ => false,
            };
            if is_value {
                let tolerance = parts.get(at + 1).filter(|next| self.is(**next, Rule::tolerance));
                self.value(part, tolerance.copied());
                at += 1 + usize::from(tolerance.is_some());
                continue;
            }
            match previous {
                Some(previous) if rule == Rule::decl && self.is(previous, Rule::attribute) => {
                    self.newline();
                }
                Some(previous) if self.is_spaced(rule, previous, part) => self.space(),
                _ => {}
            }
            if let Some(length) = self.list_length(&parts[at..]) {
                self.list(rule, &parts[at..at + length]);
                at += length;
                continue;
            }
            if rule == Rule::unit_decl && self.is(part, Rule::monomial) && lead != ":" {
                self.as_unit(|this| this.part(part));
            } else {
                self.part(part);
            }
            at += 1;
        }
    }

    /// Whether a space goes between two neighbouring parts of a node of `rule`.
    fn is_spaced(&self, rule: Rule, left: Part, right: Part) -> bool {
        use Rule::*;
        let start = self.tokens(right).start;
        let was_spaced = |token| !self.source.gap(token).is_empty();
        let (before, after) = (self.punctuation(left), self.source.token(start));
        if matches!(after, "," | ";" | ":") {
            return false;
        }
        match (rule, self.rule(right)) {
            (_, Some(bounds)) => self.source.token(start - 1).starts_with(char::is_numeric),
            (path | module_path | field_access | position | exponent | signed | items, _)
            | (fraction | reference | attribute | factor, _)
            | (_, Some(axes | generic_args | hole_type | paren_args | bindings | items)) => false,
            (_, Some(payload | pattern_fields)) => after == "{",
            (_, Some(percent)) => was_spaced(start),
            // Only the checker knows whether `2.0 s * t` is one unit, so the author's hint stays.
            (_, Some(factor_op)) if self.unit => was_spaced(start) || was_spaced(start + 1),
            _ if self.unit && self.is(left, factor_op) => {
                was_spaced(start - 1) || was_spaced(start)
            }
            (lambda | named, _) => before != "|" && self.punctuation(right) != "|",
            (_, None) if matches!(after, "(" | "[" | "<") => before == ":",
            _ => true,
        }
    }

    fn parts(&self, part: Part) -> Vec<Part> {
        match part {
            Part::Token(_) => Vec::new(),
            Part::Node(at) => self.parts_in(self.tokens(part), at + 1..self.source.nodes()[at].end),
        }
    }

    fn parts_in(&self, mut tokens: Range<usize>, mut nodes: Range<usize>) -> Vec<Part> {
        let mut parts = Vec::new();
        while !tokens.is_empty() {
            match self.source.nodes()[nodes.clone()].first() {
                Some(node) if node.tokens.start == tokens.start => {
                    parts.push(Part::Node(nodes.start));
                    (tokens.start, nodes.start) = (node.tokens.end, node.end);
                }
                _ => parts.extend(tokens.next().map(Part::Token)),
            }
        }
        parts
    }

    fn tokens(&self, part: Part) -> Range<usize> {
        match part {
            Part::Token(token) => token..token + 1,
            Part::Node(node) => self.source.nodes()[node].tokens.clone(),
        }
    }

    /// The tokens of one or more neighbouring parts.
    fn extent(&self, parts: &[Part]) -> Range<usize> {
        self.tokens(parts[0]).start..self.tokens(parts[parts.len() - 1]).end
    }

    fn rule(&self, part: Part) -> Option<Rule> {
        match part {
            Part::Token(_) => None,
            Part::Node(node) => Some(self.source.nodes()[node].rule),
        }
    }

    fn is(&self, part: Part, rule: Rule) -> bool {
        self.rule(part) == Some(rule)
    }

    /// The text of a token; empty for a node.
    fn punctuation(&self, part: Part) -> &'a str {
        match part {
            Part::Token(token) => self.source.token(token),
            Part::Node(_) => "",
        }
    }

    /// Whether the author started a line at a token, in a place where that can be kept.
    fn starts_line(&self, token: usize) -> bool {
        !self.flat && self.source.starts_line(token)
    }

    fn space(&mut self) {
        self.ops.push(Op::Spaces(1));
    }

    fn may_break(&mut self, spaces: usize) {
        self.ops.push(if self.flat { Op::Spaces(spaces) } else { Op::Break(spaces) });
    }

    fn newline(&mut self) {
        self.newlines += 1;
        self.ops.push(Op::Newline);
    }

    /// Starts a line, or else writes `spaces` at which the line may break.
    fn separate(&mut self, starts_line: bool, spaces: usize) {
        if starts_line { self.newline() } else { self.may_break(spaces) }
    }

    fn indented(&mut self, levels: usize, write: impl FnOnce(&mut Self)) {
        self.ops.extend((0..levels).map(|_| Op::Indent));
        write(self);
        self.ops.extend((0..levels).map(|_| Op::Dedent));
    }

    fn flat(&mut self, write: impl FnOnce(&mut Self)) {
        let outer = std::mem::replace(&mut self.flat, true);
        write(self);
        self.flat = outer;
    }

    fn group(&mut self, kind: Kind, write: impl FnOnce(&mut Self)) {
        if self.flat {
            self.ops.push(Op::Spaces(usize::from(kind != Kind::Plain)));
            return write(self);
        }
        let (open, first, newlines) = (self.ops.len(), self.next_token, self.newlines);
        self.ops.push(Op::Close);
        write(self);
        let is_forced = self.newlines > newlines || self.source.has_comment(first..self.next_token);
        self.ops[open] = Op::Open(Group { kind, close: self.ops.len(), is_forced });
        self.ops.push(Op::Close);
    }
}
