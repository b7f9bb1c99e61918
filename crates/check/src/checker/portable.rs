//! Notes each use of a form that the reference lacks, for `check --portable`.
//!
//! A name is noted where it is found to be built in, so a user's own declaration never is.

use gcl_graph::Extension;
use gcl_syntax::{Span, ast};

use super::Checker;
use super::resolve::prelude::{self, min_plus};

/// The reference has no others.
const ATTRIBUTES: [&str; 4] = ["assumes", "expected_fail", "hidden", "lazy"];

impl Checker<'_> {
    /// `what` leads up to the text at `span`, as "the unit" does to `ft`.
    pub fn note_extension(&self, span: Span, what: &'static str) {
        self.extensions.borrow_mut().push(Extension { span, what });
    }

    /// Notes the form of `expr` itself. Its parts have their own turn.
    pub fn note_form(&self, expr: &ast::Expr) {
        use ast::ExprKind::*;
        let keyword = |whole: Span, word: &str| {
            self.note_extension(Span { end: whole.start + word.len() as u32, ..whole }, "the form");
        };
        match &expr.kind {
            Block(block) => block.bindings.iter().for_each(|binding| keyword(binding.span, "let")),
            If(chain) => {
                for branch in &chain.branches[1..] {
                    self.note_extension(branch.keywords, "the form");
                }
            }
            Iterate(_) => keyword(expr.span, "iterate"),
            Integrate(_) => keyword(expr.span, "integrate"),
            // Only a law takes a list, and its attribute is noted.
            List(_) => {}
            Int(_) | Float(_) | Quantity(_) | Bool(_) | Str(_) | Name(_) | Ref(_) | Call(_)
            | DagCall(_) | Paren(_) | Unary(..) | Chain(..) | Power(..) | Field(..) | Index(..)
            | Convert(..) | Match(_) | TupleMatch(_) | For(_) | Map(_) | Table(_) | Scan(_)
            | Unfold(_) | Todo(_) => {}
        }
    }

    pub fn note_attribute(&self, name: &ast::Ident) {
        if !ATTRIBUTES.contains(&name.name.as_str()) {
            self.note_extension(name.span, "the attribute");
        }
    }

    /// Notes a name that was found in the prelude's scope.
    pub fn note_prelude_name(&self, name: &ast::Ident) {
        if name.name == min_plus::TYPE {
            self.note_extension(name.span, "the type");
        } else if prelude::is_wider_dimension(&name.name) {
            self.note_extension(name.span, "the dimension");
        }
    }

    /// Every extension once, in source order.
    pub(super) fn take_extensions(&self) -> Vec<Extension> {
        // No one release takes both a form that was dropped and one that came later.
        if let (Some(_), Some(dropped)) = (self.graph.dialects.later, self.graph.dialects.base) {
            self.note_extension(dropped.span, "later syntax in one program with");
        }
        let mut extensions = self.extensions.take();
        extensions.sort_unstable();
        extensions.dedup();
        extensions
    }
}
