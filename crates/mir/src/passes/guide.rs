//! Gives the search in a constant table of knots a guide, so that it takes one step.
//!
//! The table's range is cut into equal cells. For each, the guide holds the last segment that
//! starts in an earlier cell, and the knot after it. Only a cell with several knots is bisected.

use crate::{Block, Branch, Builder, Cmp, If, Inst, Loop, Op, Program, Ty, Value};

/// The guide has at most this many cells for each knot, and fewer where they part all the knots.
const MOST_CELLS_PER_KNOT: usize = 4;

/// A short table may have this many, which still suit the cache.
const SMALL_GUIDE: usize = 256;

/// A loop that finds the last segment that starts at or below `x`, or else the first.
struct Search {
    x: Value,
    /// Strictly increasing, without the last one.
    starts: Vec<f64>,
}

/// Returns whether any search was replaced.
pub fn guide_searches(program: &mut Program, block: &mut Block) -> bool {
    let mut changed = false;
    for mut inst in std::mem::take(block) {
        inst.blocks_mut().for_each(|nested| changed |= guide_searches(program, nested));
        if let Inst::Loop(it) = &inst
            && let Some(search) = recognise(program, it)
            && let Some(guide) = Guide::new(&search.starts)
        {
            guide.emit(program, search.x, (**it).clone(), block);
            changed = true;
        } else {
            block.push(inst);
        }
    }
    changed
}

/// Matches the bisection that the lowering of `interp` emits.
fn recognise(program: &Program, it: &Loop) -> Option<Search> {
    let [
        Inst::Load { dst: stride, array: strides, index: pass },
        Inst::Op { dst: middle, op: Op::IAdd, args: sum, .. },
        Inst::Load { dst: knot, array: knots, index },
        Inst::Op { dst: reached, op: Op::FCmp(Cmp::Le), args: compared, .. },
        Inst::Op { dst: chosen, op: Op::Select, args: choice, .. },
        rest @ ..,
    ] = &it.body[..]
    else {
        return None;
    };
    let &[low] = &it.carried[..] else { return None };
    let (strides, x) = (program.table(*strides)?, compared[1]);
    // Simplifying may have turned the choice of a position into that of a step.
    let advances = match rest {
        [] => (low.next, &choice[..]) == (*chosen, &[*reached, *middle, low.param]),
        [Inst::Op { dst, op: Op::IAdd, args, .. }] => {
            (low.next, &args[..]) == (*dst, &[low.param, *chosen])
                && (choice[0], choice[1], program.word(choice[2])) == (*reached, *stride, Some(0))
        }
        _ => false,
    };
    let is_search = advances
        && (*pass, *index, compared[0]) == (it.index, *middle, *knot)
        && (&sum[..], it.start, it.exit) == (&[low.param, *stride], 0, None)
        && [low.init, it.end].map(|value| program.word(value))
            == [Some(0), Some(strides.len() as u64)]
        && x != *knot;
    let knots = program.table(*knots)?;
    let starts: Vec<f64> = knots[..knots.len() - 1].iter().copied().map(f64::from_bits).collect();
    let halvings = std::iter::successors(Some(starts.len() as u64), |left| Some(left - left / 2));
    let halvings = halvings.take_while(|&left| left > 1).map(|left| left / 2);
    (is_search && halvings.eq(strides.iter().copied()) && starts.is_sorted_by(|a, b| a < b))
        .then_some(Search { x, starts })
}

struct Guide {
    first: f64,
    last: f64,
    scale: f64,
    /// For each cell, the last segment that starts before it, or -1 if several start inside.
    segments: Vec<i64>,
    /// The start of the segment after that one.
    knots: Vec<f64>,
}

impl Guide {
    /// The coarsest guide that parts all knots, or else the finest allowed.
    fn new(starts: &[f64]) -> Option<Guide> {
        let most = (starts.len() * MOST_CELLS_PER_KNOT).max(SMALL_GUIDE);
        let mut cells = starts.len().next_power_of_two();
        loop {
            let guide = Guide::with_cells(starts, cells)?;
            cells *= 2;
            if cells > most || !guide.segments.contains(&-1) {
                return Some(guide);
            }
        }
    }

    fn with_cells(starts: &[f64], cells: usize) -> Option<Guide> {
        let (first, last) = (*starts.first()?, *starts.last()?);
        let scale = (cells as f64 - 0.5) / (last - first);
        // The emitted code does the same steps, and no step lowers the cell of a larger number.
        let cell = |x: f64| ((x - first) * scale) as usize;
        if !scale.is_normal() || cell(last) >= cells {
            return None;
        }
        let mut guide = Guide { first, last, scale, segments: Vec::new(), knots: Vec::new() };
        let mut next = 1;
        for number in 0..=cell(last) {
            let inside = starts[next..].iter().take_while(|&&x| cell(x) == number).count();
            guide.segments.push(if inside > 1 { -1 } else { next as i64 - 1 });
            guide.knots.push(starts[next]);
            next += inside;
        }
        Some(guide)
    }

    fn emit(self, program: &mut Program, x: Value, mut search: Loop, block: &mut Block) {
        let is_crowded = self.segments.contains(&-1);
        let [first, last, scale] = [self.first, self.last, self.scale].map(|x| program.float(x));
        let [zero, one] = [0, 1].map(|n| program.int(n));
        let mut code = Builder::new(program, block);
        let inside = code.clamp(x, first, last);
        let distance = code.unchecked(Op::FSub, &[inside, first]);
        let place = code.unchecked(Op::FMul, &[distance, scale]);
        let cell = code.unchecked(Op::ToInt, &[place]);
        let segments = code.table(Ty::I64, self.segments.iter().map(|&n| n as u64));
        let knots = code.table(Ty::F64, self.knots.iter().map(|x| x.to_bits()));
        let [segment, knot] = [segments, knots].map(|table| code.load(table, cell));
        let reached = code.unchecked(Op::FCmp(Cmp::Le), &[knot, x]);
        let step = code.unchecked(Op::Select, &[reached, one, zero]);
        let found = code.unchecked(Op::IAdd, &[segment, step]);

        let result = search.carried[0].result;
        if !is_crowded {
            return code.alias(result, found);
        }
        let cond = code.unchecked(Op::ICmp(Cmp::Lt), &[segment, zero]);
        let found = code.unchecked(Op::IMax, &[found, zero]);
        search.carried[0].result = program.fresh(Ty::I64);
        let yields = vec![search.carried[0].result];
        block.push(Inst::If(Box::new(If {
            cond,
            then: Branch { body: vec![Inst::Loop(Box::new(search))], yields },
            otherwise: Branch { body: Block::new(), yields: vec![found] },
            results: vec![result],
            is_rare: false,
        })));
    }
}
