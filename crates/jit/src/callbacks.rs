//! The functions that generated code calls, apart from the runtime's math.
//!
//! A column is `lanes` words. An output column may be the same as an input column.
#![allow(unsafe_code)]

use gcl_mir::Op;
use gcl_runtime::Width;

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

type LookUp = unsafe extern "C" fn(*mut u64, *const u64, *const u64, usize, usize);

/// The quickest form of [`look_up`] for an array of `len` words.
pub fn look_up_fn(width: Width, len: usize) -> LookUp {
    // Permuting registers beats single loads up to 64 words. Gather instructions never did.
    match (width.min(Width::best()), len) {
        #[cfg(target_arch = "x86_64")]
        (Width::Avx512, ..=16) => permute::<1>,
        #[cfg(target_arch = "x86_64")]
        (Width::Avx512, ..=32) => permute::<2>,
        #[cfg(target_arch = "x86_64")]
        (Width::Avx512, ..=64) => permute::<4>,
        _ => look_up,
    }
}

/// [`look_up`] with the array held in `PAIRS` pairs of registers.
///
/// # Safety
/// As for [`look_up`]. The processor has AVX-512, and `len` is at most `16 * PAIRS`.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f")]
unsafe extern "C" fn permute<const PAIRS: usize>(
    out: *mut u64,
    index: *const u64,
    array: *const u64,
    len: usize,
    lanes: usize,
) {
    use std::arch::x86_64::*;

    let mut pairs = [[_mm512_setzero_si512(); 2]; PAIRS];
    for (register, first) in pairs.as_flattened_mut().iter_mut().zip((0..len).step_by(8)) {
        let inside = u8::MAX >> (first + 8).saturating_sub(len);
        // SAFETY: `first` is inside the array, and the mask leaves out the words past its end.
        *register = unsafe { _mm512_maskz_loadu_epi64(inside, array.add(first).cast()) };
    }
    let last = _mm512_set1_epi64(len as i64 - 1);
    for lane in (0..lanes).step_by(8) {
        // SAFETY: A column is a whole number of vectors.
        let index = _mm512_min_epu64(unsafe { _mm512_loadu_epi64(index.add(lane).cast()) }, last);
        let mut words = _mm512_setzero_si512();
        for (pair, [low, high]) in pairs.into_iter().enumerate() {
            let reached = _mm512_cmpge_epu64_mask(index, _mm512_set1_epi64(16 * pair as i64));
            let found = _mm512_permutex2var_epi64(low, index, high);
            words = _mm512_mask_mov_epi64(words, reached, found);
        }
        // SAFETY: As for the load.
        unsafe { _mm512_storeu_epi64(out.add(lane).cast(), words) };
    }
}

/// Reads each lane's element of an array that all lanes share.
///
/// # Safety
/// `out` and `index` are columns, and `array` covers `len > 0` words.
unsafe extern "C" fn look_up(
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_look_up_reads_the_clamped_element() {
        for (width, len) in
            Width::available().into_iter().flat_map(|w| (1..70).map(move |n| (w, n)))
        {
            let array: Vec<u64> = (0..len as u64).map(|position| 1000 + position).collect();
            let mut column: Vec<u64> = (0..78).chain([1 << 32, u64::MAX]).collect();
            let expected: Vec<u64> = column.iter().map(|&i| 1000 + i.min(len as u64 - 1)).collect();
            let words = column.as_mut_ptr();
            // SAFETY: The column has 80 lanes, and the array `len` words.
            unsafe { look_up_fn(width, len)(words, words, array.as_ptr(), len, 80) };
            assert_eq!(column, expected, "{len} words at {width:?}");
        }
    }
}
