//! The dimensions, units and constants that every file starts with. They are tables rather than
//! source text, so that no start-up pays for parsing them.

pub(crate) mod min_plus;
pub(crate) mod physical;
pub(crate) mod wider;

use std::f64::consts;

use gcl_graph::dim::{DimId, Exponent};
use gcl_syntax::Span;
use gcl_syntax::ast::{Ident, Visibility};

use crate::checker::resolve::scope::{Entry, Scope, ScopeId};
use crate::checker::resolve::units::{Scale, Unit};
use crate::checker::{Checker, Context};

/// A name, a definition by earlier rows (none for a base), and units with their SI scales.
type Row = (&'static str, &'static [(&'static str, i32)], &'static [(&'static str, f64)]);

const DIMENSIONS: &[Row] = &[
    ("Length", &[], &[("m", 1.0), ("km", 1e3), ("cm", 0.01), ("mm", 0.001)]),
    ("Time", &[], &[("s", 1.0), ("min", 60.0), ("hour", 3600.0)]),
    ("Mass", &[], &[("kg", 1.0), ("g", 0.001)]),
    ("Temperature", &[], &[("K", 1.0)]),
    ("ElectricCurrent", &[], &[("A", 1.0)]),
    ("Amount", &[], &[("mol", 1.0)]),
    ("LuminousIntensity", &[], &[("cd", 1.0)]),
    ("Angle", &[], &[("rad", 1.0), ("deg", consts::PI / 180.0)]),
    ("Velocity", &[("Length", 1), ("Time", -1)], &[]),
    ("Acceleration", &[("Length", 1), ("Time", -2)], &[]),
    ("Force", &[("Mass", 1), ("Acceleration", 1)], &[("N", 1.0), ("kN", 1e3)]),
    ("Energy", &[("Force", 1), ("Length", 1)], &[("J", 1.0), ("kJ", 1e3)]),
    ("Power", &[("Energy", 1), ("Time", -1)], &[("W", 1.0), ("kW", 1e3)]),
    ("Pressure", &[("Force", 1), ("Length", -2)], &[("Pa", 1.0), ("kPa", 1e3), ("MPa", 1e6)]),
    ("Frequency", &[("Time", -1)], &[("Hz", 1.0)]),
    ("Area", &[("Length", 2)], &[]),
    ("Volume", &[("Length", 3)], &[]),
];

/// Dimensions that a file may name, but that output and messages still spell in base dimensions.
const WIDER_DIMENSIONS: &[(&str, &[(&str, i32)])] = &[
    ("Charge", &[("ElectricCurrent", 1), ("Time", 1)]),
    ("Voltage", &[("Power", 1), ("ElectricCurrent", -1)]),
    ("Resistance", &[("Voltage", 1), ("ElectricCurrent", -1)]),
    ("Conductance", &[("Resistance", -1)]),
    ("Capacitance", &[("Charge", 1), ("Voltage", -1)]),
    ("MagneticFlux", &[("Voltage", 1), ("Time", 1)]),
    ("MagneticFluxDensity", &[("MagneticFlux", 1), ("Area", -1)]),
    ("Inductance", &[("MagneticFlux", 1), ("ElectricCurrent", -1)]),
    ("SolidAngle", &[("Angle", 2)]),
    ("LuminousFlux", &[("LuminousIntensity", 1), ("SolidAngle", 1)]),
    ("Illuminance", &[("LuminousFlux", 1), ("Area", -1)]),
    ("CatalyticActivity", &[("Amount", 1), ("Time", -1)]),
    ("SpecificEnergy", &[("Energy", 1), ("Mass", -1)]),
    ("Density", &[("Mass", 1), ("Volume", -1)]),
    ("Momentum", &[("Mass", 1), ("Velocity", 1)]),
    ("Torque", &[("Force", 1), ("Length", 1)]),
    ("AngularVelocity", &[("Angle", 1), ("Time", -1)]),
    ("MassFlow", &[("Mass", 1), ("Time", -1)]),
    ("VolumeFlow", &[("Volume", 1), ("Time", -1)]),
];

pub(crate) const CONSTANTS: &[(&str, f64)] = &[
    ("PI", consts::PI),
    ("E", consts::E),
    ("TAU", consts::TAU),
    ("SQRT2", consts::SQRT_2),
    ("LN2", consts::LN_2),
    ("LN10", consts::LN_10),
];

/// Whether the prelude has this dimension, and the reference's has not.
pub(crate) fn is_wider_dimension(name: &str) -> bool {
    WIDER_DIMENSIONS.iter().any(|dimension| dimension.0 == name)
}

/// The value of a built-in constant.
pub(crate) fn constant(name: &str) -> Option<f64> {
    CONSTANTS.iter().find(|constant| constant.0 == name).map(|constant| constant.1)
}

impl Checker<'_> {
    /// The prelude's dimension of this name, whatever the file has declared.
    pub fn prelude_dimension(&self, name: &str) -> DimId {
        let entry = self.env.scopes.values().next().and_then(|prelude| prelude.dims.get(name));
        entry.and_then(|entry| entry.meaning).expect("the prelude defines the dimensions it uses")
    }

    /// Builds the outermost scope.
    pub fn prelude(&mut self) -> ScopeId {
        fn entry<T>(meaning: Option<T>) -> Entry<T> {
            Entry {
                meaning,
                visibility: Visibility::Pub,
                span: Span::default(),
                imported: false,
                bound: false,
            }
        }
        let dims = &mut self.graph.types.dims;
        let mut scope = Scope::default();
        scope.dims.insert("Dimensionless", entry(Some(DimId::ONE)));
        let wider = WIDER_DIMENSIONS.iter().map(|&(name, factors)| (name, factors, &[][..]));
        for (row, (name, factors, units)) in DIMENSIONS.iter().copied().chain(wider).enumerate() {
            let start = if factors.is_empty() { dims.add_base(name) } else { DimId::ONE };
            let product = factors.iter().try_fold(start, |product, &(factor, power)| {
                dims.combine(product, scope.dims[factor].meaning?, Exponent::from(power))
            });
            let dim = product.expect("the prelude's exponents are small");
            if row < DIMENSIONS.len() {
                dims.suggest_name(dim, name);
            }
            scope.dims.insert(name, entry(Some(dim)));
            for &(symbol, scale) in units {
                dims.suggest_symbol(dim, symbol);
                if factors.is_empty() && scale == 1.0 {
                    let base = Ident { name: symbol.to_owned(), span: Span::default() };
                    self.env.units.bases.insert(dim, base);
                }
                let unit = Unit::linear(dim, symbol.into(), Scale::Fixed(scale));
                scope.units.insert(symbol, entry(Some(unit)));
            }
        }
        dims.seal_prelude();
        let id = self.env.scopes.push(scope);
        let declaration = &*min_plus::DECLARATION;
        self.within(Context::new(id), |this| this.add_template(Visibility::Pub, declaration));
        id
    }
}
