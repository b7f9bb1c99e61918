//! Latin hypercubes.

use super::*;

#[test]
fn each_replicate_is_stratified_over_its_own_size() {
    for samples in (1..200).chain([1000, 1024, 4097, 100_003]) {
        let options = options(Method::Lhs, samples, samples);
        for column in values(&plan(&[UNIT, UNIT], &[]), &options, Matrix::A) {
            for points in (0..REPLICATES).map(|number| replicate(&column, number)) {
                let strata = points.iter().map(|u| (u * points.len() as f64) as usize);
                assert!(is_permutation(strata), "{samples} samples");
            }
        }
    }
}

#[test]
fn padding_past_the_end_is_valid() {
    for samples in 1..100 {
        let design = Design::new(&plan(&[UNIT], &[]), &options(Method::Lhs, samples, 0)).unwrap();
        let mut column = [0; 1024];
        design.fill_block(Matrix::A, 0, 1024, 1024, &mut column);
        assert!(floats(&mut column).iter().all(|&u| 0.0 < u && u < 1.0));
    }
}

/// Between random permutations of `n`, the squared correlation averages `1 / (n - 1)`.
#[test]
fn inputs_are_paired_as_by_random_permutations() {
    for size in [10, 64, 1000] {
        let mut squares = Vec::new();
        for seed in 0..100 {
            let options = options(Method::Lhs, 16 * size, seed);
            let x = values(&plan(&[UNIT, UNIT], &[]), &options, Matrix::A);
            let square = |r| pearson(&replicate(&x[0], r), &replicate(&x[1], r)).powi(2);
            squares.extend((0..REPLICATES).map(square));
        }
        let ratio = mean(squares.into_iter()) * (size - 1) as f64;
        assert!((ratio - 1.0).abs() < 0.12, "{size}: {ratio}");
    }
}

#[test]
fn a_sample_outside_the_hypercube_is_refused() {
    let error = crate::draw(&plan(&[UNIT], &[]), &options(Method::Lhs, 100, 0), 100).unwrap_err();
    assert!(error.to_string().contains("of 100 samples has no sample 100"));
}
