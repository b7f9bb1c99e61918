//! The output and the flags of the later releases.

use serde_json::{Value, json};

use crate::{Outcome, on_source};

const DRAFT: &str = "
    param speed: Velocity(min: 1.0 m/s, max: 5.0 m/s) = 3.0 m/s;
    node drag: Force = todo { @speed };
    node power: Power = @drag * @speed;
    assert low = @drag < 1.0 N;";

const PUMP: &str = "
    dag pump {
        param head: Length = 2.0 km;
        node inner: Length = @head * 2.0;
        pub node lift: Length = @inner;
    }
    include pump() as p;
    index Tank = { Fore, Aft };
    param n: Int = 1;
    node tank: Key<Tank> = Tank#Aft;";

fn parsed(outcome: &Outcome) -> Value {
    serde_json::from_str(&outcome.stdout).unwrap_or_else(|_| panic!("{outcome:#?}"))
}

fn lines(source: &str, args: &[&str]) -> Vec<String> {
    let outcome = on_source("eval", source, args);
    assert_eq!(outcome.code, 0, "{outcome:#?}");
    outcome
        .stdout
        .lines()
        .map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "))
        .collect()
}

#[test]
fn unfinished_nodes_decide_the_exit_code() {
    let code = |command, args: &[&str]| on_source(command, DRAFT, args).code;
    assert_eq!([code("check", &[]), code("check", &["--deny-todo"])], [0, 1]);
    assert_eq!([code("eval", &[]), code("eval", &["--allow-incomplete"])], [1, 0]);
    let broken = format!("{DRAFT} assert slow = @speed < 1.0 m/s;");
    assert_eq!(on_source("eval", &broken, &["--allow-incomplete"]).code, 1);
    for (command, args) in [("sample", &["-n", "10"][..]), ("prove", &[])] {
        let Outcome { code, stdout, stderr } = on_source(command, DRAFT, args);
        let text = (stdout + &stderr).to_lowercase();
        assert!(code == 1 && text.contains("todo"), "{command} gave {code}: {text}");
    }
}

#[test]
fn unfinished_nodes_have_a_status() {
    let output = parsed(&on_source("eval", DRAFT, &["--format", "json"]));
    let blocked = json!({"status": "blocked", "unfinished": ["drag"], "failed_deps": []});
    assert_eq!(output["node"]["drag"], json!({"status": "todo", "declaration": "drag"}));
    assert_eq!([&output["node"]["power"], &output["assert"]["low"]], [&blocked; 2]);
    assert_eq!((&output["incomplete"], &output["unfinished_calls"]), (&json!(true), &json!([])));
}

#[test]
fn the_view_decides_on_private_values() {
    let surface = ["n = 1", "tank = Tank#Aft", "p::head = 2 km", "p::lift = 4000 m"];
    assert_eq!(lines(PUMP, &[]), surface);
    let mut all = surface.to_vec();
    all.insert(3, "p::inner = 4000 m");
    assert_eq!(lines(PUMP, &["--output-view", "all"]), all);
    assert_eq!(lines(PUMP, &["--output", "p::inner"]), ["p::inner = 4000 m"]);
}

#[test]
fn json_follows_the_generation() {
    let source = "node v: Int[Fin(2)] = for i: Fin(2) { 1 };";
    let output = parsed(&on_source("eval", source, &["--format", "json"]));
    assert_eq!((&output["node"]["v"]["index"], output.get("incomplete")), (&json!("Fin(2)"), None));
    assert_eq!(parsed(&on_source("eval", PUMP, &["--format", "json"]))["incomplete"], false);
}

#[test]
fn params_come_by_the_later_flags() {
    let args = ["--params-json", r#"{"n": 7}"#, "--param", "p::head=1.0 cm"];
    let shown = lines(PUMP, &args);
    assert_eq!([&shown[0], &shown[2]], ["n = 7", "p::head = 1 cm"]);
    on_source("eval", PUMP, &["--params-json-file", "no.json"]).assert_refused(&["no.json"]);
    on_source("eval", PUMP, &["--params-json", "{"]).assert_refused(&["--params-json"]);
}

#[test]
fn later_plots_are_shown_unless_hidden() {
    let plot = "= { mark: point, encode: { x: 1.0 } };";
    let source = format!(
        "// dialect: later
        dag part {{ pub plot c {plot} pub plot d {plot} pub plot e {plot} }}
        include part().{{ c, #[hidden] d }};
        plot a {plot} #[hidden] pub plot b {plot}"
    );
    let charts = parsed(&on_source("eval", &source, &["--plot", "json"]));
    let names: Vec<_> = charts.as_array().unwrap().iter().map(|chart| &chart["name"]).collect();
    assert_eq!(names, ["a", "c"]);
}
