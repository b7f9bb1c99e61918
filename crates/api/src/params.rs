//! What a model tells of its params: their leaves, their defaults and the units they accept.

use gcl_check::graph::{DeclId, DeclKind};
use gcl_check::types::Type;
use gcl_lower::{Layouts, Request};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::compare::Trace;
use crate::leaf::{LeafList, Lister};
use crate::{Error, Leaf, Model, stack};

/// Why `unit` was refused, in one line.
pub(crate) fn unreadable_unit(unit: &str, error: &Error) -> String {
    match error.diagnostics().first() {
        Some(first) => format!("cannot read the unit {unit:?}: {}", first.message),
        None => error.to_string(),
    }
}

impl Model {
    /// The leaves of every param that can be given a value, in the order of declaration. A param of
    /// an included dag has its qualified name, and is left out if the `include` binds it.
    pub fn params(&self) -> Result<Vec<Leaf>, Error> {
        self.require_indexes()?;
        let mut params: Vec<_> = self.free_params().collect();
        params.sort_unstable();
        let lists = stack::deep(|| self.param_leaves(&params))?;
        Ok(lists.into_iter().flat_map(|list| list.leaves).collect())
    }

    /// The qualified name of every param, those of included instances too.
    pub fn param_names(&self) -> impl Iterator<Item = &str> {
        let params = self.graph().decls.values().filter(|decl| decl.kind == DeclKind::Param);
        params.map(|decl| decl.qualified.as_str())
    }

    /// One `unit`, such as `km/h`, in SI. It must have the dimension of `leaf`, a leaf of this
    /// model, and a size that depends on no param. The empty text is the unit of plain numbers.
    ///
    /// This takes as long as loading the model, so keep the result.
    pub fn unit_scale(&self, leaf: &Leaf, unit: &str) -> Result<f64, Error> {
        self.scale(leaf, unit).map_err(|cause| Error::Option(format!("`{}`: {cause}", leaf.name)))
    }

    /// [`Model::unit_scale`], whose error is the cause alone.
    pub(crate) fn scale(&self, leaf: &Leaf, unit: &str) -> Result<f64, String> {
        stack::deep(|| {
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
            if graph[one].deps.iter().any(|&dep| graph[dep].kind != DeclKind::Const) {
                return Err(format!("the unit {unit:?} has no fixed size"));
            }
            model.unit_size(unit)
        })
    }

    /// The size in SI of the `unit` that [`Model::with_unit`] added to this model.
    pub(crate) fn unit_size(&self, unit: &str) -> Result<f64, String> {
        let request = Request { outputs: vec![self.graph().extras[0]], ..Request::default() };
        let lowered = self.lower(&request).map_err(|error| unreadable_unit(unit, &error))?;
        let trace = Trace::interpret(&lowered.program, &[]);
        if !trace.failures.is_empty() {
            return Err(format!("the unit {unit:?} has no value"));
        }
        Ok(f64::from_bits(lowered.outputs[0].words(&trace.outputs)[0]))
    }

    /// The dimension of `leaf` in `again`, another check of this model, whose ids may differ.
    fn dimension_in(&self, again: &Model, leaf: &Leaf) -> Option<gcl_check::dim::DimId> {
        let (own, graph) = (self.graph().decls.get(leaf.place.decl)?, again.graph());
        let mut decls = graph.order.iter().map(|&id| &graph[id]);
        let decl = decls.find(|it| it.qualified == own.qualified && it.kind == own.kind)?;
        let layout = Layouts::new(&graph.types).of(decl.ty).ok()?;
        let kind = layout.leaves.iter().rfind(|it| it.start <= leaf.place.word)?.kind;
        if let gcl_lower::LeafKind::Scalar(dim) = kind { Some(dim) } else { None }
    }

    /// The params that no `include` binds.
    pub(crate) fn free_params(&self) -> impl Iterator<Item = DeclId> {
        let graph = self.graph();
        let is_free = |&id: &DeclId| graph[id].kind == DeclKind::Param && !graph[id].bound;
        graph.order.iter().copied().filter(is_free)
    }

    /// Fails if a required index is not bound, since the leaves are then unknown.
    pub(crate) fn require_indexes(&self) -> Result<(), Error> {
        if self.graph().unbound_indexes.is_empty() {
            return Ok(());
        }
        self.require_inputs(self.free_params())
    }

    /// The leaves of each of `params`, with their defaults.
    pub(crate) fn param_leaves(&self, params: &[DeclId]) -> Result<Vec<LeafList>, Error> {
        let graph = self.graph();
        let mut lacking = FxHashSet::default();
        for &id in &graph.order {
            if graph[id].body.is_none() || graph[id].deps.iter().any(|dep| lacking.contains(dep)) {
                lacking.insert(id);
            }
        }
        let outputs = params.iter().copied().filter(|id| !lacking.contains(id)).collect();
        let request = Request { outputs, ..Request::default() };
        let lowered = self.lower(&request)?;
        let trace = Trace::interpret(&lowered.program, &[]);
        let defaults: FxHashMap<_, _> = (request.outputs.iter().zip(&lowered.outputs))
            .filter(|(_, output)| trace.failure(output.decl).is_none())
            .map(|(param, output)| (param, output.words(&trace.outputs)))
            .collect();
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
