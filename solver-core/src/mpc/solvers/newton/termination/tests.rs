//! What counts as stationary, and when that must be shown to be a minimum.

use super::super::iterate::Kind;
use super::*;

fn converged(cost: f64) -> Prediction<f64> {
    Prediction { cost, length: 1.0, negligible: 1e-6 * cost, ..Prediction::default() }
}

#[test]
fn each_failed_test_alone_denies_that_a_plan_is_stationary() {
    let (plan, good) =
        (Standing { kind: Kind::Rollout, merit: 1.0, is_feasible: true }, converged(1.0));
    assert!(is_stationary(&plan, &good, false));
    let failures = [
        (Standing { kind: Kind::Guess, ..plan }, good),
        (Standing { is_feasible: false, ..plan }, Prediction { infeasibility: 1e-3, ..good }),
        (plan, Prediction { decrease: 1e-5, ..good }),
        (plan, Prediction { curvature: 1e-5, ..good }),
        (plan, Prediction { duality_gap: 1e-5, ..good }),
        (plan, Prediction { decrease: f64::NAN, ..good }),
    ];
    assert!(failures.iter().all(|(plan, prediction)| !is_stationary(plan, prediction, false)));
}

#[test]
fn the_saddle_test_is_due_at_first_after_a_jump_and_now_and_then() {
    let mut saddles = Saddles::UNTESTED;
    let mut is_tested = |cost| {
        saddles.begin_call();
        let is_due = saddles.check(&converged(cost), false) == Check::Convexity;
        if is_due {
            saddles.note_convex();
            assert_eq!(saddles.check(&converged(cost), false), Check::None);
        }
        is_due
    };
    assert_eq!([1.0, 1.0, 0.5, 5.0].map(&mut is_tested), [true, false, false, true]);
    assert!((2..10).contains(&(0..100).filter(|_| is_tested(5.0)).count()));
}

#[test]
fn a_first_plan_that_is_stationary_is_perturbed_once() {
    let mut saddles = Saddles::UNTESTED;
    assert_eq!(saddles.check(&converged(1.0), true), Check::Perturbation);
    assert_eq!([(); 2].map(|()| saddles.claim_perturbation()), [true, false]);
    assert_eq!(saddles.check(&converged(1.0), true), Check::None);
}

#[test]
fn only_a_gain_beyond_rounding_puts_off_a_stall() {
    for (decrease, stalls) in [(1e-9, true), (1.0, false)] {
        let (mut stall, prediction) =
            (Stall::default(), Prediction { decrease, rounding: 1e-9, ..converged(1.0) });
        let mut iterations = (0..100).map(|_| {
            stall.note_move(&prediction);
            stall.count()
        });
        assert_eq!(iterations.any(|status| status == Some(Status::Stalled)), stalls);
    }
}
