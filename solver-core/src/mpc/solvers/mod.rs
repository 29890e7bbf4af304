//! The solvers, side by side, and the choice between them.
//!
//! No method knows another. `linear` and `primed` each pair one with Newton's, and own the hand-over.

mod active_set;
mod admm;
mod linear;
mod newton;
mod primed;
mod real_time;

pub(super) use real_time::SWEEPS;

use super::problem::{Budget, Plan, Problem};
use crate::model::{Blank, Kind, Model, Slot};
use crate::{Error, Real, Settings, Status};

/// A method, with its set-up, its memory and its warm start.
pub(super) trait Solver<T, const NX: usize, const NU: usize, const N: usize, const NC: usize>:
    Blank
{
    /// Does the work that needs no state, for a model that has passed its checks.
    fn set_up<M: Model<NX, NU, NC>>(
        &mut self,
        model: &M,
        settings: &Settings,
        terminal: &[[T; NX]; NX],
    ) -> Result<(), Error>;

    /// Memory for the scratch of other set-up work, at the price of doing its own again.
    fn spare(&mut self) -> &mut [T];

    /// Whether that work still holds, after a reset or with new settings.
    fn is_set_up_for(&self, _: &Settings) -> bool {
        true
    }

    /// Makes a new plan. If no plan is finite, it is the one that [`Problem::coast`] leaves.
    fn solve<M: Model<NX, NU, NC>>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        budget: &mut Budget,
    ) -> Status;

    /// The same off the clock, where the budget is ample.
    #[inline(always)]
    fn prime<M: Model<NX, NU, NC>>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        budget: &mut Budget,
    ) -> Status {
        self.solve(problem, budget)
    }

    /// Does the part of the next solve that does not depend on the problem's start.
    #[inline(always)]
    fn anticipate<M: Model<NX, NU, NC>>(&mut self, _: &Problem<M, T, NX, NU, N, NC>) {}

    /// The last plan made.
    fn plan(&self) -> &Plan<T, NX, NU, N>;

    /// Where that plan starts, if the next solve will build on it.
    fn last_start(&self) -> Option<&[T; NX]>;

    /// Adds whole turns to the angles of every state that the warm start holds.
    fn rewrap(&mut self, turns: &[T; NX]);

    /// The last plan's ∂u₀/∂x₀, by columns.
    fn gain<M: Model<NX, NU, NC>>(&self, model: &M) -> [[T; NU]; NX];

    /// Has the next solve start from these inputs, and these states if there are any.
    fn guess(&mut self, inputs: &[[T; NU]; N], states: Option<&[[T; NX]; N]>);

    /// Forgets every past solve.
    fn reset(&mut self);
}

/// Makes [`Chosen`] from a list of solvers, each with the slot of [`Kind`] that it fills.
macro_rules! choose {
    ($($field:ident: $slot:ident<$solver:ident>,)*) => {
        /// The solver for plants of the kind `K`. The others take neither memory nor flash.
        pub(super) struct Chosen<K: Kind, T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize> {
            $($field: K::$slot<$field::$solver<T, NX, NU, N, NC>>,)*
        }

        impl<K: Kind, T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize> Clone
            for Chosen<K, T, NX, NU, N, NC>
        {
            fn clone(&self) -> Self {
                Self { $($field: self.$field.clone(),)* }
            }
        }

        impl<K: Kind, T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize> Blank
            for Chosen<K, T, NX, NU, N, NC>
        {
            const BLANK: Self = Self { $($field: Blank::BLANK,)* };
        }

        /// Makes a call on the solver that is there. Those that are not are never compiled.
        macro_rules! on_chosen {
            ($self:ident.$get:ident(), |$chosen:ident| $call:expr) => {
                $(if const { <K::$slot<$field::$solver<T, NX, NU, N, NC>>>::FILLED }
                    && let Some($chosen) = $self.$field.$get()
                {
                    $call
                } else)* {
                    // Every kind fills a slot, so no build keeps this.
                    unreachable!()
                }
            };
        }
    };
}

choose! {
    newton: IfGeneral<Newton>,
    linear: IfLinear<Linear>,
    admm: IfAdmm<Admm>,
    primed: IfRealTime<Primed>,
}

impl<K: Kind, T: Real, const NX: usize, const NU: usize, const N: usize, const NC: usize>
    Solver<T, NX, NU, N, NC> for Chosen<K, T, NX, NU, N, NC>
{
    #[inline(always)]
    fn set_up<M: Model<NX, NU, NC>>(
        &mut self,
        model: &M,
        settings: &Settings,
        terminal: &[[T; NX]; NX],
    ) -> Result<(), Error> {
        on_chosen!(self.get_mut(), |solver| solver.set_up(model, settings, terminal))
    }

    #[inline(always)]
    fn spare(&mut self) -> &mut [T] {
        on_chosen!(self.get_mut(), |solver| solver.spare())
    }

    #[inline(always)]
    fn is_set_up_for(&self, settings: &Settings) -> bool {
        on_chosen!(self.get(), |solver| solver.is_set_up_for(settings))
    }

    #[inline(always)]
    fn solve<M: Model<NX, NU, NC>>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        budget: &mut Budget,
    ) -> Status {
        on_chosen!(self.get_mut(), |solver| solver.solve(problem, budget))
    }

    #[inline(always)]
    fn prime<M: Model<NX, NU, NC>>(
        &mut self,
        problem: &Problem<M, T, NX, NU, N, NC>,
        budget: &mut Budget,
    ) -> Status {
        on_chosen!(self.get_mut(), |solver| solver.prime(problem, budget))
    }

    #[inline(always)]
    fn anticipate<M: Model<NX, NU, NC>>(&mut self, problem: &Problem<M, T, NX, NU, N, NC>) {
        on_chosen!(self.get_mut(), |solver| solver.anticipate(problem))
    }

    #[inline(always)]
    fn plan(&self) -> &Plan<T, NX, NU, N> {
        on_chosen!(self.get(), |solver| solver.plan())
    }

    #[inline(always)]
    fn last_start(&self) -> Option<&[T; NX]> {
        on_chosen!(self.get(), |solver| solver.last_start())
    }

    #[inline(always)]
    fn rewrap(&mut self, turns: &[T; NX]) {
        on_chosen!(self.get_mut(), |solver| solver.rewrap(turns))
    }

    fn gain<M: Model<NX, NU, NC>>(&self, model: &M) -> [[T; NU]; NX] {
        on_chosen!(self.get(), |solver| solver.gain(model))
    }

    fn guess(&mut self, inputs: &[[T; NU]; N], states: Option<&[[T; NX]; N]>) {
        on_chosen!(self.get_mut(), |solver| solver.guess(inputs, states))
    }

    fn reset(&mut self) {
        on_chosen!(self.get_mut(), |solver| solver.reset())
    }
}
