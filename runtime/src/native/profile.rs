//! Saves an instrumented program's counters. A reader sees the old file or the whole new one.

use super::global::Global;
use super::program;
use super::system::{self, Errno};
use super::text::{Text, report};
use core::ffi::CStr;

static PATH: Global<&[u8]> = Global::new(&[]);

pub(super) fn prepare(chosen_path: Option<&'static [u8]>) {
    PATH.set(chosen_path.unwrap_or(program::profile_path()));
}

/// Returns false, having said why, if there is a profile and it could not be written.
pub(super) fn write() -> bool {
    if program::profile_counters().is_empty() && program::profile_header().is_empty() {
        return true;
    }
    let path = PATH.get();
    replace(path)
        .inspect_err(|error| report(&[&"runtime error: cannot write the profile ", &path, &": ", error]))
        .is_ok()
}

fn replace(path: &[u8]) -> Result<(), Errno> {
    let mut target = Text::new(&[&path]);
    let target = target.terminate()?;
    if system::is_special_file(target) {
        return write_file(target);
    }
    let mut temporary = Text::new(&[&path, &".", &system::process_id(), &".tmp"]);
    let temporary = temporary.terminate()?;
    write_file(temporary)
        .and_then(|()| system::rename(temporary, target))
        .inspect_err(|_| system::remove(temporary))
}

fn write_file(path: &CStr) -> Result<(), Errno> {
    let counters = program::profile_counters();
    // SAFETY: any memory may be read as bytes, and x86-64 is little-endian as the format is.
    let counters = unsafe { core::slice::from_raw_parts(counters.as_ptr().cast(), size_of_val(counters)) };
    let file = system::create(path)?;
    let written =
        system::write_all(file, program::profile_header()).and_then(|()| system::write_all(file, counters));
    written.and(system::close(file))
}
