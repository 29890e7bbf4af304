//! QEMU's STM32F405, for an image that ends by itself.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result};
use wait_timeout::ChildExt;

use super::Image;

const QEMU: &str = "qemu-system-arm";
const MISSING: &str = "cannot start qemu-system-arm: install QEMU";
/// Far longer than any image takes. It only ends one that hangs.
const TIME_LIMIT: Duration = Duration::from_secs(300);

/// How an emulation ended.
pub(super) struct Ending {
    /// What the image printed.
    pub output: Vec<u8>,
    /// What went wrong, unless the image exited with success.
    pub failure: Option<String>,
}

/// Runs an image. It can open the files in `folder` through semihosting.
pub(super) fn run(image: &Image, folder: &Path, arguments: &[impl AsRef<OsStr>]) -> Result<Ending> {
    let (output, complaints) = (folder.join("stdout"), folder.join("stderr"));
    let mut qemu = Command::new(QEMU)
        .current_dir(folder)
        .args("-M netduinoplus2 -display none -monitor none -serial none".split(' '))
        .args(["-semihosting-config", "enable=on,target=native", "-kernel"])
        .arg(std::path::absolute(image.path())?)
        .args(arguments)
        .stdin(Stdio::null())
        .stdout(File::create(&output)?)
        .stderr(File::create(&complaints)?)
        .spawn()
        .context(MISSING)?;
    let failure = match qemu.wait_timeout(TIME_LIMIT)? {
        Some(status) if status.success() => None,
        Some(status) => {
            let complaints = String::from_utf8_lossy(&fs::read(complaints)?).trim().to_owned();
            Some(format!("QEMU ended with {status}. {complaints}"))
        }
        None => {
            qemu.kill()?;
            qemu.wait()?;
            Some(format!("the image was still running after {} s", TIME_LIMIT.as_secs()))
        }
    };
    Ok(Ending { output: fs::read(output)?, failure })
}

/// The first number of QEMU's version.
pub(super) fn major_version() -> Result<u32> {
    let banner = Command::new(QEMU).arg("--version").output().context(MISSING)?.stdout;
    let banner = String::from_utf8_lossy(&banner);
    let major = banner.split_once("version ").and_then(|(_, rest)| rest.split('.').next());
    major.and_then(|major| major.parse().ok()).context("QEMU did not give its version")
}
