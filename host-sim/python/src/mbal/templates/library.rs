//! `archiver LIBRARY` prints the same library with a runtime of its own.

mod c_library;

use std::io::Write;

fn main() -> anyhow::Result<()> {
    let path = std::env::args_os().nth(1).unwrap_or_default();
    Ok(std::io::stdout().write_all(&c_library::self_contained(path.as_ref())?)?)
}
