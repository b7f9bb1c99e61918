//! Owen-scrambled Sobol points at 64 bits, in Gray-code order.
//!
//! Owen's scramble flips each digit at random, depending on the digits above it. With the bits
//! reversed, sums and products do just that, since a carry only moves one way. A random sum and a
//! random odd product give any two points the same joint law as the full scramble, so estimates are
//! unbiased and have its variance; the fixed rounds around them break up the linear structure.

use gcl_runtime::random;

use super::REPLICATES;
use super::joe_kuo::Directions;
use super::rows::{Row, Rows};

/// One dimension, with a scramble for each replicate.
pub struct Sobol {
    directions: Directions,
    addends: [u64; REPLICATES],
    factors: [u64; REPLICATES],
}

impl Sobol {
    pub fn new(key: u64, directions: Directions) -> Self {
        let keys = |name| {
            let key = random::key(key, name);
            std::array::from_fn(|replicate| random::bits(key, replicate as u64))
        };
        Self { directions, addends: keys("addend"), factors: keys("factor").map(|word| word | 1) }
    }
}

impl Rows for Sobol {
    #[inline(always)]
    fn write(&self, first: u64, rows: &mut [Row]) {
        let mut digits = unscrambled(&self.directions, first);
        for (point, row) in (first..).zip(rows) {
            let shared = stir(digits, 0x9e6c_63d0_676a_9a9a);
            let mut words = [0; REPLICATES];
            for (r, word) in words.iter_mut().enumerate() {
                *word = shared.wrapping_mul(self.factors[r]).wrapping_add(self.addends[r]);
            }
            for (uniform, word) in row.iter_mut().zip(words) {
                let word = stir(stir(word, 0xd134_2543_de82_ef96), 0xaf25_1af3_b0f0_25b4);
                *uniform = random::unit(word.reverse_bits());
            }
            digits ^= self.directions[point.trailing_ones() as usize];
        }
    }
}

/// A coordinate of a point, with its bits reversed.
#[inline(always)]
pub fn unscrambled(directions: &Directions, point: u64) -> u64 {
    let (mut gray, mut digits) = (point ^ point >> 1, 0);
    while gray != 0 {
        digits ^= directions[gray.trailing_zeros() as usize];
        gray &= gray - 1;
    }
    digits
}

/// Flips each bit by a function of the bits below it.
#[inline(always)]
fn stir(word: u64, even: u64) -> u64 {
    word ^ word.wrapping_mul(even)
}
