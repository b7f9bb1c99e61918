//! Sends each form of expression to the module that lowers it.
//!
//! [`Lowerer::value`] yields a value and [`Lowerer::fill`] writes one to a place. Each form has one
//! natural way; the other is derived from it here.

use std::mem;
use std::ops::{Range, RangeInclusive};

use gcl_graph::types::Type;
use gcl_graph::{ExprId, ExprKind, LocalId};
use gcl_mir::{Op, Ty, Value};

use crate::Constants;
use crate::error::Result;
use crate::lowerer::Lowerer;
use crate::memory::{Part, Parts, Place, parts, scalars};

impl Lowerer<'_> {
    /// Evaluates an expression of any type.
    pub fn value(&mut self, id: ExprId) -> Result<Parts> {
        self.noting_value(id, |this| this.value_of_form(id))
    }

    fn value_of_form(&mut self, id: ExprId) -> Result<Parts> {
        let (expr, layout) = (&self.graph[id], self.layout(id)?);
        self.count_leaves(&layout)?;
        let scalar = match &expr.kind {
            ExprKind::Float(x) => Ok(self.literal(Ty::F64, x.to_bits())),
            ExprKind::Int(n) => Ok(self.literal(Ty::I64, *n as u64)),
            ExprKind::Bool(b) => Ok(self.literal(Ty::Bool, u64::from(*b))),
            ExprKind::Datetime(literal) => return Ok(self.datetime_literal(literal)),
            ExprKind::Key(position) => {
                let Type::Key(index) = self.graph.types[expr.ty] else {
                    unreachable!("a key has a key type")
                };
                Ok(self.position_literal(*position, self.graph.types[index].size))
            }
            ExprKind::Coordinate(key) => self.coordinate(*key),
            ExprKind::Position(key) => self.scalar(*key),
            ExprKind::KeyOf { op, operand } => return self.key_of(*op, *operand, expr.ty),
            ExprKind::Neg(operand) => return self.negate(*operand),
            ExprKind::Not(operand) => {
                self.scalar(*operand).map(|operand| self.code.op(Op::Not, &[operand]))
            }
            ExprKind::Chain { first, rest } => return self.chain(*first, rest),
            ExprKind::Compare { op, left, right } => self.comparison(*op, *left, *right),
            ExprKind::Within(tolerance) => return Ok(self.tolerance(tolerance, &layout)?.0),
            ExprKind::Pow { base, exponent } => self.power(*base, *exponent),
            ExprKind::Call { function, args } => return self.call(*function, args, expr.ty),
            ExprKind::Interp { args, outside } => self.interp(args, *outside),
            ExprKind::Data(words) => return self.data(id, words, &layout),
            ExprKind::Inline { callee, args, output } => {
                return self.inline(*callee, args, *output);
            }
            ExprKind::Reduce { op, source } => self.reduce(*op, *source, expr.ty),
            ExprKind::Matrix { op, args } => return self.matrix(*op, args, &layout),
            ExprKind::Construct { constructor, fields } => {
                return self.construct(&layout, *constructor, fields);
            }
            ExprKind::Event { part, node } => self.event(*part, *node),
            ExprKind::Iterate(it) => return self.iterate(it, &layout),
            ExprKind::Root(_) => unreachable!("a `root` is solved with its cycle"),
            ExprKind::Todo { node, .. } => {
                self.fail(self.graph[*node].todo_message());
                return self.zeros(&layout.leaves);
            }
            ExprKind::Let { bindings, body } => {
                self.bind_lets(bindings)?;
                return self.value(*body);
            }
            ExprKind::SoFar(_) => return Ok(self.so_far()),
            ExprKind::Decl(_)
            | ExprKind::Local(_)
            | ExprKind::Field { .. }
            | ExprKind::Subscript { .. } => {
                return self.leaves(id, 0..layout.leaves.len());
            }
            ExprKind::If { arms, otherwise } if !layout.has_arrays() => {
                return Ok(parts(&self.conditional(arms, *otherwise, None)?));
            }
            ExprKind::Match { scrutinee, arms } if !layout.has_arrays() => {
                return Ok(parts(&self.matching(*scrutinee, arms, None)?));
            }
            ExprKind::Elements(_) if self.is_table(id, &layout) => return self.table(id, &layout),
            ExprKind::If { .. }
            | ExprKind::Match { .. }
            | ExprKind::Elements(_)
            | ExprKind::For { .. }
            | ExprKind::Integrate(_)
            | ExprKind::Scan { .. }
            | ExprKind::Unfold { .. } => {
                let place = self.place(&layout)?;
                self.fill(id, &place)?;
                return Ok(self.read(&place, &layout));
            }
        };
        Ok(vec![Part::Scalar(scalar?)])
    }

    /// Evaluates a scalar, Int, Bool or key.
    pub fn scalar(&mut self, id: ExprId) -> Result<Value> {
        Ok(self.value(id)?[0].scalar())
    }

    /// Evaluates an expression into `place`.
    pub fn fill(&mut self, id: ExprId, place: &Place) -> Result<()> {
        self.noting_expr(id, |this| this.fill_form(id, place))
    }

    fn fill_form(&mut self, id: ExprId, place: &Place) -> Result<()> {
        let layout = self.layout(id)?;
        match &self.graph[id].kind {
            ExprKind::If { arms, otherwise } if layout.has_arrays() => {
                self.conditional(arms, *otherwise, Some(place)).map(drop)
            }
            ExprKind::Match { scrutinee, arms } if layout.has_arrays() => {
                self.matching(*scrutinee, arms, Some(place)).map(drop)
            }
            ExprKind::Elements(items) if !self.is_table(id, &layout) => {
                self.fill_items(items, place)
            }
            ExprKind::Let { bindings, body } => {
                self.bind_lets(bindings)?;
                self.fill(*body, place)
            }
            ExprKind::Matrix { op, args } => self.fill_matrix(*op, args, &layout, place),
            ExprKind::For { var, body } => self.comprehension(*var, *body, &layout, place),
            ExprKind::Integrate(it) => self.integrate(it, &layout, place),
            &ExprKind::Scan { source, init, acc, item, body } => {
                self.scan([source, init, body], [acc, item], place)
            }
            &ExprKind::Unfold { init, state, prev, current, body } => {
                self.unfold([init, body], state, [prev, current], &layout, place)
            }
            _ => {
                let value = self.value(id)?;
                self.write(&value, &layout, place)
            }
        }
    }

    pub fn bind_lets(&mut self, bindings: &[(LocalId, ExprId)]) -> Result<()> {
        for &(local, value) in bindings {
            self.locals[local] = self.value(value)?;
        }
        Ok(())
    }

    /// Evaluates an expression for some of its leaves, so that `@a[i].x` loads only `x`.
    pub fn leaves(&mut self, id: ExprId, leaves: Range<usize>) -> Result<Parts> {
        match &self.graph[id].kind {
            ExprKind::Decl(decl) if self.failed.contains(decl) => {
                self.fail(format!("dependency failed: {}", self.graph[*decl].name));
                let layout = self.layout(id)?;
                self.zeros(&layout.leaves[leaves])
            }
            ExprKind::Decl(decl) => Ok(self.decls[*decl][leaves].to_vec()),
            ExprKind::Local(local) => Ok(self.locals[*local][leaves].to_vec()),
            ExprKind::Field { base, field } => {
                let first = self.layout(*base)?.union().1[0][*field as usize].first;
                self.leaves(*base, first + leaves.start..first + leaves.end)
            }
            ExprKind::Subscript { base, subscripts } => self.subscript(*base, subscripts, leaves),
            _ => Ok(self.value(id)?[leaves].to_vec()),
        }
    }

    /// Evaluates an exponent or a bound, whose literals never become inputs.
    pub fn fixed(&mut self, id: ExprId) -> Result<Vec<Value>> {
        let constants = mem::replace(&mut self.constants, Constants::Visible);
        let value = self.value(id).map(|value| scalars(&value));
        self.constants = constants;
        value
    }

    /// A key or a tag that the source spells out, one of `count`.
    pub fn position_literal(&mut self, position: u32, count: u32) -> Value {
        self.clamped_literal(position.into(), 0..=i64::from(count) - 1)
    }

    /// A literal within `range`, where it stays even if it becomes an input.
    pub fn clamped_literal(&mut self, n: i64, range: RangeInclusive<i64>) -> Value {
        let args = [self.literal(Ty::I64, n as u64), self.code.int(*range.start())];
        let args = [self.code.op(Op::IMax, &args), self.code.int(*range.end())];
        self.code.op(Op::IMin, &args)
    }

    fn literal(&mut self, ty: Ty, word: u64) -> Value {
        if self.constants != Constants::Inputs {
            return self.code.program.constant(ty, word);
        }
        self.literals.push(word);
        self.code.program.input(ty)
    }
}
