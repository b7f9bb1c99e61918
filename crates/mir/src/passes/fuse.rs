//! Fuses loops with equal constant bounds, so that an array passed between them need not exist.
//!
//! Each loop looks back for a partner. If it finds one, the instructions between them that it
//! needs move ahead of both, and the others stay behind. Checks change order, so this is only for
//! programs whose failures need not be told apart.

use rustc_hash::FxHashSet;

use super::footprint::Footprint;
use crate::analysis::Subscripts;
use crate::{Block, Inst, Program, has_open_loop, size};

/// How far a loop looks back, in instructions passed and values gathered.
const LOOK_BACK: usize = 1024;

/// Fusion stops at this many instructions, since a pass's values should stay in the cache.
const MAX_BODY: usize = 2048;

/// Returns whether any loops were fused.
pub fn fuse_loops(program: &Program, block: &mut Block) -> bool {
    fuse_within(program, &Subscripts::within(program, block), block)
}

fn fuse_within(program: &Program, subscripts: &Subscripts, block: &mut Block) -> bool {
    let mut changed = false;
    if block.iter().filter(|inst| bounds(program, inst).is_some()).count() > 1 {
        let mut items: Vec<Item> = Vec::with_capacity(block.len());
        let mut seen = FxHashSet::default();
        for inst in block.drain(..) {
            let item = Item::new(program, subscripts, inst);
            let has_peers = item.bounds.is_some_and(|bounds| !seen.insert(bounds));
            match (has_peers && !item.is_open).then(|| find_partner(&items, &item)).flatten() {
                Some(plan) => {
                    join(&mut items, plan, item);
                    changed = true;
                }
                None => items.push(item),
            }
        }
        block.extend(items.into_iter().map(|item| item.inst));
    }
    for nested in block.iter_mut().flat_map(Inst::blocks_mut) {
        changed |= fuse_within(program, subscripts, nested);
    }
    changed
}

/// The start and end of a loop that is known to run, and to run to its end.
pub fn bounds(program: &Program, inst: &Inst) -> Option<(i64, i64)> {
    let Inst::Loop(it) = inst else { return None };
    let end = program.word(it.end)? as i64;
    (it.start < end && it.exit.is_none()).then_some((it.start, end))
}

struct Item {
    inst: Inst,
    bounds: Option<(i64, i64)>,
    size: usize,
    /// Whether it holds a loop that must stay behind the checks before it.
    is_open: bool,
    footprint: Box<Footprint>,
}

impl Item {
    fn new(program: &Program, subscripts: &Subscripts, inst: Inst) -> Item {
        let (bounds, size) = (bounds(program, &inst), size(std::slice::from_ref(&inst)));
        let is_open = has_open_loop(program, std::slice::from_ref(&inst));
        let footprint = Box::new(Footprint::of(program, subscripts, &inst));
        Item { footprint, inst, bounds, size, is_open }
    }
}

struct Plan {
    partner: usize,
    /// The positions of the items that the later loop needs, in descending order.
    needed: Vec<usize>,
}

/// Prefers the loop that fills an array which `later` reads, and otherwise takes the earliest.
fn find_partner(items: &[Item], later: &Item) -> Option<Plan> {
    let mut partner = None;
    let mut needed = Vec::new();
    let mut needs = Footprint::default();
    let mut effort = 0;
    for (at, item) in items.iter().enumerate().rev() {
        let is_indirect = needs.follows(&item.footprint);
        let is_direct = later.footprint.follows(&item.footprint);
        let fits = item.bounds == later.bounds && item.size + later.size <= MAX_BODY;
        if fits && !is_indirect && !later.footprint.waits_for(&item.footprint) {
            partner = Some(at);
            if is_direct {
                break;
            }
        }
        let is_needed = is_direct || is_indirect;
        effort += if is_needed { item.footprint.weight() } else { 1 };
        if effort > LOOK_BACK || (is_needed && item.is_open) {
            break;
        }
        if is_needed {
            needs.absorb(&item.footprint);
            needed.push(at);
        }
    }
    let partner = partner?;
    needed.retain(|at| *at > partner);
    Some(Plan { partner, needed })
}

fn join(items: &mut Vec<Item>, Plan { partner, mut needed }: Plan, later: Item) {
    let earlier = &mut items[partner];
    earlier.size += later.size;
    earlier.footprint.absorb(&later.footprint);
    let (Inst::Loop(first), Inst::Loop(second)) = (&mut earlier.inst, later.inst) else {
        unreachable!("only loops have bounds")
    };
    let (old, new) = (second.index, first.index);
    let rename = |value| if value == old { new } else { value };
    for mut inst in second.body {
        inst.rename(&rename);
        first.body.push(inst);
    }
    for mut carry in second.carried {
        carry.next = rename(carry.next);
        first.carried.push(carry);
    }

    let mut behind = Vec::new();
    for (at, item) in (partner..).zip(items.split_off(partner)) {
        match needed.pop_if(|next| *next == at) {
            Some(_) => items.push(item),
            None => behind.push(item),
        }
    }
    items.append(&mut behind);
}
