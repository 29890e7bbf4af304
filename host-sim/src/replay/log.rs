//! A robot's recorded inputs and readings.

use std::path::Path;
use std::{fs, io};

use anyhow::Context;

use super::columns::Row;
use super::table::Table;
use crate::with_causes;

/// A robot's inputs and readings, to [`replay`](Self::replay) through an estimator.
#[derive(Clone, Debug)]
pub struct Log {
    pub(super) name: String,
    pub(super) rows: Vec<Row>,
    pub(super) cut_line: Option<usize>,
    pub(super) delay: f64,
}

impl Log {
    /// Reads a CSV file with the columns `time`, `u0`… and `y0`…, in any order and among any others.
    ///
    /// Each row has a time in seconds, the readings then, and the input that was sent next. An empty
    /// cell is a missing reading. [`Run::write_csv`](crate::Run::write_csv) writes such a file.
    ///
    /// Cells may be parted by commas, semicolons or tabs, and titles and comments are skipped. A last
    /// line that is cut short is left out, and the [`Replay`](super::Replay) says so.
    pub fn read(path: impl AsRef<Path>) -> io::Result<Self> {
        let name = path.as_ref().display().to_string();
        let table = fs::read(path).map_err(Into::into).and_then(|bytes| Table::read(&bytes));
        let Table { rows, cut_line } =
            table.with_context(|| format!("cannot read the log {name}")).map_err(with_causes)?;
        Ok(Self { name, rows, cut_line, delay: 0.0 })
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
