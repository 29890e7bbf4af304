//! The same controller gives the desktop's inputs, bit for bit, on every Cortex-M.

use anyhow::Result;
use mbal_sim::scenarios::{Flight, Preset, Scenario};

use crate::tools::{CORTEX_M33, Firmware, emulate, input_bits, scratch};

fn flies_as_the_desktop_does(core: &str, target: &'static str, machine: &str) -> Result<()> {
    let firmware = Firmware::new("firmware/boards/mps2", target)?;
    let mut cargo = firmware.cargo_for(core)?;
    let image = firmware.build(&mut cargo, "mbal-mps2", &scratch(core)?)?;
    let desktop = Flight::new(Scenario::Cartpole, Preset::Default).on_host()?;
    assert_eq!(emulate(machine, &image)?, input_bits(&desktop));
    Ok(())
}

/// QEMU's only Cortex-M0 has too little RAM, and a Cortex-M3 runs all of its instructions.
#[test]
#[ignore = "needs a compiler for a chip, and QEMU"]
fn code_for_a_cortex_m0() -> Result<()> {
    flies_as_the_desktop_does("cortex-m0plus", "thumbv6m-none-eabi", "mps2-an385")
}

#[test]
#[ignore = "needs a compiler for a chip, and QEMU"]
fn cortex_m3() -> Result<()> {
    flies_as_the_desktop_does("cortex-m3", "thumbv7m-none-eabi", "mps2-an385")
}

#[test]
#[ignore = "needs a compiler for a chip, and QEMU"]
fn cortex_m7() -> Result<()> {
    flies_as_the_desktop_does("cortex-m7", "thumbv7em-none-eabihf", "mps2-an500")
}

#[test]
#[ignore = "needs a compiler for a chip, and QEMU"]
fn cortex_m33() -> Result<()> {
    flies_as_the_desktop_does("cortex-m33", CORTEX_M33, "mps2-an505")
}
