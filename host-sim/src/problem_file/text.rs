//! From a file's bytes to its text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use toml_parser::lexer::TokenKind;

use super::{MAX_BYTES, Mistake};
use crate::decoding::{Decoded, Fault, decode};

pub fn read(path: &Path) -> Result<String, Mistake> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| Mistake::in_file(format!("cannot read it: {error}")))?;
    check_size(bytes.len())?;
    utf8_outside_comments(decode(&bytes))
}

pub fn check_size(bytes: usize) -> Result<(), Mistake> {
    if bytes > MAX_BYTES {
        return Err(Mistake::in_file(format!("it is over the limit of {} MiB", MAX_BYTES >> 20)));
    }
    Ok(())
}

/// A comment cannot change the answer, so it may be in any code page that extends ASCII. None of
/// those uses a line's end as part of a character, so the comment ends where it seems to.
fn utf8_outside_comments(Decoded { text, strays, fault }: Decoded) -> Result<String, Mistake> {
    match fault {
        Some(fault @ Fault::Utf32) => return Err(Mistake::in_file(fault.cause())),
        Some(fault) => return Err(Mistake::after(text.as_bytes(), fault.cause())),
        None => {}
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
