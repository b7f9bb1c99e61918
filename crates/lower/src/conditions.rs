//! Splits an assertion into conditions that must all hold, each as smooth as its source allows.
//!
//! `a && b`, a tolerance, an indexed assertion and `max(x) <= y` are several conditions. Their parts
//! are lowered once more, after the assertion itself, and [`gcl_mir::with_margins`] then gives each a number.

mod shape;

use gcl_graph::types::{IndexId, Type};
use gcl_graph::{CompareOp, DeclId, ExprId, ExprKind, Function, Reduction, Tolerance};
use gcl_mir::{Cmp, Entity, Op, Ty, Value};
use gcl_runtime::time::Routine;

use crate::Layout;
use crate::error::Result;
use crate::lowerer::Lowerer;
use crate::memory::{Part, scalars};
use crate::scalar::order;
use shape::Shapes;

/// The most conditions of one assertion, not counting their elements.
const MAX_PARTS: usize = 256;

/// One thing that must hold, for each element of its axes.
#[derive(Clone, Debug)]
pub struct Condition {
    /// The assertion, or the declaration whose bound it is.
    pub decl: DeclId,
    /// The part of the assertion, or the bound.
    pub expr: ExprId,
    /// Whether `expr` must be false.
    pub is_negated: bool,
    /// Where `expr` has two limits, or is a bound, whether this is the upper one.
    pub is_upper: Option<bool>,
    /// An operand whose dimension the margin has. A mix of dimensions has none.
    pub operand: Option<ExprId>,
    pub axes: Vec<IndexId>,
    /// The first of its output words.
    pub slot: u32,
    pub len: u32,
    /// Whether those are floats, each half a margin. Otherwise they are its Bools.
    pub has_margin: bool,
}

/// What surrounds a part of an assertion.
#[derive(Clone)]
struct Frame {
    decl: DeclId,
    is_negated: bool,
    axes: Vec<IndexId>,
    /// The elements of the axes, and the flat position among them.
    count: u32,
    position: Value,
    /// Whether a branch may pass it by. Its condition then holds.
    is_guarded: bool,
}

pub(crate) struct Splitter<'a> {
    shapes: Shapes<'a>,
    /// The most elements of one condition.
    most: u32,
    /// Each with its Bools.
    pub found: Vec<(Condition, Entity)>,
    /// How many belong to earlier declarations.
    earlier: usize,
}

type Pass<'p, 'a> = &'p dyn Fn(&mut Lowerer<'a>, Value, &Frame) -> Result<()>;
type Leaf<'l, 'a> = &'l dyn Fn(&mut Lowerer<'a>, Value, Option<bool>, &Frame) -> Result<()>;

impl<'a> Splitter<'a> {
    pub fn new(graph: &'a gcl_graph::Graph, most: u32) -> Self {
        Splitter { shapes: Shapes::new(graph), most, found: Vec::new(), earlier: 0 }
    }

    /// Whether the current declaration may be split further.
    fn has_room(&self) -> bool {
        self.found.len() - self.earlier < MAX_PARTS
    }
}

impl<'a> Lowerer<'a> {
    fn frame(&mut self, decl: DeclId) -> Frame {
        self.splitter.earlier = self.splitter.found.len();
        Frame {
            decl,
            is_negated: false,
            axes: Vec::new(),
            count: 1,
            position: self.code.int(0),
            is_guarded: false,
        }
    }

    /// Notes the conditions of the assertion `id`, whose body gave `bools`.
    pub fn split_assertion(&mut self, id: DeclId, bools: Part, layout: &Layout) -> Result<()> {
        let (frame, body) = (self.frame(id), self.graph[id].body.expect("an assertion has a body"));
        if self.graph.expected_failures.contains_key(&id) {
            let bools = self.as_expected(id, bools, layout)?;
            return self.whole_condition(body, bools, &frame);
        }
        match self.is_split(body, &frame) {
            true => self.split(body, &frame),
            false => self.whole_condition(body, bools, &frame),
        }
    }

    /// Notes the bounds of a declaration of floats as conditions. Says whether it is one.
    pub fn split_bounds(&mut self, id: DeclId, value: &[Part], layout: &Layout) -> Result<bool> {
        let (frame, bounds) = (self.frame(id), &self.graph[id].bounds);
        if !matches!(self.graph.types[layout.element().ty], Type::Scalar(_)) {
            return Ok(false);
        }
        for (bound, is_upper) in [(&bounds.min, false), (&bounds.max, true)] {
            let Some(bound) = bound else { continue };
            let limit = self.fixed(bound.expr)?[0];
            let holds = self.elementwise(layout, |this, position| {
                let element = this.element(value[0], position);
                this.compare(element, if is_upper { Cmp::Le } else { Cmp::Ge }, limit)
            })?;
            self.bools((bound.expr, Some(is_upper)), holds, layout, &frame)?;
            self.splitter.found.last_mut().expect("it was just noted").0.operand = Some(bound.expr);
        }
        Ok(true)
    }

    fn is_split(&mut self, expr: ExprId, frame: &Frame) -> bool {
        self.splitter.has_room() && self.splitter.shapes.is_several(expr, frame.is_negated)
    }

    fn fits(&mut self, expr: ExprId, frame: &Frame) -> Result<bool> {
        Ok(self.layout(expr)?.elements.saturating_mul(frame.count) <= self.splitter.most)
    }

    fn part(&mut self, expr: ExprId, frame: &Frame) -> Result<()> {
        if self.is_split(expr, frame) {
            return self.split(expr, frame);
        }
        if let ExprKind::Compare { op, left, right } = self.graph[expr].kind
            && matches!(self.graph.types[self.graph[left].ty], Type::Datetime(_))
            && let Some(cmp) = order(op, frame.is_negated)
        {
            let sides = [scalars(&self.value(left)?), scalars(&self.value(right)?)].concat();
            let args = [self.code.op(Op::Time(Routine::Difference), &sides), self.code.float(0.0)];
            let holds = self.code.op(Op::FCmp(cmp), &args);
            return self.note_condition((expr, None), holds, frame);
        }
        let bools = self.value(expr)?[0];
        self.whole_condition(expr, bools, frame)
    }

    /// Follows the forms that [`Shapes::is_several`] does.
    fn split(&mut self, expr: ExprId, frame: &Frame) -> Result<()> {
        let graph = self.graph;
        match &graph[expr].kind {
            ExprKind::Chain { first, rest } => [*first]
                .into_iter()
                .chain(rest.iter().map(|link| link.1))
                .try_for_each(|it| self.part(it, frame)),
            ExprKind::Not(operand) => {
                self.part(*operand, &Frame { is_negated: !frame.is_negated, ..frame.clone() })
            }
            ExprKind::Let { bindings, body } => {
                self.bind_lets(bindings).and_then(|()| self.part(*body, frame))
            }
            ExprKind::Inline { callee, args, output } => {
                self.inline(*callee, args, *output)?;
                self.part(graph[*output].body.expect("an output has a body"), frame)
            }
            ExprKind::If { arms, otherwise } => {
                self.split_arms(arms, *otherwise, &Frame { is_guarded: true, ..frame.clone() })
            }
            ExprKind::Reduce { source, .. } => self.part(*source, frame),
            &ExprKind::For { var, body } if self.fits(expr, frame)? => {
                let layout = self.layout(expr)?;
                let (index, size, _) = layout.axis();
                self.along(&[index], size, frame, &|this, key, frame| {
                    this.locals[var] = vec![Part::Scalar(key)];
                    this.part(body, frame)
                })
            }
            ExprKind::For { .. } => {
                self.value(expr).and_then(|bools| self.whole_condition(expr, bools[0], frame))
            }
            ExprKind::Within(tolerance) => self.split_tolerance(expr, tolerance, frame),
            &ExprKind::Compare { op, left, right } => {
                self.split_comparison(expr, op, [left, right], frame)
            }
            _ => {
                let inner = self.splitter.shapes.definition(expr).expect("only a name is left");
                self.part(inner, frame)
            }
        }
    }

    fn split_arms(
        &mut self,
        arms: &[(ExprId, ExprId)],
        otherwise: ExprId,
        frame: &Frame,
    ) -> Result<()> {
        let Some((&(cond, value), rest)) = arms.split_first() else {
            return self.part(otherwise, frame);
        };
        let cond = self.scalar(cond)?;
        let side = |this: &mut Self, holds| match holds {
            true => this.part(value, frame).map(|()| Vec::new()),
            false => this.split_arms(rest, otherwise, frame).map(|()| Vec::new()),
        };
        self.branch(cond, side).map(drop)
    }

    fn split_tolerance(
        &mut self,
        expr: ExprId,
        tolerance: &Tolerance,
        frame: &Frame,
    ) -> Result<()> {
        let layout = self.layout(expr)?;
        let (_, operands) = self.tolerance(tolerance, &layout)?;
        for is_upper in [false, true] {
            let holds = self.elementwise(&layout, |this, position| {
                let [actual, expected, amount] = operands.map(|part| this.element(part, position));
                let limit = this.tolerated(tolerance, expected, amount);
                let args = if is_upper { [actual, expected] } else { [expected, actual] };
                let excess = this.code.op(Op::FSub, &args);
                this.compare(excess, Cmp::Le, limit)
            })?;
            self.bools((expr, Some(is_upper)), holds, &layout, frame)?;
        }
        Ok(())
    }

    fn split_comparison(
        &mut self,
        expr: ExprId,
        op: CompareOp,
        [left, right]: [ExprId; 2],
        frame: &Frame,
    ) -> Result<()> {
        let Some(cmp) = order(op, frame.is_negated) else {
            let (left, right) = (self.scalar(left)?, self.scalar(right)?);
            return [(Cmp::Ge, false), (Cmp::Le, true)].into_iter().try_for_each(
                |(cmp, is_upper)| {
                    let holds = self.compare(left, cmp, right);
                    self.note_condition((expr, Some(is_upper)), holds, frame)
                },
            );
        };
        let is_below = matches!(cmp, Cmp::Lt | Cmp::Le);
        let splits_left = self.splitter.shapes.extreme(left, is_below).is_some();
        let (extreme, other) = if splits_left { (left, right) } else { (right, left) };
        let other = self.scalar(other)?;
        self.candidates(extreme, is_below == splits_left, frame, &|this, value, is_upper, frame| {
            let [left, right] = if splits_left { [value, other] } else { [other, value] };
            let holds = this.compare(left, cmp, right);
            this.note_condition((expr, is_upper), holds, frame)
        })
    }

    /// Shows `leaf` each number that `expr` is the greatest of, or the least.
    fn candidates(
        &mut self,
        expr: ExprId,
        is_max: bool,
        frame: &Frame,
        leaf: Leaf<'_, 'a>,
    ) -> Result<()> {
        let form = self.splitter.shapes.extreme(expr, is_max).filter(|_| self.splitter.has_room());
        match form.map(|form| &self.graph[form].kind) {
            Some(ExprKind::Call { function: Function::Abs, args }) => {
                let value = self.scalar(args[0])?;
                let opposite = self.code.op(Op::FNeg, &[value]);
                leaf(self, opposite, Some(false), frame)
                    .and_then(|()| leaf(self, value, Some(true), frame))
            }
            Some(ExprKind::Call { args, .. }) => {
                args.iter().try_for_each(|&arg| self.candidates(arg, is_max, frame, leaf))
            }
            Some(&ExprKind::Reduce { op: Reduction::Min | Reduction::Max, source })
                if self.fits(source, frame)? =>
            {
                let (layout, values) = (self.layout(source)?, self.value(source)?[0]);
                self.each_element(values, &layout, frame, &|this, value, frame| {
                    leaf(this, value, None, frame)
                })
            }
            _ => self.scalar(expr).and_then(|value| leaf(self, value, None, frame)),
        }
    }

    /// Runs `pass` for each of the `size` elements of `axes`.
    fn along(
        &mut self,
        axes: &[IndexId],
        size: u32,
        frame: &Frame,
        pass: Pass<'_, 'a>,
    ) -> Result<()> {
        self.for_each(size, |this, at| {
            let (axes, position) =
                ([&frame.axes[..], axes].concat(), this.code.flat(frame.position, size, at));
            pass(this, at, &Frame { axes, count: frame.count * size, position, ..frame.clone() })
        })
    }

    /// Runs `pass` on each element of `part`.
    fn each_element(
        &mut self,
        part: Part,
        layout: &Layout,
        frame: &Frame,
        pass: Pass<'_, 'a>,
    ) -> Result<()> {
        let axes = self.graph.types.axes(layout.ty).0;
        self.along(&axes, layout.elements, frame, &|this, at, frame| {
            let element = this.element(part, at);
            pass(this, element, frame)
        })
    }

    fn whole_condition(&mut self, expr: ExprId, mut bools: Part, frame: &Frame) -> Result<()> {
        let layout = self.layout(expr)?;
        if frame.is_negated {
            bools = self.elementwise(&layout, |this, position| {
                let element = this.element(bools, position);
                this.code.op(Op::Not, &[element])
            })?;
        }
        self.bools((expr, None), bools, &layout, frame)
    }

    /// One condition with an element for each of `bools`, or for all of them if they are too many.
    fn bools(
        &mut self,
        about: (ExprId, Option<bool>),
        bools: Part,
        layout: &Layout,
        frame: &Frame,
    ) -> Result<()> {
        if !layout.is_indexed() || layout.elements.saturating_mul(frame.count) > self.splitter.most
        {
            let holds = self.all(bools, layout)?;
            return self.note_condition(about, holds, frame);
        }
        self.each_element(bools, layout, frame, &|this, holds, frame| {
            this.note_condition(about, holds, frame)
        })
    }

    fn note_condition(
        &mut self,
        (expr, is_upper): (ExprId, Option<bool>),
        holds: Value,
        frame: &Frame,
    ) -> Result<()> {
        let mut bools = Entity::Value(holds);
        if frame.is_guarded || !frame.axes.is_empty() {
            let array = match frame.is_guarded {
                false => self.scratch_array(Ty::Bool, frame.count)?,
                true => self.in_prologue(|this| {
                    this.tabulate(Ty::Bool, frame.count, |this, _| this.code.program.boolean(true))
                })?,
            };
            self.code.store(array, frame.position, holds);
            bools = Entity::Array(array);
        }
        let Frame { decl, is_negated, axes, count: len, .. } = frame.clone();
        let operand = self.splitter.shapes.operand(expr);
        let condition = Condition {
            decl,
            expr,
            is_negated,
            is_upper,
            operand,
            axes,
            slot: 0,
            len,
            has_margin: false,
        };
        self.splitter.found.push((condition, bools));
        Ok(())
    }
}
