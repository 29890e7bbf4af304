//! Flies a scenario with its controller on a board.

use anyhow::{Result, ensure};

use super::{Flight, Precision};
use crate::board::{Expected, Pilot};
use crate::{Aborted, Board, Run};

impl Flight {
    /// Flies with the plant here. The outer error means that no run began.
    pub fn on_board(&self, port: &str) -> Result<Result<Run, Aborted>> {
        let Self { scenario, preset, precision, .. } = self;
        ensure!(
            *precision == Precision::F32,
            "a board computes in f32, so it cannot take --precision {precision}"
        );
        let (task, name) = (scenario.task(), scenario.to_string());
        let remedy = &format!(
            "flash it with `MBAL_SCENARIO={scenario} MBAL_PRESET={preset} cargo run --release --bin serial`"
        );
        let mut board = Board::open(port)?;
        let mut pilot = Pilot::start(
            &mut board,
            &Expected { controller: (task.identity)(&name, *preset), remedy },
        )?;
        Ok(self.with_pilot(&pilot.board.clone(), &mut |step, state| {
            let targets: Vec<_> =
                (1..=task.preview).flat_map(|stage| (task.target)(step, stage)).collect();
            pilot.decide(state, &targets)
        }))
    }
}
