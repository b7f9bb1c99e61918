//! The table of laws: the name of each, what it can draw, its arguments, and how they make a [`Law`].
//!
//! The checker reads a law by this table, and the model hands the arguments back in its order.

use std::f64::consts::PI;

use super::Law;
use super::arguments::{not_negative, positive};

/// What every law may be given besides, for a budget of uncertainty. It changes no draw.
pub const DOF: (&str, Role) = ("dof", Role::Number);

/// One way to write a law.
pub struct Family {
    pub name: &'static str,
    pub draws: Draws,
    pub arguments: &'static [(&'static str, Role)],
    /// How many of the last arguments may be left out.
    pub optional: usize,
    /// Takes the arguments in their order, and whether floats are drawn.
    pub make: fn(&[Given<'_>], bool) -> Law,
}

impl Family {
    pub fn takes(&self, argument: &str) -> bool {
        self.argument(argument).is_some()
    }

    pub fn argument(&self, name: &str) -> Option<(&'static str, Role)> {
        self.arguments.iter().copied().chain([DOF]).find(|known| known.0 == name)
    }

    /// Whether its `mean` may be left out, and is then the nominal value of what it draws.
    pub fn is_centred(&self) -> bool {
        self.takes("sd") || self.takes("cov")
    }

    /// Checks what the law that it makes can no longer show.
    pub fn check(&self, given: &[Given<'_>], dof: Given<'_>) -> Result<(), String> {
        dof.numbers().try_for_each(|dof| positive("dof", dof))?;
        if self.takes("cov") {
            not_negative("cov", given[1].number())?;
            if given[0].number() == 0.0 {
                return Err("`cov` is a share of the mean, which is zero; give `sd`".into());
            }
        }
        if self.name == "gumbel" && self.takes("sd") {
            not_negative("sd", given[1].number())?;
        }
        Ok(())
    }

    pub fn is_optional(&self, argument: &str) -> bool {
        self.arguments.iter().rev().take(self.optional).any(|known| known.0 == argument)
            || argument == "mean" && self.is_centred()
    }

    /// Whether it has a place of its own on the axis, and so can be the law of a level. The others
    /// start at zero, or list their values.
    pub fn can_be_in_decibels(&self) -> bool {
        let has_place = ["min", "location"].iter().any(|name| self.takes(name));
        ["normal", "gumbel"].contains(&self.name)
            || has_place && !["loguniform", "weibull"].contains(&self.name)
    }

    /// Every way to write this law, such as `normal(mean:, sd:)`.
    pub fn usage(&self) -> String {
        let forms = FAMILIES.iter().filter(|form| form.name == self.name).map(|form| {
            let names: Vec<_> =
                form.arguments.iter().map(|argument| format!("{}:", argument.0)).collect();
            format!("`{}({})`", form.name, names.join(", "))
        });
        format!("write {}", forms.collect::<Vec<_>>().join(" or "))
    }
}

/// Each law with its ways to write it, a line each, for a command's help.
pub fn listing() -> String {
    let line = |forms: &[Family]| {
        let names = |form: &Family| Vec::from_iter(form.arguments.iter().map(|it| it.0)).join(", ");
        let ways = Vec::from_iter(forms.iter().map(names)).join(") or (");
        format!("  {:<12} ({ways})\n", forms[0].name)
    };
    FAMILIES.chunk_by(|a, b| a.name == b.name).map(line).collect()
}

/// Whether an argument with this name is a distance between values, and not itself one of them.
pub fn is_spread(argument: &str) -> bool {
    matches!(argument, "sd" | "scale")
}

/// The types that a law can draw.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Draws {
    Floats,
    FloatsOrInts,
    Ints,
    BoolsOrInts,
    Anything,
}

/// What an argument holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// A value of the type that is drawn.
    Value,
    /// A dimensionless float or an Int.
    Number,
    Values,
    Numbers,
    Text,
}

/// The words of an argument: one, a list, or none if it was left out. The name of a file stands
/// for the values that were read from it.
#[derive(Clone, Copy, Default)]
pub struct Given<'a> {
    pub words: &'a [u64],
    pub is_int: bool,
}

impl Given<'_> {
    fn numbers(self) -> impl Iterator<Item = f64> {
        let number =
            move |&word| if self.is_int { word as i64 as f64 } else { f64::from_bits(word) };
        self.words.iter().map(number)
    }

    /// A number that was left out is zero.
    pub fn number(self) -> f64 {
        self.numbers().next().unwrap_or(0.0)
    }
}

/// A family whose arguments are the fields of a variant, so that none can be misspelt.
macro_rules! family {
    ($name:literal, $draws:ident, $variant:ident { $($field:ident: $role:ident),+ }) => {
        Family {
            name: $name,
            draws: Draws::$draws,
            arguments: &[$((stringify!($field), Role::$role)),+],
            optional: 0,
            make: |given, _| {
                let &[$($field),+] = given else { unreachable!("each argument has its place") };
                Law::$variant { $($field: $field.number()),+ }
            },
        }
    };
}

#[rustfmt::skip]
pub static FAMILIES: &[Family] = &[
    Family { make: uniform, ..family!("uniform", FloatsOrInts, Uniform { min: Value, max: Value }) },
    family!("loguniform", Floats, LogUniform { min: Value, max: Value }),
    family!("arcsine", Floats, Arcsine { min: Value, max: Value }),
    family!("normal", Floats, Normal { mean: Value, sd: Value }),
    by_moments("normal", BY_COV, |given, _| Law::Normal { mean: given[0].number(), sd: sd_of_cov(given) }),
    family!("lognormal", Floats, LogNormal { mean: Value, sd: Value }),
    by_moments("lognormal", BY_COV, |given, _| Law::LogNormal { mean: given[0].number(), sd: sd_of_cov(given) }),
    family!("lognormal", Floats, LogNormalMedian { median: Value, sigma: Number }),
    family!("triangular", Floats, Triangular { min: Value, mode: Value, max: Value }),
    family!("pert", Floats, Pert { min: Value, mode: Value, max: Value }),
    family!("trapezoid", Floats, Trapezoid { min: Value, low: Value, high: Value, max: Value }),
    family!("student_t", Floats, StudentT { location: Value, scale: Value, dof: Number }),
    family!("gumbel", Floats, Gumbel { location: Value, scale: Value }),
    by_moments("gumbel", BY_SD, |given, _| gumbel(given[0].number(), given[1].number())),
    by_moments("gumbel", BY_COV, |given, _| gumbel(given[0].number(), sd_of_cov(given))),
    family!("gev", Floats, Gev { location: Value, scale: Value, shape: Number }),
    Family { optional: 1, ..family!("weibull", Floats, Weibull { shape: Number, scale: Value, location: Value }) },
    family!("exponential", Floats, Exponential { mean: Value }),
    family!("gamma", Floats, Gamma { shape: Number, scale: Value }),
    family!("beta", Floats, Beta { alpha: Number, beta: Number, min: Value, max: Value }),
    family!("bernoulli", BoolsOrInts, Bernoulli { p: Number }),
    family!("poisson", Ints, Poisson { mean: Number }),
    Family {
        name: "choice", draws: Draws::Anything, optional: 1, make: choice,
        arguments: &[("values", Role::Values), ("weights", Role::Numbers)],
    },
    Family {
        name: "empirical", draws: Draws::Anything, optional: 2, make: empirical,
        arguments: &[("file", Role::Text), ("column", Role::Text), ("sheet", Role::Text), ("rows", Role::Text)],
    },
];

type Arguments = &'static [(&'static str, Role)];

const BY_SD: Arguments = &[("mean", Role::Value), ("sd", Role::Value)];
const BY_COV: Arguments = &[("mean", Role::Value), ("cov", Role::Number)];

const fn by_moments(
    name: &'static str,
    arguments: Arguments,
    make: fn(&[Given<'_>], bool) -> Law,
) -> Family {
    Family { name, draws: Draws::Floats, arguments, optional: 0, make }
}

/// A negative mean, such as a load in compression, scatters by a share of its size.
fn sd_of_cov(given: &[Given<'_>]) -> f64 {
    given[0].number().abs() * given[1].number()
}

fn gumbel(mean: f64, sd: f64) -> Law {
    const EULER: f64 = 0.577_215_664_901_532_9;
    let scale = sd * (6f64.sqrt() / PI);
    Law::Gumbel { location: mean - EULER * scale, scale }
}

fn uniform(given: &[Given<'_>], is_float: bool) -> Law {
    match is_float {
        true => Law::Uniform { min: given[0].number(), max: given[1].number() },
        false => Law::UniformInt { min: given[0].words[0] as i64, max: given[1].words[0] as i64 },
    }
}

fn choice(given: &[Given<'_>], _: bool) -> Law {
    let (words, mut weights) = (given[0].words.to_vec(), Vec::from_iter(given[1].numbers()));
    if weights.is_empty() {
        weights = vec![1.0; words.len()];
    }
    Law::Discrete { words, weights }
}

fn empirical(given: &[Given<'_>], is_float: bool) -> Law {
    match is_float {
        true => Law::Empirical { values: given[0].numbers().collect() },
        false => choice(&[given[0], Given::default()], false),
    }
}
