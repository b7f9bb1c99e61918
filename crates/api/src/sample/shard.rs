//! One share of a run of samples, and the file that holds it. `docs/shards.md` defines the format.

use std::fmt;
use std::ops::Range;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use gcl_sample::wire::Wire;
use gcl_sample::{Place, Share, record, run_share};
use sha2::{Digest, Sha256};

use super::findings::Findings;
use super::labels::{Explained, Labels};
use super::refused;
use super::{Control, Sampler};
use crate::{Engine, Error, refuse};

const FORMAT_VERSION: u32 = 2;

const CHECKSUM_BYTES: usize = 32;

/// No datetime lies this many seconds from 1970.
const BEYOND_DATES: f64 = 1e15;

/// The result of one share of a run. A [`Merger`](crate::Merger) makes the whole result from all
/// of them, without the model.
#[derive(Clone)]
pub struct Shard {
    pub(super) labels: Labels,
    pub(super) share: Share,
    /// One for each of the share's errors.
    pub(super) errors: Vec<Explained>,
    pub(super) findings: Findings,
    pub(super) is_jit: bool,
    pub(super) compile_nanos: u64,
    pub(super) sample_nanos: u64,
    note: String,
}

record!(Shard: labels, share, errors, is_jit, compile_nanos, sample_nanos, note;
    findings: Findings::default());

impl Sampler {
    /// The numbers of the samples in shard `number` of `count`, counted from 1. Shards divide the
    /// run at multiples of 1,024 samples, so some may have none. It fails as `run_shard` would for
    /// these arguments and options.
    pub fn shard_samples(&self, number: u64, count: u64) -> Result<Range<u64>, Error> {
        Place { number, count }.samples(&self.options).map_err(refused)
    }

    /// Runs shard `number` of `count`, counted from 1. Progress counts this shard's samples.
    ///
    /// It fails if the options have a tolerance, and if it is cancelled before its end.
    pub fn run_shard(&self, number: u64, count: u64, control: Control<'_>) -> Result<Shard, Error> {
        let (start, place) = (Instant::now(), Place { number, count });
        let (options, control) = (&self.fitted_options()?, control.for_sampler());
        let share = run_share(&self.setup.plan, options, place, control, || self.evaluator())
            .map_err(refused)?;
        let errors = self.explain(&share.errors(), control)?;
        let findings =
            self.findings((&share.errors(), &errors), share.first_failures(), control)?;
        if control.cancel.is_some_and(|flag| flag.load(Ordering::Relaxed)) && !findings.is_empty() {
            return Err(refused(gcl_sample::Error::Interrupted(place)));
        }
        let nanos = |time: Duration| u64::try_from(time.as_nanos()).unwrap_or(u64::MAX);
        Ok(Shard {
            labels: self.setup.labels.clone(),
            errors,
            findings,
            share,
            is_jit: self.engine == Engine::Jit,
            compile_nanos: nanos(self.compile_time),
            sample_nanos: nanos(start.elapsed()),
            note: String::new(),
        })
    }
}

impl Shard {
    /// The bytes that every shard file starts with.
    pub const MAGIC: [u8; 8] = *b"GCLSHARD";

    /// Which shard this is, counted from 1.
    pub fn number(&self) -> u64 {
        self.share.place().number
    }

    /// How many shards the run has.
    pub fn count(&self) -> u64 {
        self.share.place().count
    }

    /// The numbers of its samples.
    pub fn samples(&self) -> Range<u64> {
        self.share.place().samples(&self.share.run().options).unwrap_or_default()
    }

    /// The text given to [`Shard::set_note`], or none.
    #[doc(hidden)]
    pub fn note(&self) -> &str {
        &self.note
    }

    /// Stores a text of the caller's with the shard. Merging ignores it.
    #[doc(hidden)]
    pub fn set_note(&mut self, note: String) {
        self.note = note;
    }

    /// The contents of its file.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = [&Shard::MAGIC[..], &FORMAT_VERSION.to_le_bytes()].concat();
        self.put(&mut bytes);
        self.share.put_additions(&mut bytes);
        let has_notes = !self.labels.notes.is_empty();
        self.labels.put_notations(&mut bytes, has_notes || !self.findings.is_empty());
        if has_notes || !self.findings.is_empty() {
            serde_json::to_string(&self.findings).expect("every key is a string").put(&mut bytes);
        }
        if has_notes {
            self.labels.notes.put(&mut bytes);
        }
        let checksum = Sha256::digest(&bytes);
        bytes.extend(checksum);
        bytes
    }

    /// Reads the contents of a file, which errors call `name`.
    pub fn from_bytes(name: &str, bytes: &[u8]) -> Result<Shard, Error> {
        let Some(rest) = bytes.strip_prefix(&Shard::MAGIC) else {
            return Err(match bytes {
                [] => damaged(name, "it is empty"),
                _ if Shard::MAGIC.starts_with(bytes) => damaged(name, "it is cut short"),
                _ => {
                    Error::Option(format!("`{name}` is not a shard file, or its start is damaged"))
                }
            });
        };
        let parts = rest.split_first_chunk().and_then(|(version, rest)| {
            Some((u32::from_le_bytes(*version), rest.split_last_chunk::<CHECKSUM_BYTES>()?))
        });
        let (version, (mut body, checksum)) =
            parts.ok_or_else(|| damaged(name, "it is cut short"))?;
        if Sha256::digest(&bytes[..bytes.len() - CHECKSUM_BYTES])[..] != checksum[..] {
            return Err(damaged(name, "its checksum is wrong, so it was changed or cut short"));
        }
        if version > FORMAT_VERSION {
            return refuse(format!(
                "`{name}` has shard format {version}, which needs a newer graphcal; this one \
                 reads formats up to {FORMAT_VERSION}"
            ));
        }
        let mut read = || {
            let mut shard = Shard::take(&mut body)?;
            shard.share.take_additions((version == 2).then_some(&mut body))?;
            if version == 2 {
                shard.labels.take_notations(&mut body)?;
                if !body.is_empty() {
                    shard.findings = serde_json::from_str(&String::take(&mut body)?).ok()?;
                }
                if !body.is_empty() {
                    shard.labels.notes = Wire::take(&mut body)?;
                }
            }
            (version > 0 && body.is_empty() && shard.is_sound()).then_some(shard)
        };
        read().ok_or_else(|| damaged(name, "its contents do not follow the format"))
    }

    fn is_sound(&self) -> bool {
        let Shard { labels, share, errors, .. } = self;
        let mut dates = labels.leaves.iter().enumerate().filter(|leaf| leaf.1.clock.is_some());
        share.is_sound()
            && labels.fit(share.run())
            && errors.len() == share.errors().len()
            && dates.all(|(output, _)| share.magnitude(output) < BEYOND_DATES)
    }
}

pub(super) fn damaged(name: &str, reason: &str) -> Error {
    Error::Option(format!("`{name}` is damaged: {reason}; run that shard again"))
}

impl fmt::Debug for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Shard")
            .field("number", &self.number())
            .field("count", &self.count())
            .field("samples", &self.samples())
            .finish_non_exhaustive()
    }
}
