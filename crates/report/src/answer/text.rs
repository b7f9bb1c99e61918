//! An answer as plain text.

use super::{Answer, Block};
use crate::digits::grouped;
use crate::page::{Cell, Style};

/// The most rows of one table.
const MAX_ROWS: usize = 40;

impl Answer {
    /// What the command prints.
    pub fn to_text(&self) -> String {
        let (mut text, mut was_line) = (format!("{}\n", self.verdict.1), false);
        for block in &self.blocks {
            let (lines, is_line) = match block {
                Block::Section(_) | Block::Figures(_) | Block::PageTable(..) => continue,
                Block::Table(_, rows) if rows.is_empty() => continue,
                Block::Table(head, rows) => (table(head, rows), false),
                Block::Heading(line) => (format!("{line}\n"), false),
                Block::Note(line) => (format!("{line}\n"), true),
                Block::Command(line) => (format!("  {line}\n"), true),
            };
            text.extend([if is_line && was_line { "" } else { "\n" }, &lines]);
            was_line = is_line;
        }
        text
    }
}

/// A column whose cells are all empty is left out.
fn table(head: &[String], all: &[Vec<Cell>]) -> String {
    let rows = &all[..all.len().min(MAX_ROWS)];
    let mut lines = vec![String::new(); 1 + rows.len()];
    for (at, title) in
        head.iter().enumerate().filter(|(at, _)| rows.iter().any(|row| !row[*at].1.is_empty()))
    {
        let cells = || [title].into_iter().chain(rows.iter().map(|row| &row[at].1));
        let width = cells().map(|cell| cell.chars().count()).max().unwrap_or(0);
        let is_number = rows.iter().any(|row| row[at].0 == Style::Number);
        for (line, cell) in lines.iter_mut().zip(cells()) {
            *line +=
                &if is_number { format!("  {cell:>width$}") } else { format!("  {cell:width$}") };
        }
    }
    if all.len() > rows.len() {
        lines.push(format!(
            "  … and {} more, which --format json lists",
            grouped((all.len() - rows.len()) as u64)
        ));
    }
    lines.iter().map(|line| format!("{}\n", line.trim_end())).collect()
}
