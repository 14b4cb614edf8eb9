//! Scanners: longest match, rule order, and the rule file.

use serde_json::json;

use crate::support::{assert_error, example, json_on, run, run_on};

fn tokens(rules: &str, text: &str) -> String {
    let report = json_on("scan", rules, &["--text", text]);
    let show = |token: &serde_json::Value| {
        format!("{}({})", token["name"].as_str().unwrap(), token["text"].as_str().unwrap())
    };
    report["tokens"].as_array().unwrap().iter().map(show).collect::<Vec<_>>().join(" ")
}

#[test]
fn the_longest_match_wins_and_then_the_first_rule() {
    assert_eq!(
        tokens(&example("tiger.rules"), "if iffy<=:=1x"),
        "IF(if) ID(iffy) LE(<=) ASSIGN(:=) INT(1) ID(x)"
    );
    assert_eq!(tokens("A a\nB a*bc\nC b", "aab"), "A(a) A(a) C(b)");
}

#[test]
fn rules_may_be_written_in_several_ways() {
    let rules = "# numbers\r\n%define d [0-9]\r\nNUM = {d}+ \r\nEQ\t=\r\nOP: \"+\"|\\*\r\n%skip \\ ";
    assert_eq!(tokens(rules, "1 + 22 ="), "NUM(1) OP(+) NUM(22) EQ(=)");
}

#[test]
fn tokens_have_places_and_hidden_rules_a_note() {
    let report = json_on("scan", "ID [a-zé]+\nIF if\n%skip \\s", &["--text", "é\n é if"]);
    assert_eq!(report["tokens"][2], json!({"name": "ID", "text": "if", "line": 2, "column": 4}));
    assert!(report["notes"][0].as_str().unwrap().starts_with("rule IF never wins"));
}

#[test]
fn errors_are_located() {
    let unmatched = run_on("scan", "A a*", &["--text", "aab"]);
    assert_eq!(unmatched.as_ref().unwrap_err().status(), 2);
    assert_error(unmatched, "1:3", "no rule matches");
    assert_error(run_on("scan", "A a\nB  {c}", &["--text=a"]), "2:4", "not defined");
    assert_error(run_on("scan", "A a\nB", &["--text=a"]), "2:1", "a pattern");
    assert_eq!(run(&["scan", "-", "-"]).unwrap_err().status(), 64);
}

#[test]
fn only_a_drawing_needs_no_input() {
    assert!(run_on("scan", "A a", &["--format=dot"]).unwrap().starts_with("digraph"));
    assert_eq!(run_on("scan", "A a", &[]).unwrap_err().status(), 64);
}
