//! Writes the memory map of the QEMU machine that suits the target.

use std::path::PathBuf;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    // The Cortex-M33 starts in its secure state, which sees memory at other addresses.
    let secure = env::var("TARGET").is_ok_and(|target| target.starts_with("thumbv8m"));
    let (code, ram) = if secure { (0x1000_0000, 0x3800_0000) } else { (0, 0x2000_0000) };
    let folder = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    fs::write(
        folder.join("memory.x"),
        format!(
            "MEMORY {{ FLASH : ORIGIN = {code}, LENGTH = 1M\nRAM : ORIGIN = {ram}, LENGTH = 64K }}\n"
        ),
    )?;
    println!("cargo::rustc-link-search={}", folder.display());
    println!("cargo::rustc-link-arg=-Tlink.x");
    println!("cargo::rustc-link-arg-examples=-Tdefmt.x");
    println!("cargo::rerun-if-changed=build.rs");
    Ok(())
}
