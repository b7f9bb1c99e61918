//! The functions that generated code calls, apart from the runtime's math.
//!
//! A column is `lanes` words. An output column may be the same as an input column.
#![allow(unsafe_code)]

use gcl_mir::Op;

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

/// Reads each lane's element of an array that all lanes share.
///
/// # Safety
/// `out` and `index` are columns, and `array` covers `len > 0` words.
pub unsafe extern "C" fn look_up(
    out: *mut u64,
    index: *const u64,
    array: *const u64,
    len: usize,
    lanes: usize,
) {
    for lane in 0..lanes {
        // SAFETY: The lane is inside the columns, and the subscript is clamped.
        unsafe {
            out.add(lane).write(array.add((index.add(lane).read() as usize).min(len - 1)).read())
        };
    }
}

/// Reads each lane's element of an array of columns.
///
/// # Safety
/// `out` and `index` are columns, and `array` covers `len > 0` columns.
pub unsafe extern "C" fn gather(
    out: *mut u64,
    index: *const u64,
    array: *const u64,
    len: usize,
    lanes: usize,
) {
    for lane in 0..lanes {
        // SAFETY: The lane is inside the columns, and the subscript is clamped.
        unsafe {
            let element = (index.add(lane).read() as usize).min(len - 1);
            out.add(lane).write(array.add(element * lanes + lane).read());
        }
    }
}

/// Writes each lane's element of an array of columns. A subscript out of range writes nothing.
///
/// # Safety
/// `value` and `index` are columns, and `array` covers `len` columns.
pub unsafe extern "C" fn scatter(
    value: *const u64,
    index: *const u64,
    array: *mut u64,
    len: usize,
    lanes: usize,
) {
    for lane in 0..lanes {
        // SAFETY: The lane is inside the columns, and the subscript is tested.
        unsafe {
            let element = index.add(lane).read() as usize;
            if element < len {
                array.add(element * lanes + lane).write(value.add(lane).read());
            }
        }
    }
}

/// Nonzero if some lane is in the mask and not yet flagged.
///
/// # Safety
/// Both pointers are columns.
pub unsafe extern "C" fn any_live(mask: *const u64, flags: *const u64, lanes: usize) -> u64 {
    // SAFETY: The caller's promise; nothing writes to the columns meanwhile.
    let (mask, flags) = unsafe {
        (std::slice::from_raw_parts(mask, lanes), std::slice::from_raw_parts(flags, lanes))
    };
    mask.iter().zip(flags).any(|(&mask, &flag)| mask != 0 && flag == 0).into()
}
