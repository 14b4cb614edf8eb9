//! `tigerc bisect`. Like `diff`, it ends with 0 if it finds no difference and with 1 if it finds one.

use std::io::{self, Read};
use std::time::Duration;

use serde_json::{Value, json};
use tigerc_ir::{Builtin, Module, Op};

use super::args::{BisectArgs, Format};
use super::job::Job;
use super::output::{Content, Output};
use super::report::{JSON_VERSION, Reporter};
use crate::{Behaviour, Bisection, Compiler, Culprit, Discrepancy, Error, RequiredStages};

/// The most bytes of a differing line that are shown on each side of the difference.
const EXCERPT_BYTES: usize = 40;

pub(super) fn bisect(compiler: Compiler, args: &BisectArgs, reporter: &mut Reporter) -> Result<u8, Error> {
    let mut job = Job::new(compiler, &args.common, reporter)?;
    let bisection = job.compile(job.only_program()?, &Output::Standard, |compilation| {
        let input = input(args, compilation.module())?;
        compilation.compiler().bisect(compilation.module(), &input, Duration::from_secs(args.timeout.into()))
    })?;
    let report = match args.common.messages.format {
        Format::Text => text(&bisection),
        Format::Json => format!("{}\n", json(&bisection)),
    };
    Output::Standard.write(report.as_bytes(), Content::Text)?;
    Ok((bisection.culprit.is_some() || matches!(bisection.required, RequiredStages::Wrong(_))).into())
}

/// The input for every run. Standard input is waited for only if the program can read it.
pub(super) fn input(args: &BisectArgs, module: &Module) -> Result<Vec<u8>, Error> {
    if let Some(path) = &args.input {
        return std::fs::read(path)
            .map_err(|error| Error::io(format!("cannot read `{}`", path.display()), error));
    }
    let mut instructions = module.functions.as_slice().iter().flat_map(|function| function.values.as_slice());
    let mut bytes = Vec::new();
    if instructions.any(|inst| matches!(inst.op, Op::Builtin(Builtin::ReadByte) | Op::Foreign(_))) {
        io::stdin()
            .read_to_end(&mut bytes)
            .map_err(|error| Error::io("cannot read standard input", error))?;
    }
    Ok(bytes)
}

fn text(Bisection { steps, culprit, required }: &Bisection) -> String {
    let same =
        format!("no difference: the program behaves the same with all {steps} optional steps as with none");
    let found = culprit.as_ref().map(|culprit| culprit_text(culprit, *steps));
    match required {
        RequiredStages::Right => found.unwrap_or(format!("{same}, and as on the interpreter\n")),
        RequiredStages::Wrong(wrong) => discrepancy_text(wrong) + &found.unwrap_or_default(),
        RequiredStages::Unknown(reason) => {
            found.unwrap_or(format!("{same}\nit was not compared with the interpreter: {reason}\n"))
        }
    }
}

fn part_at_fault(wrong: &Discrepancy) -> &'static str {
    if wrong.is_in_optimizer { "the optimizer" } else { "the back end or the runtime" }
}

fn discrepancy_text(wrong: &Discrepancy) -> String {
    let part = part_at_fault(wrong);
    let mut lines = vec![format!("a required stage of {part} changes behaviour, even with no optional step")];
    lines.extend(differences(["interpreter:", "executable: "], &wrong.interpreted, &wrong.native));
    lines.push("to see both, use: run -O0 --interpret, and run --opt-bisect-limit=0".into());
    lines.join("\n") + "\n"
}

fn culprit_text(Culprit { step, pass, function, before, after }: &Culprit, steps: u64) -> String {
    let (subject, filter) = match function.is_empty() {
        true => ("the module".to_owned(), String::new()),
        false => (format!("function `{function}`"), format!(" --dump-func='{function}'")),
    };
    let mut lines =
        vec![format!("behaviour first changes at step {step} of {steps}: pass `{pass}` on {subject}")];
    lines.extend(differences(["before:", "after: "], before, after));
    lines.push(format!(
        "to see the change, add: --opt-bisect-limit={step} --dump-changed --dump-after={pass}{filter}"
    ));
    lines.join("\n") + "\n"
}

/// A paragraph for each way in which two runs differ.
fn differences(labels: [&str; 2], before: &Behaviour, after: &Behaviour) -> Vec<String> {
    let endings = [&before.ending, &after.ending].map(ToString::to_string);
    paragraphs(labels, endings, [&before.output, &after.output], [&before.errors, &after.errors])
}

pub(super) fn paragraphs(
    [first, second]: [&str; 2],
    endings: [String; 2],
    outputs: [&[u8]; 2],
    errors: [&[u8]; 2],
) -> Vec<String> {
    let all = [
        (endings[0] != endings[1]).then(|| ("ending".to_owned(), endings)),
        first_difference("standard output", outputs),
        first_difference("standard error", errors),
    ];
    all.into_iter()
        .flatten()
        .map(move |(what, [old, new])| format!("  {what}\n    {first} {old}\n    {second} {new}"))
        .collect()
}

/// Where two streams part, and what each has there.
fn first_difference(stream: &str, [before, after]: [&[u8]; 2]) -> Option<(String, [String; 2])> {
    let shared = before.iter().zip(after).take_while(|(old, new)| old == new).count();
    let line_start = before[..shared].iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
    let line = 1 + before[..shared].iter().filter(|&&byte| byte == b'\n').count();
    let excerpt = |bytes: &[u8]| {
        let window = &bytes
            [line_start.max(shared.saturating_sub(EXCERPT_BYTES))..bytes.len().min(shared + EXCERPT_BYTES)];
        let line = window.split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default();
        format!("\"{}\"", line.escape_ascii())
    };
    (before != after).then(|| (format!("{stream}, line {line}"), [before, after].map(excerpt)))
}

fn json(bisection: &Bisection) -> Value {
    let behaviour = |behaviour: &Behaviour| {
        json!({
            "output": String::from_utf8_lossy(&behaviour.output),
            "errors": String::from_utf8_lossy(&behaviour.errors),
            "ending": behaviour.ending.to_string(),
        })
    };
    let culprit = bisection.culprit.as_ref().map(|culprit| {
        json!({
            "step": culprit.step, "pass": culprit.pass, "function": culprit.function,
            "before": behaviour(&culprit.before), "after": behaviour(&culprit.after),
        })
    });
    let required = match &bisection.required {
        RequiredStages::Right => json!({ "verdict": "right" }),
        RequiredStages::Unknown(reason) => json!({ "verdict": "unknown", "reason": reason }),
        RequiredStages::Wrong(wrong) => json!({
            "verdict": "wrong", "part": part_at_fault(wrong),
            "interpreted": behaviour(&wrong.interpreted), "native": behaviour(&wrong.native),
        }),
    };
    json!({ "version": JSON_VERSION, "steps": bisection.steps, "culprit": culprit, "required": required })
}
