//! The search: subdivision of the inputs until each claim is proved or refuted, or the budget ends.
//!
//! A claim is that one declaration succeeds wherever its dependencies do, or that one goal's outputs
//! are as expected. Each has its own boxes, and the claim that has cost least goes next, so a hard
//! one cannot starve an easy one. A claim takes its largest open box and dives into the riskier half
//! until nothing is in doubt, which leads to a failure at a single point in about 60 splits an input.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cranelift_entity::{EntitySet, SecondaryMap};
use gcl_mir::interval::{Interval, Ints};
use gcl_mir::{DeclId, Entity, Output, Program};

use crate::eval::{Evaluator, Stop, Suspect};
use crate::ranges::hull;
use crate::region::{Region, Regions, Span, choose};
use crate::tape::Id;
use crate::witness::Witnesses;
use crate::{Doubt, Problem, Proof, Verdict};

/// The points tried before the first split.
const FIRST_PROBES: u32 = 24;

/// Decides each goal and bounds each output.
///
/// `confirm` is asked about each point at which a goal, given by its number, was seen to fail. If it
/// does not agree, the search goes on.
///
/// # Panics
/// If the program does not pass [`gcl_mir::verify`], or the inputs do not fit it.
pub fn prove(problem: &Problem, confirm: &mut dyn FnMut(usize, &[u64]) -> bool) -> Proof {
    let program = problem.program;
    let mut search = Search {
        problem,
        evaluator: Evaluator::new(program),
        witnesses: Witnesses::new(problem, confirm),
        regions: Regions::new(problem.inputs),
    };
    let whole = search.regions.spans(Region::WHOLE);
    search.evaluator.run(&whole, &program.decls.keys().collect::<Vec<_>>());
    let mut ranges = search.outputs();

    let needed = cone(program, problem.goals.iter().map(|goal| goal.decl));
    let goals = problem.goals.iter().enumerate().filter(|(_, goal)| !goal.expect.is_empty());
    let mut claims: Vec<Claim> = (needed.into_iter().map(|decl| Claim::new(decl, None)))
        .chain(goals.map(|(number, goal)| Claim::new(goal.decl, Some(number))))
        .collect();
    let mut suspects = Vec::new();
    claims.retain_mut(|claim| search.suspect(claim).map(|found| suspects.push(found)).is_some());
    let share = problem.budget / 8;
    let limit = problem.budget - share;
    for turn in 0..if claims.is_empty() { 0 } else { FIRST_PROBES } {
        if turn == 0 || search.may_go_on(limit / 2) {
            search.witnesses.probe(&whole, turn);
        }
    }
    // Finding the input to split takes a pass over the whole tape, so it is done only where needed.
    for (claim, suspect) in claims.iter_mut().zip(suspects) {
        let is_wanted = !search.is_refuted(claim) && search.may_go_on(limit / 2);
        claim.diving = Some(search.open(suspect.filter(|_| is_wanted), Region::WHOLE, &whole));
    }
    let mut turns: BinaryHeap<_> = (0..claims.len()).map(|at| Reverse((0, at))).collect();
    while search.may_go_on(limit)
        && let Some(Reverse((spent, at))) = turns.pop()
    {
        let before = search.steps();
        if search.advance(&mut claims[at]) {
            turns.push(Reverse((spent + search.steps() - before, at)));
        }
    }

    // The boxes of a proof cover all inputs, and are small just where a range needs them to be.
    for &(slot, range) in
        claims.iter().filter(|claim| claim.is_proved()).flat_map(|claim| &claim.ranges)
    {
        ranges[slot] = ranges[slot].zip(range).and_then(|(a, b)| a.intersection(b));
    }
    let limit = problem.budget.min(search.steps().saturating_add(share));
    let ranges = search.tighten(ranges, limit);
    let (steps, boxes) = (search.steps(), search.evaluator.runs);
    Proof { verdicts: search.verdicts(&claims), ranges, steps, boxes }
}

/// Some declarations and all that they depend on, in ascending order.
fn cone(program: &Program, decls: impl Iterator<Item = DeclId>) -> Vec<DeclId> {
    let (mut pending, mut seen) = (decls.collect::<Vec<_>>(), EntitySet::new());
    let mut cone = Vec::new();
    while let Some(decl) = pending.pop() {
        if seen.insert(decl) {
            cone.push(decl);
            pending.extend(&program.decls[decl].deps);
        }
    }
    cone.sort_unstable();
    cone
}

struct Claim {
    decl: DeclId,
    /// The goal whose outputs are claimed; otherwise the claim is about the declaration's checks.
    goal: Option<usize>,
    /// The boxes where it is in doubt: the one to split next, and the others.
    diving: Option<Open>,
    waiting: BinaryHeap<Reverse<(Region, Option<usize>)>>,
    /// Whether a box was in doubt that cannot be split.
    is_stuck: bool,
    doubt: Option<Doubt>,
    turns: u32,
    /// The declaration's outputs over the halves that are no longer split, by slot.
    ranges: Vec<(usize, Option<Interval>)>,
}

impl Claim {
    fn new(decl: DeclId, goal: Option<usize>) -> Claim {
        Claim {
            decl,
            goal,
            diving: None,
            waiting: BinaryHeap::new(),
            is_stuck: false,
            doubt: None,
            turns: 0,
            ranges: Vec::new(),
        }
    }

    fn is_proved(&self) -> bool {
        self.diving.is_none() && self.waiting.is_empty() && !self.is_stuck
    }
}

/// A box where a claim is in doubt.
#[derive(Clone, Copy)]
struct Open {
    region: Region,
    /// The input to split.
    input: Option<usize>,
    risk: f32,
}

pub struct Search<'a> {
    pub problem: &'a Problem<'a>,
    pub evaluator: Evaluator<'a>,
    pub witnesses: Witnesses<'a>,
    pub regions: Regions,
}

impl Search<'_> {
    fn steps(&self) -> u64 {
        self.evaluator.steps + self.witnesses.steps
    }

    pub fn may_go_on(&self, limit: u64) -> bool {
        self.steps() < limit && !(self.problem.interrupted)()
    }

    /// Splits one box of a claim, and says whether there is more to do.
    fn advance(&mut self, claim: &mut Claim) -> bool {
        if self.is_refuted(claim) {
            return false;
        }
        let next = claim.diving.take().map(|open| (open.region, open.input));
        let Some((region, input)) = next.or_else(|| claim.waiting.pop().map(|entry| entry.0))
        else {
            return false;
        };
        let mut spans = self.regions.spans(region);
        self.evaluator.steps += u64::from(region.depth) / 16;
        claim.turns += 1;
        self.witnesses.probe(&spans, claim.turns % 6);
        let Some(input) = input else {
            // At a single point the interpreter has the last word.
            let is_point = spans.iter().all(|span| span.is_point());
            claim.is_stuck |= !(is_point && self.witnesses.held(claim.decl, claim.goal));
            return true;
        };
        let decls = cone(self.problem.program, [claim.decl].into_iter());
        for (half, span) in self.regions.split(region, input, spans[input]) {
            spans[input] = span;
            self.evaluator.run(&spans, &decls);
            let open = self.suspect(claim).map(|suspect| self.open(suspect, half, &spans));
            if open.is_none_or(|open| open.input.is_none()) {
                let mut ranges = self.outputs_of(claim.decl);
                ranges.iter_mut().zip(&claim.ranges).for_each(|(a, b)| a.1 = hull(a.1, b.1));
                claim.ranges = ranges;
            }
            let Some(mut open) = open else { continue };
            if let Some(other) = &mut claim.diving {
                if open.risk > other.risk
                    || (open.risk == other.risk && self.witnesses.draw() < 0.5)
                {
                    std::mem::swap(other, &mut open);
                }
                claim.waiting.push(Reverse((open.region, open.input)));
            } else {
                claim.diving = Some(open);
            }
        }
        true
    }

    fn is_refuted(&self, claim: &Claim) -> bool {
        claim.goal.is_some_and(|goal| self.witnesses.points[goal].is_some())
            || self.witnesses.refuted.contains(claim.decl)
    }

    /// Whether the last evaluation leaves a claim open, and the check in doubt if one is known.
    fn suspect(&mut self, claim: &mut Claim) -> Option<Option<Suspect>> {
        let outcome = self.evaluator.outcomes[claim.decl].clone();
        let suspect = match (outcome.stop, claim.goal) {
            (Some(Stop::TooLong), _) => return Some(None),
            (_, None) => outcome.suspect?,
            (Some(Stop::Unreachable), Some(_)) => return None,
            (None, Some(goal)) => self.unexpected(goal)?,
        };
        claim.doubt = Some(Doubt { decl: claim.decl, site: suspect.site });
        Some(Some(suspect))
    }

    /// The box of the last evaluation, with the input to split next.
    fn open(&mut self, suspect: Option<Suspect>, region: Region, spans: &[Span]) -> Open {
        match suspect {
            Some(Suspect { terms, risk, .. }) => {
                Open { region, input: self.culprit(&terms, spans), risk }
            }
            None => Open { region, input: choose(spans, &vec![1.0; spans.len()]), risk: 0.0 },
        }
    }

    /// The input to split so that some terms of the last evaluation become more certain.
    pub fn culprit(&mut self, terms: &[Id], spans: &[Span]) -> Option<usize> {
        self.evaluator.steps += self.evaluator.tape.size() as u64 / 8;
        choose(spans, &self.evaluator.tape.blame(terms, spans.len()))
    }

    /// The output that holds a slot of a declaration, and the position there.
    pub fn locate(&self, decl: DeclId, slot: u32) -> (Entity, u32) {
        let program = self.problem.program;
        let holds = |output: &&Output| {
            (output.slot..output.slot + output.source.words(program)).contains(&slot)
        };
        let output = program.decls[decl].outputs.iter().find(holds);
        let output = output.expect("the slot belongs to the declaration");
        (output.source, slot - output.slot)
    }

    /// The first output of a goal that may not be as expected.
    fn unexpected(&mut self, goal: usize) -> Option<Suspect> {
        let goal = &self.problem.goals[goal];
        goal.expect.iter().find_map(|&(slot, allowed)| {
            let (source, position) = self.locate(goal.decl, slot);
            let (id, range) = self.evaluator.output(source, position);
            let chance = self.evaluator.tape.chance(id);
            let risk = if allowed == Ints::point(0) { chance } else { 1.0 - chance };
            let allowed = Interval::Int(allowed);
            (range.hull(allowed) != allowed).then(|| Suspect { site: None, terms: vec![id], risk })
        })
    }

    fn verdicts(self, claims: &[Claim]) -> Vec<Verdict> {
        let mut of_decls: SecondaryMap<DeclId, Option<Option<Doubt>>> = SecondaryMap::new();
        let mut of_goals = vec![None; self.problem.goals.len()];
        for claim in claims.iter().filter(|claim| !claim.is_proved()) {
            match claim.goal {
                Some(goal) => of_goals[goal] = Some(claim.doubt),
                None => of_decls[claim.decl] = Some(claim.doubt),
            }
        }
        for (id, decl) in &self.problem.program.decls {
            of_decls[id] = decl.deps.iter().find_map(|&dep| of_decls[dep]).or(of_decls[id]);
        }
        let goals = self.problem.goals.iter().zip(of_goals).zip(self.witnesses.points);
        goals
            .map(|((goal, own), point)| match (point, of_decls[goal.decl].or(own)) {
                (Some(point), _) => Verdict::Fails(point),
                (None, Some(doubt)) => Verdict::Undecided(doubt),
                (None, None) => Verdict::Proved,
            })
            .collect()
    }
}
