//! From a file's bytes to its text, however an editor or a spreadsheet saved it.

/// Text whose lines each end in a line feed alone.
#[derive(Default)]
pub struct Decoded {
    pub text: String,
    /// The place and the value of each byte that is not UTF-8. The text has U+FFFD for it.
    pub strays: Vec<(usize, u8)>,
    /// Why the text ends before the file does.
    pub fault: Option<Fault>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Fault {
    Utf32,
    /// UTF-16 that ends in the middle of a character.
    CutShort,
    Damaged,
}

impl Fault {
    pub fn cause(self) -> &'static str {
        match self {
            Self::Utf32 => "it is in UTF-32; save it as UTF-8",
            Self::CutShort | Self::Damaged => "the UTF-16 text is damaged",
        }
    }
}

/// UTF-16 shows itself by its byte-order mark, or by the zero half of a first character in ASCII.
pub fn decode(bytes: &[u8]) -> Decoded {
    match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            Decoded { fault: Some(Fault::Utf32), ..Decoded::default() }
        }
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(bytes, u16::from_be_bytes),
        _ => utf8(bytes),
    }
}

/// This also reads what is ASCII in any code page that extends it, such as Windows-1252.
fn utf8(bytes: &[u8]) -> Decoded {
    let mut decoded = Decoded::default();
    for chunk in bytes.utf8_chunks() {
        decoded.text += &normalise(chunk.valid());
        if let Some(&byte) = chunk.invalid().first() {
            decoded.strays.push((decoded.text.len(), byte));
            decoded.text.push(char::REPLACEMENT_CHARACTER);
        }
    }
    decoded
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Decoded {
    let (pairs, rest) = bytes.as_chunks();
    let characters = || char::decode_utf16(pairs.iter().map(|&pair| unit(pair)));
    let text: String = characters().map_while(Result::ok).collect();
    let damage = characters().any(|character| character.is_err()).then_some(Fault::Damaged);
    let fault = damage.or((!rest.is_empty()).then_some(Fault::CutShort));
    Decoded { text: normalise(&text), strays: Vec::new(), fault }
}

/// Drops byte-order marks, and makes every line end in a line feed alone.
pub fn normalise(text: &str) -> String {
    text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n")
}
