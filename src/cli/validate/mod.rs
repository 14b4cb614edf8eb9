//! `tigerc validate`. It ends with 0 for `proved`, 1 for `differs` and 75 for `unknown`.

mod json;
mod text;

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::time::Duration;

use clap::ValueHint;
use tigerc_ir::pipeline::{Selection, current_name};

use super::args::{Common, Format};
use super::job::Job;
use super::output::{Content, Output};
use super::report::{Reporter, write_error_stream};
use crate::validate::{Options, Progress, Step, Verdict};
use crate::{Compiler, Error, names};

const HELP: &str = "\
Examples:
  tigerc validate prog.tig                  check every step of -O2
  tigerc validate prog.tig --only=gvn       check the steps of one pass
  tigerc validate before.tir after.tir      compare two programs as they are written

Exit status: 0 proved, 1 differs, 75 unknown or no solver.";

#[derive(Debug, clap::Args)]
#[command(after_help = HELP)]
pub(super) struct Args {
    /// The SMT-LIB 2 solver, with any arguments; it is given a file's name
    #[arg(long, value_name = "COMMAND", default_value = "z3")]
    solver: String,
    /// Let an unrolled loop go round N times [default: from 2 up, until each loop's body is reached]
    #[arg(long, value_name = "N", alias = "bound")]
    unroll: Option<u32>,
    /// The time for each step, or for the comparison of two programs
    #[arg(long, value_name = "SECONDS", default_value_t = 20, value_parser = clap::value_parser!(u32).range(1..))]
    timeout: u32,
    /// Check only the steps of these passes
    #[arg(long, value_name = "PASS", value_delimiter = ',')]
    only: Vec<String>,
    /// Also run both sides on this input, where a proof is bounded or missing [default: an empty one]
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    input: Option<PathBuf>,
    /// Show progress even if standard error is not a terminal, as a line for each step
    #[arg(long)]
    progress: bool,
    #[command(flatten)]
    pub common: Common,
}

pub(super) fn validate(compiler: Compiler, args: &Args, reporter: &mut Reporter) -> Result<u8, Error> {
    let mut job = Job::new(compiler, &args.common, reporter)?;
    let (options, is_json) = (options(&job.compiler, args)?, args.common.messages.format == Format::Json);
    let (report, status) = match job.programs[..] {
        [_, _, _, ..] => return Err(Error::Usage("validate takes one program, or two to compare".into())),
        [before, after] => {
            if args.common.code.level.is_some() || args.common.steer.passes.is_some() || !args.only.is_empty()
            {
                let help =
                    "help: write the optimized program with `tigerc opt` first, or name just one program";
                return Err(Error::Usage(format!(
                    "two programs are compared as written, with no passes\n{help}"
                )));
            }
            let mut load =
                |program| job.compile(program, &Output::Standard, |loaded| Ok(loaded.module().clone()));
            let verdict = crate::validate::programs(&load(before)?, &load(after)?, &options)?;
            (if is_json { json::comparison(&verdict) } else { text::comparison(&verdict) }, status(&verdict))
        }
        _ => {
            let is_live = io::stderr().is_terminal() && !is_json && !args.progress;
            let steps = job.compile(job.only_program()?, &Output::Standard, |compilation| {
                let steps =
                    compilation.validate(&options, &|progress| show(progress, is_live, args.progress));
                write_error_stream(if is_live { "\r\x1b[K" } else { "" });
                steps
            })?;
            let worst = worst(&steps);
            (
                if is_json { json::steps(&steps, worst) } else { text::steps(&steps) },
                worst.map_or(0, |step| status(&step.verdict)),
            )
        }
    };
    Output::Standard.write(report.as_bytes(), Content::Text)?;
    Ok(status)
}

fn options(compiler: &Compiler, args: &Args) -> Result<Options, Error> {
    let mut options = Options::default();
    // A path may hold spaces, so it is split only if it names no file.
    let is_path = std::path::Path::new(&args.solver).is_file();
    options.solver = if is_path {
        vec![(&args.solver).into()]
    } else {
        args.solver.split_whitespace().map(Into::into).collect()
    };
    (options.bound, options.timeout) = (args.unroll, Duration::from_secs(args.timeout.into()));
    options.jobs = args.common.code.jobs.map_or(0, |jobs| jobs as usize);
    for name in &args.only {
        names::find_pass(&compiler.stages(), name)?;
    }
    if !args.only.is_empty() {
        options.passes =
            Selection::Named(args.only.iter().map(|name| current_name(name).to_owned()).collect());
    }
    if let Some(path) = &args.input {
        options.input = std::fs::read(path)
            .map_err(|error| Error::io(format!("cannot read `{}`", path.display()), error))?;
    }
    Ok(options)
}

fn show(Progress { step, done, total, .. }: Progress, is_live: bool, is_logged: bool) {
    if is_live {
        write_error_stream(&format!("\r\x1b[Kchecked {done} of {total} steps: {}", step.pass));
    } else if is_logged {
        write_error_stream(&format!(
            "[{done}/{total}] {}: {}\n",
            text::title(step),
            text::headline(&step.verdict)
        ));
    }
}

/// The step that differs, or else the first that is unknown.
fn worst(steps: &[Step]) -> Option<&Step> {
    [1, 75].into_iter().find_map(|wanted| steps.iter().find(|step| status(&step.verdict) == wanted))
}

fn status(verdict: &Verdict) -> u8 {
    match verdict {
        Verdict::Proved(_) => 0,
        Verdict::Differs(_) => 1,
        _ => 75,
    }
}
