//! One lane: the definition that every vector type follows.

use super::{Lanes, Mask};

macro_rules! methods {
    ($($name:ident($($arg:ident $(: $type:ty)?),*) -> $result:ty = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name($($arg $(: $type)?),*) -> $result {
            $body
        }
    )*};
}
pub(super) use methods;

impl Mask for bool {
    const COUNT: usize = 1;

    methods! {
        bits(self) -> u32 = self.into();
        all(self) -> bool = self;
    }
}

impl Lanes for f64 {
    type Mask = bool;

    methods! {
        load(from: &[f64]) -> Self = from[0];
        store(self, to: &mut [f64]) -> () = to[0] = self;
        transpose(rows: &[&[f64; 4]]) -> [Self; 4] = *rows[0];
        fused(self, b: Self, c: Self) -> Self = f64::mul_add(self, b, c);
        negate(self) -> Self = -self;
        sqrt(self) -> Self = f64::sqrt(self);
        floor(self) -> Self = f64::floor(self);
        ceil(self) -> Self = f64::ceil(self);
        trunc(self) -> Self = f64::trunc(self);
        lesser(self, b: Self) -> Self = if self < b { self } else { b };
        greater(self, b: Self) -> Self = if self > b { self } else { b };
        and(self, b: Self) -> Self = f64::from_bits(self.to_bits() & b.to_bits());
        or(self, b: Self) -> Self = f64::from_bits(self.to_bits() | b.to_bits());
        xor(self, b: Self) -> Self = f64::from_bits(self.to_bits() ^ b.to_bits());
        add_bits(self, b: Self) -> Self = f64::from_bits(self.to_bits().wrapping_add(b.to_bits()));
        mul_bits(self, factor: u64) -> Self = f64::from_bits(self.to_bits().wrapping_mul(factor));
        shift_left(self, count: u32) -> Self = f64::from_bits(self.to_bits() << count);
        shift_right(self, count: u32) -> Self = f64::from_bits(self.to_bits() >> count);
        less(self, b: Self) -> bool = self < b;
        less_or_equal(self, b: Self) -> bool = self <= b;
        equal(self, b: Self) -> bool = self == b;
        odd_bits(self) -> bool = self.to_bits() & 1 == 1;
        blend(mask: bool, yes: Self, no: Self) -> Self = if mask { yes } else { no };
    }
}
