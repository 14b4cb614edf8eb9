//! Interprets two modules, and says whether what can be seen of them differs.

use std::io::{self, Read};

use rustc_hash::FxHashSet;
use tigerc_ir::Module;
use tigerc_ir::interpret::{self, FAULT_STATUS, Stop};

use super::harness::RETURNED;
use crate::Observation;

const PROGRAM_FUEL: u64 = 30_000_000;
/// Less, because all the memory that a function leaves is listed.
const FUNCTION_FUEL: u64 = 1_000_000;
const ERROR: &[u8] = b"runtime error: ";

/// Input that is handed over a byte at a time, so that buffering does not hide how much is read.
struct Trickle<'a>(&'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let most = buffer.len().min(1);
        self.0.read(&mut buffer[..most])
    }
}

#[derive(PartialEq, Eq)]
enum Extent {
    Whole,
    /// It met a limit, or called C, so more might have followed.
    Prefix,
    Unsafe,
}

fn observe(module: &Module, input: &[u8], is_harness: bool) -> (Observation, Extent) {
    let mut options = interpret::Options::default();
    (options.stack_limit, options.heap_limit) = (128 << 20, 512 << 20);
    (options.fuel, options.lists_memory) =
        (Some(if is_harness { FUNCTION_FUEL } else { PROGRAM_FUEL }), is_harness);
    let (mut rest, mut output, mut errors) = (Trickle(input), Vec::new(), Vec::new());
    let outcome = interpret::run(module, &options, &mut rest, &mut output, &mut errors);
    let complaint = last_error(&errors).map_or(&[][..], |start| &errors[start + ERROR.len()..]);
    let is_exhausted = complaint.starts_with(b"stack overflow") || complaint.starts_with(b"out of memory");
    let mut memory = Vec::new();
    let (ending, extent) = match outcome {
        Ok(finished) if finished.memory.contains(&(RETURNED.to_owned(), "1".to_owned())) => {
            memory = finished.memory;
            ("returns".to_owned(), Extent::Whole)
        }
        Ok(finished) if finished.status == FAULT_STATUS && is_exhausted => {
            ("runs out of room".to_owned(), Extent::Prefix)
        }
        Ok(finished) => (format!("ends with status {}", finished.status), Extent::Whole),
        Err(Stop::Invalid(invalid)) => {
            let (problem, instruction, function) = (invalid.problem, invalid.instruction, invalid.function);
            (format!("is unsafe: {problem}, at `{instruction}` in `{function}`"), Extent::Unsafe)
        }
        Err(_) => ("goes on".to_owned(), Extent::Prefix),
    };
    (Observation { ending, output, errors, bytes_read: input.len() - rest.0.len(), memory }, extent)
}

fn last_error(errors: &[u8]) -> Option<usize> {
    errors.windows(ERROR.len()).rposition(|window| window == ERROR)
}

/// The error stream without the `file:line:column: ` of a failed check.
fn without_place(module: &Module, errors: &[u8]) -> Vec<u8> {
    let (start, rest) = errors.split_at(last_error(errors).unwrap_or(0));
    let without_number = |text: &[u8]| text.iter().rposition(|&byte| byte == b':').unwrap_or(0);
    let with_file =
        start.strip_suffix(b": ").map(|start| &start[..without_number(&start[..without_number(start)])]);
    let files = module.declarations.files.as_slice().iter();
    let stripped =
        files.filter_map(|file| with_file?.strip_suffix(file.as_bytes())).min_by_key(|start| start.len());
    [stripped.or(with_file).unwrap_or(start), rest].concat()
}

/// The memory that a harness builds.
pub(super) fn memory(module: &Module) -> Vec<(String, String)> {
    let mut options = interpret::Options::default();
    options.lists_memory = true;
    let outcome = interpret::run(module, &options, &mut io::empty(), &mut io::sink(), &mut io::sink());
    outcome.map(|finished| finished.memory).unwrap_or_default()
}

/// What each does, if the first runs to its end and the second surely does something else.
pub(super) fn difference(
    modules: [&Module; 2],
    input: &[u8],
    shares_source: bool,
    is_harness: bool,
) -> Option<[Observation; 2]> {
    let (mut before, Extent::Whole) = observe(modules[0], input, is_harness) else { return None };
    let (mut after, extent) = observe(modules[1], input, is_harness);
    let [old, new] = [&before, &after].map(|run| run.memory.iter().cloned().collect::<FxHashSet<_>>());
    let both_return = !old.is_empty() && !new.is_empty();
    before.memory.retain(|entry| both_return && !new.contains(entry));
    after.memory.retain(|entry| both_return && !old.contains(entry));
    let comparable = |run: &Observation, module| {
        let errors = if shares_source { run.errors.clone() } else { without_place(module, &run.errors) };
        Observation { errors, ..run.clone() }
    };
    let differs = match extent {
        Extent::Prefix => !before.output.starts_with(&after.output),
        _ => comparable(&before, modules[0]) != comparable(&after, modules[1]),
    };
    differs.then_some([before, after])
}
