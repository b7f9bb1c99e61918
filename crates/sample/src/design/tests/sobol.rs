//! Sobol points.

use super::*;
use crate::design::sobol::unscrambled;

/// The values are those of `scipy.stats.qmc.Sobol(21201, scramble=False, bits=64)`.
#[test]
fn unscrambled_points_are_those_of_scipy() {
    let all: Vec<_> = joe_kuo::dimensions().collect();
    for (dimension, points, last_direction) in [
        (0, [896, 424, 709, 1], 1),
        (1, [896, 264, 959, 771], u64::MAX),
        (2, [128, 792, 167, 627], 0x9055_0000_5555_5555),
        (7, [384, 488, 781, 633], 0x402a_99e7_3934_1005),
        (100, [128, 40, 863, 243], 0xefa7_06c3_9b2d_c28f),
        (4095, [896, 24, 637, 801], 0x266b_9de5_6e41_e7a5),
        (21_200, [128, 584, 9, 245], 0xa8d3_f37a_b495_c0c3),
    ] {
        let directions = &all[dimension];
        let ours = [5, 100, 777, 1023].map(|i| unscrambled(directions, i).reverse_bits());
        assert_eq!(ours, points.map(|point: u64| point << 54));
        assert_eq!(directions[63].reverse_bits(), last_direction);
    }
    let leading = all.iter().flat_map(|directions| &directions[..32]);
    let absorb =
        |sum: u64, v: &u64| sum.wrapping_mul(1_000_003).wrapping_add(v.reverse_bits() >> 32);
    assert_eq!(leading.fold(0, absorb), 0x5b3d_3867_42d3_75a5);
}

#[test]
fn each_replicate_is_a_net() {
    let (plan, options) = (plan(&vec![UNIT; 20], &[]), options(Method::Sobol, 16 << 9, 7));
    let [a, b] = [Matrix::A, Matrix::B].map(|matrix| values(&plan, &options, matrix));
    let cell = |u: f64, bits: u32| (u * f64::from(1 << bits)) as usize;
    for number in 0..REPLICATES {
        for column in a.iter().chain(&b) {
            for run in replicate(column, number).chunks(128) {
                assert!(is_permutation(run.iter().map(|&u| cell(u, 7))));
            }
        }
        let (x, y) = (replicate(&a[0], number), replicate(&a[1], number));
        for bits in 0..=9 {
            let boxes =
                x.iter().zip(&y).map(|(&x, &y)| cell(x, bits) << (9 - bits) | cell(y, 9 - bits));
            assert!(is_permutation(boxes));
        }
    }
}

/// Under Owen's scramble, the mean of `n` points has the variance `1 / (12 n³)`. A mere digital
/// shift gives `n` times as much.
#[test]
fn the_scramble_has_the_variance_of_owens() {
    let mut squares = Vec::new();
    for seed in 0..200 {
        let x = values(&plan(&[UNIT], &[]), &options(Method::Sobol, 16 * 256, seed), Matrix::A);
        let square = |r| (mean(replicate(&x[0], r).into_iter()) - 0.5).powi(2);
        squares.extend((0..REPLICATES).map(square));
    }
    let variance = mean(squares.iter().copied());
    let ratio = variance * 12.0 * 256f64.powi(3);
    assert!((ratio - 1.0).abs() < 0.15, "{ratio}");
    // Intervals assume errors near to normal; a linear scramble has a kurtosis of about `n`.
    let kurtosis = mean(squares.iter().map(|square| (square / variance).powi(2)));
    assert!(kurtosis < 5.0, "{kurtosis}");
}

#[test]
fn the_point_at_the_origin_gives_finite_normals() {
    for seed in 0..100 {
        let x = values(&plan(&[NORMAL, NORMAL], &[]), &options(Method::Sobol, 16, seed), Matrix::A);
        assert!(x.concat().iter().all(|z| z.abs() < 6.0));
    }
}

#[test]
fn constants_take_no_dimension_and_too_many_inputs_are_refused() {
    let mut laws = vec![UNIT; joe_kuo::DIMENSIONS];
    laws.push(Law::Normal { mean: 1.0, sd: 0.0 });
    let study = options(Method::Sobol, 16, 0);
    let plain = Options { sensitivity: false, ..study.clone() };
    assert!(Design::new(&plan(&laws, &[]), &plain).is_ok());
    assert!(refusal(&plan(&laws, &[]), &study).contains("need 42402 for a sensitivity study"));
    laws.push(UNIT);
    assert!(refusal(&plan(&laws, &[]), &plain).contains("21202 varying inputs need 21202;"));
}
