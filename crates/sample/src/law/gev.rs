//! The generalised extreme value law, as a rising function of the standard Gumbel law.
//!
//! Bounds are carried over to the Gumbel variable, so truncation far out in a tail is as accurate
//! as it is there.

use gcl_runtime::Width;
use gcl_runtime::math::Unary;

/// `location + scale (e^(shape g) - 1) / shape` for a standard Gumbel `g`.
#[derive(Clone, Copy, Debug)]
pub struct Gev {
    pub location: f64,
    pub scale: f64,
    pub shape: f64,
}

impl Gev {
    /// Whether the shape is too small to show in any draw, which makes it Gumbel's law.
    pub fn is_gumbel(self) -> bool {
        self.shape.abs() < 1e-100 || self.scale == 0.0
    }

    pub fn support(self) -> (f64, f64) {
        let end = self.location - self.scale / self.shape;
        match self {
            Self { scale: 0.0, location, .. } => (location, location),
            _ if self.is_gumbel() => (f64::NEG_INFINITY, f64::INFINITY),
            _ if self.shape > 0.0 => (end, f64::INFINITY),
            _ => (f64::NEG_INFINITY, end),
        }
    }

    /// The range of `g` for a range within the support.
    pub fn reduced(self, (min, max): (f64, f64)) -> (f64, f64) {
        let (start, end) = self.support();
        let reduce = |x: f64| {
            libm::log1p((self.shape * ((x - self.location) / self.scale)).max(-1.0)) / self.shape
        };
        let low = if min == start { f64::NEG_INFINITY } else { reduce(min) };
        (low, if max == end { f64::INFINITY } else { reduce(max).max(low) })
    }

    /// Turns draws of `g` into draws of the law.
    pub fn apply(self, width: Width, values: &mut [f64]) {
        values.iter_mut().for_each(|g| *g *= self.shape);
        Unary::Expm1.apply_in_place(width, values);
        values.iter_mut().for_each(|x| *x = self.location + self.scale * (*x / self.shape));
    }
}
