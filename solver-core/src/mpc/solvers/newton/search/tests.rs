//! Searches along a merit function that is known in closed form.

use super::super::iterate::{Standing, Trial};
use super::*;

/// The merit by the step's length. Any other law gives `others`.
struct Line {
    merit: fn(f64) -> f64,
    others: f64,
    plan: Standing<f64>,
    rollouts: usize,
}

impl Trials<f64> for Line {
    const IS_LINEAR: bool = false;

    fn plan(&self) -> &Standing<f64> {
        &self.plan
    }

    fn has_gains(&self) -> bool {
        true
    }

    fn roll_out(&mut self, law: Law<f64>, _: f64, _: bool) -> Trial<f64> {
        self.rollouts += 1;
        let merit = match law {
            Law::Landing => (self.merit)(1.0),
            Law::Step(length) => (self.merit)(length),
            _ => self.others,
        };
        Trial::new(merit, true)
    }

    fn accept(&mut self, trial: Trial<f64>, _: bool) {
        (self.plan.kind, self.plan.merit) = (Kind::Rollout, trial.merit);
    }

    fn follow_linearisation(&mut self) {
        self.plan.kind = Kind::Guess;
    }

    fn clear_multipliers(&mut self) {}
}

fn line(kind: Kind, merit: fn(f64) -> f64) -> Line {
    Line { merit, others: 7.0, plan: Standing { kind, merit: 2.0, is_feasible: true }, rollouts: 0 }
}

/// A search for a step that is predicted to follow 2 − 2·t + t².
fn step(
    search: &mut Search<f64>,
    line: &mut Line,
    error: f64,
    iterations_left: u32,
) -> Option<Step<f64>> {
    let prediction = Prediction {
        merit: 2.0,
        decrease: 1.0,
        curvature: 2.0,
        length: 1.0,
        error,
        ..Prediction::default()
    };
    let occasion = Occasion {
        has_converged: false,
        is_centred: false,
        is_quadratic: false,
        is_warm: true,
        is_stalling: false,
        iterations_left,
    };
    search.step(line, &prediction, occasion)
}

#[test]
fn an_overshoot_is_cut_to_the_minimum_of_its_parabola() {
    let mut line = line(Kind::Rollout, |t| 2.0 - 2.0 * t + 2.5 * t * t);
    let step = step(&mut Search::default(), &mut line, 0.0, 50).unwrap();
    assert_eq!((step.length, line.rollouts), (0.4, 2));
}

#[test]
fn a_rough_step_is_followed_only_when_time_is_short() {
    let followed =
        |left| step(&mut Search::default(), &mut line(Kind::Rollout, |t| 2.0 - t), 9.0, left);
    assert_eq!([50, 1].map(followed), [None, Some(Step::WHOLE)]);
}

#[test]
fn a_search_that_meets_only_nan_is_bounded_and_says_so() {
    let (mut search, mut line) = (Search::default(), line(Kind::Rollout, |_| f64::NAN));
    assert_eq!(step(&mut search, &mut line, 0.0, 50), Some(Step::failed(true)));
    assert_eq!((search.nan_searches(), line.rollouts, line.plan.merit), (1, TRIALS[0], 2.0));
}

#[test]
fn multiple_shooting_ends_in_a_finite_rollout() {
    let (mut search, mut line) = (Search::default(), line(Kind::Guess, |_| f64::NAN));
    search.shooting.allow();
    for _ in 0..=SHOOTING_STEPS {
        assert_eq!(line.plan.kind, Kind::Guess);
        step(&mut search, &mut line, 0.0, 50);
    }
    assert_eq!((line.plan.kind, line.plan.merit), (Kind::Rollout, line.others));
}
