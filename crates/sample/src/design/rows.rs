//! Fills a column from a replicated design, a row at a time. A row is one point of every replicate,
//! so its lanes differ only in their keys and the compiler vectorises it. The width changes speed,
//! never a result.

use gcl_runtime::Width;

use super::REPLICATES;

/// One point of each replicate.
pub type Row = [f64; REPLICATES];

/// One input's uniforms in a replicated design.
pub trait Rows {
    /// Writes the points from `first` on. Must be `#[inline(always)]` to get wide instructions.
    fn write(&self, first: u64, rows: &mut [Row]);
}

/// Fills `column` with the uniforms of the samples from `first` on.
pub fn fill(source: &impl Rows, first: u64, column: &mut [f64]) {
    let (mut point, skip) = (first / REPLICATES as u64, first as usize % REPLICATES);
    let part = |point, skip: usize, out: &mut [f64]| {
        if !out.is_empty() {
            let mut row = [[0.0; REPLICATES]];
            write(source, point, &mut row);
            out.copy_from_slice(&row[0][skip..][..out.len()]);
        }
    };
    let (head, rest) = column.split_at_mut(((REPLICATES - skip) % REPLICATES).min(column.len()));
    part(point, skip, head);
    point += u64::from(skip > 0);
    let (rows, tail) = rest.as_chunks_mut();
    write(source, point, rows);
    part(point + rows.len() as u64, 0, tail);
}

fn write(source: &impl Rows, first: u64, rows: &mut [Row]) {
    Width::best().run(
        #[inline(always)]
        || source.write(first, rows),
    );
}
