//! Removes what neither an output nor a check needs.
//!
//! Liveness is reachability in a graph of values, arrays and control instructions, so a carry or
//! an array that feeds only itself is dead too.

use cranelift_entity::{EntityRef, EntitySet};

use crate::{Block, Entity, Inst, Program, Value};

/// Returns whether anything was removed.
pub fn remove_dead_code(program: &mut Program) -> bool {
    let graph = Graph::of(program, &|_| false);
    let Graph { first_array, root, .. } = graph;
    let mut sweep = Sweep { live: graph.reachable(), first_array, control: root, changed: false };
    for decl in program.decls.values_mut() {
        sweep.block(&mut decl.body);
    }
    sweep.changed
}

/// The values that would be live without the checks for which `is_ignored` holds.
pub fn needed_values(program: &Program, is_ignored: impl Fn(&Inst) -> bool) -> EntitySet<Value> {
    let live = Graph::of(program, &is_ignored).reachable();
    let mut needed = EntitySet::new();
    needed.extend(program.values.keys().filter(|value| live[value.index()]));
    needed
}

/// The nodes are the values, the arrays, the root, and then each `If` and `Loop` in program order.
struct Graph<'a> {
    is_ignored: &'a dyn Fn(&Inst) -> bool,
    first_array: usize,
    root: usize,
    /// Each node's last edge.
    heads: Vec<Option<u32>>,
    /// An edge's target, and the edge before it from the same node.
    edges: Vec<(u32, Option<u32>)>,
}

impl<'a> Graph<'a> {
    fn of(program: &Program, is_ignored: &'a dyn Fn(&Inst) -> bool) -> Self {
        let first_array = program.values.len();
        let root = first_array + program.arrays.len();
        let heads = vec![None; root + 1];
        let mut graph = Graph { is_ignored, first_array, root, heads, edges: Vec::new() };
        for decl in program.decls.values() {
            graph.block(&decl.body, root);
            for output in &decl.outputs {
                match output.source {
                    Entity::Value(value) => graph.link(root, value.index()),
                    Entity::Array(array) => graph.link(root, first_array + array.index()),
                }
            }
        }
        graph
    }

    /// `parent` is the node of the instruction that holds the block.
    fn block(&mut self, block: &[Inst], parent: usize) {
        for inst in block {
            let node = match inst {
                Inst::Op { dst, site, .. } => {
                    if site.is_some() && !(self.is_ignored)(inst) {
                        self.link(self.root, dst.index());
                    }
                    dst.index()
                }
                Inst::Require { .. } if (self.is_ignored)(inst) => continue,
                Inst::Require { .. } => self.root,
                Inst::Load { dst, array, .. } => {
                    self.link(dst.index(), self.first_array + array.index());
                    dst.index()
                }
                Inst::Store { array, .. } => self.first_array + array.index(),
                Inst::If(it) => {
                    let control = self.control(parent, [it.cond]);
                    for branch in [&it.then, &it.otherwise] {
                        for (result, value) in it.results.iter().zip(&branch.yields) {
                            self.link(result.index(), value.index());
                            self.link(result.index(), control);
                        }
                        self.block(&branch.body, control);
                    }
                    continue;
                }
                Inst::Loop(it) => {
                    let control = self.control(parent, it.exit.into_iter().chain([it.end]));
                    for carry in &it.carried {
                        self.link(carry.result.index(), carry.param.index());
                        for needed in [carry.init.index(), carry.next.index(), control] {
                            self.link(carry.param.index(), needed);
                        }
                    }
                    self.block(&it.body, control);
                    continue;
                }
            };
            self.link(node, parent);
            inst.uses(|value| self.link(node, value.index()));
        }
    }

    fn control(&mut self, parent: usize, conditions: impl IntoIterator<Item = Value>) -> usize {
        let node = self.heads.len();
        self.heads.push(None);
        self.link(node, parent);
        conditions.into_iter().for_each(|value| self.link(node, value.index()));
        node
    }

    fn link(&mut self, from: usize, to: usize) {
        if to != self.root {
            let previous = self.heads[from].replace(self.edges.len() as u32);
            self.edges.push((to as u32, previous));
        }
    }

    fn reachable(&self) -> Vec<bool> {
        let mut live = vec![false; self.heads.len()];
        let mut pending = vec![self.root];
        while let Some(node) = pending.pop() {
            let mut edge = self.heads[node];
            while let Some(at) = edge {
                let (target, previous) = self.edges[at as usize];
                if !std::mem::replace(&mut live[target as usize], true) {
                    pending.push(target as usize);
                }
                edge = previous;
            }
        }
        live
    }
}

struct Sweep {
    live: Vec<bool>,
    first_array: usize,
    /// The node of the last control instruction met.
    control: usize,
    changed: bool,
}

impl Sweep {
    fn block(&mut self, block: &mut Block) {
        block.retain_mut(|inst| match inst {
            Inst::Op { dst, .. } | Inst::Load { dst, .. } => self.keeps(dst.index()),
            Inst::Require { .. } => true,
            Inst::Store { array, .. } => self.keeps(self.first_array + array.index()),
            Inst::If(it) => {
                let keep = self.keeps_control();
                for branch in [&mut it.then, &mut it.otherwise] {
                    let mut results = it.results.iter();
                    branch
                        .yields
                        .retain(|_| results.next().is_some_and(|result| self.live[result.index()]));
                    self.block(&mut branch.body);
                }
                it.results.retain(|result| self.keeps(result.index()));
                keep
            }
            Inst::Loop(it) => {
                let keep = self.keeps_control();
                it.carried.retain(|carry| self.keeps(carry.param.index()));
                self.block(&mut it.body);
                keep
            }
        });
    }

    fn keeps_control(&mut self) -> bool {
        self.control += 1;
        self.keeps(self.control)
    }

    fn keeps(&mut self, node: usize) -> bool {
        self.changed |= !self.live[node];
        self.live[node]
    }
}
