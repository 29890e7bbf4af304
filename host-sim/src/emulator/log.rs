//! An image's defmt log. Each line is a word, and then `name=value` pairs.

use std::str::FromStr;

use anyhow::{Context, Result};
use defmt_decoder::{DecodeError, Table};
use mbal::Status;

use super::Image;
use crate::run::status_named;
use crate::{Decision, Work};

/// One line of the log.
#[derive(Clone, Debug)]
pub struct Line {
    /// The line as it was logged.
    pub text: String,
    /// What the marked region took, if the line has `ticks` and so reports on one.
    pub work: Work,
}

/// The lines in the bytes that an image logged.
pub fn decode(image: &Image, bytes: &[u8]) -> Result<Vec<Line>> {
    let Some(table) = Table::parse(image.bytes())? else { return Ok(Vec::new()) };
    let mut decoder = table.new_stream_decoder();
    decoder.received(bytes);
    let mut lines = Vec::new();
    loop {
        let text = match decoder.decode() {
            Ok(frame) => frame.display_message().to_string(),
            Err(DecodeError::UnexpectedEof) => return Ok(lines),
            Err(DecodeError::Malformed) => "error a frame of the log is corrupt".to_owned(),
        };
        lines.push(Line { text, work: Work::default() });
        if !table.encoding().can_recover() && lines.last().is_some_and(|line| line.is("error")) {
            return Ok(lines);
        }
    }
}

impl Line {
    pub(super) fn is(&self, word: &str) -> bool {
        self.text.split(' ').next() == Some(word)
    }

    /// Whether the line is about this solver.
    pub fn is_of(&self, solver: &str) -> bool {
        self.value::<String>("of").is_ok_and(|name| name == solver)
    }

    /// A field's value.
    pub fn value<V: FromStr>(&self, name: &str) -> Result<V> {
        self.field(name, ' ', |text| text.parse().ok())
    }

    /// A field that is a list of numbers.
    pub fn numbers(&self, name: &str) -> Result<Vec<f64>> {
        self.field(name, ']', |list| {
            list.strip_prefix('[')?.split(", ").map(|v| v.parse().ok()).collect()
        })
    }

    /// The `status` field.
    pub fn status(&self) -> Result<Status> {
        self.field("status", ' ', status_named)
    }

    /// What a controller answered, on the line of a step.
    pub fn decision(&self) -> Result<Decision> {
        let (input, iterations) = (self.numbers("input")?, self.value("iterations")?);
        Ok(Decision { input, status: self.status()?, iterations, work: self.work })
    }

    fn field<V>(&self, name: &str, end: char, read: impl Fn(&str) -> Option<V>) -> Result<V> {
        let text =
            self.text.split_once(&format!(" {name}=")).and_then(|(_, rest)| rest.split(end).next());
        text.and_then(read)
            .with_context(|| format!("cannot read `{name}` in the log's line `{}`", self.text))
    }
}
