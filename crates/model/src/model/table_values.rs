//! Values for params from a table, in any of three shapes: a list of names, values and perhaps
//! units; one row under the names; or a column for each param that has one axis.

use std::collections::BTreeMap;
use std::sync::Arc;

use gcl_graph::DeclId;
use gcl_table::read::{Cell, CellReader, Reader, Rows, match_headers};

use super::cell_values::{read, shown_in};
use crate::render::source;
use crate::{Error, Leaf, Model, Override, Scalar, stack};

/// The headers of a list: of its values, of its units, and of its names.
const LIST: [&str; 8] =
    ["value", "unit", "units", "name", "parameter", "param", "variable", "input"];

struct Values<'a> {
    model: &'a Model,
    leaves: Vec<Leaf>,
    /// The name of each leaf, and then of each param with one axis.
    names: Vec<String>,
    /// For each param, the value of some of its leaves, and the unit of the first.
    given: BTreeMap<DeclId, (BTreeMap<usize, Scalar>, Option<String>)>,
    doubts: Vec<String>,
}

impl Model {
    /// The values in a table. Errors call it `name`.
    pub fn table_values(&self, name: &str, bytes: Arc<[u8]>) -> Result<Vec<Override>, Error> {
        let (graph, leaves) = (self.graph(), self.params()?);
        let mut names = Vec::from_iter(leaves.iter().map(|leaf| leaf.name.clone()));
        let traces = self.free_params().map(|id| &graph[id]);
        let traces = traces.filter(|decl| graph.types.axes(decl.ty).0.len() == 1);
        names.extend(traces.map(|decl| decl.qualified.clone()));
        let mut values =
            Values { model: self, leaves, names, given: BTreeMap::new(), doubts: Vec::new() };
        let overrides = stack::deep(|| values.read(bytes).and_then(|()| values.overrides()));
        let refuse = |cause| Error::Option(format!("cannot use `{name}`: {cause}"));
        let mut overrides = overrides.map_err(refuse)?;
        if let Some(first) = overrides.first_mut() {
            first.doubts = values.doubts;
        }
        Ok(overrides)
    }
}

impl Values<'_> {
    fn read(&mut self, bytes: Arc<[u8]>) -> Result<(), String> {
        let list = Reader::memory(bytes.clone(), &LIST.map(String::from), &[], None);
        let list = list.ok().filter(|_| !self.names.iter().any(|name| name == "value"));
        if let Some(mut reader) = list {
            let column = |headers: std::ops::Range<usize>| {
                reader
                    .columns()
                    .iter()
                    .position(|column| column.param.is_some_and(|at| headers.contains(&at)))
            };
            if let (Some(name), Some(value), unit) =
                (column(3..LIST.len()), column(0..1), column(1..3))
            {
                let chunks = all_rows(&mut reader)?;
                return each_row(&chunks).try_for_each(|(rows, row)| {
                    let text = |column| rows.cell(row, column).to_string();
                    let (unit, cell) = (unit.map(text).unwrap_or_default(), rows.cell(row, value));
                    self.listed(
                        text(name).trim(),
                        cell,
                        |leaf| leaf.cell_reader(|wanted| reader.cell_reader(value, wanted)),
                        unit.trim(),
                    )
                    .map_err(|cause| format!("row {}: {cause}", rows.line(row)))
                });
            }
        }
        let graph = self.model.graph();
        let others = Vec::from_iter(graph.outputs.iter().map(|&id| graph[id].name.clone()));
        let mut reader = Reader::memory(bytes, &self.names, &others, None)?;
        let chunks = all_rows(&mut reader)?;
        let count = each_row(&chunks).count();
        for (column, about) in reader.columns().iter().enumerate() {
            let Some(name) = about.param.map(|at| self.names[at].clone()) else { continue };
            let targets = self.targets(&name);
            if targets.len() != count {
                let advice =
                    if targets.len() == 1 { "; for a run of each row use --cases" } else { "" };
                return Err(format!(
                    "it has {count} rows, and `{name}` takes {}{advice}",
                    targets.len()
                ));
            }
            let mut cells =
                self.leaves[targets[0]].cell_reader(|wanted| reader.cell_reader(column, wanted));
            for (target, (rows, row)) in targets.into_iter().zip(each_row(&chunks)) {
                self.give(target, &mut cells, rows.cell(row, column)).map_err(|cause| {
                    format!("row {}, column `{}`: {cause}", rows.line(row), about.header)
                })?;
            }
        }
        Ok(())
    }

    /// Takes one row of a list. A row with neither a param nor a value is a heading.
    fn listed(
        &mut self,
        name: &str,
        cell: Cell<'_>,
        reader: impl FnOnce(&Leaf) -> CellReader,
        unit: &str,
    ) -> Result<(), String> {
        let names = &self.names[..self.leaves.len()];
        let found =
            match_headers(&[name.to_owned()], names, &[]).ok().and_then(|mut found| found.pop());
        let Some((Some(target), own_unit)) = found else {
            let near = gcl_syntax::nearest(name, names.iter().map(String::as_str));
            let hint =
                near.map_or(String::new(), |near| format!("; {}", gcl_syntax::did_you_mean(near)));
            return if cell == Cell::Empty {
                Ok(())
            } else {
                Err(format!("{name:?} is no param, or no single value of one{hint}"))
            };
        };
        if !own_unit.is_empty() && !unit.is_empty() && own_unit != unit {
            return Err(format!("{name:?} has a second unit, {unit:?}"));
        }
        let mut cells = reader(&self.leaves[target]);
        if let Some(unit) = [unit, &own_unit].into_iter().find(|unit| !unit.is_empty()) {
            cells = cells.in_unit(unit);
        }
        self.give(target, &mut cells, cell).map_err(|cause| format!("`{name}`: {cause}"))
    }

    /// The leaf with this name, or else the leaves of the param with it.
    fn targets(&self, name: &str) -> Vec<usize> {
        let leaves = || self.leaves.iter().enumerate();
        let own = leaves().find(|(_, leaf)| leaf.name == name).map(|(at, _)| vec![at]);
        own.unwrap_or_else(|| {
            leaves().filter(|(_, leaf)| *leaf.declaration == *name).map(|(at, _)| at).collect()
        })
    }

    fn give(
        &mut self,
        target: usize,
        reader: &mut CellReader,
        cell: Cell<'_>,
    ) -> Result<(), String> {
        let leaf = &self.leaves[target];
        if leaf.kind != crate::LeafKind::Quantity {
            reader.check_header(&|_| Err(String::new()))?;
        }
        let (value, unit) = read(self.model, leaf, reader, cell, &mut self.doubts)?;
        let (values, _) = self.given.entry(leaf.place.decl).or_insert((BTreeMap::new(), unit));
        values.insert(target, value).map_or(Ok(()), |_| Err("it is given twice".to_owned()))
    }

    /// Each param that has a value in the table, with its default for the rest of it.
    fn overrides(&self) -> Result<Vec<Override>, String> {
        let graph = self.model.graph();
        let params = Vec::from_iter(self.given.keys().copied());
        let lists = self.model.param_leaves(&params).map_err(|error| error.message())?;
        let value = |(&param, list): (&DeclId, crate::leaf::LeafList)| {
            let (values, unit) = &self.given[&param];
            let decl = &graph[param];
            let is_whole = values.len() == list.leaves.len();
            let mut words =
                (list.default_words().or(is_whole.then(|| vec![0; list.words as usize])))
                    .ok_or_else(|| {
                        format!("`{}` has no default, so all of it is needed", decl.qualified)
                    })?;
            for (&target, &value) in values {
                self.leaves[target].write(&mut words, value);
            }
            // A field that the default lacks would otherwise be taken for zero.
            let is_given = |leaf: &Leaf| {
                values.keys().any(|&target: &usize| self.leaves[target].name == leaf.name)
            };
            let is_lacking = |leaf: &&Leaf| {
                !is_whole
                    && leaf.default.is_none()
                    && leaf.read(&words).is_some()
                    && !is_given(leaf)
            };
            if let Some(leaf) = list.leaves.iter().find(is_lacking) {
                return Err(format!("`{}` needs a value too", leaf.name));
            }
            let is_uniform = matches!(
                graph.types[graph.types.element(decl.ty)],
                gcl_graph::types::Type::Scalar(_)
            );
            let text = source::by_position(&graph.types, decl.ty, &words);
            Ok(Override::new(&decl.qualified, shown_in(unit.clone().filter(|_| is_uniform), text)))
        };
        params.iter().zip(lists).map(value).collect()
    }
}

fn all_rows(reader: &mut Reader) -> Result<Vec<Rows>, String> {
    let mut chunks = Vec::new();
    while let Some(chunk) = reader.next_chunk(usize::MAX)? {
        let rows = chunk.parse();
        if let Some((row, problem)) =
            (0..rows.len()).find_map(|row| Some((row, rows.problem(row)?)))
        {
            return Err(format!("row {}: {problem}", rows.line(row)));
        }
        chunks.push(rows);
    }
    Ok(chunks)
}

fn each_row(chunks: &[Rows]) -> impl Iterator<Item = (&Rows, usize)> {
    chunks.iter().flat_map(|rows| (0..rows.len()).map(move |row| (rows, row)))
}
