//! Moments and extremes of a slice.
//!
//! Sums run in eight logical lanes that are combined in a fixed order, so every width gives the
//! same bits. Values are centred before they are squared: a small spread around a large mean
//! keeps its digits.

use crate::Width;
use crate::simd::{self, Isa, Job, Lanes, lanes, total};

/// What a slice of finite values reduces to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Summary {
    /// How many values there were.
    pub count: u64,
    /// Their mean; 0 if there were none.
    pub mean: f64,
    /// The sum of squared distances from the mean; +∞ if that overflows.
    pub m2: f64,
    /// The smallest value; +∞ if there were none.
    pub min: f64,
    /// The largest value; −∞ if there were none.
    pub max: f64,
}

/// Reduces finite `values`, nearly always in one pass.
pub fn summary(width: Width, values: &[f64]) -> Summary {
    let count = values.len().max(1) as f64;
    let mut centre = match values.first_chunk::<8>() {
        Some(first) => total(first.map(|x| x * 0.125)),
        None => values.first().copied().unwrap_or(0.0),
    };
    let mut sums = simd::run(width, Pass { values, centre });
    if sums.squares.is_infinite() {
        // The distances may have overflowed as well, so the mean needs a safer route.
        centre = values.iter().map(|x| x / count).sum::<f64>().max(sums.min).min(sums.max);
        sums = simd::run(width, Pass { values, centre });
    } else if sums.distances * (sums.distances / count) > 0.75 * sums.squares {
        // The centre was so far off that correcting for it would cost more than two bits.
        centre += sums.distances / count;
        sums = simd::run(width, Pass { values, centre });
    }
    let shift = if sums.squares.is_infinite() { 0.0 } else { sums.distances / count };
    let correction = if shift == 0.0 { 0.0 } else { shift * sums.distances };
    Summary {
        count: values.len() as u64,
        mean: centre + shift,
        m2: (sums.squares - correction).max(0.0),
        min: sums.min,
        max: sums.max,
    }
}

struct Pass<'a> {
    values: &'a [f64],
    centre: f64,
}

/// The sums of distances from a centre and of their squares, and the extremes.
struct Sums {
    distances: f64,
    squares: f64,
    min: f64,
    max: f64,
}

impl Job for Pass<'_> {
    type Output = Sums;

    #[inline(always)]
    fn run<I: Isa>(self) -> Sums {
        let zero = I::Eight::from(0.0);
        let (mut distances, mut squares) = (zero, [zero; 2]);
        let (mut min, mut max) = (I::Eight::from(f64::INFINITY), I::Eight::from(f64::NEG_INFINITY));
        let (chunks, rest) = self.values.as_chunks::<16>();
        for chunk in chunks {
            let (a, b) = (I::Eight::load(chunk), I::Eight::load(&chunk[8..]));
            min = min.lesser(a.lesser(b));
            max = max.greater(a.greater(b));
            let (a, b) = (a - self.centre, b - self.centre);
            distances = distances + (a + b);
            squares = [a.mul_add(a, squares[0]), b.mul_add(b, squares[1])];
        }
        let mut sums = Sums {
            distances: total(lanes(distances)),
            squares: total(lanes(squares[0] + squares[1])),
            min: lanes(min).into_iter().fold(f64::INFINITY, Lanes::lesser),
            max: lanes(max).into_iter().fold(f64::NEG_INFINITY, Lanes::greater),
        };
        for &x in rest {
            let distance = x - self.centre;
            sums.distances += distance;
            sums.squares = distance.mul_add(distance, sums.squares);
            sums.min = sums.min.lesser(x);
            sums.max = sums.max.greater(x);
        }
        sums
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random;

    /// The summary of `values`, after checking that every width gives it.
    fn agreed(values: &[f64]) -> Summary {
        let portable = summary(Width::Portable, values);
        for width in Width::ALL {
            assert_eq!(format!("{:?}", summary(width, values)), format!("{portable:?}"));
        }
        portable
    }

    #[test]
    fn a_small_spread_around_a_large_mean_keeps_its_digits() {
        for count in (1..70).chain([1023, 1024, 5000]) {
            let offsets: Vec<i64> =
                (0..count).map(|i| (random::bits(7, i) % 1000) as i64).collect();
            let values: Vec<f64> = offsets.iter().map(|&k| 1e12 + k as f64).collect();
            let (n, sum) = (count as i64, offsets.iter().sum::<i64>());
            let m2 = (n * offsets.iter().map(|k| k * k).sum::<i64>() - sum * sum) as f64 / n as f64;
            let found = agreed(&values);
            assert_eq!(found.count, count);
            assert!((found.mean - 1e12 - sum as f64 / n as f64).abs() < 2e-4);
            assert!((found.m2 - m2).abs() <= 1e-14 * m2, "{count}: {} for {m2}", found.m2);
            assert_eq!(found.min, 1e12 + *offsets.iter().min().unwrap() as f64);
            assert_eq!(found.max, 1e12 + *offsets.iter().max().unwrap() as f64);
        }
    }

    #[test]
    fn outliers_at_the_start_do_not_spoil_the_centre() {
        let mut values = vec![0.1; 100_000];
        values[..8].fill(1000.1);
        let m2 = 1e6 * 8.0 * (1.0 - 8e-5);
        assert!((agreed(&values).m2 / m2 - 1.0).abs() < 1e-11);
    }

    #[test]
    fn a_constant_has_no_spread() {
        for x in [0.1, -0.0, f64::MAX, 5e-324] {
            assert_eq!(agreed(&[x; 37]), Summary { count: 37, mean: x, m2: 0.0, min: x, max: x });
        }
    }

    #[test]
    fn the_mean_survives_an_overflowing_spread() {
        let found = agreed(&[1.5e308, 1.5e308, 1.5e308, -1.5e308].repeat(8));
        assert!((found.mean / 0.75e308 - 1.0).abs() < 1e-14);
        assert_eq!(found.m2, f64::INFINITY);
    }

    #[test]
    fn nothing_is_neutral() {
        let (min, max) = (f64::INFINITY, f64::NEG_INFINITY);
        assert_eq!(agreed(&[]), Summary { count: 0, mean: 0.0, m2: 0.0, min, max });
    }
}
