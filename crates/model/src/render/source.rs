//! Source text that evaluates to a given value, bit for bit.

use gcl_graph::types::{Index, IndexKind, TypeId, Types};
use gcl_lower::{Form, Layout, Layouts, Leaf, LeafKind};
use gcl_runtime::time::{self, Instant, Scale};

/// An expression of type `ty` whose value has these `words`.
pub fn value(types: &Types, ty: TypeId, words: &[u64]) -> String {
    let layout = Layouts::new(types).of(ty).expect("the words of this type exist");
    Speller { types, leaves: &layout.leaves, words, by_position: false }.value(&layout, 0, 0)
}

/// The same for an override alone, which may key a map by position on any axis. Such a map is
/// data to the compiler however long it is, and needs no index to be in scope.
pub fn by_position(types: &Types, ty: TypeId, words: &[u64]) -> String {
    let layout = Layouts::new(types).of(ty).expect("the words of this type exist");
    Speller { types, leaves: &layout.leaves, words, by_position: true }.value(&layout, 0, 0)
}

/// An override of type `ty` from the expressions of its elements, with the last axis fastest.
pub fn indexed(types: &Types, ty: TypeId, items: &[String]) -> String {
    let axes = Vec::from_iter(types.axes(ty).0.into_iter().map(|id| &types[id]));
    match axes.is_empty() {
        true => items.concat(),
        false => positions(&axes, items),
    }
}

struct Speller<'a> {
    types: &'a Types,
    leaves: &'a [Leaf],
    words: &'a [u64],
    by_position: bool,
}

impl Speller<'_> {
    /// Follows the walk that [`Layout`] describes.
    fn value(&self, layout: &Layout, leaf: usize, element: usize) -> String {
        let word = |leaf: usize| self.words[self.leaves[leaf].start as usize + element];
        match &layout.form {
            Form::Leaf => self.leaf(self.leaves[leaf].kind, word(leaf)),
            Form::Datetime(scale) => {
                let instant = Instant { seconds: word(leaf) as i64, nanos: word(leaf + 1) as i64 };
                let text = time::format(instant, *scale);
                let reading = text.split(' ').next().unwrap_or_default();
                match scale {
                    Scale::Utc => format!("datetime(\"{reading}Z\")"),
                    _ => format!("epoch(\"{reading}\", {})", scale.name()),
                }
            }
            Form::Union { .. } if self.types.complex_dim(layout.ty).is_some() => {
                let [re, im] = [leaf, leaf + 1].map(|at| self.leaf(self.leaves[at].kind, word(at)));
                format!("complex({re}, {im})")
            }
            Form::Union { union, constructors } => {
                let tag = if constructors.len() > 1 { word(leaf) as usize } else { 0 };
                let constructor = &self.types[*union].constructors[tag];
                let fields: Vec<_> = (constructors[tag].iter().zip(&constructor.fields))
                    .map(|(member, field)| {
                        let value = self.value(&member.layout, leaf + member.first, element);
                        format!("{}: {value}", field.name)
                    })
                    .collect();
                match fields.is_empty() {
                    true => constructor.name.clone(),
                    false => format!("{}({})", constructor.name, fields.join(", ")),
                }
            }
            Form::Indexed { .. } => {
                let count = layout.elements as usize;
                let items: Vec<_> = (0..count)
                    .map(|at| self.value(layout.element(), leaf, element * count + at))
                    .collect();
                let axes: Vec<_> =
                    self.types.axes(layout.ty).0.into_iter().map(|id| &self.types[id]).collect();
                if self.by_position {
                    positions(&axes, &items)
                } else {
                    self.indexed(&axes, &items)
                }
            }
        }
    }

    fn leaf(&self, kind: LeafKind, word: u64) -> String {
        match kind {
            LeafKind::Scalar(dim) => quantity(f64::from_bits(word), &self.types.dims.si_label(dim)),
            // The digits of the least Int are too large for a literal.
            LeafKind::Int if word as i64 == i64::MIN => format!("{} - 1", i64::MIN + 1),
            LeafKind::Int => (word as i64).to_string(),
            LeafKind::Bool => (word != 0).to_string(),
            LeafKind::Key(index) => self.key(&self.types[index], word as usize),
            LeafKind::Tag(_) | LeafKind::Seconds(_) | LeafKind::Nanos => {
                unreachable!("this leaf is spelt with its union or datetime")
            }
        }
    }

    fn key(&self, axis: &Index, position: usize) -> String {
        match &axis.kind {
            IndexKind::Named(_) => label(axis, position),
            IndexKind::Nat => position.to_string(),
            IndexKind::Range(range) => {
                quantity(range.coordinate(position as u32), &self.types.dims.si_label(range.dim))
            }
        }
    }

    /// A map or a table where one can be written, and otherwise a `for`.
    fn indexed(&self, axes: &[&Index], items: &[String]) -> String {
        let is_uniform = items.iter().all(|item| *item == items[0]);
        match axes {
            [axis] if !is_uniform && matches!(axis.kind, IndexKind::Nat) => {
                format!("table[{}] {{ {}; }}", axis.size, items.join("; "))
            }
            [axis] if !is_uniform && matches!(axis.kind, IndexKind::Named(_)) => {
                let entry = |(at, item)| format!("{}: {item}", label(axis, at));
                format!("{{ {} }}", Vec::from_iter(items.iter().enumerate().map(entry)).join(", "))
            }
            _ => {
                let binder = |(depth, axis): (usize, &&Index)| match axis.kind {
                    IndexKind::Nat => format!("key{depth}: range({})", axis.size),
                    IndexKind::Named(_) | IndexKind::Range(_) => {
                        format!("key{depth}: {}", axis.name)
                    }
                };
                let binders: Vec<_> = axes.iter().enumerate().map(binder).collect();
                format!("for {} {{ {} }}", binders.join(", "), self.choice(axes, 0, 0, items))
            }
        }
    }

    /// Chooses among `items`, which start at position `first` of the axis at `depth`. Halving keeps
    /// the nesting shallow.
    fn choice(&self, axes: &[&Index], depth: usize, first: usize, items: &[String]) -> String {
        if items.iter().all(|item| *item == items[0]) {
            return items[0].clone();
        }
        let stride: usize = axes[depth + 1..].iter().map(|axis| axis.size as usize).product();
        let (axis, half) = (axes[depth], items.len() / stride / 2);
        let limit = match &axis.kind {
            _ if half == 0 => return self.choice(axes, depth + 1, 0, items),
            IndexKind::Named(_) => {
                let arm = |(at, items)| {
                    format!("{} => {}", label(axis, at), self.choice(axes, depth + 1, 0, items))
                };
                let arms: Vec<_> = items.chunks(stride).enumerate().map(arm).collect();
                return format!("match key{depth} {{ {} }}", arms.join(", "));
            }
            IndexKind::Nat | IndexKind::Range(_) => self.key(axis, first + half),
        };
        let descends =
            matches!(&axis.kind, IndexKind::Range(range) if range.coordinate(1) < range.start);
        let before = if descends { '>' } else { '<' };
        let (front, back) = items.split_at(half * stride);
        format!(
            "if key{depth} {before} {limit} {{ {} }} else {{ {} }}",
            self.choice(axes, depth, first, front),
            self.choice(axes, depth, first + half, back)
        )
    }
}

/// A map with a line for each item, so that the excerpt of a diagnostic is short.
fn positions(axes: &[&Index], items: &[String]) -> String {
    let mut text = "{\n".to_owned();
    for (at, item) in items.iter().enumerate() {
        let mut stride = items.len();
        let keys = axes.iter().map(|axis| {
            stride /= axis.size as usize;
            format!("#{}", at / stride % axis.size as usize)
        });
        let keys = Vec::from_iter(keys).join(", ");
        let [open, close] = if axes.len() > 1 { ["(", ")"] } else { ["", ""] };
        text.extend([open, &keys, close, ": ", item, ",\n"]);
    }
    text + "}"
}

fn label(index: &Index, position: usize) -> String {
    format!("{}.{}", index.name, index.position_name(position as u32))
}

/// A float literal, which needs a point before any exponent.
pub(crate) fn float(number: f64) -> String {
    let text = format!("{number:?}");
    if text.contains('.') { text } else { text.replace('e', ".0e") }
}

/// A literal for `si` in the SI unit with this `label`.
pub fn quantity(si: f64, label: &str) -> String {
    let label = match label {
        "m*kg/s^2" => "N",
        "kg/s^2" => "N/m",
        "kg/m/s^2" => "Pa",
        "m^2*kg/s^3" => "W",
        _ => label,
    };
    let mut text = float(si);
    if !label.is_empty() {
        text.push(' ');
    }
    // A label writes a root as `m^1/2`, and source as `m^(1/2)`.
    for (at, piece) in label.split('^').enumerate() {
        let is_exponent = |letter: char| letter.is_ascii_digit() || "-/".contains(letter);
        let end = piece.find(|letter| !is_exponent(letter)).unwrap_or(piece.len());
        let (exponent, rest) = piece.split_at(piece[..end].trim_end_matches('/').len());
        match at {
            0 => text.push_str(piece),
            _ if exponent.contains('/') => text.extend(["^(", exponent, ")", rest]),
            _ => text.extend(["^", piece]),
        }
    }
    text
}
