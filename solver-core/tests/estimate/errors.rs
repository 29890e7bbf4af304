//! Mistakes in the description are named, and change nothing.

use mbal::estimate::{Estimator, Filter, Noise, Prior, Range, Sensors};
use mbal::mpc::{Discrete, Model, Stage, Weights};
use mbal::{Scalar, Settings, Status};

use crate::support::{Cart, CartFilter, CartWindow, DT, FREE, NONE, cart};

const HIDDEN: &str = "must be one that the sensors can tell from the states and the other unknowns";

#[test]
fn each_mistake_is_named() {
    type Change = fn(&mut Cart);
    let mistakes: [(Change, &str); 6] = [
        (|cart| cart.noise.sensors[1] = -1.0, "noise.sensors[1] is negative"),
        (|cart| cart.noise.process[2] = NONE, "noise.process[2] is not a finite number"),
        (|cart| cart.noise.gate = 0.0, "noise.gate must be above zero"),
        (|cart| cart.prior.state[1] = FREE, "prior.state[1] is not a finite number"),
        (|cart| cart.prior.deviations[0] = -1.0, "prior.deviations[0] is negative"),
        (|cart| cart.range = Range::new([1.0; 3], [0.0; 3]), "range[0] has its min above its max"),
    ];
    for (change, message) in mistakes {
        let mut window = CartWindow::new(cart(), Settings::new());
        change(window.model_mut());
        assert_eq!(window.correct([0.0; 2]).unwrap_err().to_string(), message);
        *window.model_mut() = cart();
        assert_eq!(window.correct([0.0; 2]), Ok(Status::Solved));
    }
    let error = CartWindow::new(cart(), Settings::new().tolerance(-1.0)).prepare().unwrap_err();
    assert_eq!(error.field, "settings.tolerance");
}

#[test]
fn a_mistake_in_a_call_keeps_the_estimate() {
    let mut filter = CartFilter::<f32>::new(cart());
    filter.correct([1.0, 2.0]).unwrap();
    let before = (filter.state(), filter.covariance());
    for elapsed in [-DT, NONE, FREE, 1e9] {
        assert_eq!(filter.predict([0.0], elapsed).unwrap_err().field, "elapsed");
    }
    assert_eq!(filter.start_from([NONE; 3], [1.0; 3]).unwrap_err().field, "prior.state");
    filter.model_mut().noise.sensors[0] = -1.0;
    assert_eq!(filter.correct([0.0; 2]).unwrap_err().field, "noise.sensors");
    assert_eq!((filter.state(), filter.covariance()), before);
}

#[test]
fn set_up_says_when_the_sensors_cannot_see_an_unknown() {
    let check = |coupling, sensors, doubt| {
        let mut model: Cart = Cart { coupling, ..Cart::new(sensors, [0.1, 0.1, doubt]) };
        model.prior.deviations[2] = doubt;
        CartFilter::<f32>::new(model).prepare().map_err(|error| error.to_string())
    };
    // A bias on the speed's sensor shows only against the place's.
    assert_eq!(check([0.0, 1.0], [1.0, 1.0], 1.0), Ok(()));
    assert_eq!(check([0.0, 1.0], [FREE, 1.0], 1.0), Err(format!("unknowns[0] {HIDDEN}")));
    assert_eq!(check([0.0, 1.0], [FREE, 1.0], 0.0), Ok(()), "one that is known is not sought");
    assert_eq!(check([1e-9, 0.0], [FREE, 1.0], 1.0), Ok(()), "its units do not matter");
    assert_eq!(check([0.0, 0.0], [1.0, 1.0], 1.0), Err(format!("unknowns[0] {HIDDEN}")));
}

/// A speed that fades. Its unknowns are a force, and then either a drag or a bias on the sensor.
struct Puck {
    has_drag: bool,
}

impl Model<1, 1> for Puck {
    type Integrator = Discrete;

    fn time_step(&self) -> f32 {
        DT
    }

    fn dynamics<S: Scalar>(&self, [speed]: [S; 1], [push]: [S; 1], _: Stage) -> [S; 1] {
        [speed * 0.9 + push * 0.3]
    }

    fn weights(&self, _: Stage) -> Weights<1, 1> {
        Weights::new([1.0], [1.0])
    }
}

impl Sensors<1, 1, 0, 1, 3> for Puck {
    fn readings<S: Scalar>(&self, [speed, _, other]: [S; 3], _: [S; 1]) -> [S; 1] {
        [if self.has_drag { speed } else { speed * 1.7 + other }]
    }

    fn noise(&self) -> Noise<1, 3> {
        Noise::new([0.1], [0.1; 3])
    }

    fn prior(&self) -> Prior<3> {
        Prior::new([0.0; 3], [1.0; 3])
    }

    fn dynamics_with<S: Scalar>(&self, z: [S; 3], [push]: [S; 1], stage: Stage) -> [S; 1] {
        let [speed, force, other] = z;
        let drag = if self.has_drag { other * speed } else { S::from(0.0) };
        self.dynamics([speed], [push + force - drag], stage)
    }
}

#[test]
fn two_biases_on_one_sensor_are_refused_and_a_parameter_that_shows_in_motion_is_not() {
    let check = |has_drag| Filter::<_, f32, 1, 1, 0, 1, 3>::new(Puck { has_drag }).prepare();
    assert_eq!(check(false).unwrap_err().to_string(), format!("unknowns[1] {HIDDEN}"));
    assert_eq!(check(true), Ok(()));
}

/// A cell's charge, read as a voltage that its resistance lowers. `TIED` has that act whatever the current.
struct Cell<const TIED: bool, const CHECKS: bool>;

impl<const TIED: bool, const CHECKS: bool> Model<1, 1> for Cell<TIED, CHECKS> {
    type Integrator = Discrete;

    fn time_step(&self) -> f32 {
        1.0
    }

    fn dynamics<S: Scalar>(&self, [charge]: [S; 1], [current]: [S; 1], _: Stage) -> [S; 1] {
        [charge - current * 1e-4]
    }

    fn weights(&self, _: Stage) -> Weights<1, 1> {
        Weights::new([1.0], [1.0])
    }
}

impl<const TIED: bool, const CHECKS: bool> Sensors<1, 1, 0, 1, 2> for Cell<TIED, CHECKS> {
    const CHECK_UNKNOWNS: bool = CHECKS;

    fn readings<S: Scalar>(&self, [charge, ohms]: [S; 2], [current]: [S; 1]) -> [S; 1] {
        [charge + 3.0 - if TIED { ohms } else { ohms * current }]
    }

    fn noise(&self) -> Noise<1, 2> {
        Noise::new([1e-3], [0.0; 2])
    }

    fn prior(&self) -> Prior<2> {
        Prior::new([0.5, 0.01], [0.3, 0.01])
    }
}

#[test]
fn an_unknown_that_shows_when_the_input_changes_is_found_and_the_check_can_be_overruled() {
    let (mut filter, mut charge) = (Filter::<_, f32, 1, 1, 0, 1, 2>::new(Cell::<false, true>), 0.6);
    for current in [0.0, 10.0].repeat(10) {
        filter.predict([current], 1.0).unwrap();
        charge -= 1e-4 * current;
        filter.correct([charge + 3.0 - 0.012 * current]).unwrap();
    }
    assert!((filter.state()[1] - 0.012).abs() < 1e-5, "{:?}", filter.state());
    assert!(Filter::<_, f32, 1, 1, 0, 1, 2>::new(Cell::<true, true>).prepare().is_err());
    assert!(Filter::<_, f32, 1, 1, 0, 1, 2>::new(Cell::<true, false>).prepare().is_ok());
}
