//! The standard normal law, as a Gaussian copula needs it.

use gcl_runtime::Width;
pub use gcl_runtime::normal::quantile_in_place;

/// Replaces each point by the probability below it, kept strictly inside (0, 1).
pub fn cdf_in_place(width: Width, values: &mut [f64]) {
    gcl_runtime::normal::cdf_in_place(width, values);
    width.run(
        #[inline(always)]
        || values.iter_mut().for_each(|p| *p = inside_unit(*p)),
    );
}

#[inline(always)]
pub(crate) fn inside_unit(p: f64) -> f64 {
    p.clamp(f64::MIN_POSITIVE, 1.0 - f64::EPSILON / 2.0)
}

pub(crate) fn cdf(z: f64) -> f64 {
    let mut value = [z];
    gcl_runtime::normal::cdf_in_place(Width::best(), &mut value);
    value[0]
}
