//! `tigerc bisect`. Like `diff`, it ends with 0 if it finds no difference and with 1 if it finds one.

use std::io::{self, Read};
use std::time::Duration;

use serde_json::{Value, json};
use tigerc_ir::{Builtin, Module, Op};

use super::args::{BisectArgs, Format};
use super::job::Job;
use super::output::{Content, Output};
use super::report::{JSON_VERSION, Reporter};
use crate::{Behaviour, Bisection, Compiler, Culprit, Error};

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
    Ok(bisection.culprit.is_some().into())
}

/// The input for every run. Standard input is waited for only if the program can read it.
fn input(args: &BisectArgs, module: &Module) -> Result<Vec<u8>, Error> {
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

fn text(Bisection { steps, culprit }: &Bisection) -> String {
    let Some(Culprit { step, pass, function, before, after }) = culprit else {
        return format!(
            "no difference: the program behaves the same with all {steps} optional steps as with none\n"
        );
    };
    let (subject, filter) = match function.is_empty() {
        true => ("the module".to_owned(), String::new()),
        false => (format!("function `{function}`"), format!(" --dump-func='{function}'")),
    };
    let mut lines =
        vec![format!("behaviour first changes at step {step} of {steps}: pass `{pass}` on {subject}")];
    if before.ending != after.ending {
        lines.push(format!("  ending\n    before: {}\n    after:  {}", before.ending, after.ending));
    }
    lines.extend(first_difference("standard output", &before.output, &after.output));
    lines.extend(first_difference("standard error", &before.errors, &after.errors));
    lines.push(format!(
        "to see the change, add: --opt-bisect-limit={step} --dump-changed --dump-after={pass}{filter}"
    ));
    lines.join("\n") + "\n"
}

pub(super) fn first_difference(stream: &str, before: &[u8], after: &[u8]) -> Option<String> {
    let shared = before.iter().zip(after).take_while(|(old, new)| old == new).count();
    let line_start = before[..shared].iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
    let line = 1 + before[..shared].iter().filter(|&&byte| byte == b'\n').count();
    let excerpt = |bytes: &[u8]| {
        let window = &bytes
            [line_start.max(shared.saturating_sub(EXCERPT_BYTES))..bytes.len().min(shared + EXCERPT_BYTES)];
        let line = window.split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default();
        format!("\"{}\"", line.escape_ascii())
    };
    (before != after).then(|| {
        format!("  {stream}, line {line}\n    before: {}\n    after:  {}", excerpt(before), excerpt(after))
    })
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
    json!({ "version": JSON_VERSION, "steps": bisection.steps, "culprit": culprit })
}
