//! Finds the values and arrays that can differ between the lanes of a block.
//!
//! Whatever does not vary is computed once per block, even inside a branch that varies.

use gcl_mir::{Array, Def, Inst, Storage, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Facts, Lanes};

#[derive(Default)]
pub struct Varying {
    pub values: FxHashSet<Value>,
    /// The arrays of which each lane has its own.
    pub arrays: FxHashSet<Array>,
    /// From each node to those that vary if it does.
    edges: FxHashMap<Node, Vec<Node>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node {
    /// Varies by its nature.
    Lanes,
    Value(Value),
    Array(Array),
    /// The mask under which a block runs.
    Mask(u32),
}

impl Varying {
    pub fn of(facts: &Facts<'_>, lanes: &Lanes<'_>, block: &[Inst]) -> Varying {
        let mut flow = Flow { facts, lanes, varying: Varying::default(), masks: 0 };
        let program = facts.program;
        match lanes {
            Lanes::Samples => {
                let inputs =
                    program.values.iter().filter(|entry| matches!(entry.1.def, Def::Input(_)));
                inputs.for_each(|(value, _)| flow.edge(Node::Lanes, Node::Value(value)));
                let inputs = program
                    .arrays
                    .iter()
                    .filter(|entry| matches!(entry.1.storage, Storage::Input(_)));
                inputs.for_each(|(array, _)| flow.edge(Node::Lanes, Node::Array(array)));
            }
            Lanes::Passes(axis) => flow.edge(Node::Lanes, Node::Value(axis.index)),
        }
        flow.block(block, Node::Mask(0));
        flow.varying.spread(Node::Lanes);
        flow.varying
    }

    /// Makes a value vary, with all that follows from it.
    pub fn force(&mut self, value: Value) {
        self.spread(Node::Value(value));
    }

    fn spread(&mut self, from: Node) {
        let mut reached = vec![from];
        while let Some(node) = reached.pop() {
            match node {
                Node::Value(value) => _ = self.values.insert(value),
                Node::Array(array) => _ = self.arrays.insert(array),
                Node::Lanes | Node::Mask(_) => {}
            }
            reached.extend(self.edges.remove(&node).unwrap_or_default());
        }
    }
}

struct Flow<'a> {
    facts: &'a Facts<'a>,
    lanes: &'a Lanes<'a>,
    varying: Varying,
    masks: u32,
}

impl Flow<'_> {
    fn edge(&mut self, from: Node, to: Node) {
        self.varying.edges.entry(from).or_default().push(to);
    }

    fn derive(&mut self, from: &[Value], to: Node) {
        let program = self.facts.program;
        for &value in from.iter().filter(|value| program.word(**value).is_none()) {
            self.edge(Node::Value(value), to);
        }
    }

    fn inner_mask(&mut self, outer: Node, cond: Value) -> Node {
        self.masks += 1;
        let inner = Node::Mask(self.masks);
        self.edge(outer, inner);
        self.derive(&[cond], inner);
        inner
    }

    fn block(&mut self, block: &[Inst], mask: Node) {
        for inst in block {
            match inst {
                Inst::Op { dst, args, .. } => self.derive(args, Node::Value(*dst)),
                Inst::Require { .. } => {}
                Inst::Load { dst, array, index } => {
                    self.derive(&[*index], Node::Value(*dst));
                    self.edge(Node::Array(*array), Node::Value(*dst));
                }
                Inst::Store { array, .. } if self.lanes.outside(*array).is_some() => {}
                Inst::Store { array, index, value } => {
                    self.derive(&[*index, *value], Node::Array(*array));
                    self.edge(mask, Node::Array(*array));
                }
                Inst::If(it) => {
                    let inner = self.inner_mask(mask, it.cond);
                    self.block(&it.then.body, inner);
                    self.block(&it.otherwise.body, inner);
                    for (position, &result) in it.results.iter().enumerate() {
                        let from =
                            [it.cond, it.then.yields[position], it.otherwise.yields[position]];
                        self.derive(&from, Node::Value(result));
                    }
                }
                Inst::Loop(it) => {
                    // Each lane leaves an open loop on its own, as it does one whose end varies.
                    let is_open = self.facts.most_passes(it).is_none();
                    let own = if is_open { Node::Lanes } else { Node::Value(it.end) };
                    for carry in &it.carried {
                        self.derive(&[carry.init, carry.next], Node::Value(carry.param));
                        self.derive(&[carry.param], Node::Value(carry.result));
                        self.edge(own, Node::Value(carry.param));
                    }
                    let inner = if is_open { Node::Lanes } else { self.inner_mask(mask, it.end) };
                    self.block(&it.body, inner);
                }
            }
        }
    }
}
