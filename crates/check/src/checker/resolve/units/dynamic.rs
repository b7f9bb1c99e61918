//! Dynamic units: those whose scale reads a value, directly or through another unit.
//!
//! Units are declared before values, so a declaration only records how its scale is computed. Each
//! use expands that record into an ordinary expression, which gives the user of the unit the
//! scale's dependencies and failures.

use std::rc::Rc;

use gcl_graph::dim::Exponent;
use gcl_graph::types::TypeId;
use gcl_graph::{BinaryOp, ExprId, ExprKind, Function};
use gcl_syntax::{Code::*, Span, ast};
use num_traits::{One, Signed};

use crate::checker::resolve::scope::ScopeId;
use crate::checker::typing::expr::Want;
use crate::checker::{Checker, Context};

/// The most products nested in one scale.
const MAX_PRODUCT_DEPTH: usize = 64;
/// The most scales whose expressions use one another's units.
const MAX_READ_DEPTH: usize = 8;
/// The most expressions that one use of a unit expands to.
const MAX_EXPANSION: usize = 100_000;

/// The SI value of one unit.
#[derive(Clone)]
pub(crate) enum Scale {
    Fixed(f64),
    Read(Rc<Read>),
    /// One, multiplied from the left by each scale to its power. At least one is not fixed.
    Product {
        factors: Rc<[(Scale, Exponent)]>,
        depth: usize,
    },
}

/// A scale expression with a `@`, and the scope that it was written in.
pub(crate) struct Read {
    scope: ScopeId,
    expr: ast::Expr,
}

/// The expansions under way and to come.
#[derive(Default)]
pub(super) struct Expansions {
    /// Checked even if nothing uses them.
    unchecked: Vec<Rc<Read>>,
    /// Outermost first.
    active: Vec<Rc<Read>>,
    /// The size of the graph at which the outermost expansion gives up.
    limit: usize,
}

impl Checker<'_> {
    /// Records a scale expression of the current scope.
    pub(super) fn read_scale(&mut self, expr: &ast::Expr) -> Scale {
        let read = Rc::new(Read { scope: self.cx.scope, expr: expr.clone() });
        self.env.units.expansions.unchecked.push(Rc::clone(&read));
        Scale::Read(read)
    }

    /// The product of `factors`, some of which are dynamic.
    pub(super) fn dynamic_product(
        &mut self,
        factors: Vec<(Scale, Exponent)>,
        span: Span,
    ) -> Option<Scale> {
        let depths = factors.iter().map(|factor| match factor.0 {
            Scale::Product { depth, .. } => depth,
            Scale::Fixed(_) | Scale::Read(_) => 0,
        });
        let depth = depths.max().unwrap_or(0) + 1;
        if depth > MAX_PRODUCT_DEPTH {
            return self.nested_too_deeply(span, MAX_PRODUCT_DEPTH);
        }
        Some(Scale::Product { factors: factors.into(), depth })
    }

    /// Checks the dynamic scales declared since the last call. Their scopes must be complete.
    pub fn check_unit_scales(&mut self) {
        while let Some(read) = self.env.units.expansions.unchecked.pop() {
            let span = read.expr.span;
            self.scale_expr(&Scale::Read(read), span);
        }
    }

    /// `scale`, which then fails if it is zero or negative.
    pub(super) fn positive(&mut self, scale: ExprId) -> Option<ExprId> {
        if let ExprKind::Call { function: Function::UnitScale, .. } = self.graph[scale].kind {
            return Some(scale);
        }
        let checked = ExprKind::Call { function: Function::UnitScale, args: vec![scale] };
        self.push(checked, TypeId::FLOAT, self.graph[scale].span)
    }

    /// `value`, to be shown in a unit of this `scale`. It then fails with what the scale reads,
    /// but not for the scale's sign. A scale that reads nothing is out of range, and fails it.
    pub(super) fn guarded(&mut self, value: ExprId, scale: ExprId, span: Span) -> Option<ExprId> {
        // Inside another scale, nothing is shown.
        if !self.env.units.expansions.active.is_empty() {
            return Some(value);
        }
        let (mut pending, mut reads) = (vec![scale], Vec::new());
        while let Some(expr) = pending.pop() {
            match &self.graph[expr].kind {
                ExprKind::Call { function: Function::UnitScale, args } => reads.push(args[0]),
                kind => kind.for_each_child(|child| pending.push(child)),
            }
        }
        let guard = match reads.pop() {
            Some(first) if reads.is_empty() => first,
            Some(body) => {
                let unnamed = |read| (self.graph.locals.push(TypeId::FLOAT), read);
                let bindings = reads.into_iter().map(unnamed).collect();
                self.push(ExprKind::Let { bindings, body }, TypeId::FLOAT, span)?
            }
            None => {
                let one = ExprKind::Chain { first: scale, rest: vec![(BinaryOp::Div, scale)] };
                self.push(one, TypeId::FLOAT, span)?
            }
        };
        let guarded = ExprKind::Call { function: Function::Guarded, args: vec![value, guard] };
        self.push(guarded, self.graph[value].ty, span)
    }

    /// `scale` as a dimensionless expression, for the use of a unit at `span`.
    pub(super) fn scale_expr(&mut self, scale: &Scale, span: Span) -> Option<ExprId> {
        if self.env.units.expansions.active.is_empty() {
            self.env.units.expansions.limit = self.graph.exprs.len() + MAX_EXPANSION;
        }
        self.expand(scale, span)
    }

    fn expand(&mut self, scale: &Scale, span: Span) -> Option<ExprId> {
        if self.graph.exprs.len() > self.env.units.expansions.limit {
            let help = format!("the limit is {MAX_EXPANSION} operations; compute it in a node");
            return self.fail(E001, span, "this unit's scale is too large an expression", help);
        }
        let factors = match scale {
            Scale::Fixed(value) => return self.push(ExprKind::Float(*value), TypeId::FLOAT, span),
            Scale::Read(read) => return self.expand_read(read, span),
            Scale::Product { factors, .. } => factors,
        };
        let first = self.push(ExprKind::Float(1.0), TypeId::FLOAT, span)?;
        let mut rest = Vec::new();
        for (scale, power) in factors.iter() {
            let mut factor = self.expand(scale, span)?;
            if !power.abs().is_one() {
                let value = f64::from(*power.numer()).abs() / f64::from(*power.denom());
                let exponent = self.push(ExprKind::Float(value), TypeId::FLOAT, span)?;
                factor =
                    self.push(ExprKind::Pow { base: factor, exponent }, TypeId::FLOAT, span)?;
            }
            rest.push((if power.is_negative() { BinaryOp::Div } else { BinaryOp::Mul }, factor));
        }
        self.push(ExprKind::Chain { first, rest }, TypeId::FLOAT, span)
    }

    fn expand_read(&mut self, read: &Rc<Read>, span: Span) -> Option<ExprId> {
        let active = &self.env.units.expansions.active;
        if active.iter().any(|other| Rc::ptr_eq(other, read)) {
            let message = "cyclic unit: this unit is used in its own scale";
            return self.fail(D009, span, message, "write the scale in other units");
        } else if active.len() >= MAX_READ_DEPTH {
            return self.nested_too_deeply(span, MAX_READ_DEPTH);
        }
        self.env.units.expansions.active.push(Rc::clone(read));
        let cx = Context { constant: self.cx.constant, ..Context::new(read.scope) };
        let scale = self.within(cx, |this| this.expr(&read.expr, Want::ANY));
        self.env.units.expansions.active.pop();
        let scale = self.require(scale?, TypeId::FLOAT, D001, "a unit's scale")?;
        self.positive(scale)
    }

    fn nested_too_deeply<T>(&mut self, span: Span, limit: usize) -> Option<T> {
        let help = format!("the limit is {limit} levels; compute the scale in a node");
        self.fail(E001, span, "dynamic units are nested too deeply here", help)
    }
}

/// Whether a scale is dynamic. Loops, blocks, matches and tables count as reading a value.
pub(super) fn reads_value(expr: &ast::Expr) -> bool {
    use ast::ExprKind::*;
    match &expr.kind {
        Int(_) | Float(_) | Bool(_) | Str(_) | Name(_) | Quantity(_) => false,
        Paren(inner) | Unary(_, inner) | Convert(inner, _) => reads_value(inner),
        Power(base, exponent) => reads_value(base) || reads_value(exponent),
        Chain(first, links) => {
            reads_value(first) || links.iter().any(|link| reads_value(&link.operand))
        }
        Call(call) => call.args.iter().any(|argument| reads_value(&argument.value)),
        If(chain) => {
            chain.branches.iter().map(|one| &one.condition).chain(chain.values()).any(reads_value)
        }
        _ => true,
    }
}
