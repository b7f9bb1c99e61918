//! The description of an option, from which flags, keys, keywords and replay commands derive.

use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

use super::{Loading, OptionError, Question, Sampling, Study};
use crate::{Correlate, Dialect, Engine, Method, Override, Vary};

pub struct Setting {
    /// The name of its field, and of its keyword in Python.
    pub name: &'static str,
    pub help: &'static str,
    pub form: Form,
    pub topic: Topic,
    pub role: Role,
    pub(super) put: fn(&mut Study, &OsStr) -> Result<(), String>,
    pub(super) spell: fn(&Study) -> Option<Vec<OsString>>,
}

/// How a value is written. The first string stands for it in help.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Flag,
    One(&'static str),
    Path(&'static str),
    /// Names with their help, which may be empty.
    Choice(&'static str, &'static [(&'static str, &'static str)]),
    /// Items between commas, or `none`.
    List(&'static str),
    Repeated(&'static str),
    /// Repeated, each a name and a value with the second string between them.
    Pairs(&'static str, &'static str),
}

/// Where help lists an option.
#[derive(Clone, Copy, PartialEq)]
pub enum Topic {
    General,
    Draws,
    Results,
    Shards,
}

/// What depends on an option, and so which commands and notes must repeat it.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// The model that is loaded.
    Model,
    /// The value of a sample, so a replay repeats it.
    Design,
    /// What is said about the samples, so the command in a report repeats it.
    Summary,
    /// Also the exit code, so a shard's note carries it to the merge.
    Verdict,
    /// The answer of a command other than `sample`.
    Question,
    /// No figure.
    Execution,
}

impl Setting {
    pub fn all() -> impl Iterator<Item = &'static Setting> + Clone {
        Loading::SETTINGS.iter().chain(Sampling::SETTINGS).chain(Question::SETTINGS)
    }

    pub fn find(key: &str) -> Option<&'static Setting> {
        let name = key.replace('-', "_");
        Setting::all().find(|setting| setting.name == name)
    }

    /// Its key in a file, and its flag without the dashes.
    pub fn key(&self) -> String {
        self.name.replace('_', "-")
    }

    /// The texts that give the option the value that it has in `study`, one for each flag.
    pub fn texts(&self, study: &Study) -> Vec<OsString> {
        match ((self.spell)(study), self.form) {
            (Some(items), Form::List(_)) if items.is_empty() => vec!["none".into()],
            (Some(items), Form::List(_)) => vec![items.join(OsStr::new(","))],
            (texts, _) => texts.unwrap_or_default(),
        }
    }

    pub fn set(&self, study: &mut Study, text: &OsStr) -> Result<(), OptionError> {
        let result = match self.form {
            Form::Choice(_, choices) => {
                let (text, names) = (text.to_string_lossy(), choices.iter().map(|choice| choice.0));
                match names.clone().find(|name| name.eq_ignore_ascii_case(text.trim())) {
                    Some(name) => (self.put)(study, name.as_ref()),
                    None => {
                        Err(format!("`{text}` is not one of {}", Vec::from_iter(names).join(", ")))
                    }
                }
            }
            _ => (self.put)(study, text),
        };
        result.map_err(|cause| OptionError { name: self.name.to_owned(), cause })
    }
}

/// Declares one part of a study: its struct, and a [`Setting`] for each field.
macro_rules! settings {
    ($(#[$meta:meta])* $part:ident: $Part:ident {$(
        #[doc = $help:literal]
        $name:ident: $type:ty = $parse:expr, $form:expr, $topic:ident, $role:ident;
    )*}) => {
        $(#[$meta])*
        #[derive(Clone, Debug, Default)]
        #[non_exhaustive]
        pub struct $Part {
            $(#[doc = $help] pub $name: Option<$type>,)*
        }

        impl $Part {
            pub(super) const SETTINGS: &[super::Setting] = &[$(super::Setting {
                name: super::setting::unescaped(stringify!($name)),
                help: $help.trim_ascii(),
                form: $form,
                topic: super::Topic::$topic,
                role: super::Role::$role,
                put: |study, text| super::setting::Value::put(&mut study.$part.$name, text, $parse),
                spell: |study| study.$part.$name.as_ref().map(super::setting::Value::texts),
            }),*];

            /// Each option of `self`, or else that of `base`.
            pub(super) fn or(&self, base: &$Part) -> $Part {
                $Part { $($name: self.$name.as_ref().or(base.$name.as_ref()).cloned()),* }
            }
        }
    };
}
pub(super) use settings;

/// The name of a field that is a keyword of Rust, such as `r#match`.
pub(super) const fn unescaped(name: &str) -> &str {
    if let [b'r', b'#', ..] = name.as_bytes() { name.split_at(2).1 } else { name }
}

type Parser<T> = fn(&str) -> Result<T, String>;

/// The type of an option.
pub(super) trait Value: Sized {
    /// The texts that read back to this value.
    fn texts(&self) -> Vec<OsString>;

    fn put(slot: &mut Option<Self>, text: &OsStr, parse: Parser<Self>) -> Result<(), String> {
        parse(unicode(text)?).map(|value| *slot = Some(value))
    }
}

fn unicode(text: &OsStr) -> Result<&str, String> {
    text.to_str().ok_or_else(|| "expected text in UTF-8".to_owned())
}

impl Value for PathBuf {
    fn texts(&self) -> Vec<OsString> {
        vec![self.into()]
    }

    /// A path need not be Unicode.
    fn put(slot: &mut Option<Self>, text: &OsStr, _: Parser<Self>) -> Result<(), String> {
        *slot = Some(text.into());
        Ok(())
    }
}

impl<T: Value> Value for Vec<T> {
    fn texts(&self) -> Vec<OsString> {
        self.iter().flat_map(T::texts).collect()
    }

    fn put(slot: &mut Option<Self>, text: &OsStr, parse: Parser<Self>) -> Result<(), String> {
        parse(unicode(text)?).map(|items| slot.get_or_insert_default().extend(items))
    }
}

macro_rules! spelt {
    ($($($type:ty),+ => $spell:expr;)*) => {$($(
        impl Value for $type {
            fn texts(&self) -> Vec<OsString> {
                let spell: fn(&Self) -> String = $spell;
                vec![spell(self).into()]
            }
        }
    )+)*};
}

spelt! {
    bool, u64, usize, f64, String, Method => Self::to_string;
    Engine, Dialect => |choice| choice.name().to_owned();
    (u64, u64) => |(number, count)| format!("{number}/{count}");
    Override => |value| format!("{}={}", value.name, value.text);
    Vary => |vary| format!("{} ~ {}", vary.name, vary.law);
    Correlate => |pair| format!("{},{}={}", pair.a, pair.b, pair.rho);
}
