//! Assertions: tolerances, and verdicts that take expected failures into account.

use gcl_graph::dialect::Rule;
use gcl_graph::{DeclId, Tolerance};
use gcl_mir::{Cmp, Op, Piece, Ty, Value};
use gcl_runtime::math::Binary;

use crate::Layout;
use crate::error::Result;
use crate::lowerer::{Lowerer, text};
use crate::memory::{Part, Parts};

impl Lowerer<'_> {
    /// The Bools of a tolerance, whose layout is given, and the values of its operands.
    pub fn tolerance(
        &mut self,
        tolerance: &Tolerance,
        layout: &Layout,
    ) -> Result<(Parts, [Part; 3])> {
        let [actual, expected, amount] = tolerance.operands();
        let operands = [self.value(actual)?[0], self.value(expected)?[0], self.value(amount)?[0]];
        let (dialects, span) = (&self.graph.dialects, self.graph[amount].span);
        let note =
            dialects.follows(Rule::NegativeToleranceFails, span).then(|| dialects.error_note(span));
        let holds = self.elementwise(layout, |this, position| {
            let elements = operands.map(|part| this.element(part, position));
            let [actual, expected, limit] = elements;
            if let Some(note) = note {
                let zero = this.code.float(0.0);
                let is_sound = this.compare(limit, Cmp::Ge, zero);
                let start = text("tolerance must be non-negative, got ");
                let message = vec![start, Piece::Float { detail: 0 }, text(note)];
                this.code.require(is_sound, &[limit], message);
            }
            let difference = this.code.op(Op::FSub, &[actual, expected]);
            let distance = this.code.op(Op::FAbs, &[difference]);
            let limit = this.tolerated(tolerance, expected, limit);
            let holds = this.compare(distance, Cmp::Le, limit);
            this.noted_tolerance(holds, tolerance, (layout, position, elements))
        })?;
        Ok((vec![holds], operands))
    }

    /// How far a value may lie from `expected`.
    pub fn tolerated(&mut self, tolerance: &Tolerance, expected: Value, amount: Value) -> Value {
        if !tolerance.relative {
            return amount;
        }
        let size = self.code.op(Op::FAbs, &[expected]);
        let args = [self.code.op(Op::FMul, &[size, amount]), self.code.float(100.0)];
        self.code.unchecked(Op::Binary(Binary::Div), &args)
    }

    /// Whether the assert `id`, whose body gave `bools`, passes.
    pub fn verdict(&mut self, id: DeclId, bools: Part, layout: &Layout) -> Result<Value> {
        self.as_expected(id, bools, layout).and_then(|bools| self.all(bools, layout))
    }

    pub fn all(&mut self, bools: Part, layout: &Layout) -> Result<Value> {
        let view = match bools {
            Part::Scalar(passes) => return Ok(passes),
            Part::View(view) => view,
        };
        let init = self.code.program.boolean(true);
        self.accumulate(layout.elements, init, |this, position, before| {
            let element = this.load(view, position);
            Ok(this.code.op(Op::And, &[before, element]))
        })
    }

    /// Fails unless the assert `id`, whose body gave `bools`, passes.
    pub fn enforce(&mut self, id: DeclId, bools: Part, layout: &Layout) -> Result<()> {
        let passes = self.verdict(id, bools, layout)?;
        let message = text(format!("assertion `{}` failed", self.graph[id].name));
        self.code.require(passes, &[], vec![message]);
        Ok(())
    }

    /// `bools` with the elements that are expected to fail inverted.
    pub fn as_expected(&mut self, id: DeclId, bools: Part, layout: &Layout) -> Result<Part> {
        let Some(marked) = self.graph.expected_failures.get(&id) else { return Ok(bools) };
        let inverted = if layout.is_indexed() {
            let mut words = vec![0; layout.elements as usize];
            marked.iter().for_each(|&element| words[element] = 1);
            let table = self.constant_array(Ty::Bool, words)?;
            self.whole(table)
        } else {
            Part::Scalar(self.code.program.boolean(true))
        };
        self.elementwise(layout, |this, position| {
            let args = [bools, inverted].map(|part| this.element(part, position));
            this.code.op(Op::Xor, &args)
        })
    }

    /// A value of one leaf, made of what `element` gives for each flat position.
    pub fn elementwise(
        &mut self,
        layout: &Layout,
        element: impl FnOnce(&mut Self, Value) -> Value,
    ) -> Result<Part> {
        if !layout.is_indexed() {
            let position = self.code.int(0);
            return Ok(Part::Scalar(element(self, position)));
        }
        let array = self.tabulate(Ty::Bool, layout.elements, element)?;
        Ok(self.whole(array))
    }
}
