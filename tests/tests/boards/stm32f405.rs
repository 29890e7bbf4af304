//! The very images that are flashed to an STM32F405, in QEMU.

use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result};
use mbal_sim::chip::{CORTEX_M4F, EmulatedBoard, Image, decode_log};

use crate::tools::{Firmware, mbal_sim, output, scratch, split_times};

const FOLDER: &str = "firmware/boards/stm32f405";
const RAM: usize = 0x2000_0000;

#[test]
#[ignore = "needs a compiler for a chip, and QEMU"]
fn the_serial_image_flies_as_the_desktop_does() -> Result<()> {
    let (folder, firmware) = (scratch("serial")?, Firmware::new(FOLDER, CORTEX_M4F)?);
    let mut cargo = firmware.cargo("build")?;
    cargo.args(["--locked", "--bins"]).env("MBAL_SCENARIO", "rover").env_remove("MBAL_PRESET");
    let board = EmulatedBoard::start(&firmware.build(&mut cargo, "serial", &folder)?)?;
    let run = |arguments: &str| {
        let mut command = mbal_sim();
        command
            .current_dir(&folder)
            .arg("run")
            .args(arguments.replace("PORT", board.port()).split(' '));
        output(&mut command)
    };

    let summary = run("rover --disturb 3 --on serial:PORT --csv board.csv")?;
    assert!(
        summary.contains("emulated STM32F405") && summary.contains("microseconds"),
        "{summary}"
    );
    run("rover --disturb 3 --csv desktop.csv")?;
    let (rows, times) = split_times(&folder.join("board.csv"))?;
    assert_eq!(rows, split_times(&folder.join("desktop.csv"))?.0);
    assert!(times.len() == 90 && times.iter().all(|time| (10.0..1e6).contains(time)), "{times:?}");

    let refusal = run("rocket --on serial:PORT").unwrap_err().to_string();
    assert!(refusal.contains("firmware is for `rover`, not `rocket`"), "{refusal}");
    Ok(())
}

#[test]
#[ignore = "needs a compiler for a chip, and QEMU"]
fn the_loop_keeps_time_and_a_stack_overflow_halts_the_chip() -> Result<()> {
    let (folder, firmware) = (scratch("self-test")?, Firmware::new(FOLDER, CORTEX_M4F)?);
    let mut cargo = firmware.cargo("build")?;
    cargo
        .args(["--locked", "--example", "self-test"])
        .env("MBAL_SCENARIO", "rover")
        .env_remove("MBAL_PRESET");
    let log = log_until_halted(&Image::open(&firmware.build(
        &mut cargo,
        "examples/self-test",
        &folder,
    )?)?)?;

    let [fault, _, settled, _, clock, end] = &log[..] else { panic!("{log:#?}") };
    assert_eq!(fault, "step 10: Sensor(a failure on purpose)");
    assert!(settled.contains("deadline: 0, sensor: 1, solve: 0, actuator: 0"), "{settled}");
    let number_after = |line: &str, words| -> Option<f64> {
        line.split_once(words)?.1.split([',', ' ']).next()?.parse().ok()
    };
    assert!(
        number_after(settled, "Some([").is_some_and(|heading| (heading - 1.5).abs() < 0.01),
        "{settled}"
    );
    assert!(
        number_after(clock, "took ").is_some_and(|seconds| (seconds - 3.0).abs() < 0.003),
        "{clock}"
    );
    assert_eq!(end, "halted: the stack overflowed");
    Ok(())
}

/// Reads the RTT log out of the chip's RAM, as a debug probe would.
fn log_until_halted(image: &Image) -> Result<Vec<String>> {
    let symbols = image.symbols()?;
    let block = symbols
        .iter()
        .find(|(name, _)| name == "_SEGGER_RTT")
        .context("the image has no RTT")?
        .1
        .start;
    let dump = image.path().with_extension("ram");
    let mut qemu = Command::new("qemu-system-arm")
        .args(["-M", "netduinoplus2", "-display", "none", "-serial", "none", "-monitor", "stdio"])
        .args(["-icount", "shift=6", "-kernel"])
        .arg(image.path())
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .spawn()?;
    let mut monitor = qemu.stdin.take().expect("it is piped");
    let mut watch = || {
        let mut log = Vec::<String>::new();
        for _ in 0..600 {
            writeln!(monitor, "memsave {RAM:#x} 0x20000 \"{}\"", dump.display())?;
            std::thread::sleep(Duration::from_millis(200));
            if let Some(bytes) = rtt_bytes(&fs::read(&dump).unwrap_or_default(), block as usize) {
                log = decode_log(image, bytes)?.into_iter().map(|line| line.text).collect();
            }
            if log.last().is_some_and(|line| line.starts_with("halted")) {
                break;
            }
        }
        Ok(log)
    };
    let log = watch();
    qemu.kill()?;
    qemu.wait()?;
    log
}

/// What has been written to the first channel of the RTT control block at an address.
fn rtt_bytes(ram: &[u8], block: usize) -> Option<&[u8]> {
    let word = |offset: usize| {
        Some(u32::from_le_bytes(*ram.get(block - RAM + offset..)?.first_chunk()?) as usize)
    };
    let (buffer, written) = (word(28)?, word(36)?);
    ram.get(buffer.checked_sub(RAM)?..)?.get(..written)
}
