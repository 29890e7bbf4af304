//! What a tuner tries, and what it accepts. The Python package compiles this file too, so it
//! imports nothing.

/// The converged controller's budget.
pub const AMPLE: u32 = 1000;

/// The budgets to try, the least first.
pub const BUDGETS: [u32; 22] =
    [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 14, 16, 20, 25, 30, 40, 50, 70, 100];
/// The other settings to try. Each starts with the default, which wins a tie.
pub const STIFFNESSES: [Option<f32>; 7] =
    [None, Some(300.0), Some(100.0), Some(30.0), Some(10.0), Some(3.0), Some(3000.0)];
pub const TOLERANCES: [Option<f32>; 3] = [None, Some(1e-2), Some(1e-1)];
pub const FEASIBILITIES: [Option<f32>; 2] = [None, Some(1e-3)];

/// How much more a run may cost than the converged controller's, as a share of that.
const EXTRA_COST: f64 = 0.01;
/// How much further it may break a limit.
const EXTRA_VIOLATION: f64 = 1e-3;

/// How a run went.
#[derive(Clone, Copy)]
pub struct Score {
    pub cost: f64,
    pub violation: f64,
    /// Whether no step met a NaN, and every input was within its bounds.
    pub is_sound: bool,
}

/// The larger of a run's extra cost and its extra violation, where 1 is all that is allowed, and why
/// it is not as good as the converged controller's, if it is not.
pub fn judge(run: Score, converged: Score) -> (f64, Option<String>) {
    if !(run.is_sound && (run.cost + run.violation + converged.cost).is_finite()) {
        let fault = "a value is not finite, or an input is out of bounds";
        return (f64::INFINITY, Some(fault.into()));
    }
    let allowed = (EXTRA_COST * converged.cost.abs()).max(f64::MIN_POSITIVE);
    let dearer = (run.cost - converged.cost) / allowed;
    let looser = (run.violation - converged.violation) / EXTRA_VIOLATION;
    let fault = if dearer > 1.0 {
        Some(format!("it costs {:.5}, and converged {:.5}", run.cost, converged.cost))
    } else if looser > 1.0 {
        let (by, converged) = (run.violation, converged.violation);
        Some(format!("it breaks a limit by {by:.5}, and converged by {converged:.5}"))
    } else {
        None
    };
    (dearer.max(looser), fault)
}
