//! The LQR terminal weight. With no limits, a short horizon must give the input of an endless one.

use std::marker::PhantomData;

use mbal::mpc::{
    Admm, Controller, Discrete, Integrator, Linear, Model, Stage, Term, Terminal, Weights,
};
use mbal::{Real, Scalar, Settings};
use nalgebra::{DMatrix, DVector};

use crate::support::*;

/// x⁺ = A·x + b·u, with the cost ½·weight·(slopes·(x, u) − wanted)² for each square.
struct Plant<I> {
    a: [[f32; 3]; 3],
    b: [f32; 3],
    weights: Weights<3, 1>,
    squares: [Option<([f32; 4], f32, f32)>; 2],
    integrator: PhantomData<I>,
}

impl<I: Integrator> Model<3, 1, 2> for Plant<I> {
    type Integrator = I;

    fn time_step(&self) -> f32 {
        DT
    }

    fn dynamics<S: Scalar>(&self, x: [S; 3], [u]: [S; 1], _: Stage) -> [S; 3] {
        [0, 1, 2].map(|i| (0..3).fold(u * self.b[i], |sum, j| sum + x[j] * self.a[i][j]))
    }

    fn weights(&self, _: Stage) -> Weights<3, 1> {
        self.weights
    }

    fn terminal(&self) -> Terminal<'_, 3> {
        Terminal::Lqr
    }

    fn terms<S: Scalar>(&self, x: [S; 3], [u]: [S; 1], _: Stage) -> [Term<S>; 2] {
        self.squares.map(|square| {
            square.map_or(Term::default(), |(slopes, wanted, weight)| {
                let of_state = (0..3).fold(S::from(-wanted), |sum, j| sum + x[j] * slopes[j]);
                let residual = if slopes[3] == 0.0 { of_state } else { of_state + u * slopes[3] };
                Term::squared(residual, weight)
            })
        })
    }
}

const LAGGING: ([[f32; 3]; 3], [f32; 3]) =
    ([[1.0, 0.1, 0.0], [-0.05, 0.98, 0.1], [0.0, 0.0, 0.7]], [0.0, 0.0, 0.3]);
/// The last state is a force on a cart.
const BIASED: ([[f32; 3]; 3], [f32; 3]) =
    ([[1.0, 0.1, 0.005], [0.0, 1.0, 0.1], [0.0, 0.0, 1.0]], [0.005, 0.1, 0.0]);
const START: [f32; 3] = [1.0, -0.5, 0.4];
const LAST_INPUT: f32 = 0.3;

fn plant<I>((a, b): ([[f32; 3]; 3], [f32; 3]), weights: Weights<3, 1>) -> Plant<I> {
    Plant { a, b, weights, squares: [None; 2], integrator: PhantomData }
}

/// The first input of a very long horizon, by dynamic programming on (x, last input, 1).
/// A weight on every state at its far end picks the stabilising solution.
fn endless<I>(plant: &Plant<I>, target: [f32; 3]) -> f64 {
    let Weights { state: q, input: [r], rest: [rest], change, .. } = plant.weights;
    // Rows over (x, last input, 1, u).
    let mut squares = vec![
        ([0.0, 0.0, 0.0, 0.0, -rest, 1.0], r),
        ([0.0, 0.0, 0.0, -1.0, 0.0, 1.0], change.map_or(0.0, |[w]| w)),
    ];
    for i in 0..3 {
        let mut row = [0.0; 6];
        (row[i], row[4]) = (1.0, -target[i]);
        squares.push((row, q[i]));
    }
    for ([a, b, c, d], wanted, weight) in plant.squares.into_iter().flatten() {
        squares.push(([a, b, c, 0.0, -wanted, d], weight));
    }
    let cost = squares.iter().fold(DMatrix::zeros(6, 6), |sum, (row, weight)| {
        let row = DVector::from_iterator(6, row.map(f64::from));
        sum + &row * row.transpose() * f64::from(*weight)
    });
    let step = DMatrix::from_fn(5, 6, |i, j| match (i, j) {
        (0..3, 0..3) => plant.a[i][j].into(),
        (0..3, 5) => plant.b[i].into(),
        _ => f64::from((i, j) == (3, 5) || (i, j) == (4, 4)),
    });
    let (mut p, mut law) = (DMatrix::identity(5, 5), DMatrix::identity(6, 5));
    for _ in 0..20_000 {
        let h = &cost + step.transpose() * &p * &step;
        (0..5).for_each(|j| law[(5, j)] = -h[(5, j)] / h[(5, 5)]);
        p = law.transpose() * h * &law;
        p = (&p + p.transpose()) / 2.0;
    }
    let start = START.into_iter().chain([LAST_INPUT, 1.0]);
    start.enumerate().map(|(j, z)| law[(5, j)] * f64::from(z)).sum()
}

fn first_input<I: Integrator, T: Real>(plant: Plant<I>, target: [f32; 3]) -> T {
    let mut controller = Controller::<_, T, 3, 1, 3, 2>::new(plant, Settings::new());
    controller.set_last_input([LAST_INPUT.into()]).unwrap();
    controller.step(START.map(T::from), &[target.map(T::from)]).unwrap().input[0]
}

macro_rules! assert_endless {
    ($plant:expr, $target:expr, $tolerance:expr) => {
        let expected = [endless::<Discrete>(&$plant, $target)];
        let scale = expected[0].abs().max(1.0);
        assert_close(
            &[first_input::<Discrete, f64>($plant, $target)],
            &expected,
            $tolerance * scale,
        );
        assert_close(&[first_input::<Linear, f64>($plant, $target)], &expected, $tolerance * scale);
        assert_close(&[first_input::<Linear, f32>($plant, $target)], &expected, 2e-3 * scale);
    };
}

#[test]
fn a_weight_on_change_in_place_of_r_steadies_the_cart() {
    let cart = Cart::<Cached>::new().with(|cart| {
        (cart.weights, cart.bounds) =
            (Weights::new([1.0, 0.0], [0.0]).change([10.0]), <_>::default());
    });
    // From scipy's solve_discrete_are, with the last input as a third state.
    assert_close(
        &cart.controller::<f32>().step([1.0, 0.0], &ORIGIN).unwrap().input,
        &[-0.27306],
        1e-4,
    );
    assert_close(
        &fly(&mut cart.controller(), [1.0, 0.0], [0.0; 2], 300, |_, _| {}),
        &[0.0; 2],
        1e-3,
    );
}

#[test]
fn w_and_squared_terms_are_part_of_it_at_any_target() {
    let (of_state, mixed) = ([1.0, -2.0, 0.5, 0.0], [0.5, 0.0, 1.0, -0.7]);
    for weights in [
        Weights::new([2.0, 0.0, 0.1], [0.3]).rest([0.1]).change([4.0]),
        Weights::new([2.0, 0.0, 0.0], [0.0]).change([4.0]),
        Weights::new([0.0; 3], [0.3]),
    ] {
        for squares in [
            [None; 2],
            [Some((of_state, 0.0, 3.0)), None],
            [Some((of_state, 0.8, 3.0)), Some((mixed, -0.2, 5.0))],
        ] {
            for target in [[0.0; 3], [0.7, 0.0, 0.0]] {
                assert_endless!(Plant { squares, ..plant(LAGGING, weights) }, target, 1e-5);
            }
        }
    }
}

#[test]
fn a_constant_state_is_accepted_and_its_pull_is_foreseen() {
    let idle = ([[1.0, 0.1, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]], BIASED.1);
    for (dynamics, own) in [(BIASED, 0.0), (BIASED, 5.0), (idle, 0.0), (idle, 5.0)] {
        let weights = Weights::new([3.0, 1.0, own], [0.2]);
        assert_endless!(plant(dynamics, weights), [0.0; 3], 1e-5);
        let alternating = first_input::<Admm, f64>(plant(dynamics, weights), [0.0; 3]);
        assert_close(&[alternating], &[endless::<Admm>(&plant(dynamics, weights), [0.0; 3])], 1e-4);

        let squares =
            [Some(([1.0, 0.0, -1.0, 0.0], 0.1, 2.0)), Some(([0.0, 0.0, 1.0, 1.0], 0.0, 1.0))];
        assert_endless!(
            Plant { squares, ..plant(dynamics, weights.change([1.0])) },
            [0.0; 3],
            1e-5
        );
    }
}

#[test]
fn an_unstable_mode_with_no_weight_is_steadied() {
    let apart = ([[1.2, 0.0, 0.0], [0.0, 0.9, 0.0], [0.0, 0.0, -1.05]], [1.0, 0.5, 0.3]);
    let beside_an_integrator =
        ([[1.1, 0.0, 0.0], [0.0, 1.0, 0.1], [0.0, 0.0, 1.0]], [0.2, 0.005, 0.1]);
    for q in [[0.0; 3], [0.0, 1.0, 0.0]] {
        let weights = Weights::new(q, [1.0]);
        assert_endless!(plant(apart, weights), [0.0; 3], 1e-5);
        assert_endless!(plant(apart, weights.change([2.0])), [0.0; 3], 1e-5);
        // The reference nears an integrator's limit only as one over its horizon.
        assert_endless!(plant(beside_an_integrator, weights), [0.0; 3], 2e-3);
    }
}

#[test]
fn what_has_no_stabilising_solution_still_sets_up() {
    let beyond_reach = ([[1.0, 0.1, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.1]], [0.0, 0.1, 0.0]);
    let unstable = ([[1.2, 0.1, 0.0], [0.0, 1.0, 0.1], [0.0, 0.0, 1.0]], [0.0, 0.0, 0.1]);
    for dynamics in [beyond_reach, unstable, LAGGING, BIASED] {
        for (q, r) in [(0.0, 0.0), (0.0, 1.0), (1.0, 0.0), (1.0, 1.0)] {
            for change in [None, Some([0.0]), Some([1.0])] {
                for square in [None, Some(([0.0, 0.0, 1.0, 0.0], 0.0, 1.0))] {
                    let mut plant = plant::<Linear>(dynamics, Weights::new([q, 0.0, 0.0], [r]));
                    (plant.weights.change, plant.squares[0]) = (change, square);
                    assert!(first_input::<_, f32>(plant, [0.0; 3]).is_finite());
                }
            }
        }
    }
}

#[test]
fn a_new_w_or_a_new_term_solves_it_again() {
    let weights = Weights::new([2.0, 0.0, 0.1], [0.3]).change([4.0]);
    let mut controller =
        Controller::<_, f64, 3, 1, 3, 2>::new(plant::<Linear>(LAGGING, weights), Settings::new());
    let changes: [fn(&mut Plant<Linear>); 4] = [
        |_| {},
        |plant| plant.weights.change = Some([9.0]),
        |plant| plant.squares[0] = Some(([1.0, 1.0, 0.0, 0.0], 0.0, 2.0)),
        |plant| plant.weights.change = None,
    ];
    for change in changes {
        change(controller.model_mut());
        controller.set_last_input([LAST_INPUT.into()]).unwrap();
        let expected = endless(controller.model(), [0.0; 3]);
        let solution = controller.step(START.map(f64::from), &[[0.0; 3]]).unwrap();
        assert_close(&solution.input, &[expected], 1e-4);
    }
}
