//! The functions that Cranelift calls where a processor lacks an instruction.
//!
//! It would look them up with `dlsym`, and panic in a program that has not loaded the C math library.

pub fn symbols() -> [(&'static str, *const u8); 4] {
    [
        ("fma", fma as *const u8),
        ("floor", floor as *const u8),
        ("ceil", ceil as *const u8),
        ("trunc", trunc as *const u8),
    ]
}

extern "C" fn fma(a: f64, b: f64, c: f64) -> f64 {
    a.mul_add(b, c)
}

extern "C" fn floor(x: f64) -> f64 {
    x.floor()
}

extern "C" fn ceil(x: f64) -> f64 {
    x.ceil()
}

extern "C" fn trunc(x: f64) -> f64 {
    x.trunc()
}
