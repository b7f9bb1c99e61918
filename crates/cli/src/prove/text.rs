//! A proof as text: what it covers, the verdicts, the ranges and what to do next.

use std::collections::HashSet;
use std::io::{self, Write};

use gcl_api::{Counterexample, Held, Leaf, LeafRange, Outputs, Proof, Verdict};
use gcl_report::digits::grouped;

use crate::columns::{column_width, write_pairs};

/// The most lines for the parts of one declaration, unless it was asked for by name.
const MAX_PARTS: usize = 8;

pub fn write(
    out: &mut impl Write,
    proof: &Proof,
    outputs: &Outputs,
    command: impl Fn(&Counterexample) -> String,
) -> io::Result<()> {
    if proof.inputs.is_empty() {
        writeln!(out, "No param has a range, so this covers a single point.\n")?;
    }
    table(out, "For all of:", proof.inputs.iter().map(range_row), MAX_PARTS)?;
    table(out, "Not varied:", proof.held.iter().map(held_row), MAX_PARTS)?;
    verdicts(out, proof, command)?;
    let most = if matches!(outputs, Outputs::Named(_)) { usize::MAX } else { MAX_PARTS };
    table(out, "Guaranteed ranges:", proof.ranges.iter().map(range_row), most)?;
    summary(out, proof)
}

fn range_row(range: &LeafRange) -> (&Leaf, String) {
    (&range.leaf, range.to_string())
}

fn held_row(held: &Held) -> (&Leaf, String) {
    let reason = held.reason.describe();
    (&held.leaf, held.value().map_or(reason.to_owned(), |value| format!("{value} ({reason})")))
}

fn table<'a>(
    out: &mut impl Write,
    title: &str,
    rows: impl Iterator<Item = (&'a Leaf, String)>,
    most: usize,
) -> io::Result<()> {
    let (rows, mut lines) = (Vec::from_iter(rows), Vec::new());
    for parts in rows.chunk_by(|a, b| a.0.declaration == b.0.declaration) {
        let line = |(leaf, text): &(&Leaf, String)| (leaf.name.clone(), text.clone());
        let (name, count) = (parts[0].0.declaration.to_string(), grouped(parts.len() as u64));
        if parts.len() <= most {
            lines.extend(parts.iter().map(line));
        } else if parts.iter().all(|part| part.1 == parts[0].1) {
            lines.push((name, format!("{}, for each of {count} parts", parts[0].1)));
        } else {
            lines.extend(parts[..most - 1].iter().map(line));
            lines.push(("…".to_owned(), format!("--format json has all {count} parts of {name}")));
        }
    }
    if lines.is_empty() {
        return Ok(());
    }
    writeln!(out, "{title}")?;
    write_pairs(out, &lines)?;
    writeln!(out)
}

fn verdicts(
    out: &mut impl Write,
    proof: &Proof,
    command: impl Fn(&Counterexample) -> String,
) -> io::Result<()> {
    if proof.claims.is_empty() {
        return Ok(());
    }
    writeln!(out, "Verdicts:")?;
    let width = column_width(proof.claims.iter().map(|claim| &claim.name));
    let mut shown = HashSet::new();
    for claim in &proof.claims {
        write!(out, "  {:width$}  ", claim.name)?;
        match &claim.verdict {
            Verdict::Proved => match claim.reservation() {
                Some(words) => writeln!(out, "proved {words}")?,
                None => writeln!(out, "proved")?,
            },
            Verdict::Undecided(reason) => writeln!(out, "UNDECIDED  {reason}")?,
            Verdict::Fails(found) => {
                writeln!(out, "FAILS  {}", found.message)?;
                if !found.affected.is_empty() {
                    writeln!(out, "    assumed by {}", found.affected.join(", "))?;
                }
                let command = command(found);
                if shown.insert(command.clone()) || !found.is_inherited {
                    writeln!(out, "    {command}")?;
                }
            }
        }
    }
    writeln!(out)
}

fn summary(out: &mut impl Write, proof: &Proof) -> io::Result<()> {
    let count =
        |status| proof.claims.iter().filter(|claim| claim.verdict.status() == status).count();
    let [proved, fails, undecided] = ["proved", "fails", "undecided"].map(count);
    let steps = grouped(proof.steps);
    writeln!(out, "{proved} proved, {fails} failing, {undecided} undecided, in {steps} steps.")?;
    if proof.claims.iter().any(|claim| claim.reservation().is_some()) {
        writeln!(
            out,
            "To cover an unbounded law, give its param both bounds; they truncate the law."
        )?;
    }
    if proof.partial {
        writeln!(out, "The search was interrupted. What it shows above is true all the same.")?;
    } else if undecided > 0 {
        let larger = proof.budget.saturating_mul(10).max(1_000_000);
        writeln!(
            out,
            "To decide more, try --budget {larger:e}, narrow the bounds, or pin params with --set.\n\
             A claim that holds with no margin to spare may stay undecided at any budget."
        )?;
    }
    Ok(())
}
