//! The new contents of a file, until they are complete.
//!
//! On Linux they have no name, so the system reclaims them however the process ends. Elsewhere, and
//! on file systems without unnamed files, they have a hidden name that only a kill leaves behind.

use std::fs::{File, Metadata, OpenOptions};
use std::io;
use std::path::Path;

use tempfile::{NamedTempFile, TempPath};

pub(super) struct Draft {
    pub file: File,
    name: Option<TempPath>,
}

impl Draft {
    /// Starts a file in `folder`, with the owner and permissions of the one that it will replace.
    pub fn new(folder: &Path, replaced: Option<&Metadata>) -> io::Result<Draft> {
        // Nobody may open the copy of a private file before it has that file's permissions.
        let mode = if replaced.is_some() { 0o600 } else { 0o666 };
        let draft = match unnamed::create(folder, mode) {
            Some(file) => Draft { file, name: None },
            None => Draft::named(folder, mode)?,
        };
        if let Some(replaced) = replaced {
            // Only a privileged user may give a file away, or to a group that is not their own.
            #[cfg(unix)]
            {
                use std::os::unix::fs::{MetadataExt, fchown};
                let _ = fchown(&draft.file, None, Some(replaced.gid()));
                let _ = fchown(&draft.file, Some(replaced.uid()), None);
            }
            draft.file.set_permissions(replaced.permissions())?;
        }
        Ok(draft)
    }

    #[cfg_attr(not(unix), allow(unused_variables))]
    fn named(folder: &Path, mode: u32) -> io::Result<Draft> {
        let mut options = OpenOptions::new();
        options.write(true).create_new(true);
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, mode);
        let (file, name) = hidden(folder, |path| options.open(path))?.into_parts();
        Ok(Draft { file, name: Some(name) })
    }

    /// Waits until the contents are on the disk, then names them `path`, which is in `folder`.
    pub fn publish(self, folder: &Path, path: &Path) -> io::Result<()> {
        self.file.sync_all()?;
        let name = match self.name {
            Some(name) => Some(name),
            None => match unnamed::link(&self.file, path) {
                // Only a rename can replace a file.
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                    Some(hidden(folder, |path| unnamed::link(&self.file, path))?.into_temp_path())
                }
                linked => linked.map(|()| None)?,
            },
        };
        if let Some(name) = name {
            name.persist(path).map_err(|error| error.error)?;
        }
        // Not every system can sync a folder, and the file is whole either way.
        let _ = File::open(folder).and_then(|folder| folder.sync_all());
        Ok(())
    }
}

fn hidden<T>(
    folder: &Path,
    make: impl FnMut(&Path) -> io::Result<T>,
) -> io::Result<NamedTempFile<T>> {
    tempfile::Builder::new().prefix(".graphcal-").suffix(".tmp").make_in(folder, make)
}

#[cfg(target_os = "linux")]
mod unnamed {
    use std::fs::File;
    use std::io;
    use std::os::fd::AsRawFd;
    use std::path::{Path, PathBuf};

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    pub fn create(folder: &Path, mode: u32) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(mode)).ok()?);
        // Without `/proc` the file could never be given a name.
        descriptor(&file).exists().then_some(file)
    }

    pub fn link(file: &File, path: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, descriptor(file), CWD, path, AtFlags::SYMLINK_FOLLOW)?)
    }

    fn descriptor(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }
}

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use std::fs::File;
    use std::io;
    use std::path::Path;

    pub fn create(_: &Path, _: u32) -> Option<File> {
        None
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::io::Write;

    use super::Draft;

    #[test]
    fn a_named_draft_is_removed_or_renamed() {
        let folder = tempfile::tempdir().unwrap();
        let (folder, path) = (folder.path(), folder.path().join("t"));
        fs::write(&path, "old").unwrap();
        drop(Draft::named(folder, 0o666).unwrap());
        let mut draft = Draft::named(folder, 0o666).unwrap();
        draft.file.write_all(b"new").unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        draft.publish(folder, &path).unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "new");
        assert_eq!(fs::read_dir(folder).unwrap().count(), 1);
    }
}
