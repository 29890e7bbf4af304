//! In Algorithm 3.1, μ stays away from zero and an idle constraint's multiplier vanishes
//! superlinearly.

use super::problems::{BALL_SOLUTION, Example};
use super::{Exhibit, Method, distance, observe, outer, series, table};
use crate::plot::{Figure, Panel};

/// The exponents α of the shifts that are tried.
pub const ALPHAS: [f32; 2] = [0.5, 1.0];

/// The state at the start of an outer iteration.
pub struct Outer {
    /// The penalty parameter μ.
    pub mu: f64,
    /// The multiplier of the idle constraint.
    pub idle_multiplier: f64,
    /// The error in x.
    pub error: f64,
}

/// Runs from μ = ½, which is too large to pass the η test for long.
pub fn run(alpha: f32) -> Vec<Outer> {
    let records =
        outer(observe::<f64>(Example::Ball, Method::lagrangian_barrier(alpha), 2.0, 1e-12));
    let outer = records.iter().map(|record| Outer {
        mu: 1.0 / record.parameter,
        idle_multiplier: record.multipliers[1],
        error: distance(record.x, BALL_SOLUTION),
    });
    outer.collect()
}

/// The idle multiplier's distinct values, down to where the solver stops it from underflowing.
pub fn idle_multipliers(run: &[Outer]) -> Vec<f64> {
    let mut values: Vec<_> =
        run.iter().map(|outer| outer.idle_multiplier).filter(|&value| value > 1e-150).collect();
    values.dedup();
    values
}

pub(super) fn exhibit() -> Exhibit {
    let shown = run(ALPHAS[0]);
    let parameters = Panel::new("μ and the error in x, at α = 0.5")
        .x_label("outer iteration")
        .log_y()
        .line("μ", series(shown.iter().map(|outer| outer.mu)))
        .line("error", series(shown.iter().map(|outer| outer.error)));
    let mut multipliers = Panel::new("The idle constraint's multiplier").x_label("update").log_y();
    let mut rows = Vec::new();
    for alpha in ALPHAS {
        let run = run(alpha);
        let idle = idle_multipliers(&run);
        multipliers = multipliers.line(format!("α = {alpha}"), series(idle.iter().copied()));
        let last = run.last().expect("the observer sees the start");
        let values: Vec<_> = idle.iter().take(7).map(|value| format!("{value:.0e}")).collect();
        rows.push(vec![
            alpha.to_string(),
            last.mu.to_string(),
            format!("{:.0e}", last.error),
            values.join(", "),
        ]);
    }
    Exhibit {
        name: "lagrangian-barrier",
        figure: Figure::new("The Lagrangian barrier, Algorithm 3.1").row([parameters, multipliers]),
        table: table(
            &["α", "Least μ", "Last error in x", "The idle multiplier, update by update"],
            rows,
        ),
    }
}
