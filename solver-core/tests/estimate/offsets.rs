//! A loop ends on its target, whatever steady input that takes.

use std::collections::VecDeque;

use mbal::estimate::{Estimator, Filter, Loop, Noise, OffsetFree, Prior, Sensors};
use mbal::mpc::{Bounds, Midpoint, Model, Stage, Terminal, Weights, advance};
use mbal::{Scalar, Settings, Status};

use crate::support::{Cart, CartFilter, DT, NONE, cart, moved};

type CartLoop = Loop<OffsetFree<Cart, f32, 2, 1, 10, 0, 2, 3>, CartFilter>;

fn cart_loop(model: Cart) -> CartLoop {
    Loop::new(OffsetFree::new(model, Settings::new()), Filter::new(model))
}

/// The places and the inputs of a run toward 1, under a force for each step.
fn drive(pilot: &mut CartLoop, forces: impl Iterator<Item = f64>) -> Vec<(f64, f32)> {
    let lag = f64::from(pilot.controller.model().delay / DT);
    let (mut z, mut sent) = ([0.0; 3], VecDeque::from([0.0; 8]));
    let step = |force| {
        z[2] = force;
        let readings = [z[0] as f32, NONE];
        let [push] = pilot.step(readings, &[[1.0, 0.0]]).unwrap().input;
        sent.push_front(f64::from(push));
        let (newer, older) = (sent[lag as usize], sent[lag as usize + 1]);
        z = moved(z, newer + lag.fract() * (older - newer), DT.into());
        (z[0], push)
    };
    forces.map(step).collect()
}

#[test]
fn a_steady_force_leaves_no_offset() {
    for delay in [0.0, 2.5 * DT] {
        let mut pilot = cart_loop(Cart { delay, ..cart() });
        let (place, push) = drive(&mut pilot, [0.4; 200].into_iter())[199];
        assert!((place - 1.0).abs() < 1e-4 && (push + 0.4).abs() < 1e-4, "{place} {push}");
    }
}

#[test]
fn the_estimator_gets_the_input_that_acted_after_its_delay() {
    let mut pilot = cart_loop(Cart { delay: 2.5 * DT, ..cart() });
    drive(&mut pilot, [0.0; 12].into_iter());
    // The model is exact and so is the prior, so the moving cart holds no surprise.
    assert!(pilot.estimator.state()[1] > 0.3 && pilot.estimator.innovations()[0].abs() < 1e-4);
}

#[test]
fn nothing_winds_up_while_the_input_is_saturated() {
    // The force is more than the motor has.
    let mut pilot = cart_loop(cart());
    drive(&mut pilot, [-1.5; 100].into_iter());
    assert!((pilot.estimator.state()[2] + 1.5).abs() < 1e-2, "{:?}", pilot.estimator.state());
    assert!(pilot.controller.end_period()[0] > 0.999);

    // An integrator would push on for longer, the longer that it was held.
    let mut pilot = cart_loop(cart());
    let mut released_after = |held: usize| {
        pilot.reset();
        for _ in 0..held {
            assert!(pilot.step([0.0, NONE], &[[1.0, 0.0]]).is_ok());
        }
        assert!((pilot.estimator.state()[2] + 1.0).abs() < 1e-3, "it is against a wall");
        drive(&mut pilot, [0.0; 200].into_iter())
    };
    let (short, long) = (released_after(200), released_after(4000));
    assert!(short.iter().zip(&long).all(|(a, b)| (a.0 - b.0).abs() < 1e-3));
    assert!((long[199].0 - 1.0).abs() < 1e-3);
}

#[test]
fn after_a_reset_it_is_a_new_loop() {
    let mut pilot = cart_loop(cart());
    let first = drive(&mut pilot, [0.4; 30].into_iter());
    pilot.reset();
    assert_eq!(drive(&mut pilot, [0.4; 30].into_iter()), first);
}

#[test]
fn it_counts_the_time_with_no_reading_and_plans_on() {
    let mut pilot = cart_loop(cart());
    drive(&mut pilot, [0.0; 5].into_iter());
    for periods in 1..4 {
        assert_eq!(pilot.step([NONE; 2], &[[1.0, 0.0]]).unwrap().status, Status::Solved);
        assert_eq!(pilot.blind_for(), periods as f32 * DT);
    }
    let before = pilot.estimator.state();
    assert_eq!(pilot.step([0.0; 2], &[]).unwrap_err().field, "targets");
    assert_eq!(pilot.estimator.state(), before);
    assert_eq!(pilot.step([NONE, 0.0], &[[NONE, 0.0]]).unwrap().status, Status::NotFinite);
    assert_eq!(pilot.blind_for(), 0.0);
    let unknown_force = pilot.controller.step([0.0, 0.0, NONE], &[[1.0, 0.0]]).unwrap();
    assert_eq!(unknown_force.status, Status::NotFinite);
    assert_eq!(pilot.step([0.0; 2], &[[1.0, 0.0]]).unwrap().status, Status::Solved);
}

/// An arm whose motor's torque lags: angle, rate and torque. Its weight is the unknown.
#[derive(Clone, Copy)]
struct Arm {
    weight: f32,
    /// Whether the estimate of the weight may move.
    learns: f32,
}

impl Model<3, 1> for Arm {
    type Integrator = Midpoint;

    fn time_step(&self) -> f32 {
        0.05
    }

    fn dynamics<S: Scalar>(&self, [angle, rate, torque]: [S; 3], u: [S; 1], k: Stage) -> [S; 3] {
        self.dynamics_with([angle, rate, torque, self.weight.into()], u, k)
    }

    // The input at rest is left at zero, which holds no target but the lowest.
    fn weights(&self, _: Stage) -> Weights<3, 1> {
        Weights::new([10.0, 1.0, 0.0], [0.5])
    }

    fn terminal(&self) -> Terminal<'_, 3> {
        Terminal::Lqr
    }

    fn bounds(&self, _: Stage) -> Bounds<3, 1> {
        Bounds::new().input([-8.0], [8.0])
    }
}

impl Sensors<3, 1, 0, 1, 4> for Arm {
    fn readings<S: Scalar>(&self, [angle, ..]: [S; 4], _: [S; 1]) -> [S; 1] {
        [angle]
    }

    fn noise(&self) -> Noise<1, 4> {
        Noise::new([1e-3], [0.0, 1e-3, 1e-3, 0.01 * self.learns])
    }

    fn prior(&self) -> Prior<4> {
        Prior::new([0.0, 0.0, 0.0, self.weight], [0.1, 0.1, 0.1, self.learns])
    }

    fn dynamics_with<S: Scalar>(&self, z: [S; 4], [wanted]: [S; 1], _: Stage) -> [S; 3] {
        let [angle, rate, torque, weight] = z;
        [rate, torque - weight * angle.sin() - rate, (wanted - torque) * 10.0]
    }
}

#[test]
fn the_offset_does_not_come_back_where_the_steady_input_is_not_zero() {
    let real = Arm { weight: 6.0, learns: 0.0 };
    let misses = |learns| {
        let model = Arm { weight: 4.0, learns };
        let controller = OffsetFree::<_, f32, 3, 1, 15, 0, 1, 4>::new(model, Settings::new());
        let mut pilot = Loop::new(controller, Filter::<_, f32, 3, 1, 0, 1, 4>::new(model));
        let mut x = [0.0; 3];
        let misses = [0.5, 1.2, -0.8].map(|target| {
            for _ in 0..200 {
                x = advance(&real, x, pilot.step([x[0]], &[[target, 0.0, 0.0]]).unwrap().input);
            }
            (x[0] - target).abs()
        });
        (misses, pilot.estimator.state()[3])
    };
    let ((learnt, weight), (fixed, _)) = (misses(1.0), misses(0.0));
    println!("it misses by {learnt:?}, and with the weight held wrong by {fixed:?}");
    assert!(learnt.iter().all(|&miss| miss < 1e-4) && (weight - 6.0).abs() < 1e-3, "{learnt:?}");
    assert!(fixed.iter().all(|&miss| miss > 0.05), "{fixed:?}");
}
