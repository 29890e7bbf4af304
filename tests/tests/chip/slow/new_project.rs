//! A project from `mbal-sim new` does all that its README says.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};
use mbal_sim::chip::{CORTEX_M4F, Toolchain, checkout};

use crate::tools::{Firmware, mbal_sim, output, split_times, target_folder};

#[test]
#[ignore = "needs a compiler for a chip, and QEMU"]
fn a_new_project_passes_its_tests_and_flies_in_qemu() -> Result<()> {
    // Inside the checkout, the project would inherit its settings for cargo and rustfmt.
    let outside = tempfile::tempdir()?;
    let (root, folder) = (checkout()?, outside.path());
    output(mbal_sim().current_dir(folder).args(["new", "my-arm", "--path"]).arg(&root))?;
    let project = folder.join("my-arm");

    // With this workspace's versions and profile, cargo reuses the dependencies that it has built.
    fs::copy(root.join("Cargo.lock"), project.join("Cargo.lock"))?;
    fs::copy(root.join("firmware/boards/Cargo.lock"), project.join("firmware/Cargo.lock"))?;
    let manifest = fs::read_to_string(root.join("Cargo.toml"))?;
    let profile = &manifest[manifest.find("[profile").context("the workspace has no profile")?..];
    fs::write(folder.join("profile.toml"), profile)?;
    let cargo = |arguments: &[&str]| {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.current_dir(&project).env("CARGO_TARGET_DIR", target_folder());
        output(cargo.args([arguments[0], "--config", "../profile.toml"]).args(&arguments[1..]))
    };

    let tests = cargo(&["test"])?;
    assert!(tests.contains("test result: ok. 2 passed"), "{tests}");
    cargo(&["run"])?;
    let desktop = split_times(&project.join("run.csv"))?.0;
    assert!(fs::read_to_string(project.join("run.svg"))?.contains("Duty cycle"));
    let replay = cargo(&["run", "--example", "replay", "run.csv"])?;
    assert!(replay.contains("150 rows") && project.join("replay.svg").exists(), "{replay}");

    let firmware = Firmware::new(project.join("firmware"), CORTEX_M4F)?;
    let image =
        firmware.build(firmware.cargo("build")?.args(["--bin", "serial"]), "serial", folder)?;
    let image = image.to_str().context("the path is not UTF-8")?;
    let summary = cargo(&["run", "qemu", image])?;
    assert!(summary.contains("my-arm (emulated STM32F405)"), "{summary}");
    let (emulated, times) = split_times(&project.join("run.csv"))?;
    assert_eq!((emulated, times.len()), (desktop, 150));

    for package in [&project, &project.join("firmware")] {
        output(Command::new(env!("CARGO")).current_dir(package).args(["fmt", "--check"]))?;
    }
    cargo(&["clippy", "--all-targets", "--", "-D", "warnings"])?;
    // Clippy in the compiler's place reuses the built HAL, which `cargo clippy` would check afresh.
    let mut lint = firmware.cargo("build")?;
    let clippy = Path::new(lint.get_program()).with_file_name("clippy-driver");
    output(lint.env("RUSTC_WORKSPACE_WRAPPER", clippy).env("CLIPPY_ARGS", "-Dwarnings"))?;

    // The program itself, so that the firmware that it builds can go where the HAL is built already.
    let measure = |command: &str| {
        cargo(&["build"])?;
        let mut program = Command::new(target_folder().join("debug/my-arm"));
        let built = Toolchain::find(CORTEX_M4F)?.build_folder(&root);
        output(program.current_dir(folder).env("CARGO_TARGET_DIR", built).arg(command))
    };
    let edit = |old: &str, new: &str| {
        let model = project.join("src/model.rs");
        let text = fs::read_to_string(&model)?;
        assert!(text.contains(old), "the model has no {old}");
        fs::write(&model, text.replace(old, new))
    };
    let number_after = |text: &str, words| -> Result<f64> {
        let rest = text.split_once(words).with_context(|| format!("no {words} in {text}"))?.1;
        Ok(rest.split_whitespace().next().unwrap_or_default().parse()?)
    };

    let untuned = measure("cost")?;
    assert!(untuned.contains("`tune` looks for one") && !untuned.contains("inline"), "{untuned}");
    let [ram, stack] = [number_after(&untuned, "  RAM")?, number_after(&untuned, "  stack")?];
    assert!(0.2 < stack && stack < ram && ram < 16.0, "{untuned}");
    let tuning = measure("tune")?;
    assert!(tuning.contains("not tuned on") && !tuning.contains("FAILS"), "{tuning}");
    let line = tuning.lines().find(|line| line.contains("Settings::new()")).context("no line")?;
    edit("Settings::new()", line.trim())?;
    let tuned = measure("cost")?;
    assert!(number_after(&tuned, "worst")? < number_after(&untuned, "worst")?, "{tuned}{untuned}");

    edit("angle.sin()", "angle")?;
    edit("#[inline(always)]\n    fn dynamics", "#[inline(never)]\n    fn dynamics")?;
    let advice = measure("cost")?;
    assert!(advice.contains("Put `#[inline(always)]` on `dynamics`"), "{advice}");
    assert!(advice.contains("are linear, but are not declared so"), "{advice}");

    let stale = cargo(&["run", "qemu", image]).unwrap_err().to_string();
    assert!(stale.contains("was built with another model or other settings"), "{stale}");
    Ok(())
}
