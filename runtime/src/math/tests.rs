//! Accuracy, special values, and agreement between widths.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI};

use super::{Binary, Unary};
use crate::{Width, random};

fn same(a: f64, b: f64) -> bool {
    a.to_bits() == b.to_bits() || (a.is_nan() && b.is_nan())
}

fn ulp(x: f64) -> f64 {
    x.abs().next_up() - x.abs()
}

/// Special values, and those at which some kernel changes its method, with their neighbours.
fn edges() -> Vec<f64> {
    let small = [0.0, 1e-310, f64::MIN_POSITIVE, 1e-160, 2f64.powi(-28), 0.5, 0.785, FRAC_PI_4];
    let middle = [1.0, 1.5, FRAC_PI_2, 2.0, 2.5, 3.0, PI, 20.0, 40.0, 708.0, 709.7, 710.4, 745.0];
    let large = [750.0, 2f64.powi(28), 2f64.powi(32), 2f64.powi(52), 2f64.powi(53), 1e160];
    let all = small.into_iter().chain(middle).chain(large).chain([f64::MAX, f64::NAN]);
    all.flat_map(|x| [x.next_down(), x, x.next_up()]).flat_map(|x| [x, -x]).collect()
}

/// Runs of ordinary values, which keep whole vectors on the fast paths, then arbitrary bits, then
/// ordinary values mixed with edges.
fn inputs(name: &str) -> Vec<f64> {
    let (key, edges) = (random::key(0, name), edges());
    let draw = |index: u64| {
        let bits = random::bits(key, index);
        let within = |low, high| random::uniform(random::unit(bits), low, high);
        match index / 2000 {
            0 => within(-0.78, 0.78),
            1 => within(0.0, 4.0),
            2 => within(-750.0, 750.0),
            3 => f64::from_bits(bits),
            _ if bits.is_multiple_of(5) => edges[(bits >> 8) as usize % edges.len()],
            _ => within(-2.0, 2.0),
        }
    };
    (0..12_003).map(draw).collect()
}

fn unary_inputs() -> Vec<f64> {
    [edges(), inputs("a")].concat()
}

fn binary_inputs() -> (Vec<f64>, Vec<f64>) {
    let edges = edges();
    let pairs = edges.iter().flat_map(|&a| edges.iter().map(move |&b| (a, b)));
    pairs.chain(inputs("a").into_iter().zip(inputs("b"))).unzip()
}

#[test]
fn results_are_within_their_stated_error_of_mpmath() {
    for row in include_str!("reference.txt").lines().skip(1) {
        let (name, numbers) = row.split_once(' ').unwrap();
        let numbers: Vec<f64> = numbers.split(' ').map(|x| x.parse().unwrap()).collect();
        let (found, nearest, offset) = match numbers[..] {
            [x, nearest, offset] => {
                let op = Unary::ALL.into_iter().find(|op| op.name() == name).unwrap();
                (op.eval(x), nearest, offset)
            }
            [a, b, nearest, offset] => {
                let op = Binary::ALL.into_iter().find(|op| op.name() == name).unwrap();
                (op.eval(a, b), nearest, offset)
            }
            _ => panic!("malformed row: {row}"),
        };
        let most = if name.starts_with("erf") || name.starts_with("normal") { 7.0 } else { 2.0 };
        assert!(((found - nearest) / ulp(nearest) - offset).abs() <= most, "{row}: got {found:e}");
    }
}

#[test]
fn every_width_gives_the_bits_of_one_value() {
    let xs = unary_inputs();
    let (a, b) = binary_inputs();
    for width in Width::ALL {
        for op in Unary::ALL {
            let (mut out, mut in_place) = (vec![0.0; xs.len()], xs.clone());
            op.apply(width, &mut out, &xs);
            op.apply_in_place(width, &mut in_place);
            for (i, &x) in xs.iter().enumerate() {
                let y = op.eval(x);
                assert!(same(out[i], y) && same(in_place[i], y), "{op:?}({x:e}) at {width:?}");
            }
        }
        for op in Binary::ALL {
            let mut out = vec![0.0; a.len()];
            op.apply(width, &mut out, &a, &b);
            for ((&a, &b), found) in a.iter().zip(&b).zip(out) {
                assert!(same(found, op.eval(a, b)), "{op:?}({a:e}, {b:e}) at {width:?}");
            }
        }
    }
}

/// Whether two results are at most `ulps` apart, and equal in sign and in being finite.
fn close(found: f64, expected: f64, ulps: u64) -> bool {
    let distance = found.to_bits().abs_diff(expected.to_bits());
    same(found, expected) || (found.is_finite() && expected.is_finite() && distance <= ulps)
}

#[test]
fn functions_of_one_value_follow_libm() {
    for op in Unary::ALL {
        let (expected, ulps): (fn(f64) -> f64, u64) = match op {
            Unary::Sqrt => (libm::sqrt, 0),
            Unary::Cbrt => (libm::cbrt, 1),
            Unary::Exp => (libm::exp, 1),
            Unary::Expm1 => (libm::expm1, 2),
            Unary::Ln => (libm::log, 1),
            Unary::Log1p => (libm::log1p, 1),
            Unary::Log2 => (libm::log2, 2),
            Unary::Log10 => (libm::log10, 2),
            Unary::Sinh => (libm::sinh, 2),
            Unary::Cosh => (libm::cosh, 2),
            Unary::Tanh => (libm::tanh, 2),
            Unary::Asinh => (libm::asinh, 2),
            Unary::Acosh => (|x| if x < 1.0 { f64::NAN } else { libm::acosh(x) }, 2),
            Unary::Atanh => (libm::atanh, 2),
            Unary::Sin => (libm::sin, 2),
            Unary::Cos => (libm::cos, 2),
            Unary::Tan => (libm::tan, 2),
            Unary::Asin => (libm::asin, 2),
            Unary::Acos => (libm::acos, 2),
            Unary::Atan => (libm::atan, 2),
            Unary::Floor => (libm::floor, 0),
            Unary::Ceil => (libm::ceil, 0),
            Unary::Round => (libm::round, 0),
            Unary::Trunc => (libm::trunc, 0),
            Unary::LnHigh => (libm::log, 1),
            Unary::Erf => (libm::erf, 3),
            Unary::Erfc => (libm::erfc, 9),
            Unary::LnLow | Unary::NormalCdf | Unary::NormalQuantile => continue,
        };
        for x in unary_inputs() {
            let (found, expected) = (op.eval(x), expected(x));
            assert!(close(found, expected, ulps), "{op:?}({x:e}) is {found:e}, not {expected:e}");
        }
    }
}

#[test]
fn the_steps_of_a_power_give_its_bits_or_fail() {
    let (bases, exponents) = binary_inputs();
    let mut successes = 0;
    for (&x, &y) in bases.iter().zip(&exponents) {
        let (high, low) = (Unary::LnHigh.eval(x), Unary::LnLow.eval(x));
        let product = y * high;
        let found = Binary::ExpSum.eval(product, y.mul_add(low, y.mul_add(high, -product)));
        assert!(found.is_nan() || same(found, Binary::Pow.eval(x, y)), "{x:e} ^ {y:e}");
        successes += usize::from(found.is_finite());
    }
    assert!(successes * 10 > bases.len(), "{successes} of {}", bases.len());
}

#[test]
fn functions_of_two_values_follow_libm() {
    let (a, b) = binary_inputs();
    for op in Binary::ALL {
        for (&a, &b) in a.iter().zip(&b) {
            let (expected, ulps) = match op {
                Binary::Div => (a / b, 0),
                Binary::Rem => (libm::fmod(a, b), 0),
                Binary::Pow => (libm::pow(a, b), 1),
                Binary::Atan2 if a == 0.0 && b == 0.0 => (a, 0),
                Binary::Atan2 => (libm::atan2(a, b), 2),
                Binary::Hypot => (libm::hypot(a, b), 1),
                Binary::Log => (libm::log(a) / libm::log(b), 3),
                Binary::ExpSum => continue,
            };
            let found = op.eval(a, b);
            assert!(close(found, expected, ulps), "{op:?}({a:e}, {b:e}): {found:e}, {expected:e}");
        }
    }
}

#[test]
fn logarithms_of_powers_are_whole() {
    for k in -307..=308i32 {
        let power: f64 = format!("1e{k}").parse().unwrap();
        assert_eq!(Unary::Log10.eval(power), f64::from(k));
        assert_eq!(Binary::Log.eval(power, 10.0), f64::from(k));
        if k.abs() <= 22 {
            assert_eq!(Binary::Pow.eval(10.0, k.into()), power);
        }
    }
    for k in -1074..=1023 {
        let power = libm::ldexp(1.0, k);
        assert_eq!(Unary::Log2.eval(power), f64::from(k));
        assert_eq!(Binary::Pow.eval(2.0, k.into()), power);
    }
}

#[test]
fn whole_powers_and_roots_are_exact() {
    for base in 2..3000u64 {
        let x = base as f64;
        for k in 1..=(1u64 << 53).ilog(base) {
            assert_eq!(Binary::Pow.eval(x, k.into()), base.pow(k) as f64, "{base} ^ {k}");
        }
        assert_eq!(Binary::Pow.eval(x * x, 0.5), x);
        assert_eq!(Unary::Cbrt.eval(-x * x * x), -x);
        assert_eq!(Binary::Hypot.eval(3.0 * x, 4.0 * x), 5.0 * x);
    }
}

#[test]
fn familiar_values_are_exact() {
    let cases = [
        (Unary::Exp, 0.0, 1.0),
        (Unary::Exp, 1.0, std::f64::consts::E),
        (Unary::Ln, 1.0, 0.0),
        (Unary::Ln, std::f64::consts::E, 1.0),
        (Unary::Sin, FRAC_PI_2, 1.0),
        (Unary::Cos, 0.0, 1.0),
        (Unary::Cos, PI, -1.0),
        (Unary::Cosh, 0.0, 1.0),
        (Unary::Asin, 1.0, FRAC_PI_2),
        (Unary::Acos, 1.0, 0.0),
        (Unary::Acos, 0.0, FRAC_PI_2),
        (Unary::Acos, -1.0, PI),
        (Unary::Atan, 1.0, FRAC_PI_4),
        (Unary::Erfc, 0.0, 1.0),
        (Unary::NormalCdf, 0.0, 0.5),
        (Unary::NormalCdf, f64::MAX, 1.0),
        (Unary::NormalCdf, f64::MIN, 0.0),
        (Unary::NormalQuantile, 0.5, 0.0),
        (Unary::NormalQuantile, 0.0, f64::NEG_INFINITY),
    ];
    for (op, x, expected) in cases {
        assert_eq!(op.eval(x), expected, "{op:?}({x})");
    }
}
