//! The values of a study's options, from text. An error is a cause without the option's name.

use std::fmt::Display;
use std::str::FromStr;

use crate::{Dialect, Engine, Error};

pub fn plain<T: FromStr<Err: Display>>(text: &str) -> Result<T, String> {
    text.parse().map_err(|error: T::Err| error.to_string())
}

/// One more item for a list.
pub fn item<T: FromStr<Err = Error>>(text: &str) -> Result<Vec<T>, String> {
    text.parse().map(|item| vec![item]).map_err(|error: Error| error.message())
}

/// One more name or formula for a list. Only a model can tell whether it is sound.
pub fn name(text: &str) -> Result<Vec<String>, String> {
    Ok(vec![text.to_owned()])
}

pub fn dialect(name: &str) -> Result<Dialect, String> {
    Dialect::from_name(name).ok_or_else(|| format!("unknown dialect `{name}`"))
}

pub fn engine(name: &str) -> Result<Engine, String> {
    let engine =
        [Engine::Jit, Engine::Interpreter].into_iter().find(|engine| engine.name() == name);
    engine.ok_or_else(|| format!("unknown engine `{name}`"))
}

pub fn size(text: &str) -> Result<usize, String> {
    count(text).map(|count| count.try_into().unwrap_or(usize::MAX))
}

/// `K/N`, where K is from 1 to N.
pub fn share(text: &str) -> Result<(u64, u64), String> {
    match text.split_once('/').map(|(k, n)| (count(k), count(n))) {
        Some((Ok(number), Ok(count))) if (1..=count).contains(&number) => Ok((number, count)),
        Some((Ok(_), Ok(_))) => {
            Err("shards are counted from 1, so K/N needs K from 1 to N".to_owned())
        }
        _ => Err("expected K/N, such as 3/10 for the third of ten shards".to_owned()),
    }
}

/// A whole number, which may have underscores and an exponent. It is read exactly, never as a float.
pub fn count(text: &str) -> Result<u64, String> {
    exact(&text.trim().replace('_', "")).ok_or_else(|| {
        "expected a whole number below 2^64, such as 5000, 1_000_000 or 1e9".to_owned()
    })
}

fn exact(text: &str) -> Option<u64> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    // `100.000` is a hundred thousand to some, so a point needs an exponent.
    if mantissa.contains('.') && mantissa.len() == text.len() {
        return None;
    }
    let fraction = fraction.trim_end_matches('0');
    let zeros = exponent.parse::<u32>().ok()?.checked_sub(u32::try_from(fraction.len()).ok()?)?;
    format!("{whole}{fraction}").parse::<u64>().ok()?.checked_mul(10u64.checked_pow(zeros)?)
}

/// `none`, or probabilities separated by commas.
pub fn quantiles(text: &str) -> Result<Vec<f64>, String> {
    if text.trim().eq_ignore_ascii_case("none") {
        return Ok(Vec::new());
    }
    let item = |item: &str| {
        probability(item).map_err(|_| {
            format!(
                "`{}` is not a probability from 0 to 1; write a list such as 0.05,0.95 or none",
                item.trim()
            )
        })
    };
    text.split(',').map(item).collect()
}

/// A number from 0 to 1, or a percentage.
pub fn probability(text: &str) -> Result<f64, String> {
    // Moving the point in the text keeps `0.1%` equal to `0.001`, which dividing would not.
    let number = match text.trim().strip_suffix('%').map(str::trim) {
        Some(percent) if percent.contains(['e', 'E']) => {
            percent.parse().map(|percent: f64| percent / 100.0)
        }
        Some(percent) => format!("{percent}e-2").parse(),
        None => text.trim().parse(),
    };
    let number = number.ok().filter(|number| (0.0..=1.0).contains(number));
    number
        .map(f64::abs)
        .ok_or_else(|| "expected a share from 0 to 1, such as 0.05 or 5%".to_owned())
}

/// A probability other than 0 and 1.
pub fn fraction(text: &str) -> Result<f64, String> {
    let share = probability(text).ok().filter(|&share| share > 0.0 && share < 1.0);
    share.ok_or_else(|| "expected a share above 0 and below 1, such as 0.95 or 95%".to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_are_exact() {
        let good = [("7", 7), ("1_000_000", 1_000_000), ("1e9", 1_000_000_000), ("2.50E+3", 2500)];
        for (text, number) in good.into_iter().chain([("18446744073709551615", u64::MAX)]) {
            assert_eq!(count(text), Ok(number), "{text}");
        }
        for text in
            ["", "-1", "1.5", "100.000", "1.25e1", "1e-3", "1e20", "1e", "e3", "1,000", "inf"]
        {
            assert!(count(text).is_err(), "{text}");
        }
    }

    #[test]
    fn shares_may_be_percentages() {
        assert_eq!(["0.001", "0.1%", "0.1 %", "1e-3"].map(probability), [const { Ok(0.001) }; 4]);
        for text in ["", "%", "95", "101%", "-0.1", "nan"] {
            assert!(probability(text).is_err(), "{text}");
        }
        assert!(fraction("0").is_err() && fraction("100%").is_err());
    }

    #[test]
    fn quantiles_are_probabilities() {
        assert_eq!(quantiles("none"), Ok(vec![]));
        assert_eq!(quantiles("0.9, 10%"), Ok(vec![0.9, 0.1]));
        for text in ["", "95", "nan", "0.1,,0.2"] {
            assert!(quantiles(text).is_err(), "{text}");
        }
    }
}
