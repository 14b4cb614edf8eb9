//! The way to the solver: any program that reads a file of SMT-LIB 2 and prints its answers.

mod answer;
mod script;
mod theory;

use std::ffi::OsString;
use std::io::{self, Read, Seek, Write};
use std::process::{Command, Stdio};
use std::time::Duration;

use wait_timeout::ChildExt;

pub(crate) use answer::{Answer, Constant, Model};
pub(crate) use theory::Theory;

use crate::Error;
use crate::term::{Term, Terms};

/// A solver's command.
pub(crate) struct Solver<'a>(pub &'a [OsString]);

impl Solver<'_> {
    /// Makes sure that it runs, and tells a true formula from a false one.
    pub(crate) fn try_out(&self) -> Result<(), Error> {
        const PATIENCE: Duration = Duration::from_secs(30);
        for (formula, expected) in [("p", "sat"), ("(and p (not p))", "unsat")] {
            let script =
                format!("(set-logic QF_UF)\n(declare-fun p () Bool)\n(assert {formula})\n(check-sat)\n");
            let said = self.run(&script, PATIENCE)?.unwrap_or_default();
            if said.trim() != expected {
                let line = said.lines().next().unwrap_or_default().chars().take(200).collect();
                return Err(Error::BadSolver { program: self.program(), said: line });
            }
        }
        Ok(())
    }

    /// Asks whether a formula can be true. A model gives values to the `watched` terms.
    pub(crate) fn solve(
        &self,
        terms: &Terms,
        (formula, watched): (Term, &[Term]),
        theory: Theory,
        limit: Duration,
    ) -> Result<Answer, Error> {
        if terms.as_bool(formula) == Some(false) {
            return Ok(Answer::Unsatisfiable);
        }
        if limit.is_zero() {
            return Ok(Answer::TimedOut);
        }
        let said = self.run(&script::write(terms, formula, watched, theory), limit)?;
        Ok(said.map_or(Answer::TimedOut, |said| answer::read(&said, watched)))
    }

    fn program(&self) -> String {
        self.0.first().map(|program| program.to_string_lossy().into_owned()).unwrap_or_default()
    }

    /// What it prints, unless time runs out.
    fn run(&self, script: &str, limit: Duration) -> Result<Option<String>, Error> {
        let failure = |source: io::Error| Error::Io { action: format!("run `{}`", self.program()), source };
        let missing = || Error::NoSolver(self.program());
        let (program, arguments) = self.0.split_first().ok_or_else(missing)?;
        let mut file = tempfile::Builder::new().suffix(".smt2").tempfile().map_err(failure)?;
        file.write_all(script.as_bytes()).map_err(failure)?;
        // A file cannot fill up and stall the solver, as a pipe would.
        let mut replies = tempfile::tempfile().map_err(failure)?;
        let mut command = Command::new(program);
        command.args(arguments).arg(file.path()).stdin(Stdio::null()).stderr(Stdio::null());
        let spawned = command.stdout(replies.try_clone().map_err(failure)?).spawn();
        let mut child = spawned.map_err(|error| {
            if error.kind() == io::ErrorKind::NotFound { missing() } else { failure(error) }
        })?;
        if child.wait_timeout(limit).map_err(failure)?.is_none() {
            _ = child.kill();
            return child.wait().map(|_| None).map_err(failure);
        }
        let mut said = Vec::new();
        replies.rewind().and_then(|()| replies.read_to_end(&mut said)).map_err(failure)?;
        Ok(Some(String::from_utf8_lossy(&said).into_owned()))
    }
}
