//! `check --portable`, and where the reference's latest release changes what is reported.

use crate::{Folder, on_source};

/// The place and the description of each form that `source` is refused for.
fn lacked(source: &str) -> Vec<String> {
    let folder = Folder::with(&[("m.gcl", source), ("d.csv", "x [m]\n1\n2\n")]);
    assert_eq!(folder.run(&["check", "m.gcl"]).code, 0, "{source}");
    let outcome = folder.run(&["check", "--portable", "m.gcl"]);
    let lines = outcome.stderr.lines().filter_map(|line| line.strip_prefix("m.gcl:"));
    let found: Vec<_> = lines.map(|line| line.replace(" the reference lacks", "")).collect();
    assert_eq!(outcome.code, i32::from(!found.is_empty()), "{outcome:#?}");
    found
}

#[test]
fn each_use_is_named_once_with_its_place() {
    let source = "\
dag d { pub node y: Length = 2.0 ft; }
include d() as a; include d() as b;
node x: Int = if true { let n = 1; n } else if false { 2 } else { 3 };";
    let expected = ["1:34: the unit `ft`", "3:25: the form `let`", "3:40: the form `else if`"];
    assert_eq!(lacked(source), expected);
}

#[test]
fn a_long_list_is_not_cut_short() {
    let source: String = (0..300).map(|n| format!("node x{n}: Length = 1.0 ft;\n")).collect();
    assert_eq!(lacked(&source).len(), 300);
}

#[test]
fn every_family_is_named() {
    const VECTORS: &str = "param n: Int[2] = for i: range(2) { i };
        param v: Length[2] = for i: range(2) { to_float(i) * 1.0 m };";
    for (source, expected) in [
        ("node x: Int = iterate(1, max: 2, |s, i| s);", "the form `iterate`"),
        ("node x: Temperature = 20.0 °C;", "the unit `°C`"),
        ("node x: Power = 1.0 W -> dBm;", "the unit `dBm`"),
        ("unit yard: Length = 3 ft;", "the unit `ft`"),
        ("param x: Voltage;", "the dimension `Voltage`"),
        ("dim Flux = MassFlow / Area;", "the dimension `MassFlow`"),
        ("node x: Velocity = SPEED_OF_LIGHT;", "the constant `SPEED_OF_LIGHT`"),
        ("#[vary(normal(mean: 1.0, sd: 0.1))] param x: Dimensionless;", "the attribute `vary`"),
        ("#[linear] param x: Int = 1; node y: Int = @x;", "the attribute `linear`"),
        ("param x: MinPlus<Int>;", "the type `MinPlus`"),
        ("node x: Bool = Path(cost: 1) == NoPath;", "the constructor `NoPath`"),
        ("node x: Int = nrows(@v);", "the function `nrows`"),
        ("node x: Int = dot(@n, @n);", "elements other than quantities in `dot`"),
        ("node x: Volume[2] = matmul(outer(@v, @v), @v);", "a vector in `matmul`"),
        ("node x: Length = interp(0.5 m, @v, @v, outside: clamp);", "the function `interp`"),
        ("index Row = rows(\"d.csv\");", "the index `rows`"),
        ("param x: Length[2] = column(\"d.csv\", \"x\");", "the function `column`"),
        ("node x: Length = root(@x - 1.0 m, start: 0.0 m);", "the function `root`"),
        (
            "node x: Int[2] = for i: range(2) { if i < 1 { @n[i + 1] } else { 0 } };",
            "a guard on the subscript `i + 1`",
        ),
        ("node x: Dimensionless = erf(0.5);", "the function `erf`"),
        ("node x: Length = stdev(@v);", "the function `stdev`"),
        ("node x: Int = max(1, 2);", "the `Int` form of `max`"),
        ("#[fixed] param x: Int(min: 0, max: 2) = 1;", "the attribute `fixed`"),
        (
            "index T = linspace(0.0 s, 1.0 s, step: 1.0 s);
            node x: Length[T] = integrate(T, 0.0 m, |x, t| 1.0 m/s);",
            "the form `integrate`",
        ),
        ("base unit foot: Length;", "a second base unit such as `foot`"),
        ("param x: Int[Fin(2)];", "later syntax in one program with"),
    ] {
        let found = lacked(&format!("{source}\n{VECTORS}"));
        assert!(found.iter().any(|line| line.contains(expected)), "{source}: {found:?}");
    }
}

#[test]
fn own_declarations_and_later_releases_are_portable() {
    let source = "
        dim Voltage = Power / ElectricCurrent;
        const unit ft: Length = 0.3048 m;
        type Route { Path(cost: Length), NoPath }
        type Solver { root(start: Int), BOLTZMANN }
        param u: Voltage;
        param v: Length[Fin(2)] = for i: Fin(2) { 1.0 ft };
        node route: Route = if true { Path(cost: norm(@v)) } else { NoPath };
        node solver: Solver = if true { root(start: -9223372036854775808) } else { BOLTZMANN };
        node area: Area = dot(@v, @v) + todo<Area> { @u };
        node speed: Velocity = maximum(@v) / 1.0 h;";
    assert_eq!(lacked(source), [""; 0]);
}

#[test]
fn a_second_base_unit_draws_a_warning() {
    let source = "base dim Money; base unit EUR: Money; base unit JPY: Money;
        node total: Money = 10.0 EUR + 1000.0 JPY;";
    let outcome = on_source("eval", source, &[]);
    assert_eq!((outcome.code, &*outcome.stdout), (0, "total = 1010 EUR\n"));
    assert_eq!(outcome.stderr.matches("1 JPY equals 1 EUR").count(), 1, "{outcome:#?}");
}

#[test]
fn a_local_that_is_read_as_a_unit_draws_a_warning() {
    let warns = |formula: &str| {
        let source = format!("node v: Velocity = {{ let s = 4.0 s; {formula} }};");
        on_source("check", &source, &[]).stderr.contains("`s` is read as a unit")
    };
    assert_eq!(["2.0 m / s", "2.0 m/s", "(2.0 m) / s"].map(warns), [true, false, false]);
}

#[test]
fn a_value_outlives_the_scale_of_its_display_unit() {
    let source = "param k: Dimensionless = 2.0; unit span: Length = (@k) m;
        node x: Length = 3.0 m -> span; node y: Length = 2.0 * @x;";
    assert_eq!(on_source("eval", source, &[]).code, 0);
    let message = "shown in SI: a unit's scale is zero or negative";
    for (command, set) in [("eval", "k=0.0"), ("run", "k=-1.0")] {
        let text = on_source(command, source, &["--set", set]);
        assert!(text.stdout.ends_with("x = 3 m\ny = 6 m\n"), "{text:#?}");
        assert_eq!((text.code, text.stderr), (1, format!("error: x: {message}\n")));
        let json = on_source(command, source, &["--set", set, "--format", "json"]).stdout;
        let json: serde_json::Value = serde_json::from_str(&json).unwrap();
        assert_eq!(json["node"]["x"]["si_value"], 3.0);
        assert_eq!(json["display_errors"], serde_json::json!({ "x": message }));
    }
}

#[test]
fn repeated_includes_are_listed_apart() {
    let source = "dag d { param x: Int; node inner: Int = @x + 1; pub node y: Int = @inner; }
        include d(x: 1).{ y as one }; include d(x: 5).{ y as two }; include d(x: 9) as d_2;";
    let json = on_source("eval", source, &["--format", "json"]).stdout;
    let json: serde_json::Value = serde_json::from_str(&json).unwrap();
    let values = ["d.inner", "d_3.inner", "d_2.inner"].map(|name| json["node"][name].clone());
    assert_eq!(values, [2, 6, 10], "{json:#}");
}

#[test]
fn long_blocks_and_chains_are_no_nesting() {
    let lets: String = (1..=5000).map(|n| format!("let a{n} = a{} + 1;\n", n - 1)).collect();
    let arms: String = (0..2000).map(|n| format!("if @r.k == {n} {{ {n} }} else ")).collect();
    let source = format!(
        "type R {{ R(k: Int) }} param r: R = R(k: 1999);
        node a: Int = {{ let a0 = @r.k; {lets} a5000 }};
        node b: Int = {arms} {{ -1 }};"
    );
    let outcome = on_source("eval", &source, &["--output", "a", "--output", "b"]);
    assert_eq!((outcome.code, &*outcome.stdout), (0, "a = 6999\nb = 1999\n"), "{}", outcome.stderr);
}
