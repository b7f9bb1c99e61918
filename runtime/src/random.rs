//! The counter-based generator: a draw is a pure function of a key and an index.
//!
//! Stream `key` is SplitMix64 (Steele, Lea and Flood, 2014; it passes BigCrush) with the golden
//! gamma, read at any position: its mixer applied to `key + index * GAMMA`. Users' seeded results
//! depend on every bit of this module, so its outputs must never change.
//!
//! It was chosen over Philox4x32-10 by measurement. With AVX2 on a Zen 3 core, a uniform float takes
//! 0.6 ns, where a hand-vectorised Philox takes 1.7 ns for 64 raw bits, and draws are the larger
//! part of sampling a cheap model.
//!
//! The price is that all streams are stretches of one cycle of 2^64. Keys are hashed, so the
//! stretches start at unrelated places: among `k` streams of `n` draws, any two overlap with a
//! chance of about `k² n / 2^64`, which is 5e-7 for a hundred params and 10^9 samples. Even then
//! the shared draws fall in different samples.

use crate::Width;
use crate::simd::{self, Isa, Job, Lanes};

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
    mix(state(key, index))
}

/// Maps the top 52 bits to the middle of one of 2^52 equal cells of (0, 1).
#[inline]
pub fn unit(bits: u64) -> f64 {
    Unit.convert(f64::from_bits(bits))
}

/// Maps `unit` in (0, 1) into `[low, high]`, as [`fill_uniform`] does.
#[inline]
pub fn uniform(unit: f64, low: f64, high: f64) -> f64 {
    // `unit` falls short of 1 by at least as much as `span` can be rounded up, so the exact sum
    // stays below `high` and needs no clamp.
    let span = high - low;
    if span.is_finite() {
        unit.mul_add(span, low)
    } else {
        2.0 * unit.mul_add(0.5 * high - 0.5 * low, 0.5 * low)
    }
}

/// Fills `out` with [`bits`] from `first_index` on.
pub fn fill_bits(width: Width, key: u64, first_index: u64, out: &mut [u64]) {
    let out = bytemuck::cast_slice_mut(out);
    simd::run(width, Fill { state: state(key, first_index), out, to: Bits });
}

/// Fills `out` with draws inside (0, 1) from `first_index` on.
pub fn fill_unit(width: Width, key: u64, first_index: u64, out: &mut [f64]) {
    simd::run(width, Fill { state: state(key, first_index), out, to: Unit });
}

/// Fills `out` with draws in `[low, high]` from `first_index` on.
pub fn fill_uniform(
    width: Width,
    key: u64,
    first_index: u64,
    low: f64,
    high: f64,
    out: &mut [f64],
) {
    let span = high - low;
    if span.is_finite() {
        simd::run(width, Fill { state: state(key, first_index), out, to: Range { low, span } });
    } else {
        fill_unit(width, key, first_index, out);
        out.iter_mut().for_each(|x| *x = uniform(*x, low, high));
    }
}

/// A stream whose draws need no more than a step or two, and the column that it fills.
#[derive(Clone, Copy, Debug)]
pub struct PlainColumn {
    key: u64,
    law: Plain,
    column: usize,
}

#[derive(Clone, Copy, Debug)]
enum Plain {
    Range(Range),
    Either(Either),
}

impl PlainColumn {
    /// Gives `None` if the length of the range overflows, which takes [`fill_uniform`].
    pub fn uniform(key: u64, low: f64, high: f64, column: usize) -> Option<Self> {
        let span = high - low;
        span.is_finite().then_some(Self { key, law: Plain::Range(Range { low, span }), column })
    }

    /// The first word where the [`unit`] draw is at most `first`, and otherwise the second.
    pub fn either(key: u64, first: f64, words: [u64; 2], column: usize) -> Self {
        Self { key, law: Plain::Either(Either { first, words }), column }
    }
}

/// Draws the first `count` values of many columns, which lie `stride` apart in `out`.
/// For short columns, a call for each would cost a fair part of the draws.
pub fn fill_columns(
    width: Width,
    streams: &[PlainColumn],
    first_index: u64,
    count: usize,
    stride: usize,
    out: &mut [f64],
) {
    simd::run(width, FillColumns { streams, first_index, count, stride, out });
}

struct FillColumns<'a> {
    streams: &'a [PlainColumn],
    first_index: u64,
    count: usize,
    stride: usize,
    out: &'a mut [f64],
}

impl Job for FillColumns<'_> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self) {
        for stream in self.streams {
            let out = &mut self.out[stream.column * self.stride..][..self.count];
            let state = state(stream.key, self.first_index);
            match stream.law {
                Plain::Range(to) => Fill { state, out, to }.run::<I>(),
                Plain::Either(to) => Fill { state, out, to }.run::<I>(),
            }
        }
    }
}

/// Applies [`uniform`] to each of `units`.
pub fn uniform_in_place(width: Width, low: f64, high: f64, units: &mut [f64]) {
    width.run(
        #[inline(always)]
        move || {
            for x in units {
                *x = uniform(*x, low, high);
            }
        },
    );
}

/// What a draw's bits become.
trait Target: Copy {
    fn convert<L: Lanes>(self, bits: L) -> L;
}

#[derive(Clone, Copy)]
struct Bits;

impl Target for Bits {
    #[inline(always)]
    fn convert<L: Lanes>(self, bits: L) -> L {
        bits
    }
}

#[derive(Clone, Copy)]
struct Unit;

impl Target for Unit {
    #[inline(always)]
    fn convert<L: Lanes>(self, bits: L) -> L {
        bits.shift_right(12).or(1.0.into()) - (1.0 - f64::EPSILON / 2.0)
    }
}

#[derive(Clone, Copy, Debug)]
struct Range {
    low: f64,
    span: f64,
}

impl Target for Range {
    #[inline(always)]
    fn convert<L: Lanes>(self, bits: L) -> L {
        Unit.convert(bits).mul_add(self.span, self.low)
    }
}

#[derive(Clone, Copy, Debug)]
struct Either {
    first: f64,
    words: [u64; 2],
}

impl Target for Either {
    #[inline(always)]
    fn convert<L: Lanes>(self, bits: L) -> L {
        let is_first = Unit.convert(bits).le(self.first);
        L::blend(is_first, L::splat_bits(self.words[0]), L::splat_bits(self.words[1]))
    }
}

/// The distance of each of eight states from the first.
const STEPS: [f64; 8] = {
    let (mut steps, mut i) = ([0.0; 8], 0);
    while i < steps.len() {
        steps[i] = f64::from_bits(GAMMA.wrapping_mul(i as u64));
        i += 1;
    }
    steps
};

struct Fill<'a, T> {
    state: u64,
    out: &'a mut [f64],
    to: T,
}

impl<T: Target> Job for Fill<'_, T> {
    type Output = ();

    /// The mixer takes two passes, since as one chain it is too long for the processor to overlap
    /// with the next.
    #[inline(always)]
    fn run<I: Isa>(self) {
        let first = self.out.len() as u64 & !7;
        let (groups, rest) = self.out.as_chunks_mut::<8>();
        let mut states = I::Eight::load(&STEPS).add_bits(I::Eight::splat_bits(self.state));
        for group in &mut *groups {
            begin_mix(states).store(group);
            states = states.add_bits(I::Eight::splat_bits(GAMMA.wrapping_mul(8)));
        }
        for group in groups {
            self.to.convert(end_mix(I::Eight::load(group))).store(group);
        }
        for (out, index) in rest.iter_mut().zip(first..) {
            std::hint::cold_path();
            *out = self.to.convert(f64::from_bits(bits(self.state, index)));
        }
    }
}

#[inline]
fn state(key: u64, index: u64) -> u64 {
    key.wrapping_add(index.wrapping_mul(GAMMA))
}

#[inline]
fn mix(z: u64) -> u64 {
    end_mix(begin_mix(f64::from_bits(z))).to_bits()
}

#[inline(always)]
fn begin_mix<L: Lanes>(z: L) -> L {
    let z = z.xor(z.shift_right(30)).mul_bits(0xbf58_476d_1ce4_e5b9);
    z.xor(z.shift_right(27))
}

#[inline(always)]
fn end_mix<L: Lanes>(z: L) -> L {
    let z = z.mul_bits(0x94d0_49bb_1331_11eb);
    z.xor(z.shift_right(31))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stream_is_splitmix64() {
        let draws = [1, 2, 3].map(|index| bits(0, index));
        assert_eq!(draws, [0xe220_a839_7b1d_cdaf, 0x6e78_9e6a_a1b9_65f4, 0x06c4_5d18_8009_454f]);
    }

    #[test]
    fn seeded_draws_never_change() {
        assert_eq!(key(0, ""), 0xa706_dd2f_4d19_7e6f);
        assert_eq!(key(42, "dry_mass"), 0x2aa4_fa4c_72d7_e002);
        assert_eq!(unit(bits(key(42, "dry_mass"), 1_000_000_007)), 0.8775706152159374);
    }

    #[test]
    fn similar_names_and_seeds_start_far_apart() {
        const GAMMA_INVERSE: u64 = 0xf1de_83e1_9937_733d;
        assert_eq!(GAMMA.wrapping_mul(GAMMA_INVERSE), 1);
        let mut starts: Vec<u64> = (0..1024)
            .map(|i| key(i / 32, &format!("x{}", i % 32)).wrapping_mul(GAMMA_INVERSE))
            .collect();
        starts.sort_unstable();
        assert!(starts.windows(2).all(|pair| pair[1] - pair[0] > 1 << 36));
    }

    const RANGES: [(f64, f64); 6] = [
        (0.1, 0.3),
        (-7.0, -7.0),
        (-1.0, 1.2e-16),
        (0.0, 5e-324),
        (-1e308, 1.7e308),
        (f64::MIN, f64::MAX),
    ];

    #[test]
    fn extreme_draws_stay_inside() {
        assert!(unit(0) > 0.0 && unit(u64::MAX) < 1.0);
        assert_eq!(unit(0), 1.0 - unit(u64::MAX));
        for (low, high) in RANGES {
            for bits in [0, u64::MAX] {
                assert!((low..=high).contains(&uniform(unit(bits), low, high)), "{low} to {high}");
            }
        }
    }

    #[test]
    fn columns_equal_single_draws_and_leave_the_rest_alone() {
        let streams =
            [(7, 2), (8, 0)].map(|(key, at)| PlainColumn::uniform(key, -1.0, 2.5, at).unwrap());
        let draw = |key, index| uniform(unit(bits(key, index)), -1.0, 2.5);
        let mut expected = [9.0; 72];
        for i in 0..19 {
            (expected[48 + i], expected[i]) = (draw(7, 5 + i as u64), draw(8, 5 + i as u64));
        }
        for width in Width::ALL {
            let mut out = [9.0; 72];
            fill_columns(width, &streams, 5, 19, 24, &mut out);
            assert_eq!(out, expected);
        }
        assert!(PlainColumn::uniform(7, f64::MIN, f64::MAX, 0).is_none());
    }

    #[test]
    fn fills_equal_single_draws_at_every_width() {
        let (key, first) = (key(1, "x"), u64::MAX - 20);
        for (width, len) in Width::ALL.into_iter().flat_map(|w| [0, 1, 7, 131].map(|n| (w, n))) {
            let expected: Vec<u64> = (0..len).map(|i| bits(key, first.wrapping_add(i))).collect();
            let (mut raw, mut out) = (vec![0; expected.len()], vec![0.0; expected.len()]);
            fill_bits(width, key, first, &mut raw);
            assert_eq!(raw, expected);
            fill_unit(width, key, first, &mut out);
            assert!(out.iter().zip(&raw).all(|(&x, &bits)| x == unit(bits)));
            for (low, high) in RANGES {
                fill_uniform(width, key, first, low, high, &mut out);
                assert!(
                    out.iter().zip(&raw).all(|(&x, &bits)| x == uniform(unit(bits), low, high))
                );
            }
        }
    }
}
