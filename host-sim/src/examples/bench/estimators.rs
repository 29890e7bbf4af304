//! The filter against other crates', and a window's growth with its length.

use anyhow::{Result, ensure};

use super::Benchmark;
use super::measure::{Case, Counter};
use super::table::Table;
use crate::emulator::{Emulation, Image};

const FILTERS: [&str; 3] = ["mbal", "kfilter", "adskalman"];
/// How far two filters' estimates may differ. Only mbal's keeps the quaternion's length.
const AGREEMENT: f64 = 0.02;

impl Benchmark {
    pub(super) fn measure_estimators(&mut self, with_peers: bool, counter: Counter) -> Result<()> {
        let ours = counter.emulate(&Image::build("estimators", &[])?)?;
        (self.filters, self.windows) =
            Case::all_of(&ours)?.into_iter().partition(|case| case.name == FILTERS[0]);
        if !with_peers {
            return Ok(());
        }
        let theirs = counter.emulate(&Image::build("kalman-peers", &["kalman-peers"])?)?;
        self.filters.extend(Case::all_of(&theirs)?);

        let estimates = |emulation: &Emulation, name| -> Result<Vec<Vec<f64>>> {
            let lines = emulation.lines("solve").filter(|line| line.is_of(name));
            lines.map(|line| line.numbers("x")).collect()
        };
        let right = estimates(&ours, FILTERS[0])?.concat();
        for peer in &FILTERS[1..] {
            let found = estimates(&theirs, peer)?.concat();
            let agrees = found.iter().zip(&right).all(|(a, b)| (a - b).abs() < AGREEMENT);
            ensure!(agrees && found.len() == right.len(), "{peer}'s estimates are not mbal's");
        }
        Ok(())
    }

    pub(super) fn against_other_filters(&self) -> Table {
        let mean = |case: &Case| Some(case.flash_cycles?.mean);
        let row = |case: &Case| {
            let ratio = mean(&self.filters[0]).zip(mean(case)).map(|(ours, theirs)| ours / theirs);
            let figure = |value: Option<f64>, digits: usize| {
                value.map_or_else(|| "–".to_owned(), |value| format!("{value:.digits$}"))
            };
            [
                case.name.clone(),
                figure(case.instructions.map(|tally| tally.mean), 0),
                figure(mean(case), 0),
                figure(ratio, 2),
                case.memory[0].to_string(),
                case.memory[1].to_string(),
            ]
        };
        let numbers = ["Instructions", "Flash cycles", "mbal ÷ it", "RAM, bytes", "Stack, bytes"];
        Table::new("A Kalman filter's prediction and correction", &["Filter"], &numbers)
            .rows(self.filters.iter().map(row))
    }
}
