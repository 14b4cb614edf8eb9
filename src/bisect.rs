//! Finds the optional step that changes a program's behaviour, by binary search on the number of steps run.
//!
//! The reference is the program compiled with no optional step. The search keeps a limit that behaves like
//! it and a higher one that does not, so the step that it ends on is to blame for the difference between two
//! real runs. Running out of stack or memory is behaviour too, though an optimizer may lawfully avoid it.

use std::fmt;
use std::io::{self, Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use tigerc_ir::Module;
use tigerc_ir::pipeline::{Event, Report};

use crate::launch::Image;
use crate::{Compiler, Error};

/// A program is stopped once it has written this much to one stream.
const MOST_OUTPUT_BYTES: u64 = 256 << 20;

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
}

impl Compiler {
    /// Finds the pass that changes what `module` does with `input`. `timeout` limits each run.
    pub fn bisect(&self, module: &Module, input: &[u8], timeout: Duration) -> Result<Bisection, Error> {
        let mut search = Search { compiler: self.clone(), module, input, timeout };
        let (reference, duration) = search.attempt(0).map(|trial| (trial.behaviour, trial.duration))?;
        match reference.ending {
            Ending::NotCompiled(error) => {
                return Err(Error::Other(format!("with no optional pass: {error}")));
            }
            Ending::TimedOut => {
                let seconds = timeout.as_secs_f64();
                return Err(Error::Other(format!("the unoptimized program did not end within {seconds} s")));
            }
            _ => search.timeout = timeout.min(duration * 10 + Duration::from_secs(2)),
        }
        let mut different = search.attempt(u64::MAX)?;
        let steps = different.last_step.as_ref().map_or(0, |(number, _)| *number);
        let (mut same_limit, mut different_limit) = (0, steps);
        if different.behaviour == reference {
            return Ok(Bisection { steps, culprit: None });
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
        Ok(Bisection { steps, culprit: Some(culprit) })
    }
}

struct Search<'a> {
    compiler: Compiler,
    module: &'a Module,
    input: &'a [u8],
    timeout: Duration,
}

struct Trial {
    behaviour: Behaviour,
    duration: Duration,
    /// The last optional step that ran, with its number.
    last_step: Option<(u64, Event)>,
}

impl Search<'_> {
    fn attempt(&mut self, limit: u64) -> Result<Trial, Error> {
        self.compiler.settings.bisect_limit = Some(limit);
        let mut compilation = self.compiler.adopt(self.module.clone())?;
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
        let ending = match status.code() {
            _ if is_late => Ending::TimedOut,
            Some(code) => Ending::Status(code),
            None => Ending::Signal(status.signal().unwrap_or_default()),
        };
        let [output, errors] = readers.map(|reader| reader.join().expect("reading does not panic"));
        Ok(Behaviour { output: output?, errors: errors?, ending })
    })
}
