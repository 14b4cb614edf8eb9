//! Finite automata and parse tables, shown step by step.
#![allow(dead_code)]

mod command;
mod error;

pub use command::{Command, GrammarArgs, RegexArgs, ScanArgs};
pub use error::Error;

/// Runs `command` and writes its report to `output`. A closed pipe counts as success.
pub fn run(_command: &Command, _output: &mut dyn std::io::Write) -> Result<(), Error> {
    Err(Error::new("this command is not implemented yet"))
}
