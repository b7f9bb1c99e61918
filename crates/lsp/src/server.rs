//! The main loop: the only owner of the documents, and the only writer to the client.
//!
//! It never analyses anything. Each request is answered exactly once: by its thread, or at once if
//! it is cancelled.

use std::collections::{BTreeMap, HashMap};
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender};
use std::time::Duration;

use lsp_server::{ErrorCode, Message, Notification, Request, RequestId, Response};
use lsp_types::{
    DidChangeTextDocumentParams, DidCloseTextDocumentParams, DidOpenTextDocumentParams, Uri,
};
use serde_json::{Value, from_value, json};

use crate::check::{Check, DEBOUNCE};
use crate::client::Client;
use crate::diagnostics::{Findings, Found};
use crate::documents::{Document, Documents};
use crate::position::Lines;
use crate::requests::{self, Answer, Context, Refusal};
use crate::{task, transport, uri};

pub enum Event {
    Message(Message),
    /// The reply to something that is no message.
    Malformed(Value),
    /// The input has ended.
    End(io::Result<()>),
    Answered(RequestId, Answer),
    Checked(Arc<Check>, Found),
    Evaluated,
    /// The disk has changed under a check.
    Outdated(Arc<Check>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Starting,
    Serving,
    ShutDown,
}

struct Server<W> {
    output: W,
    events: Sender<Event>,
    phase: Phase,
    client: Arc<Client>,
    documents: Documents,
    checks: BTreeMap<Uri, Arc<Check>>,
    findings: Findings,
    /// The requests not yet answered, each with the flag that stops its work.
    pending: HashMap<RequestId, Arc<AtomicBool>>,
    requests_sent: i32,
}

pub fn run(output: impl Write, events: Sender<Event>, queue: &Receiver<Event>) -> io::Result<()> {
    let client = Arc::new(Client::new(&Value::Null));
    let mut server = Server {
        output,
        events,
        phase: Phase::Starting,
        documents: Documents {
            open: BTreeMap::new(),
            encoding: client.encoding,
            folders: Vec::new(),
        },
        client,
        checks: BTreeMap::new(),
        findings: Findings::default(),
        pending: HashMap::new(),
        requests_sent: 0,
    };
    let result = server.serve(queue);
    server.checks.values().for_each(|check| check.stop());
    result?;
    match server.phase {
        Phase::ShutDown => Ok(()),
        Phase::Starting | Phase::Serving => {
            Err(io::Error::other("the client left without a `shutdown` request"))
        }
    }
}

impl<W: Write> Server<W> {
    fn serve(&mut self, queue: &Receiver<Event>) -> io::Result<()> {
        for event in queue {
            let is_serving = self.phase == Phase::Serving;
            match event {
                Event::End(result) => return result,
                Event::Message(Message::Notification(it)) if it.method == "exit" => break,
                Event::Message(Message::Notification(it)) if is_serving => self.notice(it)?,
                Event::Message(Message::Request(request)) => self.request(request)?,
                Event::Malformed(reply) => transport::write_raw(&mut self.output, &reply)?,
                Event::Answered(id, answer) => self.finish(id, answer)?,
                Event::Checked(check, found) if !check.is_stopped() => {
                    self.publish(&check.document.uri, found)?;
                }
                Event::Outdated(check) if !check.is_stopped() => {
                    self.recheck(&check.document.uri, Duration::ZERO)?;
                }
                Event::Evaluated if is_serving && self.client.refreshes_hints => {
                    self.requests_sent = self.requests_sent.wrapping_add(1);
                    let method = "workspace/inlayHint/refresh".to_owned();
                    self.send(Request::new(self.requests_sent.into(), method, ()))?;
                }
                Event::Message(_) | Event::Checked(..) | Event::Outdated(_) | Event::Evaluated => {}
            }
        }
        Ok(())
    }

    fn request(&mut self, Request { id, method, params }: Request) -> io::Result<()> {
        let refuse = |code, message: &str| Err(Refusal(code, message.to_owned()));
        let answer = match (self.phase, &*method) {
            (Phase::Starting, "initialize") => {
                self.client = Arc::new(Client::new(&params));
                self.documents.encoding = self.client.encoding;
                self.documents.folders = self.client.folders.clone();
                self.phase = Phase::Serving;
                Ok(json!(self.client.offer()))
            }
            (Phase::Starting, _) => {
                refuse(ErrorCode::ServerNotInitialized, "`initialize` must come first")
            }
            (Phase::ShutDown, _) => refuse(ErrorCode::InvalidRequest, "the server has shut down"),
            (Phase::Serving, "initialize") => {
                refuse(ErrorCode::InvalidRequest, "the server is already initialized")
            }
            (Phase::Serving, "shutdown") => {
                self.phase = Phase::ShutDown;
                self.checks.values().for_each(|check| check.stop());
                for id in self.pending.keys().cloned().collect::<Vec<_>>() {
                    self.finish(id, Err(Refusal::cancelled()))?;
                }
                Ok(Value::Null)
            }
            (Phase::Serving, _) => match self.start(id.clone(), method, params) {
                Ok(()) => return Ok(()),
                Err(error) => refuse(ErrorCode::InternalError, &error.to_string()),
            },
        };
        self.reply(id, answer)
    }

    fn start(&mut self, id: RequestId, method: String, params: Value) -> io::Result<()> {
        let uri = params["textDocument"]["uri"].as_str().and_then(|it| it.parse().ok());
        let context = Context {
            client: self.client.clone(),
            documents: self.documents.clone(),
            check: uri.and_then(|uri: Uri| self.checks.get(&uri).cloned()),
            cancelled: Arc::default(),
        };
        let (events, key, cancelled) = (self.events.clone(), id.clone(), context.cancelled.clone());
        task::spawn(move || {
            _ = events.send(Event::Answered(id, requests::answer(&context, &method, params)));
        })?;
        self.pending.insert(key, cancelled);
        Ok(())
    }

    /// Answers a request unless it has been answered.
    fn finish(&mut self, id: RequestId, answer: Answer) -> io::Result<()> {
        let Some(cancelled) = self.pending.remove(&id) else { return Ok(()) };
        cancelled.store(true, Ordering::Relaxed);
        self.reply(id, answer)
    }

    fn notice(&mut self, Notification { method, mut params }: Notification) -> io::Result<()> {
        let handled = match &*method {
            "textDocument/didOpen" => from_value(params).map(|it| self.open(it)),
            "textDocument/didChange" => from_value(params).map(|it| self.change(it)),
            "textDocument/didClose" => from_value(params).map(|it| self.close(&it)),
            "$/cancelRequest" => {
                from_value(params.get_mut("id").map(Value::take).unwrap_or_default())
                    .map(|id| self.finish(id, Err(Refusal::cancelled())))
            }
            _ => return Ok(()),
        };
        handled.unwrap_or_else(|error| {
            let params = json!({ "type": 1, "message": format!("ignored `{method}`: {error}") });
            self.send(Notification::new("window/logMessage".into(), params))
        })
    }

    fn open(&mut self, params: DidOpenTextDocumentParams) -> io::Result<()> {
        let item = params.text_document;
        let lines = Arc::new(Lines::new(item.text, self.client.encoding));
        let path = uri::to_path(&item.uri);
        self.store(Document { uri: item.uri, path, version: item.version, lines }, Duration::ZERO)
    }

    fn change(&mut self, params: DidChangeTextDocumentParams) -> io::Result<()> {
        let (uri, version) = (params.text_document.uri, params.text_document.version);
        let Some(old) = self.documents.open.get(&uri) else { return Ok(()) };
        let mut lines = old.lines.clone();
        for change in params.content_changes {
            lines = Arc::new(lines.edited(change.range, change.text));
        }
        self.store(Document { uri, path: old.path.clone(), version, lines }, DEBOUNCE)
    }

    fn store(&mut self, document: Document, delay: Duration) -> io::Result<()> {
        let document = Arc::new(document);
        self.findings.outdate(&document.uri);
        self.documents.open.insert(document.uri.clone(), document.clone());
        if !self.checks.contains_key(&document.uri) {
            self.recheck_dependents(&document.path, delay)?;
            return self.recheck(&document.uri, delay);
        }
        self.recheck_dependents(&document.path, delay)
    }

    fn close(&mut self, params: &DidCloseTextDocumentParams) -> io::Result<()> {
        let uri = &params.text_document.uri;
        let Some(document) = self.documents.open.remove(uri) else { return Ok(()) };
        if let Some(check) = self.checks.remove(uri) {
            check.stop();
        }
        self.findings.outdate(uri);
        self.publish(uri, Found::new())?;
        self.recheck_dependents(&document.path, Duration::ZERO)
    }

    fn recheck_dependents(&mut self, path: &Path, delay: Duration) -> io::Result<()> {
        let dependents = self.checks.iter().filter(|(_, check)| check.depends_on(path));
        let dependents: Vec<_> = dependents.map(|(uri, _)| uri.clone()).collect();
        dependents.iter().try_for_each(|uri| self.recheck(uri, delay))
    }

    fn recheck(&mut self, uri: &Uri, delay: Duration) -> io::Result<()> {
        let old = self.checks.remove(uri).inspect(|old| old.stop());
        let gate = old.map(|old| old.gate.clone()).unwrap_or_default();
        let check = Arc::new(Check::new(self.documents.open[uri].clone(), &self.documents, gate));
        self.checks.insert(uri.clone(), check.clone());
        let events = self.events.clone();
        task::spawn(move || check.run(delay, &events))
    }

    fn publish(&mut self, document: &Uri, found: Found) -> io::Result<()> {
        for list in self.findings.replace(document, found, &self.documents) {
            self.send(Notification::new("textDocument/publishDiagnostics".into(), list))?;
        }
        Ok(())
    }

    fn reply(&mut self, id: RequestId, answer: Answer) -> io::Result<()> {
        self.send(match answer {
            Ok(result) => Response { id, response_result: Ok(result) },
            Err(Refusal(code, message)) => Response::new_err(id, code as i32, message),
        })
    }

    fn send(&mut self, message: impl Into<Message>) -> io::Result<()> {
        message.into().write(&mut self.output)
    }
}
