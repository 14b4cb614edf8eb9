//! The `worth` command: how much slower the programs run at `-O2` without each pass.
//!
//! A program whose executable is the same without the pass is not run. Each of the others is timed in
//! turn with its normal build, so that the machine's drift over a long session cancels. With `--counts` it is not
//! timed: cachegrind counts its instructions and mispredictions, which are the same in every run.

use crate::measure::{self, geometric_mean};
use crate::report::{self, Destination, Table};
use crate::suite::{Program, Selection};
use crate::tools::Tools;
use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// With `--quick`, a first run within this fraction of the normal build's time is not repeated.
const QUICK_TOLERANCE: f64 = 0.05;

/// A mispredicted branch takes about as long as this many instructions.
const MISPREDICTION: f64 = 20.0;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    selection: Selection,
    /// Try only these passes [default: every optional pass of -O2]
    #[arg(long, value_name = "PASS", value_delimiter = ',')]
    passes: Vec<String>,
    /// Compile with -march=native
    #[arg(long)]
    native: bool,
    /// Keep the best of this many runs
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Run each changed program once, and more only if it seems to differ by over 5%
    #[arg(long)]
    quick: bool,
    /// Compare cachegrind's counts in place of times; use it with --small
    #[arg(long, conflicts_with_all = ["quick", "native"])]
    counts: bool,
    #[command(flatten)]
    tools: Tools,
    #[command(flatten)]
    destination: Destination,
}

#[derive(Serialize)]
struct Worth {
    pass: String,
    /// The geometric mean over all programs, with 1 for each that is unchanged.
    mean: f64,
    /// The programs whose executable differs, by falling ratio.
    changed: Vec<Change>,
}

#[derive(Serialize)]
struct Change {
    program: String,
    /// The time without the pass over the time with it.
    ratio: f64,
}

/// A program's normal build.
struct Normal<'a> {
    program: &'a Program,
    executable: PathBuf,
    /// Seconds, or with `--counts` instructions.
    cost: f64,
}

pub(crate) fn run(args: &Args) -> Result<()> {
    let programs = args.selection.load()?;
    let passes = chosen_passes(args)?;
    args.destination.prepare()?;
    let scratch = tempfile::tempdir()?;
    let steps = programs.len() + passes.len();
    let mut normals = Vec::new();
    for (index, program) in programs.iter().enumerate() {
        report::progress(index, steps, &program.name);
        let executable = scratch.path().join(index.to_string());
        build(args, program, None, &executable)?;
        let cost = match args.counts {
            true => count(program, &executable, "tigerc -O2")?,
            false => {
                measure::interleave(&[()], args.runs, |()| program.run(&executable, "tigerc -O2"))?[0]
                    .cpu_seconds
            }
        };
        normals.push(Normal { program, executable, cost });
    }
    let mut worths = Vec::new();
    for (index, pass) in passes.iter().enumerate() {
        report::progress(programs.len() + index, steps, &format!("without {pass}"));
        let variant = scratch.path().join("variant");
        let changes =
            normals.iter().filter_map(|normal| try_without(args, pass, normal, &variant).transpose());
        worths.push(Worth::new(pass, changes.collect::<Result<_>>()?, programs.len()));
    }
    worths.sort_by(|left, right| right.mean.total_cmp(&left.mean));
    args.destination.publish("worth", &describe(&worths, programs.len(), args.counts), &worths)
}

fn chosen_passes(args: &Args) -> Result<Vec<String>> {
    #[derive(Deserialize)]
    struct Listing {
        passes: Vec<Listed>,
    }
    #[derive(Deserialize)]
    struct Listed {
        name: String,
        optional: bool,
        default: bool,
    }
    let listing =
        measure::run(Command::new(args.tools.tigerc()?).args(["--list-passes", "--format=json"]), None)?;
    let listing: Listing =
        serde_json::from_slice(&listing.output).context("cannot read tigerc's list of passes")?;
    let names: Vec<String> = listing
        .passes
        .into_iter()
        .filter(|pass| pass.optional && pass.default)
        .map(|pass| pass.name)
        .collect();
    if let Some(unknown) = args.passes.iter().find(|pass| !names.contains(pass)) {
        bail!("`{unknown}` is not an optional pass of -O2; those are {}", names.join(", "));
    }
    ensure!(!names.is_empty(), "tigerc lists no optional pass");
    Ok(if args.passes.is_empty() { names } else { args.passes.clone() })
}

fn build(args: &Args, program: &Program, without: Option<&str>, executable: &Path) -> Result<()> {
    let mut command = Command::new(args.tools.tigerc()?);
    command.arg("-O2").args(args.native.then_some("-march=native"));
    command.args(without.map(|pass| format!("--disable-pass={pass}")));
    measure::run(command.arg(&program.source).arg("-o").arg(executable), None).map(drop)
}

/// `None` if the pass does nothing to this program.
fn try_without(args: &Args, pass: &str, normal: &Normal, variant: &Path) -> Result<Option<Change>> {
    build(args, normal.program, Some(pass), variant)?;
    if fs::read(variant)? == fs::read(&normal.executable)? {
        return Ok(None);
    }
    let change = |ratio| Ok(Some(Change { program: normal.program.name.clone(), ratio }));
    let label = format!("tigerc -O2 --disable-pass={pass}");
    if args.counts {
        return change(count(normal.program, variant, &label)? / normal.cost);
    }
    if args.quick {
        let ratio = measure::ratio(normal.program.run(variant, &label)?.cpu_seconds, normal.cost);
        if (ratio - 1.0).abs() < QUICK_TOLERANCE {
            return change(ratio);
        }
    }
    let builds = [(variant, &*label), (&normal.executable, "tigerc -O2")];
    let usages =
        measure::interleave(&builds, args.runs, |(executable, label)| normal.program.run(executable, label))?;
    change(measure::ratio(usages[0].cpu_seconds, usages[1].cpu_seconds))
}

/// The instructions of one run, with so many more for each branch that cachegrind's predictor misses.
fn count(program: &Program, executable: &Path, label: &str) -> Result<f64> {
    let mut command = Command::new("valgrind");
    command.args([
        "--tool=cachegrind",
        "--cache-sim=no",
        "--branch-sim=yes",
        "--cachegrind-out-file=/dev/null",
    ]);
    let messages = program.run_command(command.arg(executable), label)?.messages;
    let figure = |name: &str| {
        let figure = messages
            .split_once(name)
            .and_then(|(_, rest)| rest.split_whitespace().next()?.replace(',', "").parse::<f64>().ok());
        figure.with_context(|| format!("cachegrind printed no `{name}`"))
    };
    Ok(figure("refs:")? + MISPREDICTION * figure("Mispredicts:")?)
}

impl Worth {
    fn new(pass: &str, mut changed: Vec<Change>, programs: usize) -> Self {
        changed.sort_by(|left, right| right.ratio.total_cmp(&left.ratio));
        let ratios = changed.iter().map(|change| change.ratio).chain(std::iter::repeat(1.0)).take(programs);
        Self { pass: pass.to_owned(), mean: geometric_mean(ratios), changed }
    }
}

fn describe(worths: &[Worth], programs: usize, counts: bool) -> String {
    let cost = if counts { "count of instructions and mispredictions" } else { "run time" };
    let mut table = Table::new(["pass", "mean", "programs changed", "helps most", "hurts most"]);
    let show = |change: Option<&Change>| {
        change.map_or(String::new(), |change| format!("{} {:.2}", change.program, change.ratio))
    };
    for Worth { pass, mean, changed } in worths {
        let helps = show(changed.first().filter(|change| change.ratio > 1.0));
        let hurts = show(changed.last().filter(|change| change.ratio < 1.0));
        table.add(pass, [format!("{mean:.3}"), changed.len().to_string(), helps, hurts]);
    }
    format!(
        "A figure is the {cost} without the pass over that with it; above 1 the pass helps.\n\
         The mean is geometric, over all {programs} programs. Measured on {}.\n\n{table}",
        report::machine()
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unchanged_programs_count_as_one_in_the_mean() {
        let changed = [("hurt", 0.5), ("helped", 32.0)]
            .map(|(program, ratio)| Change { program: program.into(), ratio });
        let text = describe(&[Worth::new("inline", changed.into(), 4)], 4, false);
        assert!(text.contains("| inline | 2.000 |                2 | helped 32.00 |  hurt 0.50 |"), "{text}");
    }
}
