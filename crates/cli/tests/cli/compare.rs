//! `compare`. Expected figures follow from uniform laws.

use serde_json::{Value, json};

use crate::{Folder, assert_near};

const OLD: &str = "
    param load: Force(min: 0.0 N, max: 10.0 N) = 5.0 N;
    param limit: Force = 9.0 N;
    node margin: Force = @limit - @load;
    node gone: Force = @load;
    assert stands = @margin > 0.0 N;
";

fn compare(new: &str, args: &[&str]) -> (i32, Value) {
    let folder = Folder::with(&[("old.gcl", OLD), ("new.gcl", new)]);
    let found = folder.run(&[&["compare", "old.gcl", "new.gcl", "--format=json"], args].concat());
    (found.code, found.json())
}

#[test]
fn draws_are_paired_by_name_and_changes_are_listed() {
    let new = "param extra: Dimensionless(min: 0.0, max: 1.0) = 0.5;".to_owned()
        + &OLD
            .replace("@limit - @load", "@limit - 1.125 * @load")
            .replace("node gone: Force = @load;", "");
    let (code, found) = compare(&new, &[]);
    let (margin, stands) = (&found["outputs"]["margin"], &found["assertions"]["stands"]);
    assert_near(&margin["difference"]["mean"], -0.625, 0.01);
    assert_near(&margin["difference"]["sd"], 1.25 / 12f64.sqrt(), 0.01);
    assert_near(&stands["newly_failed"], 10_000.0, 0.04);
    assert!(
        code == 1 && margin["share_greater"] == 0.0 && stands["newly_passed"] == 0,
        "{found:#}"
    );
    for change in [
        json!({ "kind": "formula", "name": "margin", "old": "@limit - @load", "new": "@limit - 1.125 * @load" }),
        json!({ "kind": "formula", "name": "gone", "old": "@load", "new": null }),
        json!({ "kind": "param", "name": "extra", "old": null, "new": "0.5" }),
    ] {
        assert!(found["changes"].as_array().unwrap().contains(&change), "{change} in {found:#}");
    }
    for flag in ["--threads=3", "--engine=interpreter"] {
        assert_eq!(compare(&new, &[flag]).1, found);
    }
}

#[test]
fn layout_is_no_change_and_either_side_takes_values() {
    let (code, same) =
        compare(&OLD.replace("@limit - @load", "@limit // all of it\n - @load"), &[]);
    assert!(
        code == 0
            && same["changes"] == json!([])
            && same["outputs"]["margin"]["difference"]["sd"] == 0.0,
        "{same:#}"
    );
    assert_eq!(compare(OLD, &["--set=limit=8.0 N"]).0, 1);
    let (code, better) = compare(OLD, &["--set-old=limit=8.0 N"]);
    assert!(code == 0 && better["outputs"]["margin"]["share_greater"] == 1.0, "{better:#}");
}

#[test]
fn chance_is_not_worse_but_an_error_or_a_verdict_at_the_defaults_is() {
    let (code, mirrored) = compare(&OLD.replace("@limit - @load", "@load - 1.0 N"), &[]);
    assert!(
        code == 0 && mirrored["assertions"]["stands"]["newly_failed"].as_u64() > Some(9000),
        "{mirrored:#}"
    );
    let (code, erring) =
        compare(&format!("{OLD} node r: Dimensionless = sqrt(@load / 1.0 N - 0.1);"), &[]);
    assert!(code == 1 && erring["worse"] == json!(["(a node fails)"]), "{erring:#}");
    let (code, fixed) = compare(OLD, &["--set-old=load=5.0 N", "--set=load=9.5 N"]);
    assert!(code == 1 && fixed["samples"] == 0 && fixed["worse"] == json!(["stands"]), "{fixed:#}");
}
