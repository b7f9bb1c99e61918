//! A surface as the function that `gcl-solve` searches.

use std::sync::{Arc, Mutex, PoisonError};

use gcl_model::surface::{Code, Probe, Surface};
use gcl_solve::{Function, Functions, Kind, Search, Variable};

use crate::function::Inputs;
use crate::{Control, Error, Study};

/// Makes a row for the solver from the results of the surface. It is linear but for flags, so it
/// serves for slopes too.
type Mapping<'a> = &'a (dyn Fn(&[f64], &mut [f64]) + Sync);

/// Counts evaluations on all threads, and reports them.
pub(super) struct Meter<'a> {
    pub control: Control<'a>,
    count: Mutex<u64>,
}

impl<'a> Meter<'a> {
    pub fn new(control: Control<'a>) -> Self {
        Meter { control, count: Mutex::new(0) }
    }

    pub fn add(&self, evaluations: usize) -> u64 {
        let mut count = self.count.lock().unwrap_or_else(PoisonError::into_inner);
        *count += evaluations as u64;
        self.control.tell(*count);
        *count
    }

    pub fn total(&self) -> u64 {
        self.add(0)
    }
}

/// A surface whose inputs are the variables, compiled for values and for slopes.
pub(super) struct Searched<'a> {
    surface: &'a Surface,
    variables: &'a [Variable],
    inputs: &'a Inputs,
    values: Code,
    slopes: Option<Code>,
    reals: usize,
    mapping: Mapping<'a>,
    pub meter: Meter<'a>,
}

impl<'a> Searched<'a> {
    pub fn new(
        surface: &'a Arc<Surface>,
        (variables, inputs): (&'a [Variable], &'a Inputs),
        mapping: Mapping<'a>,
        study: &Study,
        control: Control<'a>,
    ) -> Result<Self, Error> {
        let engine = study.sample.engine.unwrap_or_default();
        let reals = variables.iter().filter(|variable| variable.kind == Kind::Real).count();
        let slopes = (reals > 0).then(|| surface.slopes(engine, reals)).transpose()?;
        let (values, meter) = (surface.values(engine, 64)?, Meter::new(control));
        Ok(Searched { surface, variables, inputs, values, slopes, reals, mapping, meter })
    }

    /// Runs `work` with the settings of the search.
    pub fn search<T>(&self, study: &Study, work: impl FnOnce(Search<'_>) -> T) -> Result<T, Error> {
        let _modes = crate::StandardModes::enter();
        Ok(work(Search {
            variables: self.variables,
            cost: self.surface.cost(),
            seed: study.sample.seed.unwrap_or_default(),
            threads: self.slopes.as_ref().unwrap_or(&self.values).threads(study.sample.threads)?,
            is_cancelled: &|| self.meter.control.is_cancelled(),
        }))
    }

    /// The results of the surface at `x`, or why it fails there.
    pub fn results(&self, x: &[f64]) -> Result<Vec<f64>, String> {
        let (mut probe, mut results) = (self.values.probe(), vec![0.0; self.surface.results()]);
        self.load(&mut probe, x);
        if let Some(message) = probe.failures().iter().find_map(|it| self.values.message(&it.1)) {
            return Err(message);
        }
        results.chunks_mut(1).enumerate().for_each(|(result, value)| probe.read(result, value));
        Ok(results)
    }

    fn word(&self, number: usize, x: f64) -> u64 {
        if self.variables[number].kind == Kind::Real { x.to_bits() } else { x as i64 as u64 }
    }

    /// Evaluates as many `points` as fit the lanes.
    fn load(&self, probe: &mut Probe, points: &[f64]) {
        let size = self.variables.len();
        for (number, slots) in self.inputs.slots.iter().enumerate() {
            let values = points[number..].iter().step_by(size);
            probe
                .input(slots.word)
                .iter_mut()
                .zip(values)
                .for_each(|(word, &x)| *word = self.word(number, x));
        }
        probe.run(points.len() / size);
    }
}

impl Functions for Searched<'_> {
    fn function(&self) -> Box<dyn Function + '_> {
        let (values, slopes) = (self.values.probe(), self.slopes.as_ref().map(Code::probe));
        Box::new(Worker { searched: self, values, slopes, results: Vec::new() })
    }
}

struct Worker<'a> {
    searched: &'a Searched<'a>,
    values: Probe,
    slopes: Option<Probe>,
    results: Vec<f64>,
}

impl Function for Worker<'_> {
    fn values(&mut self, points: &[f64], rows: &mut [f64]) {
        let Searched { surface, variables, meter, .. } = self.searched;
        let (size, lanes, count) = (variables.len(), self.values.lanes(), surface.results());
        let width = rows.len() / (points.len() / size).max(1);
        if points.iter().any(|x| !x.is_finite()) {
            return rows.fill(f64::NAN);
        }
        for (points, rows) in points.chunks(lanes * size).zip(rows.chunks_mut(lanes * width.max(1)))
        {
            self.searched.load(&mut self.values, points);
            let used = points.len() / size;
            self.results.resize((used + 1) * count, 0.0);
            let (own, columns) = self.results.split_at_mut(count);
            columns
                .chunks_mut(used)
                .enumerate()
                .for_each(|(result, column)| self.values.read(result, column));
            for (lane, row) in rows.chunks_mut(width).enumerate() {
                own.iter_mut()
                    .zip(columns[lane..].iter().step_by(used))
                    .for_each(|(own, &x)| *own = x);
                match own.iter().any(|x| x.is_nan()) {
                    true => row.fill(f64::NAN),
                    false => (self.searched.mapping)(own, row),
                }
            }
            self.values
                .failed_lanes()
                .for_each(|lane| rows[lane * width..][..width].fill(f64::NAN));
        }
        meter.add(points.len() / size);
    }

    fn slopes(&mut self, point: &[f64], rows: &mut [f64]) {
        let Searched { surface, inputs, reals, meter, .. } = self.searched;
        let Some(probe) = &mut self.slopes else { return };
        let mut words = vec![0; surface.inputs()];
        for (number, slots) in inputs.slots.iter().enumerate() {
            words[slots.word] = self.searched.word(number, point[number]);
        }
        self.results.resize(reals * surface.results(), 0.0);
        probe.jacobian(&words, (&mut [], &mut self.results), |_, _| ());
        let pairs = self.results.chunks(surface.results()).zip(rows.chunks_mut(rows.len() / reals));
        pairs.for_each(|(results, row)| (self.searched.mapping)(results, row));
        meter.add(1);
    }
}
