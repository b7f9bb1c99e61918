//! Matches the headers of a table with the names of params.
//!
//! Letter case, spaces, hyphens and underscores do not matter unless they tell two params apart. A
//! header that only comes close to a param without a column is an error: to carry it through would
//! leave that param at its default without a word.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{listing, narrow, quoted, trim, units};
use crate::Error;

/// Usual names of columns that are not inputs. They are never taken for a slip of the pen.
const BOOKKEEPING: [&str; 12] = [
    "case", "comment", "date", "error", "index", "label", "name", "note", "notes", "row", "run",
    "sample",
];
/// The most pairs of names that are compared letter by letter.
const MAX_COMPARISONS: usize = 1_000_000;

/// A column of a table.
#[derive(Clone, Debug)]
pub struct Column {
    /// As written, or `column 3` if that is empty.
    pub header: String,
    /// The header without its unit.
    pub name: String,
    /// As written; empty if there is none.
    pub unit: String,
    /// The position of the param that it names.
    pub param: Option<usize>,
}

pub(super) struct Names<'a> {
    params: &'a [String],
    exact: FxHashMap<&'a str, usize>,
    loose: FxHashMap<String, Vec<usize>>,
    others: FxHashSet<&'a str>,
    /// Whether every word names a column that is wanted.
    is_any: bool,
}

impl<'a> Names<'a> {
    pub fn new(params: &'a [String], others: &'a [String]) -> Names<'a> {
        let mut by_spelling = FxHashMap::<_, Vec<_>>::default();
        for (position, param) in params.iter().enumerate() {
            by_spelling.entry(loose(param)).or_default().push(position);
        }
        let exact = params.iter().map(String::as_str).zip(0..).collect();
        let others = others.iter().map(String::as_str).collect();
        Names { params, exact, loose: by_spelling, others, is_any: false }
    }

    /// For a table whose headers are unknown.
    pub fn any() -> Names<'static> {
        Names { is_any: true, ..Names::new(&[], &[]) }
    }

    /// The first of the params that the header of this `column` may stand for.
    pub fn param(&self, header: &str, column: usize) -> Option<usize> {
        let any = (self.is_any && header.starts_with(char::is_alphabetic)).then_some(column);
        any.or_else(|| self.lookup(header).2.first().copied())
    }

    pub fn params(&self) -> &[String] {
        self.params
    }

    /// The name and unit in a header, and the params that it may stand for.
    fn lookup<'h>(&self, header: &'h str) -> (&'h str, &'h str, &[usize]) {
        // The brackets of `mass[Dry]` hold a label, so the whole header is tried first.
        let readings = [(header, ""), split_unit(header)];
        let exact = readings.into_iter().find_map(|(name, unit)| match self.exact.get(name) {
            Some(param) => Some((name, unit, std::slice::from_ref(param))),
            None => self.others.contains(name).then_some((name, unit, &[][..])),
        });
        let alike = |(name, unit)| Some((name, unit, &self.loose.get(&loose(name))?[..]));
        let (name, unit) = readings[1];
        let mut readings = readings.into_iter().chain(unit_after_comma(name, unit));
        exact.or_else(|| readings.find_map(alike)).unwrap_or((name, unit, &[]))
    }

    pub fn columns(&self, headers: &[String]) -> Result<Vec<Column>, String> {
        let written: FxHashSet<_> =
            headers.iter().map(|header| split_unit(trim(header)).0).collect();
        let mut columns = Vec::<Column>::new();
        let mut taken = FxHashMap::default();
        for (position, header) in headers.iter().enumerate() {
            let header = trim(header);
            let (name, unit, params) = self.lookup(header);
            let param = match *params {
                [] => self.is_any.then_some(position),
                // Beside `T`, the symbol `t` is another quantity.
                [param] if self.is_other_symbol(name, param, &written) => None,
                [param] => Some(param),
                [first, second, ..] => {
                    let (first, second) = (&self.params[first], &self.params[second]);
                    return Err(format!(
                        "{} could be `{first}` or `{second}`; spell it exactly",
                        place(position, header)
                    ));
                }
            };
            if let Some(param) = param
                && let Some(first) = taken.insert(param, position)
            {
                return Err(format!(
                    "{} and {} both name `{}`",
                    place(first, &columns[first].header),
                    place(position, header),
                    self.params[param]
                ));
            }
            let named = |text: &str| match text {
                "" => format!("column {}", position + 1),
                _ => text.to_owned(),
            };
            columns.push(Column {
                header: named(header),
                name: named(name),
                unit: unit.into(),
                param,
            });
        }
        self.refuse_near_misses(&columns, &taken)?;
        if taken.is_empty() { Err(self.none_in(headers)) } else { Ok(columns) }
    }

    fn is_other_symbol(&self, name: &str, param: usize, written: &FxHashSet<&str>) -> bool {
        let param = self.params[param].as_str();
        name != param && param.chars().count() <= 2 && written.contains(param)
    }

    fn refuse_near_misses(
        &self,
        columns: &[Column],
        taken: &FxHashMap<usize, usize>,
    ) -> Result<(), String> {
        let is_unknown = |(_, column): &(usize, &Column)| {
            column.param.is_none()
                && !self.others.contains(&*column.name)
                && !BOOKKEEPING.contains(&&*loose(&column.name))
        };
        let free = self.params.iter().enumerate().filter(|param| !taken.contains_key(&param.0));
        let free: Vec<_> = free.map(|(_, param)| (param, loose(param))).collect();
        let unknown: Vec<_> = columns.iter().enumerate().filter(is_unknown).collect();
        if unknown.len() * free.len() > MAX_COMPARISONS {
            return Err(format!(
                "{} columns name no param, too many to check against the {} params without a \
                 column; leave some out",
                unknown.len(),
                free.len()
            ));
        }
        for (position, column) in unknown {
            let spellings = [loose(&column.header), loose(&column.name)];
            let near = free.iter().filter_map(|(param, spelt)| {
                let distances = spellings.iter().filter_map(|spelling| distance(spelling, spelt));
                let with_unit = has_bare_unit(&column.header, spelt).then_some(0);
                Some((distances.chain(with_unit).min()?, param))
            });
            if let Some((_, param)) = near.min_by_key(|found| found.0) {
                return Err(format!(
                    "{} is close to `{param}`; write `{param}` or `{param} [unit]` if you mean \
                     that, or else rename the column",
                    place(position, &column.header)
                ));
            }
        }
        Ok(())
    }

    /// The message for a table without a column for any param.
    pub fn none_in(&self, headers: &[String]) -> String {
        let list = |names: &[String], show: fn(&str) -> String| {
            listing(names.iter().map(|name| show(name)), 12)
        };
        let wanted = match self.params {
            [] if self.is_any => return "there is no header".to_owned(),
            [] => return "there is no param for a column to name".to_owned(),
            [param] => format!("`{param}`"),
            params => format!("any of {}", list(params, |name| format!("`{name}`"))),
        };
        match headers {
            [] => format!("there is no header that names {wanted}"),
            _ => format!("no column names {wanted}; the header has {}", list(headers, quoted)),
        }
    }
}

/// The name and the unit in `mass [kg]` or `heat (J/(kg K))`.
pub fn split_unit(header: &str) -> (&str, &str) {
    let Some((end, last)) = header.char_indices().next_back() else { return (header, "") };
    let (open, close) = match narrow(last) {
        ']' => ('[', ']'),
        ')' => ('(', ')'),
        _ => return (header, ""),
    };
    let mut depth = 0;
    for (start, letter) in header.char_indices().rev() {
        depth += i32::from(narrow(letter) == close) - i32::from(narrow(letter) == open);
        if depth == 0 {
            return (trim(&header[..start]), trim(&header[start + letter.len_utf8()..end]));
        }
    }
    (header, "")
}

/// The name and the unit in `Temp, °F`, which a logger follows with `(LGR S/N: 20)`.
fn unit_after_comma<'h>(header: &'h str, remark: &str) -> Option<(&'h str, &'h str)> {
    let (name, unit) = header.rsplit_once(", ")?;
    let is_unit = units::is_familiar(unit) || unit.starts_with('°');
    (is_unit && (remark.is_empty() || remark.contains(':'))).then_some((name, unit))
}

fn place(position: usize, header: &str) -> String {
    format!("column {} ({})", position + 1, quoted(header))
}

fn is_filler(letter: char) -> bool {
    matches!(letter, ' ' | '_' | '-' | '\u{AD}' | '\u{200B}')
}

/// The spelling that all forms of a name share.
pub(super) fn loose(name: &str) -> String {
    name.chars()
        .map(narrow)
        .filter(|&letter| !is_filler(letter))
        .flat_map(char::to_lowercase)
        .collect()
}

/// How far a header is from a param's name, if it is close. Both are in their loose spelling.
fn distance(header: &str, param: &str) -> Option<usize> {
    let whole = |name: &'_ str| name.split(['[', '.']).next().unwrap_or_default().len();
    let is_part = param.strip_prefix(header).is_some_and(|rest| rest.starts_with(['[', '.']))
        || param.strip_suffix(header).is_some_and(|rest| rest.ends_with('.'));
    let is_same_whole = header[..whole(header)] == param[..whole(param)];
    let letters = |name: &'_ str| name.replace(|letter: char| !letter.is_alphanumeric(), "");
    let allowed = match param.len().max(header.len()) {
        0..3 => 0,
        3..8 => 1,
        _ => 2,
    };
    if header.len().abs_diff(param.len()) <= allowed && param.len() >= 3 {
        let distance = strsim::osa_distance(header, param);
        if distance <= allowed {
            return Some(distance);
        }
    }
    (is_part || is_same_whole || letters(header) == letters(param)).then_some(3)
}

/// Whether a header is a param's name with a unit outside brackets: `mass_kg`, `mass in kg`.
fn has_bare_unit(header: &str, param: &str) -> bool {
    let breaks =
        header.char_indices().take(2 * param.len() + 1).filter(|pair| !pair.1.is_alphanumeric());
    breaks.map(|(at, _)| header.split_at(at)).any(|(name, rest)| {
        name.len() >= param.len() && loose(name) == param && {
            let rest = rest.trim_start_matches([' ', '_', '-', ',', '/', ':']);
            let rest = rest.strip_prefix("in ").or(rest.strip_prefix("in_")).unwrap_or(rest);
            rest.starts_with(['[', '(', '{', '<']) || units::is_familiar(rest)
        }
    })
}

/// For each header, the position among `params` of the one that it names, and its unit. A header
/// among `others` is known to mean something else, however close it is to a param's name.
pub fn match_headers(
    headers: &[String],
    params: &[String],
    others: &[String],
) -> Result<Vec<(Option<usize>, String)>, Error> {
    let columns = Names::new(params, others).columns(headers).map_err(Error::Option)?;
    Ok(columns.into_iter().map(|column| (column.param, column.unit)).collect())
}
