//! Emits a lane loop with Cranelift, two lanes at a time.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64X2, I64, I64X2};
use cranelift_codegen::ir::{Endianness, InstBuilder, MemFlagsData, Type, Value};
use rustc_hash::FxHashMap;

use super::frame::Layout;
use super::plan::{FLAGS, LaneInst, LaneOp, Operand, Place, Slot, Uniform};
use crate::scalar::{Builder, WORD, float_condition, int_condition};

struct Lanes<'f, 'b> {
    b: &'f mut Builder<'b>,
    layout: Layout,
    /// The frame's address plus the offset of the current lanes within a column.
    cursor: Value,
    values: FxHashMap<Operand, Value>,
    /// How far each subscript's column lies from the first of its array.
    distances: FxHashMap<Slot, Value>,
    flags: Option<Value>,
}

pub fn emit(b: &mut Builder<'_>, frame: Value, layout: Layout, insts: &[LaneInst]) {
    let (body, done) = (b.clif.create_block(), b.clif.create_block());
    let cursor = b.clif.append_block_param(body, I64);
    let mut lanes = Lanes {
        b,
        layout,
        cursor,
        values: FxHashMap::default(),
        distances: FxHashMap::default(),
        flags: None,
    };
    insts.iter().for_each(|inst| lanes.hoist(frame, inst));
    let end = lanes.b.offset(frame, layout.column_bytes());
    lanes.b.clif.ins().jump(body, &[frame.into()]);

    lanes.b.clif.switch_to_block(body);
    insts.iter().for_each(|inst| lanes.inst(inst));
    if let Some(flags) = lanes.flags {
        let earlier = b.load(I64X2, cursor, layout.column(FLAGS));
        let flags = b.clif.ins().bor(flags, earlier);
        b.store(flags, cursor, layout.column(FLAGS));
    }
    let next = b.offset(cursor, 2 * WORD);
    let more = b.clif.ins().icmp(IntCC::NotEqual, next, end);
    b.clif.ins().brif(more, body, &[next.into()], done, &[]);
    b.clif.switch_to_block(done);
}

impl Lanes<'_, '_> {
    /// Prepares, ahead of the loop, the uniform values that an instruction needs.
    fn hoist(&mut self, frame: Value, inst: &LaneInst) {
        for operand in inst.operands() {
            if let Operand::Uniform(uniform) = operand
                && !self.values.contains_key(&operand)
            {
                let word = match uniform {
                    Uniform::Const(word) => self.b.int(word as i64),
                    Uniform::Slot(slot) => self.b.load(I64, frame, self.layout.slot(slot)),
                };
                self.values.insert(operand, self.b.clif.ins().splat(I64X2, word));
            }
        }
        if let LaneInst::Load { from: Place::Element { index, .. }, .. }
        | LaneInst::Store { to: Place::Element { index, .. }, .. } = *inst
        {
            let element = self.b.load(I64, frame, self.layout.slot(index));
            let shift = i64::from(self.layout.column_bytes().trailing_zeros());
            self.distances.insert(index, self.b.clif.ins().ishl_imm_u(element, shift));
        }
    }

    fn address(&mut self, place: Place) -> (Value, usize) {
        match place {
            Place::Column(column) => (self.cursor, self.layout.column(column)),
            Place::Element { first, index } => (
                self.b.clif.ins().iadd(self.cursor, self.distances[&index]),
                self.layout.column(first),
            ),
            Place::Home(_) => unreachable!("columns have been assigned"),
        }
    }

    fn cast(&mut self, value: Value, ty: Type) -> Value {
        if self.b.clif.func.dfg.value_type(value) == ty {
            return value;
        }
        self.b.clif.ins().bitcast(
            ty,
            MemFlagsData::new().with_endianness(Endianness::Little),
            value,
        )
    }

    fn get(&mut self, operand: Operand, ty: Type) -> Value {
        self.cast(self.values[&operand], ty)
    }

    fn flag(&mut self, bits: Value) {
        self.flags = Some(self.flags.map_or(bits, |flags| self.b.clif.ins().bor(flags, bits)));
    }

    fn inst(&mut self, inst: &LaneInst) {
        match *inst {
            LaneInst::Op { dst, op, ref args } => {
                let value = self.op(op, args);
                self.values.insert(Operand::Varying(dst), value);
            }
            LaneInst::Load { dst, from } => {
                let (base, bytes) = self.address(from);
                self.values.insert(Operand::Varying(dst), self.b.load(F64X2, base, bytes));
            }
            LaneInst::Store { to, value } => {
                let (base, bytes) = self.address(to);
                self.b.store(self.values[&value], base, bytes);
            }
            LaneInst::Flag { lanes } => {
                let lanes = self.get(lanes, I64X2);
                self.flag(lanes);
            }
            LaneInst::Test { value, mask } => {
                let value = self.get(Operand::Varying(value), F64X2);
                let zero_or_nan = self.b.clif.ins().fsub(value, value);
                let mut bits = self.cast(zero_or_nan, I64X2);
                if let Some(mask) = mask {
                    let mask = self.get(mask, I64X2);
                    bits = self.b.clif.ins().band(bits, mask);
                }
                self.flag(bits);
            }
        }
    }

    fn op(&mut self, op: LaneOp, args: &[Operand]) -> Value {
        use LaneOp::*;
        let ty = match op {
            FAdd | FSub | FMul | FDiv | Fma | FSqrt | Floor | Ceil | Trunc | FMin | FMax
            | FCmp(_) => F64X2,
            Copy | IAdd | ISub | ICmp(_) | ToFloat | And | Or | Xor | Select => I64X2,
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
            ICmp(cmp) => ins.icmp(int_condition(cmp), a, b),
            ToFloat => ins.fcvt_from_sint(F64X2, a),
            And => ins.band(a, b),
            Or => ins.bor(a, b),
            Xor => ins.bxor(a, b),
            Select => ins.bitselect(a, b, args[2]),
        }
    }
}
