//! A fit as JSON, and as a study that propagates it.

use std::path::{Path, PathBuf};

use gcl_model::render::source::quantity;
use serde_json::{Value as Json, json};

use super::Fit;
use crate::analysis::free::write_file;
use crate::{Error, refuse};

/// JSON lists the residuals of at most so many rows.
const MAX_LISTED: usize = 100_000;

impl Fit {
    /// What `graphcal fit --format json` prints, without its command line.
    pub fn to_json(&self) -> Json {
        let params = self.params.iter().map(|it| {
            let unit = it.leaf.unit.si_label();
            (&*it.leaf.name, json!({ "value": it.value, "sd": it.sd, "interval": it.interval, "unit": unit, "at_bound": it.is_at_bound }))
        });
        let row = |row: &Vec<f64>| {
            Json::from_iter(self.params.iter().zip(row).map(|(it, &r)| (&*it.leaf.name, r)))
        };
        let correlations =
            self.params.iter().zip(&self.correlations).map(|(it, own)| (&*it.leaf.name, row(own)));
        let residuals = self.residuals.iter().map(|it| {
            let values = it.measured.iter().zip(&it.fitted).map(|(measured, fitted)| measured - fitted);
            let values = (it.measured.len() <= MAX_LISTED).then(|| Vec::from_iter(values));
            let largest = json!({ "row": it.largest.0, "residual": it.largest.1 });
            (&*it.name, json!({ "unit": it.unit.si_label(), "rms": it.rms, "largest": largest, "values": values }))
        });
        json!({
            "status": if self.is_converged { "converged" } else { "stalled" },
            "params": Json::from_iter(params),
            "residual_sd": self.residual_sd,
            "dof": self.dof,
            "reduced_chi_square": self.reduced_chi_square,
            "coverage": self.coverage,
            "correlations": Json::from_iter(correlations),
            "indistinct": self.indistinct,
            "residuals": Json::from_iter(residuals),
            "evaluations": self.evaluations,
            "partial": self.partial,
            "notes": self.notes,
        })
    }

    /// Writes a study of `model` that draws the fitted params from normal laws, with their
    /// correlations. It is an error if one has no sd, unless a bound holds it.
    pub fn save(&self, model: &crate::Model, path: &Path) -> Result<(), Error> {
        if let Some(lacking) = self.params.iter().find(|it| it.sd.is_none() && !it.is_at_bound) {
            return refuse(format!(
                "`{}` is not written, since `{}` has no sd",
                path.display(),
                lacking.leaf.name
            ));
        }
        // The strings of JSON are those of TOML too.
        let line = |key: &str, value: Json| format!("{} = {value}\n", Json::from(key));
        let mut text = "version = 1\n".to_owned();
        let file = model.files().next().and_then(|(file, _)| relative(file, path));
        text.extend(
            file.as_deref()
                .and_then(Path::to_str)
                .map(|file| format!("model = {}\n", Json::from(file))),
        );
        text.extend(model.0.dialect().map(|dialect| format!("dialect = \"{}\"\n", dialect.name())));
        let values = self.point.values(model);
        text += "\n[set]\n";
        text.extend(
            values.as_object().into_iter().flatten().map(|(name, value)| line(name, value.clone())),
        );
        text += "\n[vary]\n";
        let dof = if self.is_weighted { String::new() } else { format!(", dof: {}.0", self.dof) };
        for (it, sd) in self.params.iter().filter_map(|it| Some((it, it.sd?))) {
            let [mean, sd] = [it.value, sd].map(|si| quantity(si, it.leaf.unit.si_label()));
            text += &line(&it.leaf.name, format!("normal(mean: {mean}, sd: {sd}{dof})").into());
        }
        text += "\n[correlate]\n";
        for (at, (b, row)) in self.params.iter().zip(&self.correlations).enumerate() {
            let pairs = self.params.iter().zip(&row[..at]).filter(|pair| pair.1.is_finite());
            text.extend(
                pairs.map(|(a, &r)| line(&format!("{},{}", a.leaf.name, b.leaf.name), r.into())),
            );
        }
        write_file(path, &text)
    }
}

/// The way to `file` from the folder of `from`, if the file exists.
fn relative(file: &Path, from: &Path) -> Option<PathBuf> {
    let folder = from.parent().filter(|folder| *folder != "").unwrap_or(".".as_ref());
    let (file, folder) = (file.canonicalize().ok()?, folder.canonicalize().ok()?);
    let shared =
        file.components().zip(folder.components()).take_while(|pair| pair.0 == pair.1).count();
    let up = folder.components().skip(shared).map(|_| std::path::Component::ParentDir);
    Some(if shared == 0 { file } else { up.chain(file.components().skip(shared)).collect() })
}
