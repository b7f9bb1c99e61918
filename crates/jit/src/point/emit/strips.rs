//! Runs a loop as a kernel, one strip of passes at a time. The passes that fill no whole vector
//! follow as scalar code, or in a vector that repeats some earlier ones.

use std::rc::Rc;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder, types};
use cranelift_module::FuncId;
use gcl_mir::{DeclId, Entity, Loop, Op, Output, Storage, Value};
use rustc_hash::FxHashMap;

use super::{Function, arguments};
use crate::kernel::emit::Kernel;
use crate::kernel::frame::Layout;
use crate::kernel::plan::{ALL_FLAGGED, COUNT, FIRST, FLAGS, IS_WATCHED, Slot};
use crate::kernel::{Count, FEWEST_LANES, Facts, Lanes, VectorOptions, choose_lanes, planner};
use crate::module::Module;
use crate::point::axis::{self, Split};
use crate::point::frame::Frame;
use crate::scalar::{WORD, clif_type};
use crate::{Error, callbacks};

/// A loop's kernel.
pub struct Strips {
    split: Split,
    entry: FuncId,
    layout: Layout,
    /// Where the kernel's frame starts in that of the one-point code, in bytes.
    origin: usize,
    captures: Vec<(Value, Slot)>,
    uses_flags: bool,
}

/// Defines the kernels, by the indexes of their loops. All have their frames in the same place.
pub fn define_kernels(
    module: &mut Module,
    facts: &Facts<'_>,
    frame: &mut Frame,
    options: VectorOptions,
) -> Result<FxHashMap<Value, Rc<Strips>>, Error> {
    let (program, mut splits) = (facts.program, axis::choose(facts));
    for (&array, start) in splits.iter_mut().flat_map(|split| &mut split.axis.arrays) {
        *start = match program.arrays[array].storage {
            Storage::Input(first) => frame.inputs(program) + first as usize,
            Storage::Table(_) | Storage::Scratch => frame.array(array, program.arrays[array].len),
        } as isize;
    }
    // A look-up reads one word past the last array.
    let origin = frame.aligned(1) + crate::kernel::frame::LINE / WORD;
    let mut kernels = FxHashMap::default();
    for mut split in splits {
        split.axis.arrays.values_mut().for_each(|start| *start -= origin as isize);
        let outputs = (0..)
            .zip(&split.crossing)
            .map(|(slot, &value)| Output { slot, source: Entity::Value(value) });
        let outputs: Vec<Output> = outputs.collect();
        let (plan, captures) =
            planner::plan(facts, &Lanes::Passes(&split.axis), &split.parallel, &outputs);
        let lanes =
            choose_lanes(&plan, outputs.len(), options).min(split.passes.next_power_of_two());
        let Ok(layout) = Layout::new(&plan, lanes) else { continue };
        let last_is_full = split.last_vector.is_none() || lanes == FEWEST_LANES;
        let all_are_full = split.passes.is_multiple_of(lanes) && last_is_full;
        let count = if all_are_full { Count::All } else { Count::InSlot };
        let entry = module.code.declare(1, || "strip".to_owned())?;
        let layout = Kernel { program, plan: &plan, layout, options, count }.emit(module, entry)?;
        frame.words = frame.words.max(origin + layout.bytes / WORD);
        let (index, origin, uses_flags) = (split.axis.index, origin * WORD, plan.uses_flags);
        kernels
            .insert(index, Rc::new(Strips { split, entry, layout, origin, captures, uses_flags }));
    }
    Ok(kernels)
}

impl<'p> Function<'_, '_, 'p> {
    /// Runs the passes that fill whole vectors. Gives the carried values and the index after them.
    pub(super) fn strips(
        &mut self,
        decl: DeclId,
        it: &'p Loop,
        strips: &Strips,
        inits: Vec<ir::Value>,
    ) -> Result<(Vec<ir::Value>, i64), Error> {
        let Strips { split, layout, origin, .. } = strips;
        let frame = self.b.offset(self.frame, *origin);
        let mut slots: Vec<_> =
            strips.captures.iter().map(|&(value, slot)| (slot, self.get(value))).collect();
        slots.push((ALL_FLAGGED, self.b.int(0)));
        slots.push((IS_WATCHED, self.b.int(self.shared.form.is_watched().into())));
        slots.into_iter().for_each(|(slot, word)| self.b.store(word, frame, layout.slot(slot)));
        let (flags, lanes) =
            (self.b.offset(frame, layout.column(FLAGS)), self.b.int(layout.lanes as i64));
        if strips.uses_flags {
            self.b.call(callbacks::clear_words as *const (), &[flags, lanes], None);
        }

        let end = it.start + split.passes as i64;
        let range = (self.b.int(it.start), self.b.int(end), layout.lanes);
        let carried = self.count_between(range, inits, |this, first, mut carried| {
            let end = this.b.int(end);
            let left = this.b.clif.ins().isub(end, first);
            let count = this.b.clif.ins().smin(left, lanes);
            this.strip(strips, [frame, first, count]);
            if let Some(cycles) = this.shared.facts.polled_cycles(it) {
                this.poll(cycles.saturating_mul((layout.lanes / FEWEST_LANES) as i64));
            }
            this.folds(strips, frame, count, &mut carried);
            this.serial_part(decl, it, strips, [frame, first, count], carried)
        })?;
        let Some(last) = split.last_vector else { return Ok((carried, end)) };
        let (first, count) = (self.b.int(last), self.b.int(FEWEST_LANES as i64));
        self.strip(strips, [frame, first, count]);
        Ok((carried, last + FEWEST_LANES as i64))
    }

    fn strip(&mut self, strips: &Strips, [frame, first, count]: [ir::Value; 3]) {
        let layout = strips.layout;
        self.b.store(first, frame, layout.slot(FIRST));
        self.b.store(count, frame, layout.slot(COUNT));
        self.b.call_known(strips.entry, &[frame]);
        let mut failed = self.b.load(types::I64, frame, layout.slot(ALL_FLAGGED));
        if strips.uses_flags {
            let args = [self.b.offset(frame, layout.column(FLAGS)), count];
            let any = self.b.ask(types::I64, callbacks::any_word as _, &args);
            failed = self.b.clif.ins().bor(failed, any);
        }
        self.give_up_if(failed);
    }

    fn folds(
        &mut self,
        strips: &Strips,
        frame: ir::Value,
        count: ir::Value,
        carried: &mut [ir::Value],
    ) {
        for fold in &strips.split.folds {
            let number = strips.split.crossing.iter().position(|&value| value == fold.operand);
            let column = strips.layout.column(FLAGS + 1 + number.expect("an operand crosses"));
            let args = [carried[fold.carry], self.b.offset(frame, column), count];
            let function = match fold.op {
                Op::FAdd => callbacks::sum as *const (),
                Op::FMin => callbacks::least as *const (),
                _ => callbacks::greatest as *const (),
            };
            carried[fold.carry] = self.b.ask(types::F64, function, &args);
            let failed = self.b.is_not_finite(carried[fold.carry]);
            self.give_up_if(failed);
        }
    }

    /// The scalar work of each pass in a strip.
    fn serial_part(
        &mut self,
        decl: DeclId,
        it: &'p Loop,
        Strips { split, layout, .. }: &Strips,
        [frame, first, count]: [ir::Value; 3],
        carried: Vec<ir::Value>,
    ) -> Result<Vec<ir::Value>, Error> {
        if split.serial.is_empty() && split.folds.len() == it.carried.len() {
            return Ok(carried);
        }
        let zero = self.b.int(0);
        self.count_between((zero, count, 1), carried, |this, lane, mut carried| {
            let index = this.b.clif.ins().iadd(first, lane);
            this.set(it.index, index);
            it.carried.iter().zip(&carried).for_each(|(carry, &held)| this.set(carry.param, held));
            let cursor = this.b.element(frame, lane, WORD);
            for (number, &value) in split.crossing.iter().enumerate() {
                let ty = clif_type(this.shared.program.ty(value));
                let held = this.b.load(ty, cursor, layout.column(FLAGS + 1 + number));
                this.hold(value, held);
            }
            split.serial.iter().try_for_each(|&at| this.inst(decl, &it.body[at]))?;
            for (at, carry) in it.carried.iter().enumerate() {
                if split.folds.iter().all(|fold| fold.carry != at) {
                    carried[at] = this.get(carry.next);
                }
            }
            Ok(carried)
        })
    }

    /// A loop of at least one pass. Gives what the last pass hands on.
    fn count_between(
        &mut self,
        (start, end, step): (ir::Value, ir::Value, usize),
        inits: Vec<ir::Value>,
        pass: impl FnOnce(&mut Self, ir::Value, Vec<ir::Value>) -> Result<Vec<ir::Value>, Error>,
    ) -> Result<Vec<ir::Value>, Error> {
        let [body, done] = [(); 2].map(|()| self.b.clif.create_block());
        let mut param = |value| {
            let ty = self.b.clif.func.dfg.value_type(value);
            self.b.clif.append_block_param(body, ty)
        };
        let (params, index) = (inits.iter().copied().map(&mut param).collect(), param(start));
        self.b.clif.ins().jump(body, &arguments(&[inits, vec![start]].concat()));

        self.b.clif.switch_to_block(body);
        let nexts = pass(self, index, params)?;
        let next = self.b.offset(index, step);
        let more = self.b.clif.ins().icmp(IntCC::SignedLessThan, next, end);
        self.b.clif.ins().brif(more, body, &arguments(&[&nexts[..], &[next]].concat()), done, &[]);
        self.b.clif.switch_to_block(done);
        Ok(nexts)
    }
}
