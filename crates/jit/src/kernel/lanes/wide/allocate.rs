//! Assigns registers in one pass, evicting the value whose next use is furthest away.
//!
//! A region *locks* registers for what it carries and for the outer values that it uses most. All
//! other outer values rest in memory while it runs. Its start and its end therefore agree on every
//! register, and only the carried values ever need a move.

use cranelift_entity::SecondaryMap;
use iced_x86::Register;
use smallvec::SmallVec;

use super::encode::{Assembler, Operand, WORD_REGISTERS};
use super::liveness::{Demand, Liveness};
use super::{Arg, Body, Function, Home, Inst, Isa, Item, Region, TRANSIT};
use crate::kernel::frame::LINE;
use crate::kernel::lanes::code::{Class, Val};

/// By class, the registers that one instruction may need. So many are never locked.
const SCRATCH: [usize; 3] = [4, 3, 3];

struct Allocator<'a> {
    body: &'a Body,
    isa: Isa,
    asm: Assembler,
    uses: SecondaryMap<Val, Vec<u32>>,
    demands: std::vec::IntoIter<Demand>,
    /// The position at which the current region ends.
    end: u32,
    homes: SecondaryMap<Val, Option<Home>>,
    registers: SecondaryMap<Val, Option<Register>>,
    /// For a next value, the carried one whose locked register it should take.
    follows: SecondaryMap<Val, Option<Val>>,
    /// By class: the free registers, and the values that may be evicted.
    free: [Vec<Register>; 3],
    held: [Vec<Val>; 3],
    spill_bytes: usize,
}

pub fn emit(body: &Body, asm: Assembler, isa: Isa) -> Function {
    let (first, count) = isa.pick((Register::YMM0, 16), (Register::ZMM0, 32));
    let free = [
        (0..count).rev().map(|n: u32| first + n).collect(),
        // Mask register 0 cannot mask an instruction.
        (1..8u32).rev().map(|n| Register::K0 + n).collect(),
        WORD_REGISTERS.into_iter().rev().collect(),
    ];
    let Liveness { uses, regions } = Liveness::of(body);
    let mut allocator = Allocator {
        body,
        isa,
        asm,
        uses,
        demands: regions.into_iter(),
        end: u32::MAX,
        homes: SecondaryMap::new(),
        registers: SecondaryMap::new(),
        follows: SecondaryMap::new(),
        free,
        held: Default::default(),
        spill_bytes: TRANSIT + LINE,
    };
    body.values.iter().for_each(|(value, &(_, home))| allocator.homes[value] = home);
    allocator.block(&body.items);
    let (bytes, text) = allocator.asm.finish();
    Function { bytes, spill_bytes: allocator.spill_bytes, text }
}

impl Allocator<'_> {
    fn class(&self, value: Val) -> usize {
        self.body.values[value].0 as usize
    }

    fn block(&mut self, items: &[Item]) {
        for item in items {
            match item {
                Item::Inst(inst) => self.inst(inst),
                Item::Region(region) => self.region(region),
            }
        }
    }

    fn region(&mut self, region: &Region) {
        let demand = self.demands.next().expect("each region has been scanned");
        let locked = self.lock(region, &demand);
        let skip = region.skip.map(|code| self.asm.jump(code, 0));
        let (start, outer_end) = (self.asm.label(), std::mem::replace(&mut self.end, demand.end));
        self.block(&region.body);
        self.end = outer_end;

        for carried in &region.carried {
            self.follows[carried.next] = None;
            match self.homes[carried.param] {
                _ if carried.next == carried.param => {}
                Some(home) => self.put(carried.next, home),
                None => {
                    self.copy(self.registers[carried.param].expect("it is locked"), carried.next)
                }
            }
            self.used(carried.next);
        }
        for value in self.held.concat() {
            self.release(value);
        }
        region.repeat.into_iter().for_each(|code| _ = self.asm.jump(code, start));
        skip.into_iter().for_each(|jump| self.asm.land(jump));

        for carried in &region.carried {
            self.homes[carried.result] = self.homes[carried.param];
            if let Some(register) = self.registers[carried.param] {
                self.hold(carried.result, register);
                self.release_if_dead(carried.result);
            }
        }
        locked.into_iter().for_each(|value| self.held[self.class(value)].push(value));
        demand.outer.iter().for_each(|&(value, _)| self.used(value));
    }

    /// Gives each carried value its place and empties all registers that are not locked. Returns
    /// the outer values that keep theirs.
    fn lock(&mut self, region: &Region, demand: &Demand) -> Vec<Val> {
        let mut room: [usize; 3] =
            std::array::from_fn(|class| self.free[class].len() + self.held[class].len());
        let needed: [usize; 3] =
            std::array::from_fn(|class| SCRATCH[class].max(demand.pressure[class] + 1));
        // The innermost loop comes first.
        let reserved = if demand.has_loop { needed } else { SCRATCH };
        for carried in &region.carried {
            let class = self.class(carried.param);
            if room[class] > reserved[class] {
                room[class] -= 1;
                self.registers[carried.param] = Some(self.overwritable(carried.init, &[]));
                self.follows[carried.next] = Some(carried.param);
            } else {
                let home = self.spill_slot();
                self.put(carried.init, home);
                self.homes[carried.param] = Some(home);
            }
            self.used(carried.init);
        }

        // Nothing is loaded ahead of a branch, which may not need it.
        let is_wanted = |value: &Val| match self.registers[*value] {
            Some(_) => self.held[self.class(*value)].contains(value),
            None => region.repeat.is_some(),
        };
        let mut locked = Vec::new();
        for value in
            demand.outer.iter().map(|pair| pair.0).filter(is_wanted).chain(self.held.concat())
        {
            let class = self.class(value);
            if room[class] > needed[class] && !locked.contains(&value) {
                room[class] -= 1;
                locked.push(value);
            }
        }
        for value in self.held.concat().into_iter().filter(|value| !locked.contains(value)) {
            let register = self.evict(value);
            self.free[self.class(value)].push(register);
        }
        locked.iter().for_each(|&value| _ = self.fetch(value, &[]));
        self.held = Default::default();
        locked
    }

    fn inst(&mut self, inst: &Inst) {
        let reads: SmallVec<[Val; 5]> = inst.reads().collect();
        let mut operands: SmallVec<[Operand; 4]> = SmallVec::new();
        for arg in &inst.args {
            operands.push(match *arg {
                Arg::RegOrMem(value) if self.stays_home(value) => self.home(value),
                Arg::Reg(value) | Arg::RegOrMem(value) => Operand::Reg(self.fetch(value, &reads)),
                Arg::Home(home) => Operand::Home(home, false),
                Arg::Mem { base, first, second, bytes } => {
                    let first = first.map(|value| self.fetch(value, &reads));
                    let second = second.map(|(value, scale)| (self.fetch(value, &reads), scale));
                    Operand::address(base, first, second, bytes)
                }
                Arg::Imm(number) => Operand::Imm(number),
                Arg::Cursor => Operand::CURSOR,
            });
        }
        let mask = inst.mask.map(|mask| self.fetch(mask, &reads));

        // A tied destination is written before the operands are read, so it is chosen while they
        // still hold their registers. Any other may take the register of one that ends here.
        let own = inst.dst.and_then(|dst| self.carried_register(dst, inst.tied, &reads));
        let tied = inst.tied.map(|value| match own {
            Some(register) => {
                self.copy(register, value);
                register
            }
            None => self.overwritable(value, &reads),
        });
        reads.iter().for_each(|&value| self.used(value));
        if let Some(dst) = inst.dst {
            let register = own.or(tied).unwrap_or_else(|| self.take(self.class(dst), &reads));
            self.registers[dst] = Some(register);
            self.held[self.class(dst)].extend(own.is_none().then_some(dst));
            operands.insert(0, Operand::Reg(register));
        }
        self.asm.inst(inst.code, &operands, mask);
        inst.dst.into_iter().for_each(|dst| self.release_if_dead(dst));
    }

    /// The register of the carried value that `dst` follows, if this is that value's last use.
    fn carried_register(&self, dst: Val, tied: Option<Val>, reads: &[Val]) -> Option<Register> {
        let param = self.follows[dst]?;
        let own = reads.iter().filter(|&&value| value == param).count();
        let is_free =
            self.uses[param].len() == own && (own == 0 || tied.is_none_or(|value| value == param));
        self.registers[param].filter(|_| is_free)
    }

    /// Whether an operand is better read where it rests. AVX2 cannot broadcast one.
    fn stays_home(&self, value: Val) -> bool {
        let is_operand = self.homes[value].is_some_and(|home| {
            self.isa == Isa::Avx512
                || !matches!((self.body.values[value].0, home), (Class::Vector, Home::Slot(_)))
        });
        let is_last = self.uses[value].iter().nth_back(1).is_none_or(|&next| next >= self.end);
        let class = self.class(value);
        self.registers[value].is_none()
            && is_operand
            && (is_last || self.free[class].len() <= SCRATCH[class])
    }

    fn home(&self, value: Val) -> Operand {
        let home = self.homes[value].expect("a value outside the registers has a home");
        let is_word = matches!(home, Home::Constant(_) | Home::Slot(_));
        Operand::Home(
            home,
            is_word && self.isa == Isa::Avx512 && self.body.values[value].0 == Class::Vector,
        )
    }

    /// A register with the value in it that nothing else needs.
    fn overwritable(&mut self, value: Val, keep: &[Val]) -> Register {
        if self.uses[value].len() == 1
            && let Some(register) = self.unhold(value)
        {
            return register;
        }
        let register = self.take(self.class(value), &[keep, &[value]].concat());
        self.copy(register, value);
        register
    }

    fn fetch(&mut self, value: Val, keep: &[Val]) -> Register {
        self.registers[value].unwrap_or_else(|| {
            let register = self.take(self.class(value), keep);
            self.copy(register, value);
            self.hold(value, register);
            register
        })
    }

    /// Puts a value in a register, from wherever it is.
    fn copy(&mut self, to: Register, value: Val) {
        let class = self.body.values[value].0;
        let (code, from) = match (self.registers[value], self.homes[value]) {
            (Some(from), _) if from == to => return,
            (Some(from), _) => (self.isa.move_code(class), Operand::Reg(from)),
            (None, None) => unreachable!("a value outside the registers has a home"),
            (None, Some(home @ (Home::Constant(_) | Home::Slot(_)))) if class == Class::Vector => {
                (self.isa.broadcast_code(), Operand::Home(home, false))
            }
            (None, Some(home)) => (self.isa.load_code(class), Operand::Home(home, false)),
        };
        self.asm.inst(code, &[Operand::Reg(to), from], None);
    }

    /// Writes a value to a spill slot.
    fn put(&mut self, value: Val, home: Home) {
        let code = self.isa.store_code(self.body.values[value].0);
        let register = self.fetch(value, &[]);
        self.asm.inst(code, &[Operand::Home(home, false), Operand::Reg(register)], None);
    }

    fn spill_slot(&mut self) -> Home {
        self.spill_bytes += LINE;
        Home::Spill(self.spill_bytes - LINE)
    }

    fn hold(&mut self, value: Val, register: Register) {
        self.registers[value] = Some(register);
        self.held[self.class(value)].push(value);
    }

    /// Takes its register from a value, unless it has none or that is locked.
    fn unhold(&mut self, value: Val) -> Option<Register> {
        let held = &mut self.held[self.body.values[value].0 as usize];
        held.swap_remove(held.iter().position(|&other| other == value)?);
        self.registers[value].take()
    }

    /// Passes one use of a value.
    fn used(&mut self, value: Val) {
        self.uses[value].pop();
        self.release_if_dead(value);
    }

    fn release_if_dead(&mut self, value: Val) {
        if self.uses[value].is_empty() {
            self.release(value);
        }
    }

    fn release(&mut self, value: Val) {
        let register = self.unhold(value);
        self.free[self.class(value)].extend(register);
    }

    /// A free register, made so if need be by evicting a value other than those to `keep`.
    fn take(&mut self, class: usize, keep: &[Val]) -> Register {
        if let Some(register) = self.free[class].pop() {
            return register;
        }
        let candidates = self.held[class].iter().copied().filter(|value| !keep.contains(value));
        let victim = candidates.max_by_key(|&value| self.uses[value].last());
        self.evict(victim.expect("operands never fill the registers"))
    }

    fn evict(&mut self, value: Val) -> Register {
        if self.homes[value].is_none() {
            let home = self.spill_slot();
            self.put(value, home);
            self.homes[value] = Some(home);
        }
        self.unhold(value).expect("a held value has a register")
    }
}
