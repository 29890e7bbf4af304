//! Lets go of the robot, for a halt.

use rp235x_hal::{Watchdog, pac};

/// Takes every pin from its peripheral, which leaves it pulled low. Then stops the watchdog, since a
/// reset would drive the robot again.
pub fn release_robot() {
    // SAFETY: the code that owned these never runs again.
    let chip = unsafe { pac::Peripherals::steal() };
    for pin in chip.IO_BANK0.gpio_iter() {
        pin.gpio_ctrl().reset();
    }
    // With its input on, a pad can leak more than its pull-down sinks (erratum RP2350-E9).
    for pad in chip.PADS_BANK0.gpio_iter() {
        pad.modify(|_, w| w.ie().clear_bit());
    }
    Watchdog::new(chip.WATCHDOG).disable();
}
