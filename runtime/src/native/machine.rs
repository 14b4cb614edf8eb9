//! How much memory the program can use before the kernel would kill it.

use super::system;
use super::text::{Piece, Text, split_number};

/// Assumed if the system will not say.
const FALLBACK_MEMORY: usize = 4 << 30;

/// The least of the machine's available memory and the limits of the process's control groups.
pub(super) fn usable_memory() -> usize {
    let mut least = available_memory().or_else(system::installed_memory).unwrap_or(FALLBACK_MEMORY);
    let mut buffer = [0; 2048];
    for line in read_start(&[&"/proc/self/cgroup"], &mut buffer).split(|&byte| byte == b'\n') {
        let mut fields = line.splitn(3, |&byte| byte == b':').skip(1);
        least = least.min(match (fields.next(), fields.next()) {
            (Some(b""), Some(group)) => group_limit("/sys/fs/cgroup", group, "/memory.max"),
            (Some(b"memory"), Some(group)) => {
                group_limit("/sys/fs/cgroup/memory", group, "/memory.limit_in_bytes")
            }
            _ => usize::MAX,
        });
    }
    least
}

fn available_memory() -> Option<usize> {
    let mut buffer = [0; 256];
    let mut lines = read_start(&[&"/proc/meminfo"], &mut buffer).split(|&byte| byte == b'\n');
    let kilobytes = lines.find_map(|line| line.strip_prefix(b"MemAvailable:"))?;
    split_number(kilobytes.trim_ascii_start())?.0.checked_mul(1024)
}

/// The lowest limit of a control group and its ancestors.
fn group_limit(mount: &str, mut group: &[u8], file: &str) -> usize {
    let mut least = usize::MAX;
    loop {
        if let Some((limit, _)) = split_number(read_start(&[&mount, &group, &file], &mut [0; 32])) {
            least = least.min(limit);
        }
        match group.iter().rposition(|&byte| byte == b'/') {
            Some(slash) if group.len() > 1 => group = &group[..slash],
            _ => return least,
        }
    }
}

/// As much of a file as fits in the buffer; nothing if it cannot be read.
fn read_start<'a>(path: &[&dyn Piece], buffer: &'a mut [u8]) -> &'a [u8] {
    let Ok(file) = Text::new(path).terminate().and_then(system::open_to_read) else { return &[] };
    let length = system::read(file, buffer).unwrap_or(0);
    _ = system::close(file);
    buffer.get(..length).unwrap_or_default()
}
