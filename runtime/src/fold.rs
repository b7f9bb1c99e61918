//! Sums and extremes of a slice with the bits of the plain loop, at the speed of vectors.
//!
//! While a running sum stays between two powers of two, adding a term adds that term rounded to
//! the sum's last place, unless it lies exactly halfway. Such rounded terms add up exactly in any
//! order. A stretch for which that does not hold is added term by term.

use crate::simd::{self, Isa, Job, Lanes, lanes, total};
use crate::{Width, float};

/// A long stretch spends less time on the tests, and a short one passes them more often.
const LONG: usize = 1024;
const STRETCH: usize = 128;

/// `start` plus each of `terms` in turn.
pub fn sum(width: Width, start: f64, terms: &[f64]) -> f64 {
    simd::run(width, Sum { start, terms })
}

/// `start`, or the first of the least `values` if that is less.
pub fn least(width: Width, start: f64, values: &[f64]) -> f64 {
    extreme(width, start, values, float::min)
}

/// `start`, or the first of the greatest `values` if that is greater.
pub fn greatest(width: Width, start: f64, values: &[f64]) -> f64 {
    extreme(width, start, values, float::max)
}

#[inline(always)]
fn extreme(width: Width, start: f64, values: &[f64], pick: impl Fn(f64, f64) -> f64 + Copy) -> f64 {
    let found = width.run(
        #[inline(always)]
        || {
            let (groups, rest) = values.as_chunks::<16>();
            let mut best = [start; 16];
            for group in groups {
                best = std::array::from_fn(|lane| pick(best[lane], group[lane]));
            }
            best.into_iter().chain(rest.iter().copied()).fold(start, pick)
        },
    );
    // Equal numbers have equal bits, except for the two zeros.
    if found == 0.0 { values.iter().copied().fold(start, pick) } else { found }
}

struct Sum<'a> {
    start: f64,
    terms: &'a [f64],
}

impl Job for Sum<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<I: Isa>(self) -> f64 {
        let mut sum = self.start;
        let mut is_smooth = true;
        for long in self.terms.chunks(LONG) {
            let (groups, mut rest) = long.as_chunks::<8>();
            match if is_smooth { at_once::<I::Eight>(sum, groups) } else { None } {
                Some(total) => sum = total,
                None => rest = long,
            }
            is_smooth = true;
            for stretch in rest.chunks(STRETCH) {
                let (groups, mut rest) = stretch.as_chunks::<8>();
                match at_once::<I::Eight>(sum, groups) {
                    Some(total) => sum = total,
                    None => (rest, is_smooth) = (stretch, false),
                }
                sum = rest.iter().fold(sum, |sum, term| sum + term);
            }
        }
        sum
    }
}

#[inline(always)]
fn at_once<L: Lanes>(sum: f64, groups: &[[f64; 8]]) -> Option<f64> {
    let power = f64::from_bits(sum.to_bits() & f64::INFINITY.to_bits());
    if groups.len() < 4 || !(1e-280..1e280).contains(&power) {
        return None;
    }
    let (rounder, place) = (1.5 * power, power * f64::EPSILON);
    // Two sets of running values hide each other's latency, and half of the additions go to the
    // multipliers, which would otherwise idle.
    let one = L::from(std::hint::black_box(1.0));
    let mut sets = [[L::from(0.0); 3]; 2];
    for pair in groups.chunks(2) {
        for ([change, size, error], group) in sets.iter_mut().zip(pair) {
            let term = L::load(group);
            let rounded = term.mul_add(one, rounder) - rounder;
            *change = rounded.fused(one, *change);
            *size = rounded.abs().fused(one, *size);
            *error = error.greater((term - rounded).abs());
        }
    }
    let [first, second] = sets;
    let (change, size, error) =
        (first[0] + second[0], first[1] + second[1], first[2].greater(second[2]));
    let (change, size) = (total(lanes(change)), total(lanes(size)));
    let has_tie = lanes(error).into_iter().fold(false, |any, error| any | (error >= 0.5 * place));
    let outward = change * sum.signum();
    let (high, low) = (sum.abs() + 0.5 * (size + outward), sum.abs() - 0.5 * (size - outward));
    let stays = size < 0.25 * power && high < 2.0 * power - place && low > power + place;
    (stays && !has_tie).then_some(sum + change)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random;

    #[test]
    fn a_sum_has_the_bits_of_the_plain_loop() {
        let kinds: [fn(f64) -> f64; 7] = [
            |u| u,
            |u| u - 0.5,
            |u| -u * 1e-9,
            |u| (u * 8.0).floor() * 2f64.powi(-35),
            |u| (40.0 * u).exp() * (u * 1e6).sin(),
            |u| u * 1e-300,
            |u| if u < 1e-4 { f64::INFINITY } else { u },
        ];
        let starts = [0.0, 1e6, -1e6, 1048576.0, 1048575.0, 2f64.powi(19) + 0.1, 1e17, 1e-290];
        let mut at_once_count = 0;
        for (seed, kind) in (0..).zip(kinds) {
            let terms: Vec<f64> =
                (0..20_003).map(|i| kind(random::unit(random::bits(seed, i)))).collect();
            for (start, width) in starts.into_iter().flat_map(|x| Width::ALL.map(|w| (x, w))) {
                let plain = terms.iter().fold(start, |sum, term| sum + term);
                assert_eq!(sum(width, start, &terms).to_bits(), plain.to_bits(), "{seed} {start}");
                let groups = terms[..STRETCH].as_chunks().0;
                type Eight = <simd::Portable as Isa>::Eight;
                at_once_count += usize::from(at_once::<Eight>(start, groups).is_some());
            }
        }
        assert!(at_once_count > 30, "only {at_once_count} stretches were added at once");
    }

    #[test]
    fn the_first_of_two_zeros_is_the_extreme() {
        for width in Width::ALL {
            let mut values = [1.0; 50];
            (values[21], values[35]) = (-0.0, 0.0);
            assert!(least(width, 2.0, &values).is_sign_negative());
            assert!(greatest(width, -2.0, &values.map(|x| -x)).is_sign_positive());
            assert_eq!((least(width, -3.0, &values), greatest(width, -3.0, &values)), (-3.0, 1.0));
        }
    }
}
