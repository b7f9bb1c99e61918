//! The flags that the library's options of a study stand for, read from a command line and
//! written to one.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use clap::builder::{OsStringValueParser, PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgMatches, ValueHint};
use gcl_api::study::{Form, Role, Setting, Topic, can_be_read_again};
use gcl_api::{Error, Study};

use crate::common::{Changes, spell_out};
use crate::shell::Command;

pub const RESULTS: &str = "What is reported";

/// The model of a command that takes a study, and the changes to it.
#[derive(clap::Args)]
pub struct StudyArgs {
    /// The model's .gcl file
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath, required_unless_present = "study")]
    model: Option<PathBuf>,

    /// Take options from a TOML file; those on the command line win
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    study: Option<PathBuf>,

    #[command(flatten)]
    pub changes: Changes,
}

impl StudyArgs {
    /// The model's file, the study of the command line, and that of its file.
    pub fn layers(&self, own: &Study) -> Result<(PathBuf, Study, Study), Error> {
        let file = self.study.as_ref().map_or(Ok(Study::default()), Study::read)?;
        let path = self.model.as_ref().or(file.load.model.as_ref()).cloned().ok_or_else(|| {
            Error::Option("name a model, on the command line or as `model` in the study".to_owned())
        })?;
        let mut line = own.clone();
        line.load = self.changes.loading(&path)?;
        Ok((path, line, file))
    }

    /// The study's file, and the files of values that its two layers name.
    pub fn files(&self, line: &Study, file: &Study) -> Vec<PathBuf> {
        let paths = [self.study.as_deref(), line.load.values_file(), file.load.values_file()];
        paths.into_iter().flatten().map(Path::to_owned).collect()
    }

    /// The study's file, if another command can read it too.
    pub fn kept_study(&self) -> Option<&Path> {
        self.study.as_deref().filter(|path| can_be_read_again(path))
    }

    pub fn is_study_lost(&self) -> bool {
        self.study.is_some() && self.kept_study().is_none()
    }

    /// Adds the values of `study` to `command`. What came through a pipe is spelt out.
    pub fn add_values(&self, command: &mut Command, study: &Study) {
        let overrides = study.load.set.as_deref().unwrap_or_default();
        match self.is_study_lost() {
            true => spell_out(command, overrides),
            false => self.changes.add_values(command, overrides),
        }
    }
}

/// The options of `sample`, apart from those that load the model.
pub struct SampleFlags(pub Study);

/// The options that `merge` may give in place of those in the shards.
pub struct VerdictFlags(pub Study);

macro_rules! flatten {
    ($Flags:ident, $args:expr) => {
        impl clap::Args for $Flags {
            fn augment_args(command: clap::Command) -> clap::Command {
                command.args($args)
            }

            fn augment_args_for_update(command: clap::Command) -> clap::Command {
                Self::augment_args(command)
            }
        }

        impl clap::FromArgMatches for $Flags {
            fn from_arg_matches(matches: &clap::ArgMatches) -> Result<Self, clap::Error> {
                read(matches).map($Flags)
            }

            fn update_from_arg_matches(
                &mut self,
                matches: &clap::ArgMatches,
            ) -> Result<(), clap::Error> {
                read(matches).map(|study| self.0 = study)
            }
        }
    };
}

pub(crate) use flatten;

flatten!(
    SampleFlags,
    settings()
        .filter(|setting| setting.role != Role::Question)
        .map(|setting| related(arg(setting).help_heading(heading(setting))))
);
flatten!(
    VerdictFlags,
    with_role(Role::Verdict).map(|setting| arg(setting).help(format!("{} [default: that of the shards]", setting.help)))
);

fn settings() -> impl Iterator<Item = &'static Setting> {
    Setting::all().filter(|setting| setting.role != Role::Model)
}

/// The flags for the options with these names, each with its own help unless that is empty. Of two
/// for one option, the first counts.
pub fn chosen(options: &[(&str, &'static str)]) -> Vec<Arg> {
    let mut args = Vec::<Arg>::new();
    for &(name, help) in options {
        let setting = Setting::find(name).expect("it is an option of a study");
        if args.iter().all(|known| known.get_id() != setting.name) {
            args.push(related(arg(setting)).help(if help.is_empty() {
                setting.help
            } else {
                help
            }));
        }
    }
    args
}

pub fn with_role(role: Role) -> impl Iterator<Item = &'static Setting> {
    Setting::all().filter(move |setting| setting.role == role)
}

fn heading(setting: &Setting) -> Option<&'static str> {
    match setting.topic {
        Topic::General => None,
        Topic::Draws => Some("What is drawn"),
        Topic::Results => Some(RESULTS),
        Topic::Shards => Some("Sharing a run between machines"),
    }
}

fn arg(setting: &'static Setting) -> Arg {
    let arg = Arg::new(setting.name).long(setting.key()).help(setting.help);
    let checked = OsStringValueParser::new().try_map(|text: OsString| {
        setting.set(&mut Study::default(), &text).map(|()| text).map_err(|error| error.cause)
    });
    match setting.form {
        Form::Flag => arg.action(ArgAction::SetTrue),
        Form::One(name) | Form::List(name) => arg.value_name(name).value_parser(checked),
        Form::Path(name) => arg
            .value_name(name)
            .value_parser(clap::value_parser!(PathBuf))
            .value_hint(ValueHint::FilePath),
        Form::Repeated(name) | Form::Pairs(name, _) => {
            arg.value_name(name).value_parser(checked).action(ArgAction::Append)
        }
        Form::Choice(name, choices) => {
            let values = choices.iter().map(|&(name, help)| match help {
                "" => PossibleValue::new(name),
                help => PossibleValue::new(name).help(help),
            });
            arg.value_name(name).value_parser(PossibleValuesParser::new(values))
        }
    }
}

/// Adds what only a command line has: short names, and flags that exclude each other.
fn related(arg: Arg) -> Arg {
    match arg.get_id().as_str() {
        "samples" => arg.short('n'),
        "all_outputs" => arg.conflicts_with("output"),
        "replay" => arg.conflicts_with_all(["out", "report"]),
        _ => arg,
    }
}

pub fn read(matches: &ArgMatches) -> Result<Study, clap::Error> {
    let mut study = Study::default();
    for setting in settings() {
        let texts = matches.try_get_raw(setting.name).ok().flatten().into_iter().flatten();
        // A flag that is left out must not undo a study's.
        for text in texts.filter(|text| setting.form != Form::Flag || *text == "true") {
            setting
                .set(&mut study, text)
                .map_err(|error| clap::Error::raw(ErrorKind::InvalidValue, error))?;
        }
    }
    Ok(study)
}

/// Adds to `command` the flag that gives `setting` the value that it has in `study`.
pub fn add(command: &mut Command, setting: &Setting, study: &Study) {
    let (flag, texts) = (format!("--{}", setting.key()), setting.texts(study));
    match setting.form {
        Form::Flag if texts == [OsStr::new("true")] => command.word(flag),
        Form::Flag => {}
        _ => command.option(&flag, texts),
    }
}
