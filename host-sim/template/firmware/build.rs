//! Names the linker scripts. The memory map comes from `mbal-stm32f405`.

fn main() {
    println!("cargo::rustc-link-arg=-Tlink.x");
    println!("cargo::rustc-link-arg=-Tdefmt.x");
}
