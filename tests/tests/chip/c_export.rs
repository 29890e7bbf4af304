//! C and C++ call an exported controller on the emulated chip, built as the manual says.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use mbal_sim::chip::{Image, checkout};
use mbal_sim::scenarios::{Flight, Preset, Scenario};

use crate::tools::{Firmware, emulate, input_bits, mbal_sim, output, scratch};

/// A row of the manual's table.
struct Row {
    core: &'static str,
    target: &'static str,
    cpu: &'static str,
    flags: &'static str,
}

impl Row {
    fn all() -> Vec<Self> {
        let page = include_str!("../../../docs/c.md");
        let rows = page.lines().filter(|line| line.starts_with("| Cortex-"));
        rows.map(|line| {
            let cells: Vec<_> = line.split('|').map(|cell| cell.trim_matches([' ', '`'])).collect();
            let [_, core, target, cpu, flags, _] = cells[..] else { panic!("{line}") };
            Self { core, target, cpu, flags }
        })
        .collect()
    }

    /// A machine that runs the row's code, and its flash and RAM.
    fn machine(&self) -> (&'static str, [u32; 2]) {
        match self.flags.split(' ').next() {
            Some("-mcpu=cortex-m4") => ("netduinoplus2", [0x0800_0000, 0x2000_0000]),
            Some("-mcpu=cortex-m7") => ("mps2-an500", [0, 0x2000_0000]),
            Some("-mcpu=cortex-m33") => ("mps2-an505", [0x1000_0000, 0x3800_0000]),
            _ => ("mps2-an385", [0, 0x2000_0000]),
        }
    }

    /// Builds the library, and writes its header beside it.
    fn library(&self, folder: &Path) -> Result<PathBuf> {
        let firmware = Firmware::new("firmware/c/example", self.target)?;
        let mut cargo = firmware.cargo_for(self.cpu)?;
        let (built, library) =
            (firmware.build(&mut cargo, "librover.a", folder)?, folder.join("libown.a"));
        output(mbal_sim().arg("library").arg(built).arg(&library))?;
        fs::write(folder.join("rover.h"), output(mbal_sim().arg("header").arg(&library))?)?;
        Ok(library)
    }

    /// Links a program against the library and then the `others`, with no C library unless they name it.
    fn link(&self, program: &str, library: &Path, others: &[&str]) -> Result<PathBuf> {
        let image = library.with_file_name(program).with_extension("elf");
        let [flash, ram] = self.machine().1;
        output(
            Command::new("arm-none-eabi-gcc")
                .current_dir(checkout()?.join("firmware/c/example/c"))
                .args(self.flags.split(' '))
                .args(["-mthumb", "-O2", "-Wall", "-Wextra", "-Wpedantic", "-Werror"])
                .args(["-ffreestanding", "-fno-exceptions", "-nostdlib", "-Wl,--gc-sections"])
                .arg(format!("-Wl,--defsym=flash_origin={flash},--defsym=ram_origin={ram}"))
                .args(["-Wl,-T,emulator.ld", "emulator.c", program])
                .arg(library)
                .args(others)
                .arg("-I")
                .arg(library.with_file_name(""))
                .arg("-o")
                .arg(&image),
        )?;
        Ok(image)
    }
}

#[test]
#[ignore = "needs a compiler for a chip, arm-none-eabi-gcc and QEMU"]
fn c_gets_the_desktops_inputs() -> Result<()> {
    let row = Row::all().into_iter().find(|row| row.core == "Cortex-M4F").context("no M4F")?;
    let library = row.library(&scratch("c")?)?;
    let image = row.link("main.c", &library, &["-lc", "-lgcc"])?;
    let desktop = Flight::new(Scenario::Rover, Preset::Default).on_host()?;
    assert_eq!(emulate("netduinoplus2", &image)?, input_bits(&desktop));
    let symbols = Image::open(&image)?.symbols()?;
    assert!(symbols.iter().any(|(name, _)| name == "rover_step_until"));
    assert!(!symbols.iter().any(|(name, _)| name.contains("alloc") || name.contains("sbrk")));

    emulate("netduinoplus2", &row.link("interface_test.cpp", &library, &["-lc", "-lgcc"])?)?;

    // The firmware's own mathematics stays newlib's, although the library comes first.
    let image = row.link("own_maths.c", &library, &["-lm", "-lc", "-lgcc"])?;
    emulate("netduinoplus2", &image)?;
    assert!(Image::open(&image)?.symbols()?.iter().any(|(name, _)| name == "__kernel_sinf"));
    // Naming the format keeps out any LTO plugin, whose complaints would be taken for symbols.
    let options = ["--target=elf32-littlearm", "-gj", "--defined-only"];
    let offered = output(Command::new("arm-none-eabi-nm").args(options).arg(&library))?;
    let is_ours = |name: &&str| name.starts_with("rover_") || name.starts_with("simulation_");
    let others: Vec<_> =
        offered.split_whitespace().filter(|name| !is_ours(name) && !name.ends_with(':')).collect();
    assert_eq!(others, [""; 0]);

    // The library as cargo leaves it still links by itself.
    let image = row.link("main.c", &library.with_file_name("librover.a"), &[])?;
    assert_eq!(emulate("netduinoplus2", &image)?, input_bits(&desktop));
    Ok(())
}

mod slow {
    use super::*;

    #[test]
    #[ignore = "needs a compiler for a chip, arm-none-eabi-gcc and QEMU"]
    fn every_row_of_the_manual_links_and_gets_the_desktops_inputs() -> Result<()> {
        let (rows, folder) = (Row::all(), scratch("c-rows")?);
        assert!(rows.len() >= 7, "the manual's table was not found");
        let desktop = input_bits(&Flight::new(Scenario::Rover, Preset::Default).on_host()?);
        for row in rows {
            let image = row.link("main.c", &row.library(&folder)?, &["-lc", "-lgcc"])?;
            // QEMU's Cortex-M7 has double precision, so running does not show that a row needs none.
            let code = output(Command::new("arm-none-eabi-objdump").arg("-d").arg(&image))?;
            let has_fpu = !row.flags.ends_with("-mfloat-abi=soft");
            assert_eq!(code.contains("vmul.f32"), has_fpu, "{}", row.core);
            assert_eq!(code.contains("vmul.f64"), row.flags.contains("fpv5-d16"), "{}", row.core);
            assert_eq!(emulate(row.machine().0, &image)?, desktop, "{}", row.core);
        }
        Ok(())
    }
}
