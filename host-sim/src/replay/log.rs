//! A robot's recorded inputs and readings.

use std::path::Path;
use std::{fs, io};

use anyhow::{Context, Result, ensure};

use crate::with_causes;

/// A robot's inputs and readings, to [`replay`](Self::replay) through an estimator.
#[derive(Clone, Debug)]
pub struct Log {
    pub(super) name: String,
    pub(super) rows: Vec<Row>,
    pub(super) delay: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Row {
    /// In the file, counted from one.
    pub line: usize,
    pub time: f64,
    pub input: Vec<f64>,
    pub readings: Vec<f64>,
}

impl Log {
    /// Reads a CSV file with the columns `time`, `u0`… and `y0`…, in any order and among any others.
    ///
    /// Each row has a time in seconds, the readings then, and the input that was sent next. An empty
    /// cell is a missing reading. [`Run::write_csv`](crate::Run::write_csv) writes such a file.
    pub fn read(path: impl AsRef<Path>) -> io::Result<Self> {
        let name = path.as_ref().display().to_string();
        let rows = fs::read_to_string(path).map_err(Into::into).and_then(|text| rows(&text));
        let rows =
            rows.with_context(|| format!("cannot read the log {name}")).map_err(with_causes)?;
        Ok(Self { name, rows, delay: 0.0 })
    }

    /// Says that each input acted this many seconds after its row's time.
    #[must_use]
    pub fn delay(self, seconds: f64) -> Self {
        Self { delay: seconds, ..self }
    }

    /// The mean input that acted between row `k − 1` and row `k`. Before the log, it was the first.
    pub(super) fn input_before(&self, k: usize) -> Vec<f64> {
        let (from, to) = (self.rows[k - 1].time - self.delay, self.rows[k].time - self.delay);
        let first = self.rows[..k].partition_point(|row| row.time <= from).saturating_sub(1);
        let mut mean = self.rows[first].input.clone();
        for pair in self.rows[first..].windows(2).take_while(|pair| pair[1].time < to) {
            let share = (to - pair[1].time) / (to - from);
            for (i, mean) in mean.iter_mut().enumerate() {
                *mean += share * (pair[1].input[i] - pair[0].input[i]);
            }
        }
        mean
    }
}

fn cells(line: &str) -> Vec<&str> {
    line.split(',').map(|cell| cell.trim().trim_matches(['"', '\u{feff}'])).collect()
}

fn rows(text: &str) -> Result<Vec<Row>> {
    let mut lines = (1..).zip(text.lines()).filter(|(_, text)| !text.trim().is_empty());
    let header = cells(lines.next().context("it is empty")?.1);
    let place = |name: &str| header.iter().position(|&cell| cell == name);
    let places = |letter| (0..).map_while(|i| place(&format!("{letter}{i}"))).collect::<Vec<_>>();
    let (time, inputs, readings) =
        (place("time").context("it has no column `time`")?, places('u'), places('y'));

    let mut rows: Vec<Row> = Vec::new();
    for (line, text) in lines {
        let cells = cells(text);
        let (found, wanted) = (cells.len(), header.len());
        ensure!(found == wanted, "line {line} has {found} cells, and the header has {wanted}");
        let number = |column: usize, may_be_missing: bool| {
            let cell = cells[column];
            let value = if cell.is_empty() { Some(f64::NAN) } else { cell.parse().ok() };
            value.filter(|value| may_be_missing || value.is_finite()).with_context(|| {
                format!("line {line} has `{cell}` for `{}`, which needs a number", header[column])
            })
        };
        let time = number(time, false)?;
        ensure!(rows.last().is_none_or(|last| last.time <= time), "line {line} goes back in time");
        let input = inputs.iter().map(|&column| number(column, false)).collect::<Result<_>>()?;
        let readings =
            readings.iter().map(|&column| number(column, true)).collect::<Result<_>>()?;
        rows.push(Row { line, time, input, readings });
    }
    ensure!(!rows.is_empty(), "it has no rows");
    Ok(rows)
}
