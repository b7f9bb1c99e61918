//! Names, calls, and the recurrences that are written like calls.

use super::{Builder, Children, Pair, Result, delimiter, error, hinted};
use crate::ast::{
    Arg, Axis, AxisKind, Call, Delimiter, Expr, ExprKind, Integrate, Iterate, Lambda, MarkKind,
    Scan, Unfold,
};
use crate::parse::Rule;
use crate::{Code::*, Span};

impl Builder<'_> {
    pub(super) fn named(&mut self, pair: Pair) -> Result<Expr> {
        let mut parts = Children::of(pair);
        let callee = self.path(parts.one());
        let span = callee.span();
        if parts.0.peek().is_none() {
            return Ok(Expr { kind: ExprKind::Name(callee), span });
        }
        let mut call =
            Call { callee, generics: Vec::new(), delimiter: None, args: Vec::new(), span };
        if let Some(generics) = parts.optional(Rule::generic_args) {
            call.span = span.to(self.span(&generics));
            call.generics = self.each(generics.into_inner(), Self::generic_arg)?;
        }
        let mut step = None;
        if let Some(args) = parts.next() {
            call.span = span.to(self.span(&args));
            call.delimiter = Some(delimiter(&args));
            for arg in args.into_inner() {
                let is_option = call.callee.is("integrate") && arg.as_rule() == Rule::named_arg;
                if step.is_some() && !is_option {
                    return Err(error(P001, self.span(&arg), "nothing may follow `|…| body`"));
                }
                match arg.as_rule() {
                    Rule::lambda => step = Some(self.lambda(arg)?),
                    Rule::named_arg => {
                        let field = self.field(arg)?;
                        call.args.push(Arg { name: Some(field.name), value: field.value });
                    }
                    _ => call.args.push(Arg { name: None, value: self.expr(arg)? }),
                }
            }
        }
        let until = parts.nth(1).map(|pair| self.lambda(pair)).transpose()?;
        if step.is_some() || until.is_some() {
            return self.recurrence(call, step, until);
        }
        self.plain_call(call)
    }

    pub(super) fn rows_def(&mut self, pair: Pair) -> Result<Box<Call>> {
        let Expr { kind, span } = self.named(Children::of(pair).one())?;
        let ExprKind::Call(call) = kind else { return Err(misshapen("rows", span)) };
        Ok(call)
    }

    fn plain_call(&mut self, call: Call) -> Result<Expr> {
        let span = call.span;
        if call.delimiter == Some(Delimiter::Braces) {
            let is_name =
                |value: &Expr| matches!(&value.kind, ExprKind::Name(p) if p.as_ident().is_some());
            if let Some(arg) = call.args.iter().find(|a| a.name.is_none() && !is_name(&a.value)) {
                return Err(error(P001, arg.value.span, "expected a field, as in `name: value`"));
            }
        } else if call.callee.is("epoch") && !call.generics.is_empty() {
            self.mark(MarkKind::Later, "`epoch<…>`", span);
        } else if call.callee.is("epoch") && call.args.len() == 2 {
            self.mark(MarkKind::BaseOnly, "a time scale as an argument of `epoch`", span);
        } else if call.callee.is("column")
            && call.args.iter().all(|arg| matches!(arg.value.kind, ExprKind::Str(_)))
        {
            self.columns.push(call.clone());
        }
        let is_fin = call.callee.is("Fin");
        let expr = Expr { kind: ExprKind::Call(Box::new(call)), span };
        if is_fin
            && let Some(Axis { kind: AxisKind::Sized(_, size), .. }) = Axis::from_expr(&expr)
            && !matches!(size.kind, ExprKind::Name(_))
        {
            self.mark(MarkKind::Later, "a `Fin` axis", span);
        }
        Ok(expr)
    }

    fn lambda(&mut self, pair: Pair) -> Result<Lambda> {
        let mut parts = pair.into_inner();
        let body = parts.next_back().expect("a lambda ends in its body");
        Ok(Lambda { params: parts.map(|name| self.ident(name)).collect(), body: self.expr(body)? })
    }

    fn recurrence(
        &mut self,
        call: Call,
        step: Option<Lambda>,
        until: Option<Lambda>,
    ) -> Result<Expr> {
        let span = until.as_ref().map_or(call.span, |until| call.span.to(until.body.span));
        let name = call.callee.as_ident().map_or("", |ident| &ident.name);
        let plain = call.generics.is_empty() && call.delimiter == Some(Delimiter::Parens);
        let takes_until = matches!(name, "iterate" | "integrate");
        let Some(step) = step.filter(|_| plain && (until.is_none() || takes_until)) else {
            return Err(misshapen(name, span));
        };
        let names: Vec<&str> =
            call.args.iter().map(|arg| arg.name.as_ref().map_or("", |name| &name.name)).collect();
        let shape = (name, names.as_slice(), step.params.len());
        let fits = matches!(
            shape,
            ("scan", ["", ""], 2)
                | ("unfold", [""], 2)
                | ("unfold", ["", ""], 3)
                | ("iterate", ["", "max"], 2)
                | ("integrate", ["", ""] | ["", "", "tolerance"], 2)
        );
        if !fits || until.as_ref().is_some_and(|until| until.params.len() != 2) {
            return Err(misshapen(name, span));
        }
        let mut values = call.args.into_iter().map(|arg| arg.value);
        let first = values.next().expect("every shape has an argument");
        let kind = match (name, values.next()) {
            ("scan", Some(init)) => ExprKind::Scan(Box::new(Scan { source: first, init, step })),
            ("iterate", Some(max)) => {
                ExprKind::Iterate(Box::new(Iterate { init: first, max, step, until }))
            }
            ("integrate", Some(init)) => {
                let axis = Axis::from_expr(&first).ok_or_else(|| misshapen(name, first.span))?;
                let (tolerance, rate) = (values.next(), step);
                ExprKind::Integrate(Box::new(Integrate { axis, init, tolerance, rate, until }))
            }
            (_, Some(init)) => {
                self.mark(MarkKind::Later, "an `unfold` that names its axis", call.callee.span());
                let axis = Axis::from_expr(&first).ok_or_else(|| misshapen(name, first.span))?;
                ExprKind::Unfold(Box::new(Unfold { axis: Some(axis), init, step }))
            }
            (_, None) => {
                self.mark(MarkKind::BaseOnly, "an `unfold` without an axis", call.callee.span());
                ExprKind::Unfold(Box::new(Unfold { axis: None, init: first, step }))
            }
        };
        Ok(Expr { kind, span })
    }
}

fn misshapen(name: &str, span: Span) -> Box<crate::Diagnostic> {
    let help = match name {
        "scan" => "write `scan(source, init, |acc, value| body)`",
        "unfold" => {
            "write `unfold(init, |before, now| body)` or `unfold(Axis, init, |state, before, now| body)`"
        }
        "iterate" => {
            "write `iterate(init, max: n, |state, i| body)`, then optionally `until |before, after| condition`"
        }
        "integrate" => {
            "write `integrate(Axis, init, |state, time| rate)`, with `tolerance:` if needed, then optionally `until |state, time| condition`"
        }
        _ => {
            return error(
                P001,
                span,
                "only `scan`, `unfold`, `iterate` and `integrate` take `|…| body`",
            );
        }
    };
    hinted(P001, span, &format!("this `{name}` has the wrong arguments"), help)
}
