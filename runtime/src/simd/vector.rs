//! What the vector types of every instruction set are written with.

/// Methods whose bodies call intrinsics.
macro_rules! intrinsics {
    ($($name:ident($($arg:ident $(: $type:ty)?),*) -> $result:ty = $body:expr;)*) => {$(
        #[inline(always)]
        #[allow(unused_unsafe)]
        fn $name($($arg $(: $type)?),*) -> $result {
            // SAFETY: the type is in use only where `run` found its instructions. Loads and stores
            // go through slices cut to the vector's length, and any bits make a valid vector.
            unsafe { $body }
        }
    )*};
}

macro_rules! operators {
    ($type:ident: $($trait:ident $method:ident $function:path),*) => {$(
        impl $trait for $type {
            type Output = Self;
            intrinsics! { $method(self, b: Self) -> Self = Self($function(self.0, b.0)); }
        }
    )*};
}

/// Operators that also take a float, for every lane.
macro_rules! arithmetic {
    ($type:ident: $($trait:ident $method:ident $function:path),*) => {
        operators!($type: $($trait $method $function),*);
        $(impl $trait<f64> for $type {
            type Output = Self;
            intrinsics! { $method(self, b: f64) -> Self = self.$method(Self::from(b)); }
        })*
    };
}

pub(super) use {arithmetic, intrinsics, operators};
