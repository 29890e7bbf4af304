//! From a file's bytes to its text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use toml_parser::lexer::TokenKind;

use super::{MAX_BYTES, Mistake};

pub fn read(path: &Path) -> Result<String, Mistake> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| Mistake::in_file(format!("cannot read it: {error}")))?;
    check_size(bytes.len())?;
    decode(&bytes)
}

pub fn check_size(bytes: usize) -> Result<(), Mistake> {
    if bytes > MAX_BYTES {
        return Err(Mistake::in_file(format!("it is over the limit of {} MiB", MAX_BYTES >> 20)));
    }
    Ok(())
}

/// UTF-16 shows itself by its byte-order mark, or by the zero half of a first character in ASCII.
fn decode(bytes: &[u8]) -> Result<String, Mistake> {
    match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            Err(Mistake::in_file("it is in UTF-32; save it as UTF-8"))
        }
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(bytes, u16::from_be_bytes),
        _ => utf8_outside_comments(bytes),
    }
}

/// A comment cannot change the answer, so it may be in any code page that extends ASCII. None of
/// those uses a line's end as part of a character, so the comment ends where it seems to.
fn utf8_outside_comments(bytes: &[u8]) -> Result<String, Mistake> {
    let (mut text, mut strays) = (String::new(), Vec::new());
    for chunk in bytes.utf8_chunks() {
        text += &normalise(chunk.valid());
        if let Some(&byte) = chunk.invalid().first() {
            strays.push((text.len(), byte));
            text.push(char::REPLACEMENT_CHARACTER);
        }
    }
    let tokens = toml_parser::Source::new(&text).lex();
    let meaningful = tokens.filter(|token| token.kind() != TokenKind::Comment);
    let stray = meaningful.map(|token| token.span()).find_map(|span| {
        let next = strays.get(strays.partition_point(|&(at, _)| at < span.start()))?;
        (next.0 < span.end()).then_some(*next)
    });
    let Some((at, byte)) = stray else { return Ok(text) };
    let cause = format!(
        "the byte {byte:#04X} is not UTF-8, and outside a comment its meaning depends on the code \
         page; save the file as UTF-8"
    );
    Err(Mistake::after(&text.as_bytes()[..at], cause))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Mistake> {
    let (pairs, rest) = bytes.as_chunks();
    let mut text = String::new();
    let broken =
        |text: &str| Mistake::after(normalise(text).as_bytes(), "the UTF-16 text is damaged");
    for character in char::decode_utf16(pairs.iter().map(|&pair| unit(pair))) {
        text.push(character.map_err(|_| broken(&text))?);
    }
    if rest.is_empty() { Ok(text) } else { Err(broken(&text)) }
}

/// Drops byte-order marks, and makes every line end in a line feed alone.
pub fn normalise(text: &str) -> String {
    text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n")
}
