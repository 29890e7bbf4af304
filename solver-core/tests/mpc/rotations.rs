//! Angles and quaternions, against the same model with nothing declared and nothing wrapped.

use std::f64::consts::{PI, TAU};
use std::marker::PhantomData;

use mbal::mpc::{
    Bounds, Controller, Integrator, Model, Rk4, Rotations, Stage, Terminal, Weights, advance,
};
use mbal::{Scalar, Settings};

use crate::support::*;

/// The cart, with its position as a heading.
struct Turntable<I>(Cart<I>, Rotations<2>);

impl<I: Integrator> Model<2, 1> for Turntable<I> {
    type Integrator = I;

    fn time_step(&self) -> f32 {
        DT
    }

    fn dynamics<S: Scalar>(&self, x: [S; 2], u: [S; 1], stage: Stage) -> [S; 2] {
        self.0.dynamics(x, u, stage)
    }

    fn weights(&self, _: Stage) -> Weights<2, 1> {
        self.0.weights
    }

    fn terminal(&self) -> Terminal<'_, 2> {
        self.0.terminal
    }

    fn bounds(&self, _: Stage) -> Bounds<2, 1> {
        self.0.bounds
    }

    fn rotations(&self) -> Rotations<2> {
        self.1
    }
}

fn a_heading_flies_as_if_it_never_wrapped<I: Integrator>() {
    let wrap = |[angle, rate]: [f64; 2]| [(angle + PI).rem_euclid(TAU) - PI, rate];
    // A set point across the cut, and a spin that goes more than half a turn within the horizon.
    for (goal, rate) in [(3.6, 0.0), (2.5, 4.0)] {
        let cart = || {
            Cart::<I>::new().with(|cart| cart.bounds = cart.bounds.state([-1e3, -4.1], [1e3, 4.1]))
        };
        // On a small budget the answer depends on the warm start.
        let settings = Settings::new().budget(2);
        let mut plain = Controller::<_, f64, 2, 1, N>::new(cart(), settings);
        let turntable = Turntable(cart(), Rotations::new().angle(0));
        let mut wrapped = Controller::<_, f64, 2, 1, N>::new(turntable, settings);
        let mut x = [2.3, rate];
        for step in 0..60 {
            let target = |k: usize| [goal + rate * (step + k) as f64 * f64::from(DT), rate];
            let targets: Vec<_> = (1..=if rate == 0.0 { 1 } else { N }).map(target).collect();
            let expected = plain.step(x, &targets).unwrap();
            let targets: Vec<_> = targets.into_iter().map(wrap).collect();
            let solution = wrapped.step(wrap(x), &targets).unwrap();
            assert_close(solution.inputs.as_flattened(), expected.inputs.as_flattened(), 1e-4);
            assert_eq!(*solution.start, wrap(x));
            x = advance(&cart(), x, expected.input);
        }
        assert!(x[0] > PI);
    }
}

/// A quaternion and the body's rates, or those equations near the identity.
struct Satellite<I, const SMALL_ANGLES: bool>(
    Rotations<7>,
    Terminal<'static, 7>,
    Option<[f32; 3]>,
    PhantomData<I>,
);

impl<I: Integrator, const SMALL_ANGLES: bool> Model<7, 3> for Satellite<I, SMALL_ANGLES> {
    type Integrator = I;

    fn time_step(&self) -> f32 {
        DT
    }

    fn dynamics<S: Scalar>(&self, [w, x, y, z, p, q, r]: [S; 7], u: [S; 3], _: Stage) -> [S; 7] {
        let twice = if SMALL_ANGLES {
            [S::from(0.0), p, q, r]
        } else {
            [
                -(x * p + y * q + z * r),
                w * p + y * r - z * q,
                w * q + z * p - x * r,
                w * r + x * q - y * p,
            ]
        };
        let [w, x, y, z] = twice.map(|rate| rate * 0.5);
        [w, x, y, z, u[0], u[1], u[2]]
    }

    fn weights(&self, _: Stage) -> Weights<7, 3> {
        let mut weights = Weights::new([20.0, 20.0, 20.0, 20.0, 1.0, 1.0, 1.0], [0.2; 3]);
        weights.change = self.2;
        weights
    }

    fn terminal(&self) -> Terminal<'_, 7> {
        self.1
    }

    fn bounds(&self, _: Stage) -> Bounds<7, 3> {
        Bounds::new().input([-1.0; 3], [1.0; 3])
    }

    fn rotations(&self) -> Rotations<7> {
        self.0
    }
}

fn flip(x: [f64; 7], yes: bool) -> [f64; 7] {
    std::array::from_fn(|i| if yes && i < 4 { -x[i] } else { x[i] })
}

/// `goal` is on the side of `x`. With `far_side`, the declared controller's warm start is on the other.
fn signs_do_not_matter<I: Integrator, const SMALL_ANGLES: bool>(
    goal: [f32; 7],
    change: Option<[f32; 3]>,
    far_side: bool,
) {
    // A declaration changes the LQR weight of the full equations, along the quaternion's length.
    let terminal =
        if SMALL_ANGLES || far_side { Terminal::LqrAbout(goal) } else { Terminal::Scaled(10.0) };
    let controller = |rotations| {
        let model = Satellite::<I, SMALL_ANGLES>(rotations, terminal, change, PhantomData);
        Controller::<_, f64, 7, 3, 5>::new(
            model,
            Settings::new().budget(if far_side { 100 } else { 2 }),
        )
    };
    let quaternion = Rotations::new().quaternion(0);
    let mut plain = controller(if far_side { quaternion } else { Rotations::new() });
    let mut declared = controller(quaternion);
    let (mut x, goal) = ([0.8, 0.36, 0.0, -0.48, 0.0, 0.2, 0.0], goal.map(f64::from));
    if far_side {
        // A whole turn ends on the negative.
        for step in 0..=8 {
            let (sin, cos) = (PI * f64::from(step) / 8.0).sin_cos();
            declared.step([cos, sin, 0.0, 0.0, 0.0, 0.0, 0.0], &[goal]).unwrap();
        }
        declared.set_last_input([0.0; 3]).unwrap();
    }
    for step in 0..80 {
        let expected = plain.step(x, &[goal]).unwrap().input;
        let targets = [flip(goal, step % 2 == 0), flip(goal, step % 5 < 2)];
        let solution = declared.step(flip(x, step % 3 == 0), &targets).unwrap();
        assert_close(&solution.input, &expected, 1e-4);
        assert_eq!(*solution.start, flip(x, far_side));
        x = advance(plain.model(), x, expected);
    }
    assert_close(&x[1..], &goal[1..], 1e-2);
}

const IDENTITY: [f32; 7] = [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];

#[test]
fn a_heading_takes_the_short_way_and_keeps_its_warm_start() {
    a_heading_flies_as_if_it_never_wrapped::<Riccati>();
    a_heading_flies_as_if_it_never_wrapped::<Cached>();
    a_heading_flies_as_if_it_never_wrapped::<Alternating>();
}

#[test]
fn a_quaternion_and_its_negative_are_the_same_to_every_solver() {
    signs_do_not_matter::<Rk4, false>(IDENTITY, None, false);
    signs_do_not_matter::<Cached, true>(IDENTITY, None, false);
    signs_do_not_matter::<Alternating, true>(IDENTITY, None, false);
}

#[test]
fn the_lqr_weight_serves_any_attitude_from_either_side() {
    for change in [None, Some([0.5; 3])] {
        signs_do_not_matter::<Rk4, false>([0.6, 0.48, 0.64, 0.0, 0.0, 0.0, 0.0], change, true);
    }
}

#[test]
fn a_declaration_that_does_not_fit_is_named() {
    let none = Rotations::new();
    for (rotations, index) in [
        (none.angle(7), 7),
        (none.angle(usize::MAX), usize::MAX),
        (none.quaternion(4), 4),
        (none.quaternion(0).angle(3), 3),
        (none.quaternion(3).quaternion(0), 0),
    ] {
        let model = Satellite::<Rk4, false>(rotations, Terminal::Stage, None, PhantomData);
        let error =
            Controller::<_, f64, 7, 3, 5>::new(model, Settings::new()).prepare().unwrap_err();
        assert_eq!(
            error.to_string(),
            format!("rotations[{index}] must be within the states, and overlap no other")
        );
    }
}
