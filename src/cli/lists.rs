//! What the command says about itself: its passes, its thresholds and its completions.

use clap::builder::PossibleValuesParser;
use clap::{Arg, CommandFactory};
use serde_json::{Value, json};
use tigerc_ir::pipeline::{OptLevel, StageInfo};

use super::args::{CommandLine, Format};
use super::output::{Content, Output};
use super::report::JSON_VERSION;
use super::show;
use crate::{Compiler, Error};

/// Bash splits `--flag=value` into three words, but the generated script looks back only one.
const BASH_FLAG_BEFORE_VALUE: &str = r#"prev="$3"; [[ $prev == = ]] && prev="${COMP_WORDS[COMP_CWORD-2]}"; [[ $prev == -march ]] && prev=--march"#;

/// One stage a line: its name, then its summary.
pub(super) fn passes(compiler: &Compiler, format: Format) -> String {
    let stages = compiler.stages();
    let back_end = tigerc_backend::stages();
    let (built_in, by_default) = (tigerc_opt::passes(), tigerc_opt::default_order(OptLevel::O2));
    let is_on = |stage: &StageInfo| !built_in.contains(stage) || by_default.contains(&stage.name);
    if format == Format::Json {
        let object = |stage: &StageInfo| {
            json!({
                "name": stage.name, "summary": stage.summary, "optional": stage.is_optional,
                "default": is_on(stage), "back_end": back_end.contains(stage),
            })
        };
        return document("passes", stages.iter().map(object).collect());
    }
    let width = stages.iter().map(|stage| stage.name.len()).max().unwrap_or(0);
    let line = |stage: &StageInfo| {
        let note = match (back_end.contains(stage), stage.is_optional) {
            (true, true) => " [back end]",
            (true, false) => " [back end, required]",
            (false, false) => " [required]",
            (false, true) if !is_on(stage) => " [off by default]",
            (false, true) => "",
        };
        format!("{:width$}  {}{note}\n", stage.name, stage.summary)
    };
    stages.iter().map(line).collect()
}

/// One threshold a line: its name, its default, then its summary.
pub(super) fn params(compiler: &Compiler, format: Format) -> String {
    let params = compiler.params();
    if format == Format::Json {
        let objects = params
            .iter()
            .map(|param| json!({ "name": param.name, "default": param.default, "summary": param.summary }));
        return document("params", objects.collect());
    }
    let width = params.iter().map(|param| param.name.len()).max().unwrap_or(0);
    params
        .iter()
        .map(|param| format!("{:width$}  {:>8}  {}\n", param.name, param.default, param.summary))
        .collect()
}

fn document(member: &str, items: Vec<Value>) -> String {
    format!("{}\n", json!({ "version": JSON_VERSION, member: items }))
}

/// Prints a completion script that knows the names of the passes, analyses and graphs.
pub(super) fn completions(compiler: &Compiler, shell: clap_complete::Shell) -> Result<(), Error> {
    let passes: Vec<_> = compiler.stages().iter().map(|stage| stage.name).collect();
    let with_names = |argument: Arg| {
        let names = match argument.get_id().as_str() {
            "dump_before" | "dump_after" | "remarks" => [&["all"], &passes[..]].concat(),
            "passes" | "disable_pass" => passes.clone(),
            "print" => show::analysis_names(),
            "graph" => show::graph_names(),
            _ => return argument,
        };
        argument.value_parser(PossibleValuesParser::new(names))
    };
    let mut grammar =
        CommandLine::command().mut_args(with_names).mut_subcommands(|command| command.mut_args(with_names));
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut grammar, "tigerc", &mut script);
    if shell == clap_complete::Shell::Bash {
        script = String::from_utf8_lossy(&script).replace(r#"prev="$3""#, BASH_FLAG_BEFORE_VALUE).into();
    }
    Output::Standard.write(&script, Content::Text)
}
