//! Finding the models under a path.

use std::path::{Path, PathBuf};

use gcl_api::Error;
use walkdir::{DirEntry, WalkDir};

/// Folders that hold what tools made or fetched.
const SKIPPED: [&str; 5] = [".git", "target", "node_modules", ".build", "__pycache__"];

/// `path` itself unless it is a folder; else the `.gcl` files below it, sorted, with an error for
/// each folder that cannot be read. The search follows no links.
pub fn models(path: &Path) -> Vec<Result<PathBuf, Error>> {
    if !path.is_dir() {
        return vec![Ok(path.to_owned())];
    }
    let is_model = |entry: &DirEntry| {
        entry.file_type().is_file()
            && entry.path().extension().is_some_and(|extension| extension == "gcl")
    };
    walk(path)
        .filter_map(|entry| match entry {
            Ok(entry) => is_model(&entry).then(|| Ok(entry.into_path())),
            Err(error) => {
                let path = error.path().unwrap_or(path).to_owned();
                Some(Err(Error::Read { path, source: error.into_io_error()? }))
            }
        })
        .collect()
}

/// Everything below `folder` that is not in a tool's folder, sorted.
pub fn walk(folder: &Path) -> impl Iterator<Item = walkdir::Result<DirEntry>> + use<> {
    let is_skipped = |entry: &DirEntry| {
        entry.depth() > 0 && SKIPPED.iter().any(|name| entry.file_name() == *name)
    };
    WalkDir::new(folder)
        .sort_by_file_name()
        .into_iter()
        .filter_entry(move |entry| !is_skipped(entry))
}
