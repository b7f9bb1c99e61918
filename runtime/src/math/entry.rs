//! Turns a kernel into the functions that generated code calls, for one value and for columns.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::slice;

use super::{BinaryColumnFn, BinaryScalarFn, UnaryColumnFn, UnaryScalarFn};
use crate::Width;
use crate::simd::{self, Isa, Job, Lanes};

/// A function written for any lane count. One of a single argument ignores `b`.
pub trait Kernel {
    fn eval<L: Lanes>(a: L, b: L) -> L;
}

/// The compiled forms of one kernel.
pub struct Entries<Scalar, Column> {
    portable: Scalar,
    /// Compiled for FMA, so it must not be handed out on a processor without.
    fused: Scalar,
    columns: [Column; 4],
}

impl<Scalar: Copy, Column: Copy> Entries<Scalar, Column> {
    #[inline]
    pub fn scalar(&self) -> Scalar {
        if Width::best() == Width::Portable { self.portable } else { self.fused }
    }

    pub fn column(&self, width: Width) -> Column {
        self.columns[width as usize]
    }
}

macro_rules! entries {
    ($name:ident($($arg:ident),*) as ($a:ident, $b:ident): $scalar:ty, $column:ty) => {
        pub const fn $name<K: Kernel>() -> Entries<$scalar, $column> {
            extern "C" fn portable<K: Kernel>($($arg: f64),*) -> f64 {
                K::eval($a, $b)
            }

            #[cfg_attr(target_arch = "x86_64", target_feature(enable = "avx2,fma"))]
            unsafe extern "C" fn fused<K: Kernel>($($arg: f64),*) -> f64 {
                K::eval($a, $b)
            }

            unsafe extern "C" fn column<K: Kernel, const WIDTH: usize>(
                out: *mut f64,
                $($arg: *const f64,)*
                n: usize,
            ) {
                let columns = Columns::<K> { out, a: $a, b: $b, n, kernel: PhantomData };
                simd::run(Width::ALL[WIDTH], columns);
            }

            type Unchecked = unsafe extern "C" fn($($arg: f64),*) -> f64;
            Entries {
                portable: portable::<K>,
                // SAFETY: only `Entries::scalar` reads this field, after checking the processor.
                fused: unsafe { std::mem::transmute::<Unchecked, $scalar>(fused::<K>) },
                columns: [column::<K, 0>, column::<K, 1>, column::<K, 2>, column::<K, 3>],
            }
        }
    };
}

entries!(unary(a) as (a, a): UnaryScalarFn, UnaryColumnFn);
entries!(binary(a, b) as (a, b): BinaryScalarFn, BinaryColumnFn);

/// The arguments of a column function, which meet the duties listed at [`UnaryColumnFn`].
struct Columns<K> {
    out: *mut f64,
    a: *const f64,
    b: *const f64,
    n: usize,
    kernel: PhantomData<K>,
}

impl<K: Kernel> Columns<K> {
    /// Evaluates whole vectors from `start` on, and gives the index at which they end.
    #[inline(always)]
    fn evaluate<L: Lanes>(&self, mut start: usize) -> usize {
        while self.n - start >= L::COUNT {
            // SAFETY: each column holds `n` values. The inputs' slices are dead before the
            // output's is made, so they may be the same memory.
            unsafe {
                let a = L::load(slice::from_raw_parts(self.a.add(start), L::COUNT));
                let b = L::load(slice::from_raw_parts(self.b.add(start), L::COUNT));
                K::eval(a, b).store(slice::from_raw_parts_mut(self.out.add(start), L::COUNT));
            }
            start += L::COUNT;
        }
        start
    }
}

impl<K: Kernel> Job for Columns<K> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self) {
        let done = self.evaluate::<I::Many>(0);
        if I::One::COUNT < I::Many::COUNT {
            self.evaluate::<I::One>(done);
        }
    }
}
