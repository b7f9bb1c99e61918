//! Finds the faults of a model's laws that no choice of params could mend, without sampling.

use std::collections::BTreeSet;

use gcl_graph::Graph;
use gcl_graph::laws::{Argument, Variation};
use gcl_sample::law::{Bounds, Quantile};

use super::Laws;
use crate::{Error, Model, stack};

impl Model {
    pub fn check_laws(&self) -> Result<(), Error> {
        let graph = self.graph();
        let running: BTreeSet<_> = graph.order.iter().collect();
        let numbers: BTreeSet<_> = (graph.variations.iter().enumerate())
            .filter(|(_, law)| running.contains(&law.param) && is_constant(graph, law))
            .map(|(number, _)| number)
            .collect();
        stack::deep(|| {
            let laws = Laws::evaluate(self, &[], numbers.clone())?;
            for number in numbers {
                let refuse = |reason: String| laws.param_error(number, &reason);
                let mut last = None;
                for position in 0..laws.variants(number) {
                    let law = laws.law(number, position).map_err(refuse)?;
                    if last.as_ref() != Some(&law) {
                        Quantile::new(&law, Bounds::None).map_err(refuse)?;
                        last = Some(law);
                    }
                }
            }
            Ok(())
        })
    }
}

fn is_constant(graph: &Graph, law: &Variation) -> bool {
    law.arguments.iter().all(|(_, argument)| match argument {
        Argument::Value(id) => graph.reads_only_consts(*id),
        Argument::Nominal | Argument::Text(_) => false,
    })
}
