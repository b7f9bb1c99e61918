//! The text form of a sampled datetime: its places as dates, and its spread as a duration.

use std::io::{self, Write};

use gcl_api::{Clock, NumberSummary, SampleReport};
use gcl_report::digits::{percent, sd_error, shortest_error, span};

use super::text::bars;

pub fn write(
    out: &mut impl Write,
    clock: &Clock,
    summary: &NumberSummary,
    report: &SampleReport,
) -> io::Result<()> {
    // The logarithm of no error is infinite, which asks for every decimal.
    let date = |seconds: f64, error: f64| clock.at(seconds, (-error.log10()).ceil() as u32);
    let observed = |seconds: f64, error: f64| date(seconds, error.max(summary.sd * 1e-3));
    let (min, max, error) = (summary.min.value, summary.max.value, summary.mean_error);
    if min == max {
        return writeln!(out, "  always    {}", date(min, 0.0));
    }
    writeln!(
        out,
        "  mean      {} ± {} (standard error)",
        date(summary.mean, error),
        span(error, error)
    )?;
    writeln!(out, "  sd        {}", span(summary.sd, sd_error(summary)))?;
    writeln!(out, "  min       {}  (sample {})", observed(min, error), summary.min.sample)?;
    let quantiles = summary.quantiles.iter().zip(&summary.quantile_errors);
    for (&p, (&quantile, &error)) in report.quantiles.iter().zip(quantiles) {
        writeln!(out, "  {:<9} {}", percent(p, 12), observed(quantile, error))?;
    }
    writeln!(out, "  max       {}  (sample {})", observed(max, error), summary.max.sample)?;
    if let Some((coverage, ends)) = report.coverage.zip(summary.shortest) {
        let [low, high] = ends.map(|end| observed(end, shortest_error(summary)));
        writeln!(out, "  shortest {} interval: {low} to {high}", percent(coverage, 12))?;
    }
    let Some(histogram) = &summary.histogram else { return Ok(()) };
    let [low, high] = [histogram.low, histogram.high].map(|end| date(end, summary.sd / 10.0));
    writeln!(out, "  {low} ▕{}▏ {high}", bars(histogram))
}
