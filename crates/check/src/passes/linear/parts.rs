//! The parts of a value that are counted apart, numbered so that each subvalue is one range.
//!
//! An axis repeats the parts of its element and a record joins those of its fields. A union of
//! several constructors has one part for its tag, and then the fields of all of them.

use std::ops::Range;

use gcl_graph::types::{Type, TypeId, Types, Union};
use rustc_hash::FxHashMap;

/// One step from a value to something in it.
#[derive(Clone, Copy)]
pub(super) enum Step {
    At(u32),
    Field {
        constructor: u32,
        field: u32,
    },
    /// What a `match` arm takes by being chosen: all but the fields of its constructor.
    Case(u32),
}

pub(super) struct Parts<'g> {
    types: &'g Types,
    counts: FxHashMap<TypeId, u64>,
}

impl<'g> Parts<'g> {
    pub fn new(types: &'g Types) -> Self {
        Parts { types, counts: FxHashMap::default() }
    }

    pub fn count(&mut self, ty: TypeId) -> u64 {
        if let Some(&count) = self.counts.get(&ty) {
            return count;
        }
        let types = self.types;
        let count = match types[ty] {
            Type::Indexed(axis, inner) => self.count(inner).saturating_mul(types[axis].size.into()),
            Type::Union(union) => self.offset(&types[union], u32::MAX, 0),
            _ => 1,
        };
        self.counts.insert(ty, count);
        count
    }

    /// The number of parts before a field.
    fn offset(&mut self, union: &Union, constructor: u32, field: u32) -> u64 {
        let mut before = tag_parts(union);
        for (tag, one) in (0..=constructor).zip(&union.constructors) {
            let fields = if tag == constructor { field as usize } else { one.fields.len() };
            for field in one.fields.iter().take(fields) {
                before = before.saturating_add(self.count(field.ty));
            }
        }
        before
    }

    /// The parts of `ty` that `path` leads to. Either range may be empty.
    pub fn ranges(&mut self, mut ty: TypeId, path: &[Step]) -> [Range<u64>; 2] {
        let (types, mut start) = (self.types, 0);
        for step in path {
            match (*step, types[ty]) {
                (Step::At(position), Type::Indexed(_, inner)) => {
                    start += u64::from(position) * self.count(inner);
                    ty = inner;
                }
                (Step::Field { constructor, field }, Type::Union(union)) => {
                    start += self.offset(&types[union], constructor, field);
                    ty = types[union].field(constructor, field).ty;
                }
                (Step::Case(tag), Type::Union(union)) => {
                    let [from, to] = [tag, tag + 1].map(|tag| self.offset(&types[union], tag, 0));
                    return [start..start + from, start + to..start + self.count(ty)];
                }
                _ => unreachable!("a path follows the type of its value"),
            }
        }
        [start..start + self.count(ty), 0..0]
    }

    /// Names of the largest subvalues that make up `range`, at most `limit` of them.
    pub fn names(
        &mut self,
        name: &str,
        ty: TypeId,
        range: Range<u64>,
        limit: usize,
    ) -> Vec<String> {
        let (mut names, mut start) = (Vec::new(), range.start);
        while start < range.end && names.len() < limit {
            let (suffix, count) = self.largest(ty, start, range.end - start);
            names.push(format!("{name}{suffix}"));
            start += count;
        }
        names
    }

    /// The spelling and size of the largest subvalue that starts at `part` and fits in `room`.
    fn largest(&mut self, mut ty: TypeId, mut part: u64, room: u64) -> (String, u64) {
        let (types, mut text) = (self.types, String::new());
        while part > 0 || self.count(ty) > room {
            match types[ty] {
                Type::Indexed(..) => {
                    let mut keys = Vec::new();
                    while let Type::Indexed(axis, inner) = types[ty] {
                        let size = self.count(inner);
                        keys.push(types[axis].position_name((part / size) as u32));
                        (ty, part) = (inner, part % size);
                    }
                    text += &format!("[{}]", keys.join(", "));
                }
                Type::Union(union) => {
                    let Some(rest) = part.checked_sub(tag_parts(&types[union])) else {
                        return (text, 1);
                    };
                    part = rest;
                    for field in types[union].fields() {
                        ty = field.ty;
                        if part < self.count(ty) {
                            text += &format!(".{}", field.name);
                            break;
                        }
                        part -= self.count(ty);
                    }
                }
                _ => break,
            }
        }
        (text, self.count(ty))
    }
}

fn tag_parts(union: &Union) -> u64 {
    u64::from(!matches!(&union.constructors[..], [only] if !only.fields.is_empty()))
}
