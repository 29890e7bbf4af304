//! What comes between a controller and its plant.

use anyhow::{Result, ensure};
use fastrand::Rng;

use crate::Run;

/// Sensor noise, pushes, delay and wrong actuator gains. The default is none of them.
#[derive(Clone, Debug, Default)]
pub struct Disturbances {
    /// The standard deviation of each sensor's noise.
    pub noise: Vec<f64>,
    /// The seed of that noise.
    pub seed: u64,
    /// Changes to the state, and the steps that they come just before.
    pub pushes: Vec<(usize, Vec<f64>)>,
    /// In seconds.
    pub delay: f64,
    /// What multiplies each input.
    pub gains: Vec<f64>,
}

impl Disturbances {
    pub(super) fn check(&self, steps: usize) -> Result<()> {
        let is_size = |value: &f64| value.is_finite() && *value >= 0.0;
        let Self { noise, delay, gains, .. } = self;
        ensure!(noise.iter().all(is_size), "the noise must be finite and not negative: {noise:?}");
        ensure!(is_size(delay), "the delay must be finite and not negative: {delay}");
        ensure!(
            gains.iter().all(|g| g.is_finite()),
            "the actuator gains must be finite: {gains:?}"
        );
        for (step, _) in &self.pushes {
            ensure!(*step < steps, "a push comes at step {step}, but the run has {steps} steps");
        }
        Ok(())
    }

    pub(super) fn push(&self, step: usize, state: &mut [f64]) {
        for (_, change) in self.pushes.iter().filter(|(when, _)| *when == step) {
            state.iter_mut().zip(change).for_each(|(x, change)| *x += change);
        }
    }

    pub(super) fn measure(&self, state: &[f64], random: &mut Rng) -> Vec<f64> {
        with_noise(state, &self.noise, random)
    }

    /// The input that the plant feels over the period after a run's last step.
    pub(super) fn acting_input(&self, run: &Run) -> Vec<f64> {
        let lag = self.delay / run.period;
        let sent =
            |age: usize| run.steps.iter().rev().nth(age).map_or(&run.rest, |step| &step.input);
        let (mut input, older) = (sent(lag as usize).clone(), sent((lag + 1.0) as usize));
        if lag.fract() > 0.0 {
            input.iter_mut().zip(older).for_each(|(u, older)| *u += lag.fract() * (older - *u));
        }
        input.iter_mut().zip(&self.gains).for_each(|(u, gain)| *u *= gain);
        input
    }
}

/// The values, with Gaussian noise on as many as there are deviations for.
pub(super) fn with_noise(values: &[f64], deviations: &[f64], random: &mut Rng) -> Vec<f64> {
    let mut seen = values.to_vec();
    seen.iter_mut().zip(deviations).for_each(|(x, size)| *x += size * gaussian(random));
    seen
}

/// A standard normal number, by Box and Muller's method. `libm` makes it the same on every computer.
fn gaussian(random: &mut Rng) -> f64 {
    let radius = (-2.0 * libm::log(1.0 - random.f64())).sqrt();
    radius * libm::cos(std::f64::consts::TAU * random.f64())
}
