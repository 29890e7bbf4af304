//! Getting an I²C bus back after a reset.

use embedded_hal::digital::{InputPin, OutputPin};

/// A device can owe eight bits and an acknowledgement.
const MOST_PULSES: usize = 9;

/// Frees an I²C bus that a device still holds, because the chip was reset in the middle of a read.
///
/// Call it at start-up, with both pins as open-drain outputs, before the I²C peripheral gets them.
/// `pause` waits for 5 µs or more. Returns whether the data line is free.
pub fn free_i2c_bus(
    clock: &mut impl OutputPin,
    data: &mut (impl InputPin + OutputPin),
    mut pause: impl FnMut(),
) -> bool {
    let mut attempt = || {
        set(data, true, &mut pause)?;
        set(clock, true, &mut pause)?;
        for _ in 0..MOST_PULSES {
            if data.is_high().ok()? {
                break;
            }
            set(clock, false, &mut pause)?;
            set(clock, true, &mut pause)?;
        }
        // A start and a stop end whatever the device took to be going on.
        set(data, false, &mut pause)?;
        set(data, true, &mut pause)?;
        data.is_high().ok()
    };
    attempt() == Some(true)
}

fn set(pin: &mut impl OutputPin, high: bool, pause: &mut impl FnMut()) -> Option<()> {
    pin.set_state(high.into()).ok()?;
    pause();
    Some(())
}
