//! Runs each `gcl` code block of the documentation as a case, named by its page and line.
//!
//! A block is a whole model. Like any case, it must expect something.

use std::fs;
use std::path::Path;

use gcl_tests::case;
use libtest_mimic::{Failed, Trial};

pub fn trials(root: &Path) -> Vec<Trial> {
    let mut pages = crate::files(&root.join("docs"), "md");
    pages.push(root.join("README.md"));
    let mut trials = Vec::new();
    for page in pages {
        let name = page.strip_prefix(root).unwrap_or(&page).display();
        let text = fs::read_to_string(&page).expect("the page can be read");
        trials.extend(blocks(&text).into_iter().map(|(line, source)| {
            Trial::test(format!("docs::{name}:{line}"), move || run(&source))
        }));
    }
    assert!(!trials.is_empty(), "the documentation holds no `gcl` block");
    trials
}

/// The line of each block's opening fence, and the text inside.
fn blocks(page: &str) -> Vec<(usize, String)> {
    let mut lines = (1..).zip(page.lines());
    let mut blocks = Vec::new();
    while let Some((start, _)) = lines.find(|(_, line)| line.trim() == "```gcl") {
        let body = lines.by_ref().map(|(_, line)| line).take_while(|line| line.trim() != "```");
        blocks.push((start, body.flat_map(|line| [line, "\n"]).collect()));
    }
    blocks
}

fn run(source: &str) -> Result<(), Failed> {
    let cases = case::parse(&format!("--- block ---\n{source}"))?;
    Ok(cases.iter().try_for_each(case::Case::verify)?)
}
