//! The real-time iteration: the same work in every period.
//!
//! A period is one linearisation, one Riccati recursion and a few sweeps of vectors, with no search
//! and no test. The states are variables (multiple shooting) and every step is a full one, so the plan
//! follows the optimum from period to period. Newton's method finds the first, off the clock.

mod factor;
mod first_input;
mod limits;
mod linearise;
mod monitor;
mod predict;
mod scales;
mod secant;
mod smooth_limit;
mod sweeps;
mod tuning;

use limits::Limits;
use monitor::Monitor;
use predict::Trend;
use scales::Scales;
use secant::Secant;
pub(in crate::mpc) use tuning::SWEEPS;
use tuning::{SETTLING, STIFFNESS};

use super::Solver;
use super::newton::{Newton, Past, Sweeping};
use crate::kernels::{Fingerprint, add_scaled, all_finite, difference};
use crate::model::{Blank, Model};
use crate::mpc::problem::{Budget, Plan, Problem};
use crate::mpc::stagewise::WeightSums;
use crate::{Error, Real, Settings, Status};

/// How far the work of a period has got.
#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// There is no plan, or only the user's guess.
    Cold,
    /// The answer is that of the last period.
    Answered,
    /// The same, but the iteration has to start afresh.
    GivenUp,
    /// There is a point to linearise about.
    Predicted,
    /// The recursion about that point is done, and only the measurement is missing.
    Factored,
}

#[derive(Clone)]
pub(super) struct RealTime<T, const NX: usize, const NU: usize, const N: usize, const NC: usize> {
    /// Primes the plan, and lends its memory. Its current plan is the answer, and its spare is the
    /// point that is linearised about.
    newton: Newton<T, NX, NU, N, NC>,
    own: Memory<T, NX, NU, N, NC>,
}

#[derive(Clone)]
struct Memory<T, const NX: usize, const NU: usize, const N: usize, const NC: usize> {
    phase: Phase,
    /// Whether the user has guessed the inputs, and the states.
    guessed: [bool; 2],
    /// Identifies the targets and all else that was factored for.
    factored_for: Fingerprint,
    limits: Limits<T, NX, NU, N, NC>,
    /// Whether the factors have the limits in them.
    has_limits: bool,
    /// How many times softer each stage's limits are than those before.
    softening: T,
    scales: Scales<T, NX, NU, NC>,
    /// The weights that the scales are for.
    weights: WeightSums<NX, NU, NC>,
    /// How far the dynamics lead past each of the point's states, and the multipliers of that.
    defects: [[T; NX]; N],
    costates: [[T; NX]; N],
    secant: Secant<T, NX, NU>,
    trend: Trend<T, NX, NU, N>,
    monitor: Monitor<T>,
    /// The state that the next sample should show.
    expected: [T; NX],
}

/// One period's work.
struct Period<'a, M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize> {
    problem: &'a Problem<'a, M, T, NX, NU, N, NC>,
    lent: Sweeping<'a, T, NX, NU, N>,
    own: &'a mut Memory<T, NX, NU, N, NC>,
}

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Period<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// All that needs no measurement. With no plan, that is nothing, unless there is a `state`.
    #[inline(never)]
    fn prepare(&mut self, state: Option<&[T; NX]>) {
        let phase = self.own.phase;
        match (phase, state) {
            (Phase::Cold, None) => return,
            (Phase::Cold, Some(state)) => {
                self.stand_still(state, self.own.guessed);
                self.start_afresh(false);
            }
            (Phase::GivenUp, _) => {
                self.stand_still(&{ self.own.expected }, [false; 2]);
                self.start_afresh(false);
            }
            (Phase::Answered, _) => self.move_on(),
            (Phase::Factored, _) if self.own.factored_for == self.identify() => return,
            (Phase::Factored | Phase::Predicted, _) => {}
        }
        self.own.phase = Phase::Predicted;
        if self.problem.targets.iter().all(all_finite) {
            self.linearise(phase == Phase::Answered);
            let added = self.assess();
            self.factor(&added);
            self.own.phase = Phase::Factored;
        }
    }

    /// The rest: sweeps from the measured state, and the first input.
    #[inline(always)]
    fn respond(&mut self, budget: &mut Budget) -> Status {
        let error = difference(&self.problem.start, &self.own.expected);
        self.own.monitor.take_sample(self.own.scales.energy_of_states(&error));
        let is_finite = self.sweep(budget).is_finite();
        if !is_finite || self.own.monitor.is_hopeless {
            self.coast(Phase::GivenUp);
            self.own.expected = self.problem.start;
            // Scales that a NaN went into would fail every later period too.
            self.own.scales.is_calibrated &= self.own.has_limits;
            return if is_finite { Status::Lost } else { Status::NotFinite };
        }
        self.settle_first_input();
        let own = &mut *self.own;
        own.phase = Phase::Answered;
        if own.monitor.is_lost || own.monitor.doubts || !own.has_limits {
            Status::Lost
        } else {
            budget.ending().filter(|&end| end == Status::Interrupted).unwrap_or(Status::Tracking)
        }
    }

    /// Sweeps for as long as the budget lasts, and at least once.
    #[inline(always)]
    fn sweep(&mut self, budget: &mut Budget) -> T {
        let _ = budget.spend();
        loop {
            let is_last = budget.spend().is_err();
            let soundness = self.sweep_forward(is_last);
            if is_last {
                return soundness;
            }
            self.sweep_backward();
        }
    }

    /// Answers with the point, which is the last good plan a period on.
    #[inline(never)]
    fn coast(&mut self, phase: Phase) -> Status {
        let (answer, point) = self.lent.plans.split();
        let has_plan = self.own.phase != Phase::Cold;
        if has_plan {
            (*answer, self.own.phase) = (*point, phase);
            self.lent.policy.steps.as_flattened_mut().fill(T::ZERO);
        }
        self.problem.coast(answer, has_plan)
    }

    #[inline(always)]
    fn identify(&self) -> Fingerprint {
        let (problem, mut fingerprint) = (self.problem, Fingerprint::EMPTY);
        fingerprint.add(problem.given_targets.as_flattened());
        fingerprint.add(&[problem.goals.stiffness]);
        if problem.changes(0).is_some() {
            fingerprint.add(&problem.last_input);
        }
        fingerprint
    }
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    RealTime<T, NX, NU, N, NC>
{
    #[inline(always)]
    fn period<'a, M>(
        &'a mut self,
        problem: &'a Problem<M, T, NX, NU, N, NC>,
    ) -> Period<'a, M, T, NX, NU, N, NC> {
        Period { problem, lent: self.newton.lend_all(), own: &mut self.own }
    }
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize> Blank
    for RealTime<T, NX, NU, N, NC>
{
    const BLANK: Self = Self {
        newton: Newton::BLANK,
        own: Memory {
            phase: Phase::Cold,
            guessed: [false; 2],
            factored_for: Fingerprint::ZERO,
            limits: Limits::NEW,
            has_limits: false,
            softening: T::ZERO,
            scales: Scales::UNKNOWN,
            weights: WeightSums::ZERO,
            defects: [[T::ZERO; NX]; N],
            costates: [[T::ZERO; NX]; N],
            secant: Secant::NONE,
            trend: Trend::NONE,
            monitor: Monitor::ZERO,
            expected: [T::ZERO; NX],
        },
    };
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Solver<T, NX, NU, N, NC> for RealTime<T, NX, NU, N, NC>
{
    /// New weights multiply the scales and the multipliers, since a new calibration would take a
    /// period with no limits.
    #[inline(never)]
    fn set_up<M: Model<NX, NU, NC>>(
        &mut self,
        model: &M,
        _: &Settings,
        terminal: &[[T; NX]; NX],
    ) -> Result<(), Error> {
        let (own, weights) = (&mut self.own, WeightSums::of::<M, T, N>(model, terminal));
        own.softening = (T::from(STIFFNESS[0] / STIFFNESS[1]).ln() / T::from(N as f32)).exp();
        let (compliance, terms) = (&own.scales.compliance, &own.scales.terms);
        let total =
            |of: &WeightSums<NX, NU, NC>| of.total((&compliance.states, &compliance.inputs, terms));
        let factor = total(&weights) / total(&own.weights);
        if own.scales.is_calibrated && factor > T::ZERO && factor.is_finite() {
            own.scales.scale(factor);
            own.limits.each(|limit| limit.scale(factor));
        }
        (own.weights, own.factored_for) = (weights, Fingerprint::ZERO);
        Ok(())
    }

    fn spare(&mut self) -> &mut [T] {
        self.newton.spare()
    }

    #[inline(always)]
    fn anticipate<M: Model<NX, NU, NC>>(&mut self, problem: &Problem<M, T, NX, NU, N, NC>) {
        let mut period = self.period(problem);
        period.prepare(None);
        period.own.factored_for = period.identify();
    }

    #[inline(always)]
    fn solve<M: Model<NX, NU, NC>>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        budget: &mut Budget,
    ) -> Status {
        let (mut period, state) = (self.period(problem), Some(&problem.start));
        let state = state.filter(|state| all_finite(state));
        period.prepare(state);
        if state.is_some() && period.own.phase == Phase::Factored {
            period.respond(budget)
        } else {
            let status = period.coast(Phase::Answered);
            period.own.expected = period.lent.plans.current().states.rest[0];
            status
        }
    }

    /// Converges a plan by Newton's method, and lets the smooth limits settle on it.
    #[inline(never)]
    fn prime<M: Model<NX, NU, NC>>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        budget: &mut Budget,
    ) -> Status {
        let Self { newton, own } = self;
        if own.phase != Phase::Cold {
            let is_sound = own.phase != Phase::GivenUp && !own.monitor.is_lost;
            newton.past = if is_sound { Past::Doubtful } else { Past::Nothing };
        }
        newton.lose_gains();
        let _ = newton.set_up(problem.model, &Settings::new(), problem.terminal);
        let status = newton.solve(problem, budget);
        if status == Status::NotFinite {
            own.phase = if own.phase == Phase::Cold { Phase::Cold } else { Phase::Predicted };
            let (answer, point) = newton.lend().0.split();
            *point = *answer;
            return status;
        }

        own.scales = Scales::UNKNOWN;
        let mut period = self.period(problem);
        period.start_afresh(true);
        period.linearise(false);
        for _ in 0..SETTLING {
            let added = period.assess();
            period.factor(&added);
            period.sweep(&mut Budget::new(SWEEPS, &mut || false));
        }
        let (answer, point) = period.lent.plans.split();
        (*answer, period.own.phase) = (*point, Phase::Predicted);
        status
    }

    #[inline(always)]
    fn plan(&self) -> &Plan<T, NX, NU, N> {
        self.newton.plan()
    }

    fn last_start(&self) -> Option<&[T; NX]> {
        (self.own.phase != Phase::Cold).then_some(&self.plan().states.first)
    }

    fn rewrap(&mut self, turns: &[T; NX]) {
        let (answer, point) = self.newton.lend().0.split();
        [answer, point].into_iter().for_each(|plan| plan.rewrap(turns));
        add_scaled(&mut self.own.expected, T::ONE, turns);
    }

    fn gain<M: Model<NX, NU, NC>>(&self, _: &M) -> [[T; NU]; NX] {
        let gain = self.newton.policy().state_gains[0];
        let is_sound = !matches!(self.own.phase, Phase::Cold | Phase::GivenUp);
        if is_sound && gain.iter().all(all_finite) { gain } else { [[T::ZERO; NU]; NX] }
    }

    fn guess(&mut self, inputs: &[[T; NU]; N], states: Option<&[[T; NX]; N]>) {
        self.newton.guess(inputs, states);
        (self.own.phase, self.own.guessed) = (Phase::Cold, [true, states.is_some()]);
    }

    fn reset(&mut self) {
        self.newton.reset();
        (self.own.phase, self.own.guessed) = (Phase::Cold, [false; 2]);
        self.own.scales = Scales::UNKNOWN;
    }
}
