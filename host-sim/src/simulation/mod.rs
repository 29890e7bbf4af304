//! A closed loop on the desktop: your controller against your plant.

mod assess;
mod closed_loop;
mod disturbances;
mod on_board;
mod with_estimator;

pub(crate) use assess::Assessor;
pub(crate) use closed_loop::{closed_loop, decide};
pub(crate) use disturbances::Disturbances;
use mbal::Real;
use mbal::internal::is_real_time;
use mbal::mpc::{Controller, Model};
use with_estimator::Instruments;

use crate::run::{Aborted, Decision, Layout, Run, View};

type Plant<'a, const NX: usize, const NU: usize> =
    Box<dyn FnMut([f64; NX], [f64; NU]) -> [f64; NX] + 'a>;

/// A plant, a task and what disturbs them. The crate's front page has an example.
///
/// The plant need not be the controller's model. Any difference between them is model error.
#[must_use]
pub struct Simulation<'a, const NX: usize, const NU: usize> {
    name: String,
    start: [f64; NX],
    steps: usize,
    plant: Plant<'a, NX, NU>,
    target: Box<dyn Fn(usize, usize) -> [f64; NX] + 'a>,
    disturbances: Disturbances,
    instruments: Instruments<'a>,
    layout: Layout,
}

impl<'a, const NX: usize, const NU: usize> Simulation<'a, NX, NU> {
    /// `steps` control steps from `start` toward the zero state, with nothing to disturb them.
    ///
    /// `plant` gives the state one control period later. That is the model's time step, unless its
    /// [`timing`](Model::timing) has a shorter period.
    pub fn new(
        name: impl Into<String>,
        start: [f64; NX],
        steps: usize,
        plant: impl FnMut([f64; NX], [f64; NU]) -> [f64; NX] + 'a,
    ) -> Self {
        Self {
            name: name.into(),
            start,
            steps,
            plant: Box::new(plant),
            target: Box::new(|_, _| [0.0; NX]),
            disturbances: Disturbances::default(),
            instruments: Instruments::default(),
            layout: Layout::default(),
        }
    }

    /// Starts from another state.
    pub fn starting_from(self, start: [f64; NX]) -> Self {
        Self { start, ..self }
    }

    /// Sets the state wanted, given the control step and the stage of its horizon.
    ///
    /// The controller gets stages 1 to N. The run's cost is counted against stage 0, the short way
    /// for the model's [`rotations`](Model::rotations). Where stages differ in length,
    /// [`stage_time`](mbal::mpc::stage_time) says how far ahead each is.
    pub fn targets(self, target: impl Fn(usize, usize) -> [f64; NX] + 'a) -> Self {
        Self { target: Box::new(target), ..self }
    }

    /// Adds Gaussian noise with these standard deviations to the state that the controller sees.
    /// The same seed gives the same noise.
    pub fn noise(mut self, deviations: [f64; NX], seed: u64) -> Self {
        self.disturbances.noise = deviations.to_vec();
        self.disturbances.seed = seed;
        self
    }

    /// Adds `change` to the state just before a step. Call it once for each push.
    pub fn push(mut self, step: usize, change: [f64; NX]) -> Self {
        self.disturbances.pushes.push((step, change.to_vec()));
        self
    }

    /// Makes each input act this many seconds late. Until the first does, the input is at rest.
    ///
    /// Where two inputs share a period, the plant gets their average over it.
    pub fn delay(mut self, seconds: f64) -> Self {
        self.disturbances.delay = seconds;
        self
    }

    /// Multiplies each input on its way to the plant, as a weak motor or a wrong mass would.
    pub fn actuator_gains(mut self, gains: [f64; NU]) -> Self {
        self.disturbances.gains = gains.to_vec();
        self
    }

    /// Plots these states together, by index and name. Any other state gets a panel of its own.
    pub fn plot_states(mut self, title: &str, states: &[(usize, &str)]) -> Self {
        self.layout = self.layout.states(title, states);
        self
    }

    /// Plots these inputs together, by index and name. Any other input gets a panel of its own.
    pub fn plot_inputs(mut self, title: &str, inputs: &[(usize, &str)]) -> Self {
        self.layout = self.layout.inputs(title, inputs);
        self
    }

    /// Plots the path of two states to scale, among round obstacles given as `[x, y, radius]`.
    pub fn plot_path(mut self, title: &str, states: [usize; 2], obstacles: &[[f64; 3]]) -> Self {
        self.layout = self.layout.view(View::of_states(title, states).discs(obstacles));
        self
    }

    /// Flies the controller as it is, warm start included. A failure keeps the run so far.
    ///
    /// A real-time controller is primed before the first step.
    pub fn run<M, T, const N: usize, const NC: usize>(
        &mut self,
        controller: &mut Controller<M, T, NX, NU, N, NC>,
    ) -> Result<Run, Aborted>
    where
        M: Model<NX, NU, NC>,
        T: Real,
    {
        self.run_with(controller, |_, _| {})
    }

    /// [`run`](Self::run), with a call before each step that can move an obstacle or change a weight.
    pub fn run_with<M, T, const N: usize, const NC: usize>(
        &mut self,
        controller: &mut Controller<M, T, NX, NU, N, NC>,
        before_step: impl FnMut(usize, &mut Controller<M, T, NX, NU, N, NC>),
    ) -> Result<Run, Aborted>
    where
        M: Model<NX, NU, NC>,
        T: Real,
    {
        self.fly(controller, before_step, decide)
    }

    /// `act` takes each step, given the state that the sensors saw and the targets.
    pub(crate) fn fly<M, T, const N: usize, const NC: usize>(
        &mut self,
        controller: &mut Controller<M, T, NX, NU, N, NC>,
        mut before_step: impl FnMut(usize, &mut Controller<M, T, NX, NU, N, NC>),
        mut act: impl FnMut(
            &mut Controller<M, T, NX, NU, N, NC>,
            &[f64],
            &[[T; NX]],
        ) -> anyhow::Result<Decision>,
    ) -> Result<Run, Aborted>
    where
        M: Model<NX, NU, NC>,
        T: Real,
    {
        let run = Assessor::of::<M, NX, NU, N, NC>(controller.model())
            .blank_run(&self.name, self.layout.clone());
        let plant = &mut |x: &[f64], u: &[f64]| (self.plant)(array(x), array(u)).to_vec();
        closed_loop(
            run,
            &self.start,
            self.steps,
            &self.disturbances,
            plant,
            &mut |run, state, seen| {
                let step = run.steps.len();
                before_step(step, controller);
                let targets: [_; N] =
                    std::array::from_fn(|k| (self.target)(step, k + 1).map(T::from_f64));
                if step == 0 && const { is_real_time::<M::Integrator>() } {
                    controller.prime(array::<NX>(seen).map(T::from_f64), as_given(&targets))?;
                }
                let decision = act(controller, seen, &targets)?;
                let assessor = Assessor::of::<M, NX, NU, N, NC>(controller.model());
                Ok(assessor.step(run, state, &(self.target)(step, 0), decision))
            },
        )
    }
}

/// The targets as firmware would give them: a set point once, which can be cheaper.
pub(crate) fn as_given<T: PartialEq, const NX: usize>(targets: &[[T; NX]]) -> &[[T; NX]] {
    if targets.iter().all(|target| *target == targets[0]) { &targets[..1] } else { targets }
}

/// A vector whose length has been checked, as the array that a model takes.
pub(crate) fn array<const D: usize>(values: &[f64]) -> [f64; D] {
    std::array::from_fn(|i| values[i])
}
