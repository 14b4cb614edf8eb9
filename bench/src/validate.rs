//! The `validate` command: how many of the steps of `-O2` the solver proves, by pass.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use serde::Serialize;
use tigerc::validate::{Options, Step, Verdict};
use tigerc::{Compiler, Source};

use crate::report::{self, Destination, Table};
use crate::suite::Selection;

#[derive(clap::Args)]
#[command(mut_arg("small", |small| small.hide(true)))]
pub(crate) struct Args {
    #[command(flatten)]
    selection: Selection,
    /// The time for each step
    #[arg(long, value_name = "SECONDS", default_value_t = 4, value_parser = clap::value_parser!(u32).range(1..))]
    timeout: u32,
    #[command(flatten)]
    destination: Destination,
}

#[derive(Serialize)]
struct Entry {
    program: String,
    step: usize,
    pass: &'static str,
    verdict: &'static str,
    bound: Option<u32>,
    reason: Option<&'static str>,
}

impl Entry {
    fn new(program: &str, step: &Step) -> Self {
        let (bound, reason) = match &step.verdict {
            Verdict::Proved(proof) => (proof.bound, None),
            Verdict::Unknown(reason) => (None, Some(reason.name())),
            _ => (None, None),
        };
        let (program, verdict) = (program.to_owned(), step.verdict.name());
        Self { program, step: step.number, pass: step.pass, verdict, bound, reason }
    }
}

pub(crate) fn run(args: &Args) -> Result<()> {
    let programs = args.selection.load()?;
    args.destination.prepare()?;
    let mut options = Options::default();
    options.timeout = Duration::from_secs(args.timeout.into());
    let (start, mut entries) = (Instant::now(), Vec::new());
    for (index, program) in programs.iter().enumerate() {
        report::progress(index, programs.len(), &program.name);
        let steps = Compiler::new().load(&Source::read(&program.source)?)?.validate(&options, &|_| {});
        let steps = steps.with_context(|| format!("cannot validate {}", program.name))?;
        entries.extend(steps.iter().map(|step| Entry::new(&program.name, step)));
    }
    let text = format!(
        "The steps of -O2 on {} programs, with {} s for each. It took {:.0} s on {}.\n\n{}",
        programs.len(),
        args.timeout,
        start.elapsed().as_secs_f64(),
        report::machine(),
        tabulate(&entries)
    );
    args.destination.publish("validate", &text, &entries)?;
    match entries.iter().find(|entry| entry.verdict == "differs") {
        Some(Entry { program, step, pass, .. }) => bail!("{program} differs at step {step}, pass `{pass}`"),
        None => Ok(()),
    }
}

/// A row for each pass, and a column for each reason that was given for `unknown`.
fn tabulate(entries: &[Entry]) -> Table {
    let reasons: BTreeSet<&str> = entries.iter().filter_map(|entry| entry.reason).collect();
    let mut by_pass = BTreeMap::<&str, Vec<&Entry>>::new();
    for entry in entries {
        by_pass.entry(entry.pass).or_default().push(entry);
    }
    let headings = ["pass", "steps", "proved", "with a bound", "differs"];
    let mut table = Table::new(headings.into_iter().chain(reasons.iter().copied()));
    for (pass, entries) in by_pass.into_iter().chain([("all", entries.iter().collect())]) {
        let count = |test: &dyn Fn(&Entry) -> bool| entries.iter().filter(|entry| test(entry)).count();
        let counts = [
            entries.len(),
            count(&|entry| entry.verdict == "proved"),
            count(&|entry| entry.bound.is_some()),
            count(&|entry| entry.verdict == "differs"),
        ];
        let unknown = reasons.iter().map(|&reason| count(&|entry| entry.reason == Some(reason)));
        table.add(pass, counts.into_iter().chain(unknown).map(|count| count.to_string()));
    }
    table
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_step_is_counted_under_its_pass_and_in_the_total() {
        let entries = [
            ("gvn", "proved", None, None),
            ("unroll", "proved", Some(4), None),
            ("unroll", "unknown", None, Some("timeout")),
        ];
        let entries = entries.map(|(pass, verdict, bound, reason)| Entry {
            program: "queens".into(),
            step: 1,
            pass,
            verdict,
            bound,
            reason,
        });
        let text = tabulate(&entries).to_string().replace(' ', "");
        assert!(text.starts_with("|pass|steps|proved|withabound|differs|timeout|"), "{text}");
        assert!(text.ends_with("|gvn|1|1|0|0|0|\n|unroll|2|1|1|0|1|\n|all|3|2|1|0|1|\n"), "{text}");
    }
}
