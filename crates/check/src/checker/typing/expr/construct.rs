//! Construction of records and unions.

use gcl_graph::types::{Type, TypeId};
use gcl_graph::{ExprId, ExprKind};
use gcl_syntax::{Code::*, Span, ast};

use super::Want;
use crate::checker::resolve::scope::Value;
use crate::checker::resolve::unions::TemplateId;
use crate::checker::{Checker, all};
use crate::errors::list;

/// A written field: its declared position and its value.
type Written<'e> = (u32, &'e ast::Expr);

impl Checker<'_> {
    /// The template and tag that `Ctor` or `Type.Ctor` names, after a module or alone.
    pub fn find_constructor(&self, path: &[ast::Ident]) -> Option<(TemplateId, u32)> {
        let own = self.find_joined_constructor(path);
        own.or_else(|| self.find_joined_constructor(&self.join_segments(path)?))
    }

    fn find_joined_constructor(&self, path: &[ast::Ident]) -> Option<(TemplateId, u32)> {
        match path {
            [name] => match self.find_value(&name.name)? {
                Value::Constructor(template, tag) => Some((template, tag)),
                Value::Decl(_) => None,
            },
            [ty, name] => {
                let template = self.find(|s| &s.types, &ty.name)?.meaning?;
                Some((template, self.env.unions.tag(template, &name.name)?))
            }
            _ => None,
        }
    }

    pub(super) fn constructor_names(&self) -> impl Iterator<Item = &str> {
        let values = self.env.scopes[self.cx.scope].values.iter();
        values
            .filter(|(_, entry)| matches!(entry.meaning, Some(Value::Constructor(..))))
            .map(|(name, _)| *name)
    }

    pub(super) fn construct(
        &mut self,
        template: TemplateId,
        tag: u32,
        generics: &[ast::GenericArg],
        args: &[ast::Arg],
        want: Want,
        span: Span,
    ) -> Option<ExprId> {
        if self.env.unions.templates[template].broken {
            return None;
        }
        let written = self.written_fields(template, tag, args, span)?;
        let parameters = self.env.unions.templates[template].decl.generics.len();
        let wanted =
            want.ty.filter(|&ty| self.origin(ty).is_some_and(|origin| origin.0 == template));
        let (ty, values) = if generics.is_empty() && parameters > 0 && wanted.is_none() {
            let values = self.values_before_inference(template, tag, &written)?;
            let arguments = self.infer_arguments(template, tag, &values);
            if want.ty == Some(TypeId::ERROR) && arguments.contains(&None) {
                return None;
            }
            (self.instantiate(template, arguments, span)?, values)
        } else {
            let ty = match wanted {
                Some(ty) if generics.is_empty() => ty,
                _ => {
                    let arguments = self.written_arguments(template, generics, span)?;
                    self.instantiate(template, arguments, span)?
                }
            };
            let value = |&(at, value): &Written| {
                Some((at, self.expr(value, Want::like(self.field_of(ty, tag, at)))?))
            };
            (ty, all(written.iter().map(value))?)
        };
        self.check_fields(template, tag, ty, &values)?;
        self.push(ExprKind::Construct { constructor: tag, fields: values }, ty, span)
    }

    /// The type of a field of the union `ty`.
    fn field_of(&self, ty: TypeId, tag: u32, at: u32) -> Option<TypeId> {
        let Type::Union(union) = self.graph.types[ty] else { return None };
        Some(self.graph.types[union].field(tag, at).ty)
    }

    fn check_fields(
        &mut self,
        template: TemplateId,
        tag: u32,
        ty: TypeId,
        values: &[(u32, ExprId)],
    ) -> Option<()> {
        let (name, fields) = self.env.unions.templates[template].constructors[tag as usize];
        let checked = values.iter().map(|&(at, value)| match self.field_of(ty, tag, at)? {
            wanted if wanted == self.graph[value].ty => Some(value),
            wanted => {
                let user = format!("field `{}.{}`", name.name, fields[at as usize].name.name);
                self.require(value, wanted, S006, &user)
            }
        });
        all(checked).map(drop)
    }

    /// Checks the values while the generic arguments are unknown. Fields that do not depend on
    /// those still give their type as a hint.
    fn values_before_inference(
        &mut self,
        template: TemplateId,
        tag: u32,
        written: &[Written],
    ) -> Option<Vec<(u32, ExprId)>> {
        let fields = self.env.unions.templates[template].constructors[tag as usize].1;
        all(written.iter().map(|&(at, value)| {
            let hint = self.within(self.template_context(template, &[]), |this| {
                this.annotation(&fields[at as usize].ty)
            });
            Some((at, self.expr(value, Want::like(hint))?))
        }))
    }

    /// Pairs the arguments with the declared fields, each exactly once.
    fn written_fields<'e>(
        &mut self,
        template: TemplateId,
        tag: u32,
        args: &'e [ast::Arg],
        span: Span,
    ) -> Option<Vec<Written<'e>>> {
        let (constructor, fields) = self.env.unions.templates[template].constructors[tag as usize];
        let named =
            all(args.iter().map(|argument| match (&argument.name, &argument.value.kind) {
                (Some(name), _) => Some((name, &argument.value)),
                (None, ast::ExprKind::Name(path)) if path.segments.len() == 1 => {
                    self.note_shorthand(path.first());
                    Some((path.first(), &argument.value))
                }
                (None, _) => {
                    let message =
                        format!("`{}` is a constructor, not a function", constructor.name);
                    let help = "name each field, as in `field: value`";
                    self.fail(N004, argument.value.span, message, help)
                }
            }))?;
        let named = self.distinct("field", named, |field| field.0);
        let written = all(named
            .iter()
            .map(|&(name, value)| Some((self.template_field(template, tag, name, S005)?, value))))?;
        if written.len() < fields.len() {
            let mut given = vec![false; fields.len()];
            written.iter().for_each(|field| given[field.0 as usize] = true);
            let missing = list(
                fields.iter().zip(given).filter(|field| !field.1).map(|field| &field.0.name.name),
            );
            let message = format!("`{}` is missing {missing}", constructor.name);
            let help = "give every field a value";
            return self.fail(S004, span, message, help);
        }
        Some(written)
    }
}
