//! Student's t, for 95 % intervals.

/// The 97.5 % point of the standard normal law.
pub const Z: f64 = 1.959_963_984_540_054;

/// The 97.5 % points for 1 to 15 degrees of freedom.
const FEW: [f64; 15] = [
    12.706205, 4.302653, 3.182446, 2.776445, 2.570582, 2.446912, 2.364624, 2.306004, 2.262157,
    2.228139, 2.200985, 2.178813, 2.160369, 2.144787, 2.131450,
];

/// A standard error that was estimated with `dof` degrees of freedom.
#[derive(Clone, Copy)]
pub struct StandardError {
    pub value: f64,
    pub dof: u64,
}

impl StandardError {
    /// Half the width of the 95 % interval, unless there are no degrees of freedom.
    pub fn reach(self) -> Option<f64> {
        (self.dof > 0).then(|| factor(self.dof) * self.value)
    }

    /// The 95 % interval, held to the finite numbers.
    pub fn around(self, centre: f64) -> Option<[f64; 2]> {
        self.reach().map(|reach| [(centre - reach).max(f64::MIN), (centre + reach).min(f64::MAX)])
    }
}

/// The 97.5 % point to six digits. Past the table it is Fisher's expansion in `1 / dof`.
fn factor(dof: u64) -> f64 {
    if dof <= FEW.len() as u64 {
        return FEW[dof as usize - 1];
    }
    let s = Z * Z;
    let terms = [
        1.0,
        (s + 1.0) / 4.0,
        ((5.0 * s + 16.0) * s + 3.0) / 96.0,
        (((3.0 * s + 19.0) * s + 17.0) * s - 15.0) / 384.0,
        ((((79.0 * s + 776.0) * s + 1482.0) * s - 1920.0) * s - 945.0) / 92160.0,
    ];
    Z * terms.iter().rfold(0.0, |sum, term| sum / dof as f64 + term)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_expansion_matches_tabled_points() {
        for (dof, expected) in [(16, 2.119905), (30, 2.042272), (1000, 1.962339)] {
            assert!((super::factor(dof) - expected).abs() < 2e-6, "{dof}");
        }
    }
}
