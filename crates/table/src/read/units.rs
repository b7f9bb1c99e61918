//! Units as tables write them.
//!
//! The model decides what a unit means. This module only respells one that the model cannot read
//! as written, and takes the reading that has the column's dimension if there is just one.

use gcl_runtime::notation::Notation;

use super::{narrow, quoted};

/// How a number in a unit becomes SI, if the unit has the dimension of the column. The empty unit is 1.
pub type Resolve<'a> = &'a dyn Fn(&str) -> Result<Conversion, String>;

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
    (&["metre", "metres", "meter", "meters"], "m"), (&["tonnes"], "t"), (&["kelvin", "kelvins"], "K"),
    (&["knots", "kts", "kt"], "knot"), (&["kph", "kmh", "kmph"], "km/h"), (&["mps"], "m/s"),
    (&["miles", "mi"], "mile"), (&["yard", "yards"], "yd"), (&["foot"], "ft"), (&["mph"], "mph"),
    (&["volt", "volts", "vdc", "vac"], "V"), (&["amp", "amps", "ampere", "amperes"], "A"),
    (&["watt", "watts"], "W"), (&["joule", "joules"], "J"), (&["newton", "newtons"], "N"),
    (&["pascal", "pascals"], "Pa"), (&["hertz"], "Hz"), (&["ohms"], "ohm"), (&["radian", "radians"], "rad"),
    (&["gram", "grams"], "g"), (&["litres", "liters"], "L"), (&["micron", "microns"], "um"),
    (&["bars", "bara"], "bar"), (&["psia"], "psi"), (&["millibar", "millibars", "mb"], "mbar"),
    (&["hpa"], "hPa"), (&["btu"], "BTU"), (&["mmhg"], "mmHg"), (&["inhg"], "inHg"), (&["pct"], "percent"),
];

/// Prefixes that are spelt out before a name in [`ALIASES`].
const PREFIXES: [(&str, &str); 6] =
    [("micro", "u"), ("milli", "m"), ("centi", "c"), ("kilo", "k"), ("mega", "M"), ("giga", "G")];

/// Symbols that are written without a sign between them, as in `kNm` and `kgK`: the first and the second.
#[rustfmt::skip]
const GLUED: [&[&str]; 2] = [
    &["N", "kN", "MN", "mN", "Pa", "mPa", "kg", "g", "mol", "kmol", "m", "mm", "ft", "lbf", "ohm"],
    &["K", "°C", "°F", "m", "mm", "cm", "s", "h", "ft", "lbf"],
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
        let symbols = unbracketed(&symbols);
        let word = symbols
            .to_lowercase()
            .replace([' ', '_'], "")
            .replace("degrees", "°")
            .replace("deg", "°");
        let special = |base, what: &str| {
            resolve(base)
                .map_err(|_| format!("{} is a unit of {what}, which this is not", quoted(unit)))
        };
        let parts = match &*word {
            "" | "-" | "1" => return resolve(""),
            "%" | "percent" => Some(100.0),
            "‰" => Some(1e3),
            "ppm" => Some(1e6),
            _ => None,
        };
        let refusal = match resolve(unit) {
            Ok(conversion) => return Ok(conversion),
            Err(refusal) => refusal,
        };
        if let Some(parts) = parts {
            return special("", "a pure number").map(|_| Conversion::Per(parts));
        }
        match &*word {
            "°c" | "celsius" | "°celsius" | "oc" => return special("°C", "a temperature"),
            "°f" | "fahrenheit" | "°fahrenheit" => return special("°F", "a temperature"),
            "c" => return resolve("°C").or(Err(refusal)),
            "f" => return resolve("°F").or(Err(refusal)),
            "psig" | "barg" | "kpag" => {
                return Err(format!(
                    "{} is a pressure above the atmosphere's; write the unit without `g` if the \
                     model expects that, or else add the atmosphere",
                    quoted(unit)
                ));
            }
            _ => {}
        }
        let readings = readings(symbols).into_iter().filter(|reading| reading != unit);
        let mut found = readings.filter_map(|reading| Some((resolve(&reading).ok()?, reading)));
        let (conversion, reading) = found.next().ok_or(refusal)?;
        match found.find(|other| other.0 != conversion) {
            Some((_, other)) => Err(format!("{} could be {reading} or {other}", quoted(unit))),
            None => Ok(conversion),
        }
    }

    /// `number` in SI.
    #[inline]
    pub fn apply(self, number: f64) -> f64 {
        match self {
            Conversion::Times(scale) => number * scale,
            Conversion::Per(parts) => Notation::Parts.to_si(number, parts.recip()),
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

/// Whether a text starts like a well-known unit, whatever the model.
pub fn is_familiar(text: &str) -> bool {
    let spelt = respell(unbracketed(&symbols(text)), Joins::Product);
    let word = spelt.split(['*', '/', '^', '_']).next().unwrap_or_default();
    let is_known = |word: &str| CASELESS.iter().any(|known| known.eq_ignore_ascii_case(word));
    let is_prefixed = word.strip_prefix(['u', 'm', 'k', 'M', 'G']).is_some_and(is_known);
    let others = [
        "%", "percent", "degC", "degF", "delta", "nm", "C", "F", "knot", "mph", "hPa", "dB", "dBm",
        "ppm",
    ];
    is_known(word) || is_prefixed || others.contains(&word)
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

/// `(°C)` and `[(°C)]` are `°C`, but `(m)/(s)` stays.
fn unbracketed(mut unit: &str) -> &str {
    while let Some(inner) = [('(', ')'), ('[', ']')].into_iter().find_map(|(open, close)| {
        let inner = unit.trim().strip_prefix(open)?.strip_suffix(close)?;
        (inner.find(close) >= inner.find(open) && inner.contains(open) == inner.contains(close))
            .then_some(inner)
    }) {
        unit = inner;
    }
    unit.trim()
}

/// What factors mean that follow a `/` without another.
#[derive(Clone, Copy, PartialEq)]
enum Joins {
    /// As in arithmetic: `m/s kg` is `m/s*kg`.
    Product,
    /// As engineers write: `kJ/kg K` and `W/mK` are `kJ/kg/K` and `W/m/K`.
    Quotient,
}

/// The units of the language that `symbols` may stand for.
fn readings(symbols: &str) -> Vec<String> {
    let mut readings = vec![respell(symbols, Joins::Product), respell(symbols, Joins::Quotient)];
    // `kn` is a knot, or a kilonewton in the wrong case.
    readings.extend((symbols == "kn").then(|| "knot".to_owned()));
    readings.dedup();
    readings
}

/// The language's spelling: `N m` is `N*m`, `kg/m3` is `kg/m^3`, and `°C/s` is a rate in `K/s`.
fn respell(symbols: &str, joins: Joins) -> String {
    let is_letter = |letter: char| letter.is_alphabetic() || letter == '°' || letter == '_';
    let mut symbols = symbols.replace(" per ", "/").replace("° C", "°C").replace("° F", "°F");
    for delta in ["Δ", "∆", "delta ", "Delta "] {
        if let Some(degree) = symbols.strip_prefix(delta) {
            symbols = match &*degree.trim().replace("deg", "°") {
                "C" | "F" => format!("°{}", degree.trim()),
                degree => degree.to_owned(),
            };
        }
    }
    let (mut text, mut rest) = (String::new(), symbols.trim());
    let sign = |text: &str| {
        let is_below = text.rsplit('(').next().is_some_and(|group| group.contains('/'));
        if joins == Joins::Quotient && is_below { '/' } else { '*' }
    };
    while let Some(first) = rest.chars().next() {
        let follows_factor = text.ends_with(|last: char| last.is_alphanumeric() || last == ')');
        if !is_letter(first) {
            rest = &rest[first.len_utf8()..];
            let joins = matches!(first, ' ' | '.' | '-' | '*')
                && follows_factor
                && rest.starts_with(is_letter);
            text.push(if joins { sign(&text) } else { first });
            continue;
        }
        // An exponent may end one factor, as in `m2K`.
        if follows_factor {
            text.push(sign(&text));
        }
        let word;
        (word, rest) = rest.split_at(rest.find(|letter| !is_letter(letter)).unwrap_or(rest.len()));
        let glued = GLUED[0].iter().find_map(|&first| {
            Some((first, word.strip_prefix(first).filter(|second| GLUED[1].contains(second))?))
        });
        // `mm`, `ms` and `mK` are units of their own, but for `mK` below a stroke.
        let is_own = ["mm", "ms", "mh", "mmm", "mms", "gs", "gm"].contains(&word)
            || word == "mK" && sign(&text) == '*';
        match glued.filter(|_| !is_own) {
            Some((first, second)) => {
                text.push_str(first);
                text.push(sign(&text));
                text.push_str(&spelling(second));
            }
            None => text.push_str(&spelling(word)),
        }
        if rest.strip_prefix('-').unwrap_or(rest).starts_with(|digit: char| digit.is_ascii_digit())
        {
            text.push('^');
        }
    }
    text
}

/// The language's name for one word of a compound unit, where a degree is a difference.
fn spelling(word: &str) -> String {
    let lower = word.to_lowercase();
    let alias =
        |name: &str| ALIASES.iter().find(|alias| alias.0.contains(&name)).map(|alias| alias.1);
    let prefixed = PREFIXES
        .iter()
        .find_map(|(name, symbol)| Some([*symbol, alias(lower.strip_prefix(name)?)?].concat()));
    let known = match word {
        "°" => "deg",
        "°C" | "°K" => "K",
        "°F" => "delta_degF",
        // These may be mega or milli.
        "MBAR" | "Mbar" | "MBar" => word,
        _ if word.starts_with('M') && word.len() == 2 => word,
        _ if lower == "mbar" => "mbar",
        _ => {
            let caseless = CASELESS.iter().copied().find(|known| known.eq_ignore_ascii_case(word));
            caseless.or(alias(&lower)).or(prefixed.as_deref()).unwrap_or(word)
        }
    };
    known.to_owned()
}
