//! Standard normal space: laws, truncation and the copula as one map from independent scores.
//!
//! A uniform just below 1 has few bits left, so the far upper tail of a law is drawn from that law
//! truncated to the tail.

use std::sync::{Arc, OnceLock};

use gcl_runtime::Width;
use gcl_runtime::math::Unary;
use rustc_hash::FxHashMap;

use super::{Design, floats, stream_name};
use crate::law::{Bounds, Law, Quantile, normal};
use crate::{Error, Input, Options, Plan};

/// The score at which the upper tail begins.
const TAIL: f64 = 5.0;

pub struct Space {
    design: Design,
    marginals: Vec<Marginal>,
    dimensions: usize,
}

struct Marginal {
    /// `None` for a constant.
    dimension: Option<usize>,
    map: Map,
}

enum Map {
    /// The origin and the scale, of the draw itself or of its logarithm.
    Normal(f64, f64),
    LogNormal(f64, f64),
    Smooth(Arc<(Input, OnceLock<Option<Quantile>>)>),
    Steps,
}

impl Space {
    pub fn new(plan: &Plan) -> Result<Space, Error> {
        let design = Design::new(plan, &Options::default())?;
        let (mut dimensions, mut marginals) = (FxHashMap::default(), Vec::<Marginal>::new());
        for (input, margin) in plan.inputs.iter().zip(&design.margins) {
            let (next, is_whole) = (dimensions.len(), margin.quantile.removed() < 1e-22);
            let dimension = (!margin.quantile.is_constant())
                .then(|| *dimensions.entry(stream_name(input)).or_insert(next));
            let map = match (&input.law, marginals.last().map(|last| &last.map)) {
                _ if dimension.is_none() => Map::Steps,
                (&Law::Normal { mean, sd }, _) if is_whole => Map::Normal(mean, sd),
                (&Law::LogNormalMedian { median, sigma }, _) if is_whole => {
                    Map::LogNormal(libm::log(median), sigma)
                }
                (&Law::LogNormal { mean, sd }, _) if is_whole => {
                    let variance = libm::log1p((sd / mean) * (sd / mean));
                    Map::LogNormal(libm::log(mean) - 0.5 * variance, variance.sqrt())
                }
                (Law::UniformInt { .. } | Law::Bernoulli { .. } | Law::Poisson { .. }, _) => {
                    Map::Steps
                }
                (Law::Discrete { .. } | Law::Empirical { .. } | Law::Joint { .. }, _) => Map::Steps,
                (law, Some(Map::Smooth(same)))
                    if (&same.0.law, same.0.bounds) == (law, input.bounds) =>
                {
                    Map::Smooth(same.clone())
                }
                _ => Map::Smooth(Arc::new((input.clone(), OnceLock::new()))),
            };
            marginals.push(Marginal { dimension, map });
        }
        Ok(Space { design, marginals, dimensions: dimensions.len() })
    }

    pub fn dimensions(&self) -> usize {
        self.dimensions
    }

    pub fn slots(&self) -> usize {
        self.design.slots()
    }

    /// A guess at the nanoseconds that a point takes to draw and to map.
    pub fn cost(&self) -> f64 {
        self.marginals
            .iter()
            .map(|it| if matches!(it.map, Map::Normal(..)) { 6.0 } else { 14.0 })
            .sum()
    }

    /// How much probability the steps of discrete laws may be off by, from rounding.
    pub fn resolution(&self) -> f64 {
        let steps = self
            .marginals
            .iter()
            .filter(|it| matches!(it.map, Map::Steps) && it.dimension.is_some());
        if steps.count() > 0 { f64::EPSILON / 2.0 } else { 0.0 }
    }

    /// Writes the correlated score of each input to its column. `scores` gives those of a dimension.
    pub fn fill_scores<'a>(
        &self,
        scores: impl Fn(usize) -> &'a [f64],
        (count, lanes): (usize, usize),
        columns: &mut [u64],
    ) {
        let (columns, design) = (floats(columns), &self.design);
        for (marginal, margin) in self.marginals.iter().zip(&design.margins) {
            let column = &mut columns[margin.slot * lanes..][..count];
            match marginal.dimension {
                Some(dimension) => column.copy_from_slice(&scores(dimension)[..count]),
                None => column.fill(0.0),
            }
        }
        design.copula.mix_scores(design.width, count, lanes, columns);
    }

    /// Turns the scores in the columns into draws.
    pub fn draw(&self, (count, lanes): (usize, usize), columns: &mut [u64]) {
        for (input, margin) in self.design.margins.iter().enumerate() {
            self.draw_input(input, &mut columns[margin.slot * lanes..][..count]);
        }
    }

    /// Turns scores into draws of the input at this position in the plan.
    pub fn draw_input(&self, input: usize, column: &mut [u64]) {
        let (width, quantile) = (self.design.width, &self.design.margins[input].quantile);
        let affine = |values: &mut [f64], origin: f64, scale: f64, most: f64| {
            width.run(
                #[inline(always)]
                || values.iter_mut().for_each(|z| *z = (origin + scale * *z).max(-most).min(most)),
            )
        };
        let mut far = Vec::new();
        match &self.marginals[input].map {
            &Map::Normal(mean, sd) => return affine(floats(column), mean, sd, f64::MAX),
            &Map::LogNormal(origin, sigma) => {
                affine(floats(column), origin, sigma, 709.0);
                return Unary::Exp.apply_in_place(width, floats(column));
            }
            Map::Smooth(_) if floats(column).iter().fold(false, |any, &z| any | (z > TAIL)) => {
                far.extend(floats(column).iter().copied().enumerate().filter(|pair| pair.1 > TAIL));
            }
            Map::Smooth(_) | Map::Steps => {}
        }
        normal::cdf_in_place(width, floats(column));
        quantile.apply(width, column);
        let Map::Smooth(smooth) = &self.marginals[input].map else { return };
        let Some(tail) = (!far.is_empty())
            .then(|| smooth.1.get_or_init(|| tail_of(&smooth.0, quantile)).as_ref())
            .flatten()
        else {
            return;
        };
        let mut shares = Vec::from_iter(far.iter().map(|pair| -pair.1).chain([-TAIL]));
        normal::cdf_in_place(width, &mut shares);
        let whole = shares[far.len()];
        shares.iter_mut().for_each(|share| *share = normal::inside_unit(1.0 - *share / whole));
        tail.apply(width, bytemuck::cast_slice_mut(&mut shares));
        far.iter().zip(shares).for_each(|(&(lane, _), draw)| column[lane] = draw.to_bits());
    }
}

fn tail_of(input: &Input, whole: &Quantile) -> Option<Quantile> {
    let mut start = [normal::cdf(TAIL).to_bits()];
    whole.apply(Width::best(), &mut start);
    let max = if let Bounds::Float { max, .. } = input.bounds { max } else { f64::INFINITY };
    Quantile::new(&input.law, Bounds::Float { min: f64::from_bits(start[0]), max }).ok()
}
