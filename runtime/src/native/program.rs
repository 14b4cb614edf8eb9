//! The tables that the compiler left in the program's image.

use crate::abi::compact::{self, Shape};
use crate::abi::{FaultSite, Program, Safepoint, Table, WORD};
use core::ops::Range;

#[repr(C)]
struct Image {
    program: Program,
    compact: compact::Tables,
}

// SAFETY: the compiler defines the symbol with this layout, and nothing writes to it.
unsafe extern "C" {
    #[link_name = "tiger_program"]
    safe static IMAGE: Image;
}

fn start(table: &'static Table) -> usize {
    (&raw const *table as usize).wrapping_add_signed(table.offset as isize)
}

/// # Safety
/// The table holds `T`s, which do not change while the slice is in use.
unsafe fn items<T>(table: &'static Table) -> &'static [T] {
    if table.count == 0 { &[] } else { core::slice::from_raw_parts(start(table) as _, table.count as usize) }
}

macro_rules! tables {
    ($($part:ident.$name:ident: $item:ty,)*) => {$(
        pub(super) fn $name() -> &'static [$item] {
            // SAFETY: the contract gives this table's type, and the program waits while the runtime runs.
            unsafe { items(&IMAGE.$part.$name) }
        }
    )*};
}

tables! {
    program.code: u8,
    program.safepoints: Safepoint,
    program.root_slots: u32,
    program.fault_sites: FaultSite,
    program.file_names: u8,
    program.profile_counters: u64,
    program.profile_header: u8,
    program.profile_path: u8,
    compact.wide_code: u8,
    compact.fields: u32,
    compact.allocation_bytes: u32,
}

/// # Safety
/// The index is from the header of a compact record.
#[inline(always)]
pub(super) unsafe fn shape(index: usize) -> &'static Shape {
    &*(start(&IMAGE.compact.shapes) as *const Shape).add(index)
}

/// The addresses of the words that hold global references.
pub(super) fn global_roots() -> Range<usize> {
    let first = start(&IMAGE.program.global_roots);
    first..first + IMAGE.program.global_roots.count as usize * WORD
}

pub(super) fn cpu_level() -> u32 {
    IMAGE.program.cpu_level
}

/// The entry of a sorted table that describes the call returning to this address.
pub(super) fn entry_for<T>(table: &[T], return_address: usize, offset_of: impl Fn(&T) -> u32) -> Option<&T> {
    let offset = u32::try_from(return_address.wrapping_sub(start(&IMAGE.program.code))).ok()?;
    table.get(table.binary_search_by_key(&offset, offset_of).ok()?)
}
