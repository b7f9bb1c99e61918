//! Single cells. Their units are tested with a model.

use gcl_runtime::time::{self, Scale};

use super::*;

fn plain(wanted: &Wanted, cell: &str) -> Option<Parsed> {
    CellReader::of_option(wanted.clone())
        .read(Cell::Text(cell), &|_| Ok(Conversion::Times(1.0)))
        .ok()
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
fn a_date_has_one_reading_or_none() {
    let midnight = Some(Parsed::Datetime(time::parse_utc("2031-06-02T00:00:00Z").unwrap()));
    for (scale, cell, expected) in [
        (Scale::Utc, "2031-06-02", midnight),
        (Scale::Utc, "2031/06/02 00:00", midnight),
        (Scale::Utc, "2031-06-02T02:00:00+02:00[Europe/Oslo]", midnight),
        (Scale::Tai, "2031-06-02T00:00:00 TAI", midnight),
        (Scale::Tai, "2031-06-01T23:59:23Z", midnight),
        (Scale::Utc, "2031-06-02 05:30:00 +0530", midnight),
        (Scale::Utc, "2031-06-01T22:00-02", midnight),
        (Scale::Utc, "2031-6-2 0:00", midnight),
        (Scale::Utc, "2031-06-02 8:15+08:15", midnight),
        (Scale::Utc, "2 Jun 2031", midnight),
        (Scale::Utc, "02-JUN-2031 12:00 AM", midnight),
        (Scale::Utc, "June 1st, 2031, 10:00 pm -02:00", midnight),
        (Scale::Utc, "Mon, 02 Jun 2031 00:00:00 GMT", midnight),
        (Scale::Utc, "02.06.2031 00:00:00,000", midnight),
        (Scale::Utc, "20310602T000000Z", midnight),
        (Scale::Utc, "02/06/2031", None),
        (Scale::Utc, "02-06-2031", None),
        (Scale::Utc, "02-Jun-31", None),
        (Scale::Utc, "31 Jun 2031", None),
        (Scale::Utc, "2031-06-02 13:00 PM", None),
        (Scale::Utc, "2031-06-02 8", None),
        (Scale::Utc, "2031-06-02 8:15 CEST", None),
        (Scale::Utc, "48000", None),
    ] {
        assert_eq!(plain(&Wanted::Datetime(scale), cell), expected, "{cell}");
    }
}

#[test]
fn a_cell_does_not_depend_on_how_many_units_came_before() {
    let mut reader = CellReader::of_option(Wanted::Quantity);
    let resolve =
        |unit: &str| unit[1..].parse().map(Conversion::Times).map_err(|_| "unknown".to_owned());
    for scale in (1..=10_000).chain(1..=10) {
        let read = reader.read(Cell::Text(&format!("2 u{scale}")), &resolve);
        assert_eq!(read, Ok(Parsed::Float(2.0 * f64::from(scale))));
    }
}
