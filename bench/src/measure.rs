//! Runs a command to its end, and measures it.

use anyhow::{Context, Result, bail};
use rustix::process::{Pid, Signal, kill_process};
use serde::Serialize;
use std::fs::File;
use std::io::{Read, Seek};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};
use wait4::Wait4;

/// A command that runs this long is taken for one that never ends.
const TIME_LIMIT: Duration = Duration::from_secs(600);
pub(crate) const MEGABYTE: f64 = (1 << 20) as f64;

/// What a command and its children used.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Usage {
    /// User plus system time.
    pub(crate) cpu_seconds: f64,
    pub(crate) user_seconds: f64,
    pub(crate) wall_seconds: f64,
    /// Peak resident memory.
    pub(crate) peak_bytes: u64,
}

impl Usage {
    /// What no run has been measured as; any measurement is [better](Self::best).
    pub(crate) const UNMEASURED: Self = Self {
        cpu_seconds: f64::INFINITY,
        user_seconds: f64::INFINITY,
        wall_seconds: f64::INFINITY,
        peak_bytes: 0,
    };

    /// Noise only ever adds time, so the least is kept; of memory, the most.
    pub(crate) fn best(self, other: Self) -> Self {
        Self {
            cpu_seconds: self.cpu_seconds.min(other.cpu_seconds),
            user_seconds: self.user_seconds.min(other.user_seconds),
            wall_seconds: self.wall_seconds.min(other.wall_seconds),
            peak_bytes: self.peak_bytes.max(other.peak_bytes),
        }
    }
}

pub(crate) struct Finished {
    pub(crate) usage: Usage,
    pub(crate) output: Vec<u8>,
    pub(crate) messages: String,
}

/// Fails, showing the command and what it said, unless it exits with 0.
pub(crate) fn run(command: &mut Command, input: Option<&Path>) -> Result<Finished> {
    run_within(command, input, TIME_LIMIT)
}

fn run_within(command: &mut Command, input: Option<&Path>, limit: Duration) -> Result<Finished> {
    // Files, unlike pipes, never make the command wait for us.
    let (mut output, mut messages) = (tempfile::tempfile()?, tempfile::tempfile()?);
    let input = match input {
        Some(path) => File::open(path).with_context(|| format!("cannot read {}", path.display()))?.into(),
        None => Stdio::null(),
    };
    command.stdin(input).stdout(output.try_clone()?).stderr(messages.try_clone()?);
    let started = Instant::now();
    let child = command.spawn().with_context(|| format!("cannot run {}", command.get_program().display()))?;
    let (finished, has_finished) = mpsc::channel::<()>();
    let process = Pid::from_child(&child);
    let watchdog = std::thread::spawn(move || {
        has_finished.recv_timeout(limit) == Err(RecvTimeoutError::Timeout)
            && kill_process(process, Signal::KILL).is_ok()
    });
    let result = child.wait4()?;
    let wall_seconds = started.elapsed().as_secs_f64();
    drop(finished);
    if watchdog.join().unwrap_or(false) {
        bail!("{command:?} did not end within {limit:?}");
    }
    let messages = String::from_utf8_lossy(&read_back(&mut messages)?).into_owned();
    if !result.status.success() {
        bail!("{command:?} failed ({})\n{}", result.status, messages.trim_end());
    }
    let cpu_seconds = (result.rusage.utime + result.rusage.stime).as_secs_f64();
    let usage = Usage {
        cpu_seconds,
        user_seconds: result.rusage.utime.as_secs_f64(),
        wall_seconds,
        peak_bytes: result.rusage.maxrss,
    };
    Ok(Finished { usage, output: read_back(&mut output)?, messages })
}

fn read_back(file: &mut File) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Measures each item `runs` times, in turn, so that a slow spell of the machine hits them all alike.
pub(crate) fn interleave<T>(
    items: &[T],
    runs: u32,
    mut measure: impl FnMut(&T) -> Result<Usage>,
) -> Result<Vec<Usage>> {
    let mut best = vec![Usage::UNMEASURED; items.len()];
    for _ in 0..runs {
        for (item, best) in items.iter().zip(&mut best) {
            *best = best.best(measure(item)?);
        }
    }
    Ok(best)
}

/// A ratio of times, safe from a time too short to measure.
pub(crate) fn ratio(seconds: f64, reference_seconds: f64) -> f64 {
    const RESOLUTION: f64 = 1e-6;
    seconds.max(RESOLUTION) / reference_seconds.max(RESOLUTION)
}

/// The mean of no ratios is 1.
pub(crate) fn geometric_mean(ratios: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = ratios.into_iter().fold((0.0, 0), |(sum, count), ratio| (sum + ratio.ln(), count + 1));
    (sum / f64::from(count.max(1))).exp()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shell(script: &str, limit: Duration) -> Result<Finished> {
        run_within(Command::new("sh").args(["-c", script]), None, limit)
    }

    #[test]
    fn output_and_messages_are_kept_apart() {
        let finished = shell("echo out; echo err >&2", TIME_LIMIT).unwrap();
        assert_eq!((&finished.output[..], &finished.messages[..]), (&b"out\n"[..], "err\n"));
        assert!(finished.usage.peak_bytes > 100 << 10, "memory is counted in bytes");
    }

    #[test]
    fn a_failure_shows_what_the_command_said() {
        let error = shell("echo broken$((1 + 1)) >&2; exit 3", TIME_LIMIT).err().unwrap().to_string();
        assert!(error.contains("broken2") && error.contains("exit status: 3"), "{error}");
    }

    #[test]
    fn a_command_that_never_ends_is_stopped() {
        let error = shell("exec sleep 1000", Duration::from_millis(10)).err().unwrap().to_string();
        assert!(error.contains("did not end"), "{error}");
    }

    #[test]
    fn a_win_and_an_equal_loss_cancel() {
        assert!((geometric_mean([0.5, 2.0, 8.0]) - 2.0).abs() < 1e-12);
    }
}
