//! A scenario with its sizes erased, so that one piece of code can fly any of them.

use anyhow::Result;
use mbal::internal::{Method, is_real_time, method};
use mbal::mpc::Controller;
use mbal::{Real, Settings};
use mbal_link::wire::Identity;
use mbal_robots::scenarios::Scenario;

use super::{Precision, Preset};
use crate::run::{Decision, Layout, Run, Step};
use crate::simulation::{Assessor, array, decide};

/// A controller, wherever it runs. Given the step's number and the state, it decides the input.
pub type Pilot<'a> = dyn FnMut(usize, &[f64]) -> Result<Decision> + 'a;

/// A scenario's definition.
pub struct Task {
    /// The number of inputs.
    pub inputs: usize,
    /// The controller's horizon, in steps.
    pub horizon: usize,
    /// The number of control steps.
    pub steps: usize,
    /// The published first state.
    pub start: Vec<f64>,
    /// The state wanted at a stage of a step's horizon.
    pub target: fn(usize, usize) -> Vec<f64>,
    /// The state one step later.
    pub plant: fn(&[f64], &[f64]) -> Vec<f64>,
    /// How far a disturbed run may start from the published state, either way.
    pub spread: Vec<f64>,
    /// The most that one push may change each state.
    pub push: Vec<f64>,
    /// The solver that the realtime preset uses.
    pub(crate) method: Method,
    /// How many targets the controller gets at each step.
    pub(super) preview: usize,
    /// What a board with this name and preset says of itself.
    pub(super) identity: fn(&str, Preset) -> Identity<'_>,
    pub(crate) layout: Layout,
    pub(super) local_pilot: fn(Preset, Precision) -> Box<Pilot<'static>>,
    assessor: Assessor<'static>,
}

impl Task {
    /// `E` is the scenario's exact model, and `R` is its realtime one.
    pub(super) fn of<E, R, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
        model: &'static E,
        spread: [f64; NX],
        push: [f64; NX],
        layout: Layout,
    ) -> Self
    where
        E: Scenario<NX, NU, N, NC> + 'static,
        R: Scenario<NX, NU, N, NC> + 'static,
    {
        Self {
            inputs: NU,
            horizon: N,
            steps: E::STEPS,
            start: E::START.to_vec(),
            target: |step, stage| E::target(step, stage).to_vec(),
            plant: |x, u| E::plant(array(x), array(u)).to_vec(),
            spread: spread.to_vec(),
            push: push.to_vec(),
            method: method::<R::Integrator>(),
            preview: if E::PREVIEW { N } else { 1 },
            identity: |name, preset| match preset {
                Preset::Default => Identity::of::<E, NX, NU, N, NC>(
                    name,
                    &Controller::new(E::MODEL, Settings::new()),
                ),
                Preset::Realtime => {
                    Identity::of::<R, NX, NU, N, NC>(name, &Controller::new(R::MODEL, R::REALTIME))
                }
            },
            layout,
            local_pilot: |preset, precision| match (preset, precision) {
                (Preset::Default, Precision::F32) => {
                    pilot::<E, f32, NX, NU, N, NC>(Settings::new())
                }
                (Preset::Default, Precision::F64) => {
                    pilot::<E, f64, NX, NU, N, NC>(Settings::new())
                }
                (Preset::Realtime, Precision::F32) => pilot::<R, f32, NX, NU, N, NC>(R::REALTIME),
                (Preset::Realtime, Precision::F64) => pilot::<R, f64, NX, NU, N, NC>(R::REALTIME),
            },
            assessor: Assessor::of::<E, NX, NU, N, NC>(model),
        }
    }

    /// A run that has no steps yet.
    pub(super) fn blank_run(&self, name: &str) -> Run {
        self.assessor.blank_run(name, self.layout.clone())
    }

    /// The record of the step that comes next in a run.
    pub(super) fn step(&self, run: &Run, state: &[f64], decision: Decision) -> Result<Step> {
        let sizes = [state.len(), decision.input.len()];
        let expected = [self.start.len(), self.inputs];
        anyhow::ensure!(
            sizes == expected,
            "the controller has {sizes:?} states and inputs, not {expected:?}"
        );
        Ok(self.assessor.step(run, state, &(self.target)(run.steps.len(), 0), decision))
    }
}

fn pilot<S, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    settings: Settings,
) -> Box<Pilot<'static>>
where
    S: Scenario<NX, NU, N, NC> + 'static,
    T: Real,
{
    let mut controller = Controller::<S, T, NX, NU, N, NC>::new(S::MODEL, settings);
    let mut buffer = [[T::ZERO; NX]; N];
    Box::new(move |step, state| {
        let targets = S::targets(step, &mut buffer);
        if step == 0 && const { is_real_time::<S::Integrator>() } {
            controller.prime(array::<NX>(state).map(T::from_f64), targets)?;
        }
        decide(&mut controller, state, targets)
    })
}
