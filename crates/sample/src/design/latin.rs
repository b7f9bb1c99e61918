//! Latin hypercubes without memory: a point's stratum is a keyed permutation of its index.
//!
//! The permutation is a Feistel network on a near-square grid that just covers the strata. The few
//! indices that land outside are permuted again until they are inside. A random rotation then makes
//! every point exactly uniform, whatever the quality of the network.

use gcl_runtime::random;

use super::REPLICATES;
use super::rows::{Row, Rows};

/// The greatest float below 1.
const TOP: f64 = 1.0 - f64::EPSILON / 2.0;

/// One input, with a permutation for each replicate.
pub struct Latin {
    /// The grid has `1 << low_bits` columns and `height` rows.
    low_bits: u32,
    height: u32,
    keys: [[u32; REPLICATES]; 4],
    /// The number of points, and so of strata, of each replicate.
    sizes: [u64; REPLICATES],
    rotations: [u64; REPLICATES],
    /// The stream that places each sample inside its stratum.
    jitter: u64,
}

impl Latin {
    /// Prepares for a run of at most `MAX_SAMPLES` samples.
    pub fn new(key: u64, samples: u64) -> Self {
        let size = |r: usize| samples.saturating_sub(r as u64).div_ceil(REPLICATES as u64).max(1);
        let sizes: [u64; REPLICATES] = std::array::from_fn(size);
        let low_bits = sizes[0].ilog2() / 2;
        let stream = random::key(key, "strata");
        let word = |round: usize, r: usize| random::bits(stream, (round * REPLICATES + r) as u64);
        Self {
            low_bits,
            height: sizes[0].div_ceil(1 << low_bits) as u32,
            keys: std::array::from_fn(|round| std::array::from_fn(|r| word(round, r) as u32)),
            sizes,
            rotations: std::array::from_fn(|r| word(4, r) % sizes[r]),
            jitter: key,
        }
    }

    /// One pass through the networks of the `N` replicates from `first` on.
    #[inline(always)]
    fn permute<const N: usize>(&self, first: usize, index: u64) -> [u64; N] {
        let mask = (1 << self.low_bits) - 1;
        let (mut high, mut low) = ([(index >> self.low_bits) as u32; N], [index as u32 & mask; N]);
        for [high_keys, low_keys] in self.keys.as_chunks().0 {
            for r in 0..N {
                let wide = u64::from(hash(low[r], high_keys[first + r])) * u64::from(self.height);
                let sum = high[r].wrapping_add((wide >> 32) as u32);
                high[r] = sum.min(sum.wrapping_sub(self.height));
            }
            for r in 0..N {
                low[r] ^= hash(high[r], low_keys[first + r]) >> 7 & mask;
            }
        }
        let mut indices = [0; N];
        for r in 0..N {
            indices[r] = u64::from(high[r]) << self.low_bits | u64::from(low[r]);
        }
        indices
    }

    /// The whole permutation. Its cycle starts inside the strata, so it returns there. Points past
    /// the end of the run, which only pad a block, wrap around.
    #[cold]
    fn walk(&self, r: usize, point: u64) -> u64 {
        let [mut index] = self.permute(r, point % self.sizes[r]);
        while index >= self.sizes[r] {
            [index] = self.permute(r, index);
        }
        index
    }
}

impl Rows for Latin {
    #[inline(always)]
    fn write(&self, first: u64, rows: &mut [Row]) {
        let start = first.wrapping_mul(REPLICATES as u64);
        random::fill_unit(gcl_runtime::Width::best(), self.jitter, start, rows.as_flattened_mut());
        for (point, row) in (first..).zip(rows) {
            let mut strata = self.permute::<REPLICATES>(0, point);
            // The last replicate is the smallest, and an index past its end sets the top bit.
            let last = self.sizes[REPLICATES - 1] - 1;
            let margin = |any: u64, &index: &u64| any | last.wrapping_sub(index);
            if strata.iter().fold(margin(0, &point), margin) >> 63 == 1 {
                for (r, stratum) in strata.iter_mut().enumerate() {
                    if point.max(*stratum) >= self.sizes[r] {
                        *stratum = self.walk(r, point);
                    }
                }
            }
            for (r, uniform) in row.iter_mut().enumerate() {
                let (turned, size) = (float(strata[r] + self.rotations[r]), float(self.sizes[r]));
                let stratum = if turned < size { turned } else { turned - size };
                let place = (stratum + *uniform) / size;
                *uniform = if place < TOP { place } else { TOP };
            }
        }
    }
}

#[inline(always)]
fn hash(half: u32, key: u32) -> u32 {
    let z = (half ^ key).wrapping_mul(0x7feb_352d);
    (z ^ z >> 15).wrapping_mul(0x846c_a68b)
}

/// Converts a count below 2^52, in a way that AVX2 can vectorise.
#[inline(always)]
fn float(count: u64) -> f64 {
    const BASE: f64 = (1u64 << 52) as f64;
    f64::from_bits(BASE.to_bits() | count) - BASE
}
