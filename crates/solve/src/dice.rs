//! Seeded points for screening a box.

use gcl_runtime::random;

use crate::{Kind, Variable};

/// A stream of random numbers, named by its purpose.
pub struct Dice {
    key: u64,
    thrown: u64,
}

impl Dice {
    pub fn new(seed: u64, purpose: &str, number: usize) -> Dice {
        Dice { key: random::key(random::key(seed, purpose) ^ number as u64, purpose), thrown: 0 }
    }

    /// From 0 up to 1.
    pub fn share(&mut self) -> f64 {
        self.thrown += 1;
        (random::bits(self.key, self.thrown) >> 11) as f64 / (1u64 << 53) as f64
    }

    /// From -1 up to 1.
    pub fn signed(&mut self) -> f64 {
        2.0 * self.share() - 1.0
    }

    pub fn below(&mut self, count: usize) -> usize {
        (self.share() * count as f64) as usize
    }

    /// A point of the box. By turns, points are even in size, even in decades and near the start,
    /// since bounds are often far wider than the region that matters.
    pub fn point(&mut self, variables: &[Variable], number: usize) -> impl Iterator<Item = f64> {
        variables.iter().map(move |variable| {
            let (Variable { low, high, start, kind }, share) = (*variable, self.share());
            let x = match (kind, number % 4) {
                (Kind::Real, 1) if low > 0.0 && high.is_finite() => {
                    low * libm::exp(share * (libm::log(high) - libm::log(low)))
                }
                (Kind::Real, 1) if variable.is_bounded() && low * high <= 0.0 => {
                    let end = if self.share() * (high - low) < high { high } else { low };
                    end * libm::exp(-14.0 * share * share)
                }
                (Kind::Real, 0 | 2) if variable.is_bounded() => low + share * (high - low),
                (Kind::Whole | Kind::Choice, _) if variable.is_bounded() => {
                    low + (share * (high - low + 1.0)).floor()
                }
                _ => {
                    let size = if start == 0.0 { variable.size() } else { start.abs() };
                    let spread = if number % 4 == 3 { 1.0 } else { 9.0 };
                    let step = size * libm::exp(spread * self.signed()) * (2.0 * share - 1.0);
                    let within = |x: &f64| (low..=high).contains(x);
                    [start + step, start - step].into_iter().find(within).unwrap_or(start + step)
                }
            };
            variable.clamp(x)
        })
    }
}
