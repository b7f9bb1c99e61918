//! Counts an output's values in bounded memory, for quantiles and histograms.
//!
//! A short run keeps every value. A long one looks at a pilot: an output that keeps taking new
//! values goes into [`bins`], and any other into a [`table`]. Each way, the counts depend only on
//! which values were added, never on their order or on how they were split between threads.

mod bins;
mod grid;
mod histogram;
mod shape;
mod table;

use std::ops::RangeInclusive;

use bins::Bins;
pub use grid::Ruler;
use grid::{FINEST, Grid, LEAST_SPREAD};
use shape::{Cell, Shape};
use table::Table;

use crate::wire::Wire;
use crate::{Kind, Plan, simd};

/// Runs of up to this many samples keep every value, and so have exact quantiles.
pub const KEPT_WHOLE: u64 = 10_000;

/// A pilot with at most this many values that occur only once promises few new ones.
const FEW_SINGLES: usize = 16;

/// A value that a pilot of binned values holds this often is counted apart, so that a quantile
/// which falls on it, such as a clamp's limit, is exact.
const ATOM_COUNT: usize = 3;

/// The most values that get a vector pass of their own over each chunk: in bins, and in a table.
const MAX_ATOMS: usize = 16;
const MAX_COMMON: usize = 8;

/// Up to this many outputs have the finest bins. Each doubling beyond halves their number.
const FINELY_COUNTED: usize = 1024;
const COARSEST: u32 = 5;

/// A cell of a table takes some thirty times the memory of a bin. In a wide run, tables therefore
/// have this much less resolution than bins.
const WIDE_TABLE_LOSS: u32 = 3;

/// How finely values are counted, each as the resolution of a [`Ruler`].
#[derive(Clone, Copy)]
pub struct Resolution {
    bins: u32,
    table: u32,
}

impl Resolution {
    /// That of each of the `counted` outputs of `plan`.
    pub fn of(plan: &Plan, counted: usize) -> Self {
        let halvings = counted.div_ceil(FINELY_COUNTED).next_power_of_two().ilog2();
        let bins = FINEST.saturating_sub(halvings).max(COARSEST);
        Self { bins, table: if plan.is_wide() { bins - WIDE_TABLE_LOSS } else { bins } }
    }
}

/// The memory that each of the `counted` outputs of `plan` usually stays within, on each thread.
pub fn bytes(plan: &Plan, counted: usize, samples: u64) -> usize {
    match samples <= plan.kept_whole() {
        true => 16 * samples as usize,
        false => 64 << Resolution::of(plan, counted).bins,
    }
}

#[derive(Clone)]
pub enum Distribution {
    Whole(Vec<f64>),
    /// `common` lists all the pilot's values if they are very few.
    Table {
        table: Table,
        common: Vec<f64>,
    },
    /// The `atoms` are counted in the bins too.
    Bins {
        bins: Bins,
        atoms: Vec<(f64, u64)>,
    },
}

impl Distribution {
    pub fn whole() -> Self {
        Self::Whole(Vec::new())
    }

    /// An empty distribution that suits values like those of `pilot`, which may have none.
    pub fn fitted(pilot: Vec<f64>, kind: Kind, resolution: Resolution) -> Self {
        let sorted = sorted(pilot);
        let mut runs: Vec<&[f64]> = sorted.chunk_by(|a, b| a == b).collect();
        let distinct: Vec<f64> = runs.iter().map(|run| run[0]).collect();
        let singles = runs.iter().filter(|run| run.len() == 1).count();
        runs.retain(|run| run.len() >= ATOM_COUNT);
        // Whole numbers need no atoms, since their bins round to them.
        if singles > FEW_SINGLES && (runs.len() <= MAX_ATOMS || kind != Kind::Float) {
            // Far outliers widen the mean distance, and a dominant value leaves the quartiles of the
            // distinct values too far apart. The lesser of the two is safe from both.
            let median = sorted[sorted.len() / 2];
            let mean_distance: f64 =
                sorted.iter().map(|x| (x - median).abs() / sorted.len() as f64).sum();
            let quartiles = distinct[distinct.len() * 3 / 4] - distinct[distinct.len() / 4];
            let spread = mean_distance.min(quartiles);
            if spread >= LEAST_SPREAD {
                runs.sort_by_key(|run| std::cmp::Reverse(run.len()));
                runs.retain(|run| kind == Kind::Float || run.len() > MAX_ATOMS);
                let atoms = runs.iter().take(MAX_ATOMS).map(|run| (run[0], 0)).collect();
                let grid = Grid::fitted(&distinct, median, spread, resolution.bins);
                return Self::Bins { bins: Bins::new(grid), atoms };
            }
        }
        let table = Table::new(distinct.len(), resolution.table);
        Self::Table {
            table,
            common: if distinct.len() <= MAX_COMMON { distinct } else { Vec::new() },
        }
    }

    /// Counts a chunk's values, of which `min` is the least and `max` the greatest.
    pub fn add(&mut self, values: &[f64], min: f64, max: f64) {
        match self {
            Self::Whole(all) => all.extend_from_slice(values),
            Self::Table { table, .. } if min == max => table.add(min, values.len() as u64),
            Self::Table { table, common } => {
                let mut counts = [0; MAX_COMMON];
                for (count, &value) in counts.iter_mut().zip(&*common) {
                    *count = simd::count_value(values, value);
                }
                if counts.iter().sum::<u64>() == values.len() as u64 {
                    common.iter().zip(counts).for_each(|(&value, count)| table.add(value, count));
                } else {
                    table.add_each(values);
                }
            }
            Self::Bins { bins, atoms } => {
                bins.add(values, min, max);
                for (value, count) in atoms {
                    *count += simd::count_value(values, *value);
                }
            }
        }
    }

    /// Adds the counts of a distribution that started as a copy of this one.
    pub fn merge(&mut self, other: Self) {
        match (self, other) {
            (Self::Whole(ours), Self::Whole(theirs)) => ours.extend(theirs),
            (Self::Table { table: ours, .. }, Self::Table { table: theirs, .. }) => {
                ours.merge(theirs)
            }
            (Self::Bins { bins, atoms }, Self::Bins { bins: their_bins, atoms: their_atoms }) => {
                bins.merge(their_bins);
                atoms.iter_mut().zip(their_atoms).for_each(|(ours, theirs)| ours.1 += theirs.1);
            }
            (Self::Whole(_) | Self::Table { .. } | Self::Bins { .. }, _) => {
                unreachable!("one pilot serves a whole run")
            }
        }
    }

    /// Whether this could be the distribution of `count` values within `range`.
    pub fn is_sound(&self, count: u64, range: RangeInclusive<f64>) -> bool {
        match self {
            Self::Whole(all) => {
                all.len() as u64 == count && all.iter().all(|it| range.contains(it))
            }
            Self::Table { table, .. } => table.is_sound(count, range),
            Self::Bins { bins, atoms } => {
                atoms.len() <= MAX_ATOMS && bins.is_sound(count, range, atoms)
            }
        }
    }

    /// Whether both count their values in the same way, so that they can be merged.
    pub fn is_like(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Whole(_), Self::Whole(_)) => true,
            (Self::Table { table: ours, .. }, Self::Table { table, .. }) => ours.bits == table.bits,
            (Self::Bins { bins, atoms }, Self::Bins { bins: their_bins, atoms: their_atoms }) => {
                let mut grids = [Vec::new(), Vec::new()];
                [bins, their_bins].iter().zip(&mut grids).for_each(|(it, out)| it.put_grid(out));
                grids[0] == grids[1]
                    && atoms.iter().map(|it| it.0).eq(their_atoms.iter().map(|it| it.0))
            }
            (Self::Whole(_) | Self::Table { .. } | Self::Bins { .. }, _) => false,
        }
    }

    /// The shape of the values, of which there must be some, from `min` to `max`.
    pub fn finish(self, kind: Kind, min: f64, max: f64) -> Shape {
        let cells = match self {
            Self::Whole(all) => {
                sorted(all).into_iter().map(|value| Cell::point(value, 1)).collect()
            }
            Self::Table { table, .. } => table.cells(),
            Self::Bins { bins, atoms } => bins.cells(atoms, min, max),
        };
        Shape::new(cells, kind, min + 0.0, max + 0.0)
    }
}

impl Wire for Distribution {
    fn put(&self, out: &mut Vec<u8>) {
        match self {
            Self::Whole(all) => {
                out.push(0);
                sorted(all.clone()).put(out);
            }
            Self::Table { table, .. } => {
                out.push(3);
                table.bits.put(out);
                table.put(out);
            }
            Self::Bins { bins, atoms } => {
                out.push(4);
                bins.put(out);
                atoms.put(out);
            }
        }
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        let table = |table| Self::Table { table, common: Vec::new() };
        Some(match bytes.split_off_first()? {
            0 => Self::Whole(Wire::take(bytes)?),
            // These two are those of format 1.
            1 => table(Table::take(FINEST, bytes)?),
            2 => {
                let bins = Bins::take_counts(vec![Wire::take(bytes)?], bytes)?;
                Self::Bins { bins, atoms: Wire::take(bytes)? }
            }
            3 => table(Table::take(Wire::take(bytes)?, bytes)?),
            4 => Self::Bins { bins: Bins::take(bytes)?, atoms: Wire::take(bytes)? },
            _ => return None,
        })
    }
}

/// Sorts values, with both zeros as one.
fn sorted(mut values: Vec<f64>) -> Vec<f64> {
    values.iter_mut().for_each(|value| *value += 0.0);
    values.sort_unstable_by(f64::total_cmp);
    values
}
