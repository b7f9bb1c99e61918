//! The Vega-Lite form of one plot, figure or layer. An error is the reason to leave it out.

use gcl_graph::dim::DimId;
use gcl_graph::plots::{Channel, Content, Form, Plot, Property, Single};
use gcl_graph::types::Type;
use gcl_graph::{DeclId, Graph};
use rustc_hash::FxHashMap;
use serde_json::{Map, Value as Json, json};

use super::data::{self, Column};
use crate::{Failure, Value};

const SCHEMA: &str = "https://vega.github.io/schema/vega-lite/v5.json";

type Object = Map<String, Json>;

pub(super) struct Writer<'a> {
    pub graph: &'a Graph,
    /// Of every channel and property.
    pub values: FxHashMap<DeclId, Result<Value, Failure>>,
}

impl Writer<'_> {
    /// `finished` holds those members of a figure or a layer that were not left out.
    pub fn spec(&self, plot: &Plot, finished: &FxHashMap<DeclId, Json>) -> Result<Json, String> {
        let mut spec = self.properties(&plot.properties)?;
        match &plot.form {
            Form::Single(single) => self.add_single(single, &mut spec)?,
            Form::Figure(members) => {
                let members = members.iter().filter_map(|id| finished.get(id)).cloned();
                spec.insert("hconcat".into(), members.collect());
            }
            Form::Layer(members) => {
                let members = members.iter().filter_map(|id| finished.get(id));
                let layer = |member: &Json| {
                    Json::from_iter(
                        ["data", "encoding", "mark"].map(|key| (key, member[key].clone())),
                    )
                };
                spec.insert("layer".into(), members.map(layer).collect());
            }
        }
        spec.insert("$schema".into(), SCHEMA.into());
        Ok(spec.into())
    }

    /// Adds the data, mark and encoding. The axis labels move from `spec` to the encoding.
    fn add_single(&self, single: &Single, spec: &mut Object) -> Result<(), String> {
        let (mut encoding, mut columns) = (Object::new(), Vec::new());
        for channel in &single.channels {
            let column = self.column(channel)?;
            let kind = if column.cells[0].is_number() { "quantitative" } else { "nominal" };
            let mut entry = json!({ "field": channel.name, "type": kind });
            let label = spec.get(&format!("{}_label", channel.name)).cloned();
            if let Some(title) = label.or_else(|| self.axis_title(channel, &column)) {
                entry["axis"] = json!({ "title": title });
            }
            encoding.insert(channel.name.clone(), entry);
            columns.push(column);
        }
        spec.retain(|name, _| !name.ends_with("_label"));
        let mut mark = self.properties(&single.mark_properties)?;
        let mark = if mark.is_empty() {
            single.mark.clone().into()
        } else {
            mark.insert("type".into(), single.mark.clone().into());
            mark.into()
        };
        let rows = data::rows(&self.graph.types, &columns)?;
        spec.insert("data".into(), Json::from_iter([("values", rows)]));
        spec.insert("encoding".into(), encoding.into());
        spec.insert("mark".into(), mark);
        Ok(())
    }

    fn column<'c>(&self, channel: &'c Channel) -> Result<Column<'c>, String> {
        match &channel.source {
            Content::Text(text) => Ok(Column::text(&channel.name, text)),
            Content::Value(id) => {
                let (axes, _) = self.graph.types.axes(self.graph[*id].ty);
                Column::new(&channel.name, axes, self.value(&channel.name, *id)?)
            }
        }
    }

    fn axis_title(&self, channel: &Channel, column: &Column<'_>) -> Option<Json> {
        let (types, Content::Value(id)) = (&self.graph.types, &channel.source) else { return None };
        let Type::Scalar(dim) = types[types.element(self.graph[*id].ty)] else { return None };
        let is_level = column.unit.as_ref().is_some_and(|unit| unit.is_level());
        if !channel.is_reference || dim == DimId::ONE && !is_level {
            return None;
        }
        let dimension = types.dims.in_bases(dim);
        Some(match &column.unit.as_ref()?.display {
            Some(unit) => format!("{dimension} ({})", unit.label).into(),
            None => dimension.into(),
        })
    }

    fn properties(&self, properties: &[Property]) -> Result<Object, String> {
        let entry = |Property { name, source }: &Property| {
            let value = match source {
                Content::Text(text) => text[..].into(),
                Content::Value(id) => match self.value(name, *id)? {
                    Value::Bool(holds) => Json::Bool(*holds),
                    number => number.si().into(),
                },
            };
            Ok((if name == "stroke_width" { "strokeWidth" } else { name }.to_owned(), value))
        };
        properties.iter().map(entry).collect()
    }

    fn value(&self, name: &str, id: DeclId) -> Result<&Value, String> {
        self.values[&id].as_ref().map_err(|failure| format!("in `{name}`: {failure}"))
    }
}
