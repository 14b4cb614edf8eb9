//! A saved baseline catches a regression, and only that.

use crate::{assert_fails, bench};
use serde_json::json;
use std::fs;
use std::path::Path;

fn record(folder: &Path, name: &str, nanoseconds: f64) {
    let run = folder.join("target/criterion").join(name).join("new");
    fs::create_dir_all(&run).unwrap();
    fs::write(run.join("benchmark.json"), json!({ "full_id": name }).to_string()).unwrap();
    fs::write(run.join("estimates.json"), json!({ "median": { "point_estimate": nanoseconds } }).to_string())
        .unwrap();
}

#[test]
fn only_a_slowdown_beyond_the_tolerance_or_a_missing_result_fails() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    assert_fails(folder, "baseline save saved.json", "holds no results");
    record(folder, "stage/inline", 1000.0);
    record(folder, "run/queens", 1000.0);
    assert!(bench(folder, "baseline save saved.json").0);

    record(folder, "stage/inline", 1090.0);
    record(folder, "run/queens", 500.0);
    assert!(bench(folder, "baseline check saved.json").0);
    assert_fails(folder, "baseline check saved.json --tolerance 5", "stage/inline is 9.0% slower");
    fs::remove_dir_all(folder.join("target/criterion/run")).unwrap();
    assert_fails(folder, "baseline check saved.json", "run/queens has no result");

    fs::write(folder.join("saved.json"), r#"{"format_version": 99}"#).unwrap();
    assert_fails(folder, "baseline check saved.json", "format version 99");
}
