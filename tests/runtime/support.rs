//! Compiles a program with the `tigerc` executable, and runs it through a shell.

use std::fs;
use std::process::{Command, Output, Stdio};
use tempfile::TempDir;

/// A folder that holds the executable `./program`.
pub(crate) struct Program(TempDir);

pub(crate) struct Run {
    /// `None` after death by a signal.
    pub(crate) status: Option<i32>,
    pub(crate) output: String,
    pub(crate) errors: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { status: output.status.code(), output: text(&output.stdout), errors: text(&output.stderr) }
    }
}

impl Program {
    pub(crate) fn new(source: &str) -> Self {
        Self::with_flags(source, "-O2")
    }

    pub(crate) fn with_flags(source: &str, flags: &str) -> Self {
        Self::build(&[("program.tig", source)], &format!("\"$TIGERC\" {flags} program.tig -o program"))
    }

    /// Writes the files, and runs a script that makes the executable of them.
    pub(crate) fn build(files: &[(&str, &str)], script: &str) -> Self {
        let program = Self(tempfile::tempdir().unwrap());
        for (name, text) in files {
            fs::write(program.0.path().join(name), text).unwrap();
        }
        let built = program.run(script);
        assert_eq!(built.status, Some(0), "{}", built.errors);
        program
    }

    /// A shell in the folder, free of the runtime's variables.
    pub(crate) fn shell(&self, script: &str) -> Command {
        let mut shell = Command::new("sh");
        shell.args(["-c", script]).current_dir(&self.0).stdin(Stdio::null());
        for (name, _) in
            std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"TIGER_"))
        {
            shell.env_remove(name);
        }
        shell.env("TIGERC", env!("CARGO_BIN_EXE_tigerc"));
        shell
    }

    pub(crate) fn run(&self, script: &str) -> Run {
        self.shell(script).output().unwrap().into()
    }
}

impl Run {
    #[track_caller]
    pub(crate) fn prints(self, expected: &str) -> Self {
        assert_eq!((self.status, &*self.output), (Some(0), expected), "{}", self.errors);
        self
    }

    /// Checks for a run-time error with this message, after this output.
    #[track_caller]
    pub(crate) fn fails(self, output: &str, message: &str) -> Self {
        assert_eq!((self.status, &*self.output), (Some(120), output), "{}", self.errors);
        assert!(self.errors.contains(message), "{}", self.errors);
        self
    }

    /// A figure of `TIGER_GC_STATS`.
    #[track_caller]
    pub(crate) fn statistic(&self, name: &str) -> u64 {
        let prefix = format!("gc: {name}: ");
        let figure = self.errors.lines().find_map(|line| line.strip_prefix(&prefix)?.parse().ok());
        figure.unwrap_or_else(|| panic!("no {name} in {}", self.errors))
    }
}
