//! Numbers as people and spreadsheets write them.
//!
//! Most spellings have one reading: `1,5`, `1.234,5`, `1 234`. Only one to three digits, a mark and
//! three more digits have two, and those are read by what the rest of the table shows.

use super::{narrow, quoted, trim};

/// What the point in `1.234` and the comma in `1,234` mean in one table.
#[derive(Clone, Copy)]
pub(super) struct Marks {
    point: Role,
    comma: Role,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Decimal,
    Thousands,
    Unclear,
}

/// A number taken apart.
struct Spelling {
    /// As Rust reads it, with a doubtful mark as the decimal point.
    plain: String,
    decimal: Option<char>,
    thousands: Option<char>,
    /// The mark, if it could be either.
    doubtful: Option<char>,
    unit: String,
}

impl Marks {
    /// For a table that shows nothing else.
    pub const PLAIN: Marks = Marks { point: Role::Decimal, comma: Role::Unclear };

    /// A mark separates thousands only if another cell uses it so. It is the decimal mark if other
    /// cells say so, or say nothing and it is the usual one with this separator.
    pub fn learn<'a>(separator: u8, cells: impl Iterator<Item = &'a str>) -> Marks {
        let spellings: Vec<_> = cells.filter_map(Spelling::of).collect();
        let is_decimal = |mark| spellings.iter().any(|spelling| spelling.decimal == Some(mark));
        let groups = |mark| spellings.iter().any(|spelling| spelling.thousands == Some(mark));
        let usual = if separator == b';' { ',' } else { '.' };
        let role = |mark, other| match (is_decimal(mark), groups(mark)) {
            (false, true) => Role::Thousands,
            (true, true) => Role::Unclear,
            (true, false) if mark == usual || !is_decimal(other) => Role::Decimal,
            (false, false) if groups(other) => Role::Decimal,
            (false, false) if mark == usual && !is_decimal(other) => Role::Decimal,
            (_, false) => Role::Unclear,
        };
        Marks { point: role('.', ','), comma: role(',', '.') }
    }

    /// The value of a cell that is a finite number in the plainest spelling.
    #[inline]
    pub fn quick(self, cell: &str) -> Option<f64> {
        if self.point != Role::Decimal && cell.contains('.') {
            return None;
        }
        cell.parse().ok().filter(|float: &f64| float.is_finite())
    }

    /// The number in a cell, as Rust spells it, and the unit after it.
    pub fn read(self, cell: &str) -> Result<(String, String), String> {
        let Some(Spelling { plain, doubtful, unit, .. }) = Spelling::of(cell) else {
            return Err(format!("{} is not a number", quoted(cell)));
        };
        match doubtful.map(|mark| if mark == '.' { self.point } else { self.comma }) {
            None | Some(Role::Decimal) => Ok((plain, unit)),
            Some(Role::Thousands) => Ok((plain.replace('.', ""), unit)),
            Some(Role::Unclear) => Err(format!(
                "{} is ambiguous; write {} for thousands, or {plain}0 for decimals",
                quoted(cell),
                plain.replace('.', "")
            )),
        }
    }
}

/// Whether a cell is a number without a unit.
pub(super) fn is_number(cell: &str) -> bool {
    Spelling::of(cell).is_some_and(|spelling| spelling.unit.is_empty())
}

/// Whether a cell is a number, with or without a unit.
pub(super) fn is_quantity(cell: &str) -> bool {
    Spelling::of(cell).is_some()
}

/// Whether a cell starts as a number or a date does, which a heading or a unit does not.
pub(super) fn starts_like_number(cell: &str) -> bool {
    let unit = cell.strip_prefix("1/");
    let mut letters = cell.chars().map(narrow).skip_while(|letter| "'+-.,<>~".contains(*letter));
    letters.next().is_some_and(|letter| letter.is_ascii_digit())
        && unit.is_none_or(|rest| rest.starts_with(char::is_numeric))
}

impl Spelling {
    fn of(cell: &str) -> Option<Spelling> {
        // An apostrophe keeps a spreadsheet from running a cell as a formula.
        let cell = trim(cell);
        let letter = |letter| if letter == '’' { '\'' } else { narrow(letter) };
        let text: String = cell.strip_prefix('\'').unwrap_or(cell).chars().map(letter).collect();
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(&text);
        let end =
            unsigned.find(|letter| !matches!(letter, '0'..='9' | '.' | ',' | ' ' | '\'' | '_'));
        let mut digits = &unsigned[..end.unwrap_or(unsigned.len())];
        if unsigned[digits.len()..].starts_with('/') {
            digits = digits.strip_suffix(" 1")?;
        }
        let digits = digits.trim_end();
        let (exponent, unit) = split_exponent(&unsigned[digits.len()..]);
        let unit = unit.trim_start();
        let is_unit = unit.is_empty()
            || unit.strip_prefix("1/").is_some_and(|rest| !rest.starts_with(char::is_numeric))
            || unit.starts_with(|letter: char| letter.is_alphabetic() || "%‰°˚℃℉".contains(letter));
        if !is_unit {
            return None;
        }

        let last = digits.rfind(['.', ',']).map(|at| (at, char::from(digits.as_bytes()[at])));
        let (whole, mark, fraction) = match last.filter(|&(at, mark)| !digits[..at].contains(mark))
        {
            Some((at, mark)) => (&digits[..at], Some(mark), &digits[at + 1..]),
            None => (digits, None, ""),
        };
        let thousands = whole.chars().find(|letter| !letter.is_ascii_digit());
        let is_valid = thousands.is_none_or(|mark| is_grouped(whole, mark))
            && is_digits(fraction)
            && whole.len() + fraction.len() > 0;
        if !is_valid {
            return None;
        }
        let is_doubtful = fraction.len() == 3 && exponent.is_empty() && is_first_group(whole);
        let mut plain = String::with_capacity(text.len());
        plain.extend(text.starts_with('-').then_some('-'));
        plain.extend(whole.chars().filter(char::is_ascii_digit));
        plain.extend([if mark.is_some() { "." } else { "" }, fraction, exponent]);
        let (decimal, doubtful) = if is_doubtful { (None, mark) } else { (mark, None) };
        Some(Spelling { plain, decimal, thousands, doubtful, unit: unit.to_owned() })
    }
}

/// Splits after `e-3`. The `e` of `2eV` belongs to the unit.
fn split_exponent(text: &str) -> (&str, &str) {
    let signed = text.strip_prefix(['e', 'E']).unwrap_or_default();
    let digits = signed.strip_prefix(['+', '-']).unwrap_or(signed);
    match digits.bytes().take_while(u8::is_ascii_digit).count() {
        0 => ("", text),
        count => text.split_at(text.len() - digits.len() + count),
    }
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_first_group(text: &str) -> bool {
    (1..=3).contains(&text.len()) && is_digits(text) && !text.starts_with('0')
}

fn is_grouped(whole: &str, mark: char) -> bool {
    let mut groups = whole.split(mark);
    groups.next().is_some_and(is_first_group)
        && groups.all(|group| group.len() == 3 && is_digits(group))
}
