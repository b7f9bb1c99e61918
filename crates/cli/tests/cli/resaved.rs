//! Files as other editors and systems save them mean the same, or are refused with the cause.

use crate::{Folder, on_source};

const MAIN: &str = "src/plant/main.gcl";
const FILES: [(&str, &str); 5] = [
    ("graphcal.toml", "# A café\n[package]\nname = \"plant\"\n"),
    ("src/plant/data.gcl", "// At 20 °C\npub const node rise: Length = 2.0 m;\n"),
    (
        MAIN,
        "// Sizes\nimport plant.data.{ rise };\nparam run: Length = 1.0 m; // level\n\
         param k: Int(min: 1, max: 2) = 1;\nnode path: Length = @run + @rise;\n",
    ),
    ("in.json", "{\n  \"run\": \"5.0 m\"\n}\n"),
    ("study.toml", "# Small\nmodel = \"src/plant/main.gcl\"\ninput = \"in.json\"\nreplay = 0\n"),
];

#[test]
fn every_file_survives_encodings_and_line_ends() {
    let saves: [fn(&str) -> Vec<u8>; 5] = [
        |text| format!("\u{feff}{text}").into(),
        |text| text.replace('\n', " \t\r\n\r\n").into(),
        |text| text.trim_end().into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for save in saves {
        let folder = Folder::with(&[]);
        FILES.iter().for_each(|(name, text)| folder.write(name, save(text)));
        folder.run(&["sample", "--study", "study.toml"]).assert_prints(&["path = 7 m"]);
    }
}

#[test]
fn a_lone_carriage_return_ends_a_comment_and_a_line() {
    let model = "// Sizes\rnode a: Int = 1 // one\r + 2;\r";
    assert_eq!(on_source("run", model, &[]).stdout, "a = 3\n");
    on_source("run", &format!("{model}node b: Int = @c;"), &[]).assert_refused(&["model.gcl:4:"]);
}

#[test]
fn a_no_break_space_is_named_in_a_model_and_read_in_an_input() {
    on_source("run", "node a: Length = 1.0\u{a0}m;", &[]).assert_refused(&["P006", "a space"]);
    let folder = Folder::with(&FILES);
    folder.write("in.json", "{\"run\": \"6.0\u{a0}m\"}");
    folder.run(&["run", MAIN, "--input", "in.json"]).assert_prints(&["path = 8 m"]);
    folder.write("in.json", "{\"run\": \"1\u{202f}200.0 m\"}");
    folder.run(&["run", MAIN, "--input", "in.json"]).assert_prints(&["path = 1202 m"]);
}

#[test]
fn choices_and_names_may_be_typed_loosely() {
    let model = "type Gate { Open, Shut } param gate: Gate = Shut;
        param x: Dimensionless(min: 0.0, max: 1.0) = 0.5; node y: Dimensionless = @x;";
    let study = "model = 'm.gcl'\ninput = 'in.json'\nformat = ' JSON'\nreplay = 0";
    let input = r#"{"gate": {"variant": " Open "}}"#;
    let folder = Folder::with(&[("m.gcl", model), ("s.toml", study), ("in.json", input)]);
    assert_eq!(
        folder.run(&["sample", "--study", "s.toml"]).json()["param"]["gate"]["type"],
        "Open"
    );
}
