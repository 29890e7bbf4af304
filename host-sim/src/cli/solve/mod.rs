//! `mbal-sim solve`.

mod figure;
mod json;
mod text;

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use mbal::Status;
use mbal_sim::problem::{MethodName, Options, Outcome, Problem};

/// Solve optimisation problems from TOML files
///
/// The exit code is zero only if every file is solved. A file looks like this:
///
///   minimize = "(x - 3)^2 + (y - 4)^2"
///   subject_to = ["x^2 + y^2 <= 1"]
///
///   [variables]
///   x = { start = 0, min = -1 }
///   y = { start = 0 }
#[derive(clap::Args)]
#[command(verbatim_doc_comment, allow_negative_numbers = true)]
pub struct Arguments {
    /// The problem files
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The method
    #[arg(long, value_enum, default_value_t)]
    method: MethodName,
    /// Update the multipliers to second order, as the default method does
    #[arg(long)]
    second_order: bool,
    /// The precision that the solver computes in
    #[arg(long, default_value = "f64", value_parser = ["f32", "f64"])]
    precision: String,
    /// The most Newton iterations for each file [default: 500]
    #[arg(long, value_name = "ITERATIONS")]
    budget: Option<u32>,
    /// The relative error in optimality that counts as solved [default: 1e-8, or 1e-4 in f32]
    #[arg(long, value_name = "ERROR", value_parser = positive)]
    tolerance: Option<f32>,
    /// The violation of a constraint that counts as met [default: 1e-8, or 1e-4 in f32]
    #[arg(long, value_name = "VIOLATION", value_parser = positive)]
    feasibility: Option<f32>,
    /// The barrier parameter to start from [default: the method's own]
    #[arg(long, value_name = "K", value_parser = positive)]
    stiffness: Option<f32>,
    /// Print one line of JSON for each file
    #[arg(long)]
    json: bool,
    /// Print each iteration, on standard error if with --json
    #[arg(long)]
    trace: bool,
    /// Plot the convergence to an .svg or .png file
    #[arg(long, value_name = "FILE", value_parser = super::plot_path)]
    plot: Option<PathBuf>,
}

fn positive(text: &str) -> Result<f32, &'static str> {
    let number = text.parse().ok().filter(|&number: &f32| number > 0.0 && number.is_finite());
    number.ok_or("expected a number above zero")
}

/// A problem, and how its solve ended.
struct Report {
    problem: Problem,
    outcome: Outcome,
}

pub fn execute(arguments: Arguments) -> Result<()> {
    ensure!(
        !arguments.second_order || arguments.method.has_multipliers(),
        "--second-order needs a method with multipliers; the penalty and the classical barriers have none"
    );
    let (mut out, mut plotted, mut solved) = (std::io::stdout().lock(), Vec::new(), 0);
    for path in &arguments.files {
        let report = match solve(path, &arguments) {
            Ok(report) => report,
            Err(error) => {
                eprintln!("error: {}: {error}", path.display());
                if arguments.json {
                    writeln!(out, "{}", json::refusal(path, &error))?;
                }
                continue;
            }
        };
        solved += usize::from(report.outcome.status == Status::Solved);
        if arguments.trace && arguments.json {
            text::trace(&mut std::io::stderr(), &report)?;
        } else if arguments.trace {
            text::trace(&mut out, &report)?;
        }
        if arguments.json {
            writeln!(out, "{}", json::report(path, &report))?;
        } else {
            text::summary(&mut out, &report, arguments.files.len() == 1)?;
        }
        plotted.extend(arguments.plot.is_some().then_some(report));
    }
    if let Some(path) = arguments.plot.filter(|_| !plotted.is_empty()) {
        figure::convergence(&plotted).save(&path)?;
        eprintln!("wrote {}", path.display());
    }
    let files = arguments.files.len();
    ensure!(solved == files, "solved {solved} of {files}");
    Ok(())
}

fn solve(path: &Path, arguments: &Arguments) -> Result<Report> {
    let mut options = Options::default();
    options.method = arguments.method;
    options.second_order = arguments.second_order;
    options.settings.budget = arguments.budget;
    options.settings.tolerance = arguments.tolerance;
    options.settings.feasibility = arguments.feasibility;
    options.settings.stiffness = arguments.stiffness;
    let problem = Problem::read(path)?;
    let outcome = match arguments.precision.as_str() {
        "f32" => problem.solve_in_f32(&options),
        _ => problem.solve(&options),
    }?;
    Ok(Report { problem, outcome })
}
