//! Laws of variation: `#[vary(LAW)]` on a param, and the same from outside the files.
//!
//! Each argument becomes a declaration of its own that nothing depends on. So a law may read the
//! param that it varies, and costs nothing until someone samples.

mod arguments;
mod signatures;
mod target;

use gcl_syntax::Span;
use gcl_syntax::ast::{self, AttributeArg};

use crate::checker::{Checker, Context};
use crate::graph::DeclId;
use crate::scope::ScopeId;
use crate::types::{IndexId, TypeId};
pub use signatures::Family;

/// A law for some or all of the numbers in one param.
#[derive(Clone, Debug)]
pub struct Variation {
    pub param: DeclId,
    /// The way from the param's value to the numbers. It ends at a value without axes.
    pub path: Vec<Step>,
    /// The type there: a scalar, Int, Bool, key, or union without fields.
    pub element: TypeId,
    pub family: Family,
    /// Each argument that was written, under its name.
    pub arguments: Vec<(&'static str, Argument)>,
    /// Its position in [`Options::laws`](crate::Options::laws); `None` for an attribute.
    pub option: Option<usize>,
    /// The law as written.
    pub span: Span,
}

/// One level of a [`Variation::path`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// One position on an axis.
    Key(u32),
    /// Every position on an axis.
    Every(IndexId),
    Field {
        constructor: u32,
        field: u32,
    },
}

/// The value of one argument of a law.
#[derive(Clone, Debug)]
pub enum Argument {
    /// A list has one axis of its own. Any other has either no axes, or those of the
    /// [`Step::Every`] steps and so a value for each number that is drawn.
    Value(DeclId),
    Text(String),
}

const EXAMPLE: &str = "write it as `#[vary(normal(mean: 1.0 m, sd: 0.1 m))]`";

impl<'a> Checker<'a> {
    /// Checks the `#[vary]` of the param `id`, if it has one.
    pub(crate) fn own_law(&mut self, id: DeclId, attributes: &[ast::Attribute]) -> Option<()> {
        let mut marks = attributes.iter().filter(|attribute| attribute.name.name == "vary");
        let mark = marks.next()?;
        if let Some(again) = marks.next() {
            self.error("A012", again.span, "a param takes one `vary`", "remove one of them");
        }
        match mark.args.as_slice() {
            [AttributeArg::Call(call)] if call.delimiter == Some(ast::Delimiter::Parens) => {
                self.variation(self.cx.scope, (id, ""), call, None)
            }
            _ => self.fail("A012", mark.span, "`vary` takes one law with its arguments", EXAMPLE),
        }
    }

    /// Checks the laws that come from outside, each with the name of what it varies. Params must
    /// have the names that output gives them by now.
    pub(crate) fn outside_laws(&mut self, scope: ScopeId, laws: &[(&str, ast::Call)]) {
        if laws.is_empty() {
            return;
        }
        let params = self.params_by_name(scope);
        for (position, (name, call)) in laws.iter().enumerate() {
            if let Some(target) = self.named_param(scope, &params, name, call.span) {
                self.variation(scope, target, call, Some(position));
            }
        }
        // An argument may be the first use of a generic type or of a dag.
        self.check_field_bounds();
        self.check_bodies();
    }

    /// Checks `call` as the law of the `part` of `param`, such as `[Day].level`.
    fn variation(
        &mut self,
        scope: ScopeId,
        (param, part): (DeclId, &str),
        call: &ast::Call,
        option: Option<usize>,
    ) -> Option<()> {
        self.within(Context { in_law: true, ..Context::new(scope) }, |this| {
            let target = this.law_target(param, part, call.span)?;
            let signature = this.law_signature(call, &target)?;
            let arguments = this.law_arguments(call, signature, &target)?;
            this.graph.variations.push(Variation {
                param,
                path: target.path,
                element: target.element,
                family: signature.family,
                arguments,
                option,
                span: call.span,
            });
            Some(())
        })
    }
}
