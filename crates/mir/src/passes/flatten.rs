//! The order of the passes that prepare a program for fast native code.

use gcl_runtime::math::Binary;

use super::copy::Mentions;
use super::simplify::Simplifier;
use super::unroll::Unrolling;
use super::{
    Failures, buffers, carries, dead, debug_verify, fuse, guide, hopeful, invariant, lazy, merge,
    peel, powers, precompute, promote, reciprocals, split, tabulate, window, zeros,
};
use crate::analysis::Ranges;
use crate::{Block, Decl, DeclId, Inst, Op, Output, Program};

/// The instructions that may be evaluated while compiling: about half a second's worth.
const FUEL: u64 = 50_000_000;

/// The same for a program without inputs. It is run once, and native code is far quicker.
const FUEL_FOR_ONE_RUN: u64 = 5_000;

/// The instructions that unrolling may add before they are folded, and those that splitting may.
const UNROLLED: i64 = 10_000;
const SPLIT: usize = 4_000;

/// The program as one declaration, with its loops reshaped for native code.
///
/// At a point that keeps the promises, it fails exactly when some declaration of `program` fails,
/// and otherwise gives the same outputs. Its failure says nothing more: the site may be any, the
/// details are dropped, and no output is valid, even of a declaration that would have succeeded.
/// An unchecked instruction may come ahead of the check that guarded it, so at a failing point an
/// engine must bear any operands there.
pub fn flatten(program: &Program) -> Program {
    Flat::new(program, Failures::Any).finish()
}

/// As [`flatten`], for code whose caller watches the processor's flags for overflow and underflow.
///
/// The engine must compute every operation whose result is used, in hardware. Where the result
/// neither fails nor raises a flag, `program` succeeds with the same outputs. Other points tell
/// nothing: they may be sound, and only unusual.
pub fn speculate(program: &Program) -> Program {
    let attempt = |drops_underflow: bool| {
        let mut flat = Flat::new(program, Failures::Watched);
        flat.pass(|program, body| {
            hopeful::drop_rare_branches(program, body);
            if drops_underflow {
                hopeful::assume_no_underflow(program, body);
            }
            true
        });
        flat.finish()
    };
    let hopeful = (!program.has_folded_underflow).then(|| attempt(true));
    let mut flat =
        hopeful.filter(|flat| !flat.has_folded_underflow).unwrap_or_else(|| attempt(false));
    hopeful::drop_sites(&mut flat);
    debug_verify(&flat);
    let mut flat = Flat { program: flat, failures: Failures::Watched, is_untidy: false };
    if flat.has(|inst| matches!(inst, Inst::Op { op: Op::Binary(Binary::Div), .. })) {
        let (ranges, outputs) = (Ranges::of(&flat.program), flat.outputs());
        flat.pass(|program, body| {
            reciprocals::share_reciprocals(program, &ranges, body, &outputs);
            true
        });
    }
    flat.program
}

/// A program of one declaration.
struct Flat {
    program: Program,
    failures: Failures,
    is_untidy: bool,
}

const ONLY: DeclId = DeclId::FIRST;

impl Flat {
    fn new(program: &Program, failures: Failures) -> Flat {
        let mut program = program.clone();
        let mut whole = Decl { name: "model".to_owned(), ..Decl::default() };
        for (_, decl) in std::mem::take(&mut program.decls) {
            program.origins.note(decl.name, &decl.body);
            whole.body.extend(decl.body);
            whole.outputs.extend(decl.outputs);
        }
        program.decls.push(whole);
        Flat { program, failures, is_untidy: true }
    }

    fn finish(mut self) -> Program {
        self.tidy();
        if self.has(|inst| matches!(inst, Inst::Loop(_) | Inst::Store { .. })) {
            self.reshape_loops();
        }
        if self.failures == Failures::Watched
            && self.has(|inst| matches!(inst, Inst::Op { op: Op::Binary(Binary::Pow), .. }))
        {
            let ranges = Ranges::of(&self.program);
            self.pass(|program, body| powers::share_logarithms(program, &ranges, body));
        }
        let outputs = self.outputs();
        self.pass(|program, body| zeros::drop_zeros(program, body, &outputs));
        self.pass(|program, body| merge::merge_branches(program, body));
        self.tidy();
        if self.has(|inst| matches!(inst, Inst::Loop(_))) {
            let ranges = Ranges::of(&self.program);
            self.pass(|program, body| carries::cheapen(program, &ranges, body));
            self.tidy();
        }
        let ranges = Ranges::of(&self.program);
        let mut simplifier = Simplifier::new(&mut self.program, self.failures, ranges);
        simplifier.is_last = true;
        simplifier.run();
        debug_verify(&self.program);
        dead::remove_dead_code(&mut self.program);
        debug_verify(&self.program);
        self.program
    }

    fn reshape_loops(&mut self) {
        let mut fuel = if self.program.inputs.is_empty() { FUEL_FOR_ONE_RUN } else { FUEL };
        self.counted(|program, mentions, body| {
            precompute::precompute(program, mentions, &mut fuel, body)
        });
        self.tidy();
        self.counted(|program, mentions, body| invariant::hoist(program, mentions, body));
        self.pass(guide::guide_searches);
        // A table of several axes is undone from the inside, an axis a round.
        for _ in 0..3 {
            self.tidy();
            self.counted(lazy::defer_elements);
        }
        // Vectors of two to four numbers go first, which leaves far fewer loops to fuse.
        let mut unrolled = UNROLLED;
        self.unroll(4, &mut unrolled);

        // Forwarding removes loads, which can free more loops to fuse.
        for round in 0..4 {
            self.tidy();
            if round < 2 {
                self.counted(peel::align_starts);
                self.tidy();
            }
            self.pass(|program, body| fuse::fuse_loops(program, body));
            if !self.is_untidy {
                break;
            }
        }
        self.unroll(8, &mut unrolled);
        // Whole small matrices are copied and added in one loop.
        self.unroll(Unrolling::FOLLOWING, &mut unrolled);
        let outputs = self.outputs();
        self.pass(|program, body| window::carry_windows(program, body, &outputs));
        self.tidy();

        let mut budget = SPLIT;
        self.counted(|program, mentions, body| {
            split::split_loops(program, mentions, &mut budget, body)
        });
        self.tidy();
        self.pass(|program, body| tabulate::tabulate(program, &mut fuel, body));
        self.counted(buffers::swap_buffers);
        self.tidy();
    }

    /// Unrolls the loops of up to `most_passes`, and turns the arrays that this frees into values.
    fn unroll(&mut self, most_passes: i64, budget: &mut i64) {
        let program = &self.program;
        let rules =
            Unrolling { most_passes, budget: *budget, mentions: self.mentions(), is_inside: false };
        let is_short = |inst: &Inst| match (inst, fuse::bounds(program, inst)) {
            (Inst::Loop(it), Some((_, end))) => rules.admits(program, it, end),
            _ => false,
        };
        if self.has(is_short) {
            let ranges = Ranges::of(program);
            let mut simplifier = Simplifier::new(&mut self.program, self.failures, ranges);
            simplifier.unrolling = Some(rules);
            let left = simplifier.run().map_or(0, |rules| rules.budget);
            self.is_untidy |= std::mem::replace(budget, left) != left;
            debug_verify(&self.program);
        }
        self.pass(|program, body| {
            let mut outputs = std::mem::take(&mut program.decls[ONLY].outputs);
            let changed = promote::promote_arrays(program, body, &mut outputs);
            program.decls[ONLY].outputs = outputs;
            changed
        });
        self.tidy();
    }

    fn has(&self, suits: impl Fn(&Inst) -> bool) -> bool {
        crate::contains(&self.program.decls[ONLY].body, suits)
    }

    fn outputs(&self) -> Vec<Output> {
        self.program.decls[ONLY].outputs.clone()
    }

    fn mentions(&self) -> Mentions {
        let Decl { body, outputs, .. } = &self.program.decls[ONLY];
        Mentions::of(body, outputs)
    }

    /// Runs a pass, which tells whether it changed anything.
    #[track_caller]
    fn pass(&mut self, pass: impl FnOnce(&mut Program, &mut Block) -> bool) {
        let mut body = std::mem::take(&mut self.program.decls[ONLY].body);
        let changed = pass(&mut self.program, &mut body);
        self.program.decls[ONLY].body = body;
        if changed {
            self.is_untidy = true;
            debug_verify(&self.program);
        }
    }

    #[track_caller]
    fn counted(&mut self, pass: impl FnOnce(&mut Program, &mut Mentions, &mut Block) -> bool) {
        let mut mentions = self.mentions();
        self.pass(|program, body| pass(program, &mut mentions, body));
    }

    fn tidy(&mut self) {
        if std::mem::take(&mut self.is_untidy) {
            super::tidy(&mut self.program, self.failures);
        }
    }
}
