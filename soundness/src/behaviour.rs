//! Runs a program under limits, and records all that can be seen of it.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::os::fd::AsRawFd;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::Command;

use rustix::fs::{MemfdFlags, memfd_create};
use rustix::process::{Pid, Resource, Rlimit, prlimit};
use tigerc_ir::Module;
use tigerc_ir::interpret::{self, FAULT_STATUS, Options, Stop};

use crate::foreign;
use crate::space::HeapUse;
use crate::trial::Collector;

/// What a program did.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Behaviour {
    pub output: Vec<u8>,
    /// Standard error, which locates the failing check if there is one.
    pub errors: Vec<u8>,
    /// The exit status, or minus the signal that ended it.
    pub status: i32,
}

impl Behaviour {
    pub(crate) fn is_fault(&self) -> bool {
        self.status == i32::from(FAULT_STATUS)
    }

    /// Whether it ran out of memory or stack, which an optimizer may change.
    pub(crate) fn is_exhausted(&self) -> bool {
        let errors = String::from_utf8_lossy(&self.errors);
        self.is_fault()
            && (errors.contains("error: out of memory") || errors.contains("error: stack overflow"))
    }

    pub(crate) fn ending(&self) -> String {
        if self.status < 0 { format!("signal {}", -self.status) } else { format!("status {}", self.status) }
    }

    /// The first way in which it differs from what was expected.
    pub(crate) fn difference(&self, expected: &Self) -> Option<String> {
        let streams =
            [("errors", &self.errors, &expected.errors), ("output", &self.output, &expected.output)];
        let in_stream =
            streams.into_iter().find(|(_, seen, wanted)| seen != wanted).map(|(name, seen, wanted)| {
                let common = seen.iter().zip(wanted).take_while(|(first, second)| first == second).count();
                let excerpt = |bytes: &[u8]| {
                    bytes[common.saturating_sub(40)..bytes.len().min(common + 80)].escape_ascii().to_string()
                };
                format!("{name} at byte {common}: \"{}\", and not \"{}\"", excerpt(seen), excerpt(wanted))
            });
        let in_status = (self.status != expected.status).then(|| match self.status {
            ..0 => format!("killed by {}", self.ending()),
            _ => format!("{}, and not {}", self.ending(), expected.status),
        });
        [in_status, in_stream].into_iter().flatten().reduce(|first, second| format!("{first}; {second}"))
    }
}

/// Interprets a module. Also gives the fuel that it used.
pub(crate) fn interpreted(module: &Module, fuel: u64) -> Result<(Behaviour, u64), Stop> {
    let mut options = Options::default();
    (options.fuel, options.stack_limit, options.heap_limit) = (Some(fuel), 32 << 20, 32 << 20);
    let (mut output, mut errors) = (Vec::new(), Vec::new());
    let finished =
        interpret::run(&foreign::with_twins(module), &options, &mut io::empty(), &mut output, &mut errors)?;
    Ok((Behaviour { output, errors, status: finished.status.into() }, finished.steps))
}

/// Runs an executable. Its use of the heap is measured only under stress.
pub(crate) fn native(executable: &[u8], collector: Collector) -> io::Result<(Behaviour, HeapUse)> {
    let is_stressed = matches!(collector, Collector::Stressed(_));
    let seconds = if is_stressed || matches!(collector, Collector::Widened(_)) { 30 } else { 2 };
    let mut seen = from_memory(executable, b"", seconds, |command| {
        command.envs(collector.variables().into_iter().map(|(name, value)| (name, value.to_string())));
        command.envs(is_stressed.then_some(("TIGER_GC_STATS", "1")))
    })?;
    let heap = HeapUse::extract(&mut seen.errors);
    Ok((seen, heap))
}

/// Runs an instrumented executable.
pub(crate) fn training(executable: &[u8], input: &[u8], profile: &Path) -> io::Result<Behaviour> {
    from_memory(executable, input, 1, |command| command.env("TIGER_PROFILE", profile))
}

fn from_memory(
    executable: &[u8],
    input: &[u8],
    cpu_seconds: u64,
    configure: impl FnOnce(&mut Command) -> &mut Command,
) -> io::Result<Behaviour> {
    let image = anonymous_file(executable)?;
    let mut command = Command::new(format!("/proc/self/fd/{}", image.as_raw_fd()));
    command.env_clear().env("TIGER_HEAP_LIMIT", "256M").env("TIGER_STACK_LIMIT", "64M");
    observe(configure(&mut command), input, cpu_seconds)
}

/// Runs Tiger source by way of the reference translator and a C compiler.
pub(crate) fn by_reference(translator: &Path, source: &str) -> io::Result<Behaviour> {
    let folder = tempfile::tempdir()?;
    let [tiger, translated, executable] = ["test.tig", "test.c", "test"].map(|name| folder.path().join(name));
    let build = |command: &mut Command| match observe(command, b"", 60)? {
        Behaviour { status: 0, output, .. } => Ok(output),
        failed => Err(io::Error::other(format!("{command:?}: {}", String::from_utf8_lossy(&failed.errors)))),
    };
    std::fs::write(&tiger, source)?;
    std::fs::write(&translated, build(Command::new("python3").arg(translator).arg(&tiger))?)?;
    build(Command::new("cc").args(["-O0", "-w", "-fwrapv", "-o"]).arg(&executable).arg(&translated))?;
    observe(&mut Command::new(&executable), b"", 10)
}

fn anonymous_file(contents: &[u8]) -> io::Result<File> {
    let mut file = File::from(memfd_create("tiger", MemfdFlags::CLOEXEC)?);
    file.write_all(contents).and_then(|()| file.rewind()).map(|()| file)
}

/// The kernel ends a process that loops or prints for ever, so no clock needs watching.
pub(crate) fn observe(command: &mut Command, input: &[u8], cpu_seconds: u64) -> io::Result<Behaviour> {
    let (output, errors) = (anonymous_file(b"")?, anonymous_file(b"")?);
    let mut child = command
        .stdin(anonymous_file(input)?)
        .stdout(output.try_clone()?)
        .stderr(errors.try_clone()?)
        .spawn()?;
    for (resource, limit) in [(Resource::Core, 0), (Resource::Cpu, cpu_seconds), (Resource::Fsize, 64 << 20)]
    {
        // This fails only if the process has already ended, or has a lower limit.
        _ = prlimit(
            Some(Pid::from_child(&child)),
            resource,
            Rlimit { current: Some(limit), maximum: Some(limit) },
        );
    }
    let status = child.wait()?;
    let contents = |mut file: File| {
        let mut bytes = Vec::new();
        file.rewind().and_then(|()| file.read_to_end(&mut bytes)).map(|_| bytes)
    };
    let status = status.code().unwrap_or_else(|| -status.signal().unwrap_or(0));
    Ok(Behaviour { output: contents(output)?, errors: contents(errors)?, status })
}
