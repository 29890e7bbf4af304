//! Tells when the weights have changed enough for the barrier to need new scales.

use crate::Real;
use crate::model::{Model, Role, Stage, term_values};

/// Each variable's weights, summed along the horizon.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::mpc) struct WeightSums<const NX: usize, const NU: usize, const NC: usize> {
    states: [f32; NX],
    inputs: [f32; NU],
    terms: [f32; NC],
}

impl<const NX: usize, const NU: usize, const NC: usize> WeightSums<NX, NU, NC> {
    pub const ZERO: Self = Self { states: [0.0; NX], inputs: [0.0; NU], terms: [0.0; NC] };

    pub fn of<M: Model<NX, NU, NC>, T: Real, const N: usize>(
        model: &M,
        terminal: &[[T; NX]; NX],
    ) -> Self {
        let mut sums =
            Self { states: core::array::from_fn(|i| terminal[i][i].to_f32()), ..Self::ZERO };
        for stage in (0..=N).map(|k| Stage::new(k, N)) {
            let weights = model.weights(stage);
            let terms = term_values(model, (&[0.0; NX], &weights.rest), stage);
            unroll!(NX, |i| sums.states[i] += weights.state[i]);
            unroll!(NU, |i| sums.inputs[i] +=
                weights.input[i] + weights.change.map_or(0.0, |w| w[i]));
            unroll!(
                NC,
                |i| if let (true, Role::Cost { weight }) = (terms[i].applies, terms[i].role) {
                    sums.terms[i] += weight;
                }
            );
        }
        sums
    }

    /// What they make of variables that each have this variance.
    pub fn total<T: Real>(&self, variances: (&[T; NX], &[T; NU], &[T; NC])) -> T {
        let weights = self.states.iter().chain(&self.inputs).chain(&self.terms);
        let variances = variances.0.iter().chain(variances.1).chain(variances.2);
        weights.zip(variances).fold(T::ZERO, |sum, (&weight, &of)| sum + T::from(weight) * of)
    }

    /// The barrier parameter is not delicate, so only a large change is worth a new calibration.
    pub fn is_far_from(&self, other: &Self) -> bool {
        let far = |a: &[f32], b: &[f32]| a.iter().zip(b).any(|(&a, &b)| a > 3.0 * b || b > 3.0 * a);
        far(&self.states, &other.states)
            || far(&self.inputs, &other.inputs)
            || far(&self.terms, &other.terms)
    }
}
