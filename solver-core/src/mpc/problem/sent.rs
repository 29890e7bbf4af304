//! The inputs that are on their way to the actuators.

use crate::Real;
use crate::kernels::{add_scaled, difference};
use crate::model::{HISTORY, Model, Scheme, Stage, Timing, simulate};

/// The inputs last sent to the actuators, newest first.
#[derive(Clone)]
pub(in crate::mpc) struct SentInputs<T, const NU: usize>(pub [[T; NU]; HISTORY]);

impl<T: Real, const NU: usize> SentInputs<T, NU> {
    pub const fn all(input: [T; NU]) -> Self {
        Self([input; HISTORY])
    }

    #[inline(always)]
    pub fn push(&mut self, input: [T; NU], timing: &Timing) {
        if timing.delay > 0.0 {
            self.0.copy_within(..HISTORY - 1, 1);
        }
        self.0[0] = input;
    }

    /// The state once every input still on its way has acted.
    #[inline(always)]
    pub fn predict<M, const NX: usize, const NC: usize>(&self, model: &M, mut x: [T; NX]) -> [T; NX]
    where
        M: Model<NX, NU, NC>,
    {
        let (timing, time_step) = (model.timing(), model.time_step());
        let period = timing.period.unwrap_or(time_step);
        if timing.delay <= 0.0 {
            return x;
        }
        for (age, input) in self.0.iter().enumerate().rev() {
            let acting = (timing.delay - age as f32 * period).at_most(period);
            if acting > 0.0 {
                let next = simulate(model, x, *input, Stage::new(0, 1), acting);
                // A discrete model has no part steps, so interpolate its whole one.
                let share = if M::Integrator::ORDER == 0 { acting / time_step } else { 1.0 };
                let change = difference(&next, &x);
                add_scaled(&mut x, share.into(), &change);
            }
        }
        x
    }
}
