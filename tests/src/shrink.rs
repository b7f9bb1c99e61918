//! Makes a program smaller while it keeps some property.
//!
//! The edits know nothing of types. Most give a program that does not compile, which the property
//! rejects cheaply.

use std::ops::Range;

use crate::generate::Program;

/// What may stand in for an expression in brackets.
const LEAVES: [&str; 4] = ["1.0", "1", "true", "1.0 m"];

/// A program that `holds` accepts, and of which no single edit gives a smaller one.
pub fn shrink(mut program: Program, mut holds: impl FnMut(&Program) -> bool) -> Program {
    loop {
        let before = program.to_string().len();
        for edits in [without_lines, simpler_brackets] {
            for file in 0..program.files.len() {
                apply(&mut program, file, edits, &mut holds);
            }
        }
        for file in (1..program.files.len()).rev() {
            let mut candidate = program.clone();
            candidate.files.remove(file);
            if holds(&candidate) {
                program = candidate;
            }
        }
        if program.to_string().len() == before {
            return program;
        }
    }
}

/// A part of a text, and something shorter to put there.
type Edit = (Range<usize>, String);

/// Tries the edits that start at each place. Going backwards removes uses before their declarations.
fn apply(
    program: &mut Program,
    file: usize,
    edits: fn(&str, usize) -> Vec<Edit>,
    holds: &mut impl FnMut(&Program) -> bool,
) {
    for at in (0..program.files[file].1.len()).rev() {
        let mut candidates = edits(&program.files[file].1, at).into_iter().map(|(range, text)| {
            let mut candidate = program.clone();
            candidate.files[file].1.replace_range(range, &text);
            candidate
        });
        if let Some(smaller) = candidates.find(|candidate| holds(candidate)) {
            *program = smaller;
        }
    }
}

/// Removes the line that starts at `at`, with the rest of any block that it opens.
fn without_lines(text: &str, at: usize) -> Vec<Edit> {
    if at > 0 && text.as_bytes()[at - 1] != b'\n' {
        return Vec::new();
    }
    let end = outside_brackets(text, at, |byte| byte == b'\n');
    Vec::from_iter(end.map(|end| (at..end + 1, String::new())))
}

/// Replaces what the bracket at `at` holds with a leaf, or with what a bracket inside it holds.
fn simpler_brackets(text: &str, at: usize) -> Vec<Edit> {
    let Some(outer) = contents(text, at) else { return Vec::new() };
    let mut inner: Vec<_> = outer.clone().filter_map(|at| contents(text, at)).collect();
    inner.sort_by_key(Range::len);
    let texts = LEAVES.into_iter().chain(inner.into_iter().map(|range| &text[range]));
    texts.filter(|it| it.len() < outer.len()).map(|it| (outer.clone(), it.to_owned())).collect()
}

/// What lies between the bracket at `at` and its partner.
fn contents(text: &str, at: usize) -> Option<Range<usize>> {
    matches!(text.as_bytes().get(at)?, b'(' | b'{').then_some(())?;
    Some(at + 1..outside_brackets(text, at + 1, |byte| matches!(byte, b')' | b'}'))?)
}

/// The first `wanted` byte from `start` on that lies in no bracket opened since.
fn outside_brackets(text: &str, start: usize, wanted: impl Fn(u8) -> bool) -> Option<usize> {
    let mut depth = 0;
    let found = text.as_bytes()[start..].iter().position(|&byte| {
        let found = depth == 0 && wanted(byte);
        depth += i32::from(matches!(byte, b'(' | b'{')) - i32::from(matches!(byte, b')' | b'}'));
        found
    });
    found.map(|offset| start + offset)
}
