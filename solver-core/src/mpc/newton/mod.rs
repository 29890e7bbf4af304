//! Newton's method on the barrier function, for any model.

mod changes;
mod multipliers;
mod quadratic;
mod riccati;
mod rollout;
mod scales;

use super::horizon::shift;
use super::model::Model;
use super::problem::Problem;
use super::workspace::{Contents, Workspace};
use crate::{Real, Status};
use multipliers::Findings;
use riccati::Direction;
use rollout::Law;
pub(super) use scales::Scales;

#[allow(missing_docs)]
pub static mut TUNE: [f32; 16] =
    [1.0, 4.0, 0.5, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
#[allow(missing_docs)]
pub static mut LOG: fn(core::fmt::Arguments) = |_| {};
#[allow(unsafe_code)]
fn tune<T: Real>(i: usize) -> T {
    unsafe { TUNE[i] }.into()
}

/// Where a solve starts from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Start {
    /// The inputs at rest.
    Cold,
    /// The plan in the workspace, made for this state, with no multipliers.
    Given,
    /// The last call's plan and multipliers.
    Warm,
    /// The last call's plan, which could not meet its limits.
    Troubled,
}

pub(super) struct Newton<
    'a,
    M,
    T,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
> {
    pub problem: &'a Problem<'a, M, T, NX, NU, N, NC>,
    pub workspace: &'a mut Workspace<T, NX, NU, N, NC>,
    pub scales: &'a mut Scales<T, NX, NU, NC>,
    pub iterations: u32,
    pub damping: T,
    pub saw_nan: bool,
    pub engaged: bool,
    pub planned: bool,
}

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Newton<'_, M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    pub fn solve(&mut self, start: Start, stop: &mut dyn FnMut() -> bool) -> Status {
        let goals = self.problem.goals;
        if !self.begin(start) {
            return Status::NotFinite;
        }
        self.planned = true;
        let mut last_strain = T::INFINITY;
        let mut last_decrement = T::INFINITY;
        let (mut idle, mut nudged, mut may_grow) = (0, false, true);
        let mut recalibrating = matches!(start, Start::Warm) && !self.scales.is_calibrated();
        while self.iterations < goals.budget {
            if stop() {
                return Status::Interrupted;
            }
            self.iterations += 1;
            let direction = self.sweep_backward();
            if !(direction.merit + direction.decrement).is_finite() {
                self.workspace.policy.contents = Contents::Nothing;
                return Status::NotFinite;
            }
            if !self.scales.is_calibrated() {
                self.scales.settle();
            }
            if recalibrating {
                recalibrating = false;
                self.scales.set_stiffness(goals.stiffness, goals.barrier);
                continue;
            }
            let length = self.search(direction);
            let findings: Findings<T> = self.update_multipliers(length, may_grow);
            self.engaged = findings.engaged;
            let cost = self.workspace.plans.current().cost;
            may_grow = findings.strain <= tune::<T>(3) * cost;
            let threshold = goals.tolerance
                * goals.tolerance
                * (direction.merit.abs() + direction.merit.abs() + self.size());
            #[allow(unsafe_code)]
            unsafe {
                LOG(format_args!(
                    "  it {} k {:.0} merit {:.6} dec {:.2e} thr {:.1e} len {:.3} slack {:.1e} strain {:.1e} viol {:.1e} damp {}",
                    self.iterations,
                    self.scales.stiffness,
                    direction.merit,
                    direction.decrement.into() as f64,
                    threshold.into() as f64,
                    length,
                    findings.slack.into() as f64,
                    findings.strain.into() as f64,
                    self.workspace.plans.current().violation.into() as f64,
                    self.damping
                ))
            };
            let settled = direction.decrement <= threshold
                && findings.slack <= threshold
                && self.damping == T::ZERO;
            let rising = self.scales.stiffness < goals.stiffness;
            if settled
                && findings.feasible
                && !(findings.rescaled && findings.engaged)
                && !(self.scales.stiffness == T::ZERO && findings.engaged)
            {
                self.scales.set_stiffness(goals.stiffness, goals.barrier);
                return if self.saw_nan { Status::NotFinite } else { Status::Solved };
            }
            if findings.trapped && !nudged {
                nudged = true;
                self.nudge();
            }
            if rising {
                let next = (self.scales.stiffness * tune(1)).at_least(tune(0));
                self.scales.set_stiffness(next.at_most(goals.stiffness), goals.barrier);
                continue;
            }
            if length == T::ZERO {
                self.damping = (self.damping * T::from(30.0)).at_least(T::ONE);
                if self.damping > T::from(1e6) {
                    return if self.saw_nan { Status::NotFinite } else { Status::Stalled };
                }
            } else if self.damping > T::ZERO {
                self.damping =
                    if self.damping < T::ONE { T::ZERO } else { self.damping * T::from(0.03) };
            }
            if !findings.feasible
                && direction.decrement <= threshold.at_least(T::from(1e-3) * findings.strain)
            {
                let capped = self.scales.stiffness >= goals.stiffness * T::from(100.0);
                if findings.strain > T::from(0.998) * last_strain && (capped || !may_grow) {
                    return Status::Infeasible;
                }
                last_strain = findings.strain;
                if !capped {
                    self.scales.set_stiffness(self.scales.stiffness * T::from(10.0), goals.barrier);
                    last_strain *= T::from(10.0);
                }
                may_grow = true;
            }
            if direction.decrement <= self.noise(direction.merit)
                && direction.decrement >= T::HALF * last_decrement
            {
                idle += 1;
                if idle > 5 {
                    return Status::Stalled;
                }
            }
            last_decrement = direction.decrement;
        }
        Status::OutOfBudget
    }

    fn size(&self) -> T {
        let plan = self.workspace.plans.current();
        let mut size = T::ZERO;
        unroll!(i in NX => size += self.scales.states[i] * plan.states[N][i] * plan.states[N][i]);
        unroll!(i in NU => size += self.scales.inputs[i] * plan.inputs[0][i] * plan.inputs[0][i]);
        size * T::from(N as f32 * 1e-5) + T::MIN_POSITIVE / (T::EPSILON * T::EPSILON)
    }

    fn noise(&self, merit: T) -> T {
        let merit = merit.abs();
        T::from(8.0) * T::EPSILON * (merit + (merit * self.size() * T::from(1e5)).sqrt())
    }

    fn search(&mut self, direction: Direction<T>) -> T {
        let noise = self.noise(direction.merit);
        let mut length = T::ONE;
        for _ in 0..10 {
            let enough = direction.merit - T::from(1e-2) * length * direction.decrement + noise;
            let merit =
                self.roll_out(Law::Step(length), enough + T::from(0.1) * direction.merit.abs());
            if merit <= enough {
                self.workspace.plans.swap();
                return length;
            }
            self.saw_nan |= !(merit >= enough);
            length *= tune(2);
        }
        T::ZERO
    }

    fn nudge(&mut self) {
        for k in 0..N {
            let limits = self.problem.input_limits(k);
            for i in 0..NU {
                let width = limits[i].max - limits[i].min;
                let u = self.workspace.plans.current().inputs[k][i];
                let size = if width.is_finite() { width } else { u.abs().at_least(T::ONE) };
                let inward = if u - limits[i].min > limits[i].max - u { -size } else { size };
                self.workspace.policy.steps[k][i] = inward * T::from(0.02 / (i as f32 + 1.618));
            }
        }
        if self.roll_out(Law::Step(T::ONE), T::INFINITY).is_finite() {
            self.workspace.plans.swap();
        }
    }

    fn begin(&mut self, start: Start) -> bool {
        let goals = self.problem.goals;
        if self.scales.stiffness > goals.stiffness {
            self.scales.set_stiffness(goals.stiffness, goals.barrier);
        }
        let mut law = Law::OpenLoop;
        if start != Start::Warm {
            self.workspace.multipliers.clear();
        }
        if matches!(start, Start::Warm | Start::Troubled) {
            let (pace, plan) = (self.problem.pace(), self.workspace.plans.split().0);
            shift(&mut plan.inputs, pace);
            plan.states.shift(pace);
            self.workspace.multipliers.shift(pace);
            if self.workspace.policy.contents == Contents::Gains {
                law = Law::Feedback { ahead: usize::from(pace > 0.5) };
            }
        }
        if start != Start::Cold {
            let merit = self.roll_out(law, T::INFINITY);
            if merit.is_finite() {
                self.workspace.plans.swap();
                return true;
            }
            self.saw_nan = true;
            return false;
        }
        *self.scales = Scales::UNKNOWN;
        for k in 0..N {
            self.workspace.plans.split().0.inputs[k] = self.problem.weights(k).2;
        }
        let merit = self.roll_out(Law::OpenLoop, T::INFINITY);
        if merit.is_finite() {
            self.workspace.plans.swap();
        }
        merit.is_finite()
    }
}
