//! The text form of a sampled datetime: its places as dates, and its spread as a duration.

use std::io::{self, Write};

use gcl_api::{Clock, NumberSummary};

use super::digits::{rounded, trimmed};
use super::text::{bars, quantile_error};

pub fn write(
    out: &mut impl Write,
    clock: &Clock,
    summary: &NumberSummary,
    quantiles: &[f64],
) -> io::Result<()> {
    // The logarithm of no error is infinite, which asks for every decimal.
    let date = |seconds: f64, error: f64| clock.at(seconds, (-error.log10()).ceil() as u32);
    let observed = |seconds: f64, error: f64| date(seconds, error.max(summary.sd * 1e-3));
    let (min, max, error) = (summary.min.value, summary.max.value, summary.mean_error);
    if min == max {
        return writeln!(out, "  always    {}", date(min, 0.0));
    }
    writeln!(out, "  mean      {} ± {}", date(summary.mean, error), span(error, error))?;
    writeln!(out, "  sd        {}", span(summary.sd, error))?;
    writeln!(out, "  min       {}", observed(min, error))?;
    for (&p, &quantile) in quantiles.iter().zip(&summary.quantiles) {
        let name = format!("{} %", trimmed(p * 100.0, 12));
        writeln!(out, "  {name:<9} {}", observed(quantile, quantile_error(p, summary)))?;
    }
    writeln!(out, "  max       {}", observed(max, error))?;
    let Some(histogram) = &summary.histogram else { return Ok(()) };
    let [low, high] = [histogram.low, histogram.high].map(|end| date(end, summary.sd / 10.0));
    writeln!(out, "  {low} ▕{}▏ {high}", bars(histogram))
}

/// A duration, in the largest unit that it holds twice.
fn span(seconds: f64, error: f64) -> String {
    let (size, unit) = [(86_400.0, "day"), (3600.0, "hour"), (60.0, "min")]
        .into_iter()
        .find(|unit| seconds >= 2.0 * unit.0)
        .unwrap_or((1.0, "s"));
    format!("{} {unit}", rounded(seconds / size, error / size))
}
