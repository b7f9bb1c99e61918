//! How a number in some unit relates to its value in SI.
//!
//! Literals, table cells and output all convert through here, so `-40.0 degC` has the same bits in
//! each, and they are those of `233.15 K`.

use crate::math::{Binary, Unary};

/// Decimals of up to nine places are converted exactly, and rounded once.
const NANOS: f64 = 1e9;

/// The form of a unit. Each goes with a *scale*: one step of the unit in SI, or a level's reference.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Notation {
    /// A multiple of the scale.
    #[default]
    Linear,
    /// The same for a scale that is one over a whole number, so that 7 % is exactly 0.07.
    Parts,
    Celsius,
    Fahrenheit,
    /// Decibels of power above the scale.
    Level,
}

impl Notation {
    /// Whether values are in proportion to their numbers.
    pub fn is_linear(self) -> bool {
        matches!(self, Notation::Linear | Notation::Parts)
    }

    /// Whether its zero is not absolute zero.
    pub fn has_offset(self) -> bool {
        matches!(self, Notation::Celsius | Notation::Fahrenheit)
    }

    /// `number` in SI.
    #[inline]
    pub fn to_si(self, number: f64, scale: f64) -> f64 {
        match self {
            Notation::Linear => number * scale,
            Notation::Parts => match nanos(number) {
                Some(nanos) => nanos / (scale.recip().round() * NANOS),
                None => number / scale.recip().round(),
            },
            Notation::Celsius => match nanos(number) {
                Some(nanos) => (nanos + 273.15e9) / NANOS,
                None => number + 273.15,
            },
            Notation::Fahrenheit => match nanos(number) {
                Some(nanos) => (nanos + 459.67e9) * 5.0 / (9.0 * NANOS),
                None => (number + 459.67) / 1.8,
            },
            Notation::Level => power_of_ten((number + reference(scale)) / 10.0),
        }
    }

    /// The number for `si`; a short decimal, if one has exactly that value. The level of zero or
    /// less is not finite.
    pub fn to_number(self, si: f64, scale: f64) -> f64 {
        let number = match self {
            Notation::Linear => return si / scale,
            Notation::Parts => si * scale.recip().round(),
            Notation::Celsius => si - 273.15,
            Notation::Fahrenheit => si * 1.8 - 459.67,
            Notation::Level => decibels(si) - reference(scale),
        };
        let short = (number * NANOS).round() / NANOS + 0.0;
        if short.is_finite() && self.to_si(short, scale) == si { short } else { number }
    }

    /// `number` without the rounding error that an offset or a logarithm leaves around zero.
    pub fn tidy(self, number: f64) -> f64 {
        if !self.is_linear() && number.abs() < 1e-11 { 0.0 } else { number }
    }
}

/// The level of a ratio of powers.
pub fn decibels(ratio: f64) -> f64 {
    10.0 * Unary::Log10.eval(ratio)
}

/// `number` in billionths, if it is a whole number of them that leaves room for an offset.
#[inline]
fn nanos(number: f64) -> Option<f64> {
    Some((number * NANOS).round()).filter(|nanos| number.abs() < 1e6 && nanos / NANOS == number)
}

/// The level of `scale`, which is whole for a power of ten.
fn reference(scale: f64) -> f64 {
    let level = decibels(scale);
    if (level - level.round()).abs() < 1e-12 { level.round() } else { level }
}

/// Whole powers are the floats that their decimals are.
fn power_of_ten(exponent: f64) -> f64 {
    if exponent.fract() != 0.0 || exponent.abs() > 22.0 || exponent.is_nan() {
        return Binary::Pow.eval(10.0, exponent);
    }
    let power = 10u128.pow(exponent.abs() as u32) as f64;
    if exponent < 0.0 { power.recip() } else { power }
}

#[cfg(test)]
mod tests {
    use super::Notation::*;

    #[test]
    fn decimals_convert_exactly_and_come_back() {
        for hundredths in -27_315..50_000 {
            let [celsius, kelvin] = [hundredths, hundredths + 27_315].map(|n| f64::from(n) / 100.0);
            assert_eq!(Celsius.to_si(celsius, 1.0), kelvin);
            for (notation, scale) in
                [(Celsius, 1.0), (Fahrenheit, 1.0), (Level, 1e-3), (Parts, 0.01)]
            {
                assert_eq!(notation.to_number(notation.to_si(celsius, scale), scale), celsius);
            }
        }
        assert_eq!(Fahrenheit.to_si(-40.0, 1.0), 233.15);
        assert_eq!([Level.to_si(30.0, 1e-3), Level.to_si(-90.0, 1e-3)], [1.0, 1e-12]);
        assert!(!Level.to_number(0.0, 1.0).is_finite() && !Level.to_number(-1.0, 1.0).is_finite());
    }
}
