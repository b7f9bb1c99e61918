//! The cycles of declarations that have a meaning: equations and recurrence groups.
//!
//! The first member of a cycle in the order of evaluation computes the whole of it. Its `deps` are
//! all that any member reads outside the cycle, and the other members depend on it. So `deps` have
//! no cycle, although bodies do.

use rustc_hash::FxHashMap;

use crate::{DeclId, ExprId};

/// The whole body of a node, whose value is the one that makes `residual` zero.
///
/// The node holds scalars, and so does the residual, on the same axes. The others have the type of
/// the node or of one element, and read no member of the cycle. There is a `start`, or both limits.
#[derive(Clone, Copy, Debug)]
pub struct Root {
    pub residual: ExprId,
    pub min: Option<ExprId>,
    pub max: Option<ExprId>,
    pub start: Option<ExprId>,
}

impl Root {
    /// Those of `min`, `max` and `start` that are given, in that order.
    pub fn guides(&self) -> impl Iterator<Item = ExprId> + use<> {
        [self.min, self.max, self.start].into_iter().flatten()
    }
}

/// Equations that are solved together.
#[derive(Clone, Debug)]
pub struct System {
    /// The nodes whose body is a [`Root`]. They come first in the order of evaluation, as here.
    pub unknowns: Vec<DeclId>,
    /// The other members, in an order in which they can be evaluated given the unknowns. They
    /// follow the unknowns as ordinary declarations, and so are computed again at the solution.
    pub trials: Vec<DeclId>,
}

/// Nodes that advance together along their first axis.
#[derive(Clone, Debug)]
pub struct Group {
    /// Each node with its `For`, or its `Unfold` with a state. It reads those before it at its
    /// current key, and any other at its previous key.
    pub members: Vec<(DeclId, ExprId)>,
}

/// Declarations that all depend on one another.
#[derive(Clone, Debug)]
pub enum Cycle {
    System(System),
    Group(Group),
}

impl Cycle {
    /// The members whose values the first of them computes, in their order of evaluation.
    pub fn results(&self) -> Vec<DeclId> {
        match self {
            Cycle::System(system) => system.unknowns.clone(),
            Cycle::Group(group) => group.members.iter().map(|member| member.0).collect(),
        }
    }

    /// Every member, the results first.
    pub fn members(&self) -> Vec<DeclId> {
        match self {
            Cycle::System(system) => [&system.unknowns[..], &system.trials].concat(),
            Cycle::Group(_) => self.results(),
        }
    }

    pub fn first(&self) -> DeclId {
        match self {
            Cycle::System(system) => system.unknowns[0],
            Cycle::Group(group) => group.members[0].0,
        }
    }
}

/// The cycles of a graph.
#[derive(Clone, Debug, Default)]
pub struct Cycles {
    all: Vec<Cycle>,
    positions: FxHashMap<DeclId, usize>,
}

impl Cycles {
    pub fn add(&mut self, cycle: Cycle) {
        self.positions.extend(cycle.members().into_iter().map(|id| (id, self.all.len())));
        self.all.push(cycle);
    }

    pub fn iter(&self) -> impl Iterator<Item = &Cycle> {
        self.all.iter()
    }

    /// The cycle that `id` is a member of.
    pub fn of(&self, id: DeclId) -> Option<&Cycle> {
        self.positions.get(&id).map(|&at| &self.all[at])
    }

    /// The cycle that `id` computes, as its first member.
    pub fn led_by(&self, id: DeclId) -> Option<&Cycle> {
        self.of(id).filter(|cycle| cycle.first() == id)
    }

    /// The declarations whose bodies `id` evaluates: its own, or all of the cycle that it leads.
    pub fn evaluated_by(&self, id: DeclId) -> Vec<DeclId> {
        self.led_by(id).map_or_else(|| vec![id], Cycle::members)
    }
}
