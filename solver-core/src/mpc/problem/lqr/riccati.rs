//! The algebraic Riccati equation.

use super::regulator::Regulator;
use super::space::{Space, Square};
use crate::Real;
use crate::mpc::problem::spare::{Numbers, Spare};
use crate::unroll::rolled;

/// A closed loop over a span of time: its transition, by columns, and the cost on the way.
#[repr(C)]
struct Span<S: Space, T: Real> {
    transition: Square<S, T>,
    cost: Square<S, T>,
}

// SAFETY: a `Square` is an array of arrays of `T`, or a `Joint` of them, which is `repr(C)`.
#[allow(unsafe_code)]
unsafe impl<S: Space, T: Real> Numbers<T> for Span<S, T> {
    fn zero() -> Self {
        Self { transition: S::all(S::all(T::ZERO)), cost: S::all(S::all(T::ZERO)) }
    }
}

impl<S: Space, T: Real, const NX: usize, const NU: usize> Regulator<'_, S, T, NX, NU> {
    /// Writes the cost-to-go P, and returns whether there is one.
    ///
    /// The least P ignores an unstable mode that has no weight. The one that steadies it is reached
    /// from above, from the cost of a gain that weights every state. Where no input can steady it,
    /// the least P stands.
    #[inline(always)]
    pub fn cost_to_go(&self, p: &mut Square<S, T>, spare: &mut Spare<T>) -> bool {
        spare.lend(&mut |span, _| self.steady(p, span))
    }

    #[inline(always)]
    fn steady(&self, p: &mut Square<S, T>, span: &mut Span<S, T>) -> bool {
        let found = self.rise(p, span, T::ZERO);
        let all_weighted = rolled::<NX>().all(|i| self.plant.q[i] > T::ZERO || self.is_constant(i));
        if all_weighted || (found && !self.is_unstable(p, span)) {
            return found;
        }
        let weights = self.plant.q.iter().chain(&self.plant.r);
        let largest = weights.fold(T::ZERO, |largest, &weight| largest.at_least(weight));
        let extra = if largest > T::ZERO { largest * T::from(1e-3) } else { T::ONE };
        (self.rise(p, span, extra) && self.descend(p, span))
            || (found && self.rise(p, span, T::ZERO))
    }

    /// Finds the least P, with an `extra` weight on each state that the inputs reach.
    ///
    /// Each round takes the best gain for P and adds up its cost over a span of time. The first
    /// rounds span one step, which is the Riccati recursion and finds a stabilising gain. Later ones
    /// span ever more by doubling, which becomes Newton's method. Only positive terms are added, so
    /// weights many orders apart survive in `f32`.
    #[inline(never)]
    fn rise(&self, p: &mut Square<S, T>, span: &mut Span<S, T>, extra: T) -> bool {
        let reached = if extra > T::ZERO { self.reached() } else { 0 };
        for i in S::indices() {
            p[i] = S::all(T::ZERO);
            p[i][i] = self.lift(&self.plant.q)[i];
        }
        let mut last_change = T::INFINITY;
        for round in 0..200 {
            let Some((change, spans_all)) = self.improve(p, span, round / 8, (reached, extra))
            else {
                return false;
            };
            // A very slow mode has a rounding error of its own, at which the change stops falling.
            let at_rounding = change >= last_change && change <= T::from(1e-2);
            let settled = change <= T::EPSILON * T::from(100.0) || at_rounding;
            if spans_all && round >= S::LENGTH && settled {
                return true;
            }
            last_change = change;
        }
        false
    }

    /// Lowers the cost of a stabilising gain to the greatest P. The part of a mode that neither grows
    /// nor has a weight only tends to zero, so running out of rounds is no failure.
    #[inline(never)]
    fn descend(&self, p: &mut Square<S, T>, span: &mut Span<S, T>) -> bool {
        for _ in 0..48 {
            match self.improve(p, span, 12, (0, T::ZERO)) {
                None => return false,
                Some((change, _)) if change <= T::EPSILON * T::from(100.0) => break,
                Some(_) => {}
            }
        }
        true
    }

    /// Takes a terminal weight one stage back, under its best gain. Returns its relative change, or
    /// leaves it as it is if the result is not finite.
    #[inline(never)]
    pub fn follow(&self, weight: &mut Square<S, T>) -> Option<T> {
        let mut p = *weight;
        self.add_repeated(&mut p, T::ONE);
        for i in S::indices() {
            p[i] = S::vector(|j| {
                if self.is_constant(i) || self.is_constant(j) { T::ZERO } else { p[i][j] }
            });
        }
        let (change, _) = self.improve(&mut p, &mut Span::zero(), 0, (0, T::ZERO))?;
        self.finish(&mut p);
        *weight = p;
        Some(change)
    }

    /// Takes the cost-to-go one stage back, under a gain.
    #[inline(never)]
    pub(super) fn step_back(&self, gain: &S::Of<[T; NU]>, p: &mut Square<S, T>) {
        let mut span = Span::<S, T>::zero();
        self.transition(gain, &mut span.transition);
        self.stage_cost(gain, &mut span.cost);
        span.extend(0, p);
    }

    /// Replaces P by the cost of its own gain for 2^`doublings` steps, followed by P. The states
    /// whose bits are in `extra` have its weight too. Returns P's relative change, and whether
    /// little of the old P is left, unless it is not finite.
    #[inline(never)]
    fn improve(
        &self,
        p: &mut Square<S, T>,
        span: &mut Span<S, T>,
        doublings: usize,
        extra: (u32, T),
    ) -> Option<(T, bool)> {
        self.close_loop(p, span);
        for i in S::indices().filter(|&i| i < NX && extra.0 >> i & 1 == 1) {
            span.cost[i][i] += extra.1;
        }
        span.extend(doublings, p)
    }

    /// Writes one step under the best gain for P.
    #[inline(never)]
    fn close_loop(&self, p: &Square<S, T>, span: &mut Span<S, T>) {
        let mut gain = S::all([T::ZERO; NU]);
        self.gain(p, &mut gain);
        self.transition(&gain, &mut span.transition);
        self.stage_cost(&gain, &mut span.cost);
    }

    /// Whether the best gain for P leaves a mode that grows. The trace of a power of the transition
    /// is the sum of those of its poles, whatever the units, and a chain of integrators adds nothing.
    #[inline(never)]
    fn is_unstable(&self, p: &Square<S, T>, span: &mut Span<S, T>) -> bool {
        self.close_loop(p, span);
        rolled::<16>().any(|_| {
            S::square(&mut span.transition, &mut span.cost);
            let trace = S::indices().fold(T::ZERO, |sum, i| sum + span.transition[i][i]);
            trace.abs() > T::from(2.0 * S::LENGTH as f32)
        })
    }

    /// A bit for each state that a chain of non-zeros leads to from an input.
    #[inline(never)]
    fn reached(&self) -> u32 {
        let mut reached = 0;
        for _ in rolled::<NX>() {
            for i in rolled::<NX>() {
                let fed = |j: usize| reached >> j & 1 == 1 && self.plant.a[i][j] != T::ZERO;
                let driven = self.plant.b[i].iter().any(|&entry| entry != T::ZERO);
                reached |= u32::from(driven || rolled::<NX>().any(fed)) << i;
            }
        }
        reached
    }
}

impl<S: Space, T: Real> Span<S, T> {
    /// Doubles the span, and then puts it before P. Returns what [`Regulator::improve`] does.
    #[inline(never)]
    fn extend(&mut self, doublings: usize, p: &mut Square<S, T>) -> Option<(T, bool)> {
        let Self { transition, cost } = self;
        let mut scratch = S::all(S::all(T::ZERO));
        for _ in 0..doublings {
            S::congruence(transition, cost, &mut scratch);
            for i in S::indices() {
                S::add_scaled(&mut cost[i], T::ONE, &scratch[i]);
            }
            S::square(transition, &mut scratch);
        }
        S::congruence(transition, p, &mut scratch);
        let (mut change, mut spans_all, mut finite) = (T::ZERO, true, true);
        for i in S::indices() {
            let before = p[i][i];
            p[i] = cost[i];
            S::add_scaled(&mut p[i], T::ONE, &scratch[i]);
            finite &= p[i][i].is_finite();
            change = change.at_least((p[i][i] - before).abs() / p[i][i]);
            spans_all &= scratch[i][i] <= T::from(0.01) * p[i][i];
        }
        finite.then_some((change, spans_all))
    }
}
