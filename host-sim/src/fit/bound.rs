//! The dearest step of a real-time controller, over inputs that are meant to make it dear.

use anyhow::{Context, Result};
use mbal::mpc::{Controller, Model};
use mbal_meter::tape::{ANTICIPATED, CHANGED};

use super::Chip;
use super::recording::Tape;
use crate::Run;
use crate::simulation::array;

/// What hostile states and targets are multiplied by and then have added, or what they become.
const ERRORS: [f32; 6] = [3.0, -30.0, 1e6, 1e30, f32::INFINITY, f32::NAN];
/// The sound steps after each hostile one, in which the plan is found again.
const RECOVERY: usize = 2;

/// The dearest step that was found for a real-time controller, in modelled flash cycles.
///
/// It covers the run itself, and steps with far states, jumps of the target, infinities and NaNs,
/// each just after a change to the model.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Bound {
    /// The whole step.
    pub flash_cycles: f64,
    /// That as a share of the control period, where 1 is all of it.
    pub share_of_period: f64,
    /// What is left of it after [`anticipate`](Controller::anticipate).
    pub after_measurement: f64,
}

/// Hostile steps from the start of a run, all with these flags. The controller is left reset.
fn hostile_steps<M, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    controller: &mut Controller<M, f32, NX, NU, N, NC>,
    run: &Run,
    flags: u32,
) -> Result<Tape>
where
    M: Model<NX, NU, NC>,
{
    let first = run.steps.first().context("the simulation has no steps")?;
    let [state, target] = [&first.state, &first.target].map(|x| array::<NX>(x).map(|x| x as f32));
    let mut tape = Tape::new([NX, NU, N, NC], controller.settings());
    controller.reset();
    controller.prime(state, &[target; N])?;
    tape.step(controller, (state, &[target; N]), flags)?;
    for error in ERRORS {
        let [far, jump] = [state, target].map(|x| x.map(|x| error * x + error));
        for (hostile, wanted) in [(far, target), (state, jump)] {
            tape.step(controller, (hostile, &[wanted; N]), flags)?;
            for _ in 0..RECOVERY {
                tape.step(controller, (state, &[target; N]), flags)?;
            }
        }
    }
    controller.reset();
    Ok(tape)
}

impl Chip {
    /// `worst` is the dearest step of the run itself, and `period` is in cycles.
    pub(super) fn bound<M, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
        &self,
        controller: &mut Controller<M, f32, NX, NU, N, NC>,
        run: &Run,
        [worst, period]: [f64; 2],
    ) -> Result<Bound>
    where
        M: Model<NX, NU, NC>,
    {
        let mut dearest = |flags| -> Result<f64> {
            let steps = self.replay(&hostile_steps(controller, run, flags)?)?.reading.regions;
            Ok(steps.iter().filter_map(|work| work.flash_cycles).max().unwrap_or(0) as f64)
        };
        let flash_cycles = dearest(CHANGED)?.max(worst);
        let after_measurement = dearest(CHANGED | ANTICIPATED)?;
        Ok(Bound { flash_cycles, share_of_period: flash_cycles / period, after_measurement })
    }
}
