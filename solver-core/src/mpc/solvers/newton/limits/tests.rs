//! One limit's equations against closed forms, and the decisions about μ and the penalties.

use super::super::step::{Prediction, Step};
use super::merit::Merit;
use super::*;
use crate::mpc::problem::Limit;
use crate::mpc::stagewise::Multiplier;

const K: f64 = 1e3;

fn parameters(mu: f64) -> Parameters<f64> {
    let mut parameters = Parameters { mu, cost: 100.0, ..Parameters::ZERO };
    parameters.set_stiffness(K);
    parameters
}

/// z ≥ 0, in a cost of unit curvature.
fn row(value: f64, price: f64) -> Row<f64> {
    let limit = Limit { min: 0.0, max: f64::INFINITY, price };
    Row { limit, value, size: 1.0, curvature: 1.0, is_projected: false }
}

/// Newton's step on ½·(z + 2)², whose minimum is at the limit with λ = 2.
fn newton_step(z: f64, Multiplier { estimate, weight }: Multiplier<f64>) -> f64 {
    (estimate - (z + 2.0)) / (1.0 + weight)
}

#[test]
fn an_active_multiplier_converges_at_the_rate_one_over_one_plus_k() {
    let (parameters, mut pair, mut z) = (parameters(0.0), Pair::touching(true), -2.0);
    for iteration in 1..=3 {
        let row = row(z, f64::INFINITY);
        let margins = parameters.margins(&row);
        let step = newton_step(z, parameters.active_multiplier(&row, margins, pair));
        parameters.move_active(&row, margins, &mut pair, step);
        z += step;
        let expected = 2.0 / (1.0 + K).powi(iteration);
        assert!(((2.0 - pair.multiplier) / expected - 1.0).abs() < 1e-3, "{}", pair.multiplier);
    }
}

#[test]
fn a_multiplier_stops_at_zero_and_at_its_price() {
    let parameters = parameters(0.0);
    for (step, expected) in [(1.0, 0.0), (-1.0, 5.0)] {
        let (row, mut pair) = (row(0.0, 5.0), Pair { multiplier: 1.0, slack: 0.0 });
        let excess = parameters.move_active(&row, parameters.margins(&row), &mut pair, step);
        assert_eq!((pair.multiplier, excess), (expected, 1.0 - K * step - expected));
    }
}

#[test]
fn a_centred_limit_settles_on_the_central_path() {
    let (mu, mut z) = (0.1, 1.0);
    let parameters = parameters(mu);
    let mut pair = parameters.centred(&row(z, f64::INFINITY), Pair::INACTIVE);
    for _ in 0..20 {
        let (row, mut length) = (row(z, f64::INFINITY), 1.0);
        let margins = parameters.margins(&row);
        let step = newton_step(z, parameters.centred_multiplier(&row, margins, pair));
        parameters.shorten(&row, pair, step, &mut length);
        parameters.move_centred(&row, margins, &mut pair, [step, length]);
        z += length * step;
    }
    // λ = z + 2 and z·λ = μ.
    assert!((z - ((1.0 + mu).sqrt() - 1.0)).abs() < 1e-9, "{z}");
    assert!((pair.multiplier - (z + 2.0)).abs() < 1e-9 && (pair.slack - z).abs() < 1e-9);
}

#[test]
fn the_merit_falls_by_the_multiplier_across_the_boundary() {
    let (parameters, row) = (parameters(0.0), row(0.0, f64::INFINITY));
    let pair = Pair { multiplier: 2.0, slack: 0.0 };
    let merit = Merit::new(&parameters, &row, parameters.margins(&row), pair);
    for step in [1e-7, -1e-7] {
        assert!((merit.after(&row, step) / step + 2.0).abs() < 1e-5);
    }
}

#[test]
fn centring_begins_after_repeated_misses_and_only_with_time_left() {
    let miss =
        Prediction { cost: 1.0, decrease: 0.5, error: 2.0, length: 1.0, ..Prediction::default() };
    let begins = |iterations_left| {
        let situation = Situation {
            stages: 10,
            is_quadratic: true,
            is_rollout: true,
            is_warm: false,
            iterations_left,
        };
        let mut centring = Centring::default();
        (1..=6).find(|_| centring.next_mu(&parameters(0.0), &miss, None, situation) > 0.0)
    };
    assert!(begins(50).is_some_and(|misses| misses > 1) && begins(2).is_none());
}

#[test]
fn penalties_end_when_a_step_mends_the_limits_unless_the_problem_is_refuted() {
    let prediction = |infeasibility_after| Prediction {
        cost: 1.0,
        decrease: 1.0,
        curvature: 2.0,
        length: 1.0,
        infeasibility: 1.0,
        infeasibility_after,
        ..Prediction::default()
    };
    let review = |relaxation: Relaxation, penalty, left| {
        relaxation.review(penalty, &prediction(left), Some(Step::WHOLE), false)
    };
    assert_eq!(review(Relaxation::InfeasibleStep, 1e3, 0.0), Penalty::Enforce);
    assert_eq!(review(Relaxation::InfeasibleStep, 1e3, 0.9), Penalty::Keep);
    assert_eq!(review(Relaxation::InfeasibleProblem, 1e3, 0.0), Penalty::Keep);
    assert_eq!(review(Relaxation::EasingIn, 1.0, 0.0), Penalty::Raise);
}
