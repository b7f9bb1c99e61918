//! Values, messages and the order of errors.

use super::evaluate;

const OVERFLOW: &str = "arithmetic overflow (result is infinite)";

/// Each case is what follows `node x: `, and the result.
fn expect(prelude: &str, cases: &[(&str, &str)]) {
    for (node, expected) in cases {
        assert_eq!(evaluate(&format!("{prelude}\nnode x: {node};")), *expected, "{node}");
    }
}

#[test]
fn operators_fail_from_the_left() {
    expect(
        "",
        &[
            ("Int = 7 / -2 * 10 + 7 % -2 + 2 ^ 3", "-21"),
            ("Dimensionless = 1.0 / (1e200 * 1e200)", OVERFLOW),
            ("Dimensionless = ln(0.0) + 1.0 / 0.0", "ln produced infinite result"),
            ("Bool = false && 1 / 0 == 0", "integer division by zero"),
            ("Bool = (true != false) == (0.0 == -0.0)", "1"),
            ("Int = if 1 < 2 { 3 } else { 1 / 0 }", "3"),
            ("Dimensionless = clamp(5.0, 1.0, 2.0) + clamp(0.0, 1.0, 2.0)", "3.0"),
            ("Dimensionless = clamp(0.0, 2.0, 1.0)", "invalid argument for clamp (result is NaN)"),
        ],
    );
}

#[test]
fn small_powers_agree_with_the_general_power() {
    for base in ["0.0", "-0.0", "4.0", "-4.0", "0.25", "1e300", "-1e300", "5e-324"] {
        for exponent in ["0.0", "1.0", "2.0", "3.0", "4.0", "-1.0", "0.5", "1.5", "-0.5"] {
            let power = |e| {
                evaluate(&format!(
                    "const node e: Dimensionless = {exponent}; node x: Dimensionless = ({base}) ^ {e};"
                ))
            };
            let (short, general) = (power(exponent), power("@e"));
            match (short.parse::<f64>(), general.parse::<f64>()) {
                (Ok(a), Ok(b)) => {
                    assert!(a.to_bits().abs_diff(b.to_bits()) <= 2, "{base} ^ {exponent}: {a}, {b}")
                }
                _ => assert_eq!(short, general, "{base} ^ {exponent}"),
            }
        }
    }
}

#[test]
fn indexed_values() {
    expect(
        "index P = { A, B }; index T = linspace(1.0 s, 2.0 s, step: 0.5 s);
         param m: Int[2, 3] = table[2, 3] { 1, -2, 3; 4, 5, 6; };",
        &[
            ("Int[3, 2] = for i: range(3), j: range(2) { @m[j, i] }", "1 4 -2 5 3 6"),
            ("Int[P] = { P.B: @m[1, 2], P.A: 0 }", "0 6"),
            (
                "Time[P, T] = { P.A: for t: T { t }, P.B: for t: T { -t } }",
                "1.0 1.5 2.0 -1.0 -1.5 -2.0",
            ),
            ("Int[2] = for i: range(2) { @m[0, i + 1] }", "-2 3"),
            (
                "Int[2, 3] = if @m[0, 0] > 1 { for i: range(2), j: range(3) { 0 } } else { @m }",
                "1 -2 3 4 5 6",
            ),
            ("Int = sum(@m) * 100 + max(@m) * 10 + min(@m)", "1758"),
            ("Dimensionless = count(@m)", "6.0"),
            ("Time = mean(for t: T { t })", "1.5"),
            ("Dimensionless = count(for i: range(2) { 1 / i })", "integer division by zero"),
            (
                "Dimensionless = sum(for i: range(3) { 1e308 / to_float(1 - i / 2) })",
                "division by zero",
            ),
            ("Dimensionless = sum(for i: range(2) { 1e308 })", OVERFLOW),
            ("Int = @m[@m[0, 1], 1 / 0]", "index expression evaluated to negative value: -2"),
            ("Int = @m[0, @m[1, 2]]", "variant `#6` not found"),
        ],
    );
}

#[test]
fn recurrences() {
    expect(
        "index P = { A, B, C }; param m: Int[2, 3] = table[2, 3] { 1, 2, 3; 4, 5, 6; };",
        &[
            ("Int[3] = scan(for i: range(3) { i }, 10, |a, v| a + v)", "10 11 13"),
            ("Int[2] = scan(@m, 0, |a, row| a + row[2] * sum(row))", "18 108"),
            (
                "Int[2, 3] = scan(@m, for i: range(3) { i }, |a, v| for i: range(3) { a[2 - i] + v[i] })",
                "3 3 3 7 8 9",
            ),
            ("Int[1] = unfold(5, |p, c| 1 / 0)", "5"),
            (
                "Int[6] = unfold(1, |p, c| @x[p] + (if c > 1 { @x[c - 2] } else { 0 }))",
                "1 1 2 3 5 8",
            ),
            ("Int[4] = unfold(1, |p, c| sum(@x) + to_int(count(@x)))", "1 2 5 11"),
            ("Int[3] = unfold(1, |p, c| @x[c])", "variant `#1` not found"),
            ("Int[P] = unfold(1, |p, c| @x[P.B])", "variant `B` not found"),
            (
                "Int[3, 2] = unfold(for j: range(2) { j }, |p, c| for j: range(2) { @x[p, 1 - j] + c })",
                "0 1 2 1 3 4",
            ),
            (
                "Int[2, 3] = for i: range(2) { unfold(i, |p, c| @x[i, p] + (if i > 0 { @x[0, 2] } else { 1 })) }",
                "0 1 2 1 3 5",
            ),
            ("Int[2, 2] = for i: range(2) { unfold(1, |p, c| sum(@x)) }", "1 1 1 3"),
            ("Int[P, 2] = for k: P { unfold(1, |p, c| @x[P.C, p]) }", "variant `C` not found"),
        ],
    );
}

#[test]
fn unions() {
    expect(
        "type U { None, One(a: Int), Two(a: Int, b: Length(max: 1.0 km)) } type R { R(u: U, n: Int) }
         param r: R[2] = for i: range(2) { R(n: i, u: if i == 0 { One(a: 7) } else { Two(b: 2.0 m, a: 8) }) };",
        &[
            ("R[2] = @r", "1 2 | 7 0 | 0 8 | 0.0 2.0 | 0 1"),
            ("Int[2] = for i: range(2) { match @r[i].u { Two { a } => -a, None => 0, One { a: k } => k } }", "7 -8"),
            ("Bool[2] = for i: range(2) { @r[i].u == Two(a: 8, b: 2.0 m) }", "0 1"),
            ("Bool = @r[0].u != One(a: 6)", "1"),
            ("U = Two(b: 2.0 km, a: 1 / 0)", "field `Two.b` above maximum (1 km)"),
            ("U = Two(a: 1 / 0, b: 2.0 km)", "integer division by zero"),
        ],
    );
}

#[test]
fn a_long_tuple_match_stops_at_the_first_true_arm() {
    let arms = "(0, 0) => 10, (1, 1) => 11, (2, 2) => 12, (1, 1) => 1 / 0, (3, 6 / (i - 1)) => 13, _ => 14";
    assert_eq!(
        evaluate(&format!("node x: Int[5] = for i: range(5) {{ match (i, i) {{ {arms} }} }};")),
        "10 11 12 13 14"
    );
}

#[test]
fn bounds() {
    expect(
        "index P = { A, B }; const node top: Length = 2.5 km; node bad: Int = 1 / 0;",
        &[
            ("Length(min: 1.0 m, max: @top) = 2.5 km", "2500.0"),
            ("Length(min: 1.0 m, max: @top) = 3.0 km", "above maximum (2500)"),
            (
                "Int(min: 0, max: 3)[P, 3] = for p: P, i: range(3) { if p == P.A { i } else { 4 * i } }",
                "at B: at #1: above maximum (3)",
            ),
            ("Int(min: 1)[2] = for i: range(2) { i / (1 - i) }", "integer division by zero"),
            ("Int(min: 0.5, max: 1e300) = 0", "below minimum (0.5)"),
            ("Int(min: 0.5, max: 1e300) = 9223372036854775807", "9223372036854775807"),
            ("Int(max: 2.0 ^ 53.0) = 9007199254740993", "above maximum (9007199254740992)"),
            ("Int = if true { 1 } else { @bad }", "dependency"),
        ],
    );
}

#[test]
fn the_benchmark_models_give_their_figures() {
    let battery = include_str!("models/battery.gcl");
    let cases = [
        (include_str!("models/transfer.gcl"), "@propellant / 1.0 kg", 3613.061158),
        (include_str!("models/link.gcl"), "@margin", 10.482073),
        (include_str!("models/budget.gcl"), "@centre / 1.0 m", 1.184375),
        (include_str!("models/descent.gcl"), "@lowest / 1.0 m", 20632.488739),
        (battery, "@depth", 0.672),
        (battery, "@trips", 3.0),
    ];
    for (model, figure, expected) in cases {
        let actual: f64 =
            evaluate(&format!("{model}\nnode x: Dimensionless = {figure};")).parse().unwrap();
        assert!((actual - expected).abs() < 1e-6, "{figure}: {actual}");
    }
}

#[test]
fn datetimes_keep_their_nanoseconds() {
    expect(
        r#"param t: Datetime = datetime("1970-01-02T00:00:00.75Z");"#,
        &[
            ("Datetime = 0.5 s + @t", "86401 | 250000000"),
            ("Time = @t - 1.0 s - @t + 3.0 s", "2.0"),
            ("Bool = @t < @t + 0.125 s && @t < @t + 0.5 s && @t >= @t && @t != @t + 1.0 s", "1"),
            ("Bool = @t > @t + 0.5 s || @t == @t + 0.125 s", "0"),
            ("Datetime[2] = unfold(@t, |p, c| @x[p] + 0.5 s)", "86400 86401 | 750000000 250000000"),
            ("Int = day(to_tt(@t))", "2"),
            ("Datetime = @t + 1e15 s", "datetime is outside the representable range"),
            (r#"Datetime = if true { @t } else { datetime("x") }"#, "86400 | 750000000"),
            (
                r#"Datetime = datetime("2031-02-30")"#,
                r#"invalid datetime "2031-02-30": there is no such date"#,
            ),
        ],
    );
}

#[test]
fn a_look_up_finds_every_segment_and_is_exact_at_the_knots() {
    for knots in [1, 2, 3, 12, 13, 14, 17, 18, 100] {
        let tables = format!(
            "node xs: Length[{knots}] = for i: range({knots}) {{ to_float(i * i) * 2.0 m }};
            node ys: Dimensionless[{knots}] = for i: range({knots}) {{ 1e-9 + to_float((i + 1) % 2) * 0.7 }};
            node zs: Dimensionless[{knots}] = for i: range({knots}) {{ to_float(i) }};"
        );
        let holds = format!(
            "Int = sum(for i: range({knots}) {{
                if interp(@xs[i], @xs, @ys) == @ys[i]
                    && (i == 0 || interp(max(0.0 m, @xs[i] - abs(to_float(2 * i - 1)) * 1.0 m), @xs, @zs) == @zs[i] - 0.5)
                {{ 1 }} else {{ 0 }} }})"
        );
        expect(&tables, &[(&holds, &knots.to_string())]);
    }
}

#[test]
fn a_look_up_refuses_a_bad_argument_or_table() {
    expect(
        "index K = { A, B };
        param up: Length[K] = { K.A: 1.0 m, K.B: 2.0 m };
        param flat: Length[K] = { K.A: 1.0 m, K.B: 1.0 m };",
        &[
            (
                "Length = interp(2.5 m, @up, @flat)",
                "interp() argument 2.5 m is outside the table, which runs from 1 m to 2 m",
            ),
            (
                "Length = interp(1.0 m, @flat, @up)",
                "interp() needs a table whose x values are strictly increasing",
            ),
            ("Length = if false { interp(1.0 m, @flat, @up) } else { 3.0 m }", "3.0"),
        ],
    );
}
