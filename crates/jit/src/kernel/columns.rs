//! Gives a column to each varying value that outlives its lane loop, and adds the loads and stores.
//!
//! Columns are reused as soon as they are dead, so that the working set stays in the L1 cache.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::plan::{FLAGS, LaneInst, Operand, Place, Reg, Step};

/// Resolves every [`Place::Home`]. Values in `fixed` already rest in those columns; others get
/// columns from `first` on. Returns the number of columns in all.
pub fn assign(steps: &mut [Step], fixed: &FxHashMap<Reg, usize>, first: usize) -> usize {
    let mut resting = EntitySet::new();
    each_step(steps, &mut |step| {
        if let Step::Lanes(insts) = step {
            *insts = with_loads(std::mem::take(insts));
        }
        step.places_mut(|place| {
            if let Place::Home(reg) = *place {
                resting.insert(reg);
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
    lives.regs.retain(|reg| !fixed.contains_key(reg));
    let (columns, count) = lives.share_columns();
    let column = |reg: Reg| fixed.get(&reg).copied().unwrap_or_else(|| first + columns[reg]);
    let mut regions = lives.regions.iter();
    each_step(steps, &mut |step| {
        step.places_mut(|place| {
            if let Place::Home(reg) = *place {
                *place = Place::Column(column(reg));
            }
        });
        if let Step::Guard(region) | Step::While { region, .. } = step
            && let Some((times, regs)) = regions.next()
            && let Some(packing) = &mut region.packing
        {
            let crosses = |reg: &&Reg| {
                let (first, last) = lives.spans[**reg];
                fixed.contains_key(reg) || first <= times.start || last > times.end
            };
            let crossing = regs.iter().filter(crosses).map(|&reg| column(reg));
            packing.columns.extend(crossing.chain([FLAGS]).map(|column| column..column + 1));
            packing.columns = joined(std::mem::take(&mut packing.columns));
        }
    });
    first + count
}

/// The same columns, each only once.
fn joined(mut ranges: Vec<Range<usize>>) -> Vec<Range<usize>> {
    ranges.sort_unstable_by_key(|range| range.start);
    ranges.dedup_by(|later, earlier| {
        let touches = later.start <= earlier.end;
        earlier.end = if touches { earlier.end.max(later.end) } else { earlier.end };
        touches
    });
    ranges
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
    let mut used = FxHashSet::default();
    insts.iter().for_each(|inst| inst.uses(|reg| _ = used.insert(reg)));
    let mut held = FxHashSet::default();
    let mut out = Vec::new();
    for inst in insts {
        let mut needed = SmallVec::<[Reg; 4]>::new();
        inst.walk(&mut |inst| {
            inst.uses(|reg| needed.push(reg));
            inst.defines(|reg| _ = held.insert(reg));
            if let LaneInst::Nest(nest) = inst {
                held.extend(nest.carried.iter().map(|carried| carried.param));
            }
        });
        if let LaneInst::Store { to: Place::Home(reg), .. } = inst
            && used.contains(&reg)
        {
            needed.push(reg);
        }
        let missing = needed.into_iter().filter(|&reg| held.insert(reg));
        out.extend(missing.map(|reg| LaneInst::Load { dst: reg, from: Place::Home(reg) }));
        out.push(inst);
    }
    out
}

fn with_stores(insts: Vec<LaneInst>, resting: &EntitySet<Reg>) -> Vec<LaneInst> {
    let mut out = Vec::new();
    for inst in insts {
        let mut defined = SmallVec::<[Reg; 2]>::new();
        if !matches!(inst, LaneInst::Load { from: Place::Home(_), .. }) {
            inst.defines(|reg| defined.extend(resting.contains(reg).then_some(reg)));
        }
        out.push(inst);
        out.extend(defined.into_iter().map(|reg| LaneInst::Store {
            to: Place::Home(reg),
            value: Operand::Varying(reg),
            mask: None,
        }));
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
    /// For each region in order: its times, and the values that it accesses.
    regions: Vec<(Range<usize>, Vec<Reg>)>,
    /// The regions around the current step.
    open: Vec<usize>,
}

impl Lives {
    fn steps(&mut self, steps: &mut [Step]) {
        for step in steps {
            let repeats = matches!(step, Step::Repeat(..) | Step::While { .. });
            let is_region = matches!(step, Step::Guard(_) | Step::While { .. });
            if repeats {
                self.loops.push((self.now, Vec::new()));
            }
            if is_region {
                self.open.push(self.regions.len());
                self.regions.push((self.now..self.now, Vec::new()));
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
            if is_region && let Some(number) = self.open.pop() {
                self.close(number);
            }
        }
    }

    fn close(&mut self, number: usize) {
        let (times, regs) = &mut self.regions[number];
        times.end = self.now;
        regs.sort_unstable();
        regs.dedup();
        if let Some(&outer) = self.open.last() {
            let regs = regs.clone();
            self.regions[outer].1.extend(regs);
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
        if let Some(&region) = self.open.last() {
            self.regions[region].1.push(reg);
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
