//! Uniform integers. A range can have more members than a float has values in (0, 1), so these are
//! made from whole words and not through a quantile function.

use gcl_runtime::{Width, random};

/// Ranges with more members than this need further random bits.
const NARROW: u64 = 1 << 32;

/// The integers from `min` to `max`, both included.
#[derive(Clone, Copy)]
pub struct Ints {
    pub min: i64,
    pub max: i64,
}

impl Ints {
    /// Maps random words onto the range, with every integer's probability right to 1 part in 2^32.
    pub fn spread_words(self, key: u64, first: u64, column: &mut [u64]) {
        let size = u128::from(self.max.abs_diff(self.min)) + 1;
        let place = |scaled: u128| (self.min as u64).wrapping_add((scaled >> 64) as u64);
        if self.is_narrow() {
            // The top of the product, from its two halves, which vectors can multiply.
            let (size, min) = (size as u64, self.min as u64);
            Width::best().run(
                #[inline(always)]
                || {
                    for word in column {
                        let low = (u64::from(*word as u32) * size) >> 32;
                        *word = min.wrapping_add(((*word >> 32) * size + low) >> 32);
                    }
                },
            );
        } else {
            // With 64 bits, some integers of a wide range would be twice as likely as others. A
            // second stream extends the fraction to 128 bits.
            let low_key = random::key(key, "low bits");
            for (i, word) in column.iter_mut().enumerate() {
                let low = random::bits(low_key, first.wrapping_add(i as u64));
                *word = place(u128::from(*word) * size + ((u128::from(low) * size) >> 64));
            }
        }
    }

    /// Maps the bits of uniforms in (0, 1) onto the range. In a wide range a uniform gives only the
    /// leading 32 bits, since its last ones carry the pattern of its rounding.
    pub fn spread_uniforms(self, key: u64, first: u64, column: &mut [u64]) {
        for word in column.iter_mut() {
            *word = ((f64::from_bits(*word) * (1u64 << 63) as f64) as i64 as u64) << 1;
        }
        if !self.is_narrow() {
            let middle_key = random::key(key, "middle bits");
            for (i, word) in column.iter_mut().enumerate() {
                let middle = random::bits(middle_key, first.wrapping_add(i as u64));
                *word = *word >> 32 << 32 | middle >> 32;
            }
        }
        self.spread_words(key, first, column);
    }

    fn is_narrow(self) -> bool {
        self.max.abs_diff(self.min) < NARROW
    }
}
