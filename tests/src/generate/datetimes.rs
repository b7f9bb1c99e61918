//! Datetimes: constructors, scale conversions, arithmetic and extractors.

use super::types::{Dim, Type};
use super::{Generator, Rule};

pub const RULES: &[Rule] = &[
    (30, shift),
    (20, conversion),
    (20, from_number),
    (8, difference),
    (2, to_number),
    (5, extractor),
    (5, ordering),
];

pub type Scale = &'static str;

const SCALES: [Scale; 9] = ["UTC", "TAI", "TT", "TDB", "ET", "GPST", "GST", "BDT", "QZSST"];

pub const ZONES: [&str; 4] = ["UTC", "Asia/Tokyo", "America/New_York", "Australia/Lord_Howe"];

/// Instants beside leap seconds, leap days, changes of clocks and the origins of counts.
const EDGES: &[&str] = &[
    "2016-12-31T23:59:59.999999999",
    "2017-01-01T00:00:00",
    "1972-01-01T00:00:00",
    "1969-12-31T23:59:59.5",
    "1899-12-31T23:59:59",
    "2000-01-01T12:00:00",
    "2024-02-29T23:59:59",
    "2024-03-10T02:30:00",
    "2024-11-03T01:30:00",
    "2100-03-01T00:00:00",
];

pub fn any_type(g: &mut Generator) -> Type {
    Type::Datetime(if g.chance(40) { "UTC" } else { g.pick(&SCALES) })
}

pub fn literal(g: &mut Generator, scale: Scale) -> String {
    let text = if g.chance(35) {
        g.pick(EDGES).to_owned()
    } else {
        let (year, month, day) = (g.rng.u32(1950..2060), g.rng.u32(1..13), g.rng.u32(1..29));
        let (hour, minute) = (g.rng.u32(..24), g.rng.u32(..60));
        let seconds = g.pick(&[":00", ":07.25", ":59.123456789"]);
        format!("{year}-{month:02}-{day:02}T{hour:02}:{minute:02}{seconds}")
    };
    match g.rng.u32(..5) {
        form if g.is_later() && (form == 0 || scale != "UTC") => {
            format!("epoch<{scale}>(\"{text}\")")
        }
        _ if scale != "UTC" => format!("epoch(\"{text}\", {scale})"),
        0 => format!("epoch(\"{text}\", UTC)"),
        1 => format!("datetime(\"{text}\", \"{}\")", g.pick(&ZONES)),
        2 => format!("datetime(\"{text} {}\")", g.pick(&SCALES)),
        3 => format!("datetime(\"{}\")", &text[..10]),
        _ => format!("datetime(\"{text}{}\")", g.pick(&["", "Z", "+09:00", "-03:30"])),
    }
}

/// A bounds clause that nearly all literals meet, unless the generator dares.
pub fn bounds(g: &mut Generator, scale: Scale) -> String {
    let (first, last) = if g.dares() { (2000, 2017) } else { (1800, 2300) };
    let [min, max] = [first, last].map(|year| format!("epoch<{scale}>(\"{year}-01-01T00:00:00\")"));
    format!("(min: {min}, max: {max})")
}

fn scale(ty: &Type) -> Option<Scale> {
    if let Type::Datetime(scale) = ty { Some(scale) } else { None }
}

fn any_datetime(g: &mut Generator) -> String {
    let ty = any_type(g);
    g.expr(&ty)
}

fn shift(g: &mut Generator, ty: &Type) -> Option<String> {
    scale(ty)?;
    let stretch = if g.dares() { "1e14" } else { g.pick(&["1.0", "1e-9", "86400.0", "3.1e7"]) };
    let delay = g.operand(&Type::Scalar(Dim::TIME));
    let delay = if g.dares() { delay } else { format!("{delay} % (100.0 s)") };
    Some(match g.pick(&["+", "-", "first"]) {
        "first" => format!("{delay} * {stretch} + {}", g.operand(ty)),
        operator => format!("{} {operator} {delay} * {stretch}", g.operand(ty)),
    })
}

fn conversion(g: &mut Generator, ty: &Type) -> Option<String> {
    Some(format!("to_{}({})", scale(ty)?.to_lowercase(), any_datetime(g)))
}

fn from_number(g: &mut Generator, ty: &Type) -> Option<String> {
    scale(ty).filter(|&scale| scale == "UTC")?;
    let (count, origin) = g.pick(&[("jd", 2_460_000), ("mjd", 57_753), ("unix", 1_483_228_799)]);
    let (number, point) = g.pick(&[(Type::Int, ""), (Type::NUMBER, ".0")]);
    let offset = g.operand(&number);
    let offset = if g.dares() { offset } else { format!("{offset} % 9000{point}") };
    Some(format!("from_{count}({origin}{point} + {offset})"))
}

fn difference(g: &mut Generator, ty: &Type) -> Option<String> {
    let point = (ty.dim()? == Dim::TIME).then(|| any_type(g))?;
    Some(format!("({} - {}) / 1e8", g.operand(&point), g.operand(&point)))
}

fn to_number(g: &mut Generator, ty: &Type) -> Option<String> {
    let count = (*ty == Type::NUMBER).then(|| g.pick(&["jd", "mjd", "unix"]))?;
    // The remainder keeps the last digits, and keeps products with it inside bounds.
    Some(format!("to_{count}({}) % 16.0", any_datetime(g)))
}

fn extractor(g: &mut Generator, ty: &Type) -> Option<String> {
    let names = ["year", "month", "day", "hour", "minute", "second", "weekday", "day_of_year"];
    (*ty == Type::Int).then(|| format!("{}({})", g.pick(&names), any_datetime(g)))
}

fn ordering(g: &mut Generator, ty: &Type) -> Option<String> {
    let point = (*ty == Type::Bool).then(|| any_type(g))?;
    let operator = g.pick(&["<", "<=", ">", ">="]);
    Some(format!("{} {operator} {}", g.operand(&point), g.operand(&point)))
}
