//! What is known of subscripts and conditions before the model runs.
//!
//! Two expressions get the same [`Value::Open`] only if they are equal for all inputs. Whatever is
//! not understood gets a number of its own, which relates it to nothing.

use std::cell::Cell;
use std::cmp::Ordering;
use std::rc::Rc;

use gcl_graph::types::{IndexKind, Type};
use gcl_graph::{
    BinaryOp, CompareOp, DeclId, DeclKind, ExprId, ExprKind, Function, Graph, KeyOp, LocalId,
    MatrixOp, Reduction, Subscript,
};
use rustc_hash::FxHashMap;

use super::parts::Step;

/// How far definitions are followed.
const MAX_DEPTH: usize = 200;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Value {
    /// An Int, a Bool, a key, or the tag of a constructor without fields.
    Known(i64),
    /// The bits of a scalar.
    Float(u64),
    Open {
        id: u64,
        negated: bool,
    },
}

impl Value {
    fn negated(self) -> Value {
        match self {
            Value::Known(truth) => Value::Known(1 - truth),
            Value::Open { id, negated } => Value::Open { id, negated: !negated },
            Value::Float(_) => self,
        }
    }
}

/// The locals in scope and the call that is being followed. It is persistent, because an argument
/// is read in the scope of its caller.
#[derive(Clone, Default)]
pub(super) struct Scope<'g> {
    locals: Option<Rc<Link<'g>>>,
    call: Option<Rc<Call<'g>>>,
}

struct Link<'g> {
    local: LocalId,
    meaning: Meaning,
    read: Cell<bool>,
    outer: Scope<'g>,
}

#[derive(Clone, Copy)]
pub(super) enum Meaning {
    Key(u32),
    /// A part of the value of an expression outside the binder.
    Part(ExprId, Step),
}

struct Call<'g> {
    args: &'g [(DeclId, ExprId)],
    caller: Scope<'g>,
    number: u64,
}

impl<'g> Scope<'g> {
    pub fn with(&self, local: LocalId, meaning: Meaning) -> Self {
        let link = Link { local, meaning, read: Cell::new(false), outer: self.clone() };
        Scope { locals: Some(Rc::new(link)), call: self.call.clone() }
    }

    pub fn lookup(&self, local: LocalId) -> Option<(Meaning, &Self)> {
        let link = self.links().find(|link| link.local == local)?;
        link.read.set(true);
        Some((link.meaning, &link.outer))
    }

    /// Whether any of the innermost `count` locals has been looked up.
    pub fn was_read(&self, count: usize) -> bool {
        self.links().take(count).any(|link| link.read.get())
    }

    fn links(&self) -> impl Iterator<Item = &Link<'g>> {
        std::iter::successors(self.locals.as_deref(), |link| link.outer.locals.as_deref())
    }

    /// The argument or default that the param `id` has in this call, and its scope.
    pub fn argument(&self, graph: &Graph, id: DeclId) -> Option<(ExprId, &Self)> {
        let is_own = graph[id].kind == DeclKind::Param && graph[id].owner.is_some();
        let call = self.call.as_ref().filter(|_| is_own)?;
        match call.args.iter().find(|arg| arg.0 == id) {
            Some(arg) => Some((arg.1, &call.caller)),
            None => Some((graph[id].body?, self)),
        }
    }
}

#[derive(PartialEq, Eq, Hash)]
enum Operation {
    Binary(BinaryOp),
    Call(Function),
    Interp(gcl_graph::Outside),
    Reduce(Reduction),
    Field(u32),
    Less,
    Equal,
    Neg,
    Pow,
    Subscript,
}

pub(super) struct Values<'g> {
    graph: &'g Graph,
    operations: FxHashMap<(Operation, Vec<Value>), Value>,
    /// By declaration and, for one that a dag owns, by call.
    decls: FxHashMap<(DeclId, Option<u64>), Value>,
    numbered: u64,
    depth: usize,
    pub work: u64,
}

impl<'g> Values<'g> {
    pub fn new(graph: &'g Graph) -> Self {
        let (operations, decls) = Default::default();
        Values { graph, operations, decls, numbered: 0, depth: 0, work: 0 }
    }

    /// The scope inside a call.
    pub fn enter(&mut self, args: &'g [(DeclId, ExprId)], caller: &Scope<'g>) -> Scope<'g> {
        self.numbered += 1;
        let call = Call { args, caller: caller.clone(), number: self.numbered };
        Scope { locals: None, call: Some(Rc::new(call)) }
    }

    pub fn of(&mut self, expr: ExprId, scope: &Scope<'g>) -> Value {
        self.work += 1;
        self.depth += 1;
        let is_spent = self.depth > MAX_DEPTH || self.work > super::MAX_WORK;
        let value = if is_spent { None } else { self.understand(expr, scope) };
        self.depth -= 1;
        value.unwrap_or_else(|| self.unrelated())
    }

    pub fn position(&mut self, subscript: Subscript, scope: &Scope<'g>) -> Value {
        match subscript {
            Subscript::Key(expr) | Subscript::Int(expr) => self.of(expr, scope),
            Subscript::Offset { var, offset } => match scope.lookup(var) {
                Some((Meaning::Key(key), _)) => Value::Known(i64::from(key) + i64::from(offset)),
                _ => self.unrelated(),
            },
        }
    }

    fn unrelated(&mut self) -> Value {
        self.numbered += 1;
        Value::Open { id: self.numbered, negated: false }
    }

    fn apply(&mut self, operation: Operation, operands: Vec<Value>) -> Value {
        let fresh = self.unrelated();
        self.work += super::STORED;
        *self.operations.entry((operation, operands)).or_insert(fresh)
    }

    fn apply_to(&mut self, operation: Operation, operands: &[ExprId], scope: &Scope<'g>) -> Value {
        let operands = operands.iter().map(|&operand| self.of(operand, scope)).collect();
        self.apply(operation, operands)
    }

    fn understand(&mut self, expr: ExprId, scope: &Scope<'g>) -> Option<Value> {
        let graph = self.graph;
        Some(match &graph[expr].kind {
            ExprKind::Float(value) => Value::Float(value.to_bits()),
            ExprKind::Int(value) => Value::Known(*value),
            ExprKind::Bool(value) => Value::Known((*value).into()),
            ExprKind::Key(key) => Value::Known((*key).into()),
            ExprKind::Construct { constructor, fields } if fields.is_empty() => {
                Value::Known((*constructor).into())
            }
            ExprKind::Decl(id) => self.decl(*id, scope),
            ExprKind::Let { body, .. } => self.of(*body, scope),
            ExprKind::Local(local) if graph.lets.contains_key(local) => {
                self.of(graph.lets[local], scope)
            }
            ExprKind::Local(local) => match scope.lookup(*local)?.0 {
                Meaning::Key(key) => Value::Known(key.into()),
                Meaning::Part(..) => return None,
            },
            ExprKind::Position(key)
            | ExprKind::KeyOf { op: KeyOp::Checked | KeyOp::Shift(0), operand: key } => {
                self.of(*key, scope)
            }
            ExprKind::KeyOf { op: KeyOp::Shift(offset), operand } => {
                fold(BinaryOp::Add, self.of(*operand, scope), Value::Known((*offset).into()))?
            }
            ExprKind::Coordinate(key) => {
                let Type::Key(axis) = graph.types[graph[*key].ty] else { return None };
                let IndexKind::Range(range) = &graph.types[axis].kind else { return None };
                let Value::Known(position) = self.of(*key, scope) else { return None };
                Value::Float(range.coordinate(position as u32).to_bits())
            }
            ExprKind::Not(inner) => self.of(*inner, scope).negated(),
            ExprKind::Neg(inner) => match self.of(*inner, scope) {
                Value::Known(value) => Value::Known(value.checked_neg()?),
                value => self.apply(Operation::Neg, vec![value]),
            },
            ExprKind::Chain { first, rest } => {
                let first = self.of(*first, scope);
                rest.iter().fold(first, |left, &(op, right)| {
                    let right = self.of(right, scope);
                    fold(op, left, right)
                        .unwrap_or_else(|| self.apply(Operation::Binary(op), vec![left, right]))
                })
            }
            ExprKind::Compare { op, left, right } => {
                let (left, right) = (self.of(*left, scope), self.of(*right, scope));
                // No value is NaN, so each comparison is the negation of another.
                match op {
                    CompareOp::Eq => self.equal(left, right),
                    CompareOp::Ne => self.equal(left, right).negated(),
                    CompareOp::Lt => self.less(left, right),
                    CompareOp::Ge => self.less(left, right).negated(),
                    CompareOp::Gt => self.less(right, left),
                    CompareOp::Le => self.less(right, left).negated(),
                }
            }
            ExprKind::Pow { base, exponent } => {
                self.apply_to(Operation::Pow, &[*base, *exponent], scope)
            }
            // Its result depends on its type as well as on its argument.
            ExprKind::Call { function: Function::ToScale, .. } => return None,
            ExprKind::Call { function, args } => {
                self.apply_to(Operation::Call(*function), args, scope)
            }
            ExprKind::Interp { args, outside } => {
                self.apply_to(Operation::Interp(*outside), args, scope)
            }
            ExprKind::Reduce { op: Reduction::Count, source } => {
                let axes = graph.types.axes(graph[*source].ty).0;
                let count = axes.iter().map(|&axis| i64::from(graph.types[axis].size)).product();
                let partial = matches!(graph[*source].kind, ExprKind::SoFar(_));
                match graph.types[graph[expr].ty] {
                    Type::Int if !partial => Value::Known(count),
                    _ => return None,
                }
            }
            ExprKind::Matrix { op: op @ (MatrixOp::Nrows | MatrixOp::Ncols), args } => {
                let axes = graph.types.axes(graph[args[0]].ty).0;
                let axis = *axes.get(usize::from(*op == MatrixOp::Ncols))?;
                Value::Known(graph.types[axis].size.into())
            }
            ExprKind::Reduce { op, source } => {
                self.apply_to(Operation::Reduce(*op), &[*source], scope)
            }
            ExprKind::Field { base, field } => {
                self.apply_to(Operation::Field(*field), &[*base], scope)
            }
            ExprKind::Subscript { base, subscripts } => {
                let mut operands = vec![self.of(*base, scope)];
                operands.extend(subscripts.iter().map(|&one| self.position(one, scope)));
                self.apply(Operation::Subscript, operands)
            }
            _ => return None,
        })
    }

    fn decl(&mut self, id: DeclId, scope: &Scope<'g>) -> Value {
        let decl = &self.graph[id];
        let key = (id, decl.owner.and(scope.call.as_ref()).map(|call| call.number));
        if let Some(&value) = self.decls.get(&key) {
            return value;
        }
        let is_input = decl.kind == DeclKind::Param && !decl.bound;
        let own = decl.body.filter(|_| !is_input).map(|body| (body, scope));
        let value = match scope.argument(self.graph, id).or(own) {
            Some((body, scope)) => self.of(body, scope),
            None => self.unrelated(),
        };
        self.work += super::STORED;
        self.decls.insert(key, value);
        value
    }

    fn equal(&mut self, left: Value, right: Value) -> Value {
        match order(left, right) {
            Some(order) => Value::Known(order.is_eq().into()),
            None => self.apply(Operation::Equal, vec![left.min(right), left.max(right)]),
        }
    }

    fn less(&mut self, left: Value, right: Value) -> Value {
        match order(left, right) {
            Some(order) => Value::Known(order.is_lt().into()),
            None => self.apply(Operation::Less, vec![left, right]),
        }
    }
}

fn order(left: Value, right: Value) -> Option<Ordering> {
    match (left, right) {
        (Value::Known(a), Value::Known(b)) => Some(a.cmp(&b)),
        (Value::Float(a), Value::Float(b)) => f64::from_bits(a).partial_cmp(&f64::from_bits(b)),
        _ => None,
    }
}

fn fold(op: BinaryOp, left: Value, right: Value) -> Option<Value> {
    let (Value::Known(a), Value::Known(b)) = (left, right) else { return None };
    let value = match op {
        BinaryOp::Add => a.checked_add(b),
        BinaryOp::Sub => a.checked_sub(b),
        BinaryOp::Mul => a.checked_mul(b),
        BinaryOp::Div => a.checked_div(b),
        BinaryOp::Rem => a.checked_rem(b),
        BinaryOp::And => Some(a & b),
        BinaryOp::Or => Some(a | b),
    };
    value.map(Value::Known)
}
