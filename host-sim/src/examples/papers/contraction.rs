//! The multipliers' error shrinks by C/k at each first-order update, and squares at each
//! second-order one.

use mbal::dense::Psi;

use super::problems::{BALL_MULTIPLIERS, Example};
use super::{Exhibit, Method, distance, observe, outer, series, table};
use crate::plot::{Figure, Panel};

/// The parameters at which the contraction is measured.
pub const PARAMETERS: [f32; 5] = [10.0, 30.0, 100.0, 300.0, 1000.0];
/// The functions ψ. With the logarithm, the method is MBAL.
pub const FAMILY: [(&str, Psi); 3] = [
    ("logarithmic", Psi::Logarithmic),
    ("exponential", Psi::Exponential),
    ("hyperbolic", Psi::Hyperbolic),
];
/// Below this, an error is mostly rounding.
const MEASURABLE: f64 = 1e-10;

/// The error in the multipliers after each update, with exact minimisations at a fixed k.
pub fn errors(psi: Psi, k: f32, second_order: bool) -> Vec<f64> {
    let method = Method::<f64>::rescaling(psi).fixed().inexactness(0.0);
    let method = if second_order { method.second_order() } else { method };
    let records = outer(observe(Example::Ball, method, k, 1e-14));
    let errors = records.iter().map(|record| distance(record.multipliers, BALL_MULTIPLIERS));
    errors.take_while(|&error| error > MEASURABLE).collect()
}

/// The ratio of the last two measurable errors of the first-order update.
pub fn ratio(psi: Psi, k: f32) -> f64 {
    errors(psi, k, false).last_chunk().map_or(f64::NAN, |[before, after]| after / before)
}

/// The order p in e′ = C·eᵖ, from the last three measurable errors at k = 2.
pub fn order(psi: Psi, second_order: bool) -> f64 {
    errors(psi, 2.0, second_order)
        .last_chunk()
        .map_or(f64::NAN, |[a, b, c]| (c / b).ln() / (b / a).ln())
}

pub(super) fn exhibit() -> Exhibit {
    let mut rates = Panel::new("Ratio of errors").x_label("k").log_x().log_y();
    let mut orders = Panel::new("Error at k = 2").x_label("update").log_y();
    let mut rows = Vec::new();
    for (name, psi) in FAMILY {
        let ratios = PARAMETERS.map(|k| (f64::from(k), ratio(psi, k)));
        rates = rates.line(name, ratios);
        orders = orders.line(format!("{name}, second"), series(errors(psi, 2.0, true)));
        let mut row = vec![name.to_owned()];
        row.extend(ratios.map(|(k, ratio)| format!("{:.2}", k * ratio)));
        row.extend([false, true].map(|second_order| format!("{:.2}", order(psi, second_order))));
        rows.push(row);
    }
    let first_order = series(errors(Psi::Logarithmic, 2.0, false)).take(16);
    let figure = Figure::new("How fast the multipliers converge").row([
        rates.dashes("10/k", PARAMETERS.map(f64::from).map(|k| (k, 10.0 / k))),
        orders.dashes("logarithmic, first", first_order),
    ]);
    let header =
        ["ψ", "k × ratio at k = 10", "30", "100", "300", "1000", "Order, first", "Order, second"];
    Exhibit { name: "contraction", figure, table: table(&header, rows) }
}
