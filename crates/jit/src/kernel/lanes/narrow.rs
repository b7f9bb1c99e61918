//! Emits a lane loop's function with Cranelift, in vectors of two lanes.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64X2, I8X16, I32, I32X4, I64, I64X2};
use cranelift_codegen::ir::{
    BlockArg, ConstantData, Endianness, InstBuilder, MemFlagsData, Type, Value,
};
use cranelift_entity::SecondaryMap;

use super::code::{Address, Base, Class, Control, Def, Function, Inst, Op, Region, Val, WordOp};
use crate::kernel::plan::LaneOp;
use crate::scalar::{Builder, WORD, float_condition, int_condition};

struct Narrow<'f, 'b> {
    b: &'f mut Builder<'b>,
    function: &'f Function,
    frame: Value,
    cursor: Value,
    values: SecondaryMap<Val, Option<Value>>,
}

pub fn emit(b: &mut Builder<'_>, frame: Value, function: &Function) {
    let mut narrow = Narrow { b, function, frame, cursor: frame, values: SecondaryMap::new() };
    narrow.read_slots(&function.body);
    narrow.block(&function.body);
}

/// Vectors of a shared array need not be aligned.
fn unaligned() -> MemFlagsData {
    MemFlagsData::new().with_notrap()
}

impl Narrow<'_, '_> {
    /// Reads the slots ahead of all loops. A constant is read where it is used, as an operand.
    fn read_slots(&mut self, block: &[Inst]) {
        for inst in block {
            let mut used = Vec::new();
            inst.uses(|value| used.push(value));
            if let Inst::Region(region) = inst {
                used.extend(region.carried.iter().flat_map(|carry| [carry.init, carry.next]));
                self.read_slots(&region.body);
            }
            for value in used {
                if let ((class, Def::Slot(bytes)), None) =
                    (self.function.values[value], self.values[value])
                {
                    let word = self.b.load(I64, self.frame, bytes);
                    let held = if class == Class::Word {
                        word
                    } else {
                        self.b.clif.ins().splat(I64X2, word)
                    };
                    self.values[value] = Some(held);
                }
            }
        }
    }

    fn get(&mut self, value: Val, ty: Type) -> Value {
        let held = match self.function.values[value] {
            (Class::Word, Def::Const(word)) => self.b.int(word as i64),
            (_, Def::Const(word)) => {
                let bytes = ConstantData::from([word.to_le_bytes(); 2].as_flattened());
                let constant = self.b.clif.func.dfg.constants.insert(bytes);
                self.b.clif.ins().vconst(ty, constant)
            }
            _ => self.values[value].expect("a value is defined before it is used"),
        };
        self.cast(held, ty)
    }

    /// The type in which a value passes between blocks.
    fn plain_type(&self, value: Val) -> Type {
        if self.function.values[value].0 == Class::Word { I64 } else { F64X2 }
    }

    fn cast(&mut self, value: Value, ty: Type) -> Value {
        if self.b.clif.func.dfg.value_type(value) == ty {
            return value;
        }
        let flags = MemFlagsData::new().with_endianness(Endianness::Little);
        self.b.clif.ins().bitcast(ty, flags, value)
    }

    fn base(&mut self, base: Base) -> Value {
        match base {
            Base::None => self.b.int(0),
            Base::Frame => self.frame,
            Base::Cursor => self.cursor,
        }
    }

    /// The address without its constant bytes, and what may be assumed of it.
    fn address(&mut self, address: Address) -> Value {
        match (address.base, address.offset.map(|offset| self.get(offset, I64))) {
            (Base::None, Some(offset)) => offset,
            (base, None) => self.base(base),
            (base, Some(offset)) => {
                let base = self.base(base);
                self.b.clif.ins().iadd(base, offset)
            }
        }
    }

    fn block(&mut self, block: &[Inst]) {
        for inst in block {
            match *inst {
                Inst::Op { dst, op, ref args } => self.values[dst] = Some(self.op(op, args)),
                Inst::Load { dst, from } => {
                    let (ty, base) = (self.plain_type(dst), self.address(from));
                    self.values[dst] =
                        Some(self.b.clif.ins().load(ty, unaligned(), base, from.bytes));
                }
                Inst::Broadcast { dst, from } => {
                    let base = self.address(from);
                    let word = self.b.clif.ins().load(I64, unaligned(), base, from.bytes);
                    self.values[dst] = Some(self.b.clif.ins().splat(I64X2, word));
                }
                Inst::Store { to, value, .. } => {
                    let (base, value) = (self.address(to), self.get(value, F64X2));
                    self.b.clif.ins().store(unaligned(), value, base, to.bytes);
                }
                Inst::Rows { ref dsts, base, index, lane_bytes } => {
                    self.rows(dsts, base, index, lane_bytes)
                }
                Inst::Region(ref region) => self.region(region),
            }
        }
    }

    fn rows(&mut self, dsts: &[Val], base: Val, index: Val, lane_bytes: i32) {
        let (base, index) = (self.get(base, I64), self.get(index, I32X4));
        let starts = [0, 2].map(|half| {
            let index = self.b.clif.ins().extractlane(index, half);
            debug_assert_eq!(self.b.clif.func.dfg.value_type(index), I32);
            let index = self.b.clif.ins().uextend(I64, index);
            self.b.element(base, index, WORD)
        });
        for (pair, bytes) in dsts.chunks(2).zip((0..).step_by(2 * WORD)) {
            let [first, second] = [(starts[0], bytes), (starts[1], bytes + lane_bytes)]
                .map(|(start, bytes)| self.b.clif.ins().load(I8X16, unaligned(), start, bytes));
            for (&dst, from) in pair.iter().zip([0u8, 8]) {
                let picks: Vec<u8> = (from..from + 8).chain(from + 16..from + 24).collect();
                let picks = self.b.clif.func.dfg.immediates.push(ConstantData::from(picks));
                self.values[dst] = Some(self.b.clif.ins().shuffle(first, second, picks));
            }
        }
    }

    fn region(&mut self, region: &Region) {
        let [body, done] = [(); 2].map(|()| self.b.clif.create_block());
        // Each loop carries one word of its own: the cursor, or the passes that are left.
        let (own, runs) = match region.control {
            Control::Lanes { last, may_skip, .. } => {
                let last = self.get(last, I64);
                let runs = may_skip.then(|| {
                    self.b.clif.ins().icmp(IntCC::SignedLessThanOrEqual, self.cursor, last)
                });
                (Some(self.cursor), runs)
            }
            Control::Repeat { count } => {
                let count = self.get(count, I64);
                (
                    Some(count),
                    Some(self.b.clif.ins().icmp_imm_s(IntCC::SignedGreaterThan, count, 0)),
                )
            }
            Control::If { cmp, args } => {
                let [a, b] = args.map(|arg| self.get(arg, I64));
                (None, Some(self.b.clif.ins().icmp(int_condition(cmp), a, b)))
            }
            Control::Any(mask) => {
                let mask = self.get(mask, I64X2);
                (None, Some(self.b.clif.ins().vany_true(mask)))
            }
        };
        let inits = self.arguments(region.carried.iter().map(|carry| carry.init), own);
        let types = region.carried.iter().map(|carry| self.plain_type(carry.param));
        let types: Vec<_> = types.chain(own.map(|_| I64)).collect();
        for block in [body, done] {
            types.iter().for_each(|&ty| _ = self.b.clif.append_block_param(block, ty));
        }
        match runs {
            Some(runs) => self.b.clif.ins().brif(runs, body, &inits, done, &inits),
            None => self.b.clif.ins().jump(body, &inits),
        };

        let own = self.enter(body, region.carried.iter().map(|carry| carry.param), region.control);
        self.block(&region.body);
        let next = own.map(|own| match region.control {
            Control::Lanes { last, bytes, .. } => {
                let (next, last) = (self.b.offset(own, bytes as usize), self.get(last, I64));
                (next, self.b.clif.ins().icmp(IntCC::SignedLessThanOrEqual, next, last))
            }
            Control::Repeat { .. } | Control::If { .. } | Control::Any(_) => {
                let next = self.b.clif.ins().iadd_imm_s(own, -1);
                (next, next)
            }
        });
        let nexts =
            self.arguments(region.carried.iter().map(|carry| carry.next), next.map(|pair| pair.0));
        match next {
            Some((_, goes_on)) => self.b.clif.ins().brif(goes_on, body, &nexts, done, &nexts),
            None => self.b.clif.ins().jump(done, &nexts),
        };
        self.enter(done, region.carried.iter().map(|carry| carry.result), region.control);
    }

    fn arguments(
        &mut self,
        values: impl Iterator<Item = Val>,
        own: Option<Value>,
    ) -> Vec<BlockArg> {
        let values = values.map(|value| self.get(value, self.plain_type(value)));
        values.chain(own).map(BlockArg::from).collect()
    }

    /// Names a block's parameters, and gives the loop's own word.
    fn enter(
        &mut self,
        block: cranelift_codegen::ir::Block,
        names: impl Iterator<Item = Val>,
        control: Control,
    ) -> Option<Value> {
        self.b.clif.switch_to_block(block);
        let mut params = self.b.clif.block_params(block).iter().copied();
        names.zip(&mut params).for_each(|(name, param)| self.values[name] = Some(param));
        let own = params.next();
        if let (Control::Lanes { .. }, Some(cursor)) = (control, own) {
            self.cursor = cursor;
        }
        own
    }

    fn op(&mut self, op: Op, args: &[Val]) -> Value {
        match op {
            Op::Lane(op) => self.lane_op(op, args),
            Op::MulSub | Op::SubMul => {
                let mut args = [0, 1, 2].map(|at| self.get(args[at], F64X2));
                let negated = if op == Op::MulSub { 2 } else { 0 };
                args[negated] = self.b.clif.ins().fneg(args[negated]);
                self.b.clif.ins().fma(args[0], args[1], args[2])
            }
            Op::Splat => {
                let word = self.get(args[0], I64);
                self.b.clif.ins().splat(I64X2, word)
            }
            Op::Address(base) => self.base(base),
            Op::Word(op) => self.word_op(op, args),
            Op::NotFinite | Op::ToMask | Op::ToVector | Op::Permute => {
                unreachable!("only AVX-512 is asked for this")
            }
        }
    }

    fn word_op(&mut self, op: WordOp, args: &[Val]) -> Value {
        let args: Vec<Value> = args.iter().map(|&arg| self.get(arg, I64)).collect();
        let (ins, a, b) = (self.b.clif.ins(), args[0], args[1]);
        let condition = match op {
            WordOp::Add => return ins.iadd(a, b),
            WordOp::Sub => return ins.isub(a, b),
            WordOp::Mul => return ins.imul(a, b),
            WordOp::And => return ins.band(a, b),
            WordOp::Or => return ins.bor(a, b),
            WordOp::Xor => return ins.bxor(a, b),
            WordOp::Choose(cmp) => int_condition(cmp),
            WordOp::ChooseBelow => IntCC::UnsignedLessThan,
        };
        let holds = ins.icmp(condition, a, b);
        self.b.clif.ins().select(holds, args[2], args[3])
    }

    fn lane_op(&mut self, op: LaneOp, args: &[Val]) -> Value {
        use LaneOp::*;
        let ty = match op {
            FAdd | FSub | FMul | FDiv | Fma | FSqrt | Floor | Ceil | Trunc | FMin | FMax
            | FCmp(_) => F64X2,
            Copy | IAdd | ISub | IMul32 | ICmp(_) | ShiftLeft(_) | ToFloat | And | Or | Xor
            | Select => I64X2,
            Min32 => I32X4,
        };
        let args: Vec<Value> = args.iter().map(|&arg| self.get(arg, ty)).collect();
        let (a, b) = (args[0], args[args.len().min(2) - 1]);
        let ins = self.b.clif.ins();
        match op {
            Copy => a,
            FAdd => ins.fadd(a, b),
            FSub => ins.fsub(a, b),
            FMul => ins.fmul(a, b),
            FDiv => ins.fdiv(a, b),
            Fma => ins.fma(a, b, args[2]),
            Floor => ins.floor(a),
            Ceil => ins.ceil(a),
            Trunc => ins.trunc(a),
            FSqrt => ins.sqrt(a),
            // Cranelift's `fmin` and `fmax` order zeros and NaNs, which is slower and not our rule.
            FMin | FMax => {
                let (low, high) = if op == FMin { (b, a) } else { (a, b) };
                let less = ins.fcmp(FloatCC::LessThan, low, high);
                let less = self.cast(less, F64X2);
                self.b.clif.ins().bitselect(less, b, a)
            }
            FCmp(cmp) => ins.fcmp(float_condition(cmp), a, b),
            IAdd => ins.iadd(a, b),
            ISub => ins.isub(a, b),
            IMul32 => ins.imul(a, b),
            Min32 => ins.umin(a, b),
            ICmp(cmp) => ins.icmp(int_condition(cmp), a, b),
            ShiftLeft(bits) => ins.ishl_imm_u(a, i64::from(bits)),
            ToFloat => ins.fcvt_from_sint(F64X2, a),
            And => ins.band(a, b),
            Or => ins.bor(a, b),
            Xor => ins.bxor(a, b),
            Select => ins.bitselect(a, b, args[2]),
        }
    }
}
