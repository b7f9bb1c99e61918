//! Life in a shell: help, completions, colours and pipes.

use std::io;

use crate::{Folder, graphcal, outcome};

const COMMANDS: [&str; 6] = ["eval", "run", "check", "sample", "bench", "completions"];

#[test]
fn every_command_has_help_with_examples() {
    for command in COMMANDS {
        let help = outcome(graphcal().args([command, "--help"]));
        let examples = help.stdout.split_once("Examples:\n").unwrap().1;
        assert!(help.code == 0 && examples.contains(&format!("graphcal {command} ")), "{help:#?}");
    }
    let laws = outcome(graphcal().args(["sample", "--help"])).stdout;
    assert!(laws.contains("  gumbel       (location, scale) or (mean, sd) or (mean, cov)\n  gev "));
    assert!(outcome(graphcal().arg("-h")).stdout.contains("Examples:"));
    let version = format!("graphcal {}\n", env!("CARGO_PKG_VERSION"));
    assert_eq!(outcome(graphcal().arg("-V")).stdout, version);
    outcome(graphcal().args(["check", "--no-such-flag"])).assert_refused(&["Usage:"]);
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = outcome(graphcal().args(["completions", shell]));
        assert!(script.code == 0 && script.stdout.contains("input-max-bytes"), "{shell}");
    }
}

#[test]
fn no_color_turns_colours_off() {
    let mut help = graphcal();
    assert!(outcome(help.arg("--help").env("CLICOLOR_FORCE", "1")).stdout.contains('\x1b'));
    assert!(!outcome(help.env("NO_COLOR", "1")).stdout.contains('\x1b'));

    let folder = Folder::with(&[("m.gcl", "node n: Int = 1.0;")]);
    let mut eval = folder.command(&["eval", "m.gcl"]);
    assert!(!outcome(&mut eval).stderr.contains('\x1b'));
    assert!(outcome(eval.env("CLICOLOR_FORCE", "1")).stderr.contains('\x1b'));
    assert!(!outcome(eval.env("NO_COLOR", "1")).stderr.contains('\x1b'));
}

fn closed_pipe() -> io::PipeWriter {
    io::pipe().unwrap().1
}

#[test]
fn a_closed_pipe_ends_every_command_quietly() {
    let model = "param k: Int(min: 1, max: 9) = 1; node y: Int = @k;";
    let folder = Folder::with(&[("m.gcl", model)]);
    for command in COMMANDS {
        let operand = if command == "completions" { "bash" } else { "m.gcl" };
        for operand in [operand, "--help"] {
            let ended = outcome(folder.command(&[command, operand]).stdout(closed_pipe()));
            assert_eq!((ended.code, &*ended.stderr), (0, ""), "{command} {operand}");
        }
    }
}

#[test]
fn a_closed_standard_error_loses_no_output() {
    let folder = Folder::with(&[("m.gcl", "node a: Int = 1 / 0; node b: Int = 2;")]);
    let ended = outcome(folder.command(&["eval", "m.gcl"]).stderr(closed_pipe()));
    assert_eq!((ended.code, &*ended.stdout), (1, "b = 2\n"));
}
