//! The loop and each of its faults, against mock peripherals and a scripted timer.

use std::cell::{Cell, RefCell};

use embedded_hal::i2c::ErrorKind;
use embedded_hal_mock::eh1::{i2c, pwm};
use mbal::estimate::{Estimator, Filter, Loop, Noise, OffsetFree, Prior, Sensors};
use mbal::mpc::{Bounds, Controller, Model, RealTime, Rk4, Stage, Weights, advance};
use mbal::{Scalar, Settings, Status};
use mbal_control::devices::{As5600, HBridge};
use mbal_control::{Actuator, ControlLoop, Fault, Safety, Sensor, StartError, Timer};

const PERIOD: u32 = 50_000;
const SAFE: [f32; 1] = [0.125];
const TARGET: &[[f32; 2]] = &[[1.0, 0.0]];

struct Pendulum;

impl Model<2, 1> for Pendulum {
    type Integrator = Rk4;

    fn time_step(&self) -> f32 {
        0.05
    }

    fn dynamics<S: Scalar>(&self, [angle, rate]: [S; 2], [duty]: [S; 1], _: Stage) -> [S; 2] {
        [rate, duty * 8.0 - angle.sin() * 2.0 - rate]
    }

    fn weights(&self, _: Stage) -> Weights<2, 1> {
        Weights::new([100.0, 1.0], [0.1])
    }

    fn bounds(&self, _: Stage) -> Bounds<2, 1> {
        Bounds::new().input([-1.0], [1.0]).state([-3.0, -2.0], [3.0, 2.0])
    }
}

fn controller() -> Controller<Pendulum, f32, 2, 1, 10> {
    Controller::new(Pendulum, Settings::new())
}

/// A robot whose every part the test can break. Its clock counts microseconds.
struct Rig {
    now: Cell<u32>,
    next_tick: Cell<u32>,
    /// How far the clock moves at each look, which makes a solve slow.
    drift: Cell<u32>,
    read_time: Cell<u32>,
    reading: Cell<Result<[f32; 2], &'static str>>,
    elapsed: Cell<f32>,
    jammed: Cell<bool>,
    applied: RefCell<Vec<[f32; 1]>>,
}

impl Rig {
    fn new() -> Self {
        Self {
            // Every test crosses the point where the count wraps.
            now: Cell::new(u32::MAX - 3 * PERIOD / 2),
            next_tick: Cell::default(),
            drift: Cell::default(),
            read_time: Cell::default(),
            reading: Cell::new(Ok([0.0; 2])),
            elapsed: Cell::default(),
            jammed: Cell::default(),
            applied: RefCell::default(),
        }
    }

    fn start(&self, safety: Safety<1>) -> ControlLoop<&Self, &Self, &Self, 1> {
        ControlLoop::start(&mut controller(), self, self, self, safety).unwrap()
    }

    fn pass(&self, cycles: u32) {
        self.now.set(self.now.get().wrapping_add(cycles));
    }

    fn output(&self) -> [f32; 1] {
        *self.applied.borrow().last().unwrap()
    }
}

impl Timer for &Rig {
    fn start(&mut self, period: f32) -> Result<(), &'static str> {
        assert_eq!(period, 0.05);
        self.next_tick.set(self.now.get().wrapping_add(PERIOD));
        Ok(())
    }

    fn wait(&mut self) {
        let ahead = || self.next_tick.get().wrapping_sub(self.now.get()) as i32;
        self.pass(ahead().max(0) as u32);
        while ahead() <= 0 {
            self.next_tick.set(self.next_tick.get().wrapping_add(PERIOD));
        }
    }

    fn cycles(&self) -> u32 {
        self.pass(self.drift.get());
        self.now.get()
    }

    fn hertz(&self) -> u32 {
        1_000_000
    }
}

impl Sensor<2> for &Rig {
    fn read(&mut self, elapsed: f32) -> Result<[f32; 2], &'static str> {
        self.elapsed.set(elapsed);
        self.pass(self.read_time.get());
        self.reading.get()
    }
}

impl Actuator<1> for &Rig {
    fn apply(&mut self, input: [f32; 1]) -> Result<(), &'static str> {
        self.applied.borrow_mut().push(input);
        if self.jammed.get() { Err("jammed") } else { Ok(()) }
    }
}

#[test]
fn the_loop_reaches_its_target_without_a_fault() {
    let (rig, mut controller, mut state) = (Rig::new(), controller(), [0.0; 2]);
    let mut control = rig.start(Safety::new(SAFE).max_violation(0.01));
    assert_eq!(rig.output(), SAFE);
    for index in 0..60 {
        rig.reading.set(Ok(state));
        let step = control.step(&mut controller, TARGET);
        assert_eq!((step.index, step.state, step.input), (index, Some(state), rig.output()));
        state = advance(&Pendulum, state, step.input);
    }
    assert!((state[0] - 1.0).abs() < 0.01, "{state:?}");
    assert_eq!(control.faults().counts(), Default::default());
}

#[test]
fn a_failed_i2c_read_stops_the_motor_for_one_period() {
    let read = i2c::Transaction::write_read(0x36, vec![0x0b], vec![0x20, 0, 0]);
    let mut bus = i2c::Mock::new(&[read.clone(), read.clone().with_error(ErrorKind::Bus), read]);
    let duty =
        |level| [pwm::Transaction::max_duty_cycle(100), pwm::Transaction::set_duty_cycle(level)];
    let mut forward = pwm::Mock::new([0, 100, 0, 100].map(duty).as_flattened());
    let mut reverse = pwm::Mock::new(&vec![pwm::Transaction::set_duty_cycle(0); 4]);

    let (rig, mut controller) = (Rig::new(), controller());
    let (encoder, motor) = (As5600::new(&mut bus, 0), HBridge::new(&mut forward, &mut reverse));
    let mut control =
        ControlLoop::start(&mut controller, encoder, motor, &rig, Safety::new([0.0])).unwrap();
    let inputs = [(); 3].map(|()| control.step(&mut controller, TARGET).input[0].round());
    assert_eq!(inputs, [1.0, 0.0, 1.0]);
    let recent: Vec<_> = control.faults().recent().collect();
    assert_eq!(recent, [(1, Fault::Sensor("the encoder's I2C bus failed"))]);
    bus.done();
    forward.done();
    reverse.done();
}

#[test]
fn the_log_counts_every_fault_and_keeps_the_latest() {
    let (rig, mut controller) = (Rig::new(), controller());
    let mut control = rig.start(Safety::new(SAFE));
    control.step(&mut controller, TARGET);
    for reading in [Err("unplugged"), Ok([f32::NAN, 0.0])].repeat(9).into_iter().chain([Err("off")])
    {
        rig.reading.set(reading);
        assert_eq!(control.step(&mut controller, TARGET).state, None);
        assert_eq!(rig.output(), SAFE);
    }
    assert_eq!((control.faults().counts().sensor, control.faults().in_a_row()), (19, 19));
    assert!(control.faults().recent().map(|(index, _)| index).eq(4..20));

    rig.reading.set(Ok([0.0; 2]));
    assert!(control.step(&mut controller, TARGET).outcome.is_ok());
    assert_eq!(control.faults().in_a_row(), 0);
    assert_eq!(rig.elapsed.get(), 0.1, "the time since the sensor last answered");
}

#[test]
fn a_slow_solve_is_cut_short_and_still_used() {
    let rig = Rig::new();
    let mut control = rig.start(Safety::new(SAFE));
    rig.drift.set(PERIOD / 5);
    let step = control.step(&mut controller(), TARGET);
    assert_eq!(step.outcome, Ok(Status::Interrupted));
    assert!(rig.output()[0] > 0.5, "{step:?}");
}

#[test]
fn a_missed_deadline_is_safe_and_counts_once() {
    let (rig, mut controller) = (Rig::new(), controller());
    let mut control = rig.start(Safety::new(SAFE).deadline(0.5));
    for (count, read_time) in [(1, PERIOD * 3 / 4), (2, PERIOD * 5 / 2)] {
        rig.read_time.set(read_time);
        assert_eq!(control.step(&mut controller, TARGET).outcome, Err(Fault::Late(read_time)));
        assert_eq!(rig.output(), SAFE);
        rig.read_time.set(0);
        assert!(control.step(&mut controller, TARGET).outcome.is_ok());
        assert_eq!(control.faults().counts().deadline, count);
    }
}

#[test]
fn slow_work_between_steps_is_a_missed_deadline() {
    let (rig, mut controller) = (Rig::new(), controller());
    let mut control = rig.start(Safety::new(SAFE));
    control.step(&mut controller, TARGET);
    rig.pass(2 * PERIOD);
    assert_eq!(control.step(&mut controller, TARGET).outcome, Err(Fault::LateStart));
    assert_eq!((rig.output(), control.faults().counts().deadline), (SAFE, 1));
}

#[test]
fn a_bad_solve_is_never_applied() {
    let (rig, mut controller) = (Rig::new(), controller());
    let mut control = rig.start(Safety::new(SAFE).max_violation(0.5));
    let outcome = control.step(&mut controller, &[[f32::NAN, 0.0]]).outcome;
    assert!(
        matches!(outcome, Err(Fault::BadSolve { status: Status::NotFinite, .. })),
        "{outcome:?}"
    );
    assert!(matches!(control.step(&mut controller, &[]).outcome, Err(Fault::Model(_))));
    rig.reading.set(Ok([0.0, 5.0]));
    let outcome = control.step(&mut controller, TARGET).outcome;
    assert!(matches!(outcome, Err(Fault::BadSolve { violation: 2.0.., .. })), "{outcome:?}");
    assert_eq!(*rig.applied.borrow(), [SAFE; 4]);
    assert_eq!(control.faults().counts().solve, 3);
}

#[test]
fn a_failed_actuator_is_offered_the_safe_input() {
    let rig = Rig::new();
    let mut control = rig.start(Safety::new(SAFE));
    rig.jammed.set(true);
    assert_eq!(control.step(&mut controller(), TARGET).outcome, Err(Fault::Actuator("jammed")));
    assert_eq!((rig.output(), control.faults().counts().actuator), (SAFE, 2));
}

#[test]
fn a_senseless_set_up_does_not_start() {
    let rig = Rig::new();
    let error = |mut controller, safety| {
        ControlLoop::start(&mut controller, &rig, &rig, &rig, safety).err()
    };
    let safety = Safety::new(SAFE);
    for safety in [Safety::new([f32::NAN]), safety.deadline(1.5), safety.max_violation(f32::NAN)] {
        assert!(matches!(error(controller(), safety), Some(StartError::Safety(_))));
    }
    assert!(rig.applied.borrow().is_empty());
    let unusable = Controller::new(Pendulum, Settings::new().tolerance(-1.0));
    assert_eq!(
        error(unusable, safety).unwrap().to_string(),
        "settings.tolerance must be above zero"
    );
}

/// It reads both states, and its unknown is a load on the motor.
impl Sensors<2, 1, 0, 2, 3> for Pendulum {
    fn readings<S: Scalar>(&self, [angle, rate, _]: [S; 3], _: [S; 1]) -> [S; 2] {
        [angle, rate]
    }

    fn noise(&self) -> Noise<2, 3> {
        Noise::new([0.001, 0.1], [0.0, 0.001, 0.001])
    }

    fn prior(&self) -> Prior<3> {
        Prior::new([0.0; 3], [0.1; 3])
    }

    fn dynamics_with<S: Scalar>(&self, z: [S; 3], [duty]: [S; 1], stage: Stage) -> [S; 2] {
        let [x @ .., load] = z;
        self.dynamics(x, [duty - load], stage)
    }
}

#[test]
fn with_an_estimator_it_rides_out_missing_readings_and_follows_the_safe_input() {
    let controller = OffsetFree::<_, f32, 2, 1, 10, 0, 2, 3>::new(Pendulum, Settings::new());
    let mut pilot = Loop::new(controller, Filter::<_, f32, 2, 1, 0, 2, 3>::new(Pendulum));
    let (rig, safety, mut state) = (Rig::new(), Safety::new(SAFE).max_blind(3), [0.0; 2]);
    let mut control = ControlLoop::start_loop(&mut pilot, &rig, &rig, &rig, safety).unwrap();
    for index in 0..120 {
        let (reading, fault) = match index {
            20..23 => (Ok([f32::NAN; 2]), None),
            23..26 => (Ok([f32::NAN; 2]), Some("there has been no reading for too long")),
            40..50 => (Err("unplugged"), Some("unplugged")),
            _ => (Ok([state[0], f32::NAN]), None),
        };
        rig.reading.set(reading);
        let step = control.step_loop(&mut pilot, TARGET);
        assert_eq!(step.outcome.err(), fault.map(Fault::Sensor), "step {index}");
        assert_eq!(
            (rig.output() == SAFE, step.state.is_none()),
            (fault.is_some(), fault.is_some())
        );
        let [angle, rate, _] = pilot.estimator.state();
        let error = (angle - state[0]).abs() + (rate - state[1]).abs();
        assert!(index < 10 || error < 1e-3, "step {index}: {error}");
        state = advance(&Pendulum, state, [rig.output()[0] - 0.2]);
    }
    assert!((state[0] - 1.0).abs() < 1e-4, "{state:?}");
    assert_eq!(control.faults().counts().sensor, 13);
}

/// The pendulum by the real-time iteration. It has the rig's clock.
struct Following<'a>(&'a Cell<u32>);

impl Model<2, 1> for Following<'_> {
    type Integrator = RealTime<Rk4>;

    fn time_step(&self) -> f32 {
        Pendulum.time_step()
    }

    fn dynamics<S: Scalar>(&self, x: [S; 2], u: [S; 1], stage: Stage) -> [S; 2] {
        // Each evaluation at a later stage takes the rig a millisecond.
        self.0.set(self.0.get().wrapping_add(if stage.index > 0 { 1000 } else { 0 }));
        Pendulum.dynamics(x, u, stage)
    }

    fn weights(&self, stage: Stage) -> Weights<2, 1> {
        Pendulum.weights(stage)
    }

    fn bounds(&self, stage: Stage) -> Bounds<2, 1> {
        Pendulum.bounds(stage)
    }
}

#[test]
fn the_real_time_iteration_linearises_while_the_loop_waits() {
    let (rig, mut state) = (Rig::new(), [0.0; 2]);
    let mut controller = Controller::<_, f32, 2, 1, 10>::new(Following(&rig.now), Settings::new());
    controller.prime(state, TARGET).unwrap();
    // The linearisation takes 36 ms of the period's 50, and the deadline is 5 ms after the tick.
    let safety = Safety::new(SAFE).deadline(0.1);
    let mut control = ControlLoop::start(&mut controller, &rig, &rig, &rig, safety).unwrap();
    for _ in 0..60 {
        rig.reading.set(Ok(state));
        let step = control.step(&mut controller, TARGET);
        assert_eq!(step.outcome, Ok(Status::Tracking));
        state = advance(&Pendulum, state, step.input);
    }
    assert!((state[0] - 1.0).abs() < 0.01, "{state:?}");
}
