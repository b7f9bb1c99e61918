//! Emits a kernel's control flow and uniform work with Cranelift.
//!
//! All state lives in the frame, so any run of steps can become a function of its own. Every lane
//! loop does.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Type, Value};
use cranelift_module::FuncId;
use gcl_mir::Program;
use rustc_hash::FxHashMap;

use super::frame::Layout;
use super::lanes::{self, Count};
use super::packing::{self, Packer};
use super::plan::{
    ALL_FLAGGED, COUNT, Call, Counter, Elements, LaneInst, Place, Plan, Region, Routine, Scalar,
    Slot, Step, Sum, Uniform, WORK, Words,
};
use super::{FEWEST_LANES, VectorOptions};
use crate::module::{FUNCTION_WEIGHT, Module};
use crate::scalar::{Builder, WORD, clif_type, four_operands};
use crate::{Error, callbacks};

/// A kernel to emit.
pub struct Kernel<'p> {
    pub program: &'p Program,
    pub plan: &'p Plan,
    pub layout: Layout,
    pub options: VectorOptions,
    /// Whether the caller may ask for fewer lanes than the layout has.
    pub count: Count,
}

#[derive(Clone, Copy)]
enum Job<'p> {
    Steps(&'p [Step]),
    Lanes(&'p [LaneInst]),
}

impl<'p> Kernel<'p> {
    /// Defines `entry`, which takes the frame, and gives the final layout of that frame.
    pub fn emit(&self, module: &mut Module, entry: FuncId) -> Result<Layout, Error> {
        let first = match &self.plan.steps[..] {
            [Step::Lanes(insts)] => Job::Lanes(insts),
            steps => Job::Steps(steps),
        };
        let mut jobs = vec![(entry, first, self.count)];
        let (mut spill_bytes, mut tables) = (0, lanes::Tables::default());
        let mut next = 0;
        while let Some(&(id, job, count)) = jobs.get(next) {
            next += 1;
            match job {
                Job::Lanes(insts) => {
                    let function =
                        lanes::lower(insts, self.layout, count, self.options, &mut tables);
                    spill_bytes = lanes::emit(module, id, &function, self.layout, self.options)?
                        .max(spill_bytes);
                }
                Job::Steps(steps) => module.define(id, |b, args| {
                    let (frame, jobs, held) = (args[0], &mut jobs, FxHashMap::default());
                    Function { b, frame, kernel: self, count, jobs, held }.steps(steps)
                })?,
            }
        }
        module.code.keep(tables);
        self.layout.grown(spill_bytes)
    }

    /// The name of the function for a job, after the declaration that it does most for.
    fn name(&self, job: Job<'_>) -> String {
        let Job::Lanes(insts) = job else { return "steps".to_owned() };
        let mut counts = Vec::<(&str, usize)>::new();
        for inst in insts {
            inst.walk(&mut |inst| {
                inst.defines(|reg| {
                    let name =
                        self.plan.origins[reg].and_then(|value| self.program.origins.of(value));
                    match counts.iter_mut().find(|(known, _)| Some(*known) == name) {
                        Some((_, count)) => *count += 1,
                        None => counts.extend(name.map(|name| (name, 1))),
                    }
                })
            });
        }
        let most = counts.into_iter().max_by_key(|(_, count)| *count);
        most.map_or_else(|| "lanes".to_owned(), |(name, _)| format!("lanes:{name}"))
    }
}

fn weight(steps: &[Step]) -> usize {
    steps.iter().map(|step| 1 + step.body().map_or(0, |body| weight(body))).sum()
}

struct Function<'f, 'b, 'p> {
    b: &'f mut Builder<'b>,
    frame: Value,
    kernel: &'f Kernel<'p>,
    count: Count,
    jobs: &'f mut Vec<(FuncId, Job<'p>, Count)>,
    /// Slots whose contents are in registers, within a run of uniform work.
    held: FxHashMap<(Slot, Type), Value>,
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
                Step::Repeat(counter, body) => self.repeat(*counter, body)?,
                Step::When(cond, body) => {
                    let cond = self.get(*cond, I64);
                    self.when(cond, |this| this.steps(body))?;
                }
                Step::Guard(region) => self.region(region, |this, _| this.steps(&region.body))?,
                Step::While { index, start, step, region, .. } => {
                    self.region(region, |this, packer| {
                        this.passes(*index, (*start, *step), &region.body, |this, _| {
                            this.b.ask(I64, packing::next_pass as _, &[this.frame, packer])
                        })
                    })?
                }
            }
            self.held.clear();
        }
        self.held.clear();
        Ok(())
    }

    fn outline(&mut self, job: Job<'p>) -> Result<(), Error> {
        let id = self.b.call_new(&[self.frame], || self.kernel.name(job))?;
        self.jobs.push((id, job, self.count));
        Ok(())
    }

    fn get(&mut self, uniform: Uniform, ty: Type) -> Value {
        match uniform {
            Uniform::Const(word) => self.b.constant(ty, word),
            Uniform::Slot(slot) => *self
                .held
                .entry((slot, ty))
                .or_insert_with(|| self.b.load(ty, self.frame, self.kernel.layout.slot(slot))),
        }
    }

    fn set(&mut self, slot: Slot, value: Value) {
        self.b.store(value, self.frame, self.kernel.layout.slot(slot));
        self.held.insert((slot, self.b.clif.func.dfg.value_type(value)), value);
    }

    fn sum(&mut self, sum: &Sum) -> Value {
        let start = self.b.int(sum.offset);
        sum.terms.iter().fold(start, |total, &(slot, factor)| {
            let term = self.get(Uniform::Slot(slot), I64);
            let term = if factor == 1 { term } else { self.b.clif.ins().imul_imm_s(term, factor) };
            self.b.clif.ins().iadd(total, term)
        })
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
            Scalar::Sum { dst, sum } => {
                let value = self.sum(sum);
                self.set(*dst, value);
            }
            Scalar::Assign(assignments) => {
                let values: Vec<Value> =
                    assignments.iter().map(|&(_, value)| self.get(value, I64)).collect();
                for (&(slot, _), value) in assignments.iter().zip(values) {
                    self.set(slot, value);
                }
                self.held.clear();
            }
            Scalar::Clamp { dst, index, len } => {
                let index = self.get(*index, I64);
                let index = self.b.clamp(index, *len);
                self.set(*dst, index);
            }
            Scalar::Load { dst, array, index } => {
                let address = self.word(array, index);
                let value = self.b.load(I64, address, 0);
                self.set(*dst, value);
            }
            Scalar::Store { array, index, value } => {
                let (address, value) =
                    (self.word(&Words::Slots(*array), index), self.get(*value, I64));
                self.b.store(value, address, 0);
            }
        }
    }

    fn words(&mut self, array: &Words) -> Value {
        match array {
            Words::Table(words) => self.b.table(words),
            Words::Slots(first) => self.b.offset(self.frame, self.kernel.layout.slot(*first)),
            Words::Outside(words) => self.b.offset(self.frame, (words * WORD as isize) as usize),
        }
    }

    fn word(&mut self, array: &Words, index: &Sum) -> Value {
        let (base, index) = (self.words(array), self.sum(index));
        self.b.element(base, index, WORD)
    }

    fn column(&mut self, place: &Place) -> Value {
        let Place::Column(column) = place else { unreachable!("a call takes plain columns") };
        self.b.offset(self.frame, self.kernel.layout.column(*column))
    }

    fn call(&mut self, call: &Call) {
        let Kernel { layout, options, .. } = *self.kernel;
        let mut args: Vec<Value> =
            call.results.iter().chain(&call.args).map(|place| self.column(place)).collect();
        let function = match &call.routine {
            Routine::Unary(function) => function.column_fn(options.width) as *const (),
            Routine::Binary(function) => function.column_fn(options.width) as *const (),
            Routine::Evaluate(op) => {
                let (results, operands) = args.split_at(2);
                let columns = self.b.on_stack(&[&four_operands(operands), results].concat());
                args = vec![self.b.keep(*op), columns];
                callbacks::evaluate_lanes as *const ()
            }
            Routine::Scatter { array, len } => {
                let (array, stride) = match array {
                    Elements::Columns(first) => (self.column(&Place::Column(*first)), layout.lanes),
                    Elements::Shared(words) => (self.words(words), 1),
                };
                args.extend([array, self.b.int((*len).into()), self.b.int(stride as i64)]);
                callbacks::scatter as *const ()
            }
        };
        args.push(match self.count {
            Count::All => self.b.int(layout.lanes as i64),
            Count::InSlot => self.get(Uniform::Slot(COUNT), I64),
        });
        self.b.call(function, &args, None);
    }

    fn repeat(&mut self, counter: Counter, body: &'p [Step]) -> Result<(), Error> {
        let goes_on = move |this: &mut Self, index: Value| {
            let end = this.get(counter.end, I64);
            this.b.clif.ins().icmp(IntCC::SignedLessThan, index, end)
        };
        let start = self.b.int(counter.start);
        let runs = goes_on(self, start);
        self.when(runs, |this| {
            this.passes(counter.index, (counter.start, Uniform::Const(1)), body, |this, index| {
                counter.polled.into_iter().for_each(|cycles| this.poll(cycles));
                goes_on(this, index)
            })
        })
    }

    /// Now and then flags all lanes and leaves the function, if the caller asks for that.
    fn poll(&mut self, cycles: i64) {
        let layout = self.kernel.layout;
        let (counter, unwatched) = (self.b.offset(self.frame, layout.slot(WORK)), self.b.int(0));
        let [exit, next] = [(); 2].map(|()| self.b.clif.create_block());
        self.b.poll(counter, cycles * (layout.lanes / FEWEST_LANES) as i64, unwatched, exit);
        self.b.clif.ins().jump(next, &[]);
        self.b.clif.switch_to_block(exit);
        let flag = self.b.int(1);
        self.b.store(flag, self.frame, layout.slot(ALL_FLAGGED));
        self.b.clif.ins().return_(&[]);
        self.b.clif.switch_to_block(next);
    }

    /// At least one pass. `goes_on` is given the index of the next.
    fn passes(
        &mut self,
        slot: Slot,
        (start, step): (i64, Uniform),
        steps: &'p [Step],
        goes_on: impl FnOnce(&mut Self, Value) -> Value,
    ) -> Result<(), Error> {
        let [body, done] = [(); 2].map(|()| self.b.clif.create_block());
        let (index, start) = (self.b.clif.append_block_param(body, I64), self.b.int(start));
        self.b.clif.ins().jump(body, &[start.into()]);

        self.b.clif.switch_to_block(body);
        self.set(slot, index);
        self.steps(steps)?;
        let step = self.get(step, I64);
        let next = self.b.clif.ins().iadd(index, step);
        let more = goes_on(self, next);
        self.b.clif.ins().brif(more, body, &[next.into()], done, &[]);
        self.b.clif.switch_to_block(done);
        Ok(())
    }

    fn when(
        &mut self,
        cond: Value,
        emit: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let [body, done] = [(); 2].map(|()| self.b.clif.create_block());
        self.b.clif.ins().brif(cond, body, &[], done, &[]);
        self.b.clif.switch_to_block(body);
        emit(self)?;
        self.b.clif.ins().jump(done, &[]);
        self.b.clif.switch_to_block(done);
        Ok(())
    }

    /// `emit` is given the address of the region's [`Packer`].
    fn region(
        &mut self,
        region: &Region,
        emit: impl FnOnce(&mut Self, Value) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let Kernel { layout, options, .. } = *self.kernel;
        let (packer, outer) = (self.b.keep(Packer::new(region, layout, options.width)), self.count);
        let is_needed = self.b.ask(I64, packing::enter as _, &[self.frame, packer]);
        if region.packing.is_some() && layout.lanes > FEWEST_LANES {
            self.count = Count::InSlot;
        }
        self.when(is_needed, |this| {
            emit(this, packer)?;
            this.b.call(packing::leave as _, &[this.frame, packer], None);
            Ok(())
        })?;
        self.count = outer;
        Ok(())
    }
}
