//! Gives each failure of an evaluation its evidence, and each dependent its root causes.

use std::sync::Arc;

use gcl_graph::{DeclId, DeclKind};
use gcl_lower::{Lowered, Origin};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Finding, Inquiry, RootCause};
use crate::engine::trace::Trace;
use crate::evaluate::Point;
use crate::{Evaluation, Failure, Status};

/// The most root causes that one declaration names.
const MAX_ROOT_CAUSES: usize = 3;

type Causes = Vec<Arc<RootCause>>;

impl Inquiry<'_> {
    /// Explains the failures in `evaluation`, which is what `trace` of `lowered` gave at `point`.
    pub fn explain(
        &mut self,
        evaluation: &mut Evaluation,
        (lowered, trace): (&Lowered, &Trace),
        point: Point<'_>,
    ) {
        let graph = self.graph;
        let todo =
            FxHashSet::from_iter(graph.unfinished.iter().map(|&id| graph[id].todo_message()));
        let (mut findings, mut culprits, mut failed) = (Vec::new(), Vec::new(), Vec::new());
        for failure in &trace.failures {
            let Origin::Decl(decl) = lowered.origins[failure.decl] else { continue };
            if graph[decl].kind != DeclKind::Assert {
                failed.push(decl);
                let message = failure.cause.message(&lowered.program);
                if message.as_ref().is_some_and(|message| !todo.contains(message)) {
                    findings.push(Finding { decl, message });
                    culprits.push(lowered.origins[lowered.program.blame.culprit(failure)]);
                }
            }
        }
        let values = findings.len();
        let listed = graph.outputs.iter().filter(|&&id| lowered.decls[id].is_some());
        let named: FxHashMap<&str, DeclId> = listed.map(|&id| (&*graph[id].name, id)).collect();
        let mut asserts = Vec::new();
        for assertion in &mut evaluation.assertions {
            let message = match &assertion.status {
                Status::Fail { .. } => None,
                Status::Error { message } => Some(message.clone()),
                Status::Pass | Status::Blocked(_) => continue,
            };
            let Some(&decl) = named.get(&*assertion.name) else { continue };
            findings.push(Finding { decl, message });
            asserts.push(assertion);
        }
        if findings.is_empty() {
            return;
        }

        let mut evidence = self.evidence(&findings, failed.clone(), point).into_iter();
        let mut causes = FxHashMap::<DeclId, Causes>::default();
        for ((culprit, Finding { message, .. }), evidence) in
            culprits.into_iter().zip(&findings).zip(&mut evidence)
        {
            let Origin::Decl(decl) = culprit else { continue };
            let (name, message) = (graph[decl].name.clone(), message.clone().unwrap_or_default());
            causes.insert(decl, vec![Arc::new(RootCause { evidence, message, name })]);
        }
        let deps = |id: DeclId| {
            let deps = lowered.decls[id]
                .into_iter()
                .flat_map(|at| trace.failed_deps(&lowered.program, at));
            deps.filter_map(|dep| match lowered.origins[dep] {
                Origin::Decl(dep) => Some(dep),
                Origin::Extra(_) => None,
            })
        };
        for id in failed {
            let inherited = inherited(&causes, deps(id));
            causes.entry(id).or_insert(inherited);
        }

        for ((assertion, finding), evidence) in
            asserts.into_iter().zip(&findings[values..]).zip(evidence)
        {
            // An assertion errs on the one failed value that it reads.
            let read =
                finding.message.as_ref().and_then(|it| it.strip_prefix("dependency failed: "));
            match read {
                Some(name) => {
                    let read = deps(finding.decl).filter(|&dep| graph[dep].name == name);
                    assertion.root_causes = inherited(&causes, read);
                }
                None => assertion.evidence = evidence,
            }
        }
        for entry in &mut evaluation.entries {
            let Some(causes) = named.get(&*entry.name).and_then(|id| causes.get(id)) else {
                continue;
            };
            match (&entry.value, causes.first()) {
                (Err(Failure::Failed(_)), Some(own)) => entry.evidence = own.evidence.clone(),
                (Err(Failure::Dependencies(_) | Failure::Blocked(_)), _) => {
                    entry.root_causes = causes.clone()
                }
                _ => {}
            }
        }
    }
}

/// The first few root causes of `deps`, each once.
fn inherited(causes: &FxHashMap<DeclId, Causes>, deps: impl Iterator<Item = DeclId>) -> Causes {
    let mut found = Causes::new();
    for cause in deps.filter_map(|dep| causes.get(&dep)).flatten() {
        if found.len() < MAX_ROOT_CAUSES && !found.iter().any(|known| Arc::ptr_eq(known, cause)) {
            found.push(cause.clone());
        }
    }
    found
}

impl Evaluation {
    /// A filter of root causes, which keeps those that this evaluation does not list.
    pub(crate) fn unlisted(&self) -> impl Fn(&[Arc<RootCause>]) -> Vec<&RootCause> {
        let failed = self.entries.iter().filter(|entry| entry.value.is_err());
        let listed = FxHashSet::from_iter(failed.map(|entry| &*entry.name));
        move |causes| {
            causes
                .iter()
                .map(|cause| &**cause)
                .filter(|cause| !listed.contains(&*cause.name))
                .collect()
        }
    }
}
