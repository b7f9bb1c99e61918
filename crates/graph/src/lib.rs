//! The typed graph: what the checker hands to the lowering and to the output code.
//!
//! The graph is monomorphic and fully resolved. Names are ids, quantities are SI numbers, and
//! surface forms (tables, tuple matches, `->`, multi-declarations) are gone. Expressions nest no
//! deeper than the source does: operator chains and lists of arms stay flat. Children are evaluated
//! in the order they are stored unless their node says otherwise. Nothing has been evaluated, so
//! failing consts and violated bounds are for the caller to find.

mod cycles;
pub mod dialect;
pub mod dim;
pub mod display;
mod integrate;
pub mod laws;
mod ops;
pub mod plots;
pub mod sense;
pub mod types;

use std::ops::Index;
use std::sync::Arc;

use cranelift_entity::{PrimaryMap, entity_impl};
use gcl_runtime::time::Instant;
use gcl_syntax::Code::*;
use gcl_syntax::{Diagnostic, MAX_ERRORS, Span};
use rustc_hash::{FxHashMap, FxHashSet};

pub use self::cycles::{Cycle, Cycles, Group, Root, System};
pub use self::integrate::{EventPart, Integrate, OfState};
pub use self::ops::{BinaryOp, CompareOp, Function, KeyOp, MatrixOp, Outside, Reduction};
use crate::display::{Display, Rules};
use crate::laws::Variation;
use crate::plots::Plot;
use crate::types::{TypeId, Types, Union};

/// A [`Decl`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct DeclId(u32);
entity_impl!(DeclId);

/// An [`Expr`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ExprId(u32);
entity_impl!(ExprId);

/// A local variable. Each binder in the graph has its own id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LocalId(u32);
entity_impl!(LocalId);

/// A [`Callee`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct CalleeId(u32);
entity_impl!(CalleeId);

/// A checked program. Index it with a [`DeclId`] or an [`ExprId`].
#[derive(Clone, Debug, Default)]
pub struct Graph {
    pub types: Types,
    pub decls: PrimaryMap<DeclId, Decl>,
    pub exprs: PrimaryMap<ExprId, Expr>,
    /// The type of each local.
    pub locals: PrimaryMap<LocalId, TypeId>,
    /// The value of each local that a `let` binds.
    pub lets: FxHashMap<LocalId, ExprId>,
    pub callees: PrimaryMap<CalleeId, Callee>,
    /// Every declaration without an [`owner`](Decl::owner), after its dependencies: consts, then
    /// params and nodes, then asserts and plots. Of a file that is only imported, or only included
    /// with bindings, it holds the consts and what the rest needs.
    pub order: Vec<DeclId>,
    /// The declarations that output lists, asserts among them, in the order it lists them.
    pub outputs: Vec<DeclId>,
    /// Those of them that belong to an include, and that the entry file neither selects nor reaches
    /// through an alias.
    pub internals: FxHashSet<DeclId>,
    pub cycles: Cycles,
    pub display_rules: Rules,
    pub senses: sense::Senses,
    /// The nodes whose body is a `todo`.
    pub unfinished: Vec<DeclId>,
    /// For each assert marked `#[expected_fail]`, the flat positions that must be false, ascending.
    /// An assert without axes has the one position 0.
    pub expected_failures: FxHashMap<DeclId, Vec<usize>>,
    /// Every plot, figure and layer.
    pub plots: FxHashMap<DeclId, Plot>,
    /// Those of the entry file and its instances: plots, then figures, then layers.
    pub listed_plots: Vec<DeclId>,
    /// The laws of params, those of dags and of idle files among them.
    pub variations: Vec<Variation>,
    /// The params marked `#[fixed]`, whose bounds are only limits of validity.
    pub fixed: FxHashSet<DeclId>,
    /// What `#[correlate]` states of pairs of params, the earlier first. Both have the same axes.
    pub correlations: std::collections::BTreeMap<[DeclId; 2], f64>,
    /// One unlisted value for each of the checker's extras.
    pub extras: Vec<DeclId>,
    /// Required indexes that nothing binds. Each stands in as an index of one position, which is
    /// enough to check the program but not to evaluate it.
    pub unbound_indexes: Vec<(String, Span)>,
    pub dialects: crate::dialect::Dialects,
    /// What is valid, but may not mean what its author thinks.
    pub warnings: Vec<Diagnostic>,
    /// In source order.
    pub extensions: Vec<Extension>,
}

/// A use of a form that the reference lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Extension {
    pub span: Span,
    /// The words that lead up to the text under the span, such as "the unit".
    pub what: &'static str,
}

impl Graph {
    /// The expression that gives `expr` its value, inside any `let` blocks.
    pub fn result_of(&self, mut expr: ExprId) -> ExprId {
        while let ExprKind::Let { body, .. } = self[expr].kind {
            expr = body;
        }
        expr
    }

    /// `root` and every expression in it, each before its children and the last child first.
    pub fn subexpressions(&self, root: ExprId) -> impl Iterator<Item = &Expr> {
        let mut pending = vec![root];
        std::iter::from_fn(move || {
            let expr = &self[pending.pop()?];
            expr.kind.for_each_child(|child| pending.push(child));
            Some(expr)
        })
    }

    /// The value of a float literal under any number of signs.
    pub fn signed_float(&self, expr: ExprId) -> Option<f64> {
        match self[expr].kind {
            ExprKind::Float(value) => Some(value),
            ExprKind::Neg(inner) => self.signed_float(inner).map(|value| -value),
            _ => None,
        }
    }

    /// The consts, in the order of evaluation.
    pub fn consts(&self) -> impl Iterator<Item = DeclId> {
        self.order.iter().copied().filter(|&id| self[id].kind == DeclKind::Const)
    }

    /// The consts, params, nodes and asserts, in the order of evaluation.
    pub fn statements(&self) -> impl Iterator<Item = DeclId> {
        self.order.iter().copied().filter(|&id| self[id].kind.is_statement())
    }

    pub fn reads_only_consts(&self, id: DeclId) -> bool {
        self[id].deps.iter().all(|&dep| self[dep].kind == DeclKind::Const)
    }

    /// The bounds of every declaration and field, with its name.
    pub fn all_bounds(&self) -> impl Iterator<Item = (&str, &Bounds)> {
        let fields = self.types.unions.values().flat_map(Union::fields);
        let decls = self.decls.values().map(|decl| (&*decl.name, &decl.bounds));
        decls.chain(fields.map(|field| (&*field.name, &field.bounds)))
    }

    /// What must still be supplied before the graph can be evaluated: required indexes (I010),
    /// then required params (O003).
    pub fn missing_inputs(&self) -> Vec<Diagnostic> {
        let indexes = self.unbound_indexes.iter().map(|(name, span)| {
            Diagnostic::error(I010, format!("required index `{name}` is not bound"))
                .with_label(*span, "")
                .with_help("include this file from another one that binds the index")
        });
        let mut missing = self.order.clone();
        missing.retain(|&id| self[id].kind == DeclKind::Param && self[id].body.is_none());
        missing.sort_unstable();
        let params = missing.into_iter().map(|id| &self[id]).map(|decl| {
            Diagnostic::error(O003, format!("required param `{}` has no value", decl.name))
                .with_label(decl.span, "")
                .with_help(format!(
                    "supply one with `--set '{}=…'`, or give it a default",
                    decl.name
                ))
        });
        indexes.chain(params).take(MAX_ERRORS).collect()
    }
}

/// The body of a dag as inline calls run it. It is checked once and evaluated anew at each call.
#[derive(Clone, Debug, Default)]
pub struct Callee {
    pub name: String,
    /// What it owns, each after its dependencies: params and nodes, then asserts. Its consts are
    /// the same at every call, so they have no owner.
    pub order: Vec<DeclId>,
    /// The declarations that it mentions but does not own, also through further calls. Whatever
    /// calls it depends on them.
    pub reads: Vec<DeclId>,
}

/// A const, param, node, assert or plot.
#[derive(Clone, Debug)]
pub struct Decl {
    /// The name in output and messages. It is the qualified one where the bare one would clash.
    pub name: String,
    /// The name after those of the instances that hold it, such as `plant.tank.depth`.
    pub qualified: String,
    /// The dag whose calls evaluate it. It then has no value outside of such a call.
    pub owner: Option<CalleeId>,
    pub kind: DeclKind,
    /// The keyword that output lists it under. A node taken from a shared instance is a param there.
    pub listed_as: DeclKind,
    /// For an assert, `Bool` with any number of axes.
    pub ty: TypeId,
    /// They apply to every element.
    pub bounds: Bounds,
    /// The initializer or its override. A plot and a required param that was not supplied have none.
    pub body: Option<ExprId>,
    /// Whether an override replaced the body.
    pub overridden: bool,
    /// Whether it is a param whose body an `include` gave. Such a param is not an input.
    pub bound: bool,
    /// The other declarations mentioned by the body, by its bounds and by the bounds of the fields
    /// it constructs, each once and sorted by name. In a [`Cycle`], the first member has those of all.
    pub deps: Vec<DeclId>,
    /// The asserts named by `#[assumes]`.
    pub assumes: Vec<DeclId>,
    pub display: Display,
    /// The declaration's name in the source.
    pub span: Span,
}

impl Decl {
    /// What evaluating it fails with, if its body is a `todo`.
    pub fn todo_message(&self) -> String {
        format!("`{}` is unfinished (todo)", self.qualified)
    }
}

/// The keyword of a declaration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum DeclKind {
    Const,
    Param,
    Node,
    Assert,
    /// A plot, figure or layer, or a value in one. No declaration depends on it.
    Plot,
    /// An argument of a law, or an extra. No declaration depends on it.
    LawArgument,
}

impl DeclKind {
    /// Whether it is a const, a param, a node or an assert.
    pub fn is_statement(self) -> bool {
        !matches!(self, DeclKind::Plot | DeclKind::LawArgument)
    }
}

/// Inclusive limits of a scalar, an Int or a datetime.
#[derive(Clone, Debug, Default)]
pub struct Bounds {
    pub min: Option<Bound>,
    pub max: Option<Bound>,
}

impl Bounds {
    /// The limits that are present, the minimum first.
    pub fn iter(&self) -> impl Iterator<Item = &Bound> {
        self.min.iter().chain(&self.max)
    }
}

/// One limit.
#[derive(Clone, Debug)]
pub struct Bound {
    /// A constant expression: no locals, and no declarations but consts. On a scalar or datetime it
    /// has that type. On an Int it is an Int or a dimensionless float.
    pub expr: ExprId,
    /// How messages show a literal limit, such as `3 kg`. Any other shows as its SI number.
    pub text: Option<String>,
    pub span: Span,
}

/// A typed expression.
#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: TypeId,
    pub span: Span,
}

/// The forms of [`Expr`].
#[derive(Clone, Debug)]
pub enum ExprKind {
    /// A finite number in SI units. A unit literal that overflows is a product instead.
    Float(f64),
    Int(i64),
    Bool(bool),
    /// An instant, or the message that evaluating it fails with.
    Datetime(Result<Instant, String>),
    /// A position on the index of the expression's `Key` type.
    Key(u32),
    /// The elements of an indexed value as words, the last axis fastest. A float is finite, and a
    /// label or a constructor without fields is its position. Datetimes have all their seconds, and
    /// then all their nanoseconds.
    Data(Arc<[u64]>),
    Decl(DeclId),
    /// The declaration being defined, read from the body of its own `unfold`. Only the elements
    /// computed so far exist. It occurs only as the base of a `Subscript` or the source of a
    /// `Reduce`.
    SoFar(DeclId),
    Local(LocalId),
    /// The coordinate of a key of a range index.
    Coordinate(ExprId),
    /// The position of a key of a nat index, as an Int.
    Position(ExprId),
    /// A key that is computed.
    KeyOf {
        op: KeyOp,
        operand: ExprId,
    },
    /// Of a scalar, an Int or a complex value.
    Neg(ExprId),
    Not(ExprId),
    /// `first op x op y …`, folded from the left. Operands are all scalars, all Ints or all Bools,
    /// except that datetimes may be subtracted, and moved by a time with `+` and `-`, and that
    /// complex values may meet one another and scalars.
    Chain {
        first: ExprId,
        rest: Vec<(BinaryOp, ExprId)>,
    },
    /// Both sides have one type, which is indexed only in an [`Until`]. Only scalars, Ints and
    /// datetimes are ordered.
    Compare {
        op: CompareOp,
        left: ExprId,
        right: ExprId,
    },
    /// The whole body of an assert with `~=`.
    Within(Tolerance),
    /// Two scalars or two Ints. An Int's exponent is constant; a scalar's literal exponent is a
    /// single `Float`, sign included.
    Pow {
        base: ExprId,
        exponent: ExprId,
    },
    /// Evaluates each binding once, used or not, and then `body`.
    Let {
        bindings: Vec<(LocalId, ExprId)>,
        body: ExprId,
    },
    /// The value of the first `(condition, value)` whose condition holds. Later conditions and
    /// other values are not evaluated.
    If {
        arms: Vec<(ExprId, ExprId)>,
        otherwise: ExprId,
    },
    Call {
        function: Function,
        args: Vec<ExprId>,
    },
    /// A linear look-up. `args` holds one or two scalars, the knots of each, and then the values
    /// over the axes of those knots.
    Interp {
        args: Vec<ExprId>,
        outside: Outside,
    },
    /// Evaluates `args`, then the whole of `callee` with them in place of the defaults of those
    /// params, and gives the value of `output`. A failed node, bound or assert fails the call.
    Inline {
        callee: CalleeId,
        args: Vec<(DeclId, ExprId)>,
        output: DeclId,
    },
    /// Collapses every axis of `source`.
    Reduce {
        op: Reduction,
        source: ExprId,
    },
    /// An operation on whole vectors and matrices. Every argument is evaluated in full.
    Matrix {
        op: MatrixOp,
        args: Vec<ExprId>,
    },
    /// A value of the expression's union type. `fields` holds each field once, as its declared
    /// position and its value, in written order.
    Construct {
        constructor: u32,
        fields: Vec<(u32, ExprId)>,
    },
    /// A field of a union with one constructor.
    Field {
        base: ExprId,
        field: u32,
    },
    /// One arm per constructor or label of the scrutinee, in declared order.
    Match {
        scrutinee: ExprId,
        arms: Vec<Arm>,
    },
    /// One element per position of the outermost axis of the expression's type.
    Elements(Vec<ExprId>),
    /// `body` for each key `var` of the outermost axis of the expression's type.
    For {
        var: LocalId,
        body: ExprId,
    },
    /// One subscript for every axis of `base`.
    Subscript {
        base: ExprId,
        subscripts: Vec<Subscript>,
    },
    /// Along the outermost axis of `source`, `body` with `item` bound to the slice there and `acc`
    /// to the previous result, or to `init` at first.
    Scan {
        source: ExprId,
        init: ExprId,
        acc: LocalId,
        item: LocalId,
        body: ExprId,
    },
    /// Along the outermost axis of the expression's type: `init`, then `body` with the keys `prev`
    /// and `current`, and with `state` bound to the previous result. Without a `state`, only `For`
    /// and `Let` bodies and the values of `If` and `Match` lie between it and its declaration.
    Unfold {
        init: ExprId,
        state: Option<LocalId>,
        prev: LocalId,
        current: LocalId,
        body: ExprId,
    },
    Iterate(Iterate),
    Integrate(Integrate),
    /// `node` names a declaration whose whole formula is an [`Integrate`] with an event.
    Event {
        part: EventPart,
        node: ExprId,
    },
    Root(Root),
    /// The whole body of `node`, which has dependencies but no formula. Evaluating it fails.
    /// A formula with typed holes is the one item of `reads`, and each hole is a `Todo` inside it.
    Todo {
        node: DeclId,
        reads: Vec<ExprId>,
    },
}

/// Evaluates `init` and the Int `max`, then `body` up to `max` times, with `state` bound to the
/// latest value and `pass` to an Int that counts from 0.
#[derive(Clone, Copy, Debug)]
pub struct Iterate {
    pub init: ExprId,
    pub max: ExprId,
    pub state: LocalId,
    pub pass: LocalId,
    pub body: ExprId,
    pub until: Option<Until>,
}

/// Ends an [`Iterate`] after the first pass for which it holds. The loop fails if there is none.
#[derive(Clone, Copy, Debug)]
pub struct Until {
    pub before: LocalId,
    pub after: LocalId,
    pub condition: ExprId,
}

/// Whether `actual` lies within `amount` of `expected`, element by element. Each operand holds
/// scalars, and has either no axes or those of the result.
#[derive(Clone, Copy, Debug)]
pub struct Tolerance {
    pub actual: ExprId,
    pub expected: ExprId,
    pub amount: ExprId,
    /// Whether `amount` is in percent of `expected`.
    pub relative: bool,
}

impl Tolerance {
    /// In the order of evaluation.
    pub fn operands(&self) -> [ExprId; 3] {
        [self.actual, self.expected, self.amount]
    }
}

/// An arm of [`ExprKind::Match`].
#[derive(Clone, Debug)]
pub struct Arm {
    /// The fields it binds, by declared position.
    pub bindings: Vec<(u32, LocalId)>,
    pub body: ExprId,
}

/// The position on one axis.
#[derive(Clone, Copy, Debug)]
pub enum Subscript {
    /// A key, which is always in range.
    Key(ExprId),
    /// A loop variable of a nat index plus a literal, proven to be in range.
    Offset { var: LocalId, offset: u32 },
    /// An Int to be checked at run time.
    Int(ExprId),
}

impl Subscript {
    /// The expression that gives the position, unless a loop variable does.
    pub fn expr(self) -> Option<ExprId> {
        match self {
            Subscript::Key(expr) | Subscript::Int(expr) => Some(expr),
            Subscript::Offset { .. } => None,
        }
    }
}

impl ExprKind {
    /// The values that an `If` or a `Match` chooses from. No other form has any.
    pub fn branches_mut(&mut self) -> Vec<&mut ExprId> {
        match self {
            ExprKind::If { arms, otherwise } => {
                arms.iter_mut().map(|arm| &mut arm.1).chain([otherwise]).collect()
            }
            ExprKind::Match { arms, .. } => arms.iter_mut().map(|arm| &mut arm.body).collect(),
            _ => Vec::new(),
        }
    }

    /// Calls `visit` on each direct child. The body of a callee is none: see [`Callee::reads`].
    pub fn for_each_child(&self, mut visit: impl FnMut(ExprId)) {
        use ExprKind::*;
        match self {
            Float(_) | Int(_) | Bool(_) | Key(_) | Decl(_) | SoFar(_) | Local(_) => {}
            Datetime(_) | Data(_) => {}
            Interp { args, .. } => args.iter().copied().for_each(visit),
            Todo { reads, .. } => reads.iter().copied().for_each(visit),
            Inline { args, .. } => args.iter().for_each(|arg| visit(arg.1)),
            Coordinate(child) | Position(child) | Neg(child) | Not(child) => visit(*child),
            KeyOf { operand, .. } => visit(*operand),
            Reduce { source: child, .. } | Field { base: child, .. } | For { body: child, .. } => {
                visit(*child)
            }
            Chain { first, rest } => {
                visit(*first);
                rest.iter().for_each(|link| visit(link.1));
            }
            Compare { left: a, right: b, .. }
            | Pow { base: a, exponent: b }
            | Unfold { init: a, body: b, .. } => {
                [*a, *b].into_iter().for_each(visit);
            }
            Within(tolerance) => tolerance.operands().into_iter().for_each(visit),
            Let { bindings, body } => {
                bindings.iter().map(|binding| binding.1).chain([*body]).for_each(visit);
            }
            If { arms, otherwise } => {
                arms.iter().flat_map(|arm| [arm.0, arm.1]).chain([*otherwise]).for_each(visit);
            }
            Call { args: children, .. } | Matrix { args: children, .. } | Elements(children) => {
                children.iter().copied().for_each(visit)
            }
            Construct { fields, .. } => fields.iter().for_each(|field| visit(field.1)),
            Match { scrutinee, arms } => {
                visit(*scrutinee);
                arms.iter().for_each(|arm| visit(arm.body));
            }
            Subscript { base, subscripts } => {
                visit(*base);
                subscripts.iter().filter_map(|subscript| subscript.expr()).for_each(visit);
            }
            Root(root) => root.guides().chain([root.residual]).for_each(visit),
            Integrate(integrate) => integrate.children().for_each(visit),
            Event { node, .. } => visit(*node),
            Iterate(iterate) => {
                let condition = iterate.until.map(|until| until.condition);
                [iterate.init, iterate.max, iterate.body]
                    .into_iter()
                    .chain(condition)
                    .for_each(visit);
            }
            Scan { source, init, body, .. } => [*source, *init, *body].into_iter().for_each(visit),
        }
    }
}

impl Index<DeclId> for Graph {
    type Output = Decl;
    fn index(&self, id: DeclId) -> &Decl {
        &self.decls[id]
    }
}

impl Index<ExprId> for Graph {
    type Output = Expr;
    fn index(&self, id: ExprId) -> &Expr {
        &self.exprs[id]
    }
}

impl Index<CalleeId> for Graph {
    type Output = Callee;
    fn index(&self, id: CalleeId) -> &Callee {
        &self.callees[id]
    }
}
