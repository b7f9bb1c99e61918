//! The text form of an output with many elements: a few of its rows, and its extremes.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::io::{self, Write};
use std::ops::Range;

use gcl_api::{Figures, LeafPath, NumberSummary, OutputReport, SampleReport};
use gcl_report::digits::{grouped, percent, share};
use gcl_report::summary::{Spelling, count};

use crate::columns::write_rows;

/// Up to this many elements of one value are shown in full.
const MAX_IN_FULL: usize = 24;
/// A value with several axes becomes up to this many traces along its longest.
const MAX_TRACES: usize = 8;
/// The evenly spaced rows of a trace.
const ROWS: usize = 5;
/// The most labels in one row.
const MAX_LABELS: usize = 4;

/// One output, or the elements of one that are shown together.
pub struct Trace<'a> {
    /// With `…` in place of the keys that change.
    pub name: String,
    pub outputs: Vec<&'a OutputReport>,
    pub is_condensed: bool,
}

/// The outputs of `report`, in its order.
pub fn of(report: &SampleReport) -> Vec<Trace<'_>> {
    let families = groups(report.outputs.iter(), |_| true);
    let family_of: HashMap<_, _> =
        (families.iter().filter(|family| family.outputs.len() > MAX_IN_FULL))
            .flat_map(|family| family.outputs.iter().map(move |output| (&output.name, family)))
            .collect();
    let mut traces = Vec::new();
    for output in &report.outputs {
        match family_of.get(&output.name) {
            None => traces.push(Trace {
                name: output.name.clone(),
                outputs: vec![output],
                is_condensed: false,
            }),
            Some(family) if family.outputs[0].name == output.name => traces.extend(family.split()),
            Some(_) => {}
        }
    }
    traces
}

/// The outputs that are alike but for the keys on the axes that `varies` picks by number.
fn groups<'a>(
    outputs: impl Iterator<Item = &'a OutputReport>,
    varies: impl Fn(usize) -> bool,
) -> Vec<Trace<'a>> {
    let (mut traces, mut places) = (Vec::new(), HashMap::new());
    for output in outputs {
        let mut name = output.name.clone();
        for (_, key) in keys(output).into_iter().enumerate().rev().filter(|key| varies(key.0)) {
            name.replace_range(key, "…");
        }
        let place = *places.entry((name.clone(), output.unit.label())).or_insert_with(|| {
            traces.push(Trace { name, outputs: Vec::new(), is_condensed: true });
            traces.len() - 1
        });
        traces[place].outputs.push(output);
    }
    traces
}

fn keys(output: &OutputReport) -> Vec<Range<usize>> {
    LeafPath::keys(&output.name).collect()
}

impl<'a> Trace<'a> {
    /// A trace along the longest axis for each key of the others, if those are few.
    fn split(&self) -> Vec<Trace<'a>> {
        let mut axes = vec![HashSet::new(); keys(self.outputs[0]).len()];
        for output in &self.outputs {
            axes.iter_mut()
                .zip(keys(output))
                .for_each(|(axis, key)| _ = axis.insert(&output.name[key]));
        }
        let longest = (0..axes.len()).max_by_key(|&axis| axes[axis].len());
        let traces = groups(self.outputs.iter().copied(), |axis| Some(axis) == longest);
        if traces.len() <= MAX_TRACES {
            traces
        } else {
            groups(self.outputs.iter().copied(), |_| true)
        }
    }

    /// The element with the least `figure`, the first of equals.
    fn least(&self, figure: impl Fn(&NumberSummary) -> f64) -> Option<usize> {
        let figures = self.outputs.iter().enumerate();
        let figures =
            figures.filter_map(|(at, output)| Some((at, figure(Spelling::of(output)?.summary))));
        figures.min_by(|a, b| a.1.total_cmp(&b.1)).map(|least| least.0)
    }

    /// The elements with the least and the greatest value of all samples, if they are numbers.
    pub fn extremes(&self) -> Option<[(&'a str, Spelling<'a>); 2]> {
        let at = |at: usize| Some((&*self.outputs[at].name, Spelling::of(self.outputs[at])?));
        let low = self.least(|summary| summary.min.value)?;
        Some([at(low)?, at(self.least(|summary| -summary.max.value)?)?])
    }

    /// The elements that get a row: evenly spaced ones, and those with the extreme means.
    pub fn shown(&self) -> impl Iterator<Item = &'a OutputReport> {
        let spaced = (0..ROWS).map(|row| row * (self.outputs.len() - 1) / (ROWS - 1));
        let means = self.means().into_iter().flatten();
        BTreeSet::from_iter(spaced.chain(means)).into_iter().map(|at| self.outputs[at])
    }

    /// The elements with the lowest and the highest mean, unless all are alike.
    fn means(&self) -> Option<[usize; 2]> {
        let ends = [self.least(|summary| summary.mean)?, self.least(|summary| -summary.mean)?];
        (ends[0] != ends[1]).then_some(ends)
    }

    pub fn write(&self, out: &mut impl Write, report: &SampleReport) -> io::Result<()> {
        let unit = match self.outputs[0].unit.label() {
            "" => String::new(),
            label => format!(" ({label})"),
        };
        let (shown, all) = (self.shown().count(), grouped(self.outputs.len() as u64));
        writeln!(out, "\n{}{unit}, at {shown} of {all} points", self.name)?;
        let (extremes, means) = (self.extremes(), self.means());
        let mut rows = Vec::new();
        if extremes.is_some() {
            let levels = report.quantiles.iter().map(|&p| percent(p, 12));
            rows.push(Vec::from_iter(
                ["", "mean", "sd"].map(String::from).into_iter().chain(levels),
            ));
        }
        for output in self.shown() {
            let mut row = cells(output, report);
            for (at, remark) in means.into_iter().flatten().zip(["lowest mean", "highest mean"]) {
                row.extend((self.outputs[at].name == output.name).then(|| remark.to_owned()));
            }
            rows.push(row);
        }
        write_rows(out, &rows)?;
        if let Some([(low, min), (high, max)]) = extremes {
            let (at_min, at_max) = (min.summary.min.sample, max.summary.max.sample);
            writeln!(out, "  min {}  ({low}, sample {at_min})", min.extremes()[0])?;
            writeln!(out, "  max {}  ({high}, sample {at_max})", max.extremes()[1])?;
        }
        match self.outputs.iter().map(|output| report.samples - count(output)).max() {
            None | Some(0) => Ok(()),
            Some(most) => {
                writeln!(out, "  a point has no value in up to {} samples", grouped(most))
            }
        }
    }
}

fn cells(output: &OutputReport, report: &SampleReport) -> Vec<String> {
    let mut row = vec![output.name.clone()];
    match (&output.figures, Spelling::of(output)) {
        (_, Some(spelling)) => match spelling.constant() {
            Some(value) => {
                row.extend([value.clone(), "0".to_owned()]);
                row.extend(report.quantiles.iter().map(|_| value.clone()));
            }
            None => {
                row.extend([spelling.mean(), spelling.sd()].into_iter().chain(spelling.quantiles()))
            }
        },
        (Figures::Frequencies(counts), _) => {
            let mut seen = Vec::from_iter(counts.iter().filter(|label| label.1 > 0));
            seen.sort_by_key(|label| std::cmp::Reverse(label.1));
            let shares =
                seen.iter().map(|(name, times)| format!("{name} {}", share(*times, count(output))));
            row.extend(
                shares.take(MAX_LABELS).chain((seen.len() > MAX_LABELS).then(|| "…".to_owned())),
            );
        }
        _ => row.push("no value".to_owned()),
    }
    row
}
