//! Emits a kernel's control flow and uniform work with Cranelift.
//!
//! All state lives in the frame, so any run of steps can become a function of its own. Every lane
//! loop does.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, StackSlot, StackSlotData, StackSlotKind, Type, Value};
use cranelift_module::FuncId;
use gcl_runtime::Width;
use rustc_hash::FxHashMap;

use super::frame::Layout;
use super::plan::{
    ALL_FLAGGED, Call, FLAGS, Guard, LaneInst, Place, Routine, Scalar, Slot, Step, Uniform, Words,
};
use super::{BatchOptions, narrow};
use crate::module::{FUNCTION_WEIGHT, Module};
use crate::scalar::{Builder, WORD, clif_type};
use crate::{Error, callbacks};

enum Job<'p> {
    Steps(&'p [Step]),
    Lanes(&'p [LaneInst]),
}

/// Returns the kernel's entry, which takes the frame, and the final layout of that frame.
pub fn emit(
    module: &mut Module,
    steps: &[Step],
    layout: Layout,
    options: BatchOptions,
) -> Result<(FuncId, Layout), Error> {
    let entry = module.declare(1)?;
    let mut jobs = vec![(entry, Job::Steps(steps))];
    let mut spill_bytes = 0;
    while let Some((id, job)) = jobs.pop() {
        match job {
            Job::Lanes(insts) => {
                spill_bytes = lane_loop(module, id, insts, layout, options)?.max(spill_bytes)
            }
            Job::Steps(steps) => module.define(id, |b, args| {
                let (frame, jobs, held) = (args[0], &mut jobs, FxHashMap::default());
                Function { b, frame, layout, width: options.width, jobs, held, pointers: None }
                    .steps(steps)
            })?,
        }
    }
    Ok((entry, layout.with_spills(spill_bytes)?))
}

/// Returns the bytes that the loop needs after the end of the layout.
fn lane_loop(
    module: &mut Module,
    id: FuncId,
    insts: &[LaneInst],
    layout: Layout,
    options: BatchOptions,
) -> Result<usize, Error> {
    match options.emitter {
        #[cfg(all(target_arch = "x86_64", unix))]
        super::Emitter::Wide => {
            let function = super::wide::emit(insts, layout, options.width);
            module.define_bytes(id, super::wide::ALIGNMENT, &function.bytes)?;
            Ok(function.spill_bytes)
        }
        _ => {
            module.define(id, |b, args| {
                narrow::emit(b, args[0], layout, insts);
                Ok(())
            })?;
            Ok(0)
        }
    }
}

fn weight(steps: &[Step]) -> usize {
    let weights = steps.iter().map(|step| match step {
        Step::Repeat { body, .. } | Step::While { body, .. } | Step::Guard { body, .. } => {
            1 + weight(body)
        }
        Step::Scalar(_) | Step::Lanes(_) | Step::Call(_) => 1,
    });
    weights.sum()
}

struct Function<'f, 'b, 'p> {
    b: &'f mut Builder<'b>,
    frame: Value,
    layout: Layout,
    width: Width,
    jobs: &'f mut Vec<(FuncId, Job<'p>)>,
    /// Slots whose contents are in registers, within a run of uniform work.
    held: FxHashMap<(Slot, Type), Value>,
    pointers: Option<StackSlot>,
}

impl<'p> Function<'_, '_, 'p> {
    fn steps(&mut self, steps: &'p [Step]) -> Result<(), Error> {
        self.held.clear();
        if steps.len() > 1 && weight(steps) > FUNCTION_WEIGHT {
            let (front, back) = steps.split_at(steps.len() / 2);
            return [front, back].into_iter().try_for_each(|half| self.outline(Job::Steps(half)));
        }
        for step in steps {
            match step {
                Step::Scalar(scalar) => {
                    self.scalar(scalar);
                    continue;
                }
                Step::Lanes(insts) => self.outline(Job::Lanes(insts))?,
                Step::Call(call) => self.call(call),
                Step::Repeat { index, start, end, body } => {
                    self.repeat(*index, *start, body, |this, index| {
                        this.b.clif.ins().icmp_imm_s(IntCC::SignedLessThan, index, *end)
                    })?
                }
                Step::While { index, start, active, body } => {
                    self.repeat(*index, *start, body, |this, _| this.any_live(*active))?;
                }
                Step::Guard { mask, body } => self.guard(*mask, body)?,
            }
            self.held.clear();
        }
        self.held.clear();
        Ok(())
    }

    fn outline(&mut self, job: Job<'p>) -> Result<(), Error> {
        self.jobs.push((self.b.call_new(&[self.frame])?, job));
        Ok(())
    }

    fn get(&mut self, uniform: Uniform, ty: Type) -> Value {
        match uniform {
            Uniform::Const(word) => self.b.constant(ty, word),
            Uniform::Slot(slot) => *self
                .held
                .entry((slot, ty))
                .or_insert_with(|| self.b.load(ty, self.frame, self.layout.slot(slot))),
        }
    }

    fn set(&mut self, slot: Slot, value: Value) {
        self.b.store(value, self.frame, self.layout.slot(slot));
        self.held.insert((slot, self.b.clif.func.dfg.value_type(value)), value);
    }

    fn scalar(&mut self, scalar: &Scalar) {
        match scalar {
            Scalar::Op { dst, op, args, failed } => {
                let args: Vec<Value> =
                    args.iter().map(|&(arg, ty)| self.get(arg, clif_type(ty))).collect();
                let (value, condition) = self.b.op(*op, &args, failed.is_some());
                self.set(*dst, value);
                if let (Some(failed), Some(condition)) = (failed, condition) {
                    let condition = self.b.widen(condition);
                    self.set(*failed, condition);
                }
            }
            Scalar::Assign(assignments) => {
                let values: Vec<Value> =
                    assignments.iter().map(|&(_, value)| self.get(value, I64)).collect();
                assignments
                    .iter()
                    .zip(values)
                    .for_each(|(&(slot, _), value)| self.set(slot, value));
                self.held.clear();
            }
            Scalar::Clamp { dst, index, len } => {
                let index = self.get(*index, I64);
                let index = self.b.clamp(index, *len);
                self.set(*dst, index);
            }
            Scalar::Load { dst, array, index } => {
                let address = self.word(array, *index);
                let value = self.b.load(I64, address, 0);
                self.set(*dst, value);
            }
            Scalar::Store { array, index, value } => {
                let (address, value) =
                    (self.word(&Words::Slots(*array), *index), self.get(*value, I64));
                self.b.store(value, address, 0);
            }
        }
    }

    fn words(&mut self, array: &Words) -> Value {
        match array {
            Words::Table(words) => self.b.table(words),
            Words::Slots(first) => self.b.offset(self.frame, self.layout.slot(*first)),
        }
    }

    fn word(&mut self, array: &Words, index: Uniform) -> Value {
        let (base, index) = (self.words(array), self.get(index, I64));
        self.b.element(base, index, WORD)
    }

    fn column(&mut self, place: Place) -> Value {
        match place {
            Place::Column(column) => self.b.offset(self.frame, self.layout.column(column)),
            Place::Element { first, index } => {
                let (base, index) =
                    (self.column(Place::Column(first)), self.get(Uniform::Slot(index), I64));
                self.b.element(base, index, self.layout.column_bytes())
            }
            Place::Home(_) => unreachable!("columns have been assigned"),
        }
    }

    fn call(&mut self, call: &Call) {
        let mut args: Vec<Value> =
            call.results.iter().chain(&call.args).map(|&place| self.column(place)).collect();
        let function = match &call.routine {
            Routine::Unary(function) => function.column_fn(self.width) as *const (),
            Routine::Binary(function) => function.column_fn(self.width) as *const (),
            Routine::Evaluate(op) => {
                let (results, operands) = args.split_at(2);
                let operands = (0..4).map(|position| operands[position.min(operands.len() - 1)]);
                let columns = self.pointers(operands.chain(results.iter().copied()));
                args = vec![self.b.keep(*op), columns];
                callbacks::evaluate_lanes as *const ()
            }
            Routine::LookUp { array, len } => {
                args.extend([self.words(array), self.b.int((*len).into())]);
                callbacks::look_up_fn(self.width, *len as usize) as *const ()
            }
            Routine::Gather { first, len } => {
                args.extend([self.column(Place::Column(*first)), self.b.int((*len).into())]);
                callbacks::gather as *const ()
            }
            Routine::Scatter { first, len } => {
                args.extend([self.column(Place::Column(*first)), self.b.int((*len).into())]);
                callbacks::scatter as *const ()
            }
        };
        args.push(self.b.int(self.layout.lanes as i64));
        self.b.call(function, &args, None);
    }

    /// The address of an array of six pointers.
    fn pointers(&mut self, pointers: impl Iterator<Item = Value>) -> Value {
        let data = StackSlotData::new(StackSlotKind::ExplicitSlot, 6 * WORD as u32, 3);
        let slot = *self.pointers.get_or_insert_with(|| self.b.clif.create_sized_stack_slot(data));
        let address = self.b.clif.ins().stack_addr(I64, slot, 0);
        pointers
            .enumerate()
            .for_each(|(position, pointer)| self.b.store(pointer, address, position * WORD));
        address
    }

    fn any_live(&mut self, mask: Place) -> Value {
        let args = [
            self.column(mask),
            self.column(Place::Column(FLAGS)),
            self.b.int(self.layout.lanes as i64),
        ];
        let any = self
            .b
            .call(callbacks::any_live as *const (), &args, Some(I64))
            .expect("the call returns a value");
        let all_flagged = self.get(Uniform::Slot(ALL_FLAGGED), I64);
        self.b.clif.ins().band_not(any, all_flagged)
    }

    fn repeat(
        &mut self,
        slot: Slot,
        start: i64,
        steps: &'p [Step],
        goes_on: impl FnOnce(&mut Self, Value) -> Value,
    ) -> Result<(), Error> {
        let [head, body, done] = [(); 3].map(|()| self.b.clif.create_block());
        let index = self.b.clif.append_block_param(head, I64);
        let start = self.b.int(start);
        self.b.clif.ins().jump(head, &[start.into()]);

        self.b.clif.switch_to_block(head);
        self.held.clear();
        let more = goes_on(self, index);
        self.b.clif.ins().brif(more, body, &[], done, &[]);

        self.b.clif.switch_to_block(body);
        self.set(slot, index);
        self.steps(steps)?;
        let next = self.b.clif.ins().iadd_imm_s(index, 1);
        self.b.clif.ins().jump(head, &[next.into()]);
        self.b.clif.switch_to_block(done);
        Ok(())
    }

    fn guard(&mut self, mask: Guard, steps: &'p [Step]) -> Result<(), Error> {
        let needed = match mask {
            Guard::Uniform(cond) => self.get(cond, I64),
            Guard::Varying(column) => self.any_live(column),
        };
        let [body, done] = [(); 2].map(|()| self.b.clif.create_block());
        self.b.clif.ins().brif(needed, body, &[], done, &[]);
        self.b.clif.switch_to_block(body);
        self.steps(steps)?;
        self.b.clif.ins().jump(done, &[]);
        self.b.clif.switch_to_block(done);
        Ok(())
    }
}
