//! A sweep thinned to a size that can be drawn.

use crate::export::{Column, Field};

/// The most points on one axis, rows, and cells of a grid.
const MAX_POINTS: u64 = 256;
const MAX_ROWS: usize = 4096;
const MAX_CELLS: usize = 1 << 22;

/// Some rows of a [`Sweep`](crate::Sweep) that form a grid of their own, with the same bits.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Grid {
    /// The number of points on each axis of the sweep.
    pub shape: Vec<u64>,
    /// How many of them are kept. They are about evenly spread.
    pub kept: Vec<usize>,
    /// One for each axis, then the outputs, the assertions and the error.
    pub fields: Vec<Field>,
    /// One for each field. The last axis changes from each row to the next.
    pub columns: Vec<Column>,
    /// How many of the fields are assertions.
    pub assertions: usize,
}

/// How many points to keep on each axis. Axes grow in turn, so short ones stay whole.
pub(super) fn thinned(shape: &[u64], fields: usize) -> Vec<usize> {
    let most = (MAX_CELLS / fields).clamp(4, MAX_ROWS);
    let (mut kept, mut rows) = (vec![1; shape.len()], 1);
    for _ in 1..MAX_POINTS {
        for (kept, &len) in kept.iter_mut().zip(shape) {
            let grown = rows / *kept * (*kept + 1);
            if (*kept as u64) < len && grown <= most {
                (*kept, rows) = (*kept + 1, grown);
            }
        }
    }
    kept
}

/// `kept` positions on an axis of `len` points, evenly spread. Each of the `wanted` ones takes the
/// place of a neighbour, unless both are ends or are wanted too.
pub(super) fn positions(kept: usize, len: u64, wanted: impl Iterator<Item = u64>) -> Vec<u64> {
    let steps = (kept as u64 - 1).max(1);
    let mut positions =
        Vec::from_iter((0..kept as u64).map(|nth| (2 * nth * (len - 1) + steps) / (2 * steps)));
    let mut is_firm =
        Vec::from_iter((0..kept).map(|nth| kept > 2 && (nth == 0 || nth == kept - 1)));
    for position in wanted {
        let nearest = match positions.binary_search(&position) {
            Ok(at) => Some(at),
            Err(after) => (after.saturating_sub(1)..kept.min(after + 1))
                .filter(|&at| !is_firm[at])
                .min_by_key(|&at| positions[at].abs_diff(position)),
        };
        if let Some(at) = nearest {
            (positions[at], is_firm[at]) = (position, true);
        }
    }
    positions
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Model;
    use crate::export::Cells;

    #[test]
    fn short_axes_stay_whole_and_long_ones_share_the_rest() {
        assert_eq!(thinned(&[31, 50], 5), [31, 50]);
        assert_eq!(thinned(&[1_000_000_000], 5), [256]);
        assert_eq!(thinned(&[1000, 4, 1000], 5), [32, 4, 32]);
        assert_eq!(thinned(&[2; 20], 25), [&[2; 12][..], &[1; 8]].concat());
        assert_eq!(thinned(&[1000, 1000], 1 << 16), [8, 8]);
    }

    #[test]
    fn a_thinned_grid_keeps_its_ends_and_its_units() {
        let source = "param x: Length; param n: Int; node y: Length = @x * to_float(@n) -> mm;
            assert short = @y < 1.0 km;";
        let model = Model::from_source("m.gcl", source, &Default::default()).unwrap();
        let over = ["x = 0.0 km .. 510.0 km : 511", "n = 1, 2"].map(|axis| axis.parse().unwrap());
        let grid = model.sweep(&over, &Default::default()).unwrap().grid().unwrap();
        assert_eq!(
            (&grid.shape[..], &grid.kept[..], grid.assertions),
            (&[511, 2][..], &[256, 2][..], 1)
        );
        let rows = (0..256).flat_map(|i| [1.0, 2.0].map(|n| (2.0 * f64::from(i), n)));
        assert_eq!(
            grid.columns[0].cells,
            Cells::Float(rows.clone().map(|point| point.0).collect())
        );
        let Cells::Float(ys) = &grid.columns[2].cells else { panic!("a length is a float") };
        assert_eq!(ys.len(), 512);
        assert!(rows.zip(ys).all(|((x, n), y)| (x * n * 1e6 - y).abs() <= y * 1e-15));
    }
}
