//! The functions that make, convert and take apart datetimes.
//!
//! Text is parsed here, but a bad string is a failure of evaluation, not a compile error.

use gcl_graph::types::Type;
use gcl_graph::{ExprId, ExprKind};
use gcl_runtime::time::{self, Scale};
use gcl_syntax::{Code::*, ast};

use crate::checker::{Checker, all};

/// The functions that change the time scale.
pub(super) const CONVERSIONS: &[(&str, Scale)] = &[
    ("to_utc", Scale::Utc),
    ("to_tai", Scale::Tai),
    ("to_tt", Scale::Tt),
    ("to_tdb", Scale::Tdb),
    ("to_et", Scale::Et),
    ("to_gpst", Scale::Gpst),
    ("to_gst", Scale::Gst),
    ("to_bdt", Scale::Bdt),
    ("to_qzsst", Scale::Qzsst),
];

/// The type of the datetime that the function `name` gives.
pub(super) fn result(name: &str) -> Type {
    let conversion = CONVERSIONS.iter().find(|entry| entry.0 == name);
    Type::Datetime(conversion.map_or(Scale::Utc, |entry| entry.1))
}

impl Checker<'_> {
    /// `datetime("…")`, `datetime("…", "Zone")` or `epoch("…", SCALE)`.
    pub(super) fn datetime_literal(&mut self, name: &str, call: &ast::Call) -> Option<ExprId> {
        let (instant, scale) = match (name, &call.args[..]) {
            ("datetime", [text]) => (time::parse_utc(self.text(name, text)?), Scale::Utc),
            ("datetime", [_, _]) => {
                let texts = all(call.args.iter().map(|argument| self.text(name, argument)))?;
                (time::parse_zoned(texts[0], texts[1]), Scale::Utc)
            }
            ("epoch", [text, scale]) => {
                let (text, scale) = (self.text(name, text), scale.value.unparenthesised());
                let path = match &scale.kind {
                    ast::ExprKind::Name(path) => Some(path),
                    _ => None,
                };
                let scale = self.time_scale(path, scale.span)?;
                (time::parse_on(text?, scale), scale)
            }
            (_, args) => {
                let (count, help) = match name {
                    "epoch" => ("2", "call it as `epoch(\"2031-06-02T08:15:00\", TT)`"),
                    _ => ("1 or 2", "call it as `datetime(\"2031-06-02T08:15:00Z\")`"),
                };
                let message = format!("`{name}` takes {count} arguments, not {}", args.len());
                return self.fail(N006, call.span, message, help);
            }
        };
        let ty = self.graph.types.intern(Type::Datetime(scale));
        self.push(ExprKind::Datetime(instant), ty, call.span)
    }

    /// `epoch<SCALE>("…")`.
    pub(super) fn epoch_on_scale(&mut self, call: &ast::Call) -> Option<ExprId> {
        let ty = self.datetime_type(&call.generics, call.span)?;
        let (Type::Datetime(scale), [text @ ast::Arg { name: None, .. }]) =
            (self.graph.types[ty], &call.args[..])
        else {
            let help = "call it as `epoch<TT>(\"2031-06-02T08:15:00\")`";
            return self.fail(N006, call.span, "`epoch<…>` takes 1 argument, without a name", help);
        };
        let instant = time::parse_on(self.text("epoch", text)?, scale);
        self.push(ExprKind::Datetime(instant), ty, call.span)
    }

    fn text<'t>(&mut self, name: &str, argument: &'t ast::Arg) -> Option<&'t str> {
        match &argument.value.unparenthesised().kind {
            ast::ExprKind::Str(text) => Some(text),
            _ => self.fail(
                D001,
                argument.value.span,
                format!("`{name}` needs a string literal"),
                "write the text in quotes; `from_unix` and `from_jd` take numbers",
            ),
        }
    }
}
