//! `graphcal run --watch`, driven by edits to its files, and `--output`.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Child;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use serde_json::{Value, json};

use crate::{Folder, on_source};

/// Only a watch that has missed an edit takes this long.
const PATIENCE: Duration = Duration::from_secs(60);
const MODEL: &str = "param side: Length = 2.0 m;
param count: Int = 3;
node floor_area: Area = @side * @side;
assert small = @side < 2.5 m;
";

/// A watch that ends with its test, and the lines of both its streams.
struct Watch {
    child: Child,
    lines: Receiver<String>,
}

impl Watch {
    fn start(folder: &Folder, args: &[&str]) -> Watch {
        let (reader, writer) = std::io::pipe().unwrap();
        let mut command = folder.command(&[&["run", "--watch"], args].concat());
        let child = command.stdout(writer.try_clone().unwrap()).stderr(writer).spawn().unwrap();
        let (sender, lines) = mpsc::channel();
        std::thread::spawn(move || {
            BufReader::new(reader)
                .lines()
                .map_while(Result::ok)
                .try_for_each(|line| sender.send(line))
        });
        Watch { child, lines }
    }

    /// The lines up to the first one that holds `words`.
    #[track_caller]
    fn until(&self, words: &str) -> Vec<String> {
        let mut lines: Vec<String> = Vec::new();
        while !lines.last().is_some_and(|line| line.contains(words)) {
            let Ok(line) = self.lines.recv_timeout(PATIENCE) else {
                panic!("no `{words}` after {lines:#?}");
            };
            lines.push(line);
        }
        lines
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Saves as most editors do, by renaming a new file.
fn save(folder: &Folder, name: &str, text: &str) {
    let draft = format!("{name}~");
    folder.write(&draft, text);
    fs::rename(folder.0.path().join(draft), folder.0.path().join(name)).unwrap();
}

#[test]
fn moved_values_are_marked_with_their_old_ones() {
    let folder = Folder::with(&[("m.gcl", MODEL)]);
    let watch = Watch::start(&folder, &["m.gcl", "--jit"]);
    assert!(!watch.until("PASS").concat().contains("<-"));
    save(&folder, "m.gcl", &MODEL.replace("2.0", "3.0").replace("count", "bolts"));
    let expected = "
--- m.gcl changed
side       = 3 m  <- was 2 m
bolts      = 3  <- new
floor_area = 9 m^2  <- was 4 m^2

Assertions:
  small  FAIL  (assertion evaluated to false)  <- was PASS
    m.gcl:4:16: `@side < 2.5 m` is false
      left = 3 m
      right = 2.5 m

count is gone  <- was 3

5 moved.";
    assert_eq!(watch.until("moved.").join("\n"), expected);
}

#[test]
fn a_broken_or_missing_model_does_not_end_the_watch() {
    let folder = Folder::with(&[]);
    let watch = Watch::start(&folder, &["m.gcl"]);
    watch.until("M000");
    folder.write("m.gcl", MODEL);
    watch.until("PASS");
    folder.write("m.gcl", MODEL.replace("2.0 m", "2.0 s"));
    watch.until("D002");
    fs::remove_file(folder.0.path().join("m.gcl")).unwrap();
    watch.until("M000");
    folder.write("m.gcl", MODEL.replace("2.0", "1.0"));
    watch.until("= 1 m  <- was 2 m");
}

#[test]
fn an_edit_that_keeps_size_and_time_is_seen() {
    let folder = Folder::with(&[("m.gcl", MODEL), ("new", &MODEL.replace("2.0", "1.0"))]);
    let [old, new] = ["m.gcl", "new"].map(|name| folder.0.path().join(name));
    let time = fs::metadata(&old).unwrap().modified().unwrap();
    fs::File::options().write(true).open(&new).unwrap().set_modified(time).unwrap();
    let watch = Watch::start(&folder, &["m.gcl"]);
    watch.until("PASS");
    fs::rename(new, old).unwrap();
    watch.until("= 1 m  <- was 2 m");
}

#[test]
fn imports_and_the_manifest_are_followed_as_they_come() {
    let main = "src/plant/main.gcl";
    let folder = Folder::with(&[(main, "node x: Int = 1;")]);
    let watch = Watch::start(&folder, &[main]);
    watch.until("x = 1");
    save(&folder, main, "import plant.data.{ size }; node x: Int = @size;");
    watch.until("error");
    save(&folder, "graphcal.toml", "[package");
    watch.until("M015");
    save(&folder, "graphcal.toml", "[package]\nname = \"plant\"");
    watch.until("error");
    save(&folder, "src/plant/data.gcl", "pub const node size: Int = ;");
    watch.until("P001");
    save(&folder, "src/plant/data.gcl", "pub const node size: Int = 2;");
    watch.until("= 2  <- was 1");
    save(&folder, "src/plant/data.gcl", "pub const node size: Int = 3;");
    watch.until("= 3  <- was 2");
}

#[test]
fn the_input_file_is_followed_and_json_takes_a_line() {
    let folder = Folder::with(&[("m.gcl", MODEL), ("in.json", r#"{"count": 4}"#)]);
    let args = ["m.gcl", "--input", "in.json", "--format", "json", "--output", "count"];
    let watch = Watch::start(&folder, &args);
    let next = || serde_json::from_str::<Value>(watch.until("\"was\"").last().unwrap()).unwrap();
    assert_eq!(next(), json!({"const": {}, "node": {}, "param": {"count": 4}, "was": {}}));
    save(&folder, "in.json", "{");
    watch.until("not valid JSON");
    save(&folder, "in.json", r#"{"count": 5}"#);
    let result = next();
    assert_eq!([&result["param"], &result["was"]], [&json!({"count": 5}), &json!({"count": 4})]);
}

#[test]
fn cells_of_grids_and_moves_below_rounding_are_shown() {
    let model =
        "param k: Int = 1; param gap: Length = 1.00000001 m; node far: Length = 2.0 km -> m;
        node grid: Int[2, 2] = for i: range(2), j: range(2) { @k * i * j };";
    let folder = Folder::with(&[("m.gcl", model)]);
    let watch = Watch::start(&folder, &["m.gcl"]);
    watch.until("grid");
    let edited = model.replace("= 1;", "= 7;").replace("01 m", "02 m").replace("-> m", "-> km");
    save(&folder, "m.gcl", &edited);
    watch.until("= 1 m  <- was 1.00000001 m");
    watch.until("grid[#1][#1] = 7  <- was 1");
    assert_eq!(watch.until("moved."), ["", "3 moved."]);
}

#[test]
fn options_that_no_edit_can_mend_are_refused() {
    on_source("run", MODEL, &["--watch", "--input", "-"]).assert_refused(&["read again"]);
    on_source("run", MODEL, &["--watch", "--set", "side"]).assert_refused(&["NAME=EXPRESSION"]);
    on_source("run", MODEL, &["--watch", "--emit", "mir"]).assert_refused(&["--emit"]);
}

#[test]
fn output_shows_only_the_named_declarations() {
    let shown = on_source("run", MODEL, &["--output", "small", "--output", "count"]);
    assert_eq!((shown.code, &*shown.stdout), (0, "count = 3\n\nAssertions:\n  small  PASS\n"));
    let failed = on_source("run", MODEL, &["--output", "count", "--set", "side=3.0 m"]);
    assert_eq!((failed.code, &*failed.stdout), (1, "count = 3\n"));
    assert_eq!(failed.stderr, "failed, but not shown: small\n");
    on_source("run", MODEL, &["--output", "cuont"]).assert_refused(&["did you mean `count`?"]);
}

#[test]
fn data_files_are_watched_even_while_they_are_missing_or_wrong() {
    let model = r#"node total: Mass = sum(column("parts.csv", "mass"));"#;
    let folder = Folder::with(&[("m.gcl", model)]);
    let watch = Watch::start(&folder, &["m.gcl"]);
    watch.until("cannot read `parts.csv`");
    save(&folder, "parts.csv", "mass [kg]\n1\nheavy\n");
    watch.until("column `mass [kg]`, row 3");
    save(&folder, "parts.csv", "mass [kg]\n1\n2\n");
    watch.until("3 kg");
    save(&folder, "parts.csv", "mass [kg]\n1\n4\n");
    watch.until("5 kg");
}
