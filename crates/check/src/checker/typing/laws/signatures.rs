//! Finds the law that a call names in the table of laws.

use gcl_graph::types::Type;
use gcl_sample::law::family::{Draws, FAMILIES, Family};
use gcl_syntax::{Code::*, ast};

use super::target::Target;
use crate::checker::Checker;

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

fn can_draw(family: &Family, ty: Type) -> bool {
    match family.draws {
        Draws::Floats => matches!(ty, Type::Scalar(_)),
        Draws::FloatsOrInts => matches!(ty, Type::Scalar(_) | Type::Int),
        Draws::Ints => ty == Type::Int,
        Draws::BoolsOrInts => matches!(ty, Type::Bool | Type::Int),
        Draws::Anything => true,
    }
}

/// The names of `signatures`, each once.
fn names(signatures: impl Iterator<Item = &'static Family>) -> Vec<&'static str> {
    let mut names: Vec<_> = signatures.map(|signature| signature.name).collect();
    names.dedup();
    names
}

impl Checker<'_> {
    /// The position of the law that `call` names, in the form that takes most of its arguments.
    pub(super) fn law_signature(&mut self, call: &ast::Call, target: &Target) -> Option<usize> {
        let (name, span) = (call.callee.to_string(), call.callee.span());
        let taken = |form: &&Family| {
            call.args.iter().flat_map(|arg| &arg.name).filter(|arg| form.takes(&arg.name)).count()
        };
        let forms = FAMILIES.iter().filter(|form| form.name == name && call.generics.is_empty());
        let ty = self.graph.types[target.element];
        let fitting = names(FAMILIES.iter().filter(|form| can_draw(form, ty)));
        let type_name = self.graph.types.name(target.element);
        let listing = format!("the laws for {type_name} are {}", fitting.join(", "));
        match forms.rev().max_by_key(taken) {
            Some(form) if can_draw(form, ty) => {
                FAMILIES.iter().position(|other| std::ptr::eq(other, form))
            }
            Some(_) => {
                let message =
                    format!("`{name}` cannot draw `{}`, of type {type_name}", target.name);
                self.fail(A013, span, message, listing)
            }
            None => {
                let help = match OTHER_NAMES.iter().find(|other| other.0 == name) {
                    Some((_, ours)) => gcl_syntax::did_you_mean(ours),
                    None => self.errors.hint(&name, names(FAMILIES.iter()), &listing),
                };
                self.fail(A013, span, format!("unknown law `{name}`"), help)
            }
        }
    }
}
