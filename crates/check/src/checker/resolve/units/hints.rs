//! What to tell someone who wrote an unknown unit.
//!
//! Symbols are short, and most that look alike mean different things. So another unit is suggested
//! only if it differs in case, or by one slip in a longer name.

use gcl_syntax::did_you_mean;

use crate::checker::Checker;
use crate::checker::resolve::prelude::wider;

/// The prefixes that people put on any unit.
const PREFIXES: [(char, i32); 6] = [('k', 3), ('M', 6), ('G', 9), ('T', 12), ('m', -3), ('u', -6)];

impl Checker<'_> {
    pub(super) fn unknown_unit_hint(&self, name: &str) -> String {
        let declared = || self.scope_chain().flat_map(|scope| scope.units.keys().copied());
        let known = || declared().chain(wider::names());
        let in_kilo = || {
            let symbol = name.strip_prefix(['k', 'K'])?;
            let names = wider::names().filter(|known| known.eq_ignore_ascii_case(symbol));
            names.map(|symbol| format!("k{symbol}")).find(|name| wider::unit(name).is_some())
        };
        let respelt = || {
            let in_other_case = known().find(|known| known.eq_ignore_ascii_case(name));
            let slip = || known().filter(|known| is_slip(name, known)).min().map(str::to_owned);
            in_other_case.map(str::to_owned).or_else(in_kilo).or_else(slip)
        };
        (advice(name).map(str::to_owned))
            .or_else(|| self.prefixed_declaration(name))
            .or_else(|| respelt().map(|known| did_you_mean(&known)))
            .unwrap_or_else(|| format!("declare it: `unit {name}: DIMENSION = NUMBER UNIT;`"))
    }

    /// The declaration of a name such as `MUSD` or `kcal`.
    fn prefixed_declaration(&self, name: &str) -> Option<String> {
        let (symbol, power) = PREFIXES
            .iter()
            .find_map(|&(prefix, power)| Some((name.strip_prefix(prefix)?, power)))?;
        let unit = match self.find(|s| &s.units, symbol) {
            Some(entry) => entry.meaning.clone()?,
            None => self.wider_unit(symbol).filter(|_| symbol.len() > 1)?,
        };
        let dimension = self.graph.types.dims.name(unit.dim);
        let declaration = format!("unit {name}: {dimension} = 1.0e{power} {symbol};");
        unit.notation.is_linear().then(|| format!("declare it: `{declaration}`"))
    }
}

/// Whether `name` is `known` with one letter added, dropped or changed, or with two swapped.
fn is_slip(name: &str, known: &str) -> bool {
    let (name, known) = (name.as_bytes(), known.as_bytes());
    let start = name.iter().zip(known).take_while(|pair| pair.0 == pair.1).count();
    let (ours, theirs) = (&name[start..], &known[start..]);
    let end =
        ours.iter().rev().zip(theirs.iter().rev()).take_while(|pair| pair.0 == pair.1).count();
    let is_near = match (&ours[..ours.len() - end], &theirs[..theirs.len() - end]) {
        ([] | [_], [] | [_]) => true,
        ([a, b], [c, d]) => (a, b) == (d, c),
        _ => false,
    };
    is_near && start > 0 && name.len().max(known.len()) > 3
}

/// Advice on a name that is left out, or that the prelude spells in another way.
fn advice(name: &str) -> Option<&'static str> {
    Some(match name {
        "year" | "years" | "yr" => "years differ in length; `julian_year` is 365.25 days",
        "month" | "months" => "months differ in length; count in `day`",
        "ton" | "tons" => "write `tonne` for 1000 kg, or `2000.0 lb` for a short ton",
        "in" => "write `inch`",
        "hr" | "hrs" => "write `h` or `hour`",
        "sec" | "secs" => "write `s`",
        "Nm" => "write `N*m` for a torque, `nm` for a nanometre or `nmi` for a nautical mile",
        "kNm" => "write `kN*m`",
        "lbm" | "lbs" => "write `lb` for a mass, or `lbf` for a force",
        "mil" | "mils" => "a thousandth of an inch is `0.001 inch`",
        "kt" | "kn" | "kts" => "write `knot` for a speed, or `Gg` for 1000 tonnes",
        "gal" | "gallon" | "gallons" => "gallons differ in size; `us_gal` is 3.785411784 L",
        "pct" => "write `percent`",
        "psig" | "barg" => "a gauge pressure has an offset; add the ambient pressure to it",
        "celsius" | "Celsius" | "deg_C" => "write `degC`, or `delta_degC` for a difference",
        "fahrenheit" | "Fahrenheit" | "deg_F" => "write `degF`, or `delta_degF` for a difference",
        "degK" | "kelvin" | "delta_degK" => "write `K`",
        "degR" => "declare it: `unit degR: Temperature = (5.0 / 9.0) K;`",
        "dBi" | "dBc" | "dBic" | "dBFS" => "this is a ratio of powers: write `dB`",
        "dBd" => "write the gain over an isotropic antenna, which is 2.15 dB more, in `dB`",
        "dBV" | "dBmV" | "dBuV" | "dBu" => {
            "`dB` is a ratio of powers, so 6 dB above a volt is `sqrt(6.0 dB) * 1.0 V`"
        }
        "db" | "DB" | "dbm" | "DBM" | "dbW" | "dBw" | "dbw" | "DBW" => return None,
        _ if name.starts_with("dB") || name.starts_with("db") || name == "Np" => {
            "a level cannot be declared as a unit, and the built-in ones are `dB`, `dBW` and `dBm`; \
             multiply a ratio of powers by its reference, as in `(50.0 dB) * 1.0 Hz`"
        }
        _ => return None,
    })
}
