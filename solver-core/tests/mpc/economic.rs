//! Costs that are not sums of squares.

use mbal::mpc::{Discrete, Stage, Term, Weights};
use mbal::{Scalar, Status, Value};

use crate::plants::*;
use crate::support::*;

const PRICES: [f32; 6] = [3.0, 1.0, 4.0, 2.0, 6.0, 5.0];

/// x⁺ = x + u, at one of these costs.
#[derive(Clone, Copy)]
enum Store {
    /// Buys at `PRICES`, and must end with 2.5.
    Linear,
    /// eᵘ − 3u.
    Convex,
    /// (x² − 1)².
    TwoWells,
    /// −u².
    Concave,
}

impl Equations<1, 1, 2> for Store {
    fn rate<S: Scalar>(&self, [x]: [S; 1], [u]: [S; 1], _: Stage) -> [S; 1] {
        [x + u]
    }

    fn terms<S: Scalar>(&self, [x]: [S; 1], [u]: [S; 1], stage: Stage) -> [Term<S>; 2] {
        let cost = match self {
            Self::Linear => u * PRICES[stage.index.min(5)],
            Self::Convex => u.exp() - u * 3.0,
            Self::TwoWells => (x * x - 1.0).powi(2),
            Self::Concave => -u * u,
        };
        let is_due = stage.is_last && matches!(self, Self::Linear);
        [Term::minimise(cost), Term::at_least(x, 2.5).when(is_due)]
    }
}

#[track_caller]
fn best_inputs(store: Store, start: f32, [min, max]: [f32; 2]) -> Vec<f32> {
    let model = plant(store, 1.0, Weights::new([0.0], [0.0])).inputs([min], [max]);
    let mut controller = model.under::<Discrete>().controller::<6>();
    let solution = controller.step([start], &[[0.0]]).unwrap();
    assert_eq!(solution.status, Status::Solved, "{solution:?}");
    solution.inputs.concat()
}

#[test]
fn a_linear_cost_buys_at_the_cheapest_stages() {
    assert_close(
        &best_inputs(Store::Linear, 0.0, [0.0, 1.0]),
        &[0.5, 1.0, 0.0, 1.0, 0.0, 0.0],
        1e-3,
    );
}

#[test]
fn a_convex_cost_ends_where_its_slope_is_zero_or_at_a_bound() {
    assert_close(&best_inputs(Store::Convex, 0.0, [-FREE, FREE]), &[3f32.ln(); 6], 1e-3);
    assert_close(&best_inputs(Store::Convex, 0.0, [-1.0, 0.5]), &[0.5; 6], 1e-3);
}

#[test]
fn two_wells_give_the_nearer_and_never_the_hump_between() {
    let expected = [-0.4, -0.4, -0.1, 0.0, 0.0, 0.0];
    assert_close(&best_inputs(Store::TwoWells, -0.1, [-0.4, 0.4]), &expected, 2e-3);
    let sizes: Vec<f32> =
        best_inputs(Store::TwoWells, 0.0, [-0.4, 0.4]).iter().map(|u| u.abs()).collect();
    assert_close(&sizes, &[0.4, 0.4, 0.2, 0.0, 0.0, 0.0], 2e-3);
}

#[test]
fn a_concave_cost_ends_in_a_corner() {
    let sizes: Vec<f32> =
        best_inputs(Store::Concave, 0.0, [-1.0, 1.0]).iter().map(|u| u.abs()).collect();
    assert_close(&sizes, &[1.0; 6], 1e-3);
}

#[test]
fn its_cost_is_its_value_and_it_is_never_violated() {
    let term = Term::minimise(Value(-2.5f32));
    assert_eq!((term.cost(), term.violation()), (-2.5, 0.0));
    assert_eq!(term.when(false).cost(), 0.0);
}
