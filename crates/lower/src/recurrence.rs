//! `scan` and `unfold`, and what an `unfold` may see of its own declaration.
//!
//! A state made of scalars is carried from pass to pass, so the usual recurrence reads no memory.
//! An `unfold` without a named state writes straight into its declaration's arrays. The elements
//! computed so far are then exactly those before the item under construction, in flat order.

use std::cmp::Ordering;

use gcl_graph::types::IndexId;
use gcl_graph::{ExprId, LocalId};
use gcl_mir::{Cmp, Op, Value};

use crate::Layout;
use crate::error::Result;
use crate::lowerer::{Lowerer, text};
use crate::memory::{Parts, Place, parts, scalars};

/// One pass of an `unfold`.
#[derive(Clone)]
pub(crate) struct Recurrence {
    /// The item under construction. The last axis of its path is that of the `unfold`.
    place: Place,
    /// The number of elements in one item.
    elements: u32,
    /// The position before the item's own.
    previous: Value,
    /// The item at that position, unless it needs memory.
    carried: Option<Vec<Value>>,
}

impl Lowerer<'_> {
    pub fn scan(
        &mut self,
        [source, init, body]: [ExprId; 3],
        [acc, item]: [LocalId; 2],
        place: &Place,
    ) -> Result<()> {
        let (source_layout, layout) = (self.layout(source)?, self.layout(body)?);
        let (_, size, item_layout) = source_layout.axis();
        let (source, init) = (self.value(source)?, self.value(init)?);
        let pass = |this: &mut Self, i, before| {
            this.locals[acc] = before;
            this.locals[item] = this.item(&source, &item_layout.leaves, i);
            let place = this.item_place(place, size, i);
            this.step(body, &layout, &place)
        };
        if layout.has_arrays() {
            let state = self.place(&layout)?;
            self.write(&init, &layout, &state)?;
            return self.for_each(size, |this, i| {
                let before = this.read(&state, &layout);
                let after = pass(this, i, before)?;
                this.write(&after, &layout, &state)
            });
        }
        let end = self.code.int(size);
        self.repeat((0, end), &scalars(&init), |this, i, before| {
            Ok(scalars(&pass(this, i, parts(before))?))
        })
        .map(drop)
    }

    pub fn unfold(
        &mut self,
        [init, body]: [ExprId; 2],
        state: Option<LocalId>,
        keys: [LocalId; 2],
        layout: &Layout,
        place: &Place,
    ) -> Result<()> {
        let (_, size, item) = layout.axis();
        let carries = !item.has_arrays();
        let carry = |value: Parts| if carries { scalars(&value) } else { Vec::new() };
        let (zero, one, end) = (self.code.int(0), self.code.int(1), self.code.int(size));
        let first = self.item_place(place, size, zero);
        let init = carry(self.step(init, item, &first)?);
        let pass = |this: &mut Self, i, before: &[Value]| {
            let previous = this.code.unchecked(Op::ISub, &[i, one]);
            this.locals[keys[0]] = parts(&[previous]);
            this.locals[keys[1]] = parts(&[i]);
            if let Some(state) = state {
                this.locals[state] = if carries {
                    parts(before)
                } else {
                    let place = this.item_place(place, size, previous);
                    this.read(&place, item)
                };
            }
            let place = this.item_place(place, size, i);
            if state.is_some() {
                return this.step(body, item, &place).map(carry);
            }
            let carried = carries.then(|| before.to_vec());
            let outer = this.recurrence.replace(Recurrence {
                place: place.clone(),
                elements: item.elements,
                previous,
                carried,
            });
            let after = this.step(body, item, &place);
            this.recurrence = outer;
            after.map(carry)
        };
        self.repeat((1, end), &init, pass).map(drop)
    }

    /// Evaluates one item into its place and yields it, reading no scalar back that it need not.
    pub fn step(&mut self, expr: ExprId, layout: &Layout, place: &Place) -> Result<Parts> {
        if layout.has_arrays() {
            self.fill(expr, place)?;
            return Ok(self.read(place, layout));
        }
        let value = self.value(expr)?;
        self.write(&value, layout, place)?;
        Ok(value)
    }

    /// The declaration under construction, of which only a prefix may be read.
    pub fn so_far(&mut self) -> Parts {
        let arrays = self.current().place.arrays.clone();
        arrays.iter().map(|&array| self.whole(array)).collect()
    }

    /// The length of that prefix, which is at least 1.
    pub fn computed_elements(&mut self) -> Value {
        let (items, elements) = (self.current().place.position, self.current().elements);
        let elements = self.code.int(elements);
        self.code.unchecked(Op::IMul, &[items, elements])
    }

    /// The previous item, if `path` is known to lead to it and the loop carries it.
    pub fn carried_item(&self, path: &[Value]) -> Option<&[Value]> {
        let Recurrence { place, previous, carried, .. } = self.current();
        let (last, outer) = path.split_last()?;
        carried
            .as_deref()
            .filter(|_| last == previous && outer == &place.path[..place.path.len() - 1])
    }

    /// Fails unless something computed lies along `path`, whose last step, on `index`, is new.
    pub fn require_computed(&mut self, path: &[Value], index: IndexId) {
        let (here, previous) = (self.current().place.path.clone(), self.current().previous);
        let axis = path.len() - 1;
        let (cmp, certain) = match path.len().cmp(&here.len()) {
            Ordering::Less => (Cmp::Le, path[axis] == here[axis]),
            Ordering::Equal => {
                (Cmp::Lt, path[axis] == previous || self.code.program.word(path[axis]) == Some(0))
            }
            Ordering::Greater => return,
        };
        if certain {
            return;
        }
        let mut computed = self.compare(path[axis], cmp, here[axis]);
        // Everything is complete under an earlier position of an outer axis.
        for (&position, &current) in
            path[..axis].iter().zip(&here).filter(|(position, current)| position != current)
        {
            let earlier = self.compare(position, Cmp::Lt, current);
            computed = self.code.op(Op::Or, &[computed, earlier]);
        }
        let message = vec![text("variant `"), self.position_piece(index, 1), text("` not found")];
        self.code.require(computed, &[path[axis]], message);
    }

    fn current(&self) -> &Recurrence {
        self.recurrence.as_ref().expect("only the body of an `unfold` reads its own declaration")
    }
}
