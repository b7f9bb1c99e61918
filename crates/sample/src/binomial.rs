//! Clopper-Pearson bounds on a failure rate, to about 7 significant digits or better for any count.

/// A tail probability with the point of the standard normal law that cuts it off.
#[derive(Clone, Copy)]
struct Tail {
    probability: f64,
    z: f64,
}

const ONE_SIDED: Tail = Tail { probability: 0.05, z: 1.644_853_626_951_472_6 };
const TWO_SIDED: Tail = Tail { probability: 0.025, z: 1.959_963_984_540_054 };

/// From this many failures and successes on, an expansion replaces the sum of terms.
const MANY: u64 = 10_000;

/// The one-sided upper 95 % bound on a rate seen as `failed` out of `count`. Without failures it
/// is about `3 / count`.
pub fn upper_bound(failed: u64, count: u64) -> f64 {
    upper(failed, count, ONE_SIDED)
}

/// The two-sided 95 % interval of a rate seen as `failed` out of `count`.
pub fn interval(failed: u64, count: u64) -> [f64; 2] {
    let mirrored = Tail { probability: 1.0 - TWO_SIDED.probability, z: -TWO_SIDED.z };
    let lower = if failed == 0 { 0.0 } else { upper(failed - 1, count, mirrored) };
    [lower, upper(failed, count, TWO_SIDED)]
}

/// The rate at which `k` or fewer failures in `n` trials have the tail's probability.
fn upper(k: u64, n: u64, tail: Tail) -> f64 {
    if k >= n {
        return 1.0;
    }
    if k == 0 {
        return -libm::expm1(libm::log(tail.probability) / n as f64);
    }
    if k.min(n - k) >= MANY {
        return beta_quantile((k + 1) as f64, (n - k) as f64, tail.z);
    }
    if k > n / 2 {
        return 1.0 - upper(n - k - 1, n, Tail { probability: 1.0 - tail.probability, z: -tail.z });
    }
    let reach = 4.0 * (k as f64).sqrt() + 4.0;
    let (mut low, mut high) =
        (((k as f64 - reach) / n as f64).max(0.0), ((k as f64 + reach) / n as f64).min(1.0));
    for _ in 0..56 {
        let middle = 0.5 * (low + high);
        if at_most(k, n, middle) > tail.probability { low = middle } else { high = middle }
    }
    0.5 * (low + high)
}

/// The probability of `k` or fewer failures, for a rate near `k / n`. Terms are taken relative to
/// that of `k`, so no factorial of `n` is formed.
fn at_most(k: u64, n: u64, rate: f64) -> f64 {
    let odds = rate / (1.0 - rate);
    let ratio = |j: u64| odds * (n - j) as f64 / (j + 1) as f64;
    let below = 1.0 + sum_of_products((0..k).rev().map(|j| 1.0 / ratio(j)));
    below / (below + sum_of_products((k..n).map(ratio)))
}

/// Sums the running products of falling `ratios` until they no longer matter.
fn sum_of_products(ratios: impl Iterator<Item = f64>) -> f64 {
    let (mut term, mut sum) = (1.0, 0.0);
    for ratio in ratios {
        term *= ratio;
        sum += term;
        if term <= 1e-18 * sum {
            break;
        }
    }
    sum
}

/// The Cornish-Fisher expansion of a quantile of the beta law with large shapes.
fn beta_quantile(a: f64, b: f64, z: f64) -> f64 {
    let n = a + b;
    let sd = (a * b / (n + 1.0)).sqrt() / n;
    let skew = 2.0 * (b - a) / (n + 2.0) * ((n + 1.0) / (a * b)).sqrt();
    let excess = 6.0 * ((a - b) * (a - b) * (n + 1.0) / (a * b * (n + 2.0)) - 1.0) / (n + 3.0);
    let second = excess * z * (z * z - 3.0) / 24.0 - skew * skew * z * (2.0 * z * z - 5.0) / 36.0;
    a / n + sd * (z + skew * (z * z - 1.0) / 6.0 + second)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bounds_match_the_beta_quantiles_of_scipy() {
        let big = 10_000_000_000_000;
        for (k, n, expected) in [
            (1, 10, [0.0025285785444617848, 0.4450161170281954, 0.39416330243650466]),
            (5, 10, [0.18708602844739855, 0.8129139715526015, 0.7775588989918706]),
            (9, 10, [0.5549838829718047, 0.9974714214555382, 0.9948838031081763]),
            (2113, 1_000_000, [0.002023945697623207, 0.0022049575582578523, 0.002190107158727399]),
            (20_000, 50_000, [0.3957018425723808, 0.4043097700572109, 0.4036179170819768]),
            (3, big, [6.18672122895644e-14, 8.767273069739851e-13, 7.753656527930958e-13]),
            (9999, big, [9.803962267505533e-10, 1.0196941824898962e-9, 1.0165051911881727e-9]),
            (10_001, big, [9.805942667695102e-10, 1.0198961423732181e-9, 1.0167068359792424e-9]),
            (big / 10 * 4, big, [0.3999996963636641, 0.4000003036363937, 0.4000002548196996]),
        ] {
            let [low, high] = interval(k, n);
            for (found, expected) in [low, high, upper_bound(k, n)].into_iter().zip(expected) {
                assert!(
                    (found / expected - 1.0).abs() < 1e-8,
                    "{k} of {n}: {found} for {expected}"
                );
            }
        }
    }

    #[test]
    fn no_failures_and_all_failures_have_closed_forms() {
        assert_eq!(interval(0, 0), [0.0, 1.0]);
        assert!((upper_bound(0, 10_000_000_000_000) * 1e13 - 2.995732273554).abs() < 1e-9);
        for n in [1, 2, 3, 50, 1_000_000, 1 << 53] {
            let edge = libm::pow(0.025, 1.0 / n as f64);
            assert!((interval(n, n)[0] - edge).abs() < 1e-12 && interval(n, n)[1] == 1.0, "{n}");
            assert!(
                (interval(0, n)[1] - (1.0 - edge)).abs() < 1e-12 && interval(0, n)[0] == 0.0,
                "{n}"
            );
        }
    }
}
