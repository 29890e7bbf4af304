//! The real-time iteration: the same work in every period.
//!
//! A period is one linearisation, one Riccati recursion and a few sweeps of vectors, with no search
//! and no test. The states are variables (multiple shooting) and every step is a full one, so the plan
//! follows the optimum from period to period. Newton's method finds the first, off the clock.

mod factor;
mod first_input;
mod linearise;
mod monitor;
mod predict;
mod scales;
mod secant;
mod smooth_limit;
mod sweeps;
mod tuning;

use monitor::Monitor;
use predict::Trend;
use scales::Scales;
use secant::Secant;
use smooth_limit::SmoothLimit;
pub(in crate::mpc) use tuning::SWEEPS;
use tuning::{SETTLING, STIFFNESS};

use crate::kernels::{Fingerprint, add_scaled, all_finite, difference};
use crate::model::{Blank, Model};
use crate::mpc::problem::{Budget, Plans, Policy, Problem};
use crate::mpc::stagewise::{PerLimit, Sweeping, WeightSums};
use crate::{Real, Status};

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
    phase: Phase,
    /// Whether the user has guessed the inputs, and the states.
    guessed: [bool; 2],
    /// Identifies the targets and all else that was factored for.
    factored_for: Fingerprint,
    limits: PerLimit<SmoothLimit<T>, NX, NU, N, NC>,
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

/// One period's work. The current plan of the memory that it is lent is the answer, and the spare is
/// the point that is linearised about.
pub(super) struct Period<
    'a,
    M,
    T,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
> {
    problem: &'a Problem<'a, M, T, NX, NU, N, NC>,
    lent: Sweeping<'a, T, NX, NU, N>,
    own: &'a mut RealTime<T, NX, NU, N, NC>,
}

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Period<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    /// Does the part of the period that needs no measurement.
    #[inline(always)]
    pub fn anticipate(&mut self) {
        self.prepare(None);
        self.own.factored_for = self.identify();
    }

    /// Does all that is left of it.
    #[inline(always)]
    pub fn step(&mut self, budget: &mut Budget) -> Status {
        let state = Some(&self.problem.start).filter(|state| all_finite(state));
        self.prepare(state);
        if state.is_some() && self.own.phase == Phase::Factored {
            return self.respond(budget);
        }
        let status = self.coast(Phase::Answered);
        self.own.expected = self.lent.plans.current().states.rest[0];
        status
    }

    /// Takes over a plan that was primed with this `status`, and lets the smooth limits settle on it.
    #[inline(always)]
    pub fn take_over(&mut self, status: Status) {
        if status == Status::NotFinite {
            let (answer, point) = self.lent.plans.split();
            *point = *answer;
            self.own.phase = if self.own.has_plan() { Phase::Predicted } else { Phase::Cold };
            return;
        }
        self.own.scales = Scales::UNKNOWN;
        self.start_afresh(true);
        self.linearise(false);
        for _ in 0..SETTLING {
            let added = self.assess();
            self.factor(&added);
            self.sweep(&mut Budget::new(SWEEPS, &mut || false));
        }
        let (answer, point) = self.lent.plans.split();
        (*answer, self.own.phase) = (*point, Phase::Predicted);
    }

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
            // A lost plan may overflow by itself. If the model is to blame, the fresh one will too.
            return if is_finite || self.own.monitor.was_lost {
                Status::Lost
            } else {
                Status::NotFinite
            };
        }
        self.settle_first_input();
        let own = &mut *self.own;
        own.phase = Phase::Answered;
        if own.monitor.is_lost || own.monitor.doubts() || !own.has_limits {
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
        fingerprint.add(&[problem.tolerances.stiffness]);
        if problem.changes(0).is_some() {
            fingerprint.add(&problem.last_input);
        }
        fingerprint
    }
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize> Blank
    for RealTime<T, NX, NU, N, NC>
{
    const BLANK: Self = Self {
        phase: Phase::Cold,
        guessed: [false; 2],
        factored_for: Fingerprint::ZERO,
        limits: PerLimit::all(SmoothLimit::NEW),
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
    };
}

impl<T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    RealTime<T, NX, NU, N, NC>
{
    /// New weights multiply the scales and the multipliers, since a new calibration would take a
    /// period with no limits.
    #[inline(never)]
    pub fn set_up<M: Model<NX, NU, NC>>(&mut self, model: &M, terminal: &[[T; NX]; NX]) {
        let weights = WeightSums::of::<M, T, N>(model, terminal);
        self.softening = (T::from(STIFFNESS[0] / STIFFNESS[1]).ln() / T::from(N as f32)).exp();
        let (compliance, terms) = (&self.scales.compliance, &self.scales.terms);
        let total =
            |of: &WeightSums<NX, NU, NC>| of.total((&compliance.states, &compliance.inputs, terms));
        let factor = total(&weights) / total(&self.weights);
        if self.scales.is_calibrated && factor > T::ZERO && factor.is_finite() {
            self.scales.scale(factor);
            self.limits.each(|limit| limit.scale(factor));
        }
        (self.weights, self.factored_for) = (weights, Fingerprint::ZERO);
    }

    #[inline(always)]
    pub fn period<'a, M>(
        &'a mut self,
        problem: &'a Problem<M, T, NX, NU, N, NC>,
        lent: Sweeping<'a, T, NX, NU, N>,
    ) -> Period<'a, M, T, NX, NU, N, NC> {
        Period { problem, lent, own: self }
    }

    pub fn has_plan(&self) -> bool {
        self.phase != Phase::Cold
    }

    /// Whether it has a plan that is no use to start from.
    pub fn is_lost(&self) -> bool {
        self.has_plan() && (self.phase == Phase::GivenUp || self.monitor.is_lost)
    }

    pub fn rewrap(&mut self, plans: &mut Plans<T, NX, NU, N>, turns: &[T; NX]) {
        let (answer, point) = plans.split();
        [answer, point].into_iter().for_each(|plan| plan.rewrap(turns));
        add_scaled(&mut self.expected, T::ONE, turns);
    }

    pub fn gain(&self, policy: &Policy<T, NX, NU, N>) -> [[T; NU]; NX] {
        let (gain, is_sound) =
            (policy.state_gains[0], !matches!(self.phase, Phase::Cold | Phase::GivenUp));
        if is_sound && gain.iter().all(all_finite) { gain } else { [[T::ZERO; NU]; NX] }
    }

    /// Has the next period start from the inputs that the answer holds, and its states if it `has_states`.
    pub fn start_from_guess(&mut self, has_states: bool) {
        (self.phase, self.guessed) = (Phase::Cold, [true, has_states]);
    }

    pub fn reset(&mut self) {
        (self.phase, self.guessed, self.scales) = (Phase::Cold, [false; 2], Scales::UNKNOWN);
    }
}
