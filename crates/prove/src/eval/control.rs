//! Branches and loops that the points of a box may take in different ways.
//!
//! Each way is followed under its assumptions, inside a fork that is then undone, and a join gathers
//! what the ways have yielded and written. A loop is unrolled while that is affordable. Its other
//! passes are then covered together, by widening the state until one pass cannot leave it.

use std::collections::BTreeMap;

use gcl_mir::interval::Interval;
use gcl_mir::{Array, Branch, Cmp, If, Loop, Op, Ty};

use super::memory::Cell;
use super::{Evaluator, Stop};
use crate::tape::{Id, Kind, NONE, Scope};

/// The most passes to unroll once some points may have left the loop.
const MOST_DOUBTFUL_PASSES: u32 = 128;
/// The steps of an evaluation after which no loop is unrolled.
const MOST_UNROLLED_STEPS: u64 = 1_500_000;

/// What undoes assumptions and writes.
#[derive(Clone, Copy)]
struct Fork {
    scope: Scope,
    journal: usize,
}

/// A term as one way has left it, with the range that it had there.
type Arrival = Option<(Id, Interval)>;

/// The ways that have reached the end of a branch or a loop.
#[derive(Default)]
struct Join {
    ways: u32,
    results: Vec<Arrival>,
    /// The elements written on some way, and whether an earlier way had left them alone.
    cells: BTreeMap<Cell, (Arrival, bool)>,
}

/// A way that no point takes is no reason to stop.
fn unless_unreachable(result: Result<(), Stop>) -> Result<(), Stop> {
    result.or_else(|stop| if stop == Stop::Unreachable { Ok(()) } else { Err(stop) })
}

impl Evaluator<'_> {
    fn fork(&mut self) -> Fork {
        self.forks += 1;
        Fork { scope: self.tape.open(), journal: self.journal.len() }
    }

    fn undo(&mut self, fork: Fork) {
        self.tape.close(fork.scope);
        self.roll_back(fork.journal);
        self.forks -= 1;
    }

    /// Adds `id` to what earlier ways have left. `cond` is what told the ways apart.
    fn merge(&mut self, earlier: Arrival, id: Id, kind: Kind, cond: Id) -> Arrival {
        if id == NONE {
            return earlier;
        }
        let range = self.tape.current(id);
        let Some((other, known)) = earlier else { return Some((id, range)) };
        let range = range.hull(known);
        Some((self.tape.fresh(kind, &[cond, other, id], range), range))
    }

    /// Adds the present way, which began at `fork`, to a join.
    fn arrive(
        &mut self,
        join: &mut Join,
        fork: Fork,
        results: &[Id],
        (kind, cond): (Kind, Id),
    ) -> Result<(), Stop> {
        self.spend(((self.journal.len() - fork.journal) / 4 + join.cells.len()) as u64)?;
        join.results.resize(results.len(), None);
        for (arrival, &id) in join.results.iter_mut().zip(results) {
            *arrival = self.merge(*arrival, id, kind, cond);
        }
        for &(cell, _) in &self.journal[fork.journal..] {
            join.cells.entry(cell).or_insert((None, join.ways > 0));
        }
        for (&cell, (arrival, _)) in &mut join.cells {
            let id = self.content(cell);
            *arrival = self.merge(*arrival, id, Kind::Unknown, cond);
        }
        join.ways += 1;
        Ok(())
    }

    /// Writes the elements of a join whose forks are undone, and gives its results.
    fn settle(&mut self, join: Join, cond: Id) -> Result<Vec<Id>, Stop> {
        if join.ways == 0 {
            return Err(Stop::Unreachable);
        }
        // A term may have had its range only under the assumptions of its way.
        let keep = |this: &mut Self, arrival: Arrival| match arrival {
            None => NONE,
            Some((id, range)) if this.tape.range(id) == range => id,
            Some((id, range)) => this.tape.fresh(Kind::Unknown, &[cond, id], range),
        };
        for (cell, (mut arrival, was_left)) in join.cells {
            if was_left {
                let old = self.content(cell);
                arrival = self.merge(arrival, old, Kind::Unknown, cond);
            }
            let id = keep(self, arrival);
            self.write(cell, id);
        }
        Ok(join.results.into_iter().map(|arrival| keep(self, arrival)).collect())
    }

    pub(super) fn conditional(&mut self, it: &If) -> Result<(), Stop> {
        let cond = self.term(it.cond);
        let results = match self.tape.decide(cond) {
            Some(holds) => self.branch(if holds { &it.then } else { &it.otherwise })?,
            None => {
                let mut join = Join::default();
                for (holds, branch) in [(true, &it.then), (false, &it.otherwise)] {
                    let fork = self.fork();
                    let way = self.tape.assume(cond, holds).map_err(Stop::from).and_then(|()| {
                        let yields = self.branch(branch)?;
                        self.arrive(&mut join, fork, &yields, (Kind::Op(Op::Select), cond))
                    });
                    self.undo(fork);
                    unless_unreachable(way)?;
                }
                self.settle(join, cond)?
            }
        };
        it.results.iter().zip(results).for_each(|(&value, id)| self.values[value] = id);
        Ok(())
    }

    fn branch(&mut self, branch: &Branch) -> Result<Vec<Id>, Stop> {
        self.block(&branch.body)?;
        Ok(branch.yields.iter().map(|&value| self.term(value)).collect())
    }

    pub(super) fn repetition(&mut self, it: &Loop) -> Result<(), Stop> {
        let mut state: Vec<Id> = it.carried.iter().map(|carry| self.term(carry.init)).collect();
        let mut exits = Exits::default();
        self.tape.loops += 1;
        let last = self.passes(it, &mut state, &mut exits);
        self.tape.loops -= 1;
        if let Some((fork, cond)) = exits.first {
            let last = last
                .and_then(|()| self.arrive(&mut exits.join, fork, &state, (Kind::Unknown, cond)));
            self.undo(fork);
            unless_unreachable(last)?;
            state = self.settle(exits.join, cond)?;
        } else {
            last?;
        }
        it.carried.iter().zip(state).for_each(|(carry, id)| self.values[carry.result] = id);
        Ok(())
    }

    /// Runs a loop until all points that are still in it leave with `state`.
    fn passes(&mut self, it: &Loop, state: &mut [Id], exits: &mut Exits) -> Result<(), Stop> {
        let end = self.term(it.end);
        for count in it.start.. {
            let index = self.tape.constant(Ty::I64, count as u64);
            let ends = self.tape.range(end).as_ints();
            if count >= ends.high {
                break;
            }
            if count >= ends.low {
                let done = self.tape.apply(Op::ICmp(Cmp::Ge), &[index, end], Ty::Bool);
                if self.leave(done.ok_or(Stop::Unreachable)?.0, state, exits)? {
                    break;
                }
            }
            if exits.doubts > MOST_DOUBTFUL_PASSES || self.tape.steps > MOST_UNROLLED_STEPS {
                return self.summarise(it, Interval::ints(count, ends.high - 1), state);
            }
            self.pass(it, index, state)?;
            if let Some(exit) = it.exit.map(|exit| self.term(exit))
                && self.leave(exit, state, exits)?
            {
                break;
            }
        }
        Ok(())
    }

    fn pass(&mut self, it: &Loop, index: Id, state: &mut [Id]) -> Result<(), Stop> {
        self.values[it.index] = index;
        it.carried.iter().zip(&*state).for_each(|(carry, &id)| self.values[carry.param] = id);
        self.block(&it.body)?;
        for (carry, id) in it.carried.iter().zip(state) {
            *id = self.term(carry.next);
            self.tape.tighten(*id);
        }
        Ok(())
    }

    /// Lets the points where `cond` holds leave a loop, and says whether those are all.
    fn leave(&mut self, cond: Id, state: &[Id], exits: &mut Exits) -> Result<bool, Stop> {
        if let Some(holds) = self.tape.decide(cond) {
            return Ok(holds);
        }
        exits.doubts += 1;
        let (fork, _) = *exits.first.get_or_insert_with(|| (self.fork(), cond));
        let scope = self.tape.open();
        let way = self.tape.assume(cond, true).map_err(Stop::from);
        let way =
            way.and_then(|()| self.arrive(&mut exits.join, fork, state, (Kind::Unknown, cond)));
        self.tape.close(scope);
        unless_unreachable(way)?;
        self.tape.assume(cond, false)?;
        Ok(false)
    }

    /// Makes `state` and memory cover the outcome of any number of passes with these indices.
    fn summarise(&mut self, it: &Loop, indices: Interval, state: &mut [Id]) -> Result<(), Stop> {
        self.tape.is_coarse = true;
        let arrays = Vec::from_iter(gcl_mir::stored_arrays(&it.body));
        let mut ranges = self.survey(state, &arrays)?;
        for round in 0.. {
            let fork = self.fork();
            self.cover(&ranges, state, &arrays);
            let index = self.tape.fresh(Kind::Unknown, &[], indices);
            let after = self.pass(it, index, state).and_then(|()| self.survey(state, &arrays));
            self.undo(fork);
            let after = match after {
                Err(Stop::Unreachable) => break,
                after => after?,
            };
            let wider = ranges.iter().zip(after).map(|(&old, new)| match (old, new) {
                (Some(old), Some(new)) => Some(widen(old, new, round)),
                _ => old.or(new),
            });
            let wider: Vec<_> = wider.collect();
            if wider == ranges {
                break;
            }
            ranges = wider;
        }
        self.cover(&ranges, state, &arrays);
        Ok(())
    }

    /// The range of each carried value, and then of each array.
    fn survey(&mut self, state: &[Id], arrays: &[Array]) -> Result<Vec<Option<Interval>>, Stop> {
        let mut ranges: Vec<_> = state.iter().map(|&id| Some(self.tape.range(id))).collect();
        for &array in arrays {
            let len = self.program.arrays[array].len;
            self.spend(u64::from(len) / 4)?;
            ranges.push(self.hull(array, 0..len));
        }
        Ok(ranges)
    }

    /// Forgets all about the carried values and the arrays but the ranges of a survey.
    fn cover(&mut self, ranges: &[Option<Interval>], state: &mut [Id], arrays: &[Array]) {
        for (id, range) in state.iter_mut().zip(ranges.iter().flatten()) {
            *id = self.tape.fresh(Kind::Unknown, &[], *range);
        }
        for (&array, range) in arrays.iter().zip(&ranges[state.len()..]) {
            let id = range.map_or(NONE, |range| self.tape.fresh(Kind::Many, &[], range));
            (0..self.program.arrays[array].len).for_each(|at| self.write((array, at), id));
        }
    }
}

/// The points that have left a loop ahead of others.
#[derive(Default)]
struct Exits {
    /// The fork at the first doubtful exit, and that exit's condition.
    first: Option<(Fork, Id)>,
    doubts: u32,
    join: Join,
}

/// Covers both ranges. An end that moves goes further in each round, and at last all the way.
fn widen(old: Interval, new: Interval, round: i32) -> Interval {
    let both = old.hull(new);
    let factor = match round {
        0 => return both,
        1..8 => 2f64.powi(1 << (round - 1)),
        _ => f64::INFINITY,
    };
    let raised = |x: f64| if x <= 0.0 { 0.0 } else { x * factor };
    match both {
        Interval::Float(x) => {
            let old = old.as_floats();
            let low = if x.low < old.low { -raised(-x.low) } else { x.low };
            Interval::floats(low, if x.high > old.high { raised(x.high) } else { x.high })
        }
        Interval::Int(n) => {
            let old = old.as_ints();
            let low = if n.low < old.low { -raised(-(n.low as f64)) as i64 } else { n.low };
            let high = if n.high > old.high { raised(n.high as f64) as i64 } else { n.high };
            Interval::ints(low, high)
        }
    }
}
