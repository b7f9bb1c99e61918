//! Ctrl-C or a kill during `graphcal sample`.

use std::io::Read;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::{Folder, Outcome};

const MODEL: &str = "
param x: Dimensionless(min: 0.0, max: 1.0) = 0.5;
node y: Dimensionless = 2.0 * @x;
";
/// The bit of SIGINT in the kernel's signal masks.
const SIGINT: u64 = 1 << 1;

/// A process that ends with its test.
struct Run(Child);

impl Drop for Run {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl Run {
    fn start(folder: &Folder, args: &[&str]) -> Run {
        let mut command = folder.command(&[&["sample", "m.gcl", "--threads", "1"], args].concat());
        let mut run = Run(command.stdout(Stdio::piped()).spawn().unwrap());
        run.wait_until(|run| run.has_interrupt_in("SigCgt:"));
        run
    }

    fn wait_until(&mut self, is_ready: impl Fn(&Run) -> bool) {
        while !is_ready(self) {
            assert_eq!(self.0.try_wait().unwrap(), None, "it ended too soon");
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    fn has_interrupt_in(&self, mask: &str) -> bool {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.0.id())).unwrap();
        let bits = status.lines().find_map(|line| line.strip_prefix(mask)).unwrap();
        u64::from_str_radix(bits.trim(), 16).unwrap() & SIGINT != 0
    }

    fn has_written(&self) -> bool {
        let files = std::fs::read_dir(format!("/proc/{}/fd", self.0.id())).unwrap();
        files.flatten().any(|file| {
            let is_draft = |path: PathBuf| path.to_string_lossy().ends_with("(deleted)");
            std::fs::read_link(file.path()).is_ok_and(is_draft)
                && std::fs::metadata(file.path()).is_ok_and(|metadata| metadata.len() > 1000)
        })
    }

    fn interrupt(&self) {
        let line = format!("kill -INT {}", self.0.id());
        assert!(Command::new("sh").args(["-c", &line]).status().unwrap().success());
    }

    fn finish(mut self) -> Outcome {
        let stdout = std::io::read_to_string(self.0.stdout.take().unwrap()).unwrap();
        Outcome { code: self.0.wait().unwrap().code().unwrap(), stdout, stderr: String::new() }
    }
}

#[test]
fn the_result_so_far_is_partial_and_fails_the_gate() {
    let folder = Folder::with(&[("m.gcl", MODEL)]);
    let [text, json] = ["text", "json"].map(|format| {
        let run = Run::start(&folder, &["-n", "1e15", "--max-fail-rate", "1", "--format", format]);
        run.interrupt();
        run.finish()
    });
    assert_eq!([text.code, json.code], [130, 130]);
    text.assert_prints(&["samples (partial)", "Gate: FAIL", "PARTIAL RESULT"]);
    let report = json.json();
    assert_eq!([&report["partial"], &report["gate"]["passed"]], [true, false]);
    assert_eq!(report["outputs"]["y"]["count"], report["samples"]);
}

#[test]
fn a_second_interrupt_quits() {
    // The result is far larger than a pipe holds, so the run is stuck until its reader goes on.
    let wide = "node z: Dimensionless[2000] = for i: range(2000) { @x + to_float(i) };";
    let folder = Folder::with(&[("m.gcl", &format!("{MODEL}{wide}"))]);
    let mut run = Run::start(&folder, &["-n", "16", "--format", "json", "--engine", "interpreter"]);
    run.0.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    run.interrupt();
    run.wait_until(|run| !run.has_interrupt_in("ShdPnd:"));
    assert_eq!(run.0.try_wait().unwrap(), None);
    run.interrupt();
    assert_eq!(run.0.wait().unwrap().code(), Some(130));
}

#[test]
fn a_run_that_is_cut_short_replaces_no_file() {
    let folder = Folder::with(&[("m.gcl", MODEL), ("old.csv", "good")]);
    let start = |out| {
        let mut run = Run::start(&folder, &["-n", "1e15", "--format", "json", "--out", out]);
        run.wait_until(Run::has_written);
        run
    };
    let interrupt = |out| {
        let run = start(out);
        run.interrupt();
        run.finish()
    };
    // Dropping a run kills it.
    drop([start("old.csv"), start("new.csv")]);
    assert_eq!(interrupt("old.csv").code, 130);
    assert_eq!(folder.names(), ["m.gcl", "old.csv"]);
    assert_eq!(folder.text("old.csv"), "good");

    let report = interrupt("new.csv").json();
    assert_eq!(report["samples"], folder.text("new.csv").lines().count() - 1);
}

#[test]
fn a_partial_report_says_so_and_replaces_no_file() {
    let folder = Folder::with(&[("m.gcl", MODEL), ("old.html", "good")]);
    for page in ["old.html", "new.html"] {
        let run = Run::start(&folder, &["-n", "1e15", "--max-fail-rate", "1", "--report", page]);
        run.interrupt();
        assert_eq!(run.finish().code, 130);
    }
    assert_eq!(folder.text("old.html"), "good");
    assert!(folder.text("new.html").contains("a partial run cannot pass"));
}

#[test]
fn a_shard_that_is_cut_short_is_not_saved() {
    let folder = Folder::with(&[("m.gcl", MODEL), ("old.shard", "good")]);
    for file in ["old.shard", "new.shard"] {
        let run = Run::start(&folder, &["-n", "1e15", "--shard", "2/3", "--save", file]);
        run.interrupt();
        assert_eq!(run.finish().code, 130);
    }
    assert_eq!(folder.names(), ["m.gcl", "old.shard"]);
    assert_eq!(folder.text("old.shard"), "good");
}

#[test]
fn an_evaluation_that_would_take_years_is_interrupted() {
    let endless = "node z: Dimensionless[100000] = for i: range(100000) {
        iterate(@x + to_float(i), max: 1000000000, |v, k| v + 2.0e6) until |a, b| b > 1.0e15 };
        node total: Dimensionless = sum(@z);";
    let folder = Folder::with(&[("m.gcl", &format!("{MODEL}{endless}"))]);
    for engine in ["jit", "interpreter"] {
        let run = Run::start(&folder, &["-n", "100", "--engine", engine]);
        std::thread::sleep(Duration::from_millis(100));
        run.interrupt();
        assert_eq!(run.finish().code, 130);
    }
}
