//! The language server for Graphcal. It speaks the protocol; `gcl_api::ide` knows the language.
//!
//! The main loop (`server`) only applies edits and passes messages on. Every check, evaluation and
//! request runs on a thread of its own, against the texts as they were when it began, so nothing
//! that a model does can hold up the loop. No protocol type leaves this crate.

#![warn(missing_docs)]
#![expect(clippy::mutable_key_type, reason = "a `Uri` compares by its text, which never changes")]

mod check;
mod client;
mod diagnostics;
mod disk;
mod documents;
mod position;
mod requests;
mod server;
mod symbols;
mod task;
mod transport;
mod uri;

use std::io::{self, BufReader, Read, Write};
use std::sync::mpsc;
use std::thread;

/// Serves one client until it sends `exit` or closes `input`.
///
/// It is an error if the client leaves without `shutdown`, or if the stream breaks so that the
/// start of the next message cannot be found.
pub fn serve(input: impl Read + Send + 'static, output: impl Write) -> io::Result<()> {
    let (events, queue) = mpsc::channel();
    let from_client = events.clone();
    thread::Builder::new().spawn(move || transport::listen(BufReader::new(input), &from_client))?;
    server::run(output, events, &queue)
}
