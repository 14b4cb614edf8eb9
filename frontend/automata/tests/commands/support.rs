//! Runs commands in this process, and sets up seeded property tests.

use std::io::Write;
use std::path::PathBuf;

use clap::Parser;
use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;
use tempfile::NamedTempFile;
use tigerc_automata::{Command, Error};

#[derive(Parser)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
}

pub(crate) fn command(arguments: &[&str]) -> Command {
    CommandLine::try_parse_from([&["tigerc"], arguments].concat()).unwrap().command
}

pub(crate) fn run(arguments: &[&str]) -> Result<String, Error> {
    let mut output = Vec::new();
    tigerc_automata::run(&command(arguments), &mut output)?;
    Ok(String::from_utf8(output).unwrap())
}

/// Runs `subcommand` on a file that holds `contents`.
pub(crate) fn run_on(
    subcommand: &str,
    contents: impl AsRef<[u8]>,
    options: &[&str],
) -> Result<String, Error> {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(contents.as_ref()).unwrap();
    run(&[&[subcommand, file.path().to_str().unwrap()], options].concat())
}

pub(crate) fn json_on(subcommand: &str, contents: impl AsRef<[u8]>, options: &[&str]) -> Value {
    serde_json::from_str(&run_on(subcommand, contents, &[options, &["--format=json"]].concat()).unwrap())
        .unwrap()
}

pub(crate) fn grammar(contents: impl AsRef<[u8]>, options: &[&str]) -> Value {
    json_on("grammar", contents, options)
}

pub(crate) fn regex(pattern: &str, options: &[&str]) -> Value {
    serde_json::from_str(&run(&[&["regex", pattern, "--format=json"], options].concat()).unwrap()).unwrap()
}

pub(crate) fn example(name: &str) -> String {
    std::fs::read_to_string(
        PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../examples/automata").join(name),
    )
    .unwrap()
}

pub(crate) fn strings(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|element| element.as_str().unwrap()).collect()
}

/// The productions of a report, as `A -> b c`.
pub(crate) fn productions(report: &Value) -> Vec<String> {
    let show = |production: &Value| {
        [vec![production["head"].as_str().unwrap(), "->"], strings(&production["body"])].concat().join(" ")
    };
    report["productions"].as_array().unwrap().iter().map(show).collect()
}

/// Checks the line and column of an error, and some of its words.
#[track_caller]
pub(crate) fn assert_error(result: Result<String, Error>, place: &str, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(&format!(":{place}: error: ")) && message.contains(words), "{message}");
}

pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
