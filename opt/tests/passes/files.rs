//! File tests. `PASS/NAME.tir` goes through the pass of its folder.
//!
//! - The result, with the pass's remarks, must be `NAME.out`; `BLESS=1` writes those files instead.
//! - A file named `miss_*.tir` is a near miss: it must come out unchanged. It needs no `.out`, but may have one.
//! - A file of version 1 gets inferred kinds first.
//! - Every program is interpreted before and after, and must behave the same.
//!
//! Comment lines steer a test: `; before: a,b` and `; after: a,b` name other passes to run, `; param: name=3`
//! sets a threshold, `; cpu: v3` the machine, and `; input: text` the standard input.

use std::fs;
use std::path::{Path, PathBuf};

use tigerc_ir::interpret::{self, Options, Stop};
use tigerc_ir::pipeline::{CpuLevel, Outcome, Report, Selection, Settings};
use tigerc_ir::{Module, kinds, text};

use crate::{only, optimize, parse};

const FUEL: u64 = 2_000_000;

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn cases(pass: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(root().join("tests/passes").join(pass)).into_iter().flatten();
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "tir"));
    paths.sort();
    paths
}

fn is_near_miss(path: &Path) -> bool {
    path.file_name().unwrap().to_string_lossy().starts_with("miss_")
}

fn directives<'a>(source: &'a str, key: &str) -> Vec<&'a str> {
    let start = format!("; {key}:");
    source.lines().filter_map(|line| line.strip_prefix(&start)).map(str::trim).collect()
}

fn settings(source: &str, passes: &[&str]) -> Settings {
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

/// What the program prints and how it ends. An endless one need only stay endless.
fn behaviour(module: &Module, input: &str) -> Result<String, String> {
    let mut options = Options::default();
    options.fuel = Some(FUEL);
    let (mut output, mut errors) = (Vec::new(), Vec::new());
    match interpret::run(module, &options, &mut input.as_bytes(), &mut output, &mut errors) {
        Ok(finished) => {
            Ok(format!("{} {} {}", output.escape_ascii(), errors.escape_ascii(), finished.status))
        }
        Err(Stop::OutOfFuel) => Ok("no end".to_owned()),
        Err(stop) => Err(stop.to_string()),
    }
}

fn check(pass: &str, path: &Path) -> Result<(), String> {
    let source = fs::read_to_string(path).unwrap();
    let others = |key| {
        directives(&source, key)
            .into_iter()
            .flat_map(|names| names.split(','))
            .map(str::trim)
            .collect::<Vec<_>>()
    };
    let input = directives(&source, "input").join("\n");
    let mut module = parse(&path.file_name().unwrap().to_string_lossy(), &source);
    let expected_behaviour = behaviour(&module, &input)?;
    kinds::infer(&mut module);
    optimize(&mut module, settings(&source, &others("before")));
    let before = text::bare_module_listing(&module).to_string();

    let mut watched = settings(&source, &[pass]);
    watched.remarks = Selection::Named(vec![pass.to_owned()]);
    let events = optimize(&mut module, watched);
    let is_unchanged = text::bare_module_listing(&module).to_string() == before;
    optimize(&mut module, settings(&source, &others("after")));
    let mut result = text::bare_module_listing(&module).to_string();
    for event in events {
        if let Report::Remark(outcome, location, message) = event.report {
            let verdict = if outcome == Outcome::Done { "done" } else { "missed" };
            result += &format!("; line {}: {verdict}: {message}\n", location.line);
        }
    }

    let found_behaviour = behaviour(&module, &input)?;
    if found_behaviour != expected_behaviour {
        return Err(format!("it did `{expected_behaviour}` and now does `{found_behaviour}`:\n{result}"));
    }
    if is_unchanged != is_near_miss(path) {
        return Err(format!(
            "{}:\n{result}",
            if is_unchanged { "the pass did nothing" } else { "a near miss changed" }
        ));
    }
    compare(&path.with_extension("out"), &result, is_unchanged)
}

fn compare(path: &Path, result: &str, is_optional: bool) -> Result<(), String> {
    if is_optional && !path.exists() {
        Ok(())
    } else if std::env::var_os("BLESS").is_some() {
        fs::write(path, result).map_err(|error| error.to_string())
    } else if fs::read_to_string(path).is_ok_and(|expected| expected == result) {
        Ok(())
    } else {
        Err(format!("the result is not the expected one (BLESS=1 accepts it):\n{result}"))
    }
}

#[test]
fn each_file_gives_its_expected_result() {
    let mut failures = String::new();
    for pass in tigerc_opt::passes() {
        for path in cases(pass.name) {
            let verdict = std::panic::catch_unwind(|| check(pass.name, &path));
            if let Err(problem) = verdict.unwrap_or_else(|_| Err("it panicked".to_owned())) {
                failures += &format!("{}: {problem}\n", path.display());
            }
        }
    }
    assert!(failures.is_empty(), "{failures}");
}

#[test]
fn each_pass_has_a_hit_and_a_near_miss() {
    let is_tested = |name: &&str| {
        [false, true].iter().all(|&wanted| cases(name).iter().any(|path| is_near_miss(path) == wanted))
    };
    let untested: Vec<&str> =
        tigerc_opt::passes().iter().map(|pass| pass.name).filter(|name| !is_tested(name)).collect();
    assert!(untested.is_empty(), "these passes lack file tests: {untested:?}");
}

#[test]
fn each_folder_names_a_pass() {
    for entry in fs::read_dir(root().join("tests/passes")).unwrap().map(Result::unwrap) {
        let is_pass = tigerc_opt::passes().iter().any(|pass| entry.file_name() == pass.name);
        assert!(is_pass || entry.path().is_file(), "{} is not run", entry.path().display());
    }
}

#[test]
fn each_pass_and_threshold_is_documented() {
    let pages = ["passes.md", "loops.md"]
        .map(|page| fs::read_to_string(root().join("../docs").join(page)).unwrap_or_default())
        .concat();
    let names = tigerc_opt::passes()
        .into_iter()
        .map(|pass| pass.name)
        .chain(tigerc_opt::params().into_iter().map(|param| param.name));
    let missing: Vec<&str> = names.filter(|name| !pages.contains(&format!("`{name}`"))).collect();
    assert!(missing.is_empty(), "the docs do not mention {missing:?}");
}
