//! The text form of Sobol indices: a bar chart for each output, ranked by total index.

use std::io::{self, Write};

use gcl_api::{SensitivityReport, SobolIndex};

use super::text::column_width;
use crate::common::grouped;

/// The length of the bar of an index of 1.
const BAR: f64 = 30.0;
/// The most factors in one chart.
const MAX_FACTORS: usize = 30;

pub fn write(out: &mut impl Write, report: &SensitivityReport) -> io::Result<()> {
    let (output, summary) = (&report.output, &report.summary);
    match &summary.indices {
        Err(reason) => writeln!(out, "\nSensitivity of {output}: none, because {reason}")?,
        Ok(indices) => {
            writeln!(out, "\nSensitivity of {output} (Sobol indices with 95 % intervals):")?;
            write_chart(out, report.factors.iter().zip(indices).collect())?;
        }
    }
    if summary.left_out > 0 {
        writeln!(
            out,
            "  {} of {} base samples are left out, as an evaluation gave no value; indices describe only the rest",
            grouped(summary.left_out),
            grouped(summary.left_out + summary.count),
        )?;
    }
    Ok(())
}

fn write_chart(out: &mut impl Write, mut ranked: Vec<(&String, &SobolIndex)>) -> io::Result<()> {
    ranked.sort_by(|a, b| b.1.total.total_cmp(&a.1.total));
    let rest = ranked.split_off(ranked.len().min(MAX_FACTORS));
    let figures = |pick: fn(&SobolIndex) -> (f64, [f64; 2])| {
        ranked.iter().map(|factor| pick(factor.1)).map(figure).collect::<Vec<_>>()
    };
    let firsts = figures(|index| (index.first, index.first_interval));
    let totals = figures(|index| (index.total, index.total_interval));
    let (left, middle, right) = (
        column_width(ranked.iter().map(|factor| factor.0)),
        column_width(firsts.iter()),
        column_width(totals.iter()),
    );
    let mut row = |[name, first, total, bar]: [&str; 4]| {
        let line = format!("  {name:left$}  {first:middle$}  {total:right$}  {bar}");
        writeln!(out, "{}", line.trim_end())
    };
    row(["", "first order", "total", "█ alone  ░ with others"])?;
    for (((name, index), first), total) in ranked.iter().zip(&firsts).zip(&totals) {
        row([name, first, total, &bar(index)])?;
    }
    if !rest.is_empty() {
        writeln!(
            out,
            "  {} weaker factors are listed by --format json",
            grouped(rest.len() as u64)
        )?;
    }
    Ok(())
}

/// An index and its interval, to the first digit of the interval's half-width.
fn figure((index, [low, high]): (f64, [f64; 2])) -> String {
    let decimals = (2..4).find(|&it| (high - low) / 2.0 >= 0.1f64.powi(it)).unwrap_or(4);
    let scale = 10f64.powi(decimals);
    let show = |steps: f64| format!("{:.*}", decimals as usize, steps / scale + 0.0);
    // The ends are rounded outwards, so that the interval never looks tighter than it is.
    let (low, high) = ((low * scale).floor(), (high * scale).ceil());
    format!("{} ({} to {})", show((index * scale).round()), show(low), show(high))
}

fn bar(index: &SobolIndex) -> String {
    let length = |index: f64| (index.clamp(0.0, 1.0) * BAR).round() as usize;
    let total = length(index.total);
    let alone = length(index.first).min(total);
    "█".repeat(alone) + &"░".repeat(total - alone)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_index_has_the_digits_that_its_interval_supports() {
        assert_eq!(figure((0.3139, [0.2812, 0.3466])), "0.31 (0.28 to 0.35)");
        assert_eq!(figure((-0.0002, [-0.0031, 0.0027])), "0.000 (-0.004 to 0.003)");
        assert_eq!(figure((0.0, [0.0, 0.0])), "0.0000 (0.0000 to 0.0000)");
    }
}
