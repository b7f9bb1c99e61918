//! The parts of our Vega-Lite specifications.
//!
//! Field names and expressions are constants. Users' text appears only as data, titles and domains.

use std::collections::BTreeSet;

use gcl_api::{Clock, Unit};
use serde_json::{Value as Json, json};

pub const BLUE: &str = "#2f6db3";
pub const PALE_BLUE: &str = "#a9c7e8";
pub const RED: &str = "#c8402f";

/// What an axis or a legend measures, and how a number becomes a place on it.
pub struct Dimension {
    pub title: String,
    kind: Kind,
}

#[derive(Clone)]
enum Kind {
    /// Numbers are converted from SI to this unit.
    Number(Unit),
    /// Numbers are seconds since 1970.
    Time,
    /// Numbers are positions in this list.
    Labels(Vec<String>),
}

impl Dimension {
    /// Of numbers that are in `unit` already.
    pub fn number(name: &str, unit: &str) -> Dimension {
        let title = if unit.is_empty() {
            name.to_owned()
        } else {
            format!("{name} ({})", gcl_api::with_named_units(unit))
        };
        Dimension { title, kind: Kind::Number(Unit::default()) }
    }

    /// Of numbers in SI.
    pub fn quantity(name: &str, unit: &Unit) -> Dimension {
        Dimension { kind: Kind::Number(unit.clone()), ..Dimension::number(name, unit.label()) }
    }

    pub fn time(name: &str, clock: &Clock) -> Dimension {
        Dimension { kind: Kind::Time, ..Dimension::number(name, clock.scale()) }
    }

    pub fn labels(name: &str, labels: impl IntoIterator<Item: Into<String>>) -> Dimension {
        let labels = labels.into_iter().map(Into::into).collect();
        Dimension { title: name.to_owned(), kind: Kind::Labels(labels) }
    }

    pub fn renamed(&self, title: &str) -> Dimension {
        Dimension { title: title.to_owned(), kind: self.kind.clone() }
    }

    pub fn is_discrete(&self) -> bool {
        matches!(self.kind, Kind::Labels(_))
    }

    pub fn value(&self, number: f64) -> Json {
        match &self.kind {
            Kind::Number(unit) => unit.convert(number).into(),
            Kind::Time => (number * 1e3).into(),
            Kind::Labels(labels) => labels.get(number.round() as usize).cloned().into(),
        }
    }

    /// As [`Dimension::value`], to the digits that this `error` supports, for a tooltip.
    pub fn supported(&self, number: f64, error: f64) -> Json {
        match &self.kind {
            Kind::Number(unit) => {
                let error = (unit.convert(number + error) - unit.convert(number)).abs();
                if error.is_normal() {
                    crate::digits::rounded(unit.convert(number), error).into()
                } else {
                    self.value(number)
                }
            }
            _ => self.value(number),
        }
    }

    /// The encoding of `field` along an axis.
    pub fn channel(&self, field: &'static str) -> Json {
        let (kind, scale, mut axis) = match &self.kind {
            Kind::Number(_) => (
                "quantitative",
                json!({ "zero": false }),
                json!({ "labelExpr": "tick(datum.value)", "tickCount": 5 }),
            ),
            Kind::Time => ("temporal", json!({ "type": "utc" }), json!({ "tickCount": 4 })),
            Kind::Labels(labels) => (
                "nominal",
                json!({ "domain": labels }),
                json!({ "labelAngle": 0, "labelOverlap": true }),
            ),
        };
        axis["title"] = self.title[..].into();
        json!({ "field": field, "type": kind, "scale": scale, "axis": axis })
    }

    /// As [`Dimension::channel`], for an axis that starts at zero.
    pub fn amount(&self, field: &'static str) -> Json {
        let mut channel = self.channel(field);
        channel["scale"]["zero"] = true.into();
        channel["stack"] = Json::Null;
        channel
    }
}

/// The encoding of `field` as one of these named colours.
pub fn colours(field: &'static str, colours: &[(&str, &str)]) -> Json {
    let (domain, range): (Vec<_>, Vec<_>) = colours.iter().copied().unzip();
    json!({
        "field": field,
        "type": "nominal",
        "scale": { "domain": domain, "range": range },
        "legend": { "title": null, "orient": "top", "offset": 6 },
    })
}

/// Completes `spec` with its data and the fields that a tooltip shows.
pub fn finish(mut spec: Json, rows: Vec<Json>, tips: &[(&'static str, &Dimension)]) -> Json {
    let tip = |(field, dimension): &(&str, &Dimension)| {
        json!([field, dimension.title, matches!(dimension.kind, Kind::Time)])
    };
    spec["usermeta"] = json!({ "tips": tips.iter().map(tip).collect::<Json>() });
    spec["data"] = Json::from_iter([("values", rows)]);
    if spec.get("height").is_none() {
        spec["height"] = 170.into();
    }
    spec
}

/// A bar along `x` for each name. The names have one title on their `axis`, and one in a `tip`.
pub fn bars(
    [axis, tip]: [&str; 2],
    x: &Dimension,
    bars: &[(&String, f64)],
    thickness: usize,
) -> Json {
    let y = Dimension::labels(axis, bars.iter().map(|bar| bar.0));
    let encoding = json!({ "x": x.amount("x"), "y": y.channel("y") });
    let spec = json!({ "mark": "bar", "height": thickness * bars.len(), "encoding": encoding });
    let rows = bars.iter().map(|(name, size)| json!({ "y": name, "x": size }));
    finish(spec, rows.collect(), &[("y", &y.renamed(tip)), ("x", x)])
}

/// The ends of a curve and, from each of at most `spans` spans, the points where it is lowest and
/// highest, so that no peak is lost. The text is for the caption.
pub fn thinned<T>(
    points: &[T],
    spans: usize,
    extent: impl Fn(&T) -> [f64; 2],
) -> (Vec<&T>, String) {
    if points.len() <= 2 * spans {
        return (points.iter().collect(), String::new());
    }
    let size = points.len().div_ceil(spans);
    let mut kept = BTreeSet::from([0, points.len() - 1]);
    let order = |side: usize, a: usize, b: usize| {
        extent(&points[a])[side].total_cmp(&extent(&points[b])[side])
    };
    for first in (0..points.len()).step_by(size) {
        let span = first..points.len().min(first + size);
        kept.extend(span.clone().min_by(|&a, &b| order(0, a, b)));
        kept.extend(span.max_by(|&a, &b| order(1, a, b)));
    }
    let remark = format!(" (thinned to the lowest and highest of every {size} points)");
    (kept.into_iter().map(|at| &points[at]).collect(), remark)
}

#[cfg(test)]
mod tests {
    #[test]
    fn thinning_keeps_the_ends_and_a_lone_peak() {
        let points: Vec<_> = (0..10_000).map(|x| (x, if x == 4321 { 9.0 } else { 1.0 })).collect();
        let (kept, remark) = super::thinned(&points, 100, |point| [point.1; 2]);
        assert!(kept.len() <= 202 && remark.contains("every 100 points"));
        assert!([0, 4321, 9999].iter().all(|&x| kept.iter().any(|point| point.0 == x)));
    }
}
