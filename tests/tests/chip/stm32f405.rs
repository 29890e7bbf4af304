//! The very images that are flashed to an STM32F405, in QEMU.

use anyhow::Result;
use mbal_sim::chip::{CORTEX_M4F, EmulatedBoard, Image};

use crate::tools::{Firmware, mbal_sim, output, scratch, split_times};
use crate::watch::{Halted, STM32F405};

const FOLDER: &str = "firmware/boards/stm32f405";

#[test]
#[ignore = "needs a compiler for a chip, and QEMU"]
fn the_serial_image_flies_as_the_desktop_does() -> Result<()> {
    let (folder, firmware) = (scratch("serial")?, Firmware::new(FOLDER, CORTEX_M4F)?);
    let mut cargo = firmware.cargo("build")?;
    cargo
        .args(["--locked", "--bin", "serial"])
        .env("MBAL_SCENARIO", "rover")
        .env_remove("MBAL_PRESET");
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

mod slow {
    use super::*;

    #[test]
    #[ignore = "needs a compiler for a chip, and QEMU"]
    fn the_loop_keeps_time_and_a_stack_overflow_halts_the_chip() -> Result<()> {
        let (folder, firmware) = (scratch("self-test")?, Firmware::new(FOLDER, CORTEX_M4F)?);
        let mut cargo = firmware.cargo("build")?;
        cargo
            .args(["--locked", "--example", "self-test"])
            .env("MBAL_SCENARIO", "rover")
            .env_remove("MBAL_PRESET");
        let image = Image::open(&firmware.build(&mut cargo, "examples/self-test", &folder)?)?;
        let log = Halted::after_running(&image, STM32F405)?.log;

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
}
