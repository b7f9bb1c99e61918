//! Measured data for an `empirical` law: one column of a table.
//!
//! No cell is skipped or guessed. A quantity needs a unit, in its cell or in the header as `x [mm]`
//! or `x (mm)`, and the unit is read by the checker, so it means what it means in the model.

use std::path::{Path, PathBuf};
use std::{fs, io};

use gcl_graph::Graph;
use gcl_graph::laws::Variation;
use gcl_graph::types::Type;

use crate::Model;
use crate::params::unreadable_unit;
use crate::value::decode::Names;
use gcl_table::read::{Parsed, Reader, Wanted, split_unit};

const MAX_BYTES: u64 = 1 << 30;
/// A compressed file may hold far more rows than bytes.
const MAX_ROWS: usize = 1 << 27;
const CHUNK_ROWS: usize = 4096;

/// A column of a data file.
pub struct DataColumn<'a> {
    pub path: PathBuf,
    /// The path as the law writes it.
    pub file: &'a str,
    pub column: &'a str,
    /// Whether the law is in the model's text.
    pub is_own: bool,
}

/// The word of each cell of `source`, as a value for the law `model.graph().variations[law]`.
/// The error is a message.
pub(super) fn read(model: &Model, law: usize, source: &DataColumn<'_>) -> Result<Vec<u64>, String> {
    let names = [source.column.to_owned()];
    let (path, reader) = match model.snapshot().data.get(&source.path) {
        Some(bytes) => (source.path.clone(), Reader::memory(bytes.clone(), &names, &[], None)),
        None => {
            let path = on_disk(model, source)?;
            let reader = Reader::open(&path, &names, &[], None);
            (path, reader)
        }
    };
    (reader.and_then(|reader| words(model, law, reader)))
        .map_err(|problem| format!("`{}`: {problem}", path.display()))
}

/// The bytes of the file, if the model may and can read it.
pub fn read_data(model: &Model, source: &DataColumn<'_>) -> Option<Vec<u8>> {
    fs::read(on_disk(model, source).ok()?).ok()
}

fn on_disk(model: &Model, source: &DataColumn<'_>) -> Result<PathBuf, String> {
    // A model may come from anyone, so its own laws stay within its project.
    let path = match source.is_own {
        true => (model.snapshot().data_file(&source.path))
            .map_err(|error| format!("cannot read `{}`: {error}", source.file))?,
        false => source.path.clone(),
    };
    check_size(&path).map_err(|error| format!("cannot read `{}`: {error}", path.display()))?;
    Ok(path)
}

fn check_size(path: &Path) -> io::Result<()> {
    let metadata = fs::metadata(path)?;
    if !metadata.is_file() || metadata.len() > MAX_BYTES {
        return Err(io::Error::other("it must be a regular file of at most 1 GiB"));
    }
    Ok(())
}

fn words(model: &Model, law: usize, mut reader: Reader) -> Result<Vec<u64>, String> {
    let column = reader.columns().iter().position(|column| column.param.is_some());
    let column = column.expect("a table has a column for some param");
    let wanted = wanted(model.graph(), law);
    // The column's name may be the whole header, unit and all.
    let unit = match (&wanted, &reader.columns()[column]) {
        (Wanted::Quantity, column) => split_unit(&column.header).1,
        (_, column) => &column.unit,
    };
    let mut cells = reader.cell_reader(column, wanted.clone()).in_unit(unit);
    let resolve = |unit: &str| scale(model, law, unit);
    cells.check_header(&resolve)?;
    let mut words = Vec::new();
    while let Some(chunk) = reader.next_chunk(CHUNK_ROWS)? {
        let rows = chunk.parse();
        if words.len() + rows.len() > MAX_ROWS {
            return Err(format!("it has more than {MAX_ROWS} rows"));
        }
        for row in 0..rows.len() {
            let parsed = match rows.problem(row) {
                Some(problem) => Err(problem.to_owned()),
                None => cells.read(rows.cell(row, column), &resolve),
            };
            words.push(
                match parsed.map_err(|cause| format!("row {}: {cause}", rows.line(row)))? {
                    Parsed::Float(float) => float.to_bits(),
                    Parsed::Int(int) => int as u64,
                    Parsed::Bool(bool) => bool.into(),
                    Parsed::Label(label) => label.into(),
                    Parsed::Datetime(_) => unreachable!("no datetime is wanted"),
                },
            );
        }
    }
    if words.is_empty() { Err("there are no rows below the header".to_owned()) } else { Ok(words) }
}

fn wanted(Graph { types, variations, .. }: &Graph, law: usize) -> Wanted {
    match types[variations[law].element] {
        Type::Scalar(_) => Wanted::Quantity,
        Type::Int => Wanted::Int,
        Type::Bool => Wanted::Bool,
        Type::Key(index) => Wanted::Label(types[index].keys()),
        Type::Union(union) => Wanted::Label(Names::new(types).constructors(union)),
        _ => Wanted::Label(Vec::new()),
    }
}

/// One `unit` in SI, if that has the dimension that the law draws.
fn scale(model: &Model, law: usize, unit: &str) -> Result<f64, String> {
    let model = model.with_unit(unit).map_err(|error| unreadable_unit(unit, &error))?;
    let graph = model.graph();
    let (one, &Variation { element, .. }) = (graph.extras[0], &graph.variations[law]);
    let [found, wanted] = [graph[one].ty, element].map(|ty| graph.types.name(ty));
    if graph[one].ty != element {
        return Err(match unit {
            "" => format!("{wanted} needs a unit, in the cell or in the header as `name [unit]`"),
            _ => format!("{unit:?} is a unit of {found}, not of {wanted}"),
        });
    }
    model.unit_size(unit)
}
