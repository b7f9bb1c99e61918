//! Chooses x86 instructions for control and for memory.

use gcl_mir::Cmp;
use iced_x86::Code::{self, *};
use rustc_hash::FxHashMap;

use super::Arg::{Cursor, Imm, Reg, RegOrMem};
use super::{Arg, Body, Home, Inst, Isa, Item, Region, TRANSIT};
use crate::kernel::lanes::code::{
    self, Address, Base, Carried, Class, Control, Def, Function, Val,
};
use crate::scalar::WORD;

/// A load is left to its uses only if they are this near, which bounds the search for stores.
const NEAR: usize = 256;

pub(super) struct Selector<'f> {
    pub isa: Isa,
    pub function: &'f Function,
    pub body: Body,
    /// Loads that their one use will make, from an address that takes a register.
    deferred: FxHashMap<Val, Address>,
}

pub fn select(function: &Function, isa: Isa) -> Body {
    let mut body = Body { constants: function.rows.as_flattened().to_vec(), ..Body::default() };
    for &(class, def) in function.values.values() {
        let home = match def {
            Def::Computed => None,
            Def::Slot(bytes) => Some(Home::Slot(bytes)),
            Def::Row(number) => Some(Home::Row(8 * number)),
            Def::Const(word) => {
                // AVX2 cannot broadcast an operand.
                let copies = isa.pick(4, 1);
                body.constants.extend(std::iter::repeat_n(word, copies));
                Some(Home::Constant(body.constants.len() - copies))
            }
        };
        body.values.push((class, home));
    }
    let mut selector = Selector { isa, function, body, deferred: FxHashMap::default() };
    selector.block(&function.body, &[]);
    selector.body
}

fn memory(Address { base, offset, bytes }: Address) -> Arg {
    Arg::Mem { base, first: offset, second: None, bytes }
}

impl Selector<'_> {
    pub fn fresh(&mut self, class: Class) -> Val {
        self.body.values.push((class, None))
    }

    /// Appends an instruction. An operand that it needs in a register is loaded first, if need be.
    pub fn emit(&mut self, code: Code, dst: Option<Val>, args: &[Arg]) -> &mut Inst {
        let args = args.iter().map(|&arg| match arg {
            RegOrMem(value) => self.deferred.remove(&value).map_or(arg, memory),
            Reg(value) => Reg(self.loaded(value)),
            Arg::Home(_) | Arg::Mem { .. } | Imm(_) | Cursor => arg,
        });
        let inst = Inst { code, dst, tied: None, args: args.collect(), mask: None };
        self.body.items.push(Item::Inst(inst));
        let Some(Item::Inst(inst)) = self.body.items.last_mut() else { unreachable!() };
        inst
    }

    /// An instruction whose destination starts as `tied`.
    pub fn emit_tied(&mut self, code: Code, dst: Val, tied: Val, args: &[Arg]) {
        let tied = self.loaded(tied);
        self.emit(code, Some(dst), args).tied = Some(tied);
    }

    /// A new vector.
    pub fn vector(&mut self, code: Code, args: &[Arg]) -> Val {
        let dst = self.fresh(Class::Vector);
        self.emit(code, Some(dst), args);
        dst
    }

    pub fn rests(&self, value: Val) -> bool {
        self.body.values[value].1.is_some() || self.deferred.contains_key(&value)
    }

    fn loaded(&mut self, value: Val) -> Val {
        if let Some(from) = self.deferred.remove(&value) {
            self.load(value, from);
        }
        value
    }

    fn load(&mut self, dst: Val, from: Address) {
        self.emit(self.isa.load_code(self.body.values[dst].0), Some(dst), &[memory(from)]);
    }

    fn store(&mut self, to: Arg, value: Val) -> &mut Inst {
        self.emit(self.isa.store_code(Class::Vector), None, &[to, Reg(value)])
    }

    pub fn broadcast(&mut self, dst: Val, from: Arg) {
        self.emit(self.isa.broadcast_code(), Some(dst), &[from]);
    }

    /// `carried` are the values that the region around the block carries.
    fn block(&mut self, block: &[code::Inst], carried: &[Carried]) {
        // For each value, its last use among these instructions and the number of its uses.
        let mut uses = FxHashMap::<Val, (usize, usize)>::default();
        let mut note = |value, at: usize| {
            let (last, count) = uses.entry(value).or_default();
            (*last, *count) = (at.max(*last), *count + 1);
        };
        carried.iter().for_each(|carried| note(carried.next, usize::MAX));
        for (at, inst) in block.iter().enumerate() {
            match inst {
                code::Inst::Region(region) => {
                    each_use(region, &mut |value| note(value, usize::MAX))
                }
                _ => inst.uses(|value| note(value, at)),
            }
        }

        for (at, inst) in block.iter().enumerate() {
            match *inst {
                code::Inst::Op { dst, op, ref args } => self.op(dst, op, args),
                code::Inst::Load { dst, from } => {
                    let (last, count) = uses.get(&dst).copied().unwrap_or((at, 0));
                    let can_wait = self.body.values[dst].0 == Class::Vector
                        && last - at < NEAR
                        && !block[at..last].iter().any(|inst| may_overwrite(inst, from));
                    match (from.base, from.offset) {
                        (Base::Cursor, None) if can_wait => {
                            self.body.values[dst].1 = Some(Home::Column(from.bytes))
                        }
                        _ if can_wait && count == 1 => _ = self.deferred.insert(dst, from),
                        _ => self.load(dst, from),
                    }
                }
                code::Inst::Broadcast { dst, from } => self.broadcast(dst, memory(from)),
                code::Inst::Store { to, value, mask } => self.store(memory(to), value).mask = mask,
                code::Inst::Rows { ref dsts, base, index, lane_bytes } => {
                    self.rows(dsts, base, index, lane_bytes)
                }
                code::Inst::Region(ref region) => self.region(region),
            }
        }
    }

    /// The pairs of the even lanes fill one vector and those of the odd lanes another, so that
    /// unpacking the two puts each word in its lane.
    fn rows(&mut self, dsts: &[Val], base: Val, index: Val, lane_bytes: i32) {
        let first = self.isa.pick(VEX_Vbroadcastf128_ymm_m128, EVEX_Vbroadcastf64x2_zmm_k1z_m128);
        let insert = self
            .isa
            .pick(VEX_Vinsertf128_ymm_ymm_xmmm128_imm8, EVEX_Vinsertf64x2_zmm_k1z_zmm_xmmm128_imm8);
        self.store(Arg::Home(Home::Spill(TRANSIT)), index);
        let mut pairs = vec![[base; 2]; dsts.len().div_ceil(2)];
        for lane in 0..self.isa.pick(4, 8) {
            let row = self.fresh(Class::Word);
            self.emit(Mov_r32_rm32, Some(row), &[Arg::Home(Home::Spill(TRANSIT + lane * WORD))]);
            for (pair, bytes) in
                pairs.iter_mut().zip((lane as i32 * lane_bytes..).step_by(2 * WORD))
            {
                let from =
                    Arg::Mem { base: Base::None, first: Some(base), second: Some((row, 8)), bytes };
                pair[lane % 2] = match lane / 2 {
                    0 => self.vector(first, &[from]),
                    place => self.vector(insert, &[Reg(pair[lane % 2]), from, Imm(place as i32)]),
                };
            }
        }
        let unpack = [
            self.isa.pick(VEX_Vunpcklpd_ymm_ymm_ymmm256, EVEX_Vunpcklpd_zmm_k1z_zmm_zmmm512b64),
            self.isa.pick(VEX_Vunpckhpd_ymm_ymm_ymmm256, EVEX_Vunpckhpd_zmm_k1z_zmm_zmmm512b64),
        ];
        for (at, &dst) in dsts.iter().enumerate() {
            self.emit(unpack[at % 2], Some(dst), &pairs[at / 2].map(Reg));
        }
    }

    fn region(&mut self, region: &code::Region) {
        let mut carried = region.carried.clone();
        let skip = match region.control {
            Control::Lanes { last, may_skip, .. } => may_skip.then(|| {
                self.emit(Cmp_r64_rm64, None, &[Cursor, RegOrMem(last)]);
                Jg_rel32_64
            }),
            Control::Repeat { count } => {
                let [param, next, result] = [(); 3].map(|()| self.fresh(Class::Word));
                carried.insert(0, Carried { param, init: count, next, result });
                self.immediate(count).is_none_or(|count| count <= 0).then(|| {
                    self.emit(Cmp_rm64_imm32, None, &[RegOrMem(count), Imm(0)]);
                    Jle_rel32_64
                })
            }
            Control::If { cmp, args } => {
                self.compare(args[0], args[1]);
                Some(match cmp {
                    Cmp::Eq => Jne_rel32_64,
                    Cmp::Ne => Je_rel32_64,
                    Cmp::Lt => Jge_rel32_64,
                    Cmp::Le => Jg_rel32_64,
                    Cmp::Gt => Jle_rel32_64,
                    Cmp::Ge => Jl_rel32_64,
                })
            }
            Control::Any(mask) => {
                let code = self.isa.pick(VEX_Vptest_ymm_ymmm256, VEX_Kortestb_kr_kr);
                self.emit(code, None, &[Reg(mask), Reg(mask)]);
                Some(Je_rel32_64)
            }
        };

        let outer = std::mem::take(&mut self.body.items);
        self.block(&region.body, &region.carried);
        for at in 0..carried.len() {
            let next = carried[at].next;
            if next != carried[at].param && carried.iter().any(|other| other.param == next) {
                carried[at].next = self.copy(next);
            }
        }
        let repeat = match region.control {
            Control::Lanes { last, bytes, .. } => {
                self.emit(Add_rm64_imm32, None, &[Cursor, Imm(bytes)]);
                self.emit(Cmp_r64_rm64, None, &[Cursor, RegOrMem(last)]);
                Some(Jle_rel32_64)
            }
            Control::Repeat { .. } => {
                self.emit_tied(Sub_rm64_imm32, carried[0].next, carried[0].param, &[Imm(1)]);
                Some(Jne_rel32_64)
            }
            Control::If { .. } | Control::Any(_) => None,
        };
        let body = std::mem::replace(&mut self.body.items, outer);
        self.body.items.push(Item::Region(Region { skip, repeat, carried, body }));
    }

    pub fn copy(&mut self, value: Val) -> Val {
        let class = self.body.values[value].0;
        let dst = self.fresh(class);
        self.emit(self.isa.move_code(class), Some(dst), &[Reg(value)]);
        dst
    }

    /// A constant word that an instruction can hold.
    pub fn immediate(&self, value: Val) -> Option<i32> {
        let (Class::Word, Def::Const(word)) = *self.function.values.get(value)? else {
            return None;
        };
        i32::try_from(word as i64).ok()
    }

    pub fn compare(&mut self, a: Val, b: Val) {
        match self.immediate(b) {
            Some(b) => self.emit(Cmp_rm64_imm32, None, &[RegOrMem(a), Imm(b)]),
            None => self.emit(Cmp_r64_rm64, None, &[Reg(a), RegOrMem(b)]),
        };
    }
}

fn each_use(region: &code::Region, visit: &mut impl FnMut(Val)) {
    let carried = region.carried.iter().flat_map(|carry| [carry.init, carry.next]);
    carried.chain(region.control.uses()).for_each(&mut *visit);
    for inst in &region.body {
        match inst {
            code::Inst::Region(nested) => each_use(nested, visit),
            _ => inst.uses(&mut *visit),
        }
    }
}

fn may_overwrite(inst: &code::Inst, read: Address) -> bool {
    match *inst {
        code::Inst::Store { to, .. } if (to.base, to.offset) == (read.base, read.offset) => {
            to.bytes.abs_diff(read.bytes) < 64
        }
        code::Inst::Store { .. } | code::Inst::Region(_) => true,
        _ => false,
    }
}
