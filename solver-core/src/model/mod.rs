//! What a user says about their robot.

mod bounds;
mod delayed;
mod functions;
mod implicit;
mod integrators;
mod kind;
mod linear_plant;
mod real_time;
mod rotations;
mod runge_kutta;
mod shape;
#[macro_use]
mod size;
mod stages;
mod step;
mod term;
mod timing;
mod weights;

pub use bounds::Bounds;
pub use delayed::Delayed;
pub(crate) use functions::{Rates, curved_term, term_gradients, term_values, traced_terms};
pub(crate) use integrators::Scheme;
pub use integrators::{
    Admm, Approximate, Discrete, Euler, Implicit, Integrator, Linear, Midpoint, Rk3, Rk4, Substeps,
};
pub use kind::Method;
pub(crate) use kind::{Blank, History, Kind, Slot};
pub use linear_plant::LinearPlant;
pub use real_time::{RealTime, is_real_time};
pub use rotations::Rotations;
pub(crate) use shape::Shape;
pub(crate) use size::{Size, in_passes};
pub use stages::stage_time;
pub(crate) use stages::{check_stretch, duration, is_even, stretch};
pub use step::advance;
pub(crate) use step::{integrate, linear_plant, linearise, linearise_into, simulate};
pub(crate) use term::Role;
pub use term::Term;
pub use timing::Timing;
pub use weights::{Terminal, Weights};

use crate::Scalar;

/// A robot with `NX` states and `NU` inputs (up to 32 of each), and `NC` [`Term`]s at each stage.
///
/// Mark the methods `#[inline(always)]`. The compiler then sees which derivatives are zero and
/// which bounds are absent, and leaves out the work for them, which is several times faster.
///
/// ```
/// use mbal::Scalar;
/// use mbal::mpc::{Bounds, Model, Rk4, Stage, Term, Weights};
///
/// /// A wheeled robot that keeps a metre from the origin.
/// struct Rover;
///
/// impl Model<3, 2, 1> for Rover {
///     type Integrator = Rk4;
///
///     fn time_step(&self) -> f32 {
///         0.1
///     }
///
///     #[inline(always)]
///     fn dynamics<S: Scalar>(&self, x: [S; 3], [speed, turn]: [S; 2], _: Stage) -> [S; 3] {
///         [speed * x[2].cos(), speed * x[2].sin(), turn]
///     }
///
///     #[inline(always)]
///     fn weights(&self, _: Stage) -> Weights<3, 2> {
///         Weights::new([5.0, 5.0, 0.2], [1.0, 0.2])
///     }
///
///     #[inline(always)]
///     fn bounds(&self, _: Stage) -> Bounds<3, 2> {
///         Bounds::new().input([0.0, -1.0], [1.0, 1.0])
///     }
///
///     #[inline(always)]
///     fn terms<S: Scalar>(&self, x: [S; 3], _: [S; 2], _: Stage) -> [Term<S>; 1] {
///         [Term::at_least((x[0].squared() + x[1].squared()).sqrt(), 1.0)]
///     }
/// }
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a model with {NX} states, {NU} inputs and {NC} terms",
    note = "the sizes in `Controller<M, T, NX, NU, N, NC>` must match those in `impl Model<NX, NU, NC>`"
)]
pub trait Model<const NX: usize, const NU: usize, const NC: usize = 0> {
    /// How [`dynamics`](Self::dynamics) becomes one step: [`Rk4`], [`Rk3`], [`Midpoint`], [`Euler`],
    /// [`Implicit`] or [`Discrete`], or several by [`Substeps`]. Wrap it in [`Linear`] or [`Admm`]
    /// for a linear plant, in [`RealTime`] for a fixed time, and in [`Delayed`] for a delay of more than eight periods.
    type Integrator: Integrator;

    /// For generated models: how many arithmetic operations `dynamics` has. Beyond several hundred,
    /// saying so keeps the build short, since the function is then compiled only once.
    const DYNAMICS_OPERATIONS: usize = 0;

    /// The same for `terms`, or for the sensors' `readings` if they have more.
    const TERM_OPERATIONS: usize = 0;

    /// The time between stages in seconds, unless [`stretch`](Self::stretch) says otherwise.
    fn time_step(&self) -> f32;

    /// The state's rate of change, or the next state for a [`Discrete`] model.
    fn dynamics<S: Scalar>(&self, x: [S; NX], u: [S; NU], stage: Stage) -> [S; NX];

    /// The weights of the tracking cost.
    fn weights(&self, stage: Stage) -> Weights<NX, NU>;

    /// The weight on the final state: by default, the LQR cost-to-go for a [`Linear`] plant and
    /// the last stage's own weights for any other.
    fn terminal(&self) -> Terminal<'_, NX> {
        if Self::Integrator::LINEAR { Terminal::Lqr } else { Terminal::Stage }
    }

    /// The bounds on the inputs, their changes and the states.
    #[inline(always)]
    fn bounds(&self, _stage: Stage) -> Bounds<NX, NU> {
        Bounds::new()
    }

    /// Further constraints and costs.
    ///
    /// A term that uses an input applies at stages 0 to N − 1. One that uses only the state
    /// applies at stages 1 to N, since nothing can change x₀.
    #[inline(always)]
    fn terms<S: Scalar>(&self, _x: [S; NX], _u: [S; NU], _stage: Stage) -> [Term<S>; NC] {
        const { assert!(NC == 0, "a model that declares terms must implement `terms`") };
        [Term::default(); NC]
    }

    /// The loop's period and the actuators' delay, where they are not one time step and none.
    #[inline(always)]
    fn timing(&self) -> Timing {
        Timing::new()
    }

    /// How many time steps each of the stages 0 to N − 1 lasts, for a horizon that is fine near the
    /// present and coarse far ahead. It must be 1 at stage 0, and above zero at the others.
    ///
    /// Weights, prices and limits on change stay per time step: the controller scales them.
    /// [`stage_time`] gives the moment of a stage.
    #[doc(alias = "non_uniform_grid")]
    #[inline(always)]
    fn stretch(&self, _stage: Stage) -> f32 {
        1.0
    }

    /// The states that are angles or quaternions, which take the short way to their targets.
    #[inline(always)]
    fn rotations(&self) -> Rotations<NX> {
        Rotations::new()
    }
}

/// A place on the horizon. Stage k has the state x_k, at [`stage_time`], and the input u_k.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stage {
    /// k, from 0 to N.
    pub index: usize,
    /// Whether k = N. That stage has the final state and no input.
    pub is_last: bool,
}

impl Stage {
    /// Stage `index` of a horizon of `horizon` steps.
    #[inline(always)]
    pub const fn new(index: usize, horizon: usize) -> Self {
        Self { index, is_last: index == horizon }
    }
}
