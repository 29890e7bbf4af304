//! Finds a log's header and its rows, among all else that people and spreadsheets save with them.

use anyhow::{Context, Result, bail, ensure};

use super::columns::{Columns, DecimalMarks, Row};
use crate::decoding::{Decoded, Fault, decode};

const DELIMITERS: [u8; 4] = *b",;\t|";
const COMMENTS: [&str; 3] = ["#", "//", "%"];
/// What a spreadsheet writes in a cell whose formula has failed.
const FAILURES: [&str; 7] = ["#N/A", "#VALUE!", "#DIV/0!", "#REF!", "#NAME?", "#NUM!", "#NULL!"];
/// What storage that was never written reads as.
const UNWRITTEN: [char; 3] = ['\0', '\u{1a}', char::REPLACEMENT_CHARACTER];

pub(super) struct Table {
    pub rows: Vec<Row>,
    /// The last line, if it was left out for being cut short.
    pub cut_line: Option<usize>,
}

/// Some cells, the line that they start on, and their text.
struct Record<'a> {
    line: usize,
    text: &'a str,
    cells: Vec<String>,
}

impl Table {
    pub fn read(bytes: &[u8]) -> Result<Self> {
        let Decoded { text, fault, .. } = decode(bytes);
        if let Some(fault) = fault.filter(|&fault| fault != Fault::CutShort) {
            bail!("line {}: {}", 1 + text.matches('\n').count(), fault.cause());
        }
        let text = text.trim_end_matches(UNWRITTEN);
        ensure!(!text.trim().is_empty(), "it is empty");
        let (line, delimiter, columns) = header(text)?;
        let body = text.splitn(line + 1, '\n').nth(line).unwrap_or_default();
        let mut records = records(body, line + 1, delimiter, &columns)?;
        records.retain(|record| record.cells.iter().any(|cell| !cell.is_empty()));

        let (mut table, mut marks) =
            (Self { rows: Vec::new(), cut_line: None }, DecimalMarks::default());
        for (index, Record { line, text: written, cells }) in records.iter().enumerate() {
            let is_unfinished = index + 1 == records.len() && !text.ends_with('\n');
            match columns.row(*line, cells) {
                Ok(row) => {
                    let is_onward = table.rows.last().is_none_or(|last| last.time <= row.time);
                    // A time that has lost its last digits is still a number.
                    if !is_onward && is_unfinished && columns.end_in_the_time(cells) {
                        table.cut_line = Some(*line);
                        break;
                    }
                    ensure!(is_onward, "line {line} goes back in time");
                    marks.note(*line, columns.used(cells));
                    table.rows.push(row);
                }
                Err(_) if is_comment(written, cells) => {}
                Err(_) if table.rows.is_empty() && columns.are_units(cells) => {}
                Err(_)
                    if is_unfinished && !table.rows.is_empty() && columns.are_cut_short(cells) =>
                {
                    table.cut_line = Some(*line);
                }
                Err(error) => return Err(error),
            }
        }
        ensure!(!table.rows.is_empty(), "it has no rows");
        marks.check(delimiter)?;
        Ok(table)
    }
}

fn is_comment(line: &str, cells: &[String]) -> bool {
    let has_failed = cells.first().is_some_and(|first| FAILURES.contains(&first.as_str()));
    without_comment_mark(line) != line.trim() && !has_failed
}

fn without_comment_mark(line: &str) -> &str {
    let line = line.trim();
    COMMENTS.iter().find_map(|mark| line.strip_prefix(mark)).unwrap_or(line)
}

/// The first line that names the time and a reading or an input, or else the first that names the time.
fn header(text: &str) -> Result<(usize, u8, Columns)> {
    let mut fallback = None;
    let lines =
        (1..).zip(text.lines()).filter(|(_, text)| text.to_ascii_lowercase().contains("time"));
    for (line, text) in lines {
        for delimiter in DELIMITERS {
            let mut reader = reader(without_comment_mark(text), delimiter);
            let names = reader.records().flatten().next().unwrap_or_default();
            match Columns::named(names.iter().map(tidy).collect())
                .with_context(|| format!("line {line}"))?
            {
                Some(columns) if columns.has_data() => return Ok((line, delimiter, columns)),
                Some(columns) => fallback = fallback.or(Some((line, delimiter, columns))),
                None => {}
            }
        }
    }
    fallback.context("it has no column `time`")
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes())
}

fn tidy(cell: &str) -> String {
    cell.trim().trim_matches(['"', '\u{feff}']).trim().to_owned()
}

/// The records of a text that starts on this line.
fn records<'a>(
    text: &'a str,
    mut line: usize,
    delimiter: u8,
    columns: &Columns,
) -> Result<Vec<Record<'a>>> {
    let (mut reader, mut record) = (reader(text, delimiter), csv::StringRecord::new());
    let (mut found, mut start) = (Vec::new(), 0);
    while reader.read_record(&mut record)? {
        let end = reader.position().byte() as usize;
        let lines = (line..).zip(text[start..end].lines()).filter(|(_, text)| !text.is_empty());
        let unquoted = lines.map(|(line, text)| Record {
            line,
            text,
            cells: text.split(char::from(delimiter)).map(tidy).collect(),
        });
        let mut unquoted: Vec<_> = unquoted.collect();
        // A quoted cell may hold a line's end, but a stray quote must not swallow the rows after it.
        let cells: Vec<_> = record.iter().map(tidy).collect();
        let is_row = |cells: &[String]| columns.row(line, cells).is_ok();
        let rows =
            |skipped| unquoted.iter().skip(skipped).any(|plain: &Record| is_row(&plain.cells));
        if !rows(usize::from(is_row(&cells)))
            && let Some(first) = unquoted.first_mut()
        {
            first.cells = cells;
            unquoted.truncate(1);
        }
        found.extend(unquoted);
        (line, start) = (line + text[start..end].matches('\n').count(), end);
    }
    Ok(found)
}
