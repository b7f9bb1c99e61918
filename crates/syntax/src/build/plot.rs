//! Plots, figures and layers.

use super::{Builder, Children, Pair, Result, error, hinted};
use crate::Code::*;
use crate::ast::{Composition, Ident, PlotDecl};
use crate::parse::Rule;

const MARKS: [&str; 6] = ["point", "line", "bar", "area", "rect", "tick"];
const CHANNELS: [&str; 9] =
    ["x", "y", "color", "size", "shape", "opacity", "detail", "text", "tooltip"];

impl Builder<'_> {
    pub(super) fn plot(&mut self, pair: Pair) -> Result<PlotDecl> {
        let mut parts = Children::after_keyword(pair);
        let name = self.ident(parts.one());
        let (mut mark, mut encodings, mut properties) = (None, None, Vec::new());
        for part in parts {
            match part.as_rule() {
                Rule::mark if mark.is_none() => {
                    let mut parts = Children::after_keyword(part);
                    mark = Some((self.ident(parts.one()), self.each(parts, Self::field)?));
                }
                Rule::encode if encodings.is_none() => {
                    encodings = Some(self.each(Children::after_keyword(part), Self::field)?);
                }
                Rule::field => properties.push(self.field(part)?),
                _ => self.refuse_property(part)?,
            }
        }
        let Some((mark, mark_properties)) = mark else {
            return Err(hinted(P001, name.span, "this plot has no mark", "add `mark: line`"));
        };
        check_among(&mark, "mark", &MARKS)?;
        let encodings = encodings.unwrap_or_default();
        for encoding in &encodings {
            check_among(&encoding.name, "channel", &CHANNELS)?;
        }
        Ok(PlotDecl { name, mark, mark_properties, encodings, properties })
    }

    pub(super) fn composition(&mut self, pair: Pair) -> Result<Composition> {
        let mut parts = Children::after_keyword(pair);
        let name = self.ident(parts.one());
        let (mut plots, mut properties) = (None, Vec::new());
        for part in parts {
            match part.as_rule() {
                Rule::plots if plots.is_none() => {
                    plots = Some(Children::after_keyword(part).map(|p| self.path(p)).collect());
                }
                Rule::field => properties.push(self.field(part)?),
                _ => self.refuse_property(part)?,
            }
        }
        Ok(Composition { name, plots: plots.unwrap_or_default(), properties })
    }

    /// Refuses a `mark`, `encode` or `plots` that is out of place. The closing `;` has no keyword.
    fn refuse_property(&self, pair: Pair) -> Result<()> {
        let Some(keyword) = pair.into_inner().next() else { return Ok(()) };
        let message = format!("`{}` is repeated or does not belong here", keyword.as_str());
        Err(error(P001, self.span(&keyword), message))
    }
}

fn check_among(name: &Ident, what: &str, known: &[&str]) -> Result<()> {
    if known.contains(&name.name.as_str()) {
        return Ok(());
    }
    let help = format!("the {what}s are {}", known.join(", "));
    Err(hinted(P001, name.span, &format!("unknown {what} `{}`", name.name), &help))
}
