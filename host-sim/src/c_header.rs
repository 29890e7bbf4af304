//! The C header of a static library that exports controllers with `mbal_c::export!`.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use mbal_c::internal::{CONTROLLER_HEADER, LOOP_HEADER, SHARED_HEADER, VERSION};
use object::read::archive::ArchiveFile;
use object::{Object, ObjectSection, ObjectSymbol};

/// The header of the library at this path.
pub fn of(library: &Path) -> Result<String> {
    let path = library.display();
    let bytes = fs::read(library).with_context(|| format!("cannot read {path}"))?;
    let (layouts, sensors) =
        (constants::<5>(&bytes, "_mbal_layout"), constants::<2>(&bytes, "_mbal_sensors"));
    let (mut exports, sensors) =
        (layouts.with_context(|| format!("{path} is not a static library"))?, sensors?);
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
        let sensors = sensors.iter().find(|(owner, _)| *owner == name).map(|(_, sizes)| *sizes);
        let (text, given, count) = match sensors {
            Some(_) => (LOOP_HEADER.join(CONTROLLER_HEADER), "readings", "READINGS"),
            None => (CONTROLLER_HEADER.to_owned(), "state", "STATES"),
        };
        let named = text.replace("@name@", &name).replace("@NAME@", &name.to_uppercase());
        let named = named.replace("@given@", given).replace("@GIVEN@", count);
        let blanks = [
            "@VERSION@",
            "@STATES@",
            "@INPUTS@",
            "@HORIZON@",
            "@WORDS@",
            "@READINGS@",
            "@ESTIMATED@",
        ];
        let blanks =
            blanks.into_iter().zip(layout.into_iter().chain(sensors.into_iter().flatten()));
        header +=
            &blanks.fold(named, |text, (blank, value)| text.replace(blank, &value.to_string()));
    }
    Ok(header)
}

/// Each controller's name, and its constant with this suffix as the compiler for the chip worked it out.
fn constants<const WORDS: usize>(
    library: &[u8],
    suffix: &str,
) -> Result<Vec<(String, [u32; WORDS])>> {
    let mut exports = Vec::new();
    for member in ArchiveFile::parse(library)?.members() {
        // An archive does not align its members as the parser needs, and a copy is aligned.
        let member = member?.data(library)?.to_vec();
        let Ok(file) = object::File::parse(&*member) else { continue };
        exports.extend(file.symbols().filter_map(|symbol| {
            let name = symbol.name().ok()?.strip_suffix(suffix)?;
            let section = file.section_by_index(symbol.section_index()?).ok()?;
            let bytes = section.data_range(symbol.address(), symbol.size()).ok()??;
            let words: &[_; WORDS] = bytes.as_chunks().0.first_chunk()?;
            Some((name.to_owned(), words.map(u32::from_le_bytes)))
        }));
    }
    Ok(exports)
}
