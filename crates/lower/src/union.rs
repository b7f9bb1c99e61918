//! Construction of records and unions, and equality of values of any type.

use gcl_graph::ExprId;
use gcl_mir::{Cmp, Op, Ty, Value};

use crate::error::Result;
use crate::lowerer::Lowerer;
use crate::memory::{Part, Parts, scalars};
use crate::{Form, Layout, Leaf, Member};

impl Lowerer<'_> {
    /// Evaluates the fields in written order, checking each against its bounds before the next.
    pub fn construct(
        &mut self,
        layout: &Layout,
        constructor: u32,
        fields: &[(u32, ExprId)],
    ) -> Result<Parts> {
        let (union, constructors) = layout.union();
        let mut parts = vec![None; layout.leaves.len()];
        if constructors.len() > 1 {
            parts[0] =
                Some(Part::Scalar(self.position_literal(constructor, constructors.len() as u32)));
        }
        let declared = &self.graph.types[union].constructors[constructor as usize];
        for &(field, expr) in fields {
            let member = &constructors[constructor as usize][field as usize];
            let value = self.value(expr)?;
            self.check_field(declared, field as usize, &value, &member.layout)?;
            for (slot, part) in parts[member.leaves()].iter_mut().zip(value) {
                *slot = Some(part);
            }
        }
        parts
            .into_iter()
            .zip(&layout.leaves)
            .map(|(part, leaf)| part.map_or_else(|| self.zero(leaf), Ok))
            .collect()
    }

    /// A leaf whose words are all zero.
    pub fn zero(&mut self, leaf: &Leaf) -> Result<Part> {
        let zero = self.code.program.constant(leaf.ty(), 0);
        if !leaf.is_array() {
            return Ok(Part::Scalar(zero));
        }
        let array = self.tabulate(leaf.ty(), leaf.len, |_, _| zero)?;
        Ok(self.whole(array))
    }

    pub fn zeros(&mut self, leaves: &[Leaf]) -> Result<Parts> {
        leaves.iter().map(|leaf| self.zero(leaf)).collect()
    }

    /// Whether two values are equal. Inactive fields do not count, since an input may set them.
    pub fn equal(&mut self, layout: &Layout, left: &[Part], right: &[Part]) -> Result<Value> {
        match &layout.form {
            Form::Leaf => Ok(self.equal_scalars(left[0].scalar(), right[0].scalar())),
            Form::Datetime(_) => {
                Ok(self.compare_datetimes(&scalars(left), Cmp::Eq, &scalars(right)))
            }
            Form::Union { constructors, .. } if constructors.len() == 1 => {
                self.equal_fields(&constructors[0], left, right)
            }
            Form::Union { constructors, .. } => {
                let tag = left[0].scalar();
                let mut equal = self.equal_scalars(tag, right[0].scalar());
                for (constructor, members) in
                    (0..).zip(constructors).filter(|(_, members)| !members.is_empty())
                {
                    let args = [
                        self.code.compare(tag, Cmp::Ne, constructor),
                        self.equal_fields(members, left, right)?,
                    ];
                    let agree = self.code.op(Op::Or, &args);
                    equal = self.code.op(Op::And, &[equal, agree]);
                }
                Ok(equal)
            }
            Form::Indexed { size, item, .. } => {
                let init = self.code.program.boolean(true);
                self.accumulate(*size, init, |this, i, before| {
                    let [left, right] = [left, right].map(|side| this.item(side, &item.leaves, i));
                    let equal = this.equal(item, &left, &right)?;
                    Ok(this.code.op(Op::And, &[before, equal]))
                })
            }
        }
    }

    fn equal_fields(&mut self, members: &[Member], left: &[Part], right: &[Part]) -> Result<Value> {
        let mut all = self.code.program.boolean(true);
        for member in members {
            let equal =
                self.equal(&member.layout, &left[member.leaves()], &right[member.leaves()])?;
            all = self.code.op(Op::And, &[all, equal]);
        }
        Ok(all)
    }

    fn equal_scalars(&mut self, left: Value, right: Value) -> Value {
        if self.code.program.ty(left) != Ty::Bool {
            return self.compare(left, Cmp::Eq, right);
        }
        let differ = self.code.op(Op::Xor, &[left, right]);
        self.code.op(Op::Not, &[differ])
    }
}
