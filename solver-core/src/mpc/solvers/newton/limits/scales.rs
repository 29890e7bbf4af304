//! The barrier parameter of each limit, so that users need not choose one.
//!
//! A limit's k is one number, the stiffness, times the curvature that the cost alone has in that
//! limit's direction. So k follows any change of units or of the cost's scale, and the barrier
//! raises the Hessian's condition number by no more than the stiffness.

use super::super::tuning::DOMINANT;
use super::row::Row;
use crate::Real;
use crate::kernels::{Gradient, dot};
use crate::mpc::problem::{Curvatures, Limit};
use crate::mpc::stagewise::{Multiplier, Quadratic};

#[derive(Clone)]
pub(in crate::mpc) struct Scales<T, const NX: usize, const NU: usize, const NC: usize> {
    /// The cost's curvature in each variable, and in each term.
    pub of: Curvatures<T, NX, NU>,
    terms: [T; NC],
    /// The size of the numbers that each term is computed from.
    term_sizes: [T; NC],
    pub is_calibrated: bool,
}

impl<T: Real, const NX: usize, const NU: usize, const NC: usize> Scales<T, NX, NU, NC> {
    pub const UNKNOWN: Self = Self {
        of: Curvatures { states: [T::ZERO; NX], inputs: [T::ZERO; NU] },
        terms: [T::ZERO; NC],
        term_sizes: [T::ZERO; NC],
        is_calibrated: false,
    };

    #[inline(always)]
    pub fn state(&self, i: usize, limit: Limit<T>, x: T) -> Row<T> {
        Row { limit, value: x, size: x.abs(), curvature: self.of.states[i], is_projected: false }
    }

    #[inline(always)]
    pub fn input(&self, i: usize, limit: Limit<T>, u: T) -> Row<T> {
        Row { limit, value: u, size: u.abs(), curvature: self.of.inputs[i], is_projected: true }
    }

    #[inline(always)]
    pub fn change(&self, i: usize, limit: Limit<T>, u: T, before: T) -> Row<T> {
        Row { value: u - before, ..self.input(i, limit, u) }
    }

    #[inline(always)]
    pub fn term(&self, i: usize, limit: Limit<T>, value: T) -> Row<T> {
        Row {
            limit,
            value,
            size: self.term_sizes[i],
            curvature: self.terms[i],
            is_projected: false,
        }
    }

    /// Takes in one stage of a sweep that has no barrier terms.
    #[inline(always)]
    pub fn observe(
        &mut self,
        q: &mut Quadratic<T, NX, NU>,
        limits: &[Limit<T>; NU],
        u: &[T; NU],
        change: Option<&[Multiplier<T>; NU]>,
    ) {
        unroll!(NX, |i| self.of.states[i] = self.of.states[i].at_least(q.h.xx[i][i]));
        let inputs = q.input_curvatures(limits, u, change);
        unroll!(NU, |i| self.of.inputs[i] = self.of.inputs[i].at_least(inputs[i]));
    }

    /// Twice what it would cost to be as far from a point as the point is from zero.
    #[inline(always)]
    pub fn energy(&self, x: &[T; NX], u: &[T; NU]) -> T {
        dot(&self.of.states, &array!(NX, |i| x[i] * x[i]))
            + dot(&self.of.inputs, &array!(NU, |i| u[i] * u[i]))
    }

    /// The inverses of the curvatures in the states and the inputs, for a term's spread.
    #[inline(always)]
    pub fn compliance(&self) -> ([T; NX], [T; NU]) {
        (array!(NX, |i| T::ONE / self.of.states[i]), array!(NU, |i| T::ONE / self.of.inputs[i]))
    }

    /// Notes the size of a term that is active, and gives it a scale if it has none.
    #[inline(always)]
    pub fn meet_term(
        &mut self,
        i: usize,
        spread: T,
        function: &Gradient<T, NX, NU>,
        x: &[T; NX],
        u: &[T; NU],
    ) {
        let mut size = T::ZERO;
        visit!(function.each_state, |j, entry| size += (entry * x[j]).abs());
        visit!(function.each_input, |j, entry| size += (entry * u[j]).abs());
        self.term_sizes[i] = size;
        if !self.knows_term(i) {
            self.terms[i] = if spread > T::MIN_POSITIVE && spread.is_finite() {
                T::ONE / spread
            } else {
                T::ONE
            };
        }
    }

    /// Follows a term's gradient, but only once that has changed by a good deal: k is to stay fixed.
    #[inline(always)]
    pub fn follow_term(&mut self, i: usize, spread: T) {
        let ratio = spread * self.terms[i];
        if spread > T::MIN_POSITIVE
            && spread.is_finite()
            && (ratio < T::from(1.0 / DOMINANT) || ratio > T::from(DOMINANT))
        {
            self.terms[i] = T::ONE / spread;
        }
    }

    #[inline(always)]
    pub fn knows_term(&self, i: usize) -> bool {
        self.terms[i] > T::ZERO
    }
}
