//! Cells, with the units of a real model.

use crate::{LoadOptions, Model, Scalar};

fn quantity(ty: &str, header_unit: &str, cell: &str) -> Result<Scalar, String> {
    let source = format!("param x: {ty};");
    let model = Model::from_source("x.gcl", &source, &LoadOptions::default()).unwrap();
    let read = model.read_cells(&model.params().unwrap()[0], &[cell, cell], header_unit);
    // The second reading takes the quick path.
    let [first, second] = read.map_err(|error| error.message())?.try_into().unwrap();
    assert_eq!(first, second);
    first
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
        ("Dimensionless", "%", "81.4", 0.814),
        ("Dimensionless", "%", "102 %", 1.02),
        ("Temperature", "°C", "20", 293.15),
        ("Temperature", "deg F", "212", 373.15),
        ("Temperature", "°C", "20 K", 20.0),
        ("Temperature / Time", "°C/s", "2", 2.0),
        ("Temperature / Time", "°F/s", "9", 5.0),
        ("Power", "dBm", "30", 1.0),
        ("Energy", "dBW/Hz", "-200", 1e-20),
        ("Temperature", "C", "20", 293.15),
        ("Temperature", "F", "212", 373.15),
        ("Temperature", "(°C)", "20", 293.15),
        ("Temperature", "Δ°C", "20", 20.0),
        ("Temperature", "Δ°F", "9", 5.0),
        ("Charge", "C", "20", 20.0),
        ("Torque", "kNm", "2", 2e3),
        ("Torque", "N-mm", "2", 2e-3),
        ("Power / Area / Temperature", "W/m2K", "2", 2.0),
        ("Power / Area / Temperature", "W/m²·K", "2", 2.0),
        ("Power / Area / Temperature", "W/(m2 K)", "2", 2.0),
        ("Power / Length / Temperature", "W/mK", "2", 2.0),
        ("Power / Temperature", "W/mK", "2", 2e3),
        ("Energy / Mass / Temperature", "kJ/kg K", "2", 2e3),
        ("Energy / Mass / Temperature", "kJ/kg°C", "2", 2e3),
        ("Pressure * Time", "mPas", "2", 2e-3),
        ("Pressure", "mBar", "2", 200.0),
        ("Velocity", "knots", "1", 1852.0 / 3600.0),
        ("Velocity", "kn", "1", 1852.0 / 3600.0),
        ("Velocity", "miles per hour", "1", 1609.344 / 3600.0),
        ("Voltage", "Volts", "2", 2.0),
        ("Voltage", "millivolts", "2", 2e-3),
    ] {
        let found = quantity(ty, unit, cell);
        let is_near =
            |found: f64| found == si || !unit.is_ascii() && (found / si - 1.0).abs() < 3e-16;
        assert!(
            matches!(found, Ok(Scalar::Float(found)) if is_near(found)),
            "{cell} in {unit}: {found:?}"
        );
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
        ("Pressure", "psig", "1"),
        ("Pressure", "MBAR", "1"),
        ("Length", "C", "1"),
    ] {
        assert!(quantity(ty, unit, cell).is_err(), "{cell} in {unit}");
    }
}
