//! What holds for every method.

mod correlation;
mod latin;
mod sobol;

use super::*;
use crate::law::Bounds;

const UNIT: Law = Law::Uniform { min: 0.0, max: 1.0 };
const NORMAL: Law = Law::Normal { mean: 0.0, sd: 1.0 };

/// Inputs `x0`, `x1` and so on.
fn plan(laws: &[Law], pairs: &[(usize, usize, f64)]) -> Plan {
    let input = |(slot, law): (usize, &Law)| Input {
        name: format!("x{slot}"),
        slot,
        law: law.clone(),
        bounds: Bounds::default(),
    };
    Plan {
        inputs: laws.iter().enumerate().map(input).collect(),
        correlations: pairs.iter().map(|&(a, b, rho)| Correlation { a, b, rho }).collect(),
        ..Plan::default()
    }
}

fn options(method: Method, samples: u64, seed: u64) -> Options {
    Options { method, samples, seed, sensitivity: true, ..Options::default() }
}

/// The column of each slot over a whole run.
fn words(plan: &Plan, options: &Options, matrix: Matrix) -> Vec<Vec<u64>> {
    let (design, count) = (Design::new(plan, options).unwrap(), options.samples as usize);
    let mut columns = vec![0; design.slots() * count];
    design.fill_block(matrix, 0, count, count, &mut columns);
    columns.chunks(count).map(<[u64]>::to_vec).collect()
}

fn values(plan: &Plan, options: &Options, matrix: Matrix) -> Vec<Vec<f64>> {
    words(plan, options, matrix).iter().map(|words| bytemuck::cast_slice(words).to_vec()).collect()
}

fn replicate(column: &[f64], number: usize) -> Vec<f64> {
    column.iter().skip(number).step_by(REPLICATES).copied().collect()
}

fn refusal(plan: &Plan, options: &Options) -> String {
    Design::new(plan, options).err().expect("a refusal").to_string()
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

fn pearson(x: &[f64], y: &[f64]) -> f64 {
    let covariance = |x: &[f64], y: &[f64]| {
        let (mx, my) = (mean(x.iter().copied()), mean(y.iter().copied()));
        mean(x.iter().zip(y).map(|(x, y)| (x - mx) * (y - my)))
    };
    covariance(x, y) / (covariance(x, x) * covariance(y, y)).sqrt()
}

fn is_permutation(cells: impl Iterator<Item = usize>) -> bool {
    let mut cells: Vec<usize> = cells.collect();
    cells.sort_unstable();
    cells.iter().enumerate().all(|(i, &cell)| i == cell)
}

fn mixed_plan() -> Plan {
    let wide = Law::UniformInt { min: i64::MIN, max: 7 };
    let laws = [UNIT, NORMAL, wide.clone(), Law::UniformInt { min: 1, max: 6 }, UNIT, wide];
    let mut plan = plan(&laws, &[(1, 4, 0.5), (5, 1, -0.3)]);
    plan.inputs[0].slot = 7;
    plan
}

#[test]
fn blocks_of_any_size_and_single_draws_give_the_same_words() {
    let plan = mixed_plan();
    for (method, matrix) in Method::ALL.into_iter().flat_map(|m| [(m, Matrix::A), (m, Matrix::B)]) {
        let options = options(method, 1003, 5);
        let whole = words(&plan, &options, matrix);
        let design = Design::new(&plan, &options).unwrap();
        for size in [1, 3, 16, 37, 128] {
            let mut block = vec![0; design.slots() * 128];
            for first in (0..1003).step_by(size) {
                design.fill_block(matrix, first as u64, size, 128, &mut block);
                let count = size.min(1003 - first);
                for Input { slot, .. } in &plan.inputs {
                    assert_eq!(block[slot * 128..][..count], whole[*slot][first..][..count]);
                }
            }
        }
        for sample in [0, 17, 1002] {
            let row: Vec<_> = plan.inputs.iter().map(|input| whole[input.slot][sample]).collect();
            let drawn = crate::draw(&plan, &options, sample as u64).unwrap();
            assert_eq!(drawn == row, matrix == Matrix::A);
        }
    }
}

#[test]
fn every_width_gives_the_same_uniforms() {
    fn compare(source: impl rows::Rows) {
        let (mut wide, mut narrow) = ([0.0; 4096], [[0.0; REPLICATES]; 256]);
        rows::fill(&source, 160, &mut wide);
        source.write(10, &mut narrow);
        assert_eq!(wide, narrow.as_flattened());
    }
    compare(Latin::new(1, 5001));
    compare(Sobol::new(1, joe_kuo::dimensions().nth(5).unwrap()));
}

#[test]
fn seeded_draws_never_change() {
    let draws = Method::ALL.map(|method| {
        let words = crate::draw(&plan(&[UNIT, UNIT], &[]), &options(method, 100_000, 42), 54_321);
        f64::from_bits(words.unwrap()[1])
    });
    assert_eq!(draws[0], random::unit(random::bits(random::key(42, "x1"), 54_321)));
    assert_eq!(draws[1..], [0.9729136415054888, 0.3117785660448035]);
}

#[test]
fn the_largest_run_has_uniforms_inside_the_interval_to_its_end() {
    for method in Method::ALL {
        let design = Design::new(&plan(&[UNIT], &[]), &options(method, MAX_SAMPLES, 0)).unwrap();
        let mut column = [0; 2048];
        design.fill_block(Matrix::A, MAX_SAMPLES - 2000, 2048, 2048, &mut column);
        let column = floats(&mut column);
        assert!(column.iter().all(|&u| 0.0 < u && u < 1.0));
        assert!((mean(column.iter().copied()) - 0.5).abs() < 0.03, "{method}");
    }
}

#[test]
fn each_sample_is_uniform_over_the_seeds() {
    let plan = plan(&[UNIT], &[]);
    for method in Method::ALL {
        let mut counts = [[0u32; 10]; 2];
        for seed in 0..5000 {
            let column = &values(&plan, &options(method, 75, seed), Matrix::A)[0];
            counts[0][(column[0] * 10.0) as usize] += 1;
            counts[1][(column[74] * 10.0) as usize] += 1;
        }
        assert!(counts.as_flattened().iter().all(|n| n.abs_diff(500) < 85), "{method} {counts:?}");
    }
}

#[test]
fn wide_ranges_of_integers_have_no_favourites() {
    let ranges = [3 << 30, 3 << 50, 3 << 52, 3 << 62].map(|size: u64| Law::UniformInt {
        min: i64::MIN,
        max: i64::MIN.wrapping_add_unsigned(size - 1),
    });
    for (method, law) in Method::ALL.into_iter().flat_map(|m| ranges.clone().map(|law| (m, law))) {
        let Law::UniformInt { min, max } = law else { unreachable!() };
        let plan = plan(&[law.clone(), law, NORMAL], &[(1, 2, 0.5)]);
        for column in &words(&plan, &options(method, 36_000, 1), Matrix::A)[..2] {
            assert!(column.iter().all(|&word| word as i64 <= max));
            let (mut residues, mut thirds) = ([0u32; 12], [0u32; 3]);
            for offset in column.iter().map(|&word| (word as i64).abs_diff(min)) {
                residues[(offset % 12) as usize] += 1;
                thirds[(offset / (max.abs_diff(min) / 3 + 1)) as usize] += 1;
            }
            assert!(residues.iter().all(|n| n.abs_diff(3000) < 220), "{method} {residues:?}");
            assert!(thirds.iter().all(|n| n.abs_diff(12_000) < 380), "{method} {thirds:?}");
        }
    }
}

#[test]
fn integers_keep_their_strata_and_their_bounds() {
    let mut plan = plan(&[Law::UniformInt { min: -9, max: 4 }], &[]);
    plan.inputs[0].bounds = Bounds::Int { min: 1, max: i64::MAX };
    for method in [Method::Lhs, Method::Sobol] {
        let column = &words(&plan, &options(method, 1024, 3), Matrix::A)[0];
        let counts = [1, 2, 3, 4].map(|n| column.iter().filter(|&&word| word == n).count());
        assert_eq!(counts, [256; 4]);
    }
}

/// Jansen's estimator, on the Ishigami function.
#[test]
fn the_two_matrices_give_the_right_total_indices() {
    let law = Law::Uniform { min: -std::f64::consts::PI, max: std::f64::consts::PI };
    let plan = plan(&[law.clone(), law.clone(), law], &[]);
    let f = |x: [f64; 3]| x[0].sin() * (1.0 + 0.1 * x[2].powi(4)) + 7.0 * x[1].sin().powi(2);
    for method in Method::ALL {
        let options = options(method, 1 << 16, 0);
        let [a, b] = [Matrix::A, Matrix::B].map(|matrix| values(&plan, &options, matrix));
        for (input, expected) in [0.5576, 0.4424, 0.2437].into_iter().enumerate() {
            let total = mean((0..1 << 16).map(|i: usize| {
                let mut x = [a[0][i], a[1][i], a[2][i]];
                let before = f(x);
                x[input] = b[input][i];
                (f(x) - before).powi(2) / 2.0 / 13.8446
            }));
            let limit = if method == Method::Sobol { 0.003 } else { 0.02 };
            assert!((total - expected).abs() < limit, "{method} {input}: {total}");
        }
    }
}
