//! The safety page lists exactly the files that may use `unsafe`.
//!
//! The compiler denies it in every crate that takes the workspace's lints, except in a file that
//! names the lint.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use libtest_mimic::{Failed, Trial};

pub fn trial(root: &Path) -> Trial {
    let root = root.to_owned();
    Trial::test("unsafe_code::is_listed", move || is_listed(&root))
}

fn is_listed(root: &Path) -> Result<(), Failed> {
    let mut found = BTreeSet::new();
    for folder in ["crates", "runtime"].map(|folder| root.join(folder)) {
        for path in crate::files(&folder, "rs") {
            if fs::read_to_string(&path)?.contains("unsafe_code") {
                found.insert(path.strip_prefix(root)?.to_owned());
            }
        }
        for path in crate::files(&folder, "toml").iter().filter(|it| it.ends_with("Cargo.toml")) {
            if !fs::read_to_string(path)?.replace('\r', "").contains("[lints]\nworkspace = true") {
                return Err(format!("{} lacks the workspace's lints", path.display()).into());
            }
        }
    }
    let page = fs::read_to_string(root.join("docs/safety.md"))?;
    let cells = page.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next());
    let listed: BTreeSet<_> = cells.filter(|it| it.ends_with(".rs")).map(Into::into).collect();
    match found.symmetric_difference(&listed).collect::<Vec<_>>() {
        wrong if wrong.is_empty() => Ok(()),
        wrong => Err(format!("docs/safety.md is wrong about {wrong:?}").into()),
    }
}
