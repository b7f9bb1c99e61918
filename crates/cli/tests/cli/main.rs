//! End-to-end tests of the `graphcal` binary: bytes, streams and exit codes.

mod bench;
mod errors;
mod run;
mod sample;
mod sample_forms;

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

    /// Asserts that the command was refused with a message that has all of `words`.
    #[track_caller]
    fn assert_refused(&self, words: &[&str]) {
        assert_eq!((self.code, &*self.stdout), (2, ""), "{self:#?}");
        for word in words {
            assert!(self.stderr.contains(word), "`{word}` is not in:\n{}", self.stderr);
        }
    }
}

fn on_file(command: &str, model: &Path, args: &[&str]) -> Outcome {
    let output = Command::new(env!("CARGO_BIN_EXE_graphcal"))
        .arg(command)
        .arg(model)
        .args(args)
        .output()
        .unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Outcome {
        code: output.status.code().unwrap(),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}

fn on_source(command: &str, source: &str, args: &[&str]) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.gcl");
    std::fs::write(&path, source).unwrap();
    on_file(command, &path, args)
}

fn on_bench_model(command: &str, name: &str, args: &[&str]) -> Outcome {
    let models = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../benches/models");
    on_file(command, &models.join(name).with_extension("gcl"), args)
}
