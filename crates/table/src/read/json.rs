//! The rows of JSON Lines: one object on each line, with the headers as its keys.
//!
//! The columns are the keys of the first objects. A later row may leave one out, but a key that is
//! new or repeated is an error, since its value would be lost.

use std::borrow::Cow;
use std::fmt;

use rustc_hash::{FxHashMap, FxHashSet};
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::lines::{Block, Lines, Record};
use super::rows::{Rows, Slot};
use super::{SAMPLE_ROWS, quoted, trim};

/// The column of each key.
pub(super) struct Keys(FxHashMap<String, usize>);

impl Keys {
    pub fn new(headers: &[String]) -> Keys {
        Keys(headers.iter().cloned().zip(0..).collect())
    }
}

/// The trimmed lines that are not blank, a comment or a Markdown fence.
fn objects<'a>(records: impl Iterator<Item = Record<'a>>) -> impl Iterator<Item = Record<'a>> {
    records.map(|record| Record { text: trim(record.text), ..record }).filter(|record| {
        !record.text.is_empty()
            && !["#", "//", "```"].iter().any(|mark| record.text.starts_with(mark))
    })
}

/// Passes over blank lines, and tells whether what follows starts with an object.
pub(super) fn is_json(lines: &mut Lines) -> Result<bool, String> {
    while lines.wait(None)? {
        let line = lines.arrived(None).next().map_or("", |record| trim(record.text));
        match line.strip_prefix('[').map(trim) {
            Some(rest) if rest.is_empty() || rest.starts_with('{') => {
                return Err("it is a JSON array; write one object on each line".to_owned());
            }
            _ if line.is_empty() => lines.skip(1, None),
            _ => {
                return Ok(objects(lines.arrived(None))
                    .next()
                    .is_some_and(|record| record.text.starts_with('{')));
            }
        }
    }
    Err("it is empty".to_owned())
}

/// The keys of the objects that have arrived, in the order of their first use.
pub(super) fn headers(lines: &Lines) -> Result<Vec<String>, String> {
    let (mut headers, mut seen, mut members) = (Vec::new(), FxHashSet::default(), Vec::new());
    let mut first_problem = None;
    for record in objects(lines.arrived(None)).take(SAMPLE_ROWS) {
        match read_object(record.text, &mut members) {
            Ok(()) => {
                let keys = members.drain(..).map(|(key, _)| key);
                headers.extend(keys.filter(|key| seen.insert(key.clone())).map(Cow::into_owned));
            }
            Err(problem) => {
                first_problem.get_or_insert_with(|| format!("row {}: {problem}", record.line));
            }
        }
    }
    first_problem.filter(|_| headers.is_empty()).map_or(Ok(headers), Err)
}

pub(super) fn parse(block: Block, Keys(keys): &Keys) -> Rows {
    let mut rows = Rows { width: keys.len(), ..Rows::default() };
    let mut members = Vec::new();
    // The last line that gave each column.
    let mut given = vec![0; keys.len()];
    for record in objects(block.records(None)) {
        let start = rows.slots.len();
        rows.slots.resize(start + keys.len(), Slot::Empty);
        let read = read_object(record.text, &mut members).and_then(|()| {
            for (key, value) in &members {
                let Some(&column) = keys.get(&**key) else {
                    return Err(format!("the key {} is not in the first rows", quoted(key)));
                };
                if std::mem::replace(&mut given[column], record.line) == record.line {
                    return Err(format!("the key {} is repeated", quoted(key)));
                }
                rows.slots[start + column] = slot(value.get(), &block.text, &mut rows)?;
            }
            Ok(())
        });
        rows.end_row(record.line, read.err());
    }
    Rows { source: block.text, ..rows }
}

/// Arrays, objects and numbers that fit no machine type stay text.
fn slot(json: &str, source: &str, rows: &mut Rows) -> Result<Slot, String> {
    let text = Slot::within(source, json);
    Ok(match json.as_bytes()[0] {
        b'n' => Slot::Empty,
        b't' | b'f' => Slot::Bool(json == "true"),
        b'[' | b'{' => text,
        b'"' if json.contains('\\') => rows.make(
            &serde_json::from_str::<String>(json).map_err(|_| "a string is not valid Unicode")?,
        ),
        b'"' => Slot::within(source, &json[1..json.len() - 1]),
        _ if json.contains(['.', 'e', 'E']) || json == "-0" => {
            json.parse().ok().filter(|number: &f64| number.is_finite()).map_or(text, Slot::Float)
        }
        _ => json.parse().map_or(text, Slot::Int),
    })
}

/// A key, and the JSON of its value.
type Member<'a> = (Cow<'a, str>, &'a RawValue);

/// Puts the members of the object on `line` in `members`, in written order, repeated keys and all.
pub fn read_object<'a>(line: &'a str, members: &mut Vec<Member<'a>>) -> Result<(), String> {
    members.clear();
    let mut json = serde_json::Deserializer::from_str(line);
    json.deserialize_map(Members(members)).and_then(|()| json.end()).map_err(|error| {
        let cause = error.to_string().replace("at line 1 column", "at byte");
        format!("the line is not one whole JSON object: {cause}")
    })
}

struct Members<'v, 'a>(&'v mut Vec<Member<'a>>);

#[derive(serde::Deserialize)]
struct Key<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'a> Visitor<'a> for Members<'_, 'a> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some((Key(key), value)) = map.next_entry()? {
            self.0.push((key, value));
        }
        Ok(())
    }
}
