//! The plot of each solve's convergence.

use mbal_sim::plot::{Figure, Panel};
use mbal_sim::problem::{Step, printable};

use super::Report;

/// With more problems than this, a legend would hide the lines.
const NAMED: usize = 8;
/// Where an error of zero is drawn on a logarithmic axis.
const FLOOR: f64 = 1e-16;

pub fn convergence(reports: &[Report]) -> Figure {
    let panel = |title: &str, quantity: fn(&Step) -> f64| {
        reports.iter().fold(Panel::new(title).x_label("Newton iteration"), |panel, report| {
            let is_named = (2..=NAMED).contains(&reports.len());
            let name = if is_named { printable(&report.problem.name) } else { String::new() };
            let points = (0..).map(f64::from).zip(report.outcome.history.iter().map(quantity));
            if report.outcome.history.len() > 1 {
                panel.line(name, points)
            } else {
                panel.dots(name, points)
            }
        })
    };
    let title = match reports {
        [only] => format!("{}: {}", printable(&only.problem.name), only.outcome.status),
        _ => format!("{} problems", reports.len()),
    };
    Figure::new(title)
        .row([
            panel("Objective", |step| step.objective),
            panel("Violation", |step| step.violation.max(FLOOR)).log_y(),
        ])
        .row([
            panel("Error in optimality", |step| step.optimality.max(FLOOR)).log_y(),
            panel("Barrier parameter k", |step| step.parameter).log_y(),
        ])
}
