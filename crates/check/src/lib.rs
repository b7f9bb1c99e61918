//! The name, type and dimension checker of Graphcal. It turns source into one typed [`Graph`].
//!
//! This crate touches no files and evaluates no declaration. Its time is linear in the size of the
//! program, and it recurses only as deeply as expressions and types nest. At the parser's limit
//! on nesting, an unoptimised build needs a stack of up to 8 MB.
//!
//! ```
//! use gcl_check::{Options, check};
//!
//! let mut sources = gcl_syntax::Sources::new();
//! let file = sources.add("run.gcl", "node v: Velocity = 3.0 km / @t; param t: Time = 2.0 min;");
//! let graph = check(&mut sources, file, &Options::default()).unwrap();
//! let order: Vec<_> = graph.order.iter().map(|&id| graph[id].name.as_str()).collect();
//! assert_eq!(order, ["t", "v"]);
//! ```

mod checker;
pub mod data;
mod errors;
mod options;
mod passes;
mod project;
#[cfg(test)]
mod tests;

use gcl_graph::Graph;
use gcl_syntax::{Diagnostic, FileId, Sources};

pub use checker::names;
pub use options::{Extra, Law, Options, Override};
pub use project::{File, Files, Package, Unreadable};

/// The most numbers in one value, and the most positions on one index.
pub const MAX_ELEMENTS: u64 = 100_000_000;
/// The deepest nesting of axes and unions in one type.
pub const MAX_TYPE_DEPTH: usize = 64;

/// Parses and checks the standalone file `entry`. The texts in `options` are added to `sources`.
///
/// A required param or index that nothing supplies is no error here: see
/// [`Graph::missing_inputs`].
pub fn check(
    sources: &mut Sources,
    entry: FileId,
    options: &Options,
) -> Result<Graph, Vec<Diagnostic>> {
    check_in(None, None, sources, entry, options)
}

/// Like [`check`], for a file that may belong to a package and read data. The source files that it
/// names join `sources`.
pub fn check_in(
    package: Option<Package<'_>>,
    data: Option<&dyn data::DataFiles>,
    sources: &mut Sources,
    entry: FileId,
    options: &Options,
) -> Result<Graph, Vec<Diagnostic>> {
    let mut errors = Vec::new();
    let project = project::load(sources, entry, package, project::Broken::Drop, &mut errors);
    let options = options.parse(sources, &mut errors);
    // Declarations that did not parse would make every use of them an error too.
    if !errors.is_empty() {
        return Err(errors);
    }
    checker::check(&project, data, &options)
}
