//! Loops over a chunk that the compiler vectorises. The width changes speed, never a result.

use crate::design::REPLICATES;
use crate::replicates::Each;
use crate::sensitivity::Effect;

/// Defines a function that runs its body with the widest vectors that the processor has.
macro_rules! wide {
    ($(#[$doc:meta])* fn $name:ident($($arg:ident: $ty:ty),*) $(-> $result:ty)? $body:block) => {
        $(#[$doc])*
        pub fn $name($($arg: $ty),*) $(-> $result)? {
            gcl_runtime::Width::best().run(#[inline(always)] move || $body)
        }
    };
}

wide! {
    /// How many of `words` equal `value`.
    fn count_word(words: &[u64], value: u64) -> u64 {
        words.iter().map(|&word| u64::from(word == value)).sum()
    }
}

wide! {
    /// How many of `values` equal `value`.
    fn count_value(values: &[f64], value: f64) -> u64 {
        values.iter().map(|&x| u64::from(x == value)).sum()
    }
}

wide! {
    /// Sets one bit of `bits` for each of `words` that equals `value`.
    fn match_word(words: &[u64], value: u64, bits: &mut [u64]) {
        for (bits, words) in bits.iter_mut().zip(words.chunks(64)) {
            *bits = words.iter().enumerate().fold(0, |bits, (i, &word)| bits | u64::from(word == value) << i);
        }
    }
}

wide! {
    /// Turns words that are 0 or 1 into the bits of 0.0 and 1.0.
    fn bools_to_floats(words: &mut [u64]) {
        for word in words {
            *word = if *word == 0 { 0 } else { 1.0f64.to_bits() };
        }
    }
}

wide! {
    /// Turns the words of Ints into the bits of the nearest floats.
    fn ints_to_floats(words: &mut [u64]) {
        for word in words {
            *word = (*word as i64 as f64).to_bits();
        }
    }
}

wide! {
    /// Adds the mark of each value to its offset.
    fn add_marks(ruler: crate::distribution::Ruler, values: &[f64], offsets: &mut [u32]) {
        for (offset, &value) in offsets.iter_mut().zip(values) {
            *offset = offset.wrapping_add_signed(ruler.mark(value));
        }
    }
}

wide! {
    /// The greatest magnitude among finite values.
    fn magnitude(rows: &[Each]) -> f64 {
        let greater = |a: f64, b: f64| if a > b { a } else { b };
        let mut most = Each::default();
        for row in rows {
            for r in 0..REPLICATES {
                most[r] = greater(most[r], row[r].abs());
            }
        }
        most.into_iter().fold(0.0, greater)
    }
}

wide! {
    /// Each replicate's sums of the values on A and B, less `centre`, and of their squares.
    fn spread(columns: [&[Each]; 2], factor: f64, centre: f64) -> (Each, Each) {
        let (mut sums, mut squares) = (Each::default(), Each::default());
        for (a, b) in columns[0].iter().zip(columns[1]) {
            for r in 0..REPLICATES {
                let (a, b) = (a[r] * factor - centre, b[r] * factor - centre);
                sums[r] += a + b;
                squares[r] += a * a + b * b;
            }
        }
        (sums, squares)
    }
}

wide! {
    /// Each replicate's sum of `value * factor - centre`.
    fn replicate_sums(rows: &[Each], factor: f64, centre: f64) -> Each {
        let mut sums = Each::default();
        for row in rows {
            for r in 0..REPLICATES {
                sums[r] += row[r] * factor - centre;
            }
        }
        sums
    }
}

wide! {
    /// The sums for one factor, from the values on A, on B and on their mixture.
    fn effect(columns: [&[Each]; 3], factor: f64, centre: f64) -> Effect {
        let mut sums = Effect::default();
        for ((a, b), c) in columns[0].iter().zip(columns[1]).zip(columns[2]) {
            for r in 0..REPLICATES {
                let change = c[r] * factor - a[r] * factor;
                sums.changes[r] += change;
                sums.products[r] += (b[r] * factor - centre) * change;
                sums.squares[r] += change * change;
            }
        }
        sums
    }
}
