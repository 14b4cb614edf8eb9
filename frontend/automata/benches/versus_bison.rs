//! Times LALR(1) tables for three grammars of 1,000 rules, here and in bison.
//!
//! `cargo bench -p tigerc-automata` prints the mean processor time of five runs, in milliseconds.

use std::error::Error;
use std::path::Path;

use clap::Parser;

const RULES: usize = 1_000;
const RUNS: usize = 5;

type Outcome<T> = Result<T, Box<dyn Error>>;

#[derive(Parser)]
struct CommandLine {
    #[command(subcommand)]
    command: tigerc_automata::Command,
}

/// Like a programming language: statements over one grammar of expressions, with no conflicts.
fn statements() -> Vec<String> {
    let mut rules = vec!["block: block statement".to_owned(), "block: %empty".to_owned()];
    rules.extend(operator_levels(20));
    for kind in 0.. {
        if rules.len() >= RULES {
            break;
        }
        rules.push(format!("statement: t{} e0 tail{kind}", 100 + kind));
        rules.push(format!("tail{kind}: '{{' block '}}'"));
        rules.push(format!("tail{kind}: ':' list{kind} ';'"));
        rules.push(format!("list{kind}: list{kind} ',' e0"));
        rules.push(format!("list{kind}: e0"));
    }
    rules
}

fn operator_levels(count: usize) -> Vec<String> {
    let level = |level: usize| {
        let next = level + 1;
        [format!("e{level}: e{level} t{level} e{next}"), format!("e{level}: e{next}")]
    };
    (0..count).flat_map(level).chain([format!("e{count}: '(' e0 ')'"), format!("e{count}: 'x'")]).collect()
}

/// Four rules for each of 250 nonterminals, from a fixed seed, with very many conflicts.
fn random() -> Vec<String> {
    let mut state = 1u64;
    let mut below = |bound: u64| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 33) % bound
    };
    let rule = |number: usize| {
        let symbols = (0..=below(4)).map(|_| match below(2) {
            0 if !number.is_multiple_of(4) => format!(" n{}", below(250)),
            _ => format!(" t{}", below(100)),
        });
        format!("n{}:{}", number / 4, String::from_iter(symbols))
    };
    (0..RULES).map(rule).collect()
}

/// User and system time so far, of this process and its finished children, which Linux counts in
/// hundredths of a second. Unlike wall time, it hardly depends on what else is running.
fn processor_milliseconds() -> Outcome<usize> {
    let status = std::fs::read_to_string("/proc/self/stat")?;
    let (_, fields) = status.rsplit_once(')').ok_or("no command name in /proc/self/stat")?;
    let ticks = fields.split_whitespace().skip(11).take(4).map(str::parse::<usize>);
    Ok(10 * ticks.sum::<Result<usize, _>>()?)
}

fn mean_milliseconds(mut run: impl FnMut() -> Outcome<()>) -> Outcome<usize> {
    let before = processor_milliseconds()?;
    (0..RUNS).try_for_each(|_| run())?;
    Ok((processor_milliseconds()? - before) / RUNS)
}

fn time_here(file: &Path, option: &str) -> Outcome<usize> {
    let line =
        CommandLine::parse_from(["tigerc", "grammar", &file.to_string_lossy(), "--method=lalr", option]);
    mean_milliseconds(|| Ok(tigerc_automata::run(&line.command, &mut std::io::sink())?))
}

fn time_bison(file: &Path, options: &[&str]) -> Outcome<usize> {
    let mut bison = std::process::Command::new("bison");
    bison.arg("-Wnone").args(options).arg(file).arg("-o").arg(file.with_extension("c"));
    mean_milliseconds(|| if bison.status()?.success() { Ok(()) } else { Err("bison failed".into()) })
}

fn main() -> Outcome<()> {
    let folder = tempfile::tempdir()?;
    let file = folder.path().join("grammar.y");
    let tokens: String = (0..RULES / 2).map(|number| format!(" t{number}")).collect();
    println!("grammar     rules  summary   text   json | bison -fsyntax-only   bison  bison -v");
    for (name, rules) in
        [("statements", statements()), ("levels", operator_levels(RULES / 2 - 1)), ("random", random())]
    {
        std::fs::write(&file, format!("%token{tokens}\n%%\n{};\n", rules.join(";\n")))?;
        let [summary, text, json] =
            ["--show=summary", "--format=text", "--format=json"].map(|option| time_here(&file, option));
        let [tables, parser, report] =
            [&["-fsyntax-only"][..], &[], &["-v"]].map(|options| time_bison(&file, options));
        print!("{name:10} {:6} {:8} {:6} {:6}", rules.len(), summary?, text?, json?);
        println!(" | {:19} {:7} {:9}", tables?, parser?, report?);
    }
    Ok(())
}
