//! The generated programs of an ordinary test run must hold every family of constructs.

use gcl_tests::generate::Program;
use libtest_mimic::Failed;

/// How many programs must show each construct.
const LEAST: usize = 2;

/// Each construct, and the text that shows it. `…` stands for any text within a line, and
/// `#` after `i` for the number of a loop variable.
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
    ("nested dag", "    pub dag part"),
    ("bounds on a dag's param", "    param given…(min: "),
    ("binding of a named index", "include part…Over: Choice"),
    ("binding of a range index", "include part…Over: Grid"),
    ("binding of a type", "include part…Item: Shape"),
    ("binding of a prelude dimension", "include part…Measure: Length"),
    ("binding of an index that has a default", "pub(bind) index Over = "),
    ("import with an alias", "import model.library… as from"),
    ("import of items", "import model.library….{ "),
    ("call into another file", "@from….part"),
    ("shared include", "include model.library…()"),
    ("fresh include of a file", "include model.library…(given"),
    ("inferred axes", "= for i#, i# {"),
    ("absolute tolerance", " +/- 2.5"),
    ("relative tolerance", " +/- … %;"),
    ("indexed assertion", "assert check…= for i"),
    ("expected failure", "#[expected_fail] pub assert"),
    ("expected failure of elements", "#[expected_fail(Choice"),
    ("expected failure on a Nat axis", "#[expected_fail(#"),
    ("assumption", "#[assumes("),
    ("table look-up", "interp("),
    ("match of labels", "match (…) { Choice"),
    ("match of constructors", "match …{ Shape…) => "),
    ("scan", "scan("),
    ("MinPlus of Int", "MinPlus<Int>"),
    ("MinPlus of a quantity", "MinPlus<Length>"),
    ("match of paths", "NoPath => "),
    ("product of Bool matrices", ": Bool[…] = matmul("),
    ("product of Int matrices", ": Int[…] = matmul("),
    ("product of MinPlus matrices", ": MinPlus<…] = matmul("),
    ("pivots that rest on a value", "solve(for i…) % … == 0) { 9.0"),
    ("singular matrix", "solve(outer("),
    ("iterate of a fixed count", "iterate(…, max: 3, |state"),
    ("iterate of a computed count", "iterate(…) % 5, |state"),
    ("iterate that lanes leave apart", "| if (pass…% 5) { …) until |"),
    ("iterate that may be exhausted", "% 5, |state…) until |before"),
    ("iterate of an indexed state", "] = (iterate("),
    ("iterate of a record or union", ": Shape… = (iterate("),
    ("iterate in an iterate", "|state…iterate("),
    ("and", ") && ("),
    ("or", ") || ("),
    ("not", "!("),
    ("power", ") ^ "),
    ("chain of operators", ") - (…) * (… 3 + 1"),
    ("positive zero", "(0.0"),
    ("negative zero", "-0.0"),
    ("least subnormal", "5e-324"),
    ("other subnormal", "1e-310"),
    ("largest float", "1.7976931348623157e308"),
    ("largest Int", "(9223372036854775807"),
    ("least Int", "(-9223372036854775807 - 1)"),
    ("zero Int divisor in a branch not taken", " % 2) != 0) { "),
    ("zero float divisor in a branch not taken", " % 2.0) != 0.0) { "),
    ("any failure in a branch not taken", " == 11) { "),
    ("subscript out of range in a masked lane", " >= 0 && … * 1…]"),
];

const FUNCTIONS: &str = "sqrt cbrt exp expm1 ln log1p log2 log10 log sinh cosh tanh asinh acosh \
    atanh sin cos tan asin acos atan atan2 floor ceil round trunc abs sign min max least greatest \
    hypot clamp to_float to_int sum minimum maximum mean count";

const DATETIME_FUNCTIONS: &str = "epoch from_jd from_mjd from_unix to_jd to_mjd to_unix \
    to_utc to_tai to_tt to_tdb to_et to_gpst to_gst to_bdt to_qzsst \
    year month day hour minute second weekday day_of_year";

/// These are looked for after a space, since an indexed value is seldom an operand in brackets.
const MATRIX_FUNCTIONS: &str = "product rss norm dot matmul transpose trace outer cross solve \
    inverse det diag pick_any reduce_rows reduce_cols reduce nrows ncols nvals ewise_add ewise_mul \
    mask";

pub fn verify(programs: impl Iterator<Item = Program>) -> Result<(), Failed> {
    let sources: Vec<_> = programs.map(|program| program.to_string()).collect();
    let is_rare = |pattern: &str| {
        let shows = |source: &&String| source.lines().any(|line| matches(line, pattern));
        sources.iter().filter(shows).take(LEAST).count() < LEAST
    };
    let mut rare: Vec<_> =
        CONSTRUCTS.iter().filter(|(_, pattern)| is_rare(pattern)).map(|(name, _)| *name).collect();
    let functions = FUNCTIONS.split(' ').chain(DATETIME_FUNCTIONS.split(' '));
    rare.extend(functions.filter(|name| is_rare(&format!("({name}("))));
    rare.extend(MATRIX_FUNCTIONS.split(' ').filter(|name| is_rare(&format!(" {name}("))));
    if rare.is_empty() {
        return Ok(());
    }
    Err(format!("fewer than {LEAST} programs hold: {}", rare.join(", ")).into())
}

fn matches(line: &str, pattern: &str) -> bool {
    let line = if pattern.contains("i#") { &without_numbers(line) } else { line };
    pattern.split('…').try_fold(line, |rest, part| Some(rest.split_once(part)?.1)).is_some()
}

/// `line` with a `#` for each run of digits.
fn without_numbers(line: &str) -> String {
    let pieces: Vec<_> =
        line.split(|c: char| c.is_ascii_digit()).filter(|s| !s.is_empty()).collect();
    pieces.join("#")
}
