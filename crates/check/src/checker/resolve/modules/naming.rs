//! The names of instances. An include that only selects needs none of its own, so it may repeat one.

use gcl_syntax::Span;
use gcl_syntax::ast::{self, DeclKind, Selection};
use rustc_hash::FxHashMap;

use super::local_name;

/// The includes among `decls` that select and share their name, by the span of their path. Such a
/// name qualifies nothing in the source. Each has the name that output lists its members under:
/// the shared one for the first to ask, and then `name_2` and so on.
pub(crate) fn unnamed_includes(decls: &[ast::Decl]) -> FxHashMap<Span, String> {
    let users = || {
        decls.iter().filter_map(|decl| match &decl.kind {
            DeclKind::Include(include) => Some((&include.path, &include.selection)),
            DeclKind::Import(import) if !matches!(import.selection, Selection::Items(_)) => {
                Some((&import.path, &import.selection))
            }
            _ => None,
        })
    };
    // How many go by each name, and the last number that one of them has.
    let mut names: FxHashMap<&str, (usize, usize)> = FxHashMap::default();
    for (path, selection) in users() {
        let (count, number) = names.entry(&local_name(path, selection).name).or_default();
        *count += 1;
        if !matches!(selection, Selection::Items(_)) {
            *number = 1;
        }
    }
    let mut unnamed = FxHashMap::default();
    for (path, _) in users().filter(|user| matches!(user.1, Selection::Items(_))) {
        let name = path.last().name.as_str();
        let (count @ 2.., last) = names[name] else { continue };
        let numbered = |number| if number == 1 { name.into() } else { format!("{name}_{number}") };
        let mut number = last + 1;
        while number > 1 && names.contains_key(numbered(number).as_str()) {
            number += 1;
        }
        names.insert(name, (count, number));
        unnamed.insert(path.span(), numbered(number));
    }
    unnamed
}
