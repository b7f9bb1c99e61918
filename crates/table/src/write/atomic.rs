//! Files that appear whole or not at all.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use same_file::Handle;

use super::draft::Draft;

/// A file that takes the place of its target at [`AtomicFile::commit`]. Dropped before that, it
/// leaves the target as it was and nothing beside it.
///
/// A target that exists keeps its permissions, and a link to it stays a link. A pipe, a device or
/// standard output (`-` or `/dev/stdout`) cannot be replaced, so it is written directly. Writes are
/// not buffered.
pub struct AtomicFile(Target);

enum Target {
    Stdout,
    Stream(File),
    File { draft: Draft, path: PathBuf },
}

impl AtomicFile {
    /// Starts a file. A target that cannot be written is refused here, before any work is spent.
    pub fn create(path: &Path) -> io::Result<AtomicFile> {
        if is_stdout(path) {
            return Ok(AtomicFile(Target::Stdout));
        }
        let existing = match OpenOptions::new().append(true).open(path) {
            Ok(file) => Some(file),
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            Err(error) => return Err(error),
        };
        let (path, is_descriptor) = follow_links(path);
        let mut replaced = None;
        if let Some(file) = existing {
            let metadata = file.metadata()?;
            if is_descriptor || !metadata.is_file() {
                return Ok(AtomicFile(Target::Stream(file)));
            }
            replaced = Some(metadata);
        }
        let draft = Draft::new(folder(&path), replaced.as_ref())?;
        Ok(AtomicFile(Target::File { draft, path }))
    }

    /// Makes `contents` the whole of the file at `path`.
    pub fn save(path: &Path, contents: &[u8]) -> io::Result<()> {
        let mut file = AtomicFile::create(path)?;
        file.write_all(contents)?;
        file.commit()
    }

    /// Waits until the contents are on the disk, then gives them the target's name.
    pub fn commit(mut self) -> io::Result<()> {
        self.flush()?;
        match self.0 {
            Target::File { draft, path } => draft.publish(folder(&path), &path),
            Target::Stdout | Target::Stream(_) => Ok(()),
        }
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.0 {
            Target::Stdout => io::stdout().write(bytes),
            Target::Stream(file) => file.write(bytes),
            Target::File { draft, .. } => draft.file.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self.0 {
            Target::Stdout => io::stdout().flush(),
            Target::Stream(_) | Target::File { .. } => Ok(()),
        }
    }
}

/// Whether `path` stands for standard output.
pub fn is_stdout(path: &Path) -> bool {
    ["-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"].iter().any(|name| path == Path::new(name))
}

/// Fails if one of the `targets` is one of the `inputs`, under whatever name. `-` stands for
/// standard input, which a shell may have opened on a file.
#[doc(hidden)]
pub fn spare_inputs(
    targets: impl IntoIterator<Item = impl AsRef<Path>>,
    inputs: impl IntoIterator<Item = impl AsRef<Path>>,
) -> Result<(), crate::Error> {
    let open = |path: &Path| path.is_file().then(|| Handle::from_path(path).ok())?;
    let targets = targets.into_iter().filter(|target| !is_stdout(target.as_ref()));
    let targets: Vec<_> = targets.filter_map(|path| Some((open(path.as_ref())?, path))).collect();
    for input in inputs.into_iter().take_while(|_| !targets.is_empty()) {
        let file = if input.as_ref() == "-" { Handle::stdin().ok() } else { open(input.as_ref()) };
        if let Some((_, target)) = targets.iter().find(|target| Some(&target.0) == file.as_ref()) {
            return Err(crate::Error::Option(format!(
                "`{}` is an input of this command, and writing would replace it; choose another name",
                target.as_ref().display()
            )));
        }
    }
    Ok(())
}

/// Whether writing to `path` would replace a file that holds something.
pub fn would_replace(path: &Path) -> bool {
    let has_contents = fs::metadata(path).is_ok_and(|file| file.is_file() && file.len() > 0);
    has_contents && !is_stdout(path) && !follow_links(path).1
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Where a chain of links ends, which need not exist, and whether that is the name of a descriptor
/// that is open already, as with `/dev/stderr`.
fn follow_links(path: &Path) -> (PathBuf, bool) {
    const MAX_LINKS: usize = 64;
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let lists_descriptors =
            |folder: PathBuf| folder.starts_with("/proc") || folder.starts_with("/dev/fd");
        if fs::canonicalize(folder(&path)).is_ok_and(lists_descriptors) {
            return (path, true);
        }
        let Ok(next) = fs::read_link(&path) else { break };
        path = folder(&path).join(next);
    }
    (path, false)
}
