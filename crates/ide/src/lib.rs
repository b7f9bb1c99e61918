//! What an editor asks of a program, free of any protocol. Offsets count bytes.
//!
//! Everything here works on half-typed text, and takes its names from the checker's own lookups.
//!
//! ```
//! use gcl_ide::{Analysis, Buffers};
//!
//! let (path, text) = (std::path::Path::new("/draft.gcl"), "param a: Int = 1; node b: Int = @a +");
//! let analysis = Analysis::new(path, &Buffers::from([(path.to_owned(), text.to_owned())]));
//! assert_eq!(analysis.problems().len(), 1);
//! assert_eq!(analysis.definition(33).map(|found| found.range), Some(6..7));
//! ```

mod complete;
mod cost;
mod describe;
mod fix;
mod rename;
mod values;

use std::ops::Range;
use std::path::{Path, PathBuf};

pub use gcl_check::names::Kind;
use gcl_check::names::{self, Names};
use gcl_graph::Graph;
pub use gcl_model::project::Buffers;
use gcl_syntax::{Code, Diagnostic, FileId, Sources, Span};

pub use self::complete::Completion;
pub use self::describe::{Hover, Symbol};
pub use self::fix::fixed;
pub use self::rename::{Edit, Reference, references, rename};
pub use self::values::ValueHint;
use gcl_model::Error;
use gcl_model::project::{Project, Snapshot, Store};
use gcl_model::{constants, stack};

/// A part of a file.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    /// The file.
    pub path: PathBuf,
    /// The bytes in its text.
    pub range: Range<usize>,
}

/// A compile error or warning.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    /// Its main place, which may lie in an imported file.
    pub location: Location,
    /// Such as `D001`; empty if it has none.
    pub code: String,
    /// What is wrong.
    pub message: String,
    /// What might mend it.
    pub help: Option<String>,
    /// The places that have something to add.
    pub related: Vec<(Location, String)>,
    /// The edit that certainly mends it.
    pub fix: Option<Edit>,
}

/// One file, checked with all that it names. Offsets given to it lie in that file.
#[derive(Clone, Debug)]
pub struct Analysis {
    /// The path and text of each [`FileId`], and then of the manifest.
    files: Vec<(PathBuf, String)>,
    data: Vec<PathBuf>,
    /// The folder of the package's sources, and the package's name.
    package: Option<(PathBuf, String)>,
    sources: Sources,
    names: Names,
    /// Absent if there are problems.
    graph: Option<Graph>,
    problems: Vec<Problem>,
}

/// The text of a file, as the offsets of a [`Location`] count it.
pub fn read(path: &Path, buffers: &Buffers) -> Option<String> {
    buffers.get(path).cloned().or_else(|| Store::Disk.read(path).ok())
}

impl Analysis {
    /// Checks `entry`. Of its values only the consts are evaluated, and those only if they are few.
    pub fn new(entry: &Path, buffers: &Buffers) -> Analysis {
        let (project, refusal) = match Project::open(Store::Overlay(buffers.clone()), entry, None) {
            Ok(project) => (project, None),
            Err(error) => {
                let text = read(entry, buffers).unwrap_or_default();
                (Project::standalone(&entry.to_string_lossy(), &text), Some(refusal(&error)))
            }
        };
        stack::deep(move || {
            let mut sources = Sources::new();
            let id = sources.add(&project.name, project.entry_text());
            let (names, checked) =
                names::survey(project.package(), Some(&project), &mut sources, id);
            let checked = refusal.map_or(checked, |error| Err(vec![error])).and_then(|graph| {
                if cost::constants_are_cheap(&graph) {
                    constants::evaluate(&graph)?;
                }
                Ok(graph)
            });
            let package = project.source_folder();
            let Snapshot { mut files, data, .. } = project.into_snapshot();
            files[0].0 = entry.to_owned();
            files[1..].sort_by_key(|file| !is_source(&file.0));
            let mut analysis = Analysis {
                files,
                data: data.asked,
                package,
                sources,
                names,
                graph: None,
                problems: vec![],
            };
            match checked {
                Ok(graph) => analysis.graph = Some(graph),
                Err(errors) => {
                    analysis.problems =
                        errors.into_iter().map(|error| analysis.problem(error)).collect();
                }
            }
            analysis
        })
    }

    /// Every file that was read, the entry file first.
    pub fn files(&self) -> Vec<&Path> {
        self.files.iter().map(|file| file.0.as_path()).collect()
    }

    /// The data files that were asked for, whether or not they could be read.
    pub fn data_files(&self) -> &[PathBuf] {
        &self.data
    }

    /// The text of one of [`Self::files`].
    pub fn text(&self, path: &Path) -> Option<&str> {
        self.files.iter().find(|file| file.0 == path).map(|file| file.1.as_str())
    }

    /// The errors. While there is one of syntax, those of names and types are left out.
    pub fn problems(&self) -> &[Problem] {
        &self.problems
    }

    /// The places whose result depends on a dialect that nothing has chosen.
    pub fn warnings(&self) -> Vec<Problem> {
        let warnings = self.graph.iter().flat_map(|graph| &graph.warnings);
        warnings.map(|warning| self.problem(warning.clone())).collect()
    }

    /// Where the name at `offset` is defined. That of a file is its start.
    pub fn definition(&self, offset: usize) -> Option<Location> {
        let definition = self.symbol(self.name_at(offset)?)?;
        Some(self.location(self.names.original(definition)))
    }

    /// The name that holds `offset` or ends there.
    fn name_at(&self, offset: usize) -> Option<Span> {
        let range = word_at(&self.files[0].1, offset);
        (!range.is_empty()).then(|| Span::new(FileId::default(), range))
    }

    /// The definition that is at `name` or that it uses. A shorthand field counts as its value.
    fn symbol(&self, name: Span) -> Option<Span> {
        let own = self.names.definitions.contains_key(&name).then_some(name);
        own.or_else(|| self.names.meanings(name).min_by_key(|&meaning| self.is_field(meaning)))
    }

    fn is_field(&self, definition: Span) -> bool {
        self.names
            .definitions
            .get(&definition)
            .is_some_and(|definition| definition.kind == Kind::Field)
    }

    fn file(&self, span: Span) -> &(PathBuf, String) {
        self.files.get(span.file.as_u32() as usize).unwrap_or(&self.files[0])
    }

    fn slice(&self, span: Span) -> &str {
        self.file(span).1.get(span.range()).unwrap_or("")
    }

    fn location(&self, span: Span) -> Location {
        let (path, text) = self.file(span);
        let [start, end] = [span.start, span.end].map(|at| text.floor_char_boundary(at as usize));
        Location { path: path.clone(), range: start..end }
    }

    fn problem(&self, diagnostic: Diagnostic) -> Problem {
        let location = self.location(diagnostic.span().unwrap_or_default());
        let Diagnostic { code, message, labels, help, fix, .. } = diagnostic;
        let fix =
            fix.map(|(span, text)| Edit { location: self.location(span), text: text.to_owned() });
        let labels = labels.into_iter().filter(|label| !label.1.is_empty());
        let related = labels.map(|(span, text)| (self.location(span), text)).collect();
        Problem { location, code: code.as_str().to_owned(), message, help, related, fix }
    }

    /// Every source file of the package, or else just the entry file.
    fn package_files(&self, buffers: &Buffers) -> Vec<PathBuf> {
        let mut found = vec![self.files[0].0.clone()];
        if let Some((folder, name)) = &self.package {
            let mut folders = vec![folder.clone()];
            let root = folder.join(name);
            let belongs = |path: &Path| path.with_extension("").starts_with(&root);
            while let Some(folder) = folders.pop() {
                for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
                    let is_folder = entry.file_type().is_ok_and(|kind| kind.is_dir());
                    let list = if is_folder { &mut folders } else { &mut found };
                    list.extend(Some(entry.path()).filter(|path| belongs(path)));
                }
            }
            found.retain(|path| is_source(path) && path.is_file() || *path == self.files[0].0);
            found.extend(buffers.keys().filter(|path| is_source(path) && belongs(path)).cloned());
        }
        found.sort();
        found.dedup();
        found
    }
}

fn is_source(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "gcl")
}

/// The letters, digits and underscores around `offset`.
fn word_at(text: &str, offset: usize) -> Range<usize> {
    let is_word = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'_';
    let at = text.floor_char_boundary(offset);
    let (before, after) = text.as_bytes().split_at(at);
    let mut start = at - before.iter().rev().take_while(is_word).count();
    let end = at + after.iter().take_while(is_word).count();
    // A unit may touch its number.
    start += text[start..at].bytes().take_while(u8::is_ascii_digit).count();
    start -= if text[..start].ends_with('°') { '°'.len_utf8() } else { 0 };
    start..end
}

/// Why a project cannot be opened, as an error of its entry file.
fn refusal(error: &Error) -> Diagnostic {
    match error.diagnostics().first() {
        Some(first) if !first.file.is_empty() => {
            let message = format!("{}:{}: {}", first.file, first.line, first.message);
            Diagnostic { help: first.hint.clone(), ..Diagnostic::error(Code::M015, message) }
        }
        Some(first) => Diagnostic::error(Code::Uncoded, first.message.as_str()),
        None => Diagnostic::error(Code::Uncoded, error.message()),
    }
}
