//! The real-time iteration: how near the optimum it stays, and what it promises whatever happens.

use std::collections::VecDeque;
use std::f32::consts::{PI, TAU};

use mbal::mpc::{
    Bounds, Controller, Midpoint, Model, RealTime, Rotations, Stage, Term, Terminal, Timing,
    Weights, advance,
};
use mbal::{Scalar, Settings, Status};

use crate::reference;
use crate::support::*;

type Primed = Controller<Cart<Following>, f32, 2, 1, N>;

fn primed(cart: Cart<Following>, start: [f32; 2]) -> Primed {
    let mut controller = cart.controller();
    controller.prime(start, &ORIGIN).unwrap();
    controller
}

/// The cost of 60 steps toward the origin, and the highest speed.
fn score(mut x: [f32; 2], mut law: impl FnMut([f32; 2]) -> f32) -> (f32, f32) {
    let (mut cost, mut speed) = (0.0, 0.0f32);
    for _ in 0..60 {
        let u = law(x);
        x = advance(&Cart::<Riccati>::new(), x, [u]);
        cost += 10.0 * x[0] * x[0] + x[1] * x[1] + 0.1 * u * u;
        speed = speed.max(x[1].abs());
    }
    (cost, speed)
}

#[test]
fn a_closed_loop_is_within_a_percent_of_the_independent_solvers() {
    for (limit, start) in [(FREE, [0.3, 0.0]), (0.5, [1.0, 0.2]), (0.8, [-2.0, -0.5])] {
        let cart = || Cart::<Following>::new().speed_limit(limit);
        let mut controller = primed(cart(), start);
        let (cost, speed) = score(start, |x| {
            let solution = controller.step(x, &ORIGIN).unwrap();
            assert_eq!((solution.status, solution.iterations), (Status::Tracking, 3));
            solution.input[0]
        });
        let (best, _) =
            score(start, |x| reference::solve(&cart(), x, &ORIGIN, N).unwrap()[0] as f32);
        assert!(cost < 1.01 * best && speed < limit + 1e-3, "{cost} for {best}, at {speed}");
    }
}

#[test]
fn the_budget_is_the_number_of_sweeps_and_a_deadline_cuts_them() {
    let mut controller = primed(Cart::new(), [1.0, 0.0]);
    *controller.settings_mut() = Settings::new().budget(5);
    assert_eq!(controller.step([1.0, 0.0], &ORIGIN).unwrap().iterations, 5);
    let solution = controller.step_until([0.995, -0.1], &ORIGIN, || true).unwrap();
    assert_eq!(solution.status, Status::Interrupted);
    assert_close(&solution.input, &[-1.0], 1e-2);
}

#[test]
fn a_soft_limit_gives_way_at_its_price() {
    let top_speed = |price| {
        let cart = Cart::new().speed_limit(0.5);
        let mut controller =
            primed(cart.with(|cart| cart.bounds = cart.bounds.soft([FREE, price])), [2.0, 0.0]);
        score([2.0, 0.0], |x| controller.step(x, &ORIGIN).unwrap().input[0]).1
    };
    assert!(top_speed(1000.0) < 0.501 && top_speed(1.0) > 1.0);
}

#[test]
fn a_delay_is_compensated() {
    let (plant, start) = (Cart::<Following>::new(), [0.5, 0.3]);
    let late = Cart::new().with(|cart| cart.timing = Timing::new().delay(3.0 * DT));
    let (mut controller, mut x) = (primed(late, start), start);
    let mut on_the_way = VecDeque::from([[0.0]; 3]);
    for _ in 0..60 {
        let then = on_the_way.iter().fold(x, |x, &u| advance(&plant, x, u));
        let input = controller.step(x, &ORIGIN).unwrap().input;
        assert_close(&input, &reference::solve(&plant, then, &ORIGIN, N).unwrap()[..1], 0.1);
        on_the_way.push_back(input);
        x = advance(&plant, x, on_the_way.pop_front().unwrap());
    }
    assert_close(&x, &[0.0; 2], 1e-3);
}

#[test]
fn no_sample_takes_the_input_out_of_its_bounds_or_its_rate_limit() {
    let cart =
        Cart::new().speed_limit(0.5).with(|cart| cart.bounds = cart.bounds.change([-0.3], [0.3]));
    let (mut controller, mut last) = (primed(cart, [1.0, 0.0]), 0.0);
    let hostile = [0.0, 1.0, -30.0, 1e-30, 1e6, -1e19, 3e38, f32::INFINITY, f32::NAN];
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..2000 {
        let [a, b, c] = [(); 3].map(|()| random.choice(hostile).unwrap());
        let solution = controller.step([a, b], &[[c, 0.0]]).unwrap();
        let [input] = solution.input;
        assert!(input.abs() <= 1.0 && (input - last).abs() <= 0.3 + 1e-6, "{solution:?}");
        assert!(solution.status != Status::Solved && solution.iterations <= 3);
        if !(a.is_finite() && b.is_finite() && c.is_finite()) {
            assert_eq!(solution.status, Status::NotFinite);
        }
        last = input;
    }
    let end = fly(&mut controller, [1.0, 0.0], [0.0; 2], 150, |_, _| {});
    assert_close(&end, &[0.0; 2], 1e-3);
}

#[test]
fn a_lost_plan_is_reported_and_found_again() {
    let cart = || Cart::<Following>::new().speed_limit(0.5);
    let settled = || {
        let mut controller = primed(cart(), [0.1, 0.0]);
        fly(&mut controller, [0.1, 0.0], [0.0; 2], 20, |_, _| {});
        controller
    };
    let never_primed = (cart().controller(), [1.0, 0.0], [0.0; 2]);
    let (jump, push) = ((settled(), [0.0; 2], [1.0, 0.0]), (settled(), [1.0, 0.4], [0.0; 2]));
    for (mut controller, start, target) in [never_primed, jump, push] {
        let mut statuses = Vec::new();
        let end = fly(&mut controller, start, target, 70, |x, solution| {
            assert!(x[1].abs() < 0.501, "{x:?}");
            statuses.push(solution.status);
        });
        assert_eq!(statuses[0], Status::Lost);
        assert!(statuses[10..].iter().all(|&status| status == Status::Tracking), "{statuses:?}");
        assert_close(&end, &target, 1e-3);
    }
}

#[test]
fn the_lqr_weight_follows_a_changed_model() {
    let mut controller = primed(Cart::new(), [0.0; 2]);
    controller.model_mut().thrust = 0.2;
    for _ in 0..200 {
        controller.step([0.0; 2], &ORIGIN).unwrap();
    }
    // With no limit in play, the first gain is the regulator's.
    let (gain, _) = reference::lqr(controller.model());
    assert_close(controller.gain().as_slice(), gain.as_slice(), 0.02 * gain.amax());
}

#[test]
fn a_reset_controller_is_a_new_one() {
    let cart = || Cart::<Following>::new().speed_limit(0.5);
    let mut used = primed(cart().with(|cart| cart.thrust = 2.0), [3.0, 0.0]);
    *used.model_mut() = cart();
    fly(&mut used, [3.0, 0.0], [1.0, 0.0], 5, |_, _| {});
    for is_primed in [true, false] {
        let (mut new, mut x) = (cart().controller(), [1.0, 0.0]);
        used.reset();
        if is_primed {
            assert_eq!(used.prime(x, &ORIGIN), new.prime(x, &ORIGIN));
        }
        for _ in 0..20 {
            let expected = new.step(x, &ORIGIN).unwrap();
            assert_eq!(used.step(x, &ORIGIN).unwrap(), expected);
            x = advance(&cart(), x, expected.input);
        }
    }
}

/// A hovercraft: its place and heading, driven forward, sideways and round.
#[derive(Clone, Copy, Default)]
struct Craft {
    has_post: bool,
    has_cone: bool,
    has_budget: bool,
    has_keel: bool,
    is_stretched: bool,
    is_fast: bool,
}

impl Craft {
    fn excess(&self, [x, y, _]: [f32; 3], [forward, sideways, turn]: [f32; 3]) -> f32 {
        let all = [
            (self.has_post, 0.4 - (x - 1.0).hypot(y - 0.1)),
            (self.has_cone, forward.hypot(sideways) - 0.6),
            (self.has_budget, forward + turn - 0.5),
            (self.has_keel, (sideways - 0.2 * turn).abs()),
        ];
        all.iter().filter(|(applies, _)| *applies).fold(0.0, |most, (_, excess)| most.max(*excess))
    }
}

impl Model<3, 3, 4> for Craft {
    type Integrator = RealTime<Midpoint>;

    fn time_step(&self) -> f32 {
        DT
    }

    fn dynamics<S: Scalar>(&self, x: [S; 3], [a, b, turn]: [S; 3], _: Stage) -> [S; 3] {
        [a * x[2].cos() - b * x[2].sin(), a * x[2].sin() + b * x[2].cos(), turn]
    }

    fn weights(&self, _: Stage) -> Weights<3, 3> {
        Weights::new([5.0, 5.0, 1.0], [1.0, 2.0, 0.5])
    }

    fn terminal(&self) -> Terminal<'_, 3> {
        Terminal::Scaled(5.0)
    }

    fn bounds(&self, _: Stage) -> Bounds<3, 3> {
        Bounds::new().input([-1.0; 3], [1.0; 3])
    }

    fn terms<S: Scalar>(&self, x: [S; 3], u: [S; 3], _: Stage) -> [Term<S>; 4] {
        [
            Term::at_least((x[0] - 1.0).hypot(x[1] - 0.1), 0.4).when(self.has_post),
            Term::cone([u[0], u[1]], S::from(0.6)).when(self.has_cone),
            Term::at_most(u[0] + u[2], 0.5).when(self.has_budget),
            Term::equal(u[1] - u[2] * 0.2, 0.0).when(self.has_keel),
        ]
    }

    fn timing(&self) -> Timing {
        if self.is_fast { Timing::new().period(DT / 2.0) } else { Timing::new() }
    }

    fn stretch(&self, stage: Stage) -> f32 {
        if self.is_stretched && stage.index > 4 { 3.0 } else { 1.0 }
    }

    fn rotations(&self) -> Rotations<3> {
        Rotations::new().angle(2)
    }
}

/// The cost of a flight and its worst excess. Newton's method makes each plan of one that `converges`.
fn voyage(craft: Craft, heading: f32, converges: bool) -> (f32, f32) {
    let mut controller = Controller::<_, f32, 3, 3, 15, 4>::new(craft, Settings::new());
    let (mut x, target) = ([0.0, 0.0, heading], [[2.0, 0.0, -heading]]);
    let (mut cost, mut excess, pace) = (0.0, 0.0f32, if craft.is_fast { 0.5 } else { 1.0 });
    let wrapped = |angle: f32| (angle + PI).rem_euclid(TAU) - PI;
    controller.prime(x, &target).unwrap();
    for _ in 0..(60.0 / pace) as usize {
        let solution =
            if converges { controller.prime(x, &target) } else { controller.step(x, &target) };
        let u = solution.unwrap().input;
        x = advance(&craft, x, u.map(|u| pace * u));
        x[2] = wrapped(x[2]);
        cost += 5.0 * ((x[0] - 2.0).powi(2) + x[1] * x[1]) + wrapped(x[2] + heading).powi(2);
        cost += u[0] * u[0] + 2.0 * u[1] * u[1] + 0.5 * u[2] * u[2];
        excess = excess.max(craft.excess(x, u));
    }
    (cost, excess)
}

#[test]
fn each_kind_of_term_and_timing_flies_as_the_converged_controller_does() {
    let plain = Craft::default();
    let crafts = [
        ("an obstacle", Craft { has_post: true, ..plain }, 0.0),
        ("a cone", Craft { has_cone: true, ..plain }, 0.5),
        ("a linear term", Craft { has_budget: true, ..plain }, -0.5),
        ("an equality", Craft { has_keel: true, ..plain }, 0.5),
        ("long stages", Craft { has_cone: true, is_stretched: true, ..plain }, 0.5),
        ("a fast loop", Craft { has_cone: true, is_fast: true, ..plain }, 0.5),
        ("a heading that wraps", plain, 3.0),
    ];
    for (name, craft, heading) in crafts {
        let ((cost, excess), (best, _)) =
            (voyage(craft, heading, false), voyage(craft, heading, true));
        assert!(cost < 1.01 * best && excess < 1e-3, "{name}: {cost} for {best}, and {excess}");
    }
}

#[test]
fn the_first_input_meets_its_linear_terms_even_when_the_plan_is_lost() {
    let craft = Craft { has_budget: true, has_keel: true, ..Craft::default() };
    let mut controller = Controller::<_, f32, 3, 3, 15, 4>::new(craft, Settings::new());
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..300 {
        let [x, target] = [(); 2].map(|()| [(); 3].map(|()| 20.0 * random.f32() - 10.0));
        let solution = controller.step(x, &[target]).unwrap();
        assert!(craft.excess(x, solution.input) < 1e-3, "{solution:?}");
    }
}
