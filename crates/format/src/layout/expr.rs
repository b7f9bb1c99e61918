//! Expressions. A formula breaks before its loosest operators first.

use gcl_syntax::ast::{BinaryOp, Precedence};
use gcl_syntax::concrete::Rule;

use super::{Layout, Part};
use crate::print::Kind;

/// An operand with more bytes of tokens than this will be broken wherever it starts.
const LONG: usize = 80;
/// The most bytes of a formula that stay before the bracket of such an operand.
const BEFORE_LONG: usize = 30;

impl Layout<'_> {
    /// Writes what follows `=`, `=>`, `:` or the names of a lambda.
    pub(super) fn value(&mut self, value: Part, tolerance: Option<Part>) {
        let kind = if tolerance.is_some() { Kind::Formula } else { self.kind_of(value) };
        self.group(kind, |this| {
            this.body(value);
            if let Some(tolerance) = tolerance {
                this.fill(false, |this| this.part(tolerance));
            }
        });
    }

    /// Writes a part that has its lines to itself, so that they need no further indent.
    pub(super) fn body(&mut self, part: Part) {
        if self.is(part, Rule::expr) {
            self.expr(&self.parts(part), 0);
        } else {
            self.part(part);
        }
    }

    /// The only operand of an expression, whose unit may be converted.
    fn operand(&self, expr: Part) -> Option<Part> {
        match self.parts(expr)[..] {
            [only] => Some(only),
            [only, last] if self.is(last, Rule::conversion) => Some(only),
            _ => None,
        }
    }

    pub(super) fn is_call(&self, expr: Part) -> bool {
        self.operand(expr).is_some_and(|operand| self.is(operand, Rule::named))
    }

    pub(super) fn kind_of(&self, value: Part) -> Kind {
        let Some(operand) = self.operand(value) else { return Kind::Formula };
        match self.rule(operand) {
            Some(Rule::block | Rule::for_expr | Rule::match_expr | Rule::table) => Kind::Block,
            Some(Rule::if_expr | Rule::map | Rule::named | Rule::reference | Rule::paren) => {
                Kind::Bracketed
            }
            _ => Kind::Formula,
        }
    }

    /// Writes an expression whose later lines are indented by `levels`.
    pub(super) fn expr(&mut self, parts: &[Part], levels: usize) {
        let loosest = parts.iter().filter_map(|part| self.precedence(*part)).min();
        if loosest.is_none() {
            return self.term(parts);
        }
        let terms: Vec<_> = parts.chunk_by(|_, right| self.precedence(*right) != loosest).collect();
        let starts_line = |term: &&[Part]| {
            let operator = self.tokens(term[0]).start;
            self.starts_line(operator)
                || (self.starts_line(operator + 1) && !self.source.follows_comment(operator + 1))
        };
        let breaks: Vec<_> = terms[1..].iter().map(starts_line).collect();
        let is_by_hand = breaks.contains(&true);
        let stays = !is_by_hand && self.ends_in_long_bracket(parts);
        self.group(Kind::Plain, |this| {
            this.expr(terms[0], 1);
            this.indented(if stays { 0 } else { levels }, |this| {
                for (term, &starts_line) in terms[1..].iter().zip(&breaks) {
                    let write = |this: &mut Self| {
                        this.part(term[0]);
                        this.space();
                        this.expr(&term[1..], 1);
                    };
                    if stays || (!starts_line && this.source.follows_comment(this.next_token + 1)) {
                        this.space();
                        write(this);
                    } else if is_by_hand {
                        this.fill(starts_line, write);
                    } else {
                        this.may_break(1);
                        write(this);
                    }
                }
            });
        });
    }

    /// How tightly a part binds, if it is an operator before which a line may break.
    fn precedence(&self, part: Part) -> Option<Precedence> {
        let symbol =
            self.is(part, Rule::infix).then(|| self.source.token(self.tokens(part).start))?;
        BinaryOp::from_symbol(symbol).map(BinaryOp::precedence)
    }

    /// Whether a formula is best written as `a + b * (`, with the rest on the lines below.
    fn ends_in_long_bracket(&self, parts: &[Part]) -> bool {
        let [before @ .., last] = parts else { return false };
        matches!(self.rule(*last), Some(Rule::paren | Rule::named | Rule::for_expr))
            && self.source.is_short(self.extent(before), BEFORE_LONG)
            && !self.source.follows_comment(self.tokens(*last).start)
            && self
                .tokens(*last)
                .take(LONG + 1)
                .map(|token| self.source.token(token).len())
                .sum::<usize>()
                > LONG
    }

    /// Writes an operand with its prefixes, postfixes and powers.
    fn term(&mut self, parts: &[Part]) {
        for &part in parts {
            if matches!(self.rule(part), Some(Rule::unit_tail | Rule::conversion)) {
                self.space();
            }
            self.part(part);
        }
    }

    /// Several bindings have a line each. A single one may share the line of its braces.
    pub(super) fn lets(&mut self, parts: &[Part]) {
        for (at, &part) in parts.iter().enumerate() {
            if at > 0 {
                self.separate(parts.len() > 2 || self.starts_line(self.next_token), 1);
            }
            self.body(part);
        }
    }

    /// All branches are on the line of the `if`, or none is.
    pub(super) fn if_expr(&mut self, parts: &[Part]) {
        self.group(Kind::Plain, |this| {
            for (at, &part) in parts.iter().enumerate() {
                if matches!(this.rule(part), Some(Rule::expr | Rule::lets)) {
                    this.indented(1, |this| {
                        this.separate(this.starts_line(this.next_token), 1);
                        this.body(part);
                    });
                    this.may_break(1);
                    continue;
                }
                if at > 0 && this.punctuation(part) != "}" {
                    this.space();
                }
                this.part(part);
            }
        });
    }
}
