//! From the bytes of a model, manifest, study or JSON file to its text. Tables arrive in pieces, and
//! have a decoder of their own.
//!
//! UTF-8 and UTF-16 are read, with or without a byte order mark. Nothing is ever replaced or
//! guessed: other bytes are an error that names their line. Line endings stay as they are.

use std::io;

/// The text in `bytes`, without its byte order mark.
pub fn decode(bytes: &[u8]) -> io::Result<String> {
    match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => Err(invalid("", "UTF-8 but UTF-32")),
        [0xEF, 0xBB, 0xBF, rest @ ..] => utf8(rest),
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        // Models and JSON start with an ASCII character, half of which is zero in UTF-16.
        [1..0x80, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, 1..0x80, ..] => utf16(bytes, u16::from_be_bytes),
        _ => utf8(bytes),
    }
}

/// `text` in the encoding of `bytes`, and with their byte order mark.
pub fn encode_like(bytes: &[u8], text: &str) -> Vec<u8> {
    let utf16 = |unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let (mark, rest): (usize, Vec<u8>) = match bytes {
        [0xEF, 0xBB, 0xBF, ..] => (3, text.into()),
        [0xFF, 0xFE, ..] => (2, utf16(u16::to_le_bytes)),
        [0xFE, 0xFF, ..] => (2, utf16(u16::to_be_bytes)),
        [1..0x80, 0, ..] => (0, utf16(u16::to_le_bytes)),
        [0, 1..0x80, ..] => (0, utf16(u16::to_be_bytes)),
        _ => (0, text.into()),
    };
    [&bytes[..mark], &rest].concat()
}

fn utf8(bytes: &[u8]) -> io::Result<String> {
    match bytes.utf8_chunks().next() {
        None => Ok(String::new()),
        Some(chunk) => match chunk.invalid() {
            [] => Ok(chunk.valid().to_owned()),
            [byte, ..] => Err(invalid(chunk.valid(), &format!("valid UTF-8 (byte {byte:#04X})"))),
        },
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> io::Result<String> {
    let (pairs, rest) = bytes.as_chunks();
    let mut text = String::with_capacity(pairs.len());
    for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
        text.push(character.map_err(|_| invalid(&text, "valid UTF-16"))?);
    }
    if rest.is_empty() { Ok(text) } else { Err(invalid(&text, "valid UTF-16")) }
}

/// The error for bytes that follow the text `before` and are not `expected`.
fn invalid(before: &str, expected: &str) -> io::Error {
    let line = before.matches('\n').count() + 1;
    let message = format!("line {line} is not {expected}; save the file as UTF-8");
    io::Error::new(io::ErrorKind::InvalidData, message)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "// 20 °C 🚀\r\nx";
        for saved in [text.to_owned(), format!("\u{FEFF}{text}")] {
            assert_eq!(decode(saved.as_bytes()).unwrap(), text);
            for unit in [u16::to_le_bytes, u16::to_be_bytes] {
                let bytes: Vec<_> = saved.encode_utf16().flat_map(unit).collect();
                assert_eq!(decode(&bytes).unwrap(), text);
            }
        }
        assert_eq!(decode(b"").unwrap(), "");
    }

    #[test]
    fn bad_bytes_are_reported_with_their_line() {
        let cases: [(&[u8], &str); 4] = [
            (b"a\nb\n20 \xB0C", "line 3 is not valid UTF-8 (byte 0xB0)"),
            (b"\xFF\xFE\n\0\0\xD8a\0", "line 2 is not valid UTF-16"),
            (b"\xFF\xFEa\0b", "line 1 is not valid UTF-16"),
            (b"\xFF\xFE\0\0a\0\0\0", "line 1 is not UTF-8 but UTF-32"),
        ];
        for (bytes, start) in cases {
            let message = decode(bytes).unwrap_err().to_string();
            assert!(message.starts_with(start), "{message}");
        }
    }
}
