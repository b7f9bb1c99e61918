//! The text form of Sobol indices: a bar chart for each output, ranked by total index.

use std::io::{self, Write};

use gcl_api::{SensitivityReport, SobolIndex};
use gcl_report::digits::{grouped, sobol};

use crate::columns::write_rows;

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
    if summary.left_out > 0 && summary.indices.is_ok() {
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
    let mut rows =
        vec![["", "first order", "total", "█ alone  ░ with others"].map(String::from).to_vec()];
    for (name, index) in ranked {
        let first = sobol((index.first, index.first_interval));
        let total = sobol((index.total, index.total_interval));
        rows.push(vec![name.clone(), first, total, bar(index)]);
    }
    write_rows(out, &rows)?;
    if !rest.is_empty() {
        writeln!(
            out,
            "  {} weaker factors are listed by --format json",
            grouped(rest.len() as u64)
        )?;
    }
    Ok(())
}

fn bar(index: &SobolIndex) -> String {
    let length = |index: f64| (index.clamp(0.0, 1.0) * BAR).round() as usize;
    let total = length(index.total);
    let alone = length(index.first).min(total);
    "█".repeat(alone) + &"░".repeat(total - alone)
}
