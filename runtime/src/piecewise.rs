//! Polynomials in pieces, as tabulated laws use them. Users' seeded results depend on every bit.

use crate::Width;
use crate::simd::{self, Isa, Job, Lanes};

pub const TERMS: usize = 9;

/// A polynomial in `(x - centre) * gain`, laid out for vectors to read.
#[derive(Clone, Copy, Debug)]
#[repr(align(32))]
pub struct Piece([[f64; 4]; 3]);

impl Piece {
    /// The coefficients come lowest power first.
    pub fn new(centre: f64, gain: f64, [a, b, c, d, e, f, g, h, i]: [f64; TERMS]) -> Piece {
        Piece([[centre, gain, a, b], [c, d, e, f], [g, h, i, 0.0]])
    }
}

/// Evaluates a polynomial, lowest power first.
pub fn polynomial(coefficients: &[f64; TERMS], s: f64) -> f64 {
    estrin(*coefficients, s)
}

#[inline(always)]
fn estrin<L: Lanes>(c: [L; TERMS], s: L) -> L {
    let square = s * s;
    let fourth = square * square;
    let low = (c[1] + c[2] * s) + (c[3] + c[4] * s) * square;
    let high = (c[5] + c[6] * s) + (c[7] + c[8] * s) * square;
    c[0] + s * (low + high * fourth)
}

/// Replaces each value by that of the piece with its number.
///
/// # Panics
/// If a number is not that of a piece, or there are fewer numbers than values.
pub fn evaluate(width: Width, pieces: &[Piece], numbers: &[u32], values: &mut [f64]) {
    simd::run(width, Column { pieces, numbers, values });
}

struct Column<'a> {
    pieces: &'a [Piece],
    numbers: &'a [u32],
    values: &'a mut [f64],
}

impl Column<'_> {
    /// Evaluates whole vectors from `start` on, and gives the index at which they end.
    #[inline(always)]
    fn evaluate<L: Lanes>(&mut self, mut start: usize) -> usize {
        while self.values.len() - start >= L::COUNT {
            let mut rows = [[&[0.0; 4]; 8]; 3];
            for (lane, &number) in self.numbers[start..][..L::COUNT].iter().enumerate() {
                let [first, second, third] = &self.pieces[number as usize].0;
                (rows[0][lane], rows[1][lane], rows[2][lane]) = (first, second, third);
            }
            let [centre, gain, a, b] = L::transpose(&rows[0]);
            let ([c, d, e, f], [g, h, i, _]) = (L::transpose(&rows[1]), L::transpose(&rows[2]));
            let s = (L::load(&self.values[start..]) - centre) * gain;
            estrin([a, b, c, d, e, f, g, h, i], s).store(&mut self.values[start..]);
            start += L::COUNT;
        }
        start
    }
}

impl Job for Column<'_> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(mut self) {
        let done = self.evaluate::<I::One>(0);
        self.evaluate::<f64>(done);
    }
}
