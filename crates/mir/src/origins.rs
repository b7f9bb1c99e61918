//! The declarations that the values of a flattened program came from, for listings and profilers.

use cranelift_entity::SecondaryMap;

use crate::{Inst, Value, walk};

#[derive(Clone, Debug, Default)]
pub struct Origins {
    names: Vec<String>,
    /// One more than a position in `names`, or 0.
    values: SecondaryMap<Value, u32>,
}

impl Origins {
    /// The name of the declaration, unless a pass has made the value up.
    pub fn of(&self, value: Value) -> Option<&str> {
        Some(&self.names[self.values[value].checked_sub(1)? as usize])
    }

    pub(crate) fn note(&mut self, name: String, body: &[Inst]) {
        self.names.push(name);
        walk(body, &mut |inst| inst.defines(|value| self.values[value] = self.names.len() as u32));
    }

    pub(crate) fn inherit(&mut self, copy: Value, original: Value) {
        self.values[copy] = self.values[original];
    }
}
