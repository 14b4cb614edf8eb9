//! Deep, long and exponential inputs, on a test thread's small stack.

use crate::support::{example, grammar, regex, run, run_on};

const DEPTH: usize = 10_000;

#[test]
fn deep_and_long_patterns_work() {
    let nested = format!("{}a{}", "(".repeat(DEPTH), ")*".repeat(DEPTH));
    assert_eq!(run(&["regex", &nested, "--to=regex"]).unwrap(), "a*\n");
    let long = "ab".repeat(DEPTH / 2);
    assert_eq!(run(&["regex", &long, "--to=regex"]).unwrap().trim_end(), long);
}

#[test]
fn blow_up_stops_at_the_limit() {
    let pattern = "(a|b)*a(a|b){5}";
    let error = run(&["regex", pattern, "--max-states=64"]).unwrap_err().to_string();
    assert!(error.contains("limit of 64 states") && error.contains("--max-states"), "{error}");
    assert_eq!(regex(pattern, &["--max-states=65"])["dfa"]["states"], 65);
    let optional: String = (0..40).map(|index| format!("A{index} -> a{index} | ε\n")).collect();
    let body: String = (0..40).map(|index| format!(" A{index}")).collect();
    let doubling = "S -> S1 a { S.v = S1.v || S1.v } | a { S.v = x }";
    for result in [
        run(&["regex", "a{1000}{1000}{1000}", "--max-states=1000"]),
        run_on("grammar", example("tiger.y"), &["--method=lr1", "--max-states=200"]),
        run_on("grammar", format!("S ->{body}\n{optional}"), &["--transform=epsilon", "--max-states=1000"]),
        run_on("grammar", doubling, &["--parse", &"a ".repeat(80), "--max-states=1000"]),
    ] {
        assert!(result.unwrap_err().to_string().contains("--max-states"));
    }
}

#[test]
fn classes_outlive_an_lr1_automaton_that_is_too_large() {
    let report = grammar(example("expressions.grammar"), &["--max-states=15"]);
    assert_eq!(report["classes"]["lr1"], true);
    assert!(report["methods"][4]["omitted"].is_string());
}

#[test]
fn a_long_chain_of_rules_works() {
    let chain: String = (0..DEPTH).map(|index| format!("N{index} -> N{}\n", index + 1)).collect();
    let output =
        run_on("grammar", format!("{chain}N{DEPTH} -> x"), &["--parse=x", "--show=tree,summary"]).unwrap();
    assert!(output.contains("accepted") && output.contains("is LL(1), LR(0)"));
}

#[test]
fn an_exponentially_long_example_is_cut() {
    let doubling: String = (0..100).map(|index| format!("N{index} -> N{0} N{0}\n", index + 1)).collect();
    let report = grammar(format!("S -> N0 E\nE -> E E | e\n{doubling}N100 -> x"), &["--method=lalr"]);
    let example = report["conflicts"][0]["example"].as_str().unwrap();
    assert!(example.starts_with("… x x") && example.ends_with("x e e • e"), "{example}");
}

#[test]
fn deep_trees_and_expressions_are_evaluated() {
    let text =
        format!("S -> a S1 {{ S.n = S1.n + 1 }} | ε {{ S.n = {}0{} }}", "(".repeat(DEPTH), ")".repeat(DEPTH));
    let output = run_on("grammar", text, &["--parse", &"a ".repeat(DEPTH), "--show=tree"]).unwrap();
    assert!(output.contains(&format!("S  [n = {DEPTH}]")));
}

#[test]
fn a_scanner_that_backs_up_at_every_token_finishes() {
    let output = run_on("scan", "%skip a\nB a*b\nC c", &["--text", &("a".repeat(10 * DEPTH) + "c")]).unwrap();
    assert!(output.contains("1:100001  C"));
}
