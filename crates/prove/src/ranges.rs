//! Ranges of the outputs: the hull of their ranges over a partition of the inputs.
//!
//! The declarations take turns. Each splits the box that gives one end of one of its ranges, unless
//! that end is already close to a value seen at some point.

use std::collections::VecDeque;

use gcl_mir::interval::Interval;
use gcl_mir::{DeclId, Entity, Output, Ty};

use crate::eval::Stop;
use crate::region::Region;
use crate::search::Search;

/// The most boxes in the partition.
const MOST_BOXES: usize = 4096;
/// An end is close enough within this share of the spread of the values seen.
const TOLERANCE: f64 = 1e-3;

pub type Ranges = Vec<Option<Interval>>;

/// The lower end and the negated upper end, so that the least of either is the outermost.
fn ends(range: Interval) -> [f64; 2] {
    match range {
        Interval::Float(x) => [x.low, -x.high],
        Interval::Int(n) => [n.low as f64, -(n.high as f64)],
    }
}

pub fn hull(a: Option<Interval>, b: Option<Interval>) -> Option<Interval> {
    a.into_iter().chain(b).reduce(Interval::hull)
}

impl Search<'_> {
    fn ty(&self, output: &Output) -> Ty {
        match output.source {
            Entity::Value(value) => self.problem.program.ty(value),
            Entity::Array(array) => self.problem.program.arrays[array].ty,
        }
    }

    /// The slot and the range of each output word of a declaration, in the last evaluation.
    pub fn outputs_of(&mut self, decl: DeclId) -> Vec<(usize, Option<Interval>)> {
        let program = self.problem.program;
        let mut ranges = Vec::new();
        for output in &program.decls[decl].outputs {
            for at in 0..output.source.words(program) {
                let range = match self.evaluator.outcomes[decl].stop {
                    None => Some(self.evaluator.output(output.source, at).1),
                    Some(Stop::TooLong) => Some(Interval::all(self.ty(output))),
                    Some(Stop::Unreachable) => None,
                };
                ranges.push(((output.slot + at) as usize, range));
            }
        }
        self.evaluator.steps += ranges.len() as u64 / 4;
        ranges
    }

    /// The range of each output word in the last evaluation, which covered all declarations.
    pub fn outputs(&mut self) -> Ranges {
        let program = self.problem.program;
        let mut ranges = vec![None; program.outputs];
        for decl in program.decls.keys() {
            self.outputs_of(decl).into_iter().for_each(|(slot, range)| ranges[slot] = range);
        }
        ranges
    }

    /// Improves on the ranges of the whole box until `limit` steps have been spent in all.
    pub fn tighten(&mut self, whole: Ranges, limit: u64) -> Ranges {
        let program = self.problem.program;
        let decls: Vec<DeclId> = program.decls.keys().collect();
        // For each declaration, the ends still to improve, as a slot, its type and a side.
        let mut targets = Vec::new();
        for (id, decl) in &program.decls {
            let slots = decl.outputs.iter().flat_map(|output| {
                let ty = self.ty(output);
                (0..output.source.words(program)).map(move |at| ((output.slot + at) as usize, ty))
            });
            let varies =
                |slot: usize| whole[slot].map(ends).is_some_and(|[low, high]| low != -high);
            let slots = slots.filter(|&(slot, _)| varies(slot));
            let sides = slots.flat_map(|(slot, ty)| [(slot, ty, 0), (slot, ty, 1)]);
            targets.push((id, sides.collect::<VecDeque<_>>()));
        }
        let mut seen: Ranges = vec![None; whole.len()];
        let mut boxes = vec![(Region::WHOLE, whole)];
        let mut turn = 0;
        'rounds: while !targets.is_empty() {
            for (decl, open) in &mut targets {
                if boxes.len() >= MOST_BOXES || !self.may_go_on(limit) {
                    break 'rounds;
                }
                let Some(target @ (slot, ty, side)) = open.pop_back() else { continue };
                self.evaluator.steps += boxes.len() as u64 / 8;
                let reach = boxes.iter().enumerate();
                let reach = reach.filter_map(|(at, found)| Some((at, ends(found.1[slot]?)[side])));
                let Some((at, end)) = reach.min_by(|a, b| a.1.total_cmp(&b.1)) else { continue };
                let mut spans = self.regions.spans(boxes[at].0);
                turn += 1;
                for kind in [1, 2, 4 + turn % 2] {
                    self.witnesses.probe(&spans, kind);
                    let word = self.witnesses.output(*decl, slot);
                    seen[slot] = hull(seen[slot], word.map(|word| Interval::point(ty, word)));
                }
                let is_close =
                    |seen: [f64; 2]| seen[side] - end <= TOLERANCE * -(seen[0] + seen[1]);
                if seen[slot].map(ends).is_some_and(is_close) {
                    continue;
                }
                self.evaluator.run(&spans, &decls);
                if self.evaluator.outcomes[*decl].stop.is_some() {
                    continue;
                }
                let (source, position) = self.locate(*decl, slot as u32);
                let (term, _) = self.evaluator.output(source, position);
                let Some(input) = self.culprit(&[term], &spans) else { continue };
                let (region, outer) = boxes.swap_remove(at);
                for (half, span) in self.regions.split(region, input, spans[input]) {
                    spans[input] = span;
                    self.evaluator.run(&spans, &decls);
                    let ranges = self.outputs().into_iter().zip(&outer);
                    let ranges = ranges.map(|(inner, &outer)| inner?.intersection(outer?));
                    boxes.push((half, ranges.collect()));
                }
                open.push_front(target);
            }
            targets.retain(|(_, open)| !open.is_empty());
        }
        let over_boxes = |slot: usize| boxes.iter().map(|found| found.1[slot]).fold(None, hull);
        (0..program.outputs).map(over_boxes).collect()
    }
}
