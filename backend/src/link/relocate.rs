//! Applies relocations, by the table of the System V x86-64 psABI, "Relocation Types".

use super::LinkError;
use super::input::{ENDIAN, Input, Relocation};
use super::layout::{Layout, OFFSET_TABLE, Placement, UNWIND};
use super::symbols::{Symbols, lossy};
use object::{SymbolIndex, elf};
use rustc_hash::FxHashMap;

const ENTRY_BYTES: usize = 8;

fn uses_offset_table(relocation: &Relocation) -> bool {
    matches!(
        relocation.r_type(ENDIAN, false),
        elf::R_X86_64_GOTPCREL | elf::R_X86_64_GOTPCRELX | elf::R_X86_64_REX_GOTPCRELX
    )
}

/// Each relocation that needs one gets its own entry of the global offset table: there are few.
pub(super) fn offset_table_size(inputs: &[Input]) -> usize {
    let relocations = inputs.iter().flat_map(|input| &input.relocations).flat_map(|&(_, entries)| entries);
    relocations.filter(|relocation| uses_offset_table(relocation)).count() * ENTRY_BYTES
}

/// Returns what each relocated field of the unwind section refers to, by the field's offset.
pub(super) fn apply_all(
    inputs: &[Input],
    symbols: &Symbols,
    layout: &mut Layout,
) -> Result<FxHashMap<u64, u64>, LinkError> {
    let mut unwind_targets = FxHashMap::default();
    let mut next_entry = 0;
    for (object, input) in inputs.iter().enumerate() {
        for &(section, relocations) in &input.relocations {
            let Some(placement) = layout.placement(object, section) else { continue };
            for relocation in relocations {
                let symbol = relocation.r_sym(ENDIAN, false) as usize;
                let mut address = symbols.address(object, symbol).ok_or_else(|| undefined(input, symbol))?;
                if uses_offset_table(relocation) {
                    let table = &mut layout.sections[OFFSET_TABLE];
                    table.bytes[next_entry..][..ENTRY_BYTES].copy_from_slice(&address.to_le_bytes());
                    address = table.address + next_entry as u64;
                    next_entry += ENTRY_BYTES;
                }
                let target = address.wrapping_add_signed(relocation.r_addend.get(ENDIAN));
                apply(relocation, target, placement, layout)?;
                if placement.section == UNWIND {
                    unwind_targets.insert(placement.offset + relocation.r_offset.get(ENDIAN), target);
                }
            }
        }
    }
    Ok(unwind_targets)
}

fn undefined(input: &Input, symbol: usize) -> LinkError {
    let name = input
        .symbols
        .symbol(SymbolIndex(symbol))
        .and_then(|symbol| input.symbols.symbol_name(ENDIAN, symbol));
    name.map_or_else(LinkError::from, |name| LinkError::UndefinedSymbol(lossy(name)))
}

fn apply(
    relocation: &Relocation,
    target: u64,
    placement: Placement,
    layout: &mut Layout,
) -> Result<(), LinkError> {
    let offset = relocation.r_offset.get(ENDIAN);
    let distance = target.wrapping_sub(layout.address_of(placement).wrapping_add(offset));
    let fits_signed = |value: u64| i32::try_from(value as i64).is_ok();
    let (value, width, fits) = match relocation.r_type(ENDIAN, false) {
        elf::R_X86_64_64 => (target, 8, true),
        elf::R_X86_64_PC64 => (distance, 8, true),
        elf::R_X86_64_32 => (target, 4, u32::try_from(target).is_ok()),
        elf::R_X86_64_32S => (target, 4, fits_signed(target)),
        elf::R_X86_64_PC32 | elf::R_X86_64_PLT32 => (distance, 4, fits_signed(distance)),
        _ if uses_offset_table(relocation) => (distance, 4, fits_signed(distance)),
        kind => return Err(LinkError::BadObject(format!("relocation type {kind} is not supported"))),
    };
    if !fits {
        return Err(LinkError::OutOfRange);
    }
    let field = layout.sections[placement.section]
        .bytes
        .get_mut(placement.offset as usize..(placement.offset + placement.size) as usize)
        .and_then(|section| section.get_mut(offset as usize..)?.get_mut(..width))
        .ok_or_else(|| LinkError::BadObject("a relocation lies outside its section".into()))?;
    field.copy_from_slice(&value.to_le_bytes()[..width]);
    Ok(())
}
