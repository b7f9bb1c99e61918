//! What a page says of all the rows of a sweep or a table of cases, in bounded memory.

use gcl_api::Chunk;
use gcl_api::export::{Cells, Column, Field};

use super::Series;

/// The most rows that are kept whole, of those that pass and of those that do not, and the most columns.
pub const MAX_LISTED: usize = 50;
const MAX_KINDS: usize = 100;
/// The most inputs that name a row.
const MAX_NAMED: usize = 8;

/// It is shown every row, in order.
#[derive(Debug, Default)]
pub struct Census {
    pub(super) fields: Vec<Field>,
    pub(super) inputs: usize,
    pub(super) rows: u64,
    pub(super) passing: u64,
    pub(super) outputs: Vec<Range>,
    pub(super) assertions: Vec<Verdicts>,
    pub(super) errors: Vec<ErrorKind>,
    /// The errors beyond [`MAX_KINDS`] kinds.
    pub(super) other_errors: u64,
    /// The first rows that fail and the first that pass, each with its number.
    pub(super) listed: [Vec<(u64, Vec<String>)>; 2],
}

/// One row, and the value of one output there.
#[derive(Clone, Debug)]
pub(super) struct Spot {
    pub row: u64,
    pub place: String,
    pub number: f64,
    pub text: String,
    pub passes: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Range {
    /// The least and the greatest of all rows, and then of those that pass.
    pub ends: [Option<Spot>; 4],
    /// For each label, whether it occurs.
    pub labels: Vec<bool>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Verdicts {
    pub failed: u64,
    pub checked: u64,
    pub first: Option<Spot>,
}

#[derive(Debug)]
pub(super) struct ErrorKind {
    /// The message without its numbers.
    pattern: String,
    pub message: String,
    pub count: u64,
    pub first: Spot,
}

impl Census {
    /// Takes in the next rows.
    pub fn add(&mut self, chunk: Chunk<'_>) {
        self.add_columns(chunk.fields, chunk.columns, chunk.inputs, chunk.assertions);
    }

    pub(crate) fn add_columns(
        &mut self,
        fields: &[Field],
        columns: &[Column],
        inputs: usize,
        assertions: usize,
    ) {
        let all = Series::all(fields, columns);
        let (error, results) = all[inputs..].split_last().expect("the last column is the error");
        let (outputs, verdicts) = results.split_at(results.len() - assertions);
        let Cells::Text(errors) = &error.column.cells else { unreachable!("an error is text") };
        if self.fields.is_empty() {
            (self.fields, self.inputs) = (fields.to_vec(), inputs);
            (self.outputs, self.assertions) =
                (vec![Range::default(); outputs.len()], vec![Verdicts::default(); assertions]);
        }
        let (first, rows) = (self.rows, 0..errors.len());
        let holds =
            |row| !error.is_present(row) && verdicts.iter().all(|it| it.number(row) == Some(1.0));
        let passes = Vec::from_iter(rows.clone().map(holds));
        let spot = |series: &Series<'_>, row: usize| {
            let place = super::place(all[..inputs.min(MAX_NAMED)].iter(), row);
            let number = series.number(row).unwrap_or_default();
            Spot {
                row: first + row as u64,
                place,
                number,
                text: series.text(row),
                passes: passes[row],
            }
        };

        for (range, output) in self.outputs.iter_mut().zip(outputs) {
            let numbers = rows.clone().filter_map(|row| Some((row, output.number(row)?)));
            if output.dimension().is_discrete() {
                for (_, label) in numbers {
                    range.labels.resize(range.labels.len().max(label as usize + 1), false);
                    range.labels[label as usize] = true;
                }
                continue;
            }
            for (at, end) in range.ends.iter_mut().enumerate() {
                let sign = if at % 2 == 0 { 1.0 } else { -1.0 };
                let best = numbers
                    .clone()
                    .filter(|it| at < 2 || passes[it.0])
                    .min_by(|a, b| (sign * a.1).total_cmp(&(sign * b.1)));
                if let Some((row, _)) = best
                    .filter(|best| end.as_ref().is_none_or(|end| sign * best.1 < sign * end.number))
                {
                    *end = Some(spot(output, row));
                }
            }
        }
        for (own, assertion) in self.assertions.iter_mut().zip(verdicts) {
            let mut failing = rows.clone().filter(|&row| assertion.number(row) == Some(0.0));
            own.checked += rows.clone().filter(|&row| assertion.is_present(row)).count() as u64;
            own.failed += failing.clone().count() as u64;
            own.first = own.first.take().or_else(|| failing.next().map(|row| spot(assertion, row)));
        }
        for row in rows.clone() {
            for message in errors[row].split("; ").filter(|message| !message.is_empty()) {
                let (name, cause) = message.split_once(": ").unwrap_or(("", message));
                let pattern = name.to_owned()
                    + &cause.replace(|it: char| it.is_ascii_digit() || ".-e".contains(it), "");
                let is_full = self.errors.len() == MAX_KINDS;
                match self.errors.iter_mut().find(|kind| kind.pattern == pattern) {
                    Some(kind) => kind.count += 1,
                    None if is_full => self.other_errors += 1,
                    None => self.errors.push(ErrorKind {
                        pattern,
                        message: message.to_owned(),
                        count: 1,
                        first: spot(error, row),
                    }),
                }
            }
            let listed = &mut self.listed[usize::from(passes[row])];
            if listed.len() < MAX_LISTED && all.len() <= MAX_LISTED {
                listed.push((
                    first + row as u64,
                    all.iter().map(|series| series.text(row)).collect(),
                ));
            }
        }
        self.passing += passes.iter().filter(|&&passes| passes).count() as u64;
        self.rows += rows.len() as u64;
    }

    /// The rows that a chart should not lose, counted from 0, the most telling first.
    pub fn notable(&self) -> Vec<u64> {
        let failed = self
            .assertions
            .iter()
            .filter_map(|it| it.first.as_ref())
            .chain(self.errors.iter().map(|it| &it.first));
        let best = self.outputs.iter().take(2).flat_map(|range| range.ends[2..].iter().flatten());
        let further = self.listed[0].iter().take(8).map(|row| row.0);
        failed.chain(best).map(|spot| spot.row).chain(further).collect()
    }
}
