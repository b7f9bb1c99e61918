//! Evaluates a fit's rows, and folds their residuals and slopes into a triangle.
//!
//! Plain nodes run with the rows as lanes. A trace is one evaluation for many rows, so it runs with
//! the directions as lanes.

use std::ops::Range;

use gcl_model::surface::{Code, Probe, Surface};
use gcl_runtime::parallel::in_parallel;
use gcl_solve::fit::Triangle;

use super::data::{Data, Match};
use crate::LeafKind;
use crate::analysis::searched::Meter;
use crate::function::Inputs;

/// The rows that are folded at once, whatever the lanes.
const BLOCK: usize = 512;
/// The rows of one job. Their triangles are merged in order, so threads cannot show in the result.
const CHUNK: usize = 64 * BLOCK;

pub(super) struct Rows<'a> {
    pub surface: &'a Surface,
    pub code: &'a Code,
    /// The free numbers, and then those that columns set.
    pub inputs: &'a Inputs,
    pub data: &'a Data<'a>,
    pub threads: usize,
    pub meter: &'a Meter<'a>,
}

/// For each match, the slopes by each free number and then the values, of some rows.
type Columns = Vec<Vec<f64>>;

impl Rows<'_> {
    /// The triangle at `x`, with each match's residuals times its weight. `None` if a row fails.
    pub fn linearise(&self, probe: &mut Probe, x: &[f64], weights: &[f64]) -> Option<Triangle> {
        let triangles = self.chunks(probe, |probe, rows| {
            let mut triangle = Triangle::new(x.len());
            self.blocks(probe, (x, x.len()), rows, |rows, columns| {
                for ((it, columns), &weight) in self.data.matches.iter().zip(columns).zip(weights) {
                    it.weigh(rows.clone(), weight, columns);
                    triangle.add(columns);
                }
            });
            triangle
        });
        self.meter.add(self.evaluations());
        let merged = triangles.into_iter().reduce(|mut all, part| {
            all.merge(&part);
            all
        });
        merged.filter(Triangle::is_finite)
    }

    /// For each match, its value in each row; NaN where it fails.
    pub fn fitted(&self, probe: &mut Probe, x: &[f64]) -> Vec<Vec<f64>> {
        let parts = self.chunks(probe, |probe, rows| {
            let mut fitted = vec![Vec::new(); self.data.matches.len()];
            self.blocks(probe, (x, 1), rows, |rows, columns| {
                fitted
                    .iter_mut()
                    .zip(columns)
                    .for_each(|(all, own)| all.extend_from_slice(&own[rows.len()..]));
            });
            fitted
        });
        (0..self.data.matches.len())
            .map(|at| Vec::from_iter(parts.iter().map(|part| &part[at][..])).concat())
            .collect()
    }

    /// The first row that fails at `x`, and why.
    pub fn failure(&self, probe: &mut Probe, x: &[f64]) -> Option<(usize, String)> {
        let mut first = None;
        self.blocks(probe, (x, x.len()), 0..self.data.rows, |rows, columns| {
            let is_lost = |at: usize| {
                self.data.matches.iter().zip(&*columns).any(|(it, own)| {
                    !it.measured[rows.start + at].is_nan()
                        && own[at..].iter().step_by(rows.len()).any(|x| x.is_nan())
                })
            };
            first = first.or_else(|| Some(rows.start + (0..rows.len()).position(is_lost)?));
        });
        let (row, mut cause) = (first?, None);
        let slopes = &mut vec![0.0; x.len() * self.surface.results()];
        probe.jacobian(&self.words(x, row), (&mut [], slopes), |_, failure| {
            cause = cause.take().or_else(|| self.code.message(failure))
        });
        Some((row, cause.unwrap_or_else(|| "a matched field does not exist".to_owned())))
    }

    /// How often one pass over the rows evaluates the model.
    pub fn evaluations(&self) -> usize {
        match self.data.has_traces() {
            true => 1 + (1..self.data.rows).filter(|&row| !self.is_as_before(row)).count(),
            false => self.data.rows,
        }
    }

    fn chunks<T: Send>(
        &self,
        probe: &mut Probe,
        job: impl Fn(&mut Probe, Range<usize>) -> T + Sync,
    ) -> Vec<T> {
        let rows = self.data.rows;
        if rows <= CHUNK || self.data.has_traces() {
            return vec![job(probe, 0..rows)];
        }
        in_parallel(
            (self.threads, rows.div_ceil(CHUNK)),
            || self.code.probe(),
            |probe, chunk| job(probe, chunk * CHUNK..rows.min((chunk + 1) * CHUNK)),
        )
    }

    /// Shows `visit` the columns of each block of `rows`, with the slopes by the first `free` of `x`.
    fn blocks(
        &self,
        probe: &mut Probe,
        (x, free): (&[f64], usize),
        rows: Range<usize>,
        mut visit: impl FnMut(Range<usize>, &mut Columns),
    ) {
        let (mut columns, mut trace) = (vec![Vec::new(); self.data.matches.len()], Vec::new());
        for (slots, x) in self.inputs.slots.iter().zip(x) {
            probe.input(slots.word).fill(x.to_bits());
        }
        for first in rows.clone().step_by(BLOCK) {
            let block = first..rows.end.min(first + BLOCK);
            columns.iter_mut().for_each(|own| own.resize((free + 1) * block.len(), 0.0));
            match self.data.has_traces() {
                true => self.by_points(probe, (x, free), block.clone(), &mut columns, &mut trace),
                false => self.by_lanes(probe, (x.len(), free), block.clone(), &mut columns),
            }
            visit(block, &mut columns);
        }
    }

    fn by_lanes(
        &self,
        probe: &mut Probe,
        (size, free): (usize, usize),
        rows: Range<usize>,
        columns: &mut Columns,
    ) {
        for offset in (0..rows.len()).step_by(probe.lanes()) {
            let count = probe.lanes().min(rows.len() - offset);
            self.each_column(size, |slot, is_float, numbers| {
                let pairs =
                    probe.input(slot).iter_mut().zip(&numbers[rows.start + offset..][..count]);
                match is_float {
                    true => pairs.for_each(|(word, x)| *word = x.to_bits()),
                    false => pairs.for_each(|(word, &x)| *word = x as i64 as u64),
                }
            });
            for direction in 0..free {
                probe.direct(direction);
                probe.run(count);
                for (it, own) in self.data.matches.iter().zip(&mut *columns) {
                    probe.read_slopes(it.first, &mut own[direction * rows.len() + offset..]);
                }
            }
            for (it, own) in self.data.matches.iter().zip(&mut *columns) {
                let values = &mut own[free * rows.len() + offset..];
                probe.read(it.first, values);
                probe.failed_lanes().for_each(|lane| values[lane] = f64::NAN);
            }
        }
    }

    /// `trace` keeps the slopes and then the values of the last evaluation.
    fn by_points(
        &self,
        probe: &mut Probe,
        (x, free): (&[f64], usize),
        rows: Range<usize>,
        columns: &mut Columns,
        trace: &mut Vec<f64>,
    ) {
        let results = self.surface.results();
        for row in rows.clone() {
            if trace.is_empty() || !self.is_as_before(row) {
                trace.resize((x.len() + 1) * results, 0.0);
                let (slopes, values) = trace.split_at_mut(x.len() * results);
                probe.jacobian(&self.words(x, row), (values, slopes), |_, _| ());
            }
            for (it, own) in self.data.matches.iter().zip(&mut *columns) {
                let place = it.places.as_ref().map_or(0.0, |places| places[row]);
                for (column, source) in (0..free).chain([x.len()]).enumerate() {
                    let near = &trace[source * results + it.first + place as usize..];
                    own[column * rows.len() + row - rows.start] = match place.fract() {
                        0.0 => near[0],
                        share => near[0] + share * (near[1] - near[0]),
                    };
                }
            }
        }
    }

    /// Shows `visit` each slot that a column sets, whether it is a float, and that column.
    fn each_column(&self, free: usize, mut visit: impl FnMut(usize, bool, &[f64])) {
        for ((leaf, [numbers, nanos]), slots) in
            self.data.inputs.iter().zip(&self.inputs.slots[free..])
        {
            visit(slots.word, leaf.kind == LeafKind::Quantity, numbers);
            slots.nanos.into_iter().for_each(|slot| visit(slot, false, nanos));
        }
    }

    fn words(&self, x: &[f64], row: usize) -> Vec<u64> {
        let mut words = vec![0; self.surface.inputs()];
        self.inputs.slots.iter().zip(x).for_each(|(slots, x)| words[slots.word] = x.to_bits());
        self.each_column(x.len(), |slot, is_float, numbers| {
            words[slot] =
                if is_float { numbers[row].to_bits() } else { numbers[row] as i64 as u64 };
        });
        words
    }

    fn is_as_before(&self, row: usize) -> bool {
        self.data
            .inputs
            .iter()
            .flat_map(|input| &input.1)
            .all(|numbers| numbers.get(row) == numbers.get(row - 1))
    }
}

impl Match<'_> {
    /// Turns the values among `columns` into residuals, and weights all. A row without a
    /// measurement becomes zeros.
    fn weigh(&self, rows: Range<usize>, weight: f64, columns: &mut [f64]) {
        let (count, measured) = (rows.len(), &self.measured[rows.clone()]);
        let values = columns.len() - count;
        columns[values..].iter_mut().zip(measured).for_each(|(value, measured)| *value -= measured);
        if let Some(uncertainties) = &self.uncertainties {
            for column in columns.chunks_mut(count) {
                column.iter_mut().zip(&uncertainties[rows.clone()]).for_each(|(x, u)| *x /= u);
            }
        } else if weight != 1.0 {
            columns.iter_mut().for_each(|x| *x *= weight);
        }
        if measured.iter().fold(false, |any, x| any | x.is_nan()) {
            for row in (0..count).filter(|&row| measured[row].is_nan()) {
                columns[row..].iter_mut().step_by(count).for_each(|x| *x = 0.0);
            }
        }
    }

    pub fn count(&self) -> usize {
        self.measured.iter().filter(|x| !x.is_nan()).count()
    }

    /// The root of the sum of the squares of what `term` gives for each row with a measurement.
    pub fn length(&self, term: impl Fn(usize, f64) -> f64) -> f64 {
        let rows = self.measured.iter().enumerate().filter(|row| !row.1.is_nan());
        rows.map(|(row, &measured)| term(row, measured)).map(|x| x * x).sum::<f64>().sqrt()
    }
}
