//! What `graphcal sample` leaves in a shard for `graphcal merge`, as JSON.
//!
//! This is part of a stored format: keys may be added, but keep their meaning. No figure depends
//! on a note, and shards that the library wrote have none.

use gcl_api::{Error, Model};
use serde::{Deserialize, Serialize};

use super::request::Request;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Note {
    /// The shortest text that reads back to the limit of `--max-fail-rate`.
    max_fail_rate: Option<String>,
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
        let max_fail_rate = request.max_fail_rate.map(|limit| limit.to_string());
        if number > 1 {
            return Ok(Note { max_fail_rate, ..Note::default() });
        }
        let hex =
            |bytes: Vec<u8>| String::from_iter(bytes.iter().map(|byte| format!("{byte:02x}")));
        let model = request.report.as_ref().map(|_| request.model.to_bytes()).transpose()?;
        Ok(Note {
            max_fail_rate,
            title: request.path.file_name().map(|name| name.to_string_lossy().into_owned()),
            replay: Some(request.command.clone()),
            params: request.model.param_names().map(str::to_owned).collect(),
            model: model.map(hex),
        })
    }

    /// Another program's note says nothing here.
    pub fn from_text(text: &str) -> Note {
        let mut note: Note = serde_json::from_str(text).unwrap_or_default();
        note.replay.take_if(|command| command.contains(|it: char| it.is_control() && it != '\n'));
        note
    }

    pub fn to_text(&self) -> String {
        serde_json::to_string(self).expect("a note holds only strings")
    }

    pub fn max_fail_rate(&self) -> Option<f64> {
        super::parse::probability(self.max_fail_rate.as_ref()?).ok()
    }

    pub fn model(&self) -> Option<Result<Model, Error>> {
        let byte = |pair| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok();
        let bytes = self.model.as_ref()?.as_bytes().chunks(2).map_while(byte);
        Some(Model::from_bytes(&Vec::from_iter(bytes)))
    }
}
