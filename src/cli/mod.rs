//! The `tigerc` command: parses the arguments, does what they say, and turns the outcome into a status.

mod args;
mod bisect;
mod build;
mod habits;
mod job;
mod lists;
mod output;
mod report;
mod run;
mod settings;
mod show;

use std::ffi::OsString;
use std::io;
use std::panic::{self, AssertUnwindSafe};

use clap::{CommandFactory, FromArgMatches};
use tigerc_ir::pipeline::InternalError;

use crate::{Compiler, Error};
use args::{Command, CommandLine, MessageArgs, RuntimeArgs};
use output::{Content, Output};
use report::Reporter;

/// Runs the command, and returns its exit status.
pub(crate) fn main(compiler: Compiler, arguments: Vec<OsString>) -> u8 {
    let line = match parse(arguments) {
        Ok(line) => line,
        Err(refusal) => return refuse(&refusal),
    };
    // A panic is reported as an internal error, so the hook has nothing to add unless it is asked to.
    if std::env::var_os("TIGERC_BACKTRACE").is_some() {
        panic::set_hook(Box::new(|panic| {
            report::write_error_stream(&format!("{panic}\n{}\n", std::backtrace::Backtrace::force_capture()));
        }));
    } else {
        panic::set_hook(Box::new(|_| {}));
    }
    let mut reporter = Reporter::new(line.messages().unwrap_or(&MessageArgs::default()));
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| dispatch(compiler, &line, &mut reporter)));
    let outcome = outcome.unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        Err(InternalError::new("driver", "", text.unwrap_or("a panic")).into())
    });
    let status = outcome.unwrap_or_else(|error| {
        reporter.error(&error);
        error.exit_status()
    });
    reporter.finish();
    status
}

fn parse(arguments: Vec<OsString>) -> Result<CommandLine, clap::Error> {
    let grammar = CommandLine::command();
    let arguments = habits::normalize(&grammar, arguments);
    CommandLine::from_arg_matches_mut(&mut grammar.try_get_matches_from(arguments)?)
}

/// Prints the parser's complaint, or the help or version that was asked for.
fn refuse(refusal: &clap::Error) -> u8 {
    match refusal.print() {
        _ if refusal.use_stderr() => Error::Usage(String::new()).exit_status(),
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => 1,
        _ => 0,
    }
}

fn dispatch(compiler: Compiler, line: &CommandLine, reporter: &mut Reporter) -> Result<u8, Error> {
    match &line.command {
        None => build::build(compiler, &line.build, reporter),
        Some(Command::Run(args)) => run::run(compiler, args, reporter),
        Some(Command::Check(args)) => build::check(compiler, args, reporter),
        Some(Command::Opt(args)) => build::opt(compiler, args, reporter),
        Some(Command::Explore(args)) => build::explore(compiler, args, reporter),
        Some(Command::Bisect(args)) => bisect::bisect(compiler, args, reporter),
        Some(Command::Runtime(args)) => runtime(args).map(|()| 0),
        Some(Command::Automata(command)) => Ok(automata(command)),
        Some(Command::Completions { shell }) => lists::completions(&compiler, *shell).map(|()| 0),
    }
}

fn runtime(args: &RuntimeArgs) -> Result<(), Error> {
    let named = args.output.as_deref();
    if args.header {
        Output::chosen(named, Output::Standard).write(crate::c_header().as_bytes(), Content::Text)
    } else {
        Output::chosen(named, Output::File("rt.o".into())).write(crate::runtime_object(), Content::Object)
    }
}

fn automata(command: &tigerc_automata::Command) -> u8 {
    let Err(error) = tigerc_automata::run(command, &mut io::stdout().lock()) else { return 0 };
    report::write_error_stream(&format!("{error}\n"));
    error.status()
}

impl CommandLine {
    fn messages(&self) -> Option<&MessageArgs> {
        let common = match &self.command {
            None => &self.build.common,
            Some(Command::Run(args)) => &args.common,
            Some(Command::Check(args)) => &args.common,
            Some(Command::Opt(args) | Command::Explore(args)) => &args.common,
            Some(Command::Bisect(args)) => &args.common,
            Some(Command::Runtime(_) | Command::Automata(_) | Command::Completions { .. }) => return None,
        };
        Some(&common.messages)
    }
}
