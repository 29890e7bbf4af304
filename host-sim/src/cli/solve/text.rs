//! The results for a person to read.

use std::io::{Result, Write};

use mbal::Status;
use mbal_sim::problem::printable;

use super::Report;

/// Ten significant digits, with no trailing zeros, and an exponent only where it helps.
fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.9e}").parse().unwrap_or(value);
    format!("{:?}", rounded + 0.0)
}

/// One line, and then the variables and the multipliers if `in_full`.
pub fn summary(
    out: &mut impl Write,
    Report { problem, outcome }: &Report,
    in_full: bool,
) -> Result<()> {
    writeln!(
        out,
        "{}: {} after {} iteration{}, objective {}, violation {:.1e}",
        printable(&problem.name),
        outcome.status,
        outcome.iterations,
        if outcome.iterations == 1 { "" } else { "s" },
        number(outcome.objective),
        outcome.violation,
    )?;
    if !in_full {
        return Ok(());
    }
    for (name, &value) in problem.variable_names().zip(&outcome.x) {
        writeln!(out, "  {} = {}", printable(name), number(value))?;
    }
    if outcome.status != Status::Solved {
        return writeln!(out, "  {}", advice(outcome.status));
    }
    for (index, multiplier) in outcome.multipliers.iter().enumerate() {
        writeln!(out, "  multiplier of constraint {} = {multiplier:.5e}", index + 1)?;
    }
    Ok(())
}

fn advice(status: Status) -> &'static str {
    match status {
        Status::OutOfBudget => "The budget ran out. Raise --budget, or start nearer the solution.",
        Status::Infeasible => {
            "No point near this one meets the constraints. Another start may find one."
        }
        Status::Unbounded => {
            "The objective falls without limit. A bound or a constraint may be missing."
        }
        Status::NotFinite => {
            "An expression gave NaN or infinity. Use min and max to keep it defined."
        }
        _ => "No more progress is possible at this precision. The point may still be close.",
    }
}

pub fn trace(out: &mut impl Write, Report { problem, outcome }: &Report) -> Result<()> {
    writeln!(out, "{}", printable(&problem.name))?;
    writeln!(out, "iteration         objective  violation optimality        k updates")?;
    outcome.history.iter().enumerate().try_for_each(|(index, step)| {
        writeln!(
            out,
            "{index:9} {:17.9e} {:10.1e} {:10.1e} {:8.1e} {:7}",
            step.objective, step.violation, step.optimality, step.parameter, step.updates,
        )
    })
}
