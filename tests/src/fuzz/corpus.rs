//! The sound inputs that mutation starts from.

use std::path::{Path, PathBuf};
use std::{env, fs};

use gcl_api::{LoadOptions, Model, RowOptions};

use super::Input;
use super::exercise::ENTRY;
use crate::{case, generate};

/// A longer model is slow to try, and teaches no more.
const MAX_SEED_BYTES: usize = 6000;

/// The seeds for one kind of input.
pub struct Corpus {
    pub seeds: Vec<Input>,
}

impl Corpus {
    /// The cases, examples, models in the manual and generated programs, and every `.gcl` file under
    /// the folder that `GCL_FUZZ_SEEDS` names.
    pub fn models() -> Corpus {
        let mut programs = Vec::from_iter((0..100).map(|seed| generate::program(seed).files));
        let alone = |text: &str| vec![("main.gcl".to_owned(), text.to_owned())];
        let folders = ["tests/cases", "tests/diagnostics", "tests/fuzz", "examples", "docs"];
        let more = env::var_os("GCL_FUZZ_SEEDS").map(PathBuf::from);
        for path in folders.map(project).into_iter().chain(more).flat_map(|it| files(&it)) {
            let Ok(text) = fs::read_to_string(&path) else { continue };
            match path.extension().and_then(|it| it.to_str()) {
                Some("gcl") => programs.push(alone(&text)),
                Some("cases") => {
                    programs.extend(case::parse(&text).iter().flatten().map(case::Case::sources));
                }
                Some("md") => {
                    let blocks = text.split("```gcl\n").skip(1);
                    programs.extend(blocks.filter_map(|it| it.split("```").next()).map(alone));
                }
                _ => {}
            }
        }
        programs.retain(|it| it.iter().map(|it| it.1.len()).sum::<usize>() <= MAX_SEED_BYTES);
        let seed = |files: Vec<(String, String)>| Input {
            fixed: vec![file(ENTRY, files[0].0.as_str())],
            open: files.into_iter().map(|(path, text)| (path, without_comments(&text))).collect(),
        };
        Corpus { seeds: programs.into_iter().map(seed).collect() }
    }

    /// Texts for `--set`, `--input`, `--vary` or `--over`, by that name. In their file, a blank line
    /// separates seeds.
    pub fn options(name: &str) -> Corpus {
        let text = String::from_utf8_lossy(&fixture(&format!("{name}.txt"))).into_owned();
        Corpus::for_fixture(name, text.split("\n\n").map(Vec::from))
    }

    /// Tables of cases in every format.
    pub fn tables() -> Corpus {
        let paths = files(&project("tests/fuzz/tables"));
        let model = Model::from_file(project("tests/fuzz/model.gcl"), &LoadOptions::default());
        let (model, folder) = (model.expect("the model is sound"), tempfile::tempdir());
        let out = folder.as_ref().expect("a temporary folder can be made").path().join("t.parquet");
        let mut tables = Vec::new();
        for path in paths {
            tables.push(read(&path));
            if path.ends_with("plain.csv") || path.ends_with("objects.jsonl") {
                model.run_cases(&path, &out, &RowOptions::default()).expect("the table is sound");
                tables.push(read(&out));
            }
        }
        Corpus::for_fixture("table", tables)
    }

    /// Study files, each named `study.toml`.
    pub fn studies() -> Corpus {
        let text = String::from_utf8_lossy(&fixture("study.txt")).into_owned();
        Corpus::for_fixture("study.toml", text.split("\n\n").map(Vec::from))
    }

    /// The manifest of a package of two files.
    pub fn manifests() -> Corpus {
        let fixed = vec![
            file(ENTRY, "src/pack.gcl"),
            file("shallow", ""),
            file("src/pack.gcl", "import pack.part.{ k }; node n: Int = @k;"),
            file("src/pack/part.gcl", "pub const node k: Int = 1;"),
        ];
        let texts = [
            "[package]\nname = \"pack\"\n",
            "# é\n[package]\nname = 'pack'\nsource_dir = \"./src/pack/..\"\n",
            "package = { name = \"pack\", source_dir = \"src\" }\n",
        ];
        let seed = |text| Input { open: vec![file("graphcal.toml", text)], fixed: fixed.clone() };
        Corpus { seeds: texts.map(seed).into() }
    }

    /// Each of `texts` as the file `name`, beside a model with a param of every kind.
    fn for_fixture(name: &str, texts: impl IntoIterator<Item = Vec<u8>>) -> Corpus {
        let fixed = vec![
            file(ENTRY, "model.gcl"),
            file("shallow", ""),
            file("model.gcl", fixture("model.gcl")),
            file("data.csv", fixture("tables/plain.csv")),
        ];
        let seed = |text| Input { open: vec![file(name, text)], fixed: fixed.clone() };
        Corpus { seeds: texts.into_iter().map(seed).collect() }
    }
}

fn file(path: &str, bytes: impl Into<Vec<u8>>) -> (String, Vec<u8>) {
    (path.to_owned(), bytes.into())
}

/// A change within a comment would try nothing.
fn without_comments(text: &str) -> Vec<u8> {
    let code = text.lines().map(|line| line.split("//").next().unwrap_or(line).trim_end());
    code.filter(|line| !line.is_empty()).flat_map(|line| [line, "\n"]).collect::<String>().into()
}

pub(super) fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

pub(super) fn fixture(name: &str) -> Vec<u8> {
    read(&project("tests/fuzz").join(name))
}

pub(super) fn read(path: &Path) -> Vec<u8> {
    fs::read(path).unwrap_or_else(|error| panic!("cannot read {}: {error}", path.display()))
}

pub(super) fn files(folder: &Path) -> Vec<PathBuf> {
    let entries = walkdir::WalkDir::new(folder).sort_by_file_name().into_iter();
    let paths = entries.map(|entry| entry.expect("the folder can be read").into_path());
    paths.filter(|path| path.is_file()).collect()
}
