//! The Hessian stays well conditioned where the multipliers do the converging, and not where k does.

use mbal::Real;

use super::problems::{BALL_SOLUTION, Example};
use super::{Exhibit, Method, distance, observe, series, table};
use crate::plot::{Figure, Panel};

/// One method's way to the solution.
pub struct Approach {
    /// The method.
    pub name: &'static str,
    /// The error in x and the Hessian's condition number, at each iteration.
    pub path: Vec<(f64, f64)>,
}

impl Approach {
    /// The least error in x, and the condition number where it is first reached.
    pub fn best(&self) -> (f64, f64) {
        self.path.iter().copied().min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
    }

    /// The condition number at the first iterate whose error is below `error`.
    pub fn condition_at(&self, error: f64) -> Option<f64> {
        self.path.iter().find(|point| point.0 < error).map(|point| point.1)
    }
}

/// Runs MBAL, the Lagrangian barrier, the penalty and the log barrier, from k = 10.
pub fn approaches<T: Real>() -> [Approach; 4] {
    let methods: [(_, Method<T>); 4] = [
        ("MBAL", Method::mbal().fixed()),
        ("Lagrangian barrier", Method::lagrangian_barrier(1.0)),
        ("penalty", Method::penalty()),
        ("log barrier", Method::log_barrier()),
    ];
    // Both tolerances are at or beyond the limit of their precision.
    let tolerance = if T::EPSILON.to_f32() == f32::EPSILON { 1e-9 } else { 1e-12 };
    methods.map(|(name, method)| {
        let records = observe(Example::Ball, method, 10.0, tolerance);
        let path =
            records.iter().map(|record| (distance(record.x, BALL_SOLUTION), record.condition(3)));
        Approach { name, path: path.collect() }
    })
}

pub(super) fn exhibit() -> Exhibit {
    let (double, single) = (approaches::<f64>(), approaches::<f32>());
    let panel = |title, approaches: &[Approach], quantity: fn(&(f64, f64)) -> f64| {
        let panel = Panel::new(title).x_label("Newton iteration").log_y();
        approaches
            .iter()
            .fold(panel, |panel, a| panel.line(a.name, series(a.path.iter().map(quantity))))
    };
    let figure = Figure::new("The condition number of the Hessian, and the accuracy reached")
        .row([
            panel("Condition number, f64", &double, |point| point.1),
            panel("Error in x, f64", &double, |point| point.0),
        ])
        .row([
            panel("Condition number, f32", &single, |point| point.1),
            panel("Error in x, f32", &single, |point| point.0),
        ]);
    let rows = double.iter().zip(&single).map(|(double, single)| {
        let at = |error| double.condition_at(error).map_or("never".into(), |c| format!("{c:.1e}"));
        let (error, condition) = single.best();
        vec![
            double.name.into(),
            at(1e-3),
            at(1e-6),
            at(1e-9),
            format!("{error:.1e}"),
            format!("{condition:.1e}"),
        ]
    });
    let header = [
        "Method",
        "f64: condition at an error of 1e-3",
        "1e-6",
        "1e-9",
        "f32: least error",
        "condition there",
    ];
    Exhibit { name: "conditioning", figure, table: table(&header, rows) }
}
