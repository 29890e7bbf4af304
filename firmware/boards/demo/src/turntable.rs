//! A turntable that swings between two headings, within a speed limit.

use embedded_hal::i2c::I2c;
use embedded_hal::pwm::SetDutyCycle;
use mbal::estimate::{self, Filter, Noise, OffsetFree, Prior, Sensors};
use mbal::mpc::{Bounds, Linear, Model, Rk4, Stage, Weights};
use mbal::{Scalar, Settings};
use mbal_control::devices::{As5600, HBridge};
use mbal_control::{Actuator, ControlLoop, Safety, Sensor, Timer};
use static_cell::ConstStaticCell;

/// The free speed at full duty, in radians a second, and the seconds taken to near it.
const TOP_SPEED: f32 = 12.0;
const TIME_CONSTANT: f32 = 0.15;
const SPEED_LIMIT: f32 = 4.0;
const STEPS_A_SECOND: u32 = 50;

/// The state is heading and speed, and the input is the motor's duty cycle, with slow decay.
pub struct Turntable;

impl Model<2, 1> for Turntable {
    type Integrator = Linear<Rk4>;

    #[inline(always)]
    fn time_step(&self) -> f32 {
        1.0 / STEPS_A_SECOND as f32
    }

    #[inline(always)]
    fn dynamics<S: Scalar>(&self, [_, speed]: [S; 2], [duty]: [S; 1], _: Stage) -> [S; 2] {
        [speed, (duty * TOP_SPEED - speed) / TIME_CONSTANT]
    }

    #[inline(always)]
    fn weights(&self, _: Stage) -> Weights<2, 1> {
        Weights::new([40.0, 0.2], [2.0])
    }

    #[inline(always)]
    fn bounds(&self, _: Stage) -> Bounds<2, 1> {
        let free = f32::INFINITY;
        Bounds::new().input([-1.0], [1.0]).state([-free, -SPEED_LIMIT], [free, SPEED_LIMIT])
    }
}

/// The encoder reads the heading. The unknown is the load, as the duty that it takes away.
impl Sensors<2, 1, 0, 1, 3> for Turntable {
    #[inline(always)]
    fn readings<S: Scalar>(&self, [heading, ..]: [S; 3], _: [S; 1]) -> [S; 1] {
        [heading]
    }

    #[inline(always)]
    fn noise(&self) -> Noise<1, 3> {
        Noise::new([0.001], [0.0, 0.02, 0.002])
    }

    fn prior(&self) -> Prior<3> {
        Prior::new([0.0; 3], [3.0, 1.0, 0.1])
    }

    #[inline(always)]
    fn dynamics_with<S: Scalar>(&self, z: [S; 3], [duty]: [S; 1], stage: Stage) -> [S; 2] {
        let [x @ .., load] = z;
        self.dynamics(x, [duty - load], stage)
    }
}

type Loop = estimate::Loop<
    OffsetFree<Turntable, f32, 2, 1, 20, 0, 1, 3>,
    Filter<Turntable, f32, 2, 1, 0, 1, 3>,
>;

/// Drives a turntable that has an AS5600 encoder, and an H-bridge on two PWM channels.
pub fn run(
    i2c: impl I2c,
    forward: impl SetDutyCycle,
    reverse: impl SetDutyCycle,
    timer: impl Timer,
) -> ! {
    run_with(As5600::new(i2c, 0).angle_only(), HBridge::slow_decay(forward, reverse), timer)
}

/// The loop, with any sensor and motor. It logs the first of each run of faults, and a summary every second.
pub fn run_with(sensor: impl Sensor<1>, motor: impl Actuator<1>, timer: impl Timer) -> ! {
    static LOOP: ConstStaticCell<Loop> = ConstStaticCell::new(Loop::new(
        OffsetFree::new(Turntable, Settings::new()),
        Filter::new(Turntable),
    ));
    let pilot = LOOP.take();
    let safety = Safety::new([0.0]).max_violation(SPEED_LIMIT);
    let cycles_a_microsecond = timer.hertz() / 1_000_000;
    let mut control = defmt::unwrap!(ControlLoop::start_loop(pilot, sensor, motor, timer, safety));
    loop {
        for heading in [1.5, 1.5, -1.5, -1.5] {
            let (mut worst, mut state) = (0, None);
            for _ in 0..STEPS_A_SECOND {
                let step = control.step_loop(pilot, &[[heading, 0.0]]);
                (worst, state) = (worst.max(step.cycles), step.state);
                if let (Err(fault), 1) = (step.outcome, control.faults().in_a_row()) {
                    defmt::warn!("step {=u32}: {}", step.index, fault);
                }
            }
            defmt::println!(
                "target {=f32}, state {}, worst step {=u32} us, {}",
                heading,
                state,
                worst / cycles_a_microsecond,
                control.faults().counts(),
            );
        }
    }
}
