//! A brushed motor on two PWM channels.

use embedded_hal::pwm::SetDutyCycle;

use crate::Actuator;

/// A motor driver with one PWM input for each direction, such as a DRV8833 or a DRV8871.
///
/// Its input is the signed duty cycle, clamped to ±1. For a model whose torque is linear in that,
/// use [`slow_decay`](Self::slow_decay).
#[derive(Debug)]
pub struct HBridge<F, R> {
    forward: F,
    reverse: R,
    /// With slow decay, the share of the time that each pin is known to be high.
    levels: Option<[f32; 2]>,
}

impl<F: SetDutyCycle, R: SetDutyCycle> HBridge<F, R> {
    /// A driver on these channels. `forward` must make the sensor's angle rise.
    ///
    /// Between pulses both pins are low, which is fast decay: the motor coasts, and its torque is far
    /// from linear in the duty. It coasts at zero too.
    pub const fn new(forward: F, reverse: R) -> Self {
        Self { forward, reverse, levels: None }
    }

    /// The same wiring, with both pins high between pulses, which shorts the motor.
    ///
    /// Its mean voltage is then the duty times the supply, at any speed. At zero it brakes. The two
    /// channels must share a timer, and start low.
    pub const fn slow_decay(forward: F, reverse: R) -> Self {
        Self { forward, reverse, levels: Some([0.0; 2]) }
    }
}

impl<F: SetDutyCycle, R: SetDutyCycle> Actuator<1> for HBridge<F, R> {
    fn apply(&mut self, [duty]: [f32; 1]) -> Result<(), &'static str> {
        let Self { forward, reverse, levels } = self;
        let is_set = match (levels, duty < 0.0) {
            (None, false) => drive_or_coast(forward, reverse, duty),
            (None, true) => drive_or_coast(reverse, forward, -duty),
            (Some([f, r]), false) => drive_or_brake((forward, f), (reverse, r), duty),
            (Some([f, r]), true) => drive_or_brake((reverse, r), (forward, f), -duty),
        };
        if is_set { Ok(()) } else { Err("the motor's PWM failed") }
    }
}

/// Turns the idle side off first. If that fails, the other goes off too.
fn drive_or_coast(active: &mut impl SetDutyCycle, idle: &mut impl SetDutyCycle, duty: f32) -> bool {
    let is_off = idle.set_duty_cycle_fully_off().is_ok();
    set(active, if is_off { duty } else { 0.0 }) && is_off
}

/// Holds one side high, and pulses the other low. If either fails, the other takes the level that it
/// is stuck at, which leaves the motor no voltage.
fn drive_or_brake(
    (held, held_level): (&mut impl SetDutyCycle, &mut f32),
    (pulsed, pulsed_level): (&mut impl SetDutyCycle, &mut f32),
    duty: f32,
) -> bool {
    let is_held = track(held, held_level, 1.0);
    // Written so that NaN brakes.
    let wanted = if duty > 0.0 { 1.0 - duty } else { 1.0 };
    let is_pulsed = track(pulsed, pulsed_level, if is_held { wanted } else { *held_level });
    if !is_pulsed {
        track(held, held_level, *pulsed_level);
    }
    is_held && is_pulsed
}

/// Sets a pin, and its `level` if that worked.
fn track(pin: &mut impl SetDutyCycle, level: &mut f32, share: f32) -> bool {
    let is_set = set(pin, share);
    if is_set {
        *level = share;
    }
    is_set
}

fn set(pin: &mut impl SetDutyCycle, share: f32) -> bool {
    let full = pin.max_duty_cycle();
    // The cast saturates, and takes NaN to zero.
    pin.set_duty_cycle(((share * f32::from(full) + 0.5) as u16).min(full)).is_ok()
}
