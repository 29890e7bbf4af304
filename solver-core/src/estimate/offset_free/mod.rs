//! A controller that takes the unknowns with the state.

mod cheapest;
mod informed;
mod search;
mod steady;

use informed::Informed;
use nalgebra::SMatrix;
use steady::Leads;

use super::sensors::{Sensors, resized};
use super::system::System;
use crate::kernels::{add_scaled, all_finite, difference, widen};
use crate::model::{Blank, History, Kind, Scheme, Slot};
use crate::mpc::{Controller, Solution};
use crate::{Error, Fault, Real, Settings};

/// This period's input, and those before it.
type Sent<I, T, const NU: usize> = ([T; NU], <<I as Scheme>::Kind as Kind>::History<[T; NU]>);

/// What the real-time iteration plans with before the measurement: the last period's unknowns.
#[derive(Clone)]
struct Foresight<T, const NX: usize, const NZ: usize> {
    estimate: Option<[T; NZ]>,
    /// Once the model has them, what they add to the targets.
    shift: Option<[T; NX]>,
}

impl<T: Real, const NX: usize, const NZ: usize> Blank for Foresight<T, NX, NZ> {
    const BLANK: Self = Self { estimate: None, shift: None };
}

/// A [`Controller`] that plans with an estimate's unknowns, and leaves no offset.
///
/// At each step the input at rest moves to the one, within its bounds, that holds the first target and
/// the squared terms against the unknowns. Where no input can, the targets move too, as little as their
/// weights allow: a quadrotor's leans into the wind. With no unknowns it is the plain controller. The
/// real-time iteration plans with the unknowns of the step before, so that it can work ahead of the measurement.
///
/// The sizes are the controller's, and then those that [`Sensors`] adds.
#[derive(Clone)]
pub struct OffsetFree<
    M: Sensors<NX, NU, NC, NY, NZ>,
    T: Real,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
    const NY: usize,
    const NZ: usize = NX,
> {
    controller: Controller<Informed<M, T, NX, NU, NC, NY, NZ>, T, NX, NU, N, NC>,
    /// Empty until the first call after a reset.
    sent: Option<Sent<M::Integrator, T, NU>>,
    /// The last step's first target, and whether that was a new one.
    last_target: Option<([T; NX], bool)>,
    leads: Leads<T, NZ, NU>,
    foresight: <<M::Integrator as Scheme>::Kind as Kind>::IfRealTime<Foresight<T, NX, NZ>>,
}

impl<
    M,
    T,
    const NX: usize,
    const NU: usize,
    const N: usize,
    const NC: usize,
    const NY: usize,
    const NZ: usize,
> OffsetFree<M, T, NX, NU, N, NC, NY, NZ>
where
    M: Sensors<NX, NU, NC, NY, NZ>,
    T: Real,
{
    /// A controller that has not yet run. This is a `const fn`, so that it can fill a `static`.
    pub const fn new(model: M, settings: Settings) -> Self {
        let (estimate, trim, residuals) = ([T::ZERO; NZ], [0.0; NU], [T::ZERO; NC]);
        let model = Informed { system: System::new(model), estimate, trim, residuals };
        let controller = Controller::new(model, settings);
        Self {
            controller,
            sent: None,
            last_target: None,
            leads: Leads::NONE,
            foresight: Blank::BLANK,
        }
    }

    /// The model.
    pub fn model(&self) -> &M {
        &self.controller.model().system.0
    }

    /// As [`Controller::model_mut`]. An estimator has a model of its own.
    pub fn model_mut(&mut self) -> &mut M {
        &mut self.controller.model_mut().system.0
    }

    /// The settings.
    pub fn settings(&self) -> &Settings {
        self.controller.settings()
    }

    /// The settings, to change between steps.
    pub fn settings_mut(&mut self) -> &mut Settings {
        self.controller.settings_mut()
    }

    /// As [`Controller::reset`].
    pub fn reset(&mut self) {
        (self.sent, self.last_target, self.foresight) = (None, None, Blank::BLANK);
        self.leads = Leads::NONE;
        self.controller.reset();
    }

    /// As [`Controller::prepare`], with the prior's unknowns until the first step.
    pub fn prepare(&mut self) -> Result<(), Error> {
        if NZ > NX && self.last_target.is_none() {
            let (nominal, informed) = (widen(&self.model().prior().state), self.controller.model());
            let is_trimmed = informed.trim != [0.0; NU] || informed.residuals != [T::ZERO; NC];
            if informed.estimate != nominal || is_trimmed {
                let informed = self.controller.model_mut();
                (informed.estimate, informed.trim) = (nominal, [0.0; NU]);
                informed.residuals = [T::ZERO; NC];
            }
        }
        self.controller.prepare()
    }

    /// As [`Controller::set_last_input`]. An estimator that is not told takes the difference for a bias.
    pub fn set_last_input(&mut self, input: [T; NU]) -> Result<(), Error> {
        self.controller.set_last_input(input)?;
        self.sent.get_or_insert((input, History::all(input))).0 = input;
        Ok(())
    }

    /// As [`Controller::guess_inputs`].
    pub fn guess_inputs(&mut self, inputs: &[[T; NU]]) -> Result<(), Error> {
        self.controller.guess_inputs(inputs)
    }

    /// As [`Controller::guess_plan`].
    pub fn guess_plan(&mut self, inputs: &[[T; NU]], states: &[[T; NX]]) -> Result<(), Error> {
        self.controller.guess_plan(inputs, states)
    }

    /// As [`Controller::gain`].
    pub fn gain(&self) -> SMatrix<T, NU, NX> {
        self.controller.gain()
    }

    /// Ends a period, and gives the mean input that acted over it, for an estimator's prediction.
    /// It is the last step's, unless the model has a delay.
    pub fn end_period(&mut self) -> [T; NU] {
        let (model, rest) = (self.model(), self.controller.model().system.rest());
        let timing = model.timing();
        let lag = timing.delay / timing.period.unwrap_or(model.time_step());
        let (last, earlier) = self.sent.get_or_insert((rest, History::all(rest)));
        let aged = |age: usize| core::iter::once(&*last).chain(earlier.as_ref()).nth(age).copied();
        let whole = lag as usize;
        let mut acting = aged(whole).unwrap_or(*last);
        let older = difference(&aged(whole.saturating_add(1)).unwrap_or(acting), &acting);
        add_scaled(&mut acting, (lag - whole as f32).into(), &older);
        earlier.as_mut().iter_mut().fold(*last, |newer, entry| core::mem::replace(entry, newer));
        acting
    }

    /// As [`Controller::step`], from the states and then the unknowns.
    #[inline(always)]
    pub fn step(
        &mut self,
        estimate: [T; NZ],
        targets: &[[T; NX]],
    ) -> Result<Solution<'_, T, NX, NU>, Error> {
        self.step_until(estimate, targets, || false)
    }

    /// As [`Controller::step_until`], from the states and then the unknowns.
    pub fn step_until(
        &mut self,
        estimate: [T; NZ],
        targets: &[[T; NX]],
        stop: impl FnMut() -> bool,
    ) -> Result<Solution<'_, T, NX, NU>, Error> {
        let mut shifted = [[T::ZERO; NX]; N];
        let earlier = self.foresight.get().and_then(|foresight| foresight.estimate);
        let unknowns = earlier.filter(|_| all_finite(&estimate)).unwrap_or(estimate);
        let targets = self.aim(&unknowns, targets, &mut shifted)?;
        if let Some(foresight) = self.foresight.get_mut() {
            let estimate = Some(estimate).filter(all_finite).or(earlier);
            *foresight = Foresight { estimate, shift: None };
        }
        let solution = self.controller.step_until(Self::state_of(&estimate), targets, stop)?;
        if let Some((last, _)) = &mut self.sent {
            *last = solution.input;
        }
        Ok(solution)
    }

    /// As [`Controller::prime`], from the states and then the unknowns.
    pub fn prime(
        &mut self,
        estimate: [T; NZ],
        targets: &[[T; NX]],
    ) -> Result<Solution<'_, T, NX, NU>, Error> {
        let mut shifted = [[T::ZERO; NX]; N];
        if let Some(foresight) = self.foresight.get_mut() {
            *foresight = Foresight { estimate: Some(estimate).filter(all_finite), shift: None };
        }
        let targets = self.aim(&estimate, targets, &mut shifted)?;
        self.controller.prime(Self::state_of(&estimate), targets)
    }

    /// As [`Controller::anticipate`].
    pub fn anticipate(&mut self, targets: &[[T; NX]]) -> Result<(), Error> {
        let Some(unknowns) = self.foresight.get().and_then(|foresight| foresight.estimate) else {
            self.prepare()?;
            return targets.first().map(drop).ok_or(Error::new("targets", Fault::Empty));
        };
        let mut shifted = [[T::ZERO; NX]; N];
        let targets = self.aim(&unknowns, targets, &mut shifted)?;
        self.controller.anticipate(targets)
    }

    /// The states of an estimate, which are NaN unless all of it is finite.
    #[inline(always)]
    fn state_of(estimate: &[T; NZ]) -> [T; NX] {
        if all_finite(estimate) { resized(estimate) } else { [f32::NAN.into(); NX] }
    }

    /// Has the model plan with the unknowns of an estimate, and gives the targets that go with them.
    #[inline(always)]
    fn aim<'a>(
        &mut self,
        estimate: &[T; NZ],
        targets: &'a [[T; NX]],
        shifted: &'a mut [[T; NX]; N],
    ) -> Result<&'a [[T; NX]], Error> {
        let targets = targets.get(..N).unwrap_or(targets);
        let first = targets.first().ok_or(Error::new("targets", Fault::Empty))?;
        self.prepare()?;
        if self.sent.is_none() {
            self.set_last_input(self.controller.model().system.rest())?;
        }
        if const { NZ == NX } || !all_finite(estimate) || !all_finite(first) {
            return Ok(targets);
        }
        let is_same = self.last_target.is_some_and(|(last, _)| last == *first);
        let shift = match self.foresight.get().and_then(|foresight| foresight.shift) {
            Some(shift) if is_same => shift,
            _ => self.inform(estimate, first, targets)?,
        };
        if let Some(foresight) = self.foresight.get_mut() {
            foresight.shift = Some(shift);
        }
        let rotations = self.model().rotations();
        for (shifted, target) in shifted.iter_mut().zip(targets) {
            *shifted = rotations.facing(*target, first);
            add_scaled(shifted, T::ONE, &shift);
        }
        Ok(shifted.get(..targets.len()).unwrap_or(shifted))
    }

    /// Gives the model the unknowns and its new input at rest, and returns what to add to the targets.
    #[inline(never)]
    fn inform(
        &mut self,
        estimate: &[T; NZ],
        first: &[T; NX],
        targets: &[[T; NX]],
    ) -> Result<[T; NX], Error> {
        // One jump is a new set point, and two in a row are a target on the move.
        let (last, was_new) = self.last_target.unwrap_or((*first, false));
        let is_new = last != *first;
        let is_still = !(is_new && was_new) && targets.iter().all(|target| target == first);
        self.last_target = Some((*first, is_new));

        let system = &self.controller.model().system;
        let aim = system.aim((first, is_still), estimate, N, &mut self.leads);
        let trim = difference(&aim.u, &system.rest()).map(T::to_f32);
        self.controller.adjust_model(|model| {
            (model.estimate, model.trim, model.residuals) = (*estimate, trim, aim.residuals)
        })?;
        Ok(difference(&resized(&aim.z), first))
    }
}
