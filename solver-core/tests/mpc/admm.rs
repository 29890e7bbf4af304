//! The solver by alternating directions.

use std::cell::Cell;
use std::marker::PhantomData;

use mbal::mpc::{
    Admm, Bounds, Controller, Discrete, Integrator, Linear, Midpoint, Model, Stage, Term, Terminal,
    Timing, Weights,
};
use mbal::{Scalar, Settings, Status};

use crate::reference;
use crate::support::*;

const THOROUGH: Settings = Settings::new().budget(5000).tolerance(1e-4);

fn cart() -> Cart<Alternating> {
    Cart::new().speed_limit(0.45)
}

#[test]
fn it_settles_on_the_optimum_in_any_units_and_never_says_solved() {
    let targets: Vec<_> = (1..=N).map(|k| [0.05 * k as f32, 0.5]).collect();
    for (start, targets) in
        [([0.6, 0.0], &ORIGIN[..]), ([3.0, 0.3], &ORIGIN), ([0.1, 0.0], &targets)]
    {
        let expected = reference::solve(&cart(), start, targets, N).unwrap();
        let iterations = [1e-4, 1.0, 1e4].map(|scale| {
            let weights = Weights::new([10.0 * scale, scale], [0.1 * scale]);
            let mut controller = cart().with(|cart| cart.weights = weights).controller();
            *controller.settings_mut() = THOROUGH;
            let solution = controller.step(start, targets).unwrap();
            assert_eq!(solution.status, Status::Stalled);
            assert_close(solution.inputs.as_flattened(), &expected, 5e-3);
            solution.iterations
        });
        assert_close(&iterations.map(f64::from), &[f64::from(iterations[1]); 3], 8.0);
    }
}

#[test]
fn one_iteration_a_step_keeps_the_limit_and_reaches_the_target() {
    for timing in [Timing::new(), Timing::new().period(DT / 3.0)] {
        let mut controller = cart().with(|cart| cart.timing = timing).controller();
        *controller.settings_mut() = Settings::new().budget(1);
        let plant = cart().with(|cart| cart.time_step = timing.period.unwrap_or(DT));
        let (mut x, mut fastest) = ([2.0f32, 0.0], 0.0f32);
        for _ in 0..(12.0 / plant.time_step) as usize {
            x = mbal::mpc::advance(&plant, x, controller.step(x, &ORIGIN).unwrap().input);
            fastest = fastest.max(x[1].abs());
        }
        assert_close(&[fastest], &[0.45], 1e-4);
        assert_close(&x, &[0.0; 2], 1e-3);
    }
}

#[test]
fn a_broken_limit_is_steered_back_to_and_leaves_no_wind_up() {
    let mut controller = cart().controller();
    *controller.settings_mut() = Settings::new().budget(3);
    for _ in 0..200 {
        let solution = controller.step([0.0, 5.0], &ORIGIN).unwrap();
        assert!(solution.input == [-1.0] && solution.violation >= 4.44, "{solution:?}");
    }
    let mut steps = 0;
    let end = fly(&mut controller, [0.05, 0.0], [0.0; 2], 60, |x, _| {
        steps += 1;
        assert!(x[1].abs() <= 0.4501, "{x:?} at step {steps}");
    });
    assert_close(&end, &[0.0; 2], 1e-3);
}

#[test]
fn changes_to_the_model_and_the_stiffness_take_effect() {
    type Change = fn(&mut Cart<Alternating>);
    let changes: [Change; 5] = [
        |cart| cart.weights.state[0] = 0.5,
        |cart| cart.thrust = 2.0,
        |cart| cart.weights.rest = [0.3],
        |cart| *cart = cart.speed_limit(FREE),
        |cart| *cart = cart.speed_limit(0.1),
    ];
    let mut controller = cart().controller();
    for (change, stiffness) in changes.into_iter().zip([6.0, 6.0, 2.0, 2.0, 2.0]) {
        controller.step([0.6, 0.0], &ORIGIN).unwrap();
        change(controller.model_mut());
        *controller.settings_mut() = THOROUGH.stiffness(stiffness);
        let expected = reference::solve(controller.model(), [0.6, 0.0], &ORIGIN, N).unwrap();
        let solution = controller.step([0.6, 0.0], &ORIGIN).unwrap();
        assert_close(solution.inputs.as_flattened(), &expected, 5e-3);
    }
}

#[test]
fn a_bad_state_or_target_coasts_on_the_last_plan() {
    for bad in [f32::NAN, f32::INFINITY, f32::MAX] {
        for (state, target) in [([bad, 0.0], [0.0; 2]), ([0.0; 2], [bad, 0.0])] {
            let (mut controller, mut next) = (cart().controller(), [0.0]);
            let expected = cart().controller().step([0.4, 0.1], &ORIGIN).unwrap().inputs.concat();
            for _ in 0..2 {
                let solution = controller.step(state, &[target]).unwrap();
                assert_eq!((solution.status, solution.input), (Status::NotFinite, next));
                assert_usable(&solution, &cart().bounds);
                let solution = controller.step([0.4, 0.1], &ORIGIN).unwrap();
                assert_eq!(solution.inputs.concat(), expected);
                next = solution.inputs[1];
            }
        }
    }
}

/// A point that jumps by its input, within one set and into another.
struct Jumper<I> {
    shape: Shape,
    /// The calls of `terms` left before it gives NaN.
    sound_calls: Cell<u32>,
    integrator: PhantomData<I>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Shape {
    /// An input within a cone, cut off by its bounds.
    Cone,
    /// An input within an ellipsoid, and a state within a slab.
    Ellipsoid,
    /// A final state on a plane.
    Landing,
    /// A limit that involves each input on one side only.
    Hinge,
    /// One term that limits the input, and then the final state.
    Handover,
    Mixed,
    Soft,
    Cost,
}

impl<I: Integrator> Model<3, 3, 2> for Jumper<I> {
    type Integrator = I;

    fn time_step(&self) -> f32 {
        1.0
    }

    fn dynamics<S: Scalar>(&self, x: [S; 3], u: [S; 3], _: Stage) -> [S; 3] {
        [x[0] + u[0], x[1] + u[1] + x[0] * 0.1, x[2] + u[2] - 1.0]
    }

    fn weights(&self, stage: Stage) -> Weights<3, 3> {
        Weights::new([1.0, 2.0, 1.0 + stage.index as f32], [1.0, 3.0, 2.0]).rest([0.0, 0.0, 1.0])
    }

    fn terminal(&self) -> Terminal<'_, 3> {
        Terminal::Scaled(2.0)
    }

    fn bounds(&self, _: Stage) -> Bounds<3, 3> {
        Bounds::new().input([-FREE, -FREE, 0.5], [FREE, FREE, 2.0])
    }

    fn terms<S: Scalar>(&self, x: [S; 3], u: [S; 3], stage: Stage) -> [Term<S>; 2] {
        let left = self.sound_calls.replace(self.sound_calls.get().saturating_sub(1));
        let height = if left == 0 { u[2] * f32::NAN } else { u[2] };
        let cone = Term::cone([u[0], u[1]], height * 0.6);
        match self.shape {
            Shape::Cone => [cone, Term::default()],
            Shape::Ellipsoid => [
                Term::at_most(u[0].squared() * 3.0 + u[1].squared() + (u[2] - 1.0).squared(), 1.0),
                Term::within(x[0] - x[1], -1.0, 1.2),
            ],
            Shape::Landing => [cone, Term::equal(x[0] + x[2], 1.5).when(stage.is_last)],
            Shape::Hinge => {
                let zero = S::from(0.0);
                [Term::at_most((-u[0]).max(zero) + (-u[1]).max(zero), 0.5), Term::default()]
            }
            Shape::Handover if stage.is_last => [Term::at_most(x[0], -50.0), Term::default()],
            Shape::Handover => [cone.when(stage.index > 0), Term::at_least(u[0], -1.0)],
            Shape::Mixed => [cone, Term::at_most(x[0] * u[0], 1.0)],
            Shape::Soft => [cone.soft(1.0), cone],
            Shape::Cost => [cone, Term::squared(x[0], 1.0)],
        }
    }
}

fn jumper<I: Integrator>(shape: Shape) -> Controller<Jumper<I>, f32, 3, 3, 5, 2> {
    let model = Jumper { shape, sound_calls: Cell::new(u32::MAX), integrator: PhantomData };
    Controller::new(model, Settings::new())
}

#[test]
fn terms_lead_to_the_plan_that_newtons_method_finds() {
    for shape in [Shape::Cone, Shape::Ellipsoid, Shape::Landing] {
        for start in [[2.0, 1.0, 3.0], [-1.5, -2.0, -1.0]] {
            let (mut newton, mut admm) = (jumper::<Linear>(shape), jumper::<Admm<Discrete>>(shape));
            *admm.settings_mut() = Settings::new().budget(500).tolerance(1e-4);
            let expected = newton.step(start, &[[0.0; 3]]).unwrap();
            assert_eq!(expected.status, Status::Solved);
            let solution = admm.step(start, &[[0.0; 3]]).unwrap();
            assert_close(solution.inputs.as_flattened(), expected.inputs.as_flattened(), 1e-2);
            assert!(solution.violation < 1e-3, "{shape:?}: {solution:?}");
        }
    }
}

#[test]
fn an_unfinished_plan_has_a_first_input_in_its_cone_and_reports_the_rest() {
    for budget in [0, 1, 2] {
        let mut controller = jumper::<Admm>(Shape::Cone);
        *controller.settings_mut() = Settings::new().budget(budget);
        let solution = controller.step([9.0, -6.0, 3.0], &[[0.0; 3]]).unwrap();
        let outside = |u: &[f32; 3]| u[0].hypot(u[1]) - 0.6 * u[2];
        assert_close(&[outside(&solution.input)], &[0.0], 1e-4);
        let worst = solution.inputs.iter().map(outside).fold(0.0, f32::max);
        assert_close(&[solution.violation], &[worst], 1e-5);
    }
}

#[test]
fn terms_that_branch_are_kept_and_counted() {
    let mut hinge = jumper::<Admm>(Shape::Hinge);
    let solution = hinge.step([9.0, 6.0, 3.0], &[[0.0; 3]]).unwrap();
    for u in solution.inputs {
        assert_close(&[-u[0].min(0.0) - u[1].min(0.0)], &[0.5], 2e-2);
    }

    let mut handover = jumper::<Admm>(Shape::Handover);
    let solution = handover.step([0.0; 3], &[[0.0; 3]]).unwrap();
    assert_close(&[solution.violation], &[solution.states[4][0] + 50.0], 1e-4);
}

/// x⁺ = pole·x + u.
struct Unstable(f32);

impl Model<1, 1> for Unstable {
    type Integrator = Admm;

    fn time_step(&self) -> f32 {
        1.0
    }

    fn dynamics<S: Scalar>(&self, x: [S; 1], u: [S; 1], _: Stage) -> [S; 1] {
        [x[0] * self.0 + u[0]]
    }

    fn weights(&self, _: Stage) -> Weights<1, 1> {
        Weights::new([1.0], [0.1])
    }

    fn bounds(&self, _: Stage) -> Bounds<1, 1> {
        Bounds::new().input([-100.0], [100.0])
    }
}

#[test]
fn one_iteration_a_step_steadies_an_unstable_plant() {
    for pole in [0.0, 1.0, 1.3, 1.8, -1.8, 3.0] {
        let mut controller =
            Controller::<_, f32, 1, 1, 20>::new(Unstable(pole), Settings::new().budget(1));
        assert_close(&fly(&mut controller, [0.01], [0.0], 100, |_, _| {}), &[0.0], 1e-4);
    }
}

#[test]
fn at_rest_far_from_the_origin_it_settles_at_once_and_a_new_limit_gives_no_kick() {
    let mut controller = Cart::<Alternating>::new().controller();
    controller.step([0.0; 2], &ORIGIN).unwrap();
    let place = [10.0, 0.0];
    fly(&mut controller, place, place, 5, |_, solution| assert_eq!(solution.iterations, 4));

    let cart = controller.model_mut();
    cart.bounds = cart.bounds.state([-5e3, -FREE], [5e3, FREE]);
    *controller.settings_mut() = Settings::new().budget(1);
    fly(&mut controller, place, place, 20, |_, solution| {
        assert_close(&solution.input, &[0.0], 1e-3)
    });
}

#[test]
fn a_target_beyond_a_wall_leaves_the_cart_at_the_wall() {
    // An unfinished plan leaves an offset, which more iterations take away.
    for (budget, offset) in [(1, 0.1), (3, 1e-3), (10, 1e-3)] {
        let wall = Bounds::new().input([-2.0], [2.0]).state([0.0, -FREE], [FREE; 2]);
        let mut controller =
            Cart::<Alternating>::new().with(|cart| cart.bounds = wall).controller();
        *controller.settings_mut() = Settings::new().budget(budget);
        let end = fly(&mut controller, [0.01, 0.0], [-0.5, 0.0], 200, |_, _| {});
        assert_close(&end[..1], &[0.0], offset);
    }
}

#[test]
fn a_term_that_turns_to_nan_is_reported_and_the_next_call_is_right() {
    let solve = |controller: &mut Controller<Jumper<Admm>, f32, 3, 3, 5, 2>| {
        let solution = controller.step([2.0, 1.0, 3.0], &[[0.0; 3]]).unwrap();
        assert_usable(&solution, &Bounds::new().input([-FREE, -FREE, 0.5], [FREE, FREE, 2.0]));
        (solution.status, solution.input)
    };
    let expected = solve(&mut jumper(Shape::Cone));
    for calls in 0..50 {
        let mut controller = jumper(Shape::Cone);
        solve(&mut controller);
        controller.model().sound_calls.set(calls);
        assert_eq!(solve(&mut controller).0, Status::NotFinite);
        controller.model().sound_calls.set(u32::MAX);
        assert_eq!(solve(&mut controller), expected);
    }
}

#[test]
fn what_it_cannot_solve_is_named() {
    for (shape, index) in [(Shape::Mixed, 1), (Shape::Soft, 0), (Shape::Cost, 1)] {
        assert_eq!(
            jumper::<Admm>(shape).prepare().unwrap_err().to_string(),
            format!(
                "terms[{index}] must be a hard limit on the state alone or the input alone, with `Admm`"
            )
        );
    }
    type Mistake = fn(&mut Cart<Admm<Midpoint>>);
    let mistakes: [(Mistake, &str); 3] = [
        (|cart| cart.weights.change = Some([1.0]), "weights.change"),
        (|cart| cart.bounds.change = Some(([-1.0], [1.0])), "bounds.change"),
        (|cart| cart.bounds.state_price[1] = 5.0, "bounds.state_price[1]"),
    ];
    for (mistake, field) in mistakes {
        let mut controller = cart().with(mistake).controller();
        for _ in 0..2 {
            let error = controller.step([0.0; 2], &ORIGIN).unwrap_err().to_string();
            assert_eq!(error, format!("{field} must be left out with `Admm`: use `Linear`"));
        }
    }
}
