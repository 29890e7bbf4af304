//! A simulation whose controller sees only its sensors.

use anyhow::{Result, ensure};
use fastrand::Rng;
use mbal::estimate::{Estimator, Loop, OffsetFree, Sensors};
use mbal::internal::is_real_time;
use mbal::{Real, Value};
use mbal_link::wire::Identity;

use super::disturbances::with_noise;
use super::on_board::connect;
use super::{Assessor, Simulation, array, closed_loop};
use crate::board::Pilot;
use crate::run::{Decision, Estimate, Step};
use crate::{Aborted, Board, Run};

/// Gives the readings at a step, from the state.
type Read<'a> = Box<dyn FnMut(usize, &[f64]) -> Vec<f64> + 'a>;

/// The real sensors.
#[derive(Default)]
pub(super) struct Instruments<'a> {
    read: Option<Read<'a>>,
    noise: Option<(Vec<f64>, u64)>,
}

impl<'a, const NX: usize, const NU: usize> Simulation<'a, NX, NU> {
    /// Sets what the real sensors read, given the step and the state, with NaN for no reading.
    ///
    /// By default they read what the model says, with the unknowns at their prior values.
    pub fn sensors<const NY: usize>(
        mut self,
        mut read: impl FnMut(usize, [f64; NX]) -> [f64; NY] + 'a,
    ) -> Self {
        self.instruments.read =
            Some(Box::new(move |step, state| read(step, array(state)).to_vec()));
        self
    }

    /// Adds Gaussian noise with these standard deviations to the readings.
    /// The same seed gives the same noise.
    pub fn sensor_noise<const NY: usize>(mut self, deviations: [f64; NY], seed: u64) -> Self {
        self.instruments.noise = Some((deviations.to_vec(), seed));
        self
    }

    /// [`run`](Self::run), for a controller with an estimator. Each step has its [`Estimate`].
    pub fn run_loop<M, T, E, const N: usize, const NC: usize, const NY: usize, const NZ: usize>(
        &mut self,
        pilot: &mut Loop<OffsetFree<M, T, NX, NU, N, NC, NY, NZ>, E>,
    ) -> Result<Run, Aborted>
    where
        M: Sensors<NX, NU, NC, NY, NZ>,
        T: Real,
        E: Estimator<T, NU, NY, NZ>,
    {
        let run = Assessor::of::<M, NX, NU, N, NC>(pilot.controller.model())
            .blank_run(&self.name, self.layout.clone());
        self.fly_loop(run, pilot, None)
    }

    /// [`run_on`](Self::run_on), for a controller with an estimator.
    ///
    /// The board gets the readings and gives the inputs. `pilot` is reset and follows it, which
    /// gives the board's estimates to the bit.
    pub fn run_loop_on<M, E, const N: usize, const NC: usize, const NY: usize, const NZ: usize>(
        &mut self,
        board: &mut Board,
        pilot: &mut Loop<OffsetFree<M, f32, NX, NU, N, NC, NY, NZ>, E>,
    ) -> Result<Run, Aborted>
    where
        M: Sensors<NX, NU, NC, NY, NZ>,
        E: Estimator<f32, NU, NY, NZ>,
    {
        let mut run = Assessor::of::<M, NX, NU, N, NC>(pilot.controller.model())
            .blank_run(&self.name, self.layout.clone());
        let identity = Identity::of_loop(&self.name, pilot).map_err(anyhow::Error::from);
        match identity.and_then(|identity| connect(board, identity, &mut run)) {
            Ok(board) => self.fly_loop(run, pilot, Some(board)),
            Err(error) => run.fill(|_| Err(error)),
        }
    }

    fn fly_loop<M, T, E, const N: usize, const NC: usize, const NY: usize, const NZ: usize>(
        &mut self,
        run: Run,
        pilot: &mut Loop<OffsetFree<M, T, NX, NU, N, NC, NY, NZ>, E>,
        mut board: Option<Pilot>,
    ) -> Result<Run, Aborted>
    where
        M: Sensors<NX, NU, NC, NY, NZ>,
        T: Real,
        E: Estimator<T, NU, NY, NZ>,
    {
        let (noise, seed) = self.instruments.noise.clone().unwrap_or((vec![0.0; NY], 0));
        let is_size = |value: &f64| value.is_finite() && *value >= 0.0;
        // Apart from the state's noise, even with the same seed.
        let mut random = Rng::with_seed(!seed);
        let control = &mut |run: &Run, state: &[f64], seen: &[f64]| -> Result<Step> {
            let (step, model) = (run.steps.len(), pilot.controller.model());
            let exact = match &mut self.instruments.read {
                Some(read) => read(step, seen),
                None => {
                    let nominal = model.prior().state;
                    let z =
                        std::array::from_fn(|i| seen.get(i).copied().unwrap_or(nominal[i].into()));
                    let input = array(&self.disturbances.acting_input(run));
                    model.readings(z.map(Value), input.map(Value)).map(|value| value.0).to_vec()
                }
            };
            ensure!(exact.len() == NY, "`sensors` gives {} readings, not {NY}", exact.len());
            ensure!(
                noise.len() == NY && noise.iter().all(is_size),
                "`sensor_noise` must be {NY} numbers that are finite and not negative: {noise:?}"
            );
            let readings = array(&with_noise(&exact, &noise, &mut random)).map(T::from_f64);
            let targets: [_; N] = std::array::from_fn(|k| (self.target)(step, k + 1));
            let given = targets.map(|target| target.map(T::from_f64));
            let mut decision =
                Decision::of(&if step == 0 && const { is_real_time::<M::Integrator>() } {
                    // By halves, so that the readings count once.
                    pilot.observe(readings, run.period as f32)?;
                    pilot.controller.prime(pilot.estimator.state(), &given)?;
                    pilot.controller.step(pilot.estimator.state(), &given)?
                } else {
                    pilot.step(readings, &given)?
                });
            if let Some(board) = &mut board {
                let ours = decision.input;
                decision = board.decide(&readings.map(Into::into), targets.as_flattened())?;
                ensure!(
                    decision.input == ours,
                    "the board's input is {:?} and this computer's {ours:?}, so their models or \
                     estimators differ: build the firmware again, and flash it",
                    decision.input
                );
            }
            let assessor = Assessor::of::<M, NX, NU, N, NC>(pilot.controller.model());
            let record = assessor.step(run, state, &(self.target)(step, 0), decision);
            Ok(Step { estimate: Some(Estimate::of(&pilot.estimator, readings)), ..record })
        };
        let plant = &mut |x: &[f64], u: &[f64]| (self.plant)(array(x), array(u)).to_vec();
        closed_loop(run, &self.start, self.steps, &self.disturbances, plant, control)
    }
}
