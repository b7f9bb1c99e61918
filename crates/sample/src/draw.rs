//! Drawing inputs. A draw is a pure function of the seed, the input's name and the sample's number.

use gcl_runtime::{Width, random};
use rustc_hash::FxHashSet;

use crate::{Error, Law, Plan};

/// The inputs of one sample, as a word for each of `plan.inputs`: what a run gave its evaluator.
pub fn draw(plan: &Plan, seed: u64, sample: u64) -> Result<Vec<u64>, Error> {
    let design = Design::new(plan, seed)?;
    let mut words = vec![0; plan.inputs.len()];
    for (input, word) in words.chunks_mut(1).enumerate() {
        design.fill(input, sample, word);
    }
    Ok(words)
}

/// The checked laws of a plan's inputs, each with its stream.
pub(crate) struct Design {
    width: Width,
    streams: Vec<(u64, Law)>,
}

impl Design {
    pub fn new(plan: &Plan, seed: u64) -> Result<Self, Error> {
        let mut names = FxHashSet::default();
        let mut streams = Vec::with_capacity(plan.inputs.len());
        for input in &plan.inputs {
            let valid = match input.law {
                Law::Uniform { min, max } => min.is_finite() && max.is_finite() && min <= max,
                Law::UniformInt { min, max } => min <= max,
            };
            if !valid {
                return Err(Error::Bounds { input: input.name.clone() });
            }
            if !names.insert(&input.name) {
                return Err(Error::RepeatedInput { input: input.name.clone() });
            }
            streams.push((random::key(seed, &input.name), input.law.clone()));
        }
        Ok(Self { width: Width::best(), streams })
    }

    /// Fills `column` with an input's draws from sample `first` on.
    pub fn fill(&self, input: usize, first: u64, column: &mut [u64]) {
        match self.streams[input] {
            (key, Law::Uniform { min, max }) => {
                random::fill_uniform(
                    self.width,
                    key,
                    first,
                    min,
                    max,
                    bytemuck::cast_slice_mut(column),
                );
            }
            (key, Law::UniformInt { min, max }) => {
                random::fill_bits(self.width, key, first, column);
                spread_ints(key, first, min, max, column);
            }
        }
    }
}

/// Maps random words onto `min..=max`, with every integer's probability right to 1 part in 2^32.
fn spread_ints(key: u64, first: u64, min: i64, max: i64, column: &mut [u64]) {
    let size = u128::from(max.abs_diff(min)) + 1;
    let place = |scaled: u128| (min as u64).wrapping_add((scaled >> 64) as u64);
    if size <= 1 << 32 {
        let size = u128::from(size as u64);
        for word in column {
            *word = place(u128::from(*word) * size);
        }
    } else {
        // With 64 bits, some integers of a wide range would be twice as likely as others. A second
        // stream extends the fraction to 128 bits.
        let low_key = random::key(key, "low bits");
        for (i, word) in column.iter_mut().enumerate() {
            let low = random::bits(low_key, first.wrapping_add(i as u64));
            *word = place(u128::from(*word) * size + ((u128::from(low) * size) >> 64));
        }
    }
}
