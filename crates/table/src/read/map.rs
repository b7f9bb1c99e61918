//! A two-way map: one input down the side, one along the top, and a value where they meet.
//!
//! The top is the first row with two numbers. Every later row with a number belongs to the body, so
//! that a second map, a total or a stray figure is refused and not misread.

use super::grid::Grid;
use super::{Cell, CellReader, Wanted, quoted, split_unit};

/// A map in a sheet.
pub struct Map {
    grid: Grid,
    /// The positions in the grid of the top row and of the rows below it.
    top: usize,
    body: Vec<usize>,
    /// The positions of the side column and of the last one.
    side: usize,
    last: usize,
}

/// One of the three parts of a [`Map`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MapPart {
    Side,
    Top,
    Body,
}

impl Map {
    pub fn find(grid: Grid) -> Result<Map, String> {
        let cells = &grid;
        let numbers =
            |row: usize| (0..cells.width(row)).filter(move |&at| cells.is_figure(row, at));
        let filled = |row: usize| {
            (0..cells.width(row)).filter(move |&at| cells.cell(row, at) != Cell::Empty)
        };
        let shape = "a map has numbers along its top row, and down its side below an empty or \
                     labelled corner";
        let top = (0..grid.rows()).find(|&row| numbers(row).nth(1).is_some()).ok_or(shape)?;
        let end =
            (top + 1..grid.rows()).rfind(|&row| numbers(row).next().is_some()).ok_or(shape)?;
        let body: Vec<_> = (top + 1..=end).filter(|&row| filled(row).next().is_some()).collect();
        let side = body.iter().filter_map(|&row| numbers(row).next()).min().ok_or(shape)?;
        let last = numbers(top).next_back().filter(|&last| last > side).ok_or(shape)?;

        let above = (0..top).rfind(|&row| filled(row).next().is_some());
        let header = above.filter(|&row| filled(row).count() > last - side);
        if let Some(header) = header.filter(|_| grid.is_figure(top, side)) {
            return Err(format!(
                "row {} looks like the header of a table; {shape}",
                grid.line(header)
            ));
        }
        for &row in &body {
            if let Some(at) = numbers(row).find(|&at| at > last) {
                let (line, column, top) = (grid.line(row), at + 1, grid.line(top));
                return Err(format!(
                    "row {line}, column {column}: there is no number above it in row {top}; {shape}"
                ));
            }
        }
        Ok(Map { grid, top, body, side, last })
    }

    /// The length of each axis of a part.
    pub fn shape(&self, part: MapPart) -> Vec<usize> {
        match part {
            MapPart::Side => vec![self.body.len()],
            MapPart::Top => vec![self.last - self.side],
            MapPart::Body => vec![self.body.len(), self.last - self.side],
        }
    }

    /// The cells of a part, row by row, each with the numbers of its row and its column.
    pub fn cells(&self, part: MapPart) -> impl Iterator<Item = ((u64, usize), Cell<'_>)> {
        let rows = if part == MapPart::Top { std::slice::from_ref(&self.top) } else { &self.body };
        let columns =
            if part == MapPart::Side { self.side..=self.side } else { self.side + 1..=self.last };
        rows.iter().flat_map(move |&row| {
            columns.clone().map(move |at| ((self.grid.line(row), at + 1), self.grid.cell(row, at)))
        })
    }

    /// The unit that a corner such as `speed [rpm] \ torque [N m]` gives a part, or the empty text.
    pub fn unit(&self, part: MapPart) -> &str {
        match (self.corner(), part) {
            (Some((side, _)), MapPart::Side) => split_unit(side.trim()).1,
            (Some((_, top)), MapPart::Top) => split_unit(top.trim()).1,
            _ => "",
        }
    }

    fn corner(&self) -> Option<(&str, &str)> {
        let Cell::Text(corner) = self.grid.cell(self.top, self.side) else { return None };
        corner.split_once('\\')
    }

    /// A title or label that seems to give a unit, without saying to which part it belongs.
    pub fn stray_unit(&self) -> Option<String> {
        let grid = &self.grid;
        let places = (0..grid.rows()).flat_map(|row| (0..grid.width(row)).map(move |at| (row, at)));
        let is_read = |place| place == (self.top, self.side) && self.corner().is_some();
        let mut texts = places.filter(|&place| !is_read(place)).filter_map(|(row, at)| {
            let Cell::Text(text) = grid.cell(row, at) else { return None };
            let has_unit =
                text.contains(['%', '‰']) || !matches!(split_unit(text).1, "" | "-" | "1");
            (has_unit && !grid.is_figure(row, at)).then_some(text)
        });
        texts.next().map(quoted)
    }

    /// A reader for its cells, whose numbers are in `unit`.
    pub fn reader(&self, wanted: Wanted, unit: &str) -> CellReader {
        CellReader::new(wanted, unit, self.grid.marks())
    }
}
