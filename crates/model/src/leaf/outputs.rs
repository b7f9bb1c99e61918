//! Which leaves a list of names selects as outputs.

use std::sync::Arc;

use gcl_graph::{DeclId, DeclKind, Graph};
use rustc_hash::{FxHashMap, FxHashSet};

use super::list::no_part;
use super::{Leaf, Lister, Path, walk};
use crate::binding::{Directory, listing};
use crate::{Error, Model, stack};

/// What a function computes, or a run of samples summarises.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outputs {
    /// The nodes that no other node uses.
    #[default]
    Default,
    /// Every node.
    All,
    /// Declarations, or parts of them such as `flow[Day]` and `tank.level`. A value of an
    /// included dag also answers to its qualified name.
    Named(Vec<String>),
}

/// A declaration, and the names that ask for it with their positions among all that were given.
pub struct Selection {
    pub decl: DeclId,
    paths: Vec<(usize, Path)>,
}

/// The nodes that no other node uses, directly or through the default of a param. A cycle
/// counts as one node, which its unknowns or the members of its group stand for.
pub fn default_outputs(graph: &Graph) -> Vec<DeclId> {
    let mut used = FxHashSet::default();
    let whole = |id: DeclId| graph.cycles.of(id).map_or(id, |cycle| cycle.first());
    for &id in graph.order.iter().rev() {
        if graph[id].kind == DeclKind::Node || used.contains(&whole(id)) {
            used.extend(
                graph[id].deps.iter().map(|&dep| whole(dep)).filter(|&dep| dep != whole(id)),
            );
        }
    }
    let results: FxHashSet<_> = graph.cycles.iter().flat_map(|cycle| cycle.results()).collect();
    let stands_for_whole = |id: &DeclId| graph.cycles.of(*id).is_none() || results.contains(id);
    nodes(graph).filter(|&id| !used.contains(&whole(id))).filter(stands_for_whole).collect()
}

fn nodes(graph: &Graph) -> impl Iterator<Item = DeclId> {
    let is_shown =
        |id: &DeclId| !graph.types.presentation.hides_internals || !graph.internals.contains(id);
    graph.outputs.iter().copied().filter(|&id| graph[id].kind == DeclKind::Node).filter(is_shown)
}

impl Outputs {
    /// [`Outputs::Named`], from any list of names.
    pub fn named(names: impl IntoIterator<Item = impl Into<String>>) -> Outputs {
        Outputs::Named(names.into_iter().map(Into::into).collect())
    }

    /// The declarations asked for, each once.
    #[doc(hidden)]
    pub fn select(&self, graph: &Graph) -> Result<Vec<Selection>, Error> {
        let whole = |decl: DeclId| (decl, Path::new(&graph[decl].name));
        let asked: Vec<_> = match self {
            Outputs::Default => default_outputs(graph).into_iter().map(whole).collect(),
            Outputs::All => nodes(graph).map(whole).collect(),
            Outputs::Named(names) => {
                let directory = Directory::of_values(graph);
                let find = |name: &String| find(graph, &directory, name.trim());
                names.iter().map(find).collect::<Result<_, _>>()?
            }
        };
        let (mut selections, mut positions) = (Vec::new(), FxHashMap::default());
        for (number, (decl, path)) in asked.into_iter().enumerate() {
            let position = *positions.entry(decl).or_insert_with(|| {
                selections.push(Selection { decl, paths: Vec::new() });
                selections.len() - 1
            });
            selections[position].paths.push((number, path));
        }
        Ok(selections)
    }
}

fn find(graph: &Graph, directory: &Directory<'_>, name: &str) -> Result<(DeclId, Path), Error> {
    let refusal = match directory.find(name) {
        Some((decl, path)) if graph[decl].kind != DeclKind::Assert => return Ok((decl, path)),
        Some(_) => format!("`{name}` is an assertion, not an output; it is always checked"),
        None => match listing(nodes(graph).map(|id| &*graph[id].name)) {
            Some(known) => format!("the model has no output `{name}`; its nodes are {known}"),
            None => format!("the model has no output `{name}`; it has no nodes"),
        },
    };
    Err(Error::Option(refusal))
}

impl Selection {
    /// Up to `most` of the selected leaves, in the order of text output. Each comes with the
    /// position of the first name that asks for it.
    pub fn leaves(
        &self,
        graph: &Graph,
        lister: &mut Lister<'_>,
        most: usize,
    ) -> Result<Vec<(usize, Leaf)>, Error> {
        let (decl, layout) = (&graph[self.decl], lister.layout(self.decl)?);
        let name = Arc::<str>::from(&*decl.name);
        let paths = self.paths.iter().rev();
        let mut asked: FxHashMap<_, _> = paths
            .map(|(number, path)| (path.as_str(), (*number, path.as_str() == &*name)))
            .collect();
        let (mut leaves, mut first) = (Vec::new(), None);
        walk::for_each(&graph.types, decl, &name, &layout, &mut |part| {
            first.get_or_insert_with(|| part.name.to_owned());
            let numbers = Path::prefixes(part.name).filter_map(|prefix| {
                let (number, is_found) = asked.get_mut(prefix)?;
                *is_found = true;
                Some(*number)
            });
            if let Some(number) = numbers.min().filter(|_| leaves.len() < most) {
                leaves.push((number, lister.leaf(self.decl, &name, &part)));
            }
        });
        match self.paths.iter().find(|(_, path)| !asked[path.as_str()].1) {
            Some((_, path)) => Err(no_part(&name, path, first.as_deref())),
            None => Ok(leaves),
        }
    }
}

impl Model {
    pub fn outputs(&self, outputs: &Outputs) -> Result<Vec<Leaf>, Error> {
        self.require_indexes()?;
        stack::deep(|| {
            let (graph, mut lister, mut leaves) = (self.graph(), Lister::new(self), Vec::new());
            for selection in outputs.select(graph)? {
                leaves.extend(selection.leaves(graph, &mut lister, usize::MAX)?);
            }
            leaves.sort_by_key(|&(number, _)| number);
            let asserts = self.assertions().map(|decl| Leaf::assertion(decl, &graph[decl].name));
            Ok(leaves.into_iter().map(|(_, leaf)| leaf).chain(asserts).collect())
        })
    }

    /// The assertions that output lists.
    pub fn assertions(&self) -> impl Iterator<Item = DeclId> {
        let graph = self.graph();
        graph.outputs.iter().copied().filter(|&id| graph[id].kind == DeclKind::Assert)
    }
}
