//! Every tuned number of Newton's method, with what it trades. None has a unit.

// Shared by several parts.

/// The factor at which one quantity outweighs another. More makes each switch later and surer.
pub(super) const DOMINANT: f32 = 10.0;

/// The factor at which it leaves no doubt, as between a decrease and the tolerance.
pub(super) const OVERWHELMING: f32 = 100.0;

/// The factor by which a penalty, the regularisation or a step's length may change in one go. More
/// adapts sooner, and overshoots.
pub(super) const RATE: f32 = 4.0;

/// The factor at which one cost is clearly above another. Less brings more cold starts and saddle tests.
pub(super) const DEARER: f32 = 2.0;

/// The error of a sum along the horizon, in roundings. Less asks for digits that are not there.
pub(super) const ROUNDINGS: f32 = 8.0;

/// The most by which anything added to the Hessian may exceed the cost's own curvature. More holds
/// larger multipliers, and loses digits.
pub(super) const STIFFEST: f32 = 1e5;

/// With fewer iterations left, each must move the plan. With half as many, none is invested in
/// centring or multiple shooting. More is safer on a small budget, and slower on a middling one.
pub(super) const FEW_ITERATIONS: u32 = 8;

// The limits.

/// How many times stiffer a limit on an input is. More keeps a saturated input nearer its bound.
pub(super) const INPUT_STIFFNESS: f32 = 100.0;

/// The stiffness of the merit function. More keeps the limits closely, and cuts steps along curved ones.
pub(super) const MERIT_STIFFNESS: f32 = 30.0;

/// The merit's logarithm is flat once its argument has doubled so often. More takes more logarithms.
pub(super) const FLAT_AFTER_DOUBLINGS: u32 = 4;

/// The share of the allowed violation that a feasible plan may keep. Less winds up the multiplier of a
/// limit that can only just be met.
pub(super) const OVERLOOKED: f32 = 0.9;

/// How many times its least cost a wrong guess at the active set is charged. More is surer of `solved`.
pub(super) const SUSPICION: f32 = 4.0;

// Centring.

/// The failures in a row that end a tactic. More suits a few changes of the active set, and less many.
pub(super) const MISSES: u8 = 3;

/// An active set whose error is this many times the cost brings centring at once.
pub(super) const WILD: f32 = 30.0;

/// The first Σ s·λ, as a share of what the step has at stake, after a warm and a cold start. More
/// finds a distant active set sooner, and takes longer to remove.
pub(super) const FIRST_COMPLEMENTARITY: [f32; 2] = [0.02, 0.5];

/// The least and the most of Σ s·λ that the next step aims at. Less is faster, until steps are cut short.
pub(super) const CENTRING: [f32; 2] = [0.05, 0.7];

/// The least and the most of a nonlinear step's decrease that is kept as Σ s·λ. More lets the limits
/// follow the next linearisation.
pub(super) const ROOM: [f32; 2] = [0.01, 0.1];

/// The least that one s·λ may be, as a share of μ. More keeps steps long, and disturbs the multipliers.
pub(super) const CENTRALITY: f32 = 0.1;

/// The share of a slack or a multiplier that one step keeps, at least. Less steps nearer the boundary.
pub(super) const KEPT: f32 = 0.01;

/// The share of the cost's curvature below which a limit is dropped. More saves cycles, and risks a surprise.
pub(super) const REMOTE: f32 = 1e-3;

// Penalties.

/// The penalty that a cold start eases in from. More commits sooner to one side of an obstacle.
pub(super) const FIRST_PENALTY: f32 = 0.1;

/// The penalty from which the limits may be enforced again. More is surer, and takes more iterations.
pub(super) const FIRM_PENALTY: f32 = 100.0;

// The Hessian.

/// The regularisation that a first poor step brings. More steadies a bad plan, and slows a good one.
pub(super) const FIRST_REGULARISATION: f32 = 0.01;

/// The reduction ratios below which a step is poor, and above which it is good.
pub(super) const REDUCTION_RATIO: [f32; 2] = [0.25, 0.6];

/// The relative errors below which a prediction is accurate, and above which it misfits. Between
/// them, the Hessian keeps the second derivatives that it has.
pub(super) const MISFIT: [f32; 2] = [0.03, 0.1];

/// The share of the cost below which a decrease is near a minimum. More brings second derivatives
/// sooner, when they are less likely to be convex.
pub(super) const NEAR: f32 = 0.02;

/// The most sweeps that one set of factors serves. More saves recursions, and leaves the gain staler.
pub(super) const FACTORS_LIFE: u8 = 16;

/// The largest step from old factors that is taken, in negligible decreases. More converges only linearly.
pub(super) const POLISH: f32 = 20.0;

/// The share of the tolerance that a call's first step may leave, for the next to begin on old factors.
/// More saves recursions, and costs an iteration when it fails.
pub(super) const REUSE_MARGIN: f32 = 0.3;

// The search.

/// The error, over its decrease, with which a step is followed: on an active set, and while centred,
/// when much of it is Σ s·λ. More trades sweeps for rollouts.
pub(super) const STEP_ERROR: [f32; 2] = [0.3, 5.0];

/// The shortest step that is worth a new linearisation.
pub(super) const SHORTEST: f32 = 0.1;

/// The most rollouts in one search, and in that of the last iteration. They bound an iteration's time.
pub(super) const TRIALS: [usize; 2] = [8, 2];

/// The share of the predicted decrease that a step must deliver: Armijo's constant.
pub(super) const SUFFICIENT: f32 = 0.05;

/// The most multiple-shooting steps in a cold start. More finds a better minimum of a harder problem.
pub(super) const SHOOTING_STEPS: u8 = 10;

// Termination.

/// The iterations that may be lost in rounding before a solve has stalled.
pub(super) const PATIENCE: u8 = 16;

/// What each call leaves of the record of the last saddle test. More tests less often.
pub(super) const SADDLE_MEMORY: f32 = 0.97;

/// The share of its cost by which a plan is perturbed. More leaves a saddle sooner, and a minimum too.
pub(super) const PERTURBATION: f32 = 1e-3;

/// How far an unbounded input is taken to reach, in moves that would cost as much as the plan. More
/// is surer of `infeasible`, and slower to say it.
pub(super) const REACH: f32 = 1e3;

/// The most rounds that project the first input of an unfinished plan onto its terms.
pub(super) const PROJECTIONS: usize = 8;
