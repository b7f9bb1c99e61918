//! Translates MIR to Cranelift IR for one point, in functions of bounded size.
//!
//! Within a function values stay in registers. Those that another function needs pass through
//! the frame.

mod checks;
mod strips;

use std::rc::Rc;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, BlockArg, InstBuilder, types};
use cranelift_entity::SecondaryMap;
use cranelift_module::FuncId;
use gcl_mir::analysis::{Subscripts, cost};
use gcl_mir::{
    Array, DeclId, Def, Entity, If, Inst, Loop, Op, Output, Program, SiteId, Storage, Ty, Value,
    fixed_end, has_open_loop, size, walk,
};
use rustc_hash::{FxHashMap, FxHashSet};

use self::strips::Strips;
use super::frame::{ANY_FAILED, Frame, record};
use crate::callbacks::copy_words;
use crate::kernel::{Facts, VectorOptions};
use crate::module::{FUNCTION_WEIGHT, Module};
use crate::scalar::{Builder, WORD, clif_type};
use crate::{Error, finite};

/// How much the code says about a failure.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// As [`Form::Quick`], for a caller that watches the processor's flags. It may give up in vain.
    Hopeful,
    /// Only that there is one. The outputs are then unspecified.
    Quick,
    /// The first in each declaration.
    Exact,
}

/// Watching the processor's flags pays for a program of this many cycles in vector code.
const WORTH_WATCHING: f64 = 150.0;

impl Form {
    /// The form that runs first.
    pub fn first(program: &Program, options: VectorOptions) -> Form {
        let cycles = |body| cost::of_block(program, &Subscripts::default(), body);
        let cycles: f64 = program.decls.values().map(|decl| cycles(&decl.body)).sum();
        if cycles > WORTH_WATCHING && options.can_hope() { Form::Hopeful } else { Form::Quick }
    }

    pub fn is_watched(self) -> bool {
        self == Form::Hopeful
    }
}

#[derive(Clone, Copy)]
pub enum Check {
    Op(SiteId, Op),
    Require(SiteId),
}

pub struct Emitted {
    pub parts: Vec<(FuncId, DeclId)>,
    pub checks: Vec<Check>,
    pub frame: Frame,
}

#[derive(Clone, Copy)]
enum Item<'p> {
    Inst(DeclId, &'p Inst),
    Output(DeclId, Output),
}

/// What all functions of a program share.
struct Shared<'p> {
    program: &'p Program,
    form: Form,
    /// The floats that quick code tests.
    tested: FxHashSet<Value>,
    facts: &'p Facts<'p>,
    /// By their indexes, the loops that run as kernels.
    kernels: FxHashMap<Value, Rc<Strips>>,
    frame: Frame,
    checks: Vec<Check>,
    uses: SecondaryMap<Value, u32>,
    pending: Vec<(FuncId, Vec<Item<'p>>)>,
}

pub fn emit(
    module: &mut Module,
    program: &Program,
    form: Form,
    options: VectorOptions,
) -> Result<Emitted, Error> {
    // A declaration with an open loop starts a function, so that it learns of failed dependencies.
    let mut groups = vec![Vec::new()];
    let mut uses = SecondaryMap::new();
    for (id, decl) in &program.decls {
        if has_open_loop(program, &decl.body) {
            groups.push(Vec::new());
        }
        let body = decl.body.iter().map(|inst| Item::Inst(id, inst));
        for item in body.chain(decl.outputs.iter().map(|&output| Item::Output(id, output))) {
            item.uses(&mut |value| uses[value] += 1);
            groups.last_mut().expect("there is always a group").push(item);
        }
    }

    let (facts, mut frame) = (&Facts::of(program, options), Frame::new(program));
    let (mut tested, mut kernels) = Default::default();
    if form != Form::Exact {
        tested = finite::tested(program, &program.decls[DeclId::FIRST].body, |_| true);
        kernels = strips::define_kernels(module, facts, &mut frame, options)?;
    }
    let mut shared = Shared {
        program,
        form,
        tested,
        facts,
        kernels,
        frame,
        checks: Vec::new(),
        uses,
        pending: Vec::new(),
    };
    let mut parts = Vec::new();
    for items in groups.into_iter().flat_map(cut) {
        let id = module.code.declare(3, || "point".to_owned())?;
        let (Item::Inst(first, _) | Item::Output(first, _)) = items[0];
        parts.push((id, first));
        shared.pending.push((id, items));
        while let Some((id, items)) = shared.pending.pop() {
            module
                .define(id, |b, args| Function::new(b, &mut shared, args, &items).items(&items))?;
        }
    }
    Ok(Emitted { parts, checks: shared.checks, frame: shared.frame })
}

impl Item<'_> {
    fn uses(self, visit: &mut impl FnMut(Value)) {
        match self {
            Item::Inst(_, inst) => {
                walk(std::slice::from_ref(inst), &mut |inst| inst.uses(&mut *visit))
            }
            Item::Output(_, Output { source: Entity::Value(value), .. }) => visit(value),
            Item::Output(_, Output { source: Entity::Array(_), .. }) => {}
        }
    }
}

/// Splits items into runs that each fill a function. No run is empty.
fn cut(items: Vec<Item<'_>>) -> Vec<Vec<Item<'_>>> {
    let mut runs: Vec<Vec<Item<'_>>> = Vec::new();
    let mut room = 0;
    for item in items {
        let weight = match item {
            Item::Inst(_, inst) => size(std::slice::from_ref(inst)),
            Item::Output(..) => 1,
        };
        if weight > room {
            runs.push(Vec::new());
            room = FUNCTION_WEIGHT;
        }
        room = room.saturating_sub(weight);
        runs.last_mut().expect("the first item opens a run").push(item);
    }
    runs
}

struct Function<'f, 'b, 'p> {
    b: &'f mut Builder<'b>,
    shared: &'f mut Shared<'p>,
    frame: ir::Value,
    inputs: ir::Value,
    outputs: ir::Value,
    values: FxHashMap<Value, ir::Value>,
    local_uses: FxHashMap<Value, u32>,
    exit: Option<ir::Block>,
}

impl<'f, 'b, 'p> Function<'f, 'b, 'p> {
    fn new(
        b: &'f mut Builder<'b>,
        shared: &'f mut Shared<'p>,
        args: &[ir::Value],
        items: &[Item<'p>],
    ) -> Self {
        let mut local_uses = FxHashMap::default();
        items
            .iter()
            .for_each(|item| item.uses(&mut |value| *local_uses.entry(value).or_default() += 1));
        let (frame, inputs, outputs) = (args[0], args[1], args[2]);
        Function {
            b,
            shared,
            frame,
            inputs,
            outputs,
            values: FxHashMap::default(),
            local_uses,
            exit: None,
        }
    }

    fn items(&mut self, items: &[Item<'p>]) -> Result<(), Error> {
        items.iter().try_for_each(|&item| match item {
            Item::Inst(decl, inst) => self.inst(decl, inst),
            Item::Output(_, output) => {
                self.output(output);
                Ok(())
            }
        })?;
        self.finish();
        Ok(())
    }

    fn block(&mut self, decl: DeclId, block: &'p [Inst]) -> Result<(), Error> {
        if size(block) <= FUNCTION_WEIGHT {
            return block.iter().try_for_each(|inst| self.inst(decl, inst));
        }
        for items in cut(block.iter().map(|inst| Item::Inst(decl, inst)).collect()) {
            let mut needed = Vec::new();
            items.iter().for_each(|item| {
                item.uses(&mut |value| needed.extend(self.values.get_key_value(&value)))
            });
            needed.sort_unstable();
            needed.dedup();
            for (&value, &held) in needed {
                self.b.store(held, self.frame, self.shared.frame.value(value) * WORD);
            }
            let id =
                self.b.call_new(&[self.frame, self.inputs, self.outputs], || "point".to_owned())?;
            self.shared.pending.push((id, items));
            if self.shared.form != Form::Exact {
                let failed = self.b.load(types::I64, self.frame, ANY_FAILED * WORD);
                self.give_up_if(failed);
            }
        }
        Ok(())
    }

    fn get(&mut self, value: Value) -> ir::Value {
        let data = self.shared.program.values[value];
        let ty = clif_type(data.ty);
        match (data.def, self.values.get(&value)) {
            // A load is cheaper than moving any other float in from an integer register.
            (Def::Const(word), _) if data.ty != Ty::F64 || word == 0 => self.b.constant(ty, word),
            (Def::Input(slot), _) => self.b.load(ty, self.inputs, slot as usize * WORD),
            (Def::Computed, Some(&held)) => held,
            (Def::Const(_), _) | (Def::Computed, None) => {
                self.b.load(ty, self.frame, self.shared.frame.value(value) * WORD)
            }
        }
    }

    fn get_all(&mut self, values: impl IntoIterator<Item = Value>) -> Vec<ir::Value> {
        values.into_iter().map(|value| self.get(value)).collect()
    }

    fn set(&mut self, value: Value, held: ir::Value) {
        if self.shared.tested.contains(&value) {
            let failed = self.b.is_not_finite(held);
            self.give_up_if(failed);
        }
        self.hold(value, held);
    }

    fn hold(&mut self, value: Value, held: ir::Value) {
        self.values.insert(value, held);
        if self.shared.uses[value] > self.local_uses.get(&value).copied().unwrap_or(0) {
            self.b.store(held, self.frame, self.shared.frame.value(value) * WORD);
        }
    }

    fn inst(&mut self, decl: DeclId, inst: &'p Inst) -> Result<(), Error> {
        match inst {
            Inst::Op { dst, op, args, site } => {
                let held = self.get_all(args.iter().copied());
                // Any failure of a float operation but those on datetimes shows in its result.
                let deferred = self.shared.form != Form::Exact
                    && self.shared.program.ty(*dst) == Ty::F64
                    && !matches!(op, Op::Time(_));
                let (value, failed) = self.b.op(*op, &held, site.is_some() && !deferred);
                if let (Some(site), Some(failed)) = (site, failed) {
                    self.check(decl, failed, Check::Op(*site, *op), args);
                }
                self.set(*dst, value);
            }
            Inst::Require { cond, site, details } => {
                let cond = self.get(*cond);
                self.check(decl, cond, Check::Require(*site), details);
            }
            Inst::Load { dst, array, index } => {
                let (base, bytes) = self.element(*array, *index);
                let value = self.b.load(clif_type(self.shared.program.ty(*dst)), base, bytes);
                self.set(*dst, value);
            }
            Inst::Store { array, index, value } => {
                assert!(self.shared.program.is_scratch(*array), "only scratch arrays are written");
                let value = self.get(*value);
                let (base, bytes) = self.element(*array, *index);
                self.b.store(value, base, bytes);
            }
            Inst::If(it) => self.branch(decl, it)?,
            Inst::Loop(it) => self.repeat(decl, it)?,
        }
        Ok(())
    }

    fn array(&mut self, array: Array) -> (ir::Value, usize) {
        let data = &self.shared.program.arrays[array];
        match &data.storage {
            Storage::Table(words) => (self.b.table(words), 0),
            Storage::Input(first) => (self.inputs, *first as usize * WORD),
            Storage::Scratch => (self.frame, self.shared.frame.array(array, data.len) * WORD),
        }
    }

    fn element(&mut self, array: Array, index: Value) -> (ir::Value, usize) {
        let len = self.shared.program.arrays[array].len;
        let (base, bytes) = self.array(array);
        if let Some(index) = self.shared.program.word(index) {
            return (base, bytes + index.min(u64::from(len) - 1) as usize * WORD);
        }
        let inside = self.shared.facts.subscripts.is_below(self.shared.program, index, len);
        let index = self.get(index);
        let index = if inside { index } else { self.b.clamp(index, len) };
        (self.b.element(base, index, WORD), bytes)
    }

    fn output(&mut self, output: Output) {
        let target = output.slot as usize * WORD;
        match output.source {
            Entity::Value(value) => {
                let value = self.get(value);
                self.b.store(value, self.outputs, target);
            }
            Entity::Array(array) => {
                let (base, bytes) = self.array(array);
                let (from, to) = (self.b.offset(base, bytes), self.b.offset(self.outputs, target));
                let len = self.b.int(self.shared.program.arrays[array].len.into());
                self.b.call(copy_words as *const (), &[to, from, len], None);
            }
        }
    }

    /// A block with a parameter for each value.
    fn block_for(&mut self, values: &[Value]) -> ir::Block {
        let block = self.b.clif.create_block();
        for &value in values {
            self.b.clif.append_block_param(block, clif_type(self.shared.program.ty(value)));
        }
        block
    }

    fn enter(&mut self, block: ir::Block, values: &[Value]) {
        self.b.clif.switch_to_block(block);
        for (position, &value) in values.iter().enumerate() {
            self.set(value, self.b.clif.block_params(block)[position]);
        }
    }

    fn branch(&mut self, decl: DeclId, it: &'p If) -> Result<(), Error> {
        let cond = self.get(it.cond);
        let (then, otherwise, join) =
            (self.block_for(&[]), self.block_for(&[]), self.block_for(&it.results));
        self.b.clif.ins().brif(cond, then, &[], otherwise, &[]);
        for (block, branch) in [(then, &it.then), (otherwise, &it.otherwise)] {
            self.b.clif.switch_to_block(block);
            self.block(decl, &branch.body)?;
            let yields = self.get_all(branch.yields.iter().copied());
            self.b.clif.ins().jump(join, &arguments(&yields));
        }
        self.enter(join, &it.results);
        Ok(())
    }

    fn repeat(&mut self, decl: DeclId, it: &'p Loop) -> Result<(), Error> {
        let params: Vec<Value> =
            it.carried.iter().map(|carry| carry.param).chain([it.index]).collect();
        let results: Vec<Value> = it.carried.iter().map(|carry| carry.result).collect();
        let (mut inits, mut first) =
            (self.get_all(it.carried.iter().map(|carry| carry.init)), it.start);
        let end = fixed_end(self.shared.program, it);
        if let Some(strips) = self.shared.kernels.get(&it.index).cloned() {
            (inits, first) = self.strips(decl, it, &strips, inits)?;
            if end == Some(first) {
                results.into_iter().zip(inits).for_each(|(result, held)| self.set(result, held));
                return Ok(());
            }
        }

        let (body, done, start) =
            (self.block_for(&params), self.block_for(&results), self.b.int(first));
        if end.is_some_and(|end| first < end) {
            self.b.clif.ins().jump(body, &arguments(&[inits, vec![start]].concat()));
        } else {
            self.next_pass(decl, it, (inits, start), None, [body, done]);
        }

        self.enter(body, &params);
        self.block(decl, &it.body)?;
        if let Some(cycles) = self.shared.facts.polled_cycles(it) {
            self.poll(cycles);
        }
        let index = self.b.clif.ins().iadd_imm_s(self.values[&it.index], 1);
        let nexts = self.get_all(it.carried.iter().map(|carry| carry.next));
        self.next_pass(decl, it, (nexts, index), it.exit, [body, done]);

        self.enter(done, &results);
        Ok(())
    }

    /// Goes to the body with these carried values and index, or ends the loop with them.
    fn next_pass(
        &mut self,
        decl: DeclId,
        it: &Loop,
        (carried, index): (Vec<ir::Value>, ir::Value),
        exit: Option<Value>,
        [body, done]: [ir::Block; 2],
    ) {
        let end = self.get(it.end);
        let mut more = self.b.clif.ins().icmp(IntCC::SignedLessThan, index, end);
        if self.shared.facts.most_passes(it).is_none() {
            let mut stop = self.b.load(types::I64, self.frame, record(decl) * WORD);
            if let Some(exit) = exit {
                let exit = self.get(exit);
                stop = self.b.clif.ins().bor(stop, exit);
            }
            let go_on = self.b.clif.ins().icmp_imm_s(IntCC::Equal, stop, 0);
            more = self.b.clif.ins().band(more, go_on);
        }
        let results = arguments(&carried);
        let params: Vec<BlockArg> = results.iter().copied().chain([index.into()]).collect();
        self.b.clif.ins().brif(more, body, &params, done, &results);
    }
}

fn arguments(values: &[ir::Value]) -> Vec<BlockArg> {
    values.iter().map(|&value| value.into()).collect()
}
