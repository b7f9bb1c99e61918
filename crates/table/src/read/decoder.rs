//! From a stream of bytes to text, a piece at a time.
//!
//! UTF-16 shows in the first two bytes. Otherwise the first character beyond ASCII decides between
//! UTF-8 and Windows-1252, and a file that goes on in the other encoding is an error.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};

use super::cause;

const PIECE_BYTES: usize = 1 << 18;
/// Windows-1252 from 0x80 to 0x9F. Elsewhere it agrees with Unicode.
const WINDOWS: [char; 32] = [
    '€', '\u{81}', '‚', 'ƒ', '„', '…', '†', '‡', 'ˆ', '‰', 'Š', '‹', 'Œ', '\u{8D}', 'Ž', '\u{8F}',
    '\u{90}', '‘', '’', '“', '”', '•', '–', '—', '˜', '™', 'š', '›', 'œ', '\u{9D}', 'ž', 'Ÿ',
];

pub(super) struct Decoder {
    input: Box<dyn Read + Send>,
    piece: Vec<u8>,
    /// Read, but not yet decoded.
    bytes: Vec<u8>,
    encoding: Encoding,
    is_exhausted: bool,
}

#[derive(Clone, Copy)]
enum Encoding {
    Ascii,
    Utf8,
    Windows,
    Utf16(fn([u8; 2]) -> u16),
}

/// What followed the text that a call gave.
pub(super) enum Next {
    More,
    End,
    Invalid(String),
}

impl Decoder {
    pub fn new(input: Box<dyn Read + Send>) -> Decoder {
        let (piece, bytes) = (vec![0; PIECE_BYTES], Vec::new());
        Decoder { input, piece, bytes, encoding: Encoding::Ascii, is_exhausted: false }
    }

    /// Waits only while what has arrived could still become `magic`.
    pub fn starts_with(&mut self, magic: &[u8]) -> Result<bool, String> {
        while self.bytes.len() < magic.len() && magic.starts_with(&self.bytes) && self.read()? {}
        Ok(self.bytes.starts_with(magic))
    }

    /// Copies the whole input to a file that has no name.
    pub fn spool(mut self) -> io::Result<File> {
        let mut file = tempfile::tempfile()?;
        file.write_all(&self.bytes)?;
        io::copy(&mut self.input, &mut file)?;
        Ok(file)
    }

    /// The whole input, if it has at most `limit` bytes.
    pub fn into_bytes(mut self, limit: usize) -> Result<Vec<u8>, String> {
        self.input.take(limit as u64).read_to_end(&mut self.bytes).map_err(cause)?;
        if self.bytes.len() > limit {
            return Err(format!("it is larger than {} MiB", limit >> 20));
        }
        Ok(self.bytes)
    }

    /// Reads the byte order mark, and refuses well-known files that are not text.
    pub fn start(&mut self) -> Result<(), String> {
        let foreign: [(&[u8], _); 4] = [
            (b"\x1F\x8B", "it is compressed; unpack it first"),
            (b"\x28\xB5\x2F\xFD", "it is compressed; unpack it first"),
            (b"\xFF\xFE\0\0", "it is UTF-32; save it as UTF-8"),
            (b"\0\0\xFE\xFF", "it is UTF-32; save it as UTF-8"),
        ];
        for (magic, advice) in foreign {
            if self.starts_with(magic)? {
                return Err(advice.to_owned());
            }
        }
        self.starts_with(b"\xEF\xBB\xBF")?;
        while self.bytes.len() < 2 && self.read()? {}
        let (mark, encoding) = match self.bytes[..] {
            [0xEF, 0xBB, 0xBF, ..] => (3, Encoding::Utf8),
            [0xFF, 0xFE, ..] => (2, Encoding::Utf16(u16::from_le_bytes)),
            [0xFE, 0xFF, ..] => (2, Encoding::Utf16(u16::from_be_bytes)),
            [1..=0xFF, 0, ..] => (0, Encoding::Utf16(u16::from_le_bytes)),
            [0, 1..=0xFF, ..] => (0, Encoding::Utf16(u16::from_be_bytes)),
            _ => (0, Encoding::Ascii),
        };
        self.bytes.drain(..mark);
        self.encoding = encoding;
        Ok(())
    }

    /// Appends what has arrived to `text`, waiting only if that is nothing.
    pub fn more(&mut self, text: &mut String) -> Next {
        let before = text.len();
        loop {
            let is_valid = self.decode(text);
            if text.len() > before {
                return Next::More;
            } else if !is_valid || (self.is_exhausted && !self.bytes.is_empty()) {
                let name = if let Encoding::Utf16(_) = self.encoding { "UTF-16" } else { "UTF-8" };
                return Next::Invalid(format!("it is not valid {name}; save the file as UTF-8"));
            } else if self.is_exhausted {
                return Next::End;
            } else if let Err(error) = self.read() {
                return Next::Invalid(error);
            }
        }
    }

    fn read(&mut self) -> Result<bool, String> {
        while !self.is_exhausted {
            match self.input.read(&mut self.piece) {
                Ok(0) => self.is_exhausted = true,
                Ok(count) => {
                    self.bytes.extend_from_slice(&self.piece[..count]);
                    return Ok(true);
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(cause(error)),
            }
        }
        Ok(false)
    }

    /// Moves whole characters to `text`. False if it stopped at bytes that are no character.
    fn decode(&mut self, text: &mut String) -> bool {
        let (used, is_valid) = match self.encoding {
            Encoding::Ascii | Encoding::Utf8 => {
                let (valid, is_valid) = match str::from_utf8(&self.bytes) {
                    Ok(valid) => (valid, true),
                    Err(error) => (
                        self.bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid()),
                        error.error_len().is_none() && !self.is_exhausted,
                    ),
                };
                if !valid.is_ascii() {
                    self.encoding = Encoding::Utf8;
                } else if !is_valid && matches!(self.encoding, Encoding::Ascii) {
                    self.encoding = Encoding::Windows;
                    return self.decode(text);
                }
                text.push_str(valid);
                (valid.len(), is_valid)
            }
            Encoding::Windows => {
                text.extend(self.bytes.iter().map(|&byte| match byte {
                    0x80..0xA0 => WINDOWS[usize::from(byte - 0x80)],
                    _ => char::from(byte),
                }));
                (self.bytes.len(), true)
            }
            Encoding::Utf16(unit) => {
                let pairs = self.bytes.as_chunks().0;
                let letters = char::decode_utf16(pairs.iter().copied().map(unit));
                let mut used = 0;
                for letter in letters.map_while(Result::ok) {
                    text.push(letter);
                    used += letter.len_utf16();
                }
                // The last unit may be half of a character.
                (2 * used, used + 1 >= pairs.len())
            }
        };
        self.bytes.drain(..used);
        is_valid
    }
}
