//! Words for a POSIX shell.

use std::ffi::OsStr;

pub fn quoted(word: &OsStr) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"_-./,:+".contains(&byte);
    if let Some(text) = word.to_str().filter(|text| !text.is_empty() && text.bytes().all(is_plain))
    {
        return text.to_owned();
    }
    // Bytes that a terminal would act on or drop are left to `printf`.
    let spelt = |bytes: &[u8]| {
        bytes.iter().map(|byte| format!("'\"$(printf '\\{byte:03o}')\"'")).collect::<String>()
    };
    let mut text = "'".to_owned();
    for chunk in word.as_encoded_bytes().utf8_chunks() {
        for character in chunk.valid().chars() {
            match character {
                '\'' => text.push_str("'\\''"),
                _ if character.is_control() && character != '\n' => {
                    text.push_str(&spelt(character.to_string().as_bytes()));
                }
                _ => text.push(character),
            }
        }
        text.push_str(&spelt(chunk.invalid()));
    }
    text + "'"
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::unix::ffi::OsStrExt;

    use super::*;

    #[test]
    fn the_shell_gives_every_word_back() {
        let every_byte: Vec<u8> = (1..=255).collect();
        for word in
            [&b""[..], b"it's $(echo x) `echo y` *", b"~", b"a\n", "µm".as_bytes(), &every_byte]
        {
            let line = format!("printf '<%s>' {}", quoted(OsStr::from_bytes(word)));
            assert!(!line.contains(['\x1b', '\r']), "{line}");
            let output = std::process::Command::new("sh").args(["-c", &line]).output().unwrap();
            assert_eq!(output.stdout, [b"<", word, b">"].concat());
        }
    }
}
