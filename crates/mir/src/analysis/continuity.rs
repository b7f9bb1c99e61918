//! Finds the outputs that may jump as the inputs move, and those that no input reaches.

use cranelift_entity::SecondaryMap;
use gcl_runtime::math::{Binary, Unary};

use crate::{Array, Def, Entity, Inst, Op, Program, Storage, Value};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Continuity {
    #[default]
    Constant,
    Continuous,
    Stepped,
}

/// One for each output word, given one for each input word. It errs towards `Stepped`.
pub fn continuity(program: &Program, inputs: &[Continuity]) -> Vec<Continuity> {
    let (values, arrays) = Default::default();
    let mut flow = Flow { program, inputs, values, arrays, has_risen: false };
    for (array, data) in &program.arrays {
        if let Storage::Input(first) = data.storage {
            let words = &inputs[first as usize..][..data.len as usize];
            flow.arrays[array] = words.iter().copied().max().unwrap_or_default();
        }
    }
    let mut outputs = vec![Continuity::Constant; program.outputs];
    for decl in program.decls.values() {
        // A loop carries a rise back to its start. One that takes long to settle gets the worst.
        let is_settled = (0..MOST_ROUNDS).any(|_| {
            flow.has_risen = false;
            flow.block(&decl.body, Continuity::Constant);
            !flow.has_risen
        });
        if !is_settled {
            flow.block(&decl.body, Continuity::Stepped);
        }
        for output in &decl.outputs {
            let (level, len) = match output.source {
                Entity::Value(value) => (flow.get(value), 1),
                Entity::Array(array) => (flow.arrays[array], program.arrays[array].len as usize),
            };
            outputs[output.slot as usize..][..len].fill(level);
        }
    }
    outputs
}

const MOST_ROUNDS: usize = 12;

struct Flow<'a> {
    program: &'a Program,
    inputs: &'a [Continuity],
    values: SecondaryMap<Value, Continuity>,
    arrays: SecondaryMap<Array, Continuity>,
    has_risen: bool,
}

impl Flow<'_> {
    fn get(&self, value: Value) -> Continuity {
        match self.program.values[value].def {
            Def::Input(number) => self.inputs[number as usize],
            Def::Const(_) | Def::Computed => self.values[value],
        }
    }

    fn raise(&mut self, value: Value, level: Continuity) {
        self.has_risen |= level > self.values[value];
        self.values[value] = self.values[value].max(level);
    }

    /// `control` is that of whether the block runs.
    fn block(&mut self, block: &[Inst], control: Continuity) {
        for inst in block {
            match inst {
                Inst::Op { dst, op, args, .. } => {
                    let level = args.iter().map(|&arg| self.get(arg)).fold(control, Ord::max);
                    let jumps = level > Continuity::Constant && is_stepped(*op);
                    self.raise(*dst, if jumps { Continuity::Stepped } else { level });
                }
                Inst::Require { .. } => {}
                Inst::Load { dst, array, index } => {
                    self.raise(*dst, self.arrays[*array].max(self.get(*index)).max(control));
                }
                Inst::Store { array, index, value } => {
                    let level = self.get(*value).max(self.get(*index)).max(control);
                    self.has_risen |= level > self.arrays[*array];
                    self.arrays[*array] = self.arrays[*array].max(level);
                }
                Inst::If(it) => {
                    // The two sides of a rare branch compute the same function.
                    let inner = if it.is_rare { control } else { control.max(self.get(it.cond)) };
                    for side in [&it.then, &it.otherwise].into_iter().skip(it.is_rare.into()) {
                        self.block(&side.body, inner);
                        for (&result, &value) in it.results.iter().zip(&side.yields) {
                            self.raise(result, self.get(value).max(inner));
                        }
                    }
                }
                Inst::Loop(it) => {
                    let ends = it.exit.into_iter().chain([it.end]).map(|value| self.get(value));
                    let inner = ends.fold(control, Ord::max);
                    it.carried
                        .iter()
                        .for_each(|carry| self.raise(carry.param, self.get(carry.init)));
                    self.block(&it.body, inner);
                    for carry in &it.carried {
                        self.raise(carry.param, self.get(carry.next).max(inner));
                        self.raise(carry.result, self.get(carry.param));
                    }
                }
            }
        }
    }
}

fn is_stepped(op: Op) -> bool {
    use Unary::{Ceil, Floor, Round, Trunc};
    matches!(
        op,
        Op::FCmp(_)
            | Op::FSign
            | Op::ToInt
            | Op::Unary(Floor | Ceil | Round | Trunc)
            | Op::Binary(Binary::Rem | Binary::Atan2)
    )
}
