//! Counts of states and conflicts against bison's, where bison is installed.
//!
//! `BISON_GRAMMARS` sets the number of random grammars. Bison has one more state, after the end
//! marker.

use std::process::Command;

use proptest::prelude::*;

use crate::random_grammar::{TERMINALS, grammars, spaced};
use crate::support::{example, grammar, seeded};

/// States, shift/reduce conflicts and reduce/reduce conflicts.
type Counts = [u64; 3];

fn bison_counts(text: &str, table: &str) -> Option<Counts> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("input.y"), text).unwrap();
    let mut bison = Command::new("bison");
    bison.args(["--report=state", "-Wnone", &format!("-Dlr.type={table}"), "input.y"]);
    let Ok(output) = bison.current_dir(&folder).env("LC_ALL", "C").output() else {
        assert!(std::env::var("CI").as_deref() != Ok("true"), "CI must have bison");
        eprintln!("bison is not installed, so nothing is compared");
        return None;
    };
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let report = std::fs::read_to_string(folder.path().join("input.output")).unwrap();
    let (mut states, mut conflicts) = (0, [0, 0]);
    for line in report.lines().filter(|line| line.starts_with("State ")) {
        let words: Vec<&str> = line.split([' ', ',']).collect();
        states += u64::from(words.len() == 2);
        for (count, kind) in conflicts.iter_mut().zip(["shift/reduce", "reduce/reduce"]) {
            *count +=
                words.windows(2).find(|pair| pair[1] == kind).map_or(0, |pair| pair[0].parse().unwrap());
        }
    }
    Some([states - 1, conflicts[0], conflicts[1]])
}

#[track_caller]
fn compare(text: &str, method: &str, table: &str) {
    let report = grammar(text, &["--method", method]);
    let counts = ["states", "shift_reduce", "reduce_reduce"].map(|key| report[key].as_u64().unwrap());
    if let Some(expected) = bison_counts(text, table) {
        assert_eq!(counts, expected, "{method} of\n{text}");
    }
}

#[test]
fn tiger_agrees_with_and_without_its_precedences() {
    let text = example("tiger.y");
    compare(&text, "lalr", "lalr");
    let ranks = |line: &&str| ["%left", "%nonassoc", "%precedence"].iter().any(|word| line.starts_with(word));
    compare(
        &Vec::from_iter(text.lines().filter(|line| !ranks(line))).join("\n").replace("%prec NEGATION", ""),
        "lalr",
        "lalr",
    );
    compare(&text, "lr1", "canonical-lr");
}

/// A yacc file with random precedences, `%prec`s and mid-rule actions.
fn yacc_files() -> impl Strategy<Value = String> {
    let directives = prop::collection::vec("%left|%right|%nonassoc|%precedence|%token|", TERMINALS.len());
    let endings =
        prop::collection::vec(prop_oneof![8 => Just(String::new()), 1 => " %prec [a-d]| \\{\\} [a-d]"], 18);
    (grammars(6), directives, endings).prop_map(|(random, directives, endings)| {
        // With no directive, a terminal joins the declaration before it.
        let declarations =
            directives.iter().zip(TERMINALS).map(|(directive, name)| format!("{directive} {name}\n"));
        let rules = random
            .0
            .iter()
            .zip(endings)
            .map(|((head, body), ending)| format!("{head}:{}{ending};\n", spaced(body)));
        format!("%token unused\n{}%%\n{}", String::from_iter(declarations), String::from_iter(rules))
    })
}

proptest! {
    #![proptest_config(seeded(std::env::var("BISON_GRAMMARS").map_or(20, |count| count.parse().unwrap())))]

    #[test]
    fn random_grammars_agree(text in yacc_files()) {
        compare(&text, "lalr", "lalr");
        // Bison 3.8's canonical automaton changes when unused rules are added, so those are left out.
        if grammar(&text, &["--method=lr0"])["notes"] == serde_json::json!([]) {
            compare(&text, "lr1", "canonical-lr");
        }
    }
}
