//! Tells the totals and means at the foot of a table from its measurements.
//!
//! A row is a summary if it is labelled as one in a column whose other cells make that unlikely to
//! be a category, or if it has no label and holds the sum of the rows above.

use rustc_hash::FxHashSet;

use super::names::loose;
use super::whole::Table;
use super::{Cell, Rows, quoted, split_unit};

#[rustfmt::skip]
const TOTALS: &[&str] = &[
    "total", "totals", "grandtotal", "subtotal", "sum", "sums", "σ", "∑", "summe", "gesamt",
    "gesamtsumme", "gesamtergebnis", "insgesamt", "somme", "totalgénéral", "totale", "totaal", "suma",
    "summa", "合計", "合计", "总计", "итого",
];
#[rustfmt::skip]
const MEANS: &[&str] = &[
    "mean", "means", "average", "averages", "avg", "mittel", "mittelwert", "durchschnitt", "moyenne",
    "promedio", "gemiddelde", "平均",
];
#[rustfmt::skip]
const STATISTICS: &[&str] = &[
    "min", "max", "minimum", "maximum", "median", "count", "sd", "std", "stdev", "stddev",
    "standarddeviation", "variance", "all", "overall", "annual", "year",
];
/// The fewest values whose sum, in a table of one column, is unlikely to follow them by chance.
const TELLING_ROWS: usize = 4;

/// How surely a word names a summary, the surest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Word {
    Total,
    Mean,
    /// `Max` may also be the name of a load case.
    Statistic,
}

/// The number of rows that are measurements, and what to tell the user of the others.
pub(super) fn measurements(table: &Table) -> (usize, Vec<String>) {
    let (mut rows, mut notes) = (table.rows(), Vec::new());
    if let Some((at, count)) =
        (0..table.headers.len()).find_map(|at| Some((at, labelled(table, at)?)))
    {
        rows -= count;
        for (row, cells) in (rows..).zip(table.tail.range(table.tail.len() - count..)) {
            let (line, label) = (table.line(row), quoted(&cells[at]));
            notes.push(format!("row {line} is left out, since {label} marks it as a summary"));
        }
    } else if let Some(header) = summed(table) {
        let (line, holds) = (table.line(rows - 1), format!("holds the sum of column `{header}`"));
        if table.headers.len() == 1 && rows > TELLING_ROWS {
            notes.push(format!("row {line} {holds}, and is kept; remove it if it is a total"));
        } else if lacks_label(table) {
            rows -= 1;
            notes.push(format!("row {line} is left out, since it has no label and {holds}"));
        }
    }
    (rows, notes)
}

fn word(cell: &str) -> Option<Word> {
    let name = split_unit(cell.trim_end_matches([':', ' '])).0;
    let is_in = |words: &[&str], text: &str| {
        words.contains(&&*loose(text).replace(|letter: char| !letter.is_alphabetic(), ""))
    };
    // `Annual total` and `Total 2031` are totals too, but `sum_2` is a name.
    let has = |words| {
        is_in(words, name) && !name.contains(char::is_numeric)
            || name.contains(' ') && name.split(' ').any(|part| is_in(words, part))
    };
    let kinds = [(TOTALS, Word::Total), (MEANS, Word::Mean), (STATISTICS, Word::Statistic)];
    kinds.into_iter().find(|kind| has(kind.0)).map(|kind| kind.1)
}

/// How many of the last rows the column at `at` labels as summaries, if any.
fn labelled(table: &Table, at: usize) -> Option<usize> {
    let words: Vec<_> = table.tail.iter().rev().map_while(|row| word(&row[at])).collect();
    let rows =
        table.rows().checked_sub(words.len()).filter(|&rows| rows > 0 && !words.is_empty())?;
    // The tail starts at this row, which the head may have reached.
    let start = table.rows() - table.tail.len();
    let tail = table.tail.iter().take(rows - start).skip(table.head.len().saturating_sub(start));
    let above = table.head.iter().take(rows).chain(tail).map(|row| row[at].as_str());
    let above: Vec<_> = above.filter(|cell| !cell.is_empty()).collect();

    let last = |cell: &str| table.tail.iter().rev().take(words.len()).any(|row| row[at] == cell);
    if words.len() == table.tail.len() || above.iter().any(|cell| last(cell)) {
        return None;
    }
    let is_figure =
        |cell: &&str| cell.trim_start_matches(['-', '+', '.']).starts_with(char::is_numeric);
    let is_first_column = at == 0;
    let least_sure = if above.iter().all(is_figure) && (!above.is_empty() || is_first_column) {
        Word::Statistic
    } else if above.is_empty() {
        // This may be a column of remarks.
        Word::Total
    } else if above.iter().collect::<FxHashSet<_>>().len() == above.len() {
        Word::Mean
    } else {
        Word::Total
    };
    // A remark such as `total loss` is no label, unless it stands where the names of rows do.
    let is_label = |row: usize| {
        let cell = &table.tail[table.tail.len() - 1 - row][at];
        is_first_column || least_sure == Word::Statistic || !split_unit(cell).0.contains(' ')
    };
    // Once a summary has begun, whatever statistics follow belong to it.
    let first = (0..words.len()).rev().find(|&row| words[row] <= least_sure && is_label(row))?;
    Some(first + 1)
}

/// The header of a column whose last value is the sum of those above it.
fn summed(table: &Table) -> Option<&str> {
    let last = table.rows().checked_sub(1).filter(|&last| last >= 2)?;
    let is_sum = |stored: &Rows| {
        let (total, rounding) =
            number(table, stored.cell(last, 0)).filter(|total| total.0 != 0.0)?;
        let (mut sum, mut size) = (0.0, 0.0);
        for row in 0..last {
            let (value, _) = number(table, stored.cell(row, 0))?;
            (sum, size) = (sum + value, size + value.abs());
        }
        ((sum - total).abs() <= rounding.min(0.01 * total.abs()) + 1e-9 * size).then_some(())
    };
    let is_candidate = table.headers.len() == 1 || lacks_label(table);
    let found = table.kept.iter().find(|kept| is_candidate && is_sum(&kept.1).is_some())?;
    Some(&table.headers[found.0])
}

/// Whether the last row holds only numbers, and leaves empty a column that is otherwise filled.
fn lacks_label(table: &Table) -> bool {
    let mut rows = table.tail.iter().rev();
    let Some(last) = rows.next() else { return false };
    let is_filled = |at: usize| rows.clone().all(|row| !row[at].is_empty());
    last.iter().all(|cell| {
        cell.is_empty() || table.marks.read(cell).is_ok() || super::number::is_number(cell)
    }) && last.iter().enumerate().any(|(at, cell)| cell.is_empty() && is_filled(at))
}

/// The number in a cell whatever its unit, and half a step of its last digit.
fn number(table: &Table, cell: Cell<'_>) -> Option<(f64, f64)> {
    let text = match cell {
        Cell::Float(float) => return Some((float, 0.0)),
        Cell::Int(int) => return Some((int as f64, 0.0)),
        Cell::Text(text) if table.marks.quick(text).is_some() => text.into(),
        Cell::Text(text) => std::borrow::Cow::from(table.marks.read(text).ok()?.0),
        Cell::Empty | Cell::Bool(_) => return None,
    };
    let decimals = text.split_once('.').map_or(0, |halves| halves.1.len().min(20));
    Some((text.parse().ok()?, 0.5 / 10_f64.powi(decimals as i32)))
}
