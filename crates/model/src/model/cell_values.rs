//! Values for params that are written as the cells of a table are: `300 km`, `3.0` for an Int, a bare
//! label, a date, or a JSON array.
//!
//! An override is read as an expression first. Only one that fails as such is read here, by the type
//! of its param, and replaced by source text for the same value.

use std::cell::RefCell;
use std::ops::Range;

use gcl_graph::DeclId;
use gcl_graph::types::{Type, TypeId};
use gcl_syntax::{FileId, ast, parse_expr};
use gcl_table::read::{Cell, CellReader};
use rustc_hash::FxHashMap;
use serde_json::value::RawValue;

use crate::leaf::Path;
use crate::render::source;
use crate::{Error, Leaf, Model, Scalar};

/// Turns the cells for one param into source text.
pub(super) struct Respeller<'a> {
    model: &'a Model,
    param: DeclId,
    /// The first leaf with each name once its keys are left out, and the reader of its cells.
    leaves: FxHashMap<String, (Leaf, CellReader)>,
    /// What the user should know of how the cells were read.
    pub doubts: Vec<String>,
}

/// The source text for a cell, and the unit that it was written in.
type Spelt = (String, Option<String>);

impl<'a> Respeller<'a> {
    /// `None` if `name` is no param of `model`.
    pub fn new(model: &'a Model, name: &str) -> Option<Self> {
        model.require_indexes().ok()?;
        let (param, path) = model.find_params(&[&name.replace("::", ".")]).ok()?.pop()?;
        let mut leaves = FxHashMap::default();
        for leaf in model.param_leaves(&[param]).ok()?.pop()?.leaves {
            let shape = Path::without_keys(leaf.name.strip_prefix(path.as_str())?);
            leaves.entry(shape).or_insert_with(|| {
                let reader = leaf.cell_reader(CellReader::of_option);
                (leaf, reader)
            });
        }
        let is_whole = path.as_str() == model.graph()[param].qualified;
        is_whole.then_some(Respeller { model, param, leaves, doubts: Vec::new() })
    }

    /// `text` with its cells respelt. What is no cell stays, for the checker to explain.
    pub fn value(&mut self, text: &str) -> Result<String, Error> {
        let (graph, mut edits) = (self.model.graph(), Vec::new());
        let ty = graph[self.param].ty;
        let read = match parse_expr(FileId::default(), text) {
            Ok(expr) => self.expr(&expr, text, ty, "", &mut edits),
            Err(_) => match self.cell(text, ty, "") {
                Err(_) if !is_like_cell(text) => Ok(()),
                spelt => spelt.map(|spelt| edits.push((0..text.len(), spelt))),
            },
        };
        let name = &graph[self.param].qualified;
        read.map_err(|cause| {
            Error::Option(format!("cannot read the value for `{name}`: {cause}"))
        })?;
        let (mut respelt, mut end) = (String::new(), 0);
        for (range, spelt) in edits {
            respelt.extend([&text[end..range.start], &spelt]);
            end = range.end;
        }
        Ok(respelt + &text[end..])
    }

    /// Follows maps and constructors down to their cells. `shape` names the part that has type `ty`.
    fn expr(
        &mut self,
        expr: &ast::Expr,
        text: &str,
        ty: TypeId,
        shape: &str,
        edits: &mut Vec<(Range<usize>, String)>,
    ) -> Result<(), String> {
        let types = &self.model.graph().types;
        match (&expr.kind, types[ty]) {
            (ast::ExprKind::Map(entries), _) => entries.iter().try_for_each(|entry| {
                let item = |ty, _| if let Type::Indexed(_, item) = types[ty] { item } else { ty };
                self.expr(&entry.value, text, entry.keys.iter().fold(ty, item), shape, edits)
            }),
            (ast::ExprKind::Call(call), Type::Union(union)) => {
                let name = call.callee.segments.last().map_or("", |last| &last.name);
                let constructor = types[union].constructors.iter().find(|known| known.name == name);
                call.args.iter().try_for_each(|arg| {
                    let mut fields = constructor.iter().flat_map(|known| &known.fields);
                    let is_named =
                        |field: &str| arg.name.as_ref().is_some_and(|own| own.name == field);
                    let Some(field) = fields.find(|field| is_named(&field.name)) else {
                        return Ok(());
                    };
                    let shared = format!("{shape}.{name}.{}", field.name);
                    let is_shared = self.leaves.keys().any(|known| Path::new(&shared).holds(known));
                    let shape = if is_shared { shared } else { format!("{shape}.{}", field.name) };
                    self.expr(&arg.value, text, field.ty, &shape, edits)
                })
            }
            (kind, _) => {
                let cell = if let ast::ExprKind::Str(cell) = kind {
                    cell
                } else {
                    &text[expr.span.range()]
                };
                match self.cell(cell, ty, shape) {
                    Err(_) if !matches!(kind, ast::ExprKind::Str(_) | ast::ExprKind::List(_)) => {
                        Ok(())
                    }
                    spelt => spelt.map(|spelt| edits.push((expr.span.range(), spelt))),
                }
            }
        }
    }

    /// One cell, or for a type with axes an array of them, which one unit may follow.
    fn cell(&mut self, text: &str, ty: TypeId, shape: &str) -> Result<String, String> {
        let types = &self.model.graph().types;
        let axes = types.axes(ty).0;
        if axes.is_empty() {
            if text.starts_with('[') {
                return Err(format!("it takes one {}, not an array", types.name(ty)));
            }
            let spelt = self.element(Cell::Text(text), ty, shape)?;
            return Ok(self.join(ty, vec![spelt]));
        }
        let wanted = || {
            format!(
                "it takes {}; write a JSON array such as [1, 2, 3], with a unit after it or in each string",
                types.name(ty)
            )
        };
        let (array, unit) = text.rfind(']').map(|end| text.split_at(end + 1)).ok_or_else(wanted)?;
        let mut level: Vec<&RawValue> = vec![serde_json::from_str(array).map_err(|_| wanted())?];
        for &axis in &axes {
            let (name, size) = (types.index_name(axis), types[axis].size as usize);
            let row = |json: &'_ RawValue| {
                serde_json::from_str::<Vec<&RawValue>>(json.get()).map(|items| items.len()).ok()
            };
            if let Some(found) =
                level.iter().map(|json| row(json)).find(|&found| found != Some(size))
            {
                let found = found.map_or("a single value".to_owned(), |count| count.to_string());
                return Err(format!("`{name}` needs an array of {size} entries, not {found}"));
            }
            level = level
                .iter()
                .flat_map(|json| serde_json::from_str::<Vec<_>>(json.get()).unwrap_or_default())
                .collect();
        }
        let item = |(position, json): (usize, &&RawValue)| {
            let cell = serde_json::from_str(json.get()).unwrap_or_else(|_| json.get().to_owned());
            // JSON has one decimal mark, so its numbers are never in doubt.
            self.element(Cell::Text(&format!("{cell}{unit}")), types.element(ty), shape)
                .map_err(|cause| format!("entry {}: {cause}", position + 1))
        };
        let items = level.iter().enumerate().map(item).collect::<Result<_, _>>()?;
        Ok(self.join(ty, items))
    }

    /// One value without axes.
    fn element(&mut self, cell: Cell<'_>, ty: TypeId, shape: &str) -> Result<Spelt, String> {
        let (model, types) = (self.model, &self.model.graph().types);
        let no_cell = || format!("{} cannot be written as one cell", types.name(ty));
        let (leaf, reader) = self.leaves.get_mut(shape).ok_or_else(no_cell)?;
        let (value, unit) = read(model, leaf, reader, cell, &mut self.doubts)?;
        let text = match (types[ty], value) {
            (Type::Union(union), Scalar::Label(tag)) => {
                types[union].constructors[tag as usize].name.clone()
            }
            _ => source::value(types, ty, &<[u64; 2]>::from(value.words())),
        };
        Ok((text, unit))
    }

    /// The value of type `ty` with these elements, shown in the unit of the first.
    fn join(&self, ty: TypeId, items: Vec<Spelt>) -> String {
        let unit = items.first().and_then(|(_, unit)| unit.clone());
        let items = Vec::from_iter(items.into_iter().map(|(text, _)| text));
        shown_in(unit, source::indexed(&self.model.graph().types, ty, &items))
    }
}

pub(super) fn shown_in(unit: Option<String>, text: String) -> String {
    match unit {
        Some(unit) => format!("({text}) -> {unit}"),
        None => text,
    }
}

/// The value of a cell, and the unit to show it in if `reader` meets that for the first time.
pub(super) fn read(
    model: &Model,
    leaf: &Leaf,
    reader: &mut CellReader,
    cell: Cell<'_>,
    doubts: &mut Vec<String>,
) -> Result<(Scalar, Option<String>), String> {
    let unit = RefCell::new(None);
    let resolve = |name: &str| {
        let conversion = model.cell_unit(leaf, name)?;
        // A unit is shown only as the model would read it by itself.
        let is_shown = !name.is_empty() && model.unit_conversion(leaf, name) == Ok(conversion);
        unit.replace(is_shown.then(|| name.to_owned()));
        Ok(conversion)
    };
    let value = Scalar::from_cell(reader.read(cell, &resolve)?);
    doubts.extend(leaf.doubt(reader).filter(|doubt| !doubts.contains(doubt)));
    Ok((value, unit.into_inner()))
}

/// Whether a text that is no expression was more likely meant as a cell than as one.
fn is_like_cell(text: &str) -> bool {
    text.starts_with('[')
        || text
            .trim_start_matches(['-', '+', '.'])
            .starts_with(|first: char| first.is_ascii_digit())
            && !text.contains(['@', '+', '{', ';'])
}
