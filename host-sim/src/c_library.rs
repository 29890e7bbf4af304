//! Makes a Rust static library safe to link into C firmware.
//!
//! Rust's archive offers its whole runtime, with its own `sinf`, `memcpy` and `__divsc3`, and a linker
//! takes those in place of the C library's. This keeps only the members that the controllers need, and
//! gives each of the runtime's symbols a name that begins with a controller's.
//!
//! The Python package builds this file by itself, so it uses nothing else of this crate.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::mem::offset_of;
use std::path::Path;

use anyhow::{Context, Result};
use object::LittleEndian as Little;
use object::elf::{self, FileHeader32, SectionHeader32, Sym32};
use object::read::archive::ArchiveFile;
use object::read::elf::{FileHeader, Sym};

/// Each `mbal_c::export!` has a symbol that ends so.
const MARK: &str = "_mbal_layout";
/// The bytes of an archive's header for one member.
const HEADER: usize = 60;

/// The library at this path, with nothing to offer a linker but its exported names.
pub fn self_contained(library: &Path) -> Result<Vec<u8>> {
    let path = library.display();
    let bytes = std::fs::read(library).with_context(|| format!("cannot read {path}"))?;
    let members = members(&bytes).with_context(|| format!("{path} is not a static library"))?;
    let names = members.iter().flat_map(Member::defined);
    let name =
        names.filter_map(|symbol| symbol.name.strip_suffix(MARK)).min().with_context(|| {
            format!("{path} has no controller for a chip: export one with `mbal_c::export!`")
        })?;

    let (members, prefix) = (needed(&members), format!("{name}_runtime_"));
    let private = members.iter().flat_map(|member| member.defined());
    let private = private.filter(|symbol| !symbol.is_exported && !symbol.name.starts_with(&prefix));
    let renamed: BTreeMap<_, _> =
        private.map(|symbol| (&*symbol.name, format!("{prefix}{}", symbol.name))).collect();
    let members = members.iter().map(|member| Member::parse(member.renamed(&renamed)));
    archive(&members.collect::<Result<Vec<_>>>()?)
}

/// A global symbol.
struct Symbol {
    name: String,
    /// Where its entry is in the file.
    place: usize,
    is_defined: bool,
    /// Whether it is a name that the library's author gave it for C.
    is_exported: bool,
}

/// An object file.
struct Member {
    bytes: Vec<u8>,
    symbols: Vec<Symbol>,
    /// Where the symbols' names are, and the header of that section.
    names: std::ops::Range<usize>,
    names_header: usize,
}

impl Member {
    fn parse(bytes: Vec<u8>) -> Result<Self> {
        let header = FileHeader32::<Little>::parse(&*bytes)?;
        let sections = header.sections(Little, &*bytes)?;
        let table = sections.symbols(Little, &*bytes, elf::SHT_SYMTAB)?;
        let first = sections.section(table.section())?.sh_offset.get(Little) as usize;
        let mut symbols = Vec::new();
        for (index, symbol) in table.iter().enumerate().filter(|(_, symbol)| !symbol.is_local()) {
            let name = String::from_utf8(table.symbol_name(Little, symbol)?.to_vec())?;
            let is_open = symbol.st_visibility() == elf::STV_DEFAULT && !symbol.is_weak();
            let is_compilers =
                ["__", "_R", "_ZN", "rust_"].iter().any(|start| name.starts_with(start));
            let is_defined = !symbol.is_undefined(Little);
            let is_exported = is_defined && is_open && !is_compilers && !name.contains('.');
            let place = first + index * size_of::<Sym32<Little>>();
            symbols.push(Symbol { name, place, is_defined, is_exported });
        }
        let names = sections.section(table.string_section())?;
        let start = names.sh_offset.get(Little) as usize;
        let names = start..start + names.sh_size.get(Little) as usize;
        anyhow::ensure!(names.end <= bytes.len(), "its names are cut short");
        let names_header = header.e_shoff(Little) as usize
            + table.string_section().0 * size_of::<SectionHeader32<Little>>();
        Ok(Self { bytes, symbols, names, names_header })
    }

    fn defined(&self) -> impl Iterator<Item = &Symbol> {
        self.symbols.iter().filter(|symbol| symbol.is_defined)
    }

    /// The file with new names. Their table moves to its end, where it has room to grow.
    fn renamed(&self, new: &BTreeMap<&str, String>) -> Vec<u8> {
        let (mut bytes, mut names) = (self.bytes.clone(), self.bytes[self.names.clone()].to_vec());
        let mut set = |place: usize, value: usize| {
            bytes[place..place + 4].copy_from_slice(&(value as u32).to_le_bytes());
        };
        for symbol in &self.symbols {
            if let Some(name) = new.get(&*symbol.name) {
                set(symbol.place + offset_of!(Sym32<Little>, st_name), names.len());
                names.extend(name.bytes().chain([0]));
            }
        }
        set(self.names_header + offset_of!(SectionHeader32<Little>, sh_offset), self.bytes.len());
        set(self.names_header + offset_of!(SectionHeader32<Little>, sh_size), names.len());
        [bytes, names].concat()
    }
}

/// The members that are objects for a chip and have symbols.
fn members(library: &[u8]) -> Result<Vec<Member>> {
    let mut found = Vec::new();
    for member in ArchiveFile::parse(library)?.members() {
        // An archive does not align its members as the parser needs, and a copy is aligned.
        found.extend(Member::parse(member?.data(library)?.to_vec()));
    }
    Ok(found)
}

/// Those with exported names, and those that a linker would add for them.
fn needed(members: &[Member]) -> Vec<&Member> {
    let mut owners = BTreeMap::new();
    for (index, member) in members.iter().enumerate() {
        for symbol in member.defined() {
            owners.entry(&symbol.name).or_insert(index);
        }
    }
    let exports = |index: &usize| members[*index].symbols.iter().any(|symbol| symbol.is_exported);
    let mut open: Vec<_> = (0..members.len()).filter(exports).collect();
    let mut kept: BTreeSet<_> = open.iter().copied().collect();
    while let Some(index) = open.pop() {
        let wanted = members[index].symbols.iter().filter(|symbol| !symbol.is_defined);
        let givers = wanted.filter_map(|symbol| owners.get(&symbol.name).copied());
        open.extend(givers.filter(|&giver| kept.insert(giver)));
    }
    kept.into_iter().map(|index| &members[index]).collect()
}

/// An archive in GNU's format, whose first member is the index of symbols.
fn archive(members: &[Member]) -> Result<Vec<u8>> {
    let mut bytes = b"!<arch>\n".to_vec();
    let symbols = || members.iter().flat_map(Member::defined);
    let names: Vec<u8> = symbols().flat_map(|symbol| symbol.name.bytes().chain([0])).collect();
    let room = |size: usize| HEADER + size.next_multiple_of(2);
    let mut index = (symbols().count() as u32).to_be_bytes().to_vec();
    let mut place = bytes.len() + room(4 + 4 * symbols().count() + names.len());
    for member in members {
        index.extend(member.defined().flat_map(|_| (place as u32).to_be_bytes()));
        place += room(member.bytes.len());
    }
    index.extend(names);

    let files = members.iter().enumerate().map(|(i, member)| (format!("{i}.o/"), &member.bytes));
    for (name, contents) in [("/".to_owned(), &index)].into_iter().chain(files) {
        writeln!(bytes, "{name:<16}{0:<12}{0:<6}{0:<6}{1:<8}{2:<10}`", 0, 644, contents.len())?;
        bytes.extend(contents);
        bytes.resize(bytes.len().next_multiple_of(2), b'\n');
    }
    Ok(bytes)
}
