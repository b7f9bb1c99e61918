//! The JSON form of a proof.

use serde_json::{Map, Value, json};

use super::{Claim, Held, Hold, LeafRange, Proof, Verdict};
use crate::Leaf;
use crate::analysis::scalar_json;

impl Proof {
    /// The object that `graphcal prove --format json` prints, without its command lines.
    pub fn to_json(&self) -> Value {
        let ranges = |ranges: &[LeafRange]| Map::from_iter(ranges.iter().map(range));
        json!({
            "verdicts": Map::from_iter(self.claims.iter().map(claim)),
            "ranges": ranges(&self.ranges),
            "inputs": ranges(&self.inputs),
            "held": Map::from_iter(self.held.iter().map(held)),
            "proved": self.is_success(),
            "partial": self.partial,
            "budget": self.budget,
            "steps": self.steps,
        })
    }
}

fn claim(claim: &Claim) -> (String, Value) {
    let mut object = json!({ "status": claim.verdict.status(), "kind": claim.keyword });
    match &claim.verdict {
        Verdict::Proved => {
            if let Some(words) = claim.reservation() {
                (object["message"], object["only_at"]) = (json!(words), json!(claim.only_at));
            }
        }
        Verdict::Undecided(reason) => object["message"] = json!(reason),
        Verdict::Fails(found) => {
            let set = found.overrides.iter().map(|value| format!("{}={}", value.name, value.text));
            object["set"] = set.collect();
            object["message"] = json!(found.message);
            if !found.affected.is_empty() {
                object["affected_nodes"] = json!(found.affected);
            }
        }
    }
    (claim.name.clone(), object)
}

fn range(range: &LeafRange) -> (String, Value) {
    let end = |at: usize| range.ends.map(|ends| scalar_json(&range.leaf, ends[at]));
    let mut object = json!({ "min": end(0), "max": end(1), "text": range.to_string() });
    if !range.only_at.is_empty() {
        object["only_at"] = json!(range.only_at);
    }
    with_unit(&range.leaf, object)
}

fn held(Held { leaf, reason }: &Held) -> (String, Value) {
    let value =
        leaf.default.filter(|_| *reason != Hold::Derived).map(|value| scalar_json(leaf, value));
    let reason = match reason {
        Hold::Overridden => "overridden",
        Hold::OneBound => "one_bound",
        Hold::NoBounds => "no_bounds",
        Hold::Datetime => "datetime",
        Hold::Derived => "derived",
    };
    with_unit(leaf, json!({ "reason": reason, "value": value }))
}

fn with_unit(leaf: &Leaf, mut object: Value) -> (String, Value) {
    if !leaf.unit.si_label().is_empty() {
        object["si_unit"] = json!(leaf.unit.si_label());
    }
    (leaf.name.clone(), object)
}
