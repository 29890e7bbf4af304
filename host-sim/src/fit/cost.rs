//! What a controller takes on the chip.

use std::{fmt, io};

use anyhow::Result;
use mbal::internal::is_real_time;
use mbal::mpc::{Controller, Model};

use super::advice::{Facts, advise};
use super::chip::Replay;
use super::recording::{Manner, Recording};
use super::{Bound, Chip};
use crate::run::microseconds;
use crate::{Run, Simulation, Tally, with_causes};

/// What a controller takes on an emulated STM32F405. Print it for a short report.
///
/// Cycles are modelled, for code that runs from flash at 168 MHz. The cold first step is included,
/// unless the controller is a real-time one, which is primed off the clock.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cost {
    /// The run, with each step's work.
    pub run: Run,
    /// Flash cycles a step.
    pub flash_cycles: Tally,
    /// The same in microseconds.
    pub microseconds: Tally,
    /// The same as a share of the control period, where 1 is all of it.
    pub share_of_period: Tally,
    /// For a real-time controller, the dearest step over hostile inputs.
    pub bound: Option<Bound>,
    /// The bytes of the controller and its stack.
    pub ram: u64,
    /// The deepest stack of set-up or any step, in bytes.
    pub stack: u64,
    /// The bytes of the whole image, of which a few thousand are start-up and the replay.
    pub flash: u64,
    /// What would make the step cheaper, the most promising first.
    pub advice: Vec<String>,
}

impl Chip {
    /// Flies a simulation from a cold start, with the controller's settings, and meters each step.
    ///
    /// The controller is left reset.
    pub fn cost<M, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
        &self,
        controller: &mut Controller<M, f32, NX, NU, N, NC>,
        simulation: &mut Simulation<'_, NX, NU>,
    ) -> io::Result<Cost>
    where
        M: Model<NX, NU, NC>,
    {
        let settings = *controller.settings();
        let recording = Recording::of(simulation, controller, settings, Manner::Plain)
            .map_err(io::Error::other)?;
        let mut cost = self.cost_of(recording, &Facts::of(controller)).map_err(with_causes)?;
        if const { is_real_time::<M::Integrator>() } {
            let worst = cost.flash_cycles.worst;
            let bound =
                self.bound(controller, &cost.run, [worst, worst / cost.share_of_period.worst]);
            cost.bound = Some(bound.map_err(with_causes)?);
        }
        Ok(cost)
    }

    fn cost_of(&self, recording: Recording, facts: &Facts) -> Result<Cost> {
        let Replay { reading, memory: [controller, stack] } = self.replay(&recording.tape)?;
        let mut run = recording.run;
        run.name += " (emulated STM32F405)";
        run.steps.iter_mut().zip(reading.regions).for_each(|(step, work)| step.work = work);
        let flash_cycles = run.summary().flash_cycles.unwrap_or_default();
        let times = |per: f64| Tally {
            mean: microseconds(flash_cycles.mean) / per,
            worst: microseconds(flash_cycles.worst) / per,
        };
        let share_of_period = times(1e6 * run.period);
        Ok(Cost {
            advice: advise(facts, &self.image.by_function(&reading.profile)?, share_of_period),
            flash_cycles,
            microseconds: times(1.0),
            share_of_period,
            bound: None,
            ram: controller + stack,
            stack,
            flash: self.image.flash()?,
            run,
        })
    }
}

impl fmt::Display for Cost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}: {} steps, in modelled cycles at 168 MHz",
            self.run.name,
            self.run.steps.len()
        )?;
        let mut line = |name: &str, value: String| write!(f, "\n  {name:<15}{value}");
        let whole = |Tally { mean, worst }| format!("mean {mean:.0}, worst {worst:.0}");
        line("flash cycles", whole(self.flash_cycles))?;
        line("microseconds", whole(self.microseconds))?;
        let Tally { mean, worst } = self.share_of_period;
        let verdict = if worst > 1.0 { ", which DOES NOT FIT" } else { "" };
        line(
            "of the period",
            format!("mean {:.1}%, worst {:.1}%{verdict}", 100.0 * mean, 100.0 * worst),
        )?;
        if let Some(Bound { flash_cycles, share_of_period, after_measurement }) = self.bound {
            let verdict = if share_of_period > 1.0 { ", which DOES NOT FIT" } else { "" };
            let share = 100.0 * share_of_period;
            line(
                "hostile inputs",
                format!(
                    "at most {flash_cycles:.0} flash cycles, {share:.1}% of the period{verdict}"
                ),
            )?;
            let time = microseconds(after_measurement);
            line(
                "latency",
                format!(
                    "at most {after_measurement:.0} flash cycles, {time:.0} µs, after the measurement"
                ),
            )?;
            line("priming", "left out of these times".into())?;
        }
        let kilobytes = |bytes: u64| format!("{:.1} KB", bytes as f64 / 1024.0);
        line("RAM", kilobytes(self.ram) + ", with the stack")?;
        line("stack", kilobytes(self.stack))?;
        line("flash", kilobytes(self.flash) + ", the whole image")?;
        if self.advice.is_empty() {
            return write!(f, "\nNothing stands out that would make it cheaper.");
        }
        write!(f, "\nWhat would help, the most first:")?;
        self.advice.iter().try_for_each(|advice| write!(f, "\n  - {advice}"))
    }
}
