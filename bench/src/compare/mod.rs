//! The `compare` command: builds each program with tigerc at each level and with gcc and clang, and races them.

mod chart;
mod results;

use crate::measure;
use crate::report::{self, Destination};
use crate::suite::{Program, Selection};
use crate::tools::{self, Tools};
use anyhow::{Context, Result, ensure};
use object::{Object, ObjectSection, SectionKind};
use results::{Entry, Race, Results};
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    selection: Selection,
    /// The levels of tigerc to measure; ratios are for the highest
    #[arg(long, value_name = "N", value_delimiter = ',', default_value = "0,1,2")]
    #[arg(value_parser = clap::value_parser!(u8).range(..=2))]
    levels: Vec<u8>,
    /// Give every compiler -march=native, and the C compilers -O3
    #[arg(long)]
    native: bool,
    /// Drop the nil, bounds and division checks from the C
    #[arg(long)]
    unchecked_c: bool,
    /// Give tigerc this flag too
    #[arg(long, value_name = "FLAG", allow_hyphen_values = true)]
    flag: Vec<OsString>,
    /// Keep the best of this many runs
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Fail if a geometric mean of the ratios is above this
    #[arg(long, value_name = "RATIO")]
    mean: Option<f64>,
    /// Fail if any one ratio is above this
    #[arg(long, value_name = "RATIO")]
    worst: Option<f64>,
    #[command(flatten)]
    tools: Tools,
    #[command(flatten)]
    destination: Destination,
}

/// One way to build a program.
struct Contender {
    label: String,
    compiler: PathBuf,
    flags: Vec<OsString>,
    source: PathBuf,
    executable: PathBuf,
}

pub(crate) fn run(args: &Args) -> Result<()> {
    let programs = args.selection.load()?;
    args.destination.prepare()?;
    let compilers = [args.tools.tigerc()?, tools::find_compiler("gcc")?, tools::find_compiler("clang")?];
    let mut results = Results {
        compilers: compilers.iter().map(|compiler| tools::version(compiler)).collect::<Result<_>>()?,
        runs: args.runs,
        native: args.native,
        unchecked_c: args.unchecked_c,
        small_inputs: args.selection.small,
        extra_flags: args.flag.iter().map(|flag| flag.to_string_lossy().into_owned()).collect(),
        races: Vec::new(),
    };
    for (index, program) in programs.iter().enumerate() {
        report::progress(index, programs.len(), &program.name);
        results.races.push(race(program, args)?);
    }
    args.destination.write("compare.svg", &chart::draw(&results))?;
    args.destination.publish("compare", &results.to_string(), &results)?;
    for summary in results.summaries() {
        ensure!(args.mean.is_none_or(|limit| summary.mean <= limit), "the geometric mean is above --mean");
        ensure!(
            args.worst.is_none_or(|limit| summary.worst.ratio <= limit),
            "{} is above --worst",
            summary.worst.program
        );
    }
    Ok(())
}

fn race(program: &Program, args: &Args) -> Result<Race> {
    let scratch = tempfile::tempdir()?;
    let ours = our_contenders(program, args, scratch.path())?;
    let peers = peer_contenders(program, args, scratch.path())?;
    let contenders: Vec<&Contender> = ours.iter().chain(&peers).collect();
    let builds = contenders.iter().map(|contender| contender.build()).collect::<Result<Vec<_>>>()?;
    let usages = measure::interleave(&contenders, args.runs, |contender| {
        program.run(&contender.executable, &contender.label)
    })?;
    let mut entries: Vec<Entry> = (contenders.iter().zip(builds).zip(usages))
        .map(|((contender, (compile_seconds, code_bytes)), usage)| Entry {
            compiler: contender.label.clone(),
            run_seconds: usage.cpu_seconds,
            user_seconds: usage.user_seconds,
            peak_bytes: usage.peak_bytes,
            compile_seconds,
            code_bytes,
        })
        .collect();
    let peer_entries = entries.split_off(ours.len());
    let language = if program.cpp_peer.is_some() { "C++" } else { "C" };
    let best = ours.last().context("no level was chosen")?;
    Ok(Race::new(
        &program.name,
        (program.group(), language),
        entries,
        peer_entries,
        peak_live_bytes(program, best)?,
    ))
}

/// By rising level.
fn our_contenders(program: &Program, args: &Args, scratch: &Path) -> Result<Vec<Contender>> {
    let compiler = args.tools.tigerc()?;
    let contender = |level: u8| {
        let mut flags = vec![format!("-O{level}").into()];
        flags.extend(args.native.then(|| "-march=native".into()));
        flags.extend(args.flag.iter().cloned());
        let (source, executable) = (program.source.clone(), scratch.join(format!("tigerc{level}")));
        Contender {
            label: format!("tigerc -O{level}"),
            compiler: compiler.clone(),
            flags,
            source,
            executable,
        }
    };
    Ok((0..=2).filter(|level| args.levels.contains(level)).map(contender).collect())
}

fn peer_contenders(program: &Program, args: &Args, scratch: &Path) -> Result<Vec<Contender>> {
    let mut flags = tools::PEER_FLAGS.to_vec();
    flags.extend(if args.native { &["-O3", "-march=native"][..] } else { &["-O2"] });
    flags.extend(args.unchecked_c.then_some("-DUNCHECKED"));
    let (names, source) = match &program.cpp_peer {
        Some(peer) => {
            flags.push("-std=c++20");
            (["g++", "clang++"], peer.clone())
        }
        None => {
            let translation = scratch.join("program.c");
            args.tools.translate(&program.source, &translation)?;
            (["gcc", "clang"], translation)
        }
    };
    let contender = |name: &str| {
        Ok(Contender {
            label: name.to_owned(),
            compiler: tools::find_compiler(name)?,
            flags: flags.iter().map(Into::into).collect(),
            source: source.clone(),
            executable: scratch.join(name),
        })
    };
    names.into_iter().map(contender).collect()
}

impl Contender {
    /// Makes the executable. Returns the time to compile to an object, and the size of that object's code.
    fn build(&self) -> Result<(f64, u64)> {
        let compile = |input: &Path, mode: Option<&str>, output: &Path| {
            measure::run(
                Command::new(&self.compiler).args(&self.flags).args(mode).arg(input).arg("-o").arg(output),
                None,
            )
        };
        let object_file = self.executable.with_extension("o");
        let seconds = compile(&self.source, Some("-c"), &object_file)?.usage.cpu_seconds;
        // tigerc links its runtime only when it starts from the source.
        let is_tiger = self.source.extension().is_some_and(|extension| extension == "tig");
        compile(if is_tiger { &self.source } else { &object_file }, None, &self.executable)?;
        let bytes = fs::read(&object_file)?;
        let object =
            object::File::parse(&*bytes).with_context(|| format!("the object from {}", self.label))?;
        let code = object.sections().filter(|section| section.kind() == SectionKind::Text);
        Ok((seconds, code.map(|section| section.size()).sum()))
    }
}

/// From a run of its own, so that gathering statistics is not timed.
fn peak_live_bytes(program: &Program, ours: &Contender) -> Result<u64> {
    let messages =
        program.run_command(Command::new(&ours.executable).env("TIGER_GC_STATS", "1"), &ours.label)?.messages;
    let figure = messages.lines().find_map(|line| line.strip_prefix("gc: peak live bytes: ")?.parse().ok());
    figure.with_context(|| format!("{} printed no collector statistics", program.name))
}
