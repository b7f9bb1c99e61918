//! What `graphcal sample` leaves in a shard for `graphcal merge`, as JSON.
//!
//! This is part of a stored format: keys may be added, but keep their meaning. No figure depends
//! on a note, and shards that the library wrote have none.

use gcl_api::study::{Role, Setting};
use gcl_api::{Error, Model, Study};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::request::Request;
use crate::flags;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Note {
    /// The text of each option that decides the verdict, by its name: `max_fail_rate`.
    #[serde(flatten)]
    verdict: Map<String, Value>,
    /// The name of the model's file. This and the rest are only in shard 1.
    pub title: Option<String>,
    /// Followed by `--replay I`, this evaluates sample I again.
    pub replay: Option<String>,
    /// The qualified names of the model's params.
    pub params: Vec<String>,
    /// The model in hex, if a page is wanted.
    model: Option<String>,
}

impl Note {
    /// The note of shard `number`.
    pub fn new(request: &Request, number: u64) -> Result<Note, Error> {
        let entry = |setting: &Setting| {
            let text = setting.texts(&request.study).pop().and_then(|text| text.into_string().ok());
            (setting.name.to_owned(), Value::from(text))
        };
        let verdict = flags::with_role(Role::Verdict).map(entry).collect();
        if number > 1 {
            return Ok(Note { verdict, ..Note::default() });
        }
        let hex =
            |bytes: Vec<u8>| String::from_iter(bytes.iter().map(|byte| format!("{byte:02x}")));
        let model =
            request.study.sample.report.as_ref().map(|_| request.model.to_bytes()).transpose()?;
        Ok(Note {
            verdict,
            title: request.path.file_name().map(|name| name.to_string_lossy().into_owned()),
            replay: Some(request.command.clone()),
            params: request.model.param_names().map(str::to_owned).collect(),
            model: model.map(hex),
        })
    }

    /// Another program's note says nothing here.
    pub fn from_text(text: &str) -> Note {
        let mut note: Note = serde_json::from_str(text).unwrap_or_default();
        note.replay.take_if(|command| {
            command.contains(|letter: char| letter.is_control() && letter != '\n')
        });
        note
    }

    pub fn to_text(&self) -> String {
        serde_json::to_string(self).expect("a note holds only strings")
    }

    /// The options that decide the verdict. One that cannot be read is left out.
    pub fn study(&self) -> Study {
        let mut study = Study::default();
        for setting in flags::with_role(Role::Verdict) {
            if let Some(text) = self.verdict.get(setting.name).and_then(Value::as_str) {
                let _ = setting.set(&mut study, text.as_ref());
            }
        }
        study
    }

    pub fn model(&self) -> Option<Result<Model, Error>> {
        let byte = |pair| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok();
        let bytes = self.model.as_ref()?.as_bytes().chunks(2).map_while(byte);
        Some(Model::from_bytes(&Vec::from_iter(bytes)))
    }
}
