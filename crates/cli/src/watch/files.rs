//! Noticing that a file of a project has changed.
//!
//! Paths are polled, so a save by rename, a replaced folder, a link and a network drive all behave
//! alike. The files in use are compared by content, since an edit may keep both size and time. The
//! package's other models, which a broken import may be waiting for, are compared by those two.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::thread;
use std::time::{Duration, Instant};

use crate::common::ModelArgs;

const MANIFEST: &str = "graphcal.toml";
/// The pause between two looks at the files.
const INTERVAL: Duration = Duration::from_millis(50);
/// In a large project the pause grows to this many times the cost of a look.
const IDLE_RATIO: u32 = 20;
/// How long the files must stay the same before they are read, so that no half-saved one is.
const QUIET: Duration = Duration::from_millis(30);
/// Past this many bytes of a file, only its size and time are compared.
const MAX_HASHED: u64 = 16 << 20;

/// A digest of each file that exists.
type Stamps = BTreeMap<PathBuf, u64>;

pub struct Watcher<'a> {
    args: &'a ModelArgs,
    /// The files that the last sound model was made of.
    used: BTreeSet<PathBuf>,
    /// Always taken before the files are loaded, so that an edit during a load is not lost.
    stamps: Stamps,
}

impl<'a> Watcher<'a> {
    pub fn new(args: &'a ModelArgs) -> Watcher<'a> {
        let mut watcher = Watcher { args, used: BTreeSet::new(), stamps: Stamps::new() };
        watcher.stamps = watcher.look();
        watcher
    }

    /// Names the files in use. A new one counts as changed, for it may have since it was read.
    pub fn follow<'p>(&mut self, paths: impl Iterator<Item = &'p Path>) {
        self.used = paths.map(Path::to_owned).collect();
    }

    /// Names further files in use, which need not exist yet.
    pub fn add(&mut self, paths: Vec<PathBuf>) {
        self.used.extend(paths);
    }

    /// Waits until some files have changed and are at rest, and gives their paths.
    pub fn wait(&mut self) -> Vec<PathBuf> {
        loop {
            let start = Instant::now();
            let mut now = self.look();
            if now == self.stamps {
                thread::sleep(INTERVAL.max(start.elapsed() * IDLE_RATIO));
                continue;
            }
            loop {
                thread::sleep(QUIET);
                if std::mem::replace(&mut now, self.look()) == now {
                    break;
                }
            }
            let before = std::mem::replace(&mut self.stamps, now);
            let paths: BTreeSet<_> = before.keys().chain(self.stamps.keys()).collect();
            let changed =
                paths.into_iter().filter(|path| before.get(*path) != self.stamps.get(*path));
            let changed: Vec<_> = changed.cloned().collect();
            if !changed.is_empty() {
                return changed;
            }
        }
    }

    fn look(&self) -> Stamps {
        let entry = in_real_folder(&self.args.model);
        let root = match &self.args.changes.root.root {
            Some(root) => fs::canonicalize(root).ok(),
            None => {
                entry.ancestors().find(|folder| folder.join(MANIFEST).is_file()).map(Path::to_owned)
            }
        };
        let mut read = self.used.clone();
        read.insert(entry);
        read.extend(self.args.changes.input.as_deref().map(in_real_folder));
        read.extend(root.iter().map(|root| root.join(MANIFEST)));
        let others = root.iter().flat_map(|root| models_below(root));
        let others = others.filter(|path| !read.contains(path)).map(|path| (path, 0));
        let all = others.chain(read.iter().map(|path| (path.clone(), MAX_HASHED)));
        all.filter_map(|(path, bytes)| stamp(&path, bytes).map(|stamp| (path, stamp))).collect()
    }
}

/// `path` with its folder resolved, as the loader names files.
fn in_real_folder(path: &Path) -> PathBuf {
    let path = Path::new(".").join(path);
    let folder = path.parent().and_then(|folder| fs::canonicalize(folder).ok());
    folder.zip(path.file_name()).map_or(path.clone(), |(folder, name)| folder.join(name))
}

/// The `.gcl` files and links below `root`, outside the folders that tools fill.
fn models_below(root: &Path) -> impl Iterator<Item = PathBuf> {
    let entries = crate::files::walk(root).filter_map(Result::ok).map(|entry| entry.into_path());
    entries.filter(|path| path.extension().is_some_and(|extension| extension == "gcl"))
}

/// A digest of a file's size, its time and at most its first `bytes`.
fn stamp(path: &Path, bytes: u64) -> Option<u64> {
    let metadata = fs::metadata(path).ok().filter(fs::Metadata::is_file)?;
    let mut hasher = DefaultHasher::new();
    (metadata.len(), metadata.modified().ok()).hash(&mut hasher);
    if bytes > 0 {
        let mut content = Vec::new();
        let read = File::open(path).and_then(|file| file.take(bytes).read_to_end(&mut content));
        (read.is_ok(), content).hash(&mut hasher);
    }
    Some(hasher.finish())
}
