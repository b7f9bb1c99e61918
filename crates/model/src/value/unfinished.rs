//! Nodes left as `todo`. To the engines they simply fail; here they and their dependents are told
//! apart from real failures.

use std::collections::BTreeSet;

use gcl_graph::{DeclId, Graph};
use gcl_lower::{Lowered, Origin};
use gcl_syntax::{Code, Diagnostic};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::engine::trace::Trace;
use crate::{Blockage, Error, Failure, Model};

impl Model {
    pub fn deny_todo(&self) -> Result<(), Error> {
        let (graph, mut seen) = (self.graph(), FxHashSet::default());
        let nodes =
            graph.unfinished.iter().map(|&id| &graph[id]).filter(|node| seen.insert(node.span));
        let errors: Vec<_> = nodes
            .map(|node| {
                Diagnostic::error(Code::E001, format!("`{}` is unfinished", node.name))
                    .with_label(node.span, "left as `todo`")
                    .with_help("write its formula, or leave out --deny-todo")
            })
            .collect();
        if errors.is_empty() { Ok(()) } else { Err(Error::compile(self.sources(), errors)) }
    }
}

/// What is unfinished in one run.
#[derive(Default)]
pub struct Unfinished {
    /// Each declaration that is `todo` or blocked.
    pub failures: FxHashMap<DeclId, Failure>,
    /// The unfinished nodes that calls of dags came upon.
    pub calls: BTreeSet<String>,
}

impl Unfinished {
    pub fn read(graph: &Graph, lowered: &Lowered, trace: &Trace) -> Unfinished {
        let mut found = Unfinished::default();
        if graph.unfinished.is_empty() {
            return found;
        }
        let nodes: FxHashSet<_> = graph.unfinished.iter().copied().collect();
        let by_message: FxHashMap<_, _> =
            nodes.iter().map(|&id| (graph[id].todo_message(), id)).collect();
        for (at, decl) in &lowered.program.decls {
            let (Origin::Decl(id), Some(failure)) = (lowered.origins[at], trace.failure(at)) else {
                continue;
            };
            if nodes.contains(&id) {
                found.failures.insert(id, Failure::Todo(graph[id].name.clone()));
                continue;
            }
            let (mut unfinished, mut failed) = (BTreeSet::new(), BTreeSet::new());
            let message = failure.cause.message(&lowered.program);
            if let Some(&todo) = message.and_then(|message| by_message.get(&message)) {
                // The first member of a cycle comes upon the others without a call.
                if graph.cycles.of(todo).is_some_and(|cycle| cycle.first() == id) {
                    unfinished.insert(graph[todo].name.clone());
                } else {
                    unfinished.insert(graph[todo].qualified.clone());
                    found.calls.insert(graph[todo].qualified.clone());
                }
            }
            for &dep in decl.deps.iter().filter(|&&dep| trace.failure(dep).is_some()) {
                let Origin::Decl(dep) = lowered.origins[dep] else { continue };
                match found.failures.get(&dep) {
                    Some(Failure::Blocked(inner)) => {
                        unfinished.extend(inner.unfinished.iter().cloned());
                        failed.extend(inner.failed.iter().cloned());
                    }
                    Some(_) => _ = unfinished.insert(graph[dep].name.clone()),
                    None => _ = failed.insert(graph[dep].name.clone()),
                }
            }
            if !unfinished.is_empty() {
                let [unfinished, failed] = [unfinished, failed].map(Vec::from_iter);
                found.failures.insert(id, Failure::Blocked(Blockage { unfinished, failed }));
            }
        }
        found
    }
}
