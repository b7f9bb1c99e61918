//! Derivatives, in forward mode: a tangent is one more value, carry, yield or array.
//!
//! They are exact to rounding. At a kink a derivative is that of the side taken. A datetime's tangent
//! is a float of seconds, and goes with its whole seconds. What [`Program::hold`] marks has none, so
//! the pass must run before any other, which would lose those marks.

pub(crate) mod activity;
mod rules;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::passes::copy::{copy, rename_arrays};
use crate::{
    Array, ArrayData, Block, Builder, Carry, Decl, DeclId, Def, Entity, Formulas, Inst, Output,
    Program, Storage, Ty, Value, stored_arrays,
};

/// The tangent of each value and array that has one. That of any other is zero.
#[derive(Default)]
pub struct Tangents(pub(crate) FxHashMap<Entity, Entity>);

impl Tangents {
    pub fn seed(&mut self, entity: Entity, tangent: Entity) {
        self.0.insert(entity, tangent);
    }

    pub fn value(&self, value: Value) -> Option<Value> {
        match self.0.get(&Entity::Value(value))? {
            Entity::Value(tangent) => Some(*tangent),
            Entity::Array(_) => None,
        }
    }

    pub fn array(&self, array: Array) -> Option<Array> {
        match self.0.get(&Entity::Array(array))? {
            Entity::Array(tangent) => Some(*tangent),
            Entity::Value(_) => None,
        }
    }

    /// The tangent of `array`, which is made here if that is `active` and has none yet.
    pub(crate) fn shadow(
        &mut self,
        program: &mut Program,
        active: &FxHashSet<Entity>,
        array: Array,
    ) -> Option<Array> {
        let entity = Entity::Array(array);
        if active.contains(&entity) && self.array(array).is_none() {
            let (len, storage) = (program.arrays[array].len, Storage::Scratch);
            let shadow = program.arrays.push(ArrayData { ty: Ty::F64, len, storage });
            self.seed(entity, Entity::Array(shadow));
        }
        self.array(array)
    }
}

/// Adds to `block` what computes the tangents of `results` from those already in `tangents`. An
/// operation on tangents fails like any other.
pub fn differentiate(
    program: &mut Program,
    block: &mut Block,
    tangents: &mut Tangents,
    results: &[Entity],
) {
    let active = activity::between(program, [&*block], tangents.0.keys().copied(), results);
    Forward { program, tangents, active: &active }.block(block);
}

/// `program`, with as many inputs, outputs and declarations again for its derivative.
///
/// The further inputs are floats that give a direction, of which those beside `varied` count. The
/// further outputs are the derivatives along it. Each further declaration computes those of its
/// counterpart, and fails if one is not finite; the values never suffer from that.
pub fn with_derivatives(program: &Program, varied: &[usize]) -> Program {
    let (mut derived, mut tangents) = (program.clone(), Tangents::default());
    let (inputs, decls) = (program.inputs.len() as u32, program.decls.len() as u32);
    let varied = FxHashSet::from_iter(varied.iter().map(|&input| input as u32));
    let directions = Vec::from_iter((0..inputs).map(|_| derived.input(Ty::F64)));
    for (value, data) in &program.values {
        if let Def::Input(input) = data.def
            && varied.contains(&input)
        {
            tangents.seed(Entity::Value(value), Entity::Value(directions[input as usize]));
        }
    }
    for (array, data) in &program.arrays {
        if let Storage::Input(first) = data.storage
            && (first..first + data.len).any(|input| varied.contains(&input))
        {
            let storage = Storage::Input(first + inputs);
            let direction = derived.arrays.push(ArrayData { ty: Ty::F64, len: data.len, storage });
            tangents.seed(Entity::Array(array), Entity::Array(direction));
        }
    }
    let outputs = program.decls.values().flat_map(|decl| &decl.outputs);
    let results = Vec::from_iter(outputs.map(|output| output.source));
    let bodies = program.decls.values().map(|decl| &decl.body);
    let active = activity::between(program, bodies, tangents.0.keys().copied(), &results);
    for (id, decl) in &program.decls {
        let body = shadow(&mut derived, &decl.body, &mut tangents, &active);
        let outputs = decl.outputs.iter().map(|&Output { slot, source }| {
            let source = tangents.0.get(&source).copied().unwrap_or_else(|| match source {
                Entity::Value(_) => Entity::Value(derived.float(0.0)),
                Entity::Array(array) => {
                    let zeros = vec![0; program.arrays[array].len as usize];
                    Entity::Array(Builder::new(&mut derived, &mut Vec::new()).table(Ty::F64, zeros))
                }
            });
            Output { slot: slot + program.outputs as u32, source }
        });
        let outputs = outputs.collect();
        let shadows = decl.deps.iter().map(|dep| DeclId::from_u32(dep.as_u32() + decls));
        let (name, deps) = (format!("d {}", decl.name), [id].into_iter().chain(shadows).collect());
        derived.decls.push(Decl { name, deps, body, outputs });
    }
    derived.outputs *= 2;
    derived
}

/// A copy of `body` with its tangents, which then stand for those of the original.
fn shadow(
    program: &mut Program,
    body: &Block,
    tangents: &mut Tangents,
    active: &FxHashSet<Entity>,
) -> Block {
    let mut names = FxHashMap::default();
    let mut block = copy(program, body, &mut names);
    let fresh = |array| (array, program.arrays.push(program.arrays[array].clone()));
    let arrays = FxHashMap::from_iter(stored_arrays(body).into_iter().map(fresh));
    rename_arrays(&mut block, &arrays);
    let values = names.into_iter().map(|(old, new)| (Entity::Value(old), Entity::Value(new)));
    let arrays = arrays.into_iter().map(|(old, new)| (Entity::Array(old), Entity::Array(new)));
    let pairs = Vec::from_iter(values.chain(arrays).filter(|(old, _)| active.contains(old)));
    if pairs.is_empty() {
        return Block::new();
    }
    let active = &pairs.iter().map(|&(_, new)| new).collect();
    Forward { program, tangents, active }.block(&mut block);
    for (old, new) in pairs {
        tangents.0.extend(tangents.0.get(&new).copied().map(|tangent| (old, tangent)));
    }
    block
}

struct Forward<'a> {
    program: &'a mut Program,
    tangents: &'a mut Tangents,
    /// What the block defines or writes that needs a tangent.
    active: &'a FxHashSet<Entity>,
}

impl Forward<'_> {
    fn block(&mut self, block: &mut Block) {
        for mut inst in std::mem::take(block) {
            self.nested(&mut inst);
            let mut after = Block::new();
            match inst {
                Inst::Op { dst, op, ref args, .. } if self.is_active(dst) => {
                    let tangents = Vec::from_iter(args.iter().map(|&arg| self.tangents.value(arg)));
                    let formulas = Formulas::new(self.program, &mut after);
                    if let Some(tangent) = rules::tangent(&formulas, op, args, dst, &tangents) {
                        self.tangents.seed(Entity::Value(dst), Entity::Value(tangent));
                    }
                }
                Inst::Load { dst, array, index } if self.is_active(dst) => {
                    if let Some(array) = self.tangents.shadow(self.program, self.active, array) {
                        after.push(Inst::Load { dst: self.fresh(dst), array, index });
                    }
                }
                Inst::Store { array, index, value } => {
                    if let Some(array) = self.tangents.shadow(self.program, self.active, array) {
                        after.push(Inst::Store { array, index, value: self.or_zero(value) });
                    }
                }
                _ => {}
            }
            block.push(inst);
            block.append(&mut after);
        }
    }

    fn nested(&mut self, inst: &mut Inst) {
        match inst {
            Inst::If(choice) => {
                self.block(&mut choice.then.body);
                self.block(&mut choice.otherwise.body);
                for at in 0..choice.results.len() {
                    if self.is_active(choice.results[at]) {
                        for side in [&mut choice.then, &mut choice.otherwise] {
                            side.yields.push(self.or_zero(side.yields[at]));
                        }
                        choice.results.push(self.fresh(choice.results[at]));
                    }
                }
            }
            Inst::Loop(repeat) => {
                let mut carried = repeat.carried.clone();
                carried.retain(|carry| self.is_active(carry.param) || self.is_active(carry.result));
                let params = Vec::from_iter(carried.iter().map(|carry| self.fresh(carry.param)));
                self.block(&mut repeat.body);
                for (carry, param) in carried.into_iter().zip(params) {
                    let (init, next) = (self.or_zero(carry.init), self.or_zero(carry.next));
                    repeat.carried.push(Carry {
                        param,
                        init,
                        next,
                        result: self.fresh(carry.result),
                    });
                }
            }
            Inst::Op { .. } | Inst::Require { .. } | Inst::Load { .. } | Inst::Store { .. } => {}
        }
    }

    fn is_active(&self, value: Value) -> bool {
        self.active.contains(&Entity::Value(value))
    }

    /// A new value as the tangent of `value`. A held one gives it to nobody.
    fn fresh(&mut self, value: Value) -> Value {
        let tangent = self.program.fresh(Ty::F64);
        if self.is_active(value) {
            self.tangents.seed(Entity::Value(value), Entity::Value(tangent));
        }
        tangent
    }

    fn or_zero(&mut self, value: Value) -> Value {
        self.tangents.value(value).unwrap_or_else(|| self.program.float(0.0))
    }
}
