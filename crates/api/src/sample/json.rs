//! The JSON form of a result. All numbers are in SI, and a datetime is Unix time.

use gcl_sample::{AssertionSummary, NumberSummary, Sensitivity};
use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::json;

use super::{AssertionReport, Figures, OutputReport, SampleReport, SensitivityReport};

/// An object with its members in the order given.
struct Object<I>(I);

impl<K: Serialize, V: Serialize, I: Iterator<Item = (K, V)> + Clone> Serialize for Object<I> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.clone())
    }
}

impl Serialize for SampleReport {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let outputs =
            self.outputs.iter().map(|output| (&output.name, Output { output, report: self }));
        let assertions = self.assertions.iter().map(|failure| {
            (
                &failure.name,
                Replayable { failure, replay: self.replay(failure.summary.first_sample) },
            )
        });
        let errors = self.errors.iter();
        let errors = errors
            .map(|failure| Replayable { failure, replay: self.replay(Some(failure.first_sample)) });
        let timing = [
            ("compile_s", self.compile_time.as_secs_f64()),
            ("sample_s", self.sample_time.as_secs_f64()),
        ];
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("samples", &self.samples)?;
        map.serialize_entry("seed", &self.seed)?;
        map.serialize_entry("method", self.method.name())?;
        map.serialize_entry("version", &self.version)?;
        map.serialize_entry("model_hash", &self.model_hash)?;
        if let Some(tolerance) = self.tolerance {
            map.serialize_entry("tolerance", &tolerance)?;
            map.serialize_entry("converged", &self.converged)?;
        }
        if let Some(coverage) = self.coverage {
            map.serialize_entry("coverage", &coverage)?;
        }
        if self.partial {
            map.serialize_entry("partial", &true)?;
        }
        map.serialize_entry("varied", &self.varied)?;
        map.serialize_entry("fixed", &self.fixed)?;
        let inputs = self.inputs.iter();
        let inputs =
            inputs.map(|input| (&input.name, json!({"law": input.law, "removed": input.removed})));
        map.serialize_entry("inputs", &Object(inputs))?;
        map.serialize_entry("correlations", &self.correlations)?;
        if !self.notes.is_empty() {
            map.serialize_entry("notes", &self.notes)?;
        }
        map.serialize_entry("outputs", &Object(outputs))?;
        map.serialize_entry("assertions", &Object(assertions))?;
        map.serialize_entry("errors", &errors.collect::<Vec<_>>())?;
        map.serialize_entry("bad_samples", &self.bad_samples)?;
        if !self.sensitivity.is_empty() {
            let outputs = self.sensitivity.iter();
            map.serialize_entry(
                "sensitivity",
                &Object(outputs.clone().map(|indices| (&indices.output, indices))),
            )?;
            let basis = outputs.map(|SensitivityReport { output, summary, .. }| {
                let reason = summary.indices.as_ref().err().map(ToString::to_string);
                let Sensitivity { count, left_out, .. } = summary;
                (output, json!({"count": count, "left_out": left_out, "no_indices": reason}))
            });
            map.serialize_entry("sensitivity_basis", &Object(basis))?;
        }
        map.serialize_entry("engine", self.engine.name())?;
        map.serialize_entry("timing", &Object(timing.into_iter()))?;
        map.end()
    }
}

/// Something that failed, with the command that shows its first failure.
#[derive(serde::Serialize)]
struct Replayable<T> {
    #[serde(flatten)]
    failure: T,
    #[serde(skip_serializing_if = "Option::is_none")]
    replay: Option<String>,
}

struct Output<'a> {
    output: &'a OutputReport,
    report: &'a SampleReport,
}

/// The figures of a datetime that are points in time, as text.
#[derive(serde::Serialize)]
struct Dates<Q> {
    mean: String,
    min: String,
    max: String,
    quantiles: Q,
}

impl Output<'_> {
    /// Writes `summary`, with `place` applied to each figure that is not a spread.
    fn numbers<M: SerializeMap, T: Serialize>(
        &self,
        map: &mut M,
        summary: &NumberSummary,
        place: impl Fn(f64) -> T + Copy,
    ) -> Result<(), M::Error> {
        map.serialize_entry("count", &summary.count)?;
        map.serialize_entry("mean", &place(summary.mean))?;
        map.serialize_entry("sd", &summary.sd)?;
        map.serialize_entry("mean_error", &summary.mean_error)?;
        map.serialize_entry("min", &place(summary.min.value))?;
        map.serialize_entry("max", &place(summary.max.value))?;
        map.serialize_entry("quantiles", &self.quantiles(summary, place))?;
        let errors = self.report.quantiles.iter().map(f64::to_string).zip(&summary.quantile_errors);
        map.serialize_entry("quantile_errors", &Object(errors))?;
        map.serialize_entry("mean_interval", &summary.mean_interval.map(|ends| ends.map(place)))?;
        if let Some(interval) = summary.shortest {
            map.serialize_entry("shortest_interval", &interval.map(place))?;
        }
        for (name, extreme) in [("min", summary.min), ("max", summary.max)] {
            map.serialize_entry(&format!("{name}_sample"), &extreme.sample)?;
            if let Some(command) = self.report.replay(Some(extreme.sample)) {
                map.serialize_entry(&format!("{name}_replay"), &command)?;
            }
        }
        Ok(())
    }

    fn quantiles<T: Serialize>(
        &self,
        summary: &NumberSummary,
        place: impl Fn(f64) -> T + Copy,
    ) -> impl Serialize {
        let values = summary.quantiles.iter().copied().map(place);
        Object(self.report.quantiles.iter().map(f64::to_string).zip(values))
    }
}

impl Serialize for Output<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        let is_datetime = matches!(self.output.figures, Figures::Dates(..));
        map.serialize_entry("unit", if is_datetime { "s" } else { self.output.unit.si_label() })?;
        match &self.output.figures {
            Figures::Empty => map.serialize_entry("count", &0)?,
            Figures::Real(summary) | Figures::Whole(summary) => {
                self.numbers(&mut map, summary, |number| number)?;
            }
            Figures::Dates(summary, clock) => {
                self.numbers(&mut map, summary, |seconds| clock.unix_seconds(seconds))?;
                map.serialize_entry("time_scale", clock.scale())?;
                if let Some(zone) = clock.zone() {
                    map.serialize_entry("display_tz", zone)?;
                }
                let date = |seconds| clock.at(seconds, 6).to_string();
                let dates = Dates {
                    mean: date(summary.mean),
                    min: date(summary.min.value),
                    max: date(summary.max.value),
                    quantiles: self.quantiles(summary, date),
                };
                map.serialize_entry("datetimes", &dates)?;
            }
            Figures::Frequencies(counts) => {
                let total: u64 = counts.iter().map(|count| count.1).sum();
                let shares =
                    counts.iter().map(|(name, count)| (name, *count as f64 / total.max(1) as f64));
                map.serialize_entry("count", &total)?;
                map.serialize_entry(
                    "counts",
                    &Object(counts.iter().map(|(name, count)| (name, count))),
                )?;
                map.serialize_entry("frequencies", &Object(shares))?;
            }
        }
        map.end()
    }
}

impl Serialize for AssertionReport {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let AssertionSummary { count, failed, fail_rate, interval, first_sample } = self.summary;
        let mut object = json!({
            "count": count,
            "failed": failed,
            "fail_rate": fail_rate,
            "interval": interval,
            "upper_bound": self.upper_bound(),
            "first_sample": first_sample,
        });
        if !self.evidence.is_empty() {
            object["evidence"] = json!(self.evidence);
        }
        object.serialize(serializer)
    }
}

impl Serialize for SensitivityReport {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let indices = self.summary.indices.iter().flatten().map(|index| {
            json!({
                "first": index.first,
                "total": index.total,
                "first_interval": index.first_interval,
                "total_interval": index.total_interval,
            })
        });
        serializer.collect_map(self.factors.iter().zip(indices))
    }
}
