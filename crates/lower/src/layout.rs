//! How a value of any type flattens into 64-bit words.
//!
//! A type has a list of *leaves*. A scalar, Int, Bool or key is one leaf, and a datetime is two. A
//! record has those of its fields. A union of several constructors has a tag, then the leaves of
//! every constructor's fields; constructing a value sets the inactive ones to zero. An axis keeps
//! the leaves of its items and makes each an array, with the last axis fastest.
//!
//! The words of a value are those of its first leaf, then those of its second, and so on.

use std::ops::Range;
use std::sync::Arc;

use gcl_graph::dim::DimId;
use gcl_graph::types::{IndexId, Type, TypeId, Types, UnionId};
use gcl_mir::Ty;
use gcl_runtime::time::Scale;
use rustc_hash::FxHashMap;

use crate::error::{MAX_DEPTH, MAX_LEAVES, MAX_STEPS, MAX_VALUE_WORDS, Problem, Result};

/// The flat form of one type.
///
/// To decode a value, walk [`form`](Self::form) with a leaf number and an element number, both 0 at
/// first. A field adds [`Member::first`] to the leaf. Position `i` on an axis turns the element
/// into `element * size + i`. The word is then `leaves[leaf].start + element`, in the outermost
/// layout.
#[derive(Debug)]
pub struct Layout {
    pub ty: TypeId,
    pub form: Form,
    pub leaves: Vec<Leaf>,
    /// The sum of the leaves' lengths.
    pub words: u32,
    /// The product of the sizes of the type's own axes; 1 if it has none.
    pub elements: u32,
    depth: usize,
}

/// The outermost level of a [`Layout`].
#[derive(Debug)]
pub enum Form {
    /// A scalar, Int, Bool or key.
    Leaf,
    /// The leaves [`LeafKind::Seconds`] and [`LeafKind::Nanos`].
    Datetime(Scale),
    /// The fields of each constructor. With several constructors, leaf 0 is the tag.
    Union {
        union: UnionId,
        constructors: Vec<Vec<Member>>,
    },
    Indexed {
        index: IndexId,
        size: u32,
        item: Arc<Layout>,
    },
}

/// A field of a constructor.
#[derive(Debug)]
pub struct Member {
    /// Its first leaf among those of the union.
    pub first: usize,
    pub layout: Arc<Layout>,
}

/// One number of a value, or one array of them if its path crosses an axis.
#[derive(Clone, Debug)]
pub struct Leaf {
    pub kind: LeafKind,
    /// The way from the whole value to this leaf.
    pub path: Vec<Step>,
    /// Its first word within the value.
    pub start: u32,
    /// The product of the sizes of the axes on its path.
    pub len: u32,
}

/// What the words of a [`Leaf`] mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LeafKind {
    /// The bits of a finite float, in SI units.
    Scalar(DimId),
    Int,
    Bool,
    /// A position on the index.
    Key(IndexId),
    /// The position of the constructor.
    Tag(UnionId),
    /// The whole seconds of a datetime since 1970, on the calendar of its scale.
    Seconds(Scale),
    /// The nanoseconds past the seconds in the leaf before.
    Nanos,
}

/// One level of a [`Leaf::path`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Axis(IndexId),
    Field { union: UnionId, constructor: u32, field: u32 },
}

/// Computes layouts, each once.
pub struct Layouts<'a> {
    types: &'a Types,
    known: FxHashMap<TypeId, Arc<Layout>>,
    /// The length of all paths in `known`.
    steps: usize,
}

impl<'a> Layouts<'a> {
    pub fn new(types: &'a Types) -> Self {
        Layouts { types, known: FxHashMap::default(), steps: 0 }
    }

    /// The layout of `ty`, unless it is past a limit.
    pub fn of(&mut self, ty: TypeId) -> Result<Arc<Layout>> {
        self.nested(ty, 0)
    }

    fn nested(&mut self, ty: TypeId, level: usize) -> Result<Arc<Layout>> {
        if let Some(layout) = self.known.get(&ty) {
            return Ok(layout.clone());
        }
        if level > MAX_DEPTH {
            return Err(Problem::TypeTooDeep);
        }
        let types = self.types;
        let mut layout =
            Layout { ty, form: Form::Leaf, leaves: Vec::new(), words: 0, elements: 1, depth: 0 };
        match types[ty] {
            Type::Scalar(dim) => layout.push(LeafKind::Scalar(dim), Vec::new(), 1)?,
            Type::Int => layout.push(LeafKind::Int, Vec::new(), 1)?,
            Type::Bool => layout.push(LeafKind::Bool, Vec::new(), 1)?,
            Type::Key(index) => layout.push(LeafKind::Key(index), Vec::new(), 1)?,
            Type::Datetime(scale) => {
                layout.push(LeafKind::Seconds(scale), Vec::new(), 1)?;
                layout.push(LeafKind::Nanos, Vec::new(), 1)?;
                layout.form = Form::Datetime(scale);
            }
            Type::Union(union) => {
                if types[union].constructors.len() > 1 {
                    layout.push(LeafKind::Tag(union), Vec::new(), 1)?;
                }
                let mut constructors = Vec::new();
                for (constructor, declared) in (0..).zip(&types[union].constructors) {
                    let mut members = Vec::new();
                    for (field, declared) in (0..).zip(&declared.fields) {
                        let member = Member {
                            first: layout.leaves.len(),
                            layout: self.nested(declared.ty, level + 1)?,
                        };
                        layout.include(
                            &member.layout,
                            Step::Field { union, constructor, field },
                            1,
                        )?;
                        members.push(member);
                    }
                    constructors.push(members);
                }
                layout.form = Form::Union { union, constructors };
            }
            Type::Indexed(index, item) => {
                let (size, item) = (types[index].size, self.nested(item, level + 1)?);
                layout.elements = within_limit(u64::from(size) * u64::from(item.elements))?;
                layout.include(&item, Step::Axis(index), size)?;
                layout.form = Form::Indexed { index, size, item };
            }
            Type::Error => unreachable!("a checked graph has no error type"),
        }
        self.steps += layout.leaves.iter().map(|leaf| leaf.path.len()).sum::<usize>();
        if self.steps > MAX_STEPS {
            return Err(Problem::TypesTooLarge);
        }
        Ok(self.known.entry(ty).or_insert(Arc::new(layout)).clone())
    }
}

fn within_limit(count: u64) -> Result<u32> {
    if count > MAX_VALUE_WORDS { Err(Problem::ValueTooLarge) } else { Ok(count as u32) }
}

impl Layout {
    /// The layout of the type without its axes.
    pub fn element(&self) -> &Layout {
        let mut layout = self;
        while let Form::Indexed { item, .. } = &layout.form {
            layout = item;
        }
        layout
    }

    /// The outermost axis and the layout of its items.
    pub(crate) fn axis(&self) -> (IndexId, u32, &Layout) {
        match &self.form {
            Form::Indexed { index, size, item } => (*index, *size, item),
            Form::Leaf | Form::Datetime(_) | Form::Union { .. } => {
                unreachable!("the checker found this type to be indexed")
            }
        }
    }

    /// The union and the fields of each of its constructors.
    pub(crate) fn union(&self) -> (UnionId, &[Vec<Member>]) {
        match &self.form {
            Form::Union { union, constructors } => (*union, constructors),
            Form::Leaf | Form::Datetime(_) | Form::Indexed { .. } => {
                unreachable!("the checker found this type to be a union")
            }
        }
    }

    pub(crate) fn is_indexed(&self) -> bool {
        matches!(self.form, Form::Indexed { .. })
    }

    /// Whether a value of this type needs memory, as opposed to scalars alone.
    pub(crate) fn has_arrays(&self) -> bool {
        self.is_indexed() || self.leaves.iter().any(Leaf::is_array)
    }

    fn include(&mut self, inner: &Layout, step: Step, copies: u32) -> Result<()> {
        self.depth = self.depth.max(inner.depth + 1);
        if self.depth > MAX_DEPTH {
            return Err(Problem::TypeTooDeep);
        }
        inner.leaves.iter().try_for_each(|leaf| {
            self.push(
                leaf.kind,
                [&[step], &leaf.path[..]].concat(),
                u64::from(leaf.len) * u64::from(copies),
            )
        })
    }

    fn push(&mut self, kind: LeafKind, path: Vec<Step>, len: u64) -> Result<()> {
        if self.leaves.len() == MAX_LEAVES {
            return Err(Problem::TooManyLeaves);
        }
        let start = self.words;
        self.words = within_limit(u64::from(start) + len)?;
        self.leaves.push(Leaf { kind, path, start, len: len as u32 });
        Ok(())
    }
}

impl Member {
    /// Its leaves among those of the union.
    pub fn leaves(&self) -> Range<usize> {
        self.first..self.first + self.layout.leaves.len()
    }
}

impl Leaf {
    /// The type of its words.
    pub fn ty(&self) -> Ty {
        match self.kind {
            LeafKind::Scalar(_) => Ty::F64,
            LeafKind::Bool => Ty::Bool,
            LeafKind::Int | LeafKind::Key(_) | LeafKind::Tag(_) => Ty::I64,
            LeafKind::Seconds(_) | LeafKind::Nanos => Ty::I64,
        }
    }

    /// The axes on its path, outermost first.
    pub fn axes(&self) -> impl Iterator<Item = IndexId> {
        self.path.iter().filter_map(|step| match *step {
            Step::Axis(index) => Some(index),
            Step::Field { .. } => None,
        })
    }

    pub(crate) fn is_array(&self) -> bool {
        self.axes().next().is_some()
    }
}
