//! Finds the optional step that changes a program's behaviour, by binary search on the number of steps run.
//!
//! The reference is the program compiled with no optional step. The search keeps a limit that behaves like
//! it and a higher one that does not, so the step that it ends on is to blame for the difference between two
//! real runs. Running out of stack or memory is behaviour too, though an optimizer may lawfully avoid it.
//!
//! A fault in a required stage shows in all those runs alike, so the reference is itself compared with the interpreter.

use std::fmt;
use std::io::{self, Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{ExitStatus, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use tigerc_ir::Module;
use tigerc_ir::interpret::{self, FAULT_STATUS};
use tigerc_ir::pipeline::{Event, Report};

use crate::launch::Image;
use crate::{Compilation, Compiler, Error};

/// A program is stopped once it has written this much to one stream.
const MOST_OUTPUT_BYTES: u64 = 256 << 20;
/// About how fast the interpreter is. It is limited by steps, so that it stops at the same point in every run.
const STEPS_PER_SECOND: f64 = 1e8;

/// How a run ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// With this exit status.
    Status(i32),
    /// By this signal.
    Signal(i32),
    /// It was stopped for lasting too long.
    TimedOut,
    /// It never began, because of this internal error.
    NotCompiled(String),
}

impl Ending {
    pub(crate) fn of(status: ExitStatus) -> Self {
        status.code().map_or_else(|| Self::Signal(status.signal().unwrap_or_default()), Self::Status)
    }
}

impl fmt::Display for Ending {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Status(status) => write!(out, "exit status {status}"),
            Self::Signal(signal) => write!(out, "killed by signal {signal}"),
            Self::TimedOut => write!(out, "still running at the time limit"),
            Self::NotCompiled(error) => write!(out, "{error}"),
        }
    }
}

/// What a run did.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Behaviour {
    /// Its standard output.
    pub output: Vec<u8>,
    /// Its standard error.
    pub errors: Vec<u8>,
    /// How it ended.
    pub ending: Ending,
}

impl Behaviour {
    /// Whether it ran out of memory or stack.
    pub(crate) fn is_exhausted(&self) -> bool {
        let last_line = self.errors.rsplit(|&byte| byte == b'\n').nth(1).map(String::from_utf8_lossy);
        let names_a_limit =
            |line: &str| line.contains("error: out of memory") || line.contains("error: stack overflow");
        self.ending == Ending::Status(FAULT_STATUS.into())
            && last_line.is_some_and(|line| names_a_limit(&line))
    }
}

/// Whether the stages that cannot be turned off keep a program's behaviour.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RequiredStages {
    /// With no optional step, the executable does what the interpreter does.
    Right,
    /// It does not.
    Wrong(Discrepancy),
    /// The two could not be compared, for this reason.
    Unknown(String),
}

/// How an executable made with no optional step differs from the interpreter.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Discrepancy {
    /// Whether the IR is already wrong when it reaches the back end. If not, that or the runtime is at fault.
    pub is_in_optimizer: bool,
    /// What the interpreter does with the program as it was loaded.
    pub interpreted: Behaviour,
    /// What the executable does.
    pub native: Behaviour,
}

/// The step after which a program behaves differently.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Culprit {
    /// Its number, as [`Settings::bisect_limit`](crate::Settings::bisect_limit) counts.
    pub step: u64,
    /// Its pass.
    pub pass: &'static str,
    /// The function; empty for a pass over the whole module.
    pub function: String,
    /// The behaviour without it.
    pub before: Behaviour,
    /// The behaviour with it.
    pub after: Behaviour,
}

/// The result of a bisection.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Bisection {
    /// How many optional steps the whole compilation has.
    pub steps: u64,
    /// The step to blame, or `None` if the program behaves the same with all of them as with none.
    pub culprit: Option<Culprit>,
    /// How the program with no optional step compares with the interpreter.
    pub required: RequiredStages,
}

impl Compiler {
    /// Finds the pass that changes what `module` does with `input`. `timeout` limits each run.
    pub fn bisect(&self, module: &Module, input: &[u8], timeout: Duration) -> Result<Bisection, Error> {
        let mut search = Search { compiler: self.clone(), module, input, timeout };
        let (reference, duration) = search.attempt(0).map(|trial| (trial.behaviour, trial.duration))?;
        if let Ending::NotCompiled(error) = reference.ending {
            return Err(Error::Other(format!("with no optional pass: {error}")));
        }
        let required = search.check_required(&reference)?;
        if reference.ending == Ending::TimedOut {
            // If the interpreter has ended, there is a verdict, but nothing to search for.
            if let RequiredStages::Wrong(_) = required {
                return Ok(Bisection { steps: search.count_steps()?, culprit: None, required });
            }
            let seconds = timeout.as_secs_f64();
            return Err(Error::Other(format!("the unoptimized program did not end within {seconds} s")));
        }
        search.timeout = patience(duration, timeout);
        let mut different = search.attempt(u64::MAX)?;
        let steps = different.last_step.as_ref().map_or(0, |(number, _)| *number);
        let (mut same_limit, mut different_limit) = (0, steps);
        if different.behaviour == reference {
            return Ok(Bisection { steps, culprit: None, required });
        }
        while same_limit + 1 < different_limit {
            let middle = same_limit.midpoint(different_limit);
            match search.attempt(middle)? {
                trial if trial.behaviour == reference => same_limit = middle,
                trial => (different, different_limit) = (trial, middle),
            }
        }
        let is_repeatable = search.attempt(same_limit)?.behaviour == reference;
        let Some((step, event)) = different.last_step.filter(|_| is_repeatable) else {
            return Err(Error::Other("the same executable behaves differently from run to run".into()));
        };
        let (pass, function) = (event.stage, event.function);
        let culprit = Culprit { step, pass, function, before: reference, after: different.behaviour };
        Ok(Bisection { steps, culprit: Some(culprit), required })
    }
}

/// How long to wait for a run that should be like one that took `usual`.
pub(crate) fn patience(usual: Duration, limit: Duration) -> Duration {
    limit.min(usual * 10 + Duration::from_secs(2))
}

pub(crate) fn fuel_for(timeout: Duration) -> u64 {
    (timeout.as_secs_f64() * STEPS_PER_SECOND) as u64
}

/// A stream that keeps no more than a native run's does.
#[derive(Default)]
struct Capture(Vec<u8>);

impl Write for Capture {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(&bytes[..bytes.len().min(MOST_OUTPUT_BYTES as usize - self.0.len())])
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// What the interpreter does with a module, and in how many steps; or why that says nothing of native code.
pub(crate) fn interpreted(module: &Module, mut input: &[u8], fuel: u64) -> Result<(Behaviour, u64), String> {
    let mut options = interpret::Options::from_environment()?;
    options.fuel = Some(fuel);
    let (mut output, mut errors) = (Capture::default(), Capture::default());
    let finished = interpret::run(module, &options, &mut input, &mut output, &mut errors).map_err(
        |stop| match stop {
            interpret::Stop::OutOfFuel => "it runs too long there; see --timeout".to_owned(),
            interpret::Stop::Foreign(name) => format!("it calls the C function `{name}`"),
            other => other.to_string(),
        },
    )?;
    let behaviour =
        Behaviour { output: output.0, errors: errors.0, ending: Ending::Status(finished.status.into()) };
    if behaviour.is_exhausted() {
        return Err("it runs out of memory or stack there".into());
    }
    if behaviour.output.len().max(behaviour.errors.len()) == MOST_OUTPUT_BYTES as usize {
        return Err("it prints too much".into());
    }
    Ok((behaviour, finished.steps))
}

/// Compiles and runs one module under different limits.
pub(crate) struct Search<'a> {
    pub compiler: Compiler,
    pub module: &'a Module,
    pub input: &'a [u8],
    pub timeout: Duration,
}

pub(crate) struct Trial {
    pub behaviour: Behaviour,
    pub duration: Duration,
    /// The last optional step that ran, with its number.
    last_step: Option<(u64, Event)>,
}

impl Search<'_> {
    fn start(&mut self, limit: u64) -> Result<Compilation, Error> {
        self.compiler.settings.bisect_limit = Some(limit);
        self.compiler.adopt(self.module.clone())
    }

    fn count_steps(&mut self) -> Result<u64, Error> {
        let mut compilation = self.start(u64::MAX)?;
        compilation.generate()?;
        Ok(compilation.events().iter().filter(|event| matches!(event.report, Report::Step(..))).count()
            as u64)
    }

    fn check_required(&mut self, native: &Behaviour) -> Result<RequiredStages, Error> {
        if native.is_exhausted() {
            return Ok(RequiredStages::Unknown("it runs out of memory or stack".into()));
        }
        let (input, fuel) = (self.input, fuel_for(self.timeout));
        let right = match interpreted(self.module, input, fuel) {
            Ok((right, _)) if right == *native => return Ok(RequiredStages::Right),
            // Native code is not ten times as slow as the interpreter.
            Ok((_, steps)) if native.ending == Ending::TimedOut && steps > fuel / 10 => {
                return Ok(RequiredStages::Unknown("it runs too long".into()));
            }
            Ok((right, _)) => right,
            Err(reason) => return Ok(RequiredStages::Unknown(reason)),
        };
        let is_in_optimizer = !interpreted(self.start(0)?.optimize()?, input, fuel.saturating_mul(2))
            .is_ok_and(|(seen, _)| seen == right);
        Ok(RequiredStages::Wrong(Discrepancy { is_in_optimizer, interpreted: right, native: native.clone() }))
    }

    /// The behaviour with every optional step but those of one pass.
    pub(crate) fn without(&mut self, pass: &str) -> Result<Behaviour, Error> {
        self.compiler.settings.disabled.push(pass.into());
        let trial = self.attempt(u64::MAX);
        self.compiler.settings.disabled.pop();
        Ok(trial?.behaviour)
    }

    pub(crate) fn attempt(&mut self, limit: u64) -> Result<Trial, Error> {
        let mut compilation = self.start(limit)?;
        let executable = compilation.executable();
        let start = Instant::now();
        let behaviour = match executable {
            Ok(executable) => observe(&executable, self.input, self.timeout)
                .map_err(|error| Error::io("cannot run the program", error))?,
            Err(Error::Internal(error)) => Behaviour {
                output: Vec::new(),
                errors: Vec::new(),
                ending: Ending::NotCompiled(error.to_string()),
            },
            Err(error) => return Err(error),
        };
        let last_step = compilation.events().iter().rev().find_map(|event| match event.report {
            Report::Step(number, true) => Some((number, event.clone())),
            _ => None,
        });
        Ok(Trial { behaviour, duration: start.elapsed(), last_step })
    }
}

fn observe(executable: &[u8], input: &[u8], timeout: Duration) -> io::Result<Behaviour> {
    let image = Image::new(executable)?;
    let mut child =
        image.command().stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
    let streams = (child.stdin.take(), child.stdout.take(), child.stderr.take());
    let (Some(mut feed), Some(output), Some(errors)) = streams else { unreachable!("all three are piped") };
    thread::scope(|scope| {
        // Nothing is sent: the channel closes when both streams have.
        let (open, closed) = mpsc::channel::<()>();
        let drain = |stream: Box<dyn Read + Send>, open: mpsc::Sender<()>| {
            scope.spawn(move || {
                let (mut bytes, _open) = (Vec::new(), open);
                stream.take(MOST_OUTPUT_BYTES).read_to_end(&mut bytes).map(|_| bytes)
            })
        };
        let readers = [drain(Box::new(output), open.clone()), drain(Box::new(errors), open)];
        // A program need not read all of its input.
        scope.spawn(move || feed.write_all(input).ok());
        let is_late = closed.recv_timeout(timeout) == Err(mpsc::RecvTimeoutError::Timeout);
        if is_late {
            child.kill()?;
        }
        let status = child.wait()?;
        let ending = if is_late { Ending::TimedOut } else { Ending::of(status) };
        let [output, errors] = readers.map(|reader| reader.join().expect("reading does not panic"));
        Ok(Behaviour { output: output?, errors: errors?, ending })
    })
}
