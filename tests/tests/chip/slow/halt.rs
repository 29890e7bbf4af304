//! A halt holds on both boards, whenever the trouble strikes, and the watchdog starts in order.

use anyhow::Result;
use mbal_sim::chip::{CORTEX_M4F, Image};

use crate::tools::{CORTEX_M33, Firmware, scratch};
use crate::watch::{Halted, STM32F405};

/// Runs each mishap, outside a log and inside one, and gives the last halt.
fn every_mishap_halts(image: &Image, machine: &str) -> Result<Halted> {
    let halt = |mishap: u8| {
        Halted::after_running(&image.with_constant("MBAL_MISHAP", &[mishap])?, machine)
    };
    for (mishap, cause) in (0..).zip(["on purpose", "a hard fault", "the stack overflowed"]) {
        let log = halt(mishap)?.log;
        let [before, end] = &log[..] else { panic!("{log:?}") };
        assert!(before == "before" && end.starts_with("halted") && end.contains(cause), "{log:?}");
        assert_eq!(halt(mishap + 3)?.log, ["before"], "{cause}, during a log");
    }
    halt(3)
}

#[test]
#[ignore = "needs a compiler for a chip, and QEMU"]
fn the_stm32f405_halts_and_keeps_its_watchdog_fed() -> Result<()> {
    let firmware = Firmware::new("firmware/boards/stm32f405", CORTEX_M4F)?;
    let mut cargo = firmware.cargo("build")?;
    cargo.args(["--locked", "--example", "halt"]).env("MBAL_SCENARIO", "rover");
    let image =
        firmware.build(cargo.env_remove("MBAL_PRESET"), "examples/halt", &scratch("halt")?)?;
    let accesses = every_mishap_halts(&Image::open(&image)?, STM32F405)?.accesses;

    // QEMU has two names for the watchdog's address.
    let watchdog =
        accesses.lines().filter(|line| line.starts_with("IWDG") || line.starts_with("I2S2ext"));
    let events = watchdog.map(|line| match line {
        _ if line.contains("cccc") => "start",
        _ if line.contains("aaaa") => "feed",
        _ if line.contains("read") && line.ends_with("0c)") => "status",
        _ => "other",
    });
    let since_start: Vec<_> = events.skip_while(|&event| event != "start").take(5).collect();
    // The first feed ends the start, and the others are the halt's.
    assert_eq!(since_start, ["start", "status", "feed", "feed", "feed"]);
    Ok(())
}

#[test]
#[ignore = "needs a compiler for a chip, and QEMU"]
fn the_rp2350s_handlers_halt_a_cortex_m33() -> Result<()> {
    let firmware = Firmware::new("firmware/boards/mps2", CORTEX_M33)?;
    let mut cargo = firmware.cargo("build")?;
    cargo.args(["--locked", "--example", "rp2350-halt", "--features", "rp2350-halt"]);
    let image = firmware.build(&mut cargo, "examples/rp2350-halt", &scratch("rp2350-halt")?)?;
    every_mishap_halts(&Image::open(&image)?, "mps2-an505").map(drop)
}
