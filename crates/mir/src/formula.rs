//! Arithmetic written with operators, for code that is mostly formulas.

use std::cell::RefCell;
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use gcl_runtime::math::{Binary, Unary};

use crate::{Block, Builder, Cmp, Op, Program, Ty, Value};

/// Appends the operations on its [`Term`]s to a block. Each is checked if it can fail.
pub struct Formulas<'a>(RefCell<Builder<&'a mut Program, &'a mut Block>>);

/// A value of any type.
#[derive(Clone, Copy)]
pub struct Term<'f, 'a> {
    pub value: Value,
    formulas: &'f Formulas<'a>,
}

/// A term, a value or a constant.
pub trait Operand: Copy {
    fn value(self, program: &mut Program) -> Value;
}

macro_rules! operands {
    ($($type:ty => $value:expr;)*) => {$(
        impl Operand for $type {
            fn value(self, program: &mut Program) -> Value {
                let value: fn(Self, &mut Program) -> Value = $value;
                value(self, program)
            }
        }
    )*};
}

operands! {
    Term<'_, '_> => |term, _| term.value;
    Value => |value, _| value;
    f64 => |x, program| program.float(x);
    i64 => |n, program| program.int(n);
    bool => |truth, program| program.boolean(truth);
}

impl<'a> Formulas<'a> {
    pub fn new(program: &'a mut Program, block: &'a mut Block) -> Self {
        Formulas(RefCell::new(Builder::new(program, block)))
    }

    pub fn term(&self, operand: impl Operand) -> Term<'_, 'a> {
        Term { value: operand.value(self.0.borrow_mut().program), formulas: self }
    }

    /// The first `N` of `values`.
    pub fn terms<const N: usize>(&self, values: &[Value]) -> [Term<'_, 'a>; N] {
        std::array::from_fn(|at| self.term(values[at]))
    }

    fn op(&self, op: Op, args: &[Value]) -> Term<'_, 'a> {
        Term { value: self.0.borrow_mut().op(op, args), formulas: self }
    }
}

impl Builder {
    /// Formulas at the end of the block under construction.
    pub fn formulas(&mut self) -> Formulas<'_> {
        Formulas::new(&mut self.program, &mut self.block)
    }
}

macro_rules! methods {
    ($($name:ident: $float:expr, $int:expr;)*) => {$(
        pub fn $name(self, other: impl Operand) -> Self {
            self.numeric($float, $int, other)
        }
    )*};
}

impl Term<'_, '_> {
    methods! {
        min: Op::FMin, Op::IMin;
        max: Op::FMax, Op::IMax;
        equals: Op::FCmp(Cmp::Eq), Op::ICmp(Cmp::Eq);
        differs: Op::FCmp(Cmp::Ne), Op::ICmp(Cmp::Ne);
        below: Op::FCmp(Cmp::Lt), Op::ICmp(Cmp::Lt);
        at_most: Op::FCmp(Cmp::Le), Op::ICmp(Cmp::Le);
        above: Op::FCmp(Cmp::Gt), Op::ICmp(Cmp::Gt);
        at_least: Op::FCmp(Cmp::Ge), Op::ICmp(Cmp::Ge);
    }

    /// `other` as a term of the same formulas.
    pub fn beside(self, other: impl Operand) -> Self {
        self.formulas.term(other)
    }

    pub fn apply(self, op: Op) -> Self {
        self.formulas.op(op, &[self.value])
    }

    pub fn unary(self, function: Unary) -> Self {
        self.apply(Op::Unary(function))
    }

    pub fn abs(self) -> Self {
        self.apply(Op::FAbs)
    }

    pub fn with(self, op: Op, other: impl Operand) -> Self {
        self.formulas.op(op, &[self.value, self.formulas.term(other).value])
    }

    /// `then` if this Bool holds, and else `otherwise`. Both have been computed.
    pub fn pick(self, then: impl Operand, otherwise: impl Operand) -> Self {
        let (then, otherwise) = (self.formulas.term(then), self.formulas.term(otherwise));
        self.formulas.op(Op::Select, &[self.value, then.value, otherwise.value])
    }

    /// A copy that has no derivative.
    pub fn held(self) -> Self {
        let copy = self.formulas.term(true).pick(self, self);
        self.formulas.0.borrow_mut().program.hold(copy.value);
        copy
    }

    fn numeric(self, float: Op, int: Op, other: impl Operand) -> Self {
        let is_float = self.formulas.0.borrow().program.ty(self.value) == Ty::F64;
        self.with(if is_float { float } else { int }, other)
    }
}

macro_rules! operators {
    ($($trait:ident $name:ident: $float:expr, $int:expr;)*) => {$(
        impl<T: Operand> $trait<T> for Term<'_, '_> {
            type Output = Self;

            fn $name(self, other: T) -> Self {
                self.numeric($float, $int, other)
            }
        }
    )*};
}

operators! {
    Add add: Op::FAdd, Op::IAdd;
    Sub sub: Op::FSub, Op::ISub;
    Mul mul: Op::FMul, Op::IMul;
    Div div: Op::Binary(Binary::Div), Op::IDiv;
    BitAnd bitand: Op::And, Op::And;
    BitOr bitor: Op::Or, Op::Or;
}

impl Neg for Term<'_, '_> {
    type Output = Self;

    fn neg(self) -> Self {
        self.apply(Op::FNeg)
    }
}

impl Not for Term<'_, '_> {
    type Output = Self;

    fn not(self) -> Self {
        self.apply(Op::Not)
    }
}
