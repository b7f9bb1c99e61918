//! Emits MIR's operations on single values.
//!
//! Every sequence is total: on operands that fail, it gives some word and reports the failure, so
//! callers may run it speculatively. Ints and booleans are both `i64`.

use std::sync::Arc;

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::immediates::Ieee64;
use cranelift_codegen::ir::{
    AbiParam, Block, InstBuilder, InstructionData, MemFlagsData, SigRef, Signature, StackSlot,
    StackSlotData, StackSlotKind, Type, Value, types,
};
use cranelift_frontend::FunctionBuilder;
use cranelift_module::{FuncId, Module as _};
use gcl_mir::{Cmp, Op, Ty};
use gcl_runtime::math::{Binary, Unary};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::Error;
use crate::callbacks::{POLLED_CYCLES, evaluate, poll};
use crate::module::Code;

pub const WORD: usize = 8;

/// A function being built.
pub struct Builder<'a> {
    pub clif: FunctionBuilder<'a>,
    code: &'a mut Code,
    signatures: FxHashMap<(SmallVec<[Type; 6]>, Option<Type>), SigRef>,
    /// By their numbers of words.
    stack_slots: FxHashMap<usize, StackSlot>,
}

pub fn clif_type(ty: Ty) -> Type {
    match ty {
        Ty::F64 => types::F64,
        Ty::I64 | Ty::Bool => types::I64,
    }
}

pub fn float_condition(cmp: Cmp) -> FloatCC {
    match cmp {
        Cmp::Eq => FloatCC::Equal,
        Cmp::Ne => FloatCC::NotEqual,
        Cmp::Lt => FloatCC::LessThan,
        Cmp::Le => FloatCC::LessThanOrEqual,
        Cmp::Gt => FloatCC::GreaterThan,
        Cmp::Ge => FloatCC::GreaterThanOrEqual,
    }
}

pub fn int_condition(cmp: Cmp) -> IntCC {
    match cmp {
        Cmp::Eq => IntCC::Equal,
        Cmp::Ne => IntCC::NotEqual,
        Cmp::Lt => IntCC::SignedLessThan,
        Cmp::Le => IntCC::SignedLessThanOrEqual,
        Cmp::Gt => IntCC::SignedGreaterThan,
        Cmp::Ge => IntCC::SignedGreaterThanOrEqual,
    }
}

/// As many as [`Op::eval`] takes, by repeating the last.
pub fn four_operands(args: &[Value]) -> [Value; 4] {
    std::array::from_fn(|at| args[at.min(args.len() - 1)])
}

impl<'a> Builder<'a> {
    pub fn new(clif: FunctionBuilder<'a>, code: &'a mut Code) -> Self {
        Builder { clif, code, signatures: FxHashMap::default(), stack_slots: FxHashMap::default() }
    }

    pub fn int(&mut self, n: i64) -> Value {
        self.clif.ins().iconst(types::I64, n)
    }

    pub fn constant(&mut self, ty: Type, word: u64) -> Value {
        if ty == types::F64 {
            self.clif.ins().f64const(Ieee64::with_bits(word))
        } else {
            self.int(word as i64)
        }
    }

    /// The address of data that lives as long as the code.
    pub fn keep<T: Send + Sync + 'static>(&mut self, data: T) -> Value {
        let address = std::ptr::from_ref(self.code.keep(data)).expose_provenance();
        self.int(address as i64)
    }

    pub fn table(&mut self, words: &Arc<[u64]>) -> Value {
        let address = self.code.keep(words.clone()).as_ptr().expose_provenance();
        self.int(address as i64)
    }

    /// `base + bytes` as a base and a displacement.
    fn displace(&mut self, base: Value, bytes: usize) -> (Value, i32) {
        match i32::try_from(bytes) {
            Ok(bytes) => (base, bytes),
            Err(_) => (self.offset(base, bytes), 0),
        }
    }

    pub fn offset(&mut self, base: Value, bytes: usize) -> Value {
        self.clif.ins().iadd_imm_s(base, bytes as i64)
    }

    pub fn load(&mut self, ty: Type, base: Value, bytes: usize) -> Value {
        let (base, bytes) = self.displace(base, bytes);
        self.clif.ins().load(ty, MemFlagsData::trusted(), base, bytes)
    }

    pub fn store(&mut self, value: Value, base: Value, bytes: usize) {
        let (base, bytes) = self.displace(base, bytes);
        self.clif.ins().store(MemFlagsData::trusted(), value, base, bytes);
    }

    /// The address of a copy of `words`, which lasts until the next copy of as many.
    pub fn on_stack(&mut self, words: &[Value]) -> Value {
        let data = StackSlotData::new(StackSlotKind::ExplicitSlot, (words.len() * WORD) as u32, 3);
        let known = self.stack_slots.entry(words.len());
        let slot = *known.or_insert_with(|| self.clif.create_sized_stack_slot(data));
        let address = self.clif.ins().stack_addr(types::I64, slot, 0);
        words.iter().enumerate().for_each(|(at, &word)| self.store(word, address, at * WORD));
        address
    }

    /// Forces a subscript into `0..len`. Code that runs on after a failure may hold any number.
    pub fn clamp(&mut self, index: Value, len: u32) -> Value {
        let last = self.int(i64::from(len) - 1);
        self.clif.ins().umin(index, last)
    }

    /// `base + index * stride`, where the stride is a power of two.
    pub fn element(&mut self, base: Value, index: Value, stride: usize) -> Value {
        let bytes = self.clif.ins().ishl_imm_u(index, i64::from(stride.trailing_zeros()));
        self.clif.ins().iadd(base, bytes)
    }

    /// Calls an `extern "C"` function whose parameters have the types of `args`.
    pub fn call(
        &mut self,
        function: *const (),
        args: &[Value],
        returns: Option<Type>,
    ) -> Option<Value> {
        let params: SmallVec<[Type; 6]> =
            args.iter().map(|&arg| self.clif.func.dfg.value_type(arg)).collect();
        let (clif, convention) = (&mut self.clif, self.code.host_convention());
        let signature =
            *self.signatures.entry((params, returns)).or_insert_with_key(|(params, returns)| {
                let mut signature = Signature::new(convention);
                signature.params.extend(params.iter().copied().map(AbiParam::new));
                signature.returns.extend(returns.map(AbiParam::new));
                clif.import_signature(signature)
            });
        let address = self.int(function.expose_provenance() as i64);
        let call = self.clif.ins().call_indirect(signature, address, args);
        self.clif.inst_results(call).first().copied()
    }

    /// Calls such a function for its result, which has the type `ty`.
    pub fn ask(&mut self, ty: Type, function: *const (), args: &[Value]) -> Value {
        self.call(function, args, Some(ty)).expect("the call returns a value")
    }

    /// Declares another function of this module and calls it.
    pub fn call_new(
        &mut self,
        args: &[Value],
        name: impl FnOnce() -> String,
    ) -> Result<FuncId, Error> {
        let id = self.code.declare(args.len(), name)?;
        self.call_known(id, args);
        Ok(id)
    }

    /// Adds `cycles` to the word at `counter`, and goes to `exit` if a poll is due and says to stop.
    pub fn poll(&mut self, counter: Value, cycles: i64, is_watched: Value, exit: Block) {
        let work = self.load(types::I64, counter, 0);
        let work = self.clif.ins().iadd_imm_s(work, cycles);
        self.store(work, counter, 0);
        let [due, next] = [(); 2].map(|()| self.clif.create_block());
        let is_due = self.clif.ins().icmp_imm_s(IntCC::SignedGreaterThan, work, POLLED_CYCLES);
        self.clif.ins().brif(is_due, due, &[], next, &[]);
        self.clif.set_cold_block(due);
        self.clif.switch_to_block(due);
        let stops = self.ask(types::I64, poll as _, &[counter, is_watched]);
        self.clif.ins().brif(stops, exit, &[], next, &[]);
        self.clif.switch_to_block(next);
    }

    pub fn call_known(&mut self, id: FuncId, args: &[Value]) {
        let callee = self.code.jit_mut().declare_func_in_func(id, self.clif.func);
        // Functions may land on pages that are far apart.
        self.clif.func.dfg.ext_funcs[callee].colocated = false;
        self.clif.ins().call(callee, args);
    }

    /// The result of an operation and, if it is `checked`, a condition that holds when it failed.
    pub fn op(&mut self, op: Op, args: &[Value], checked: bool) -> (Value, Option<Value>) {
        let [a, b, ..] = four_operands(args);
        let ins = self.clif.ins();
        let value = match op {
            Op::FAdd => ins.fadd(a, b),
            Op::FSub => ins.fsub(a, b),
            Op::FMul => ins.fmul(a, b),
            Op::FNeg => ins.fneg(a),
            Op::FAbs => ins.fabs(a),
            Op::Fma => ins.fma(a, b, args[2]),
            Op::Binary(Binary::Div) => ins.fdiv(a, b),
            Op::Unary(Unary::Sqrt) => ins.sqrt(a),
            Op::Unary(function) => self.ask(types::F64, function.scalar_fn() as _, args),
            Op::Binary(function) => self.ask(types::F64, function.scalar_fn() as _, args),
            Op::FMin | Op::FMax => {
                let (low, high) = if op == Op::FMin { (b, a) } else { (a, b) };
                let less = ins.fcmp(FloatCC::LessThan, low, high);
                self.clif.ins().select(less, b, a)
            }
            Op::FSign => {
                let one = ins.f64const(1.0);
                self.clif.ins().fcopysign(one, a)
            }
            Op::FCmp(cmp) => {
                let holds = ins.fcmp(float_condition(cmp), a, b);
                self.widen(holds)
            }
            Op::ICmp(cmp) => {
                let holds = ins.icmp(int_condition(cmp), a, b);
                self.widen(holds)
            }
            Op::IAdd if !checked => ins.iadd(a, b),
            Op::ISub if !checked => ins.isub(a, b),
            Op::IMul if !checked => ins.imul(a, b),
            Op::INeg if !checked => ins.ineg(a),
            Op::IAdd => return flagged(ins.sadd_overflow(a, b)),
            Op::ISub => return flagged(ins.ssub_overflow(a, b)),
            Op::IMul => return flagged(ins.smul_overflow(a, b)),
            Op::INeg => {
                let zero = ins.iconst(types::I64, 0);
                return flagged(self.clif.ins().ssub_overflow(zero, a));
            }
            Op::IDiv | Op::IRem => match self.known(b) {
                Some(divisor @ 2..) => {
                    let value = self.divide_by(op, a, divisor);
                    return (value, checked.then(|| self.clif.ins().iconst(types::I8, 0)));
                }
                _ => return keep_if(checked, self.divide(op, a, b)),
            },
            Op::ToInt => return keep_if(checked, self.truncate(a)),
            Op::IPow | Op::Time(_) => return keep_if(checked, self.interpret(op, args)),
            Op::IMin => ins.smin(a, b),
            Op::IMax => ins.smax(a, b),
            Op::ToFloat => ins.fcvt_from_sint(types::F64, a),
            Op::And => ins.band(a, b),
            Op::Or => ins.bor(a, b),
            Op::Xor => ins.bxor(a, b),
            Op::Not => ins.bxor_imm_u(a, 1),
            Op::Select => ins.select(a, b, args[2]),
            Op::Opaque => a,
        };
        let is_float = self.clif.func.dfg.value_type(value) == types::F64;
        let failed = (checked && is_float).then(|| self.is_not_finite(value));
        (value, failed)
    }

    pub fn is_not_finite(&mut self, x: Value) -> Value {
        let zero_or_nan = self.clif.ins().fsub(x, x);
        self.clif.ins().fcmp(FloatCC::Unordered, zero_or_nan, zero_or_nan)
    }

    /// A condition as a MIR boolean.
    pub fn widen(&mut self, condition: Value) -> Value {
        self.clif.ins().uextend(types::I64, condition)
    }

    /// The number that an integer constant holds.
    fn known(&self, value: Value) -> Option<i64> {
        let dfg = &self.clif.func.dfg;
        match dfg.insts[dfg.value_def(value).inst()?] {
            InstructionData::UnaryImm { imm, .. } => Some(imm.bits()),
            _ => None,
        }
    }

    /// Multiplies by the reciprocal of a divisor of at least 2, rounded up to 64 bits. That is
    /// exact for every dividend (the method of Granlund and Montgomery).
    fn divide_by(&mut self, op: Op, a: Value, divisor: i64) -> Value {
        let shift = (divisor - 1).ilog2();
        // The reciprocal's top bit is set, so the signed product lacks one `a`.
        let reciprocal = self.int(((1u128 << (64 + shift)) / divisor as u128 + 1) as i64);
        let high = self.clif.ins().smulhi(a, reciprocal);
        let high = self.clif.ins().iadd(high, a);
        let floor = self.clif.ins().sshr_imm_u(high, i64::from(shift));
        let negative = self.clif.ins().ushr_imm_u(a, 63);
        let quotient = self.clif.ins().iadd(floor, negative);
        if op == Op::IDiv {
            return quotient;
        }
        let multiple = self.clif.ins().imul_imm_s(quotient, divisor);
        self.clif.ins().isub(a, multiple)
    }

    /// Cranelift traps on a zero divisor and on `MIN / -1`, so those divide by one instead.
    fn divide(&mut self, op: Op, a: Value, b: Value) -> (Value, Value) {
        let by_zero = self.clif.ins().icmp_imm_s(IntCC::Equal, b, 0);
        let by_minus_one = self.clif.ins().icmp_imm_s(IntCC::Equal, b, -1);
        let of_min = self.clif.ins().icmp_imm_s(IntCC::Equal, a, i64::MIN);
        let overflows = self.clif.ins().band(by_minus_one, of_min);
        let failed = self.clif.ins().bor(by_zero, overflows);
        let one = self.int(1);
        let divisor = self.clif.ins().select(failed, one, b);
        let ins = self.clif.ins();
        (if op == Op::IDiv { ins.sdiv(a, divisor) } else { ins.srem(a, divisor) }, failed)
    }

    fn truncate(&mut self, x: Value) -> (Value, Value) {
        let (low, high) = (
            self.clif.ins().f64const(i64::MIN as f64),
            self.clif.ins().f64const(-(i64::MIN as f64)),
        );
        let below = self.clif.ins().fcmp(FloatCC::UnorderedOrLessThan, x, low);
        let above = self.clif.ins().fcmp(FloatCC::GreaterThanOrEqual, x, high);
        (self.clif.ins().fcvt_to_sint_sat(types::I64, x), self.clif.ins().bor(below, above))
    }

    /// Leaves a rare operation to its definition.
    fn interpret(&mut self, op: Op, args: &[Value]) -> (Value, Value) {
        let words = self.on_stack(&four_operands(args));
        let op_address = self.keep(op);
        let status = self.ask(types::I64, evaluate as _, &[op_address, words]);
        let failed = self.clif.ins().icmp_imm_s(IntCC::NotEqual, status, 0);
        let ty = op.signature().map_or(types::I64, |(_, result)| clif_type(result));
        (self.load(ty, words, 0), failed)
    }
}

fn flagged((value, failed): (Value, Value)) -> (Value, Option<Value>) {
    (value, Some(failed))
}

fn keep_if(checked: bool, (value, failed): (Value, Value)) -> (Value, Option<Value>) {
    (value, checked.then_some(failed))
}
