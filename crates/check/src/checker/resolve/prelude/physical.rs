//! The physical constants, from CODATA 2022. Any value of a file's own with such a name hides one.

use gcl_graph::dim::{DimId, Exponent};

use crate::checker::Checker;

/// A name, a value in SI, and a product of the prelude's dimensions.
type Row = (&'static str, f64, &'static [(&'static str, i32)]);

#[rustfmt::skip]
const CONSTANTS: &[Row] = &[
    ("STANDARD_GRAVITY", 9.806_65, &[("Acceleration", 1)]),
    ("SPEED_OF_LIGHT", 299_792_458.0, &[("Velocity", 1)]),
    ("BOLTZMANN", 1.380_649e-23, &[("Energy", 1), ("Temperature", -1)]),
    ("PLANCK", 6.626_070_15e-34, &[("Energy", 1), ("Time", 1)]),
    ("ELEMENTARY_CHARGE", 1.602_176_634e-19, &[("Charge", 1)]),
    ("AVOGADRO", 6.022_140_76e23, &[("Amount", -1)]),
    ("GAS_CONSTANT", 8.314_462_618_153_24, &[("Energy", 1), ("Amount", -1), ("Temperature", -1)]),
    ("STEFAN_BOLTZMANN", 5.670_374_419_184_429_4e-8, &[("Power", 1), ("Area", -1), ("Temperature", -4)]),
    ("GRAVITATIONAL_CONSTANT", 6.674_30e-11, &[("Volume", 1), ("Mass", -1), ("Time", -2)]),
];

pub(crate) fn names<'n>() -> impl Iterator<Item = &'n str> {
    CONSTANTS.iter().map(|row| row.0)
}

/// The value of a constant and its dimension, as an editor shows them.
pub(crate) fn detail(name: &str) -> Option<String> {
    let (_, value, factors) = CONSTANTS.iter().find(|row| row.0 == name)?;
    let factors = factors.iter().map(|&(name, power)| match power {
        1 => name.to_owned(),
        _ => format!("{name}^{power}"),
    });
    Some(format!("{} = {value:?} in SI", Vec::from_iter(factors).join(" * ")))
}

impl Checker<'_> {
    /// The SI value and the dimension of the constant with this name.
    pub fn physical_constant(&mut self, name: &str) -> Option<(f64, DimId)> {
        let &(_, value, factors) = CONSTANTS.iter().find(|row| row.0 == name)?;
        let dim = factors.iter().try_fold(DimId::ONE, |product, &(factor, power)| {
            let factor = self.prelude_dimension(factor);
            self.graph.types.dims.combine(product, factor, Exponent::from(power))
        });
        Some((value, dim?))
    }
}
