//! Equalities, mixed constraints, cones, obstacles and nonlinear costs.

use mbal::mpc::{Bounds, Controller, Euler, Model, Stage, Term, Weights};
use mbal::{Scalar, Settings, Status};

use crate::support::*;

/// A point in space whose input is its velocity, with one term.
#[derive(Clone, Copy)]
struct Point {
    term: Kind,
    state_weight: f32,
    input_weight: f32,
    speed: f32,
}

#[derive(Clone, Copy, Debug)]
enum Kind {
    ArriveAt(f32),
    StayOnCircle,
    Power(f32),
    Cone,
    Ball,
    Sine,
    Obstacle,
    SquaredObstacle,
}

impl Model<3, 3, 1> for Point {
    type Integrator = Euler;

    fn time_step(&self) -> f32 {
        DT
    }

    fn dynamics<S: Scalar>(&self, _: [S; 3], u: [S; 3], _: Stage) -> [S; 3] {
        u
    }

    fn weights(&self, _: Stage) -> Weights<3, 3> {
        Weights::new([self.state_weight; 3], [self.input_weight; 3])
    }

    fn bounds(&self, _: Stage) -> Bounds<3, 3> {
        Bounds::new().input([-self.speed; 3], [self.speed; 3])
    }

    fn terms<S: Scalar>(&self, x: [S; 3], u: [S; 3], stage: Stage) -> [Term<S>; 1] {
        let square = x[0].squared() + x[1].squared();
        [match self.term {
            Kind::ArriveAt(place) => Term::equal(x[0], place).when(stage.is_last),
            Kind::StayOnCircle => Term::equal(square, 1.0),
            Kind::Power(limit) => Term::at_most(u[0] * x[0], limit),
            Kind::Cone => Term::cone([u[0], u[1]], u[2]),
            Kind::Ball => Term::at_most(u[0] * u[0] + u[1] * u[1] + u[2] * u[2], 1.0),
            Kind::Sine => Term::squared(x[0].sin() - 0.5, 100.0),
            Kind::Obstacle => Term::at_least(square.sqrt(), 0.5),
            Kind::SquaredObstacle => Term::at_least(square, 0.25),
        }]
    }
}

fn controller<const H: usize>(
    term: Kind,
    state_weight: f32,
    input_weight: f32,
    speed: f32,
) -> Controller<Point, f32, 3, 3, H, 1> {
    Controller::new(Point { term, state_weight, input_weight, speed }, Settings::new())
}

#[test]
fn a_final_equality_is_reached_at_constant_speed() {
    let mut controller = controller::<N>(Kind::ArriveAt(2.0), 0.0, 1.0, FREE);
    let solution = controller.step([0.5, 0.0, 0.0], &[[0.0; 3]]).unwrap();
    assert_eq!(solution.status, Status::Solved);
    assert_close(solution.inputs.as_flattened(), [[1.5, 0.0, 0.0]; N].as_flattened(), 1e-3);
}

#[test]
fn a_final_equality_out_of_reach_is_infeasible() {
    let mut controller = controller::<N>(Kind::ArriveAt(2.0), 1.0, 1.0, 1.0);
    let solution = controller.step([0.5, 0.0, 0.0], &[[0.0; 3]]).unwrap();
    assert_eq!((solution.status, solution.input[0]), (Status::Infeasible, 1.0));
    assert_close(&[solution.violation], &[0.5], 1e-4);
}

#[test]
fn an_equality_on_every_stage_leads_to_the_nearest_point_of_a_circle() {
    let end = fly(
        &mut controller::<N>(Kind::StayOnCircle, 1.0, 0.1, FREE),
        [1.0, 0.0, 0.0],
        [-0.9, 1.2, 0.0],
        60,
        |x, solution| {
            assert_eq!(solution.status, Status::Solved, "{x:?}");
            assert_close(&[x[0].hypot(x[1])], &[1.0], 1e-4);
        },
    );
    assert_close(&end, &[-0.6, 0.8, 0.0], 3e-3);
}

#[test]
fn a_constraint_on_state_and_input_together_is_ridden() {
    let mut controller = controller::<N>(Kind::Power(2.0), 1.0, 1e-3, FREE);
    let solution = controller.step([1.0, 0.0, 0.0], &[[10.0, 0.0, 0.0]]).unwrap();
    assert_eq!(solution.status, Status::Solved);
    let mut position = 1.0;
    for u in solution.inputs {
        assert_close(&[u[0]], &[2.0 / position], 1e-3);
        position += DT * u[0];
    }
}

/// With one stage and no input weight, the input is the projection of the wanted velocity.
fn project(kind: Kind, wanted: [f32; 3], budget: u32) -> ([f32; 3], Status) {
    let mut controller = controller::<1>(kind, 1.0, 0.0, FREE);
    controller.settings_mut().budget = Some(budget);
    let solution = controller.step([0.0; 3], &[wanted.map(|v| v * DT)]).unwrap();
    (solution.input, solution.status)
}

#[test]
fn a_cone_projects_onto_its_side_and_its_apex() {
    let cases = [
        ([3.0, 4.0, 1.0], [1.8, 2.4, 3.0]),
        ([0.3, 0.4, 1.0], [0.3, 0.4, 1.0]),
        ([0.0, 0.0, -2.0], [0.0; 3]),
        ([0.3, 0.4, -2.0], [0.0; 3]),
        ([0.0; 3], [0.0; 3]),
    ];
    for (wanted, projection) in cases {
        let (input, status) = project(Kind::Cone, wanted, 100);
        assert_eq!(status, Status::Solved, "{wanted:?}");
        assert_close(&input, &projection, 2e-3);
    }
}

#[test]
fn a_hand_written_convex_constraint_gets_its_curvature() {
    let (input, status) = project(Kind::Ball, [20.0, -10.0, 20.0], 25);
    assert_eq!(status, Status::Solved);
    assert_close(&input, &[2.0 / 3.0, -1.0 / 3.0, 2.0 / 3.0], 1e-3);
}

#[test]
fn the_applied_input_keeps_its_terms_on_a_short_budget() {
    for budget in [0, 1, 2, 5] {
        let ([x, y, z], _) = project(Kind::Cone, [3.0, 4.0, 1.0], budget);
        assert!(x.hypot(y) <= z + 1e-4, "budget {budget}");
    }
}

#[test]
fn a_nonlinear_cost_is_brought_to_its_zero() {
    let end = fly(
        &mut controller::<N>(Kind::Sine, 0.0, 0.1, 1.0),
        [-0.8, 0.0, 0.0],
        [0.0; 3],
        40,
        |_, solution| {
            assert_eq!(solution.status, Status::Solved);
        },
    );
    assert_close(&end, &[std::f32::consts::FRAC_PI_6, 0.0, 0.0], 1e-4);
}

#[test]
fn a_plan_at_an_obstacles_centre_gets_out() {
    for kind in [Kind::Obstacle, Kind::SquaredObstacle] {
        let end =
            fly(&mut controller::<N>(kind, 1.0, 0.1, 1.0), [0.0; 3], [0.0; 3], 6, |_, solution| {
                assert_ne!(solution.status, Status::NotFinite);
            });
        assert_close(&[end[0].hypot(end[1])], &[0.5], 1e-3);
    }
}

#[test]
fn a_plan_straight_through_an_obstacle_goes_round() {
    for kind in [Kind::Obstacle, Kind::SquaredObstacle] {
        let end = fly(
            &mut controller::<N>(kind, 1.0, 0.1, 1.0),
            [-1.0, 0.0, 0.0],
            [1.5, 0.0, 0.0],
            80,
            |x, _| {
                assert!(x[0].hypot(x[1]) >= 0.499, "{kind:?} {x:?}");
            },
        );
        assert_close(&end, &[1.5, 0.0, 0.0], 1e-2);
    }
}

/// A linear cart with a term that is undefined a little outside the input's bounds.
struct Partial;

impl Model<2, 1, 1> for Partial {
    type Integrator = Cached;

    fn time_step(&self) -> f32 {
        DT
    }

    fn dynamics<S: Scalar>(&self, x: [S; 2], u: [S; 1], _: Stage) -> [S; 2] {
        [x[1], u[0]]
    }

    fn weights(&self, _: Stage) -> Weights<2, 1> {
        Cart::<Cached>::new().weights
    }

    fn bounds(&self, _: Stage) -> Bounds<2, 1> {
        Cart::<Cached>::new().bounds
    }

    fn terms<S: Scalar>(&self, _: [S; 2], u: [S; 1], _: Stage) -> [Term<S>; 1] {
        [Term::at_most((u[0] + 2.0).sqrt(), 5.0)]
    }
}

#[test]
fn a_term_need_only_be_defined_within_the_input_bounds() {
    let mut controller = Controller::<_, f32, 2, 1, N, 1>::new(Partial, Settings::new());
    let solution = controller.step([2.0, 0.0], &ORIGIN).unwrap();
    assert_eq!((solution.status, solution.input), (Status::Solved, [-1.0]));
}
