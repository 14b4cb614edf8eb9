//! Decides whether a smaller program still fails: by the difference that a bisection finds, or by a user's script.

use std::io;
use std::mem::{Discriminant, discriminant};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Resource, Rlimit, Signal, kill_process_group, prlimit};
use tempfile::TempDir;
use tigerc_ir::Module;

use crate::bisect::{self, Search};
use crate::{Behaviour, Compiler, Ending, Error, RequiredStages, Source};

/// What is wrong. A smaller program must be wrong in the same way, or the search could wander to another fault.
enum Symptom {
    /// This stage gives an internal error.
    Internal(&'static str),
    /// With no optional step, the program does not do what the interpreter does.
    Required { ending: Discriminant<Ending> },
    /// It does one thing with no optional step, and another with all of them.
    Optional {
        pass: &'static str,
        /// Turning that pass off makes the difference go.
        is_cured_without: bool,
        ending: Discriminant<Ending>,
        is_reference_exhausted: bool,
    },
}

/// The difference that `bisect` finds in a program.
pub(crate) struct Difference {
    compiler: Compiler,
    path: PathBuf,
    input: Vec<u8>,
    timeout: Duration,
    /// The steps allowed on the interpreter, if that can run the program. It weeds out the many cuts that leave
    /// an endless loop or, with `--unchecked`, a wild access.
    fuel: Option<u64>,
    symptom: Symptom,
}

/// The stage that gives an internal error on a program, if one does.
fn failing_stage(compiler: &Compiler, source: &Source) -> Result<Option<&'static str>, Error> {
    match compiler.load(source).and_then(|mut compilation| compilation.object()) {
        Ok(_) => Ok(None),
        Err(Error::Internal(error)) => Ok(Some(error.stage)),
        Err(error) => Err(error),
    }
}

impl Difference {
    /// `None` if there is no difference. `input` is asked for only if the program must be run.
    pub(crate) fn find(
        compiler: &Compiler,
        source: &Source,
        input: impl FnOnce(&Module) -> Result<Vec<u8>, Error>,
        timeout: Duration,
    ) -> Result<Option<Self>, Error> {
        let (compiler, path) = (compiler.clone(), source.path().to_owned());
        if let Some(stage) = failing_stage(&compiler, source)? {
            let symptom = Symptom::Internal(stage);
            return Ok(Some(Self { compiler, path, input: Vec::new(), timeout, fuel: None, symptom }));
        }
        let compilation = compiler.load(source)?;
        let (module, input) = (compilation.module(), input(compilation.module())?);
        let bisection = compiler.bisect(module, &input, timeout)?;
        let mut search = Search { compiler: compiler.clone(), module, input: &input, timeout };
        search.timeout = bisect::patience(search.attempt(0)?.duration, timeout);
        let symptom = match (bisection.required, bisection.culprit) {
            (RequiredStages::Wrong(wrong), _) => {
                Symptom::Required { ending: discriminant(&wrong.native.ending) }
            }
            (_, Some(culprit)) => Symptom::Optional {
                pass: culprit.pass,
                ending: discriminant(&search.attempt(u64::MAX)?.behaviour.ending),
                is_cured_without: search.without(culprit.pass)? == culprit.before,
                is_reference_exhausted: culprit.before.is_exhausted(),
            },
            _ => return Ok(None),
        };
        let fuel = bisect::interpreted(module, &input, bisect::fuel_for(timeout))
            .ok()
            .map(|(_, steps)| 2 * steps + 10_000);
        let timeout = search.timeout;
        Ok(Some(Self { compiler, path, input, timeout, fuel, symptom }))
    }

    pub(crate) fn describe(&self) -> String {
        match self.symptom {
            Symptom::Internal(stage) => format!("an internal error in `{stage}`"),
            Symptom::Required { .. } => "a difference from the interpreter with no optional step".into(),
            Symptom::Optional { pass, .. } => format!("a change of behaviour, first made by `{pass}`"),
        }
    }

    pub(crate) fn shows_in(&self, text: &[u8]) -> Result<bool, Error> {
        match self.try_on(&Source::new(&self.path, text)) {
            Err(Error::Rejected(_) | Error::InvalidIr(_) | Error::Internal(_) | Error::Link(_)) => Ok(false),
            verdict => verdict,
        }
    }

    fn try_on(&self, source: &Source) -> Result<bool, Error> {
        if let Symptom::Internal(stage) = self.symptom {
            return Ok(failing_stage(&self.compiler, source)? == Some(stage));
        }
        let compilation = self.compiler.load(source)?;
        let (module, input) = (compilation.module(), &self.input[..]);
        let Ok(interpreted) = self.fuel.map(|fuel| bisect::interpreted(module, input, fuel)).transpose()
        else {
            return Ok(false);
        };
        let is_right = |seen: &Behaviour| interpreted.as_ref().is_some_and(|(right, _)| right == seen);
        let mut search = Search { compiler: self.compiler.clone(), module, input, timeout: self.timeout };
        match self.symptom {
            Symptom::Optional { pass, is_cured_without, ending, is_reference_exhausted } => {
                let optimized = search.attempt(u64::MAX)?.behaviour;
                if is_right(&optimized) || discriminant(&optimized.ending) != ending {
                    return Ok(false);
                }
                let reference = search.attempt(0)?.behaviour;
                let has_ended = matches!(reference.ending, Ending::Status(_) | Ending::Signal(_));
                let differs =
                    has_ended && reference.is_exhausted() == is_reference_exhausted && reference != optimized;
                Ok(differs && (!is_cured_without || search.without(pass)? == reference))
            }
            Symptom::Required { ending } => {
                let native = search.attempt(0)?.behaviour;
                Ok(!is_right(&native) && !native.is_exhausted() && discriminant(&native.ending) == ending)
            }
            Symptom::Internal(_) => Ok(false),
        }
    }
}

/// A user's test, which ends with 0 for a program that still fails.
pub(crate) struct Script {
    path: PathBuf,
    /// Where it finds each candidate: under the program's name, in `_folder`.
    candidate: PathBuf,
    _folder: TempDir,
    timeout: Duration,
}

impl Script {
    /// Makes sure that the script accepts the program, and that it looks at what it is given.
    pub(crate) fn new(path: &Path, name: &Path, text: &[u8], timeout: Duration) -> Result<Self, Error> {
        let folder =
            tempfile::tempdir().map_err(|error| Error::io("cannot make a temporary folder", error))?;
        let (shown, candidate) = (path.display(), folder.path().join(name));
        // A bare name would be sought on the PATH.
        let mut script = Self { path: Path::new(".").join(path), candidate, _folder: folder, timeout };
        let start = Instant::now();
        match script.run(text)? {
            Ending::Status(0) => script.timeout = bisect::patience(start.elapsed(), timeout),
            ending => {
                return Err(Error::Other(format!(
                    "`{shown}` does not accept the program as it is: {ending}\n\
                     help: it must end with 0 if the file that is its argument still fails"
                )));
            }
        }
        if script.accepts(b"")? {
            return Err(Error::Other(format!(
                "`{shown}` accepts even an empty file\nhelp: it must test the file that is its argument"
            )));
        }
        Ok(script)
    }

    pub(crate) fn accepts(&self, text: &[u8]) -> Result<bool, Error> {
        Ok(self.run(text)? == Ending::Status(0))
    }

    fn run(&self, text: &[u8]) -> Result<Ending, Error> {
        std::fs::write(&self.candidate, text)
            .map_err(|error| Error::io("cannot write a temporary file", error))?;
        self.supervise().map_err(|error| Error::io(format!("cannot run `{}`", self.path.display()), error))
    }

    /// It gets a process group of its own, so that what it starts can be stopped with it.
    fn supervise(&self) -> io::Result<Ending> {
        let mut command = Command::new(&self.path);
        command.arg(&self.candidate).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
        let mut child = command.process_group(0).spawn()?;
        let group = Pid::from_child(&child);
        // An interrupt does not reach that group, so an endless candidate must also end by itself.
        let seconds =
            (self.timeout.as_secs() + 1) * thread::available_parallelism().map_or(1, usize::from) as u64;
        _ = prlimit(Some(group), Resource::Cpu, Rlimit { current: Some(seconds), maximum: Some(seconds) });
        let (ended, end) = mpsc::channel();
        thread::spawn(move || ended.send(child.wait()));
        match end.recv_timeout(self.timeout) {
            Ok(status) => Ok(Ending::of(status?)),
            Err(_) => {
                _ = kill_process_group(group, Signal::KILL);
                _ = end.recv();
                Ok(Ending::TimedOut)
            }
        }
    }
}
