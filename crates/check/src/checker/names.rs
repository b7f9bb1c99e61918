//! What each name in a program means, for editors.
//!
//! The checker notes its own lookups as it makes them, so there is no second resolver. A symbol is
//! known by the place where it is defined. An ordinary check takes no notes.

mod definitions;
mod notes;
mod offers;

use std::collections::{BTreeMap, BTreeSet};

use gcl_syntax::{Diagnostic, FileId, Sources, Span};

pub(crate) use self::notes::Notes;
use crate::checker::Checker;
use crate::{Graph, Options, Package, project};

/// What a name stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Kind {
    Param,
    Node,
    Const,
    Assert,
    Plot,
    Dimension,
    Unit,
    Index,
    Label,
    Type,
    Constructor,
    Field,
    Generic,
    Dag,
    /// A file, or the name of an import or an instance.
    Module,
    Local,
    Function,
    Keyword,
}

/// The symbols of a program and their uses.
#[derive(Clone, Debug, Default)]
pub struct Names {
    /// By the place of the name. That of a file is the empty span at its start.
    pub definitions: BTreeMap<Span, Definition>,
    /// Each use with a definition that it means. A use has several if it is a shorthand field, or
    /// if instances of its dag differ in their bindings.
    pub uses: BTreeSet<(Span, Span)>,
    /// The uses of built-in names.
    pub builtins: BTreeMap<Span, Offer>,
    /// Fields written without a value or a binder.
    pub shorthands: BTreeSet<Span>,
    /// The extent of each file and dag, and the names that it declares or imports.
    pub scopes: BTreeMap<Span, Vec<Offer>>,
    /// The built-in names.
    pub prelude: Vec<Offer>,
}

/// A symbol.
#[derive(Clone, Debug)]
pub struct Definition {
    pub kind: Kind,
    /// The whole declaration. For a local, the expression in which it can be used.
    pub extent: Span,
    /// The declaration that it is part of.
    pub parent: Option<Span>,
    /// For a name given with `as`, the name that it replaces.
    pub alias_of: Option<Span>,
    /// The type of a value or field as it is written, with its bounds.
    pub annotation: Option<Span>,
    /// Its type, dimension or scale.
    pub detail: String,
    /// The dimension of a value in base dimensions, and its SI unit.
    pub dimension: Option<(String, String)>,
    /// What can follow it after a separator or in brackets.
    pub members: Vec<Offer>,
}

/// A name that could be written.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Offer {
    pub name: String,
    pub kind: Kind,
    /// Absent for a built-in name.
    pub definition: Option<Span>,
    pub detail: String,
}

impl Names {
    /// The definitions that the use at `place` means.
    pub fn meanings(&self, place: Span) -> impl Iterator<Item = Span> {
        meanings(&self.uses, place)
    }
}

fn meanings(uses: &BTreeSet<(Span, Span)>, place: Span) -> impl Iterator<Item = Span> {
    uses.range((place, Span::default())..)
        .take_while(move |pair| pair.0 == place)
        .map(|pair| pair.1)
}

/// Like [`check_in`](crate::check_in), and gives the names too, whatever errors there are.
pub fn survey(
    package: Option<Package<'_>>,
    data: Option<&dyn crate::data::DataFiles>,
    sources: &mut Sources,
    entry: FileId,
) -> (Names, Result<Graph, Vec<Diagnostic>>) {
    let (mut errors, options) = (Vec::new(), Options::default());
    let project = project::load(sources, entry, package, project::Broken::Mend, &mut errors);
    let options = options.parse(sources, &mut errors);
    let mut checker = Checker::run(&project, data, &options, Some(Box::default()));
    let names = checker.take_names(&project);
    (names, if errors.is_empty() { checker.finish() } else { Err(errors) })
}
