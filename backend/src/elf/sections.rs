//! Carries the sections that `gimli` writes, with their relocations, into the object.

use gimli::write::{Address, EndianVec, RelocateWriter, Relocation, RelocationTarget};
use gimli::{LittleEndian, SectionId};
use object::{SectionKind, elf};

use super::Writer;

const TEXT: usize = 0;
const BSS: usize = 1;

pub(super) fn in_text(offset: u32) -> Address {
    Address::Symbol { symbol: TEXT, addend: offset.into() }
}

pub(super) fn in_bss(offset: u64) -> Address {
    Address::Symbol { symbol: BSS, addend: offset as i64 }
}

#[derive(Clone)]
pub(super) struct Section {
    bytes: EndianVec<LittleEndian>,
    relocations: Vec<Relocation>,
}

impl Default for Section {
    fn default() -> Self {
        Self { bytes: EndianVec::new(LittleEndian), relocations: Vec::new() }
    }
}

impl RelocateWriter for Section {
    type Writer = EndianVec<LittleEndian>;

    fn writer(&self) -> &Self::Writer {
        &self.bytes
    }

    fn writer_mut(&mut self) -> &mut Self::Writer {
        &mut self.bytes
    }

    fn relocate(&mut self, relocation: Relocation) {
        self.relocations.push(relocation);
    }
}

/// Adds sections that refer only to one another, to code and to globals.
pub(super) fn add(writer: &mut Writer, sections: &[(SectionId, Section)]) {
    let mut added = Vec::new();
    for (id, section) in sections.iter().filter(|(_, section)| !section.bytes.slice().is_empty()) {
        let (kind, alignment) =
            if *id == SectionId::EhFrame { (SectionKind::ReadOnlyData, 8) } else { (SectionKind::Debug, 1) };
        let own = writer.object.add_section(Vec::new(), id.name().into(), kind);
        writer.object.append_section_data(own, section.bytes.slice(), alignment);
        added.push((*id, own, &section.relocations));
    }
    for &(_, own, relocations) in &added {
        for relocation in relocations {
            let target = match relocation.target {
                RelocationTarget::Symbol(TEXT) => writer.text,
                RelocationTarget::Symbol(_) => writer.bss,
                RelocationTarget::Section(id) => {
                    added.iter().find(|section| section.0 == id).expect("what is referred to is not empty").1
                }
            };
            let kind = match (relocation.eh_pe, relocation.size) {
                (Some(_), _) => elf::R_X86_64_PC32,
                (None, 4) => elf::R_X86_64_32,
                (None, _) => elf::R_X86_64_64,
            };
            let symbol = writer.object.section_symbol(target);
            writer.relocate((own, relocation.offset as u64), kind, symbol, relocation.addend);
        }
    }
}
