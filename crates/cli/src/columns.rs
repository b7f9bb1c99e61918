//! Text in aligned columns, two spaces in and two spaces apart.

use std::io::{self, Write};

/// A longer cell widens its column no further.
const MAX_WIDTH: usize = 60;

pub fn column_width<'a>(cells: impl Iterator<Item = &'a String>) -> usize {
    cells.map(|cell| cell.chars().count()).max().unwrap_or(0).min(MAX_WIDTH)
}

/// Writes each name with its text.
pub fn write_pairs(out: &mut impl Write, pairs: &[(String, String)]) -> io::Result<()> {
    let width = column_width(pairs.iter().map(|pair| &pair.0));
    pairs.iter().try_for_each(|(name, text)| writeln!(out, "  {name:width$}  {text}"))
}

/// Writes rows, which may differ in length. No line ends in a space.
pub fn write_rows(out: &mut impl Write, rows: &[Vec<String>]) -> io::Result<()> {
    for row in rows {
        let padded = row.iter().enumerate().map(|(at, cell)| {
            let width = column_width(rows.iter().filter_map(|row| row.get(at)));
            format!("  {cell:width$}")
        });
        writeln!(out, "{}", padded.collect::<String>().trim_end())?;
    }
    Ok(())
}
