//! Finds and parses the files that a program names, before anything is checked.
//!
//! Text arrives through [`Files`]. Nothing here recurses over files, so imports may chain freely.

use std::path::Path;

use gcl_syntax::ast::{self, DeclKind};
use gcl_syntax::{Code, Code::*, Diagnostic, FileId, Sources, Span};
use rustc_hash::{FxHashMap, FxHashSet};

/// The most files in one program.
const MAX_FILES: usize = 10_000;
/// The most bytes in all of them.
const MAX_BYTES: usize = 64 << 20;

/// The source files of a package.
pub trait Files {
    /// The file of a dotted path such as `plant.water`, if there is one.
    fn read(&self, module: &str) -> Result<Option<File>, Unreadable>;
}

/// One source file.
pub struct File {
    /// What diagnostics call it.
    pub name: String,
    pub text: String,
}

/// Why a file that exists cannot be used.
pub enum Unreadable {
    OutsideRoot,
    /// With a description of the cause.
    Failed(String),
}

/// The package that an entry file belongs to.
#[derive(Clone, Copy)]
pub struct Package<'p> {
    pub name: &'p str,
    /// The dotted path of the entry file.
    pub entry: &'p str,
    pub files: &'p dyn Files,
}

/// The parsed files of a program.
#[derive(Default)]
pub(crate) struct Project {
    pub package: Option<String>,
    /// The entry file first.
    pub modules: Vec<Module>,
    /// Positions in `modules`, each after those that it names. The entry file is last.
    pub order: Vec<usize>,
    /// The module of each path that has one, and how many segments name it. The rest name dags.
    pub paths: FxHashMap<Span, (usize, usize)>,
}

pub(crate) struct Module {
    pub path: String,
    pub file: ast::File,
    pub span: Span,
}

/// What becomes of a declaration that does not parse.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Broken {
    Drop,
    Mend,
}

struct Loader<'l> {
    broken: Broken,
    project: Project,
    package: Option<Package<'l>>,
    sources: &'l mut Sources,
    errors: &'l mut Vec<Diagnostic>,
    known: FxHashMap<String, Option<usize>>,
    /// The names of the top-level dags of each module.
    dags: Vec<FxHashSet<String>>,
    bytes: usize,
    /// Whether the files have passed a limit, after which no more are read.
    full: bool,
}

/// First segments that belong to no project.
pub(crate) fn is_reserved(name: &str) -> bool {
    matches!(name, "std" | "graphcal")
}

/// Parses `entry` and every file that it leads to. Paths that name nothing are left to the checker.
pub(crate) fn load<'l>(
    sources: &'l mut Sources,
    entry: FileId,
    package: Option<Package<'l>>,
    broken: Broken,
    errors: &'l mut Vec<Diagnostic>,
) -> Project {
    let stem = Path::new(sources.name(entry)).file_stem().unwrap_or_default().to_string_lossy();
    let path = package.map_or(stem.into_owned(), |package| package.entry.to_owned());
    let project =
        Project { package: package.map(|package| package.name.to_owned()), ..Project::default() };
    let (known, bytes) = (FxHashMap::default(), sources.text(entry).len());
    let mut loader = Loader {
        broken,
        project,
        package,
        sources,
        errors,
        known,
        dags: Vec::new(),
        bytes,
        full: false,
    };
    loader.add(path, entry);
    loader.follow_paths();
    loader.project
}

impl Loader<'_> {
    fn add(&mut self, path: String, id: FileId) -> usize {
        let text = self.sources.text(id);
        let (mut file, errors) = gcl_syntax::parse_file(id, text);
        if self.broken == Broken::Mend && !errors.is_empty() {
            gcl_syntax::mend_file(id, text, &mut file);
        }
        self.errors.extend(errors);
        split_multi_decls(&mut file.decls);
        self.dags.push(dag_names(&file.decls).map(str::to_owned).collect());
        let at = self.project.modules.len();
        self.known.insert(path.clone(), Some(at));
        self.project.modules.push(Module { path, file, span: Span::new(id, 0..text.len()) });
        at
    }

    fn follow_paths(&mut self) {
        let mut stack = vec![(0, self.paths_in(0))];
        // Whether each module that has been reached is still on the stack.
        let mut open = FxHashMap::from_iter([(0, true)]);
        while let Some((current, paths)) = stack.last_mut() {
            let current = *current;
            let Some(path) = paths.next() else {
                open.insert(current, false);
                self.project.order.push(current);
                stack.pop();
                continue;
            };
            let Some((module, length)) = self.resolve(&path) else { continue };
            self.project.paths.insert(path.span(), (module, length));
            match open.get(&module) {
                None => {
                    open.insert(module, true);
                    stack.push((module, self.paths_in(module)));
                }
                Some(true) if module != current => {
                    let [from, to] = [current, module].map(|at| &self.project.modules[at].path);
                    let message = format!("import cycle: `{from}` names `{to}`, which leads to it");
                    let help = "move what both need into a third file";
                    self.error(M001, path.span(), message, help);
                }
                Some(_) => {}
            }
        }
    }

    /// The paths of a module's imports and includes, apart from the bare names of its dags.
    fn paths_in(&self, module: usize) -> std::vec::IntoIter<ast::Path> {
        fn walk<'d>(decls: &'d [ast::Decl], root: &str, hidden: bool, to: &mut Vec<&'d ast::Path>) {
            let hidden = hidden || dag_names(decls).any(|name| name == root);
            for decl in decls {
                match &decl.kind {
                    DeclKind::Import(import) => to.push(&import.path),
                    DeclKind::Include(include) if hidden && include.path.is(root) => {}
                    DeclKind::Include(include) => to.push(&include.path),
                    DeclKind::Dag(dag) => walk(&dag.decls, root, hidden, to),
                    _ => {}
                }
            }
        }
        let mut paths = Vec::new();
        walk(&self.project.modules[module].file.decls, self.root(), false, &mut paths);
        paths.into_iter().cloned().collect::<Vec<_>>().into_iter()
    }

    /// The first segment of every valid path.
    fn root(&self) -> &str {
        self.package.map_or(&self.project.modules[0].path, |package| package.name)
    }

    /// The longest start of `path` that is a file and holds the rest as a dag.
    fn resolve(&mut self, path: &ast::Path) -> Option<(usize, usize)> {
        let names: Vec<_> = path.segments.iter().map(|segment| segment.name.as_str()).collect();
        if names[0] != self.root() {
            return None;
        }
        let Some(package) = self.package else { return Some((0, 1)) };
        if is_reserved(names[0]) || names.len() > MAX_SEGMENTS {
            return None;
        }
        (1..=names.len()).rev().find_map(|length| {
            let module = self.module(package, names[..length].join("."), path.span())?;
            let dags = &self.dags[module];
            names.get(length).is_none_or(|&dag| dags.contains(dag)).then_some((module, length))
        })
    }

    fn module(&mut self, package: Package<'_>, path: String, span: Span) -> Option<usize> {
        if let Some(&known) = self.known.get(&path) {
            return known;
        } else if self.full {
            return None;
        }
        match package.files.read(&path) {
            Ok(Some(File { name, text })) => {
                self.bytes += text.len();
                self.full = self.project.modules.len() == MAX_FILES || self.bytes > MAX_BYTES;
                if !self.full {
                    let id = self.sources.add(name, text);
                    return Some(self.add(path, id));
                }
                let help =
                    format!("the limit is {MAX_FILES} files and {} MiB in all", MAX_BYTES >> 20);
                self.error(E001, span, format!("`{path}` makes the project too large"), &help);
            }
            Ok(None) => {}
            Err(Unreadable::OutsideRoot) => {
                let message = format!("the file of `{path}` lies outside the project root");
                self.error(M008, span, message, "move the file into the project");
            }
            Err(Unreadable::Failed(cause)) => {
                let help = "a module is a readable file of UTF-8 text";
                self.error(M002, span, format!("cannot read `{path}`: {cause}"), help);
            }
        }
        self.known.insert(path, None);
        None
    }

    fn error(&mut self, code: Code, span: Span, message: String, help: &str) {
        self.errors.push(Diagnostic::error(code, message).with_label(span, "").with_help(help));
    }
}

/// Each start of a path is looked for, so a longer one than this names nothing.
const MAX_SEGMENTS: usize = 256;

fn dag_names(decls: &[ast::Decl]) -> impl Iterator<Item = &str> {
    decls.iter().filter_map(|decl| match &decl.kind {
        DeclKind::Dag(dag) => Some(dag.name.name.as_str()),
        _ => None,
    })
}

/// Replaces each multi-declaration by the ordinary ones it stands for.
fn split_multi_decls(decls: &mut Vec<ast::Decl>) {
    for mut decl in std::mem::take(decls) {
        if let ast::DeclKind::Dag(dag) = &mut decl.kind {
            split_multi_decls(&mut dag.decls);
        }
        match &decl.kind {
            ast::DeclKind::Multi(multi) => decls.extend(multi.split()),
            _ => decls.push(decl),
        }
    }
}
