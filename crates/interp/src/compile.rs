//! Flattens structured control into jumps, and gives values and arrays their places.
//!
//! Registers and arrays are placed at first mention, so what the passes removed takes no room.

use cranelift_entity::SecondaryMap;
use gcl_mir::{
    Array, Branch, DeclId, Def, Entity, If, Inst, Loop, Op, Program, SiteId, Storage, Value,
};
use gcl_runtime::math::Binary;

use crate::bytecode::{Bytecode, Check, Reg, Section, Step};

pub fn compile(program: &Program) -> Bytecode {
    let inputs = program.inputs.len();
    // Each value takes at most one register. So does each carry and each loop, as a spare, and
    // there are fewer of those than values.
    let words = inputs + 2 * program.values.len();
    let mut compiler = Compiler {
        program,
        code: Bytecode { words, inputs, outputs: program.outputs, ..Bytecode::default() },
        registers: SecondaryMap::new(),
        bases: SecondaryMap::new(),
        is_param: SecondaryMap::new(),
        next_register: inputs as Reg,
    };
    for decl in program.decls.values() {
        let start = compiler.code.steps.len();
        compiler.block(&decl.body);
        for output in &decl.outputs {
            let slot = output.slot;
            let step = match output.source {
                Entity::Value(value) => Step::Output { slot, src: compiler.register(value) },
                Entity::Array(array) => {
                    let (base, len) = compiler.place(array);
                    Step::OutputArray { slot, len, base }
                }
            };
            compiler.emit(step);
        }
        compiler
            .code
            .decls
            .push(Section { steps: start..compiler.code.steps.len(), deps: decl.deps.clone() });
    }
    compiler.code
}

struct Compiler<'a> {
    program: &'a Program,
    code: Bytecode,
    registers: SecondaryMap<Value, Option<Reg>>,
    bases: SecondaryMap<Array, Option<usize>>,
    is_param: SecondaryMap<Value, bool>,
    next_register: Reg,
}

impl Compiler<'_> {
    fn block(&mut self, block: &[Inst]) {
        for inst in block {
            match inst {
                Inst::Op { dst, op, args, site } => {
                    if let Some(site) = site {
                        self.check(*site, &[]);
                    }
                    self.operation(*dst, *op, args);
                }
                Inst::Require { cond, site, details } => {
                    self.check(*site, details);
                    let cond = self.register(*cond);
                    self.emit(Step::Require { cond });
                }
                Inst::Load { dst, array, index } => {
                    let (dst, index) = (self.register(*dst), self.register(*index));
                    let (base, len) = self.place(*array);
                    self.emit(Step::Load { dst, index, last: len - 1, base });
                }
                Inst::Store { array, index, value } => {
                    let (src, index) = (self.register(*value), self.register(*index));
                    let (base, len) = self.place(*array);
                    self.emit(Step::Store { src, index, last: len - 1, base });
                }
                Inst::If(it) => self.conditional(it),
                Inst::Loop(it) => self.repetition(it),
            }
        }
    }

    fn operation(&mut self, dst: Value, op: Op, operands: &[Value]) {
        let dst = self.register(dst);
        let mut args = [dst; 4];
        for (arg, operand) in args.iter_mut().zip(operands) {
            *arg = self.register(*operand);
        }
        let [a, b, c, _] = args;
        self.emit(match op {
            Op::FAdd => Step::FAdd { dst, a, b },
            Op::FSub => Step::FSub { dst, a, b },
            Op::FMul => Step::FMul { dst, a, b },
            Op::Binary(Binary::Div) => Step::FDiv { dst, a, b },
            Op::FMin => Step::FMin { dst, a, b },
            Op::FMax => Step::FMax { dst, a, b },
            Op::FCmp(cmp) => Step::FCmp { cmp, dst, a, b },
            Op::IAdd => Step::IAdd { dst, a, b },
            Op::ISub => Step::ISub { dst, a, b },
            Op::IMul => Step::IMul { dst, a, b },
            Op::ICmp(cmp) => Step::ICmp { cmp, dst, a, b },
            Op::Select => Step::Select { dst, cond: a, a: b, b: c },
            _ => Step::Eval { op, dst, args },
        });
    }

    fn conditional(&mut self, it: &If) {
        let cond = self.register(it.cond);
        let test = self.placeholder();
        self.branch(&it.then, &it.results);
        let skip = self.placeholder();
        self.code.steps[test] = Step::JumpUnless { cond, to: self.here() };
        self.branch(&it.otherwise, &it.results);
        self.code.steps[skip] = Step::Jump { to: self.here() };
    }

    fn branch(&mut self, branch: &Branch, results: &[Value]) {
        self.block(&branch.body);
        for (result, value) in results.iter().zip(&branch.yields) {
            let (dst, src) = (self.register(*result), self.register(*value));
            self.emit(Step::Move { dst, src });
        }
    }

    fn repetition(&mut self, it: &Loop) {
        let (index, end) = (self.register(it.index), self.register(it.end));
        self.emit(Step::Set { dst: index, word: it.start as u64 });
        for carry in &it.carried {
            let (dst, src) = (self.register(carry.param), self.register(carry.init));
            self.emit(Step::Move { dst, src });
            self.registers[carry.result] = Some(dst);
            self.is_param[carry.param] = true;
        }
        let enter = self.placeholder();
        let top = self.here();
        self.block(&it.body);

        let exit = it.exit.map(|exit| self.preserve(exit));
        let sources: Vec<Reg> = it.carried.iter().map(|carry| self.preserve(carry.next)).collect();
        for (carry, src) in it.carried.iter().zip(sources) {
            let dst = self.register(carry.param);
            self.emit(Step::Move { dst, src });
        }
        if let Some(cond) = exit {
            self.emit(Step::JumpIf { cond, to: self.here() + 2 });
        }
        self.emit(Step::Repeat { index, end, to: top });
        self.code.steps[enter] = Step::Enter { index, end, to: self.here() };
    }

    /// A register that keeps `value` while the loop's parameters are overwritten.
    fn preserve(&mut self, value: Value) -> Reg {
        let src = self.register(value);
        if !self.is_param[value] {
            return src;
        }
        let dst = self.spare();
        self.emit(Step::Move { dst, src });
        dst
    }

    /// Gives the next step a site.
    fn check(&mut self, site: SiteId, details: &[Value]) {
        let details = details.iter().map(|detail| self.register(*detail)).collect();
        let decl: DeclId = self.code.decls.next_key();
        self.code.checks.push(Check { step: self.code.steps.len(), decl, site, details });
    }

    fn register(&mut self, value: Value) -> Reg {
        if let Some(register) = self.registers[value] {
            return register;
        }
        let register = match self.program.values[value].def {
            Def::Input(number) => number,
            Def::Computed => self.spare(),
            Def::Const(word) => {
                let register = self.spare();
                self.code.constants.push((register, word));
                register
            }
        };
        self.registers[value] = Some(register);
        register
    }

    fn spare(&mut self) -> Reg {
        self.next_register += 1;
        self.next_register - 1
    }

    /// Where an array starts, and its length.
    fn place(&mut self, array: Array) -> (usize, u32) {
        let (data, code) = (&self.program.arrays[array], &mut self.code);
        let base = *self.bases[array].get_or_insert_with(|| {
            let base = code.words;
            match &data.storage {
                Storage::Input(first) => return *first as usize,
                Storage::Table(words) => code.tables.push((base, words.clone())),
                Storage::Scratch => {}
            }
            code.words += data.len as usize;
            base
        });
        (base, data.len)
    }

    fn emit(&mut self, step: Step) {
        self.code.steps.push(step);
    }

    /// Reserves a step for a jump whose target is not yet known.
    fn placeholder(&mut self) -> usize {
        self.emit(Step::Jump { to: 0 });
        self.code.steps.len() - 1
    }

    fn here(&self) -> u32 {
        self.code.steps.len() as u32
    }
}
