//! Builds `.eh_frame_hdr`, the sorted index through which profilers find a function's unwind record.
//!
//! The formats are in the Linux Standard Base, "Exception Frames".

use super::LinkError;
use super::layout::{Layout, UNWIND, UNWIND_INDEX};
use gimli::constants::{DW_EH_PE_datarel, DW_EH_PE_pcrel, DW_EH_PE_sdata4, DW_EH_PE_udata4};
use rustc_hash::FxHashMap;

const VERSION: u8 = 1;
const HEADER_BYTES: usize = 12;
const ENTRY_BYTES: usize = 8;
/// A function's record starts with its length, a pointer to its common record, and the function's address.
const FUNCTION_ADDRESS_OFFSET: u64 = 8;

/// The offsets of the records that describe functions.
fn function_records(section: &[u8]) -> Vec<u64> {
    let word = |offset: usize| Some(u32::from_le_bytes(*section.get(offset..)?.first_chunk()?));
    let mut records = Vec::new();
    let mut offset = 0;
    while let Some(length) = word(offset) {
        if length > 0 && word(offset + 4).is_some_and(|common_record| common_record != 0) {
            records.push(offset as u64);
        }
        offset += 4 + length as usize;
    }
    records
}

pub(super) fn search_table_size(section: &[u8]) -> usize {
    HEADER_BYTES + function_records(section).len() * ENTRY_BYTES
}

/// `targets` gives each function's address by its relocation, whatever encoding the record uses.
pub(super) fn write_search_table(
    layout: &mut Layout,
    targets: &FxHashMap<u64, u64>,
) -> Result<(), LinkError> {
    let records = &layout.sections[UNWIND];
    let entry =
        |record: u64| Some([*targets.get(&(record + FUNCTION_ADDRESS_OFFSET))?, records.address + record]);
    let mut entries: Vec<_> = function_records(&records.bytes).into_iter().filter_map(entry).collect();
    entries.sort_unstable();

    let base = layout.sections[UNWIND_INDEX].address;
    let distance = |address: u64, from: u64| address.wrapping_sub(from) as u32;
    let signed = DW_EH_PE_sdata4.0;
    let mut table = vec![VERSION, DW_EH_PE_pcrel.0 | signed, DW_EH_PE_udata4.0, DW_EH_PE_datarel.0 | signed];
    table.extend(distance(records.address, base + 4).to_le_bytes());
    table.extend((entries.len() as u32).to_le_bytes());
    table.extend(entries.iter().flatten().flat_map(|&address| distance(address, base).to_le_bytes()));
    let room = layout.sections[UNWIND_INDEX].bytes.get_mut(..table.len());
    room.ok_or_else(|| LinkError::BadObject("a relocation changes an unwind record's length".into()))?
        .copy_from_slice(&table);
    Ok(())
}
