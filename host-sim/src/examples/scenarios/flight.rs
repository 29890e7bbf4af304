//! Flies a scenario, with its controller here, on the emulated chip or anywhere else.

use anyhow::{Context, Result, ensure};

use super::task::Pilot;
use super::{Precision, Preset, Scenario, Task, disturb};
use crate::emulator::{Emulation, Image};
use crate::simulation::{Disturbances, closed_loop};
use crate::{Aborted, Run};

/// A scenario and how to fly it.
#[derive(Clone, Debug, clap::Args)]
pub struct Flight {
    /// The scenario to fly
    pub scenario: Scenario,
    /// The solver's settings
    #[arg(long, value_enum, default_value_t)]
    pub preset: Preset,
    /// What the controller computes in (the plant is always f64)
    #[arg(long, value_enum, default_value_t)]
    pub precision: Precision,
    /// Another first state (`list` shows the published ones)
    #[arg(long, value_name = "V,V,…", allow_hyphen_values = true, value_parser = numbers)]
    pub start: Option<std::vec::Vec<f64>>,
    /// The seed of a disturbed run.
    #[arg(skip)]
    pub disturb: Option<u64>,
}

/// Reads numbers that are separated by commas.
pub(super) fn numbers(text: &str) -> Result<Vec<f64>, String> {
    let number = |word: &str| {
        let value = word.trim().parse().ok().filter(|value: &f64| value.is_finite());
        value.ok_or_else(|| {
            format!("expected finite numbers separated by commas, but found `{word}`")
        })
    };
    text.split(',').map(number).collect()
}

impl Flight {
    /// The published start, in `f32`, undisturbed.
    pub fn new(scenario: Scenario, preset: Preset) -> Self {
        Self { scenario, preset, precision: Precision::F32, start: None, disturb: None }
    }

    /// Every scenario with each preset.
    pub fn all() -> impl Iterator<Item = Self> {
        Scenario::all().flat_map(|scenario| {
            [Preset::Default, Preset::Realtime].map(|preset| Self::new(scenario, preset))
        })
    }

    /// Flies with the controller on this computer.
    pub fn on_host(&self) -> Result<Run, Aborted> {
        self.with_pilot(
            "host",
            &mut (self.scenario.task().local_pilot)(self.preset, self.precision),
        )
    }

    /// Flies with the plant here, and a controller that runs in the place named.
    pub fn with_pilot(&self, place: &str, pilot: &mut Pilot) -> Result<Run, Aborted> {
        let task = self.scenario.task();
        let run = self.blank_run(&task, place).fill(|_| self.check_start())?;
        let (start, disturbances) = match self.disturb {
            Some(seed) => disturb::draw(&task, run.period, seed),
            None => (task.start.clone(), Disturbances::default()),
        };
        let start = self.start.as_ref().unwrap_or(&start);
        closed_loop(
            run,
            start,
            task.steps,
            &disturbances,
            &mut { task.plant },
            &mut |run, state, seen| task.step(run, state, pilot(run.steps.len(), seen)?),
        )
    }

    /// Builds the firmware and flies it in QEMU, with the plant on the chip too.
    pub fn on_qemu(&self) -> Result<Run, Aborted> {
        self.read_log(|| {
            let emulation = Emulation::of(&self.image()?)?;
            if let Some(why) = &emulation.no_meter {
                eprintln!("warning: only instructions were counted: {why}");
            }
            Ok(emulation)
        })
    }

    /// The run that an image of this flight logged.
    pub fn logged_in(&self, emulation: &Emulation) -> Result<Run, Aborted> {
        self.read_log(|| Ok(emulation))
    }

    /// Builds the firmware, which flies by itself.
    pub fn image(&self) -> Result<Image> {
        self.check_start()?;
        ensure!(
            self.disturb.is_none(),
            "an image flies its own undisturbed plant, so it cannot take --disturb"
        );
        let image = Image::build(&self.scenario.to_string(), &self.features())?;
        match &self.start {
            Some(start) => image.starting_from(start),
            None => Ok(image),
        }
    }

    /// The firmware's cargo features.
    pub fn features(&self) -> Vec<&'static str> {
        let realtime = (self.preset == Preset::Realtime).then_some("realtime");
        realtime.into_iter().chain((self.precision == Precision::F64).then_some("f64")).collect()
    }

    fn read_log<E: std::borrow::Borrow<Emulation>>(
        &self,
        emulate: impl FnOnce() -> Result<E>,
    ) -> Result<Run, Aborted> {
        let task = self.scenario.task();
        self.blank_run(&task, "emulated STM32F405").fill(|run| {
            let emulation = emulate()?;
            let emulation = emulation.borrow();
            for line in emulation.lines("step") {
                let step = task.step(run, &line.numbers("state")?, line.decision()?);
                run.steps.push(step.context("the image is not this scenario's")?);
            }
            emulation.ended_well()?;
            let flown = run.steps.len();
            ensure!(flown == task.steps, "the image logged {flown} steps of {}", task.steps);
            Ok(())
        })
    }

    fn blank_run(&self, task: &Task, place: &str) -> Run {
        let Self { scenario, precision, preset, .. } = self;
        let seed =
            self.disturb.map_or_else(String::new, |seed| format!(", disturbed by seed {seed}"));
        task.blank_run(&format!("{scenario} ({place}, {precision}, {preset} preset{seed})"))
    }

    /// Checks that the start has this scenario's number of states.
    pub fn check_start(&self) -> Result<()> {
        let published = self.scenario.task().start;
        let (expected, found) = (published.len(), self.start.as_ref().unwrap_or(&published).len());
        let example: Vec<_> = published.iter().map(f64::to_string).collect();
        ensure!(
            found == expected,
            "expected {expected} values for the start of {}, as in --start={}, but got {found}",
            self.scenario,
            example.join(",")
        );
        Ok(())
    }
}
