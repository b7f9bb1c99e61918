//! `compare`: what a revision changed, at the defaults and under the same draws.

mod changes;
mod paired;

use serde_json::{Value as Json, json};

use crate::{Control, Error, Model, Study, Unit};

/// What [`Model::compare`] found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Comparison {
    /// The hashes of the old model and of the new one.
    pub hashes: [String; 2],
    /// What differs in the source, in the laws and at the defaults.
    pub changes: Vec<Change>,
    /// How many pairs of samples were taken: none, if neither model draws anything.
    pub samples: u64,
    /// The seed of the draws.
    pub seed: u64,
    /// One for each number that both models compute, in one dimension.
    pub outputs: Vec<Difference>,
    /// One for each assertion that both have.
    pub assertions: Vec<Flips>,
    /// The same for the samples in which a node fails, if there are any.
    pub errors: Option<Flips>,
    /// The assertions that no longer pass at the defaults, or that fail significantly more often.
    pub worse: Vec<String>,
    /// Whether the run was cancelled.
    pub partial: bool,
    /// What a reader should know of the inputs.
    pub notes: Vec<String>,
}

/// One thing that differs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// `param`, `formula`, `bounds`, `law`, `correlation`, `value` or `verdict`.
    pub kind: &'static str,
    /// The declaration, or its part.
    pub name: String,
    /// The old text, unless it was added.
    pub old: Option<String>,
    /// The new text, unless it was removed.
    pub new: Option<String>,
}

/// An output of the new model less that of the old one, sample by sample. Numbers are in SI.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Difference {
    /// The output.
    pub name: String,
    /// Its unit in the new model.
    pub unit: Unit,
    /// The samples in which it has a value in both.
    pub count: u64,
    /// The mean difference.
    pub mean: f64,
    /// The standard deviation of the differences.
    pub sd: f64,
    /// The standard error of their mean.
    pub mean_error: f64,
    /// The samples in which the new value is greater.
    pub greater: u64,
}

/// How the verdicts of an assertion moved. One that cannot be evaluated counts as failed.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Flips {
    /// The assertion.
    pub name: String,
    /// The samples that fail in the old model, and in the new one.
    pub failed: [u64; 2],
    /// Those that fail only in the new one.
    pub newly_failed: u64,
    /// Those that fail only in the old one.
    pub newly_passed: u64,
}

impl Flips {
    /// By McNemar's exact test: whether the 95 % interval of the flips' share that is for the worse lies above one half.
    pub fn is_worse(&self) -> bool {
        self.newly_failed > 0
            && crate::interval(self.newly_failed, self.newly_failed + self.newly_passed)[0] > 0.5
    }
}

impl Model {
    /// What changes from this model to `new`. Both are sampled with the laws of `study`, and params
    /// of one name get the same random numbers.
    ///
    /// ```
    /// use gcl_api::{Control, LoadOptions, Model, Study};
    ///
    /// let load = |limit| {
    ///     let source = format!("param x: Dimensionless(min: 0.0, max: 1.0) = 0.5; assert low = @x < {limit};");
    ///     Model::from_source("m.gcl", &source, &LoadOptions::default())
    /// };
    /// let found = load(0.9)?.compare(&load(0.8)?, &Study::default(), Control::default())?;
    /// assert!(found.worse == ["low"] && found.assertions[0].newly_passed == 0);
    /// # Ok::<(), gcl_api::Error>(())
    /// ```
    pub fn compare(
        &self,
        new: &Model,
        study: &Study,
        control: Control<'_>,
    ) -> Result<Comparison, Error> {
        let (options, _modes) = (study.sample.options(), crate::StandardModes::enter());
        let sides = [paired::Side::new(&self.0, &options)?, paired::Side::new(&new.0, &options)?];
        let mut found = Comparison { seed: options.seed, ..Comparison::default() };
        changes::find([self, new], &sides, options.engine, &mut found)?;
        paired::sample(&sides, &options, control, &mut found)?;
        for flips in found.assertions.iter().chain(&found.errors).filter(|flips| flips.is_worse()) {
            found.worse.extend((!found.worse.contains(&flips.name)).then(|| flips.name.clone()));
        }
        Ok(found)
    }
}

impl Comparison {
    /// Whether it ran to its end, and nothing is worse.
    pub fn is_success(&self) -> bool {
        self.worse.is_empty() && !self.partial
    }

    /// What `graphcal compare --format json` prints.
    pub fn to_json(&self) -> Json {
        let outputs = self.outputs.iter().map(|it| {
            let difference = json!({ "mean": it.mean, "sd": it.sd, "mean_error": it.mean_error });
            let share = it.greater as f64 / it.count as f64;
            (&*it.name, json!({ "difference": difference, "share_greater": share, "count": it.count, "unit": it.unit.si_label() }))
        });
        let flips = |it: &Flips| json!({ "newly_failed": it.newly_failed, "newly_passed": it.newly_passed, "old_failed": it.failed[0], "new_failed": it.failed[1] });
        let changes = self
            .changes
            .iter()
            .map(|it| json!({ "kind": it.kind, "name": it.name, "old": it.old, "new": it.new }));
        json!({
            "old_hash": self.hashes[0],
            "new_hash": self.hashes[1],
            "changes": Vec::from_iter(changes),
            "samples": self.samples,
            "seed": self.seed,
            "outputs": Json::from_iter(outputs),
            "assertions": Json::from_iter(self.assertions.iter().map(|it| (&*it.name, flips(it)))),
            "errors": self.errors.as_ref().map(flips),
            "worse": self.worse,
            "partial": self.partial,
            "notes": self.notes,
        })
    }
}
