//! The `baseline` command: keeps criterion's results in one versioned file, and finds regressions against it.

use crate::report::{self, FORMAT_VERSION, Table};
use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub(crate) struct Args {
    action: Action,
    /// The baseline
    file: PathBuf,
    /// Where `cargo bench` left its results
    #[arg(long, value_name = "DIR", default_value = "target/criterion")]
    results: PathBuf,
    /// Allow a benchmark to be this many percent slower
    #[arg(long, value_name = "PERCENT", default_value_t = 10)]
    tolerance: u32,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Action {
    /// Write the latest results to the file
    Save,
    /// Fail if a benchmark in the file is now slower, or has no result
    Check,
}

/// The median time of each benchmark.
type Nanoseconds = BTreeMap<String, f64>;

#[derive(Serialize, Deserialize)]
struct Baseline {
    format_version: u32,
    tigerc_version: String,
    machine: String,
    nanoseconds: Nanoseconds,
}

pub(crate) fn run(args: &Args) -> Result<()> {
    let mut latest = Nanoseconds::new();
    if args.results.is_dir() {
        read_results(&args.results, &mut latest)?;
    }
    ensure!(
        !latest.is_empty(),
        "{} holds no results: run `cargo bench -p tigerc-bench`",
        args.results.display()
    );
    match args.action {
        Action::Save => save(&args.file, latest),
        Action::Check => check(&load(&args.file)?, &latest, args.tolerance),
    }
}

fn read_json(path: &Path) -> Result<Value> {
    let parsed = fs::read(path).and_then(|bytes| Ok(serde_json::from_slice(&bytes)?));
    parsed.with_context(|| format!("cannot read {}", path.display()))
}

/// Criterion keeps a benchmark's latest run in a folder named `new`.
fn read_results(folder: &Path, results: &mut Nanoseconds) -> Result<()> {
    let description = folder.join("new/benchmark.json");
    if description.exists() {
        let (description, estimates) =
            (read_json(&description)?, read_json(&folder.join("new/estimates.json"))?);
        let result = description["full_id"].as_str().zip(estimates["median"]["point_estimate"].as_f64());
        let (name, median) =
            result.with_context(|| format!("{} is not a result of criterion's", folder.display()))?;
        results.insert(name.to_owned(), median);
    }
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if entry.file_type()?.is_dir() {
            read_results(&entry.path(), results)?;
        }
    }
    Ok(())
}

fn save(path: &Path, nanoseconds: Nanoseconds) -> Result<()> {
    let tigerc_version = env!("CARGO_PKG_VERSION").to_owned();
    let baseline =
        Baseline { format_version: FORMAT_VERSION, tigerc_version, machine: report::machine(), nanoseconds };
    report::replace_file(path, &(serde_json::to_string_pretty(&baseline)? + "\n"))?;
    eprintln!("saved {} results in {}", baseline.nanoseconds.len(), path.display());
    Ok(())
}

fn load(path: &Path) -> Result<Baseline> {
    let document = read_json(path)?;
    let version = &document["format_version"];
    ensure!(
        *version == FORMAT_VERSION,
        "{} has format version {version}, not {FORMAT_VERSION}",
        path.display()
    );
    serde_json::from_value(document).with_context(|| format!("{} is not a baseline", path.display()))
}

fn check(baseline: &Baseline, latest: &Nanoseconds, tolerance: u32) -> Result<()> {
    if baseline.machine != report::machine() {
        eprintln!("warning: the baseline was measured on another machine: {}", baseline.machine);
    }
    let mut table = Table::new(["benchmark", "baseline ms", "now ms", "change"]);
    let mut failures = Vec::new();
    let milliseconds = |nanoseconds: f64| format!("{:.3}", nanoseconds / 1e6);
    for (name, &before) in &baseline.nanoseconds {
        let Some(&now) = latest.get(name) else {
            failures.push(format!("{name} has no result"));
            continue;
        };
        let percent = (now / before - 1.0) * 100.0;
        table.add(name, [milliseconds(before), milliseconds(now), format!("{percent:+.1}%")]);
        if percent > f64::from(tolerance) {
            failures.push(format!("{name} is {percent:.1}% slower"));
        }
    }
    report::print(&table.to_string())?;
    ensure!(
        failures.is_empty(),
        "worse than the baseline of tigerc {}: {}",
        baseline.tigerc_version,
        failures.join("; ")
    );
    Ok(())
}
