//! Catches firmware that was flashed before the model or the settings last changed.

use core::array;

use mbal::estimate::{Estimator, Loop, OffsetFree, Sensors};
use mbal::mpc::{Controller, Model, Stage, Terminal, advance};
use mbal::{Error, Settings, Value};

use crate::wire::{CHECKSUM, Identity};

/// Tags that keep the optional parts of a model apart.
const STRETCH: f32 = 1.0;
const ANGLE: f32 = 2.0;
const QUATERNION: f32 = 3.0;
const REAL_TIME: f32 = 4.0;

impl<'a> Identity<'a> {
    /// The identity of a controller with this name.
    pub fn of<M, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
        name: &'a str,
        controller: &Controller<M, f32, NX, NU, N, NC>,
    ) -> Self
    where
        M: Model<NX, NU, NC>,
    {
        let sizes = [NX, NU, N, NC].map(|size| size as u32);
        Self { name, sizes, fingerprint: fingerprint(controller.model(), controller.settings(), N) }
    }

    /// The same for a controller with an estimator, which it resets and prepares.
    ///
    /// The estimator counts by its answers to a few calls, which depend on all its tuning.
    pub fn of_loop<
        M,
        E,
        const NX: usize,
        const NU: usize,
        const N: usize,
        const NC: usize,
        const NY: usize,
        const NZ: usize,
    >(
        name: &'a str,
        pilot: &mut Loop<OffsetFree<M, f32, NX, NU, N, NC, NY, NZ>, E>,
    ) -> Result<Self, Error>
    where
        M: Sensors<NX, NU, NC, NY, NZ>,
        E: Estimator<f32, NU, NY, NZ>,
    {
        pilot.reset();
        let (model, estimator) = (pilot.controller.model(), &mut pilot.estimator);
        let (noise, rest) = (model.noise(), model.weights(Stage::new(0, N)).rest);
        let mut digest = CHECKSUM.digest();
        digest.update(&fingerprint(model, pilot.controller.settings(), N).to_le_bytes());
        add_to(&mut digest, &[noise.gate, noise.patience.into()]);
        add_to(&mut digest, [model.range().min, model.range().max].as_flattened());
        for turn in [1.0, -1.5] {
            let input = rest.map(|entry| entry + 0.1 * turn);
            estimator.predict(input, model.time_step())?;
            let expected = model.readings(estimator.state().map(Value), input.map(Value));
            estimator.correct(array::from_fn(|i| expected[i].0 + turn * noise.sensors[i]))?;
            add_to(&mut digest, [estimator.state(), estimator.deviations()].as_flattened());
        }
        pilot.reset();
        pilot.prepare()?;
        let sizes = [NX, NU, N, NC].map(|size| size as u32);
        Ok(Self { name, sizes, fingerprint: digest.finalize() })
    }
}

fn add_to(digest: &mut crc::Digest<'_, u32>, values: &[f32]) {
    for value in values {
        // Processors differ in the bits of a NaN.
        let bits = if value.is_nan() { u32::MAX } else { value.to_bits() };
        digest.update(&bits.to_le_bytes());
    }
}

/// A checksum of the settings, the timing, the stages' lengths, the rotations, the weights and the
/// bounds, and of the dynamics and the terms at a few points.
/// `mbal` gives the same bits on every target, so a desktop and a board agree.
fn fingerprint<M, const NX: usize, const NU: usize, const NC: usize>(
    model: &M,
    settings: &Settings,
    horizon: usize,
) -> u32
where
    M: Model<NX, NU, NC>,
{
    let mut digest = CHECKSUM.digest();
    digest.update(&settings.budget.unwrap_or(u32::MAX).to_le_bytes());
    digest.update(&[settings.barrier as u8]);
    let mut add = |values: &[f32]| add_to(&mut digest, values);
    let timing = model.timing();
    let optional = [settings.tolerance, settings.feasibility, settings.stiffness, timing.period];
    add(&optional.map(|value| value.unwrap_or(f32::NAN)));
    add(&[model.time_step(), timing.delay]);

    for scale in [0.1, -0.7, 1.3, -9.0] {
        let uneven = |i: usize| scale * (1.0 + 0.03 * i as f32);
        let (x, u) = (array::from_fn(uneven), array::from_fn(|i| uneven(NX + i)));
        add(&advance(model, x, u));
        for term in model.terms(x.map(Value), u.map(Value), Stage::new(horizon, horizon)) {
            add(&[term.violation(), term.cost()]);
        }
        // A price often varies along the horizon.
        for stage in (0..horizon).map(|index| Stage::new(index, horizon)) {
            let terms = model.terms(x.map(Value), u.map(Value), stage);
            terms.iter().filter(|term| term.is_minimised()).for_each(|term| add(&[term.cost()]));
        }
    }

    for stage in (0..=horizon).map(|index| Stage::new(index, horizon)) {
        let (weights, bounds) = (model.weights(stage), model.bounds(stage));
        let (change_min, change_max) = bounds.change.unzip();
        add([weights.state, bounds.state_min, bounds.state_max, bounds.state_price].as_flattened());
        add([weights.input, weights.rest, bounds.input_min, bounds.input_max].as_flattened());
        let changes = [weights.change, change_min, change_max];
        add(changes.map(|values| values.unwrap_or([f32::NAN; NU])).as_flattened());
    }
    match model.terminal() {
        Terminal::Scaled(scale) => add(&[scale]),
        Terminal::Lqr => add(&[0.0; NX]),
        Terminal::LqrAbout(state) => add(&state),
        Terminal::Matrix(matrix) => add(matrix.as_flattened()),
        _ => {}
    }

    // These add nothing at their defaults, so a board flashed before they existed still matches.
    for index in 0..horizon {
        let steps = model.stretch(Stage::new(index, horizon));
        if steps != 1.0 {
            add(&[STRETCH, index as f32, steps]);
        }
    }
    if mbal::internal::is_real_time::<M::Integrator>() {
        add(&[REAL_TIME]);
    }
    let rotations = model.rotations();
    for index in 0..NX {
        if rotations.is_angle(index) {
            add(&[ANGLE, index as f32]);
        } else if rotations.starts_quaternion(index) {
            add(&[QUATERNION, index as f32]);
        }
    }
    digest.finalize()
}
