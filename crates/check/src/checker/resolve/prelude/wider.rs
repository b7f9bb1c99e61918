//! The units beyond the core prelude: prefixed SI units and common engineering ones.
//!
//! They belong to no scope. A name is looked up here only after every scope has failed to define
//! it, and nothing here changes an SI label. Each scale is the float nearest to its exact value.

use gcl_graph::display::Notation;
use gcl_graph::sense::Sense;

/// The SI prefixes with their powers of ten; `u` stands for micro.
#[rustfmt::skip]
const PREFIXES: &[(&str, i32)] = &[
    ("q", -30), ("r", -27), ("y", -24), ("z", -21), ("a", -18), ("f", -15), ("p", -12), ("n", -9),
    ("u", -6), ("m", -3), ("c", -2), ("d", -1), ("", 0), ("da", 1), ("h", 2), ("k", 3), ("M", 6),
    ("G", 9), ("T", 12), ("P", 15), ("E", 18), ("Z", 21), ("Y", 24), ("R", 27), ("Q", 30),
];

/// Units that take every prefix: symbols, dimension, and the scale as digits and a power of ten.
const PREFIXED: &[(&[&str], &str, u64, i32)] = &[
    (&["m"], "Length", 1, 0),
    (&["s"], "Time", 1, 0),
    (&["g"], "Mass", 1, -3),
    (&["K"], "Temperature", 1, 0),
    (&["A"], "ElectricCurrent", 1, 0),
    (&["mol"], "Amount", 1, 0),
    (&["cd"], "LuminousIntensity", 1, 0),
    (&["rad"], "Angle", 1, 0),
    (&["sr"], "SolidAngle", 1, 0),
    (&["Hz", "Bq"], "Frequency", 1, 0),
    (&["N"], "Force", 1, 0),
    (&["Pa"], "Pressure", 1, 0),
    (&["J"], "Energy", 1, 0),
    (&["W"], "Power", 1, 0),
    (&["C"], "Charge", 1, 0),
    (&["V"], "Voltage", 1, 0),
    (&["F"], "Capacitance", 1, 0),
    (&["ohm", "Ohm"], "Resistance", 1, 0),
    (&["S"], "Conductance", 1, 0),
    (&["Wb"], "MagneticFlux", 1, 0),
    (&["T"], "MagneticFluxDensity", 1, 0),
    (&["H"], "Inductance", 1, 0),
    (&["lm"], "LuminousFlux", 1, 0),
    (&["lx"], "Illuminance", 1, 0),
    (&["Gy", "Sv"], "SpecificEnergy", 1, 0),
    (&["kat"], "CatalyticActivity", 1, 0),
    (&["L"], "Volume", 1, -3),
    (&["Wh"], "Energy", 3600, 0),
    (&["Ah"], "Charge", 3600, 0),
    (&["eV"], "Energy", 1_602_176_634, -28),
];

/// Units that take no prefix. A quotient is of two exact floats, so it is rounded once.
const PLAIN: &[(&[&str], &str, f64)] = &[
    (&["minute"], "Time", 60.0),
    (&["h"], "Time", 3600.0),
    (&["day"], "Time", 86_400.0),
    (&["week"], "Time", 604_800.0),
    (&["julian_year"], "Time", 31_557_600.0),
    (&["inch"], "Length", 0.0254),
    (&["ft"], "Length", 0.3048),
    (&["yd"], "Length", 0.9144),
    (&["mile"], "Length", 1609.344),
    (&["nmi"], "Length", 1852.0),
    (&["au"], "Length", 149_597_870_700.0),
    (&["ha"], "Area", 1e4),
    (&["litre", "liter"], "Volume", 1e-3),
    (&["t", "tonne"], "Mass", 1e3),
    (&["lb"], "Mass", 0.453_592_37),
    (&["lbf"], "Force", 4.448_221_615_260_5),
    (&["kgf"], "Force", 9.806_65),
    (&["bar"], "Pressure", 1e5),
    (&["mbar"], "Pressure", 100.0),
    (&["atm"], "Pressure", 101_325.0),
    (&["torr"], "Pressure", 101_325.0 / 760.0),
    (&["psi"], "Pressure", 44_482_216_152_605.0 / 6_451_600_000.0),
    (&["ksi"], "Pressure", 44_482_216_152_605.0 / 6_451_600.0),
    // Mechanical horsepower, 550 ft lbf/s.
    (&["hp"], "Power", 745.699_871_582_270_2),
    (&["knot"], "Velocity", 1852.0 / 3600.0),
    (&["mph"], "Velocity", 0.447_04),
    (&["arcmin"], "Angle", 0.0002908882086657216),
    (&["arcsec"], "Angle", 4.84813681109536e-06),
    (&["rev"], "Angle", std::f64::consts::TAU),
    (&["rpm"], "AngularVelocity", 0.10471975511965978),
    (&["degC", "°C", "delta_degC"], "Temperature", 1.0),
    (&["degF", "°F", "delta_degF"], "Temperature", 5.0 / 9.0),
    (&["dB"], "Dimensionless", 1.0),
    (&["dBW"], "Power", 1.0),
    (&["dBm"], "Power", 1e-3),
    (&["percent"], "Dimensionless", 0.01),
    (&["ppm"], "Dimensionless", 1e-6),
    // The conventional columns, of 13,595.1 and 1000 kg/m^3 under standard gravity.
    (&["mmHg"], "Pressure", 133.322_387_415),
    (&["inHg"], "Pressure", 3_386.388_640_341),
    (&["mmH2O"], "Pressure", 9.806_65),
    (&["us_gal"], "Volume", 0.003_785_411_784),
    // The International Table BTU, and the thermochemical calorie.
    (&["BTU"], "Energy", 1_055.055_852_62),
    (&["cal"], "Energy", 4.184),
];

/// How the numbers of the unit with this name relate to its scale.
pub(crate) fn notation(name: &str) -> Notation {
    match name {
        "degC" | "°C" => Notation::Celsius,
        "degF" | "°F" => Notation::Fahrenheit,
        "dB" | "dBW" | "dBm" => Notation::Level,
        "percent" | "ppm" => Notation::Parts,
        _ => Notation::Linear,
    }
}

/// What the unit with this name says of a value that is written in it.
pub(crate) fn sense(name: &str) -> Sense {
    match notation(name) {
        Notation::Celsius | Notation::Fahrenheit => Sense::POINT,
        Notation::Level => Sense::Level,
        _ if name.starts_with("delta_") => Sense::DIFFERENCE,
        Notation::Linear | Notation::Parts => Sense::Unknown,
    }
}

/// The name of a unit's dimension, and its scale.
pub(crate) fn unit(name: &str) -> Option<(&'static str, f64)> {
    if let Some(&(_, dimension, scale)) = PLAIN.iter().find(|row| row.0.contains(&name)) {
        return Some((dimension, scale));
    }
    PREFIXES.iter().find_map(|&(prefix, shift)| {
        let symbol = name.strip_prefix(prefix)?;
        let &(_, dimension, digits, power) = PREFIXED.iter().find(|row| row.0.contains(&symbol))?;
        // Reading the decimal rounds once, which multiplying by the prefix would not.
        Some((dimension, format!("{digits}e{}", power + shift).parse().ok()?))
    })
}

/// Every name without a prefix.
pub(crate) fn names<'n>() -> impl Iterator<Item = &'n str> {
    let rows = PLAIN.iter().map(|row| row.0).chain(PREFIXED.iter().map(|row| row.0));
    rows.flatten().copied()
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn no_name_has_two_readings() {
        let symbols = || PREFIXED.iter().flat_map(|row| row.0);
        let prefixed = PREFIXES.iter().flat_map(|p| symbols().map(|s| format!("{}{s}", p.0)));
        let plain = PLAIN.iter().flat_map(|row| row.0).map(|name| name.to_string());
        let mut seen = HashSet::new();
        for name in prefixed.chain(plain) {
            assert!(unit(&name).is_some(), "{name}");
            assert!(seen.insert(name.clone()), "{name}");
        }
    }
}
