//! The cheapest settings that fly as well as the converged controller.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::{fmt, io};

use anyhow::{Context, Result, ensure};
use mbal::mpc::{Controller, Model};
use mbal::{Barrier, Settings, Status};

use super::Chip;
use super::recording::{Manner, Recording};
use super::rules::{self, AMPLE, Score};
use super::search::{Search, Trial, Trials};
use crate::run::microseconds;
use crate::{Aborted, Simulation, Summary, with_causes};

/// What [`Chip::tune`] found. Print it for a short report, with the settings as Rust.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tuning {
    /// How many settings were flown.
    pub tried: usize,
    /// The cheapest that pass every run, if any do.
    pub winner: Option<Winner>,
}

/// The cheapest settings that pass every run that they were tuned on.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Winner {
    /// The settings.
    pub settings: Settings,
    /// The worst step of those runs, in modelled flash cycles.
    pub flash_cycles: u64,
    /// That step as a share of the control period, where 1 is all of it.
    pub share_of_period: f64,
    /// For each run that was kept for a check, nothing if it passed, or else why it failed.
    pub checks: Vec<Option<String>>,
}

impl Tuning {
    /// Whether there is a winner, and it passed every check.
    pub fn passed(&self) -> bool {
        self.winner.as_ref().is_some_and(|winner| winner.checks.iter().all(Option::is_none))
    }
}

impl Chip {
    /// Searches for the settings with the cheapest worst step over `runs`, and tries the winner on
    /// `checks`, which play no part in the search. `progress` hears how far it has got.
    ///
    /// Settings pass a run if they cost at most 1% more than the converged controller does on it, and
    /// break limits by at most 1e-3 more. The barrier stays the controller's own. Each simulation is
    /// flown many times, so its plant must keep no state. The controller is left reset, with the
    /// settings that it had.
    pub fn tune<'a, M, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
        &self,
        controller: &mut Controller<M, f32, NX, NU, N, NC>,
        runs: &mut [Simulation<'a, NX, NU>],
        checks: &mut [Simulation<'a, NX, NU>],
        mut progress: impl FnMut(&str),
    ) -> io::Result<Tuning>
    where
        M: Model<NX, NU, NC>,
    {
        let (own, counts) = (*controller.settings(), [runs.len(), checks.len()]);
        let mut all: Vec<_> = runs.iter_mut().chain(checks).collect();
        let record = &mut |settings, run: usize, manner| {
            Recording::of(all[run], controller, settings, manner)
        };
        tune(Course { chip: self, record, converged: Vec::new() }, counts, own, &mut progress)
            .map_err(with_causes)
    }
}

/// The runs and then the checks, with their sizes erased.
struct Course<'a> {
    chip: &'a Chip,
    record: &'a mut dyn FnMut(Settings, usize, Manner) -> Result<Recording, Aborted>,
    converged: Vec<Summary>,
}

fn tune(
    mut course: Course,
    [runs, checks]: [usize; 2],
    own: Settings,
    progress: &mut dyn FnMut(&str),
) -> Result<Tuning> {
    ensure!(runs > 0 && checks > 0, "tuning needs at least one run, and one more for a check");
    let mut period = 0.0;
    for run in 0..runs + checks {
        progress(&format!("flying the converged controller: {} of {}", run + 1, runs + checks));
        let name = if run < runs { format!("run {run}") } else { format!("check {}", run - runs) };
        period = course.converge(run, own.barrier).context(name)?;
    }
    let Search { tried, best, .. } = Search::run(&mut course, runs, own, progress)?;
    let winner = best.map(|(settings, flash_cycles)| Winner {
        settings,
        flash_cycles,
        share_of_period: microseconds(flash_cycles as f64) / (1e6 * period),
        checks: (runs..runs + checks).map(|run| course.judge(settings, run).1).collect(),
    });
    Ok(Tuning { tried, winner })
}

impl Course<'_> {
    /// Sets the next run's standard, and gives the control period.
    fn converge(&mut self, run: usize, barrier: Barrier) -> Result<f64> {
        let settings = Settings::new().budget(AMPLE).barrier(barrier);
        let [first, again] = [(); 2].map(|()| (self.record)(settings, run, Manner::Converged));
        let first = first.context("even the converged controller cannot fly it")?;
        ensure!(
            again.is_ok_and(|again| again.tape == first.tape),
            "it flies differently each time: its plant or its targets must keep no state"
        );
        self.converged.push(first.run.summary());
        Ok(first.run.period)
    }

    /// A flight, and why it fails if it does.
    fn judge(&mut self, settings: Settings, run: usize) -> (Option<Recording>, Option<String>) {
        match (self.record)(settings, run, Manner::Plain) {
            Ok(flight) => {
                let fault = fault(&flight.run.summary(), &self.converged[run]);
                (Some(flight), fault)
            }
            Err(aborted) => (None, Some(aborted.cause)),
        }
    }
}

impl Trials for Course<'_> {
    fn fly(&mut self, settings: Settings, run: usize) -> Trial {
        let (flight, fault) = self.judge(settings, run);
        let mut hasher = DefaultHasher::new();
        flight.iter().for_each(|flight| flight.tape.answers.hash(&mut hasher));
        let iterations =
            flight.map_or(u32::MAX, |flight| flight.run.summary().iterations.worst as u32);
        Trial { passes: fault.is_none(), iterations, digest: hasher.finish() }
    }

    fn worst_step(&mut self, settings: Settings, run: usize) -> Result<u64> {
        let steps =
            self.chip.replay(&(self.record)(settings, run, Manner::Plain)?.tape)?.reading.regions;
        steps.iter().filter_map(|work| work.flash_cycles).max().context("no step was metered")
    }
}

/// Why a run is not as good as the converged controller's, if it is not.
fn fault(run: &Summary, converged: &Summary) -> Option<String> {
    let score = |run: &Summary| Score {
        cost: run.cost,
        violation: run.violation,
        is_sound: run.inputs_in_bounds
            && run.statuses.iter().all(|(status, _)| *status != Status::NotFinite),
    };
    rules::judge(score(run), score(converged)).1
}

impl fmt::Display for Tuning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tried = self.tried;
        let Some(Winner { settings, flash_cycles, share_of_period, checks }) = &self.winner else {
            return write!(
                f,
                "None of {tried} settings stays within 1% of the converged controller's cost, and 1e-3 \
                 of its violation, on every run."
            );
        };
        writeln!(
            f,
            "The cheapest of {tried} settings has a worst step of {flash_cycles} modelled flash cycles: \
             {:.0} µs, or {:.1}% of the period{}.",
            microseconds(*flash_cycles as f64),
            100.0 * share_of_period,
            if *share_of_period > 1.0 { ", which DOES NOT FIT" } else { "" }
        )?;
        let passed = checks.iter().filter(|check| check.is_none()).count();
        writeln!(f, "It passes {passed} of {} runs that it was not tuned on.", checks.len())?;
        for (i, fault) in checks.iter().enumerate() {
            fault.iter().try_for_each(|fault| writeln!(f, "  check {i} FAILS: {fault}"))?;
        }
        if !self.passed() {
            writeln!(f, "Do not rely on it: tune again on more runs, such as those.")?;
        }
        write!(f, "\n    {}", as_rust(settings))
    }
}

fn as_rust(settings: &Settings) -> String {
    let call = |name: &str, value: Option<f32>| value.map(|value| format!(".{name}({value:?})"));
    let barrier = settings.barrier;
    let calls = [
        settings.budget.map(|budget| format!(".budget({budget})")),
        call("stiffness", settings.stiffness),
        call("tolerance", settings.tolerance),
        call("feasibility", settings.feasibility),
        (barrier != Barrier::default()).then(|| format!(".barrier(mbal::Barrier::{barrier:?})")),
    ];
    calls.into_iter().flatten().fold("Settings::new()".into(), |text, call| text + &call)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Tally;

    fn run(cost: f64, violation: f64) -> Summary {
        Summary {
            name: String::new(),
            steps: 1,
            cost,
            violation,
            violation_place: None,
            inputs_in_bounds: true,
            final_error: 0.0,
            statuses: Vec::new(),
            iterations: Tally::default(),
            instructions: None,
            cycles: None,
            flash_cycles: None,
            microseconds: None,
        }
    }

    #[test]
    fn a_run_is_held_to_the_converged_one_whatever_the_sign_of_its_cost() {
        for cost in [100.0, -100.0] {
            let passes =
                |extra, violation| fault(&run(cost + extra, violation), &run(cost, 0.5)).is_none();
            assert!(passes(0.99, 0.5009) && passes(-5.0, 0.0));
            assert!(!passes(1.01, 0.5) && !passes(0.0, 0.5011) && !passes(f64::NAN, 0.5));
        }
    }

    #[test]
    fn the_report_says_what_failed() {
        let nothing = Tuning { tried: 3, winner: None };
        assert!(!nothing.passed() && nothing.to_string().starts_with("None of 3 settings"));

        let settings = Settings::new().budget(2).stiffness(100.0).barrier(Barrier::Modified);
        let checks = vec![None, Some("too dear".into())];
        let winner = Winner { settings, flash_cycles: 16_800, share_of_period: 2.0, checks };
        let tuning = Tuning { tried: 3, winner: Some(winner) };
        let line = "Settings::new().budget(2).stiffness(100.0).barrier(mbal::Barrier::Modified)";
        for words in ["100 µs", "DOES NOT FIT", "passes 1 of 2", "check 1 FAILS: too dear", line] {
            assert!(!tuning.passed() && tuning.to_string().contains(words), "{tuning}");
        }
    }
}
