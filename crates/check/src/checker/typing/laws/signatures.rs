//! The laws by name: what each can draw, and the arguments it takes.

use gcl_graph::laws::Family;
use gcl_graph::types::Type;
use gcl_syntax::{Code::*, ast};

use super::target::Target;
use crate::checker::Checker;

/// What an argument holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// A value of the type that is drawn.
    Value,
    /// A dimensionless float or an Int.
    Number,
    Values,
    Numbers,
    Text,
}

pub(super) struct Signature {
    pub name: &'static str,
    pub family: Family,
    pub arguments: &'static [(&'static str, Role)],
}

const fn law(
    name: &'static str,
    family: Family,
    arguments: &'static [(&'static str, Role)],
) -> Signature {
    Signature { name, family, arguments }
}

static SIGNATURES: &[Signature] = {
    use Family::*;
    use Role::*;
    const MIN: (&str, Role) = ("min", Value);
    const MAX: (&str, Role) = ("max", Value);
    const LOCATION: (&str, Role) = ("location", Value);
    const SCALE: (&str, Role) = ("scale", Value);
    &[
        law("uniform", Uniform, &[MIN, MAX]),
        law("loguniform", LogUniform, &[MIN, MAX]),
        law("arcsine", Arcsine, &[MIN, MAX]),
        law("normal", Normal, &[("mean", Value), ("sd", Value)]),
        law("lognormal", LogNormal, &[("mean", Value), ("sd", Value)]),
        law("lognormal", LogNormalMedian, &[("median", Value), ("sigma", Number)]),
        law("triangular", Triangular, &[MIN, ("mode", Value), MAX]),
        law("pert", Pert, &[MIN, ("mode", Value), MAX]),
        law("trapezoid", Trapezoid, &[MIN, ("low", Value), ("high", Value), MAX]),
        law("student_t", StudentT, &[LOCATION, SCALE, ("dof", Number)]),
        law("gumbel", Gumbel, &[LOCATION, SCALE]),
        law("weibull", Weibull, &[("shape", Number), SCALE, LOCATION]),
        law("exponential", Exponential, &[("mean", Value)]),
        law("gamma", Gamma, &[("shape", Number), SCALE]),
        law("beta", Beta, &[("alpha", Number), ("beta", Number), MIN, MAX]),
        law("bernoulli", Bernoulli, &[("p", Number)]),
        law("poisson", Poisson, &[("mean", Number)]),
        law("choice", Choice, &[("values", Values), ("weights", Numbers)]),
        law("empirical", Empirical, &[("file", Text), ("column", Text)]),
    ]
};

/// What other tools call our laws.
const OTHER_NAMES: [(&str, &str); 9] = [
    ("gaussian", "normal"),
    ("gauss", "normal"),
    ("norm", "normal"),
    ("rectangular", "uniform"),
    ("triangle", "triangular"),
    ("t", "student_t"),
    ("student", "student_t"),
    ("categorical", "choice"),
    ("discrete", "choice"),
];

impl Signature {
    pub fn takes(&self, argument: &str) -> bool {
        self.arguments.iter().any(|known| known.0 == argument)
    }

    pub fn is_optional(&self, argument: &str) -> bool {
        matches!(
            (self.family, argument),
            (Family::Weibull, "location") | (Family::Choice, "weights")
        )
    }

    /// Every way to write this law, such as `normal(mean:, sd:)`.
    pub fn usage(&self) -> String {
        let forms = SIGNATURES.iter().filter(|form| form.name == self.name).map(|form| {
            let names: Vec<_> =
                form.arguments.iter().map(|argument| format!("{}:", argument.0)).collect();
            format!("`{}({})`", form.name, names.join(", "))
        });
        format!("write {}", forms.collect::<Vec<_>>().join(" or "))
    }

    fn can_draw(&self, ty: Type) -> bool {
        match self.family {
            Family::Choice | Family::Empirical => true,
            Family::Bernoulli => matches!(ty, Type::Bool | Type::Int),
            Family::Poisson => ty == Type::Int,
            Family::Uniform => matches!(ty, Type::Scalar(_) | Type::Int),
            _ => matches!(ty, Type::Scalar(_)),
        }
    }
}

/// The names of `signatures`, each once.
fn names(signatures: impl Iterator<Item = &'static Signature>) -> Vec<&'static str> {
    let mut names: Vec<_> = signatures.map(|signature| signature.name).collect();
    names.dedup();
    names
}

impl Checker<'_> {
    /// The law that `call` names, in the form that takes most of its arguments.
    pub(super) fn law_signature(
        &mut self,
        call: &ast::Call,
        target: &Target,
    ) -> Option<&'static Signature> {
        let (name, span) = (call.callee.to_string(), call.callee.span());
        let taken = |form: &&Signature| {
            call.args.iter().flat_map(|arg| &arg.name).filter(|arg| form.takes(&arg.name)).count()
        };
        let forms = SIGNATURES.iter().filter(|form| form.name == name && call.generics.is_empty());
        let ty = self.graph.types[target.element];
        let fitting = names(SIGNATURES.iter().filter(|form| form.can_draw(ty)));
        let type_name = self.graph.types.name(target.element);
        let listing = format!("the laws for {type_name} are {}", fitting.join(", "));
        match forms.rev().max_by_key(taken) {
            Some(form) if form.can_draw(ty) => Some(form),
            Some(_) => {
                let message =
                    format!("`{name}` cannot draw `{}`, of type {type_name}", target.name);
                self.fail(A013, span, message, listing)
            }
            None => {
                let help = match OTHER_NAMES.iter().find(|other| other.0 == name) {
                    Some((_, ours)) => gcl_syntax::did_you_mean(ours),
                    None => self.errors.hint(&name, names(SIGNATURES.iter()), &listing),
                };
                self.fail(A013, span, format!("unknown law `{name}`"), help)
            }
        }
    }
}
