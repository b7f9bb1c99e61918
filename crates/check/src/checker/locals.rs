//! The local names in scope. A block may have very many, so finding one does not search them all.

use gcl_graph::LocalId;
use rustc_hash::FxHashMap;

#[derive(Default)]
pub(super) struct Locals {
    /// Innermost last, each with the local that it hides.
    bound: Vec<(String, Option<LocalId>)>,
    visible: FxHashMap<String, LocalId>,
}

impl Locals {
    pub fn bind(&mut self, name: &str, local: LocalId) {
        let hidden = self.visible.insert(name.to_owned(), local);
        self.bound.push((name.to_owned(), hidden));
    }

    pub fn find(&self, name: &str) -> Option<LocalId> {
        self.visible.get(name).copied()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> + Clone {
        self.bound.iter().map(|bound| bound.0.as_str())
    }

    /// How many have been bound, for [`Self::unbind_to`].
    pub fn count(&self) -> usize {
        self.bound.len()
    }

    pub fn unbind_to(&mut self, count: usize) {
        for (name, hidden) in self.bound.drain(count..).rev() {
            match hidden {
                Some(local) => self.visible.insert(name, local),
                None => self.visible.remove(&name),
            };
        }
    }
}
