//! A brushed motor on two PWM channels.

use embedded_hal::pwm::SetDutyCycle;

use crate::Actuator;

/// A motor driver with one PWM input for each direction, such as a DRV8833 or a DRV8871.
///
/// Its input is the signed duty cycle, clamped to ±1. At zero both pins are low, and the motor coasts.
#[derive(Debug)]
pub struct HBridge<F, R> {
    forward: F,
    reverse: R,
}

impl<F: SetDutyCycle, R: SetDutyCycle> HBridge<F, R> {
    /// A driver on these channels. `forward` must make the sensor's angle rise.
    pub const fn new(forward: F, reverse: R) -> Self {
        Self { forward, reverse }
    }
}

impl<F: SetDutyCycle, R: SetDutyCycle> Actuator<1> for HBridge<F, R> {
    fn apply(&mut self, [duty]: [f32; 1]) -> Result<(), &'static str> {
        if duty < 0.0 {
            drive(&mut self.reverse, &mut self.forward, -duty)
        } else {
            drive(&mut self.forward, &mut self.reverse, duty)
        }
    }
}

/// Turns the idle side off first. If that fails, the other goes off too.
fn drive(
    active: &mut impl SetDutyCycle,
    idle: &mut impl SetDutyCycle,
    duty: f32,
) -> Result<(), &'static str> {
    let is_off = idle.set_duty_cycle_fully_off().is_ok();
    let full = active.max_duty_cycle();
    // The cast saturates, and takes NaN to zero.
    let level = if is_off { ((duty * f32::from(full) + 0.5) as u16).min(full) } else { 0 };
    let is_set = active.set_duty_cycle(level).is_ok();
    if is_off && is_set { Ok(()) } else { Err("the motor's PWM failed") }
}
