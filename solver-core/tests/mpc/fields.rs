//! Closed loops from fields other than robotics, with made-up numbers. Each expected cost is that of
//! the same loop under IPOPT, in `f64`.

use mbal::mpc::{Integrator, Linear, Model, Rk4, Stage, Term, Terminal, Weights, advance};
use mbal::{Scalar, Status, Value};

use crate::plants::*;
use crate::support::*;

/// Flies `steps` steps. Every limit must hold, and the cost must be within 1% of `best`.
#[track_caller]
fn assert_flies<const H: usize, const NX: usize, const NU: usize, const NC: usize>(
    model: Plant<impl Equations<NX, NU, NC> + Copy, impl Integrator + Copy, NX, NU, NC>,
    (mut x, target): ([f64; NX], [f32; NX]),
    steps: usize,
    best: f64,
) {
    let (mut controller, mut cost, mut misses) = (model.controller::<H>(), 0.0, Misses::default());
    for step in 0..steps {
        let solution = controller.step(x.map(|x| x as f32), &[target]).unwrap();
        assert_usable(&solution, &model.bounds);
        let u = solution.input.map(f64::from);
        let terms = model.terms(x.map(Value), u.map(Value), Stage::new(1, H));
        cost += model.tracking(x, target, u) + terms.iter().map(|term| term.cost()).sum::<f64>();
        let broken =
            terms.iter().map(|term| term.violation()).fold(excess(&model.bounds, &[x]), f64::max);
        misses.unless(
            solution.status == Status::Solved && broken <= 1e-3,
            format!(
                "step {step}: {} after {}, broken by {broken:.1e}",
                solution.status, solution.iterations
            ),
        );
        x = advance(&model, x, u);
    }
    misses.unless((cost / best - 1.0).abs() <= 0.01, format!("cost {cost} against {best}"));
    misses.assert_none();
}

/// The room's and the floor's temperature, and the hour. A heat pump's power is bought at the hour's price.
#[derive(Clone, Copy)]
struct Building;

impl Equations<3, 1, 1> for Building {
    fn rate<S: Scalar>(&self, [room, floor, hour]: [S; 3], [power]: [S; 1], _: Stage) -> [S; 3] {
        let outside = (hour * 0.2618).cos() * -5.0 + 2.0;
        let heat = power * ((outside - floor) * 0.06 + 4.5);
        [
            (floor - room) * 0.4 + (outside - room) * 0.1,
            heat * 0.2 + (room - floor) * 0.16,
            S::from(1.0),
        ]
    }

    fn terms<S: Scalar>(&self, x: [S; 3], [power]: [S; 1], _: Stage) -> [Term<S>; 1] {
        [Term::minimise(power * ((x[2] * 0.2618).sin() * 0.08 + 0.15))]
    }
}

#[test]
fn a_building_is_heated_when_energy_is_cheap() {
    let model = plant(Building, 0.5, Weights::new([0.0; 3], [0.0]))
        .inputs([0.0], [4.0])
        .states([20.0, -FREE, -FREE], [23.0, 30.0, FREE]);
    assert_flies::<48, _, _, _>(model, ([20.5, 25.0, 0.0], [0.0; 3]), 96, 15.027);
}

/// A cell's charge, polarisation and temperature, driven by a current under a limit on the voltage.
#[derive(Clone, Copy)]
struct Battery;

fn resistance<S: Scalar>(kelvin: S) -> S {
    (kelvin.recip() * 2000.0 - 6.71).exp() * 0.02
}

impl Equations<3, 1, 1> for Battery {
    fn rate<S: Scalar>(&self, x: [S; 3], [amps]: [S; 1], _: Stage) -> [S; 3] {
        let heat = amps * (amps * resistance(x[2]) + x[1]) - (x[2] - 298.0) * 0.1;
        [amps / 9000.0, (amps * 0.015 - x[1]) / 40.0, heat / 45.0]
    }

    fn terms<S: Scalar>(&self, x: [S; 3], [amps]: [S; 1], _: Stage) -> [Term<S>; 1] {
        let open_circuit = x[0] * (x[0] * 0.35 + 0.4) + 3.4;
        [Term::at_most(open_circuit + x[1] + amps * resistance(x[2]), 4.2)]
    }
}

#[test]
fn a_battery_charges_as_fast_as_its_voltage_and_heat_allow() {
    let model = plant(Battery, 10.0, Weights::new([100.0, 0.0, 0.0], [1e-4]))
        .inputs([0.0], [10.0])
        .states([-FREE; 3], [FREE, FREE, 313.0]);
    assert_flies::<30, _, _, _>(model, ([0.1, 0.0, 298.0], [0.9, 0.0, 298.0]), 150, 844.439);
}

/// Glucose, insulin's action, insulin and a meal, by the minute. The input is the dose above basal.
#[derive(Clone, Copy)]
struct Patient;

impl Equations<4, 1, 1> for Patient {
    fn rate<S: Scalar>(
        &self,
        [glucose, action, insulin, gut]: [S; 4],
        [dose]: [S; 1],
        _: Stage,
    ) -> [S; 4] {
        [
            (glucose - 100.0) * -0.005 - action * glucose + gut * 0.025,
            insulin * 1.3e-5 - action * 0.025,
            dose / 12.0 - insulin * 0.09,
            gut * -0.025,
        ]
    }

    fn terms<S: Scalar>(&self, x: [S; 4], _: [S; 1], _: Stage) -> [Term<S>; 1] {
        [Term::squared((x[0] / 100.0).ln(), 10.0)]
    }
}

#[test]
fn insulin_answers_a_meal_without_a_low() {
    let model = plant(Patient, 5.0, Weights::new([0.0; 4], [1e-5]))
        .inputs([-16.0], [100.0])
        .states([90.0, -FREE, -FREE, -FREE], [FREE; 4]);
    assert_flies::<48, _, _, _>(model, ([160.0, 0.0, 0.0, 200.0], [0.0; 4]), 96, 23.2732);
}

/// Radial and along-track position and speed, near a station in low orbit.
#[derive(Clone, Copy)]
struct Chaser;

impl Equations<4, 2, 4> for Chaser {
    fn rate<S: Scalar>(&self, x: [S; 4], u: [S; 2], _: Stage) -> [S; 4] {
        const W: f32 = 0.0011;
        [x[2], x[3], x[0] * (3.0 * W * W) + x[3] * (2.0 * W) + u[0], u[1] - x[2] * (2.0 * W)]
    }

    fn terms<S: Scalar>(&self, x: [S; 4], u: [S; 2], _: Stage) -> [Term<S>; 4] {
        [
            Term::at_most((u[0] * u[0] + u[1] * u[1]) * 1e4, 1.0),
            Term::at_least(x[1] * 0.3 - x[0], -0.1),
            Term::at_least(x[1] * 0.3 + x[0], -0.1),
            Term::at_least(x[3] + x[1] * 0.01, -0.02),
        ]
    }
}

#[test]
fn a_spacecraft_docks_inside_its_corridor() {
    let model = plant(Chaser, 5.0, Weights::new([1e-3, 1e-3, 0.1, 0.1], [1e3; 2]));
    let model = model.ending(Terminal::Lqr).under::<Linear<Rk4>>();
    assert_flies::<30, _, _, _>(model, ([25.0, 100.0, 0.15, 0.0], [0.0; 4]), 100, 100.853);
}

/// A boost converter's current and output voltage, driven by its duty.
#[derive(Clone, Copy)]
struct Boost;

impl Equations<2, 1> for Boost {
    fn rate<S: Scalar>(&self, [amps, volts]: [S; 2], [duty]: [S; 1], _: Stage) -> [S; 2] {
        let off = -duty + 1.0;
        [(-off * volts + 12.0) / 1e-4, (off * amps - volts / 12.0) / 2.2e-4]
    }
}

#[test]
fn a_converter_doubles_its_voltage_within_its_current_limit() {
    let model = plant(Boost, 2e-5, Weights::new([0.05, 1.0], [0.1]).rest([0.5]))
        .inputs([0.0], [0.9])
        .states([0.0, -FREE], [8.0, FREE])
        .ending(Terminal::LqrAbout([4.0, 24.0]));
    assert_flies::<25, _, _, _>(model, ([1.0, 12.0], [4.0, 24.0]), 150, 937.514);
}
