//! Inputs run in another process, since a stack overflow or a hang cannot be caught from within.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{self, Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use super::{Verdict, exercise, setting};

const IS_WORKER: &str = "GCL_FUZZ_WORKER";

/// A copy of this program that tries one input after another. It is replaced when it dies.
#[derive(Default)]
pub struct Worker(Option<Running>);

struct Running {
    child: Child,
    answers: Receiver<String>,
    log: tempfile::NamedTempFile,
}

/// A program that uses a [`Worker`] calls this first. In the worker it never returns.
pub fn serve_if_worker() {
    if env::var_os(IS_WORKER).is_none() {
        return;
    }
    for folder in io::stdin().lines().map_while(Result::ok) {
        println!("{}", exercise::folder(Path::new(&folder)).is_ok());
    }
    process::exit(0);
}

impl Worker {
    /// Tries the input in `folder`.
    pub fn probe(&mut self, folder: &Path) -> Verdict {
        let mut running = self.0.take().unwrap_or_else(|| start().expect("a worker starts"));
        let input = running.child.stdin.as_mut().expect("the input is piped");
        writeln!(input, "{}", folder.display()).expect("the worker listens");
        match running.answers.recv_timeout(patience()) {
            Ok(answer) => {
                running.log.as_file().set_len(0).expect("the log can be emptied");
                self.0 = Some(running);
                if answer == "true" { Verdict::Accepted } else { Verdict::Refused }
            }
            Err(RecvTimeoutError::Timeout) => Verdict::Hang,
            Err(RecvTimeoutError::Disconnected) => {
                let status = running.child.wait().expect("the worker has ended");
                fault(status, &fs::read(&running.log).unwrap_or_default())
            }
        }
    }
}

fn start() -> io::Result<Running> {
    let log = tempfile::NamedTempFile::new()?;
    let mut child = Command::new(env::current_exe()?)
        .env(IS_WORKER, "1")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(fs::File::options().append(true).open(&log)?)
        .spawn()?;
    let output = BufReader::new(child.stdout.take().expect("the output is piped"));
    let (sender, answers) = mpsc::channel();
    thread::spawn(move || output.lines().map_while(Result::ok).try_for_each(|it| sender.send(it)));
    Ok(Running { child, answers, log })
}

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

/// Runs a command of the `graphcal` binary, and judges it by its exit code.
pub fn verdict_of(command: &mut Command) -> io::Result<Verdict> {
    let log = tempfile::NamedTempFile::new()?;
    let mut child =
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(log.reopen()?).spawn()?;
    let deadline = Instant::now() + patience();
    while child.try_wait()?.is_none() {
        if Instant::now() > deadline {
            return child.kill().and_then(|()| child.wait()).map(|_| Verdict::Hang);
        }
        thread::sleep(Duration::from_millis(1));
    }
    let (status, mut errors) = (child.wait()?, Vec::new());
    log.reopen()?.read_to_end(&mut errors)?;
    Ok(match status.code() {
        Some(0 | 1) => Verdict::Accepted,
        Some(2) => Verdict::Refused,
        _ => fault(status, &errors),
    })
}

fn patience() -> Duration {
    Duration::from_secs(setting("GCL_FUZZ_SECONDS", 120))
}

/// The first line names the place of a panic, without the thread's number.
fn fault(status: ExitStatus, errors: &[u8]) -> Verdict {
    let errors = String::from_utf8_lossy(errors);
    let text = match errors.find("panicked at") {
        Some(start) => errors[start..].to_owned(),
        None => format!("{status}\n{errors}"),
    };
    Verdict::Fault(text.chars().take(2000).collect())
}
