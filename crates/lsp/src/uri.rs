//! Between URIs and paths.

use std::fs;
use std::path::{Path, PathBuf};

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

/// The URI of an absolute path.
pub fn from_path(path: &Path) -> Uri {
    let mut bytes = path.as_os_str().as_encoded_bytes().to_vec();
    if cfg!(windows) {
        let text = path.to_string_lossy().replace('\\', "/");
        bytes = format!("/{}", text.replace("//?/UNC/", "/").replace("//?/", "")).into_bytes();
    }
    let uri = format!("file://{}", percent_encode(&bytes, IN_PATH));
    uri.parse().expect("every reserved character is escaped")
}

/// The path in what follows `file:`, unless it is that of a nameless buffer.
fn local_path(rest: &str) -> Option<PathBuf> {
    let rest = rest.strip_prefix("//localhost").filter(|it| it.starts_with('/')).unwrap_or(rest);
    let rest = rest.strip_prefix("//").filter(|it| it.starts_with('/')).unwrap_or(rest);
    let decoded = percent_decode_str(rest);
    #[cfg(unix)]
    let path = PathBuf::from(<std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(
        decoded.collect(),
    ));
    #[cfg(not(unix))]
    let path = {
        let text = decoded.decode_utf8_lossy();
        PathBuf::from(if text.get(2..3) == Some(":") { &text[1..] } else { &text })
    };
    (path.is_absolute() && path.file_name().is_some()).then_some(path)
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
        assert_eq!(to_path(&from_path(file)), file);
        for start in ["file://", "file:", "file://localhost"] {
            assert_eq!(path(&format!("{start}/nowhere/a%20b/é[1]%23%25.gcl")), file);
        }
    }

    #[test]
    fn unsaved_documents_stand_apart() {
        assert_ne!(path("untitled:Untitled-1"), path("untitled:Untitled-2"));
        assert!(path("git:/nowhere/a.gcl").starts_with("/.graphcal-unsaved"));
        assert!(path("file://").starts_with("/.graphcal-unsaved"));
    }
}
