//! The property of space: under stress, optimized code has little more data alive at once than unoptimized code.

/// Collections only sample the live data, and optimized code is sampled at other moments. So it is allowed half as
/// much again, and this many bytes.
const SLACK: u64 = 8 << 10;

/// Whether `peak` bytes of live data are too many for a program that has `unoptimized` without optimization.
pub(crate) fn exceeds(peak: u64, unoptimized: u64) -> bool {
    peak > unoptimized + unoptimized / 2 + SLACK
}

/// What `TIGER_GC_STATS` reported.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct HeapUse {
    pub allocated: u64,
    pub peak_live: u64,
}

impl HeapUse {
    /// Takes the collector's lines out of a program's standard error.
    pub(crate) fn extract(errors: &mut Vec<u8>) -> Self {
        const FIRST: &[u8] = b"gc: minor collections: ";
        let Some(start) = errors.windows(FIRST.len()).rposition(|window| window == FIRST) else {
            return Self::default();
        };
        let lines = errors[start..].split_inclusive(|&byte| byte == b'\n');
        let length: usize = lines.take_while(|line| line.starts_with(b"gc: ")).map(<[u8]>::len).sum();
        let report: Vec<u8> = errors.drain(start..start + length).collect();
        let report = String::from_utf8_lossy(&report);
        let figure =
            |label| report.lines().find_map(|line| line.strip_prefix(label)?.parse().ok()).unwrap_or(0);
        Self { allocated: figure("gc: allocated bytes: "), peak_live: figure("gc: peak live bytes: ") }
    }
}
