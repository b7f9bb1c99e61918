//! Makes a finding small by removing subtrees, then tokens, for as long as it stays the same.

use std::cmp::Reverse;
use std::ops::Range;

use super::Input;
use super::tokens::{subtrees, tokens};

/// The most inputs to try. Each may cost a new process.
const MAX_TRIES: usize = 400;

pub fn shrink(mut input: Input, mut still_fails: impl FnMut(&Input) -> bool) -> Input {
    let mut tries = 0..MAX_TRIES;
    for file in 0..input.open.len() {
        // The cuts before this one have failed, and mostly would again.
        let mut next = 0;
        let mut all = cuts(&input.open[file].1);
        while next < all.len() && tries.next().is_some() {
            let mut smaller = input.clone();
            smaller.open[file].1.drain(all[next].clone());
            if still_fails(&smaller) {
                input = smaller;
                all = cuts(&input.open[file].1);
                next /= 2;
            } else {
                next += 1;
            }
        }
    }
    input
}

/// The largest first.
fn cuts(text: &[u8]) -> Vec<Range<usize>> {
    let mut cuts: Vec<_> = subtrees(text).into_iter().map(|it| it.1).collect();
    cuts.extend(tokens(text).into_iter().map(|it| it.1));
    cuts.extend([0..text.len() / 2, text.len() / 2..text.len()]);
    cuts.retain(|cut| !cut.is_empty());
    cuts.sort_by_key(|cut| (Reverse(cut.len()), cut.start));
    cuts.dedup();
    cuts
}
