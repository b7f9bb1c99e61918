//! First-order and total Sobol indices.
//!
//! A base sample is evaluated on matrix A, on matrix B, and for each factor on A with that factor's
//! inputs taken from B. With values `a`, `b` and `c`, the first-order index is the mean of
//! `(b - mean) (c - a)` (Saltelli 2010) and the total index that of `(c - a)^2 / 2` (Jansen), each
//! over the variance of `a` and `b` together. Only differences enter, so an offset cannot show.
//!
//! A base sample counts for an output only if all its evaluations give that output a value. That is
//! fair if each factor alone decides whether there is one, for then the factors stay independent.
//! Otherwise some samples are *torn*: they have values on A and B, but not on a mixture. More than
//! a very few of those leave no indices.
//!
//! Sums are kept for each of 16 independent replicates, and the intervals are their jackknife.

use crate::chunk::{CHUNK, Chunk};
use crate::design::REPLICATES;
use crate::law::Quantile;
use crate::mask::Mask;
use crate::mean::Extent;
use crate::moments::Scale;
use crate::replicates::Each;
use crate::student::StandardError;
use crate::tally::Tally;
use crate::{Dependence, Error, Kind, NoIndices, Plan, Sensitivity, SobolIndex, record, simd};

/// The most pairs of an output and a factor in one analysis.
const MAX_PAIRS: usize = 100_000;

/// The most by which torn samples may have moved an index.
const MAX_BIAS: f64 = 0.01;

/// An interval makes room for this many more samples that are as far apart as the extremes.
const UNSEEN_EXTREMES: f64 = 1.0;

/// The checked factors of a plan.
pub fn factors(plan: &Plan) -> Result<Vec<Vec<usize>>, Error> {
    let refuse = |reason| Err(Error::Factors(reason));
    let mut groups = plan.groups.clone();
    if groups.is_empty() {
        groups.extend((0..plan.inputs.len()).map(|input| vec![input]));
    }
    let mut owners = vec![None; plan.inputs.len()];
    for (factor, group) in groups.iter().enumerate() {
        for &input in group {
            let Some(owner) = owners.get_mut(input) else {
                return refuse(format!("a factor names input {input}, which the plan lacks"));
            };
            if owner.replace(factor).is_some() {
                return refuse(format!("`{}` is in two factors", plan.inputs[input].name));
            }
        }
    }
    for pair in plan.correlations.iter().filter(|pair| pair.rho != 0.0) {
        if let (Some(a), Some(b)) = (plan.inputs.get(pair.a), plan.inputs.get(pair.b))
            && owners[pair.a] != owners[pair.b]
            && [a, b]
                .iter()
                .all(|it| !Quantile::new(&it.law, it.bounds).is_ok_and(|law| law.is_constant()))
        {
            return refuse(format!(
                "Sobol indices need independent factors, but `{}` and `{}` are correlated",
                a.name, b.name
            ));
        }
    }
    if plan.outputs.len().saturating_mul(groups.len()) > MAX_PAIRS {
        return refuse(format!(
            "{} outputs and {} factors make more than {MAX_PAIRS} Sobol indices; choose fewer outputs",
            plan.outputs.len(),
            groups.len()
        ));
    }
    Ok(groups)
}

/// The sums behind one output's indices. Values are in units of `scale`, counted from `centre`.
#[derive(Clone, Default)]
pub struct Effects {
    scale: Scale,
    centre: f64,
    counts: Each,
    /// Of `a` and `b` together.
    sums: Each,
    squares: Each,
    factors: Vec<Effect>,
}

/// The sums of `c - a`, of `b (c - a)` and of `(c - a)^2`.
#[derive(Clone, Copy, Default)]
pub struct Effect {
    pub changes: Each,
    pub products: Each,
    pub squares: Each,
}

/// One thread's working columns.
pub struct Analysis<'a> {
    plan: &'a Plan,
    factors: usize,
    bases: Vec<Base>,
    mixed: Vec<f64>,
}

/// An output on matrices A and B, with zeros for the base samples that are left out.
#[derive(Clone, Default)]
struct Base {
    a: Vec<f64>,
    b: Vec<f64>,
    kept: Mask,
    /// How many have a value on both.
    paired: u64,
    magnitude: f64,
}

impl<'a> Analysis<'a> {
    pub fn new(plan: &'a Plan, factors: usize) -> Self {
        let column = vec![0.0; CHUNK];
        let base = Base { a: column.clone(), b: column.clone(), ..Base::default() };
        Self { plan, factors, bases: vec![base; plan.outputs.len()], mixed: column }
    }

    /// The sums of each output over a chunk, which has just been evaluated on matrix A. They are
    /// empty after an interruption.
    pub fn run(&mut self, chunk: &mut Chunk<'_>, tally: &mut Tally) -> Vec<Effects> {
        self.try_run(chunk, tally).unwrap_or_else(|| vec![Effects::default(); self.bases.len()])
    }

    fn try_run(&mut self, chunk: &mut Chunk<'_>, tally: &mut Tally) -> Option<Vec<Effects>> {
        for (base, output) in self.bases.iter_mut().zip(&self.plan.outputs) {
            base.kept = chunk.dense(output, &mut base.a);
        }
        chunk.evaluate_second().then_some(())?;
        for (base, output) in self.bases.iter_mut().zip(&self.plan.outputs) {
            base.kept = base.kept.common(chunk.dense(output, &mut base.b));
            base.magnitude = magnitude(&base.a).max(magnitude(&base.b));
            base.paired = base.kept.count();
        }
        // A late evaluation may rule out a base sample, or outgrow the scale. Starting again then
        // costs time, where keeping every factor's values would cost memory in every run.
        let (effects, settled) = self.pass(chunk)?;
        let effects = if settled { effects } else { self.pass(chunk)?.0 };
        for (output, base) in self.bases.iter().enumerate() {
            tally.add_torn(output, base.paired - base.kept.count());
        }
        Some(effects)
    }

    fn pass(&mut self, chunk: &mut Chunk<'_>) -> Option<(Vec<Effects>, bool)> {
        let mut all: Vec<Effects> = self.bases.iter_mut().map(Base::begin).collect();
        let mut settled = true;
        for factor in 0..self.factors {
            chunk.evaluate_mixed(factor).then_some(())?;
            for ((base, effects), output) in
                self.bases.iter_mut().zip(&mut all).zip(&self.plan.outputs)
            {
                let kept = base.kept.common(chunk.dense(output, &mut self.mixed));
                kept.zero_others(&mut self.mixed);
                base.magnitude = base.magnitude.max(magnitude(&self.mixed));
                settled &= kept == base.kept && Scale::of(base.magnitude) == effects.scale;
                base.kept = kept;
                let columns = [&base.a, &base.b, &self.mixed].map(|column| column.as_chunks().0);
                effects.factors.push(simd::effect(
                    columns,
                    effects.scale.inverse(),
                    effects.centre,
                ));
            }
        }
        Some((all, settled))
    }
}

fn magnitude(column: &[f64]) -> f64 {
    simd::magnitude(column.as_chunks().0)
}

impl Base {
    /// The sums that need no factor.
    fn begin(&mut self) -> Effects {
        self.kept.zero_others(&mut self.a);
        self.kept.zero_others(&mut self.b);
        let scale = Scale::of(self.magnitude);
        let factor = scale.inverse();
        let centre = self.kept.iter().next().map_or(0.0, |first| self.a[first] * factor);
        let mut effects = Effects { scale, centre, ..Effects::default() };
        if self.kept.is_full() {
            let columns = [&self.a, &self.b].map(|column| column.as_chunks().0);
            (effects.sums, effects.squares) = simd::spread(columns, factor, centre);
            effects.counts.fill((CHUNK / REPLICATES) as f64);
            return effects;
        }
        for i in self.kept.iter() {
            let (a, b) = (self.a[i] * factor - centre, self.b[i] * factor - centre);
            effects.counts[i % REPLICATES] += 1.0;
            effects.sums[i % REPLICATES] += a + b;
            effects.squares[i % REPLICATES] += a * a + b * b;
        }
        effects
    }
}

impl Effects {
    pub fn merge(&mut self, later: &mut Self) {
        if self.counts == Each::default() {
            return std::mem::swap(self, later);
        }
        if later.counts == Each::default() {
            return;
        }
        let scale = self.scale.max(later.scale);
        self.rescale(scale);
        later.rescale(scale);
        later.recentre(self.centre - later.centre);
        let add = |ours: &mut Each, theirs: &Each| {
            ours.iter_mut().zip(theirs).for_each(|(ours, theirs)| *ours += theirs);
        };
        add(&mut self.counts, &later.counts);
        add(&mut self.sums, &later.sums);
        add(&mut self.squares, &later.squares);
        for (ours, theirs) in self.factors.iter_mut().zip(&later.factors) {
            add(&mut ours.changes, &theirs.changes);
            add(&mut ours.products, &theirs.products);
            add(&mut ours.squares, &theirs.squares);
        }
    }

    /// Whether these could be the sums of at most `samples` base samples.
    pub fn is_sound(&self, factors: usize, samples: u64) -> bool {
        self.factors.len() == factors
            && self.counts.iter().all(|&count| count >= 0.0 && count.fract() == 0.0)
            && self.counts.iter().sum::<f64>() <= samples as f64
    }

    fn rescale(&mut self, scale: Scale) {
        if scale == self.scale {
            return;
        }
        let ratio = self.scale.ratio(scale);
        let once = |sums: Each| sums.map(|sum| sum * ratio);
        (self.scale, self.centre) = (scale, self.centre * ratio);
        (self.sums, self.squares) = (once(self.sums), once(once(self.squares)));
        for effect in &mut self.factors {
            effect.changes = once(effect.changes);
            effect.products = once(once(effect.products));
            effect.squares = once(once(effect.squares));
        }
    }

    /// Moves the centre up by `shift`.
    fn recentre(&mut self, shift: f64) {
        self.centre += shift;
        for r in 0..REPLICATES {
            self.squares[r] += 2.0 * shift * (self.counts[r] * shift - self.sums[r]);
            self.sums[r] -= 2.0 * self.counts[r] * shift;
        }
        for effect in &mut self.factors {
            for (product, change) in effect.products.iter_mut().zip(effect.changes) {
                *product -= shift * change;
            }
        }
    }

    pub fn count(&self) -> u64 {
        self.counts.iter().sum::<f64>() as u64
    }

    /// The result in a run of `samples` base samples, of which some were `torn`.
    pub fn finish(mut self, extent: Extent, samples: u64, torn: u64) -> Sensitivity {
        let indices = match extent.kind {
            Kind::Category { .. } => Err(NoIndices::Category),
            Kind::Float | Kind::Int | Kind::Bool => self.indices(extent, torn as f64),
        };
        Sensitivity { count: self.count(), left_out: samples - self.count(), indices }
    }

    fn indices(&mut self, extent: Extent, torn: f64) -> Result<Vec<SobolIndex>, NoIndices> {
        let count = self.count() as f64;
        let used: Vec<usize> = (0..REPLICATES).filter(|&r| self.counts[r] > 0.0).collect();
        if used.len() < 2 {
            return Err(NoIndices::TooFewSamples);
        }
        if self.squares == Each::default() {
            return Err(NoIndices::Constant);
        }
        self.recentre(self.sums.iter().sum::<f64>() / (2.0 * count));
        // The most that one base sample adds to an index, going by the values on A.
        let span = extent.half_range() * self.scale.inverse() * 2.0;
        let weight = span * span / self.squares.iter().sum::<f64>();
        if torn * weight > MAX_BIAS {
            return Err(NoIndices::TooFewSamples);
        }
        let ratio = |above: Each| {
            let estimate = |omitted: Option<usize>| {
                let rest = || used.iter().filter(|&&r| Some(r) != omitted);
                rest().map(|&r| above[r]).sum::<f64>()
                    / rest().map(|&r| self.squares[r]).sum::<f64>()
            };
            let (whole, n) = (estimate(None), used.len() as f64);
            let scatter = used.iter().map(|&r| estimate(Some(r)) - whole).map(|x| x * x);
            let value = (scatter.sum::<f64>() * (n - 1.0) / n).sqrt();
            let is_stepped = extent.dependence == Dependence::Stepped && above != Each::default();
            let room = UNSEEN_EXTREMES * if is_stepped { weight } else { weight.min(value) };
            let interval = StandardError { value, dof: used.len() as u64 - 1 }.around(whole);
            let room = room + if torn > 0.0 { torn * weight } else { 0.0 };
            let interval = interval.map(|[low, high]| [low - room, high + room]);
            let interval = interval.filter(|_| (whole + value + room).is_finite());
            Ok((whole + 0.0, interval.ok_or(NoIndices::Overflow)?))
        };
        let index = |effect: &Effect| {
            let (first, first_interval) = ratio(effect.products.map(|sum| 2.0 * sum))?;
            let (total, total_interval) = ratio(effect.squares)?;
            Ok(SobolIndex { first, total, first_interval, total_interval })
        };
        self.factors.iter().map(index).collect()
    }
}

record!(Effects: scale, centre, counts, sums, squares, factors);
record!(Effect: changes, products, squares);
