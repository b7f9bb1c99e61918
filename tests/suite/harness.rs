//! The case runner must refuse a wrong case, or its passes would mean nothing.

use gcl_tests::case;
use libtest_mimic::Trial;

/// A name, a wrong case, and words of the complaint.
const WRONG_CASES: &[(&str, &str, &str)] = &[
    ("no_expectation", "node a: Int = 1;", "expects nothing"),
    ("unknown_expectation", "node a: Int = 1; //~ is 1", "unknown expectation"),
    ("wrong_text", "node a: Int = 1; //~ = 2", "expected `2`, found `1`"),
    ("wrong_zero", "node a: Dimensionless = 0.0; //~ si -0", "expected [-0.0]"),
    ("not_near", "node a: Dimensionless = 1.0; //~ near 1.00000000000001", "found [1.0]"),
    ("too_few_numbers", "node a: Mass[2] = for i { 1.0 kg }; //~ si 1", "found [1.0, 1.0]"),
    ("unknown_part", "node a: Int = 1; //~ .x = 1", "has no part"),
    ("unknown_name", "node a: Int = 1; //~ for b = 1", "not in the result"),
    ("wrong_failure", "node a: Int = 1 / 0; //~ fails no", "found `fails integer division"),
    ("missing_failure", "node a: Int = 1; //~ fails no", "found `= 1`"),
    ("unexpected_failure", "node a: Int = 1; //~ = 1\nnode b: Int = 1 / 0;", "`b` unexpectedly"),
    ("unexpected_violation", "node a: Int = 1; //~ = 1\nassert b = false;", "`b` unexpectedly"),
    ("missing_error", "node a: Int = 1; //~ error D002", "missing error D002"),
    ("wrong_code", "node a: Int = 1.0; //~ error D001", "missing error D001"),
    ("wrong_fragment", "node a: Int = 1.0; //~ error D002 zebra", "missing error D002"),
    ("wrong_line", "node a: Int = 1.0;\nnode b: Int = 1; //~ error D002", "missing error D002"),
    ("extra_error", "node a: Int = 1.0; //~ error D002\nnode b: Int = 1.0;", "unexpected error"),
    ("second_file", "node a: Int = 1; //~ = 2\n=== lib/more.gcl ===\n// Empty.", "found `1`"),
    ("escaping_file", "node a: Int = 1; //~ = 1\n=== ../more.gcl ===", "not a path inside"),
];

pub fn trials() -> impl Iterator<Item = Trial> {
    WRONG_CASES.iter().map(|(name, text, complaint)| {
        Trial::test(format!("harness::{name}"), move || {
            match case::parse(&format!("--- wrong ---\n{text}")).and_then(|cases| cases[0].verify())
            {
                Err(found) if found.contains(complaint) => Ok(()),
                other => Err(format!("expected a complaint with `{complaint}`: {other:?}").into()),
            }
        })
    })
}
