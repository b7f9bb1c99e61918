//! The arguments of a law. All are named, and one that is unknown is an error, so no default can
//! hide a misspelling.

use gcl_graph::types::{Type, TypeId};
use gcl_graph::{DeclKind, ExprId, ExprKind};
use gcl_sample::law::family::{Family, Role};
use gcl_syntax::{Code::*, ast};

use super::target::Target;
use super::{Argument, Step};
use crate::checker::typing::expr::Want;
use crate::checker::{Checker, all};

/// What other tools call an argument, and the names of ours that they may mean.
const OTHER_NAMES: [(&[&str], &[&str]); 8] = [
    (&["std", "stdev", "stddev", "std_dev", "sigma", "scale"], &["sd"]),
    (&["mu", "loc", "location", "average"], &["mean"]),
    (&["mu", "loc"], &["location"]),
    (&["low", "lower", "lo", "left", "minimum"], &["min"]),
    (&["high", "upper", "hi", "right", "maximum"], &["max"]),
    (&["df", "nu"], &["dof"]),
    (&["peak", "likely"], &["mode"]),
    (&["p", "prob", "probability", "probabilities"], &["weights", "p"]),
];

impl Checker<'_> {
    pub(super) fn law_arguments(
        &mut self,
        call: &ast::Call,
        family: &Family,
        target: &Target,
    ) -> Option<Vec<(&'static str, Argument)>> {
        let mut seen: Vec<&ast::Ident> = Vec::new();
        let named = all(call.args.iter().map(|arg| {
            let (name, known) = self.argument_name(arg, family)?;
            if let Some(first) = seen.iter().find(|first| first.name == name.name) {
                self.duplicate("argument", name, first.span);
                return None;
            }
            seen.push(name);
            Some((known, &arg.value))
        }))?;
        let is_given = |name| seen.iter().any(|given| given.name == name);
        let missing: Vec<_> = (family.arguments.iter())
            .filter(|(name, _)| !is_given(*name) && !family.is_optional(name))
            .map(|(name, _)| format!("`{name}`"))
            .collect();
        if !missing.is_empty() {
            let message = format!("`{}` needs {}", family.name, missing.join(" and "));
            return self.fail(A014, call.span, message, family.usage());
        }
        let nominal = family.is_centred() && !is_given("mean");
        let mut arguments = all(named.into_iter().map(|((name, role), value)| {
            let user = format!("`{name}` in the law of `{}`", target.name);
            Some((name, self.law_argument(&user, (name, role), value, target)?))
        }))?;
        arguments.extend(nominal.then_some(("mean", Argument::Nominal)));
        Some(arguments)
    }

    fn argument_name<'c>(
        &mut self,
        arg: &'c ast::Arg,
        family: &Family,
    ) -> Option<(&'c ast::Ident, (&'static str, Role))> {
        let (law, usage) = (family.name, family.usage());
        let Some(ident) = &arg.name else {
            let message = format!("the arguments of `{law}` must be named");
            return self.fail(A014, arg.value.span, message, usage);
        };
        let name = ident.name.as_str();
        if let Some(known) = family.argument(name) {
            return Some((ident, known));
        }
        // The two forms of `lognormal` mean different things by their spreads.
        let mixes_forms = law == "lognormal" && ["sigma", "mu", "scale"].contains(&name);
        let others = OTHER_NAMES.iter().filter(|other| other.0.contains(&name) && !mixes_forms);
        let help = match others.flat_map(|other| other.1).find(|ours| family.takes(ours)) {
            Some(ours) => gcl_syntax::did_you_mean(ours),
            None => self.errors.hint(name, family.arguments.iter().map(|known| known.0), &usage),
        };
        self.fail(A014, ident.span, format!("this `{law}` has no argument `{name}`"), help)
    }

    fn law_argument(
        &mut self,
        user: &str,
        (name, role): (&str, Role),
        value: &ast::Expr,
        target: &Target,
    ) -> Option<Argument> {
        let wanted = match role {
            Role::Value | Role::Values => Wanted::Exactly(target.element),
            Role::Number | Role::Numbers => Wanted::Number,
            Role::Text if name == "rows" => {
                return match &value.kind {
                    ast::ExprKind::Name(path)
                        if ["joint", "independent"].contains(&path.to_string().as_str()) =>
                    {
                        Some(Argument::Text(path.to_string()))
                    }
                    _ => {
                        let message = format!("{user} must be `joint` or `independent`");
                        self.fail(A014, value.span, message, "write `rows: joint`, without quotes")
                    }
                };
            }
            Role::Text => {
                let ast::ExprKind::Str(text) = &value.kind else {
                    let message = format!("{user} must be a string");
                    return self.fail(A014, value.span, message, "write it in double quotes");
                };
                return Some(Argument::Text(text.clone()));
            }
        };
        let body = if matches!(role, Role::Values | Role::Numbers) {
            self.listed(user, value, wanted)?
        } else {
            let axes = target.path.iter().filter_map(|step| match step {
                Step::Every(index) => Some(*index),
                Step::Key(_) | Step::Field { .. } => None,
            });
            let body = self.expr(value, Want::ANY)?;
            let (found, element) = self.graph.types.axes(self.graph[body].ty);
            // The spread of a level is a ratio, whatever it is the level of.
            let is_ratio = gcl_sample::law::family::is_spread(name)
                && element == TypeId::FLOAT
                && self.is_in_decibels(body);
            let mut ty = if is_ratio { element } else { wanted.given(element) };
            for axis in axes.rev().filter(|_| !found.is_empty()) {
                ty = self.graph.types.intern(Type::Indexed(axis, ty));
            }
            self.require(body, ty, D002, user)?
        };
        let id = self.add_decl(user, DeclKind::LawArgument, self.graph[body].ty, value.span);
        self.graph.decls[id].body = Some(body);
        Some(Argument::Value(id))
    }

    /// `[a, b]`, or any value with one axis.
    fn listed(&mut self, user: &str, value: &ast::Expr, wanted: Wanted) -> Option<ExprId> {
        let help = "write the list as `[a, b]`, or give a value with one axis";
        let ast::ExprKind::List(items) = &value.kind else {
            let body = self.expr(value, Want::ANY)?;
            let Type::Indexed(axis, item) = self.graph.types[self.graph[body].ty] else {
                return self.fail(A014, value.span, format!("{user} must be a list"), help);
            };
            let ty = self.graph.types.intern(Type::Indexed(axis, wanted.given(item)));
            return self.require(body, ty, D002, user);
        };
        let hint = Want::like(Some(wanted.given(TypeId::FLOAT)));
        let items = all(items.iter().map(|item| self.expr(item, hint)))?;
        let Some(&first) = items.first() else {
            return self.fail(A014, value.span, format!("{user} is empty"), help);
        };
        let ty = wanted.given(self.graph[first].ty);
        let items = all(items.into_iter().map(|item| self.require(item, ty, D002, user)))?;
        let axis = self.graph.types.nat(items.len() as u32);
        let ty = self.graph.types.intern(Type::Indexed(axis, ty));
        self.push(ExprKind::Elements(items), ty, value.span)
    }
}

/// The type that the elements of an argument must have.
#[derive(Clone, Copy)]
enum Wanted {
    Exactly(TypeId),
    Number,
}

impl Wanted {
    fn given(self, found: TypeId) -> TypeId {
        match self {
            Wanted::Exactly(ty) => ty,
            Wanted::Number if found == TypeId::INT => found,
            Wanted::Number => TypeId::FLOAT,
        }
    }
}
