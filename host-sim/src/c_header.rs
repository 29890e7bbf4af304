//! The C header of a static library that exports controllers with `mbal_c::export!`.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use mbal_c::internal::{CONTROLLER_HEADER, Layout, SHARED_HEADER, VERSION};
use object::read::archive::ArchiveFile;
use object::{Object, ObjectSection, ObjectSymbol};

/// The header of the library at this path.
pub fn of(library: &Path) -> Result<String> {
    let path = library.display();
    let bytes = fs::read(library).with_context(|| format!("cannot read {path}"))?;
    let mut exports = exports(&bytes).with_context(|| format!("{path} is not a static library"))?;
    ensure!(
        !exports.is_empty(),
        "{path} has no controller for a chip: export one with `mbal_c::export!`"
    );
    exports.sort();

    let mut header = SHARED_HEADER.to_owned();
    for (name, layout) in exports {
        ensure!(
            layout[0] == VERSION,
            "{path} has version {} of the C interface and this program has version {VERSION}: \
             use the mbal-sim of the same release as mbal-c",
            layout[0]
        );
        let named =
            CONTROLLER_HEADER.replace("@name@", &name).replace("@NAME@", &name.to_uppercase());
        let blanks =
            ["@VERSION@", "@STATES@", "@INPUTS@", "@HORIZON@", "@WORDS@"].into_iter().zip(layout);
        header +=
            &blanks.fold(named, |text, (blank, value)| text.replace(blank, &value.to_string()));
    }
    Ok(header)
}

/// Each controller's name and layout, as the compiler for the chip worked it out.
fn exports(library: &[u8]) -> Result<Vec<(String, Layout)>> {
    let mut exports = Vec::new();
    for member in ArchiveFile::parse(library)?.members() {
        // An archive does not align its members as the parser needs, and a copy is aligned.
        let member = member?.data(library)?.to_vec();
        let Ok(file) = object::File::parse(&*member) else { continue };
        exports.extend(file.symbols().filter_map(|symbol| {
            let name = symbol.name().ok()?.strip_suffix("_mbal_layout")?;
            let section = file.section_by_index(symbol.section_index()?).ok()?;
            let bytes = section.data_range(symbol.address(), symbol.size()).ok()??;
            let words: &[_; 5] = bytes.as_chunks().0.first_chunk()?;
            Some((name.to_owned(), words.map(u32::from_le_bytes)))
        }));
    }
    Ok(exports)
}
