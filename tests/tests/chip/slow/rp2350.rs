//! The very image that is flashed to an RP2350, as far as a machine with none of its peripherals can go.

use std::fs;
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result};
use mbal_sim::chip::Image;

use crate::tools::{CORTEX_M33, Firmware, output, scratch};
use crate::watch::Monitor;

const RAM: std::ops::Range<u64> = 0x2000_0000..0x2008_0000;

#[test]
#[ignore = "needs a compiler for a chip, arm-none-eabi-objcopy and QEMU"]
fn the_solver_is_copied_to_ram_and_runs_there() -> Result<()> {
    let (folder, firmware) =
        (scratch("rp2350")?, Firmware::new("firmware/boards/rp2350", CORTEX_M33)?);
    let mut cargo = firmware.cargo("build")?;
    cargo.args(["--locked", "--bin", "turntable"]).env("MBAL_SCENARIO", "rover");
    let elf = firmware.build(cargo.env_remove("MBAL_PRESET"), "turntable", &folder)?;
    let symbols = Image::open(&elf)?.symbols()?;
    let solver: Vec<_> = symbols.iter().filter(|(name, _)| name.contains("4mbal3mpc")).collect();
    assert!(!solver.is_empty() && solver.iter().all(|(_, code)| RAM.contains(&code.start)));
    let main = &symbols.iter().find(|(name, _)| name == "main").context("there is no main")?.1;

    // Only what is in flash is loaded. This machine has memory where the RP2350 has its flash and
    // its RAM, and starts from the first at its other address, zero.
    let flash = folder.join("flash.bin");
    output(Command::new("arm-none-eabi-objcopy").args(["-O", "binary"]).args([&elf, &flash]))?;
    let flash = Image::open(&flash)?;
    let _running = Monitor::start(&flash, "mps3-an547", "in_asm,int")?;
    let trace = (0..600).find_map(|_| {
        std::thread::sleep(Duration::from_millis(100));
        let trace = fs::read_to_string(flash.path().with_extension("trace")).ok()?;
        Some(trace.split_once("Taking exception")?.0.to_owned())
    });
    let before_a_fault = trace.context("it never reached for a peripheral")?;
    let ran_in_ram = before_a_fault.lines().filter(|line| line.starts_with("0x200")).count();
    let entry = format!("{:#010x}:", main.start);
    assert!(before_a_fault.contains(&entry) && ran_in_ram > 10, "{before_a_fault}");
    Ok(())
}
