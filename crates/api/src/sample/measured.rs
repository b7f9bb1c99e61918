//! Measured data for an `empirical` law: one column of a CSV file.
//!
//! No cell is skipped or guessed. A quantity needs a unit, in its cell or in the header as `x [mm]`
//! or `x (mm)`, and the unit is read by the checker, so it means what it means in the model.

use std::path::Path;
use std::{fs, io};

use gcl_check::graph::Graph;
use gcl_check::laws::Variation;
use gcl_check::types::Type;
use gcl_lower::Request;
use rustc_hash::FxHashMap;

use crate::compare::Trace;
use crate::decode::Names;
use crate::{Error, Model};

const MAX_BYTES: u64 = 1 << 30;
/// The most different units in one column. Each takes a check of the model.
const MAX_UNITS: usize = 16;

/// The word of each cell of `column`, as a value for the law `model.graph().variations[law]`.
/// The error is a message.
pub(super) fn read(
    model: &Model,
    law: usize,
    path: &Path,
    column: &str,
) -> Result<Vec<u64>, String> {
    let file = path.display();
    let text = text_of(path).map_err(|error| format!("cannot read `{file}`: {error}"))?;
    cells(model, law, &text, column).map_err(|problem| format!("`{file}`: {problem}"))
}

fn text_of(path: &Path) -> io::Result<String> {
    let metadata = fs::metadata(path)?;
    if !metadata.is_file() || metadata.len() > MAX_BYTES {
        return Err(io::Error::other("it must be a regular file of at most 1 GiB"));
    }
    crate::encoding::decode(&fs::read(path)?)
}

fn cells(model: &Model, law: usize, text: &str, column: &str) -> Result<Vec<u64>, String> {
    let first_line = text.lines().next().unwrap_or_default();
    let delimiter = [b',', b'\t', b';'].into_iter().find(|it| first_line.as_bytes().contains(it));
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter.unwrap_or(b','))
        .trim(csv::Trim::All)
        .flexible(true)
        .from_reader(text.as_bytes());
    let headers = reader.headers().map_err(|error| error.to_string())?.clone();
    let mut matches =
        headers.iter().enumerate().filter(|it| [it.1, split(it.1).0].contains(&column));
    let Some((position, header)) = matches.next() else {
        let known: Vec<_> =
            headers.iter().take(20).map(|it| format!("{:?}", split(it).0)).collect();
        return Err(format!("there is no column {column:?}; the header has {}", known.join(", ")));
    };
    if matches.next().is_some() {
        return Err(format!("several columns are named {column:?}"));
    }
    let mut cells = Cells::new(model, law, split(header).1);
    let mut words = Vec::new();
    for record in reader.records() {
        let record = record.map_err(|error| error.to_string())?;
        let word = if record.len() == headers.len() {
            cells.word(&record[position])
        } else {
            Err(format!("it has {} cells, but the header has {}", record.len(), headers.len()))
        };
        words.push(word.map_err(|problem| {
            // The reader's position is the end of the row before, ahead of any line breaks.
            let (before, rest) =
                text.split_at(record.position().map_or(0, |it| it.byte() as usize));
            let start = before.len() + rest.len() - rest.trim_start_matches(['\r', '\n']).len();
            format!("row {}: {problem}", text[..start].matches('\n').count() + 1)
        })?);
    }
    if words.is_empty() { Err("there are no rows below the header".to_owned()) } else { Ok(words) }
}

/// The name and the unit in a header.
fn split(header: &str) -> (&str, &str) {
    let within = |(open, close)| header.strip_suffix(close)?.split_once(open);
    let (name, unit) =
        [('[', ']'), ('(', ')')].into_iter().find_map(within).unwrap_or((header, ""));
    (name.trim(), unit.trim())
}

/// Reads the cells of one column.
struct Cells<'a> {
    model: &'a Model,
    law: usize,
    ty: Type,
    header_unit: &'a str,
    scales: FxHashMap<String, f64>,
    labels: FxHashMap<String, u64>,
}

impl<'a> Cells<'a> {
    fn new(model: &'a Model, law: usize, header_unit: &'a str) -> Self {
        let Graph { types, variations, .. } = model.graph();
        let ty = types[variations[law].element];
        let labels = match ty {
            Type::Key(index) => types[index].keys(),
            Type::Union(union) => Names::new(types).constructors(union),
            _ => Vec::new(),
        };
        let labels = labels.into_iter().zip(0..).collect();
        Cells { model, law, ty, header_unit, scales: FxHashMap::default(), labels }
    }

    fn word(&mut self, cell: &str) -> Result<u64, String> {
        let not = |what| format!("{cell:?} is not {what}");
        match self.ty {
            _ if cell.is_empty() => Err("the cell is empty".to_owned()),
            Type::Scalar(_) => {
                let (number, unit) = number_and_unit(cell).ok_or_else(|| not("a number"))?;
                let si =
                    number * self.scale(if unit.is_empty() { self.header_unit } else { unit })?;
                if si.is_finite() { Ok(si.to_bits()) } else { Err(not("finite in SI units")) }
            }
            _ if !self.header_unit.is_empty() => Err("only a quantity takes a unit".to_owned()),
            Type::Int => cell.parse::<i64>().map(|int| int as u64).map_err(|_| not("an Int")),
            Type::Bool => match cell.to_ascii_lowercase().as_str() {
                "false" | "0" => Ok(0),
                "true" | "1" => Ok(1),
                _ => Err(not("`true` or `false`")),
            },
            _ => {
                let label = cell.rsplit('.').next().unwrap_or(cell);
                self.labels.get(label).copied().ok_or_else(|| not("a label of the param's type"))
            }
        }
    }

    /// One `unit` in SI, if that has the dimension that the law draws.
    fn scale(&mut self, unit: &str) -> Result<f64, String> {
        if let Some(&scale) = self.scales.get(unit) {
            return Ok(scale);
        } else if self.scales.len() == MAX_UNITS {
            return Err(format!("the column has more than {MAX_UNITS} different units"));
        }
        let unknown = |error: Error| match error.diagnostics().first() {
            Some(first) => format!("cannot read the unit {unit:?}: {}", first.message),
            None => error.to_string(),
        };
        let model = self.model.with_unit(unit).map_err(unknown)?;
        let graph = model.graph();
        let (one, &Variation { element, .. }) = (graph.extras[0], &graph.variations[self.law]);
        let [found, wanted] = [graph[one].ty, element].map(|ty| graph.types.name(ty));
        if graph[one].ty != element {
            return Err(match unit {
                "" => {
                    format!("{wanted} needs a unit, in the cell or in the header as `name [unit]`")
                }
                _ => format!("{unit:?} is a unit of {found}, not of {wanted}"),
            });
        }
        let lowered = model.lower(&Request { outputs: vec![one], ..Request::default() });
        let lowered = lowered.map_err(unknown)?;
        let trace = Trace::interpret(&lowered.program, &[]);
        if !trace.failures.is_empty() {
            return Err(format!("the unit {unit:?} has no value"));
        }
        let scale = f64::from_bits(lowered.outputs[0].words(&trace.outputs)[0]);
        self.scales.insert(unit.to_owned(), scale);
        Ok(scale)
    }
}

/// Splits `2.5 mm`, `2.5mm` or `2.5e3`.
fn number_and_unit(cell: &str) -> Option<(f64, &str)> {
    let end = cell.find(|letter| !matches!(letter, '0'..='9' | '.' | '+' | '-' | 'e' | 'E'));
    // The `e` of `2eV` belongs to the unit.
    let number = cell[..end.unwrap_or(cell.len())].trim_end_matches(['e', 'E']);
    let unit = cell[number.len()..].trim_start();
    let is_unit =
        unit.is_empty() || unit.starts_with(char::is_alphabetic) || unit.starts_with("1/");
    Some((number.parse().ok()?, unit)).filter(|_| is_unit)
}
