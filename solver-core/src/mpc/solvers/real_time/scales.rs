//! The cost's curvature in each variable and each term, which is the unit of all that is tuned.

use super::smooth_limit::Row;
use crate::Real;
use crate::kernels::{dot, inverse};
use crate::mpc::problem::{Curvatures, Limit};
use crate::unroll::tabulate;

#[derive(Clone)]
pub(super) struct Scales<T, const NX: usize, const NU: usize, const NC: usize> {
    pub curvature: Curvatures<T, NX, NU>,
    /// One over each.
    pub compliance: Curvatures<T, NX, NU>,
    /// How far a unit multiplier moves each term, where that is furthest.
    pub terms: [T; NC],
    term_curvatures: [T; NC],
    pub is_calibrated: bool,
}

impl<T: Real, const NX: usize, const NU: usize, const NC: usize> Scales<T, NX, NU, NC> {
    const NONE: Curvatures<T, NX, NU> = Curvatures { states: [T::ZERO; NX], inputs: [T::ZERO; NU] };

    pub const UNKNOWN: Self = Self {
        curvature: Self::NONE,
        compliance: Self::NONE,
        terms: [T::ZERO; NC],
        term_curvatures: [T::ZERO; NC],
        is_calibrated: false,
    };

    /// Multiplies the variables' curvatures, and brings their compliances up to date.
    #[inline(never)]
    pub fn scale(&mut self, factor: T) {
        let Curvatures { states, inputs } = &mut self.curvature;
        states.iter_mut().chain(inputs.iter_mut()).for_each(|curvature| *curvature *= factor);
        self.compliance = Curvatures {
            states: tabulate(|i| inverse(states[i])),
            inputs: tabulate(|i| inverse(inputs[i])),
        };
    }

    /// Takes in each term's largest variance along the plan. One with no gradient anywhere is taken to
    /// move by one for the whole cost.
    #[inline(always)]
    pub fn follow_terms(&mut self, spreads: &[T; NC], level: T) {
        unroll!(NC, |i| {
            let is_usable = spreads[i] > T::MIN_POSITIVE / T::EPSILON && spreads[i].is_finite();
            self.terms[i] = if is_usable { spreads[i] } else { T::ONE / level };
            self.term_curvatures[i] = T::ONE / self.terms[i];
        });
    }

    /// Twice what it would cost to move the states so far.
    #[inline(always)]
    pub fn energy_of_states(&self, dx: &[T; NX]) -> T {
        dot(&self.curvature.states, &array!(NX, |i| dx[i] * dx[i]))
    }

    /// The inner product of two moves of the inputs, by the same measure.
    #[inline(always)]
    pub fn product_of_inputs(&self, a: &[T; NU], b: &[T; NU]) -> T {
        dot(&self.curvature.inputs, &array!(NU, |i| a[i] * b[i]))
    }

    #[inline(always)]
    pub fn state(&self, i: usize, limit: Limit<T>, value: T) -> Row<T> {
        let (curvature, compliance) = (self.curvature.states[i], self.compliance.states[i]);
        Row { limit, value, curvature, compliance, is_of_input: false }
    }

    /// An input, or its change.
    #[inline(always)]
    pub fn input(&self, i: usize, limit: Limit<T>, value: T) -> Row<T> {
        let (curvature, compliance) = (self.curvature.inputs[i], self.compliance.inputs[i]);
        Row { limit, value, curvature, compliance, is_of_input: true }
    }

    #[inline(always)]
    pub fn term(&self, i: usize, limit: Limit<T>, value: T, is_of_input: bool) -> Row<T> {
        let of = |values: &[T; NC]| values.get(i).copied().unwrap_or(T::ONE);
        let (curvature, compliance) = (of(&self.term_curvatures), of(&self.terms));
        Row { limit, value, curvature, compliance, is_of_input }
    }
}
