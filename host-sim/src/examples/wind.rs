//! The quadrotor that flies from its sensors, with its estimator and without.

use anyhow::{Context, Result, ensure};
use mbal::Value;
use mbal::estimate::Sensors;
use mbal_robots::quad_wind::{
    self, Instruments, PERIOD, QuadWind, START, STEPS, STEPS_A_FIX, TARGET, TRUE_UNKNOWNS,
};
use mbal_robots::scenarios::quad_avoid::SPHERE;

use super::parallel::map_on_all_cores;
use super::scenarios::Scenario;
use crate::emulator::{Emulation, Image};
use crate::plot::{Figure, Panel};
use crate::run::{time_panel, with_band};
use crate::simulation::{Assessor, Disturbances, array, closed_loop};
use crate::{Aborted, Decision, Estimate, Run, Simulation, Step};

const MODEL: &QuadWind = &QuadWind::MODEL;

fn assessor() -> Assessor<'static> {
    Assessor::of::<QuadWind, 10, 4, 10, 1>(MODEL)
}

fn blank_run(place: &str, seed: u64) -> Run {
    let name = format!("quad-wind ({place}, seed {seed})");
    assessor().blank_run(&name, Scenario::QuadAvoid.task().layout)
}

/// Flies with the estimator, on this computer.
pub fn on_host(seed: u64) -> Result<Run, Aborted> {
    let mut instruments = Instruments::new(seed);
    let flown = Simulation::new("quad-wind", START, STEPS, quad_wind::plant)
        .targets(|_, _| TARGET.map(f64::from))
        .sensors(|step, state| instruments.read(step, &state).map(f64::from))
        .run_loop(&mut quad_wind::new_loop())?;
    Ok(Run { steps: flown.steps, ..blank_run("host", seed) })
}

/// Builds the firmware and flies it in QEMU, with the plant on the chip too.
pub fn on_qemu(seed: u64) -> Result<Run, Aborted> {
    blank_run("emulated STM32F405", seed).fill(|run| {
        let image =
            Image::build("quad-wind", &[])?.with_constant("MBAL_SEED", &seed.to_le_bytes())?;
        let emulation = Emulation::of(&image)?;
        for line in emulation.lines("step") {
            let estimate = Some(Estimate {
                readings: line.numbers("readings")?,
                innovations: line.numbers("innovations")?,
                state: line.numbers("estimate")?,
                deviations: line.numbers("deviations")?,
            });
            let (state, target) = (line.numbers("state")?, TARGET.map(f64::from));
            let step = assessor().step(run, &state, &target, line.decision()?);
            run.steps.push(Step { estimate, ..step });
        }
        emulation.ended_well()?;
        ensure!(run.steps.len() == STEPS, "the image logged {} steps of {STEPS}", run.steps.len());
        Ok(())
    })
}

/// Flies the same controller on this computer with its nominal model. It gets the last position
/// that was read, and the difference of the last two for its velocity.
pub fn without_estimator(seed: u64) -> Result<Run, Aborted> {
    let (mut instruments, mut seen) = (Instruments::new(seed), MODEL.prior().state);
    let mut controller = quad_wind::new_loop().controller;
    let control = &mut |run: &Run, state: &[f64], _: &[f64]| {
        let readings = instruments.read(run.steps.len(), &array(state));
        for i in (0..7).filter(|&i| readings[i].is_finite()) {
            if i < 3 {
                seen[7 + i] = (readings[i] - seen[i]) / (STEPS_A_FIX as f32 * PERIOD);
            }
            seen[i] = readings[i];
        }
        let decision = Decision::of(&controller.step(seen, &[TARGET])?);
        Ok(assessor().step(run, state, &TARGET.map(f64::from), decision))
    };
    let plant = &mut |x: &[f64], u: &[f64]| quad_wind::plant(array(x), array(u)).to_vec();
    let run = blank_run("host, no estimator", seed);
    closed_loop(run, &START, STEPS, &Disturbances::default(), plant, control)
}

/// How well a flight went, in metres.
#[derive(Clone, Copy, Debug)]
pub struct Score {
    /// The mean distance from the target over the last second.
    pub miss: f64,
    /// The least distance from the sphere.
    pub clearance: f64,
}

fn miss(step: &Step) -> f64 {
    (0..3).fold(0.0, |sum: f64, i| sum.hypot(step.state[i] - step.target[i]))
}

impl Score {
    /// That of one flight.
    pub fn of(run: &Run) -> Self {
        let last_second = run.steps.iter().rev().take(PERIOD.recip().round() as usize);
        let clearance = |step: &Step| quad_wind::clearance(array(&step.state).map(Value)).0;
        Self {
            miss: last_second.clone().map(miss).sum::<f64>() / last_second.count() as f64,
            clearance: run.steps.iter().map(clearance).fold(f64::INFINITY, f64::min),
        }
    }

    /// Those of flights on this computer, one for each seed.
    pub fn of_seeds(seeds: &[u64]) -> Result<Vec<Self>> {
        let score =
            |&seed: &u64| Ok(Self::of(&on_host(seed).with_context(|| format!("seed {seed}"))?));
        map_on_all_cores(seeds, score).into_iter().collect()
    }
}

/// The two flights together, and the unknowns that the first one found.
pub fn figure(with: &Run, without: &Run) -> Figure {
    let both = |panel: Panel, point: &dyn Fn(&Step) -> (f64, f64)| {
        panel
            .line("with the estimator", with.steps.iter().map(point))
            .line("without", without.steps.iter().map(point))
    };
    let [x, y, z, radius] = SPHERE.map(f64::from);
    let about_axis = |state: &[f64]| (state[0], (state[1] - y).hypot(state[2] - z));
    let sphere = (0..=36).map(|k| f64::from(5 * k).to_radians().sin_cos());
    let path = Panel::new("Distance from the sphere's x axis against x, m")
        .to_scale()
        .region(sphere.map(|(sin, cos)| (x + radius * cos, radius * sin)));
    let path = both(path, &|step| about_axis(&step.state))
        .dots("target", [about_axis(&TARGET.map(f64::from))]);
    let distance = time_panel("Distance from the target, m").log_y().limit(0.02);

    let titles = ["Wind along x, m/s²", "Wind along y, m/s²", "Share of the thrust"];
    let unknowns = (0..3).map(|i| {
        let truth = with.steps.iter().map(|step| (step.time, TRUE_UNKNOWNS[i].into()));
        with_band(time_panel(titles[i]).dashes("true", truth), 10 + i, with.estimates())
    });
    Figure::new(&with.name)
        .row([path, both(distance, &|step| (step.time, miss(step)))])
        .row(unknowns)
}
