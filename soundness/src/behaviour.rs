//! Runs a program on empty input, under limits, and records all that can be seen of it.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::os::fd::AsRawFd;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Command, Stdio};

use rustix::fs::{MemfdFlags, memfd_create};
use rustix::process::{Pid, Resource, Rlimit, prlimit};
use tigerc_ir::Module;
use tigerc_ir::interpret::{self, FAULT_STATUS, Options, Stop};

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
            ..0 => format!("killed by signal {}", -self.status),
            status => format!("status {status}, and not {}", expected.status),
        });
        [in_status, in_stream].into_iter().flatten().reduce(|first, second| format!("{first}; {second}"))
    }
}

/// Interprets a module. Also gives the fuel that it used.
pub(crate) fn interpreted(module: &Module, fuel: u64) -> Result<(Behaviour, u64), Stop> {
    let mut options = Options::default();
    (options.fuel, options.stack_limit, options.heap_limit) = (Some(fuel), 32 << 20, 32 << 20);
    let (mut output, mut errors) = (Vec::new(), Vec::new());
    let finished = interpret::run(module, &options, &mut io::empty(), &mut output, &mut errors)?;
    Ok((Behaviour { output, errors, status: finished.status.into() }, finished.steps))
}

/// Runs an executable from memory, collecting at every so many allocations if asked.
pub(crate) fn native(executable: &[u8], gc_stress: Option<u32>) -> io::Result<Behaviour> {
    let mut image = anonymous_file()?;
    image.write_all(executable)?;
    let mut command = Command::new(format!("/proc/self/fd/{}", image.as_raw_fd()));
    command.env_clear().env("TIGER_HEAP_LIMIT", "256M").env("TIGER_STACK_LIMIT", "64M");
    command.envs(gc_stress.map(|period| ("TIGER_GC_STRESS", period.to_string())));
    observe(&mut command, if gc_stress.is_some() { 30 } else { 2 })
}

/// Runs Tiger source by way of the reference translator and a C compiler.
pub(crate) fn by_reference(translator: &Path, source: &str) -> io::Result<Behaviour> {
    let folder = tempfile::tempdir()?;
    let [tiger, translated, executable] = ["test.tig", "test.c", "test"].map(|name| folder.path().join(name));
    let build = |command: &mut Command| match observe(command, 60)? {
        Behaviour { status: 0, output, .. } => Ok(output),
        failed => Err(io::Error::other(format!("{command:?}: {}", String::from_utf8_lossy(&failed.errors)))),
    };
    std::fs::write(&tiger, source)?;
    std::fs::write(&translated, build(Command::new("python3").arg(translator).arg(&tiger))?)?;
    build(Command::new("cc").args(["-O0", "-w", "-fwrapv", "-o"]).arg(&executable).arg(&translated))?;
    observe(&mut Command::new(&executable), 10)
}

fn anonymous_file() -> io::Result<File> {
    Ok(memfd_create("tiger", MemfdFlags::CLOEXEC)?.into())
}

/// The kernel ends a process that loops or prints for ever, so no clock needs watching.
fn observe(command: &mut Command, cpu_seconds: u64) -> io::Result<Behaviour> {
    let (output, errors) = (anonymous_file()?, anonymous_file()?);
    let mut child =
        command.stdin(Stdio::null()).stdout(output.try_clone()?).stderr(errors.try_clone()?).spawn()?;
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
