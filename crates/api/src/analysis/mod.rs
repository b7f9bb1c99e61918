//! The commands that go backwards: which input matters, which design is best, what the data say.
//!
//! Each takes its options from a [`Study`](crate::Study), compiles the model as a surface, and
//! hands that to `gcl-solve` or `gcl-sample`. The model must have been loaded with the study's values.

mod budget;
mod compare;
mod fit;
mod found;
mod free;
mod jacobian;
mod optimize;
mod reliability;
mod searched;
mod seek;

use serde_json::Value as Json;

pub use budget::{Budget, Contribution, Covariance, MonteCarlo, OutputBudget};
pub use compare::{Change, Comparison, Difference, Flips};
pub use fit::{Estimate, Fit, Residuals};
pub use found::Found;
pub use free::Point;
pub use jacobian::Jacobian;
pub use optimize::{Constraint, Design, Optimum, Outcome};
pub use reliability::{DesignPoint, Rate, Reliability};
pub use seek::{Solution, Target};

use crate::{Error, Leaf, LeafKind, Outputs, Scalar, refuse};

/// The leaves of the value with this `name`.
fn leaves_of(model: &gcl_model::Model, name: &str) -> Result<Vec<Leaf>, Error> {
    let mut leaves = model.outputs(&Outputs::named([name]))?;
    leaves.retain(|leaf| !leaf.is_assertion);
    Ok(leaves)
}

fn assertions_of(model: &gcl_model::Model) -> Result<Vec<Leaf>, Error> {
    model.outputs(&Outputs::Named(Vec::new()))
}

/// Fails unless each of `leaves` is a quantity. `role` is what it was asked to be.
fn require_quantities(leaves: &[Leaf], role: &str) -> Result<(), Error> {
    match leaves.iter().find(|leaf| leaf.kind != LeafKind::Quantity) {
        Some(leaf) => refuse(format!(
            "`{}` is {}, and {role} must be a quantity",
            leaf.name,
            leaf.kind.noun()
        )),
        None => Ok(()),
    }
}

/// A value in SI, or a label by its name.
pub(crate) fn scalar_json(leaf: &Leaf, value: Scalar) -> Json {
    match value {
        Scalar::Float(si) => si.into(),
        Scalar::Int(number) => number.into(),
        Scalar::Bool(truth) => truth.into(),
        _ => leaf.text(value).into(),
    }
}
