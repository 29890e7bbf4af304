//! The controller that a control loop calls.

use nalgebra::{ArrayStorage, SMatrix};

use super::problem::{
    Budget, Problem, SentInputs, Spare, TerminalWeight, Tolerances, align_state, align_targets,
    check_guess, check_model,
};
use super::solvers::{Chosen, SWEEPS, Solver};
use crate::kernels::widen;
use crate::model::{Blank, Model, Scheme, Size, Stage, Terminal, is_real_time, linear_plant};
use crate::{Error, Fault, Real, Settings, Status};

/// The most iterations that priming takes.
const PRIMING_BUDGET: u32 = 1000;

/// The calls that pose a problem. Each has its own copy of the code, so an image has only those that it makes.
const STEP: u8 = 0;
const PRIME: u8 = 1;
const ANTICIPATE: u8 = 2;

/// Where a controller is in time.
#[derive(Clone, Copy, PartialEq)]
enum Moment {
    /// It has made no plan.
    New,
    /// It is making one off the clock.
    Priming,
    /// Its plan is for the coming period.
    Primed,
    /// Its plan is for the period that has begun.
    Running,
}

/// What one control step found.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Solution<'a, T, const NX: usize, const NU: usize> {
    /// The input to apply now. It is finite and within its bounds, whatever the status.
    pub input: [T; NU],
    /// How the solve ended.
    pub status: Status,
    /// The iterations used.
    pub iterations: u32,
    /// The most by which the plan breaks any constraint, soft ones included.
    pub violation: T,
    /// The state x₀ that the plan starts from: the one given, unless the model has a delay.
    /// A declared quaternion may have the other sign.
    pub start: &'a [T; NX],
    /// The planned inputs u₀…u_{N−1}.
    pub inputs: &'a [[T; NU]],
    /// The states x₁…x_N that they lead to. With [`RealTime`](super::RealTime), that is by the
    /// linearised dynamics.
    pub states: &'a [[T; NX]],
}

/// A model predictive controller with all its memory, warm start included.
///
/// `T` is `f32` or `f64`, `N` is the horizon in steps, and the other sizes are the [`Model`]'s.
#[derive(Clone)]
pub struct Controller<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize = 0>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    model: M,
    settings: Settings,
    settings_checked: bool,
    /// False once the model may have changed.
    is_set_up: bool,
    moment: Moment,
    /// Whether the terminal weight has taken this period's step towards a changed model.
    has_followed: bool,
    terminal: TerminalWeight<T, NX, NU>,
    sent: Option<SentInputs<<M::Integrator as Scheme>::Kind, T, NU>>,
    solver: Chosen<<M::Integrator as Scheme>::Kind, T, NX, NU, N, NC>,
}

impl<M, T, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Controller<M, T, NX, NU, N, NC>
where
    M: Model<NX, NU, NC>,
    T: Real,
{
    const IS_REAL_TIME: bool = is_real_time::<M::Integrator>();

    /// A controller that has not yet run. This is a `const fn`, so that it can fill a `static`.
    ///
    /// With the default settings and a model that has no fields, it is all zeros, and a `static`
    /// takes no flash. Other settings can then be put in through [`settings_mut`](Self::settings_mut).
    pub const fn new(model: M, settings: Settings) -> Self {
        const {
            assert!(N >= 1 && N <= u16::MAX as usize, "the horizon N must be 1 to 65,535 steps");
            assert!(
                NX >= 1 && NX <= 32 && NU >= 1 && NU <= 32,
                "a model has 1 to 32 states and inputs"
            );
        }
        Self {
            model,
            settings,
            settings_checked: false,
            is_set_up: false,
            moment: Moment::New,
            has_followed: false,
            terminal: TerminalWeight::UNKNOWN,
            sent: None,
            solver: Chosen::BLANK,
        }
    }

    /// The model.
    pub fn model(&self) -> &M {
        &self.model
    }

    /// The model, to change its weights, bounds, obstacles or parameters. The warm start is kept,
    /// and the next step checks the model again.
    pub fn model_mut(&mut self) -> &mut M {
        self.is_set_up = false;
        &mut self.model
    }

    /// Changes numbers in the dynamics, the terms or the input at rest that need no check.
    /// A nonlinear plant keeps its terminal weight, which would cost many steps to find again.
    #[inline(always)]
    pub(crate) fn adjust_model(&mut self, change: impl FnOnce(&mut M)) -> Result<(), Error> {
        let was_set_up = self.is_set_up;
        change(self.model_mut());
        if was_set_up && !M::Integrator::LINEAR {
            self.solver.set_up(&self.model, &self.settings, &self.terminal.matrix)?;
            self.is_set_up = true;
        }
        Ok(())
    }

    /// The settings.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The settings, to change between steps.
    pub fn settings_mut(&mut self) -> &mut Settings {
        self.settings_checked = false;
        &mut self.settings
    }

    /// Forgets all past steps. Results are then those of a new controller, bit for bit.
    pub fn reset(&mut self) {
        (self.sent, self.moment) = (None, Moment::New);
        self.solver.reset();
        self.is_set_up &= self.solver.is_set_up_for(&self.settings) && self.terminal.is_exact();
    }

    /// Says what the actuators really got last, where that was not the input returned. Changes of
    /// input are counted from it. Before the first step, it is taken to be the input at rest.
    pub fn set_last_input(&mut self, input: [T; NU]) -> Result<(), Error> {
        if let Some(i) = input.iter().position(|entry| !entry.is_finite()) {
            return Err(Error::new("input", Fault::NotFinite).at(i));
        }
        self.sent.get_or_insert(SentInputs::all(input)).set_last(input);
        Ok(())
    }

    /// Has the next step start from these inputs u₀…u_{N−1}, in place of its own last plan.
    ///
    /// Where there are several good plans, as on either side of an obstacle, it finds the one nearby.
    pub fn guess_inputs(&mut self, inputs: &[[T; NU]]) -> Result<(), Error> {
        self.solver.guess(check_guess("guess.inputs", inputs)?, None);
        Ok(())
    }

    /// The same, with the states x₁…x_N too. They need not follow from the inputs, so a planner's
    /// path will do.
    pub fn guess_plan(&mut self, inputs: &[[T; NU]], states: &[[T; NX]]) -> Result<(), Error> {
        let (inputs, states) =
            (check_guess("guess.inputs", inputs)?, check_guess("guess.states", states)?);
        self.solver.guess(inputs, Some(states));
        Ok(())
    }

    /// Checks the model and the settings, and works out what does not depend on the state.
    ///
    /// A step does this itself when it must. Call it at start-up to keep that out of the loop.
    #[inline(always)]
    pub fn prepare(&mut self) -> Result<(), Error> {
        if !self.settings_checked {
            self.settings.check()?;
            self.settings_checked = true;
            self.is_set_up &= self.solver.is_set_up_for(&self.settings);
        }
        if self.is_set_up { Ok(()) } else { self.set_up() }
    }

    #[inline(never)]
    fn set_up(&mut self) -> Result<(), Error> {
        check_model::<M, NX, NU, N, NC>(&self.model)?;
        // Asking the model here lets the compiler drop the regulator from one that has none.
        let is_lqr = matches!(self.model.terminal(), Terminal::Lqr | Terminal::LqrAbout(_));
        let is_on_the_clock =
            Self::IS_REAL_TIME && matches!(self.moment, Moment::Primed | Moment::Running);
        if !(is_on_the_clock && self.terminal.begin_to_follow(&self.model))
            && self.terminal.refresh::<M, N, NC>(&self.model)?
            && is_lqr
        {
            self.terminal.regulate::<M, N, NC>(&self.model, Spare(self.solver.spare()))?;
        }
        self.solver.set_up(&self.model, &self.settings, &self.terminal.matrix)?;
        self.is_set_up = true;
        Ok(())
    }

    /// Plans from `state`, and returns the input to apply.
    ///
    /// `targets` are the states wanted at stages 1, 2 and so on. The last one holds from there to
    /// the end, so a single one is a set point. Only a mistake in the model or the settings, or no
    /// targets at all, is an error. A NaN in the state or the targets gives [`Status::NotFinite`],
    /// and the last good plan, moved on by a step. Its states and violation are then the old ones.
    #[inline(always)]
    pub fn step(
        &mut self,
        state: [T; NX],
        targets: &[[T; NX]],
    ) -> Result<Solution<'_, T, NX, NU>, Error> {
        self.step_until(state, targets, || false)
    }

    /// [`step`](Self::step) with a deadline. `stop` is asked before each iteration, and ends the
    /// solve with [`Status::Interrupted`] by returning true.
    #[inline(always)]
    pub fn step_until(
        &mut self,
        state: [T; NX],
        targets: &[[T; NX]],
        mut stop: impl FnMut() -> bool,
    ) -> Result<Solution<'_, T, NX, NU>, Error> {
        let (status, iterations) = self.solve::<STEP>(&state, targets, &mut stop)?;
        Ok(self.solution(status, iterations))
    }

    /// Converges a plan from `state` off the clock, whatever the budget, for the next step to start from.
    ///
    /// It is not a period: nothing moves on, and no input counts as sent. Call it before the loop, so that
    /// the first step is no dearer than the others. [`RealTime`](super::RealTime) needs it to start well.
    pub fn prime(
        &mut self,
        state: [T; NX],
        targets: &[[T; NX]],
    ) -> Result<Solution<'_, T, NX, NU>, Error> {
        let before = core::mem::replace(&mut self.moment, Moment::Priming);
        self.is_set_up &= self.terminal.is_exact();
        let solved = if const { Self::IS_REAL_TIME } {
            self.solve::<PRIME>(&state, targets, &mut || false)
        } else {
            self.solve::<STEP>(&state, targets, &mut || false)
        };
        self.moment = if solved.is_ok() { Moment::Primed } else { before };
        solved.map(|(status, iterations)| self.solution(status, iterations))
    }

    /// Does the part of the next step that needs no measurement, so that the step does only the rest.
    ///
    /// It is optional, and the step gives the same answer without it. If the targets, the model or the last
    /// input then change, the step does that work again. Only [`RealTime`](super::RealTime) has such a
    /// part, and its [`gain`](Self::gain) becomes that of the next step. The others just [`prepare`](Self::prepare).
    pub fn anticipate(&mut self, targets: &[[T; NX]]) -> Result<(), Error> {
        if const { Self::IS_REAL_TIME }
            && let Some(&start) = self.solver.last_start()
        {
            self.solve::<ANTICIPATE>(&start, targets, &mut || false).map(drop)
        } else if targets.is_empty() {
            Err(Error::new("targets", Fault::Empty))
        } else {
            self.prepare()
        }
    }

    #[inline(always)]
    fn solution(&self, status: Status, iterations: u32) -> Solution<'_, T, NX, NU> {
        let plan = self.solver.plan();
        let (inputs, states, start) = (&plan.inputs, &plan.states.rest, &plan.states.first);
        let violation = plan.violation;
        Solution { input: inputs[0], status, iterations, violation, start, inputs, states }
    }

    /// How the last step's input changes with the state, ∂u₀/∂x₀, with the same active limits.
    ///
    /// Between steps, a fast inner loop can apply `input + gain · (x − start)`, clamped to the bounds.
    /// It is zero until a step has worked one out. With [`Admm`](super::Admm) it is the milder gain
    /// of one iteration, and knows nothing of the limits.
    pub fn gain(&self) -> SMatrix<T, NU, NX> {
        SMatrix::from_array_storage(ArrayStorage(self.solver.gain(&self.model)))
    }

    #[inline(never)]
    fn solve<const CALL: u8>(
        &mut self,
        state: &[T; NX],
        targets: &[[T; NX]],
        stop: &mut dyn FnMut() -> bool,
    ) -> Result<(Status, u32), Error> {
        let targets = targets.get(..N).unwrap_or(targets);
        let final_target = targets.last().ok_or(Error::new("targets", Fault::Empty))?;
        self.prepare()?;
        let (model, given_targets) = (&self.model, targets);
        let is_lqr = matches!(model.terminal(), Terminal::Lqr | Terminal::LqrAbout(_));
        if Self::IS_REAL_TIME && is_lqr && self.terminal.following > 0 && !self.has_followed {
            self.terminal.follow::<M, N, NC>(model)?;
        }
        self.has_followed = CALL == ANTICIPATE;
        let sent = self
            .sent
            .get_or_insert_with(|| SentInputs::all(widen(&model.weights(Stage::new(0, N)).rest)));
        let align = |x| align_state(model, x, self.solver.last_start(), final_target);
        let start =
            if CALL == ANTICIPATE { *state } else { align(sent.predict(model, align(*state))) };

        // These are made late, so that a model with no use for them has no stack for them.
        let (aligned, tail, plant);
        let (targets, final_target) = if model.rotations().any() {
            if let Some(last_start) = self.solver.last_start() {
                self.solver.rewrap(&model.rotations().turns(last_start, &start));
            }
            aligned = align_targets::<M, T, NX, NU, N, NC>(model, &start, targets);
            (aligned.get(..targets.len()).unwrap_or(&aligned), &aligned[N - 1])
        } else {
            (targets, final_target)
        };
        self.terminal.face(model, final_target);
        let tail = if self.terminal.has_tail(model, N) {
            let target_before = targets.get(N.wrapping_sub(2)).unwrap_or(final_target);
            let centre = self.terminal.centre::<M, N, NC>(model, [target_before, final_target]);
            tail = self.terminal.tail(centre);
            Some(&tail)
        } else {
            None
        };

        let plant = if const { M::Integrator::LINEAR && Size::<M, NX, NU, NC>::IS_LARGE } {
            plant = linear_plant(model, Stage::new(0, N));
            Some(&plant)
        } else {
            None
        };

        let (tolerances, is_priming) =
            (Tolerances::new(&self.settings), self.moment == Moment::Priming);
        let budget = match self.settings.budget {
            _ if is_priming => PRIMING_BUDGET,
            None if Self::IS_REAL_TIME => SWEEPS,
            _ => tolerances.budget,
        };
        let problem = Problem::<M, T, NX, NU, N, NC> {
            model,
            tolerances: Tolerances { budget, ..tolerances },
            start,
            last_input: sent.last(),
            targets,
            final_target,
            given_targets,
            moves_on: self.moment == Moment::Running,
            terminal: &self.terminal.matrix,
            tail,
            plant,
        };
        let mut budget = Budget::new(problem.tolerances.budget, stop);
        let status = if const { CALL == STEP } {
            self.solver.solve(&problem, &mut budget)
        } else if const { CALL == PRIME } {
            self.solver.prime(&problem, &mut budget)
        } else {
            self.solver.anticipate(&problem);
            Status::Tracking
        };
        self.terminal.face(model, final_target);
        if CALL == STEP && !is_priming {
            sent.push(self.solver.plan().inputs[0], &model.timing());
            self.moment = Moment::Running;
        }
        Ok((status, budget.used()))
    }
}
