//! The single numbers of a declaration, under the names that text output gives them.

use gcl_check::display::Display;
use gcl_check::graph::{Bounds, Decl};
use gcl_check::types::{Index, IndexKind, Range, Types, Union};
use gcl_lower::{Form, Layout, Leaf, LeafKind};

use crate::decode::Names;

/// One word of a value. The seconds of a datetime stand for all of it.
pub(crate) struct Part<'a> {
    /// Such as `flow[Day]` or `tank.level`. The tag of a union has the name of the union's value.
    pub name: &'a str,
    /// Its position among the words of the value.
    pub word: u32,
    pub kind: LeafKind,
    pub display: &'a Display,
    pub bounds: &'a Bounds,
    /// The part exists only where each of these words has this tag.
    pub tags: &'a [(u32, u64)],
    /// Its key on the innermost range index that holds it.
    pub along: Option<Along<'a>>,
}

/// A key of a range index.
#[derive(Clone, Copy)]
pub(crate) struct Along<'a> {
    pub index: &'a str,
    pub range: &'a Range,
    pub position: u32,
    /// Where the key and its brackets start and end in the name of a part.
    pub key: (usize, usize),
}

/// Visits every part of `decl`, in the order of text output. Their names start with `name`.
pub(crate) fn for_each(
    types: &Types,
    decl: &Decl,
    name: &str,
    layout: &Layout,
    visit: &mut dyn FnMut(Part<'_>),
) {
    let (names, name) = (Names::new(types), name.to_owned());
    let mut walk = Walk { types, names, leaves: &layout.leaves, name, tags: Vec::new(), visit };
    walk.value(
        layout,
        Place { leaf: 0, element: 0, display: &decl.display, bounds: &decl.bounds, along: None },
    );
}

struct Walk<'a> {
    types: &'a Types,
    names: Names<'a>,
    leaves: &'a [Leaf],
    name: String,
    tags: Vec<(u32, u64)>,
    visit: &'a mut dyn FnMut(Part<'_>),
}

#[derive(Clone, Copy)]
struct Place<'a> {
    leaf: usize,
    element: u32,
    display: &'a Display,
    bounds: &'a Bounds,
    along: Option<Along<'a>>,
}

impl<'a> Walk<'a> {
    fn value(&mut self, layout: &Layout, place: Place<'a>) {
        let (length, depth) = (self.name.len(), self.tags.len());
        match &layout.form {
            Form::Leaf | Form::Datetime(_) => _ = self.part(place),
            Form::Indexed { index, size, item } => {
                let Index { name, kind, .. } = &self.types[*index];
                for (position, key) in (0..).zip(&self.names.axis(*index).keys) {
                    self.name.extend(["[", key, "]"]);
                    let display = place.display.entry(position as usize);
                    let key = (length, self.name.len());
                    let along = match kind {
                        IndexKind::Range(range) => {
                            Some(Along { index: name, range, position, key })
                        }
                        IndexKind::Named(_) | IndexKind::Nat => place.along,
                    };
                    self.value(
                        item,
                        Place { element: place.element * size + position, display, along, ..place },
                    );
                    self.name.truncate(length);
                }
            }
            Form::Union { union, constructors } => {
                let union = &self.types[*union];
                let tag_word = (constructors.len() > 1).then(|| self.part(place));
                for (tag, (members, constructor)) in
                    (0..).zip(constructors.iter().zip(&union.constructors))
                {
                    self.tags.extend(tag_word.map(|word| (word, tag)));
                    for (position, (member, field)) in
                        members.iter().zip(&constructor.fields).enumerate()
                    {
                        if tag_word.is_some() && is_shared(union, &field.name) {
                            self.name.extend([".", &constructor.name]);
                        }
                        self.name.extend([".", &field.name]);
                        let (leaf, display) =
                            (place.leaf + member.first, place.display.field(position));
                        self.value(
                            &member.layout,
                            Place { leaf, display, bounds: &field.bounds, ..place },
                        );
                        self.name.truncate(length);
                    }
                    self.tags.truncate(depth);
                }
            }
        }
    }

    /// Visits the part at `place` and returns its word.
    fn part(&mut self, Place { leaf, element, display, bounds, along }: Place<'_>) -> u32 {
        let (word, kind) = (self.leaves[leaf].start + element, self.leaves[leaf].kind);
        (self.visit)(Part {
            name: &self.name,
            word,
            kind,
            display,
            bounds,
            tags: &self.tags,
            along,
        });
        word
    }
}

/// Whether several constructors have a field of this name, which then needs theirs before it.
fn is_shared(union: &Union, name: &str) -> bool {
    union
        .constructors
        .iter()
        .flat_map(|it| &it.fields)
        .filter(|field| field.name == name)
        .nth(1)
        .is_some()
}
