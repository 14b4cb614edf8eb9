//! Runs the compiler and its products in a scratch folder.

use std::ffi::OsStr;
use std::fs;
use std::io::{Seek, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};

use serde_json::Value;
use tempfile::TempDir;

pub(crate) const TIGERC: &str = env!("CARGO_BIN_EXE_tigerc");

/// A program with a loop, a check that can go, one that cannot, and a function that stays a function.
pub(crate) const SAMPLE: &str = "\
let
  type ints = array of int
  function fib(n: int): int = if n < 2 then n else fib(n - 1) + fib(n - 2)
  function twice(x: int): int = x + x
  var count := 10 + ord(getchar()) + 1
  var table := ints [count] of 0
  var total := 0
in
  for i := 0 to count - 1 do table[i] := fib(i);
  for i := 0 to count - 1 do total := total + twice(table[i]) * (count * count);
  print_int(total + table[table[5]]);
  print(\"\\n\")
end
";

/// What [`SAMPLE`] prints when it has no input.
pub(crate) const SAMPLE_OUTPUT: &str = "17605\n";

pub(crate) struct Sandbox(TempDir);

impl Sandbox {
    /// A folder that holds `source` as `prog.tig`.
    pub(crate) fn with(source: impl AsRef<[u8]>) -> Self {
        let sandbox = Self(TempDir::new().unwrap());
        sandbox.write("prog.tig", source);
        sandbox
    }

    pub(crate) fn sample() -> Self {
        Self::with(SAMPLE)
    }

    pub(crate) fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: impl AsRef<Path>, contents: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub(crate) fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    /// The names in one of its folders, sorted.
    pub(crate) fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().to_string_lossy().into()).collect();
        names.sort();
        names
    }

    pub(crate) fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).env("TIGERC", TIGERC);
        for name in ["NO_COLOR", "CLICOLOR_FORCE", "CC"] {
            command.env_remove(name);
        }
        command
    }

    /// Runs the compiler with these words as its arguments.
    pub(crate) fn tigerc(&self, words: &str) -> Outcome {
        self.tigerc_fed(words, "")
    }

    pub(crate) fn tigerc_fed(&self, words: &str, input: impl AsRef<[u8]>) -> Outcome {
        finish(self.command(TIGERC).args(words.split_whitespace()), input)
    }

    /// Runs a line of shell, in which `$TIGERC` is the compiler.
    pub(crate) fn shell(&self, line: &str) -> Outcome {
        finish(self.command("sh").args(["-c", line]), "")
    }

    /// Runs an executable of this folder.
    pub(crate) fn execute(&self, name: impl AsRef<Path>) -> Outcome {
        finish(&mut self.command(self.path(name)), "")
    }
}

pub(crate) fn finish(command: &mut Command, input: impl AsRef<[u8]>) -> Outcome {
    let mut feed = tempfile::tempfile().unwrap();
    feed.write_all(input.as_ref()).and_then(|()| feed.rewind()).unwrap();
    let output = command.stdin(feed).output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Outcome { status: output.status, out: text(&output.stdout), err: text(&output.stderr) }
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Outcome {
    pub status: ExitStatus,
    pub out: String,
    pub err: String,
}

impl Outcome {
    #[track_caller]
    pub(crate) fn ends(self, status: i32) -> Self {
        assert_eq!(self.status.code(), Some(status), "\n{:.3000}{:.3000}", self.out, self.err);
        self
    }

    #[track_caller]
    pub(crate) fn ok(self) -> Self {
        self.ends(0)
    }

    /// It succeeded, with just this on standard output.
    #[track_caller]
    pub(crate) fn prints(self, expected: &str) {
        assert_eq!(self.ok().out, expected);
    }

    /// Its standard output holds `part`.
    #[track_caller]
    pub(crate) fn shows(self, part: &str) -> Self {
        assert!(self.out.contains(part), "no {part:?} in:\n{:.6000}{:.3000}", self.out, self.err);
        self
    }

    /// Its standard error holds `part`.
    #[track_caller]
    pub(crate) fn says(self, part: &str) -> Self {
        assert!(self.err.contains(part), "no {part:?} in:\n{:.6000}", self.err);
        self
    }

    /// The whole of standard error, as JSON.
    #[track_caller]
    pub(crate) fn report(&self) -> Value {
        serde_json::from_str(&self.err).unwrap_or_else(|error| panic!("{error} in:\n{}", self.err))
    }
}

/// Whether a tool is installed. A test goes without one only outside CI.
pub(crate) fn has_tool(name: &str) -> bool {
    let is_found = Command::new(name).arg("--version").output().is_ok();
    if !is_found {
        assert!(std::env::var("CI").as_deref() != Ok("true"), "CI must have {name}");
        skip(&format!("{name} is not installed"));
    }
    is_found
}

/// Says why the running test did nothing, past the harness's capture of output.
pub(crate) fn skip(reason: &str) {
    let test = std::thread::current();
    let line = format!("skipped {}: {reason}\n", test.name().unwrap_or_default());
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}

/// A file of the repository.
pub(crate) fn project_file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}
