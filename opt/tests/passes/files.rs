//! File tests. `PASS/NAME.tir` goes through the pass of its folder.
//!
//! - The result, with the pass's remarks, must be `NAME.out`; `BLESS=1` writes those files instead.
//! - A file named `miss_*.tir` is a near miss: it must come out unchanged. It needs no `.out`, but may have one.
//! - A file of version 1 gets inferred kinds first.
//! - Every program is interpreted before and after, and must behave the same.

use std::fs;
use std::path::Path;

use tigerc_ir::interpret::{self, Options, Stop};
use tigerc_ir::pipeline::{Outcome, Report, Selection};
use tigerc_ir::{Module, kinds, text};

use crate::cases::{cases, directives, is_near_miss, named_passes, root, settings};
use crate::{optimize, parse};

const FUEL: u64 = 2_000_000;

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
    let others = |key| named_passes(&source, key);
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
