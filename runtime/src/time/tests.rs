use super::calendar::{date, days_to};
use super::*;

fn utc(text: &str) -> Instant {
    parse_utc(text).unwrap()
}

#[test]
fn the_calendar_agrees_with_jiff() {
    for days in (-4_000_000..2_900_000).step_by(367) {
        let civil =
            jiff::tz::Offset::UTC.to_datetime(jiff::Timestamp::from_second(days * 86_400).unwrap());
        assert_eq!(date(days), (civil.year().into(), civil.month().into(), civil.day().into()));
        assert_eq!(days_to(civil.year().into(), civil.month().into(), civil.day().into()), days);
        assert_eq!(
            Field::Weekday.of(days * 86_400),
            i64::from(civil.weekday().to_monday_zero_offset())
        );
        assert_eq!(Field::DayOfYear.of(days * 86_400), i64::from(civil.day_of_year()));
    }
}

#[test]
fn scales_have_their_defined_offsets() {
    let noon = utc("2020-06-01T12:00");
    for (scale, ahead) in [
        (Scale::Tai, 37.0),
        (Scale::Tt, 69.184),
        (Scale::Gpst, 18.0),
        (Scale::Gst, 18.0),
        (Scale::Qzsst, 18.0),
        (Scale::Bdt, 4.0),
    ] {
        let there = noon.convert(Scale::Utc, scale).unwrap();
        assert_eq!(there.since(noon), ahead, "{scale:?}");
        assert_eq!(there.convert(scale, Scale::Utc), Ok(noon));
    }
    for scale in [Scale::Tdb, Scale::Et] {
        assert!((noon.convert(Scale::Utc, scale).unwrap().since(noon) - 69.184).abs() < 0.002);
    }
}

#[test]
fn conversions_return_across_a_leap_second() {
    for leap in ["2017-01-01", "1972-07-01", "1972-01-01"] {
        for offset in -60..60 {
            let moment = utc(leap).plus(f64::from(offset)).unwrap();
            assert_eq!(
                moment.convert(Scale::Utc, Scale::Tai).unwrap().convert(Scale::Tai, Scale::Utc),
                Ok(moment)
            );
        }
    }
    assert_eq!(utc("2017-01-01T00:00:36 TAI"), utc("2016-12-31T23:59:60"));
}

#[test]
fn text_is_read_strictly() {
    assert_eq!(
        format(utc("2024-03-01 00:30:00.25+01:00"), Scale::Utc),
        "2024-02-29T23:30:00.250000000 UTC"
    );
    for bad in [
        "2023-02-29",
        "2023-13-01",
        "2023-00-10",
        "2023-01-01T24:00",
        "2023-1-1",
        "2023-01-01T10:00:00.",
        "2023-01-01é",
    ] {
        assert!(parse_utc(bad).is_err(), "{bad}");
    }
}

#[test]
fn zones_resolve_gaps_forward_and_overlaps_to_the_first() {
    assert_eq!(parse_zoned("2024-03-31T02:30", "Europe/Oslo"), Ok(utc("2024-03-31T01:30")));
    assert_eq!(parse_zoned("2024-10-27T02:30", "Europe/Oslo"), Ok(utc("2024-10-27T00:30")));
    assert_eq!(
        format_zoned(utc("2024-01-01"), Scale::Utc, "America/St_Johns"),
        "2023-12-31T20:30:00-03:30[America/St_Johns]"
    );
    assert!(!is_zone("Etc/Unknown"));
}

#[test]
fn arithmetic_keeps_nanoseconds_and_its_range() {
    let start = utc("2030-01-01");
    assert_eq!(start.plus(-1.4e-9).unwrap().since(start), -1e-9);
    assert_eq!(start.plus(-1.6e-9).unwrap().since(start), -2e-9);
    assert_eq!(start.plus(1e12).unwrap().since(start), 1e12);
    assert_eq!(start.plus(2e14), Err(Fault::DatetimeRange));
    assert_eq!(
        Routine::FromCount(Count::JulianDay, Part::Seconds).eval([1e10f64.to_bits(); 4]),
        Err(Fault::DatetimeRange)
    );
    assert_eq!(
        Routine::ToCount(Count::JulianDay).eval([946_728_000, 0, 0, 0]),
        Ok(2_451_545f64.to_bits())
    );
}

#[test]
fn routines_accept_any_words() {
    let words = [0, u64::MAX, 1 << 63, (1 << 63) - 1, f64::INFINITY.to_bits(), MOST_SECONDS as u64];
    let convert = |from, to| Routine::Convert { from, to, part: Part::Nanos };
    for routine in [
        Routine::Add(Part::Nanos),
        convert(Scale::Tdb, Scale::Utc),
        Routine::FromCount(Count::UnixSeconds, Part::Nanos),
    ] {
        for (a, b, c) in
            words.iter().flat_map(|&a| words.iter().flat_map(move |&b| words.map(|c| (a, b, c))))
        {
            assert!(
                routine.eval([a, b, c, 0]).is_ok_and(|nanos| nanos < NANOS as u64)
                    || routine.eval([a, b, c, 0]) == Err(Fault::DatetimeRange)
            );
        }
    }
}
