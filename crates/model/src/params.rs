//! What a model tells of its params: their leaves, their defaults and the units they accept.

use gcl_graph::types::Type;
use gcl_graph::{DeclId, DeclKind};
use gcl_lower::{Layouts, Request};
use gcl_table::read::Conversion;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::engine::trace::Trace;
use crate::leaf::{LeafList, Lister};
use crate::{Error, Leaf, Model, stack};

/// Why `unit` was refused, in one line.
pub fn unreadable_unit(unit: &str, error: &Error) -> String {
    match error.diagnostics().first() {
        Some(first) => format!("cannot read the unit {unit:?}: {}", first.message),
        None => error.to_string(),
    }
}

impl Model {
    pub fn params(&self) -> Result<Vec<Leaf>, Error> {
        self.require_indexes()?;
        let params = self.declared_params();
        let lists = stack::deep(|| self.param_leaves(&params))?;
        Ok(lists.into_iter().flat_map(|list| list.leaves).collect())
    }

    pub fn param_names(&self) -> impl Iterator<Item = &str> {
        let params = self.graph().decls.values().filter(|decl| decl.kind == DeclKind::Param);
        params.map(|decl| decl.qualified.as_str())
    }

    pub fn unit_scale(&self, leaf: &Leaf, unit: &str) -> Result<f64, Error> {
        self.scale(leaf, unit).map_err(|cause| Error::Option(format!("`{}`: {cause}", leaf.name)))
    }

    /// [`Model::unit_scale`], whose error is the cause alone.
    pub fn scale(&self, leaf: &Leaf, unit: &str) -> Result<f64, String> {
        stack::deep(|| self.with_unit_of(leaf, unit)?.unit_size(unit))
    }

    /// How a number for `leaf` that is written in `unit` becomes SI, by this model's own meaning of
    /// the unit. `degC` is a temperature here, whatever the leaf is.
    pub fn unit_conversion(&self, leaf: &Leaf, unit: &str) -> Result<Conversion, String> {
        stack::deep(|| self.with_unit_of(leaf, unit)?.added_conversion(unit))
    }

    /// [`Model::with_unit`], if `unit` has a fixed size and the dimension of `leaf`.
    fn with_unit_of(&self, leaf: &Leaf, unit: &str) -> Result<Model, String> {
        let model = self.with_unit(unit).map_err(|error| unreadable_unit(unit, &error))?;
        let (graph, one) = (model.graph(), model.graph().extras[0]);
        let wanted = self.dimension_in(&model, leaf).ok_or("only a quantity takes a unit")?;
        if graph.types[graph[one].ty] != Type::Scalar(wanted) {
            let found = graph.types.name(graph[one].ty);
            return Err(match (unit, leaf.unit.si_label()) {
                ("", si) => format!("a unit is needed, such as {si}"),
                (_, "") => {
                    format!("{unit:?} is a unit of {found}, but a plain number is needed")
                }
                (_, si) => {
                    format!("{unit:?} is a unit of {found}, and does not convert to {si}")
                }
            });
        }
        if !graph.reads_only_consts(one) {
            return Err(format!("the unit {unit:?} has no fixed size"));
        }
        Ok(model)
    }

    /// How a number in `unit` becomes one in the SI unit of `wanted`.
    pub fn conversion_to(&self, wanted: &crate::Unit, unit: &str) -> Result<Conversion, String> {
        let model = self.with_unit(unit).map_err(|error| unreadable_unit(unit, &error))?;
        let (graph, si) = (model.graph(), wanted.si_label());
        match graph.types[graph[graph.extras[0]].ty] {
            Type::Scalar(dim) if *graph.types.dims.si_label(dim) == *si => {
                model.added_conversion(unit)
            }
            _ if unit.is_empty() => Err(format!("a unit is needed, such as {si}")),
            _ => Err(format!(
                "{unit:?} does not convert to {}",
                if si.is_empty() { "a plain number" } else { si }
            )),
        }
    }

    /// The conversion from the `unit` that [`Model::with_unit`] added to this model.
    pub fn added_conversion(&self, unit: &str) -> Result<Conversion, String> {
        match self.graph()[self.graph().extras[0]].display.unit() {
            Some(unit) => Ok(Conversion::of_notation(unit.notation, unit.scale)),
            None => self.unit_size(unit).map(Conversion::Times),
        }
    }

    /// The size in SI of the `unit` that [`Model::with_unit`] added to this model.
    pub fn unit_size(&self, unit: &str) -> Result<f64, String> {
        let display = &self.graph()[self.graph().extras[0]].display;
        if display.unit().is_some_and(|unit| !unit.notation.is_linear()) {
            return Err(format!("the unit {unit:?} is not a plain factor"));
        }
        let one = self.nominal_words(vec![self.graph().extras[0]]);
        let one = one.map_err(|error| unreadable_unit(unit, &error))?.pop();
        one.map(|(_, words)| f64::from_bits(words[0]))
            .ok_or(format!("the unit {unit:?} has no value"))
    }

    /// The dimension of `leaf` in `again`, another check of this model, whose ids may differ.
    fn dimension_in(&self, again: &Model, leaf: &Leaf) -> Option<gcl_graph::dim::DimId> {
        let (own, graph) = (self.graph().decls.get(leaf.place.decl)?, again.graph());
        let mut decls = graph.order.iter().map(|&id| &graph[id]);
        let decl =
            decls.find(|other| other.qualified == own.qualified && other.kind == own.kind)?;
        let layout = Layouts::new(&graph.types).of(decl.ty).ok()?;
        let kind = layout.leaves.iter().rfind(|held| held.start <= leaf.place.word)?.kind;
        if let gcl_lower::LeafKind::Scalar(dim) = kind { Some(dim) } else { None }
    }

    /// The params that no `include` binds.
    pub fn free_params(&self) -> impl Iterator<Item = DeclId> {
        let graph = self.graph();
        let is_free = |&id: &DeclId| graph[id].kind == DeclKind::Param && !graph[id].bound;
        graph.order.iter().copied().filter(is_free)
    }

    /// [`Model::free_params`], in the order of declaration.
    pub fn declared_params(&self) -> Vec<DeclId> {
        let mut params: Vec<_> = self.free_params().collect();
        params.sort_unstable();
        params
    }

    /// Fails if a required index is not bound, since the leaves are then unknown.
    pub fn require_indexes(&self) -> Result<(), Error> {
        if self.graph().unbound_indexes.is_empty() {
            return Ok(());
        }
        self.require_inputs(self.free_params())
    }

    /// The words of each of `decls` that has a value in the model as loaded.
    pub fn nominal_words(&self, decls: Vec<DeclId>) -> Result<Vec<(DeclId, Vec<u64>)>, Error> {
        let request = Request { outputs: decls, ..Request::default() };
        let lowered = self.lower(&request)?;
        let trace = Trace::interpret(&lowered.program, &[]);
        let values = request.outputs.into_iter().zip(&lowered.outputs);
        let values = values.filter(|(_, output)| trace.failure(output.decl).is_none());
        Ok(values.map(|(decl, output)| (decl, output.words(&trace.outputs).to_vec())).collect())
    }

    /// The leaves of each of `params`, with their defaults.
    pub fn param_leaves(&self, params: &[DeclId]) -> Result<Vec<LeafList>, Error> {
        let graph = self.graph();
        let mut lacking = FxHashSet::default();
        for &id in &graph.order {
            if graph[id].body.is_none() || graph[id].deps.iter().any(|dep| lacking.contains(dep)) {
                lacking.insert(id);
            }
        }
        let known = params.iter().copied().filter(|id| !lacking.contains(id));
        let defaults: FxHashMap<_, _> = self.nominal_words(known.collect())?.into_iter().collect();
        let mut lister = Lister::new(self);
        let list = |param: &DeclId| {
            let mut list = lister.leaves(*param, &graph[*param].qualified)?;
            if let Some(words) = defaults.get(param) {
                list.leaves.iter_mut().for_each(|leaf| leaf.default = leaf.read(words));
            }
            Ok(list)
        };
        params.iter().map(list).collect()
    }
}
