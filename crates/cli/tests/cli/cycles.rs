//! What the commands make of a cycle of nodes.

use serde_json::json;

use crate::on_source;

const SIZING: &str = "\
param payload: Mass(min: 100.0 kg, max: 200.0 kg) = 100.0 kg;
node gross: Mass = root(@payload + @wing - @gross, min: 0.0 kg, max: 1000.0 kg);
node wing: Mass(max: 150.0 kg) = 0.5 * @gross;
node ahead: Int[Fin(2)] = unfold(Fin(2), 1, |s, p, t| @behind[p]);
node behind: Int[Fin(2)] = for t: Fin(2) { @ahead[t] + 1 };
";

#[test]
fn a_cycle_that_nothing_uses_gives_its_results_as_outputs() {
    let shown = |source: &str| {
        let text = on_source("sample", source, &["-n", "10"]).stdout;
        let has = |name: &&str| text.lines().any(|line| line.starts_with(name));
        Vec::from_iter(["gross", "wing", "ahead", "behind", "cost"].into_iter().filter(has))
    };
    assert_eq!(shown(SIZING), ["gross", "ahead", "behind"]);
    let used = format!("{SIZING}node cost: Mass = @wing * to_float(@ahead[1]);");
    assert_eq!(shown(&used), ["cost"]);
}

#[test]
fn the_bounds_of_an_equation_hold_whichever_member_is_asked_for() {
    let args = ["-n", "1000", "--output", "gross", "--format", "json"];
    let json = on_source("sample", SIZING, &args).json();
    let error = &json["errors"][0];
    assert_eq!(error["node"], json!("wing"));
    // The wing weighs as much as the payload, which is above the limit in half of the samples.
    assert!((420..580).contains(&error["count"].as_u64().unwrap()), "{error}");
}
