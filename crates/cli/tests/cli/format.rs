//! `graphcal format`: which files it touches, and what it keeps of them.

use std::fs;

use crate::{Folder, outcome};

const UNTIDY: &str = "param n:Int=2;// °\nnode m:Int=@n;";
const TIDY: &str = "param n: Int = 2; // °\nnode m: Int = @n;\n";

fn bytes(folder: &Folder, name: &str) -> Vec<u8> {
    fs::read(folder.0.path().join(name)).unwrap()
}

#[test]
fn check_lists_what_format_then_changes() {
    let folder = Folder::with(&[("a.gcl", UNTIDY), ("b.gcl", TIDY), ("target/c.gcl", UNTIDY)]);
    let checked = folder.run(&["format", "--check", "a.gcl", "b.gcl"]);
    assert_eq!((checked.code, &*checked.stdout), (1, "would reformat: a.gcl\n"));
    assert_eq!(bytes(&folder, "a.gcl"), UNTIDY.as_bytes());

    let formatted = folder.run(&["format"]);
    assert_eq!((formatted.code, formatted.stdout.lines().count()), (0, 1));
    assert_eq!(bytes(&folder, "a.gcl"), TIDY.as_bytes());
    assert_eq!(bytes(&folder, "target/c.gcl"), UNTIDY.as_bytes());
    assert_eq!(folder.run(&["format", "--check"]).code, 0);
}

#[test]
fn a_bad_file_is_left_alone_and_stops_no_other() {
    let folder = Folder::with(&[("a.gcl", "node  x: Int = ;"), ("b.gcl", UNTIDY)]);
    let result = folder.run(&["format", "a.gcl", "missing.gcl", "b.gcl"]);
    assert_eq!((result.code, &*result.stdout), (1, "formatted: b.gcl\n"));
    for word in ["P001", "a.gcl:1:", "missing.gcl", "2 file(s) had errors"] {
        assert!(result.stderr.contains(word), "{result:#?}");
    }
    assert_eq!(bytes(&folder, "a.gcl"), b"node  x: Int = ;");
    assert_eq!(Folder::with(&[]).run(&["format"]).code, 1);
}

#[test]
fn a_dash_is_a_filter() {
    let folder = Folder::with(&[("a.gcl", UNTIDY)]);
    let input = fs::File::open(folder.0.path().join("a.gcl")).unwrap();
    let result = outcome(folder.command(&["format", "-"]).stdin(input));
    assert_eq!((result.code, &*result.stdout, &*result.stderr), (0, TIDY, ""));
    folder.run(&["format", "-", "a.gcl"]).assert_refused(&["other paths"]);
}

#[test]
fn encodings_marks_and_line_endings_stay() {
    let folder = Folder::with(&[]);
    for encode in crate::ENCODINGS {
        for (mark, ending) in [("", "\r\n"), ("\u{feff}", "\n"), ("\u{feff}", "\r")] {
            let saved = |text: &str| encode(&format!("{mark}{}", text.replace('\n', ending)));
            folder.write("a.gcl", saved(UNTIDY));
            assert_eq!(folder.run(&["format"]).code, 0);
            assert_eq!(bytes(&folder, "a.gcl"), saved(TIDY));
        }
    }
}

#[cfg(unix)]
#[test]
fn links_and_modes_stay_and_a_tidy_file_is_not_written() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
    let folder = Folder::with(&[("a.gcl", UNTIDY)]);
    let (file, link) = (folder.0.path().join("a.gcl"), folder.0.path().join("link.gcl"));
    fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&file, &link).unwrap();
    assert_eq!(folder.run(&["format", "link.gcl"]).code, 0);
    let written = fs::metadata(&file).unwrap();
    assert_eq!((written.mode() & 0o777, link.is_symlink()), (0o640, true));
    assert_eq!(bytes(&folder, "a.gcl"), TIDY.as_bytes());
    assert_eq!(folder.run(&["format"]).code, 0);
    assert_eq!(fs::metadata(&file).unwrap().ino(), written.ino());
}
