//! The real-time iteration's tuned numbers. None has a unit: each is a ratio to the plan's own cost,
//! or to the cost's own curvature.

/// The sweeps in a period, unless the budget says otherwise. More follow a change of the active set sooner.
pub(in crate::mpc) const SWEEPS: u32 = 3;

/// The barrier parameter k at the first stage and at the last, for each unit of the setting
/// `stiffness`. Stiff limits are kept closely, and soft ones let the end of the plan settle.
pub(super) const STIFFNESS: [f32; 2] = [3.0, 0.06];

/// How many times stiffer a limit on an input is, so that it wins against those on the states.
pub(super) const INPUT_STIFFNESS: f32 = 30.0;

/// μ, as a share of the mean cost of a stage. More keeps a wider margin, and costs more.
pub(super) const SMOOTHING: f32 = 1e-3;

/// The share of that μ which a limit on an input gets. It needs no margin, since it is projected on.
pub(super) const INPUT_SMOOTHING: f32 = 0.02;

/// The least share of μ that the next period keeps.
pub(super) const SMOOTHING_MEMORY: f32 = 0.7;

/// The μ that the weights come from, as a share of the last step's energy, and the least share of it
/// that the next period keeps. More lets a distant limit act within one period, and slows the others.
pub(super) const ALERTNESS: f32 = 0.05;
pub(super) const ALERTNESS_MEMORY: f32 = 0.5;

/// The share of the last step's energy that counts as cost, for a plan that has none of its own.
pub(super) const STEP_IN_LEVEL: f32 = 0.01;

/// The largest square of a multiplier, over its curvature times the cost. It stops a limit that
/// cannot be met from winding up.
pub(super) const WIND_UP: f32 = 1e6;

/// The share of a Peaceman-Rachford step that a sweep takes. Below one, it damps chatter between sweeps.
pub(super) const RELAXATION: f32 = 0.9;

/// The damping of the inputs' steps: after a cold start, and at most. It steadies a plant that the
/// linearisation fits badly, and makes the plan lag.
pub(super) const FIRST_DAMPING: f32 = 0.1;
pub(super) const MOST_DAMPING: f32 = 0.5;

/// That damping, over the ratio of the defects to the step that caused them, and the least share of
/// it that the next period keeps.
pub(super) const DAMPING_GAIN: f32 = 2.0;
pub(super) const DAMPING_MEMORY: f32 = 0.99;

/// The share of the cost below which a step is too small to learn from.
pub(super) const NEGLIGIBLE_STEP: f32 = 1e-4;

/// The share of the whole step that each variable is taken to have moved, at least. It stops a still
/// variable from being blamed for its neighbours' curvature.
pub(super) const SECANT_FLOOR: f32 = 0.007;

/// The fewest stages that the secant is taken from, evenly spread. More cost two products with a
/// Jacobian each, and add little to a sum over the horizon.
pub(super) const SECANT_STAGES: usize = 15;

/// The correlation between two periods' corrections from which the next is predicted.
pub(super) const TREND_FROM: f32 = 0.5;

/// The most of the last correction that is added in advance. Above one, it keeps up with a growing one.
pub(super) const MOST_TREND: f32 = 1.1;

/// The share of the usual cost that the next period keeps. More calls fewer plans lost.
pub(super) const USUAL_MEMORY: f32 = 0.9;

/// A plan is lost if its cost rises to this many times the usual, or if its defects' energy is this
/// many times its cost.
pub(super) const LOST: [f32; 2] = [4.0, 1.0];

/// The defects' energy, over all else that is at stake, at which a plan is given up for a new one.
pub(super) const HOPELESS: f32 = 1e3;

/// The energy of rounding, in squares of the precision times the plan's own size.
pub(super) const ROUNDING: f32 = 1e3;

/// The rounds that fit the first input to the limits in the Hessian's metric, and then those that make
/// sure of its own terms. More are nearer the optimum where several limits meet.
pub(super) const FIRST_INPUT_ROUNDS: [usize; 2] = [4, 16];

/// How often the next state is simulated for those rounds, if it has limits. A second time takes out
/// the error of the linearisation.
pub(super) const NEXT_STATE_PASSES: usize = 2;

/// The k of the next state's limits in those rounds. It stops an input that barely reaches a limit
/// from straining for it.
pub(super) const NEXT_STATE_STIFFNESS: f32 = 1e7;

/// The iterations in which a primed plan's multipliers settle.
pub(super) const SETTLING: usize = 25;
