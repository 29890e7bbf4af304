//! Desktop testing for `mbal` controllers.

pub mod plot;

// These serve the command line and the project's own tests, and may change in any release.
#[doc(hidden)]
pub mod chip;
#[doc(hidden)]
pub mod scenarios;

/// Writes a file, and the folders that lead to it. An error names the file.
fn write_file(path: &std::path::Path, contents: &[u8]) -> std::io::Result<()> {
    let folder = path.parent().map_or(Ok(()), std::fs::create_dir_all);
    folder.and_then(|()| std::fs::write(path, contents)).map_err(|error| {
        std::io::Error::new(error.kind(), format!("cannot write {}: {error}", path.display()))
    })
}
