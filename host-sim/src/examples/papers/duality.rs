//! MBAL's dual value meets the optimum of a nonconvex problem, whose classical dual is −∞.

pub use super::problems::SADDLE_OPTIMUM as OPTIMUM;

use super::problems::Example;
use super::{Exhibit, Method, observe, outer, series, table};
use crate::plot::{Figure, Panel};

/// The objective and the dual value after each exact minimisation, at k = 5.
pub fn values() -> Vec<(f64, f64)> {
    let method = Method::<f64>::mbal().fixed().inexactness(0.0);
    let records = outer(observe(Example::Saddle, method, 5.0, 1e-10));
    records.iter().filter_map(|record| Some((record.objective, record.dual_value?))).collect()
}

pub(super) fn exhibit() -> Exhibit {
    let values = values();
    let early = || values.iter().take(10);
    let gaps = values.iter().map(|value| OPTIMUM - value.1).take_while(|&gap| gap > 1e-15);
    let figure = Figure::new("The dual value on a nonconvex problem").row([
        Panel::new("Primal and dual values")
            .x_label("update")
            .line("objective", series(early().map(|value| value.0)))
            .line("dual value", series(early().map(|value| value.1)))
            .dashes("optimum", series(early().map(|_| OPTIMUM))),
        Panel::new("The optimum less the dual value")
            .x_label("update")
            .log_y()
            .line("", series(gaps)),
    ]);
    let rows = values.iter().enumerate().step_by(4).map(|(update, (objective, dual))| {
        vec![update.to_string(), format!("{objective:.10}"), format!("{dual:.10}")]
    });
    Exhibit { name: "duality", figure, table: table(&["Update", "Objective", "Dual value"], rows) }
}
