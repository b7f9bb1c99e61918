//! Where each value is used, and what each region asks of the registers.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::{Body, Home, Item};
use crate::kernel::lanes::code::Val;

/// A use inside a loop counts as this many, and one inside a branch as this.
const IN_LOOP: f32 = 8.0;
const IN_BRANCH: f32 = 0.5;

/// Positions count instructions in order. A region takes one for its start and one for its end.
#[derive(Default)]
pub struct Liveness {
    /// The positions of each value's uses, the nearest last. A value from outside a region is used
    /// at its end too, because the next pass needs it.
    pub uses: SecondaryMap<Val, Vec<u32>>,
    /// In the order of their starts.
    pub regions: Vec<Demand>,
}

#[derive(Default)]
pub struct Demand {
    pub end: u32,
    /// The values from outside, the most used first.
    pub outer: Vec<(Val, f32)>,
    /// By class, the most registers that the values defined inside need at once.
    pub pressure: [usize; 3],
    pub has_loop: bool,
}

impl Liveness {
    pub fn of(body: &Body) -> Liveness {
        let mut scan = Scan { body, liveness: Liveness::default(), now: 0 };
        scan.block(&body.items, &[], &[]);
        scan.liveness.uses.values_mut().for_each(|uses| uses.reverse());
        scan.liveness
    }
}

struct Scan<'a> {
    body: &'a Body,
    liveness: Liveness,
    now: u32,
}

impl Scan<'_> {
    /// `params` are defined at the start, and `nexts` used at the end.
    fn block(&mut self, items: &[Item], params: &[Val], nexts: &[Val]) -> Demand {
        let (start, mut demand) = (self.now, Demand::default());
        let mut weights = FxHashMap::<Val, f32>::default();
        // The block's own values with their first positions, and what nested regions add.
        let (mut own, mut nested) = (Vec::new(), Vec::new());
        for item in items {
            self.now += 1;
            match item {
                Item::Inst(inst) => {
                    for value in inst.reads() {
                        let is_column = matches!(self.body.values[value].1, Some(Home::Column(_)));
                        own.extend(
                            (is_column && self.liveness.uses[value].is_empty())
                                .then_some((value, self.now)),
                        );
                        self.note(value, 1.0, &mut weights);
                    }
                    own.extend(inst.dst.map(|dst| (dst, self.now)));
                }
                Item::Region(region) => {
                    for carry in &region.carried {
                        self.note(carry.init, 1.0, &mut weights);
                    }
                    let (number, at) = (self.liveness.regions.len(), self.now);
                    self.liveness.regions.push(Demand::default());
                    let (params, nexts): (Vec<_>, Vec<_>) =
                        region.carried.iter().map(|carry| (carry.param, carry.next)).unzip();
                    let inner = self.block(&region.body, &params, &nexts);
                    let factor = if region.repeat.is_some() { IN_LOOP } else { IN_BRANCH };
                    inner.outer.iter().for_each(|&(value, weight)| {
                        self.note(value, factor * weight, &mut weights)
                    });
                    let mut pressure = inner.pressure;
                    params
                        .iter()
                        .for_each(|&param| pressure[self.body.values[param].0 as usize] += 1);
                    nested.push((at, pressure));
                    demand.has_loop |= inner.has_loop || region.repeat.is_some();
                    own.extend(region.carried.iter().map(|carry| (carry.result, self.now)));
                    self.liveness.regions[number] = inner;
                }
            }
        }
        self.now += 1;
        nexts.iter().for_each(|&next| self.note(next, 1.0, &mut weights));

        let mut changes = vec![[0isize; 3]; (self.now - start) as usize + 2];
        // A next value mostly takes the register of the one that it follows.
        for &(value, first) in own.iter().filter(|(value, _)| !nexts.contains(value)) {
            let (class, last) =
                (self.body.values[value].0 as usize, self.liveness.uses[value].last());
            changes[(first - start) as usize][class] += 1;
            changes[(last.map_or(first + 1, |&last| last) - start) as usize][class] -= 1;
        }
        for (at, pressure) in nested {
            for class in 0..3 {
                changes[(at - start) as usize][class] += pressure[class] as isize;
                changes[(at - start) as usize + 1][class] -= pressure[class] as isize;
            }
        }
        let mut alive = [0; 3];
        for change in changes {
            alive = std::array::from_fn(|class| alive[class] + change[class]);
            demand.pressure =
                std::array::from_fn(|class| demand.pressure[class].max(alive[class] as usize));
        }
        for value in params.iter().chain(own.iter().map(|pair| &pair.0)) {
            weights.remove(value);
        }
        demand.outer = weights.into_iter().collect();
        demand.outer.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
        Demand { end: self.now, ..demand }
    }

    fn note(&mut self, value: Val, weight: f32, weights: &mut FxHashMap<Val, f32>) {
        self.liveness.uses[value].push(self.now);
        *weights.entry(value).or_default() += weight;
    }
}
