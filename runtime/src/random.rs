//! The counter-based generator: a draw is a pure function of a key and an index.

use crate::Width;

const GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;

/// The key of the stream called `name` under `seed`.
pub fn key(seed: u64, name: &str) -> u64 {
    let absorb = |state: u64, word: u64| mix((state ^ word).wrapping_add(GAMMA));
    let start = absorb(absorb(0, seed), name.len() as u64);
    name.bytes().map(u64::from).fold(start, absorb)
}

/// Draw number `index` of a stream.
#[inline]
pub fn bits(key: u64, index: u64) -> u64 {
    mix(key.wrapping_add(index.wrapping_mul(GAMMA)))
}

/// Maps the top 52 bits to the middle of one of 2^52 equal cells of (0, 1).
#[inline]
pub fn unit(bits: u64) -> f64 {
    f64::from_bits(1.0f64.to_bits() | bits >> 12) - (1.0 - f64::EPSILON / 2.0)
}

/// Maps `unit` in (0, 1) into `[low, high]`, as [`fill_uniform`] does.
#[inline]
pub fn uniform(unit: f64, low: f64, high: f64) -> f64 {
    let span = high - low;
    if span.is_finite() { unit.mul_add(span, low) } else { 2.0 * unit.mul_add(0.5 * high - 0.5 * low, 0.5 * low) }
}

/// Fills `out` with [`bits`] from `first_index` on.
pub fn fill_bits(_: Width, key: u64, first_index: u64, out: &mut [u64]) {
    for (i, out) in out.iter_mut().enumerate() { *out = bits(key, first_index.wrapping_add(i as u64)); }
}

/// Fills `out` with draws inside (0, 1) from `first_index` on.
pub fn fill_unit(width: Width, key: u64, first_index: u64, out: &mut [f64]) {
    fill_uniform(width, key, first_index, 0.0, 1.0, out);
}

/// Fills `out` with draws in `[low, high]` from `first_index` on.
pub fn fill_uniform(_: Width, key: u64, first_index: u64, low: f64, high: f64, out: &mut [f64]) {
    for (i, out) in out.iter_mut().enumerate() { *out = uniform(unit(bits(key, first_index.wrapping_add(i as u64))), low, high); }
}

#[inline]
fn mix(z: u64) -> u64 {
    let z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ z >> 31
}
