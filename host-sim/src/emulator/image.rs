//! A firmware image, and what can be read from it.

use std::collections::BTreeMap;
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use object::{Object, ObjectSection, ObjectSegment, ObjectSymbol};

/// A firmware image: an ELF file and its contents.
#[derive(Clone)]
pub struct Image {
    path: PathBuf,
    elf: Vec<u8>,
}

impl Image {
    /// Reads an ELF file.
    pub fn open(path: &Path) -> Result<Self> {
        let elf = fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
        Ok(Self { path: path.to_owned(), elf })
    }

    /// Where the file is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The file's contents.
    pub fn bytes(&self) -> &[u8] {
        &self.elf
    }

    /// A copy in which a constant has another value, which spares a rebuild.
    pub fn with_constant(&self, name: &str, value: &[u8]) -> Result<Self> {
        let file = self.parse()?;
        let place = file.symbol_by_name(name).and_then(|symbol| {
            let section = file.section_by_index(symbol.section_index()?).ok()?;
            let start = (section.file_range()?.0 + symbol.address() - section.address()) as usize;
            Some(start..start + value.len()).filter(|_| symbol.size() == value.len() as u64)
        });
        let place = place.with_context(|| format!("the image has no {name} of that size"))?;
        let mut elf = self.elf.clone();
        elf[place].copy_from_slice(value);
        let mut hasher = DefaultHasher::new();
        value.hash(&mut hasher);
        Self::save(self.path.with_extension(format!("{:016x}.elf", hasher.finish())), elf)
    }

    /// The bytes of flash that the whole image takes.
    pub fn flash(&self) -> Result<u64> {
        Ok(self.parse()?.segments().map(|segment| segment.file_range().1).sum())
    }

    /// The mangled name and the addresses of everything that was linked in.
    pub fn symbols(&self) -> Result<Vec<(String, Range<u64>)>> {
        let file = self.parse()?;
        let symbols = file.symbols().filter(|symbol| symbol.is_definition()).map(|symbol| {
            // The lowest bit of a function's address only marks it as Thumb code.
            let start = symbol.address() & !1;
            Ok((symbol.name()?.to_owned(), start..start + symbol.size()))
        });
        symbols.collect()
    }

    /// Each function's share of a profile, by its name in the source.
    pub(crate) fn by_function(&self, profile: &[(u64, u64)]) -> Result<BTreeMap<String, f64>> {
        let mut symbols = self.symbols()?;
        symbols.retain(|(_, code)| !code.is_empty());
        symbols.sort_by_key(|(_, code)| code.start);
        let total: u64 = profile.iter().map(|&(_, spent)| spent).sum();
        let mut shares = BTreeMap::new();
        for (address, spent) in profile {
            let before = &symbols[..symbols.partition_point(|(_, code)| code.start <= *address)];
            if let Some((name, _)) = before.last().filter(|(_, code)| code.contains(address)) {
                let name = format!("{:#}", rustc_demangle::demangle(name));
                *shares.entry(name).or_default() += *spent as f64 / total as f64;
            }
        }
        Ok(shares)
    }

    fn parse(&self) -> Result<object::File<'_>> {
        object::File::parse(&*self.elf)
            .with_context(|| format!("{} is not an ELF file", self.path.display()))
    }

    /// Replaces the file in one move, since an emulator may be reading it.
    pub(crate) fn save(path: PathBuf, elf: Vec<u8>) -> Result<Self> {
        let mut file = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(&path))?;
        file.write_all(&elf)?;
        file.persist(&path).with_context(|| format!("cannot write {}", path.display()))?;
        Ok(Self { path, elf })
    }
}
