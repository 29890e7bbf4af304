//! A folder of problems with reference solutions, and how well a method does on it.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result};

use crate::problem_file::{Options, Outcome, Problem};

/// The problems that a folder's `reference.json` lists.
pub struct Collection {
    /// Each problem, with what is known of it.
    pub entries: Vec<(Problem, Reference)>,
}

/// The known optima of a problem.
#[derive(serde::Deserialize)]
pub struct Reference {
    /// The best known value.
    pub objective: f64,
    #[serde(default)]
    local_objectives: Vec<f64>,
}

/// How a method did, judged by the points that it returned and not by its statuses.
#[derive(Debug)]
pub struct Score {
    /// How many problems it solved.
    pub solved: usize,
    /// The names of the others.
    pub missed: Vec<String>,
    /// The median of the Newton iterations, over the solved problems.
    pub iterations: u32,
    /// The median of their factorisations.
    pub factorisations: u32,
}

impl Reference {
    /// Whether the point is feasible, and as good as the best known or equal to a known local one.
    pub fn accepts(&self, outcome: &Outcome, accuracy: f64) -> bool {
        let (found, tolerance) = (outcome.objective, accuracy * self.objective.abs().max(1.0));
        let is_local = self.local_objectives.iter().any(|local| (found - local).abs() <= tolerance);
        outcome.violation <= accuracy && (found <= self.objective + tolerance || is_local)
    }
}

impl Collection {
    /// Reads `reference.json`, whose keys are the problems' paths without `.toml`.
    pub fn read(folder: &Path) -> Result<Self> {
        let index = folder.join("reference.json");
        let read = || anyhow::Ok(serde_json::from_slice(&std::fs::read(&index)?)?);
        let references: BTreeMap<String, Reference> =
            read().with_context(|| format!("cannot read {}", index.display()))?;
        let entries = references.into_iter().map(|(key, reference)| {
            let path = folder.join(key + ".toml");
            Ok((Problem::read(&path).with_context(|| path.display().to_string())?, reference))
        });
        Ok(Self { entries: entries.collect::<Result<_>>()? })
    }

    /// Solves each problem in `f64`, and judges to 1e-6.
    pub fn score(&self, options: &Options) -> Result<Score> {
        self.judge(|problem| problem.solve(options), 1e-6)
    }

    /// Solves each problem in `f32`, and judges to 1e-3.
    pub fn score_in_f32(&self, options: &Options) -> Result<Score> {
        self.judge(|problem| problem.solve_in_f32(options), 1e-3)
    }

    fn judge(
        &self,
        solve: impl Fn(&Problem) -> Result<Outcome, mbal::Error>,
        accuracy: f64,
    ) -> Result<Score> {
        let (mut solved, mut missed) = (Vec::new(), Vec::new());
        for (problem, reference) in &self.entries {
            let outcome = solve(problem).with_context(|| problem.name.clone())?;
            if reference.accepts(&outcome, accuracy) {
                solved.push(outcome);
            } else {
                missed.push(problem.name.clone());
            }
        }
        let median = |count: fn(&Outcome) -> u32| {
            let mut counts: Vec<u32> = solved.iter().map(count).collect();
            counts.sort_unstable();
            counts.get(counts.len() / 2).copied().unwrap_or(0)
        };
        Ok(Score {
            solved: solved.len(),
            missed,
            iterations: median(|outcome| outcome.iterations),
            factorisations: median(|outcome| outcome.factorisations),
        })
    }
}
