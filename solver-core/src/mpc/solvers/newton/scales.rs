//! The barrier parameter of each limit, so that users need not choose one.
//!
//! A limit's k is one number, the stiffness, times the curvature that the cost alone has in that
//! limit's direction. So k follows any change of units or of the cost's scale, and the barrier
//! raises the Hessian's condition number by no more than the stiffness.

use crate::kernels::{Gradient, Hessian, Jacobian, dot, variables};
use crate::model::{Model, Stage};
use crate::mpc::problem::{CHAIN, Curvatures, Lqr, Parameter, inverse};
use crate::unroll::rolled;
use crate::{Barrier, Real, Value};

#[derive(Clone)]
pub(super) struct Scales<T, const NX: usize, const NU: usize, const NC: usize> {
    /// The cost's curvature in each variable, and in each term.
    pub of: Curvatures<T, NX, NU>,
    terms: [T; NC],
    /// What `terms` starts from, where set-up could tell.
    guesses: [T; NC],
    /// How far the inputs can move each state, as a variance.
    reach: [T; NX],
    calibrated: bool,
    /// The stiffness in force. It is zero until the curvatures are known.
    pub(super) stiffness: T,
    inverse_shift: T,
}

impl<T: Real, const NX: usize, const NU: usize, const NC: usize> Scales<T, NX, NU, NC> {
    pub const UNKNOWN: Self = Self {
        of: Curvatures { states: [T::ZERO; NX], inputs: [T::ZERO; NU] },
        terms: [T::ZERO; NC],
        guesses: [T::ZERO; NC],
        reach: [T::ZERO; NX],
        calibrated: false,
        stiffness: T::ZERO,
        inverse_shift: T::ZERO,
    };

    #[inline(always)]
    pub(super) fn is_calibrated(&self) -> bool {
        self.calibrated
    }

    pub(super) fn set_stiffness(&mut self, stiffness: T, barrier: Barrier) {
        self.stiffness = stiffness;
        self.inverse_shift = if barrier == Barrier::Modified { stiffness } else { T::ZERO };
    }

    #[inline(always)]
    fn parameter(&self, curvature: T) -> Parameter<T> {
        Parameter { k: self.stiffness * curvature, inverse_shift: self.inverse_shift }
    }

    #[inline(always)]
    pub(super) fn state(&self, i: usize) -> Parameter<T> {
        self.parameter(self.of.states[i])
    }

    #[inline(always)]
    pub(super) fn input(&self, i: usize) -> Parameter<T> {
        self.parameter(self.of.inputs[i])
    }

    #[inline(always)]
    pub(super) fn term(&self, i: usize) -> Parameter<T> {
        self.parameter(self.terms[i])
    }

    /// A slope of a term in a state that is of ordinary size for both.
    #[cold]
    pub(super) fn unit_slope(&self, term: usize, state: usize) -> T {
        let curvatures = self.of.states.get(state).zip(self.terms.get(term));
        curvatures.map_or(T::ZERO, |(&state, &term)| (state * inverse(term)).sqrt())
    }

    /// Takes in one stage of a sweep that has no barrier terms.
    #[inline(always)]
    pub(super) fn observe(&mut self, h: &Hessian<T, NX, NU>) {
        unroll!(NX, |i| self.of.states[i] = self.of.states[i].at_least(h.xx[i][i]));
        unroll!(NU, |i| self.of.inputs[i] = self.of.inputs[i].at_least(h.uu[i][i]));
    }

    /// Estimates how far the inputs can move each state, ignoring correlations.
    #[inline(always)]
    pub(super) fn observe_reach(&mut self, dynamics: &Jacobian<T, NX, NU>, curvature: &[T; NU]) {
        let freedom = array!(NU, |i| inverse(curvature[i]));
        for _ in rolled::<CHAIN>() {
            let before = self.reach;
            unroll!(NX, |i| self.reach[i] = spread(&dynamics.0[i], &before, &freedom));
        }
    }

    /// Calibrates from a linear plant's cost-to-go, which needs no sweep.
    pub(super) fn calibrate(&mut self, lqr: &Lqr<T, NX, NU>, cost_to_go: &[[T; NX]; NX]) {
        self.of = Curvatures::of(lqr, cost_to_go);
        self.calibrated = true;
    }

    /// Gives each term a first scale from its gradient at an irregular point, so that it has a
    /// barrier from the first iteration.
    pub(super) fn guess_terms<M: Model<NX, NU, NC>, const N: usize>(&mut self, model: &M) {
        let (stage, (states, inputs)) = (Stage::new(N - 1, N), self.freedom());
        let rest = model.weights(stage).rest;
        let x = array!(NX, |i| Value(T::from(1.0 / (i as f32 + 1.3))));
        let (x, u) =
            variables(&x, &array!(NU, |i| Value(T::from(rest[i] + 1.0 / (i as f32 + 1.7)))));
        let terms = model.terms(x, u, stage);
        unroll!(NC, |i| {
            self.guesses[i] = inverse(spread(&terms[i].value, &states, &inputs));
        });
    }

    /// Forgets what past plans showed about the terms.
    #[inline(always)]
    pub(super) fn restart(&mut self) {
        self.terms = self.guesses;
    }

    /// Ends the calibration.
    #[inline(never)]
    pub(super) fn settle(&mut self) {
        self.of.settle(&self.reach);
        self.calibrated = true;
    }

    /// Twice what it would cost to be as far from a point as the point is from zero.
    #[inline(always)]
    pub(super) fn size(&self, x: &[T; NX], u: &[T; NU]) -> T {
        dot(&self.of.states, &array!(NX, |i| x[i] * x[i]))
            + dot(&self.of.inputs, &array!(NU, |i| u[i] * u[i]))
    }

    /// The inverses of the curvatures in the states and the inputs, for [`spread`].
    #[inline(always)]
    pub(super) fn freedom(&self) -> ([T; NX], [T; NU]) {
        (array!(NX, |i| T::ONE / self.of.states[i]), array!(NU, |i| T::ONE / self.of.inputs[i]))
    }

    /// Follows a term's gradient, but only once that has changed by a good deal: k is to stay fixed.
    /// Returns whether it did.
    #[inline(always)]
    pub(super) fn follow_term(&mut self, i: usize, spread: T) -> bool {
        let ratio = spread * self.terms[i];
        let stale = spread > T::MIN_POSITIVE
            && spread.is_finite()
            && (ratio < T::from(0.1) || ratio > T::from(10.0));
        if stale {
            self.terms[i] = T::ONE / spread;
        }
        stale
    }

    #[inline(always)]
    pub(super) fn knows_term(&self, i: usize) -> bool {
        self.terms[i] > T::ZERO
    }
}

/// The variance of a function of independent variables with these variances.
#[inline(always)]
pub(super) fn spread<T: Real, const NX: usize, const NU: usize>(
    function: &Gradient<T, NX, NU>,
    states: &[T; NX],
    inputs: &[T; NU],
) -> T {
    let mut sum = T::ZERO;
    visit!(function.each_state, |j, slope| sum += slope * slope * states[j]);
    visit!(function.each_input, |j, slope| sum += slope * slope * inputs[j]);
    sum
}
