//! What charts need beyond the figures of a run. All numbers are in SI.

use gcl_sample::{Kind, Region, Regions};
use rustc_hash::FxHashMap;

use super::{Caption, Figures, Labels, SampleReport};
use crate::{Clock, Unit};

/// The result of [`SampleOptions::details`](crate::SampleOptions::details), beside each numeric
/// output's [`Profile`](crate::Profile). Its size does not depend on the number of samples.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Details {
    /// One for each of [`SampleReport::inputs`].
    pub inputs: Vec<InputScale>,
    /// One for each series of numeric outputs along a range index or a long counted axis.
    pub bands: Vec<Band>,
    /// The commonest failures first, at most 24.
    pub failures: Vec<FailureMap>,
    /// How many of the last inputs `failures` does not consider.
    pub unmapped_inputs: usize,
    /// How many assertions failed and are not in `failures`, with the errors counted as one.
    pub unmapped_failures: usize,
}

/// What the numbers of one input stand for.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct InputScale {
    /// Such as `isp` or `flow[Day]`.
    pub name: String,
    /// Its units.
    pub unit: Unit,
    /// Of a label or a `Bool`, whose numbers are positions in this list; otherwise empty.
    pub labels: Vec<String>,
    /// Of a datetime, whose numbers are seconds since 1970.
    pub clock: Option<Clock>,
}

/// The spread of an output along a range index; along the innermost, if it has several.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Band {
    /// The name of its leaves without the key of that index, such as `state.speed`.
    pub name: String,
    /// The units of its values.
    pub unit: Unit,
    /// The name of the index.
    pub axis: String,
    /// The units of its coordinates.
    pub axis_unit: Unit,
    /// At least two, in the order of the index. A leaf that never had a value is left out.
    pub points: Vec<BandPoint>,
}

/// One leaf of a [`Band`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct BandPoint {
    /// Its position in [`SampleReport::outputs`].
    pub output: usize,
    /// Its coordinate.
    pub at: f64,
    /// Its mean.
    pub mean: f64,
    /// Its quantiles at [`Band::LEVELS`].
    pub percentiles: [f64; 5],
}

/// Where in the inputs one kind of failure lies.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FailureMap {
    /// The assertion that does not hold, or `None` for the samples in which a node failed.
    pub assertion: Option<String>,
    /// Its rates and points. Inputs are numbered as in [`Details::inputs`].
    pub region: Region,
}

impl Band {
    /// The probabilities of [`BandPoint::percentiles`].
    pub const LEVELS: [f64; 5] = [0.025, 0.25, 0.5, 0.75, 0.975];
}

impl Details {
    pub(super) fn new(labels: &Labels, report: &SampleReport, regions: Regions) -> Details {
        let named = |(assertion, region): (Option<usize>, Region)| FailureMap {
            assertion: assertion.map(|position| report.assertions[position].name.clone()),
            region,
        };
        let failures: Vec<_> = regions.found.into_iter().map(named).collect();
        let mut inputs: Vec<_> = labels.input_leaves.iter().map(scale).collect();
        for rates in failures.iter().flat_map(|failure| &failure.region.inputs) {
            let unit = &mut inputs[rates.input].unit;
            *unit = unit.clone().fit(rates.bins.iter().flat_map(|bin| [bin.low, bin.high]));
        }
        Details {
            inputs,
            bands: bands(labels, report),
            failures,
            unmapped_inputs: regions.unmapped_inputs,
            unmapped_failures: regions.unmapped_failures,
        }
    }
}

fn scale(leaf: &Caption) -> InputScale {
    let labels = match leaf.kind {
        Kind::Bool => vec!["false".to_owned(), "true".to_owned()],
        Kind::Float | Kind::Int | Kind::Category { .. } => leaf.categories.clone(),
    };
    InputScale {
        name: leaf.name.clone(),
        unit: leaf.unit.clone(),
        labels,
        clock: leaf.clock.clone(),
    }
}

fn bands(labels: &Labels, report: &SampleReport) -> Vec<Band> {
    let points: FxHashMap<_, _> =
        labels.leaves.iter().filter_map(|leaf| Some((&leaf.name, leaf.along.as_ref()?))).collect();
    let (mut bands, mut positions) = (Vec::new(), FxHashMap::default());
    for (output, it) in report.outputs.iter().enumerate() {
        let (Figures::Real(summary) | Figures::Whole(summary)) = &it.figures else { continue };
        let Some((point, profile)) = points.get(&it.name).zip(summary.profile.as_ref()) else {
            continue;
        };
        let position = *positions.entry(&point.series).or_insert_with(|| {
            bands.push(Band {
                name: point.series.clone(),
                unit: it.unit.clone(),
                axis: point.axis.clone(),
                axis_unit: point.axis_unit.clone(),
                points: Vec::new(),
            });
            bands.len() - 1
        });
        let band = &mut bands[position];
        let steps = (profile.curve.len() - 1) as f64;
        let percentiles = Band::LEVELS.map(|p| profile.curve[(p * steps).round() as usize]);
        band.points.push(BandPoint { output, at: point.at, mean: summary.mean, percentiles });
        band.unit = band.unit.clone().fit([summary.min.value, summary.max.value]);
    }
    bands.retain(|band| band.points.len() > 1);
    bands
}
