//! `--report` and `--plot`: the files, the commands in them and the browser.

use std::os::unix::fs::PermissionsExt;

use crate::{Folder, outcome};

const MODEL: &str = "
    param side: Length(min: 1.0 m, max: 2.0 m) = 1.5 m;
    param rate: Dimensionless(min: 0.0, max: 1.0) = 0.5;
    node area: Area = @side * @side * @rate;
    assert small = @area < 3.0 m^2;
    pub plot shown = { mark: bar, encode: { y: @area } };
";

const COMMANDS: [&[&str]; 3] = [
    &["run", "m.gcl"],
    &["sample", "m.gcl", "-n", "2000", "--quantiles", "none"],
    &["sweep", "m.gcl", "--over", "side", "--over", "rate"],
];

fn folder() -> Folder {
    Folder::with(&[("m.gcl", MODEL)])
}

#[test]
fn a_report_changes_neither_the_output_nor_the_exit_code() {
    let untimed = |text: &str| {
        Vec::from_iter(text.lines().filter(|line| !line.contains("compile")).map(str::to_owned))
    };
    for command in COMMANDS {
        let folder = folder();
        let plain = folder.run(command);
        let reported = folder.run(&[command, &["--report", "r.html"]].concat());
        assert_eq!((plain.code, &plain.stderr), (reported.code, &reported.stderr));
        assert_eq!(untimed(&plain.stdout), untimed(&reported.stdout));
        assert_eq!(folder.names(), ["m.gcl", "r.html"]);
        let page = folder.text("r.html");
        assert!(page.contains(&format!("graphcal {} m.gcl", command[0])), "{command:?}");
        assert!(page.contains("small") && page.contains("shown"), "{command:?}");
    }
}

#[test]
fn a_bad_path_is_refused_before_the_work() {
    let folder = folder();
    let endless: [&[&str]; 3] = [
        &["run", "m.gcl"],
        &["sample", "m.gcl", "-n", "1e15"],
        &["sweep", "m.gcl", "--over", "side : 1000000000"],
    ];
    for command in endless {
        let run = |path| folder.run(&[command, &["--report", path]].concat());
        run("absent/r.html").assert_refused(&["absent/r.html"]);
        run("m.gcl").assert_refused(&["m.gcl"]);
        run("r.gcl").assert_refused(&["must end in .html"]);
    }
    folder.run(&["run", "m.gcl", "--plot", "png"]).assert_refused(&["json", "browser", ".html"]);
    assert_eq!(
        (folder.names(), folder.text("m.gcl")),
        (vec!["m.gcl".to_owned()], MODEL.to_owned())
    );
}

#[test]
fn a_refused_run_leaves_the_earlier_report() {
    let folder = folder();
    folder.write("r.html", "earlier");
    for command in COMMANDS {
        let args = [command, &["--output", "absent", "--report", "r.html"]].concat();
        folder.run(&args).assert_refused(&["absent"]);
        assert_eq!(folder.text("r.html"), "earlier");
    }
}

#[test]
fn a_study_names_its_report_and_a_replay_leaves_it_alone() {
    let folder = folder();
    folder.write("s/a.toml", "model = '../m.gcl'\nsamples = 500\nseed = 42\nreport = 'r.html'");
    folder.run(&["sample", "--study", "s/a.toml", "--max-fail-rate", "0.5"]);
    assert!(
        folder.text("s/r.html").contains("-n 500 --seed 42 --max-fail-rate 0.5 --report s/r.html")
    );
    folder.write("s/r.html", "earlier");
    folder.run(&["sample", "--study", "s/a.toml", "--replay", "3"]).assert_prints(&["area"]);
    assert_eq!(folder.text("s/r.html"), "earlier");
}

#[test]
fn values_from_a_pipe_are_spelt_out_in_the_command() {
    let folder = folder();
    folder.write("in.json", r#"{"rate": "0.125"}"#);
    let input = std::fs::File::open(folder.0.path().join("in.json")).unwrap();
    outcome(folder.command(&["run", "m.gcl", "--input", "-", "--plot", "r.html"]).stdin(input));
    let page = folder.text("r.html");
    assert!(page.contains("graphcal run m.gcl --set ") && page.contains("rate=0.125"));
}

#[test]
fn the_browser_gets_a_private_file() {
    let folder = folder();
    folder.write("mock.sh", r#"printf '%s\n' "$@" > seen"#);
    folder.write("a $(b)/keep", "");
    let run = |browser: &str| {
        let mut command = folder.command(&["run", "m.gcl", "--plot", "browser"]);
        outcome(command.env("BROWSER", browser).env("TMPDIR", folder.0.path().join("a $(b)")))
    };
    for (browser, rest) in [("./absent:false:sh mock.sh", &[][..]), ("sh mock.sh %s -x", &["-x"])] {
        let shown = run(browser);
        assert_eq!((shown.code, &*shown.stderr), (0, ""));
        let seen = folder.text("seen");
        let seen: Vec<_> = seen.lines().collect();
        assert_eq!(&seen[1..], rest);
        assert_eq!(std::fs::metadata(seen[0]).unwrap().permissions().mode() & 0o777, 0o600);
        assert!(std::fs::read_to_string(seen[0]).unwrap().contains("graphcal run m.gcl"));
    }
    let failed = run("false");
    failed.assert_prints(&["area"]);
    assert!(failed.stderr.contains("cannot start a browser") && failed.stderr.contains(".html"));
}
