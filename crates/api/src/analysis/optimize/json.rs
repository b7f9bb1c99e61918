//! The JSON form of an optimum.

use serde_json::{Value as Json, json};

use super::{Constraint, Design, Optimum, Outcome};

impl Optimum {
    /// What `graphcal optimize --format json` prints, without its command line.
    pub fn to_json(&self) -> Json {
        let design = &self.designs[0];
        let mut json = self.design_json(design);
        json["status"] = self.outcome.name().into();
        if self.outcome == Outcome::Infeasible {
            let active = design.constraints.iter().chain(&design.bounds).filter(|it| it.is_active);
            json["conflict"] = active.map(|it| &*it.name).collect();
        } else if self.objectives.len() == 2 {
            json["front"] = self.designs.iter().map(|design| self.design_json(design)).collect();
        }
        json["starts"] = self.starts.into();
        json["agreed"] = self.agreed.into();
        json["evaluations"] = self.evaluations.into();
        json["partial"] = self.partial.into();
        json["notes"] = self.notes.clone().into();
        json
    }

    fn design_json(&self, design: &Design) -> Json {
        let values = self.objectives.iter().zip(&design.objectives);
        json!({
            "objective": Json::from_iter(values.map(|((leaf, _), &value)| (&*leaf.name, value))),
            "params": design.point.to_json(),
            "constraints": constraints(&design.constraints),
            "bounds": constraints(&design.bounds),
            "feasible": design.is_feasible,
        })
    }
}

fn constraints(all: &[Constraint]) -> Json {
    Json::from_iter(all.iter().map(|it| {
        let unit = it.unit.as_ref().filter(|_| it.margin.is_some()).map(|unit| unit.si_label());
        let mut json = json!({ "active": it.is_active, "holds": it.holds, "margin": it.margin, "price": it.price, "unit": unit });
        if !it.parts.is_empty() {
            json["parts"] = constraints(&it.parts);
        }
        (&*it.name, json)
    }))
}
