//! Study files: the options of `graphcal sample` as TOML.
//!
//! A key is the long name of an option, and its value passes through that option's own parser. A
//! path is relative to the file. Nothing is skipped: a key or value without a meaning is an error
//! that names its line.

use std::collections::HashSet;
use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use gcl_api::{Error, Override, decode_text};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::args::Args;
use super::{parse, request};

/// The newest form of the file that can be read.
const VERSION: u64 = 1;
const MAX_BYTES: u64 = 64 << 20;

type Value<'a> = Spanned<DeValue<'a>>;

/// What is wrong, and at which bytes of the file.
struct Fault(Range<usize>, String);

type Setter = fn(&mut Args, &Value<'_>, &Path) -> Result<(), Fault>;

/// Every key but `version`, with how it sets its option given the file's folder.
const KEYS: [(&str, Setter); 27] = [
    ("model", |args, it, folder| put(&mut args.model, path(it, folder))),
    ("root", |args, it, folder| put(&mut args.changes.root.root, path(it, folder))),
    ("dialect", |args, it, _| put(&mut args.changes.root.dialect, parsed(it, choice))),
    ("input", |args, it, folder| put(&mut args.changes.input, path(it, folder))),
    ("params-json", |args, it, _| put(&mut args.changes.params_json, scalar(it))),
    ("out", |args, it, folder| put(&mut args.out, path(it, folder))),
    ("report", |args, it, folder| put(&mut args.report, path(it, folder))),
    ("save", |args, it, folder| put(&mut args.save, path(it, folder))),
    ("shard", |args, it, _| put(&mut args.shard, parsed(it, parse::share))),
    ("input-max-bytes", |args, it, _| put(&mut args.changes.input_max_bytes, count(it))),
    ("samples", |args, it, _| put(&mut args.samples, count(it))),
    ("seed", |args, it, _| put(&mut args.seed, count(it))),
    ("replay", |args, it, _| put(&mut args.replay, count(it))),
    ("threads", |args, it, _| {
        put(&mut args.threads, count(it).map(|count| count.try_into().unwrap_or(usize::MAX)))
    }),
    ("engine", |args, it, _| put(&mut args.engine, parsed(it, choice))),
    ("method", |args, it, _| put(&mut args.method, parsed(it, choice))),
    ("format", |args, it, _| put(&mut args.format, parsed(it, choice))),
    ("tolerance", |args, it, _| put(&mut args.tolerance, parsed(it, parse::fraction))),
    ("coverage", |args, it, _| put(&mut args.coverage, parsed(it, parse::fraction))),
    ("max-fail-rate", |args, it, _| put(&mut args.max_fail_rate, parsed(it, parse::probability))),
    ("quantiles", |args, it, _| put(&mut args.quantiles, quantiles(it))),
    ("sensitivity", |args, it, _| flag(it).map(|flag| args.sensitivity = flag)),
    ("all-outputs", |args, it, _| flag(it).map(|flag| args.all_outputs = flag)),
    ("output", |args, it, _| {
        items(it).iter().try_for_each(|it| scalar(it).map(|name| args.output.push(name)))
    }),
    ("set", |args, it, _| {
        entries(it, "=", &mut args.changes.set, |text| text.parse::<Override>().map(drop))
    }),
    ("vary", |args, it, _| entries(it, " ~ ", &mut args.vary, |it| request::vary(it).map(drop))),
    ("correlate", |args, it, _| {
        entries(it, "=", &mut args.correlate, |text| request::correlate(text).map(drop))
    }),
];

/// The options in the file at `path`, whose own paths are relative to `folder`.
pub fn read(path: &Path, folder: &Path) -> Result<Args, Error> {
    let unreadable = |source| Error::Read { path: path.to_owned(), source };
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .map_err(unreadable)?;
    let name = path.display();
    if bytes.len() as u64 > MAX_BYTES {
        return Err(Error::Option(format!("the study `{name}` is over {} MiB", MAX_BYTES >> 20)));
    }
    let text = decode_text(&bytes).map_err(unreadable)?;
    options(&text, folder).map_err(|Fault(place, cause)| {
        let line = text.bytes().take(place.start).filter(|&byte| byte == b'\n').count() + 1;
        Error::Option(format!("in the study `{name}`, line {line}: {cause}"))
    })
}

fn options(text: &str, folder: &Path) -> Result<Args, Fault> {
    let table = DeTable::parse(text).map_err(|error| {
        Fault(error.span().unwrap_or(0..0), format!("it is not valid TOML: {}", error.message()))
    })?;
    let members = members(table.get_ref());
    // A later version may have keys that this one lacks, so it is looked at first.
    if let Some((.., value)) = members.iter().find(|member| member.0 == "version") {
        check_version(value)?;
    }
    let (mut args, mut seen) = (Args::default(), HashSet::new());
    for (key, place, value) in members.into_iter().filter(|member| member.0 != "version") {
        let Some((name, set)) = KEYS.iter().find(|known| known.0 == key.replace('_', "-")) else {
            return Err(Fault(place, unknown(key)));
        };
        if !seen.insert(name) {
            return Err(Fault(place, format!("`{name}` is given twice")));
        }
        set(&mut args, value, folder).map_err(|it| Fault(it.0, format!("`{key}`: {}", it.1)))?;
        if args.all_outputs && !args.output.is_empty() {
            return Err(Fault(place, "give `output` or `all-outputs`, not both".to_owned()));
        }
    }
    Ok(args)
}

/// The members of a table with the places of their keys, in the order of the file.
fn members<'a>(table: &'a DeTable<'_>) -> Vec<(&'a str, Range<usize>, &'a Value<'a>)> {
    let mut members: Vec<_> =
        table.iter().map(|(key, value)| (&**key.get_ref(), key.span(), value)).collect();
    members.sort_by_key(|member| member.1.start);
    members
}

fn check_version(value: &Value<'_>) -> Result<(), Fault> {
    let cause = match count(value) {
        Ok(1..=VERSION) => return Ok(()),
        Ok(0) | Err(_) => format!("`version` must be a whole number, such as {VERSION}"),
        Ok(later) => format!("version {later} needs a newer graphcal; this one reads {VERSION}"),
    };
    Err(Fault(value.span(), cause))
}

fn unknown(key: &str) -> String {
    let names = KEYS.iter().map(|known| known.0).chain(["version"]);
    let spelt = if key == "n" { "samples".to_owned() } else { key.to_lowercase() };
    match names.clone().map(|name| (strsim::osa_distance(&spelt, name), name)).min() {
        Some((distance, name)) if distance <= name.len() / 3 + 1 => {
            format!("unknown key `{key}`; did you mean `{name}`?")
        }
        _ => format!("unknown key `{key}`; the keys are {}", names.collect::<Vec<_>>().join(", ")),
    }
}

fn put<T>(option: &mut Option<T>, value: Result<T, Fault>) -> Result<(), Fault> {
    value.map(|value| *option = Some(value))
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

fn parsed<T>(value: &Value<'_>, parse: fn(&str) -> Result<T, String>) -> Result<T, Fault> {
    parse(&scalar(value)?).map_err(|cause| Fault(value.span(), cause))
}

fn count(value: &Value<'_>) -> Result<u64, Fault> {
    parsed(value, parse::count)
}

fn choice<T: ValueEnum>(text: &str) -> Result<T, String> {
    T::from_str(text.trim(), true).map_err(|_| {
        let values = T::value_variants().iter().filter_map(T::to_possible_value);
        let names: Vec<_> = values.map(|value| value.get_name().to_owned()).collect();
        format!("`{text}` is not one of {}", names.join(", "))
    })
}

fn flag(value: &Value<'_>) -> Result<bool, Fault> {
    value.get_ref().as_bool().ok_or_else(|| expected("true or false", value))
}

fn path(value: &Value<'_>, folder: &Path) -> Result<PathBuf, Fault> {
    match value.get_ref().as_str() {
        Some("-") => Err(Fault(value.span(), "give `-` on the command line".to_owned())),
        Some(path) => Ok(folder.join(path)),
        None => Err(expected("a path", value)),
    }
}

/// The items of an array. Any other value stands for an array of one.
fn items<'a>(value: &'a Value<'a>) -> &'a [Value<'a>] {
    value.get_ref().as_array().map_or(std::slice::from_ref(value), |array| array)
}

fn quantiles(value: &Value<'_>) -> Result<parse::Quantiles, Fault> {
    let mut all = Vec::new();
    for item in items(value) {
        all.extend(parsed(item, parse::quantiles)?.0);
    }
    Ok(parse::Quantiles(all))
}

/// Adds to `texts` the values of a repeatable option: strings as on the command line, or a table
/// whose keys and values `sign` joins. Nested tables make dotted names.
fn entries(
    value: &Value<'_>,
    sign: &str,
    texts: &mut Vec<String>,
    check: fn(&str) -> Result<(), Error>,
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
        // TOML puts every key below a table's heading into that table.
        let is_option = KEYS.iter().any(|known| known.0 == name.replace('_', "-"));
        let lacks_law = sign.contains('~') && !text.contains('(');
        if is_option && (lacks_law || check(&text).is_err()) {
            let cause = format!("the option `{name}` belongs above the first [table]");
            return Err(Fault(value.span(), cause));
        }
        check(&text).map_err(|error| {
            Fault(value.span(), error.to_string().trim_start_matches("error: ").to_owned())
        })?;
        texts.push(text);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use clap::{Args as _, Command};

    use super::*;

    #[test]
    fn every_option_has_a_key() {
        let command = Args::augment_args(Command::new("sample"));
        let options = command.get_arguments().map(|it| it.get_long().unwrap_or("model"));
        let lacking: Vec<_> = options.filter(|it| !KEYS.iter().any(|key| key.0 == *it)).collect();
        assert_eq!(lacking, ["study", "emit", "no-sensitivity"]);
    }
}
