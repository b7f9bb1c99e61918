//! Bare names, `@` references and fields.

use gcl_graph::types::{IndexKind, Type, TypeId, UnionId};
use gcl_graph::{DeclKind, ExprId, ExprKind, LocalId};
use gcl_syntax::{Code, Code::*, Span, ast};

use super::Want;
use crate::checker::Checker;
use crate::checker::names::Kind;
use crate::checker::resolve::prelude;
use crate::checker::resolve::scope::Value;
use crate::checker::resolve::unions::TemplateId;

impl Checker<'_> {
    pub(super) fn name(&mut self, path: &ast::Path, want: Want) -> Option<ExprId> {
        let (span, path) = (path.span(), &*self.join_module(path));
        let first = path.first();
        let Some(second) = path.segments.get(1) else { return self.bare_name(first, want) };
        let is_index = self.find(|s| &s.indexes, &first.name).is_some();
        let has_fields =
            |local| matches!(self.graph.types[self.graph.locals[local]], Type::Union(_));
        if let Some(local) =
            self.cx.locals.find(&first.name).filter(|&local| !is_index || has_fields(local))
        {
            let value = self.local(local, first.span)?;
            return self.fields(value, &path.segments[1..]);
        }
        let head = first.span.to(second.span);
        let value = if is_index {
            let index = self.named_index(first)?;
            let (position, ty) =
                (self.label(index, second, I002)?, self.graph.types.intern(Type::Key(index)));
            self.push(ExprKind::Key(position), ty, head)?
        } else if let Some((template, tag)) = self.find_constructor(&path.segments[..2]) {
            self.note_constructor(&path.segments[..2], template, tag);
            self.construct(template, tag, &[], &[], want, head)?
        } else {
            let help = match self.find_value(&first.name) {
                Some(Value::Decl(_)) => format!("refer to a declaration with `@`: `@{path}`"),
                _ => self.hint_in(|s| &s.indexes, &first.name, "a label is written `Index.Label`"),
            };
            return self.fail(N003, span, format!("unknown name `{path}`"), help);
        };
        self.fields(value, &path.segments[2..])
    }

    fn bare_name(&mut self, ident: &ast::Ident, want: Want) -> Option<ExprId> {
        let (name, span) = (ident.name.as_str(), ident.span);
        if let Some(local) = self.cx.locals.find(name) {
            return self.local(local, span);
        }
        if self.find_value(name).is_none()
            && let Some((value, dim)) = self.physical_constant(name)
        {
            self.note_builtin(ident, Kind::Const);
            self.note_extension(span, "the constant");
            let ty = self.scalar(dim);
            return self.push(ExprKind::Float(value), ty, span);
        }
        let wants_union = want.ty.is_some_and(|ty| matches!(self.graph.types[ty], Type::Union(_)));
        let help = match (self.find_value(name), prelude::constant(name)) {
            // A constructor named like a constant, such as `E`, is meant only where a union is.
            (Some(Value::Constructor(template, tag)), constant)
                if constant.is_none() || wants_union =>
            {
                self.note_constructor(std::slice::from_ref(ident), template, tag);
                return self.construct(template, tag, &[], &[], want, span);
            }
            (_, Some(value)) => {
                self.note_builtin(ident, Kind::Const);
                return self.push(ExprKind::Float(value), TypeId::FLOAT, span);
            }
            (Some(_), None) => format!("refer to a declaration with `@`: `@{name}`"),
            (None, None) => match self.index_with_label(name) {
                Some(index) => format!("qualify the label: `{index}.{name}`"),
                None => {
                    let locals = self.cx.locals.names();
                    let known = locals
                        .chain(self.constructor_names())
                        .chain(prelude::CONSTANTS.iter().map(|c| c.0))
                        .chain(prelude::physical::names());
                    self.errors.hint(
                        name,
                        known,
                        "a bare name is a local, a constructor or a built-in constant",
                    )
                }
            },
        };
        self.fail(S008, span, format!("unknown name `{name}`"), help)
    }

    /// Reads a local. A loop variable of a range index becomes its coordinate and one of a nat
    /// index its position; [`Self::as_key`] undoes that.
    fn local(&mut self, local: LocalId, span: Span) -> Option<ExprId> {
        self.note_local(span, local);
        let value = self.push(ExprKind::Local(local), self.graph.locals[local], span)?;
        let Type::Key(index) = self.type_of(value) else { return Some(value) };
        let (kind, ty) = match &self.graph.types[index].kind {
            _ if !self.env.indexes.variables.contains(&local) => return Some(value),
            IndexKind::Named(_) => return Some(value),
            IndexKind::Nat => (ExprKind::Position(value), TypeId::INT),
            IndexKind::Range(range) => (ExprKind::Coordinate(value), self.scalar(range.dim)),
        };
        let number = self.push(kind, ty, span)?;
        self.env.indexes.read_as_number.insert(number, value);
        Some(number)
    }

    pub(super) fn reference(&mut self, path: &ast::Path, span: Span) -> Option<ExprId> {
        let member = self.qualified_member(path);
        let (head, fields) = path.segments.split_at(if member.is_some() { 2 } else { 1 });
        let last = &head[head.len() - 1];
        let (name, span) = (last.name.as_str(), Span { end: last.span.end, ..span });
        let found = match member {
            Some(member) => Some(member?),
            None => {
                self.note_value(self.cx.scope, last);
                self.env.scopes[self.cx.scope].decl(name)
            }
        };
        let Some(id) = found else {
            if self.scope().values.get(name).is_some_and(|entry| entry.meaning.is_none()) {
                return None;
            }
            let help = if self.cx.locals.find(name).is_some()
                || prelude::constant(name).is_some()
                || prelude::physical::names().any(|known| known == name)
                || self.find_value(name).is_some()
            {
                format!("only declarations take `@`; write `{name}`")
            } else if self.scope_chain().any(|scope| scope.decl(name).is_some()) {
                "a dag sees no outer values: pass it to a param, or import a `pub` const".to_owned()
            } else {
                let known = self.env.scopes[self.cx.scope].values.keys().copied();
                self.errors.hint(name, known, "declare it as a `param`, `node` or `const node`")
            };
            return self.fail(N002, span, format!("unknown reference `@{name}`"), help);
        };
        let (kind, ty) = (self.graph[id].kind, self.graph[id].ty);
        let value = if kind == DeclKind::Assert {
            let help = "put the condition in a Bool node and refer to that";
            self.fail(A003, span, format!("`{name}` is an assert and has no value"), help)?
        } else if kind == DeclKind::Plot {
            let help = "refer to the values that it shows";
            self.fail(N002, span, format!("`{name}` is a plot and has no value"), help)?
        } else if let Some(what) = self.cx.constant.filter(|_| kind != DeclKind::Const) {
            let message = format!("{what} cannot read `{name}`, which is not a const");
            self.fail(N005, span, message, format!("make `{name}` a `const node`"))?
        } else if self.cx.in_law && kind == DeclKind::Node {
            let help =
                "a law is fixed before sampling, from consts and the nominal values of params";
            self.fail(A015, span, format!("a law cannot read the node `{name}`"), help)?
        } else if self.cx.in_unfold_step && self.cx.decl == Some(id) {
            let read = self.push(ExprKind::SoFar(id), ty, span)?;
            self.cx.loose_reads.push(read);
            read
        } else {
            self.push(ExprKind::Decl(id), ty, span)?
        };
        self.fields(value, fields)
    }

    /// Notes that `value` is used in a way that suits an unfinished `unfold`, should it be one.
    pub(super) fn allow_so_far(&mut self, value: ExprId) {
        self.cx.loose_reads.pop_if(|read| *read == value);
    }

    fn fields(&mut self, value: ExprId, fields: &[ast::Ident]) -> Option<ExprId> {
        fields.iter().try_fold(value, |base, field| self.field(base, field))
    }

    pub(super) fn field(&mut self, base: ExprId, name: &ast::Ident) -> Option<ExprId> {
        let (span, ty) = self.site(base);
        let help = match self.graph.types[ty] {
            _ if self.is_complex(base) => {
                "take the parts of a complex value with `re(…)` and `im(…)`"
            }
            Type::Union(union) if self.is_record(union) => {
                let field = self.declared_field(union, 0, name, S003)?;
                let ty = self.graph.types[union].field(0, field).ty;
                return self.push(ExprKind::Field { base, field }, ty, span.to(name.span));
            }
            Type::Union(_) => "`.` needs a single constructor named like its type; use `match`",
            Type::Indexed(..) => "pick an element with a subscript first",
            _ => "only records have fields",
        };
        let message = format!("cannot read field `{}` of {}", name.name, self.graph.types.name(ty));
        self.fail(S007, name.span, message, help)
    }

    fn is_record(&self, union: UnionId) -> bool {
        let template = &self.env.unions.templates[self.env.unions.origins[&union].0];
        matches!(template.constructors[..], [(only, _)] if only.name == template.decl.name.name)
    }

    /// The position of a field of a union's constructor.
    pub(super) fn declared_field(
        &mut self,
        union: UnionId,
        tag: u32,
        name: &ast::Ident,
        code: Code,
    ) -> Option<u32> {
        self.template_field(self.env.unions.origins[&union].0, tag, name, code)
    }

    /// The position of a field of a template's constructor. An unknown one is reported under `code`.
    pub(super) fn template_field(
        &mut self,
        template: TemplateId,
        tag: u32,
        name: &ast::Ident,
        code: Code,
    ) -> Option<u32> {
        let (constructor, fields) = self.env.unions.templates[template].constructors[tag as usize];
        let found = self.env.unions.field(template, tag, &name.name);
        let note = |&at: &u32| match template.is_min_plus() {
            true => self.note_builtin(name, Kind::Field),
            false => self.note(name, fields[at as usize].name.span),
        };
        found.inspect(note).or_else(|| {
            let names = fields.iter().map(|field| field.name.name.as_str());
            let help = match fields {
                [] => "it has no fields".to_owned(),
                _ => self.errors.hint_among(&name.name, names, "its fields are"),
            };
            let message = format!("`{}` has no field `{}`", constructor.name, name.name);
            self.fail(code, name.span, message, help)
        })
    }
}
