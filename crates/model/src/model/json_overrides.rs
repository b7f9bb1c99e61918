//! Values for params from a JSON object.
//!
//! Each value becomes the source text of an [`Override`], so it is checked like any other. A string
//! must be one whole expression or one cell, and a name must be a name: neither can change the shape around it.
//! A key that is repeated or has no meaning is an error, and every error names its key.

use std::io::Read;
use std::path::Path;

use gcl_syntax::{FileId, Sources, parse_expr};
use gcl_table::read::read_object;
use rustc_hash::FxHashSet;
use serde_json::value::RawValue;

use crate::{Error, Override, encoding, stack};

/// The most constructors and axes that may enclose a value.
const MAX_DEPTH: usize = 64;
/// Keys of several axes repeat their labels, so the text may outgrow the JSON by this factor.
const MAX_GROWTH: usize = 100;

impl Override {
    /// Reads a JSON object keyed by param name, in UTF-8 or UTF-16. Errors call it `path`.
    ///
    /// ```
    /// # use gcl_api::Override;
    /// let json = br#"{"valve": {"variant": "Open", "fields": {"gap": "2.0 mm"}}}"#;
    /// let overrides = Override::from_json("case.json".as_ref(), &json[..], 1000)?;
    /// assert_eq!(overrides[0].name, "valve");
    /// # Ok::<(), gcl_api::Error>(())
    /// ```
    pub fn from_json(path: &Path, json: impl Read, max_bytes: u64) -> Result<Vec<Override>, Error> {
        let unreadable = |source| Error::Read { path: path.to_owned(), source };
        let refuse = |cause| Error::Option(format!("cannot use `{}`: {cause}", path.display()));
        let mut bytes = Vec::new();
        json.take(max_bytes.saturating_add(1)).read_to_end(&mut bytes).map_err(unreadable)?;
        if bytes.len() as u64 > max_bytes {
            return Err(refuse(format!(
                "it is larger than the limit of {max_bytes} bytes; raise that with --input-max-bytes"
            )));
        }
        let json = encoding::decode(&bytes).map_err(unreadable)?;
        stack::deep(|| overrides(&json)).map_err(refuse)
    }
}

fn overrides(json: &str) -> Result<Vec<Override>, String> {
    let root: &RawValue =
        serde_json::from_str(json).map_err(|error| format!("it is not valid JSON: {error}"))?;
    let mut writer = Writer {
        file: Sources::new().add("", ""),
        path: Vec::new(),
        depth: 0,
        text: String::new(),
        max_text: json.len().saturating_mul(MAX_GROWTH),
    };
    let all = Members::of(root).and_then(|params| {
        let one = |(name, value): (String, &RawValue)| {
            writer.at(&name, |writer| writer.value(value))?;
            Ok(Override::new(name, std::mem::take(&mut writer.text)))
        };
        params.0.into_iter().map(one).collect()
    });
    all.map_err(|cause| match &writer.path[..] {
        [] => cause,
        path => format!("at `{}`: {cause}", path.join(".")),
    })
}

/// Turns JSON values into source text.
struct Writer {
    file: FileId,
    /// The keys that lead to the current value. An error leaves them in place.
    path: Vec<String>,
    depth: usize,
    text: String,
    max_text: usize,
}

type Written = Result<(), String>;

impl Writer {
    fn at(&mut self, key: &str, write: impl FnOnce(&mut Writer) -> Written) -> Written {
        self.path.push(key.to_owned());
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(format!("values nest more than {MAX_DEPTH} deep"));
        }
        write(self)?;
        self.depth -= 1;
        self.path.pop();
        Ok(())
    }

    fn value(&mut self, value: &RawValue) -> Written {
        match Form::of(value)? {
            Form::Map(index, entries) => self.map(&index, entries),
            form => self.element(form),
        }
    }

    /// Writes a part of a complex value, where a whole number is a float too.
    fn complex_part(&mut self, part: &RawValue) -> Written {
        let json = part.get();
        if json.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit()) {
            self.text.extend([json, ".0"]);
            return Ok(());
        }
        self.value(part)
    }

    /// Writes a value that is not a map.
    fn element(&mut self, form: Form<'_>) -> Written {
        match form {
            Form::Literal(text) => self.text.push_str(&text),
            // Whether it is a cell is known only once the param's type is.
            Form::Expression(text)
                if parse_expr(self.file, &text).is_err() && !text.contains(['"', '\n', '\r']) =>
            {
                self.text.extend(["\"", &text, "\""]);
            }
            Form::Expression(text) => {
                parse_expr(self.file, &text).map_err(|error| {
                    format!("the string is not an expression: {}", error.message)
                })?;
                // A comment would swallow what follows on its line.
                self.text.extend([&*text, if text.contains("//") { "\n" } else { "" }]);
            }
            Form::Constructor(name, fields) => {
                self.text.push_str(&name);
                if !fields.0.is_empty() {
                    self.text.push_str("(\n");
                    for (field, value) in fields.0 {
                        self.text.extend(["  ", word(&field)?, ": "]);
                        self.at(&field, |writer| writer.value(value))?;
                        self.text.push_str(",\n");
                    }
                    self.text.push(')');
                }
            }
            Form::Complex([re, im]) => {
                self.text.push_str("complex(");
                self.at("re", |writer| writer.complex_part(re))?;
                self.text.push_str(", ");
                self.at("im", |writer| writer.complex_part(im))?;
                self.text.push(')');
            }
            Form::Map(..) => unreachable!("maps are written by `map`"),
        }
        Ok(())
    }

    fn map(&mut self, index: &str, entries: Members<'_>) -> Written {
        self.text.push_str("{\n");
        self.entries(index, entries, &mut Vec::new(), &mut None)?;
        self.text.push('}');
        Ok(())
    }

    /// Writes a line per element, so that a diagnostic's excerpt shows the key. Maps inside maps
    /// are further axes: `key` has the labels so far, and `axes` the length of the first whole key.
    fn entries(
        &mut self,
        index: &str,
        entries: Members<'_>,
        key: &mut Vec<String>,
        axes: &mut Option<usize>,
    ) -> Written {
        if entries.0.is_empty() {
            return Err(format!("`entries` needs a value for each label of `{index}`"));
        }
        for (label, value) in entries.0 {
            let is_position = label.strip_prefix('#').is_some_and(is_whole);
            key.push(match is_position && is_sized(index) {
                true => label.clone(),
                false => format!("{index}.{}", word(&label)?),
            });
            self.at(&label, |writer| match Form::of(value)? {
                Form::Map(index, entries) => writer.entries(&index, entries, key, axes),
                _ if *axes.get_or_insert(key.len()) != key.len() => {
                    Err("this entry is not nested as deep as the first one".to_owned())
                }
                _ if writer.text.len() > writer.max_text => {
                    Err("the labels are too long for so many entries".to_owned())
                }
                form => {
                    match &key[..] {
                        [label] => writer.text.extend(["  ", label, ": "]),
                        labels => writer.text.extend(["  (", &labels.join(", "), "): "]),
                    }
                    writer.element(form)?;
                    writer.text.push_str(",\n");
                    Ok(())
                }
            })?;
            key.pop();
        }
        Ok(())
    }
}

/// What a JSON value stands for.
enum Form<'a> {
    Literal(String),
    Expression(String),
    Constructor(String, Members<'a>),
    Map(String, Members<'a>),
    /// The real and the imaginary part.
    Complex([&'a RawValue; 2]),
}

impl<'a> Form<'a> {
    fn of(value: &'a RawValue) -> Result<Form<'a>, String> {
        let json = value.get();
        match json.as_bytes()[0] {
            // Typeset text keeps a number and its unit together with a no-break or thin space.
            b'"' => string(value).map(|text| {
                Form::Expression(text.replace(['\u{a0}', '\u{2009}', '\u{202f}'], " "))
            }),
            b'{' => Form::object(Members::of(value)?),
            b't' | b'f' => Ok(Form::Literal(json.to_owned())),
            b'n' => Err("null is not a value; leave a param out to keep its default".to_owned()),
            b'[' => array(json).map(Form::Literal),
            _ => number(json).map(Form::Literal),
        }
    }

    fn object(mut members: Members<'a>) -> Result<Form<'a>, String> {
        members.0.sort_by(|a, b| a.0.cmp(&b.0));
        let (keys, values): (Vec<_>, Vec<_>) =
            members.0.iter().map(|(key, value)| (key.as_str(), *value)).unzip();
        let within = |at: usize, cause: String| format!("in `{}`: {cause}", keys[at]);
        let object = |at: usize| Members::of(values[at]).map_err(|cause| within(at, cause));
        let name = |at: usize| {
            let name = string(values[at]).map_err(|cause| within(at, cause))?.trim().to_owned();
            match name.split('.').all(|part| word(part).is_ok()) {
                true => Ok(name),
                false => Err(within(at, format!("{name:?} is not a name"))),
            }
        };
        // Beside a variant, `type` only names the union, which the declaration does already.
        let last = keys.len().saturating_sub(1);
        match keys[..] {
            ["variant"] | ["type", "variant"] => {
                Ok(Form::Constructor(name(last)?, Members(Vec::new())))
            }
            ["fields", "variant" | "type"] | ["fields", "type", "variant"] => {
                Ok(Form::Constructor(name(last)?, object(0)?))
            }
            ["im", "re"] => Ok(Form::Complex([values[1], values[0]])),
            ["index", "variant"] => Ok(Form::Literal(format!("{}.{}", name(0)?, name(1)?))),
            // The keys `#0`, `#1` … of a sized axis do not mention it.
            ["entries", "index"] => match string(values[1]) {
                Ok(index) if is_sized(&index) => Ok(Form::Map(index, object(0)?)),
                _ => Ok(Form::Map(name(1)?, object(0)?)),
            },
            _ => Err(format!(
                "an object needs `variant` (and perhaps `fields`), `type` and `fields`, `re` and `im`, \
                 or `index` and `entries`, but this one has the keys {:?}",
                &keys[..keys.len().min(8)]
            )),
        }
    }
}

/// An array of cells, which is also a list in the language.
fn array(json: &str) -> Result<String, String> {
    let is_plain = !json.contains(['{', '\\']);
    let refusal = r#"an array holds numbers, Bools and plain strings; for records write {"index": …, "entries": {…}}"#;
    if is_plain { Ok(json.to_owned()) } else { Err(refusal.to_owned()) }
}

fn string(value: &RawValue) -> Result<String, String> {
    serde_json::from_str(value.get()).map_err(|_| "expected a string of valid Unicode".to_owned())
}

/// The spelling decides the type, so that a long Int is never taken for a float.
fn number(json: &str) -> Result<String, String> {
    if json.contains(['.', 'e', 'E']) {
        let float = json.parse::<f64>().ok().filter(|float| float.is_finite());
        return float.map(|float| format!("{float:?}")).ok_or("the number is too large".to_owned());
    }
    match json.parse::<i64>() {
        // Its magnitude alone is not an Int.
        Ok(i64::MIN) => Ok(format!("{} - 1", i64::MIN + 1)),
        Ok(int) => Ok(int.to_string()),
        Err(_) => Err("the number does not fit an Int; add `.0` for a Dimensionless".to_owned()),
    }
}

/// Whether output gives this name to a sized axis.
fn is_sized(index: &str) -> bool {
    let size = index.strip_prefix("Fin(").and_then(|rest| rest.strip_suffix(')'));
    size.or_else(|| index.strip_prefix("__nat_range_")).is_some_and(is_whole)
}

fn is_whole(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn word(text: &str) -> Result<&str, String> {
    let is_word = text.starts_with(|first: char| !first.is_ascii_digit())
        && text.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
    if is_word { Ok(text) } else { Err(format!("the key {text:?} is not a name")) }
}

/// The members of a JSON object in written order, their values not yet read.
struct Members<'a>(Vec<(String, &'a RawValue)>);

impl<'a> Members<'a> {
    fn of(value: &'a RawValue) -> Result<Members<'a>, String> {
        let (mut members, mut seen) = (Vec::new(), FxHashSet::default());
        read_object(value.get(), &mut members)
            .map_err(|_| "expected a JSON object keyed by name")?;
        if let Some((key, _)) = members.iter().find(|(key, _)| !seen.insert(key)) {
            return Err(format!("the key `{key}` is repeated"));
        }
        Ok(Members(members.into_iter().map(|(key, value)| (key.into_owned(), value)).collect()))
    }
}
