//! End-to-end tests of the `graphcal` binary: bytes, streams and exit codes.

mod bench;
mod cells;
mod check;
mod compare;
mod cycles;
mod data;
mod dialect;
#[cfg(target_os = "linux")]
mod disk;
mod errors;
mod everyday_units;
mod evidence;
mod figures;
mod fit;
mod format;
mod fuzz;
mod input;
#[cfg(target_os = "linux")]
mod interrupt;
mod laws;
#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
mod memory;
mod optimize;
mod portable;
mod presentation;
mod prove;
mod reliability;
#[cfg(unix)]
mod replay;
#[cfg(target_os = "linux")]
mod report;
mod resaved;
mod rows;
mod run;
mod sample;
mod sample_forms;
mod shards;
mod shell;
mod study;
mod tidy;
mod uncertainty;
mod watch;
mod widths;

use std::path::Path;
use std::process::Command;

use serde_json::Value;

/// What the binary printed, and its exit code.
#[derive(Debug, PartialEq)]
struct Outcome {
    code: i32,
    stdout: String,
    stderr: String,
}

impl Outcome {
    #[track_caller]
    fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:#?}"))
    }

    /// Asserts that standard output has all of `words`.
    #[track_caller]
    fn assert_prints(&self, words: &[&str]) {
        for word in words {
            assert!(
                self.stdout.contains(word),
                "`{word}` is not in:\n{}{}",
                self.stdout,
                self.stderr
            );
        }
    }

    /// Asserts that the command was refused with a message that has all of `words`.
    #[track_caller]
    fn assert_refused(&self, words: &[&str]) {
        assert_eq!((self.code, &*self.stdout), (2, ""), "{self:#?}");
        for word in words {
            assert!(self.stderr.contains(word), "`{word}` is not in:\n{}", self.stderr);
        }
    }
}

/// Asserts that a number is within a `share` of what is expected.
#[track_caller]
fn assert_near(found: &Value, expected: f64, share: f64) {
    let is_near =
        found.as_f64().is_some_and(|found| (found - expected).abs() <= share * expected.abs());
    assert!(is_near, "{found} is not {expected:e}");
}

/// A temporary folder to run commands in.
struct Folder(tempfile::TempDir);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        let path = self.0.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }

    fn text(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// What the folder holds, hidden files included, in order.
    #[cfg(target_os = "linux")]
    fn names(&self) -> Vec<String> {
        let entries = std::fs::read_dir(&self.0).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    fn command(&self, args: &[&str]) -> Command {
        let mut command = graphcal();
        command.current_dir(&self.0).args(args);
        command
    }

    fn run(&self, args: &[&str]) -> Outcome {
        outcome(&mut self.command(args))
    }
}

fn graphcal() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_graphcal"));
    command.env_remove("CLICOLOR_FORCE").env_remove("NO_COLOR");
    command
}

fn on_file(command: &str, model: &Path, args: &[&str]) -> Outcome {
    outcome(graphcal().arg(command).arg(model).args(args))
}

fn outcome(command: &mut Command) -> Outcome {
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Outcome {
        code: output.status.code().unwrap(),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}

fn on_source(command: &str, source: &str, args: &[&str]) -> Outcome {
    Folder::with(&[("model.gcl", source)]).run(&[&[command, "model.gcl"], args].concat())
}

fn on_bench_model(command: &str, name: &str, args: &[&str]) -> Outcome {
    let models = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/models");
    on_file(command, &models.join(name).with_extension("gcl"), args)
}

/// UTF-8, and UTF-16 in both byte orders.
const ENCODINGS: [fn(&str) -> Vec<u8>; 3] = [
    |text| text.into(),
    |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
];
