//! The quantile function and the CDF of the standard normal law, for columns.
//!
//! Both are within a few ulp of the true value, down to the smallest normal probability, and give
//! the same bits at every width. Users' seeded results depend on those bits.

mod coefficients;
pub(crate) mod functions;

use crate::Width;
use crate::math::common::{Double, polynomial};
use crate::math::{exp::exp, log::ln};
use crate::simd::{self, Isa, Job, Lanes, Mask};
use coefficients::{CENTRE, FAR_TAIL, SURVIVAL, TAIL};

/// Replaces each probability strictly inside (0, 1) by the point that has it below.
pub fn quantile_in_place(width: Width, values: &mut [f64]) {
    let standard = Normal { mean: 0.0, sd: 1.0, min: f64::MIN, max: f64::MAX };
    standard.quantile_in_place(width, values);
}

/// A normal law whose quantiles are clamped to a range.
#[derive(Clone, Copy, Debug)]
pub struct Normal {
    pub mean: f64,
    pub sd: f64,
    pub min: f64,
    pub max: f64,
}

impl Normal {
    /// [`quantile_in_place`], scaled and clamped in the same pass.
    pub fn quantile_in_place(self, width: Width, values: &mut [f64]) {
        simd::run(width, Column(self, values));
    }
}

/// Replaces each point by the probability below it.
pub fn cdf_in_place(width: Width, values: &mut [f64]) {
    simd::run(width, Column(Cdf, values));
}

/// With `x = 2p - 1` and `w = -ln(1 - x²)`, the quantile over `x` is so smooth in `w` that one
/// polynomial serves 99.9 % of uniform draws.
#[inline(always)]
fn quantile<L: Lanes>(p: L, w: L) -> L {
    let x = p.mul_add(2.0, -1.0);
    let centre = centre(w - 3.125);
    let central = w.le(6.25);
    if central.all() {
        return x * centre;
    }
    std::hint::cold_path();
    let w = w.greater(6.25.into());
    let log = ln(w);
    let (near, far) = (polynomial(log - 2.75, &TAIL), polynomial(log - 5.0, &FAR_TAIL));
    x * L::select(central, centre, w.sqrt() * L::select(log.le(3.5), near, far))
}

/// [`CENTRE`] as its even and odd terms, two chains that the processor overlaps.
#[inline(always)]
fn centre<L: Lanes>(t: L) -> L {
    const PAIRS: usize = CENTRE.len() / 2;
    let square = t * t;
    let (mut even, mut odd) = (L::from(CENTRE[2 * PAIRS - 2]), L::from(CENTRE[2 * PAIRS - 1]));
    for i in (0..PAIRS - 1).rev() {
        even = even.mul_add(square, CENTRE[2 * i]);
        odd = odd.mul_add(square, CENTRE[2 * i + 1]);
    }
    odd.mul_add(t, even)
}

/// The probability beyond `z`, over `exp(-z²/2)`.
#[inline(always)]
fn tail_ratio<L: Lanes>(z: L) -> L {
    let a = z.abs().clamp(0.0, 40.0);
    let inverse = L::from(1.0) / (a + 4.0);
    polynomial((a - 4.0) * inverse, &SURVIVAL) * inverse
}

#[inline(always)]
fn cdf<L: Lanes>(z: L, ratio: L) -> L {
    let a = z.abs().clamp(0.0, 40.0);
    // The exponential magnifies the rounding of the square, so that is put back.
    let power = Double::product(a * -0.5, a);
    let tail = exp(power.hi) * ratio.mul_add(power.lo, ratio);
    L::select(z.lt(0.0), tail, L::from(1.0) - tail)
}

/// A function in two halves. As one chain it is too long for the processor to overlap with the next.
trait Function: Copy {
    fn begin<L: Lanes>(x: L) -> L;
    fn end<L: Lanes>(self, x: L, halfway: L) -> L;
}

impl Function for Normal {
    #[inline(always)]
    fn begin<L: Lanes>(p: L) -> L {
        ln(p * p.mul_add(-4.0, 4.0)).negate()
    }

    #[inline(always)]
    fn end<L: Lanes>(self, p: L, w: L) -> L {
        quantile(p, w).mul_add(self.sd, self.mean).clamp(self.min, self.max)
    }
}

#[derive(Clone, Copy)]
struct Cdf;

impl Function for Cdf {
    #[inline(always)]
    fn begin<L: Lanes>(z: L) -> L {
        tail_ratio(z)
    }

    #[inline(always)]
    fn end<L: Lanes>(self, z: L, ratio: L) -> L {
        cdf(z, ratio)
    }
}

struct Column<'a, F>(F, &'a mut [f64]);

impl<F: Function> Column<'_, F> {
    /// Evaluates whole vectors, and gives the rest.
    #[inline(always)]
    fn evaluate<L: Lanes>(self, halfway: &mut [f64; 128]) -> Self {
        let (whole, rest) = self.1.split_at_mut(self.1.len() / L::COUNT * L::COUNT);
        for chunk in whole.chunks_mut(halfway.len()) {
            for (x, half) in chunk.chunks_exact(L::COUNT).zip(halfway.chunks_exact_mut(L::COUNT)) {
                F::begin(L::load(x)).store(half);
            }
            for (x, half) in chunk.chunks_exact_mut(L::COUNT).zip(halfway.chunks_exact(L::COUNT)) {
                self.0.end(L::load(x), L::load(half)).store(x);
            }
        }
        Self(self.0, rest)
    }
}

impl<F: Function> Job for Column<'_, F> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self) {
        let halfway = &mut [0.0; 128];
        self.evaluate::<I::Many>(halfway).evaluate::<I::One>(halfway).evaluate::<f64>(halfway);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn points() -> Vec<f64> {
        (0..4001).map(|i| f64::from(i * 37 % 4001) * -0.009_37).collect()
    }

    #[test]
    fn the_cdf_agrees_with_erfc() {
        let mut values = points();
        cdf_in_place(Width::best(), &mut values);
        for (z, p) in points().into_iter().zip(values) {
            let expected = 0.5 * libm::erfc(-z / 2f64.sqrt());
            // The reference rounds its argument, which costs it z² ulp.
            assert!((p / expected - 1.0).abs() < 3e-16 * (4.0 + z * z), "{z}: {p}");
        }
        let mut ends = [f64::NEG_INFINITY, 1.0, f64::INFINITY];
        cdf_in_place(Width::best(), &mut ends);
        assert!(ends[0] == 0.0 && ends[2] == 1.0);
        assert!((ends[1] - 0.841_344_746_068_542_9).abs() < 3e-16);
    }

    #[test]
    fn the_quantile_inverts_the_cdf() {
        let mut values = points();
        cdf_in_place(Width::best(), &mut values);
        quantile_in_place(Width::best(), &mut values);
        for (z, back) in points().into_iter().zip(values) {
            assert!((back - z).abs() < 1e-15 * (1.0 - z), "{z}: {back}");
        }
        let mut ends = [5e-324, f64::EPSILON / 2.0, 0.5, 1.0 - f64::EPSILON / 2.0];
        quantile_in_place(Width::best(), &mut ends);
        assert!((ends[0] + 38.467_405_617).abs() < 1e-8, "{ends:?}");
        assert_eq!((ends[1], ends[2]), (-ends[3], 0.0));
    }

    #[test]
    fn a_column_of_any_width_equals_single_values() {
        let mut inputs = points();
        for f in [cdf_in_place, quantile_in_place] {
            let mut singles = inputs.clone();
            singles.chunks_mut(1).for_each(|one| f(Width::Portable, one));
            for width in Width::ALL {
                let mut column = inputs.clone();
                f(width, &mut column);
                assert_eq!(column, singles, "{width:?}");
            }
            inputs = singles;
        }
    }
}
