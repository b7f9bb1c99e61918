//! `type MinPlus<T: Type> { NoPath, Path(cost: T) }`, the one built-in union.
//!
//! It is an ordinary template of the prelude's scope, so a file's own names shadow it. Its tree is
//! built by hand, and has no place in any source.

use std::sync::LazyLock;

use gcl_graph::types::{Type, TypeId};
use gcl_syntax::ast::{self, GenericKind, TypeBase, TypeBody};
use gcl_syntax::{Code::*, Span};

use crate::checker::Checker;
use crate::checker::resolve::unions::{Argument, TemplateId};

pub(crate) const TYPE: &str = "MinPlus";
pub(crate) const NO_PATH: &str = "NoPath";
pub(crate) const PATH: &str = "Path";

pub(super) static DECLARATION: LazyLock<ast::TypeDecl> = LazyLock::new(|| {
    let span = Span::default();
    let ident = |name: &str| ast::Ident { name: name.to_owned(), span };
    let base = ast::FactorBase::Name(ast::Path { segments: vec![ident("T")], separators: vec![] });
    let factors = vec![ast::Factor { divides: false, base, power: None, span }];
    let base = TypeBase::Product(ast::Monomial { factors, span });
    let ty = ast::TypeExpr { base, bounds: Vec::new(), axes: Vec::new(), span };
    let constructor =
        |name, fields| ast::Constructor { name: ident(name), delimiter: None, fields, span };
    ast::TypeDecl {
        name: ident(TYPE),
        generics: vec![ast::GenericParam {
            name: ident("T"),
            kind: GenericKind::Type,
            default: None,
        }],
        body: TypeBody::Union(vec![
            constructor(NO_PATH, Vec::new()),
            constructor(PATH, vec![ast::FieldDecl { name: ident("cost"), ty }]),
        ]),
    }
});

impl TemplateId {
    /// Whether this is `MinPlus`, which is declared before all others.
    pub fn is_min_plus(self) -> bool {
        self.as_u32() == 0
    }
}

impl Checker<'_> {
    pub fn is_min_plus(&self, ty: TypeId) -> bool {
        self.origin(ty).is_some_and(|origin| origin.0.is_min_plus())
    }

    /// Makes sure that the argument of `MinPlus` is known, and is something that can be added.
    pub fn check_cost_type(&mut self, argument: Option<Argument>, span: Span) -> Option<()> {
        let Some(Argument::Type(ty)) = argument else {
            let help = "write it, as in `MinPlus<Length>` or `NoPath<Length>`";
            return self.fail(E001, span, "nothing tells the type of the cost", help);
        };
        if matches!(self.graph.types[ty], Type::Int | Type::Scalar(_)) {
            return Some(());
        }
        let found = self.graph.types.name(ty);
        let message = format!("the cost of a `MinPlus` is an Int or a scalar, not {found}");
        self.fail(D001, span, message, "write `MinPlus<Int>`, or a dimension: `MinPlus<Length>`")
    }
}
