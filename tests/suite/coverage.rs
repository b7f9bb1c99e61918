//! The generated programs of an ordinary test run must hold every family of constructs.

use gcl_tests::generate::Program;
use libtest_mimic::Failed;

/// How many programs must show each construct.
const LEAST: usize = 2;

/// Each construct, and the text that shows it. `…` stands for any text within a line, and
/// `#` after `i` or `from` for the number in that name.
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
    ("else if", "} else if ("),
    ("let", "{ let named"),
    ("several lets", "; let named"),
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
    ("error function", "erfc("),
    ("normal quantile", "normal_quantile("),
    ("standard deviation", "stdev("),
    ("aggregate of Bools", "(any("),
    ("clamp of an Int", "clamp(…, -2, abs("),
    ("look-up in a map", "interp2("),
    ("look-up that holds its ends", "outside: clamp"),
    ("look-up beyond its ends", "outside: extend"),
    ("column of a file", "column("),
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
    ("integrate", "integrate("),
    ("integrate with an event", "(integrate(…) until |state"),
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
    ("base dialect by comment", "// dialect: base"),
    ("later dialect", "// dialect: later"),
    ("label with `#`", "#North"),
    ("member of an instance with `::`", "@copy…::value"),
    ("member of a call with `::`", "@part…)::value"),
    ("items with `::`", "import model.library…::{ "),
    ("marked import items", "{ dim Stock as …unit dozen as …index Choice"),
    ("marked bindings", "include part…index Over: "),
    ("bindings of items in a call", "= @part…dim Measure: "),
    ("binding of a Fin axis", "Over: Fin("),
    ("param of a call", "@part…)::given"),
    ("call of a module", "node …= @from#("),
    ("pattern in parentheses", "(field…: _) => "),
    ("match without commas", "match (…North => …) Choice"),
    ("doc comment", "/// "),
    ("pub in a multi-declaration", ", pub node column"),
    ("multi-declaration with Fin rows", "column…= table[Fin(…), (_"),
    ("table of a Fin axis", "table[Fin("),
    ("loop over a Fin axis", "for i#: Fin("),
    ("axis by steps", "= range("),
    ("descending axis", "= range(…step: -"),
    ("axis by points", ", points: "),
    ("named key", ": Key<Choice"),
    ("Fin key", ": Key<Fin("),
    ("coordinate key", ": Key<Grid"),
    ("key as a subscript", "[key(Fin("),
    ("shifted key", "fin_key(Fin(…) % 2) + "),
    ("explicit unfold", "unfold(Grid"),
    ("unfold of an indexed state", "[Grid…, …] = unfold(Grid"),
    ("scan of an indexed state", ", Fin(…)] = scan("),
    ("complex value", ": Complex<Length>"),
    ("complex division", ") / polar("),
    ("complex exponential", "Complex<Dimensionless>…exp("),
    ("fractional power", " ^ (3/2)"),
    ("computed exponent", " ^ ((…) % 3.0)"),
    ("fractional unit", " Hz^(-1/2)"),
    ("reciprocal unit", " 1/min * ("),
    ("unit in parentheses", "2.0 (m/s)"),
    ("unit h", "0.001 h"),
    ("conversion of an indexed value", "] = (…) -> "),
    ("epoch with a type argument", "epoch<TAI>("),
    ("bounds on a datetime", "(min: epoch<"),
    ("indexed field", "type Shape…]"),
    ("Fin as a type argument", ": Row<Fin("),
    ("indexed tolerance", "= (for …~= …+/- 0.5 * abs("),
    ("hidden plot", "#[hidden] plot"),
    ("recurrence group", "node member…= unfold(…@member"),
    ("`for` in a recurrence group", "node member…= for …@member"),
    ("root in a bracket", "= root(…, min: -2.0"),
    ("root from a start", "= root(…, start: "),
    ("unfinished node", "= todo { "),
    ("typed hole", "todo<Length>"),
    ("degrees", "20.0 degC"),
    ("decibels", "-> dB"),
    ("use-once value", "#[linear]"),
];

const FUNCTIONS: &str = "sqrt cbrt exp expm1 ln log1p log2 log10 log sinh cosh tanh asinh acosh \
    atanh sin cos tan asin acos atan atan2 floor ceil round trunc abs sign min max least greatest \
    hypot clamp to_float to_int sum minimum maximum mean count";

const LATER_FUNCTIONS: &str = "argmin argmax key fin_key floor_key ceil_key nearest_key coord \
    complex to_complex polar re im phase conj";

const DATETIME_FUNCTIONS: &str = "epoch from_jd from_mjd from_unix to_jd to_mjd to_unix \
    to_utc to_tai to_tt to_tdb to_et to_gpst to_gst to_bdt to_qzsst \
    year month day hour minute second weekday day_of_year";

/// These are looked for after a space, since an indexed value is seldom an operand in brackets.
const MATRIX_FUNCTIONS: &str = "product rss norm dot matmul transpose trace outer cross solve \
    inverse det diag pick_any reduce_rows reduce_cols reduce nrows ncols nvals ewise_add ewise_mul \
    mask";

/// Reads only as many programs as it takes to see everything.
pub fn verify(programs: impl Iterator<Item = Program>) -> Result<(), Failed> {
    let functions =
        [FUNCTIONS, LATER_FUNCTIONS, DATETIME_FUNCTIONS].into_iter().flat_map(|it| it.split(' '));
    let patterns = (CONSTRUCTS.iter().map(|&(name, pattern)| (name, pattern.to_owned())))
        .chain(functions.map(|name| (name, format!("({name}("))))
        .chain(MATRIX_FUNCTIONS.split(' ').map(|name| (name, format!(" {name}("))));
    let mut rare: Vec<_> = patterns.map(|(name, pattern)| (name, pattern, 0)).collect();
    for source in programs.map(|program| program.to_string()) {
        rare.retain_mut(|(_, pattern, seen)| {
            *seen += usize::from(source.lines().any(|line| matches(line, pattern)));
            *seen < LEAST
        });
        if rare.is_empty() {
            return Ok(());
        }
    }
    let names: Vec<_> = rare.iter().map(|it| it.0).collect();
    Err(format!("fewer than {LEAST} programs hold: {}", names.join(", ")).into())
}

fn matches(line: &str, pattern: &str) -> bool {
    let line = if pattern.contains("i#") || pattern.contains("m#") {
        &without_numbers(line)
    } else {
        line
    };
    pattern.split('…').try_fold(line, |rest, part| Some(rest.split_once(part)?.1)).is_some()
}

/// `line` with a `#` for each run of digits.
fn without_numbers(line: &str) -> String {
    let pieces: Vec<_> =
        line.split(|c: char| c.is_ascii_digit()).filter(|s| !s.is_empty()).collect();
    pieces.join("#")
}
