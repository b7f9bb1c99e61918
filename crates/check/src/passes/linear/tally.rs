//! Decides whether the uses of one value cover each of its parts once on every path.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use gcl_graph::ExprId;
use gcl_syntax::Span;

/// The tally stops at this many faulty ranges of one kind, which is more than a message names.
const MAX_RANGES: usize = 10;

/// One consumption of some parts of a value.
pub(super) struct Use {
    pub parts: Range<u64>,
    pub span: Span,
    /// The mention of the param, local or selection through which it happens.
    pub through: Option<Span>,
    /// The innermost branch around it.
    pub branch: Option<usize>,
}

/// One outcome of an `if` or `match` that is decided only as the model runs.
#[derive(Clone, Copy)]
pub(super) struct Branch {
    pub outer: Option<usize>,
    pub condition: u64,
    pub case: u32,
    pub cases: u32,
    /// The condition as written, and whether that is the negation of `condition`.
    pub written: (ExprId, bool),
}

/// The parts that are consumed too seldom, or too often.
#[derive(Default)]
pub(super) struct Fault {
    pub parts: Vec<Range<u64>>,
    /// The uses that count them too often.
    pub uses: BTreeSet<usize>,
    /// The branches that lead to the first of the parts.
    pub path: Vec<Branch>,
}

#[derive(Default)]
pub(super) struct Tally {
    pub left_out: Fault,
    pub repeated: Fault,
}

/// A path, and the uses that it has not ruled out, each with the branches that it still needs.
type Case = (Vec<Branch>, Vec<(usize, Vec<Branch>)>);

/// Sweeps over the parts `0..count`. Gives `None` if that takes more than `budget`.
pub(super) fn tally(
    uses: &[Use],
    count: u64,
    branches: &[Branch],
    budget: &mut u64,
) -> Option<Tally> {
    sweep(uses, count, branches, 1, budget)
}

/// Whether some path has two uses of one part.
pub(super) fn repeats(
    uses: &[Use],
    count: u64,
    branches: &[Branch],
    budget: &mut u64,
) -> Option<bool> {
    Some(!sweep(uses, count, branches, 0, budget)?.repeated.parts.is_empty())
}

/// Demands of each part at least `least` uses and at most one.
fn sweep(
    uses: &[Use],
    count: u64,
    branches: &[Branch],
    least: usize,
    budget: &mut u64,
) -> Option<Tally> {
    let ends =
        uses.iter().enumerate().flat_map(|(at, one)| [(one.parts.start, at), (one.parts.end, at)]);
    let mut ends: Vec<_> = ends.collect();
    ends.sort_unstable();
    let (mut ends, mut active) = (ends.into_iter().peekable(), BTreeSet::new());
    let (mut tally, mut start) = (Tally::default(), 0);
    while start < count {
        while let Some((_, at)) = ends.next_if(|end| end.0 == start) {
            if !active.remove(&at) {
                active.insert(at);
            }
        }
        let end = ends.peek().map_or(count, |end| end.0);
        let needs = |at: usize| {
            let inner = uses[at].branch.map(|branch| branches[branch]);
            std::iter::successors(inner, |branch| branch.outer.map(|at| branches[at])).collect()
        };
        let all = active.iter().map(|&at| (at, needs(at))).collect();
        if let Some((path, found)) = faulty_path(all, least, budget)? {
            let fault = if found.is_empty() { &mut tally.left_out } else { &mut tally.repeated };
            fault.uses.extend(found.iter().map(|found| found.0));
            match fault.parts.last_mut() {
                Some(last) if last.end == start => last.end = end,
                Some(_) => fault.parts.push(start..end),
                None => {
                    fault.parts.push(start..end);
                    fault.path = path;
                }
            }
            if fault.parts.len() >= MAX_RANGES || fault.uses.len() > MAX_RANGES * MAX_RANGES {
                break;
            }
        }
        start = end;
    }
    Some(tally)
}

/// Splits on one condition after another, until each path has one use or some path has not.
fn faulty_path(
    uses: Vec<(usize, Vec<Branch>)>,
    least: usize,
    budget: &mut u64,
) -> Option<Option<Case>> {
    let mut stack: Vec<Case> = vec![(Vec::new(), uses)];
    while let Some((path, mut uses)) = stack.pop() {
        let size = path.len() + uses.iter().map(|one| 1 + one.1.len()).sum::<usize>();
        *budget = budget.checked_sub(size as u64)?;
        let certain = uses.iter().filter(|one| one.1.is_empty()).count();
        if uses.len() < least || certain > 1 {
            uses.retain(|one| one.1.is_empty());
            return Some(Some((path, uses)));
        }
        let Some(split) = uses.iter().find_map(|one| one.1.last().copied()) else { continue };
        let (mut by_case, mut regardless) = (BTreeMap::<u32, Vec<_>>::new(), Vec::new());
        for (at, mut needs) in uses {
            match needs.iter().position(|need| need.condition == split.condition) {
                Some(need) => by_case.entry(needs.remove(need).case).or_default().push((at, needs)),
                None => regardless.push((at, needs)),
            }
        }
        // The cases that no use asks for are all alike, so one stands for the rest.
        if let Some(other) = (0..split.cases).find(|case| !by_case.contains_key(case)) {
            by_case.insert(other, Vec::new());
        }
        let shared = path.len() + regardless.iter().map(|one| 1 + one.1.len()).sum::<usize>();
        for (case, mut uses) in by_case {
            *budget = budget.checked_sub(shared as u64)?;
            uses.extend_from_slice(&regardless);
            stack.push(([&path[..], &[Branch { case, ..split }]].concat(), uses));
        }
    }
    Some(None)
}
