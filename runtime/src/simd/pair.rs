//! Two vectors that act as one of twice the length.

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Not, Sub};

use super::scalar::methods;
use super::{Lanes, Mask};

/// The low lanes, then the high lanes.
#[derive(Clone, Copy)]
pub struct Pair<T>(T, T);

macro_rules! operators {
    ($($trait:ident $method:ident),*) => {$(
        impl<T: $trait<Output = T>> $trait for Pair<T> {
            type Output = Self;
            methods! { $method(self, b: Self) -> Self = Pair(self.0.$method(b.0), self.1.$method(b.1)); }
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div, BitAnd bitand, BitOr bitor, BitXor bitxor);

macro_rules! operators_with_float {
    ($($trait:ident $method:ident),*) => {$(
        impl<T: $trait<f64, Output = T>> $trait<f64> for Pair<T> {
            type Output = Self;
            methods! { $method(self, b: f64) -> Self = Pair(self.0.$method(b), self.1.$method(b)); }
        }
    )*};
}
operators_with_float!(Add add, Sub sub, Mul mul, Div div);

impl<M: Mask> Not for Pair<M> {
    type Output = Self;
    methods! { not(self) -> Self = Pair(!self.0, !self.1); }
}

impl<M: Mask> Mask for Pair<M> {
    const COUNT: usize = 2 * M::COUNT;

    methods! {
        bits(self) -> u32 = self.0.bits() | self.1.bits() << M::COUNT;
        all(self) -> bool = (self.0 & self.1).all();
    }
}

impl<L: Lanes> From<f64> for Pair<L> {
    methods! { from(x: f64) -> Self = Pair(L::from(x), L::from(x)); }
}

macro_rules! on_both_halves {
    ($($name:ident($($arg:ident),*) -> $result:ty;)*) => {$(
        #[inline(always)]
        fn $name(self $(, $arg: Self)*) -> $result {
            Pair(self.0.$name($($arg.0),*), self.1.$name($($arg.1),*))
        }
    )*};
}

impl<L: Lanes> Lanes for Pair<L> {
    type Mask = Pair<L::Mask>;

    on_both_halves! {
        fused(b, c) -> Self;
        negate() -> Self;
        sqrt() -> Self;
        floor() -> Self;
        ceil() -> Self;
        trunc() -> Self;
        lesser(b) -> Self;
        greater(b) -> Self;
        and(b) -> Self;
        or(b) -> Self;
        xor(b) -> Self;
        add_bits(b) -> Self;
        less(b) -> Self::Mask;
        less_or_equal(b) -> Self::Mask;
        equal(b) -> Self::Mask;
        odd_bits() -> Self::Mask;
    }

    methods! {
        load(from: &[f64]) -> Self = Pair(L::load(from), L::load(&from[L::COUNT..]));
        mul_bits(self, n: u64) -> Self = Pair(self.0.mul_bits(n), self.1.mul_bits(n));
        shift_left(self, n: u32) -> Self = Pair(self.0.shift_left(n), self.1.shift_left(n));
        shift_right(self, n: u32) -> Self = Pair(self.0.shift_right(n), self.1.shift_right(n));
        blend(mask: Self::Mask, yes: Self, no: Self) -> Self =
            Pair(L::blend(mask.0, yes.0, no.0), L::blend(mask.1, yes.1, no.1));
    }

    #[inline(always)]
    fn transpose(rows: &[&[f64; 4]]) -> [Self; 4] {
        let ([a, b, c, d], [e, f, g, h]) = (L::transpose(rows), L::transpose(&rows[L::COUNT..]));
        [Pair(a, e), Pair(b, f), Pair(c, g), Pair(d, h)]
    }

    #[inline(always)]
    fn store(self, to: &mut [f64]) {
        self.0.store(to);
        self.1.store(&mut to[L::COUNT..]);
    }
}
