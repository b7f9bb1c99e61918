//! A model apart from its files: with its measured data in memory, and as bytes for another process.
//!
//! The bytes are [`MAGIC`], a line of JSON, and then the contents of each data file.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::{Model, Override};
use crate::laws::{data_source, read_data};
use crate::project::Snapshot;
use crate::{Dialect, Error, Vary};

/// The number is the version of the format.
const MAGIC: &[u8] = b"graphcal model 1\n";

#[derive(Serialize, Deserialize)]
struct Header {
    snapshot: Snapshot,
    overrides: Vec<(String, String)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    dialect: Option<String>,
    /// The path and length of each data file.
    data: Vec<(PathBuf, usize)>,
}

impl Model {
    pub fn with_overrides(
        &self,
        overrides: impl IntoIterator<Item = Override>,
    ) -> Result<Model, Error> {
        let mut options = self.0.options.clone();
        options.overrides.extend(overrides.into_iter().map(Override::into_source));
        Model::check_cells(self.0.snapshot.project(), options)
    }

    pub fn with_data(&self, vary: &[Vary]) -> Result<Model, Error> {
        if vary.is_empty()
            && self.graph().variations.iter().all(|law| data_source(self, vary, law).is_none())
        {
            return Ok(self.clone());
        }
        // A model that is checked from its snapshot names its files alike in any working directory.
        let model = self.with_overrides([])?.with_laws(vary)?;
        let mut snapshot = self.0.snapshot.clone();
        for law in &model.graph().variations {
            if let Some(source) = data_source(&model, vary, law)
                && !snapshot.data.bytes.contains_key(&source.path)
                && let Ok(bytes) = read_data(&model, &source)
            {
                snapshot.data.bytes.insert(source.path, bytes);
            }
        }
        Model::check(snapshot.project(), self.0.options.clone())
    }

    pub fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        let (snapshot, overrides) = (self.snapshot(), self.0.options.overrides.iter());
        let header = Header {
            snapshot: snapshot.clone(),
            overrides: overrides.map(|value| (value.name.clone(), value.text.clone())).collect(),
            dialect: self.0.options.dialect.map(|dialect| dialect.name().to_owned()),
            data: snapshot
                .data
                .bytes
                .iter()
                .map(|(path, bytes)| (path.clone(), bytes.len()))
                .collect(),
        };
        let mut bytes = MAGIC.to_vec();
        serde_json::to_writer(&mut bytes, &header)
            .map_err(|cause| Error::Option(format!("cannot pack the model: {cause}")))?;
        bytes.push(b'\n');
        snapshot.data.bytes.values().for_each(|data| bytes.extend_from_slice(data));
        Ok(bytes)
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Model, Error> {
        let refuse = |cause: &str| Error::Option(format!("cannot unpack the model: {cause}"));
        let damaged = || refuse("it is damaged");
        let rest = (bytes.strip_prefix(MAGIC))
            .ok_or_else(|| refuse("it is no model, or is from a newer version of Graphcal"))?;
        let end = rest.iter().position(|&byte| byte == b'\n').ok_or_else(damaged)?;
        let Header { mut snapshot, overrides, dialect, data } =
            serde_json::from_slice(&rest[..end]).map_err(|_| damaged())?;
        let mut rest = &rest[end + 1..];
        for (path, length) in data {
            snapshot.data.bytes.insert(path, rest.split_off(..length).ok_or_else(damaged)?.into());
        }
        if !rest.is_empty() || snapshot.files.is_empty() {
            return Err(damaged());
        }
        let overrides =
            overrides.into_iter().map(|(name, text)| gcl_check::Override { name, text });
        let dialect =
            dialect.map(|name| Dialect::from_name(&name).ok_or_else(damaged)).transpose()?;
        let options =
            gcl_check::Options { overrides: overrides.collect(), dialect, ..Default::default() };
        Model::check(snapshot.project(), options)
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use crate::laws::Draws;
    use crate::{LoadOptions, Model, Override, Vary};

    #[test]
    fn a_packed_model_draws_alike_once_its_files_are_gone() {
        let folder = tempfile::tempdir().unwrap();
        fs::create_dir_all(folder.path().join("src/plant")).unwrap();
        let main = r#"
            import plant.units.{scale};
            #[vary(empirical(file: "x.csv", column: "x"))]
            param x: Length = 1.0 m;
            param y: Length = 1.0 m;
            param k: Dimensionless = 1.0;
            node z: Length = (@x + @y) * @k * @scale;
        "#;
        for (path, text) in [
            ("graphcal.toml", "[package]\nname = \"plant\"\n"),
            ("src/plant/main.gcl", main),
            ("src/plant/units.gcl", "pub const node scale: Dimensionless = 2.0;"),
            ("src/plant/x.csv", "x [mm]\n1\n2\n4\n"),
            ("y.csv", "y [cm]\n3\n5\n"),
        ] {
            fs::write(folder.path().join(path), text).unwrap();
        }
        let mut law = Vary::new("y", r#"empirical(file: "y.csv", column: "y")"#);
        law.folder = Some(folder.path().to_owned());
        let vary = [law];
        let load = LoadOptions::default().with_overrides([Override::new("k", "3.0")]);
        let model = Model::from_file(folder.path().join("src/plant/main.gcl"), &load).unwrap();
        let figures = |model: &Model| {
            let Draws { varied, data, .. } = Draws::new(&model.with_laws(&vary)?, &vary)?;
            let laws = varied.into_iter().flat_map(|varied| varied.draws).map(|draw| draw.law);
            Ok::<_, crate::Error>((model.hash(&data), laws.collect::<Vec<_>>()))
        };
        let expected = figures(&model).unwrap();
        assert_eq!(expected.1.len(), 2);
        let bytes = model.with_data(&vary).unwrap().to_bytes().unwrap();
        folder.close().unwrap();

        assert!(figures(&model).is_err());
        let copy = Model::from_bytes(&bytes).unwrap();
        assert_eq!(figures(&copy).unwrap(), expected);
        assert_eq!(copy.to_bytes().unwrap(), bytes);
        assert!((0..bytes.len()).all(|end| Model::from_bytes(&bytes[..end]).is_err()));
    }
}
