//! Cutting the input into messages.
//!
//! `lsp_server`'s own reader gives up at the first bad body and allocates whatever length a header
//! claims. Here a bad body costs only its own message.

use std::io::{self, BufRead, Read, Write};
use std::sync::mpsc::Sender;

use lsp_server::{ErrorCode, Message};
use serde_json::{Value, json};

use crate::server::Event;

const MAX_HEADER_BYTES: u64 = 4096;
const MAX_BODY_BYTES: u64 = 256 << 20;

/// Passes on each message, and last why there are no more.
pub fn listen(mut input: impl BufRead, events: &Sender<Event>) {
    let end = loop {
        match read_body(&mut input) {
            Ok(Some(body)) if events.send(parse(&body)).is_ok() => {}
            Ok(_) => break Ok(()),
            Err(error) => break Err(error),
        }
    };
    _ = events.send(Event::End(end));
}

/// Writes a reply that `Message` cannot hold, as one with a null id.
pub fn write_raw(output: &mut impl Write, reply: &Value) -> io::Result<()> {
    let body = reply.to_string();
    write!(output, "Content-Length: {}\r\n\r\n{body}", body.len())?;
    output.flush()
}

fn read_body(input: &mut impl BufRead) -> io::Result<Option<Vec<u8>>> {
    let invalid = |cause: String| io::Error::new(io::ErrorKind::InvalidData, cause);
    let mut length = None;
    loop {
        let mut line = Vec::new();
        if input.take(MAX_HEADER_BYTES).read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        let line = String::from_utf8_lossy(&line);
        let bad = || invalid(format!("{:?} is not a header of the protocol", line.trim()));
        if line.trim().is_empty() {
            break;
        }
        let (name, value) = line.split_once(':').ok_or_else(bad)?;
        if name.eq_ignore_ascii_case("Content-Length") {
            length = Some(value.trim().parse::<u64>().map_err(|_| bad())?);
        }
    }
    let length = length.ok_or_else(|| invalid("a message has no Content-Length".into()))?;
    if length > MAX_BODY_BYTES {
        let limit = MAX_BODY_BYTES >> 20;
        return Err(invalid(format!("a message is larger than the limit of {limit} MiB")));
    }
    let mut body = Vec::new();
    if (input.take(length).read_to_end(&mut body)? as u64) < length {
        return Err(invalid("the input ends inside a message".into()));
    }
    Ok(Some(body))
}

fn parse(body: &[u8]) -> Event {
    let refuse = |id: &Value, code: ErrorCode, message: String| {
        let error = json!({ "code": code as i32, "message": message });
        Event::Malformed(json!({ "jsonrpc": "2.0", "id": id, "error": error }))
    };
    let parsed = serde_json::from_slice(body)
        .or_else(|_| serde_json::from_str(&mend_surrogates(&String::from_utf8_lossy(body))));
    let mut value: Value = match parsed {
        Ok(value) => value,
        Err(error) => return refuse(&Value::Null, ErrorCode::ParseError, error.to_string()),
    };
    if let Some(Value::String(uri)) = value.pointer_mut("/params/textDocument/uri") {
        *uri = crate::uri::escape(uri);
    }
    let id = value.get("id").cloned().unwrap_or_default();
    match serde_json::from_value(value) {
        // A request whose id has the wrong type would pass for a notification.
        Ok(Message::Notification(_)) if !id.is_null() => {
            refuse(&id, ErrorCode::InvalidRequest, "an id is a string or a 32-bit integer".into())
        }
        Ok(message) => Event::Message(message),
        Err(_) => refuse(&id, ErrorCode::InvalidRequest, "this is no JSON-RPC message".into()),
    }
}

/// Replaces each escaped half of a surrogate pair that stands alone. An editor's text may hold one,
/// and to drop the edit that brings it would put every later edit in the wrong place.
fn mend_surrogates(json: &str) -> String {
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let (mut mended, mut rest) = (String::new(), json);
    while let Some(at) = rest.find('\\') {
        mended.push_str(&rest[..at]);
        rest = &rest[at..];
        let (kept, length) = match (unit(rest), rest.get(6..).and_then(unit)) {
            (Some(0xD800..0xDC00), Some(0xDC00..0xE000)) => (&rest[..12], 12),
            (Some(0xD800..0xE000), _) => ("\\uFFFD", 6),
            _ if rest.starts_with("\\\\") => ("\\\\", 2),
            _ => ("\\", 1),
        };
        mended.push_str(kept);
        rest = &rest[length..];
    }
    mended + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_lone_surrogates_are_replaced() {
        assert_eq!(
            mend_surrogates(r"\ud83d\ude80 \ud83d \\ud83d \ude80\n\"),
            r"\ud83d\ude80 \uFFFD \\ud83d \uFFFD\n\"
        );
    }

    #[test]
    fn a_broken_frame_names_its_cause() {
        for (input, cause) in [
            ("hello\n", "not a header"),
            ("Content-Length: -1\r\n\r\n", "not a header"),
            ("Content-Type: x\r\n\r\n", "no Content-Length"),
            ("Content-Length: 99999999999\r\n\r\n", "limit of 256 MiB"),
            ("Content-Length: 3\r\n\r\n{}", "ends inside"),
        ] {
            let error = read_body(&mut input.as_bytes()).unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
}
