//! A run on the desktop, with all that a chip needs to take the same steps.

use mbal::Settings;
use mbal::internal::is_real_time;
use mbal::mpc::{Controller, Model};
use mbal_meter::tape;

use crate::simulation::{array, as_given};
use crate::{Aborted, Decision, Run, Simulation};

/// How a real-time controller takes its steps.
#[derive(Clone, Copy, PartialEq)]
pub enum Manner {
    /// As the simulation gives them.
    Plain,
    /// Each from a plan that has first converged. The chip does not replay this.
    Converged,
}

pub struct Recording {
    pub run: Run,
    pub tape: Tape,
}

/// Steps, and their answers.
#[derive(PartialEq)]
pub struct Tape {
    /// The controller's states, inputs, horizon and terms.
    pub sizes: [usize; 4],
    /// The words of [`tape::STEPS`], but for the last.
    pub words: Vec<u32>,
    /// What the chip must answer at each step.
    pub answers: Vec<Vec<u32>>,
}

impl Tape {
    pub fn new(sizes: [usize; 4], settings: &Settings) -> Self {
        let words = [tape::header(sizes), tape::encode(settings)].concat();
        Self { sizes, words, answers: Vec::new() }
    }

    /// Takes a step as the chip will, and notes it.
    pub fn step<M, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
        &mut self,
        controller: &mut Controller<M, f32, NX, NU, N, NC>,
        (state, targets): ([f32; NX], &[[f32; NX]]),
        flags: u32,
    ) -> anyhow::Result<Decision>
    where
        M: Model<NX, NU, NC>,
    {
        self.words.push(targets.len() as u32 | flags);
        self.words.extend(state.iter().chain(targets.as_flattened()).map(|value| value.to_bits()));
        if flags & tape::CHANGED != 0 {
            controller.model_mut();
        }
        if flags & tape::ANTICIPATED != 0 {
            controller.anticipate(targets)?;
        }
        let solution = controller.step(state, targets)?;
        self.answers.push(
            solution.input.map(f32::to_bits).into_iter().chain([solution.iterations]).collect(),
        );
        Ok(Decision::of(&solution))
    }
}

impl Recording {
    /// Flies from a cold start with these settings. The controller is left reset, with its own.
    pub fn of<M, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
        simulation: &mut Simulation<'_, NX, NU>,
        controller: &mut Controller<M, f32, NX, NU, N, NC>,
        settings: Settings,
        manner: Manner,
    ) -> Result<Self, Aborted>
    where
        M: Model<NX, NU, NC>,
    {
        let mut tape = Tape::new([NX, NU, N, NC], &settings);
        let own = std::mem::replace(controller.settings_mut(), settings);
        controller.reset();
        let run = simulation.fly(
            controller,
            |_, _| {},
            |controller, seen, targets| {
                let (state, targets) = (array(seen).map(|x| x as f32), as_given(targets));
                if manner == Manner::Converged && const { is_real_time::<M::Integrator>() } {
                    let decision = Decision::of(&controller.prime(state, targets)?);
                    tape.step(controller, (state, targets), 0)?;
                    controller.set_last_input(array(&decision.input).map(|u| u as f32))?;
                    return Ok(decision);
                }
                tape.step(controller, (state, targets), 0)
            },
        );
        *controller.settings_mut() = own;
        controller.reset();
        Ok(Self { run: run?, tape })
    }
}
