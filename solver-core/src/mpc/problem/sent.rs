//! The inputs that are on their way to the actuators.

use crate::Real;
use crate::kernels::{add_scaled, difference};
use crate::model::{History, Kind, Model, Scheme, Stage, Timing, simulate};

/// The inputs last sent to the actuators, newest first.
pub(in crate::mpc) struct SentInputs<K: Kind, T: Real, const NU: usize>(K::History<[T; NU]>);

impl<K: Kind, T: Real, const NU: usize> Clone for SentInputs<K, T, NU> {
    fn clone(&self) -> Self {
        Self(self.0)
    }
}

impl<K: Kind, T: Real, const NU: usize> SentInputs<K, T, NU> {
    #[inline(always)]
    pub fn all(input: [T; NU]) -> Self {
        Self(History::all(input))
    }

    #[inline(always)]
    pub fn last(&self) -> [T; NU] {
        self.0.as_ref().first().copied().unwrap_or([T::ZERO; NU])
    }

    #[inline(always)]
    pub fn set_last(&mut self, input: [T; NU]) {
        if let Some(last) = self.0.as_mut().first_mut() {
            *last = input;
        }
    }

    #[inline(always)]
    pub fn push(&mut self, input: [T; NU], timing: &Timing) {
        if timing.delay > 0.0 {
            self.0.as_mut().copy_within(..K::History::<[T; NU]>::LENGTH - 1, 1);
        }
        self.set_last(input);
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
        for (age, input) in self.0.as_ref().iter().enumerate().rev() {
            let acting = (timing.delay - age as f32 * period).at_most(period);
            if acting > 0.0 {
                let next = simulate(model, x, *input, Stage::new(0, 1), acting);
                // A discrete model has no part steps, so interpolate its whole one.
                let share = if M::Integrator::RULE.order == 0 { acting / time_step } else { 1.0 };
                let change = difference(&next, &x);
                add_scaled(&mut x, share.into(), &change);
            }
        }
        x
    }
}
