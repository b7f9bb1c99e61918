//! Changes to bytes, tokens and subtrees. Most keep the syntax, so that they reach the later phases.

use std::ops::Range;

use fastrand::Rng;

use super::tokens::{Class, subtrees, tokens};
use super::{Corpus, Input};

const MAX_BYTES: usize = 1 << 18;

const INTS: &str = "0 1 2 3 -1 7 64 65 256 2147483647 2147483648 4294967295 4294967296 \
    9007199254740993 9223372036854775807 9223372036854775808 -9223372036854775808 \
    18446744073709551615 18446744073709551616 170141183460469231731687303715884105727 00 1_0";
const FLOATS: &str = "0.0 -0.0 1.0 -1.0 0.5 2.0 5e-324 1e-308 1e-300 1e-17 0.9999999999999999 1e15 \
    1e19 1e154 1e300 1.7976931348623157e308 -1.7976931348623157e308 1e309 1e-999 1e2147483648";
const WORDS: &str = "( ) [ ] { } < > , ; : :: . .. = => -> @ # #[ \" ' \\ // /* _ ~ ~= +/- % ^ - ! \
    \n \r \t \0 \u{FEFF} é µ ° ² − 𝛼 \u{202E} \u{A0} İ ß \u{301} １ param node const index type dim \
    unit dag include import pub assert if else match for table scan unfold range linspace Int Bool \
    Datetime Dimensionless true false null NaN inf sep=; \\u0000 \\ud800 [[ ]] \"\"\" °C ppm \
    9999-12-31T23:59:60Z 0000-01-01 +24:00";

/// Input `number`: a seed with a few changes.
pub fn input(corpus: &Corpus, number: u64) -> Input {
    let rng = &mut Rng::with_seed(number);
    let mut input = pick(rng, &corpus.seeds).expect("a corpus has seeds").clone();
    for _ in 0..[1, 1, 1, 1, 2, 2, 3, 6][rng.usize(..8)] {
        // Parts of the same input fit best; those of others bring new constructs.
        let other = if rng.bool() { Some(&input) } else { pick(rng, &corpus.seeds) };
        let donor = other.and_then(|it| pick(rng, &it.open)).map_or(Vec::new(), |it| it.1.clone());
        let file = rng.usize(..input.open.len());
        let text = &mut input.open[file].1;
        let change = match rng.u8(..20) {
            _ if text.starts_with(b"PAR1") => overwrite(rng, text),
            0 => overwrite(rng, text),
            1..3 => bytes(rng, text),
            3..7 => number_at_edge(rng, text),
            7..13 => token(rng, text, &donor),
            _ => subtree(rng, text, &donor),
        };
        if let Some((range, new)) = change {
            text.splice(range, new);
            text.truncate(MAX_BYTES);
        }
    }
    if rng.u8(..25) == 0 {
        let text = &mut input.open[0].1;
        *text = encode(rng, &String::from_utf8_lossy(text));
    }
    input
}

/// Some bytes, and what takes their place.
type Change = Option<(Range<usize>, Vec<u8>)>;

fn pick<'a, T>(rng: &mut Rng, items: &'a [T]) -> Option<&'a T> {
    rng.choice(items)
}

fn word(rng: &mut Rng, list: &str) -> Vec<u8> {
    rng.choice(Vec::from_iter(list.split(' '))).unwrap_or_default().into()
}

/// Keeps the length, and so the offsets in a binary file.
fn overwrite(rng: &mut Rng, text: &[u8]) -> Change {
    let at = rng.choice(0..text.len())?;
    let new = match rng.u8(..4) {
        0 => vec![text[at] ^ (1 << rng.u8(..8))],
        1 => vec![text[at].wrapping_add(*pick(rng, &[1, 2, 254, 255])?)],
        2 => vec![rng.u8(..)],
        _ => vec![*pick(rng, &[0, 0x7F, 0xFF])?; rng.usize(1..6).min(text.len() - at)],
    };
    Some((at..at + new.len(), new))
}

fn bytes(rng: &mut Rng, text: &[u8]) -> Change {
    let at = rng.usize(..=text.len());
    Some(match rng.u8(..5) {
        0 => (at..text.len(), Vec::new()),
        1 => (at..text.len().min(at + rng.usize(1..8)), Vec::new()),
        _ => (at..at, word(rng, WORDS)),
    })
}

fn number_at_edge(rng: &mut Rng, text: &[u8]) -> Change {
    let mut numbers = tokens(text);
    numbers.retain(|it| it.0 == Class::Number);
    let range = rng.choice(numbers)?.1;
    let is_float = text[range.clone()].contains(&b'.') != (rng.u8(..10) == 0);
    Some((range, word(rng, if is_float { FLOATS } else { INTS })))
}

fn token(rng: &mut Rng, text: &[u8], donor: &[u8]) -> Change {
    let (class, range) = rng.choice(tokens(text))?;
    let new = match rng.u8(..12) {
        0 => Vec::new(),
        1 => word(rng, WORDS),
        2 => text[range.clone()].repeat(*pick(rng, &[2, 300, 20_000])?),
        _ => {
            let mut others = tokens(donor);
            others.retain(|it| it.0 == class && donor[it.1.clone()] != text[range.clone()]);
            donor[rng.choice(others)?.1].to_vec()
        }
    };
    Some((range, new))
}

fn subtree(rng: &mut Rng, text: &[u8], donor: &[u8]) -> Change {
    let all = subtrees(text);
    let (kind, range) = pick(rng, &all)?.clone();
    let old = &text[range.clone()];
    let new = match rng.u8(..10) {
        0 => Vec::new(),
        1 => [old, if kind == b',' { b"," } else { b"" }, old].concat(),
        // A subtree takes the place of one of its own parts, again and again.
        2 => {
            let inside = all.iter().filter(|it| range.start < it.1.start && it.1.end < range.end);
            let inner = rng.choice(Vec::from_iter(inside))?.1.clone();
            let depth = (*pick(rng, &[2, 3, 5000])?).min(MAX_BYTES / 2 / old.len());
            let (before, after) = (&text[range.start..inner.start], &text[inner.end..range.end]);
            [&before.repeat(depth), &text[inner], &after.repeat(depth)].concat()
        }
        choice => {
            let mut others = subtrees(donor);
            others.retain(|it| it.0 == kind);
            [if choice == 3 { old } else { b"" }, &donor[rng.choice(others)?.1]].concat()
        }
    };
    Some((range, new))
}

/// `text` as another program might save it, perhaps cut within a character.
fn encode(rng: &mut Rng, text: &str) -> Vec<u8> {
    let marked = if rng.bool() { format!("\u{FEFF}{text}") } else { text.to_owned() };
    let mut bytes: Vec<u8> = match rng.u8(..5) {
        0 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        1 => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        2 => text.chars().map(|letter| u8::try_from(letter).unwrap_or(0x81)).collect(),
        3 => marked.replace('\n', "\r\n").into(),
        _ => marked.replace('\n', "\r").into(),
    };
    bytes.truncate(bytes.len().saturating_sub(usize::from(rng.u8(..4) == 0)));
    bytes
}
