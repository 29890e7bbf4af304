//! A simulation whose controller is on a board.

use mbal::mpc::{Controller, Model};
use mbal_link::wire::Identity;

use super::{Assessor, Simulation, array, closed_loop};
use crate::board::{Expected, Pilot};
use crate::{Aborted, Board, Run};

impl<const NX: usize, const NU: usize> Simulation<'_, NX, NU> {
    /// Flies a board's controller from a cold start, and records the board's own step times.
    ///
    /// The board must serve the same model and settings as `controller`, under this simulation's
    /// name. A failure keeps the run so far.
    pub fn run_on<M, const N: usize, const NC: usize>(
        &mut self,
        board: &mut Board,
        controller: &Controller<M, f32, NX, NU, N, NC>,
    ) -> Result<Run, Aborted>
    where
        M: Model<NX, NU, NC>,
    {
        let assessor = Assessor::of::<M, NX, NU, N, NC>(controller.model());
        let mut run = assessor.blank_run(&self.name, self.layout.clone());
        let mut pilot = match connect(board, Identity::of(&self.name, controller), &mut run) {
            Ok(pilot) => pilot,
            Err(error) => return run.fill(|_| Err(error)),
        };
        let plant = &mut |x: &[f64], u: &[f64]| (self.plant)(array(x), array(u)).to_vec();
        closed_loop(
            run,
            &self.start,
            self.steps,
            &self.disturbances,
            plant,
            &mut |run, state, seen| {
                let step = run.steps.len();
                let targets: Vec<_> =
                    (1..=N).flat_map(|stage| (self.target)(step, stage)).collect();
                let decision = pilot.decide(seen, &targets)?;
                anyhow::ensure!(
                    decision.input.len() == NU,
                    "the board's input is not of the model's size"
                );
                Ok(assessor.step(run, state, &(self.target)(step, 0), decision))
            },
        )
    }
}

/// Starts a board that must have this controller, and adds its name to the run's.
pub(super) fn connect<'a>(
    board: &'a mut Board,
    controller: Identity,
    run: &mut Run,
) -> anyhow::Result<Pilot<'a>> {
    let remedy = "build the firmware again, and flash it";
    let pilot = Pilot::start(board, &Expected { controller, remedy })?;
    run.name = format!("{} ({})", run.name, pilot.board);
    Ok(pilot)
}
