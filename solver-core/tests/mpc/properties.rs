//! Seeded problems with unstable plants, hostile costs and far origins, against independent answers.

use std::array::from_fn;

use fastrand::Rng;
use mbal::mpc::{Discrete, Integrator, Linear, Stage, Term, Terminal, Weights, advance};
use mbal::{Scalar, Status};
use nalgebra::{DMatrix, DVector};

use crate::plants::*;
use crate::reference;
use crate::support::*;

pub fn between(rng: &mut Rng, low: f32, high: f32) -> f32 {
    low + (high - low) * rng.f32()
}

/// x⁺ = A·x + B·u.
#[derive(Clone, Copy)]
struct Matrices([[f32; 5]; 3]);

impl Matrices {
    /// A is `diagonal` times the identity, give or take 0.1 in each entry.
    fn random(rng: &mut Rng, diagonal: f32) -> Self {
        Self(from_fn(|i| {
            from_fn(|j| {
                let size = if j < 3 { 0.1 } else { 0.3 };
                between(rng, -size, size) + if i == j { diagonal } else { 0.0 }
            })
        }))
    }
}

impl Equations<3, 2> for Matrices {
    fn rate<S: Scalar>(&self, x: [S; 3], u: [S; 2], _: Stage) -> [S; 3] {
        self.0.map(|m| x[0] * m[0] + x[1] * m[1] + x[2] * m[2] + u[0] * m[3] + u[1] * m[4])
    }
}

/// Once LQR keeps to the bounds, a longer horizon changes nothing, so a short one is the reference.
fn unstable_linear<I: Integrator, const H: usize>() {
    let (mut misses, mut cases) = (Misses::default(), 0);
    for seed in 0..30 {
        let rng = &mut Rng::with_seed(seed);
        let diagonal = between(rng, 1.05, 1.25);
        let model = plant(Matrices::random(rng, diagonal), DT, Weights::new([1.0; 3], [0.1; 2]));
        let model = model.inputs([-1.0; 2], [1.0; 2]).ending(Terminal::Lqr).under::<I>();
        let start = from_fn(|_| between(rng, -0.4, 0.4));
        let best = reference::solve(&model, start, &[[0.0; 3]], 20);
        let Some(best) = best.filter(|best| best[24..].iter().all(|u| u.abs() < 0.5)) else {
            continue;
        };
        cases += 1;
        let mut controller = model.controller::<H>();
        let solution = controller.step(start, &[[0.0; 3]]).unwrap();
        let gap = |i: usize| (f64::from(solution.inputs[i / 2][i % 2]) - best[i]).abs();
        let gap = (0..10).map(gap).fold(0.0, f64::max);
        let end = solution.states[H - 1];
        misses.unless(
            solution.status == Status::Solved && gap < 1e-2 && end.iter().all(|x| x.abs() < 0.1),
            format!(
                "seed {seed}: {} after {}, off by {gap}, ending at {end:?}",
                solution.status, solution.iterations
            ),
        );
    }
    misses.assert_none();
    assert!(cases >= 10, "{cases}");
}

#[test]
fn an_unstable_linear_plant_starts_cold_at_200_stages() {
    unstable_linear::<Linear<Discrete>, 200>();
}

#[test]
fn so_does_one_that_is_not_declared_linear() {
    unstable_linear::<Discrete, 200>();
}

/// A linear feedback holds the pole up, and the best plan must cost no more.
#[test]
fn a_pole_stays_up_from_a_cold_start_at_200_stages() {
    let (model, mut misses) = (cart_pole(), Misses::default());
    let cost =
        |x: [f32; 4], u: [f32; 1]| model.tracking(x.map(f64::from), [0.0; 4], u.map(f64::from));
    for seed in 0..12 {
        let rng = &mut Rng::with_seed(seed);
        let start = [1.0, 0.4, 0.5, 0.5].map(|size| between(rng, -size, size));
        let (mut x, mut planted) = (start, 0.0);
        for _ in 0..200 {
            let u = [(2.5 * x[0] + 40.0 * x[1] + 4.0 * x[2] + 9.0 * x[3]).clamp(-15.0, 15.0)];
            x = advance(&model, x, u);
            planted += cost(x, u);
        }
        assert!(x[1].abs() < 0.01, "seed {seed}: the planted plan drops the pole");
        let mut controller = model.controller::<200>();
        let solution = controller.step(start, &[[0.0; 4]]).unwrap();
        let found: f64 =
            solution.states.iter().zip(solution.inputs).map(|(&x, &u)| cost(x, u)).sum();
        let follows = (1..200).all(|k| {
            let next = advance(&model, solution.states[k - 1], solution.inputs[k]);
            (0..4).all(|i| (next[i] - solution.states[k][i]).abs() < 1e-3)
        });
        misses.unless(
            solution.status == Status::Solved && follows && found <= planted,
            format!(
                "seed {seed}: {} after {}, {found} against {planted}",
                solution.status, solution.iterations
            ),
        );
    }
    misses.assert_none();
}

/// With a linear cost on the state, and a soft limit that pulls the first state up out of its hard ones.
#[derive(Clone, Copy)]
struct Priced {
    matrices: Matrices,
    slopes: [f32; 3],
    price: Option<f32>,
}

impl Equations<3, 2, 2> for Priced {
    fn rate<S: Scalar>(&self, x: [S; 3], u: [S; 2], stage: Stage) -> [S; 3] {
        self.matrices.rate(x, u, stage)
    }

    fn terms<S: Scalar>(&self, x: [S; 3], _: [S; 2], _: Stage) -> [Term<S>; 2] {
        let [a, b, c] = self.slopes;
        [
            Term::minimise(x[0] * a + x[1] * b + x[2] * c).when(self.slopes != [0.0; 3]),
            Term::at_least(x[0], 20.0).soft(self.price.unwrap_or(1.0)).when(self.price.is_some()),
        ]
    }
}

type Hostile<I> = Plant<Priced, I, 3, 2, 2>;
const COSTS: [&str; 5] = ["plain", "R = 0", "twelve orders", "a price of 1e6", "linear"];

/// Bounds the states just outside the path of random inputs, so that the problem is feasible.
fn planted<I: Integrator>(rng: &mut Rng, cost: &str) -> (Hostile<I>, [f32; 3], Vec<f64>) {
    let mut priced =
        Priced { matrices: Matrices::random(rng, 0.97), slopes: [0.0; 3], price: None };
    let mut weights = Weights::new([1.0; 3], [0.1; 2]);
    match cost {
        "R = 0" => weights = Weights::new([10.0, 0.0, 1.0], [0.0; 2]),
        "twelve orders" => weights = Weights::new([1e8, 1.0, 1e-4], [1e-4, 1.0]),
        "a price of 1e6" => priced.price = Some(1e6),
        "linear" => {
            (weights, priced.slopes) =
                (Weights::new([0.0; 3], [0.0; 2]), from_fn(|_| between(rng, -5.0, 5.0)));
        }
        _ => {}
    }
    let model = plant(priced, DT, weights).inputs([-1.0; 2], [1.0; 2]).under::<I>();
    let start = from_fn(|_| between(rng, -1.0, 1.0));
    let inputs: Vec<f64> = (0..2 * N).map(|_| between(rng, -0.9, 0.9).into()).collect();
    let (states, margin) = (path(&model, start, &inputs), between(rng, 0.005, 0.1));
    let entries = |i: usize| states.iter().map(move |x| x[i] as f32);
    let min = from_fn(|i| entries(i).fold(FREE, f32::min) - margin);
    let max = from_fn(|i| entries(i).fold(-FREE, f32::max) + margin);
    (model.states(min, max), start, inputs)
}

fn path<I: Integrator>(model: &Hostile<I>, start: [f32; 3], inputs: &[f64]) -> Vec<[f64; 3]> {
    let step = |x: &mut [f64; 3], &u: &[f64; 2]| {
        *x = advance(model, *x, u);
        Some(*x)
    };
    inputs.as_chunks().0.iter().scan(start.map(f64::from), step).collect()
}

/// The soft limit is never met, so it counts as a linear cost.
fn total<I: Integrator>(
    model: &Hostile<I>,
    start: [f32; 3],
    target: [f32; 3],
    inputs: &[f64],
) -> f64 {
    let mut slopes = model.equations.slopes.map(f64::from);
    slopes[0] -= f64::from(model.equations.price.unwrap_or(0.0));
    let stage = |(x, &u): ([f64; 3], _)| {
        model.tracking(x, target, u) + (0..3).map(|i| slopes[i] * x[i]).sum::<f64>()
    };
    path(model, start, inputs).into_iter().zip(inputs.as_chunks().0).map(stage).sum()
}

/// Reads the QP off the responses to unit inputs, and solves it with the reference.
fn optimum<I: Integrator>(
    model: &Hostile<I>,
    start: [f32; 3],
    target: [f32; 3],
) -> Option<Vec<f64>> {
    const SIZE: usize = 2 * N;
    let units =
        |i: usize, j: usize| from_fn::<_, SIZE, _>(|k| f64::from(k == i) + f64::from(k == j));
    let cost = |i, j| total(model, start, target, &units(i, j));
    let h = DMatrix::from_fn(SIZE, SIZE, |i, j| {
        cost(i, j) - cost(i, SIZE) - cost(j, SIZE) + cost(SIZE, SIZE)
    });
    let g = DVector::from_fn(SIZE, |i, _| cost(i, SIZE) - cost(SIZE, SIZE) - h[(i, i)] / 2.0);
    // The reference scales by H, which a linear cost lacks.
    let h = h + DMatrix::identity(SIZE, SIZE) * 1e-5 * g.amax();
    let room = |j: usize| {
        let (u, bounds) = (units(j, SIZE), model.bounds);
        let states = path(model, start, &u).concat().into_iter().enumerate();
        let states = states.flat_map(|(i, x)| {
            [x - f64::from(bounds.state_min[i % 3]), f64::from(bounds.state_max[i % 3]) - x]
        });
        DVector::from_vec(states.chain(u.iter().flat_map(|u| [u + 1.0, 1.0 - u])).collect())
    };
    let columns: Vec<_> = (0..SIZE).map(|j| room(j) - room(SIZE)).collect();
    reference::interior_point(&h, &g, &DMatrix::from_columns(&columns), &-room(SIZE))
}

fn hard_limits_are_met_at_any_cost<I: Integrator + Copy>() {
    let (mut misses, mut optima) = (Misses::default(), 0);
    for (cost, seed) in COSTS.into_iter().flat_map(|cost| (0..20).map(move |seed| (cost, seed))) {
        let rng = &mut Rng::with_seed(seed);
        let (model, start, feasible) = planted::<I>(rng, cost);
        let target = from_fn(|_| between(rng, -3.0, 3.0));
        let mut controller = model.controller::<N>();
        let solution = controller.step(start, &[target]).unwrap();
        let inputs: Vec<f64> = solution.inputs.concat().into_iter().map(f64::from).collect();
        let broken = excess(&model.bounds, &path(&model, start, &inputs));
        let best = optimum(&model, start, target).inspect(|_| optima += 1);
        let [found, feasible, best] = [&inputs, &feasible, best.as_ref().unwrap_or(&feasible)]
            .map(|inputs| total(&model, start, target, inputs));
        misses.unless(
            solution.status == Status::Solved
                && broken <= 1e-3
                && found - best <= 1e-3 * (best.abs() + feasible - best),
            format!(
                "{cost}, seed {seed}: {} after {}, broken by {broken:.1e}, {found} against {best}",
                solution.status, solution.iterations
            ),
        );
    }
    misses.assert_none();
    // Where the reference finds no optimum, the planted plan stands in for it.
    assert!(optima >= 60, "{optima}");
}

fn a_limit_out_of_reach_is_infeasible_at_any_cost<I: Integrator + Copy>() {
    let mut misses = Misses::default();
    for (cost, seed) in COSTS.into_iter().flat_map(|cost| (0..10).map(move |seed| (cost, seed))) {
        let rng = &mut Rng::with_seed(seed);
        let (mut model, start, _) = planted::<I>(rng, cost);
        let i = rng.usize(..3);
        let row = model.equations.matrices.0[i];
        let furthest = advance(&model, start, [row[3].signum(), row[4].signum()])[i];
        (model.bounds.state_min[i], model.bounds.state_max[i]) =
            (furthest + between(rng, 0.05, 1.0), FREE);
        let mut controller = model.controller::<N>();
        let solution = controller.step(start, &[[0.0; 3]]).unwrap();
        assert_usable(&solution, &model.bounds);
        misses.unless(
            solution.status == Status::Infeasible,
            format!("{cost}, seed {seed}: {} after {}", solution.status, solution.iterations),
        );
    }
    misses.assert_none();
}

#[test]
fn a_linear_plant_meets_its_hard_limits_at_any_cost() {
    hard_limits_are_met_at_any_cost::<Linear<Discrete>>();
}

#[test]
fn a_general_plant_meets_its_hard_limits_at_any_cost() {
    hard_limits_are_met_at_any_cost::<Discrete>();
}

#[test]
fn what_is_plainly_infeasible_is_called_so() {
    a_limit_out_of_reach_is_infeasible_at_any_cost::<Discrete>();
    a_limit_out_of_reach_is_infeasible_at_any_cost::<Linear<Discrete>>();
}

/// A multiple of 1/64, which every shift here keeps exactly.
fn on_grid(rng: &mut Rng, low: f32, high: f32) -> f32 {
    (between(rng, low, high) * 64.0).round() / 64.0
}

fn a_cart_before_a_wall_plans_alike_at_any_origin<I: Integrator>() {
    let mut misses = Misses::default();
    for seed in 0..20 {
        let rng = &mut Rng::with_seed(seed);
        let (speed, wall, goal) =
            (on_grid(rng, 0.0, 0.5), on_grid(rng, 0.2, 0.6), on_grid(rng, 0.0, 3.0));
        let cart = |origin: f32| {
            Cart::<I>::new()
                .with(|cart| cart.bounds = cart.bounds.state([-FREE, -0.6], [origin + wall, 0.6]))
        };
        let cost = |inputs: &[f64]| reference::cost(&cart(0.0), [0.0, speed], [goal, 0.0], inputs);
        let best = cost(&reference::solve(&cart(0.0), [0.0, speed], &[[goal, 0.0]], N).unwrap());
        for origin in [0.0, 30.0, -1000.0, 8000.0] {
            let mut controller = cart(origin).controller::<f32>();
            let solution = controller.step([origin, speed], &[[origin + goal, 0.0]]).unwrap();
            let found =
                cost(&solution.inputs.concat().into_iter().map(f64::from).collect::<Vec<_>>());
            let broken = excess(&cart(0.0).bounds, &simulate(&cart(0.0), [0.0, speed], &solution));
            let blur = 2e-4 + f64::from(4.0 * f32::EPSILON * origin.abs());
            misses.unless(
                solution.status == Status::Solved && broken <= blur && found <= best + 5.0 * blur * (1.0 + best),
                format!("seed {seed} at {origin}: {} after {}, broken by {broken:.1e}, {found} against {best}", solution.status, solution.iterations),
            );
        }
    }
    misses.assert_none();
}

on_both_solvers!(a_cart_before_a_wall_plans_alike_at_any_origin);

#[test]
fn a_unicycle_plans_alike_at_any_origin() {
    let mut misses = Misses::default();
    for seed in 0..15 {
        let rng = &mut Rng::with_seed(seed);
        let (heading, goal) =
            (between(rng, -0.5, 0.5), [on_grid(rng, 1.0, 2.0), on_grid(rng, -1.0, 1.0)]);
        let plan = |origin: f32| {
            let mut controller = unicycle().controller::<20>();
            let solution = controller
                .step([origin, -origin, heading], &[[origin + goal[0], goal[1] - origin, 0.0]])
                .unwrap();
            (solution.status, solution.iterations, solution.input)
        };
        let home = plan(0.0);
        for origin in [100.0, -1000.0] {
            let far = plan(origin);
            let is_alike =
                (0..2).all(|i| (far.2[i] - home.2[i]).abs() <= 0.02) && far.1 <= 2 * home.1 + 5;
            misses.unless(
                far.0 == Status::Solved && is_alike,
                format!("seed {seed} at {origin}: {far:?} against {home:?}"),
            );
        }
    }
    misses.assert_none();
}
