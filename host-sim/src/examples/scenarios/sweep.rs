//! Many runs of a scenario, each with its own random start and disturbances.

use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;
use mbal::Status;

use super::{Flight, Reference};
use crate::Summary;
use crate::examples::parallel::map_on_all_cores;
use crate::plot::Panel;

/// How one disturbed run ended.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// The seed that replays it.
    pub seed: u64,
    /// Its figures, unless it ended early.
    pub summary: Option<Summary>,
    /// A panic, a value that was not finite, or an input out of bounds.
    pub fault: Option<String>,
}

impl Outcome {
    fn of(flight: &Flight, seed: u64) -> Self {
        let flight = Flight { disturb: Some(seed), ..flight.clone() };
        let summary = match catch_unwind(AssertUnwindSafe(|| flight.on_host())) {
            Ok(Ok(run)) => run.summary(),
            Ok(Err(aborted)) => return Self { seed, summary: None, fault: Some(aborted.cause) },
            Err(_) => return Self { seed, summary: None, fault: Some("a panic".into()) },
        };
        let saw_nan = summary.statuses.iter().any(|(status, _)| *status == Status::NotFinite);
        let fault = if !summary.inputs_in_bounds {
            Some("an input out of bounds".into())
        } else {
            (saw_nan || !summary.cost.is_finite()).then(|| "a value that is not finite".into())
        };
        Self { seed, summary: Some(summary), fault }
    }
}

/// Many disturbed runs of one flight.
pub struct Sweep {
    /// What was flown.
    pub flight: Flight,
    /// Each run, in an order that does not depend on the number of cores.
    pub outcomes: Vec<Outcome>,
}

impl Sweep {
    /// Flies `runs` runs on all cores, and calls `progress` after each.
    pub fn fly(flight: Flight, runs: u32, seed: u64, progress: impl Fn() + Sync) -> Self {
        let mut random = Rng::with_seed(seed);
        let seeds: Vec<u64> = (0..runs).map(|_| random.u32(..).into()).collect();
        let outcomes = map_on_all_cores(&seeds, |&seed| {
            let outcome = Outcome::of(&flight, seed);
            progress();
            outcome
        });
        Self { flight, outcomes }
    }

    /// The runs that had a fault.
    pub fn faults(&self) -> impl Iterator<Item = &Outcome> {
        self.outcomes.iter().filter(|outcome| outcome.fault.is_some())
    }

    /// A run with a fault, or else the one that broke a limit most, or else the dearest.
    pub fn worst(&self) -> Option<&Outcome> {
        let badness = |outcome: &&Outcome| {
            outcome.summary.as_ref().map(|run| (run.violation.max(Reference::VIOLATION), run.cost))
        };
        let order = |a: &&Outcome, b: &&Outcome| {
            badness(a).partial_cmp(&badness(b)).unwrap_or(std::cmp::Ordering::Equal)
        };
        self.faults().next().or_else(|| self.outcomes.iter().max_by(order))
    }

    /// One figure of every run that finished, smallest first.
    pub fn sorted(&self, figure: fn(&Summary) -> f64) -> Vec<f64> {
        let mut values: Vec<f64> =
            self.outcomes.iter().flat_map(|run| &run.summary).map(figure).collect();
        values.sort_by(f64::total_cmp);
        values
    }

    /// A figure's median, 99th percentile and largest value.
    pub fn spread(&self, figure: fn(&Summary) -> f64) -> [f64; 3] {
        let values = self.sorted(figure);
        [50, 99, 100].map(|percent| {
            let rank = (values.len() * percent).div_ceil(100);
            values.get(rank.saturating_sub(1)).copied().unwrap_or(f64::NAN)
        })
    }

    /// Histograms of cost, violation and iterations.
    pub fn panels(&self) -> [Panel; 3] {
        let panel = |label: &str, figure, whole: bool| {
            let bars = histogram(&self.sorted(figure), whole);
            Panel::new(self.flight.scenario.to_string())
                .x_label(label)
                .y_label("runs")
                .height(260)
                .bars("", bars)
        };
        [
            panel("closed-loop cost", |run| run.cost, false),
            panel("worst violation", |run| run.violation, false),
            panel("iterations of the worst step", |run| run.iterations.worst, true),
        ]
    }
}

/// The middles and counts of about thirty bins. Whole numbers get bins of whole width.
fn histogram(sorted: &[f64], whole: bool) -> Vec<(f64, f64)> {
    let finite: Vec<f64> = sorted.iter().copied().filter(|value| value.is_finite()).collect();
    let (Some(low), Some(high)) = (finite.first(), finite.last()) else { return Vec::new() };
    let width = ((high - low) / 30.0).max(f64::MIN_POSITIVE);
    let width = if whole { width.ceil() } else { width };
    let bin = |value: &f64| ((value - low) / width).round() as usize;
    let mut bars: Vec<_> = (0..=bin(high)).map(|k| (low + k as f64 * width, 0.0)).collect();
    finite.iter().for_each(|value| bars[bin(value)].1 += 1.0);
    bars
}
