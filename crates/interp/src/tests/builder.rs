//! Builds programs in the shapes that lowering gives them.

use std::mem::{replace, take};

use gcl_mir::{
    Array, ArrayData, Block, Branch, Carry, Decl, DeclId, If, Inst, Loop, Op, Output, Program,
    Site, Source, Storage, Ty, Value,
};

#[derive(Default)]
pub struct Builder {
    pub program: Program,
    pub block: Block,
    outputs: Vec<Output>,
}

impl Builder {
    pub fn int(&mut self, n: i64) -> Value {
        self.program.int(n)
    }

    pub fn float(&mut self, x: f64) -> Value {
        self.program.float(x)
    }

    /// An operation, checked if it can fail.
    pub fn op(&mut self, op: Op, args: &[Value]) -> Value {
        let ty = op.signature().map_or(self.program.ty(args[args.len() - 1]), |(_, result)| result);
        let (dst, site) = (
            self.program.fresh(ty),
            op.can_fail().then(|| self.program.sites.push(Site::default())),
        );
        self.block.push(Inst::Op { dst, op, args: args.into(), site });
        dst
    }

    pub fn require(&mut self, cond: Value, details: &[Value]) {
        let site = self.program.sites.push(Site::default());
        self.block.push(Inst::Require { cond, site, details: details.into() });
    }

    pub fn scratch(&mut self, ty: Ty, len: i64) -> Array {
        self.program.arrays.push(ArrayData { ty, len: len as u32, storage: Storage::Scratch })
    }

    pub fn load(&mut self, array: Array, index: Value) -> Value {
        let dst = self.program.fresh(self.program.arrays[array].ty);
        self.block.push(Inst::Load { dst, array, index });
        dst
    }

    pub fn store(&mut self, array: Array, index: Value, value: Value) {
        self.block.push(Inst::Store { array, index, value });
    }

    /// `arm` is called with `true` and then with `false`.
    pub fn choose(&mut self, cond: Value, mut arm: impl FnMut(&mut Self, bool) -> Value) -> Value {
        let [then, otherwise] = [true, false].map(|side| {
            let outer = take(&mut self.block);
            let yields = vec![arm(self, side)];
            Branch { body: replace(&mut self.block, outer), yields }
        });
        let result = self.program.fresh(self.program.ty(then.yields[0]));
        self.block.push(Inst::If(Box::new(If {
            cond,
            then,
            otherwise,
            results: vec![result],
            is_rare: false,
        })));
        result
    }

    /// `body` gets the index and the parameters, and gives the next values and the exit.
    pub fn repeat<const N: usize>(
        &mut self,
        (start, end): (i64, Value),
        inits: [Value; N],
        body: impl FnOnce(&mut Self, Value, [Value; N]) -> ([Value; N], Option<Value>),
    ) -> [Value; N] {
        let index = self.program.fresh(Ty::I64);
        let [params, results] =
            [(); 2].map(|()| inits.map(|init| self.program.fresh(self.program.ty(init))));
        let outer = take(&mut self.block);
        let (next, exit) = body(self, index, params);
        let body = replace(&mut self.block, outer);
        let carry = |k: usize| Carry {
            param: params[k],
            init: inits[k],
            next: next[k],
            result: results[k],
        };
        let carried = (0..N).map(carry).collect();
        self.block.push(Inst::Loop(Box::new(Loop { index, start, end, carried, body, exit })));
        results
    }

    pub fn map(&mut self, len: i64, element: impl FnOnce(&mut Self, Value) -> Value) -> Array {
        let (array, end) = (self.scratch(Ty::F64, len), self.int(len));
        self.repeat((0, end), [], |b, index, []| {
            let value = element(b, index);
            b.store(array, index, value);
            ([], None)
        });
        array
    }

    pub fn unfold(
        &mut self,
        len: i64,
        init: Value,
        step: impl FnOnce(&mut Self, Value, Value) -> Value,
    ) -> Array {
        let (array, zero, end) = (self.scratch(Ty::F64, len), self.int(0), self.int(len));
        self.store(array, zero, init);
        self.repeat((1, end), [init], |b, index, [previous]| {
            let value = step(b, index, previous);
            b.store(array, index, value);
            ([value], None)
        });
        array
    }

    /// A sum starts from zero, and any other reduction from the first element.
    pub fn reduce(&mut self, op: Op, array: Array) -> Value {
        let (zero, end) = (self.int(0), self.int(self.program.arrays[array].len.into()));
        let (start, init) =
            if op == Op::FAdd { (0, self.float(0.0)) } else { (1, self.load(array, zero)) };
        let [result] = self.repeat((start, end), [init], |b, index, [total]| {
            let element = b.load(array, index);
            ([b.op(op, &[total, element])], None)
        });
        result
    }

    pub fn output(&mut self, value: Value) {
        self.outputs
            .push(Output { slot: self.program.outputs as u32, source: Source::Value(value) });
        self.program.outputs += 1;
    }

    pub fn output_array(&mut self, array: Array) {
        self.outputs
            .push(Output { slot: self.program.outputs as u32, source: Source::Array(array) });
        self.program.outputs += self.program.arrays[array].len as usize;
    }

    /// Makes a declaration of what was built since the last one.
    pub fn decl(&mut self, deps: &[DeclId]) -> DeclId {
        let (body, outputs) = (take(&mut self.block), take(&mut self.outputs));
        self.program.decls.push(Decl {
            name: "node".to_owned(),
            deps: deps.to_vec(),
            body,
            outputs,
        })
    }
}
