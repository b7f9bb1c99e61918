//! Applies the fixes that are certain, until none is left.

use std::path::Path;

use super::{Analysis, Buffers};

/// A declaration shows one syntax error at a time, so a table may need a round for each cell.
const MAX_ROUNDS: usize = 2000;

/// The `text` of the file at `path` with its slips mended, and how many those were.
pub fn fixed(path: &Path, mut text: String) -> (String, usize) {
    let mut count = 0;
    for _ in 0..MAX_ROUNDS {
        let analysis = Analysis::new(path, &Buffers::from([(path.to_owned(), text.clone())]));
        let fixes = analysis.problems().iter().filter_map(|problem| problem.fix.as_ref());
        let mut fixes: Vec<_> = fixes.filter(|fix| fix.location.path == path).collect();
        fixes.sort_by_key(|fix| std::cmp::Reverse(fix.location.range.start));
        fixes.dedup_by(|earlier, later| earlier.location.range.end >= later.location.range.start);
        if fixes.is_empty() {
            break;
        }
        count += fixes.len();
        fixes.iter().for_each(|fix| text.replace_range(fix.location.range.clone(), &fix.text));
    }
    (text, count)
}
