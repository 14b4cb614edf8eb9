//! The `tigerc-bench` command, run as a process.

mod baseline;
mod fuzz;
mod generate;
mod locality;
mod race;

use std::path::Path;
use std::process::Command;

/// Whether the command succeeded, and all that it printed.
fn bench(folder: &Path, arguments: &str) -> (bool, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tigerc-bench"));
    let output = command.args(arguments.split(' ')).current_dir(folder).output().unwrap();
    (output.status.success(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[track_caller]
fn assert_fails(folder: &Path, arguments: &str, message: &str) {
    let (succeeded, printed) = bench(folder, arguments);
    assert!(!succeeded && printed.contains(message), "{printed}");
}
