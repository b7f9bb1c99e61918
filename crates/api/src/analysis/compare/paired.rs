//! Samples two models side by side. A draw depends on the seed, the param's name and the sample's
//! number alone, so the pairs need no matching.

use gcl_model::surface::{Code, Probe, Shape, Surface};
use gcl_model::{Model, stack};
use gcl_runtime::parallel::in_parallel;
use gcl_sample::Draws;
use rustc_hash::FxHashMap;

use super::super::assertions_of;
use super::super::searched::Meter;
use super::{Comparison, Difference, Flips};
use crate::sample::{Setup, refused};
use crate::{Control, Error, Leaf, LeafKind, Outputs, SampleOptions, refuse};

/// With more numbers than this, only the nodes that no other uses are compared by default.
const USUAL_OUTPUTS: usize = 2000;
const MAX_OUTPUTS: usize = 100_000;
/// The samples are summed in this many parts, however many threads there are.
const PARTS: u64 = 16;

pub(super) struct Side {
    pub model: Model,
    /// `None` if it draws nothing.
    pub setup: Option<Setup>,
}

impl Side {
    pub fn new(model: &Model, options: &SampleOptions) -> Result<Side, Error> {
        let (model, mut options) = (model.with_laws(&options.vary)?, options.clone());
        // Every input is drawn, since any node may fail. One param stands for the outputs.
        let first =
            model.declared_params().first().map(|&param| model.graph()[param].qualified.clone());
        (options.all_inputs, options.outputs) = (true, Outputs::named(first));
        Ok(Side { setup: stack::deep(|| Setup::new(&model, &options))?, model })
    }

    fn compile(
        &self,
        outputs: &[Leaf],
        options: &SampleOptions,
    ) -> Result<(Code, Option<Draws>), Error> {
        let inputs = self.setup.as_ref().map_or(&[][..], Setup::params);
        let surface = Surface::new(
            &self.model,
            Shape { inputs, outputs, computes_all: true, ..Shape::default() },
        )?;
        let draws =
            self.setup.as_ref().map(|setup| Draws::new(&setup.plan, options.samples, options.seed));
        Ok((surface.values(options.engine, 512)?, draws.transpose().map_err(refused)?))
    }
}

/// The count, mean and sum of squared deviations of some differences, and how many are positive.
#[derive(Clone, Copy, Default)]
struct Moments(u64, f64, f64, u64);

impl Moments {
    fn of(differences: impl Iterator<Item = f64> + Clone) -> Moments {
        let Some(first) = differences.clone().next() else { return Moments::default() };
        let count = differences.clone().count();
        let mean = first + differences.clone().map(|it| it - first).sum::<f64>() / count as f64;
        let squares = differences.clone().map(|it| (it - mean) * (it - mean)).sum();
        Moments(count as u64, mean, squares, differences.filter(|&it| it > 0.0).count() as u64)
    }

    fn add(&mut self, other: Moments) {
        let (share, step) = (other.0 as f64 / (self.0 + other.0).max(1) as f64, other.1 - self.1);
        let squares = self.2 + other.2 + step * share * step * self.0 as f64;
        *self = Moments(self.0 + other.0, self.1 + step * share, squares, self.3 + other.3);
    }
}

#[derive(Clone)]
struct Sums {
    samples: u64,
    outputs: Vec<Moments>,
    /// For each assertion and then for errors, the samples that fail in neither, the old, the new or both.
    verdicts: Vec<[u64; 4]>,
}

impl Sums {
    fn read(&mut self, probes: &[Probe; 2], count: usize, columns: &mut [Vec<f64>; 2]) {
        let (outputs, assertions) = (self.outputs.len(), self.verdicts.len() - 1);
        for result in 0..=outputs + assertions {
            for (probe, column) in probes.iter().zip(&mut *columns) {
                if result < outputs + assertions {
                    probe.read(result, column);
                } else {
                    column.fill(1.0);
                    probe.failed_lanes().for_each(|lane| column[lane] = 0.0);
                }
            }
            let pairs = columns[0][..count].iter().zip(&columns[1]);
            match result.checked_sub(outputs) {
                None => self.outputs[result]
                    .add(Moments::of(pairs.map(|(old, new)| new - old).filter(|it| !it.is_nan()))),
                Some(at) => pairs.for_each(|(&old, &new)| {
                    self.verdicts[at][usize::from(old != 1.0) + 2 * usize::from(new != 1.0)] += 1
                }),
            }
        }
        self.samples += count as u64;
    }

    fn add(mut self, other: Sums) -> Sums {
        self.outputs.iter_mut().zip(other.outputs).for_each(|(own, other)| own.add(other));
        self.verdicts
            .as_flattened_mut()
            .iter_mut()
            .zip(other.verdicts.as_flattened())
            .for_each(|(own, other)| *own += other);
        Sums { samples: self.samples + other.samples, ..self }
    }
}

/// The leaves that both sides have under one name and in one dimension.
fn shared(
    sides: &[Side; 2],
    list: impl Fn(&Model) -> Result<Vec<Leaf>, Error>,
) -> Result<[Vec<Leaf>; 2], Error> {
    let mut old = FxHashMap::from_iter(
        list(&sides[0].model)?.into_iter().map(|leaf| (leaf.name.clone(), leaf)),
    );
    let pairs =
        list(&sides[1].model)?.into_iter().filter_map(|new| Some((old.remove(&new.name)?, new)));
    let (old, new) = pairs.filter(|(old, new)| old.unit.si_label() == new.unit.si_label()).unzip();
    Ok([old, new])
}

pub(super) fn sample(
    sides: &[Side; 2],
    options: &SampleOptions,
    control: Control<'_>,
    found: &mut Comparison,
) -> Result<(), Error> {
    if sides.iter().all(|side| side.setup.is_none()) {
        return Ok(());
    }
    let numbers = |outputs: &Outputs| {
        let is_number = |leaf: &Leaf| matches!(leaf.kind, LeafKind::Quantity | LeafKind::Int);
        shared(sides, |model| Ok(model.outputs(outputs)?.into_iter().filter(is_number).collect()))
    };
    let is_default = options.outputs == Outputs::Default;
    let mut outputs = numbers(if is_default { &Outputs::All } else { &options.outputs })?;
    if is_default && outputs[0].len() > USUAL_OUTPUTS {
        found.notes.push(
            "Only the nodes that no other uses are sampled; --output chooses others.".to_owned(),
        );
        outputs = numbers(&Outputs::Default)?;
    }
    if outputs[0].len() > MAX_OUTPUTS {
        return refuse(format!("there are over {MAX_OUTPUTS} outputs; choose fewer with --output"));
    }
    let assertions = shared(sides, assertions_of)?;
    let compile =
        |at: usize| sides[at].compile(&[&outputs[at][..], &assertions[at]].concat(), options);
    let (codes, meter) = ([compile(0)?, compile(1)?], Meter::new(control));
    let threads = codes[0].0.threads(options.threads)?.min(codes[1].0.threads(options.threads)?);
    let none = Sums {
        samples: 0,
        outputs: vec![Moments::default(); outputs[0].len()],
        verdicts: vec![[0; 4]; assertions[0].len() + 1],
    };
    let parts = in_parallel(
        (threads, PARTS as usize),
        || codes.each_ref().map(|code| code.0.probe()),
        |probes, part| {
            let [start, end] = [0, 1].map(|end| {
                (u128::from(options.samples) * (part + end) as u128 / u128::from(PARTS)) as u64
            });
            let (mut sums, lanes) = (none.clone(), probes[0].lanes().min(probes[1].lanes()));
            let mut columns = [vec![0.0; lanes], vec![0.0; lanes]];
            for first in (start..end).step_by(lanes).take_while(|_| !control.is_cancelled()) {
                let count = (end - first).min(lanes as u64) as usize;
                for (probe, (_, draws)) in probes.iter_mut().zip(&codes) {
                    let shape = (count, probe.lanes());
                    draws.iter().for_each(|draws| draws.fill(first, shape, probe.inputs()));
                    probe.run(count);
                }
                if !control.is_cancelled() {
                    sums.read(probes, count, &mut columns);
                    meter.add(count);
                }
            }
            sums
        },
    );
    let sums = parts.into_iter().fold(none, Sums::add);

    (found.samples, found.partial) = (sums.samples, sums.samples < options.samples);
    let [_, outputs] = outputs;
    let differences = outputs.into_iter().zip(sums.outputs).map(
        |(leaf, Moments(count, mean, squares, greater))| {
            let mean = if count > 0 { mean } else { f64::NAN };
            let sd = (squares / count.saturating_sub(1) as f64).sqrt();
            Difference {
                name: leaf.name,
                unit: leaf.unit,
                count,
                mean,
                sd,
                mean_error: sd / (count as f64).sqrt(),
                greater,
            }
        },
    );
    found.outputs = differences.collect();
    let names = assertions[1].iter().map(|leaf| &*leaf.name).chain(["(a node fails)"]);
    let flips = names.zip(sums.verdicts).map(|(name, [_, old, new, both])| Flips {
        name: name.to_owned(),
        failed: [old + both, new + both],
        newly_failed: new,
        newly_passed: old,
    });
    found.assertions = flips.collect();
    found.errors = found.assertions.pop().filter(|errors| errors.failed != [0, 0]);
    found.notes.extend(sides[1].setup.iter().flat_map(|setup| setup.labels.notes.clone()));
    Ok(())
}
