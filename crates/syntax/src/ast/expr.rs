//! Expressions and patterns.

use super::{Axis, Binding, Delimiter, GenericArg, Ident, Key, Monomial, Path, Table, TypeExpr};
use crate::Span;

#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind {
    /// Never negative, except for the least Int, whose magnitude is no Int.
    Int(i64),
    /// Finite and never negative. The exact decimal text lies under the span.
    Float(f64),
    /// A float and everything after it that could be its unit: see [`Expr::regroup_units`].
    Quantity(Box<Quantity>),
    Bool(bool),
    Str(String),
    /// A local, constant, label or bare constructor, with any `.field` that follows directly.
    Name(Path),
    /// `@a`, `@instance.a`, `@a.field`. The expression's span includes the `@`.
    Ref(Path),
    /// A function call or a construction.
    Call(Box<Call>),
    DagCall(Box<DagCall>),
    Paren(Box<Expr>),
    Unary(UnaryOp, Box<Expr>),
    /// Operators of one precedence, applied from left to right. A comparison has just one.
    Chain(Box<Expr>, Vec<Link>),
    /// Base and exponent.
    Power(Box<Expr>, Box<Expr>),
    /// A field of anything but a `Name` or `Ref`, whose paths take their fields in.
    Field(Box<Expr>, Ident),
    Index(Box<Expr>, Vec<Expr>),
    Convert(Box<Expr>, Box<Target>),
    Block(Box<Block>),
    If(Box<If>),
    Match(Box<Match>),
    TupleMatch(Box<TupleMatch>),
    For(Box<For>),
    Map(Vec<MapEntry>),
    Table(Box<Table>),
    Scan(Box<Scan>),
    Unfold(Box<Unfold>),
    Iterate(Box<Iterate>),
    Integrate(Box<Integrate>),
    /// `[a, b]`, only as a named argument of a call. Laws take it and no function does.
    List(Vec<Expr>),
    Todo(Box<Todo>),
}

/// `todo<Length> { @a, @b }`. Without a type it is the whole body of a node.
#[derive(Clone, Debug, PartialEq)]
pub struct Todo {
    pub ty: Option<TypeExpr>,
    /// Each is a `Ref`.
    pub reads: Vec<Expr>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Quantity {
    pub value: f64,
    pub value_span: Span,
    pub unit: Monomial,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    Neg,
    Not,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Link {
    pub op: BinaryOp,
    pub op_span: Span,
    pub operand: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    Or,
    And,
    Eq,
    Ne,
    Lt,
    Gt,
    Le,
    Ge,
    Add,
    Sub,
    Mul,
    Div,
    Rem,
}

/// How tightly a binary operator binds, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precedence {
    Or,
    And,
    Comparison,
    Sum,
    Product,
}

impl BinaryOp {
    pub fn from_symbol(symbol: &str) -> Option<BinaryOp> {
        use BinaryOp::*;
        let all = [Or, And, Eq, Ne, Lt, Gt, Le, Ge, Add, Sub, Mul, Div, Rem];
        all.into_iter().find(|op| op.symbol() == symbol)
    }

    pub fn precedence(self) -> Precedence {
        use BinaryOp::*;
        match self {
            Or => Precedence::Or,
            And => Precedence::And,
            Eq | Ne | Lt | Gt | Le | Ge => Precedence::Comparison,
            Add | Sub => Precedence::Sum,
            Mul | Div | Rem => Precedence::Product,
        }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            BinaryOp::Or => "||",
            BinaryOp::And => "&&",
            BinaryOp::Eq => "==",
            BinaryOp::Ne => "!=",
            BinaryOp::Lt => "<",
            BinaryOp::Gt => ">",
            BinaryOp::Le => "<=",
            BinaryOp::Ge => ">=",
            BinaryOp::Add => "+",
            BinaryOp::Sub => "-",
            BinaryOp::Mul => "*",
            BinaryOp::Div => "/",
            BinaryOp::Rem => "%",
        }
    }
}

/// `f(a)`, `P<Mass>(x: a)`, `P { x }`. A shorthand field is an unnamed argument that is a name.
#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    pub callee: Path,
    pub generics: Vec<GenericArg>,
    /// Absent for `P<Mass>` without arguments.
    pub delimiter: Option<Delimiter>,
    pub args: Vec<Arg>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Arg {
    pub name: Option<Ident>,
    pub value: Expr,
}

/// `name: value`
#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    pub name: Ident,
    pub value: Expr,
}

/// `@dag(bindings).output`
#[derive(Clone, Debug, PartialEq)]
pub struct DagCall {
    pub dag: Path,
    pub bindings: Vec<Binding>,
    pub output: Ident,
}

/// The right side of `->`.
#[derive(Clone, Debug, PartialEq)]
pub enum Target {
    Unit(Monomial),
    Zone(String, Span),
}

/// `{ let a = …; let b = …; body }`, or the same inside the braces of a `for` or an `if`.
#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    /// Never empty.
    pub bindings: Vec<Let>,
    pub body: Expr,
}

/// `let name: ty = value;`. The name may be `_`.
#[derive(Clone, Debug, PartialEq)]
pub struct Let {
    pub name: Ident,
    pub ty: Option<TypeExpr>,
    pub value: Expr,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct If {
    /// The `if`, and then each `else if`.
    pub branches: Vec<Branch>,
    pub otherwise: Expr,
}

impl If {
    /// The value of each branch, the last `else` included.
    pub fn values(&self) -> impl Iterator<Item = &Expr> {
        self.branches.iter().map(|branch| &branch.value).chain([&self.otherwise])
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Branch {
    /// The `if` or the `else if`.
    pub keywords: Span,
    pub condition: Expr,
    pub value: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Match {
    pub scrutinee: Expr,
    pub arms: Vec<Arm>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Arm {
    pub pattern: Pattern,
    pub body: Expr,
}

/// A constructor or a label. A qualified pattern with fields is refused (P013) when its qualifier
/// is an index declared in the same file; an imported index is left to the checker.
#[derive(Clone, Debug, PartialEq)]
pub struct Pattern {
    pub path: Path,
    pub delimiter: Option<Delimiter>,
    pub fields: Vec<FieldPattern>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct FieldPattern {
    pub field: Ident,
    pub binder: Binder,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Binder {
    /// `f`, which binds a local named like the field.
    Shorthand,
    /// `f: local`
    Named(Ident),
    /// `f: _`
    Ignored(Span),
}

/// `match (a, b) { (1, true) => x, _ => y }`
#[derive(Clone, Debug, PartialEq)]
pub struct TupleMatch {
    /// Two or more.
    pub scrutinees: Vec<Expr>,
    /// A `_` arm can only be the last. The checker reports its absence.
    pub arms: Vec<TupleArm>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct TupleArm {
    /// One value for each scrutinee; absent for `_`.
    pub values: Option<Vec<Expr>>,
    pub pattern_span: Span,
    pub body: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub struct For {
    pub bindings: Vec<ForBinding>,
    /// The decorative `(a, b) =>`, which repeats the variables; empty if not written.
    pub key_names: Vec<Ident>,
    pub body: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ForBinding {
    pub name: Ident,
    /// Absent in `for r, c { … }`, where the expected type gives it.
    pub axis: Option<Axis>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct MapEntry {
    /// One key for each axis.
    pub keys: Vec<Key>,
    pub value: Expr,
}

/// `|a, b| body`. The parser checks the number of names; one of them may be `_`.
#[derive(Clone, Debug, PartialEq)]
pub struct Lambda {
    pub params: Vec<Ident>,
    pub body: Expr,
}

/// `scan(source, init, |acc, value| body)`
#[derive(Clone, Debug, PartialEq)]
pub struct Scan {
    pub source: Expr,
    pub init: Expr,
    pub step: Lambda,
}

/// `unfold(init, |before, now| body)` or `unfold(axis, init, |state, before, now| body)`
#[derive(Clone, Debug, PartialEq)]
pub struct Unfold {
    pub axis: Option<Axis>,
    pub init: Expr,
    pub step: Lambda,
}

/// `integrate(axis, init, tolerance: x, |state, time| rate) until |state, time| condition`
#[derive(Clone, Debug, PartialEq)]
pub struct Integrate {
    pub axis: Axis,
    pub init: Expr,
    pub tolerance: Option<Expr>,
    pub rate: Lambda,
    pub until: Option<Lambda>,
}

/// `iterate(init, max: n, |state, i| body) until |before, after| condition`
#[derive(Clone, Debug, PartialEq)]
pub struct Iterate {
    pub init: Expr,
    pub max: Expr,
    pub step: Lambda,
    pub until: Option<Lambda>,
}

impl Expr {
    /// The expression inside any parentheses.
    pub fn unparenthesised(&self) -> &Expr {
        let mut expr = self;
        while let ExprKind::Paren(inner) = &expr.kind {
            expr = inner;
        }
        expr
    }
}
