//! Results that textbooks give.

use serde_json::json;

use crate::support::{command, example, grammar, regex, run, run_on};

#[test]
fn abb_has_five_subsets_and_four_minimal_states() {
    let report = regex("(a|b)*abb", &[]);
    assert_eq!(["nfa", "dfa", "direct", "minimal"].map(|name| report[name]["states"].clone()), [11, 5, 4, 4]);
    assert_eq!(report["dfa"]["sets"][1], json!([1, 2, 3, 4, 6, 7, 8]));
    assert_eq!(report["direct"]["positions"][0]["followpos"], json!([1, 2, 3]));
    assert_eq!(
        report["minimal"]["rounds"],
        json!([[[0, 1, 2, 3], [4]], [[0, 1, 2], [3], [4]], [[0, 2], [1], [3], [4]]])
    );
}

#[test]
fn the_nth_symbol_from_the_end_takes_two_to_the_n_states() {
    for count in 1..=9 {
        let pattern = format!("(a|b)*a{}", "(a|b)".repeat(count - 1));
        assert_eq!(regex(&pattern, &[])["minimal"]["states"], 1 << count);
    }
}

#[test]
fn predictive_expressions_are_ll1() {
    let report = grammar(example("predictive.grammar"), &["--method=ll1"]);
    assert_eq!(report["conflicts"], json!([]));
    assert_eq!(report["follow"]["T'"], json!(["+", ")", "$"]));
    assert_eq!(report["first"]["T'"], json!(["*", "ε"]));
    assert_eq!(report["productions"][2]["select"], json!([")", "$"]));
}

#[test]
fn regular_expressions_are_slr_with_ten_states() {
    let report = grammar("E -> E + T | T\nT -> T F | F\nF -> F * | a | b", &["--method=slr"]);
    assert_eq!((&report["states"], &report["conflicts"]), (&json!(10), &json!([])));
}

#[test]
fn merging_takes_ten_states_to_seven() {
    let text = "S -> C C\nC -> c C | d";
    assert_eq!(grammar(text, &["--method=lr1"])["states"], 10);
    assert_eq!(grammar(text, &["--method=lalr"])["states"], 7);
}

#[test]
fn the_classes_are_told_apart() {
    for (text, expected) in [
        ("S -> ( L ) | x\nL -> S | L , S", [true, true, true, true]),
        ("E -> T + E | T\nT -> x", [false, true, true, true]),
        ("S -> L = R | R\nL -> * R | id\nR -> L", [false, false, true, true]),
        ("S -> A a | b A c | d c | b d a\nA -> d", [false, false, true, true]),
        ("S -> A a | b A c | B c | b B a\nA -> d\nB -> d", [false, false, false, true]),
        ("E -> E + E | id", [false; 4]),
    ] {
        let classes = &grammar(text, &[])["classes"];
        assert_eq!(["lr0", "slr", "lalr", "lr1"].map(|method| classes[method].clone()), expected, "{text}");
    }
}

#[test]
fn a_conflict_comes_with_an_input_that_reaches_it() {
    let report = grammar(example("dangling-else.grammar"), &["--method=lalr"]);
    assert_eq!(report["conflicts"][0]["example"], "if id then other • else");
    // After `d` alone, neither reduction can be followed by `c`.
    let report = grammar("S -> A a | B e | b A c | b B c\nA -> d\nB -> d", &["--method=lalr"]);
    assert_eq!(report["conflicts"][0]["example"], "b d • c");
    let report = grammar("S -> if E then S R | other\nR -> else S | ε\nE -> id", &["--method=ll1"]);
    assert_eq!(report["conflicts"][0]["kind"], "first/follow");
    assert_eq!(report["conflicts"][0]["example"], "if id then if id then other • else");
}

#[test]
fn a_start_production_by_the_author_is_not_doubled() {
    assert_eq!(
        grammar(format!("E' -> E\n{}", example("expressions.grammar")), &["--method=slr"])["states"],
        12
    );
    assert_eq!(grammar("S' -> S $\nS -> ( L ) | x\nL -> S | L , S", &["--method=lr0"])["states"], 9);
}

#[test]
fn transformations_give_the_books_grammars() {
    for (step, text, expected) in [
        (
            "left-recursion",
            "S -> A a | b\nA -> A c | S d | ε",
            "S -> A a | b\nA -> b d A' | A'\nA' -> c A' | a d A' | ε\n",
        ),
        (
            "left-factor",
            "S -> i E t S | i E t S e S | a\nE -> b",
            "S -> i E t S S' | a\nS' -> e S | ε\nE -> b\n",
        ),
        ("epsilon", "S -> a S b | ε", "S' -> S | ε\nS -> a S b | a b\n"),
        ("unit", "S -> A | s\nA -> a b", "S -> a b | s\nA -> a b\n"),
        ("useless", "S -> A B | a\nA -> b\nB -> B c", "S -> a\n"),
    ] {
        let output = run_on("grammar", text, &["--transform", step]).unwrap();
        assert_eq!(output.split("//").next(), Some(expected));
    }
}

#[test]
fn a_parser_that_would_never_stop_says_so() {
    let report = grammar(example("expressions.grammar"), &["--method=ll1", "--parse=id"]);
    assert!(report["parse"]["error"].as_str().unwrap().contains("E is left-recursive"));
    let report = grammar("S -> A S b | c\nA -> ε", &["--method=lr0", "--parse=b"]);
    assert!(report["parse"]["error"].as_str().unwrap().contains("for ever"));
}

#[test]
fn reports_keep_their_layout() {
    let on = |name: &str, options: &[&str]| run_on("grammar", example(name), options).unwrap();
    insta::assert_snapshot!("regex_text", run(&["regex", "(a|b)*abb"]).unwrap());
    insta::assert_snapshot!("regex_dot", run(&["regex", "a\"?", "--format=dot", "--show=minimal"]).unwrap());
    insta::assert_snapshot!("slr_text", on("expressions.grammar", &["--method=slr", "--parse=id + id"]));
    insta::assert_snapshot!(
        "ll1_markdown",
        on("predictive.grammar", &["--method=ll1", "--parse=id *", "--format=markdown"])
    );
    insta::assert_snapshot!("lalr_dot", on("dangling-else.grammar", &["--format=dot"]));
}

#[test]
fn only_a_closed_pipe_is_a_harmless_write_error() {
    let (reader, mut closed) = std::io::pipe().unwrap();
    drop(reader);
    assert_eq!(tigerc_automata::run(&command(&["regex", "a"]), &mut closed), Ok(()));
    let mut full: &mut [u8] = &mut [];
    assert_eq!(tigerc_automata::run(&command(&["regex", "a"]), &mut full).unwrap_err().status(), 1);
}
