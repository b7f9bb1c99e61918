//! Bounds on Int values.
//!
//! A range follows from a value's definition alone, never from a branch or a check around a use.
//! What it proves therefore holds wherever the operands are visible.

use crate::{Cmp, Op};

/// The integers from `low` to `high`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub low: i64,
    pub high: i64,
}

impl Default for Range {
    fn default() -> Self {
        Range::ALL
    }
}

impl Range {
    pub const ALL: Range = Range { low: i64::MIN, high: i64::MAX };

    pub fn point(n: i64) -> Range {
        Range { low: n, high: n }
    }

    pub fn contains(self, n: i64) -> bool {
        self.low <= n && n <= self.high
    }

    pub fn overlaps(self, other: Range) -> bool {
        self.low <= other.high && other.low <= self.high
    }

    pub fn hull(self, other: Range) -> Range {
        Range { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// The outcome of a comparison, if it is the same for all members.
    pub fn compare(self, cmp: Cmp, other: Range) -> Option<bool> {
        let extremes = (cmp.holds(self.low, other.high), cmp.holds(self.high, other.low));
        match cmp {
            Cmp::Eq | Cmp::Ne => (!self.overlaps(other)).then_some(cmp == Cmp::Ne),
            Cmp::Lt | Cmp::Le | Cmp::Gt | Cmp::Ge => {
                (extremes.0 == extremes.1).then_some(extremes.0)
            }
        }
    }
}

/// What is known of an operation's result.
#[derive(Clone, Copy, Default)]
pub struct Inference {
    /// Holds whenever the operation succeeds.
    pub range: Range,
    pub never_fails: bool,
}

pub fn infer(op: Op, [a, b, c]: [Range; 3]) -> Inference {
    // These functions are monotone in each operand, so their extremes lie at the corners.
    let corners = |f: fn(i128, i128) -> i128| {
        let results = [(a.low, b.low), (a.low, b.high), (a.high, b.low), (a.high, b.high)];
        let results = results.map(|(m, n)| f(m.into(), n.into()));
        let (low, high) = results
            .iter()
            .fold((i128::MAX, i128::MIN), |(low, high), n| (low.min(*n), high.max(*n)));
        let clamp = |n: i128| n.clamp(i64::MIN.into(), i64::MAX.into()) as i64;
        let range = Range { low: clamp(low), high: clamp(high) };
        Inference { range, never_fails: (low, high) == (range.low.into(), range.high.into()) }
    };
    match op {
        Op::IAdd => corners(|m, n| m + n),
        Op::ISub => corners(|m, n| m - n),
        Op::IMul => corners(|m, n| m * n),
        Op::INeg => corners(|m, _| -m),
        Op::IMin => corners(i128::min),
        Op::IMax => corners(i128::max),
        Op::IDiv if !b.contains(0) => corners(|m, n| m / n),
        Op::IRem => {
            let most = b.low.unsigned_abs().max(b.high.unsigned_abs()).saturating_sub(1) as i64;
            let range = Range { low: a.low.clamp(-most, 0), high: a.high.clamp(0, most) };
            let may_overflow = a.contains(i64::MIN) && b.contains(-1);
            Inference { range, never_fails: !b.contains(0) && !may_overflow }
        }
        Op::Select => Inference { range: b.hull(c), never_fails: true },
        _ => Inference { range: Range::ALL, never_fails: !op.can_fail() },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn inferences_hold_for_every_member() {
        let ends = [i64::MIN, i64::MIN + 1, -7, -1, 0, 1, 2, 11, i64::MAX];
        let ranges = || {
            ends.iter()
                .flat_map(|&low| ends.map(|high| Range { low, high }))
                .filter(|r| r.low <= r.high)
        };
        let members = |range: Range| ends.into_iter().filter(move |n| range.contains(*n));
        for (a, b) in ranges().flat_map(|a| ranges().map(move |b| (a, b))) {
            for (m, n) in members(a).flat_map(|m| members(b).map(move |n| (m, n))) {
                for op in [
                    Op::IAdd,
                    Op::ISub,
                    Op::IMul,
                    Op::IDiv,
                    Op::IRem,
                    Op::INeg,
                    Op::IMin,
                    Op::IMax,
                    Op::IPow,
                ] {
                    let inference = infer(op, [a, b, Range::ALL]);
                    match op.eval([m as u64, n as u64, 0, 0]) {
                        Ok(word) => {
                            assert!(inference.range.contains(word as i64), "{op} {a:?} {b:?}")
                        }
                        Err(_) => assert!(!inference.never_fails, "{op} {a:?} {b:?}"),
                    }
                }
                for cmp in [Cmp::Eq, Cmp::Ne, Cmp::Lt, Cmp::Le, Cmp::Gt, Cmp::Ge] {
                    assert_ne!(a.compare(cmp, b), Some(!cmp.holds(m, n)), "{cmp:?} {a:?} {b:?}");
                }
            }
        }
    }
}
