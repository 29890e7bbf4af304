//! Experiments that show the papers' claims. The tests assert on the numbers that the plots draw.
//!
//! All run with scaling off, so that k is the papers' own parameter.

pub mod conditioning;
pub mod contraction;
pub mod duality;
pub mod lagrangian_barrier;
mod problems;
pub mod thesis;

use std::ops::ControlFlow;

use mbal::dense::{Iteration, Solver};
use mbal::{Real, Settings};

use crate::plot::Figure;
use problems::Example;

/// Every example has three variables, two inequalities and an equality, some of them unused.
type Method<T> = mbal::dense::Method<T, 3, 2, 1>;

/// An experiment's plot, and its figures as a Markdown table.
pub struct Exhibit {
    /// A word for its file's name.
    pub name: &'static str,
    /// The plot.
    pub figure: Figure,
    /// The table.
    pub table: String,
}

/// Runs every experiment.
pub fn exhibits() -> [Exhibit; 5] {
    [
        conditioning::exhibit(),
        contraction::exhibit(),
        lagrangian_barrier::exhibit(),
        duality::exhibit(),
        thesis::exhibit(),
    ]
}

/// What the observer saw at one iteration.
#[derive(Clone, Copy, Debug)]
struct Record {
    updates: u32,
    parameter: f64,
    x: [f64; 3],
    objective: f64,
    dual_value: Option<f64>,
    /// The two inequalities' multipliers in the barrier function, and the equality's.
    multipliers: [f64; 3],
    hessian: [[f64; 3]; 3],
}

impl Record {
    fn of<T: Real>(iteration: &Iteration<T, 3, 2, 1>) -> Self {
        let (point, ([first, second], [third])) =
            (iteration.point(), iteration.barrier_multipliers());
        Self {
            updates: iteration.updates,
            parameter: iteration.parameter.into(),
            x: point.x.map(T::into),
            objective: point.objective.into(),
            dual_value: iteration.dual_value.map(T::into),
            multipliers: [first, second, third].map(T::into),
            hessian: iteration.hessian().map(|row| row.map(T::into)),
        }
    }

    /// The condition number of the Hessian in the first `variables` variables.
    fn condition(&self, variables: usize) -> f64 {
        let mut hessian = mbal::nalgebra::Matrix3::from(self.hessian);
        // A diagonal entry lies between the extreme eigenvalues, so it makes a harmless filler.
        (variables..3).for_each(|j| hessian[(j, j)] = hessian[(0, 0)]);
        let eigenvalues = hessian.symmetric_eigenvalues().abs();
        eigenvalues.max() / eigenvalues.min()
    }
}

/// Solves from the parameter `k`, until the errors are below `tolerance` or progress ends.
fn observe<T: Real>(example: Example, method: Method<T>, k: f32, tolerance: f32) -> Vec<Record> {
    let mut solver = Solver::new();
    solver.settings = Settings::new().stiffness(k).tolerance(tolerance).feasibility(tolerance);
    solver.start_from(example.start().map(T::from));
    let mut records = Vec::new();
    let observer = |iteration: &Iteration<T, 3, 2, 1>| {
        records.push(Record::of(iteration));
        ControlFlow::Continue(())
    };
    solver.solve_with(&example, &method.unscaled(), observer).expect("the settings are sound");
    records
}

/// The first record of each outer iteration.
fn outer(mut records: Vec<Record>) -> Vec<Record> {
    records.dedup_by_key(|record| (record.updates, record.parameter));
    records
}

fn distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    (0..3).map(|j| (a[j] - b[j]).abs()).fold(0.0, f64::max)
}

/// The values against 0, 1, 2…
fn series(values: impl IntoIterator<Item = f64>) -> impl Iterator<Item = (f64, f64)> {
    (0..).map(f64::from).zip(values)
}

fn table(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let line = |cells: String| format!("| {cells} |\n");
    let rule = format!("|{}\n", "---|".repeat(header.len()));
    rows.into_iter()
        .fold(line(header.join(" | ")) + &rule, |text, row| text + &line(row.join(" | ")))
}
