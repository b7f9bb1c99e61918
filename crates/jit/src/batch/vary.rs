//! Finds the values and arrays that can differ between the lanes of a block.
//!
//! Whatever does not vary is computed once per block, even inside a branch that varies.

use cranelift_entity::EntitySet;
use gcl_mir::{Array, Def, Inst, Program, Storage, Value, fixed_end};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Varying {
    pub values: EntitySet<Value>,
    pub arrays: EntitySet<Array>,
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

struct Flow<'p> {
    program: &'p Program,
    /// From each node to those that vary if it does.
    edges: FxHashMap<Node, Vec<Node>>,
    masks: u32,
}

pub fn analyse(program: &Program) -> Varying {
    let mut flow = Flow { program, edges: FxHashMap::default(), masks: 0 };
    for (value, _) in program.values.iter().filter(|(_, data)| matches!(data.def, Def::Input(_))) {
        flow.edge(Node::Lanes, Node::Value(value));
    }
    for (array, _) in
        program.arrays.iter().filter(|(_, data)| matches!(data.storage, Storage::Input(_)))
    {
        flow.edge(Node::Lanes, Node::Array(array));
    }
    for decl in program.decls.values() {
        flow.block(&decl.body, Node::Mask(0));
    }

    let mut varying = Varying::default();
    let mut reached = vec![Node::Lanes];
    while let Some(node) = reached.pop() {
        match node {
            Node::Value(value) => _ = varying.values.insert(value),
            Node::Array(array) => _ = varying.arrays.insert(array),
            Node::Lanes | Node::Mask(_) => {}
        }
        reached.extend(flow.edges.remove(&node).unwrap_or_default());
    }
    varying
}

impl Flow<'_> {
    fn edge(&mut self, from: Node, to: Node) {
        self.edges.entry(from).or_default().push(to);
    }

    fn derive(&mut self, from: &[Value], to: Node) {
        from.iter().for_each(|&value| self.edge(Node::Value(value), to));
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
                Inst::Store { array, index, value } => {
                    self.derive(&[*index, *value], Node::Array(*array));
                    self.edge(mask, Node::Array(*array));
                }
                Inst::If(it) => {
                    self.masks += 1;
                    let inner = Node::Mask(self.masks);
                    self.edge(mask, inner);
                    self.derive(&[it.cond], inner);
                    self.block(&it.then.body, inner);
                    self.block(&it.otherwise.body, inner);
                    for (position, &result) in it.results.iter().enumerate() {
                        let from =
                            [it.cond, it.then.yields[position], it.otherwise.yields[position]];
                        self.derive(&from, Node::Value(result));
                    }
                }
                Inst::Loop(it) => {
                    // Each lane leaves an open loop on its own.
                    let open = fixed_end(self.program, it).is_none();
                    for carry in &it.carried {
                        self.derive(&[carry.init, carry.next], Node::Value(carry.param));
                        self.derive(&[carry.param], Node::Value(carry.result));
                        if open {
                            self.edge(Node::Lanes, Node::Value(carry.param));
                        }
                    }
                    self.block(&it.body, if open { Node::Lanes } else { mask });
                }
            }
        }
    }
}
