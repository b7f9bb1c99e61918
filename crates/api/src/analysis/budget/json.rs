//! The JSON form of a budget.

use serde_json::{Value as Json, json};

use super::{Budget, OutputBudget};

impl Budget {
    /// What `graphcal budget --format json` prints.
    pub fn to_json(&self) -> Json {
        json!({
            "outputs": Json::from_iter(self.outputs.iter().map(|it| (&*it.leaf.name, output(it)))),
            "coverage": self.coverage,
            "samples": self.samples,
            "partial": self.partial,
            "notes": self.notes,
        })
    }
}

fn output(output: &OutputBudget) -> Json {
    let inputs = output.inputs.iter().map(|it| {
        let row = json!({
            "unit": it.unit.si_label(), "value": it.value, "u": it.u, "dof": it.dof,
            "coefficient": it.coefficient, "contribution": it.effect().abs(),
        });
        (&*it.name, row)
    });
    let correlations = output.covariances.iter().map(|it| {
        let [a, b] = it.inputs.map(|at| &output.inputs[at].name);
        json!({ "a": a, "b": b, "r": it.r, "variance": it.variance })
    });
    json!({
        "unit": output.leaf.unit.si_label(),
        "value": output.value,
        "u": output.u,
        "dof": output.dof,
        "dof_is_valid": !output.is_dof_doubtful,
        "k": output.k,
        "expanded": output.expanded(),
        "inputs": Json::from_iter(inputs),
        "correlations": Vec::from_iter(correlations),
        "monte_carlo": output.monte_carlo.as_ref().map(|it| json!({
            "mean": it.mean, "sd": it.sd, "interval": it.interval, "linear": it.linear, "tolerance": it.tolerance, "agrees": it.agrees,
        })),
    })
}
