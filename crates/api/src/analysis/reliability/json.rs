//! The JSON form of failure rates.

use serde_json::{Value as Json, json};

use super::{Rate, Reliability};
use crate::Point;

impl Reliability {
    /// What `graphcal reliability --format json` prints. `command` may spell one for each design point.
    pub fn to_json(&self, command: impl Fn(&Point) -> Option<String>) -> Json {
        let rate = |rate: &Rate| {
            let points = rate.design_points.iter().map(|it| {
                let mut json = json!({ "share": it.share, "distance": it.distance, "params": it.point.to_json(), "error": it.error });
                command(&it.point).into_iter().for_each(|command| json["command"] = command.into());
                json
            });
            json!({
                "fail_rate": rate.fail_rate,
                "relative_error": rate.relative_error,
                "interval": rate.interval,
                "beta": rate.beta(),
                "method": rate.method,
                "vouched": rate.doubt.is_none(),
                "doubt": rate.doubt,
                "error_share": rate.error_share,
                "importance": Json::from_iter(rate.importance.iter().cloned()),
                "design_points": Vec::from_iter(points),
            })
        };
        json!({
            "assertions": Json::from_iter(self.assertions.iter().map(|(name, own)| (&**name, rate(own)))),
            "errors": self.errors.as_ref().map(rate),
            "any": rate(&self.any),
            "gate": self.gate,
            "seed": self.seed,
            "evaluations": self.evaluations,
            "partial": self.partial,
            "notes": self.notes,
        })
    }
}
