//! Evenly spaced numbers. The ends are exact, and no point lies outside them.

use gcl_runtime::math::{Binary, Unary};

/// `steps + 1` floats from `first` to `last`, each worked out when it is asked for.
#[derive(Clone, Debug)]
pub(super) struct Spacing {
    first: f64,
    last: f64,
    steps: u64,
    rule: Rule,
}

#[derive(Clone, Debug)]
enum Rule {
    /// The ends times `power` are whole numbers, small enough for the sums to be exact. One
    /// division then gives the float nearest to the decimal: 0.3, not 0.30000000000000004.
    Decimal {
        first: f64,
        last: f64,
        power: f64,
    },
    Linear,
    /// The decimal logarithms of the ends.
    Log {
        first: f64,
        last: f64,
    },
}

impl Spacing {
    pub fn linear(first: f64, last: f64, steps: u64) -> Spacing {
        let decimal = |power: f64| {
            let whole = |end: f64| Some((end * power).round()).filter(|whole| whole / power == end);
            let (first, last) = (whole(first)?, whole(last)?);
            let largest = first.abs().max(last.abs()).max(power) * steps as f64;
            (largest < 2f64.powi(53)).then_some(Rule::Decimal { first, last, power })
        };
        let rule = (0..16).find_map(|places| decimal(10u64.pow(places) as f64));
        Spacing { first, last, steps, rule: rule.unwrap_or(Rule::Linear) }
    }

    /// `None` unless both ends are on the same side of zero.
    pub fn log(first: f64, last: f64, steps: u64) -> Option<Spacing> {
        let log = |end: f64| Unary::Log10.eval(end.abs());
        let rule = Rule::Log { first: log(first), last: log(last) };
        (first.min(last) > 0.0 || first.max(last) < 0.0).then_some(Spacing {
            first,
            last,
            steps,
            rule,
        })
    }

    pub fn at(&self, step: u64) -> f64 {
        if step == 0 || step == self.steps {
            return if step == 0 { self.first } else { self.last };
        }
        let (done, left, steps) = (step as f64, (self.steps - step) as f64, self.steps as f64);
        let number = match self.rule {
            Rule::Decimal { first, last, power } => (first * left + last * done) / (steps * power),
            Rule::Linear => self.first * (left / steps) + self.last * (done / steps),
            Rule::Log { first, last } => {
                let size = Binary::Pow.eval(10.0, (first * left + last * done) / steps);
                rounded(size, 14).copysign(self.first)
            }
        };
        number.clamp(self.first.min(self.last), self.first.max(self.last))
    }
}

/// `number` to this many significant digits.
pub(super) fn rounded(number: f64, digits: usize) -> f64 {
    format!("{number:.*e}", digits - 1).parse().unwrap_or(number)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn points(spacing: Spacing) -> Vec<f64> {
        (0..=spacing.steps).map(|step| spacing.at(step)).collect()
    }

    #[test]
    fn round_ends_give_round_points() {
        assert_eq!(points(Spacing::linear(0.1, 0.7, 6)), [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]);
        assert_eq!(points(Spacing::linear(0.2, -0.1, 3)), [0.2, 0.1, 0.0, -0.1]);
        assert_eq!(points(Spacing::log(1e-2, 10.0, 3).unwrap()), [0.01, 0.1, 1.0, 10.0]);
        assert_eq!(points(Spacing::log(-1.0, -16.0, 4).unwrap()), [-1.0, -2.0, -4.0, -8.0, -16.0]);
        assert!(Spacing::log(0.0, 1.0, 2).is_none());
    }

    #[test]
    fn extreme_ends_are_kept() {
        assert_eq!(points(Spacing::linear(-f64::MAX, f64::MAX, 2)), [-f64::MAX, 0.0, f64::MAX]);
        let third = 1.0 / 3.0;
        assert_eq!(points(Spacing::linear(third, third, 7)), [third; 8]);
    }
}
