//! Checks the rules of the form, as far as they can be checked without running a program.

#[cfg(test)]
mod tests;

use cranelift_entity::{EntityRef, SecondaryMap};

use crate::{
    Array, ArrayData, Branch, DeclId, Def, Entity, Inst, Loop, MAX_DETAILS, Op, Piece, Program,
    SiteId, Storage, Ty, Value,
};

type Outcome<T = ()> = Result<T, String>;

macro_rules! ensure {
    ($holds:expr, $($message:tt)*) => {{
        let holds: bool = $holds;
        if !holds {
            return Err(format!($($message)*));
        }
    }};
}

/// Describes the first broken rule that it finds.
pub fn verify(program: &Program) -> Result<(), String> {
    data(program)?;
    let mut verifier = Verifier {
        program,
        decl: DeclId::new(0),
        states: SecondaryMap::new(),
        scope: Vec::new(),
        writers: SecondaryMap::new(),
        reads: Vec::new(),
        borrowings: Vec::new(),
        written: vec![false; program.outputs],
    };
    for id in program.decls.keys() {
        verifier.decl(id).map_err(|problem| place(program, id, &problem))?;
    }
    let Verifier { writers, reads, mut borrowings, .. } = verifier;
    for (user, array) in reads {
        let owner = writers[array]
            .ok_or_else(|| place(program, user, &format!("{array} is never written")))?;
        if owner != user {
            borrowings.push(Borrowing { owner, user, source: Entity::Array(array) });
        }
    }
    ancestry(program, borrowings)
}

fn place(program: &Program, decl: DeclId, problem: &str) -> String {
    format!("in {decl} {:?}: {problem}", program.decls[decl].name)
}

/// Checks constants, inputs and arrays.
fn data(program: &Program) -> Outcome {
    let fits = |ty, word: u64| match ty {
        Ty::F64 => f64::from_bits(word).is_finite(),
        Ty::I64 => true,
        Ty::Bool => word <= 1,
    };
    let are_inputs = |ty, first: u32, len: u32| {
        let types = program.inputs.get(first as usize..first as usize + len as usize);
        types.is_some_and(|types| types.iter().all(|input| *input == ty))
    };
    for (value, data) in &program.values {
        match data.def {
            Def::Const(word) => ensure!(fits(data.ty, word), "{value} is not a valid {}", data.ty),
            Def::Input(number) => {
                ensure!(are_inputs(data.ty, number, 1), "{value} does not match the inputs")
            }
            Def::Computed => {}
        }
    }
    for (array, ArrayData { ty, len, storage }) in &program.arrays {
        ensure!(*len > 0, "{array} is empty");
        match storage {
            Storage::Table(words) => {
                ensure!(
                    words.len() == *len as usize,
                    "{array} has {} words, not {len}",
                    words.len()
                );
                ensure!(words.iter().all(|word| fits(*ty, *word)), "{array} holds an invalid {ty}");
            }
            Storage::Input(first) => {
                ensure!(are_inputs(*ty, *first, *len), "{array} does not match the inputs")
            }
            Storage::Scratch => {}
        }
    }
    Ok(())
}

/// A declaration's use of what another computed.
struct Borrowing {
    owner: DeclId,
    user: DeclId,
    source: Entity,
}

/// Checks that each user depends on the owner.
///
/// Direct dependencies cost one look-up. The others are settled for 128 owners at a time, by a
/// sweep from the first of those owners to their last user.
fn ancestry(program: &Program, mut borrowings: Vec<Borrowing>) -> Outcome {
    let direct: rustc_hash::FxHashSet<(DeclId, DeclId)> = program
        .decls
        .iter()
        .flat_map(|(user, decl)| decl.deps.iter().map(move |dep| (*dep, user)))
        .collect();
    borrowings.retain(|borrowing| !direct.contains(&(borrowing.owner, borrowing.user)));
    borrowings.sort_by_key(|borrowing| borrowing.owner);
    let by_owner: Vec<&[Borrowing]> = borrowings.chunk_by(|a, b| a.owner == b.owner).collect();
    for group in by_owner.chunks(u128::BITS as usize) {
        let first = group[0][0].owner.index();
        let last = group
            .iter()
            .copied()
            .flatten()
            .map(|borrowing| borrowing.user.max(borrowing.owner).index())
            .max()
            .unwrap_or(first);
        let mut reached = vec![0u128; last + 1 - first];
        for (bit, uses) in group.iter().enumerate() {
            reached[uses[0].owner.index() - first] = 1 << bit;
        }
        let owners = |reached: &[u128], decl: DeclId| {
            decl.index().checked_sub(first).map_or(0, |at| reached[at])
        };
        for decl in first..=last {
            for dep in &program.decls[DeclId::new(decl)].deps {
                reached[decl - first] |= owners(&reached, *dep);
            }
        }
        for (bit, uses) in group.iter().enumerate() {
            if let Some(it) =
                uses.iter().find(|borrowing| owners(&reached, borrowing.user) >> bit & 1 == 0)
            {
                let name = match it.source {
                    Entity::Value(value) => value.to_string(),
                    Entity::Array(array) => array.to_string(),
                };
                return Err(place(
                    program,
                    it.user,
                    &format!("{name} belongs to {}, not a dependency", it.owner),
                ));
            }
        }
    }
    Ok(())
}

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    #[default]
    Undefined,
    Visible(DeclId),
    /// Its block has ended.
    Gone,
}

struct Verifier<'a> {
    program: &'a Program,
    decl: DeclId,
    states: SecondaryMap<Value, State>,
    /// The visible values, in order of definition.
    scope: Vec<Value>,
    writers: SecondaryMap<Array, Option<DeclId>>,
    /// Reads of scratch arrays.
    reads: Vec<(DeclId, Array)>,
    borrowings: Vec<Borrowing>,
    /// Which output words have a source.
    written: Vec<bool>,
}

impl<'a> Verifier<'a> {
    fn decl(&mut self, id: DeclId) -> Outcome {
        self.decl = id;
        let decl = &self.program.decls[id];
        for dep in &decl.deps {
            ensure!(*dep < id, "the dependency {dep} does not come earlier");
        }
        self.block(&decl.body)?;
        for output in &decl.outputs {
            let len = match output.source {
                Entity::Value(value) => self.read(value).map(|_| 1)?,
                Entity::Array(array) => self.read_array(array)?.len as usize,
            };
            let slot = output.slot as usize;
            let words = self
                .written
                .get_mut(slot..slot + len)
                .ok_or_else(|| format!("out{slot} is out of range"))?;
            ensure!(!words.contains(&true), "out{slot} overlaps another output");
            words.fill(true);
        }
        Ok(())
    }

    fn block(&mut self, block: &[Inst]) -> Outcome {
        block.iter().try_for_each(|inst| self.inst(inst))
    }

    fn inst(&mut self, inst: &Inst) -> Outcome {
        match inst {
            Inst::Op { dst, op, args, site } => {
                if let Some(site) = site {
                    self.site(*site, 0)?;
                }
                let ty = self
                    .operation(*op, args)
                    .map_err(|problem| format!("{dst} = {op}: {problem}"))?;
                self.define(*dst, ty)
            }
            Inst::Require { cond, site, details } => {
                ensure!(details.len() <= MAX_DETAILS, "{site} has more than {MAX_DETAILS} details");
                self.site(*site, details.len())?;
                details.iter().try_for_each(|detail| self.read(*detail).map(drop))?;
                self.expect(*cond, Ty::Bool)
            }
            Inst::Load { dst, array, index } => {
                let ty = self.read_array(*array)?.ty;
                self.expect(*index, Ty::I64)?;
                self.define(*dst, ty)
            }
            Inst::Store { array, index, value } => {
                let data = self.array(*array)?;
                ensure!(matches!(data.storage, Storage::Scratch), "{array} is read-only");
                let writer = *self.writers[*array].get_or_insert(self.decl);
                ensure!(writer == self.decl, "{array} is also written by {writer}");
                self.expect(*index, Ty::I64)?;
                self.expect(*value, data.ty)
            }
            Inst::If(it) => {
                self.expect(it.cond, Ty::Bool)?;
                self.branch(&it.then, &it.results)?;
                self.branch(&it.otherwise, &it.results)?;
                it.results.iter().try_for_each(|result| self.define(*result, self.ty(*result)?))
            }
            Inst::Loop(it) => self.repetition(it),
        }
    }

    fn operation(&mut self, op: Op, args: &[Value]) -> Outcome<Ty> {
        let last = self.ty(*args.last().ok_or("no operands")?)?;
        let select = [Ty::Bool, last, last];
        let (params, result) =
            op.signature().unwrap_or((if op == Op::Select { &select } else { &select[2..] }, last));
        ensure!(args.len() == params.len(), "{} operands, not {}", args.len(), params.len());
        args.iter().zip(params).try_for_each(|(arg, ty)| self.expect(*arg, *ty))?;
        Ok(result)
    }

    fn branch(&mut self, branch: &Branch, results: &[Value]) -> Outcome {
        let outer = self.scope.len();
        self.block(&branch.body)?;
        ensure!(
            branch.yields.len() == results.len(),
            "{} yields for {} results",
            branch.yields.len(),
            results.len()
        );
        for (value, result) in branch.yields.iter().zip(results) {
            self.expect(*value, self.ty(*result)?)?;
        }
        self.leave(outer);
        Ok(())
    }

    fn repetition(&mut self, it: &Loop) -> Outcome {
        self.expect(it.end, Ty::I64)?;
        let types =
            it.carried.iter().map(|carry| self.read(carry.init)).collect::<Outcome<Vec<Ty>>>()?;
        let carried = || it.carried.iter().zip(types.iter().copied());
        let outer = self.scope.len();
        self.define(it.index, Ty::I64)?;
        carried().try_for_each(|(carry, ty)| self.define(carry.param, ty))?;
        self.block(&it.body)?;
        carried().try_for_each(|(carry, ty)| self.expect(carry.next, ty))?;
        if let Some(exit) = it.exit {
            self.expect(exit, Ty::Bool)?;
        }
        self.leave(outer);
        carried().try_for_each(|(carry, ty)| self.define(carry.result, ty))
    }

    fn site(&self, id: SiteId, details: usize) -> Outcome {
        let site = self.program.sites.get(id).ok_or_else(|| format!("{id} does not exist"))?;
        for piece in &site.message {
            if let Piece::Int { detail }
            | Piece::Float { detail }
            | Piece::Position { detail, .. } = piece
            {
                // Unused details are zero, which is how `flatten` can drop them.
                ensure!(
                    *detail < if details == 0 { MAX_DETAILS } else { details },
                    "{id} quotes a missing detail"
                );
            }
            if let Piece::Position { stride, len, names, .. } = piece {
                let named = names.as_ref().is_none_or(|names| names.len() as u64 == *len);
                ensure!(*stride > 0 && *len > 0 && named, "{id} has a malformed axis");
            }
        }
        Ok(())
    }

    fn define(&mut self, value: Value, ty: Ty) -> Outcome {
        ensure!(self.ty(value)? == ty, "{value} is {}, but is defined as {ty}", self.ty(value)?);
        let is_new = self.program.values[value].def == Def::Computed
            && self.states[value] == State::Undefined;
        ensure!(is_new, "{value} is defined twice");
        self.states[value] = State::Visible(self.decl);
        self.scope.push(value);
        Ok(())
    }

    fn leave(&mut self, outer: usize) {
        for value in self.scope.drain(outer..) {
            self.states[value] = State::Gone;
        }
    }

    fn expect(&mut self, value: Value, expected: Ty) -> Outcome {
        let ty = self.read(value)?;
        ensure!(ty == expected, "{value} is {ty}, not {expected}");
        Ok(())
    }

    fn read(&mut self, value: Value) -> Outcome<Ty> {
        let ty = self.ty(value)?;
        if self.program.values[value].def == Def::Computed {
            match self.states[value] {
                State::Undefined => return Err(format!("{value} is used before it is defined")),
                State::Gone => return Err(format!("{value} is used outside its block")),
                State::Visible(owner) if owner == self.decl => {}
                State::Visible(owner) => {
                    self.borrowings.push(Borrowing {
                        owner,
                        user: self.decl,
                        source: Entity::Value(value),
                    });
                }
            }
        }
        Ok(ty)
    }

    fn read_array(&mut self, array: Array) -> Outcome<&'a ArrayData> {
        let data = self.array(array)?;
        if matches!(data.storage, Storage::Scratch) {
            self.reads.push((self.decl, array));
        }
        Ok(data)
    }

    fn ty(&self, value: Value) -> Outcome<Ty> {
        self.program
            .values
            .get(value)
            .map(|data| data.ty)
            .ok_or_else(|| format!("{value} does not exist"))
    }

    fn array(&self, array: Array) -> Outcome<&'a ArrayData> {
        self.program.arrays.get(array).ok_or_else(|| format!("{array} does not exist"))
    }
}
