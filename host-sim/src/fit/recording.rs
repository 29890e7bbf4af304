//! A run on the desktop, with all that a chip needs to take the same steps.

use mbal::Settings;
use mbal::mpc::{Controller, Model};
use mbal_meter::tape;

use crate::simulation::decide;
use crate::{Aborted, Run, Simulation};

pub struct Recording {
    pub run: Run,
    /// The controller's states, inputs, horizon and terms.
    pub sizes: [usize; 4],
    /// The words of [`tape::STEPS`].
    pub tape: Vec<u32>,
}

impl Recording {
    /// Flies from a cold start with these settings. The controller is left reset, with its own.
    pub fn of<M, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
        simulation: &mut Simulation<'_, NX, NU>,
        controller: &mut Controller<M, f32, NX, NU, N, NC>,
        settings: Settings,
    ) -> Result<Self, Aborted>
    where
        M: Model<NX, NU, NC>,
    {
        let sizes = [NX, NU, N, NC];
        let mut tape = [tape::header(sizes), tape::encode(&settings)].concat();
        let own = std::mem::replace(controller.settings_mut(), settings);
        controller.reset();
        let run = simulation.fly(
            controller,
            |_, _| {},
            |controller, seen, targets| {
                // Firmware gives a set point once, which can be cheaper.
                let is_set_point = targets.iter().all(|target| *target == targets[0]);
                let targets = if is_set_point { &targets[..1] } else { targets };
                tape.push(targets.len() as u32);
                tape.extend(seen.iter().map(|&x| (x as f32).to_bits()));
                tape.extend(targets.as_flattened().iter().map(|r| r.to_bits()));
                decide(controller, seen, targets)
            },
        );
        tape.push(0);
        *controller.settings_mut() = own;
        controller.reset();
        Ok(Self { run: run?, sizes, tape })
    }

    /// What the chip must answer at each step.
    pub fn answers(&self) -> impl Iterator<Item = Vec<u32>> {
        self.run.steps.iter().map(|step| {
            let input = step.input.iter().map(|&u| (u as f32).to_bits());
            input.chain([step.iterations]).collect()
        })
    }
}
