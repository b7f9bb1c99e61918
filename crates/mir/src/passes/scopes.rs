//! The blocks under construction: what is visible in them, and how far out an instruction may go.

use cranelift_entity::{EntityRef, SecondaryMap};

use super::memory::Time;
use crate::{Block, DeclId, Inst, Value};

/// Names a block, also after it has ended.
#[derive(Clone, Copy)]
pub enum Scope {
    Decl(DeclId),
    Nested { depth: u32, serial: u32 },
}

/// What an instruction needs in order to leave a loop whose passes all give it the same operands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mobility {
    /// Nothing: it is harmless anywhere.
    Free,
    /// It would be reached in the first pass, unless something failed.
    Reached,
    /// It would be reached in the first pass, with nothing that could fail before it.
    Unguarded,
}

#[derive(Default)]
pub struct Scopes {
    frames: Vec<Frame>,
    loops: Vec<OpenLoop>,
    serial: u32,
    /// The depth of the block that defines each value; 0 is a declaration's top level.
    depths: SecondaryMap<Value, u32>,
    /// For each declaration so far, bit `k` tells whether it depends on the one `k + 1` before it.
    recent_ancestors: Vec<u128>,
    /// The last declaration that named each one as a dependency.
    last_dependent: SecondaryMap<DeclId, Option<DeclId>>,
}

struct Frame {
    block: Block,
    serial: u32,
    may_fail: bool,
}

struct OpenLoop {
    /// The depth of the body.
    depth: usize,
    runs: bool,
    entered: Time,
}

impl Scopes {
    /// Opens the top level of the next declaration.
    pub fn enter_decl(&mut self, decl: DeclId, deps: &[DeclId]) {
        let mut ancestors = 0;
        for dep in deps {
            self.last_dependent[*dep] = Some(decl);
            let gap = (decl.index() - dep.index() - 1) as u32;
            ancestors |= (self.recent_ancestors[dep.index()] << 1 | 1).unbounded_shl(gap);
        }
        self.recent_ancestors.push(ancestors);
        self.enter_branch();
    }

    pub fn enter_branch(&mut self) {
        self.serial += 1;
        self.frames.push(Frame { block: Block::new(), serial: self.serial, may_fail: false });
    }

    /// `runs` promises at least one pass.
    pub fn enter_loop(&mut self, runs: bool, entered: Time) {
        self.loops.push(OpenLoop { depth: self.frames.len(), runs, entered });
        self.enter_branch();
    }

    /// Ends the innermost block and returns it.
    pub fn leave(&mut self) -> Block {
        let frame = self.frames.pop().expect("a block is open");
        self.loops.pop_if(|open| open.depth == self.frames.len());
        if let Some(outer) = self.frames.last_mut() {
            outer.may_fail |= frame.may_fail;
        }
        frame.block
    }

    pub fn depth(&self) -> usize {
        self.frames.len() - 1
    }

    pub fn scope(&self, depth: usize) -> Scope {
        match depth {
            0 => Scope::Decl(self.decl()),
            _ => Scope::Nested { depth: depth as u32, serial: self.frames[depth].serial },
        }
    }

    /// Distant indirect dependencies are not tracked, and count as out of sight.
    pub fn is_visible(&self, scope: Scope) -> bool {
        match scope {
            Scope::Nested { depth, serial } => {
                self.frames.get(depth as usize).is_some_and(|frame| frame.serial == serial)
            }
            Scope::Decl(owner) => {
                let decl = self.decl();
                let is_recent = |gap: usize| {
                    self.recent_ancestors[decl.index()].unbounded_shr(gap as u32) & 1 == 1
                };
                owner == decl
                    || self.last_dependent[owner] == Some(decl)
                    || is_recent(decl.index() - owner.index() - 1)
            }
        }
    }

    /// The depth at which to put an instruction. `is_stable` tells whether the memory it reads is
    /// unchanged since a loop was entered.
    pub fn placement(
        &self,
        inst: &Inst,
        mobility: Mobility,
        is_stable: impl Fn(Time) -> bool,
    ) -> usize {
        let mut needed = 0;
        inst.uses(|value| needed = needed.max(self.depths[value] as usize));
        let mut depth = self.depth();
        for open in self.loops.iter().rev() {
            let is_reached = open.depth == depth && open.runs;
            let may_leave = match mobility {
                Mobility::Free => true,
                Mobility::Reached => is_reached,
                Mobility::Unguarded => is_reached && !self.frames[depth].may_fail,
            };
            if open.depth <= needed || !may_leave || !is_stable(open.entered) {
                break;
            }
            depth = open.depth - 1;
        }
        depth
    }

    /// Appends to an open block, and so ahead of the blocks still open within it.
    pub fn push(&mut self, depth: usize, inst: Inst) {
        inst.defines(|value| self.depths[value] = depth as u32);
        let frame = &mut self.frames[depth];
        frame.may_fail |= inst.is_checked();
        frame.block.push(inst);
    }

    /// Notes a loop's index or parameter, defined by the innermost block.
    pub fn bind(&mut self, value: Value) {
        self.depths[value] = self.depth() as u32;
    }

    fn decl(&self) -> DeclId {
        DeclId::new(self.recent_ancestors.len() - 1)
    }
}
