//! Ranges with their units. Text is rounded outwards, so what is printed is as true as the bits.

use std::fmt;

use gcl_mir::interval::Interval;

use super::{Held, Hold};
use crate::{Leaf, LeafKind, Scalar, Unit};

/// The significant digits that are shown, unless the ends need more to be told apart.
const DIGITS: usize = 6;
/// The values that a leaf can have.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LeafRange {
    /// Its name, type and unit.
    pub leaf: Leaf,
    /// The least and the greatest, both allowed; `None` if it has a value at no point.
    pub ends: Option<[Scalar; 2]>,
    /// As for a [`Claim`](super::Claim).
    pub only_at: Vec<String>,
}

impl LeafRange {
    pub(super) fn of_input(leaf: Leaf, interval: Interval) -> LeafRange {
        LeafRange { ends: Some(leaf.ends(interval, None)), leaf, only_at: Vec::new() }
    }

    /// `words` start with those of the declaration. `None` for a field of a constructor that it
    /// never has.
    pub(super) fn of_output(leaf: Leaf, words: &[Option<Interval>]) -> Option<LeafRange> {
        let word = |at: u32| words[at as usize];
        let rules_out = |&(at, tag): &(u32, u64)| word(at).is_none_or(|range| !range.contains(tag));
        if leaf.place.tags.iter().any(rules_out) {
            return None;
        }
        let nanos = leaf.place.nanos.and_then(word);
        Some(LeafRange {
            ends: word(leaf.place.word).map(|range| leaf.ends(range, nanos)),
            leaf,
            only_at: Vec::new(),
        })
    }

    /// Whether `value` lies in the range.
    pub fn contains(&self, value: Scalar) -> bool {
        let order = |value: Scalar| (value.words().0 as i64, value.words().1);
        self.ends.is_some_and(|[low, high]| match (low.si(), value.si(), high.si()) {
            (Some(low), Some(value), Some(high)) => low <= value && value <= high,
            _ => order(low) <= order(value) && order(value) <= order(high),
        })
    }
}

/// Such as `1.5 to 2.25 km`, `3` or `Day, Night`.
impl fmt::Display for LeafRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_ends(f)?;
        super::reservation(&self.only_at).map_or(Ok(()), |words| write!(f, " ({words})"))
    }
}

impl LeafRange {
    fn write_ends(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some([low, high]) = self.ends else { return f.write_str("never has a value") };
        let (mut unit, mut texts) = (Unit::default(), [low, high].map(|end| self.leaf.text(end)));
        match (&self.leaf.kind, low, high) {
            (_, Scalar::Float(f64::MIN), Scalar::Float(f64::MAX)) => {
                return f.write_str("any value");
            }
            (_, Scalar::Float(low), Scalar::Float(high)) => {
                unit = self.leaf.unit.clone().fit([low, high]);
                texts = outwards(unit.convert(low), unit.convert(high));
            }
            (LeafKind::Label(labels), Scalar::Label(low), Scalar::Label(high)) => {
                return f.write_str(&labels[low as usize..=high as usize].join(", "));
            }
            (LeafKind::Bool, _, _) if low != high => return f.write_str("false, true"),
            _ => {}
        }
        let [low, high] = texts;
        let numbers = match self.ends {
            _ if low == high => low,
            Some([Scalar::Float(f64::MIN), _]) => format!("at most {high}"),
            Some([_, Scalar::Float(f64::MAX)]) => format!("at least {low}"),
            _ => format!("{low} to {high}"),
        };
        f.write_str(format!("{numbers} {}", unit.label()).trim_end())
    }
}

impl Held {
    /// Its value as text, unless that is computed at each point.
    pub fn value(&self) -> Option<String> {
        let value = self.leaf.default.filter(|_| self.reason != Hold::Derived)?;
        Some(self.leaf.text(value))
    }
}

/// Decimals that read back as no more than `low` and no less than `high`.
fn outwards(low: f64, high: f64) -> [String; 2] {
    let magnitude = low.abs().max(high.abs());
    let log10 = |x| gcl_runtime::math::Unary::Log10.eval(x);
    let closeness = if low < high { log10(magnitude / (high - low)).clamp(0.0, 20.0) } else { 0.0 };
    let digits = DIGITS.max(closeness as usize + 2).min(15);
    [-at_least(-low, digits), at_least(high, digits)].map(|number| match number.abs() {
        0.0 => "0".to_owned(),
        1e-4..1e15 => number.to_string(),
        _ => format!("{number:e}"),
    })
}

/// The least decimal of so many `digits` that reads back as `number` or more.
fn at_least(number: f64, digits: usize) -> f64 {
    let nearest = format!("{number:.*e}", digits - 1);
    let stepped = || {
        let (mantissa, exponent) = nearest.split_once('e')?;
        let mantissa: i64 = mantissa.replace('.', "").parse().ok()?;
        let exponent = exponent.parse::<i32>().ok()? + 1 - digits as i32;
        let decimal = |mantissa: i64| format!("{mantissa}e{exponent}").parse::<f64>().ok();
        [mantissa, mantissa + 1].into_iter().filter_map(decimal).find(|decimal| *decimal >= number)
    };
    stepped().filter(|decimal| decimal.is_finite()).unwrap_or(number)
}

#[cfg(test)]
mod tests {
    use super::outwards;

    #[test]
    fn ends_are_rounded_away_from_each_other() {
        assert_eq!(outwards(0.1, 0.3), ["0.1", "0.3"]);
        assert_eq!(outwards(2.0 / 3.0, 4.0 / 3.0), ["0.666666", "1.33334"]);
        assert_eq!(outwards(-4.0 / 3.0, -2.0 / 3.0), ["-1.33334", "-0.666666"]);
        assert_eq!(outwards(-0.0, 9.9999991), ["0", "10"]);
        assert_eq!(outwards(1.000000012, 1.000000047), ["1.00000001", "1.00000005"]);
        assert_eq!(outwards(1e-300, f64::MAX), ["1e-300", "1.7976931348623157e308"]);
    }
}
