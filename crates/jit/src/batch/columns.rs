//! Gives a column to each varying value that outlives its lane loop, and adds the loads and stores.
//!
//! Columns are reused as soon as they are dead, so that the working set stays in the L1 cache.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::{FxHashMap, FxHashSet};

use super::plan::{LaneInst, Operand, Place, Reg, Step};

/// Resolves every [`Place::Home`]. Values in `fixed` already rest somewhere; others get columns
/// from `first` on. Returns the number of columns in all.
pub fn assign(steps: &mut [Step], fixed: &FxHashMap<Reg, Place>, first: usize) -> usize {
    let mut resting = EntitySet::new();
    each_step(steps, &mut |step| {
        if let Step::Lanes(insts) = step {
            *insts = with_loads(std::mem::take(insts));
        }
        step.places_mut(|place| {
            if let Place::Home(reg) = *place {
                match fixed.get(&reg) {
                    Some(home) => *place = *home,
                    None => _ = resting.insert(reg),
                }
            }
        });
    });
    each_step(steps, &mut |step| {
        if let Step::Lanes(insts) = step {
            *insts = with_stores(std::mem::take(insts), &resting);
        }
    });

    let mut lives = Lives::default();
    lives.steps(steps);
    let (columns, count) = lives.share_columns();
    each_step(steps, &mut |step| {
        step.places_mut(|place| {
            if let Place::Home(reg) = *place {
                *place = Place::Column(first + columns[reg]);
            }
        });
    });
    first + count
}

fn each_step(steps: &mut [Step], visit: &mut impl FnMut(&mut Step)) {
    for step in steps {
        visit(step);
        if let Some(body) = step.body_mut() {
            each_step(body, visit);
        }
    }
}

/// Loads each value from elsewhere before its first use, or before it is overwritten.
fn with_loads(insts: Vec<LaneInst>) -> Vec<LaneInst> {
    let used: FxHashSet<Reg> = insts.iter().flat_map(LaneInst::regs).collect();
    let mut held = FxHashSet::default();
    let mut out = Vec::new();
    for inst in insts {
        let overwritten = match inst {
            LaneInst::Store { to: Place::Home(reg), .. } if used.contains(&reg) => Some(reg),
            _ => None,
        };
        for reg in inst.regs().chain(overwritten) {
            if held.insert(reg) {
                out.push(LaneInst::Load { dst: reg, from: Place::Home(reg) });
            }
        }
        held.extend(inst.dst());
        out.push(inst);
    }
    out
}

fn with_stores(insts: Vec<LaneInst>, resting: &EntitySet<Reg>) -> Vec<LaneInst> {
    let mut out = Vec::new();
    for inst in insts {
        let defined = inst.dst().filter(|&dst| {
            resting.contains(dst) && !matches!(inst, LaneInst::Load { from: Place::Home(_), .. })
        });
        out.push(inst);
        out.extend(
            defined
                .map(|reg| LaneInst::Store { to: Place::Home(reg), value: Operand::Varying(reg) }),
        );
    }
    out
}

/// The span of accesses to each resting value, counted along the steps.
#[derive(Default)]
struct Lives {
    now: usize,
    /// In order of first access.
    regs: Vec<Reg>,
    spans: SecondaryMap<Reg, (usize, usize)>,
    /// For each loop around the current step: its start, and the older values used inside.
    loops: Vec<(usize, Vec<Reg>)>,
}

impl Lives {
    fn steps(&mut self, steps: &mut [Step]) {
        for step in steps {
            let repeats = matches!(step, Step::Repeat { .. } | Step::While { .. });
            if repeats {
                self.loops.push((self.now, Vec::new()));
            }
            step.places_mut(|place| {
                if let Place::Home(reg) = *place {
                    self.access(reg);
                }
            });
            if let Some(body) = step.body_mut() {
                self.steps(body);
            }
            if repeats && let Some((_, older)) = self.loops.pop() {
                older.into_iter().for_each(|reg| self.spans[reg].1 = self.now);
            }
        }
    }

    fn access(&mut self, reg: Reg) {
        self.now += 1;
        let (first, last) = &mut self.spans[reg];
        if *first == 0 {
            *first = self.now;
            self.regs.push(reg);
        }
        *last = self.now;
        if let Some((_, older)) = self.loops.iter_mut().find(|(start, _)| *first <= *start) {
            older.push(reg);
        }
    }

    fn share_columns(&self) -> (SecondaryMap<Reg, usize>, usize) {
        let mut columns = SecondaryMap::new();
        let (mut count, mut free) = (0, Vec::new());
        let mut busy = BinaryHeap::new();
        for &reg in &self.regs {
            let (first, last) = self.spans[reg];
            while let Some(&Reverse((until, column))) = busy.peek()
                && until < first
            {
                busy.pop();
                free.push(column);
            }
            columns[reg] = free.pop().unwrap_or_else(|| {
                count += 1;
                count - 1
            });
            busy.push(Reverse((last, columns[reg])));
        }
        (columns, count)
    }
}
