//! Numbers with only the digits that their error supports.

/// More significant digits than this say nothing about an `f64`.
const MAX_DIGITS: i32 = 15;

/// `value`, ending at the place of the first digit of `error`. Without an error it is shown whole.
pub fn rounded(value: f64, error: f64) -> String {
    if !(value.is_finite() && error.is_finite() && error > 0.0) {
        return trimmed(value, MAX_DIGITS);
    }
    let leading = exponent(value);
    let last =
        if value == 0.0 { exponent(error) } else { exponent(error).max(leading + 1 - MAX_DIGITS) };
    if last <= 0 && (last >= -5 || value != 0.0 && leading >= -4) {
        let text = format!("{value:.*}", -last as usize);
        let is_zero = text.bytes().all(|byte| matches!(byte, b'-' | b'0' | b'.'));
        return if is_zero { text.trim_start_matches('-').to_owned() } else { text };
    }
    if (1..7).contains(&last) && leading < 7 {
        let step = 10f64.powi(last);
        return format!("{:.0}", (value / step).round() * step + 0.0);
    }
    match usize::try_from(leading - last) {
        Ok(decimals) if value != 0.0 => format!("{value:.decimals$e}"),
        _ => "0".to_owned(),
    }
}

/// `value` to at most `digits` significant digits, without trailing zeros.
pub fn trimmed(value: f64, digits: i32) -> String {
    let value = format!("{value:.*e}", digits as usize - 1).parse::<f64>().unwrap_or(value) + 0.0;
    if value == 0.0 || (1e-5..1e15).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

/// `share` as a percentage of at most `digits` significant digits.
pub fn percent(share: f64, digits: i32) -> String {
    format!("{} %", trimmed(share * 100.0, digits))
}

/// A count with commas between its thousands.
pub fn grouped(count: u64) -> String {
    let digits = count.to_string();
    let mut text = String::new();
    for (position, digit) in digits.chars().enumerate() {
        if position > 0 && (digits.len() - position).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// `count` of `total` as a percentage, rounded by its binomial error.
pub fn share(count: u64, total: u64) -> String {
    let rate = count as f64 / total as f64;
    let error = (rate * (1.0 - rate) / total as f64).sqrt();
    format!("{} %", rounded(rate * 100.0, error * 100.0))
}

/// The percentage of `count` in `total`, and its 95 % interval, whose lower end never reads as zero.
#[doc(hidden)]
pub fn rate(count: u64, total: u64) -> [String; 2] {
    let [low, high] = gcl_api::interval(count, total);
    let show = |rate: f64| rounded(rate * 100.0, ((high - low) / 4.0).min(low) * 100.0) + " %";
    [show(count as f64 / total as f64), format!("{} to {}", show(low), show(high))]
}

/// The probability that bounds remove from a law, if they remove any.
#[doc(hidden)]
pub fn removed(probability: f64) -> Option<String> {
    match probability {
        ..=0.0 => None,
        ..1e-14 => Some("under 1e-12 %".to_owned()),
        0.9995.. => Some("over 99.9 %".to_owned()),
        _ => Some(percent(probability, 3)),
    }
}

/// A duration, in the largest unit that it holds twice.
pub fn span(seconds: f64, error: f64) -> String {
    let (size, unit) = [(86_400.0, "day"), (3600.0, "hour"), (60.0, "min")]
        .into_iter()
        .find(|unit| seconds >= 2.0 * unit.0)
        .unwrap_or((1.0, "s"));
    format!("{} {unit}", rounded(seconds / size, error / size))
}

/// An index and its interval, to the first digit of the interval's half-width.
pub fn sobol((index, [low, high]): (f64, [f64; 2])) -> String {
    let decimals =
        (2..4).find(|&decimals| (high - low) / 2.0 >= 0.1f64.powi(decimals)).unwrap_or(4);
    let scale = 10f64.powi(decimals);
    let show = |steps: f64| format!("{:.*}", decimals as usize, steps / scale + 0.0);
    // The ends are rounded outwards, so that the interval never looks tighter than it is.
    let (low, high) = ((low * scale).floor(), (high * scale).ceil());
    format!("{} ({} to {})", show((index * scale).round()), show(low), show(high))
}

/// The power of ten of the first significant digit.
fn exponent(value: f64) -> i32 {
    format!("{value:e}").split_once('e').and_then(|parts| parts.1.parse().ok()).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_are_grouped_by_thousands() {
        assert_eq!([0, 999, 1000, 12_345_678].map(grouped), ["0", "999", "1,000", "12,345,678"]);
    }

    #[test]
    fn an_index_has_the_digits_that_its_interval_supports() {
        assert_eq!(sobol((0.3139, [0.2812, 0.3466])), "0.31 (0.28 to 0.35)");
        assert_eq!(sobol((-0.0002, [-0.0031, 0.0027])), "0.000 (-0.004 to 0.003)");
        assert_eq!(sobol((0.0, [0.0, 0.0])), "0.0000 (0.0000 to 0.0000)");
    }

    #[test]
    fn the_error_sets_the_last_digit() {
        let cases = [
            (3599.87654, 0.36, "3599.9"),
            (3599.87654, 36.0, "3600"),
            (0.0500000312, 3e-9, "0.050000031"),
            (0.0500000312, 2e-10, "0.0500000312"),
            (-0.0004, 0.02, "0.00"),
            (-4.0, 200.0, "0"),
            (1.23456e-12, 2e-15, "1.235e-12"),
            (1.23456e12, 2e9, "1.235e12"),
            (1e-20, 1e-12, "0"),
            (0.1 + 0.2, 0.0, "0.3"),
        ];
        for (value, error, text) in cases {
            assert_eq!(rounded(value, error), text, "{value} ± {error}");
        }
    }
}
