//! Params whose words arrive at run time, and the checks that such words have not been through.

use gcl_graph::types::Types;
use gcl_graph::{Bounds, ExprId};
use gcl_mir::{Array, Cmp, Op, Piece, Ty, Value};

use crate::error::{MAX_PROGRAM_WORDS, Problem, Result};
use crate::lowerer::{Lowerer, text};
use crate::memory::{Part, Parts};
use crate::{Form, Layout, Leaf, LeafKind, Step, Words};

/// Where each leaf of a param comes from.
pub(crate) struct Supply(Vec<LeafSupply>);

enum LeafSupply {
    Default,
    Input(Part),
    /// The default, with the elements at `positions` replaced by `words`.
    Patched {
        positions: Array,
        words: Array,
    },
}

impl Supply {
    pub fn needs_default(&self) -> bool {
        !self.0.iter().all(|leaf| matches!(leaf, LeafSupply::Input(_)))
    }
}

/// The bounds of the fields around a leaf.
pub(crate) fn field_bounds<'a>(
    types: &'a Types,
    leaf: &'a Leaf,
) -> impl Iterator<Item = &'a Bounds> {
    leaf.path.iter().filter_map(|step| match *step {
        Step::Field { union, constructor, field } => {
            Some(&types[union].constructors[constructor as usize].fields[field as usize].bounds)
        }
        Step::Axis(_) => None,
    })
}

impl Lowerer<'_> {
    /// Appends the input words of one param.
    pub fn supply(&mut self, layout: &Layout, words: &Words) -> Result<Supply> {
        let count = match words {
            Words::All => layout.words as usize,
            Words::Only(words) if words.last().is_some_and(|&last| last >= layout.words) => {
                return Err(Problem::InvalidInput);
            }
            Words::Only(words) => words.len(),
        };
        if (self.code.program.inputs.len() + count) as u64 > MAX_PROGRAM_WORDS {
            return Err(Problem::ProgramTooLarge);
        }
        let leaf_supply = |leaf: &Leaf| {
            if let Words::Only(words) = words {
                let own = words.range(leaf.start..leaf.start + leaf.len);
                let positions: Vec<_> = own.map(|word| u64::from(word - leaf.start)).collect();
                if positions.is_empty() {
                    return Ok(LeafSupply::Default);
                }
                if positions.len() < leaf.len as usize {
                    let words = self.code.program.input_array(leaf.ty(), positions.len() as u32);
                    return Ok(LeafSupply::Patched {
                        positions: self.constant_array(Ty::I64, positions)?,
                        words,
                    });
                }
            }
            Ok(LeafSupply::Input(if leaf.is_array() {
                let array = self.code.program.input_array(leaf.ty(), leaf.len);
                self.whole(array)
            } else {
                Part::Scalar(self.code.program.input(leaf.ty()))
            }))
        };
        layout.leaves.iter().map(leaf_supply).collect::<Result<_>>().map(Supply)
    }

    /// The value of a param with inputs.
    pub fn supplied(
        &mut self,
        supply: &Supply,
        default: Option<ExprId>,
        layout: &Layout,
    ) -> Result<Parts> {
        let default = if supply.needs_default() {
            self.value(default.ok_or(Problem::MissingValue)?)?
        } else {
            Vec::new()
        };
        let mut value = Vec::new();
        for (number, (supply, leaf)) in supply.0.iter().zip(&layout.leaves).enumerate() {
            value.push(match *supply {
                LeafSupply::Default => default[number],
                LeafSupply::Input(part) => part,
                LeafSupply::Patched { positions, words } => {
                    let array = self.copy(default[number].view(), leaf)?;
                    self.for_each(self.code.program.arrays[words].len, |this, i| {
                        let (position, word) =
                            (this.code.load(positions, i), this.code.load(words, i));
                        this.code.store(array, position, word);
                        Ok(())
                    })?;
                    self.whole(array)
                }
            });
        }
        self.validate(&value, layout)?;
        Ok(value)
    }

    /// `value`, hidden from constant folding.
    pub fn opaque(&mut self, value: &[Part], layout: &Layout) -> Result<Parts> {
        let hide = |this: &mut Self, value| this.code.op(Op::Opaque, &[value]);
        let leaf_value = |(&part, leaf): (&Part, &Leaf)| match part {
            Part::Scalar(value) => Ok(Part::Scalar(hide(self, value))),
            Part::View(view) => {
                let array = self.tabulate(leaf.ty(), leaf.len, |this, i| {
                    let value = this.load(view, i);
                    hide(this, value)
                })?;
                Ok(self.whole(array))
            }
        };
        value.iter().zip(&layout.leaves).map(leaf_value).collect()
    }

    /// Checks what construction guarantees of a computed value: keys, tags, datetimes and
    /// active fields.
    pub fn validate(&mut self, value: &[Part], layout: &Layout) -> Result<()> {
        let types = &self.graph.types;
        let restricted = |leaf: &Leaf| {
            matches!(leaf.kind, LeafKind::Key(_) | LeafKind::Tag(_) | LeafKind::Nanos)
                || field_bounds(types, leaf).any(|bounds| bounds.iter().next().is_some())
        };
        if !layout.leaves.iter().any(restricted) {
            return Ok(());
        }
        match &layout.form {
            Form::Leaf => {
                if let LeafKind::Key(index) = layout.leaves[0].kind {
                    self.require_position(
                        value[0].scalar(),
                        types[index].size,
                        &types.index_name(index),
                    );
                }
            }
            Form::Datetime(_) => self.require_datetime(value[0].scalar(), value[1].scalar()),
            Form::Indexed { .. } => self.for_each(layout.elements, |this, i| {
                let element = this.item(value, &layout.element().leaves, i);
                this.validate(&element, layout.element())
            })?,
            Form::Union { union, constructors } => {
                let tag = if constructors.len() > 1 { value[0].scalar() } else { self.code.int(0) };
                self.require_position(tag, constructors.len() as u32, &types[*union].name);
                for (number, members) in
                    (0..).zip(constructors).filter(|(_, members)| !members.is_empty())
                {
                    let active = self.code.compare(tag, Cmp::Eq, number);
                    let declared = &types[*union].constructors[number as usize];
                    self.when(active, |this| {
                        for (field, member) in members.iter().enumerate() {
                            let value = &value[member.leaves()];
                            this.validate(value, &member.layout)?;
                            this.check_field(declared, field, value, &member.layout)?;
                        }
                        Ok(())
                    })?;
                }
            }
        }
        Ok(())
    }

    fn require_position(&mut self, position: Value, count: u32, owner: &str) {
        let args =
            [self.code.compare(position, Cmp::Ge, 0), self.code.compare(position, Cmp::Lt, count)];
        let valid = self.code.op(Op::And, &args);
        self.code.require(
            valid,
            &[position],
            vec![text(format!("`{owner}` has no position ")), Piece::Int { detail: 0 }],
        );
    }
}
