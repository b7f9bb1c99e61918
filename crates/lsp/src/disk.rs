//! Noticing changes on the disk. Files are polled, since not every editor can watch them.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use walkdir::{DirEntry, WalkDir};

const MANIFEST: &str = "graphcal.toml";
/// A search of a folder looks at no more files and folders than this.
const MAX_ENTRIES: usize = 100_000;

/// The size and time of each file that exists.
pub type Stamps = Vec<(PathBuf, u64, Option<SystemTime>)>;

pub fn stamps(paths: impl Iterator<Item = PathBuf>) -> Stamps {
    let stamp = |path| fs::metadata(&path).ok().map(|it| (path, it.len(), it.modified().ok()));
    paths.filter_map(stamp).collect()
}

/// Every place where the manifest of `file` could be, the nearest first.
pub fn manifests(file: &Path) -> impl Iterator<Item = PathBuf> {
    file.ancestors().skip(1).map(|folder| folder.join(MANIFEST))
}

/// The folder of the package that holds `file`.
pub fn package(file: &Path) -> Option<PathBuf> {
    manifests(file).find(|it| it.is_file())?.parent().map(Path::to_owned)
}

/// The models below `folder`, outside hidden folders and those that tools fill.
pub fn models(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let is_searched = |entry: &DirEntry| {
        let name = entry.file_name().to_string_lossy();
        entry.depth() == 0
            || !(name.starts_with('.') || matches!(&*name, "target" | "node_modules"))
    };
    let entries = WalkDir::new(folder).sort_by_file_name().into_iter().filter_entry(is_searched);
    let files = entries.take(MAX_ENTRIES).flatten().filter(|it| it.file_type().is_file());
    files.map(DirEntry::into_path).filter(|path| path.extension().is_some_and(|it| it == "gcl"))
}
