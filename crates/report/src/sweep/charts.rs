//! Curves and heat maps. The two longest axes span a map, and the others stay where the first failure is, or else at their middle point.

use std::cmp::Reverse;
use std::collections::HashSet;

use serde_json::{Value as Json, json};

use super::{Axis, Series, place};
use crate::chart::{self, Dimension, PALE_BLUE, RED};
use crate::page::{Figure, MAX_CHARTS, Page, Width};

const PASS: &str = "passes";
const FAIL: &str = "fails";
const ERROR: &str = "unchecked";
const SOME: &str = "passes for some of the other inputs";

/// The most outputs with a heat map.
const MAX_MAPS: usize = 12;
/// The most curves in one chart, and the most labels on the side of a map.
const MAX_CURVES: usize = 6;
const MAX_TICKS: usize = 7;

/// What the column of an assertion says about `row`.
fn verdict(assertion: &Series<'_>, row: usize) -> &'static str {
    match &assertion.text(row)[..] {
        "true" => PASS,
        "false" => FAIL,
        _ => ERROR,
    }
}

pub(super) fn write_outputs(page: &mut Page, plane: &Plane<'_>, outputs: &[Series<'_>]) {
    let most = match plane.axes[..] {
        [] => return,
        [x] => {
            page.figures(
                Width::Third,
                outputs.iter().take(MAX_CHARTS).map(|output| plane.curves(output, x, None)),
            );
            MAX_CHARTS
        }
        [x, y, ref others @ ..] => {
            if !outputs.is_empty() {
                plane.write_note(page);
            }
            for output in outputs.iter().take(MAX_MAPS) {
                let both = [plane.map_of(output, x, y), plane.curves(output, x, Some(y))];
                let others = others
                    .iter()
                    .filter(|axis| plane.varies(output, axis))
                    .map(|axis| plane.curves(output, axis, None));
                page.figures(Width::Half, both.into_iter().chain(others));
            }
            MAX_MAPS
        }
    };
    page.cut(most, outputs.len(), "charted outputs (choose others with --output)");
}

/// Whether all is well in `row`. The last of `verdicts` is the column of errors.
fn passes(verdicts: &[Series<'_>], row: usize) -> bool {
    verdicts.split_last().is_none_or(|(error, assertions)| {
        !error.is_present(row) && assertions.iter().all(|it| it.number(row) == Some(1.0))
    })
}

/// One map of where all pass, and one of each assertion that does not, through its own first failure.
pub(super) fn write_verdicts(page: &mut Page, plane: &Plane<'_>, verdicts: &[Series<'_>]) {
    let Some(x) = plane.axes.first() else { return };
    let (sides, z) = ([Some(*x), plane.axes.get(1).copied()], Dimension::number("Result", ""));
    let rows = 0..plane.axes.iter().map(|axis| axis.points).product();
    let cell_of = |row| {
        sides
            .iter()
            .flatten()
            .fold(0, |cell, axis| cell * axis.points + row / axis.stride % axis.points)
    };
    let mut seen = vec![[false; 2]; sides.iter().flatten().map(|axis| axis.points).product()];
    rows.clone().for_each(|row| seen[cell_of(row)][usize::from(passes(verdicts, row))] = true);
    let kinds = [(PASS, PALE_BLUE), ("does not pass", RED), (SOME, "#f0c36d")];
    let colours = chart::colours("z", &kinds[..if plane.axes.len() > 2 { 3 } else { 2 }]);
    let kind = |row| match seen[cell_of(row)] {
        [false, _] => kinds[0].0.into(),
        [true, some] => kinds[1 + usize::from(some)].0.into(),
    };
    let whole = ("Where all pass".to_owned(), plane.map(sides, &z, &colours, kind));

    let colours = chart::colours("z", &[(PASS, PALE_BLUE), (FAIL, RED), (ERROR, "#7d8898")]);
    let first =
        |assertion: &Series<'_>, kind| rows.clone().find(|&row| verdict(assertion, row) == kind);
    let assertions = verdicts[..verdicts.len() - 1].iter().filter(|_| {
        verdicts.len() > 2
            || plane.axes.len() > 2
            || rows.clone().any(|row| verdicts[verdicts.len() - 1].is_present(row))
    });
    let failing = Vec::from_iter(
        assertions.filter_map(|it| Some((it, first(it, FAIL).or_else(|| first(it, ERROR))?))),
    );
    let figures = failing.iter().take(MAX_MAPS).map(|&(assertion, through)| {
        let slice = Plane { axes: plane.axes.clone(), through };
        let held = Some(place(plane.axes.iter().skip(2).map(|axis| &axis.series), through))
            .filter(|it| !it.is_empty());
        let caption = assertion.field.name.clone()
            + &held.map_or(String::new(), |held| format!(", at {held}"));
        (caption, slice.map(sides, &z, &colours, |row| verdict(assertion, row).into()))
    });
    page.figures(Width::Half, [whole].into_iter().chain(figures));
    page.cut(MAX_MAPS, failing.len(), "maps");
}

/// The axes with more than one point, longest first, and the row that slices go through.
pub(super) struct Plane<'a> {
    axes: Vec<&'a Axis<'a>>,
    through: usize,
}

impl<'a> Plane<'a> {
    pub fn of(axes: &'a [Axis<'a>], verdicts: &[Series<'_>]) -> Self {
        let mut axes: Vec<_> = axes.iter().filter(|axis| axis.points > 1).collect();
        axes.sort_by_key(|axis| (axis.series.dimension().is_discrete(), Reverse(axis.points)));
        let rows = 0..axes.iter().map(|axis| axis.points).product();
        let failing =
            rows.into_iter().find(|&row| verdicts.iter().any(|it| verdict(it, row) == FAIL));
        Plane {
            through: failing
                .unwrap_or_else(|| axes.iter().map(|axis| axis.points / 2 * axis.stride).sum()),
            axes,
        }
    }

    fn write_note(&self, page: &mut Page) {
        if self.axes.len() > 2 {
            let place = place(self.axes.iter().map(|axis| &axis.series), self.through);
            page.note(&format!(
                "The charts are slices. An input that a chart does not show is held at: {place}."
            ));
        }
    }

    fn varies(&self, output: &Series<'_>, along: &Axis<'_>) -> bool {
        let at = |point| output.number(along.moved(self.through, point));
        (1..along.points).any(|point| at(point) != at(0))
    }

    /// A line along `x` for each of a few points of `family`.
    fn curves(&self, output: &Series<'_>, x: &Axis<'_>, family: Option<&Axis<'_>>) -> Figure {
        let (along, y) = (x.series.dimension(), output.dimension());
        let names = family.map_or(vec![String::new()], Axis::labels);
        let members = evenly(names.len(), MAX_CURVES);
        let mut rows = Vec::new();
        for &member in &members {
            let start = family.map_or(self.through, |axis| axis.moved(self.through, member));
            rows.extend((0..x.points).map(|point| x.moved(start, point)).map(|row| {
                let x = x.series.number(row).map(|number| along.value(number));
                let y = output.number(row).map(|number| y.value(number));
                json!({ "x": x, "y": y, "z": family.map(|_| &names[member]) })
            }));
        }
        let mut encoding = json!({ "x": along.channel("x"), "y": y.channel("y") });
        if x.is_geometric() {
            encoding["x"]["scale"] = json!({ "type": "log", "nice": false });
            encoding["x"]["axis"]["labelExpr"] =
                "datum.label == '' ? '' : tick(datum.value)".into();
        }
        let z = family.map_or(Dimension::number("", ""), |axis| axis.series.dimension());
        let z = Dimension::number(&z.title, "");
        if let Some(family) = family {
            let mut scale =
                json!({ "domain": Vec::from_iter(members.iter().map(|&member| &names[member])) });
            if !family.series.dimension().is_discrete() {
                scale["scheme"] = json!({ "name": "viridis", "extent": [0, 0.85] });
            }
            encoding["color"] = json!({ "field": "z", "type": "nominal", "scale": scale, "legend": { "title": z.title } });
        }
        let is_joined = !along.is_discrete() && !y.is_discrete();
        let dots = json!({ "mark": { "type": "circle", "size": if is_joined { 24 } else { 50 }, "opacity": 1 } });
        let layers = is_joined
            .then(|| json!({ "mark": "line" }))
            .into_iter()
            .chain((!is_joined || x.points <= 25).then_some(dots));
        let spec =
            json!({ "height": 210, "encoding": encoding, "layer": layers.collect::<Json>() });
        let caption = format!("{} by {}", output.field.name, x.series.field.name);
        (caption, chart::finish(spec, rows, &[("x", &along), ("z", &z), ("y", &y)]))
    }

    fn map_of(&self, output: &Series<'_>, x: &Axis<'_>, y: &Axis<'_>) -> Figure {
        let z = output.dimension();
        let mut colours = z.channel("z");
        let mut legend = json!({ "title": z.title });
        if colours["type"] == "quantitative" {
            legend["labelExpr"] = "tick(datum.value)".into();
        }
        if !z.is_discrete() {
            colours["scale"]["scheme"] = "viridis".into();
            legend["titleOrient"] = "right".into();
        }
        let colours = json!({ "field": "z", "type": colours["type"], "scale": colours["scale"], "legend": legend });
        let cell = |row| output.number(row).map_or(Json::Null, |number| z.value(number));
        (output.field.name.clone(), self.map([Some(x), Some(y)], &z, &colours, cell))
    }

    /// A cell for each point of one or two axes. Those without a value stay blank.
    fn map(
        &self,
        axes: [Option<&Axis<'_>>; 2],
        z: &Dimension,
        colours: &Json,
        cell: impl Fn(usize) -> Json,
    ) -> Json {
        let labels = axes.map(|axis| axis.map_or(vec![String::new()], Axis::labels));
        let moved = |side: usize, row, point| axes[side].map_or(row, |axis| axis.moved(row, point));
        let mut rows = Vec::new();
        for (across, x) in labels[0].iter().enumerate() {
            for (up, y) in labels[1].iter().enumerate() {
                let z = cell(moved(1, moved(0, self.through, across), up));
                if !z.is_null() {
                    rows.push(json!({ "x": x, "y": axes[1].map(|_| y), "z": z }));
                }
            }
        }
        let sides = [0, 1].map(|side| {
            let title = axes[side].map_or(String::new(), |axis| axis.series.dimension().title);
            Dimension::labels(&title, &labels[side])
        });
        let mut encoding = json!({ "color": colours });
        for (side, field) in
            ["x", "y"].into_iter().enumerate().filter(|axis| axes[axis.0].is_some())
        {
            let ticks = evenly(labels[side].len(), MAX_TICKS);
            encoding[field] = sides[side].channel(field);
            encoding[field]["axis"]["values"] =
                ticks.iter().map(|&tick| &labels[side][tick][..]).collect();
            encoding[field]["scale"]["reverse"] = (side == 1).into();
        }
        let spec = json!({ "height": if axes[1].is_some() { 210 } else { 30 }, "mark": "rect", "encoding": encoding });
        chart::finish(spec, rows, &[("x", &sides[0]), ("y", &sides[1]), ("z", z)])
    }
}

impl Axis<'_> {
    /// The row that differs from `row` only in being at `point` of this axis.
    fn moved(&self, row: usize, point: usize) -> usize {
        row - row / self.stride % self.points * self.stride + point * self.stride
    }

    /// Its points, with enough digits to tell them apart.
    fn labels(&self) -> Vec<String> {
        let spell = |digits| {
            Vec::from_iter(
                (0..self.points).map(|point| self.series.digits(point * self.stride, digits)),
            )
        };
        let is_distinct =
            |labels: &Vec<String>| labels.iter().collect::<HashSet<_>>().len() == labels.len();
        (4..=17).map(spell).find(is_distinct).unwrap_or_else(|| spell(7))
    }

    /// Whether its points are spread more like a geometric series than an arithmetic one.
    fn is_geometric(&self) -> bool {
        let at = |point: usize| self.series.number(point * self.stride).unwrap_or(0.0);
        let (low, high) = (at(0).min(at(self.points - 1)), at(0).max(at(self.points - 1)));
        let median = (at(self.points / 2) * at((self.points - 1) / 2)).sqrt();
        self.series.dimension().channel("x")["type"] == "quantitative"
            && self.points > 2
            && (0..self.points).all(|point| at(point) > 0.0)
            && high >= 20.0 * low
            && median < 1.5 * (low * high).sqrt()
    }
}

/// At most `most` of the positions below `count`, with the first and the last. They are equally far
/// apart if that can be done with more than half as many.
fn evenly(count: usize, most: usize) -> Vec<usize> {
    if count <= most {
        return (0..count).collect();
    }
    let steps =
        (most / 2..most).rfind(|&steps| (count - 1).is_multiple_of(steps)).unwrap_or(most - 1);
    (0..=steps).map(|step| step * (count - 1) / steps).collect()
}
