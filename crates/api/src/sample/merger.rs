//! Makes the result of a whole run from its shards, and refuses those that do not belong to it.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use gcl_sample::wire::bytes_of;
use gcl_sample::{Assembly, ErrorSummary, Options};

use super::labels::{Explained, Labels};
use super::shard::damaged;
use super::{SampleReport, Shard};
use crate::{Engine, Error, refuse};

/// The most stretches of missing shards that a message lists.
const SHOWN: usize = 20;

/// Merges the shards of one run as they arrive, in any order. It keeps their names, the counts of
/// one shard, and some sums for each stretch of consecutive shards.
///
/// ```
/// use gcl_api::{Control, LoadOptions, Merger, Model, SampleOptions, Shard};
///
/// let source = "param x: Length(min: 1.0 m, max: 2.0 m) = 1.5 m; node area: Area = @x * @x;";
/// let model = Model::from_source("square.gcl", source, &LoadOptions::default())?;
/// let sampler = model.sampler(&SampleOptions::default())?;
/// let mut merger = Merger::new();
/// for number in [2, 3, 1] {
///     let bytes = sampler.run_shard(number, 3, Control::default())?.to_bytes();
///     let name = format!("{number}.shard");
///     merger.add(&name, Shard::from_bytes(&name, &bytes)?)?;
/// }
/// assert_eq!(merger.finish()?.outputs, sampler.run(Control::default())?.outputs);
/// # Ok::<(), gcl_api::Error>(())
/// ```
#[derive(Default)]
pub struct Merger {
    run: Option<Run>,
    /// The name of each shard so far, by its number.
    names: BTreeMap<u64, Box<str>>,
    /// For each node and cause, its first sample so far and the words for that.
    errors: BTreeMap<(u32, u64), (u64, Explained)>,
    findings: super::findings::Findings,
    engine: Engine,
    compile_time: Duration,
    sample_time: Duration,
}

/// The run of the shard that was added first.
struct Run {
    name: String,
    count: u64,
    labels: Labels,
    assembly: Assembly,
}

impl Merger {
    /// A merger without shards.
    pub fn new() -> Merger {
        Merger::default()
    }

    /// Adds a shard, which errors call `name`. One that is repeated, or is of another run than the
    /// first, is refused and changes nothing.
    pub fn add(&mut self, name: &str, shard: Shard) -> Result<(), Error> {
        let (number, count) = (shard.number(), shard.count());
        if let Some(run) = &self.run
            && let Some(difference) = run.difference(&shard)
        {
            return refuse(format!(
                "`{name}` is not from the same run as `{}`: {difference}",
                run.name
            ));
        }
        if let Some(earlier) = self.names.get(&number) {
            return refuse(format!(
                "shard {number}/{count} is repeated: in `{earlier}` and in `{name}`"
            ));
        }
        self.names.insert(number, name.into());
        for (error, words) in shard.share.errors().into_iter().zip(shard.errors) {
            let key = (error.node, error.cause);
            if self.errors.get(&key).is_none_or(|known| error.first_sample < known.0) {
                self.errors.insert(key, (error.first_sample, words));
            }
        }
        self.findings.merge(shard.findings);
        if number == 1 {
            self.engine = if shard.is_jit { Engine::Jit } else { Engine::Interpreter };
        }
        self.compile_time =
            self.compile_time.saturating_add(Duration::from_nanos(shard.compile_nanos));
        self.sample_time =
            self.sample_time.saturating_add(Duration::from_nanos(shard.sample_nanos));
        match &mut self.run {
            Some(run) => run.assembly.add(shard.share),
            None => {
                let (labels, assembly) = (shard.labels, Assembly::new(shard.share));
                self.run = Some(Run { name: name.to_owned(), count, labels, assembly });
            }
        }
        Ok(())
    }

    /// The report that a single run gives, with the first shard's engine and the sums of all the
    /// shards' times. It fails if any shard is missing.
    pub fn finish(self) -> Result<SampleReport, Error> {
        let count = self.run.as_ref().map_or(0, |run| run.count);
        self.finish_first(count)
    }

    /// The partial report of a run that stopped after the last shard added. It fails if any
    /// earlier one is missing.
    #[doc(hidden)]
    pub fn finish_early(self) -> Result<SampleReport, Error> {
        let count = self.names.last_key_value().map_or(0, |last| *last.0);
        self.finish_first(count)
    }

    fn finish_first(self, count: u64) -> Result<SampleReport, Error> {
        let Some(Run { labels, assembly, .. }) = self.run else {
            return refuse("there are no shards to merge");
        };
        if (self.names.len() as u64) < count {
            return refuse(missing(&self.names, count));
        }
        let options = assembly.run().options.clone();
        let outcome =
            assembly.finish().map_err(|error| damaged(&self.names[&1], &error.to_string()))?;
        let words = |error: &ErrorSummary| self.errors[&(error.node, error.cause)].1.clone();
        let errors = outcome.errors.iter().map(words).collect();
        let mut report = SampleReport {
            engine: self.engine,
            compile_time: self.compile_time,
            sample_time: self.sample_time,
            ..labels.report(&options, outcome, errors)
        };
        self.findings.attach(&mut report);
        Ok(report)
    }
}

impl Run {
    /// How a shard differs from this run, if it does.
    fn difference(&self, shard: &Shard) -> Option<String> {
        let is_same = shard.count() == self.count
            && bytes_of(&shard.labels) == bytes_of(&self.labels)
            && self.assembly.accepts(&shard.share);
        if is_same {
            return None;
        }
        let ours = facts(&self.labels, &self.assembly.run().options, self.count);
        let theirs = facts(&shard.labels, &shard.share.run().options, shard.count());
        let found = ours.iter().zip(theirs).find(|(ours, theirs)| ours.1 != theirs.1);
        Some(found.map_or_else(
            || "it labels or counts its values in another way".to_owned(),
            |(ours, (what, theirs))| format!("{what} {theirs}, not {}", ours.1),
        ))
    }
}

/// What identifies a run, as the start and the end of a sentence. Causes precede their effects.
fn facts(labels: &Labels, options: &Options, count: u64) -> Vec<(String, String)> {
    fn list<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
        let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
        if items.is_empty() { "none".to_owned() } else { items.join(", ") }
    }
    let switch = |on: bool| if on { "on" } else { "off" }.to_owned();
    let correlations =
        labels.correlations.iter().map(|pair| format!("`{},{}={}`", pair.a, pair.b, pair.rho));
    let facts = [
        ("its version of graphcal is", labels.version.clone()),
        ("its model, overrides or measured data differ: their hash is", labels.model_hash.clone()),
        ("its number of shards is", count.to_string()),
        ("its number of samples is", options.samples.to_string()),
        ("its seed is", options.seed.to_string()),
        ("its method is", options.method.to_string()),
        ("its sensitivity analysis is", switch(options.sensitivity)),
        ("its quantiles are", list(&options.quantiles)),
        ("its coverage is", list(options.coverage)),
        ("its number of histogram bars is", options.histogram_bars.to_string()),
        ("its gathering of data for charts is", switch(options.details)),
        ("its outputs are", list(labels.leaves.iter().map(|leaf| format!("`{}`", leaf.name)))),
        ("its correlations are", list(correlations)),
        ("it draws", list(labels.inputs.iter().map(|input| format!("`{}`", input.name)))),
    ];
    let laws = (labels.inputs.iter())
        .map(|input| (format!("its law for `{}` is", input.name), format!("`{}`", input.law)));
    facts.into_iter().map(|(what, value)| (what.to_owned(), value)).chain(laws).collect()
}

/// Lists the absent numbers as a job array takes them.
fn missing(names: &BTreeMap<u64, Box<str>>, count: u64) -> String {
    let starts = std::iter::once(0).chain(names.keys().copied());
    let ends = names.keys().map(|number| number - 1).chain([count]);
    let mut gaps = starts.zip(ends).filter(|(before, last)| before < last).map(|(before, last)| {
        if before + 1 == last { last.to_string() } else { format!("{}-{last}", before + 1) }
    });
    let mut shown: Vec<_> = gaps.by_ref().take(SHOWN).collect();
    shown.extend(gaps.next().map(|_| "…".to_owned()));
    match count - names.len() as u64 {
        1 => format!("shard {}/{count} is missing", shown[0]),
        absent => format!("{absent} of {count} shards are missing: {}", shown.join(",")),
    }
}

impl fmt::Debug for Merger {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Merger").field("shards", &self.names.len()).finish_non_exhaustive()
    }
}
