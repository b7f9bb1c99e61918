//! Units as tables write them.
//!
//! The model decides what a unit means: this module only respells it, and only if the model cannot
//! read it as written. Temperatures on a scale with an offset and percentages are its own.

use gcl_runtime::notation::Notation;

use super::{narrow, quoted};

/// Gives one of a unit in SI, if the unit has the dimension of the column. The empty unit is 1.
pub type Resolve<'a> = &'a dyn Fn(&str) -> Result<f64, String>;

/// Symbols that mean the same in any letter case. `mm` is missing because of `Mm`.
const CASELESS: &[&str] = &[
    "A", "Hz", "J", "K", "L", "N", "Pa", "V", "W", "bar", "cm", "day", "deg", "ft", "g", "h",
    "hour", "inch", "kJ", "kN", "kPa", "kV", "kW", "kWh", "kg", "km", "lb", "lbf", "m", "min",
    "mol", "ohm", "psi", "rad", "rpm", "s", "t", "tonne",
];
/// Other names, in lower case, of units that the language has.
#[rustfmt::skip]
const ALIASES: &[(&[&str], &str)] = &[
    (&["sec", "secs", "second", "seconds"], "s"), (&["mins", "minutes"], "min"),
    (&["hr", "hrs", "hours"], "h"), (&["d", "days"], "day"), (&["degree", "degrees"], "deg"),
    (&["in", "inches"], "inch"), (&["feet"], "ft"), (&["lbs", "lbm"], "lb"), (&["ml"], "mL"),
    (&["metre", "metres", "meter", "meters"], "m"), (&["tonnes"], "t"), (&["kelvin"], "K"),
];

/// How a number in some unit becomes SI.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Conversion {
    /// By a factor.
    Times(f64),
    /// Dividing rounds once, so that 102 % is exactly 1.02.
    Per(f64),
    /// From degrees Celsius.
    Celsius,
    /// From degrees Fahrenheit.
    Fahrenheit,
    /// From decibels of power above this reference, which is in SI.
    Level(f64),
}

impl Conversion {
    #[doc(hidden)]
    pub fn of(unit: &str, resolve: Resolve<'_>) -> Result<Conversion, String> {
        let symbols = symbols(unit);
        let special = |base, what: &str, conversion| match resolve(base) {
            Ok(_) => Ok(conversion),
            Err(_) => Err(format!("{} is a unit of {what}, which this is not", quoted(unit))),
        };
        match &*symbols.to_lowercase().replace([' ', '_'], "").replace("deg", "°") {
            "" | "-" | "1" => resolve("").map(Conversion::Times),
            "%" | "percent" => special("", "a pure number", Conversion::Per(100.0)),
            "‰" => special("", "a pure number", Conversion::Per(1e3)),
            "ppm" if resolve(unit).ok().is_none_or(|size| size == 1e-6) => {
                special("", "a pure number", Conversion::Per(1e6))
            }
            "°c" | "celsius" => special("K", "a temperature", Conversion::Celsius),
            "°f" | "fahrenheit" => special("K", "a temperature", Conversion::Fahrenheit),
            _ if unit.contains("dB") && resolve(unit).is_err() => resolve(&reference(unit))
                .map(Conversion::Level)
                .or_else(|_| resolve(unit).map(Conversion::Times)),
            _ => resolve(unit).map(Conversion::Times).or_else(|first| {
                let respelt = respell(&symbols);
                if respelt == unit { Err(first) } else { resolve(&respelt).map(Conversion::Times) }
            }),
        }
    }

    /// `number` in SI.
    #[inline]
    pub fn apply(self, number: f64) -> f64 {
        match self {
            Conversion::Times(scale) => number * scale,
            Conversion::Per(parts) => number / parts,
            Conversion::Celsius => Notation::Celsius.to_si(number, 1.0),
            Conversion::Fahrenheit => Notation::Fahrenheit.to_si(number, 1.0),
            Conversion::Level(reference) => Notation::Level.to_si(number, reference),
        }
    }

    /// The number that is `si`. It is not finite for the level of zero or less.
    #[doc(hidden)]
    pub fn invert(self, si: f64) -> f64 {
        match self {
            Conversion::Times(scale) => si / scale,
            Conversion::Per(parts) => Notation::Parts.to_number(si, parts.recip()),
            Conversion::Celsius => Notation::Celsius.to_number(si, 1.0),
            Conversion::Fahrenheit => Notation::Fahrenheit.to_number(si, 1.0),
            Conversion::Level(reference) => Notation::Level.to_number(si, reference),
        }
    }

    /// That of a unit of the language.
    #[doc(hidden)]
    pub fn of_notation(notation: Notation, scale: f64) -> Conversion {
        match notation {
            Notation::Linear => Conversion::Times(scale),
            Notation::Parts => Conversion::Per(scale.recip().round()),
            Notation::Celsius => Conversion::Celsius,
            Notation::Fahrenheit => Conversion::Fahrenheit,
            Notation::Level => Conversion::Level(scale),
        }
    }

    /// Whether it gives an absolute temperature, which cannot be negative.
    pub fn has_offset(self) -> bool {
        matches!(self, Conversion::Celsius | Conversion::Fahrenheit)
    }
}

/// The unit that the level `unit` is above: `mW/Hz` for `dBm/Hz`. Any other stays as it is.
fn reference(unit: &str) -> String {
    let words = unit.split(|letter: char| !letter.is_alphanumeric());
    let above = unit.split('/').next().unwrap_or(unit);
    match Vec::from_iter(words.filter(|word| word.contains("dB")))[..] {
        ["dB"] if unit.trim() == "dB" => String::new(),
        [level @ ("dBm" | "dBW")] if above.contains(level) && !above.contains('^') => {
            unit.replace("dBm", "mW").replace("dBW", "W")
        }
        _ => unit.to_owned(),
    }
}

/// Whether a text starts like a well-known unit, whatever the model.
pub fn is_familiar(text: &str) -> bool {
    let spelt = respell(&symbols(text));
    let word = spelt.split(['*', '/', '^', '_']).next().unwrap_or_default();
    let is_known = |word: &str| CASELESS.iter().any(|known| known.eq_ignore_ascii_case(word));
    let is_prefixed = word.strip_prefix(['u', 'm', 'k', 'M', 'G']).is_some_and(is_known);
    is_known(word) || is_prefixed || ["%", "pct", "percent", "degC", "degF", "nm"].contains(&word)
}

/// With one character for each symbol that has several.
fn symbols(unit: &str) -> String {
    let mut text = String::new();
    let mut is_raised = false;
    for letter in unit.chars().map(narrow) {
        let raised = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻".chars().zip("0123456789-".chars()).find(|pair| pair.0 == letter);
        text.extend((raised.is_some() && !is_raised).then_some('^'));
        is_raised = raised.is_some();
        match raised.map_or(letter, |pair| pair.1) {
            'º' | '˚' => text.push('°'),
            '℃' => text.push_str("°C"),
            '℉' => text.push_str("°F"),
            '\u{B5}' | '\u{3BC}' => text.push('u'),
            '\u{3A9}' | '\u{2126}' => text.push_str("ohm"),
            '\u{212A}' => text.push('K'),
            '·' | '⋅' | '∙' | '•' | '×' => text.push('*'),
            '∕' | '⁄' => text.push('/'),
            letter => text.push(letter),
        }
    }
    text.replace("**", "^")
}

/// The language's spelling: `N m` is `N*m`, `kg/m3` is `kg/m^3`, and `°C/s` is a rate in `K/s`.
fn respell(symbols: &str) -> String {
    let is_letter = |letter: char| letter.is_alphabetic() || letter == '°' || letter == '_';
    let (mut text, mut rest) = (String::new(), symbols.trim());
    while let Some(first) = rest.chars().next() {
        if !is_letter(first) {
            rest = &rest[first.len_utf8()..];
            let joins = matches!(first, ' ' | '.')
                && text.ends_with(|letter: char| letter.is_alphanumeric() || letter == ')')
                && rest.starts_with(is_letter);
            text.push(if joins { '*' } else { first });
            continue;
        }
        let word;
        (word, rest) = rest.split_at(rest.find(|letter| !is_letter(letter)).unwrap_or(rest.len()));
        let lower = word.to_lowercase();
        let alias = ALIASES.iter().find(|alias| alias.0.contains(&&*lower));
        text.push_str(match word {
            "°" => "deg",
            "°C" | "°K" => "K",
            "Nm" if text.is_empty() => "N*m",
            // This may be mega or milli.
            _ if word.starts_with('M') && word.len() == 2 => word,
            _ => {
                let caseless = CASELESS.iter().find(|known| known.eq_ignore_ascii_case(word));
                caseless.or(alias.map(|alias| &alias.1)).unwrap_or(&word)
            }
        });
        if rest
            .strip_prefix('-')
            .unwrap_or(rest)
            .starts_with(|letter: char| letter.is_ascii_digit())
        {
            text.push('^');
        }
    }
    text
}
