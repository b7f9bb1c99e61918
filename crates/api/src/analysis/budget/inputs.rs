//! The value and standard uncertainty of each input that is drawn.

use gcl_mir::Ty;
use gcl_runtime::Width;
use gcl_sample::law::{Quantile, correlation, joint_correlation, moments};
use gcl_sample::{Input, Law};

use super::Contribution;
use crate::sample::Setup;
use crate::{Error, refuse};

pub(super) struct Uncertain {
    /// One for each quantity, without a coefficient yet.
    pub rows: Vec<Contribution>,
    /// The degrees of freedom with which each of those is drawn.
    pub drawn_dofs: Vec<Option<f64>>,
    /// The slot of each.
    pub varied: Vec<usize>,
    /// The input words with each input at its value.
    pub words: Vec<u64>,
    /// Positions among the rows, and their correlation.
    pub pairs: Vec<([usize; 2], f64)>,
    pub notes: Vec<String>,
}

impl Uncertain {
    pub fn new(setup: &Setup) -> Result<Uncertain, Error> {
        let inputs = &setup.plan.inputs;
        let (mut rows, mut varied, mut held) = (Vec::<Contribution>::new(), Vec::new(), Vec::new());
        let (mut words, mut row_of) = (vec![0; inputs.len()], vec![None; inputs.len()]);
        for (at, input @ Input { name, slot, law, bounds }) in inputs.iter().enumerate() {
            if setup.program.inputs[*slot] != Ty::F64 {
                words[*slot] = median(input);
                held.push(&**name);
                continue;
            }
            let is_as_before = at > 0
                && row_of[at - 1].is_some()
                && (&inputs[at - 1].law, inputs[at - 1].bounds) == (law, *bounds);
            let found = match *law {
                _ if is_as_before => rows.last().map(|row| (row.value, row.u)),
                Law::StudentT { location, scale, .. } => Some((location, scale)),
                _ => moments(law, *bounds),
            };
            let Some((value, u)) = found.filter(|found| found.0.is_finite() && found.1.is_finite())
            else {
                return refuse(format!(
                    "the law of `{name}` has no finite sd, so it has no place in a budget"
                ));
            };
            (words[*slot], row_of[at]) = (value.to_bits(), Some(rows.len()));
            let (unit, dof) = (setup.labels.input_leaves[at].unit.clone(), setup.dofs[at]);
            rows.push(Contribution { name: name.clone(), unit, value, u, dof, coefficient: 0.0 });
            varied.push(*slot);
        }
        if rows.is_empty() {
            return refuse(
                "no quantity that the outputs read is uncertain, so there is no budget; use `sample`",
            );
        }

        let mut pairs = Vec::new();
        for &gcl_sample::Correlation { a, b, rho } in &setup.plan.correlations {
            let r = || correlation([a, b].map(|at| (&inputs[at].law, inputs[at].bounds)), rho);
            pairs.extend(row_of[a].zip(row_of[b]).map(|(a, b)| ([a, b], r())));
        }
        let joint = inputs.iter().zip(&row_of).filter_map(|(input, row)| match &input.law {
            Law::Joint { rows, words } => Some(((*row)?, rows, words)),
            _ => None,
        });
        let joint = Vec::from_iter(joint);
        for (at, (b, rows, words)) in joint.iter().enumerate() {
            let same = joint[..at].iter().filter(|other| other.1 == *rows);
            pairs.extend(same.map(|(a, _, others)| ([*a, *b], joint_correlation(others, words))));
        }
        let notes = gcl_model::binding::listing(held.into_iter())
            .map(|names| format!("No derivative, so held at the median in the budget but drawn in the check: {names}."));
        let drawn = inputs.iter().zip(&row_of).filter(|pair| pair.1.is_some());
        let drawn_dofs = drawn
            .map(
                |(input, _)| {
                    if let Law::StudentT { dof, .. } = input.law { Some(dof) } else { None }
                },
            )
            .collect();
        Ok(Uncertain { drawn_dofs, rows, varied, words, pairs, notes: Vec::from_iter(notes) })
    }
}

fn median(input: &Input) -> u64 {
    let mut word = [0.5f64.to_bits()];
    let quantile = Quantile::new(&input.law, input.bounds).expect("the law has been checked");
    quantile.apply(Width::best(), &mut word);
    word[0]
}
