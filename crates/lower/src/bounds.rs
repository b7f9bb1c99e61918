//! Checks of values against declared bounds: element by element, the minimum first.
//!
//! A bound is evaluated where it is checked. It is constant, so it normally folds to a number.

use gcl_graph::types::Constructor;
use gcl_graph::{Bound, Bounds, ExprKind};
use gcl_mir::{Cmp, Op, Piece, Site, SiteKind, Ty, Value};
use gcl_runtime::math::Unary;

use crate::error::{MAX_DEPTH, Problem, Result};
use crate::lowerer::{Lowerer, text};
use crate::memory::{Part, scalars};
use crate::{Form, Layout};

impl Lowerer<'_> {
    /// Checks the value of a payload field.
    pub fn check_field(
        &mut self,
        constructor: &Constructor,
        field: usize,
        value: &[Part],
        layout: &Layout,
    ) -> Result<()> {
        let field = &constructor.fields[field];
        let prefix = text(format!("field `{}.{}` ", constructor.name, field.name));
        self.check(&field.bounds, value, (layout, None), vec![prefix])
    }

    /// Checks the value of a declaration.
    pub fn check_bounds(&mut self, bounds: &Bounds, value: &[Part], layout: &Layout) -> Result<()> {
        self.check(bounds, value, (layout, None), Vec::new())
    }

    /// Checks the `item` at `position` on the first axis of a declaration with this `layout`.
    pub fn check_item(
        &mut self,
        bounds: &Bounds,
        item: &[Part],
        layout: &Layout,
        position: Value,
    ) -> Result<()> {
        self.check(bounds, item, (layout, Some(position)), Vec::new())
    }

    fn check(
        &mut self,
        bounds: &Bounds,
        value: &[Part],
        (layout, item): (&Layout, Option<Value>),
        mut prefix: Vec<Piece>,
    ) -> Result<()> {
        if bounds.iter().next().is_none() {
            return Ok(());
        }
        prefix.extend(self.position_pieces(layout));
        let level = layout.element();
        let mut limits = Vec::new();
        let is_datetime = matches!(level.form, Form::Datetime(_));
        for (bound, cmp, words) in
            [(&bounds.min, Cmp::Ge, "below minimum ("), (&bounds.max, Cmp::Le, "above maximum (")]
        {
            let Some(bound) = bound else { continue };
            let limit = self.limit(bound)?;
            let shown = match (&bound.text, self.code.program.ty(limit[0])) {
                (Some(written), _) => text(written),
                (None, _) if is_datetime => text(self.datetime_limit_text(bound)),
                (None, Ty::F64) => Piece::Float { detail: 1 },
                (None, Ty::I64 | Ty::Bool) => Piece::Int { detail: 1 },
            };
            limits.push((
                bound,
                limit,
                cmp,
                [&prefix[..], &[text(words), shown, text(")")]].concat(),
            ));
        }
        let check_element = |this: &mut Self, element: &[Value], position| {
            for (bound, limit, cmp, message) in limits {
                let within = match is_datetime {
                    true => this.compare_datetimes(element, cmp, &limit),
                    false => this.within(element[0], cmp, limit[0]),
                };
                let site = Site { kind: SiteKind::Bound, message };
                this.noting_bound(bound, (layout, position, element), |this| {
                    this.code.require_at(within, &[position, limit[0]], site)
                });
            }
            Ok(())
        };
        let (first, elements) = match item {
            Some(position) => (position, layout.axis().2.elements),
            None => (self.code.int(0), layout.elements),
        };
        match value[0] {
            Part::Scalar(_) => check_element(self, &scalars(value), first),
            Part::View(_) => self.for_each(elements, |this, i| {
                let element: Vec<_> = value.iter().map(|part| this.load(part.view(), i)).collect();
                let position = this.code.flat(first, elements, i);
                check_element(this, &element, position)
            }),
        }
    }

    /// How a message names a datetime limit that is no literal.
    fn datetime_limit_text(&self, bound: &Bound) -> String {
        match self.graph[bound.expr].kind {
            ExprKind::Decl(id) => format!("@{}", self.graph[id].name),
            _ => "a computed datetime".to_owned(),
        }
    }

    /// One number, or the two of a datetime.
    fn limit(&mut self, bound: &Bound) -> Result<Vec<Value>> {
        if let Some(limit) = self.limits.get(&bound.expr) {
            return Ok(limit.clone());
        }
        // A bound may construct a value, whose fields have bounds in turn.
        if self.open_bounds == MAX_DEPTH {
            return Err(Problem::CircularBound);
        }
        self.open_bounds += 1;
        let instructions = self.code.block.len();
        let limit = self.fixed(bound.expr)?;
        self.open_bounds -= 1;
        if self.code.block.len() == instructions
            && limit.iter().all(|&value| self.code.program.word(value).is_some())
        {
            self.limits.insert(bound.expr, limit.clone());
        }
        Ok(limit)
    }

    /// `value cmp limit`, where `cmp` is `Ge` or `Le`. An Int meets a float limit exactly, even
    /// where no float equals that Int.
    fn within(&mut self, value: Value, cmp: Cmp, limit: Value) -> Value {
        const INT_END: f64 = -(i64::MIN as f64);
        if self.code.program.ty(value) == self.code.program.ty(limit) {
            return self.compare(value, cmp, limit);
        }
        let [lowest, highest, end] =
            [-INT_END, INT_END.next_down(), INT_END].map(|x| self.code.float(x));
        let whole = self
            .code
            .op(Op::Unary(if cmp == Cmp::Ge { Unary::Ceil } else { Unary::Floor }), &[limit]);
        let whole = self.code.clamp(whole, lowest, highest);
        let whole = self.code.unchecked(Op::ToInt, &[whole]);
        let holds = self.compare(value, cmp, whole);
        if cmp == Cmp::Ge {
            let reachable = self.compare(limit, Cmp::Lt, end);
            return self.code.op(Op::And, &[holds, reachable]);
        }
        let (reachable, idle) =
            (self.compare(limit, Cmp::Ge, lowest), self.compare(limit, Cmp::Ge, end));
        let holds = self.code.op(Op::And, &[holds, reachable]);
        self.code.op(Op::Or, &[holds, idle])
    }
}
