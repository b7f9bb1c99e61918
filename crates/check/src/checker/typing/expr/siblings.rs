//! The order in which to check expressions that share a type, when some cannot tell it.

use gcl_syntax::ast::{self, ExprKind};

use crate::checker::resolve::prelude::min_plus::NO_PATH;
use crate::checker::{Checker, all};

/// Whether every value that `expr` can give is written `NoPath`, which names no type of cost.
/// Only the order of checking depends on this, so it need not know what the name means.
pub(super) fn lacks_type(expr: &ast::Expr) -> bool {
    match &expr.kind {
        ExprKind::Name(path) => path.last().name == NO_PATH,
        ExprKind::Paren(inner) => lacks_type(inner),
        ExprKind::For(comprehension) => lacks_type(&comprehension.body),
        ExprKind::Block(block) => lacks_type(&block.body),
        ExprKind::If(chain) => chain.values().all(lacks_type),
        ExprKind::Match(matching) => matching.arms.iter().all(|arm| lacks_type(&arm.body)),
        ExprKind::TupleMatch(matching) => matching.arms.iter().all(|arm| lacks_type(&arm.body)),
        ExprKind::Map(entries) => entries.iter().all(|entry| lacks_type(&entry.value)),
        ExprKind::Table(table) => table.entries().all(|entry| lacks_type(entry.value)),
        _ => false,
    }
}

impl Checker<'_> {
    /// Checks every item, starting with the first whose `value` can tell its own type. The results
    /// are in the order of `items`.
    pub(super) fn siblings<I, T>(
        &mut self,
        items: &[I],
        value: impl Fn(&I) -> &ast::Expr,
        mut check: impl FnMut(&mut Self, &I) -> Option<T>,
    ) -> Option<Vec<T>> {
        let lead = items.iter().position(|item| !lacks_type(value(item)));
        let mut led = lead.and_then(|lead| check(self, &items[lead]));
        let result = |(at, item)| if Some(at) == lead { led.take() } else { check(self, item) };
        all(items.iter().enumerate().map(result))
    }
}
