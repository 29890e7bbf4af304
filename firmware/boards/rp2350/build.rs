//! Names the linker scripts, and where this board's memory map is.

fn main() {
    for argument in ["-Tlink.x", "-Tdefmt.x", concat!("-L", env!("CARGO_MANIFEST_DIR"))] {
        println!("cargo::rustc-link-arg={argument}");
    }
    println!("cargo::rerun-if-changed=memory.x");
}
