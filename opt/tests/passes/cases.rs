//! Finds the file tests, and reads the comment lines that steer them. The validator's tests use them too.
//!
//! `; before: a,b` and `; after: a,b` name other passes to run, `; param: name=3` sets a threshold, `; cpu: v3` the
//! machine, and `; input: text` the standard input.

use std::fs;
use std::path::{Path, PathBuf};

use tigerc_ir::pipeline::{CpuLevel, Settings};

use crate::only;

pub(crate) fn root() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../opt"))
}

pub(crate) fn cases(pass: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(root().join("tests/passes").join(pass)).into_iter().flatten();
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "tir"));
    paths.sort();
    paths
}

pub(crate) fn is_near_miss(path: &Path) -> bool {
    path.file_name().unwrap().to_string_lossy().starts_with("miss_")
}

pub(crate) fn directives<'a>(source: &'a str, key: &str) -> Vec<&'a str> {
    let start = format!("; {key}:");
    source.lines().filter_map(|line| line.strip_prefix(&start)).map(str::trim).collect()
}

pub(crate) fn settings(source: &str, passes: &[&str]) -> Settings {
    let mut settings = only(passes);
    for param in directives(source, "param") {
        let (name, value) = param.split_once('=').expect("a param is NAME=VALUE");
        assert!(tigerc_opt::params().iter().any(|known| known.name == name), "there is no param {name}");
        settings.params.push((name.to_owned(), value.parse().expect("a param's value is a number")));
    }
    settings.cpu = match directives(source, "cpu")[..] {
        [] | ["v1"] => CpuLevel::V1,
        ["v2"] => CpuLevel::V2,
        ["v3"] => CpuLevel::V3,
        ["v4"] => CpuLevel::V4,
        _ => panic!("the cpu is one of v1 to v4"),
    };
    settings
}

pub(crate) fn named_passes<'a>(source: &'a str, key: &str) -> Vec<&'a str> {
    directives(source, key).into_iter().flat_map(|names| names.split(',')).map(str::trim).collect()
}
