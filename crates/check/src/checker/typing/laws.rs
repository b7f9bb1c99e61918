//! Laws of variation: `#[vary(LAW)]` on a param, and the same from outside the files.
//!
//! Each argument becomes a declaration of its own that nothing depends on. So a law may read the
//! param that it varies, and costs nothing until someone samples.

mod arguments;
mod marks;
mod signatures;
mod target;

use gcl_graph::DeclId;
use gcl_graph::laws::{Argument, Step, Variation};
use gcl_syntax::Code::*;
use gcl_syntax::ast::{self, AttributeArg};

use crate::checker::resolve::scope::ScopeId;
use crate::checker::{Checker, Context};

const EXAMPLE: &str = "write it as `#[vary(normal(mean: 1.0 m, sd: 0.1 m))]`";

impl<'a> Checker<'a> {
    /// Checks the `#[vary]` of the param `id`, if it has one, and its other marks for sampling.
    pub(crate) fn own_law(&mut self, id: DeclId, attributes: &[ast::Attribute]) -> Option<()> {
        self.sampling_marks(id, attributes);
        let mut marks = attributes.iter().filter(|attribute| attribute.name.name == "vary");
        let mark = marks.next()?;
        if let Some(again) = marks.next() {
            self.error(A012, again.span, "a param takes one `vary`", "remove one of them");
        }
        match mark.args.as_slice() {
            [AttributeArg::Call(call)] if call.delimiter == Some(ast::Delimiter::Parens) => {
                self.variation(self.cx.scope, (id, ""), call, None)
            }
            _ => self.fail(A012, mark.span, "`vary` takes one law with its arguments", EXAMPLE),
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
            let family = this.law_signature(call, &target)?;
            let arguments =
                this.law_arguments(call, &gcl_sample::law::family::FAMILIES[family], &target)?;
            this.graph.variations.push(Variation {
                param,
                path: target.path,
                element: target.element,
                family,
                arguments,
                in_decibels: false,
                option,
                span: call.span,
            });
            Some(())
        })
    }
}
