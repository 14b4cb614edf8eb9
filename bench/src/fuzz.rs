//! The `fuzz` command: the soundness properties on as many generated programs as asked for.

use std::io::IsTerminal;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use tigerc::Compiler;
use tigerc_soundness::{Campaign, Checker, Failure, Language, Program};

/// How many sets of trials a program from a file gets: enough to meet each stress switch.
const TRIAL_SETS: u64 = 20;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Kind {
    /// Core Tiger
    Tiger,
    /// Tiger with objects, closures and polymorphism
    Extended,
    /// Raw IR, with irreducible control flow and vectors
    Ir,
}

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The first program's seed; the others follow it
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How many programs to check
    #[arg(long, default_value_t = 1000)]
    count: u64,
    /// How many to check at once [default: one for each core]
    #[arg(short, long)]
    jobs: Option<NonZeroUsize>,
    /// Generate only this kind of program [default: a mix]
    #[arg(long)]
    only: Option<Kind>,
    /// Also compare core Tiger with this tiger2c.py; needs python3 and cc
    #[arg(long, value_name = "PATH")]
    reference: Option<PathBuf>,
    /// Try only native code at -O0, -O1 and -O2: no single passes, random orders or verification
    #[arg(long)]
    levels_only: bool,
    /// Where failing programs are saved
    #[arg(long, value_name = "FOLDER", default_value = "target/fuzz")]
    failures: PathBuf,
    /// Stop after this many failures
    #[arg(long, value_name = "N", default_value = "10")]
    max_failures: NonZeroUsize,
    /// Save failing programs whole
    #[arg(long)]
    no_shrink: bool,
    /// Print the first program, and check nothing
    #[arg(long, conflicts_with = "file")]
    print: bool,
    /// Check this .tig or .tir file, on empty input, in place of generated programs
    #[arg(long, value_name = "PATH")]
    file: Option<PathBuf>,
}

pub(crate) fn run(args: &Args) -> Result<()> {
    let mut checker = Checker::new(Compiler::new());
    if let Some(translator) = &args.reference {
        ensure!(translator.is_file(), "there is no reference translator at {}", translator.display());
        checker = checker.with_reference(translator);
    }
    if args.levels_only {
        checker = checker.levels_only();
    }
    if let Some(path) = &args.file {
        return check_file(&checker, path, args);
    }
    let end = args.seed.checked_add(args.count).context("--seed plus --count must be below 2^64")?;
    let mut campaign = Campaign::new(checker, args.seed..end);
    campaign.language = args.only.map(|kind| match kind {
        Kind::Tiger => Language::Tiger,
        Kind::Extended => Language::Extended,
        Kind::Ir => Language::Ir,
    });
    campaign.jobs = args.jobs.or(std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get);
    (campaign.most_failures, campaign.shrinks) = (args.max_failures.get(), !args.no_shrink);
    if args.print {
        print!("{}", campaign.program(args.seed).text);
        return Ok(());
    }
    run_campaign(&campaign, args)
}

fn run_campaign(campaign: &Campaign, args: &Args) -> Result<()> {
    // A pass's panic becomes a failure with its message, and shrinking would repeat it thousands of times.
    std::panic::set_hook(Box::new(|_| {}));
    let (start, is_terminal, mut done) = (Instant::now(), std::io::stderr().is_terminal(), 0);
    let summary = campaign.run(|seed, summary| {
        done += 1;
        if let Some(failure) = summary.failures.get(&seed) {
            let place = save(&args.failures, seed, failure).unwrap_or_else(|error| format!("{error:#}"));
            let pass = failure.guilty_pass().unwrap_or("no known pass");
            eprintln!("\rseed {seed} fails in {pass}: {}\n  {place}", failure.message());
        }
        if is_terminal || done % 1000 == 0 {
            let ending = if is_terminal { "\r" } else { "\n" };
            eprint!("{done} of {} programs, {} failed{ending}", args.count, summary.failures.len());
        }
    });
    drop(std::panic::take_hook());
    println!("{summary}{:.0} s on {} threads", start.elapsed().as_secs_f64(), campaign.jobs);
    ensure!(summary.hung.is_empty(), "no verdict came for seeds {:?}; see one with --print", summary.hung);
    ensure!(summary.failures.is_empty(), "the failing programs are in {}", args.failures.display());
    Ok(())
}

fn save(folder: &Path, seed: u64, failure: &Failure) -> Result<String> {
    let path = folder.join(format!("seed-{seed}.{}", failure.program().extension()));
    std::fs::create_dir_all(folder)
        .and_then(|()| std::fs::write(&path, failure.to_string()))
        .with_context(|| format!("cannot write {}", path.display()))?;
    Ok(path.display().to_string())
}

fn check_file(checker: &Checker, path: &Path, args: &Args) -> Result<()> {
    let text = std::fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?;
    let is_ir = path.extension().is_some_and(|extension| extension == "tir");
    let program = Program::new(if is_ir { Language::Ir } else { Language::Tiger }, text);
    for seed in (0..TRIAL_SETS).map(|offset| args.seed.wrapping_add(offset)) {
        match checker.check(&program, seed) {
            Ok(coverage) => ensure!(coverage.skipped == 0, "{} runs too long to check", path.display()),
            Err(failure) if failure.is_unfit() => bail!("{}", failure.message()),
            Err(failure) => {
                print!("{}", if args.no_shrink { *failure } else { checker.reduce(*failure) });
                bail!("{} does not behave the same in every trial", path.display());
            }
        }
    }
    println!("{} behaves the same in every trial", path.display());
    Ok(())
}
