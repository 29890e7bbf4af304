//! The loop itself, for a controller of any size that runs anywhere.

use anyhow::{Context, Result, ensure};
use mbal::Real;
use mbal::mpc::{Controller, Model};

use super::{Disturbances, array};
use crate::run::{Aborted, Decision, Run, Step};

/// Gives the state one period later.
type Plant<'a> = dyn FnMut(&[f64], &[f64]) -> Vec<f64> + 'a;
/// Gives a run's next step, from the true state and the one that the sensors saw.
type Control<'a> = dyn FnMut(&Run, &[f64], &[f64]) -> Result<Step> + 'a;

/// Fills a blank run with `steps` steps.
pub fn closed_loop(
    run: Run,
    start: &[f64],
    steps: usize,
    disturbances: &Disturbances,
    plant: &mut Plant,
    control: &mut Control,
) -> Result<Run, Aborted> {
    run.fill(|run| {
        // A layout that is wrong is dropped, so that the run can still be plotted.
        let layout = std::mem::take(&mut run.layout);
        layout.check(start.len(), run.rest.len())?;
        run.layout = layout;
        ensure!(start.iter().all(|x| x.is_finite()), "the start is not finite: {start:?}");
        disturbances.check(steps)?;
        let mut random = fastrand::Rng::with_seed(disturbances.seed);
        let mut state = start.to_vec();
        for step in 0..steps {
            disturbances.push(step, &mut state);
            ensure!(
                state.iter().all(|x| x.is_finite()),
                "step {step}: the plant's state is not finite: {state:?}"
            );
            let seen = disturbances.measure(&state, &mut random);
            let record = control(run, &state, &seen).with_context(|| format!("step {step}"))?;
            run.steps.push(record);
            state = plant(&state, &disturbances.acting_input(run));
        }
        Ok(())
    })
}

/// One step of a controller on this computer.
pub fn decide<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    controller: &mut Controller<M, T, NX, NU, N, NC>,
    state: &[f64],
    targets: &[[T; NX]],
) -> Result<Decision>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    Ok(Decision::of(&controller.step(array::<NX>(state).map(T::from_f64), targets)?))
}
