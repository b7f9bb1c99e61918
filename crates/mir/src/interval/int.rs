//! Intervals of Ints.

use super::{Inference, Interval};

/// The integers from `low` to `high`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ints {
    pub low: i64,
    pub high: i64,
}

impl Default for Ints {
    fn default() -> Self {
        Ints::ALL
    }
}

const UNKNOWN: Inference = Inference { range: Interval::Int(Ints::ALL), never_fails: false };

impl Ints {
    pub const ALL: Ints = Ints { low: i64::MIN, high: i64::MAX };

    pub fn point(n: i64) -> Ints {
        Ints { low: n, high: n }
    }

    pub fn contains(self, n: i64) -> bool {
        self.low <= n && n <= self.high
    }

    pub fn overlaps(self, other: Ints) -> bool {
        self.low <= other.high && other.low <= self.high
    }

    pub fn hull(self, other: Ints) -> Ints {
        Ints { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// For a function that is monotone in each operand, and so has its extremes at the corners.
    pub(super) fn corners(self, other: Ints, f: fn(i128, i128) -> i128) -> Inference {
        let (mut low, mut high) = (i128::MAX, i128::MIN);
        for m in [self.low, self.high] {
            for n in [other.low, other.high] {
                let result = f(m.into(), n.into());
                (low, high) = (low.min(result), high.max(result));
            }
        }
        let clamp = |n: i128| n.clamp(i64::MIN.into(), i64::MAX.into()) as i64;
        let never_fails = (low, high) == (clamp(low).into(), clamp(high).into());
        Inference { range: Interval::ints(clamp(low), clamp(high)), never_fails }
    }

    pub(super) fn quotient(self, divisor: Ints) -> Inference {
        if !divisor.contains(0) {
            return self.corners(divisor, |m, n| m / n);
        }
        let sides = [Ints { high: -1, ..divisor }, Ints { low: 1, ..divisor }].into_iter();
        let sides = sides.filter(|side| side.low <= side.high);
        let range = sides.map(|side| self.quotient(side).range).reduce(Interval::hull);
        range.map_or(UNKNOWN, |range| Inference { range, never_fails: false })
    }

    pub(super) fn remainder(self, divisor: Ints) -> Inference {
        if divisor.low == divisor.high
            && divisor.low > 0
            && self.low / divisor.low == self.high / divisor.low
        {
            return self.corners(divisor, |m, n| m % n);
        }
        let size = divisor.low.unsigned_abs().max(divisor.high.unsigned_abs());
        let most = size.saturating_sub(1) as i64;
        let range = Interval::ints(self.low.clamp(-most, 0), self.high.clamp(0, most));
        let may_overflow = self.contains(i64::MIN) && divisor.contains(-1);
        Inference { range, never_fails: !divisor.contains(0) && !may_overflow }
    }

    pub(super) fn power(self, exponent: Ints) -> Inference {
        if exponent.low < 0 || exponent.high > 63 || self.low == i64::MIN {
            return UNKNOWN;
        }
        if self.low > 0 && self.high.checked_pow(exponent.high as u32).is_some() {
            return self.corners(exponent, |m, n| m.pow(n as u32));
        }
        let size = self.low.abs().max(self.high.abs()).max(1);
        size.checked_pow(exponent.high as u32).map_or(UNKNOWN, |most| Inference {
            range: Interval::ints(if self.low < 0 { -most } else { 0 }, most),
            never_fails: true,
        })
    }
}
