//! Maps and tables, `for`, subscripts and aggregations.
//!
//! No code grows with the size of an index. Nested axes write straight into the final arrays. An
//! aggregation computes its source whole before it folds it, which fixes the order of errors.

use std::ops::Range;

use gcl_graph::types::TypeId;
use gcl_graph::{ExprId, ExprKind, LocalId, Reduction, Subscript};
use gcl_mir::{Cmp, Op, Piece, Value};

use crate::Layout;
use crate::error::Result;
use crate::lowerer::{Lowerer, text};
use crate::memory::{Part, Parts, Place, View};

impl Lowerer<'_> {
    /// Whether every cell of an indexed value is written out, and is made of scalars.
    pub fn is_table(&self, id: ExprId, layout: &Layout) -> bool {
        if !layout.is_indexed() {
            return !layout.has_arrays();
        }
        let ExprKind::Elements(items) = &self.graph[id].kind else { return false };
        items.iter().all(|&item| self.is_table(item, layout.axis().2))
    }

    /// A leaf that is constant in every cell becomes read-only data.
    pub fn table(&mut self, id: ExprId, layout: &Layout) -> Result<Parts> {
        let mut columns = vec![Vec::new(); layout.leaves.len()];
        let mut pending = vec![id];
        while let Some(id) = pending.pop() {
            match &self.graph[id].kind {
                ExprKind::Elements(items) => pending.extend(items.iter().rev()),
                _ => columns
                    .iter_mut()
                    .zip(self.value(id)?)
                    .for_each(|(column, part)| column.push(part.scalar())),
            }
        }
        let mut parts = Vec::new();
        for (column, leaf) in columns.into_iter().zip(&layout.leaves) {
            let array = match column.iter().map(|&value| self.code.program.word(value)).collect() {
                Some(words) => self.constant_array(leaf.ty(), words)?,
                None => {
                    let array = self.scratch(leaf)?;
                    for (position, value) in (0u32..).zip(column) {
                        let position = self.code.int(position);
                        self.code.store(array, position, value);
                    }
                    array
                }
            };
            parts.push(self.whole(array));
        }
        Ok(parts)
    }

    /// Values from a file. They are stored once, however often their dag is called.
    pub fn data(&mut self, id: ExprId, words: &[u64], layout: &Layout) -> Result<Parts> {
        if let Some(parts) = self.data.get(&id) {
            return Ok(parts.clone());
        }
        let mut parts = Vec::new();
        for (leaf, words) in layout.leaves.iter().zip(words.chunks(layout.elements as usize)) {
            let array = self.constant_array(leaf.ty(), words.to_vec())?;
            parts.push(self.whole(array));
        }
        self.data.insert(id, parts.clone());
        Ok(parts)
    }

    /// A map whose entries need memory of their own.
    pub fn fill_items(&mut self, items: &[ExprId], place: &Place) -> Result<()> {
        (0u32..).zip(items).try_for_each(|(position, &item)| {
            let position = self.code.int(position);
            let place = self.item_place(place, items.len() as u32, position);
            self.fill(item, &place)
        })
    }

    pub fn comprehension(
        &mut self,
        var: LocalId,
        body: ExprId,
        layout: &Layout,
        place: &Place,
    ) -> Result<()> {
        let (_, size, _) = layout.axis();
        self.for_each(size, |this, i| {
            this.locals[var] = vec![Part::Scalar(i)];
            let place = this.item_place(place, size, i);
            this.fill(body, &place)
        })
    }

    /// Some leaves of an element. Each subscript is checked before the next is evaluated.
    pub fn subscript(
        &mut self,
        base: ExprId,
        subscripts: &[Subscript],
        leaves: Range<usize>,
    ) -> Result<Parts> {
        let (whole, value) = (self.layout(base)?, self.leaves(base, leaves.clone())?);
        let unfinished = matches!(self.graph[base].kind, ExprKind::SoFar(_));
        let (mut layout, mut axes, mut path) = (&*whole, Vec::new(), Vec::new());
        for &subscript in subscripts {
            let (index, size, item) = layout.axis();
            path.push(self.position(subscript, size)?);
            if unfinished {
                self.require_computed(&path, index);
            }
            axes.push(size);
            layout = item;
        }
        if let Some(item) = self.group_item(base, &path) {
            return Ok(item[leaves].to_vec());
        }
        if unfinished && let Some(previous) = self.carried_item(&path) {
            return Ok(previous[leaves].iter().copied().map(Part::Scalar).collect());
        }
        let first = self.code.int(0);
        let flat = axes
            .into_iter()
            .zip(path)
            .fold(first, |flat, (size, position)| self.code.flat(flat, size, position));
        Ok(self.item(&value, &layout.leaves[leaves], flat))
    }

    fn position(&mut self, subscript: Subscript, size: u32) -> Result<Value> {
        match subscript {
            Subscript::Key(key) => self.scalar(key),
            Subscript::Offset { var, offset } => {
                let args = [self.locals[var][0].scalar(), self.code.int(offset)];
                Ok(self.code.unchecked(Op::IAdd, &args))
            }
            Subscript::Int(int) => {
                let (position, number) = (self.scalar(int)?, || Piece::Int { detail: 0 });
                let above = self.code.compare(position, Cmp::Ge, 0);
                self.code.require(
                    above,
                    &[position],
                    vec![text("index expression evaluated to negative value: "), number()],
                );
                let below = self.code.compare(position, Cmp::Lt, size);
                self.code.require(
                    below,
                    &[position],
                    vec![text("variant `#"), number(), text("` not found")],
                );
                // What follows a certain failure never runs, but keeps to the bounds of its arrays.
                let fails =
                    self.code.program.word(position).is_some_and(|word| word >= size.into());
                Ok(if fails { self.code.int(0) } else { position })
            }
        }
    }

    pub fn reduce(&mut self, op: Reduction, source: ExprId, result: TypeId) -> Result<Value> {
        let (layout, value) = (self.layout(source)?, self.value(source)?);
        let count = match self.graph[source].kind {
            ExprKind::SoFar(_) => self.computed_elements(),
            _ => self.code.int(layout.elements),
        };
        match op {
            Reduction::Count if result == TypeId::INT => Ok(count),
            Reduction::Count => Ok(self.code.op(Op::ToFloat, &[count])),
            Reduction::Sum => self.sum(value[0].view(), count),
            Reduction::Mean => self.mean(value[0].view(), count),
            Reduction::Stdev => self.stdev(value[0].view(), count),
            Reduction::Any | Reduction::All => {
                let is_all = op == Reduction::All;
                let neutral = self.code.program.boolean(is_all);
                self.fold(
                    value[0].view(),
                    (0, count),
                    neutral,
                    if is_all { Op::And } else { Op::Or },
                )
            }
            Reduction::Min => self.extremum(value[0].view(), count, Op::FMin, Op::IMin),
            Reduction::Max => self.extremum(value[0].view(), count, Op::FMax, Op::IMax),
        }
    }

    fn sum(&mut self, source: View, count: Value) -> Result<Value> {
        let ty = self.code.program.arrays[source.array].ty;
        let zero = self.code.program.constant(ty, 0);
        self.fold(source, (0, count), zero, self.numeric(zero, Op::FAdd, Op::IAdd))
    }

    fn extremum(&mut self, source: View, count: Value, float: Op, int: Op) -> Result<Value> {
        let first = self.code.load(source.array, source.offset);
        self.fold(source, (1, count), first, self.numeric(first, float, int))
    }

    fn fold(&mut self, source: View, range: (i64, Value), init: Value, op: Op) -> Result<Value> {
        let results = self.repeat(range, &[init], |this, i, before| {
            let element = this.load(source, i);
            Ok(vec![this.code.op(op, &[before[0], element])])
        })?;
        Ok(results[0])
    }
}
