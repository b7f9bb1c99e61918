//! The single numbers of a declaration, under the names that text output gives them.

use gcl_graph::display::Display;
use gcl_graph::sense::Sense;
use gcl_graph::types::{Index, IndexKind, Range, Types, Union};
use gcl_graph::{Bounds, Decl};
use gcl_lower::{Form, Layout, Leaf, LeafKind};

use super::Path;
use crate::value::decode::Names;

/// One word of a value. The seconds of a datetime stand for all of it.
pub struct Part<'a> {
    /// Such as `flow[Day]` or `tank.level`. The tag of a union has the name of the union's value.
    pub name: &'a str,
    /// Its position among the words of the value.
    pub word: u32,
    /// The word of a datetime's nanoseconds.
    pub nanos: Option<u32>,
    pub kind: LeafKind,
    pub display: &'a Display,
    pub bounds: &'a Bounds,
    /// The constructors and fields that lead to it.
    fields: &'a [(u32, u32)],
    /// The part exists only where each of these words has this tag.
    pub tags: &'a [(u32, u64)],
    /// Its key on the innermost range index that holds it, or else on a long counted axis.
    pub along: Option<Along<'a>>,
}

impl Part<'_> {
    /// Its sense, in a value whose sense is `whole`.
    pub fn sense<'s>(&self, whole: &'s Sense) -> &'s Sense {
        self.fields
            .iter()
            .fold(whole, |sense, &(constructor, field)| sense.field(constructor, field))
    }
}

/// A counted axis of more positions than this is taken for a trace, as the rows of a file are.
const SHORT_AXIS: u32 = 24;

/// A key of a range index, or of a long counted axis.
#[derive(Clone, Copy)]
pub struct Along<'a> {
    pub index: &'a str,
    /// `None` on a counted axis.
    pub range: Option<&'a Range>,
    pub position: u32,
    /// Where the key and its brackets start and end in the name of a part.
    pub key: (usize, usize),
}

/// Visits every part of `decl`, in the order of text output. Their names start with `name`.
pub fn for_each(
    types: &Types,
    decl: &Decl,
    name: &str,
    layout: &Layout,
    visit: &mut dyn FnMut(Part<'_>),
) {
    let (names, name) = (Names::new(types), Path::new(name));
    let mut walk = Walk {
        types,
        names,
        leaves: &layout.leaves,
        name,
        tags: Vec::new(),
        fields: Vec::new(),
        visit,
    };
    walk.value(
        layout,
        Cursor { leaf: 0, element: 0, display: &decl.display, bounds: &decl.bounds, along: None },
    );
}

struct Walk<'a> {
    types: &'a Types,
    names: Names<'a>,
    leaves: &'a [Leaf],
    name: Path,
    tags: Vec<(u32, u64)>,
    fields: Vec<(u32, u32)>,
    visit: &'a mut dyn FnMut(Part<'_>),
}

#[derive(Clone, Copy)]
struct Cursor<'a> {
    leaf: usize,
    element: u32,
    display: &'a Display,
    bounds: &'a Bounds,
    along: Option<Along<'a>>,
}

impl<'a> Walk<'a> {
    fn value(&mut self, layout: &Layout, cursor: Cursor<'a>) {
        let (length, depth) = (self.name.as_str().len(), self.tags.len());
        match &layout.form {
            Form::Leaf | Form::Datetime(_) => _ = self.part(cursor),
            Form::Indexed { index, size, item } => {
                let Index { kind, .. } = &self.types[*index];
                let name = self.types[*index].declared_name().unwrap_or("index");
                let in_range = cursor.along.is_some_and(|along| along.range.is_some());
                for (position, key) in (0..).zip(&self.names.axis(*index).keys) {
                    self.name.push_key(key);
                    let display = cursor.display.entry(position as usize);
                    let key = (length, self.name.as_str().len());
                    let along = match kind {
                        IndexKind::Range(range) => {
                            Some(Along { index: name, range: Some(range), position, key })
                        }
                        IndexKind::Nat if *size > SHORT_AXIS && !in_range => {
                            Some(Along { index: name, range: None, position, key })
                        }
                        IndexKind::Named(_) | IndexKind::Nat => cursor.along,
                    };
                    self.value(
                        item,
                        Cursor {
                            element: cursor.element * size + position,
                            display,
                            along,
                            ..cursor
                        },
                    );
                    self.name.truncate(length);
                }
            }
            Form::Union { union, constructors } => {
                let union = &self.types[*union];
                let tag_word = (constructors.len() > 1).then(|| self.part(cursor));
                for (tag, (members, constructor)) in
                    (0..).zip(constructors.iter().zip(&union.constructors))
                {
                    self.tags.extend(tag_word.map(|word| (word, tag)));
                    for (position, (member, field)) in
                        members.iter().zip(&constructor.fields).enumerate()
                    {
                        if tag_word.is_some() && is_shared(union, &field.name) {
                            self.name.push_field(&constructor.name);
                        }
                        self.name.push_field(&field.name);
                        self.fields.push((tag as u32, position as u32));
                        let (leaf, display) =
                            (cursor.leaf + member.first, cursor.display.field(position));
                        self.value(
                            &member.layout,
                            Cursor { leaf, display, bounds: &field.bounds, ..cursor },
                        );
                        self.fields.pop();
                        self.name.truncate(length);
                    }
                    self.tags.truncate(depth);
                }
            }
        }
    }

    /// Visits the part at `cursor` and returns its word.
    fn part(&mut self, Cursor { leaf, element, display, bounds, along }: Cursor<'_>) -> u32 {
        let (word, kind) = (self.leaves[leaf].start + element, self.leaves[leaf].kind);
        (self.visit)(Part {
            name: self.name.as_str(),
            nanos: matches!(kind, LeafKind::Seconds(_))
                .then(|| self.leaves[leaf + 1].start + element),
            word,
            kind,
            display,
            bounds,
            fields: &self.fields,
            tags: &self.tags,
            along,
        });
        word
    }
}

/// Whether several constructors have a field of this name, which then needs theirs before it.
pub fn is_shared(union: &Union, name: &str) -> bool {
    union.fields().filter(|field| field.name == name).nth(1).is_some()
}
