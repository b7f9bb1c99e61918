//! The places and operands of failures, as the command line prints them.

use gcl_api::Evidence;

use crate::page::Page;

/// The most failures whose evidence is shown.
const MAX_FAILURES: usize = 50;

/// Lists those of `failures` that have evidence, each under its title.
pub fn write<'a>(page: &mut Page, failures: impl Iterator<Item = (String, &'a [Evidence])>) {
    let failures = Vec::from_iter(failures.filter(|(_, evidence)| !evidence.is_empty()));
    if failures.is_empty() {
        return;
    }
    page.heading("Evidence");
    for (title, evidence) in failures.iter().take(MAX_FAILURES) {
        page.command(&gcl_api::with_named_units(&format!(
            "{title}\n{}",
            Evidence::lines(evidence, "  ").join("\n")
        )));
    }
    page.cut(failures.len().min(MAX_FAILURES), failures.len(), "failures");
}
