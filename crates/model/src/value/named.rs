//! The usual names of SI units, for pages and the editor. Text output keeps to base units.

/// An energy and a torque have one dimension, and `N*m` is right for both.
const NAMES: [(&str, &str); 14] = [
    ("m*kg/s^2", "N"),
    ("kg/m/s^2", "Pa"),
    ("m^2*kg/s^2", "N*m"),
    ("m^2*kg/s^3", "W"),
    ("m*kg/s", "N*s"),
    ("kg/s^2", "N/m"),
    ("m^3*kg/s^2", "N*m^2"),
    ("kg/m/s", "Pa*s"),
    ("kg/s^3", "W/m^2"),
    ("m^2*kg/A/s^3", "V"),
    ("m^2*kg/A^2/s^3", "ohm"),
    ("m^2*kg/K/s^2", "J/K"),
    ("m^2*kg/K/s^3", "W/K"),
    ("m*kg/K/s^3", "W/m/K"),
];

/// `text` with a name for each whole unit in it that has one.
pub fn with_named_units(text: &str) -> String {
    let is_inside = |letter: char| letter.is_alphanumeric() || "*/^_".contains(letter);
    let named = text.split_inclusive(|letter| !is_inside(letter)).flat_map(|piece| {
        let (word, rest) =
            piece.split_at(piece.trim_end_matches(|letter| !is_inside(letter)).len());
        [NAMES.iter().find(|name| name.0 == word).map_or(word, |name| name.1), rest]
    });
    named.collect()
}
