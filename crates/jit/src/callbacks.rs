//! The functions that generated code calls, apart from the runtime's math.
//!
//! A column is `lanes` words. An output column may be the same as an input column.
#![allow(unsafe_code)]

use gcl_mir::Op;
use gcl_runtime::{Width, environment, fold, interrupt};

/// Long loops call [`poll`] after about this many cycles.
pub const POLLED_CYCLES: i64 = 1 << 17;

/// # Safety
/// Both pointers cover `len` words, in different buffers.
pub unsafe extern "C" fn copy_words(to: *mut u64, from: *const u64, len: usize) {
    // SAFETY: The caller's promise.
    unsafe { to.copy_from_nonoverlapping(from, len) }
}

/// Replaces the first word with the result, and returns 1 if there is none.
pub extern "C" fn evaluate(op: &Op, words: &mut [u64; 4]) -> u64 {
    let result = op.eval(*words);
    words[0] = result.unwrap_or(0);
    result.is_err().into()
}

/// Applies an operation lane by lane. `columns` holds four operands, the result, and a mask of
/// the lanes that failed.
///
/// # Safety
/// Every pointer is a column.
pub unsafe extern "C" fn evaluate_lanes(op: &Op, columns: &[*mut u64; 6], lanes: usize) {
    let [a, b, c, d, out, failed] = *columns;
    for lane in 0..lanes {
        // SAFETY: The lane is inside each column.
        unsafe {
            let result = op.eval([a, b, c, d].map(|column| column.add(lane).read()));
            out.add(lane).write(result.unwrap_or(0));
            failed.add(lane).write(if result.is_ok() { 0 } else { u64::MAX });
        }
    }
}

/// Writes each lane's element of an array. A subscript out of range writes nothing. With a `stride`
/// of 1 the lanes share the array; otherwise each element is a column of that many lanes.
///
/// # Safety
/// `value` and `index` are columns, and `array` covers `len` elements.
pub unsafe extern "C" fn scatter(
    value: *const u64,
    index: *const u64,
    array: *mut u64,
    len: usize,
    stride: usize,
    lanes: usize,
) {
    for lane in 0..lanes {
        // SAFETY: The lane is inside the columns, and the subscript is tested.
        unsafe {
            let element = index.add(lane).read() as usize;
            if element < len {
                array.add(element * stride + (lane & (stride - 1))).write(value.add(lane).read());
            }
        }
    }
}

/// # Safety
/// The pointer covers `len` words.
pub unsafe extern "C" fn clear_words(words: *mut u64, len: usize) {
    // SAFETY: The caller's promise.
    unsafe { words.write_bytes(0, len) }
}

/// Nonzero if any word is.
///
/// # Safety
/// The pointer covers `len` words.
pub unsafe extern "C" fn any_word(words: *const u64, len: usize) -> u64 {
    // SAFETY: The caller's promise.
    let words = unsafe { std::slice::from_raw_parts(words, len) };
    Width::best().run(
        #[inline(always)]
        || words.iter().fold(0, |any, word| any | word),
    )
}

macro_rules! folds {
    ($($name:ident),*) => {$(
        /// # Safety
        /// The pointer covers `len` floats.
        pub unsafe extern "C" fn $name(start: f64, values: *const f64, len: usize) -> f64 {
            // SAFETY: The caller's promise.
            fold::$name(Width::best(), start, unsafe { std::slice::from_raw_parts(values, len) })
        }
    )*};
}
folds!(sum, least, greatest);

/// Nonzero if a loop should end: on request, or after an overflow or an underflow in code that
/// `is_watched`. Otherwise the count of `work` starts again.
pub extern "C" fn poll(work: &mut u64, is_watched: u64) -> u64 {
    let stops = (is_watched != 0 && environment::is_raised()) || interrupt::is_requested();
    if !stops {
        *work = 0;
    }
    stops.into()
}
