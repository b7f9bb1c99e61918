//! Names in scope, and the elements and fields that can be reached from them.

use super::types::Type;
use super::{Binding, Generator, Rule, indexed};

pub const RULES: &[Rule] = &[(14, reference)];

/// A value in scope, or a part of one, that has type `want`.
pub fn reference(g: &mut Generator, want: &Type) -> Option<String> {
    let found: Vec<Binding> =
        g.scope.iter().filter(|binding| gives(g, binding, want)).cloned().collect();
    // Locals come last. Favouring them keeps loop bodies from being invariant.
    let recent = if g.chance(55) { found.len().saturating_sub(2) } else { 0 };
    let binding = g.try_pick(&found[recent..])?;
    Some(reach(g, binding, want))
}

/// Whether `binding` may be used here, and it or a part of it has type `want`.
pub fn gives(g: &Generator, binding: &Binding, want: &Type) -> bool {
    let whole = binding.subscripts.is_empty() && binding.ty == *want;
    (g.daring || !binding.daring) && (whole || holds(g, &binding.ty, want))
}

/// The way from `binding` to the `want` that it [`gives`].
pub fn reach(g: &mut Generator, binding: Binding, want: &Type) -> String {
    let Binding { mut text, mut subscripts, ty, .. } = binding;
    if subscripts.is_empty() && ty == *want {
        return text;
    }
    let (axes, element) = ty.split();
    for axis in axes {
        subscripts.push(indexed::subscript(g, axis));
    }
    if !subscripts.is_empty() {
        text += &format!("[{}]", subscripts.join(", "));
    }
    let paths = field_paths(g, element, want);
    text + &g.pick(&paths)
}

/// Whether subscripting every axis of `ty`, then following fields, can give `want`.
fn holds(g: &Generator, ty: &Type, want: &Type) -> bool {
    let (axes, element) = ty.split();
    axes.iter().all(|&axis| indexed::can_subscript(g, axis))
        && !field_paths(g, element, want).is_empty()
}

/// Each chain of fields, such as `.a.b` or none, that leads from `ty` to `want`.
fn field_paths(g: &Generator, ty: &Type, want: &Type) -> Vec<String> {
    if ty == want {
        return vec![String::new()];
    }
    let Type::Union(union) = ty else { return Vec::new() };
    let [record] = &g.unions[*union].constructors[..] else { return Vec::new() };
    let mut paths = Vec::new();
    for field in &record.fields {
        let rests = field_paths(g, &field.ty, want);
        paths.extend(rests.iter().map(|rest| format!(".{}{rest}", field.name)));
    }
    paths
}
