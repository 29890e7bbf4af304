//! The columns that a log's header names, and the numbers in them.

use anyhow::{Context, Result, bail, ensure};

/// One time in a log.
#[derive(Clone, Debug)]
pub(super) struct Row {
    /// In the file, counted from one.
    pub line: usize,
    pub time: f64,
    pub input: Vec<f64>,
    pub readings: Vec<f64>,
}

pub(super) struct Columns {
    names: Vec<String>,
    time: usize,
    inputs: Vec<usize>,
    readings: Vec<usize>,
}

/// A number as a program or a spreadsheet writes it. A cell with nothing in it is NaN.
fn number(cell: &str) -> Option<f64> {
    match cell {
        "" | "NA" | "N/A" | "n/a" | "#N/A" | "null" | "NULL" | "None" => Some(f64::NAN),
        _ => cell.parse().ok().or_else(|| cell.replace(',', ".").replace('−', "-").parse().ok()),
    }
}

impl Columns {
    /// Those of a header, if it names the time.
    pub fn named(names: Vec<String>) -> Result<Option<Self>> {
        // A name in lower case wins, and a column `Y1` beside `y0` is one of the others.
        let place = |wanted: &str, is_exact: bool| -> Result<Option<usize>> {
            let exact = names.iter().position(|name| name == wanted);
            let mut alike = (0..names.len()).filter(|&i| names[i].eq_ignore_ascii_case(wanted));
            match (alike.next(), alike.next()) {
                _ if is_exact || exact.is_some() => Ok(exact),
                (Some(a), Some(b)) => {
                    bail!("both `{}` and `{}` could be `{wanted}`", names[a], names[b])
                }
                (first, _) => Ok(first),
            }
        };
        let places = |letter: char| -> Result<Vec<usize>> {
            let is_exact = names.contains(&format!("{letter}0"));
            (0..).map_while(|i| place(&format!("{letter}{i}"), is_exact).transpose()).collect()
        };
        let Some(time) = place("time", false)? else { return Ok(None) };
        let (inputs, readings) = (places('u')?, places('y')?);
        Ok(Some(Self { names, time, inputs, readings }))
    }

    pub fn has_data(&self) -> bool {
        !(self.inputs.is_empty() && self.readings.is_empty())
    }

    /// The cells that are read.
    pub fn used<'a>(&self, cells: &'a [String]) -> impl Iterator<Item = &'a String> {
        let columns = [&self.time].into_iter().chain(&self.inputs).chain(&self.readings);
        columns.filter_map(|&column| cells.get(column))
    }

    pub fn row(&self, line: usize, cells: &[String]) -> Result<Row> {
        // A delimiter at the end of a line adds no cell.
        let filled =
            |cells: &[String]| cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |i| i + 1);
        let (found, wanted) = (cells.len(), self.names.len());
        let fits = found >= filled(&self.names) && filled(cells) <= wanted;
        ensure!(fits, "line {line} has {found} cells, and the header has {wanted}");
        let number = |column: usize, may_be_missing: bool| {
            let (cell, name) = (&cells[column], &self.names[column]);
            number(cell).filter(|value| may_be_missing || value.is_finite()).with_context(|| {
                format!("line {line} has `{cell}` for `{name}`, which needs a number")
            })
        };
        let numbers = |columns: &[usize], may_be_missing| -> Result<Vec<f64>> {
            columns.iter().map(|&column| number(column, may_be_missing)).collect()
        };
        let time = number(self.time, false)?;
        Ok(Row {
            line,
            time,
            input: numbers(&self.inputs, false)?,
            readings: numbers(&self.readings, true)?,
        })
    }

    /// Whether these are words under the names, such as units, with no number among them.
    pub fn are_units(&self, cells: &[String]) -> bool {
        let is_word = |cell: &String| !number(cell).is_some_and(f64::is_finite);
        cells.len() == self.names.len() && self.used(cells).all(is_word)
    }

    pub fn end_in_the_time(&self, cells: &[String]) -> bool {
        cells.len() == self.time + 1
    }

    /// Whether more text could make these a row.
    pub fn are_cut_short(&self, cells: &[String]) -> bool {
        ["", "1", "n", "an"].iter().any(|ending| {
            let mut whole = cells.to_vec();
            whole.last_mut().into_iter().for_each(|last| last.push_str(ending));
            whole.resize(whole.len().max(self.names.len()), "0".into());
            self.row(0, &whole).is_ok()
        })
    }
}

/// The first number of each kind, with its line. A comma is a decimal mark, or parts thousands.
#[derive(Default)]
pub(super) struct DecimalMarks {
    point: Option<(usize, String)>,
    comma: Option<(usize, String)>,
    /// Whether some comma is where none between thousands could be.
    is_decimal: bool,
}

impl DecimalMarks {
    pub fn note<'a>(&mut self, line: usize, cells: impl Iterator<Item = &'a String>) {
        for cell in cells {
            if let Some((whole, rest)) = cell.trim_start_matches(['-', '+', '−']).split_once(',')
            {
                self.comma.get_or_insert_with(|| (line, cell.clone()));
                self.is_decimal |= rest.len() != 3 || whole.len() > 3 || whole.starts_with('0');
            } else if cell.contains('.') {
                self.point.get_or_insert_with(|| (line, cell.clone()));
            }
        }
    }

    /// Semicolons are what a spreadsheet uses where the decimal mark is a comma.
    pub fn check(&self, delimiter: u8) -> Result<()> {
        const CURE: &str =
            "write every number with a decimal point, and nothing between its thousands";
        match (&self.comma, &self.point) {
            (Some((line, comma)), Some((other, point))) => {
                bail!("line {line} has `{comma}`, but line {other} has `{point}`: {CURE}")
            }
            (Some((line, comma)), None) if !self.is_decimal && delimiter != b';' => {
                bail!("line {line} has `{comma}`, which may be decimals or thousands: {CURE}")
            }
            _ => Ok(()),
        }
    }
}
