//! The generated programs of an ordinary test run must hold every family of constructs.

use gcl_tests::generate;
use libtest_mimic::Failed;

/// How many programs must show each construct.
const LEAST: usize = 2;

/// Each construct, and the text that shows it. `…` stands for any text within a line.
const CONSTRUCTS: &[(&str, &str)] = &[
    ("phantom type", "= Moment<…, Rotating>"),
    ("default type argument", "Moment<Dimensionless>"),
    ("inferred type argument", "Rotating> = Moment("),
    ("type parameter", "Spread<"),
    ("Index and Nat parameters", "Slot<Choice…, 1 + 2 * "),
    ("label as a value", "node value…: Choice"),
    ("nested record", "type Shape…: Shape"),
    ("field shorthand", "(first, "),
    ("field bounds", "type Shape…(min: "),
    ("tuple match", ", _ => "),
    ("equality of unions", ") == (Shape"),
    ("map of several axes", "{ (Choice"),
    ("map of loops over a range", ".North: for i"),
    ("table of a named axis", "= table[Choice"),
    ("table of a Nat axis", "table[2]"),
    ("table with named slices", "] { [Choice"),
    ("table with Nat slices", "{ [#0"),
    ("multi-declaration", ", (_, _)]"),
    ("multi-declaration with a wide slot", ", (_, Choice"),
    ("multi-declaration with slices", "_)] { [Choice"),
    ("run-time subscript", "[((…+ 2) % 2]"),
    ("unfold reading an earlier element", "unfold(… / 2]"),
    ("unfold reading its prefix", "unfold(…|…sum(@value"),
    ("user dimension", "value…: Flow"),
    ("user unit", "value…dozen"),
    ("prefixed unit", " um"),
    ("engineering unit", " inch"),
    ("dynamic unit", "2.5 pace"),
    ("dynamic display unit", "-> pace"),
    ("unit made from a dynamic unit", "= 3 pace"),
    ("datetime in a zone", "datetime(…\", \"America/New_York\")"),
    ("display zone", "-> \""),
    ("datetime arithmetic", " * 86400.0"),
    ("difference of datetimes", ") / 1e8"),
    ("include with an alias", "include part…) as copy"),
    ("include with a selection", "include part… as picked"),
    ("include in a dag", "    include part"),
    ("call in a loop", "for i…{ @part"),
    ("call in a branch", "else { @part"),
    ("call in a const", "const node…= @part"),
    ("table look-up", "interp("),
];

const DATETIME_FUNCTIONS: &str = "epoch from_jd from_mjd from_unix to_jd to_mjd to_unix \
    to_utc to_tai to_tt to_tdb to_et to_gpst to_gst to_bdt to_qzsst \
    year month day hour minute second weekday day_of_year";

pub fn verify(programs: u64) -> Result<(), Failed> {
    let sources: Vec<_> = (0..programs).map(generate::program).collect();
    let is_rare = |pattern: &str| {
        let shows = |source: &&String| source.lines().any(|line| matches(line, pattern));
        sources.iter().filter(shows).take(LEAST).count() < LEAST
    };
    let mut rare: Vec<_> =
        CONSTRUCTS.iter().filter(|(_, pattern)| is_rare(pattern)).map(|(name, _)| *name).collect();
    rare.extend(DATETIME_FUNCTIONS.split(' ').filter(|name| is_rare(&format!("({name}("))));
    if rare.is_empty() {
        return Ok(());
    }
    Err(format!("fewer than {LEAST} programs hold: {}", rare.join(", ")).into())
}

fn matches(line: &str, pattern: &str) -> bool {
    pattern.split('…').try_fold(line, |rest, part| Some(rest.split_once(part)?.1)).is_some()
}
