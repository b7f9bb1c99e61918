//! Shows a page in the user's browser. No shell takes part, so nothing in a path is run.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, thread};

use gcl_api::Error;

use crate::common::complain;

/// A browser that is still running after this long has started well, and is left to itself.
const PATIENCE: Duration = Duration::from_secs(1);

const OPENER: &str = if cfg!(target_os = "macos") {
    "open"
} else if cfg!(windows) {
    "rundll32 url.dll,FileProtocolHandler"
} else {
    "xdg-open"
};

/// Writes `html` to a new file that only the user can read, and opens it. The file stays, since the
/// browser may read it after this process has ended.
pub fn show(html: &str) -> Result<(), Error> {
    let page = save(html).map_err(|source| Error::Write { path: env::temp_dir(), source })?;
    let browsers = env::var_os("BROWSER").filter(|list| !list.is_empty()).unwrap_or(OPENER.into());
    let mut causes = Vec::new();
    for browser in env::split_paths(&browsers) {
        match start(&browser, &page) {
            Ok(()) => return Ok(()),
            Err(cause) => causes.push(format!("`{}`: {cause}", browser.display())),
        }
    }
    let (causes, page) = (causes.join("; "), page.display());
    complain(&format!("warning: cannot start a browser ({causes}); set BROWSER, or open {page}"));
    Ok(())
}

fn save(html: &str) -> io::Result<PathBuf> {
    let mut file = tempfile::Builder::new().prefix("graphcal-").suffix(".html").tempfile()?;
    file.write_all(html.as_bytes())?;
    Ok(file.keep()?.1)
}

fn start(browser: &Path, page: &Path) -> io::Result<()> {
    let words = words(browser, page);
    let mut child = Command::new(&words[0])
        .args(&words[1..])
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()?;
    let started = Instant::now();
    while started.elapsed() < PATIENCE {
        match child.try_wait()? {
            Some(status) if status.success() => break,
            Some(status) => return Err(io::Error::other(status.to_string())),
            None => thread::sleep(Duration::from_millis(10)),
        }
    }
    Ok(())
}

/// A program and its arguments. The page takes the place of `%s`, or else comes last.
fn words(browser: &Path, page: &Path) -> Vec<OsString> {
    let is_line = |text: &&str| !browser.is_file() && !text.trim().is_empty();
    let Some(line) = browser.to_str().filter(is_line) else {
        return vec![browser.into(), page.into()];
    };
    let filled =
        |word: &str| Vec::from_iter(word.split("%s").map(OsString::from)).join(page.as_os_str());
    let last = (!line.contains("%s")).then(|| page.into());
    line.split_whitespace().map(filled).chain(last).collect()
}
