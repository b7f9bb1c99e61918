//! The triangular and trapezoid laws. Their density is made of straight lines, which truncation only
//! shortens, so each part is inverted by one square root.

use super::quantile::{Truncated, share};

#[derive(Debug)]
pub struct Trapezoid {
    /// The rising, flat and falling parts.
    parts: [Part; 3],
    /// The probabilities at which the second and third start.
    starts: [f64; 2],
}

/// A stretch of the density, measured from its lower end so that nothing cancels.
#[derive(Clone, Copy, Debug)]
struct Part {
    /// The place and the CDF at the lower end.
    x: f64,
    probability: f64,
    /// Half the signed way to the other end.
    half: f64,
    /// Turns a probability from the lower end into a share of the part's mass.
    gain: f64,
    /// The density at the lower end over that at the other.
    ratio: f64,
}

impl Trapezoid {
    pub fn new([start, low, high, end]: [f64; 4], (min, max): (f64, f64)) -> Truncated<Self> {
        // Each part within a range, as its lower end, its other end and their densities.
        let cut = |from: f64, to: f64| {
            let clip = |a: f64, b: f64| (from.clamp(a, b), to.clamp(a, b));
            let (rise, flat, fall) = (clip(start, low), clip(low, high), clip(high, end));
            let up = |x| if start < low { share((start, x), (start, low)) } else { 1.0 };
            let down = |x| if high < end { share((x, end), (high, end)) } else { 1.0 };
            [
                [rise.0, rise.1, up(rise.0), up(rise.1)],
                [flat.0, flat.1, 1.0, 1.0],
                [fall.1, fall.0, down(fall.1), down(fall.0)],
            ]
        };
        let area = |[a, b, p, q]: [f64; 4], unit| share((a, b), unit).abs() * (p + q);
        let mass =
            |from, to| cut(from, to).map(|part| area(part, (start, end))).iter().sum::<f64>();
        let removed = (mass(start, min) + mass(max, end)) / mass(start, end);

        let kept = cut(min, max);
        let areas = kept.map(|part| area(part, (min, max)));
        let total: f64 = areas.iter().sum();
        let starts = [areas[0] / total, (areas[0] + areas[1]) / total];
        let parts = std::array::from_fn(|i| {
            let [x, other, lower, higher] = kept[i];
            let (probability, gain) = ([0.0, starts[0], 1.0][i], total / areas[i]);
            Part { x, probability, half: 0.5 * other - 0.5 * x, gain, ratio: lower / higher }
        });
        (total > 0.0).then_some((Self { parts, starts }, removed))
    }

    #[inline(always)]
    pub fn apply(&self, values: &mut [f64]) {
        let ([rise, flat, fall], [second, third]) = (self.parts, self.starts);
        for u in values {
            // Choosing field by field lets the loop be vectorised.
            let choose = |field: fn(Part) -> f64| {
                let early = if *u < second { field(rise) } else { field(flat) };
                if *u < third { early } else { field(fall) }
            };
            let (x, probability) = (choose(|part| part.x), choose(|part| part.probability));
            let (half, gain) = (choose(|part| part.half), choose(|part| part.gain));
            let ratio = choose(|part| part.ratio);
            let mass = (*u - probability).abs() * gain * (1.0 + ratio);
            let step = half * (mass / (ratio + (ratio * ratio + (1.0 - ratio) * mass).sqrt()));
            *u = x + step + step;
        }
    }
}
