//! The constraints of a design, from the solver's margins and multipliers.

use gcl_model::Model;
use gcl_model::surface::Margin;
use gcl_solve::optimize::{Optimum, Status};

use crate::analysis::free::Free;
use crate::{Leaf, LeafKind, Unit};

/// A margin within this share of its spread over the box is used up.
const TIGHT: f64 = 1e-8;

/// An assertion or a bound, or a part of an assertion, at one design.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Constraint {
    /// A bound is `NAME.min` or `NAME.max`. A part is its element and, among several, its source.
    pub name: String,
    /// Whether it is met.
    pub holds: bool,
    /// Whether it holds the design back. Of an infeasible design, whether it is in the conflict.
    pub is_active: bool,
    /// In SI: how far it is from failing, or if negative from holding. Of several, the least.
    pub margin: Option<f64>,
    /// That of the margin, unless it mixes dimensions.
    pub unit: Option<Unit>,
    /// The change in the objective for each unit that it is eased by, both in SI.
    pub price: Option<f64>,
    /// If it has several parts, those that are active or broken.
    pub parts: Vec<Constraint>,
}

pub(super) struct Constraints<'a> {
    pub model: &'a Model,
    pub free: &'a Free,
    pub assertions: &'a [Leaf],
    pub margins: &'a [Margin],
}

impl Constraints<'_> {
    /// Those of the assertions, and the bounds that matter. `results` are the verdicts and the
    /// margins. With the `sign` that made the objective a cost, they have prices.
    pub fn at(
        &self,
        end: &Optimum,
        results: &[f64],
        sign: Option<f64>,
    ) -> (Vec<Constraint>, Vec<Constraint>) {
        let (verdicts, found) = results.split_at(self.assertions.len());
        let (sign, count) = (sign.filter(|_| end.status == Status::Optimal), end.scales.len());
        let multiplier = |at: usize| end.prices.as_ref().map(|prices| prices[at]);
        let price =
            |at: usize| multiplier(at).zip(sign).map(|(multiplier, sign)| 0.0 - sign * multiplier);
        let part = |at: usize, name: String| {
            let (margin, is_tight) = (found[at], found[at] <= TIGHT * end.scales[at]);
            let is_pressed = multiplier(at).is_some_and(|it| it > 0.0);
            let is_active = match end.status {
                Status::Infeasible => is_pressed || margin < 0.0,
                Status::Optimal | Status::Stalled => {
                    is_tight || is_pressed && margin <= 1e3 * TIGHT * end.scales[at]
                }
            };
            let unit = self.margins[at].unit.clone();
            let price = price(at).map(|it| if is_active { it } else { 0.0 });
            let (holds, margin) = (margin >= 0.0, Some(margin).filter(|margin| margin.is_finite()));
            Constraint {
                name,
                holds,
                is_active,
                margin,
                price: price.filter(|_| margin.is_some()),
                unit,
                parts: Vec::new(),
            }
        };

        let mut constraints = Vec::new();
        for (leaf, &verdict) in self.assertions.iter().zip(verdicts) {
            let own = Vec::from_iter(
                (0..found.len()).filter(|&at| self.margins[at].decl == leaf.place.decl),
            );
            let is_mixed =
                own.iter().any(|&at| self.margins[at].source != self.margins[own[0]].source);
            let parts = own.iter().map(|&at| {
                let Margin { keys, source, .. } = &self.margins[at];
                part(at, format!("{keys} {}", if is_mixed { source } else { "" }).trim().to_owned())
            });
            let scales = Vec::from_iter(own.iter().map(|&at| end.scales[at]));
            constraints.push(Constraint {
                holds: verdict > 0.0,
                ..whole(&leaf.name, parts.collect(), &scales)
            });
        }

        let mut bounds = Vec::new();
        for (at, margin) in self.margins.iter().enumerate().filter(|it| it.1.is_bound) {
            let name = format!(
                "{}{}.{}",
                self.model.graph()[margin.decl].name,
                margin.keys,
                &margin.source[..3]
            );
            bounds.extend(Some(part(at, name)).filter(|bound| bound.is_active));
        }
        let size = end.x.len();
        for (at, (leaf, variable)) in self.free.leaves.iter().zip(&self.free.variables).enumerate()
        {
            for (side, name, limit) in [(0, "min", variable.low), (1, "max", variable.high)] {
                let number = count + side * size + at;
                let is_real = leaf.kind == LeafKind::Quantity;
                let margin = (end.x[at] - limit).abs();
                let is_pressed =
                    multiplier(number).is_some_and(|it| it > 0.0) && margin <= TIGHT * limit.abs();
                if (is_real || leaf.kind == LeafKind::Int) && (margin == 0.0 || is_pressed) {
                    bounds.push(Constraint {
                        name: format!("{}.{name}", leaf.name),
                        holds: true,
                        is_active: true,
                        margin: Some(margin),
                        unit: Some(leaf.unit.of_differences()),
                        price: price(number).filter(|_| is_real),
                        parts: Vec::new(),
                    });
                }
            }
        }
        (constraints, bounds)
    }
}

/// An assertion from its parts. Only parts of one dimension can be eased alike, and share a price.
fn whole(name: &str, mut parts: Vec<Constraint>, scales: &[f64]) -> Constraint {
    let dimension = |part: &Constraint| part.unit.as_ref().map(|unit| unit.si.clone());
    let is_alike =
        |parts: &[Constraint]| parts.iter().all(|part| dimension(part) == dimension(&parts[0]));
    let are_alike = is_alike(&parts);
    let room = |at: usize| match parts[at].margin {
        Some(margin) => margin / if are_alike { 1.0 } else { scales[at] },
        None => f64::INFINITY.copysign(f64::from(parts[at].holds) - 0.5),
    };
    let rooms = Vec::from_iter((0..parts.len()).map(room));
    let least =
        (0..parts.len()).min_by(|&a, &b| rooms[a].total_cmp(&rooms[b])).expect("there is a part");
    let (tightest, is_single) = (parts[least].clone(), parts.len() == 1);
    parts.retain(|part| part.is_active);
    let price = match &parts[..] {
        [] => tightest.price,
        active if is_alike(active) => active.iter().map(|part| part.price).sum(),
        _ => None,
    };
    let is_active = !parts.is_empty();
    Constraint {
        name: name.to_owned(),
        is_active,
        price,
        parts: if is_single { Vec::new() } else { parts },
        ..tightest
    }
}
