//! Single cells, with the units of a real model.

use gcl_runtime::time::{self, Scale};

use super::*;
use gcl_api::{LoadOptions, Model};

fn quantity(ty: &str, header_unit: &str, cell: &str) -> Result<Parsed, String> {
    let source = format!("param x: {ty};");
    let model = Model::from_source("x.gcl", &source, &LoadOptions::default()).unwrap();
    let leaf = &model.params().unwrap()[0];
    let mut reader = CellReader::new(Wanted::Quantity, header_unit, Marks::PLAIN);
    let resolve = |unit: &str| model.unit_scale(leaf, unit).map_err(|error| error.message());
    // The second reading takes the quick path.
    let [first, second] = [(); 2].map(|()| reader.read(Cell::Text(cell), &resolve));
    assert_eq!(first, second);
    first
}

fn plain(wanted: &Wanted, cell: &str) -> Option<Parsed> {
    CellReader::of_option(wanted.clone()).read(Cell::Text(cell), &|_| Ok(1.0)).ok()
}

#[test]
fn units_are_read_as_people_write_them() {
    for (ty, unit, cell, si) in [
        ("Angle", "°", "180", std::f64::consts::PI),
        ("Angle", "rad", "180°", std::f64::consts::PI),
        ("Length", "µm", "1", 1e-6),
        ("Length", "", "1μm", 1e-6),
        ("Length", "Mm", "1", 1e6),
        ("Length", "in", "1", 0.0254),
        ("Acceleration", "m/s²", "2", 2.0),
        ("Acceleration", "km s⁻²", "2", 2e3),
        ("Density", "kg/m3", "2", 2.0),
        ("Torque", "kN·m", "2", 2e3),
        ("Torque", "Nm", "2", 2.0),
        ("Resistance", "kΩ", "2", 2e3),
        ("Frequency", "", "2 1/s", 2.0),
        ("Energy", "", "1eV", 1.602_176_634e-19),
        ("Dimensionless", "%", "102", 1.02),
        ("Dimensionless", "%", "102 %", 1.02),
        ("Temperature", "°C", "20", 293.15),
        ("Temperature", "deg F", "212", 373.15),
        ("Temperature", "°C", "20 K", 20.0),
        ("Temperature / Time", "°C/s", "2", 2.0),
        ("Temperature / Time", "°F/s", "9", 5.0),
        ("Power", "dBm", "30", 1.0),
        ("Energy", "dBW/Hz", "-200", 1e-20),
    ] {
        assert_eq!(quantity(ty, unit, cell), Ok(Parsed::Float(si)), "{cell} in {unit}");
    }
    for (ty, unit, cell) in [
        ("Length", "", "1"),
        ("Length", "MM", "1"),
        ("Length", "%", "1"),
        ("Length", "°C", "1"),
        ("Length", "km", "1e308"),
        ("Length", "m", "NaN"),
        ("Length", "", "1 m + 2.0 m"),
        ("Temperature", "°C", "-300"),
        ("Length^-1", "dB/km", "1"),
        ("Dimensionless", "dBm", "1"),
    ] {
        assert!(quantity(ty, unit, cell).is_err(), "{cell} in {unit}");
    }
}

#[test]
fn a_number_has_one_reading_or_none() {
    for (cell, value) in [
        ("−1,5e−3", -1.5e-3),
        ("0,125", 0.125),
        ("1234,567", 1234.567),
        ("1,234,567", 1_234_567.0),
        ("1.234.567,5", 1_234_567.5),
        ("1\u{202F}234,567", 1234.567),
        ("1’234.5", 1234.5),
        ("+.5", 0.5),
    ] {
        assert_eq!(plain(&Wanted::Quantity, cell), Some(Parsed::Float(value)), "{cell}");
    }
    for cell in ["1,234", "1.2.3", "12,34.5", "1 23", "1/2", "1 1/2", "(5)", "5-", "-", ".", "inf"]
    {
        assert_eq!(plain(&Wanted::Quantity, cell), None, "{cell}");
    }
}

#[test]
fn ints_bools_and_labels_are_exact() {
    let labels = Wanted::Label(["LowGear", "Up", "UP", "5"].map(String::from).into());
    for (wanted, cell, expected) in [
        (&Wanted::Int, "9007199254740993.0", Some(Parsed::Int(9_007_199_254_740_993))),
        (&Wanted::Int, "−1.5E+3", Some(Parsed::Int(-1500))),
        (&Wanted::Int, "1.5", None),
        (&Wanted::Int, "1e19", None),
        (&Wanted::Int, "3 m", None),
        (&Wanted::Bool, "TRUE", Some(Parsed::Bool(true))),
        (&Wanted::Bool, "No", Some(Parsed::Bool(false))),
        (&Wanted::Bool, "2", None),
        (&labels, "low gear", Some(Parsed::Label(0))),
        (&labels, "Mode.UP", Some(Parsed::Label(2))),
        (&labels, "up", None),
        (&labels, "0.5", None),
        (&labels, "-5", None),
    ] {
        assert_eq!(plain(wanted, cell), expected, "{cell}");
    }
}

#[test]
fn dates_start_with_their_year() {
    let midnight = Some(Parsed::Datetime(time::parse_utc("2031-06-02T00:00:00Z").unwrap()));
    for (scale, cell, expected) in [
        (Scale::Utc, "2031-06-02", midnight),
        (Scale::Utc, "2031/06/02 00:00", midnight),
        (Scale::Utc, "2031-06-02T02:00:00+02:00[Europe/Oslo]", midnight),
        (Scale::Tai, "2031-06-02T00:00:00 TAI", midnight),
        (Scale::Tai, "2031-06-01T23:59:23Z", midnight),
        (Scale::Utc, "2031-06-02 05:30:00 +0530", midnight),
        (Scale::Utc, "2031-06-01T22:00-02", midnight),
        (Scale::Utc, "02/06/2031", None),
        (Scale::Utc, "48000", None),
    ] {
        assert_eq!(plain(&Wanted::Datetime(scale), cell), expected, "{cell}");
    }
}

#[test]
fn a_cell_does_not_depend_on_how_many_units_came_before() {
    let mut reader = CellReader::of_option(Wanted::Quantity);
    let resolve = |unit: &str| unit[1..].parse().map_err(|_| "unknown".to_owned());
    for scale in (1..=10_000).chain(1..=10) {
        let read = reader.read(Cell::Text(&format!("2 u{scale}")), &resolve);
        assert_eq!(read, Ok(Parsed::Float(2.0 * f64::from(scale))));
    }
}
