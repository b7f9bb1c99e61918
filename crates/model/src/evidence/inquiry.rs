//! Evaluates failed declarations again, in a program whose sites and comparisons know their places.

use gcl_graph::{DeclId, DeclKind, Graph};
use gcl_interp::{Testimony, Watch};
use gcl_lower::{Constants, Lowered, Notes, Request, Scene};
use gcl_mir::{Cause, Value};
use gcl_runtime::interrupt;
use gcl_syntax::Sources;
use rustc_hash::FxHashMap;

use super::Evidence;
use super::reading::Reading;
use crate::Engine;
use crate::engine::point_need;
use crate::evaluate::Point;

/// The most instructions that one inquiry evaluates.
const BUDGET: u64 = 1 << 27;
/// The work of lowering, in such instructions for each value of the program.
const LOWERING_WORK: u64 = 64;

/// Finds evidence at one point or at several, within one budget. It needs a deep stack.
pub struct Inquiry<'a> {
    pub(super) graph: &'a Graph,
    sources: &'a Sources,
    budget: u64,
}

/// A declaration that is known to fail.
pub struct Finding {
    pub decl: DeclId,
    /// Its error, or `None` for an assertion that does not hold.
    pub message: Option<String>,
}

impl<'a> Inquiry<'a> {
    pub fn new(graph: &'a Graph, sources: &'a Sources) -> Self {
        Inquiry { graph, sources, budget: BUDGET }
    }

    /// The evidence for each of `findings` at `point`. Assertions may mention the values in `failed`.
    pub fn evidence(
        &mut self,
        findings: &[Finding],
        failed: Vec<DeclId>,
        point: Point<'_>,
    ) -> Vec<Vec<Evidence>> {
        let graph = self.graph;
        let decls = findings.iter().map(|finding| finding.decl);
        let (outputs, roots) = decls.partition(|&id| graph[id].kind == DeclKind::Assert);
        let inputs = point.inputs.to_vec();
        let request = Request { outputs, roots, inputs, failed, ..Request::default() };
        // As in a run: a loop whose count is a param must not count towards the limit on passes.
        let constants = Constants::OpaqueParams;
        let lowered = self.lower(Request { explains: true, verdicts: true, constants, ..request });
        let testimonies = lowered.as_ref().map(|Lowered { program, notes, .. }| {
            let compared = notes.comparisons.iter().map(|(&value, scene)| (value, scene.values()));
            let watch = Watcher { graph, notes, compared: compared.collect() };
            gcl_interp::witness(program, point.words, &watch, &mut self.budget)
        });
        let mut reading = Reading::new(graph, self.sources);
        let evidence = |finding: &Finding| {
            let found = lowered.as_ref().zip(testimonies.as_ref()).and_then(|(lowered, all)| {
                Some((lowered, all[lowered.decls[finding.decl]?].as_ref()?))
            });
            match found {
                Some((lowered, testimony)) => read(&mut reading, finding, lowered, testimony),
                None if interrupt::has_fired() => Vec::new(),
                None => {
                    let note = "no details: finding them would take too long".to_owned();
                    vec![Evidence { note: Some(note), ..reading.place(graph[finding.decl].span) }]
                }
            }
        };
        findings.iter().map(evidence).collect()
    }

    fn lower(&mut self, request: Request) -> Option<Lowered> {
        if self.budget == 0 || interrupt::is_requested() {
            return None;
        }
        let lowered = gcl_lower::lower(self.graph, &request).ok()?;
        let size = lowered.program.values.len() + self.graph.order.len();
        // However large the program, the first point gets half of the budget for running it.
        self.budget = self.budget.saturating_sub((size as u64 * LOWERING_WORK).min(BUDGET / 2));
        point_need(&lowered.program, Engine::Interpreter).threads(1).ok().map(|_| lowered)
    }
}

fn read(
    reading: &mut Reading<'_>,
    finding: &Finding,
    Lowered { program, notes, .. }: &Lowered,
    Testimony { cause, words, reasons }: &Testimony,
) -> Vec<Evidence> {
    // Evidence of some other failure would mislead.
    if cause.map(|cause| cause.message(program)) != finding.message.clone().map(Some) {
        return Vec::new();
    }
    let failure = cause.map(|cause| match scene(reading.graph, notes, cause) {
        Some(scene) => reading.scene(&scene, words, None),
        None => reading.place(reading.graph[finding.decl].span),
    });
    let mut evidence = Vec::from_iter(failure);
    for sighting in reasons {
        let words = Vec::from_iter(sighting.words.iter().copied().map(Some));
        let scene = &notes.comparisons[&sighting.watched];
        evidence.push(reading.scene(scene, &words, Some(sighting.holds)));
    }
    evidence
}

fn scene(graph: &Graph, notes: &Notes, cause: Cause) -> Option<Scene> {
    match cause {
        Cause::Fault { site, .. } | Cause::Unmet { site, .. } => notes.scene(graph, site),
        Cause::Dependency => None,
    }
}

struct Watcher<'a> {
    graph: &'a Graph,
    notes: &'a Notes,
    compared: FxHashMap<Value, Vec<Value>>,
}

impl Watch for Watcher<'_> {
    fn at_value(&self, value: Value) -> Option<&[Value]> {
        self.compared.get(&value).map(Vec::as_slice)
    }

    fn at_failure(&self, cause: Cause) -> Vec<Value> {
        scene(self.graph, self.notes, cause).map_or(Vec::new(), |scene| scene.values())
    }
}
