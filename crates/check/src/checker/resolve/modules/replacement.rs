//! What an include or a call puts in place of an index, a type or a dimension.

use gcl_graph::types::{IndexId, IndexKind, Type, TypeId};
use gcl_runtime::time::Scale;
use gcl_syntax::Code::*;
use gcl_syntax::ast::{self, BinaryOp, ExprKind, FactorBase, IndexDef, Marker, Visibility};

use crate::checker::Checker;
use crate::checker::names::Kind;
use crate::checker::resolve::scope::{Entry, ScopeId, Value};

impl<'a> Checker<'a> {
    /// Refuses a marked binding unless `target` is of the kind that it says.
    pub(super) fn check_marker(
        &mut self,
        binding: &ast::Binding,
        target: Option<&ast::Decl>,
    ) -> Option<()> {
        let what = match (binding.marker, target.map(|decl| &decl.kind)) {
            (None, _)
            | (Some(Marker::Index), Some(ast::DeclKind::Index(_)))
            | (Some(Marker::Type), Some(ast::DeclKind::Type(_)))
            | (Some(Marker::Dim), Some(ast::DeclKind::Dim(_))) => return Some(()),
            (Some(Marker::Index), _) => "index",
            (Some(Marker::Type), _) => "type",
            (Some(Marker::Dim), _) => "dimension",
            (Some(Marker::Unit), _) => "unit",
        };
        let message = format!("there is no {what} `{}` to bind", binding.name.name);
        let help = "the word before a binding is that of its declaration; a param takes none";
        self.fail(M009, binding.name.span, message, help)
    }

    /// Enters in `scope` the replacement of the index, type or dimension `decl`.
    pub(super) fn bind_item(
        &mut self,
        scope: ScopeId,
        decl: &'a ast::Decl,
        binding: &ast::Binding,
    ) -> Option<()> {
        let (declared, value) = (bindable_name(decl)?, &binding.value);
        let (name, visibility) = (declared.name.as_str(), decl.visibility);
        // Errors about the replacement point at the binding.
        let ExprKind::Name(path) = &value.kind else {
            let written = ast::Ident { name: name.to_owned(), span: value.span };
            self.note_binding(&binding.name, declared, &written);
            return self.bind_compound(scope, decl, value, &written);
        };
        let written = &self.item_name(path)?;
        self.note_binding(&binding.name, declared, written);
        match &decl.kind {
            ast::DeclKind::Index(index) => {
                let index = self.replacement_index(index, written)?;
                self.env.scopes[scope]
                    .indexes
                    .insert(name, Entry::bound(index, visibility, written));
            }
            ast::DeclKind::Type(ty) => self.bind_type(scope, ty, visibility, written)?,
            _ => {
                let Some(entry) = self.lookup(|s| &s.dims, written) else {
                    let help = self.hint_in(|s| &s.dims, &written.name, "name a dimension");
                    let message = format!("unknown dimension `{}`", written.name);
                    return self.fail(D004, written.span, message, help);
                };
                let entry = Entry::bound(entry.meaning?, visibility, written);
                self.env.scopes[scope].dims.insert(name, entry);
            }
        }
        Some(())
    }

    /// Binds `decl` to `Fin(n)`, a generic type with its arguments, or a product of dimensions.
    fn bind_compound(
        &mut self,
        scope: ScopeId,
        decl: &'a ast::Decl,
        value: &ast::Expr,
        written: &ast::Ident,
    ) -> Option<()> {
        let (name, visibility) = (bindable_name(decl)?.name.as_str(), decl.visibility);
        match (&decl.kind, ast::Axis::from_expr(value), written_type(value)) {
            (ast::DeclKind::Index(index), Some(axis), _) => {
                let axis = self.axis(&axis)?;
                let spelt =
                    ast::Ident { name: self.graph.types.index_name(axis).to_string(), ..*written };
                self.check_index_kind(index, axis, &spelt)?;
                self.env.scopes[scope]
                    .indexes
                    .insert(name, Entry::bound(axis, visibility, written));
            }
            (ast::DeclKind::Dim(_), _, Some(ast::TypeBase::Product(product))) => {
                let dim = self.dimension(&product)?;
                self.env.scopes[scope].dims.insert(name, Entry::bound(dim, visibility, written));
            }
            (ast::DeclKind::Type(_), _, Some(base)) => {
                let ty = ast::TypeExpr { base, bounds: vec![], axes: vec![], span: value.span };
                let ty = self.annotation(&ty)?;
                self.bind_stand_in(scope, name, Entry::bound(ty, visibility, written));
            }
            _ => {
                let message = format!("`{name}` must be bound to a name");
                let help =
                    "name the replacement; an index also takes `Fin(n)`, a dimension a product";
                return self.fail(M016, value.span, message, help);
            }
        }
        Some(())
    }

    fn bind_stand_in(&mut self, scope: ScopeId, name: &'a str, entry: Entry<TypeId>) {
        if let Some(Type::Scalar(dim)) = entry.meaning.map(|ty| self.graph.types[ty]) {
            let Entry { visibility, span, imported, bound, .. } = entry;
            let entry = Entry { meaning: Some(dim), visibility, span, imported, bound };
            self.env.scopes[scope].dims.insert(name, entry);
        }
        self.env.scopes[scope].stand_ins.insert(name, entry);
    }

    fn check_index_kind(
        &mut self,
        decl: &ast::IndexDecl,
        index: IndexId,
        written: &ast::Ident,
    ) -> Option<()> {
        let kind = match (&decl.def, &self.graph.types[index].kind) {
            (IndexDef::Labels(_) | IndexDef::Required(None), IndexKind::Named(_))
            | (IndexDef::Required(None) | IndexDef::Rows(_), IndexKind::Nat)
            | (IndexDef::Range(_) | IndexDef::Required(Some(_)), IndexKind::Range(_)) => {
                return Some(());
            }
            (IndexDef::Labels(_) | IndexDef::Required(None), _) => "named",
            (IndexDef::Range(_) | IndexDef::Required(Some(_)), _) => "range",
            (IndexDef::Rows(_), _) => "sized",
        };
        let message =
            format!("`{}` is a {kind} index, but `{}` is not", decl.name.name, written.name);
        self.fail(M018, written.span, message, format!("bind it to a {kind} index"))
    }

    fn replacement_index(
        &mut self,
        decl: &ast::IndexDecl,
        written: &ast::Ident,
    ) -> Option<IndexId> {
        let Some(entry) = self.lookup(|s| &s.indexes, written) else {
            let help = self.hint_in(|s| &s.indexes, &written.name, "name an index");
            return self.fail(M017, written.span, format!("`{}` is no index", written.name), help);
        };
        let index = entry.meaning?;
        self.check_index_kind(decl, index, written).map(|()| index)
    }

    fn bind_type(
        &mut self,
        scope: ScopeId,
        decl: &'a ast::TypeDecl,
        visibility: Visibility,
        written: &ast::Ident,
    ) -> Option<()> {
        let Some(entry) = self.lookup(|s| &s.types, written) else {
            if let Some(ty) = self.undeclared_type(written) {
                self.bind_stand_in(scope, &decl.name.name, Entry::bound(ty, visibility, written));
                return Some(());
            }
            let help = self.hint_in(|s| &s.types, &written.name, "name a declared `type`");
            return self.fail(S002, written.span, format!("unknown type `{}`", written.name), help);
        };
        let template = entry.meaning?;
        let (scope, name) = (&mut self.env.scopes[scope], decl.name.name.as_str());
        scope.types.insert(name, Entry::bound(template, visibility, written));
        let constructors = &self.env.unions.templates[template].constructors;
        let mut define = |name, tag| {
            let entry = Entry::bound(Value::Constructor(template, tag), visibility, written);
            scope.values.insert(name, Entry { imported: true, ..entry });
        };
        (0..).zip(constructors).for_each(|(tag, one)| define(one.0.name.as_str(), tag));
        if constructors.len() == 1 {
            define(name, 0);
        }
        Some(())
    }

    /// The type that `name` means, if that is no declared `type`.
    fn undeclared_type(&mut self, name: &ast::Ident) -> Option<TypeId> {
        if let Some(entry) = self.lookup(|s| &s.stand_ins, name) {
            return entry.meaning;
        }
        let ty = match name.name.as_str() {
            "Int" => TypeId::INT,
            "Bool" => TypeId::BOOL,
            "Datetime" => self.graph.types.intern(Type::Datetime(Scale::Utc)),
            _ => return self.lookup(|s| &s.dims, name)?.meaning.map(|dim| self.scalar(dim)),
        };
        self.note_builtin(name, Kind::Type);
        Some(ty)
    }
}

/// The type that an expression in a binding spells.
fn written_type(value: &ast::Expr) -> Option<ast::TypeBase> {
    match &value.kind {
        ExprKind::Call(call) if call.delimiter.is_none() => {
            Some(ast::TypeBase::Generic(call.callee.clone(), call.generics.clone()))
        }
        _ => product(value).map(ast::TypeBase::Product),
    }
}

fn product(value: &ast::Expr) -> Option<ast::Monomial> {
    let factors = match &value.kind {
        ExprKind::Chain(first, links) => {
            let rest = links.iter().map(|link| match link.op {
                BinaryOp::Mul | BinaryOp::Div => factor(&link.operand, link.op == BinaryOp::Div),
                _ => None,
            });
            std::iter::once(factor(first, false)).chain(rest).collect::<Option<_>>()?
        }
        _ => vec![factor(value, false)?],
    };
    Some(ast::Monomial { factors, span: value.span })
}

fn factor(value: &ast::Expr, divides: bool) -> Option<ast::Factor> {
    let (base, power) = match &value.kind {
        ExprKind::Power(base, power) => (&**base, Some(exponent(power)?)),
        _ => (value, None),
    };
    let base = match &base.kind {
        ExprKind::Name(path) => FactorBase::Name(path.clone()),
        ExprKind::Paren(inner) => FactorBase::Group(product(inner)?),
        _ => return None,
    };
    Some(ast::Factor { divides, base, power, span: value.span })
}

fn exponent(value: &ast::Expr) -> Option<ast::Exponent> {
    let (numerator, denominator) = match &value.unparenthesised().kind {
        ExprKind::Int(number) => (*number, 1),
        ExprKind::Unary(ast::UnaryOp::Neg, inner) => exponent(inner)
            .and_then(|ratio| Some((ratio.numerator.checked_neg()?, ratio.denominator)))?,
        ExprKind::Chain(first, links) => match (exponent(first)?, links.as_slice()) {
            (ast::Exponent { numerator, denominator: 1, .. }, [link]) => match link.operand.kind {
                ExprKind::Int(below @ 1..) if link.op == BinaryOp::Div => (numerator, below),
                _ => return None,
            },
            _ => return None,
        },
        _ => return None,
    };
    Some(ast::Exponent { numerator, denominator, span: value.span })
}

pub(super) fn bindable_name(decl: &ast::Decl) -> Option<&ast::Ident> {
    match &decl.kind {
        ast::DeclKind::Index(ast::IndexDecl { name, .. })
        | ast::DeclKind::Type(ast::TypeDecl { name, .. })
        | ast::DeclKind::Dim(ast::DimDecl { name, .. }) => Some(name),
        _ => None,
    }
}
