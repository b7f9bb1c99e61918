//! Literals, operators and their precedence.

use super::{Builder, Children, Pair, Result, error, hinted};
use crate::ast::{
    BinaryOp, DagCall, Expr, ExprKind, Field, Link, MapEntry, Precedence, Quantity, Target, Todo,
    UnaryOp,
};
use crate::diagnostic::shorten;
use crate::parse::Rule;
use crate::{Code::*, Diagnostic, Span};

impl Builder<'_> {
    /// Builds an `expr`, a `head` or a `nat`.
    pub fn expr(&mut self, pair: Pair) -> Result<Expr> {
        let mut parts = Children::of(pair);
        let value = self.binary(&mut parts, None)?;
        let Some(conversion) = parts.next() else { return Ok(value) };
        let target = Children::of(conversion).one();
        let (end, target) = if target.as_rule() == Rule::string {
            let span = self.span(&target);
            (span, Target::Zone(unquote(&target), span))
        } else {
            let unit = self.unit(target)?;
            (unit.span, Target::Unit(unit))
        };
        let span = value.span.to(end);
        Ok(Expr { kind: ExprKind::Convert(Box::new(value), Box::new(target)), span })
    }

    /// Reads operands for as long as the operators between them bind tighter than `floor`.
    fn binary(&mut self, parts: &mut Children, floor: Option<Precedence>) -> Result<Expr> {
        let mut first = self.unary(parts)?;
        while let Some(level) =
            peek_op(parts).map(BinaryOp::precedence).filter(|&l| Some(l) > floor)
        {
            let mut links = Vec::new();
            let mut span = first.span;
            while let Some(op) = peek_op(parts).filter(|op| op.precedence() == level) {
                let op_span = self.span(&parts.one());
                if level == Precedence::Comparison && !links.is_empty() {
                    let help = "write `a < b && b < c`";
                    return Err(hinted(P001, op_span, "comparisons do not chain", help));
                }
                let operand = self.binary(parts, Some(level))?;
                span = span.to(operand.span);
                links.push(Link { op, op_span, operand });
            }
            first = Expr { kind: ExprKind::Chain(Box::new(first), links), span };
        }
        Ok(first)
    }

    fn unary(&mut self, parts: &mut Children) -> Result<Expr> {
        if let Some(prefix) = parts.optional(Rule::prefix) {
            let op = if prefix.as_str() == "-" { UnaryOp::Neg } else { UnaryOp::Not };
            if op == UnaryOp::Neg
                && let Some(digits) = parts.0.next_if(is_magnitude_of_least_int)
            {
                // A power or a postfix would bind before the sign.
                let is_whole = parts.0.peek().is_none_or(|next| {
                    matches!(next.as_rule(), Rule::infix | Rule::conversion) && next.as_str() != "^"
                });
                if !is_whole {
                    return Err(too_large(self.span(&digits)));
                }
                let span = self.span(&prefix).to(self.span(&digits));
                return Ok(Expr { kind: ExprKind::Int(i64::MIN), span });
            }
            let operand = self.unary(parts)?;
            let span = self.span(&prefix).to(operand.span);
            return Ok(Expr { kind: ExprKind::Unary(op, Box::new(operand)), span });
        }
        let mut base = self.atom(parts.one())?;
        if let Some(tail) = parts.optional(Rule::unit_tail) {
            base = self.quantity(base, tail)?;
        }
        while let Some(postfix) =
            parts.0.next_if(|pair| matches!(pair.as_rule(), Rule::subscript | Rule::field_access))
        {
            let span = base.span.to(self.span(&postfix));
            let kind = if postfix.as_rule() == Rule::subscript {
                ExprKind::Index(Box::new(base), self.exprs(postfix)?)
            } else {
                ExprKind::Field(Box::new(base), self.ident(Children::of(postfix).one()))
            };
            base = Expr { kind, span };
        }
        if parts.0.next_if(|pair| pair.as_str() == "^").is_none() {
            return Ok(base);
        }
        let exponent = self.unary(parts)?;
        let span = base.span.to(exponent.span);
        Ok(Expr { kind: ExprKind::Power(Box::new(base), Box::new(exponent)), span })
    }

    pub(super) fn atom(&mut self, pair: Pair) -> Result<Expr> {
        let span = self.span(&pair);
        let kind = match pair.as_rule() {
            Rule::number | Rule::integer => number(pair.as_str(), span)?,
            Rule::boolean => ExprKind::Bool(pair.as_str() == "true"),
            Rule::string => ExprKind::Str(unquote(&pair)),
            Rule::path => ExprKind::Name(self.path(pair)),
            Rule::reference => return self.reference(pair),
            Rule::named | Rule::head_named => return self.named(pair),
            Rule::paren | Rule::nat_group => {
                let Ok([inner]) = <[Expr; 1]>::try_from(self.exprs(pair)?) else {
                    let help = "a tuple may only be matched, as in `match (a, b) { … }`";
                    return Err(hinted(P001, span, "a tuple is not a value", help));
                };
                ExprKind::Paren(Box::new(inner))
            }
            Rule::list => ExprKind::List(self.exprs(pair)?),
            Rule::todo | Rule::hole => self.todo(pair)?,
            Rule::block => self.lets(Children::of(pair).one())?,
            Rule::lets => self.lets(pair)?,
            Rule::map => ExprKind::Map(self.each(pair.into_inner(), Self::map_entry)?),
            Rule::table => self.table(pair)?,
            Rule::if_expr => self.if_expr(pair)?,
            Rule::match_expr => self.match_expr(pair)?,
            Rule::for_expr => self.for_expr(pair)?,
            Rule::expr => return self.expr(pair),
            rule => unreachable!("{rule:?} is not an operand"),
        };
        Ok(Expr { kind, span })
    }

    pub(super) fn exprs(&mut self, list: Pair) -> Result<Vec<Expr>> {
        self.each(list.into_inner(), Self::expr)
    }

    pub(super) fn field(&mut self, pair: Pair) -> Result<Field> {
        let mut parts = Children::of(pair);
        Ok(Field { name: self.ident(parts.one()), value: self.atom(parts.one())? })
    }

    fn quantity(&mut self, number: Expr, tail: Pair) -> Result<Expr> {
        let unit = self.unit(tail)?;
        let span = number.span.to(unit.span);
        let ExprKind::Float(value) = number.kind else {
            let digits = shorten(&self.text[number.span.range()], 40);
            let help = format!("write `{digits}.0 {}`", shorten(&self.text[unit.span.range()], 40));
            let error = hinted(P003, span, "an integer cannot have a unit", &help);
            return Err(Box::new(error.with_insertion(number.span.range().end, ".0")));
        };
        let quantity = Quantity { value, value_span: number.span, unit };
        Ok(Expr { kind: ExprKind::Quantity(Box::new(quantity)), span })
    }

    fn reference(&mut self, pair: Pair) -> Result<Expr> {
        let mut span = self.span(&pair);
        let mut parts = Children::of(pair);
        let path = self.path(parts.one());
        let Some(bindings) = parts.next() else {
            span.end = path.span().end;
            return Ok(Expr { kind: ExprKind::Ref(path), span });
        };
        let Some(separator) = parts.next() else {
            span.end = self.span(&bindings).end;
            let help = "name one of the dag's public nodes, as in `@dag(…).out`";
            return Err(hinted(P014, span, "this call selects no output", help));
        };
        let bindings = self.bindings(bindings)?;
        self.separator(separator);
        let call = DagCall { dag: path, bindings, output: self.ident(parts.one()) };
        Ok(Expr { kind: ExprKind::DagCall(Box::new(call)), span })
    }

    fn todo(&mut self, pair: Pair) -> Result<ExprKind> {
        let mut parts = Children::after_keyword(pair);
        let ty = parts.optional(Rule::hole_type).map(|ty| self.type_expr(Children::of(ty).one()));
        let (ty, reads) = (ty.transpose()?, self.each(parts, Self::dependency)?);
        Ok(ExprKind::Todo(Box::new(Todo { ty, reads })))
    }

    fn dependency(&mut self, pair: Pair) -> Result<Expr> {
        let expr = self.reference(pair)?;
        match expr.kind {
            ExprKind::Ref(_) => Ok(expr),
            _ => Err(error(P001, expr.span, "`todo` lists only references such as `@speed`")),
        }
    }

    fn map_entry(&mut self, pair: Pair) -> Result<MapEntry> {
        let mut parts = pair.into_inner();
        let value = parts.next_back().expect("an entry ends in its value");
        Ok(MapEntry { keys: self.each(parts, Self::key)?, value: self.expr(value)? })
    }
}

fn peek_op(parts: &mut Children) -> Option<BinaryOp> {
    BinaryOp::from_symbol(parts.0.peek()?.as_str())
}

fn unquote(pair: &Pair) -> String {
    pair.as_str().trim_matches('"').to_owned()
}

fn number(text: &str, span: Span) -> Result<ExprKind> {
    if !text.contains(['.', 'e', 'E']) {
        return Ok(ExprKind::Int(integer(text, span)?));
    }
    match text.replace('_', "").parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(ExprKind::Float(value)),
        _ => Err(hinted(P003, span, "this number is too large", "floats end near 1.8e308")),
    }
}

pub(super) fn integer(text: &str, span: Span) -> Result<i64> {
    text.replace('_', "").parse().map_err(|_| too_large(span))
}

fn is_magnitude_of_least_int(pair: &Pair) -> bool {
    pair.as_rule() == Rule::number
        && pair.as_str().replace('_', "").parse() == Ok(i64::MIN.unsigned_abs())
}

fn too_large(span: Span) -> Box<Diagnostic> {
    let help = "the largest Int is 9223372036854775807; add `.0` for a float";
    hinted(P003, span, "this integer is too large", help)
}
