//! Names, made fit to draw.

/// Control characters are not allowed in XML, and have no glyphs.
pub(super) fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}
