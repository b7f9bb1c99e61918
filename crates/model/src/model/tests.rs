//! Models past a limit are refused, and large ones below the limits work.

use std::path::PathBuf;

use gcl_syntax::MAX_SOURCE_BYTES;

use crate::{Engine, Error, Evaluation, LoadOptions, Model, Stage};

fn each(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect()
}

fn load(text: &str) -> Result<Model, Error> {
    Model::from_source("model.gcl", text, &LoadOptions::default())
}

fn evaluate(text: &str) -> Result<Evaluation, Error> {
    load(text)?.evaluate(Engine::Interpreter)
}

#[track_caller]
fn assert_refused<T>(result: Result<T, Error>, words: &[&str]) {
    let message = result.err().expect("the model is past a limit").to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

#[track_caller]
fn assert_gives(text: &str, expected: f64) {
    let model = load(text).unwrap();
    for engine in [Engine::Interpreter, Engine::Jit] {
        let evaluation = model.evaluate(engine).unwrap();
        assert_eq!(evaluation.get("y").unwrap().as_ref().unwrap().si(), Some(expected));
    }
}

/// The types `T0` to `T{count}`, each with twice the fields of the one before.
fn doubling_records(count: usize) -> String {
    let types = each(count, |i| format!("type T{} {{ a: T{i}, b: T{i} }} ", i + 1));
    format!("type T0 {{ v: Int }} {types}\n")
}

#[test]
fn a_large_text_is_refused() {
    let text = " ".repeat(MAX_SOURCE_BYTES + 1);
    assert_refused(load(&text), &["model.gcl", "limit of 16 MiB"]);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("large.gcl");
    std::fs::File::create(&path).unwrap().set_len(MAX_SOURCE_BYTES as u64 + 1).unwrap();
    assert_refused(Model::from_file(path, &LoadOptions::default()), &["large.gcl", "16 MiB"]);
}

#[test]
fn a_long_name_is_refused() {
    let named = |length| load(&format!("\nnode {}: Int = 1;", "a".repeat(length)));
    assert!(named(1000).is_ok());
    assert_refused(named(1001), &["model.gcl:2:6", "limit of 1000 characters"]);
}

#[test]
fn too_many_files_are_refused() {
    let path = |i| PathBuf::from(format!("src/p/m{i}.gcl"));
    let files = (0..10_001).map(|i| (path(i), format!("import p.m{};", i + 1)));
    let files = files.chain([("graphcal.toml".into(), "[package]\nname = \"p\"".to_owned())]);
    let result = Model::from_files(path(0), files, &LoadOptions::default());
    assert_refused(result, &["m9999.gcl:1:8", "10000 files"]);
}

#[test]
fn large_indexes_are_refused() {
    for text in [
        "node a: Int = sum(for i: range(10000000000) { i });",
        "index T = linspace(0.0 s, 1.0 s, step: 1e-300 s);",
        "param a: Int[100000, 100000];",
    ] {
        assert_refused(load(text), &["model.gcl:1:", "limit is 100000000 "]);
    }
}

#[test]
fn doubling_dags_are_refused() {
    let dags = |body: fn(usize) -> String| {
        let dags = each(40, |i| format!("dag d{i} {{ {} }}\n", body(i + 1)));
        load(&format!("{dags}dag d40 {{ pub node y: Int = 1; }} node y: Int = @d0().y;"))
    };
    let calls = dags(|i| format!("pub node y: Int = @d{i}().y + @d{i}().y;"));
    assert_refused(calls, &["model.gcl:41:", "4000000 expressions"]);
    let includes =
        dags(|i| format!("include d{i}() as a; include d{i}() as b; pub node y: Int = @a.y;"));
    assert_refused(includes, &["model.gcl:", "32 MiB of source"]);
}

#[test]
fn loops_that_would_not_end_are_refused() {
    let nested =
        |size| format!("sum(for i: range({size}) {{ sum(for j: range({size}) {{ j }}) }})");
    let words = ["model.gcl:2:", "100000000000 passes"];
    assert_refused(evaluate(&format!("\nnode a: Int = {};", nested(1_000_000))), &words);
    assert_refused(load(&format!("\nconst node a: Int = {};", nested(1_000_000))), &words);

    // Each of these makes 8e10 passes. Only one side of a branch runs.
    let mir = |body: String| {
        load(&format!("param c: Bool = true;\nnode a: Int = {body};"))?.emit(Stage::Mir)
    };
    assert!(mir(format!("if @c {{ {0} }} else {{ {0} }}", nested(200_000))).is_ok());
    assert_refused(mir(format!("{0} + {0}", nested(200_000))), &words);
}

#[test]
fn wide_records_are_refused() {
    let types = doubling_records(12);
    let option = format!("{types}type O {{ No, Yes(t: T12) }} node o: O = No;");
    let reads = each(1000, |_| "match @o { No => 0, Yes(t: _) => 1 } + ".to_owned());
    assert_refused(evaluate(&format!("{option} node y: Int = {reads}0;")), &["4000000 fields"]);

    let wrappers =
        each(200, |i| format!("type W{i} {{ N{i}, S{i}(t: T12) }} node w{i}: W{i} = N{i};"));
    assert_refused(evaluate(&format!("{types}{wrappers}")), &["model.gcl:2:", "8000000 fields"]);
}

#[test]
fn too_much_to_list_is_refused() {
    let text = each(2, |i| format!("node a{i}: Int[15000000] = for i: range(15000000) {{ i }};\n"));
    assert_refused(evaluate(&text), &["model.gcl:2:", "20000000 numbers"]);
}

#[test]
fn long_chains_work_in_either_order() {
    let link = |i| format!("node n{}: Dimensionless = @n{i} + 1.0;", i + 1);
    let ends = "param n0: Dimensionless = 0.5; node y: Dimensionless = @n2000;";
    assert_gives(&(each(2000, link) + ends), 2000.5);
    assert_gives(&(each(2000, |i| link(1999 - i)) + ends), 2000.5);
}

#[test]
fn a_value_may_have_over_a_million_elements() {
    let text = "node y: Dimensionless = sum(for i: range(1000001) { to_float(i) });";
    assert_gives(text, 500_000_500_000.0);
}
