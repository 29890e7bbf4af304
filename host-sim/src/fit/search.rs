//! The search for the cheapest settings that pass.
//!
//! A flight on the desktop is quick and the chip is slow. So each choice of the other settings gets
//! the smallest budget that passes on the desktop, and only those go to the chip.

use std::collections::HashSet;

use anyhow::Result;
use mbal::Settings;

use super::rules::{BUDGETS, FEASIBILITIES, STIFFNESSES, TOLERANCES};

/// What the winner's stiffness is multiplied by, for a closer look.
const NEIGHBOURS: [f32; 4] = [0.5, 0.7, 1.5, 2.0];

/// The runs that settings are tried on.
pub trait Trials {
    /// Flies a run on the desktop.
    fn fly(&mut self, settings: Settings, run: usize) -> Trial;
    /// The flash cycles of a run's worst step.
    fn worst_step(&mut self, settings: Settings, run: usize) -> Result<u64>;
}

/// How settings did on one run.
pub struct Trial {
    pub passes: bool,
    /// Those of the step that took most.
    pub iterations: u32,
    /// The same for flights that gave the same answers.
    pub digest: u64,
}

pub struct Search<'a> {
    trials: &'a mut dyn Trials,
    progress: &'a mut dyn FnMut(&str),
    /// The runs, with the last to fail first, and with the last to be too dear first.
    hardest: Vec<usize>,
    dearest: Vec<usize>,
    smallest_budget: u32,
    flights: HashSet<Vec<u64>>,
    /// How many settings have been flown.
    pub tried: usize,
    /// The cheapest that pass, and their worst step.
    pub best: Option<(Settings, u64)>,
}

impl<'a> Search<'a> {
    /// Tries a grid, the user's `own` settings, and then the winner's neighbours.
    pub fn run(
        trials: &'a mut dyn Trials,
        runs: usize,
        own: Settings,
        progress: &'a mut dyn FnMut(&str),
    ) -> Result<Self> {
        let mut search = Self {
            trials,
            progress,
            hardest: (0..runs).collect(),
            dearest: (0..runs).collect(),
            smallest_budget: u32::MAX,
            flights: HashSet::new(),
            tried: 0,
            best: None,
        };
        let mut grid = Vec::new();
        for feasibility in FEASIBILITIES {
            for tolerance in TOLERANCES {
                grid.extend(STIFFNESSES.map(|stiffness| {
                    let mut settings = own;
                    (settings.stiffness, settings.tolerance) = (stiffness, tolerance);
                    settings.feasibility = feasibility;
                    settings
                }));
            }
        }
        grid.push(own);
        search.round("searching", &grid)?;
        if let Some((best, Some(stiffness))) = search.best.map(|(best, _)| (best, best.stiffness)) {
            search
                .round("refining", &NEIGHBOURS.map(|factor| best.stiffness(stiffness * factor)))?;
        }
        Ok(search)
    }

    fn round(&mut self, name: &str, choices: &[Settings]) -> Result<()> {
        let mut passing = Vec::new();
        for (i, &choice) in choices.iter().enumerate() {
            (self.progress)(&format!("{name} on the desktop: {} of {}", i + 1, choices.len()));
            passing.extend(self.with_smallest_budget(choice));
        }
        // An early winner lets the others be dropped after one run.
        passing.sort_by_key(|settings| settings.budget);
        for (i, &settings) in passing.iter().enumerate() {
            let best = self.best.map(|(_, worst)| format!(", best {worst} flash cycles"));
            let place = format!("{} of {}", i + 1, passing.len());
            (self.progress)(&format!("{name} on the chip: {place}{}", best.unwrap_or_default()));
            self.meter(settings)?;
        }
        Ok(())
    }

    /// Nothing if no budget passes, or if the flights are the same as another choice's.
    fn with_smallest_budget(&mut self, choice: Settings) -> Option<Settings> {
        // Iterations differ in cost, but not by so much that a larger budget could win.
        let most = self.smallest_budget.saturating_mul(2).saturating_add(2);
        for budget in BUDGETS.into_iter().take_while(|&budget| budget <= most) {
            match self.fly_all(choice.budget(budget)) {
                Ok(digests) => {
                    self.smallest_budget = self.smallest_budget.min(budget);
                    return self.flights.insert(digests).then_some(choice.budget(budget));
                }
                // A larger budget would go unused too.
                Err(failed) if failed.iterations < budget => return None,
                Err(_) => {}
            }
        }
        None
    }

    /// Each run's digest, or the first trial that fails.
    fn fly_all(&mut self, settings: Settings) -> Result<Vec<u64>, Trial> {
        self.tried += 1;
        let mut digests = vec![0; self.hardest.len()];
        for (place, &run) in self.hardest.iter().enumerate() {
            let trial = self.trials.fly(settings, run);
            if !trial.passes {
                self.hardest[..=place].rotate_right(1);
                return Err(trial);
            }
            digests[run] = trial.digest;
        }
        Ok(digests)
    }

    fn meter(&mut self, settings: Settings) -> Result<()> {
        let mut worst = 0;
        for (place, &run) in self.dearest.iter().enumerate() {
            worst = worst.max(self.trials.worst_step(settings, run)?);
            if self.best.is_some_and(|(_, best)| worst >= best) {
                self.dearest[..=place].rotate_right(1);
                return Ok(());
            }
        }
        self.best = Some((settings, worst));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Run r needs the budget that the function gives, and r more. An iteration costs least at a
    /// stiffness of 70.
    struct Needing(fn(f32) -> u32);

    fn budget_and_stiffness(settings: Settings) -> (u32, f32) {
        (settings.budget.unwrap(), settings.stiffness.unwrap_or(1e3))
    }

    impl Trials for Needing {
        fn fly(&mut self, settings: Settings, run: usize) -> Trial {
            let (budget, k) = budget_and_stiffness(settings);
            let passes = budget >= self.0(k) + run as u32;
            Trial { passes, iterations: budget, digest: k.to_bits().into() }
        }

        fn worst_step(&mut self, settings: Settings, run: usize) -> Result<u64> {
            let (budget, k) = budget_and_stiffness(settings);
            Ok(u64::from(budget) * (1000 + (k - 70.0).abs() as u64) + run as u64)
        }
    }

    fn best(needs: fn(f32) -> u32) -> Option<(Settings, u64)> {
        Search::run(&mut Needing(needs), 3, Settings::new(), &mut |_| {}).unwrap().best
    }

    #[test]
    fn it_finds_the_cheapest_that_pass_every_run() {
        let cheapest = Settings::new().budget(4).stiffness(70.0);
        assert_eq!(best(|k| if k < 60.0 { 5 } else { 2 }), Some((cheapest, 4002)));
    }

    #[test]
    fn nothing_wins_if_nothing_passes() {
        assert_eq!(best(|_| 99), None);
    }
}
