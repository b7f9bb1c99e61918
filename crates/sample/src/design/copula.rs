//! The Gaussian copula: uniforms become normal scores, are mixed, and become uniforms again.
//!
//! Each connected set of correlated inputs is mixed on its own, so the other inputs keep their
//! draws. Mixing keeps every estimate unbiased, but not the strata of a design's margins.

use std::collections::BTreeMap;

use gcl_runtime::Width;
use rustc_hash::FxHashSet;

use super::{Correlation, DesignError, cholesky};
use crate::Plan;
use crate::law::normal;

/// The most inputs in one connected set.
pub const MAX_CORRELATED: usize = 1000;

/// The correlated inputs of a plan.
pub struct Copula {
    /// A score reads only its own and those of earlier mixes.
    mixes: Vec<Mix>,
}

/// One input's score as a sum of independent scores.
struct Mix {
    input: usize,
    slot: usize,
    own_weight: f64,
    /// Slots and their weights.
    others: Vec<(usize, f64)>,
}

impl Copula {
    /// Checks the correlations. Those with a constant mean nothing and are left out.
    pub fn new(plan: &Plan, is_constant: impl Fn(usize) -> bool) -> Result<Self, DesignError> {
        check_pairs(plan)?;
        let effective = |c: &&Correlation| c.rho != 0.0 && !is_constant(c.a) && !is_constant(c.b);
        let mut links: BTreeMap<usize, Vec<(usize, f64)>> = BTreeMap::new();
        for &Correlation { a, b, rho } in plan.correlations.iter().filter(effective) {
            links.entry(a).or_default().push((b, rho));
            links.entry(b).or_default().push((a, rho));
        }
        let name = |input: usize| plan.inputs[input].name.clone();
        let (mut mixes, mut seen) = (Vec::new(), FxHashSet::default());
        for &start in links.keys() {
            if !seen.insert(start) {
                continue;
            }
            let (mut set, mut next) = (vec![start], 0);
            while let Some(input) = set.get(next) {
                set.extend(links[input].iter().map(|link| link.0).filter(|&i| seen.insert(i)));
                next += 1;
            }
            if set.len() > MAX_CORRELATED {
                return Err(DesignError::TooManyCorrelated { input: name(start), size: set.len() });
            }
            set.sort_unstable();
            let row = |(place, input)| {
                let mut row = vec![0.0; set.len()];
                row[place] = 1.0;
                for &(other, rho) in &links[input] {
                    row[set.partition_point(|&i| i < other)] = rho;
                }
                row
            };
            let matrix: Vec<_> = set.iter().enumerate().map(row).collect();
            let factor = cholesky::factor(&matrix).map_err(|places| DesignError::Impossible {
                inputs: places.into_iter().map(|place| name(set[place])).collect(),
            })?;
            let slot = |k: usize| plan.inputs[set[factor[k].0]].slot;
            for (k, (place, weights)) in factor.iter().enumerate() {
                let others = weights.iter().take(k).enumerate().filter(|(_, w)| **w != 0.0);
                mixes.push(Mix {
                    input: set[*place],
                    slot: slot(k),
                    own_weight: weights.get(k).copied().unwrap_or(0.0),
                    others: others.map(|(j, &weight)| (slot(j), weight)).collect(),
                });
            }
        }
        Ok(Self { mixes })
    }

    /// The positions of the inputs that are mixed.
    pub fn inputs(&self) -> impl Iterator<Item = usize> {
        self.mixes.iter().map(|mix| mix.input)
    }

    /// Correlates the first `count` uniforms in the columns of its inputs.
    pub fn apply(&self, width: Width, count: usize, lanes: usize, columns: &mut [f64]) {
        let range = |mix: &Mix| mix.slot * lanes..mix.slot * lanes + count;
        self.mixes
            .iter()
            .for_each(|mix| normal::quantile_in_place(width, &mut columns[range(mix)]));
        self.mix_scores(width, count, lanes, columns);
        self.mixes.iter().for_each(|mix| normal::cdf_in_place(width, &mut columns[range(mix)]));
    }

    /// The same for normal scores.
    pub fn mix_scores(&self, width: Width, count: usize, lanes: usize, columns: &mut [f64]) {
        if !self.mixes.is_empty() {
            width.run(
                #[inline(always)]
                || self.mix(count, lanes, columns),
            );
        }
    }

    #[inline(always)]
    fn mix(&self, count: usize, lanes: usize, columns: &mut [f64]) {
        let range = |slot: usize| slot * lanes..slot * lanes + count;
        for mix in self.mixes.iter().rev() {
            columns[range(mix.slot)].iter_mut().for_each(|score| *score *= mix.own_weight);
            for &(slot, weight) in &mix.others {
                let [scores, others] = columns
                    .get_disjoint_mut([range(mix.slot), range(slot)])
                    .expect("each input has a slot of its own");
                scores.iter_mut().zip(others).for_each(|(score, other)| *score += weight * *other);
            }
        }
    }
}

fn check_pairs(plan: &Plan) -> Result<(), DesignError> {
    let name = |position: usize| {
        let input = plan.inputs.get(position).ok_or(DesignError::UnknownInput { position })?;
        Ok(input.name.clone())
    };
    let mut pairs = FxHashSet::default();
    for &Correlation { a, b, rho } in &plan.correlations {
        let inputs = [name(a)?, name(b)?];
        if a == b {
            return Err(DesignError::SelfCorrelation { input: name(a)? });
        }
        if !(-1.0..=1.0).contains(&rho) {
            return Err(DesignError::CorrelationRange { inputs, rho });
        }
        if !pairs.insert((a.min(b), a.max(b))) {
            return Err(DesignError::RepeatedPair { inputs });
        }
    }
    Ok(())
}
