//! Finds what needs a tangent. Any other would be checked for nothing, and could fail.

use gcl_runtime::math::Unary;
use gcl_runtime::time::{Part, Routine};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Block, Entity, Inst, Op, Program, Value, walk};

type Edges = FxHashMap<Entity, Vec<Entity>>;

/// The values and arrays through which one of `seeds` moves one of `results`.
pub(super) fn between<'a>(
    program: &Program,
    blocks: impl IntoIterator<Item = &'a Block>,
    seeds: impl Iterator<Item = Entity>,
    results: &[Entity],
) -> FxHashSet<Entity> {
    let mut edges = Vec::new();
    for block in blocks {
        walk(block, &mut |inst| flows(inst, &mut |from, to| edges.push((from, to))));
    }
    edges.retain(|&(_, to)| !matches!(to, Entity::Value(value) if program.is_held(value)));
    connected(edges, seeds.collect(), results)
}

/// What lies on a path along `edges` from one of `seeds` to one of `results`.
pub(crate) fn connected(
    edges: Vec<(Entity, Entity)>,
    seeds: Vec<Entity>,
    results: &[Entity],
) -> FxHashSet<Entity> {
    let (mut forward, mut backward) = (Edges::default(), Edges::default());
    for (from, to) in edges {
        forward.entry(from).or_default().push(to);
        backward.entry(to).or_default().push(from);
    }
    &reach(&forward, seeds) & &reach(&backward, results.to_vec())
}

/// Visits each pair of which the first moves the second.
pub(crate) fn flows(inst: &Inst, flow: &mut impl FnMut(Entity, Entity)) {
    let mut link = |from: Value, to: Value| flow(Entity::Value(from), Entity::Value(to));
    match inst {
        Inst::Op { dst, op, args, .. } => moving(*op).iter().for_each(|&at| link(args[at], *dst)),
        Inst::Require { .. } => {}
        Inst::Load { dst, array, .. } => flow(Entity::Array(*array), Entity::Value(*dst)),
        Inst::Store { array, value, .. } => flow(Entity::Value(*value), Entity::Array(*array)),
        Inst::If(choice) => {
            for side in [&choice.then, &choice.otherwise] {
                side.yields.iter().zip(&choice.results).for_each(|(&from, &to)| link(from, to));
            }
        }
        Inst::Loop(repeat) => {
            for carry in &repeat.carried {
                for from in [carry.init, carry.next] {
                    link(from, carry.param);
                    link(from, carry.result);
                }
            }
        }
    }
}

/// The operands with which the result of `op` moves smoothly.
fn moving(op: Op) -> &'static [usize] {
    match op {
        Op::Unary(Unary::Floor | Unary::Ceil | Unary::Round | Unary::Trunc | Unary::LnLow) => &[],
        Op::FNeg | Op::FAbs | Op::Unary(_) | Op::Opaque => &[0],
        Op::FAdd | Op::FSub | Op::FMul | Op::FMin | Op::FMax | Op::Binary(_) => &[0, 1],
        Op::Fma => &[0, 1, 2],
        Op::Select => &[1, 2],
        Op::Time(Routine::Add(Part::Seconds) | Routine::Difference) => &[0, 2],
        Op::Time(
            Routine::Convert { part: Part::Seconds, .. }
            | Routine::FromCount(_, Part::Seconds)
            | Routine::ToCount(_),
        ) => &[0],
        _ => &[],
    }
}

fn reach(edges: &Edges, mut pending: Vec<Entity>) -> FxHashSet<Entity> {
    let mut reached = FxHashSet::default();
    while let Some(entity) = pending.pop() {
        if reached.insert(entity) {
            pending.extend(edges.get(&entity).into_iter().flatten());
        }
    }
    reached
}
