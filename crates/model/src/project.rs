//! Where the files of a model come from: the disk or memory, and the package that holds them.
//!
//! No file of a package is read unless it lies inside the project root once links are followed.

#[cfg(test)]
mod tests;

use std::cell::RefCell;
use std::collections::HashMap;
use std::io::Read;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use gcl_check::{File, Files, Package, Unreadable};
use gcl_syntax::{Code, Diagnostic, MAX_SOURCE_BYTES, Sources, Span};
use rustc_hash::FxHashMap;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use toml::Spanned;

use crate::Error;
use crate::data::{self, Library};

const MANIFEST: &str = "graphcal.toml";
/// Where Graphcal's later releases pin their Git dependencies.
const LOCK: &str = "graphcal.lock";

/// The texts that stand in for files on the disk, by absolute path without links.
pub type Buffers = HashMap<PathBuf, String>;

/// A tree of files.
#[derive(Clone)]
pub enum Store {
    Disk,
    Memory(FxHashMap<PathBuf, String>),
    /// The disk under an editor's texts, whose files and folders need not exist.
    Overlay(Buffers),
}

impl Store {
    pub fn memory(files: impl IntoIterator<Item = (PathBuf, String)>) -> Store {
        Store::Memory(files.into_iter().map(|(path, text)| (tidy(&path), text)).collect())
    }

    /// The one path of a file or folder, without links and `..`.
    fn resolve(&self, path: &Path) -> io::Result<PathBuf> {
        match self {
            Store::Disk => fs::canonicalize(Path::new(".").join(path)),
            Store::Memory(_) => Ok(tidy(path)),
            Store::Overlay(_) => Store::Disk.resolve(path).or_else(|_| Ok(tidy(path))),
        }
    }

    fn is_file(&self, path: &Path) -> bool {
        match self {
            Store::Disk => path.is_file(),
            Store::Memory(files) => files.contains_key(&tidy(path)),
            Store::Overlay(buffers) => buffers.contains_key(path) || path.is_file(),
        }
    }

    pub fn read(&self, path: &Path) -> io::Result<String> {
        match self {
            Store::Overlay(buffers) => {
                buffers.get(path).cloned().map_or_else(|| Store::Disk.read(path), Ok)
            }
            Store::Disk => gcl_table::encoding::decode(&read_source(path)?),
            Store::Memory(files) => {
                files.get(&tidy(path)).cloned().ok_or(io::ErrorKind::NotFound.into())
            }
        }
    }

    /// What diagnostics call a resolved path.
    fn name(&self, path: &Path) -> String {
        if matches!(self, Store::Disk) { shown_path(path) } else { path.display().to_string() }
    }
}

/// A resolved path as people write it: from the current folder, if it lies below that.
pub fn shown_path(path: &Path) -> String {
    let here = Store::Disk.resolve(Path::new("")).ok();
    let text = here.and_then(|it| path.strip_prefix(it).ok()).unwrap_or(path).display().to_string();
    // Windows marks the paths that it has resolved.
    match text.strip_prefix(r"\\?\") {
        Some(rest) => rest.strip_prefix(r"UNC\").map_or(rest.to_owned(), |it| format!(r"\\{it}")),
        None => text,
    }
}

/// The bytes of a file. Reading stops at the limit, since a pipe or a device may never end.
fn read_source(path: &Path) -> io::Result<Vec<u8>> {
    read_limited(fs::File::open(path)?)
}

/// The bytes of a source file, unless there are too many.
pub fn read_limited(reader: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(MAX_SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > MAX_SOURCE_BYTES {
        let cause = format!("it is larger than the limit of {} MiB", MAX_SOURCE_BYTES >> 20);
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, cause));
    }
    Ok(bytes)
}

/// `path` without `.`, and without each `..` that follows a name.
fn tidy(path: &Path) -> PathBuf {
    let mut tidy = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if tidy.file_name().is_some() => _ = tidy.pop(),
            _ => tidy.push(part),
        }
    }
    tidy
}

/// An entry file and what surrounds it.
#[derive(Clone)]
pub struct Project {
    store: Store,
    /// What diagnostics call the entry file.
    pub name: String,
    /// The project root, or the entry file's folder if there is none.
    home: PathBuf,
    layout: Option<Layout>,
    /// Every file read so far, the entry file first.
    read: RefCell<Vec<(PathBuf, String)>>,
    pub(crate) library: RefCell<Library>,
}

/// What checking a project read, from which it can be checked again.
#[derive(Clone, Serialize, Deserialize)]
pub struct Snapshot {
    name: String,
    home: PathBuf,
    layout: Option<Layout>,
    /// The path and text of every file, the entry file first.
    pub files: Vec<(PathBuf, String)>,
    #[serde(skip)]
    pub data: Library,
}

impl Snapshot {
    pub fn project(&self) -> Project {
        let store = Store::memory(self.files.iter().cloned());
        // The manifest is not read again, so it is carried over with the entry file.
        let kept =
            self.files.iter().enumerate().filter(|(at, it)| *at == 0 || it.0.ends_with(MANIFEST));
        let read = RefCell::new(kept.map(|(_, file)| file.clone()).collect());
        let (name, home) = (self.name.clone(), self.home.clone());
        let library = self.data.for_next_check().into();
        Project { store, name, home, layout: self.layout.clone(), read, library }
    }

    /// The path of the file that diagnostics call `name`.
    pub fn path<'a>(&'a self, name: &'a str) -> &'a Path {
        if name == self.name { &self.files[0].0 } else { Path::new(name) }
    }

    /// The contents of a data file on the disk, if the model may read it.
    pub fn data_on_disk(&self, path: &Path) -> Result<Arc<[u8]>, Unreadable> {
        data_on_disk(path, &self.home)
    }
}

fn data_on_disk(path: &Path, home: &Path) -> Result<Arc<[u8]>, Unreadable> {
    let failed = |error: io::Error| Unreadable::Failed(error.to_string());
    let real = Store::Disk.resolve(path).map_err(failed)?;
    if !is_inside(&real, &Store::Disk.resolve(home).map_err(failed)?) {
        return Err(Unreadable::OutsideRoot);
    }
    data::read_file(&real).map_err(failed)
}

/// The place of the package that the entry file belongs to.
#[derive(Clone, Serialize, Deserialize)]
struct Layout {
    root: PathBuf,
    source_dir: PathBuf,
    package: String,
    /// The dotted path of the entry file.
    entry: String,
}

#[derive(Deserialize)]
struct Manifest {
    package: PackageTable,
    dependencies: Option<Spanned<IgnoredAny>>,
}

#[derive(Deserialize)]
struct PackageTable {
    name: Spanned<String>,
    source_dir: Option<PathBuf>,
}

impl Project {
    /// A text that belongs to no package.
    pub fn standalone(name: &str, text: &str) -> Project {
        let read = RefCell::new(vec![(name.into(), text.to_owned())]);
        let home = Path::new(name).parent().unwrap_or(Path::new("")).to_owned();
        Project {
            store: Store::memory([]),
            name: name.to_owned(),
            home,
            layout: None,
            read,
            library: RefCell::default(),
        }
    }

    /// Reads `entry`, and the manifest in `root` or else the nearest one above it.
    pub fn open(store: Store, entry: &Path, root: Option<&Path>) -> Result<Project, Error> {
        let text = store.read(entry).map_err(|source| match source.kind() {
            io::ErrorKind::NotFound => {
                Error::coded(Code::M000, format!("file not found: {}", entry.display()))
            }
            _ => unreadable(entry)(source),
        })?;
        let folder = store.resolve(entry.parent().unwrap_or(entry)).map_err(unreadable(entry))?;
        let path = folder.join(entry.file_name().unwrap_or_default());
        let root = match root {
            Some(root) => Some(store.resolve(root).map_err(unreadable(root))?),
            None => folder
                .ancestors()
                .find(|folder| store.is_file(&folder.join(MANIFEST)))
                .map(Path::to_owned),
        };
        let read = RefCell::new(vec![(path.clone(), text)]);
        let (name, home) = (entry.display().to_string(), root.clone().unwrap_or(folder));
        let mut project =
            Project { store, name, home, layout: None, read, library: RefCell::default() };
        if let Some(root) = root.filter(|root| project.store.is_file(&root.join(MANIFEST))) {
            project.layout = project.layout(root, &path)?;
        }
        Ok(project)
    }

    /// Reads the manifest in `root`. There is no layout if `entry` is not in its package.
    fn layout(&self, root: PathBuf, entry: &Path) -> Result<Option<Layout>, Error> {
        let path = root.join(MANIFEST);
        if !is_inside(&self.store.resolve(&path).map_err(unreadable(&path))?, &root) {
            return Err(outside_root(&self.store.name(&path)));
        }
        let text = self.store.read(&path).map_err(unreadable(&path))?;
        let table = parse_manifest(&self.store.name(&path), &text)?;
        if self.store.is_file(&root.join(LOCK)) {
            return Err(lock_file(&self.store.name(&root.join(LOCK))));
        }
        self.read.borrow_mut().push((path, text));
        let package = table.name.into_inner();
        let source_dir = root.join(table.source_dir.unwrap_or("src".into()));
        let Ok(source_dir) = self.store.resolve(&source_dir) else { return Ok(None) };
        let Ok(inside) = entry.strip_prefix(&source_dir) else { return Ok(None) };
        let module = inside.with_extension("");
        if !module.starts_with(&package)
            || inside.extension().is_none_or(|extension| extension != "gcl")
        {
            return Ok(None);
        } else if !is_inside(&self.store.resolve(entry).map_err(unreadable(entry))?, &root) {
            return Err(outside_root(&self.name));
        }
        // A dot in a file's name must not pass for a separator.
        let segments: Vec<_> =
            module.iter().map(|segment| segment.to_string_lossy().replace('.', "-")).collect();
        Ok(Some(Layout { root, source_dir, package, entry: segments.join(".") }))
    }

    pub fn entry_text(&self) -> String {
        self.read.borrow()[0].1.clone()
    }

    pub fn package(&self) -> Option<Package<'_>> {
        let layout = self.layout.as_ref()?;
        Some(Package { name: &layout.package, entry: &layout.entry, files: self })
    }

    /// The folder of the package's sources, and the package's name.
    pub fn source_folder(&self) -> Option<(PathBuf, String)> {
        self.layout.as_ref().map(|layout| (layout.source_dir.clone(), layout.package.clone()))
    }

    /// The folder of the module with this dotted path, or else of the entry file.
    pub(crate) fn folder_of(&self, module: Option<&str>) -> PathBuf {
        let mut path = match (module, &self.layout) {
            (Some(module), Some(layout)) => layout.source_dir.join(module.replace('.', "/")),
            _ => self.read.borrow()[0].0.clone(),
        };
        path.pop();
        path
    }

    /// The contents of a data file: a text that stands in for it, or else what is on the disk.
    pub(crate) fn data_bytes(&self, path: &Path) -> Result<Arc<[u8]>, Unreadable> {
        let text = match &self.store {
            Store::Memory(files) => files.get(&tidy(path)),
            Store::Overlay(buffers) => buffers.get(&tidy(path)),
            Store::Disk => None,
        };
        match text {
            Some(_) if !is_inside(&tidy(path), &self.home) => Err(Unreadable::OutsideRoot),
            Some(text) => Ok(text.as_bytes().into()),
            None => data_on_disk(path, &self.home),
        }
    }

    pub fn into_snapshot(self) -> Snapshot {
        let Project { name, home, layout, read, library, .. } = self;
        Snapshot { name, home, layout, files: read.into_inner(), data: library.into_inner() }
    }
}

impl Files for Project {
    fn read(&self, module: &str) -> Result<Option<File>, Unreadable> {
        let Some(layout) = &self.layout else { return Ok(None) };
        let mut path = layout.source_dir.clone();
        path.extend(module.split('.'));
        path.set_extension("gcl");
        if !self.store.is_file(&path) {
            return Ok(None);
        }
        let failed = |error: io::Error| Unreadable::Failed(error.to_string());
        let real = self.store.resolve(&path).map_err(failed)?;
        if !is_inside(&real, &layout.root) {
            return Err(Unreadable::OutsideRoot);
        }
        let (name, text) = (self.store.name(&path), self.store.read(&real).map_err(failed)?);
        self.read.borrow_mut().push((path, text.clone()));
        Ok(Some(File { name, text }))
    }
}

fn is_inside(path: &Path, root: &Path) -> bool {
    let is_name = |part| matches!(part, Component::Normal(_));
    path.strip_prefix(root).is_ok_and(|rest| rest.components().all(is_name))
}

fn outside_root(name: &str) -> Error {
    Error::coded(Code::M008, format!("`{name}` lies outside the project root"))
}

fn lock_file(name: &str) -> Error {
    let error = Diagnostic::error(Code::M015, format!("the lock file `{name}` is not supported"));
    let help = "copy the files of its Git dependencies into this package, and remove it";
    Error::compile(&Sources::new(), vec![error.with_help(help)])
}

fn unreadable(path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |source| Error::Read { path: path.to_owned(), source }
}

fn parse_manifest(name: &str, text: &str) -> Result<PackageTable, Error> {
    let refuse = |range: std::ops::Range<usize>, message: &str, help: &str| {
        let mut sources = Sources::new();
        let span = Span::new(sources.add(name, text), range);
        let error = Diagnostic::error(Code::M015, format!("bad manifest: {message}"));
        Error::compile(&sources, vec![error.with_label(span, "").with_help(help)])
    };
    let Manifest { package, dependencies } = toml::from_str(text).map_err(|error| {
        let help = "it needs a `[package]` table with a `name`, and may give a `source_dir`";
        refuse(error.span().unwrap_or(0..0), error.message(), help)
    })?;
    if let Some(table) = dependencies {
        let help = "copy the files that you need into this package";
        return Err(refuse(table.span(), "`[dependencies]` are not supported", help));
    }
    let name = package.name.get_ref();
    if !name.starts_with(|c: char| c.is_ascii_lowercase())
        || !name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_'))
    {
        let help = "use lower-case letters, digits and `_`, and start with a letter";
        return Err(refuse(package.name.span(), &format!("{name:?} is no package name"), help));
    }
    Ok(package)
}
