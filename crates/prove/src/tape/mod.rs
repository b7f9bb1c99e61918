//! The terms that one evaluation has computed, and what is known of each.
//!
//! Equal operations on equal terms are one term, so `x - x` is seen to be zero, even through memory.
//! A term's range holds at every point of the box that meets the open assumptions and at which the
//! term has a value. What is learnt under an assumption is forgotten with it.

mod affine;
mod blame;
mod facts;

use gcl_mir::interval::{Floats, Inference, Interval};
use gcl_mir::{Op, Ty};
use rustc_hash::FxHashMap;

/// A term. Operands have lower numbers than their results, and the inputs come first.
pub type Id = u32;

/// No term: an unused operand, or an element not yet written.
pub const NONE: Id = Id::MAX;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// One word, with the sign of a zero.
    Exact,
    Op(Op),
    /// Known by its range alone. The operands only say what it depends on.
    Unknown,
    /// Stands in several elements of an array, which need not be equal.
    Many,
}

#[derive(Clone, Copy)]
struct Term {
    kind: Kind,
    args: [Id; 4],
    range: Interval,
    /// For a Bool, a guess at the share of the box where it holds. It only steers the search.
    chance: f32,
    /// The epoch in which the range was last derived from the operands.
    epoch: u32,
}

/// No point of the box gets here.
pub struct Unreachable;

#[derive(Default)]
pub struct Tape {
    terms: Vec<Term>,
    constants: FxHashMap<(Ty, u64), Id>,
    operations: FxHashMap<(Op, [Id; 4]), Id>,
    /// The ranges to restore when assumptions are dropped.
    trail: Vec<(Id, Interval)>,
    /// The assumed conditions.
    path: Vec<Id>,
    /// The orders that assumptions leave possible between two terms.
    orders: Vec<(Id, Id, facts::Orders)>,
    /// The number of open scopes.
    depth: u32,
    /// Changes whenever the assumptions do.
    epoch: u32,
    /// Work done since the tape was cleared, and the part of it that went into affine forms.
    pub steps: u64,
    affine_steps: u64,
    /// The number of loops around the present instruction.
    pub loops: u32,
    /// Whether some term may depend on inputs that its operands do not lead to.
    pub is_coarse: bool,
}

/// A point to which the assumptions can be rolled back.
#[derive(Clone, Copy)]
pub struct Scope {
    trail: usize,
    path: usize,
    orders: usize,
    depth: u32,
}

impl Tape {
    pub fn clear(&mut self) {
        self.terms.clear();
        self.constants.clear();
        self.operations.clear();
        self.close(Scope { trail: self.trail.len(), path: 0, orders: 0, depth: 0 });
        self.trail.clear();
        (self.steps, self.affine_steps, self.loops, self.is_coarse) = (0, 0, 0, false);
    }

    pub fn size(&self) -> usize {
        self.terms.len()
    }

    /// A term that is equal to no other.
    pub fn fresh(&mut self, kind: Kind, operands: &[Id], range: Interval) -> Id {
        let mut args = [NONE; 4];
        args[..operands.len()].copy_from_slice(operands);
        self.terms.push(Term { kind, args, range, chance: 0.5, epoch: self.epoch });
        let id = self.terms.len() as Id - 1;
        if let (Kind::Op(op), Interval::Int(_)) = (kind, range) {
            self.terms[id as usize].chance = self.guess(op, args);
        }
        id
    }

    pub fn constant(&mut self, ty: Ty, word: u64) -> Id {
        if let Some(&id) = self.constants.get(&(ty, word)) {
            return id;
        }
        let id = self.fresh(Kind::Exact, &[], Interval::point(ty, word));
        self.constants.insert((ty, word), id);
        id
    }

    pub fn kind(&self, id: Id) -> Kind {
        self.terms[id as usize].kind
    }

    /// The operation and the operands of a term that has them.
    fn operation(&self, id: Id) -> Option<(Op, [Id; 4])> {
        let Term { kind: Kind::Op(op), args, .. } = self.terms[id as usize] else { return None };
        Some((op, args))
    }

    pub fn range(&self, id: Id) -> Interval {
        self.terms[id as usize].range
    }

    fn floats(&self, id: Id) -> Floats {
        self.range(id).as_floats()
    }

    /// The term's word, if it has only one.
    pub fn word(&self, id: Id) -> Option<u64> {
        match self.range(id) {
            Interval::Float(x) if self.kind(id) == Kind::Exact => Some(x.low.to_bits()),
            range => only_word(range),
        }
    }

    pub fn path(&self) -> &[Id] {
        &self.path
    }

    /// The result of an operation, and whether it is sure to succeed. `None` if it is sure to fail.
    pub fn apply(&mut self, op: Op, operands: &[Id], ty: Ty) -> Option<(Id, bool)> {
        let mut args = [NONE; 4];
        args[..operands.len()].copy_from_slice(operands);
        match op {
            Op::Opaque => return Some((args[0], true)),
            Op::Select => match self.decide(args[0]) {
                Some(holds) => return Some((args[if holds { 1 } else { 2 }], true)),
                None if args[1] == args[2] => return Some((args[1], true)),
                None => {}
            },
            Op::FMin | Op::FMax | Op::IMin | Op::IMax => {
                if let Some(id) = self.extreme(op, args[0], args[1]) {
                    return Some((id, true));
                }
            }
            Op::FAdd | Op::FMul | Op::IAdd | Op::IMul => args[..2].sort_unstable(),
            _ => {}
        }
        let mut words = [0; 4];
        let mut slots = words.iter_mut().zip(&args[..operands.len()]);
        if slots.all(|(slot, &id)| self.word(id).map(|word| *slot = word).is_some()) {
            return Some((self.constant(ty, op.eval(words).ok()?), true));
        }
        let Inference { range, never_fails } = self.infer_closely(op, args);
        if let Some(word) = only_word(range) {
            return Some((self.constant(ty, word), never_fails));
        }
        let next = self.terms.len() as Id;
        let id = *self.operations.entry((op, args)).or_insert(next);
        if id == next {
            self.fresh(Kind::Op(op), &args, Interval::all(ty));
        }
        self.narrow(id, range).ok()?;
        Some((id, never_fails))
    }

    /// Learns that a term lies in `range`, and says whether that is news.
    fn narrow(&mut self, id: Id, range: Interval) -> Result<bool, Unreachable> {
        let old = self.range(id);
        let new = old.intersection(range).ok_or(Unreachable)?;
        if new != old {
            if self.depth > 0 {
                self.trail.push((id, old));
            }
            self.terms[id as usize].range = new;
        }
        Ok(new != old)
    }

    /// Starts a scope, in which assumptions may be made.
    pub fn open(&mut self) -> Scope {
        self.depth += 1;
        let (trail, path, orders) = (self.trail.len(), self.path.len(), self.orders.len());
        Scope { trail, path, orders, depth: self.depth - 1 }
    }

    /// Forgets all that was learnt since the scope was opened.
    pub fn close(&mut self, scope: Scope) {
        for (id, range) in self.trail.drain(scope.trail..).rev() {
            self.terms[id as usize].range = range;
        }
        self.path.truncate(scope.path);
        self.orders.truncate(scope.orders);
        self.depth = scope.depth;
        self.epoch = self.epoch.wrapping_add(1);
    }
}

/// A range of floats that holds a zero holds two words.
fn only_word(range: Interval) -> Option<u64> {
    match range {
        Interval::Float(x) => (x.low == x.high && x.low != 0.0).then(|| x.low.to_bits()),
        Interval::Int(_) => range.single().map(i64::cast_unsigned),
    }
}
