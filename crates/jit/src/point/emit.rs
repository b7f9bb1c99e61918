//! Translates MIR to Cranelift IR for one point, in functions of bounded size.
//!
//! Within a function values stay in registers. Those that another function needs pass through
//! the frame.

mod checks;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, BlockArg, InstBuilder, types};
use cranelift_entity::{EntitySet, SecondaryMap};
use cranelift_module::FuncId;
use gcl_mir::{
    Array, DeclId, Def, If, Inst, Loop, Op, Output, Program, SiteId, Source, Storage, Ty, Value,
    fixed_end, has_open_loop, walk,
};
use rustc_hash::FxHashMap;

use super::frame::{ANY_FAILED, Frame, record};
use super::spans::Spans;
use crate::callbacks::copy_words;
use crate::module::{FUNCTION_WEIGHT, Module};
use crate::scalar::{Builder, WORD, clif_type};
use crate::{Error, finite};

/// How much the code says about a failure.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// Only that there is one. The outputs are then unspecified.
    Quick,
    /// The first in each declaration.
    Exact,
}

#[derive(Clone, Copy)]
pub enum Check {
    Op(SiteId, Op),
    Require(SiteId),
}

pub struct Emitted {
    pub parts: Vec<(FuncId, DeclId)>,
    pub checks: Vec<Check>,
    pub frame_words: usize,
    pub constants: Vec<(usize, u64)>,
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
    tested: EntitySet<Value>,
    spans: Spans,
    frame: Frame,
    checks: Vec<Check>,
    uses: SecondaryMap<Value, u32>,
    pending: Vec<(FuncId, Vec<Item<'p>>)>,
}

pub fn emit(module: &mut Module, program: &Program, form: Form) -> Result<Emitted, Error> {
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

    let mut shared = Shared {
        program,
        form,
        tested: match form {
            Form::Quick => finite::tested(program, |_| true),
            Form::Exact => EntitySet::new(),
        },
        spans: Spans::default(),
        frame: Frame::new(program),
        checks: Vec::new(),
        uses,
        pending: Vec::new(),
    };
    let mut parts = Vec::new();
    for items in groups.into_iter().flat_map(cut) {
        let id = module.declare(3)?;
        let (Item::Inst(first, _) | Item::Output(first, _)) = items[0];
        parts.push((id, first));
        shared.pending.push((id, items));
        while let Some((id, items)) = shared.pending.pop() {
            module
                .define(id, |b, args| Function::new(b, &mut shared, args, &items).items(&items))?;
        }
    }
    let constants = shared.frame.constants(program);
    Ok(Emitted { parts, constants, checks: shared.checks, frame_words: shared.frame.words })
}

impl Item<'_> {
    fn uses(self, visit: &mut impl FnMut(Value)) {
        match self {
            Item::Inst(_, inst) => {
                walk(std::slice::from_ref(inst), &mut |inst| inst.uses(&mut *visit))
            }
            Item::Output(_, Output { source: Source::Value(value), .. }) => visit(value),
            Item::Output(_, Output { source: Source::Array(_), .. }) => {}
        }
    }
}

fn weight(block: &[Inst]) -> usize {
    let mut count = 0;
    walk(block, &mut |_| count += 1);
    count
}

/// Splits items into runs that each fill a function. No run is empty.
fn cut(items: Vec<Item<'_>>) -> Vec<Vec<Item<'_>>> {
    let mut runs: Vec<Vec<Item<'_>>> = Vec::new();
    let mut room = 0;
    for item in items {
        let size = match item {
            Item::Inst(_, inst) => weight(std::slice::from_ref(inst)),
            Item::Output(..) => 1,
        };
        if size > room {
            runs.push(Vec::new());
            room = FUNCTION_WEIGHT;
        }
        room = room.saturating_sub(size);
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
        if weight(block) <= FUNCTION_WEIGHT {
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
            let id = self.b.call_new(&[self.frame, self.inputs, self.outputs])?;
            self.shared.pending.push((id, items));
            if self.shared.form == Form::Quick {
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
        if self.shared.tested.contains(value) {
            let failed = self.b.is_not_finite(held);
            self.give_up_if(failed);
        }
        self.values.insert(value, held);
        if self.shared.uses[value] > self.local_uses.get(&value).copied().unwrap_or(0) {
            self.b.store(held, self.frame, self.shared.frame.value(value) * WORD);
        }
    }

    fn inst(&mut self, decl: DeclId, inst: &'p Inst) -> Result<(), Error> {
        match inst {
            Inst::Op { dst, op, args, site } => {
                let held = self.get_all(args.iter().copied());
                self.shared.spans.note_op(self.shared.program, *dst, *op, args);
                // Any failure of a float operation but those on datetimes shows in its result.
                let deferred = self.shared.form == Form::Quick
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
                let storage = &self.shared.program.arrays[*array].storage;
                assert!(matches!(storage, Storage::Scratch), "only scratch arrays are written");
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
        let inside = self.shared.spans.is_below(index, len);
        let index = self.get(index);
        let index = if inside { index } else { self.b.clamp(index, len) };
        (self.b.element(base, index, WORD), bytes)
    }

    fn output(&mut self, output: Output) {
        let target = output.slot as usize * WORD;
        match output.source {
            Source::Value(value) => {
                let value = self.get(value);
                self.b.store(value, self.outputs, target);
            }
            Source::Array(array) => {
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
        let (body, done) = (self.block_for(&params), self.block_for(&results));

        let start = self.b.int(it.start);
        let inits = self.get_all(it.carried.iter().map(|carry| carry.init));
        if fixed_end(self.shared.program, it).is_some_and(|end| it.start < end) {
            self.b.clif.ins().jump(body, &arguments(&[inits, vec![start]].concat()));
        } else {
            self.next_pass(decl, it, (inits, start), None, [body, done]);
        }
        self.shared.spans.note_loop(self.shared.program, it);

        self.enter(body, &params);
        self.block(decl, &it.body)?;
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
        if fixed_end(self.shared.program, it).is_none() {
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
