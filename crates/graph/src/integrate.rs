//! `integrate`: a differential equation and its event.

use crate::{DeclId, ExprId, ExprKind, Graph, LocalId};

/// The state at each coordinate of the outermost axis of the expression's type, which is a range.
/// The state holds only floats, and the rate has one leaf for each of its leaves, in their order.
#[derive(Clone, Copy, Debug)]
pub struct Integrate {
    pub init: ExprId,
    pub tolerance: Option<ExprId>,
    pub rate: OfState,
    /// A Bool. The state stands still from the first time at which it holds.
    pub until: Option<OfState>,
}

/// `|state, time| body`, where `time` is a scalar.
#[derive(Clone, Copy, Debug)]
pub struct OfState {
    pub state: LocalId,
    pub time: LocalId,
    pub body: ExprId,
}

/// What a model can ask about the event of an [`Integrate`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EventPart {
    /// Whether there was one.
    Happened,
    /// When. It fails if there was none.
    Time,
}

impl Integrate {
    /// The initial state first.
    pub fn children(&self) -> impl Iterator<Item = ExprId> {
        let bodies = [self.rate].into_iter().chain(self.until).map(|function| function.body);
        [self.init].into_iter().chain(self.tolerance).chain(bodies)
    }
}

impl Graph {
    /// The `integrate` that is the whole formula of `node`.
    pub fn integration(&self, node: DeclId) -> Option<&Integrate> {
        match &self[self.result_of(self[node].body?)].kind {
            ExprKind::Integrate(integrate) => Some(integrate),
            _ => None,
        }
    }
}
