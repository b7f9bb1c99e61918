//! Whatever stands between a pair of brackets: on one line, or an element to a line.

use gcl_syntax::concrete::Rule;

use super::{Layout, Part};
use crate::print::Kind;

/// Round and square brackets with no more bytes of tokens than this are never broken.
const SHORT: usize = 20;
/// The most bytes of arguments that stay before a block that opens on the line of its call.
const BEFORE_BLOCK: usize = 40;

impl Layout<'_> {
    /// If the first part opens a bracket, the number of parts up to and with its partner.
    pub(super) fn list_length(&self, parts: &[Part]) -> Option<usize> {
        let close = match self.punctuation(parts[0]) {
            "(" => ")",
            "[" | "#[" => "]",
            "{" => "}",
            "<" => ">",
            _ => return None,
        };
        parts.iter().position(|part| self.punctuation(*part) == close).map(|at| at + 1)
    }

    /// Writes the parts from an opening bracket to its partner.
    pub(super) fn list(&mut self, rule: Rule, parts: &[Part]) {
        let [open, inner @ .., close] = parts else { return };
        let is_brace = self.punctuation(*open) == "{";
        let elements: Vec<_> = inner
            .chunk_by(|left, right| {
                self.punctuation(*left) != ","
                    && !matches!(self.rule(*right), Some(Rule::arm | Rule::decl | Rule::row))
            })
            .collect();
        let in_line = |this: &mut Self| {
            this.part(*open);
            for (at, element) in elements.iter().enumerate() {
                if at > 0 {
                    this.space();
                }
                this.sequence(rule, element);
            }
            this.part(*close);
        };
        if !is_brace && self.source.is_short(self.extent(parts), SHORT) {
            return self.flat(in_line);
        }
        let is_attribute = self.punctuation(*open) == "#[";
        if is_attribute
            || (rule == Rule::attribute && elements.len() == 1 && self.is_call(inner[0]))
            || (rule == Rule::paren_args && self.ends_in_block(parts))
        {
            return in_line(self);
        }
        let padding = usize::from(is_brace && !inner.is_empty());
        let is_open = !inner.is_empty()
            && (self.starts_line(self.tokens(*open).end)
                || rule == Rule::dag_decl
                || inner.windows(2).any(|pair| pair.iter().all(|part| self.is(*part, Rule::arm))));
        let is_words = matches!(rule, Rule::labels | Rule::items | Rule::list | Rule::table)
            && elements.iter().all(|element| {
                self.is(element[0], Rule::row) || self.tokens(element[0]).len() == 1
            });
        let write = |this: &mut Self| {
            this.part(*open);
            this.indented(1, |this| {
                for (at, element) in elements.iter().enumerate() {
                    let write = |this: &mut Self| match element {
                        [only] if is_brace || rule == Rule::paren => this.body(*only),
                        [only] if elements.len() == 1 => this.body(*only),
                        _ => this.sequence(rule, element),
                    };
                    if at > 0 && is_words {
                        this.fill(this.starts_line(this.next_token), write);
                        continue;
                    }
                    this.separate(is_open, if at == 0 { padding } else { 1 });
                    write(this);
                }
            });
            this.may_break(padding);
            this.part(*close);
        };
        // A long `include` should break its bindings rather than the few names after them.
        if rule == Rule::items && !is_open && self.source.is_short(self.extent(parts), 2 * SHORT) {
            self.flat(write);
        } else {
            self.group(Kind::Plain, write);
        }
    }

    /// Writes something after a space, or on a new line if it does not fit or the author put it there.
    pub(super) fn fill(&mut self, starts_line: bool, write: impl FnOnce(&mut Self)) {
        self.group(Kind::Plain, |this| {
            this.separate(starts_line, 1);
            write(this);
        });
    }

    /// Whether bracketed arguments end in a block that can open on their line, as in `sum(for …{`.
    pub(super) fn ends_in_block(&self, parts: &[Part]) -> bool {
        let [open, .., last, close] = *parts else { return false };
        let before = self.tokens(open).start..self.tokens(last).start + 1;
        if !self.source.is_short(before.start..before.end - 1, BEFORE_BLOCK)
            || self.source.has_comment(before)
            || self.source.follows_comment(self.tokens(close).start)
        {
            return false;
        }
        let body = match self.rule(last) {
            Some(Rule::lambda) => self.parts(last).pop().unwrap_or(last),
            _ => last,
        };
        self.is(body, Rule::expr) && self.kind_of(body) == Kind::Block
    }
}
