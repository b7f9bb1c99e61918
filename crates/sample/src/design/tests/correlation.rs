//! The Gaussian copula.

use super::*;

fn refused(inputs: usize, pairs: &[(usize, usize, f64)]) -> String {
    refusal(&plan(&vec![NORMAL; inputs], pairs), &Options::default())
}

#[test]
fn correlations_are_achieved_and_margins_kept() {
    let pairs = [(0, 2, 0.8), (3, 2, -0.4), (0, 3, 0.1), (1, 5, -0.6), (3, 6, 0.3)];
    for method in Method::ALL {
        let options = options(method, 1 << 16, 2);
        let x = values(&plan(&vec![NORMAL; 7], &pairs), &options, Matrix::B);
        for (a, b) in (0..7).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let pair = pairs.iter().find(|p| (p.0.max(p.1), p.0.min(p.1)) == (a, b));
            let rho = pair.map_or(0.0, |pair| pair.2);
            assert!((pearson(&x[a], &x[b]) - rho).abs() < 0.015, "{method} {a} {b}");
        }
        assert!(x.iter().all(|x| (mean(x.iter().map(|z| z * z)) - 1.0).abs() < 0.025));
        assert_eq!(x[4], values(&plan(&vec![NORMAL; 7], &[]), &options, Matrix::B)[4]);

        let u = values(&plan(&[UNIT, UNIT], &[(0, 1, 0.5)]), &options, Matrix::A);
        let spearman = 6.0 / std::f64::consts::PI * 0.25f64.asin();
        assert!((pearson(&u[0], &u[1]) - spearman).abs() < 0.01);
    }
}

#[test]
fn singular_matrices_are_allowed() {
    let options = options(Method::Random, 10_000, 0);
    let pairs = [(0, 1, 1.0), (0, 2, -1.0), (1, 2, -1.0), (0, 3, 0.6), (1, 3, 0.6), (2, 3, -0.6)];
    let x = values(&plan(&vec![NORMAL; 4], &pairs), &options, Matrix::A);
    assert_eq!(x[0], x[1]);
    assert!(x[0].iter().zip(&x[2]).all(|(a, b)| (a + b).abs() < 1e-9));
    assert!((pearson(&x[1], &x[3]) - 0.6).abs() < 0.03);

    let pairs = [(0, 1, -0.5), (0, 2, -0.5), (1, 2, -0.5)];
    let x = values(&plan(&vec![NORMAL; 3], &pairs), &options, Matrix::A);
    assert!((0..10_000).all(|i| (x[0][i] + x[1][i] + x[2][i]).abs() < 1e-8));
}

#[test]
fn nearly_singular_matrices_are_factored_closely() {
    for step in [1.0, 1e-2, 1e-4, 1e-6, 1e-8] {
        let row = |i: i32| (0..30).map(|j| (f64::from(i - j) * step).cos()).collect();
        let matrix: Vec<Vec<f64>> = (0..30).map(row).collect();
        let factor = cholesky::factor(&matrix).unwrap();
        for ((i, x), (j, y)) in factor.iter().flat_map(|a| factor.iter().map(move |b| (a, b))) {
            let product: f64 = x.iter().zip(y).map(|(x, y)| x * y).sum();
            assert!((product - matrix[*i][*j]).abs() < 1e-9, "{step}");
        }
    }
}

#[test]
fn a_constant_drops_out() {
    let laws = [Law::Normal { mean: 3.0, sd: 0.0 }, NORMAL, NORMAL];
    let plan = plan(&laws, &[(0, 1, 0.9), (0, 2, 0.9), (1, 2, -0.9)]);
    for method in Method::ALL {
        let x = values(&plan, &options(method, 10_000, 0), Matrix::A);
        assert!(x[0].iter().all(|&x| x == 3.0));
        assert!((pearson(&x[1], &x[2]) + 0.9).abs() < 0.01);
    }
}

#[test]
fn an_impossible_matrix_names_the_fewest_inputs_at_fault() {
    let names = |text: String| text.split(" are impossible").next().unwrap().to_owned();
    let pairs = [(0, 1, 0.1), (1, 3, 0.9), (1, 4, 0.9), (3, 4, -0.9), (2, 3, 0.1), (4, 5, 0.1)];
    assert_eq!(names(refused(6, &pairs)), "the correlations among `x1`, `x3` and `x4`");
    assert!(refused(3, &[(0, 1, 1.0), (1, 2, 1.0), (0, 2, 0.999_999)]).contains("impossible"));

    let mut pairs = vec![(0, 1, 0.65), (1, 2, 0.65), (2, 3, 0.65)];
    assert!(refused(4, &pairs).contains("among `x0`, `x1`, `x2` and `x3` are"));
    pairs.extend([(3, 4, 0.1), (4, 5, 0.8), (5, 6, 0.8)]);
    assert!(refused(7, &pairs).contains("among `x4`, `x5` and `x6` are"));

    let mut chain: Vec<_> = (0..299).map(|i| (i, i + 1, 0.2)).collect();
    (chain[250].2, chain[251].2) = (0.8, 0.8);
    assert!(refused(300, &chain).contains("among `x250`, `x251` and `x252` are"));
}

#[test]
fn bad_pairs_are_refused() {
    assert_eq!(refused(2, &[(1, 1, 1.0)]), "`x1` cannot be correlated with itself");
    assert!(refused(2, &[(0, 1, 0.5), (1, 0, 0.5)]).contains("`x1` and `x0` is given twice"));
    assert!(refused(2, &[(0, 2, 0.5)]).contains("input 2"));
    for rho in [1.000_001, -2.0, f64::NAN] {
        assert!(refused(2, &[(0, 1, rho)]).contains("must be from -1 to 1"));
    }
    let chain: Vec<_> = (0..1000).map(|i| (i, i + 1, 0.1)).collect();
    assert!(refused(1001, &chain).contains("a set of 1001 inputs; the limit is 1000"));
}
