//! `#[expected_fail]`. Its keys are resolved last, since they need the type of the assert's body.
//!
//! Attributes stacked in one place add up. Those in an include's braces replace the assert's own,
//! whose labels a rebound index may not have.

use std::collections::BTreeMap;

use gcl_graph::DeclId;
use gcl_graph::types::{IndexId, IndexKind};
use gcl_syntax::Code::*;
use gcl_syntax::ast::{Attribute, AttributeArg, Key};

use crate::checker::resolve::scope::ScopeId;
use crate::checker::{Checker, Context, all};
use crate::errors::list;

/// The attributes of each marked assert, and the scope that they were written in.
pub(crate) type Expectations<'a> = BTreeMap<DeclId, (ScopeId, &'a [Attribute])>;

fn marks(attributes: &[Attribute]) -> impl Iterator<Item = &Attribute> {
    attributes.iter().filter(|attribute| attribute.name.name == "expected_fail")
}

impl<'a> Checker<'a> {
    pub(super) fn expect_own_failures(&mut self, assert: DeclId, attributes: &'a [Attribute]) {
        if marks(attributes).next().is_some() {
            self.deferred.expectations.entry(assert).or_insert((self.cx.scope, attributes));
        }
    }

    pub(super) fn expect_selected_failures(&mut self, assert: DeclId, attributes: &'a [Attribute]) {
        if marks(attributes).next().is_some() {
            self.deferred.expectations.insert(assert, (self.cx.scope, attributes));
        }
    }

    /// Fills in [`Graph::expected_failures`](crate::Graph::expected_failures).
    pub fn check_expected_failures(&mut self) {
        for (assert, (scope, attributes)) in std::mem::take(&mut self.deferred.expectations) {
            if self.graph[assert].body.is_none() {
                continue;
            }
            let (axes, _) = self.graph.types.axes(self.graph[assert].ty);
            let elements = self.within(Context::new(scope), |this| {
                all(marks(attributes).map(|mark| this.marked_elements(mark, &axes)))
            });
            let mut elements = elements.unwrap_or_default().concat();
            elements.sort_unstable();
            elements.dedup();
            self.graph.expected_failures.insert(assert, elements);
        }
    }

    fn marked_elements(&mut self, mark: &Attribute, axes: &[IndexId]) -> Option<Vec<usize>> {
        match (axes.is_empty(), mark.args.is_empty()) {
            (true, true) => Some(vec![0]),
            (true, false) => {
                let message = "`expected_fail` has keys, but this assert is not indexed";
                self.fail(A010, mark.span, message, "write `#[expected_fail]` alone")
            }
            (false, true) => {
                let message = "`expected_fail` on an indexed assert needs keys";
                let help = format!("name the elements that fail, as in `{}`", self.key_form(axes));
                self.fail(A011, mark.span, message, help)
            }
            (false, false) => all(mark.args.iter().map(|key| self.marked_element(key, axes))),
        }
    }

    /// The flat position that one argument names.
    fn marked_element(&mut self, argument: &AttributeArg, axes: &[IndexId]) -> Option<usize> {
        let keys = match argument {
            AttributeArg::Group(keys, _) => keys.as_slice(),
            single => std::slice::from_ref(single),
        };
        if keys.len() != axes.len() {
            let message = "`expected_fail` needs one key for each axis of the assert";
            let help = format!("write each element like `{}`", self.key_form(axes));
            return self.fail(A009, argument.span(), message, help);
        }
        keys.iter().zip(axes).try_fold(0_usize, |flat, (key, &axis)| {
            let size = self.graph.types[axis].size as usize;
            // A value too large to count is refused before anything reads these positions.
            Some(flat.saturating_mul(size).saturating_add(self.marked_key(key, axis)? as usize))
        })
    }

    fn marked_key(&mut self, key: &AttributeArg, axis: IndexId) -> Option<u32> {
        let index = &self.graph.types[axis];
        let help = match (key, &index.kind) {
            (AttributeArg::Key(Key::Label(path)), IndexKind::Named(_)) => {
                if let [written, label] = self.join_module(path).segments.as_slice()
                    && let Some(entry) = self.lookup(|s| &s.indexes, written)
                    && entry.meaning? == axis
                {
                    return self.label(axis, label, A009);
                }
                format!("write it like `{}`", self.key_form(&[axis]))
            }
            (&AttributeArg::Key(Key::Position(at, _)), IndexKind::Nat)
                if at < index.size.into() =>
            {
                return Some(at as u32);
            }
            (_, IndexKind::Named(labels)) => format!("its labels are {}", list(labels)),
            (_, IndexKind::Nat) => format!("its positions are `#0` to `#{}`", index.size - 1),
            (_, IndexKind::Range(_)) => "the positions of a range index have no names".to_owned(),
        };
        let message = format!("this is not a key of index `{}`", self.graph.types.index_name(axis));
        self.fail(A009, key.span(), message, help)
    }

    /// The first element of a value over `axes`, as an example for hints.
    fn key_form(&self, axes: &[IndexId]) -> String {
        let first = |&axis: &IndexId| match &self.graph.types[axis] {
            index if matches!(index.kind, IndexKind::Nat) => index.position_name(0),
            index => format!("{}.{}", index.name, index.position_name(0)),
        };
        let keys = axes.iter().map(first).collect::<Vec<_>>().join(", ");
        if axes.len() == 1 { keys } else { format!("({keys})") }
    }
}
