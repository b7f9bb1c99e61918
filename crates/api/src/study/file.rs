//! Study files: the options of a [`Study`] as TOML.
//!
//! A key is the long name of an option, and its value passes through that option's own parser. A
//! path is relative to the file. Nothing is skipped: a key or value without a meaning is an error
//! that names its line.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::Path;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{Form, Setting, Study, parse};
use crate::{Error, decode_text, refuse};

/// The newest form of the file that can be read.
const VERSION: u64 = 1;
const MAX_BYTES: u64 = 64 << 20;

type Value<'a> = Spanned<DeValue<'a>>;

/// What is wrong, and at which bytes of the file.
struct Fault(Range<usize>, String);

impl Study {
    /// The study in the TOML file at `path`. Its own paths start at its folder.
    pub fn read(path: impl AsRef<Path>) -> Result<Study, Error> {
        let path = path.as_ref();
        let unreadable = |source| Error::Read { path: path.to_owned(), source };
        let bytes = read_start(path, MAX_BYTES + 1)?;
        if bytes.len() as u64 > MAX_BYTES {
            let (name, limit) = (path.display(), MAX_BYTES >> 20);
            return refuse(format!("the study `{name}` is over {limit} MiB"));
        }
        let folder = path.parent().filter(|_| can_be_read_again(path)).unwrap_or("".as_ref());
        located(path, &decode_text(&bytes).map_err(unreadable)?, folder)
    }

    /// The study in `text`, which errors call `name`. Its paths start at the working directory.
    pub fn from_toml(name: &str, text: &str) -> Result<Study, Error> {
        located(name.as_ref(), text, "".as_ref())
    }
}

/// At most the first `count` bytes of a file, which may be endless.
pub(super) fn read_start(path: &Path, count: u64) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(count).read_to_end(&mut bytes));
    read.map(|_| bytes).map_err(|source| Error::Read { path: path.to_owned(), source })
}

/// Pipes and standard input are used up by one reading.
pub fn can_be_read_again(path: &Path) -> bool {
    path != "-"
        && path.is_file()
        && !["/dev/stdin", "/dev/fd", "/proc"].iter().any(|stream| path.starts_with(stream))
}

fn located(name: &Path, text: &str, folder: &Path) -> Result<Study, Error> {
    study(text, folder).map_err(|Fault(place, cause)| {
        let line = text.bytes().take(place.start).filter(|&byte| byte == b'\n').count() + 1;
        Error::Option(format!("in the study `{}`, line {line}: {cause}", name.display()))
    })
}

fn study(text: &str, folder: &Path) -> Result<Study, Fault> {
    let table = DeTable::parse(text).map_err(|error| {
        Fault(error.span().unwrap_or(0..0), format!("it is not valid TOML: {}", error.message()))
    })?;
    let members = members(table.get_ref());
    // A later version may have keys that this one lacks, so it is looked at first.
    if let Some((.., value)) = members.iter().find(|member| member.0 == "version") {
        check_version(value)?;
    }
    let (mut study, mut seen) = (Study::default(), HashSet::new());
    for (key, place, value) in members.into_iter().filter(|member| member.0 != "version") {
        let Some(setting) = Setting::find(key) else { return Err(Fault(place, unknown(key))) };
        if !seen.insert(setting.name) {
            return Err(Fault(place, format!("`{}` is given twice", setting.key())));
        }
        set(&mut study, setting, value, folder)
            .map_err(|Fault(place, cause)| Fault(place, format!("`{key}`: {cause}")))?;
        if study.sample.all_outputs == Some(true) && study.sample.output.is_some() {
            return Err(Fault(place, "give `output` or `all-outputs`, not both".to_owned()));
        }
    }
    study.sample.vary.iter_mut().flatten().for_each(|law| law.folder = Some(folder.to_owned()));
    Ok(study)
}

fn set(
    study: &mut Study,
    setting: &Setting,
    value: &Value<'_>,
    folder: &Path,
) -> Result<(), Fault> {
    let mut put = |value: &Value<'_>, text: &OsStr| {
        setting.set(study, text).map_err(|error| Fault(value.span(), error.cause))
    };
    match setting.form {
        Form::Flag if !value.get_ref().is_bool() => Err(expected("true or false", value)),
        Form::Flag | Form::One(_) | Form::Choice(..) => put(value, scalar(value)?.as_ref()),
        Form::Path(_) => match value.get_ref().as_str() {
            Some("-") => Err(Fault(value.span(), "give `-` on the command line".to_owned())),
            Some(path) => put(value, folder.join(path).as_ref()),
            None => Err(expected("a path", value)),
        },
        Form::List(_) if items(value).is_empty() => put(value, "none".as_ref()),
        Form::List(_) | Form::Repeated(_) => {
            items(value).iter().try_for_each(|item| put(item, scalar(item)?.as_ref()))
        }
        Form::Pairs(_, sign) => pairs(value, sign, put),
    }
}

/// The members of a table with the places of their keys, in the order of the file.
fn members<'a>(table: &'a DeTable<'_>) -> Vec<(&'a str, Range<usize>, &'a Value<'a>)> {
    let mut members: Vec<_> =
        table.iter().map(|(key, value)| (&**key.get_ref(), key.span(), value)).collect();
    members.sort_by_key(|member| member.1.start);
    members
}

fn check_version(value: &Value<'_>) -> Result<(), Fault> {
    let cause = match parse::count(&scalar(value).unwrap_or_default()) {
        Ok(1..=VERSION) => return Ok(()),
        Ok(0) | Err(_) => format!("`version` must be a whole number, such as {VERSION}"),
        Ok(later) => format!("version {later} needs a newer graphcal; this one reads {VERSION}"),
    };
    Err(Fault(value.span(), cause))
}

pub(super) fn unknown(key: &str) -> String {
    let names = Vec::from_iter(Setting::all().map(Setting::key).chain(["version".to_owned()]));
    match gcl_syntax::nearest(key, names.iter().map(String::as_str))
        .or((key == "n").then_some("samples"))
    {
        Some(name) => format!("unknown key `{key}`; {}", gcl_syntax::did_you_mean(name)),
        None => format!("unknown key `{key}`; the keys are {}", names.join(", ")),
    }
}

fn expected(what: &str, value: &Value<'_>) -> Fault {
    Fault(value.span(), format!("expected {what}, but found this {}", value.get_ref().type_str()))
}

/// A string, number or Boolean, as it would be typed on the command line.
fn scalar(value: &Value<'_>) -> Result<String, Fault> {
    match value.get_ref() {
        DeValue::String(text) => Ok(text.to_string()),
        DeValue::Float(number) => Ok(number.as_str().to_owned()),
        DeValue::Boolean(flag) => Ok(flag.to_string()),
        DeValue::Integer(number) => i128::from_str_radix(number.as_str(), number.radix())
            .map(|number| number.to_string())
            .map_err(|_| Fault(value.span(), "the number is too large".to_owned())),
        _ => Err(expected("a string or a number", value)),
    }
}

/// The items of an array. Any other value stands for an array of one.
fn items<'a>(value: &'a Value<'a>) -> &'a [Value<'a>] {
    value.get_ref().as_array().map_or(std::slice::from_ref(value), |array| array)
}

/// Passes on the values of a repeatable option: strings as on the command line, or a table whose
/// keys and values `sign` joins. Nested tables make dotted names.
fn pairs(
    value: &Value<'_>,
    sign: &str,
    mut put: impl FnMut(&Value<'_>, &OsStr) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let mut pending: Vec<_> = items(value).iter().rev().map(|item| (String::new(), item)).collect();
    while let Some((name, value)) = pending.pop() {
        if let Some(table) = value.get_ref().as_table() {
            let dot = if name.is_empty() { "" } else { "." };
            let members = members(table).into_iter().rev();
            pending.extend(members.map(|(key, _, value)| (format!("{name}{dot}{key}"), value)));
            continue;
        }
        let text =
            [name.as_str(), if name.is_empty() { "" } else { sign }, &scalar(value)?].concat();
        let result = put(value, text.as_ref());
        // TOML puts every key below a table's heading into that table.
        let lacks_law = sign.contains('~') && !text.contains('(');
        if Setting::find(&name).is_some() && (lacks_law || result.is_err()) {
            let cause = format!("the option `{name}` belongs above the first [table]");
            return Err(Fault(value.span(), cause));
        }
        result?;
    }
    Ok(())
}
