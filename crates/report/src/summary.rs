//! The figures of a sampled output as text, each with the digits that its own error supports.

use gcl_api::study::Gate;
use gcl_api::{Figures, Histogram, NumberSummary, OutputReport, SampleReport};

use crate::digits::{grouped, percent, rounded, span};

/// An interval of a mean is shown if one side is this many times as long as the other.
const LOPSIDED: f64 = 1.25;

/// Spells the figures of one output, in its display unit.
pub struct Spelling<'a> {
    output: &'a OutputReport,
    /// The figures themselves.
    pub summary: &'a NumberSummary,
}

impl<'a> Spelling<'a> {
    /// `None` unless the output is a number or a datetime.
    pub fn of(output: &'a OutputReport) -> Option<Self> {
        match &output.figures {
            Figures::Real(summary) | Figures::Whole(summary) | Figures::Dates(summary, _) => {
                Some(Spelling { output, summary })
            }
            _ => None,
        }
    }

    /// The one value, if there is only one.
    pub fn constant(&self) -> Option<String> {
        let (min, max) = (self.summary.min.value, self.summary.max.value);
        (min == max).then(|| self.place(min, 0.0))
    }

    /// The mean with its standard error.
    pub fn mean(&self) -> String {
        let NumberSummary { mean, mean_error: error, .. } = *self.summary;
        // A mean that is smaller than its error still shows its sign and size.
        let digits = if self.summary.min.value >= 0.0 { error.min(mean) } else { error };
        if self.output.unit.is_level() {
            let error = step_at(mean) * error;
            return format!(
                "{} ± {} averaged linearly",
                self.place(mean, digits),
                rounded(error, error)
            );
        }
        format!("{} ± {}", self.place(mean, digits), self.distance(error, error))
    }

    /// The 95 % interval of the mean, where `±` does not describe it.
    pub fn lopsided_interval(&self) -> Option<String> {
        let ([low, high], mean) = (self.summary.mean_interval?, self.summary.mean);
        let (short, long) = ((mean - low).min(high - mean), (mean - low).max(high - mean));
        let [low, high] = [low, high].map(|end| self.place(end, 0.5 * short.max(0.1 * long)));
        (long > LOPSIDED * short).then(|| format!("{low} to {high}"))
    }

    /// The standard deviation.
    pub fn sd(&self) -> String {
        let NumberSummary { count, mean, sd, min, max, .. } = *self.summary;
        // The fourth moment is at most the second times the square of the farthest distance.
        let farthest = (0.5 * max.value - 0.5 * mean).max(0.5 * mean - 0.5 * min.value);
        self.distance(sd, (farthest.max(sd) / (count as f64).sqrt()).min(sd))
    }

    /// The least and the greatest value.
    pub fn extremes(&self) -> [String; 2] {
        [self.summary.min, self.summary.max].map(|extreme| self.observed(extreme.value, 0.0))
    }

    /// One for each probability of the run.
    pub fn quantiles(&self) -> impl Iterator<Item = String> {
        let quantiles = self.summary.quantiles.iter().zip(&self.summary.quantile_errors);
        quantiles.map(|(&quantile, &error)| self.observed(quantile, error))
    }

    /// The shortest coverage interval, if it was asked for.
    pub fn shortest(&self) -> Option<String> {
        let (ends, errors) = (self.summary.shortest?, self.output.presentation.shortest_errors);
        let remark =
            if self.output.unit.is_level() { " (shortest in the linear value)" } else { "" };
        Some([0, 1].map(|end| self.observed(ends[end], errors[end])).join(" to ") + remark)
    }

    /// The histogram to show in place of `plain`, and whether it is one of decimal logarithms.
    pub fn bars(&self, plain: &'a Histogram) -> (&'a Histogram, bool) {
        let is_positive = matches!(self.output.figures, Figures::Real(_))
            && self.output.unit.scale() > 0.0
            && !self.output.unit.conversion().has_offset();
        let decades = self.output.presentation.decades.as_ref().filter(|_| is_positive);
        (decades.unwrap_or(plain), decades.is_some())
    }

    /// The two ends of a histogram that [`Self::bars`] gave.
    pub fn ends(&self, (bars, is_logarithmic): (&Histogram, bool)) -> [String; 2] {
        let (ends, step) = ([bars.low, bars.high], bars.high / 30.0 - bars.low / 30.0);
        match self.output.figures {
            _ if is_logarithmic => {
                ends.map(|end| self.place(10f64.powf(end), 10f64.powf(end - 1.0)))
            }
            // The bars of whole numbers reach half a step past them.
            Figures::Whole(_) => [ends[0].ceil(), ends[1].floor()].map(|end| self.place(end, 0.0)),
            _ => ends.map(|end| self.place(end, step)),
        }
    }

    /// What a reader must know of such a histogram, in brackets after a space.
    pub fn remark(&self, (bars, is_logarithmic): (&Histogram, bool)) -> String {
        let outside = self.summary.count.saturating_sub(bars.counts.iter().sum());
        let share = percent(outside as f64 / self.summary.count as f64, 2);
        let remarks = [
            match (is_logarithmic, self.output.unit.is_level()) {
                (true, false) => Some("logarithmic".to_owned()),
                (false, true) => Some("bars are even in the linear value".to_owned()),
                (true, true) | (false, false) => None,
            },
            (outside > 0).then(|| format!("{share} of the samples lie outside")),
        ];
        match Vec::from_iter(remarks.into_iter().flatten()).join("; ") {
            text if text.is_empty() => text,
            text => format!(" ({text})"),
        }
    }

    /// A value that occurred. An exact one gets four digits, or as many as part it from the others.
    fn observed(&self, si: f64, error: f64) -> String {
        let unit = &self.output.unit;
        let has_offset = unit.conversion().has_offset();
        let size = if has_offset { unit.convert(si) * unit.scale() } else { si };
        let size = if size == 0.0 { f64::MAX } else { size.abs() };
        match self.output.figures {
            Figures::Whole(_) => self.place(si, 0.0),
            Figures::Real(_) if si == 0.0 && error == 0.0 => self.place(si, 0.0),
            _ if error == 0.0 => {
                let others = self.summary.quantiles.iter().chain([&self.summary.mean]);
                let gaps = others.map(|other| (si - other).abs()).filter(|&gap| gap > 0.0);
                self.place(si, gaps.fold(1e-3 * size, |least, gap| least.min(0.1 * gap)))
            }
            _ if self.summary.min.value >= 0.0 => self.place(si, error.min(size)),
            _ => self.place(si, error),
        }
    }

    fn place(&self, si: f64, error: f64) -> String {
        match &self.output.figures {
            // The logarithm of no error is infinite, which asks for every decimal.
            Figures::Dates(_, clock) => clock.at(si, (-error.log10()).ceil() as u32).to_string(),
            _ => match self.output.unit.convert(si) {
                // Only an end of an interval or of a bar can lie at zero or below.
                _ if self.output.unit.is_level() && si <= 0.0 => "-∞".to_owned(),
                number if self.output.unit.is_level() => rounded(number, error * step_at(si)),
                number => rounded(number, (error / self.output.unit.scale()).abs()),
            },
        }
    }

    fn distance(&self, si: f64, error: f64) -> String {
        match self.output.figures {
            Figures::Dates(..) => span(si, error),
            // The spread of linear values is no number of decibels.
            _ if self.output.unit.is_level() => match self.output.unit.si_label() {
                "" => format!("{} (linear ratio)", rounded(si, error)),
                label => format!("{} {label} (linear)", rounded(si, error)),
            },
            _ => rounded(si / self.output.unit.scale(), (error / self.output.unit.scale()).abs()),
        }
    }
}

/// The decibels that one SI unit makes at `si`.
fn step_at(si: f64) -> f64 {
    10.0 / std::f64::consts::LN_10 / si
}

/// The samples that gave `output` a value.
#[doc(hidden)]
pub fn count(output: &OutputReport) -> u64 {
    match &output.figures {
        Figures::Frequencies(counts) => counts.iter().map(|label| label.1).sum(),
        _ => Spelling::of(output).map_or(0, |spelling| spelling.summary.count),
    }
}

/// Whether a run has met its tolerance, if it had one, and that as a sentence without its end.
#[doc(hidden)]
pub fn tolerance_verdict(report: &SampleReport) -> Option<(bool, String)> {
    let (tolerance, is_met) = (percent(report.tolerance?, 12), report.converged?);
    let verdict = if is_met { "met: every" } else { "NOT met: not every" };
    Some((is_met, format!("Tolerance {verdict} mean is known to {tolerance} of its output's sd")))
}

/// The verdict of a run's gate, on one line.
#[doc(hidden)]
pub fn gate_verdict(gate: Gate, report: &SampleReport) -> String {
    if report.partial {
        return "Gate: FAIL  a partial run cannot pass --max-fail-rate".to_owned();
    }
    let limit = percent(gate.max_fail_rate, 12);
    // A bound that is close to the limit needs more digits to be told from it.
    let mut spellings = (3..12).map(|digits| percent(gate.upper_bound, digits));
    let bound = spellings.find(|bound| *bound != limit).unwrap_or(limit.clone());
    let (verdict, side) = if gate.passed { ("PASS", "within") } else { ("FAIL", "above") };
    format!(
        "Gate: {verdict}  {} of {} samples failed; the upper 95 % bound, {bound}, is {side} the limit of {limit}",
        grouped(report.bad_samples),
        grouped(report.samples),
    )
}
