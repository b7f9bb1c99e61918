//! Between URIs and paths.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::fs;
use std::path::{Component, Path, PathBuf};

use lsp_types::Uri;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};

/// What is escaped in a path.
const IN_PATH: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~').remove(b':');
/// What no URI may hold, though some editors send it.
const ILLEGAL: &AsciiSet = &percent_encoding::CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'<')
    .add(b'>')
    .add(b'[')
    .add(b']')
    .add(b'\\')
    .add(b'^')
    .add(b'`')
    .add(b'{')
    .add(b'|')
    .add(b'}');

/// Escapes what the client should have.
pub fn escape(uri: &str) -> String {
    percent_encode(uri.as_bytes(), ILLEGAL).to_string()
}

/// The real path of a file, which need not exist yet. Any other document gets a path of its own in
/// a folder that does not exist, so it stands alone.
pub fn to_path(uri: &Uri) -> PathBuf {
    match uri.as_str().strip_prefix("file:").and_then(local_path) {
        Some(path) => real(&path),
        None => {
            let folder = percent_encode(uri.as_str().as_bytes(), NON_ALPHANUMERIC).to_string();
            real(&Path::new("/.graphcal-unsaved").join(folder).join("untitled.gcl"))
        }
    }
}

/// The editor's spelling of folders, which it may reach through a link or a mapped drive.
#[derive(Default)]
pub struct Spellings(Vec<(String, PathBuf)>);

impl Spellings {
    /// Those of the `known` places, and of the folders above them.
    pub fn new<'a>(known: impl Iterator<Item = &'a Uri>) -> Spellings {
        let folders = known.map(|it| it.as_str()).flat_map(|uri| {
            let ends = uri.rmatch_indices('/').map(|(at, _)| at);
            [uri.trim_end_matches('/').len()].into_iter().chain(ends).map(|end| &uri[..end])
        });
        let mut seen = HashSet::new();
        let folders = folders.filter(|folder| seen.insert(*folder)).filter_map(|folder| {
            let path = local_path(&format!("{}/", folder.strip_prefix("file:")?))?;
            Some((folder.to_owned(), real(&path)))
        });
        Spellings(folders.collect())
    }

    /// The URI of an absolute path, under the nearest folder that holds it.
    pub fn uri(&self, path: &Path) -> Uri {
        let below = self.0.iter().filter_map(|(uri, it)| Some((uri, path.strip_prefix(it).ok()?)));
        let encode = |part: &OsStr| percent_encode(part.as_encoded_bytes(), IN_PATH).to_string();
        let uri = match below.min_by_key(|(_, rest)| rest.components().count()) {
            Some((folder, rest)) => {
                rest.iter().fold(folder.clone(), |uri, name| format!("{uri}/{}", encode(name)))
            }
            None if cfg!(windows) => windows_uri(&path.to_string_lossy()),
            None => format!("file://{}", encode(path.as_os_str())),
        };
        uri.parse().expect("every reserved character is escaped")
    }
}

/// The server of a network share is the URI's host.
fn windows_uri(path: &str) -> String {
    let path = path.replace('\\', "/");
    let share = path
        .strip_prefix("//?/UNC/")
        .or(path.strip_prefix("//").filter(|it| !it.starts_with("?/")));
    let rest = share.map_or_else(|| format!("/{}", path.trim_start_matches("//?/")), str::to_owned);
    format!("file://{}", percent_encode(rest.as_bytes(), IN_PATH))
}

/// The path in what follows `file:`, unless it is that of a nameless buffer.
fn local_path(rest: &str) -> Option<PathBuf> {
    let path = cfg_select! {
        unix => {{
            let rest = rest.strip_prefix("//localhost").filter(|it| it.starts_with('/')).unwrap_or(rest);
            let rest = rest.strip_prefix("//").filter(|it| it.starts_with('/')).unwrap_or(rest);
            let bytes = percent_decode_str(rest).collect();
            PathBuf::from(<std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(bytes))
        }}
        _ => PathBuf::from(windows_path(rest)),
    };
    let is_volume = matches!(path.components().next(), Some(Component::Prefix(_)));
    (path.is_absolute() && (path.file_name().is_some() || is_volume)).then_some(path)
}

/// Editors write a share with two slashes before its server, or with four or five.
#[cfg(any(not(unix), test))]
fn windows_path(rest: &str) -> String {
    let text = percent_decode_str(rest).decode_utf8_lossy().replace('/', "\\");
    let bare = text.trim_start_matches('\\');
    let local = bare.strip_prefix("localhost\\").unwrap_or(bare);
    match text.len() - bare.len() {
        _ if local.get(1..2) == Some(":") => local.to_owned(),
        2 | 4 | 5 => format!(r"\\{bare}"),
        _ => text,
    }
}

/// `path` with the links resolved in as much of it as exists.
fn real(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| match path.parent().zip(path.file_name()) {
        Some((folder, name)) => real(folder).join(name),
        None => path.to_owned(),
    })
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    fn path(uri: &str) -> PathBuf {
        to_path(&escape(uri).parse().unwrap())
    }

    #[test]
    fn every_spelling_gives_one_path() {
        let file = Path::new("/nowhere/a b/é[1]#%.gcl");
        assert_eq!(to_path(&Spellings::default().uri(file)), file);
        for start in ["file://", "file:", "file://localhost"] {
            assert_eq!(path(&format!("{start}/nowhere/a%20b/é[1]%23%25.gcl")), file);
        }
    }

    #[test]
    fn windows_names_drives_and_shares() {
        let share = "file://server/my%20share/a.gcl";
        for path in [r"\\server\my share\a.gcl", r"\\?\UNC\server\my share\a.gcl"] {
            assert_eq!(windows_uri(path), share);
        }
        for start in ["//", "////", "/////"] {
            let path = windows_path(&format!("{start}server/my%20share/a.gcl"));
            assert_eq!(path, r"\\server\my share\a.gcl");
        }
        assert_eq!(windows_uri(r"\\?\C:\a b\c.gcl"), "file:///C:/a%20b/c.gcl");
        for rest in ["///c%3A/a.gcl", "/c:/a.gcl", "//localhost/c:/a.gcl"] {
            assert_eq!(windows_path(rest), r"c:\a.gcl");
        }
        assert_eq!(windows_path("//localhost/c$/a.gcl"), r"\\localhost\c$\a.gcl");
    }

    #[test]
    fn unsaved_documents_stand_apart() {
        assert_ne!(path("untitled:Untitled-1"), path("untitled:Untitled-2"));
        assert!(path("git:/nowhere/a.gcl").starts_with("/.graphcal-unsaved"));
        assert!(path("file://").starts_with("/.graphcal-unsaved"));
    }
}
