//! What editors ask: every name resolves, renaming keeps results, and half-typed text is survived.

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::{env, fs};

use gcl_api::ide::{self, Analysis, Buffers};
use gcl_api::{Engine, LoadOptions, Model};
use gcl_tests::{case, generate};
use libtest_mimic::{Failed, Trial};

/// A folder that does not exist, so that only buffers are read.
const HOME: &str = "/graphcal-names-test";

/// The words of the grammar, of attributes and of time scales, which name no symbol.
const SYNTAX: &str = "_ as assert base bind const dag dim else false figure for if import include \
    index layer let match node param plot pub table true type unit scan unfold iterate integrate tolerance until linspace \
    step points range todo Fin min max Dim Index Nat Type \
    assumes correlate expected_fail fixed hidden lazy linear UTC TAI TT TDB ET GPST GST BDT QZSST";

pub fn trials(root: &Path) -> Vec<Trial> {
    let mut trials = Vec::new();
    for path in crate::files(&root.join("tests/cases"), "cases") {
        let name = format!("names::{}", path.file_stem().unwrap_or_default().display());
        trials.push(Trial::test(name, move || {
            let (mut turn, mut faults) = (0, Vec::new());
            for case in case::parse(&fs::read_to_string(path)?)? {
                let files = case.sources().into_iter().map(|it| (Path::new(HOME).join(it.0), it.1));
                let files: Vec<_> = files.collect();
                let found = survey(&files[0].0, &files.iter().cloned().collect(), &mut turn);
                faults.extend(found.into_iter().map(|fault| format!("{}: {fault}", case.name)));
            }
            verdict(&faults)
        }));
    }
    let examples = crate::files(&root.join("examples"), "gcl");
    trials.push(Trial::test("names::examples", move || {
        let mut turn = 0;
        let faults = examples.iter().flat_map(|path| {
            let analysis = Analysis::new(path, &Buffers::new());
            let text = |path: &Path| analysis.text(path).unwrap_or_default().to_owned();
            let files = analysis.files().into_iter().map(|it| (it.to_owned(), text(it)));
            survey(path, &files.collect(), &mut turn)
        });
        verdict(&faults.collect::<Vec<_>>())
    }));
    trials.push(Trial::test("names::generated", || {
        let mut turn = 0;
        let faults = (0..crate::generated::setting("GCL_NAMES", 24)).flat_map(|seed| {
            let files = generate::small_program(seed).files.into_iter();
            let files: Vec<_> = files.map(|it| (Path::new(HOME).join(it.0), it.1)).collect();
            let found = survey(&files[0].0, &files.iter().cloned().collect(), &mut turn);
            found.into_iter().map(move |fault| format!("seed {seed}: {fault}"))
        });
        verdict(&faults.collect::<Vec<_>>())
    }));
    let tests: [(_, fn()); 5] = [
        ("prefixes", prefixes),
        ("completion", completion),
        ("renaming", renaming),
        ("hovers", hovers),
        ("values", values),
    ];
    trials.extend(tests.map(|(name, test)| {
        Trial::test(format!("names::editor::{name}"), move || {
            test();
            Ok(())
        })
    }));
    trials
}

fn verdict(faults: &[String]) -> Result<(), Failed> {
    if faults.is_empty() { Ok(()) } else { Err(faults.join("\n").into()) }
}

/// Asks about every word of `entry`, and renames one in `GCL_RENAME_EVERY` of its definitions.
fn survey(entry: &Path, files: &Buffers, turn: &mut usize) -> Vec<String> {
    let every = env::var("GCL_RENAME_EVERY").map_or(25, |it| it.parse().expect("a number"));
    let (analysis, text) = (Analysis::new(entry, files), &files[entry]);
    let mut faults = Vec::new();
    if !analysis.problems().is_empty() {
        return faults;
    }
    for (at, word) in words(text) {
        let line = text[..at].rsplit('\n').next().unwrap_or_default();
        let statement = text[..at].rsplit(';').next().unwrap_or_default();
        let is_property =
            ["plot ", "figure ", "layer ", "#[vary"].iter().any(|it| statement.contains(it))
                && !line.ends_with(['@', '.'])
                || word == "vary";
        if analysis.hover(at).is_none() && !is_property && !SYNTAX.split(' ').any(|it| it == word) {
            faults.push(format!("`{word}` does not resolve after `{line}`"));
        }
        let is_here = |it: ide::Location| it.path == entry && it.range.start == at;
        if word == "_" || !analysis.definition(at).is_some_and(is_here) {
            continue;
        }
        *turn += 1;
        if turn.is_multiple_of(every) {
            // Output sorts some names, and this one keeps its place among them.
            match renamed(entry, at, &format!("{word}0q0"), files) {
                Ok(after) if results(entry, &after) == results(entry, files) => {}
                Ok(_) => faults.push(format!("renaming `{word}` changes the results")),
                // A state and its rate are two types that must have the same fields.
                Err(cause) if cause.contains("the rate of the state needs the fields") => {}
                Err(cause) => faults.push(format!("`{word}` after `{line}`: {cause}")),
            }
        }
    }
    faults
}

/// The words outside comments, strings and numbers.
fn words(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let pieces = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    let words = pieces.filter(|word| word.starts_with(|c: char| !c.is_ascii_digit()));
    words.map(|word| (word.as_ptr().addr() - text.as_ptr().addr(), word)).filter(|&(at, _)| {
        let line = text[..at].rsplit('\n').next().unwrap_or_default();
        !line.contains("//") && line.matches('"').count().is_multiple_of(2)
    })
}

/// The words of the text output, with the old names back.
fn results(entry: &Path, files: &Buffers) -> Option<Vec<String>> {
    let model = Model::from_files(entry, files.clone(), &LoadOptions::default()).ok()?;
    let text = model.evaluate(Engine::Interpreter).ok()?.to_text().replace("0q0", "");
    let words = text.split(|c: char| c.is_whitespace() || !c.is_ascii() || c == '=');
    // A name that no longer clashes loses its qualifier.
    let bare = |word: &str| match word.starts_with(char::is_alphabetic) {
        true => word.rsplit(['.', ':']).next().unwrap_or(word).to_owned(),
        false => word.to_owned(),
    };
    Some(words.filter(|word| !word.is_empty()).map(bare).collect())
}

fn renamed(entry: &Path, at: usize, name: &str, files: &Buffers) -> Result<Buffers, String> {
    let mut after = files.clone();
    for ide::Edit { location, text } in ide::rename(entry, at, name, files)?.into_iter().rev() {
        let old = || ide::read(&location.path, files).expect("an edited file can be read");
        after.entry(location.path.clone()).or_insert_with(old).replace_range(location.range, &text);
    }
    Ok(after)
}

const LIBRARY: &str = "pub index Stage = { Low, High };
pub type Tank { size: Volume, full: Bool }
pub type Mode { Off, On(level: Int) }
/// Standard gravity.
pub const node g0: Acceleration(min: 9.0 m/s^2) = 9.81 m/s^2;
const node hidden: Int = 1;
pub unit span: Length = 0.25 m;
pub dag twice { param x: Int; pub node y: Int = 2 * @x; node z: Int = 1; }
";

/// A package whose entry file ends with `tail`, and the place of the `$` in that.
fn package(tail: &str) -> (PathBuf, Buffers, usize) {
    let home = Path::new(HOME);
    let text = format!("import p.lib;\nparam tanks: Tank[Stage];\n{tail}");
    let files = Buffers::from([
        (home.join("graphcal.toml"), "[package]\nname = \"p\"".to_owned()),
        (home.join("src/p/lib.gcl"), LIBRARY.to_owned()),
        (home.join("src/p.gcl"), text.replace('$', "")),
    ]);
    (home.join("src/p.gcl"), files, text.find('$').unwrap_or(0))
}

fn prefixes() {
    let text = format!(
        "{LIBRARY}// é\ninclude twice(x: 1).{{ y as w }};\n#[assumes(ok)]\nnode a: Int[Stage] = \
         for s: Stage {{ match On(level: @w) {{ Off => 0, On(level) => level }} }};\n\
         param b: Int[Stage], node c: Int[Stage] = table[Stage, (_, _)] {{ : _, _; Low: 1, 2; \
         High: 3, 4; }};\nassert ok = @twice(x: @b[Stage.Low]).y > 0;"
    );
    let path = Path::new(HOME).join("prefix.gcl");
    for end in (0..=text.len()).filter(|&end| text.is_char_boundary(end)) {
        let analysis = Analysis::new(&path, &[(path.clone(), text[..end].to_owned())].into());
        analysis.completions(end);
        analysis.hover(end);
        assert!(analysis.outline().iter().all(|it| it.range.end <= end), "{end}");
        assert!(end < text.len() || analysis.problems().is_empty(), "{:?}", analysis.problems());
    }
}

fn completion() {
    let cases = [
        ("$", "node param", "tanks"),
        ("node a: Int = @$\nnode later: Int = 1;", "tanks later lib", "sqrt PI hidden"),
        ("node a: Int = @lib.$", "g0 twice", "hidden"),
        ("node a: Int = @lib::$", "g0", "hidden Tank"),
        ("node a: Int = @lib.twice($", "x", "y sqrt"),
        ("node a: Int = @lib.twice(x: 1).$", "x y", "z"),
        ("node a: Int = @lib::twice(x: 1)::$", "x y", "z"),
        ("node a: lib::$", "Tank Stage", "hidden"),
        ("node a: Length = 1.0 lib::$", "span", "hidden"),
        ("node a: Int[lib::Stage] = { lib::Stage#$", "Low High", "span"),
        ("import p.lib::{ $", "g0 dim unit index", "hidden"),
        ("import p.lib::{ unit $", "span", "g0"),
        ("node a: $", "Key Complex", ""),
        ("node a: Key<$", "Stage", "km"),
        ("node a: Int[$", "Fin", ""),
        ("index T = $", "range linspace", ""),
        ("node a: Int = $", "todo argmax coord polar", ""),
        ("node a: Time = 1.0 $", "h", ""),
        ("#[$", "hidden", ""),
        ("node a: Bool = @tanks[Stage.Low].f$", "size full", "Low"),
        ("node a: Stage = Stage.$", "Low High", "size"),
        ("node a: Stage = Stage#$", "Low High", "size"),
        ("node a: Mode = Mode.$", "On Off", "level"),
        ("node a: Mode = On($", "level", "size"),
        ("node a: Length = 2.0 $", "km span", "sqrt"),
        ("node a: Length = 2.0 m -> $", "km span", "sqrt"),
        ("node a: $", "Length Tank Int", "km"),
        ("node a: Int[$", "Stage", "Length"),
        ("node a: Int[Stage] = for each: Stage { 1 + $", "each sqrt PI if On", "tanks km"),
        ("node a: Int = sum(for each: Stage { 1 }) + $;", "sqrt", "each"),
        ("node a: Tank[Stage] = scan(@tanks, @tanks[Stage.Low], |acc, one| one.$", "size", "acc"),
        ("dag d {\n  param inner: Int;\n  node a: Int = @$\n}", "inner", "tanks"),
        ("import p.lib.{ $", "g0 Stage span twice", "hidden Mode"),
        ("import p.lib.{ g0, type $ };", "Tank Mode", "g0"),
        ("node a: Int = { let first = 1; let next = abs(1 + $", "first sqrt", "next"),
        ("node a: Bool = { let one = @tanks[Stage.Low]; one.$", "size full", "one"),
        ("node a: Int = { let first = 1; $ };", "first let", "tanks"),
        ("node a: Int = { let first = 1; first } + $;", "sqrt", "first"),
        ("node a: Int = { let $", "", "sqrt"),
        ("node a: Int = { let first: $", "Length Tank Int", "sqrt"),
        ("node a: Int = { let first: Int[$", "Stage", "Length"),
        ("// @$", "", "tanks node"),
    ];
    let mut faults = Vec::new();
    for (tail, offered, withheld) in cases {
        let (entry, files, at) = package(tail);
        let found = Analysis::new(&entry, &files).completions(at);
        let has = |name: &&str| found.iter().any(|it| it.label == *name);
        let missing = offered.split_whitespace().filter(|name| !has(name));
        let wrong = missing.chain(withheld.split_whitespace().filter(has));
        faults.extend(wrong.map(|name| format!("{name} in {tail}")));
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

fn renaming() {
    let rename = |tail: &str, name| {
        let (entry, files, at) = package(tail);
        renamed(&entry, at, name, &files).map(|mut after| {
            after.remove(&entry).unwrap_or_default() + &after[&entry.with_file_name("p/lib.gcl")]
        })
    };
    let short = "node a: Mode = match Off { Off => Off, On(level) => On($level) };";
    assert!(rename(short, "n").unwrap().contains("On(level: n) => On(level: n)"));
    let field = format!("{} node b: Mode = On($level: 1);", short.replace('$', ""));
    let text = rename(&field, "n").unwrap();
    assert!(text.contains("On(n: level) => On(n: level)") && text.contains("On(n: Int)"), "{text}");
    let text = rename("node a: Int = { let $x = 1; let x = x + 1; x };", "n").unwrap();
    assert!(text.contains("{ let n = 1; let x = n + 1; x }"), "{text}");
    let alias = "import p.lib.{ g0 as pull }; node a: Acceleration = @$pull + @lib.g0;";
    assert!(
        rename(alias, "n").unwrap().contains("{ g0 as n }; node a: Acceleration = @n + @lib.g0")
    );
    let text = rename(&alias.replace('$', "").replace("lib.g0", "lib.$g0"), "n").unwrap();
    assert!(text.contains("{ n as pull }") && text.contains("const node n:"), "{text}");
    for (tail, name, cause) in [
        ("node $a: Int = 1;", "tanks", "tanks"),
        ("node $a: Int = 1;", "node", "keyword"),
        ("node $a: Int = 1;", "a b", "no name"),
        ("node a: $Length = 1.0 m;", "Size", "built in"),
        ("node a: Acceleration = @$lib.g0;", "other", "file"),
        ("node a: Int[2, 2] = for i: 2 { for $j: 2 { i } };", "i", "something else"),
        ("node a: Int = { let i = 1; let $j = 2; i + j };", "i", "something else"),
        ("unit $step: Length = 2.0 m; node a: Length = 1.0 km;", "km", "something else"),
        ("node $a: Int = 1; node b: Int = @a +;", "c", "mend the error"),
    ] {
        let refusal = rename(tail, name).expect_err(tail);
        assert!(refusal.contains(cause), "{tail}: {refusal}");
    }
    let (entry, files, _) = package("node a: Acceleration = @lib.g0;");
    let (library, at) = (entry.with_file_name("p/lib.gcl"), LIBRARY.find("g0").unwrap());
    let found = ide::references(&library, at, &files);
    let found: Vec<_> = found.iter().map(|it| (&it.location.path, it.is_definition)).collect();
    assert_eq!(found, [(&library, true), (&entry, false)]);
}

fn hovers() {
    for (tail, parts) in [
        (
            "node a: Int = @lib.$g0 +",
            &["Acceleration(min: 9.0 m/s^2)", "`m/s^2`", "Standard gravity."][..],
        ),
        ("node a: Length = 1.0 $span;", &["unit span: Length = 0.25 m"]),
        ("node a: Area = { let side = 2.0 m; $side * side };", &["side", "Length"]),
        (
            "#[vary(\nuniform(min: 0.0, max: 1.0))]\n/// A share.\nparam $a: Dimensionless = 0.5;",
            &["A share."],
        ),
        ("node a: Length = 1.0 $km;", &["1000 m", "Built in"]),
        ("node a: Int = @lib.$twice(x: 1).y;", &["dag twice(x: Int) -> { y: Int }"]),
    ] {
        let (entry, files, at) = package(tail);
        let text = Analysis::new(&entry, &files).hover(at).expect(tail).markdown;
        assert!(parts.iter().all(|part| text.contains(part)), "{text}");
    }
}

fn values() {
    let (entry, files, _) = package(
        "node a: Length = 2500.0 m -> km; node needs: Bool = @tanks[Stage.Low].full;
         node heavy: Int = sum(for i: 100000 { sum(for j: 100000 { i * j }) });
         param none: Int = 0; node bad: Int = 1 / @none; assert ok = @a > 1.0 m;
         node each: Mode[Stage] = for s: Stage { On(level: 2) };",
    );
    let analysis = Analysis::new(&entry, &files);
    assert_eq!(analysis.problems(), []);
    let texts: Vec<_> =
        analysis.values(&AtomicBool::new(false)).into_iter().map(|it| it.text).collect();
    let each = "{Low: On(level: 2), High: On(level: 2)}";
    assert_eq!(texts, ["2.5 km", "0", "integer division by zero; @none = 0", "PASS", each]);
    assert_eq!(analysis.values(&AtomicBool::new(true)), []);
}
