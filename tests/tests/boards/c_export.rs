//! C and C++ call an exported controller on the emulated chip.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use mbal_sim::chip::{CORTEX_M4F, Image, checkout};
use mbal_sim::scenarios::{Flight, Preset, Scenario};

use crate::tools::{Firmware, emulate, input_bits, mbal_sim, output, scratch};

/// Links a program against the library and nothing else, not even a C library.
fn link(program: &str, library: &Path, folder: &Path) -> Result<PathBuf> {
    let image = folder.join(program).with_extension("elf");
    output(
        Command::new("arm-none-eabi-gcc")
            .current_dir(checkout()?.join("firmware/c/example/c"))
            .args(["-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16", "-O2"])
            .args([
                "-Wall",
                "-Wextra",
                "-Wpedantic",
                "-Werror",
                "-ffreestanding",
                "-fno-exceptions",
            ])
            .args(["-nostdlib", "-Wl,--gc-sections", "-T", "emulator.ld", "emulator.c", program])
            .arg(library)
            .arg("-I")
            .arg(folder)
            .arg("-o")
            .arg(&image),
    )?;
    Ok(image)
}

#[test]
#[ignore = "needs a compiler for a chip, arm-none-eabi-gcc and QEMU"]
fn c_gets_the_inputs_of_the_rust_image() -> Result<()> {
    let (folder, firmware) = (scratch("c")?, Firmware::new("firmware/c/example", CORTEX_M4F)?);
    let library =
        firmware.build(firmware.cargo("build")?.arg("--locked"), "librover.a", &folder)?;
    fs::write(folder.join("rover.h"), output(mbal_sim().arg("header").arg(&library))?)?;

    let image = link("main.c", &library, &folder)?;
    let rust = Flight::new(Scenario::Rover, Preset::Default).on_qemu()?;
    assert_eq!(emulate("netduinoplus2", &image)?, input_bits(&rust));
    let symbols = Image::open(&image)?.symbols()?;
    assert!(symbols.iter().any(|(name, _)| name == "rover_step_until"));
    assert!(!symbols.iter().any(|(name, _)| name.contains("alloc") || name.contains("sbrk")));

    emulate("netduinoplus2", &link("interface_test.cpp", &library, &folder)?)?;
    Ok(())
}
