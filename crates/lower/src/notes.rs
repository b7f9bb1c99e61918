//! Where in the source each site and each comparison of a program stands.
//!
//! Under [`Request::explains`](crate::Request::explains) the lowering keeps a tree of frames: one
//! for each expression, loop and call that it is inside of. A form gets its frames by going through
//! [`Lowerer::value`] and the loop helpers, and need not know of them.

use cranelift_entity::PrimaryMap;
use gcl_graph::types::{IndexId, TypeId};
use gcl_graph::{Bound, ExprId, ExprKind, Tolerance};
use gcl_mir::{Op, SiteId, Value};
use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::lowerer::Lowerer;
use crate::memory::{Part, Parts};
use crate::{Form, Layout};

/// The most operands of one expression that are noted: the last ones before the site.
const MAX_OPERANDS: usize = 4;
/// The most leaves of an operand that is noted.
const MAX_LEAVES: usize = 8;

/// The frames of a program.
#[derive(Clone, Debug, Default)]
pub struct Notes {
    frames: Vec<Frame>,
    /// The open frames, the innermost last.
    open: Vec<usize>,
    /// The innermost expression's frame at each site, and how many operands it had by then.
    sites: PrimaryMap<SiteId, Option<(usize, usize)>>,
    /// By the [`Op::Opaque`] of their results.
    pub comparisons: FxHashMap<Value, Scene>,
}

#[derive(Clone, Debug)]
struct Frame {
    parent: Option<usize>,
    kind: Kind,
    operands: Vec<Operand>,
}

#[derive(Clone, Debug)]
enum Kind {
    Expr(ExprId),
    /// The check of one element against the bound with this expression.
    Bound(ExprId, Vec<Enclosure>),
    Loop {
        index: Value,
        end: Option<u64>,
    },
    /// An evaluation of a rate or a condition at this coordinate.
    Time(Value),
    /// The body of a dag. Its parent is the call.
    Call,
}

/// An expression at the moment of its evaluation.
#[derive(Clone, Debug)]
pub struct Scene {
    /// For the check of a bound it is the construction of the field, or else the bound itself.
    pub expr: ExprId,
    pub operands: Vec<Operand>,
    /// The innermost first.
    pub within: Vec<Enclosure>,
}

/// A value without arrays.
#[derive(Clone, Debug)]
pub struct Operand {
    /// Where it came from, unless it is a value that is checked against a bound.
    pub expr: Option<ExprId>,
    pub ty: TypeId,
    /// One for each leaf.
    pub values: Vec<Value>,
}

/// A loop or a call around a [`Scene`].
#[derive(Clone, Copy, Debug)]
pub enum Enclosure {
    /// The position `flat / stride % size` on an axis.
    Axis { index: IndexId, flat: Value, stride: u32 },
    /// A pass of a loop that `expr` makes along no axis.
    Pass { expr: ExprId, pass: Value },
    /// A coordinate of an axis, which need not be one of its positions.
    Time { index: IndexId, time: Value },
    /// The inline call that is this expression.
    Call(ExprId),
}

impl Scene {
    /// Those of its operands, then those of its loops.
    pub fn values(&self) -> Vec<Value> {
        let loops = self.within.iter().filter_map(|enclosure| match *enclosure {
            Enclosure::Axis { flat: value, .. } | Enclosure::Pass { pass: value, .. } => {
                Some(value)
            }
            Enclosure::Time { time, .. } => Some(time),
            Enclosure::Call(_) => None,
        });
        self.operands.iter().flat_map(|operand| &operand.values).copied().chain(loops).collect()
    }
}

impl Notes {
    /// What was being evaluated at `site`; `None` for the check of an input.
    pub fn scene(&self, graph: &gcl_graph::Graph, site: SiteId) -> Option<Scene> {
        let (frame, count) = (*self.sites.get(site)?)?;
        Some(self.scene_of(graph, frame, count))
    }

    fn scene_of(&self, graph: &gcl_graph::Graph, frame: usize, count: usize) -> Scene {
        let Frame { kind, operands, parent } = &self.frames[frame];
        let ancestors = std::iter::successors(*parent, |&frame| self.frames[frame].parent);
        let outer = ancestors.map(|frame| &self.frames[frame].kind);
        let (expr, mut within) = match kind {
            Kind::Expr(expr) => (*expr, Vec::new()),
            Kind::Bound(bound, axes) => {
                match outer.clone().find(|kind| !matches!(kind, Kind::Loop { .. })) {
                    Some(&Kind::Expr(construction)) => (construction, axes.clone()),
                    _ => (*bound, axes.clone()),
                }
            }
            Kind::Loop { .. } | Kind::Time(_) | Kind::Call => {
                unreachable!("only an expression has a scene")
            }
        };
        let mut pending = Vec::new();
        for kind in outer {
            let &Kind::Expr(owner) = kind else {
                // A loop directly inside a dag is not along an axis of the call.
                if let Kind::Call = kind {
                    pending.clear();
                }
                pending.push(kind);
                continue;
            };
            within.extend(pending.drain(..).filter_map(|kind| enclosure(graph, owner, kind)));
        }
        let operands = operands[count.saturating_sub(MAX_OPERANDS)..count].to_vec();
        Scene { expr, operands, within }
    }

    /// The innermost open frame that is no loop and no call, with the number of its operands.
    fn current(&self) -> Option<(usize, usize)> {
        let has_scene =
            |&&at: &&usize| matches!(self.frames[at].kind, Kind::Expr(_) | Kind::Bound(..));
        self.open.iter().rev().find(has_scene).map(|&at| (at, self.frames[at].operands.len()))
    }
}

/// What a loop or a call directly inside the expression `owner` means to a user.
fn enclosure(graph: &gcl_graph::Graph, owner: ExprId, kind: &Kind) -> Option<Enclosure> {
    let axis = graph.types.axes(graph[owner].ty).0.first().copied();
    match (kind, &graph[owner].kind) {
        (&Kind::Time(time), _) => Some(Enclosure::Time { index: axis?, time }),
        // Its steps run ahead of its outputs, so only the time says where it is.
        (Kind::Loop { .. }, ExprKind::Integrate(_)) => None,
        (Kind::Call, _) => Some(Enclosure::Call(owner)),
        (&Kind::Loop { index: pass, .. }, ExprKind::Iterate(_)) => {
            Some(Enclosure::Pass { expr: owner, pass })
        }
        (&Kind::Loop { index: flat, end }, _) => {
            let index = axis.filter(|&axis| end == Some(graph.types[axis].size.into()))?;
            Some(Enclosure::Axis { index, flat, stride: 1 })
        }
        (Kind::Expr(_) | Kind::Bound(..), _) => None,
    }
}

/// The axes of `layout` at a flat position, the innermost first.
fn axes(mut layout: &Layout, flat: Value) -> Vec<Enclosure> {
    let mut axes = Vec::new();
    while let Form::Indexed { index, item, .. } = &layout.form {
        axes.insert(0, Enclosure::Axis { index: *index, flat, stride: item.elements });
        layout = item;
    }
    axes
}

impl Lowerer<'_> {
    /// Runs `lower`, which gives the value of `id`, in a frame of its own.
    pub fn noting_value(
        &mut self,
        id: ExprId,
        lower: impl FnOnce(&mut Self) -> Result<Parts>,
    ) -> Result<Parts> {
        if self.notes.is_none() {
            return lower(self);
        }
        let value = self.noting_expr(id, |this| {
            let mut value = lower(this)?;
            if let ExprKind::Compare { .. } = this.graph[id].kind {
                value[0] = Part::Scalar(this.watch(value[0].scalar(), None));
            }
            Ok(value)
        })?;
        let values = value.iter().map(|part| part.as_scalar());
        if let Some(values) = values.collect::<Option<Vec<_>>>()
            && values.len() <= MAX_LEAVES
            && let Some(notes) = &mut self.notes
            && let Some(&parent) = notes.open.last()
        {
            let operand = Operand { expr: Some(id), ty: self.graph[id].ty, values };
            notes.frames[parent].operands.push(operand);
        }
        Ok(value)
    }

    pub fn noting_expr<T>(&mut self, id: ExprId, lower: impl FnOnce(&mut Self) -> T) -> T {
        self.noting(Kind::Expr(id), Vec::new(), lower)
    }

    /// For the body of a loop that ends before `end`.
    pub fn noting_loop<T>(
        &mut self,
        (index, end): (Value, Value),
        lower: impl FnOnce(&mut Self) -> T,
    ) -> T {
        self.noting(Kind::Loop { index, end: self.code.program.word(end) }, Vec::new(), lower)
    }

    /// For an evaluation at `time` within the current `integrate`.
    pub fn noting_time<T>(&mut self, time: Value, lower: impl FnOnce(&mut Self) -> T) -> T {
        self.noting(Kind::Time(time), Vec::new(), lower)
    }

    /// For the body of the dag that the current expression calls.
    pub fn noting_call<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        self.noting(Kind::Call, Vec::new(), lower)
    }

    /// For the check against `bound` of the element at `position` of a value.
    pub fn noting_bound(
        &mut self,
        bound: &Bound,
        (layout, position, element): (&Layout, Value, &[Value]),
        lower: impl FnOnce(&mut Self),
    ) {
        let operand = Operand { expr: None, ty: layout.element().ty, values: element.to_vec() };
        self.noting(Kind::Bound(bound.expr, axes(layout, position)), vec![operand], lower)
    }

    /// `holds`, which says whether the `elements` at `position` meet a tolerance.
    pub fn noted_tolerance(
        &mut self,
        holds: Value,
        tolerance: &Tolerance,
        (layout, position, elements): (&Layout, Value, [Value; 3]),
    ) -> Value {
        if self.notes.is_none() {
            return holds;
        }
        let operand = |(expr, value): (ExprId, Value)| {
            let ty = self.graph.types.element(self.graph[expr].ty);
            Operand { expr: Some(expr), ty, values: vec![value] }
        };
        let operands = tolerance.operands().into_iter().zip(elements).map(operand).collect();
        self.watch(holds, Some((operands, axes(layout, position))))
    }

    /// Gives the result of a comparison a value of its own, which no folding removes.
    fn watch(&mut self, holds: Value, element: Option<(Vec<Operand>, Vec<Enclosure>)>) -> Value {
        let Some(notes) = self.notes.as_mut().filter(|_| self.open_bounds == 0) else {
            return holds;
        };
        let Some((frame, count)) = notes.current() else { return holds };
        let mut scene = notes.scene_of(self.graph, frame, count);
        if let Some((operands, axes)) = element {
            scene.operands = operands;
            scene.within.splice(..0, axes);
        }
        let watched = self.code.op(Op::Opaque, &[holds]);
        notes.comparisons.insert(watched, scene);
        watched
    }

    fn noting<T>(
        &mut self,
        kind: Kind,
        operands: Vec<Operand>,
        lower: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let Some(notes) = self.place_sites() else { return lower(self) };
        notes.frames.push(Frame { parent: notes.open.last().copied(), kind, operands });
        notes.open.push(notes.frames.len() - 1);
        let result = lower(self);
        if let Some(notes) = self.place_sites() {
            notes.open.pop();
        }
        result
    }

    /// Gives the sites that are new since the last change of frame to the current one.
    fn place_sites(&mut self) -> Option<&mut Notes> {
        let notes = self.notes.as_mut()?;
        while notes.sites.len() < self.code.program.sites.len() {
            notes.sites.push(notes.current());
        }
        Some(notes)
    }
}
