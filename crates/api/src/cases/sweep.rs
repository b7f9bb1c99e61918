//! Full grids. A row's inputs follow from its number alone, so no grid is ever held in memory.

use std::fmt;
use std::path::Path;

use super::axis::{self, Axis};
use super::evaluate::{Calculation, Faults};
use super::grid::{self, Grid};
use super::{Chunk, Over, RowOptions, RowSummary, Watcher, chunk_sizes};
use crate::export::{Cells, Column, Field};
use crate::{Error, refuse};
use gcl_model::engine::pipeline::{self, Job};
use gcl_model::leaf::set_cell;

/// The most rows of one sweep. Written out, they take upwards of ten gigabytes.
pub(super) const MAX_ROWS: u64 = 1_000_000_000;

/// A model compiled for a grid of inputs. The last axis changes from each row to the next.
pub struct Sweep {
    axes: Vec<Axis>,
    rows: u64,
    calculation: Calculation,
    options: RowOptions,
    files: Vec<std::path::PathBuf>,
}

impl crate::Model {
    /// Compiles the model for every combination of the values in `over`, at most 10^9.
    ///
    /// ```
    /// use gcl_api::export::Cells;
    /// use gcl_api::{LoadOptions, Model, RowOptions};
    ///
    /// let source = "param side: Length; node area: Area = @side * @side;";
    /// let model = Model::from_source("square.gcl", source, &LoadOptions::default())?;
    /// let sweep = model.sweep(&["side = 1.0 m .. 3.0 m : 3".parse()?], &RowOptions::default())?;
    /// assert_eq!(sweep.fields()[1].header(), "area [m^2]");
    ///
    /// let mut areas = Vec::new();
    /// sweep.run(|columns| {
    ///     if let Cells::Float(cells) = &columns[1].cells {
    ///         areas.extend_from_slice(cells);
    ///     }
    /// })?;
    /// assert_eq!(areas, [1.0, 4.0, 9.0]);
    /// # Ok::<(), gcl_api::Error>(())
    /// ```
    pub fn sweep(&self, over: &[Over], options: &RowOptions) -> Result<Sweep, Error> {
        let params = self.params()?;
        let (mut axes, mut rows) = (Vec::<Axis>::new(), 1u64);
        for over in over {
            let axis = axis::resolve(&self.0, &params, over)?;
            rows = rows.saturating_mul(axis.len);
            if rows > MAX_ROWS {
                return refuse(format!(
                    "with `{}` the grid has more than {MAX_ROWS} rows; use fewer points, or sample the model",
                    axis.leaf.name
                ));
            }
            axes.push(axis);
        }
        let leaves: Vec<_> = axes.iter().map(|axis| &axis.leaf).collect();
        let calculation = Calculation::new(&self.0, &leaves, options)?;
        Ok(Sweep {
            axes,
            rows,
            calculation,
            options: options.clone(),
            files: self.input_files(&[]),
        })
    }
}

impl Sweep {
    /// The number of points on each axis.
    pub fn shape(&self) -> Vec<u64> {
        self.axes.iter().map(|axis| axis.len).collect()
    }

    /// The columns of its rows: one for each axis, the outputs, the assertions and the error.
    pub fn fields(&self) -> Vec<Field> {
        self.axes.iter().map(Axis::field).chain(self.calculation.fields()).collect()
    }

    /// Evaluates the grid. `visit` gets the rows in order, some at a time, as a column for each of
    /// [`Sweep::fields`].
    pub fn run(&self, mut visit: impl FnMut(&[Column]) + Send) -> Result<RowSummary, Error> {
        self.drive(std::convert::identity, |columns| {
            visit(&columns);
            Ok(())
        })
    }

    /// Evaluates the grid and writes its rows to `path`, where `-` is standard output.
    pub fn run_to_file(&self, path: &Path) -> Result<RowSummary, Error> {
        self.run_watched(path, None)
    }

    /// The same, and shows `watcher` every row.
    #[doc(hidden)]
    pub fn run_watched(&self, path: &Path, mut watcher: Watcher<'_>) -> Result<RowSummary, Error> {
        crate::export::spare_inputs([path], &self.files)?;
        let (encoder, mut writer) = self.options.create(path, self.fields())?;
        writer.expect_rows(self.rows)?;
        let (fields, is_watched) = (&self.fields(), watcher.is_some());
        let (inputs, assertions) = (self.axes.len(), self.calculation.assertions());
        let prepare = |columns: Vec<_>| (encoder.encode(&columns), is_watched.then_some(columns));
        let summary = self.drive(prepare, |(encoded, columns)| {
            if let Some((watcher, columns)) = watcher.as_mut().zip(columns.as_ref()) {
                watcher(Chunk { fields, columns, inputs, assertions });
            }
            writer.write(encoded)
        })?;
        writer.finish().map(|()| summary)
    }

    /// Evaluates a part of the grid that is small enough to draw: at most 256 points on an axis,
    /// and 4,096 rows.
    #[doc(hidden)]
    pub fn grid(&self) -> Result<Grid, Error> {
        self.grid_through(&[])
    }

    /// The same, with as many as can be of the `wanted` rows, which are counted from 0.
    #[doc(hidden)]
    pub fn grid_through(&self, wanted: &[u64]) -> Result<Grid, Error> {
        let (shape, fields) = (self.shape(), self.fields());
        let kept = grid::thinned(&shape, fields.len());
        let rows: usize = kept.iter().product();
        let (mut stride, mut whole_stride) = (rows, self.rows);
        let column = |(axis, &kept): (&Axis, &usize)| {
            (stride, whole_stride) = (stride / kept, whole_stride / axis.len);
            let positions = grid::positions(
                kept,
                axis.len,
                wanted.iter().map(|row| row / whole_stride % axis.len),
            );
            let mut cells = axis.leaf.zeros(rows);
            (0..rows)
                .for_each(|row| set_cell(&mut cells, row, axis.at(positions[row / stride % kept])));
            Column::from(cells)
        };
        let mut columns = Vec::from_iter(self.axes.iter().zip(&kept).map(column));
        let inputs = Vec::from_iter(self.axes.iter().zip(&columns).map(in_si));
        let mut worker = self.calculation.worker();
        columns.extend(worker.evaluate(rows, &inputs, Faults::default(), |row| row as u64)?.0);
        Ok(Grid { shape, kept, fields, columns, assertions: self.calculation.assertions() })
    }

    /// `prepare` runs on any thread, and `deliver` in the order of the rows.
    fn drive<T>(
        &self,
        prepare: impl Fn(Vec<Column>) -> T + Sync,
        mut deliver: impl FnMut(T) -> Result<(), Error> + Send,
    ) -> Result<RowSummary, Error> {
        let (mut next, mut size) = (0, chunk_sizes(self.fields().len()));
        let source = || {
            let (first, count) = (next, (self.rows - next).min(size() as u64));
            next += count;
            let job = Job { chunk: (first, count as usize), is_large: next < self.rows };
            Ok((count > 0).then_some(job))
        };
        let worker = || {
            let (mut worker, prepare) = (self.calculation.worker(), &prepare);
            move |(first, count)| {
                let mut columns = self.points(first, count);
                let inputs = Vec::from_iter(self.axes.iter().zip(&columns).map(in_si));
                let number = |row| first + row as u64 + 1;
                let (results, part) = worker.evaluate(count, &inputs, Faults::default(), number)?;
                columns.extend(results);
                Ok((prepare(columns), part))
            }
        };
        let mut summary = RowSummary::default();
        pipeline::run(self.calculation.threads, source, worker, |result: Result<_, Error>| {
            let (prepared, part) = result?;
            summary.append(part);
            deliver(prepared)
        })?;
        Ok(summary)
    }

    /// The points of `count` rows, each in the unit of its axis.
    fn points(&self, first: u64, count: usize) -> Vec<Column> {
        let mut stride = self.rows;
        let column = |axis: &Axis| {
            stride /= axis.len;
            let (mut cells, mut row) = (axis.leaf.zeros(count), 0);
            while row < count {
                let number = first + row as u64;
                let value = axis.at(number / stride % axis.len);
                let end = count.min(row + (stride - number % stride) as usize);
                (row..end).for_each(|row| set_cell(&mut cells, row, value));
                row = end;
            }
            cells.into()
        };
        self.axes.iter().map(column).collect()
    }
}

fn in_si((axis, column): (&Axis, &Column)) -> Column {
    match &column.cells {
        Cells::Float(cells) => {
            Cells::Float(cells.iter().map(|&number| axis.conversion.apply(number)).collect()).into()
        }
        _ => column.clone(),
    }
}

impl fmt::Debug for Sweep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sweep").field("shape", &self.shape()).finish_non_exhaustive()
    }
}
