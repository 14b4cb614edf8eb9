//! A view of one relocatable object.

use super::LinkError;
use object::elf::{self, FileHeader64, Rela64};
use object::read::elf::{FileHeader, SectionHeader, SectionTable, SymbolTable};
use object::{LittleEndian, SectionIndex};

pub(super) const ENDIAN: LittleEndian = LittleEndian;
type Header = FileHeader64<LittleEndian>;
pub(super) type Relocation = Rela64<LittleEndian>;

pub(super) struct Input<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) sections: SectionTable<'a, Header>,
    pub(super) symbols: SymbolTable<'a, Header>,
    /// Each section that has relocations, with them.
    pub(super) relocations: Vec<(SectionIndex, &'a [Relocation])>,
}

impl<'a> Input<'a> {
    pub(super) fn parse(bytes: &'a [u8]) -> Result<Self, LinkError> {
        let header = Header::parse(bytes)?;
        if header.e_type(header.endian()?) != elf::ET_REL || header.e_machine(ENDIAN) != elf::EM_X86_64 {
            return Err(LinkError::BadObject("it is not a relocatable object for x86-64".into()));
        }
        let sections = header.sections(ENDIAN, bytes)?;
        let symbols = sections.symbols(ENDIAN, bytes, elf::SHT_SYMTAB)?;
        let mut relocations = Vec::new();
        for section in sections.iter() {
            if let Some((entries, _)) = section.rela(ENDIAN, bytes)? {
                relocations.push((section.info_link(ENDIAN), entries));
            }
        }
        Ok(Self { bytes, sections, symbols, relocations })
    }
}
