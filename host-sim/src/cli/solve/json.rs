//! One line of JSON for each file. A number that is not finite is `null`.

use std::path::Path;

use serde::{Serialize, Serializer};

use super::Report;

#[derive(Default, Serialize)]
struct Line<'a> {
    name: String,
    status: &'a str,
    x: ByName<'a>,
    objective: Option<f64>,
    violation: Option<f64>,
    iterations: u32,
    factorisations: u32,
    multipliers: &'a [f64],
    bound_multipliers: ByName<'a>,
    dual_value: Option<f64>,
    file: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
}

/// An object that keeps the variables in the file's order.
#[derive(Default)]
struct ByName<'a>(Vec<(&'a str, &'a f64)>);

impl Serialize for ByName<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().copied())
    }
}

impl Line<'_> {
    fn text(self, path: &Path) -> String {
        let line = Self { file: path.display().to_string(), ..self };
        serde_json::to_string(&line).expect("every key is a string")
    }
}

pub fn report(path: &Path, Report { problem, outcome }: &Report) -> String {
    let line = Line {
        name: problem.name.clone(),
        status: outcome.status.name(),
        x: ByName(problem.variable_names().zip(&outcome.x).collect()),
        objective: Some(outcome.objective),
        violation: Some(outcome.violation),
        iterations: outcome.iterations,
        factorisations: outcome.factorisations,
        multipliers: &outcome.multipliers,
        bound_multipliers: ByName(
            problem.variable_names().zip(&outcome.bound_multipliers).collect(),
        ),
        dual_value: outcome.dual_value,
        ..Line::default()
    };
    line.text(path)
}

/// The line for a file that could not be read as a problem.
pub fn refusal(path: &Path, error: &anyhow::Error) -> String {
    let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    Line { name, status: "invalid", error: Some(error.to_string()), ..Line::default() }.text(path)
}
