//! Verdicts in words.

use std::collections::BTreeSet;

use crate::cli::bisect::paragraphs;
use crate::validate::{Counterexample, Proof, Step, Verdict};

/// A longer list is cut short; JSON has all of it.
const MOST_ENTRIES: usize = 60;

pub(super) fn title(step: &Step) -> String {
    let subject =
        step.function.as_ref().map_or("the module".to_owned(), |function| format!("function `{function}`"));
    format!("step {}, pass `{}` on {subject}", step.number, step.pass)
}

pub(super) fn headline(verdict: &Verdict) -> String {
    match verdict {
        Verdict::Proved(Proof { bound: Some(bound), .. }) => {
            format!("proved, with a bound of {}", iterations(*bound))
        }
        Verdict::Unknown(reason) => format!("unknown: {reason}"),
        _ => verdict.name().to_owned(),
    }
}

fn iterations(count: u32) -> String {
    format!("{count} iteration{}", if count == 1 { "" } else { "s" })
}

pub(super) fn comparison(verdict: &Verdict) -> String {
    let details = if let Verdict::Differs(example) = verdict { counterexample(example) } else { Vec::new() };
    [vec![headline(verdict)], details].concat().join("\n") + "\n"
}

pub(super) fn steps(steps: &[Step]) -> String {
    let (mut lines, mut proofs) = (Vec::new(), Vec::new());
    for step in steps {
        match &step.verdict {
            Verdict::Proved(proof) => proofs.push(proof),
            Verdict::Differs(example) => {
                let filter = step
                    .function
                    .as_ref()
                    .map(|function| format!(" --dump-func='{function}'"))
                    .unwrap_or_default();
                let hint = format!(
                    "to see the change, compile with: --dump-changed --dump-after={}{filter}",
                    step.pass
                );
                return [vec![format!("differs at {}", title(step))], counterexample(example), vec![hint]]
                    .concat()
                    .join("\n")
                    + "\n";
            }
            other => lines.push(format!("{}: {}", title(step), headline(other))),
        }
    }
    let assumptions: BTreeSet<&String> = proofs.iter().flat_map(|proof| &proof.assumptions).collect();
    if !assumptions.is_empty() {
        lines.push("assumed of the whole program:".to_owned());
        lines.extend(assumptions.into_iter().map(|assumption| format!("  {assumption}")));
    }
    let bounds: Vec<u32> = proofs.iter().filter_map(|proof| proof.bound).collect();
    let bounded = match bounds.iter().min().zip(bounds.iter().max()) {
        None => String::new(),
        Some((least, most)) if least == most => {
            format!(", {} with a bound of {}", bounds.len(), iterations(*least))
        }
        Some((least, most)) => format!(", {} with a bound of {least} to {most} iterations", bounds.len()),
    };
    lines.push(match (steps.len(), proofs.len()) {
        (0, _) => "proved: no pass that was checked changed anything".to_owned(),
        (all, proved) if all == proved => format!("proved: {all} of {all} steps{bounded}"),
        (all, proved) => {
            format!("unknown: {proved} of {all} steps are proved{bounded}, and none is known to differ")
        }
    });
    lines.join("\n") + "\n"
}

fn counterexample(
    Counterexample { function, memory, input, before, after, .. }: &Counterexample,
) -> Vec<String> {
    let mut lines = Vec::new();
    if let Some(function) = function {
        lines.push(format!("  when `{function}` is called{}", if memory.is_empty() { "" } else { " with" }));
        lines.extend(entries("", memory));
    }
    if function.is_none() || !input.is_empty() {
        lines.push(format!("  on the input \"{}\"", input.escape_ascii()));
    }
    let endings = [&before.ending, &after.ending].map(ToString::to_string);
    let (outputs, errors) = ([&before.output[..], &after.output], [&before.errors[..], &after.errors]);
    lines.extend(paragraphs(["before:", "after: "], endings, outputs, errors));
    if before.bytes_read != after.bytes_read {
        lines.push(format!(
            "  bytes read\n    before: {}\n    after:  {}",
            before.bytes_read, after.bytes_read
        ));
    }
    if before.memory != after.memory {
        lines.push("  on return".to_owned());
        lines.extend(entries("before: ", &before.memory).chain(entries("after:  ", &after.memory)));
    }
    lines
}

fn entries(prefix: &str, memory: &[(String, String)]) -> impl Iterator<Item = String> {
    let shown =
        memory.iter().take(MOST_ENTRIES).map(move |(path, value)| format!("    {prefix}{path} = {value}"));
    shown.chain(
        (memory.len() > MOST_ENTRIES)
            .then(|| format!("    {prefix}and {} more", memory.len() - MOST_ENTRIES)),
    )
}
