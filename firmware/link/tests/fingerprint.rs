//! What the fingerprint takes in, and what it must not change for.

use std::marker::PhantomData;

use mbal::mpc::{
    Bounds, Controller, Delayed, Implicit, Integrator, LinearPlant, Midpoint, Model, Rk4,
    Rotations, Stage, Substeps, Term, Timing, Weights,
};
use mbal::nalgebra::{Matrix2, Vector2};
use mbal::{Scalar, Settings};
use mbal_link::wire::Identity;

/// The value is the one that version 0.1.0 gives.
#[test]
fn a_released_model_keeps_its_fingerprint() {
    let (a, b) = (Matrix2::new(1.0, 0.1, 0.0, 1.0), Vector2::new(0.005, 0.1));
    let plant = LinearPlant::discrete(a, b, 0.1, Weights::new([10.0, 1.0], [0.1]).change([1.0]));
    let plant = plant.bounds(Bounds::new().input([-9.0], [9.0]));
    let controller = Controller::<_, f32, 2, 1, 5>::new(plant, Settings::new());
    assert_eq!(Identity::of("cart", &controller).fingerprint, 0xebee_45a7);
}

#[derive(Clone, Copy)]
struct Body {
    stretches: [f32; 3],
    rotations: Rotations<4>,
    delay: f32,
}

impl Model<4, 1> for Body {
    type Integrator = Delayed<Rk4, 20>;

    fn time_step(&self) -> f32 {
        0.1
    }

    fn dynamics<S: Scalar>(&self, x: [S; 4], [u]: [S; 1], _: Stage) -> [S; 4] {
        x.map(|entry| entry * u)
    }

    fn weights(&self, _: Stage) -> Weights<4, 1> {
        Weights::new([1.0; 4], [1.0])
    }

    fn timing(&self) -> Timing {
        Timing::new().delay(self.delay)
    }

    fn stretch(&self, stage: Stage) -> f32 {
        self.stretches[stage.index]
    }

    fn rotations(&self) -> Rotations<4> {
        self.rotations
    }
}

#[test]
fn it_follows_the_stages_the_rotations_and_a_long_delay() {
    let plain = Body { stretches: [1.0; 3], rotations: Rotations::new(), delay: 1.5 };
    let bodies = [
        plain,
        Body { stretches: [1.0, 2.0, 1.0], ..plain },
        Body { stretches: [1.0, 1.0, 2.0], ..plain },
        Body { stretches: [1.0, 1.0, 3.0], ..plain },
        Body { rotations: Rotations::new().angle(0), ..plain },
        Body { rotations: Rotations::new().angle(1), ..plain },
        Body { rotations: Rotations::new().quaternion(0), ..plain },
        Body { delay: 1.6, ..plain },
    ];
    let prints = bodies.map(|body| {
        Identity::of("body", &Controller::<_, f32, 4, 1, 3>::new(body, Settings::new())).fingerprint
    });
    assert_eq!(std::collections::BTreeSet::from(prints).len(), bodies.len());
}

/// A lag whose input has a price at each stage.
struct Buyer<I>([f32; 4], PhantomData<I>);

impl<I: Integrator> Model<1, 1, 1> for Buyer<I> {
    type Integrator = I;

    fn time_step(&self) -> f32 {
        0.5
    }

    fn dynamics<S: Scalar>(&self, [x]: [S; 1], [u]: [S; 1], _: Stage) -> [S; 1] {
        [u - x * 2.0]
    }

    fn weights(&self, _: Stage) -> Weights<1, 1> {
        Weights::new([1.0], [1.0])
    }

    fn terms<S: Scalar>(&self, _: [S; 1], [u]: [S; 1], stage: Stage) -> [Term<S>; 1] {
        [Term::minimise(u * self.0[stage.index])]
    }
}

fn print<I: Integrator>(prices: [f32; 4]) -> u32 {
    let controller =
        Controller::<_, f32, 1, 1, 3, 1>::new(Buyer::<I>(prices, PhantomData), Settings::new());
    Identity::of("buyer", &controller).fingerprint
}

#[test]
fn it_follows_the_integrator_and_an_economic_cost() {
    let prints = [
        print::<Midpoint>([1.0; 4]),
        print::<Midpoint>([2.0; 4]),
        print::<Substeps<Midpoint, 2>>([1.0; 4]),
        print::<Substeps<Midpoint, 3>>([1.0; 4]),
        print::<Implicit>([1.0; 4]),
        print::<Substeps<Implicit, 2>>([1.0; 4]),
    ];
    assert_eq!(std::collections::BTreeSet::from(prints).len(), prints.len());
}

#[test]
fn it_follows_an_economic_cost_at_every_stage() {
    assert_ne!(print::<Midpoint>([1.0; 4]), print::<Midpoint>([1.0, 2.0, 1.0, 1.0]));
}
